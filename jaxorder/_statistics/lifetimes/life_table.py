"""One sample of lifetimes in sorted order, with its censoring, truncation and delayed entry."""

from typing import NamedTuple

import numpy as np

from ..._arrays import AnyArray, namespace, or_one, running_max, take
from ..._data.sample import DataSets


class Entries(NamedTuple):
    """When the rows came under observation. A row is at risk on (entry, time].

    If some row fails at its own entry, as a claim that equals its deductible does, then all the
    rows that enter at that time are at risk at it.
    """

    by_row: AnyArray
    ascending: AnyArray
    row: AnyArray  # of each ascending entry
    n_left: AnyArray  # the rows that have left by each ascending entry
    n_entered: AnyArray  # the rows that have entered before each row's time
    gap: AnyArray  # whether the curve breaks off after each row, with rows still to enter
    fails_at_first: AnyArray  # for each data set, whether a row fails at the earliest entry


class LifeTable(NamedTuple):
    """Sorted lifetimes, as (data sets, rows), in units of their mean. Tied failures come first."""

    n: AnyArray
    unit: AnyArray
    times: AnyArray
    event: AnyArray  # None if every failure was seen
    truncation: AnyArray  # None if there is none
    entries: Entries | None
    start: AnyArray  # the curves are conditional on reaching this age; None for 0


def life_table(samples: DataSets) -> LifeTable:
    xp, (n,) = samples.xp, samples.sizes
    times, event = samples.values[0] + samples.origin, samples.event
    unit = or_one(xp.mean(xp.abs(times), axis=1))
    truncation = None if samples.truncation is None else samples.truncation / unit
    entry = samples.fields_of(0).entry
    if event is None and entry is None:
        times = xp.sort(times, axis=1) / unit[:, None]
        return LifeTable(n, unit, times, None, truncation, None, truncation)

    event = xp.ones_like(times, dtype=bool) if event is None else event
    order = xp.lexsort((~event, times) if entry is None else (entry, ~event, times), axis=1)
    times, event = take(times, order) / unit[:, None], take(event, order)
    if entry is None:
        return LifeTable(n, unit, times, event, truncation, None, truncation)

    entries = _entries(times, event, take(entry, order) / unit[:, None])
    start = xp.maximum(entries.ascending[:, 0], 0 if truncation is None else truncation)
    return LifeTable(n, unit, times, event, truncation, entries, start)


def n_at_risk(table: LifeTable) -> AnyArray:
    """Return the size of the risk set just before each row leaves it, as (data sets, rows)."""
    n = table.times.shape[1]
    return (n if table.entries is None else table.entries.n_entered) - np.arange(n)[None, :]


def _entries(times: AnyArray, event: AnyArray, entry: AnyArray) -> Entries:
    """Rank entries and sorted exits against each other. All arrays are (data sets, rows)."""
    xp, n = namespace(times), times.shape[1]
    row = xp.argsort(entry, axis=1, stable=True)
    ascending, index = take(entry, row), np.arange(n)[None, :]
    # Sorted together, each is ranked among the other kind. At a tie the exits come first, unless
    # one of them is a failure at its own entry.
    is_exit = xp.broadcast_to(np.arange(2 * n) < n, (len(times), 2 * n))
    both = xp.concatenate([times, ascending], axis=1)
    fails_on_entry = xp.concatenate([event & (times == entry), xp.zeros_like(event)], axis=1)
    exits_wait = _shares_time(both, fails_on_entry)
    merged = xp.lexsort((is_exit == exits_wait, both), axis=1)
    ranks = xp.argsort(merged, axis=1)
    n_entered, n_left = ranks[:, :n] - index, ranks[:, n:] - index
    # A row that is censored just as the next one enters hands the curve on.
    handed_on = ~event & (xp.roll(ascending, -1, axis=1) == times)
    gap = (n_entered - index <= 1) & (index < n - 1) & ~handed_on
    fails_at_first = event[:, 0] & (times[:, 0] == ascending[:, 0])
    return Entries(entry, ascending, row, n_left, n_entered, gap, fails_at_first)


def _shares_time(times: AnyArray, is_marked: AnyArray) -> AnyArray:
    """Whether each time equals a marked one. All three arrays are (data sets, rows)."""
    xp = namespace(times)
    order = xp.lexsort((~is_marked, times), axis=1)
    ascending = take(times, order)
    latest_marked = running_max(xp.where(take(is_marked, order), ascending, -1))
    return take(latest_marked == ascending, xp.argsort(order, axis=1))
