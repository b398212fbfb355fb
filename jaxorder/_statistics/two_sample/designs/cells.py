"""The designs for a table of cells, whose counts are drawn independently, by one word each.

A bootstrap's count is nearly Poisson, and a permutation's nearly binomial. Each is replaced by the
distribution on two points that has the same mean, variance and skewness, as in a wild bootstrap.
A curve sums hundreds of them, so their other moments hardly matter. A permuted cell of one row is
exact: it goes to x or to y.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...._arrays import AnyArray, join, namespace, or_one, take
from ...._data.sample import DataSets
from ...._resampling import splitmix
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.sweep import Rows, Run
from ...table import Draw, Observations, Sorted
from .rows import Design, by_unit

_LEVELS = 2**24  # of a uniform variate, so that float32 holds it exactly
_COLUMNS = 256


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
    square = variance + lean**2 / 4
    reach = xp.where(square > 0, xp.sqrt(or_one(square)), 0)
    chance = xp.where(variance > 0, 0.5 - lean / (4 * or_one(reach)), 0)
    return chance, mean + lean / 2 + reach, xp.maximum(mean + lean / 2 - reach, 0)


def relative_counts(counts: np.ndarray) -> TwoPoints:
    """The state with which `CellBootstrap` draws each of `counts` (1, rows), over that count."""
    chance, *points = two_points(counts, counts, 1)
    word, threshold = np.arange(counts.size)[None], np.round(chance * _LEVELS).astype(np.int32)
    return TwoPoints._make([word, threshold, *(p / or_one(counts) for p in points), counts.size])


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
            is_hit = level < run.at(state.threshold)
            return [Rows(jnp.where(is_hit, run.at(state.hit), run.at(state.miss)))]

        return by_unit(Counts(lanes.sweep(step, state.n_rows, len(state.word))[0]))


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


class UnitsByCells(NamedTuple):
    sampling: Any  # the state of the design that draws the units
    shares: AnyArray  # (data sets, units, rows): each unit's share of each row's weight
    n_units: AnyArray


@dataclass(frozen=True, kw_only=True)
class ClusterCells(Design):
    """A survey's bootstrap as one matrix product: its clusters' counts times their parts of cells.

    It takes one data set, with a row for each cluster in each cell, and leaves one for each cell.
    """

    footprint = 8, 100
    reweights = True
    scatters = False

    sampling: Design

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, UnitsByCells]:
        table, state = self.sampling.prepare(table, samples, n_resamples)
        rows = table.rows
        keys = [key[0] for key in (rows.value, rows.in_y, rows.event) if key is not None]
        is_new = np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0))
        first, row = np.flatnonzero(is_new), is_new.cumsum() - 1
        weight = np.add.reduceat(rows.weight[0], first)
        # The columns are rounded up in number, so that similar data share a program.
        shares = np.zeros((rows.unit.max() + 1, -(-len(first) // _COLUMNS) * _COLUMNS))
        np.add.at(shares, (rows.unit[0], row), rows.weight[0] / weight[row])
        merged = rows.arranged(first[None])._replace(
            unit=np.arange(len(first))[None], weight=weight[None], n_rows=len(first)
        )
        table = Sorted(merged, int(row[table.split]), table.position[:, first])
        return table, UnitsByCells(state, shares[None], len(shares))

    def draw(self, state: UnitsByCells, rows: Observations, lanes: Lanes) -> Draw:
        draw = self.sampling.draw(state.sampling, rows, lanes)
        units = rows._replace(unit=jnp.arange(len(state.shares), dtype=jnp.int32))

        (counts,) = lanes.sweep(
            lambda run: [Rows(draw.count(run, units).astype(lanes.dtype))],
            state.n_units,
            len(state.shares),
        )
        counts = jnp.where(units.unit[:, None] < state.n_units, counts, 0)
        return by_unit(Counts(lax.dot(state.shares.T, counts, precision=lax.Precision.HIGHEST)))

    def widened(self, state: UnitsByCells, statistics: Array, lanes: Lanes) -> Array:
        return self.sampling.widened(state.sampling, statistics, lanes)
