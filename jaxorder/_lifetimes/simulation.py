"""Samples from a model, censored, truncated, entered late and rounded as the data were.

A sample is drawn as sorted cumulative hazards of min(lifetime, censoring time). That hazard climbs
with the model's, where the lifetime ends first, and jumps at each censoring time. A life
test that was stopped at its r-th failure (type II censoring) is simulated to its own r-th failure.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .._arrays import AnyArray, namespace
from .._sweep.arrange import or_one
from .._sweep.lanes import Lanes
from .._sweep.sweep import Output, Rows, Run, Sum
from .life_table import LifeTable, n_at_risk
from .rounding import SLACK, Rounding, find_rounding, n_tied

# A last censoring has an infinite jump; no exponential variate here comes near this one.
_LAST_JUMP = 1e6
# With a larger share of ties among the failures, one may well be recorded at a fixed stop too.
_MOST_TIED = 0.25


class Recording(NamedTuple):
    """What turned lifetimes into the rows of a `LifeTable`."""

    rounding: Rounding | None
    unrounded: AnyArray  # the times that the model is fitted to
    censoring_hazard: AnyArray  # Kaplan-Meier's, after each row; None without censoring
    last_failure: AnyArray  # see `stopping_failure`; None without censoring


class Model(NamedTuple):
    """A cumulative hazard and its inverse, in the table's unit."""

    hazard: Callable[[Array], Array]
    age_at: Callable[[Array], Array]


class Simulated(NamedTuple):
    """Sorted samples, as (rows, lanes)."""

    times: Array
    event: Array | None
    n_entered: Array | None


def recording_of(table: LifeTable, *, with_rounding: bool) -> Recording:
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


def fitted_exponential(table: LifeTable, recording: Recording) -> Model:
    real = _is_real(table)
    failed = real if table.event is None else real & table.event
    exposure = jnp.sum(jnp.where(real, recording.unrounded, 0))
    rate = jnp.sum(failed.astype(exposure.dtype)) / or_one(exposure)
    return Model(lambda age: rate * age, lambda hazard: hazard / rate)


def simulate(table: LifeTable, recording: Recording, model: Model, lanes: Lanes) -> Simulated:
    hazard, rounding = _sorted_hazards(table, recording, model, lanes), recording.rounding

    def recorded(lifetimes: Array) -> Array:
        return lifetimes if rounding is None else rounding.apply(lifetimes)

    if recording.censoring_hazard is None:
        return Simulated(recorded(model.age_at(hazard)), None, None)

    reached = model.hazard(recording.unrounded)
    after = jnp.where(_is_real(table), reached + recording.censoring_hazard, jnp.inf)
    row = _search(jnp.append(after, jnp.inf), hazard)
    own = hazard - _before_rows(recording.censoring_hazard)[row]
    event = (row >= table.n) | (own < reached.at[row].get(mode="clip"))
    lifetimes = recorded(model.age_at(jnp.where(event, own, 1)))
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


def _sorted_hazards(table: LifeTable, recording: Recording, model: Model, lanes: Lanes) -> Array:
    """Past the last row they hold a harmless value."""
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
    return jnp.arange(len(table.times), dtype=jnp.int32) < table.n


def _before_rows(after_rows: Array) -> Array:
    return jnp.concatenate([jnp.zeros_like(after_rows[:1]), after_rows])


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
