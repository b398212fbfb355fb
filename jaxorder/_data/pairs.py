"""Which rows of paired samples belong together: by their labels, or else by their order."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._messages import keyword, warn
from . import columns, surveys
from .columns import Column
from .rows import LABEL_NOUNS, LABELS, SampleRows, flat, require_aligned

BY_ROW_ORDER = "row order"

# Values that could stand in this many orders are not found sorted by chance.
_MANY_ORDERS = 10_000


def match(samples: list[SampleRows], shape: tuple[int, ...]) -> str:
    """Rearrange the samples so that row i of each is one pair, and say what matched them."""
    first, *others = samples
    if "pairs" in first:
        _match_labels(samples, shape)
        return "their labels"
    if all("tasks" in s and "clusters" in s and not _has_repeats(s, shape) for s in samples):
        _match_labels(samples, shape)
        return "task and cluster"
    if _match_index(samples, shape):
        return "the table's index"
    for other in others:
        _require_same_rows(first, other)
    if "counts" not in first and not _are_one_table(samples):
        tasks = first.columns.get("tasks")
        values = {rows.argument: rows["values"] for rows in samples}
        warn_if_sorted(values, None if tasks is None else tasks.values)
    return BY_ROW_ORDER


def warn_if_sorted(samples: dict[str, np.ndarray], tasks: np.ndarray | None = None) -> None:
    """Warn if every sample is sorted: pairing by rank hides the noise of the differences."""
    if all(_is_sorted(values, tasks) for values in samples.values()):
        warn(
            f"{' and '.join(samples)} are paired by row order, and each is sorted by value. If "
            "they were sorted apart, the pairs are wrong and p-values are far too small; give "
            "each row's label in pairs"
        )


def lost_pairs(labels: Sequence[Column], lost_rows: np.ndarray) -> np.ndarray:
    """Flag each row of a table that has the same labels as one of the rows at `lost_rows`."""
    keys = np.zeros(len(labels[0].values), np.int64)
    for column in labels:
        codes = columns.labels_in("pairs", column.values).values
        keys = np.unique(keys * len(keys) + codes, return_inverse=True)[1]
    return np.isin(keys, keys[lost_rows]) & ~np.any([c.missing for c in labels], axis=0)


def _match_index(samples: list[SampleRows], shape: tuple[int, ...]) -> bool:
    """Match the rows by the pandas index of their table, if the samples share its labels."""
    indexes = [rows.sample._index for rows in samples]
    if any(index is None for index in indexes) or _are_one_table(samples):
        return False
    first, *others = indexes
    if all(first.equals(other) for other in others):
        return bool(first.is_unique) and not _is_row_numbers(first)
    if not any(first.isin(other).any() for other in others):
        return False
    if all(map(_is_row_numbers, indexes)):
        # Such numbers may be left over from concatenating frames, so they must match one to one.
        if not all(i.is_unique and len(i) == len(first) and i.isin(first).all() for i in indexes):
            return False
        if not all(_is_sorted(rows["values"], None) for rows in samples):
            warn(
                "the rows are paired by the table's unnamed index, which differs from their "
                "order; name the labels in pairs, or reset the index to pair by row order"
            )
    for rows, index in zip(samples, indexes, strict=True):
        rows.columns["pairs"] = columns.labels_in("the index", index.to_numpy())
        rows.refuse(rows.columns["pairs"].missing, "missing label", " in the table's index")
    _match_labels(samples, shape, ". The labels are the table's index; name others in pairs")
    return True


def _is_row_numbers(index: Any) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _are_one_table(samples: list[SampleRows]) -> bool:
    """Whether the samples are columns of one wide table, whose rows are pairs in any order."""
    table = samples[0].sample._wide_table
    return table is not None and all(rows.sample._wide_table is table for rows in samples)


def _match_labels(samples: list[SampleRows], shape: tuple[int, ...], remark: str = "") -> None:
    """Reorder the rows so that equal labels line up, and refuse repeated or unmatched labels.

    A pair's label need only be unique within its task, stratum and cluster. `remark` ends errors.
    """
    codes = _pair_codes(samples, shape)
    kept = [flat(rows.keep, shape) for rows in samples]
    n_sets, n_pairs = len(codes[0]), max(max(code.max(initial=0) for code in codes) + 1, 1)
    sources = []  # for each sample, the row of each (data set, pair), or -1
    for rows, code, keep in zip(samples, codes, kept, strict=True):
        for data_set, pair in np.argwhere(surveys.tally(code, keep, n_pairs) > 1)[:1]:
            at = np.flatnonzero((code[data_set] == pair) & keep[data_set])
            raise ValueError(
                rows.argument
                + f" has {len(at):,} rows of {_named(rows, shape, data_set, at[0])}, but a pair "
                f"has one row in each sample{remark}"
            )
        source = np.full((n_sets, n_pairs), -1)
        for is_taken in (code >= 0, keep):  # a row that counts replaces one that was dropped
            source[np.nonzero(is_taken)[0], code[is_taken]] = np.nonzero(is_taken)[1]
        sources.append(source)
    for rows, code, keep in zip(samples, codes, kept, strict=True):
        for other, source in zip(samples, sources, strict=True):
            is_alone = keep & (np.take_along_axis(source, code, 1) < 0)
            for data_set, row in np.argwhere(is_alone)[:1]:
                count = np.count_nonzero(is_alone[data_set])
                more = f", nor of {count - 1:,} more" if count > 1 else ""
                raise ValueError(
                    other.argument
                    + f" has no row of {_named(rows, shape, data_set, row)}{more}, which "
                    + rows.argument
                    + f" has; keep only the pairs that are complete{remark}"
                )
    if not all(np.array_equal(code, codes[0]) for code in codes):
        if any("serial" in rows for rows in samples):
            raise ValueError(
                "paired series must list their pairs in the same order, that of time; sort the "
                f"rows by time{remark}"
            )
        for rows, source in zip(samples, sources, strict=True):
            _rearrange(rows, source, shape)
    for rows in samples:
        rows.columns.pop("pairs", None)


def _pair_codes(samples: list[SampleRows], shape: tuple[int, ...]) -> list[np.ndarray]:
    """Code each sample's pairs in common, as (data sets, rows); -1 marks a missing label."""
    codes = np.zeros(1, np.int64)
    for field in LABELS:
        if all(field in rows for rows in samples):
            labels, names = surveys.pooled([rows.columns[field] for rows in samples], shape)
            codes = surveys.ranks(codes * len(names) + labels, (codes >= 0) & (labels >= 0))[0]
    return np.split(codes, np.cumsum([rows.keep.shape[-1] for rows in samples])[:-1], axis=1)


def _has_repeats(rows: SampleRows, shape: tuple[int, ...]) -> bool:
    (codes,) = _pair_codes([rows], shape)
    return bool((surveys.tally(codes, flat(rows.keep, shape), codes.shape[1]) > 1).any())


def _named(rows: SampleRows, shape: tuple[int, ...], data_set: int, row: int) -> str:
    """Describe a row by its labels, as in "the pair 3 in the task 'a'"."""

    def label(field: str) -> Hashable:
        found = rows.columns[field].labels[flat(rows[field], shape)[data_set, row]]
        return str(found) if isinstance(found, np.datetime64) else found

    return " in ".join(f"the {LABEL_NOUNS[f]} {label(f)!r}" for f in LABELS[::-1] if f in rows)


def _rearrange(rows: SampleRows, source: np.ndarray, shape: tuple[int, ...]) -> None:
    """Take the rows at `source`, of shape (data sets, pairs). Where it is -1, no row is kept."""

    def taken(array: np.ndarray, n_axes: int = 1) -> np.ndarray:
        moved = flat(array, shape, n_axes)[np.arange(len(source))[:, None], source]
        return moved.reshape(*shape, *moved.shape[1:])

    is_present = (source >= 0).reshape(*shape, -1)
    for field, column in rows.columns.items():
        values = taken(column.values, 2 if field == "replicates" else 1)
        rows.columns[field] = column._replace(
            values=values, missing=taken(column.missing) | ~is_present
        )
    rows.keep = taken(rows.keep) & is_present
    rows.source = source.reshape(*shape, -1)


def _require_same_rows(first: SampleRows, other: SampleRows) -> None:
    """Refuse to pair by row order if the lengths, the indexes or the dropped rows differ."""
    names = first.argument, other.argument
    given = first.sample.values, other.sample.values
    require_aligned(names, given, (first.columns["values"], other.columns["values"]))
    kept = first.sample._rows, other.sample._rows
    if kept[0] is not None and kept[1] is not None and not np.array_equal(kept[0], kept[1]):
        raise ValueError(
            names[0]
            + " and "
            + names[1]
            + " are paired row by row, but lost different rows of their "
            "table; pass " + keyword("nan_policy", "omit") + " to the test instead of to samples"
        )


def _is_sorted(values: np.ndarray, tasks: np.ndarray | None) -> bool:
    """Whether the first data set rises, or falls, within each task, and hardly by chance."""
    values = values[(0,) * (values.ndim - 1)]
    is_known = values == values
    values = values[is_known]
    in_task = np.ones(max(len(values) - 1, 0), bool)
    if tasks is not None:
        in_task = np.diff(tasks[(0,) * (tasks.ndim - 1)][is_known]) == 0
    rises, falls = (values[1:] > values[:-1]) & in_task, (values[1:] < values[:-1]) & in_task
    if rises.any() == falls.any():
        return False
    log_orders = _log_permutations(~in_task) - _log_permutations(~in_task | rises | falls)
    return log_orders >= math.log(_MANY_ORDERS)


def _log_permutations(is_cut: np.ndarray) -> float:
    """Return the log of the number of permutations within blocks that end where `is_cut`."""
    sizes = np.diff(np.flatnonzero(np.r_[True, is_cut, True]))
    return sum(math.lgamma(size + 1) for size in sizes[sizes > 1].tolist())
