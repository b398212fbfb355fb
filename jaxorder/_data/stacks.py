"""The data sets of a call, stacked by size for the engine."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from . import rows as lifetimes
from . import surveys
from .precision import EXACT_INTEGERS
from .rows import SampleRows, flat
from .rules import DESIGNS
from .sample import DataSets, Fields, SortCache

# So few observations cost less than a program of their own for counts.
_ALWAYS_EXPANDED = 2048
_MAX_EXPANDED = 5_000_000
_MAX_EXPANDED_IN_ALL = 100_000_000


class Stack(NamedTuple):
    """The data sets, by their flat positions, that have the same sizes and can run together."""

    positions: np.ndarray
    samples: DataSets


def stacked(
    samples: list[SampleRows],
    shape: tuple[int, ...],
    origin: float,
    supported_fields: Collection[str],
    units_by_stratum: np.ndarray | None,
) -> list[Stack]:
    kept = [flat(rows.keep, shape) for rows in samples]
    # How often each row is taken, and the data sets in which an optional field says anything.
    repeats, needed = kept, {}
    if any("counts" in rows for rows in samples):
        repeats, needed["counts"] = _repeats(samples, kept, shape, supported_fields)
    if "event" in samples[0] and "entry" not in samples[0]:
        needed["event"] = _anywhere([rows.keep & ~rows["event"] for rows in samples], shape)
    if "upper" in samples[0]:
        needed["upper"] = _anywhere([s.keep & lifetimes.is_interval(s) for s in samples], shape)
    traits = [times.sum(axis=1) for times in repeats] + list(needed.values())
    if "tasks" in samples[0]:
        traits.append(surveys.code_tasks(samples, shape))
    if units_by_stratum is not None:
        traits += [np.count_nonzero(units_by_stratum, axis=1), units_by_stratum.sum(axis=1)]
    stacks = []
    for at in _alike(traits):
        idle = {field for field, where in needed.items() if not where[at[0]]}
        values, fields = [], []
        for rows, times in zip(samples, repeats, strict=True):
            taken = _taken(rows, rows.columns.keys() - idle, shape, at, times[at])
            values.append(taken.pop("values"))
            fields.append(Fields(**taken, serial=rows.serial))
        is_plain = all(field is None for sample in fields for field in sample)
        data = DataSets(tuple(values), () if is_plain else tuple(fields), origin)
        data = data._replace(sorts=SortCache({}, tuple(range(len(data.values)))))
        if units_by_stratum is not None:
            n_strata = np.count_nonzero(units_by_stratum[at[0]])
            data = data._replace(units_by_stratum=units_by_stratum[at, :n_strata])
        stacks.append(Stack(at, data))
    return stacks


def _repeats(
    samples: list[SampleRows],
    kept: list[np.ndarray],
    shape: tuple[int, ...],
    supported_fields: Collection[str],
) -> tuple[list[np.ndarray], np.ndarray]:
    """How often to take each row, and which data sets keep their counts instead."""
    counts = [np.where(k, flat(s["counts"], shape), 0) for s, k in zip(samples, kept, strict=True)]
    total, n_rows = (np.concatenate(arrays, axis=1).sum(axis=1) for arrays in (counts, kept))
    if total.max() > EXACT_INTEGERS:
        raise ValueError(f"the counts add up to {total.max():.3g}, too many to count exactly")
    is_large = total > np.maximum(_ALWAYS_EXPANDED, 2 * n_rows)
    designs = [field for field in DESIGNS if field in samples[0]]
    stays = is_large & ("counts" in supported_fields and not designs)
    forced = total[is_large & ~stays]
    if forced.max(initial=0) > _MAX_EXPANDED or forced.sum() > _MAX_EXPANDED_IN_ALL:
        why = f"with {designs[0]}, a call" if designs else "this call"
        raise ValueError(
            f"the counts add up to {forced.sum():,.0f}, but {why} needs a row for each observation "
            f"and makes at most {_MAX_EXPANDED:,} for a data set; the two-sample order tests and "
            "fit take any counts that come with no weights or design"
        )
    pairs = zip(kept, counts, strict=True)
    return [np.where(stays[:, None], keep, count).astype(int) for keep, count in pairs], stays


def _anywhere(flags: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    return np.logical_or.reduce([flat(flag, shape).any(axis=1) for flag in flags])


def _alike(traits: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The positions that share all their traits, in order of first appearance."""
    table = np.array(traits)
    if (table == table[:, :1]).all():
        return iter([np.arange(table.shape[1])])
    order = np.lexsort(table)
    starts = np.flatnonzero(np.diff(table[:, order]).any(axis=0)) + 1
    return iter(sorted(np.split(order, starts), key=lambda positions: positions[0]))


def _taken(
    rows: SampleRows,
    fields: Collection[str],
    shape: tuple[int, ...],
    at: np.ndarray,
    times: np.ndarray,
) -> dict[str, Any]:
    is_whole = (times == 1).all()
    taken = {}
    for field in fields:
        array = flat(rows[field], shape, 2 if field == "replicates" else 1)[at]
        if not is_whole:
            own = array.shape[2:]
            array = np.repeat(array.reshape(-1, *own), times.ravel(), 0).reshape(len(at), -1, *own)
        taken[field] = array
    return taken
