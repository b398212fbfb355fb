"""The Kaplan-Meier TTT curve of each resample, on an even grid.

Tests that compare a Kaplan-Meier curve with a model's on a grid, and that of NBUE.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ... import _options
from ..._arrays import AnyArray, resolution
from ..._data.sample import DataSets
from ..._resampling.lanes import Counts, Lanes
from ..._resampling.pieces import line_through, positive_norm
from ..._resampling.procedure import Findings, Prepared
from ..._resampling.sweep import Output, Rows, Run, Sum
from ..two_sample.designs.rows import bootstrap
from .ageing import METHODS, AgainstModel
from .life_table import LifeTable, life_table
from .simulation import Recording, Simulated, fitted_exponential, simulate


class Grid(NamedTuple):
    points: AnyArray  # from 0 to 1
    widths: AnyArray
    n_cells: AnyArray


class Row(NamedTuple):
    time: Array
    event: Array
    n_alike: Array  # the observations that share both
    n_entered: Array | None  # before this time; None if all were watched from the start


Resamples = Callable[[Run], Row]


class KaplanMeier(NamedTuple):
    """What the data show. `ttt` is (grid points, lanes), and the others are (1, lanes)."""

    ttt: Array  # it means nothing past the share 1 - unseen
    restricted_mean: Array  # up to the last time; NaN if nothing failed
    last_time: Array
    unseen: Array  # the survival at the last time
    exponential_scale: Array  # the time on test for each failure

    def completed(self, grid: Grid, tail_wealth: Array) -> tuple[Array, Array]:
        """The excess wealth and the mean, given the excess wealth of the unseen mass on the grid.

        Its first row is that of the whole unseen mass, over the last time.
        """
        mean = self.restricted_mean + tail_wealth[:1]
        # A point at the last failure's own share stays with that failure, however it is rounded.
        in_tail = 1 - grid.points[:, None] < self.unseen - resolution(mean.dtype)
        return jnp.where(in_tail, tail_wealth, mean - self.ttt), mean


def counted(table: LifeTable, counts: Counts, lanes: Lanes) -> Resamples:
    """Resamples that hold each of the table's rows so many times."""
    dtype, entries = table.times.dtype, table.entries
    if entries is not None:
        (entered,) = lanes.sweep(
            lambda run: [Rows(run.sum(counts.at(run, run.at(entries.row)).astype(jnp.int32)))],
            table.n,
            len(table.times),
        )

    def row(run: Run) -> Row:
        count = counts.at(run, run.row).astype(dtype)
        event = jnp.ones((1, 1), bool) if table.event is None else run.at(table.event)
        n_entered = None
        if entries is not None:  # nobody has entered before a row censored at the first entry
            n_entered = run.lookup(entered, jnp.maximum(run.at(entries.n_entered) - 1, 0))
        return Row(run.at(table.times), event, count, n_entered)

    return row


def simulated(samples: Simulated) -> Resamples:
    def row(run: Run) -> Row:
        time = run.at(samples.times)
        event = jnp.ones((1, 1), bool) if samples.event is None else run.at(samples.event)
        n_entered = None if samples.n_entered is None else run.at(samples.n_entered)
        return Row(time, event, jnp.ones_like(time), n_entered)

    return row


def kaplan_meier(table: LifeTable, resamples: Resamples, grid: Grid, lanes: Lanes) -> KaplanMeier:
    """The first of a row's failures lifts T in a straight ramp, and its ties leave T level."""
    dtype, n = lanes.dtype, table.n
    start = 0.0 if table.start is None else table.start

    def ramps(run: Run) -> list[Output]:
        time, event, count, n_entered = resamples(run)
        n_left = run.sum_before(count)
        at_risk = remaining = n.astype(dtype) - n_left
        is_last = (count > 0) & (count == remaining)
        failures = lost = jnp.where(event, count, 0)
        if n_entered is not None:
            # The data's risk set never empties. Where a resample's would, one survivor stays in it.
            at_risk = jnp.maximum(n_entered.astype(dtype) - n_left, 1)
            lost = jnp.minimum(failures, jnp.where(is_last, at_risk, at_risk - 1))
        share = 1 / jnp.maximum(at_risk, 1)
        kept = jnp.where(is_last & event, 0, 1 - lost * share)
        survival = run.product_before(kept)
        elapsed = time - start
        gain = jnp.where(remaining > 0, survival * (elapsed - run.previous(elapsed)), 0)
        area = run.sum(gain)
        level = run.previous(run.latest(area, lost > 0))
        width = survival * share
        slope = jnp.where(lost > 0, area - level, 0) / jnp.where(width > 0, width, 1)
        return [
            *map(Rows, (1 - survival, level, slope, area)),
            *map(Sum, (gain, failures, count * time)),
            *(Sum(jnp.where(is_last, value, 0)) for value in (time, survival * kept)),
        ]

    begins, level, slope, top, area, failures, exposure, last_time, unseen = lanes.sweep(
        ramps, n, len(table.times)
    )
    slots = (begins * grid.n_cells.astype(dtype)).astype(jnp.int32) + 1
    ramp_at = lanes.last_row_at(slots, n, len(grid.points))

    def read_off(run: Run) -> list[Rows]:
        row = run.max(run.at(ramp_at))

        def of_ramp(rows: Array) -> Array:
            return jnp.take_along_axis(
                rows, row, axis=0, mode="promise_in_bounds", wrap_negative_indices=False
            )

        climbed = of_ramp(level) + of_ramp(slope) * (run.at(grid.points) - of_ramp(begins))
        return [Rows(start + jnp.minimum(climbed, of_ramp(top)))]

    (ttt,) = lanes.sweep(read_off, grid.n_cells + 1, len(grid.points))
    restricted_mean = jnp.where(failures > 0, start + area, jnp.nan)
    return KaplanMeier(ttt, restricted_mean, last_time, unseen, exposure / jnp.maximum(failures, 1))


MAX_GRID = 10**6


class GridTable(NamedTuple):
    lives: LifeTable
    grid: Grid
    recording: Recording | None  # None for the bootstrap


class Observed(NamedTuple):
    statistic: Array
    violation: Array  # (grid points, 1)
    curves: Array  # (2, grid points): the data's and the model's
    unseen: Array
    model: Any = None  # what was fitted


def default_grid(n: int) -> int:
    """Cells of a grid that holds every knot k/n of complete data, up to n = 1000."""
    return min(n * -(-128 // n), 1000)


@dataclass(frozen=True, kw_only=True)
class OnGrid(AgainstModel):
    grid: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.grid is not None:
            object.__setattr__(self, "grid", _options.whole("grid", self.grid, 2, MAX_GRID))

    def n_cells(self, n: int) -> int:
        return self.grid or default_grid(n)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        lives = life_table(samples)
        cells = self.n_cells(lives.n)
        grid = Grid(np.linspace(0, 1, cells + 1)[None, :], np.full((1, cells), 1 / cells), cells)
        return Prepared(GridTable(lives, grid, self.recording(lives)), math.sqrt(lives.n))

    def measure(self, grid: Grid, violation: Array, lanes: Lanes) -> Array:
        return positive_norm(
            lanes, lambda run: line_through(run, violation), grid.widths, grid.n_cells, self.norm
        )

    def report(self, observed: Observed) -> Findings:
        return {"curves": observed.curves, "unseen": observed.unseen}


@dataclass(frozen=True, kw_only=True)
class CensoredNbue(OnGrid):
    methods = tuple(METHODS)

    def observe(self, table: GridTable, lanes: Lanes) -> Observed:
        rows = counted(table.lives, Counts.ones(len(table.lives.times)), lanes)
        ttt, unseen = _scaled_ttt(table, rows, lanes)
        violation = self._violation(table.grid, ttt)
        curves = jnp.stack([ttt[:, 0], table.grid.points])
        return Observed(self.measure(table.grid, violation, lanes), violation, curves, unseen[0, 0])

    def resample(self, table: GridTable, observed: Observed, lanes: Lanes) -> Array:
        lives, grid, recording = table
        if recording is None:
            rows = counted(lives, bootstrap(lanes, (lives.n,), len(lives.times)), lanes)
        else:
            model = fitted_exponential(lives, recording)
            rows = simulated(simulate(lives, recording, model, lanes))
        violation = self._violation(grid, _scaled_ttt(table, rows, lanes)[0])
        centre = observed.violation if recording is None else 0
        return self.measure(grid, violation - centre, lanes)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return (80, 30) if self.resampling.simulates else (48, 10)

    def _violation(self, grid: Grid, scaled_ttt: Array) -> Array:
        return self.sign * (grid.points[:, None] - scaled_ttt)


def _scaled_ttt(table: GridTable, rows: Resamples, lanes: Lanes) -> tuple[Array, Array]:
    """The curve, and the unseen share, which takes the tail of the fitted exponential."""
    seen = kaplan_meier(table.lives, rows, table.grid, lanes)
    tail = jnp.minimum(1 - table.grid.points[:, None], seen.unseen) * seen.exponential_scale
    wealth, mean = seen.completed(table.grid, tail)
    return 1 - wealth / mean, seen.unseen
