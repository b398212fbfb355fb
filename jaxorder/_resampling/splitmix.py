"""SplitMix64 (Steele, Lea and Flood 2014), addressed by counter.

Word j of resample b depends on (seed, b, j) alone, so no block size, padding or device count can
change a resample. A 64-bit value is a pair of uint32 arrays, as JAX may have no 64-bit types.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Wide = tuple[Array, Array]  # the high and the low 32 bits

# The generator's increment, and the shift and multiplier of each round of its mixing function.
GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def seed_of_key(key: Array) -> Array:
    """The two uint32 halves of the seed that a JAX key stands for."""
    data = jax.random.key_data(key)
    if data.ndim != 1:
        raise ValueError(f"expected one random key; got keys of shape {data.shape[:-1]}")
    return data if data.shape == (2,) else jax.random.bits(key, (2,), jnp.uint32)


def streams(seed: Array, index: Array) -> Wide:
    """The seed of each resample. The user's seed is mixed first, since users count 0, 1, 2."""
    return output(output((seed[0], seed[1]), jnp.zeros((), jnp.uint32)), index)


def output(seed: Wide, index: Array) -> Wide:
    """Output number `index`, from 0, of the generator with this seed."""
    steps = index.astype(jnp.uint32) + np.uint32(1)
    return _native(seed, steps) if jax.config.read("jax_enable_x64") else _by_halves(seed, steps)


def below(word: Array, bound: Array) -> Array:
    """Map uniform 32-bit words to integers in [0, bound), by multiply and shift."""
    return _high_product(word, bound.astype(jnp.uint32)).astype(jnp.int32)


def _high_product(a: Array, b: Array | np.uint32) -> Array:
    """Return the upper 32 bits of the 64-bit product of two uint32 arrays."""
    if jax.device_count() == 1:
        return lax.mulhi(*jnp.broadcast_arrays(a, b))
    # jax 0.10 cannot partition a program that holds `mulhi`.
    (a1, a0), (b1, b0) = ((word >> 16, word & 0xFFFF) for word in jnp.broadcast_arrays(a, b))
    middle = a1 * b0 + (a0 * b0 >> 16)
    return a1 * b1 + (middle >> 16) + (a0 * b1 + (middle & 0xFFFF) >> 16)


def _native(seed: Wide, steps: Array) -> Wide:
    high, low, z = (part.astype(jnp.uint64) for part in (*seed, steps))
    z = (high << 32 | low) + z * np.uint64(GOLDEN)
    for shift, factor in _ROUNDS:
        z = (z ^ z >> shift) * np.uint64(factor)
    z ^= z >> 31
    return (z >> 32).astype(jnp.uint32), z.astype(jnp.uint32)


def _by_halves(seed: Wide, steps: Array) -> Wide:
    """Compute SplitMix64 in uint32 arithmetic, for programs that have no 64-bit types."""
    high, low = _times((jnp.zeros_like(steps), steps), GOLDEN)
    low = low + seed[1]
    z = high + seed[0] + (low < seed[1]).astype(jnp.uint32), low
    for shift, factor in _ROUNDS:
        z = _times(_xor_shift(z, shift), factor)
    return _xor_shift(z, 31)


def _times(z: Wide, factor: int) -> Wide:
    """Multiply a 64-bit value by a constant, modulo 2^64."""
    high, low = (np.uint32(half) for half in divmod(factor, 2**32))
    return z[0] * low + z[1] * high + _high_product(z[1], low), z[1] * low


def _xor_shift(z: Wide, shift: int) -> Wide:
    return z[0] ^ z[0] >> shift, z[1] ^ (z[1] >> shift | z[0] << 32 - shift)
