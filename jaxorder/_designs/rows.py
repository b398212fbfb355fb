"""Independent rows, or pairs of them, drawn with replacement."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import total
from .._samples.data_sets import DataSets
from .._sweep import splitmix
from .._sweep.lanes import Counts, Lanes
from .._sweep.table import Draw, Observations, Sorted
from .base import Design, by_unit

# Past this ratio of the sizes, a row of the smaller sample is drawn too often for a byte to count.
BYTE_COUNT_RATIO = 32


def bootstrap(lanes: Lanes, sizes: tuple[Array, ...], n_columns: int) -> Counts:
    """Resample each of one or two samples from itself. Their columns lie end to end."""

    def column_of(draw: Array, word: Array) -> Array:
        if len(sizes) == 1:
            return splitmix.below(word, sizes[0])
        first = draw < sizes[0]
        within = splitmix.below(word, jnp.where(first, sizes[0], sizes[1]))
        return jnp.where(first, 0, sizes[0]) + within

    return lanes.count(column_of, total(sizes), n_columns)


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Design):
    """Each sample is drawn from itself."""

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Any]:
        return table, samples.sizes[:1] if self.paired else samples.sizes

    def draw(self, own: tuple[Array, ...], rows: Observations, lanes: Lanes) -> Draw:
        return by_unit(bootstrap(lanes, own, len(rows.unit)))


@dataclass(frozen=True, kw_only=True)
class Mixture(Design):
    """Both samples are drawn from (n F + m G) / (m + n), or else from the pooled data."""

    footprint = 2, 1

    switched: bool
    lopsided: bool = False

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Any]:
        m, n = samples.sizes
        return table, np.uint32((n if self.switched else m) / (m + n) * 2**32)

    def draw(self, own: Array, rows: Observations, lanes: Lanes) -> Draw:
        m, n = rows.sizes

        def column_of(draw: Array, word: Array) -> Array:
            # One word makes both choices: with its golden-ratio multiple it fills a square evenly.
            from_x = word < own
            second = word * np.uint32(splitmix.GOLDEN >> 32)
            within = splitmix.below(second, jnp.where(from_x, m, n))
            return 2 * jnp.where(from_x, within, within + m) + (draw >= m).astype(jnp.int32)

        dtype = jnp.uint32 if self.lopsided else jnp.uint8
        counts = lanes.count(column_of, m + n, 2 * len(rows.unit), dtype)
        return Draw(
            lambda run, rows: counts.at(run, 2 * run.at(rows.unit)),
            count_in_y=lambda run, rows: counts.at(run, 2 * run.at(rows.unit) + 1),
        )
