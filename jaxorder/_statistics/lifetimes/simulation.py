"""Samples from a model, censored, truncated, entered late and rounded as the data were.

A sample is drawn as sorted cumulative hazards of min(lifetime, censoring time). That hazard climbs
with the model's, where the lifetime ends first, and jumps at each censoring time. A life test that
was stopped at its r-th failure (type II censoring) is simulated to its own r-th failure.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..._arrays import AnyArray, namespace, or_one, running_max
from ..._resampling.lanes import Lanes
from ..._resampling.loops import fori_loop
from ..._resampling.sweep import Output, Rows, Run, Sum
from ...families import Family
from .life_table import LifeTable, n_at_risk
from .likelihood import log_survival
from .parameterisations import Params

SLACK = 0.02  # in steps: how far from a multiple of the step a recorded time may lie
_MOST_STEPS_BETWEEN_NEAREST = 5
_EXPECTATION_STEPS = 5
# A last censoring has an infinite jump; no exponential variate here comes near this one.
_LAST_JUMP = 1e6
# With a larger share of ties among the failures, one may well be recorded at a fixed stop too.
_MOST_TIED = 0.25


class Rounding(NamedTuple):
    """Lifetimes up to `edge` are recorded as `first`, and each further `step` as one step more.

    So rounding down, up, to the nearest step and to the middle of a step differ in these two only.
    """

    step: AnyArray  # 0 if the times are not rounded
    first: AnyArray
    edge: AnyArray

    @property
    def direction(self) -> AnyArray:
        """1 for rounding up, -1 for rounding down, and 0 for the nearest step or its middle."""
        return namespace(self.step).round(2 * (self.first - self.edge) / or_one(self.step) + 1)

    def apply(self, lifetimes: Array) -> Array:
        steps = jnp.maximum(jnp.ceil((lifetimes - self.edge) / or_one(self.step)), 0)
        return jnp.where(self.step > 0, self.first + steps * self.step, lifetimes)


def find_rounding(table: LifeTable) -> tuple[Rounding, AnyArray]:
    """Infer the rounding, and each time's expected value before it, as (data sets, rows).

    A censored time becomes the age up to which a failure would have been recorded before it.
    """
    times, xp = table.times, namespace(table.times)
    failed = _failed(table)
    step = rounding_step(table)[:, None]
    size = or_one(step)
    origin = xp.zeros_like(step) if table.truncation is None else table.truncation[:, None]
    if table.entries is not None:  # a claim at the lowest deductible was rounded onto it
        origin = xp.where(table.entries.fails_at_first[:, None], times[:, :1], origin)
    lowest = xp.min(xp.where(failed, times, times[:, -1:]), axis=1, keepdims=True) - origin
    phase = lowest - size * xp.floor(lowest / size + SLACK)
    # Whole steps were rounded up, unless some time was rounded to the origin itself.
    at_origin = lowest < SLACK * size
    first = origin + xp.where(at_origin, 0, xp.where(phase < SLACK * size, step, phase))
    cell = xp.floor((times - first) / size + SLACK)
    width = xp.where(at_origin & _is_to_nearest(cell, failed), step / 2, step)

    upper = xp.maximum(origin + width + cell * step, origin)
    lower = xp.where(failed, xp.maximum(upper - step, origin), upper)
    unrounded = origin + _expected_within(lower - origin, upper - lower, failed)
    rounding = Rounding(step[:, 0], first[:, 0], (origin + width)[:, 0])
    return rounding, xp.where(step > 0, unrounded, times)


def rounding_step(table: LifeTable) -> AnyArray:
    """The longest step that divides every gap between failures, if some are tied; otherwise 0."""
    xp, (gaps, tied) = namespace(table.times), _gaps(table)
    span = xp.sum(gaps, axis=1)
    nearest = or_one(xp.min(xp.where(gaps > 0, gaps, span[:, None]), axis=1))
    step = xp.zeros_like(span)
    for parts in range(_MOST_STEPS_BETWEEN_NEAREST, 0, -1):
        steps = gaps * (parts / nearest)[:, None]
        whole = xp.round(steps)
        divides = xp.all(xp.abs(steps - whole) < SLACK, axis=1)
        step = xp.where(divides, span / or_one(xp.sum(whole, axis=1)), step)
    return xp.where(xp.any(tied, axis=1), step, 0)


def n_tied(table: LifeTable) -> AnyArray:
    """The number of failures that repeat an earlier failure's time, as a float."""
    return _gaps(table)[1].astype(table.times.dtype).sum(axis=1)


def tied_share(table: LifeTable) -> AnyArray:
    """The largest share of the failures that repeat one earlier failure's time."""
    xp, tied = namespace(table.times), _gaps(table)[1]
    repeats = xp.cumsum(tied, axis=1)
    longest = xp.max(repeats - running_max(xp.where(tied, 0, repeats)), axis=1)
    return longest / or_one(xp.sum(_failed(table), axis=1))


def _failed(table: LifeTable) -> AnyArray:
    xp = namespace(table.times)
    return xp.ones_like(table.times, dtype=bool) if table.event is None else table.event


def _gaps(table: LifeTable) -> tuple[AnyArray, AnyArray]:
    """Return each failure's gap to the previous one and whether they tie, as (data sets, rows)."""
    times, failed, xp = table.times, _failed(table), namespace(table.times)
    rows = xp.arange(times.shape[1], dtype="int32")
    latest = running_max(xp.where(failed, rows, -1))
    before = xp.concatenate([xp.full_like(latest[:, :1], -1), latest[:, :-1]], axis=1)
    follows = failed & (before >= 0)
    gaps = times - xp.take_along_axis(times, xp.maximum(before, 0), axis=1)
    tied = follows & (gaps <= 8 * xp.finfo(times.dtype).eps * times)
    return xp.where(follows & ~tied, gaps, 0), tied


def _is_to_nearest(cell: AnyArray, failed: AnyArray) -> AnyArray:
    """Detect rounding to the nearest step, by a likelihood ratio for a half-width first cell."""
    xp = namespace(cell)

    def count(values: AnyArray) -> AnyArray:
        return xp.sum(values.astype(cell.dtype), axis=1, keepdims=True)

    early = count(failed & (cell == 0))
    later, exposed = count(failed) - early, count(xp.maximum(cell, 0))
    # The chance to outlive a step, and so half of one, if the hazard is constant.
    outlives = (exposed - later + 0.5) / (exposed + 1)
    survivors = cell.shape[1] - early
    return early * xp.log1p(xp.sqrt(outlives)) < -survivors * xp.log(outlives) / 2


def _expected_within(lower: AnyArray, width: AnyArray, failed: AnyArray) -> AnyArray:
    """The mean of an exponential lifetime in each cell, with its scale fitted by EM."""
    xp = namespace(lower)
    failures = or_one(xp.sum(failed.astype(lower.dtype), axis=1, keepdims=True))
    expected = lower + width / 2
    for _ in range(_EXPECTATION_STEPS):
        scale = or_one(xp.sum(expected, axis=1, keepdims=True) / failures)
        hazard = or_one(width / scale)
        # The series keeps the digits that 1 / h - 1 / expm1(h) loses in a narrow cell.
        share = xp.where(hazard < 0.01, 1 / 2 - hazard / 12, 1 / hazard - 1 / xp.expm1(hazard))
        expected = lower + width * share
    return expected


class Recording(NamedTuple):
    """The rounding and censoring that turned lifetimes into the rows of a `LifeTable`."""

    rounding: Rounding | None
    unrounded: AnyArray  # the times that the model is fitted to
    censoring_hazard: AnyArray  # -log Kaplan-Meier of the censoring times, after each row
    last_failure: AnyArray  # see `stopping_failure`; None without censoring


class HazardModel(NamedTuple):
    """A cumulative hazard and its inverse, in the table's unit."""

    hazard: Callable[[Array], Array]
    age_at: Callable[[Array], Array]


class Simulated(NamedTuple):
    """Sorted samples, as (rows, lanes)."""

    times: Array
    event: Array | None
    n_entered: Array | None


def recording_of(table: LifeTable, *, with_rounding: bool) -> Recording:
    """Estimate the censoring distribution, the stopping rule and, if asked, the rounding."""
    rounding, unrounded = find_rounding(table) if with_rounding else (None, table.times)
    if table.event is None:
        return Recording(rounding, unrounded, None, None)
    xp, dtype = namespace(table.times), table.times.dtype
    at_risk = xp.asarray(n_at_risk(table), dtype)
    is_last = xp.arange(table.n) == table.n - 1
    jumps = xp.where(at_risk > 1, -xp.log1p(-1 / xp.maximum(at_risk, 2)), 0)
    jumps = xp.where(table.event, 0, xp.where(is_last[None, :], _LAST_JUMP, jumps))
    last_failure = stopping_failure(table)
    jumps = xp.where((last_failure > 0)[:, None] & (table.times == table.times[:, -1:]), 0, jumps)
    return Recording(rounding, unrounded, xp.cumsum(jumps, axis=1), last_failure)


def stopping_failure(table: LifeTable) -> AnyArray:
    """For each censored data set, the number of the failure at which it was stopped, or else 0.

    That stopping rule shows in survivors that are censored at the very time of the last failure.
    Rows that entered at different ages would reach a common stop at different ages too.
    """
    xp, times, event = namespace(table.times), table.times, table.event
    n_failures = xp.sum(event, axis=1, dtype="int32")
    stopped = ~event[:, -1] & xp.any(event & (times == times[:, -1:]), axis=1)
    stopped &= n_tied(table) <= _MOST_TIED * n_failures.astype(times.dtype)
    if table.entries is not None:
        stopped &= table.entries.ascending[:, -1] <= table.start
    return xp.where(stopped, n_failures, 0)


def fitted_exponential(table: LifeTable, recording: Recording) -> HazardModel:
    real = _is_real(table)
    failed = real if table.event is None else real & table.event
    exposure = jnp.sum(jnp.where(real, recording.unrounded, 0))
    rate = jnp.sum(failed.astype(exposure.dtype)) / or_one(exposure)
    return HazardModel(lambda age: rate * age, lambda hazard: hazard / rate)


def member_of(family: Family, params: Params, unit: Array) -> HazardModel:
    return HazardModel(
        lambda age: -log_survival(family, params, age * unit, unit),
        lambda hazard: family.inverse_log_survival(-hazard, **params) / unit,
    )


def simulate(table: LifeTable, recording: Recording, model: HazardModel, lanes: Lanes) -> Simulated:
    """Draw a sorted sample from `model` in each lane, and record it as the data were recorded."""
    hazard, rounding = _sorted_hazards(table, recording, model, lanes), recording.rounding

    def recorded(lifetimes: Array) -> Array:
        return lifetimes if rounding is None else rounding.apply(lifetimes)

    if recording.censoring_hazard is None:
        return Simulated(recorded(model.age_at(hazard)), None, None)

    reached = model.hazard(recording.unrounded)
    after = jnp.where(_is_real(table), reached + recording.censoring_hazard, jnp.inf)
    row = _search(jnp.append(after, jnp.inf), hazard)
    model_hazard = hazard - _before_rows(recording.censoring_hazard)[row]
    event = (row >= table.n) | (model_hazard < reached.at[row].get(mode="clip"))
    lifetimes = recorded(model.age_at(jnp.where(event, model_hazard, 1)))
    times = jnp.where(event, lifetimes, table.times.at[row].get(mode="clip"))
    times, event = _stopped(table, recording.last_failure, times, event, lanes)
    if table.entries is None:
        return Simulated(times, event, None)

    entries = jnp.append(jnp.where(_is_real(table), table.entries.ascending, jnp.inf), jnp.inf)
    slack = 0 if rounding is None else SLACK * rounding.step
    # Where times are rounded onto their entries, a row is at risk at its entry itself.
    onto_entries = table.entries.fails_at_first
    times = jnp.where(onto_entries, jnp.maximum(times, table.entries.ascending[:, None]), times)
    return Simulated(times, event, _search(entries, times + jnp.where(onto_entries, slack, -slack)))


def _stopped(
    table: LifeTable, last_failure: Array, times: Array, event: Array, lanes: Lanes
) -> tuple[Array, Array]:
    """Censor the rows that follow a sample's `last_failure` at its time. Both are (rows, lanes)."""

    def count(run: Run) -> list[Output]:
        fails = run.at(event)
        n_failed = run.sum_before(fails.astype(jnp.int32))
        is_stop = fails & (n_failed == last_failure - 1)
        return [Rows(n_failed), Sum(jnp.where(is_stop, run.at(times), 0))]

    n_failed, stop = lanes.sweep(count, table.n, len(times))
    is_late = (last_failure > 0) & (n_failed >= last_failure)
    return jnp.where(is_late, stop, times), event & ~is_late


def _sorted_hazards(
    table: LifeTable, recording: Recording, model: HazardModel, lanes: Lanes
) -> Array:
    """Draw sorted cumulative hazards at exit, as (rows, lanes). Padding holds a finite value."""
    capacity, real = len(table.times), _is_real(table)[:, None]
    draws = lanes.exponentials(capacity)
    if table.entries is not None:
        at_entry = model.hazard(jnp.maximum(table.entries.ascending, table.start))
        at_entry += _before_rows(recording.censoring_hazard)[table.entries.n_left]
        hazard = lax.sort(jnp.where(real, at_entry[:, None] + draws, jnp.inf), 0, is_stable=False)
        return jnp.where(real, hazard, hazard[:1])

    def accumulate(run: Run) -> list[Rows]:
        # Rényi's representation: the gaps are exponentials over the number at risk.
        at_risk = jnp.maximum(table.n - run.row, 1).astype(lanes.dtype)
        return [Rows(run.sum(run.at(draws) / at_risk))]

    (hazard,) = lanes.sweep(accumulate, table.n, capacity)
    hazard = jnp.where(real, hazard, 1)
    return hazard if table.start is None else hazard + model.hazard(table.start)


def _is_real(table: LifeTable) -> Array:
    """Return a mask of the rows that hold data and not padding."""
    return jnp.arange(len(table.times), dtype=jnp.int32) < table.n


def _before_rows(after_rows: Array) -> Array:
    """Prepend 0 to a running total, so that entry i is its value just before row i."""
    return jnp.concatenate([jnp.zeros_like(after_rows[:1]), after_rows])


def _search(ascending: Array, values: Array) -> Array:
    """`jnp.searchsorted` for values below the last entry, in a fraction of its time on a CPU."""
    n_bits = (len(ascending) - 1).bit_length()

    def set_bit(i: Array, below: Array) -> Array:
        more = below + (jnp.int32(1) << (n_bits - 1 - i))
        entry = ascending.at[more - 1].get(mode="clip", wrap_negative_indices=False)
        return jnp.where(entry < values, more, below)

    return fori_loop(jnp.int32(n_bits), set_bit, jnp.zeros(values.shape, jnp.int32))
