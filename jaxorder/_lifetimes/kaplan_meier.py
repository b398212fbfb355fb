"""The TTT curve of censored lifetimes on an even grid, and NBUE tests from it."""

from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .. import _options
from .._kernels.comparison import Comparison
from .._samples.data_sets import DataSets
from .._sweep.arrange import append, or_one, root_size, take
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, line_through
from .._sweep.procedure import Table
from .._sweep.sweep import Output, Rows, Run, Sum

MAX_GRID = 10**6

# At a row: the time, whether it is a failure, and how many observations share both.
Observations = Callable[[Run], tuple[Array, Array, Array]]


def default_grid(n: int) -> int:
    """Cells of a grid that holds every knot k/n of complete data, up to n = 1000."""
    return min(n * -(-128 // n), 1000)


@dataclass(frozen=True, kw_only=True)
class OnGrid(Comparison):
    """A comparison of the Kaplan-Meier TTT curve with a model's, at the points of a grid."""

    reverse: bool = False
    grid: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.grid is not None:
            object.__setattr__(self, "grid", _options.whole("grid", self.grid, 2, MAX_GRID))

    def n_cells(self, n: int) -> int:
        return self.grid or default_grid(n)

    @property
    def is_ratio_scale(self) -> bool:
        return True

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        xp, (n,) = samples.xp, samples.sizes
        times = samples.values[0] + samples.origin
        event = xp.ones_like(times, dtype=bool) if samples.event is None else samples.event
        order = xp.lexsort((~event, times), axis=1)
        unit, n_cells = or_one(xp.mean(times, axis=1)), self.n_cells(n)
        return {
            "sizes": (n,),
            "times": take(times, order) / unit[:, None],
            "event": take(event, order),
            "unit": unit,
            "grid": np.linspace(0, 1, n_cells + 1)[None, :],
            "widths": np.full((1, n_cells), 1 / n_cells),
            "n_pieces": n_cells,
            "factor": root_size((n,)),
            "terms": 1.0,
        }

    def n_columns(self, table: Table) -> int:
        return len(table["times"])

    def curve(self, knots: Array) -> Curve:
        signed = -knots if self.reverse else knots
        return lambda run: line_through(run, signed)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 48, 10


def counted(table: Table, counts: Counts) -> Observations:
    def observations(run: Run) -> tuple[Array, Array, Array]:
        count = counts.at(run, run.row).astype(table["times"].dtype)
        return run.at(table["times"]), run.at(table["event"]), count

    return observations


def ttt_on_grid(
    table: Table, observations: Observations, lanes: Lanes, start: Array | float = 0.0
) -> tuple[Array, Array]:
    """T at each (grid point, lane), from T(0) = start, and the mean: NaN if nothing failed.

    The first of a row's failures lifts T in a straight ramp, and its ties leave T level. The
    largest observation closes the curve, as a failure does.
    """
    dtype, (n,) = lanes.dtype, table["sizes"]

    def ramps(run: Run) -> list[Output]:
        time, event, count = observations(run)
        at_risk = n.astype(dtype) - run.sum_before(count)
        closes = count == at_risk
        share = 1 / jnp.maximum(at_risk, 1)
        kept = jnp.where(closes, 0, jnp.where(event, 1 - count * share, 1))
        survival = run.product_before(kept)
        elapsed = time - start
        gain = survival * (elapsed - run.previous(elapsed))
        area = run.sum(gain)
        level = run.previous(run.latest(area, (count > 0) & (event | closes)))
        width = survival * jnp.where(event, share, 1)
        slope = (area - level) / jnp.where(width > 0, width, 1)
        failures = jnp.where(event, count, 0)
        return [Rows(1 - survival), Rows(level), Rows(slope), Rows(area), Sum(gain), Sum(failures)]

    begins, level, slope, top, total, failures = lanes.sweep(ramps, n, len(table["times"]))
    n_cells, n_slots = table["n_pieces"], len(table["grid"])
    slots = (begins * n_cells.astype(dtype)).astype(jnp.int32) + 1
    ramp_at = lanes.last_row_at(slots, n, n_slots)

    def read_off(run: Run) -> list[Rows]:
        row = run.max(run.at(ramp_at))

        def of_ramp(rows: Array) -> Array:
            return jnp.take_along_axis(
                rows, row, axis=0, mode="promise_in_bounds", wrap_negative_indices=False
            )

        climbed = of_ramp(level) + of_ramp(slope) * (run.at(table["grid"]) - of_ramp(begins))
        return [Rows(start + jnp.minimum(climbed, of_ramp(top)))]

    (curve,) = lanes.sweep(read_off, n_cells + 1, n_slots)
    return curve, jnp.where(failures > 0, start + total, jnp.nan)


@dataclass(frozen=True, kw_only=True)
class CensoredNbue(OnGrid):
    methods = ("bootstrap", "exponential")

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        table = super().prepare(samples, n_resamples)
        return table | (_null_hazards(table, samples) if self.method == "exponential" else {})

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        return self._against_diagonal(table, counted(table, counts), lanes)

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        if self.method == "bootstrap":
            return super().resample(table, observed, lanes)
        curve = self._against_diagonal(table, _simulated(table, lanes), lanes)
        return self.measure(table, curve, lanes)

    def _against_diagonal(self, table: Table, observations: Observations, lanes: Lanes) -> Curve:
        curve, mean = ttt_on_grid(table, observations, lanes)
        return self.curve(table["grid"][:, None] - curve / mean)


def _null_hazards(table: Table, samples: DataSets) -> Table:
    """The cumulative hazard of min(exponential lifetime, Kaplan-Meier censoring time).

    It climbs at the fitted rate, where the lifetime ends first, and jumps at each censoring time.
    """
    xp, (n,) = samples.xp, samples.sizes
    times, event = table["times"], table["event"]
    rate = event.astype(times.dtype).mean(axis=1)  # the times have mean 1
    # A last censoring has an infinite jump; no exponential variate here comes near this one.
    jump = np.append(-np.log1p(-1 / np.arange(n, 1, -1)), 1e6)[None, :]
    jumps = xp.where(event, 0, xp.asarray(jump, times.dtype))
    so_far = xp.cumsum(jumps, axis=1)
    return {
        "rate": rate,
        "jumps_before": xp.concatenate([xp.zeros_like(so_far[:, :1]), so_far], axis=1),
        "hazard_after": append(rate[:, None] * times + so_far, np.inf),
        "censoring_times": append(times, np.inf),
    }


def _simulated(table: Table, lanes: Lanes) -> Observations:
    """A censored exponential sample in sorted order: sorted exponentials, as cumulative hazards."""
    dtype, (n,), capacity = lanes.dtype, table["sizes"], len(table["times"])
    spacings = lanes.exponentials(capacity)

    def accumulate(run: Run) -> list[Rows]:
        return [Rows(run.sum(run.at(spacings) / jnp.maximum(n - run.row, 1).astype(dtype)))]

    (hazard,) = lanes.sweep(accumulate, n, capacity)
    row = _search(table["hazard_after"], hazard)
    lifetime = (hazard - table["jumps_before"][row]) / table["rate"]
    censoring = table["censoring_times"][row]
    times, event = jnp.minimum(lifetime, censoring), lifetime < censoring
    return lambda run: (run.at(times), run.at(event), jnp.ones_like(run.at(times)))


def _search(ascending: Array, values: Array) -> Array:
    """`jnp.searchsorted` for values below the last entry, in a fraction of its time on a CPU."""
    n_bits = (len(ascending) - 1).bit_length()

    def set_bit(i: Array, below: Array) -> Array:
        more = below + (jnp.int32(1) << (n_bits - 1 - i))
        entry = ascending.at[more - 1].get(mode="clip", wrap_negative_indices=False)
        return jnp.where(entry < values, more, below)

    return lax.fori_loop(
        jnp.int32(0), jnp.int32(n_bits), set_bit, jnp.zeros(values.shape, jnp.int32)
    )
