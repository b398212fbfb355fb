"""Binomial and hypergeometric variates, each from one random word, in a time free of their size.

Below a mean of EXACT_BELOW the distribution function is inverted exactly. From there on it is the
normal one with the Cornish-Fisher term for skewness, which is off by under 0.002.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

EXACT_BELOW = 32
_FIRST_TERM = 1e-18  # so that the largest fits a float32


def binomial(uniform: Array, trials: Array, part: Array, rest: Array) -> Array:
    """The successes, whose odds are `part` to `rest`."""
    p = jnp.minimum(part, rest) / jnp.maximum(part + rest, 1e-30)
    fewer = _quantile(
        uniform,
        trials * p,
        trials * p * (1 - p),
        1 - 2 * p,
        trials,
        lambda k: (trials - k) * p / ((k + 1) * (1 - p)),
    )
    return jnp.where(part <= rest, fewer, trials - fewer)


def hypergeometric(uniform: Array, taken: Array, part: Array, rest: Array) -> Array:
    """How many of `part` are among those `taken` from `part` and `rest` together."""
    size = jnp.maximum(part + rest, 1)
    marked, drawn = jnp.minimum(part, rest), jnp.minimum(taken, size - taken)
    p, share = marked / size, drawn / size
    both = _quantile(
        uniform,
        drawn * p,
        drawn * p * (1 - p) * (size - drawn) / jnp.maximum(size - 1, 1),
        (1 - 2 * p) * (1 - 2 * share),
        jnp.minimum(marked, drawn),
        lambda k: (marked - k) * (drawn - k) / ((k + 1) * (size - marked - drawn + k + 1)),
    )
    fewer = jnp.where(2 * taken <= size, both, marked - both)
    return jnp.where(part <= rest, fewer, taken - fewer)


def _quantile(
    uniform: Array,
    mean: Array,
    variance: Array,
    lean: Array,
    most: Array,
    ratio: Callable[[Array], Array],
) -> Array:
    """`lean` is the third central moment over the variance, and `ratio(k)` is P(k + 1) / P(k)."""
    z = ndtri(uniform)
    large = jnp.clip(jnp.round(mean + jnp.sqrt(variance) * z + lean * (z * z - 1) / 6), 0, most)
    is_small = mean < EXACT_BELOW
    top = jnp.max(jnp.where(is_small, mean, 0))
    n_terms = jnp.where(top > 0, top + 7 * jnp.sqrt(top) + 9, 0).astype(jnp.int32)

    def add_terms(bound: Array) -> tuple[Array, Array, Array]:
        def add(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            term, total, passed = state
            following = term * jnp.where(is_small, jnp.maximum(ratio(k.astype(z.dtype)), 0), 0)
            return following, total + term, jnp.where(total + term < bound, passed + 1, passed)

        zeros = jnp.zeros_like(large)
        return lax.fori_loop(jnp.int32(0), n_terms, add, (zeros + _FIRST_TERM, zeros, zeros))

    return jnp.where(is_small, add_terms(uniform * add_terms(uniform)[1])[2], large)
