"""A random sign for each unit (Barrett and Donald 2003). One word holds the signs of 32."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array, lax

from .._sweep import splitmix
from .._sweep.lanes import Lanes
from .._sweep.sweep import Run
from .._sweep.table import Draw, Observations
from .base import Design


@dataclass(frozen=True, kw_only=True)
class Signs(Design):
    """Each row counts its sign, less the mean sign of its sample."""

    footprint = 0, 1
    scatters = False

    def draw(self, own: None, rows: Observations, lanes: Lanes) -> Draw:
        (m, n), words = rows.sizes, sign_words(lanes, len(rows.unit))
        in_x = first_bits(m, len(words))
        in_y = in_x if self.paired else first_bits(m + n, len(words)) & ~in_x
        mean_x, mean_y = (
            2 * _bits(words & members).astype(lanes.dtype) / size.astype(lanes.dtype) - 1
            for members, size in zip((in_x, in_y), rows.sizes, strict=True)
        )

        def count(run: Run, rows: Observations) -> Array:
            mean, one = jnp.where(run.at(rows.in_y), mean_y, mean_x), jnp.ones((), lanes.dtype)
            return jnp.where(is_positive(run, words, rows), one, -one) - mean

        return Draw(count)


def sign_words(lanes: Lanes, n_units: int) -> Array:
    """Bit i of row j is set where unit 32 j + i has the sign +."""
    rows = jnp.arange(-(-n_units // 32), dtype=jnp.int32)[:, None]
    return splitmix.output(splitmix.streams(lanes.seed, lanes.index), rows)[0]


def is_positive(run: Run, words: Array, rows: Observations) -> Array:
    unit = run.at(rows.unit)
    return run.lookup(words, unit >> 5) & (jnp.uint32(1) << (unit & 31).astype(jnp.uint32)) > 0


def first_bits(count: Array, n_words: int) -> Array:
    left = jnp.clip(count - 32 * jnp.arange(n_words, dtype=jnp.int32)[:, None], 0, 32)
    some = (jnp.uint32(1) << left.astype(jnp.uint32)) - 1
    return jnp.where(left == 32, ~jnp.uint32(0), some)


def _bits(words: Array) -> Array:
    return lax.population_count(words).sum(axis=0, keepdims=True, dtype=jnp.uint32)
