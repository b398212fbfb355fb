"""The Kaplan-Meier TTT curve of each resample, on an even grid."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .._arrays import AnyArray, resolution
from .._sweep.lanes import Counts, Lanes
from .._sweep.sweep import Output, Rows, Run, Sum
from .life_table import LifeTable
from .simulation import Simulated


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
