"""The designs for a table of cells, whose counts are drawn independently, by one word each.

A bootstrap's count is nearly Poisson, and a permutation's nearly binomial. Each is replaced by the
distribution on two points that has the same mean, variance and skewness, as in the wild bootstrap
of Mammen (1993). A curve sums hundreds of them, so their other moments hardly matter. A permuted
cell of one row is exact: it goes to x or to y.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...._arrays import AnyArray, join, namespace, or_one, take
from ...._data.sample import DataSets
from ...._resampling import splitmix
from ...._resampling.lanes import Lanes
from ...._resampling.sweep import Rows, Run
from ...table import Draw, Observations, Sorted
from .rows import Design

_LEVELS = 2**24  # of a uniform variate, so that float32 holds it exactly


class TwoPoints(NamedTuple):
    """Each row's count is `hit` if its word is below the threshold. Shapes (data sets, rows)."""

    word: AnyArray
    threshold: AnyArray
    hit: AnyArray
    miss: AnyArray
    n_rows: AnyArray


def two_points(mean: AnyArray, variance: AnyArray, lean: AnyArray) -> tuple[AnyArray, ...]:
    """Return the chance of the upper point, and both points. `lean` is third moment / variance."""
    xp = namespace(mean)
    reach = xp.sqrt(variance + lean**2 / 4)
    chance = xp.where(variance > 0, 0.5 - lean / (4 * or_one(reach)), 0)
    return chance, mean + lean / 2 + reach, xp.maximum(mean + lean / 2 - reach, 0)


@dataclass(frozen=True, kw_only=True)
class CellBootstrap(Design):
    """Each count is drawn about its own value. Both samples have the same rows."""

    footprint = 8, 2
    reweights = True
    scatters = False

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, TwoPoints]:
        word, chance, hit, miss = self._law(*(fields.counts for fields in samples.fields))
        threshold = namespace(chance).round(chance * _LEVELS).astype(np.int32)
        arrays = (take(array, table.position) for array in (word, threshold, hit, miss))
        return table, TwoPoints._make([*arrays, table.rows.n_rows])

    def _law(self, x: AnyArray, y: AnyArray) -> tuple[AnyArray, ...]:
        """Each row's word, chance and two points, given the counts (data sets, rows) of x and y."""
        mean = join(x, y)
        return np.arange(mean.shape[1])[None], *two_points(mean, mean, 1)

    def draw(self, state: TwoPoints, rows: Observations, lanes: Lanes) -> Draw:
        streams = splitmix.streams(lanes.seed, lanes.index)

        def step(run: Run) -> list[Rows]:
            level = (splitmix.output(streams, run.at(state.word))[0] >> 8).astype(jnp.int32)
            return [Rows(level < run.at(state.threshold))]

        (is_hit,) = lanes.sweep(step, state.n_rows, len(state.word))
        hit, miss = state.hit[:, None], state.miss[:, None]

        def count(run: Run, rows: Observations) -> Array:
            unit = run.at(rows.unit)
            chosen = run.lookup(is_hit, unit)
            return jnp.where(chosen, run.lookup(hit, unit), run.lookup(miss, unit))

        return Draw(count)


@dataclass(frozen=True, kw_only=True)
class CellMixture(CellBootstrap):
    """Both samples are drawn from (n F + m G) / (m + n), or else from the pooled data."""

    switched: bool

    def _law(self, x: AnyArray, y: AnyArray) -> tuple[AnyArray, ...]:
        m, n = x.sum(axis=1, keepdims=True), y.sum(axis=1, keepdims=True)
        shares = (x * (n / m) + y * (m / n) if self.switched else x + y) / (m + n)
        return super()._law(m * shares, n * shares)


@dataclass(frozen=True, kw_only=True)
class CellPermutation(CellBootstrap):
    """Each observation goes to x with the chance m / (m + n), and otherwise to y.

    What the order ignores was removed before the cells were cut, so `permutes` stays off.
    """

    def _law(self, x: AnyArray, y: AnyArray) -> tuple[AnyArray, ...]:
        xp, size = namespace(x), x + y
        p = x.sum(axis=1, keepdims=True) / size.sum(axis=1, keepdims=True)
        chance, *points = two_points(size * p, size * p * (1 - p), 1 - 2 * p)
        # A single observation must leave no trace, by rounding, in the sample that it is not in.
        is_single = size < 1 + 1e-6
        hit, miss = xp.where(is_single, size, points[0]), xp.where(is_single, 0, points[1])
        word = np.tile(np.arange(x.shape[1]), 2)[None]
        return word, join(chance, chance), join(hit, size - hit), join(miss, size - miss)
