"""The Kaplan-Meier TTT curve of each resample on an even grid, and the censored NBUE test."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
from .fitting import Fitted
from .life_table import LifeTable, life_table
from .parameterisations import Params
from .simulation import Recording, Simulated, fitted_exponential, simulate

MAX_GRID = 10**6


class ShareGrid(NamedTuple):
    points: AnyArray  # from 0 to 1
    widths: AnyArray
    n_cells: AnyArray


class LifeRow(NamedTuple):
    time: Array
    event: Array
    n_alike: Array  # the number of observations with this time and event
    n_entered: Array | None  # entries before this time; None without delayed entry


Resamples = Callable[[Run], LifeRow]


class KaplanMeierTtt(NamedTuple):
    """Kaplan-Meier summaries. `ttt` is (grid points, lanes), and the others are (1, lanes)."""

    ttt: Array  # undefined past the probability 1 - unseen
    restricted_mean: Array  # up to the last time; NaN if nothing failed
    last_time: Array
    unseen: Array  # the survival at the last time
    exponential_scale: Array  # the total time on test over the number of failures

    def completed(self, grid: ShareGrid, tail_wealth: Array) -> tuple[Array, Array]:
        """Return the excess wealth (grid points, lanes) and the mean, with the tail filled in.

        `tail_wealth` is the excess wealth of the mass beyond the last time, which its row 0 totals.
        """
        mean = self.restricted_mean + tail_wealth[:1]
        # A point at the last failure's own share stays with that failure, however it is rounded.
        in_tail = 1 - grid.points[:, None] < self.unseen - resolution(mean.dtype)
        return jnp.where(in_tail, tail_wealth, mean - self.ttt), mean


def counted(table: LifeTable, counts: Counts, lanes: Lanes) -> Resamples:
    """Return a reader of resamples that repeat each row of the table `counts` times."""
    dtype, entries = table.times.dtype, table.entries
    if entries is not None:
        (entered,) = lanes.sweep(
            lambda run: [Rows(run.sum(counts.at(run, run.at(entries.row)).astype(jnp.int32)))],
            table.n,
            len(table.times),
        )

    def row(run: Run) -> LifeRow:
        count = counts.at(run, run.row).astype(dtype)
        event = jnp.ones((1, 1), bool) if table.event is None else run.at(table.event)
        n_entered = None
        if entries is not None:  # nobody has entered before a row censored at the first entry
            n_entered = run.lookup(entered, jnp.maximum(run.at(entries.n_entered) - 1, 0))
        return LifeRow(run.at(table.times), event, count, n_entered)

    return row


def simulated(samples: Simulated) -> Resamples:
    def row(run: Run) -> LifeRow:
        time = run.at(samples.times)
        event = jnp.ones((1, 1), bool) if samples.event is None else run.at(samples.event)
        n_entered = None if samples.n_entered is None else run.at(samples.n_entered)
        return LifeRow(time, event, jnp.ones_like(time), n_entered)

    return row


class ProductLimitStep(NamedTuple):
    survival: Array  # just before this row
    kept: Array  # the factor by which this row lowers it
    share: Array  # one over the number at risk
    remaining: Array  # the observations in this row and later ones
    is_last: Array
    failures: Array
    lost: Array  # the failures that the curve counts


def product_limit(run: Run, row: LifeRow, n: Array) -> ProductLimitStep:
    """Take one step along each resample's Kaplan-Meier curve."""
    _, event, count, n_entered = row
    n_left = run.sum_before(count)
    at_risk = remaining = n.astype(count.dtype) - n_left
    is_last = (count > 0) & (count == remaining)
    failures = lost = jnp.where(event, count, 0)
    if n_entered is not None:
        # The data's risk set never empties. Where a resample's would, one survivor stays in it.
        at_risk = jnp.maximum(n_entered.astype(count.dtype) - n_left, 1)
        lost = jnp.minimum(failures, jnp.where(is_last, at_risk, at_risk - 1))
    share = 1 / jnp.maximum(at_risk, 1)
    kept = jnp.where(is_last & event, 0, 1 - lost * share)
    survival = run.product_before(kept)
    return ProductLimitStep(survival, kept, share, remaining, is_last, failures, lost)


def kaplan_meier_ttt(
    table: LifeTable, resamples: Resamples, grid: ShareGrid, lanes: Lanes
) -> KaplanMeierTtt:
    """Compute each resample's Kaplan-Meier curve, and read its TTT transform off the grid.

    The first failure at a time lifts the transform in a straight ramp, and ties leave it level. One
    sweep over the rows finds the ramps, and a second one over the grid evaluates them.
    """
    dtype, n = lanes.dtype, table.n
    start = 0.0 if table.start is None else table.start

    def ramps(run: Run) -> list[Output]:
        time, _, count, _ = row = resamples(run)
        survival, kept, share, remaining, is_last, failures, lost = product_limit(run, row, n)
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
    return KaplanMeierTtt(
        ttt, restricted_mean, last_time, unseen, exposure / jnp.maximum(failures, 1)
    )


class GridTable(NamedTuple):
    lives: LifeTable
    grid: ShareGrid
    recording: Recording | None  # None for the bootstrap


class Members(NamedTuple):
    """The members of a family that a test fits to the observed data."""

    fit: Fitted
    start: Params  # where each refit begins
    boundary: Params  # the model to simulate from


class GridObserved(NamedTuple):
    statistic: Array
    violation: Array  # (grid points, 1)
    curves: Array  # (2, grid points): the data's and the model's
    unseen: Array
    model: Members | None = None


@dataclass(frozen=True, kw_only=True)
class OnGrid(AgainstModel):
    grid: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.grid is not None:
            object.__setattr__(self, "grid", _options.whole("grid", self.grid, 2, MAX_GRID))

    def n_cells(self, n: int) -> int:
        """By default the grid holds every knot k/n of complete data, up to n = 1000."""
        return self.grid or min(n * -(-128 // n), 1000)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        lives = life_table(samples)
        cells = self.n_cells(lives.n)
        grid = ShareGrid(
            np.linspace(0, 1, cells + 1)[None, :], np.full((1, cells), 1 / cells), cells
        )
        return Prepared(GridTable(lives, grid, self.recording(lives)), math.sqrt(lives.n))

    def measure(self, grid: ShareGrid, violation: Array, lanes: Lanes) -> Array:
        return positive_norm(
            lanes, lambda run: line_through(run, violation), grid.widths, grid.n_cells, self.norm
        )

    def report(self, observed: GridObserved) -> Findings:
        return {"curves": observed.curves, "unseen": observed.unseen}


@dataclass(frozen=True, kw_only=True)
class CensoredNbue(OnGrid):
    methods = tuple(METHODS)

    def observe(self, table: GridTable, lanes: Lanes) -> GridObserved:
        rows = counted(table.lives, Counts.ones(len(table.lives.times)), lanes)
        ttt, unseen = _scaled_ttt(table, rows, lanes)
        violation = self._violation(table.grid, ttt)
        curves = jnp.stack([ttt[:, 0], table.grid.points])
        return GridObserved(
            self.measure(table.grid, violation, lanes), violation, curves, unseen[0, 0]
        )

    def resample(self, table: GridTable, observed: GridObserved, lanes: Lanes) -> Array:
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

    def _violation(self, grid: ShareGrid, scaled_ttt: Array) -> Array:
        return self.sign * (grid.points[:, None] - scaled_ttt)


def _scaled_ttt(table: GridTable, rows: Resamples, lanes: Lanes) -> tuple[Array, Array]:
    """Return the scaled TTT, completed by an exponential tail, and the mass of that tail."""
    seen = kaplan_meier_ttt(table.lives, rows, table.grid, lanes)
    tail = jnp.minimum(1 - table.grid.points[:, None], seen.unseen) * seen.exponential_scale
    wealth, mean = seen.completed(table.grid, tail)
    return 1 - wealth / mean, seen.unseen
