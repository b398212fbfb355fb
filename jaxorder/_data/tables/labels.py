"""A column of labels: which cells are one group, which are missing, and the groups' order."""

import datetime
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._messages import quoted, rows_phrase, some
from ..columns import Column, coded, counted, first_of_each
from . import quantities
from .frames import (
    Coded,
    MissingCode,
    Reading,
    TableColumn,
    is_blank,
    is_missing,
    key_of,
    labelled,
    objects,
    text_of,
)
from .numerals import is_number, number_or_key
from .ordering import among_amounts, natural_order, versions

BY_CATEGORY = "the category's order"


class Group(NamedTuple):
    key: Hashable  # its commonest cell
    positions: np.ndarray


class Grouping(NamedTuple):
    groups: dict[str, Group]  # by their labels as text, in order
    order_source: str


def grouping(column: TableColumn, typed: Sequence[Any], reading: Reading) -> Grouping:
    """All the groups of a column. Those that the user `typed` have that spelling."""
    codes, missing, cells, _ = column.distinct()
    cells = _told_apart(cells)
    named = set(map(text_of, typed))
    present, which = coded(codes[~missing])
    first, counts = np.flatnonzero(~missing)[first_of_each(which, len(present))], np.bincount(which)
    seen = [i for i in np.argsort(first) if _is_label(cells[present[i]], named)]
    distinct = TableColumn(
        column.name, objects([cells[i] for i in present[seen]]), column.rows[first[seen]]
    )
    labels, numbers = _spellings(distinct, counts[seen].tolist(), named, reading)
    keys: dict[str, Hashable] = {}
    for i in np.argsort(-counts[seen], kind="stable"):
        keys.setdefault(labels[i], distinct.cells[i])
    order, source = _order(column, dict(zip(distinct.cells, labels, strict=True)), numbers, reading)
    if source == reading.unsorted and not typed and (strays := among_amounts(order)):
        reading.warn(
            f"in the column {quoted(column.name)}, {some(map(quoted, strays))} has no place among "
            f"the amounts, so the groups stand {source}: {some(map(quoted, order))}; if their "
            f"order matters, list them in {reading.order_keyword}"
        )
    rank = {label: i for i, label in enumerate(order)}
    group_of = np.full(len(cells), -1)
    group_of[present[seen]] = [rank[label] for label in labels]
    # A narrow type is sorted by radix.
    groups = np.where(missing, -1, group_of[codes]).astype(np.min_scalar_type(-len(order) - 1))
    ends = np.cumsum(np.bincount(groups + 1, minlength=len(order) + 1))
    unlabelled, *positions = np.split(np.argsort(groups, kind="stable"), ends[:-1])
    if not order:
        raise ValueError(f"the column {quoted(column.name)} is empty")
    leave_out(column, unlabelled, reading, as_label=True)
    are_initials = all(re.fullmatch("[A-Z]{2}", label) for label in order)
    count = list(map(text_of, column.cells[unlabelled])).count("NA") if are_initials else 0
    if count and reading.missing is None:  # NA is also Namibia, and North America.
        reading.warn(
            f"in the column {quoted(column.name)}, took 'NA' in {counted(count, 'row')} for "
            f"missing; if it is a group, list the groups in {reading.order_keyword}"
        )
    pairs = zip(order, positions, strict=True)
    return Grouping({label: Group(keys[label], at) for label, at in pairs}, source)


def chosen(
    column: TableColumn, typed: Sequence[Any], found: Grouping, reading: Reading
) -> Grouping:
    """The groups that the user lists, in that order; all of them if none are listed."""
    if not typed:
        return found
    where = f"the column {quoted(column.name)}"
    codes = {float(g.key): label for label, g in found.groups.items() if isinstance(g.key, Coded)}
    labels = [matching(name, list(found.groups), where, codes) for name in typed]
    if len(set(labels)) < len(labels):
        raise ValueError(f"the group {quoted(max(labels, key=labels.count))} is given twice")
    if others := [label for label in found.groups if label not in labels]:
        at = np.sort(np.concatenate([found.groups[label].positions for label in others]))
        listed = some(map(quoted, others), 5)
        reading.note(f"left out {rows_phrase(column.rows[at])} with {column.name} = {listed}")
    return Grouping({label: found.groups[label] for label in labels}, "as given")


def matching(typed: Any, labels: Sequence[str], where: str, codes: Any = ()) -> str:
    """The label that the user means. `codes` are the labels by the numbers that stand for them."""
    for form in (text_of, key_of, number_or_key):
        if found := [label for label in labels if form(label) == form(typed)]:
            return found[0]
    if number_or_key(typed) in codes:
        return codes[number_or_key(typed)]
    raise ValueError(f"{where} has no group {quoted(typed)}; it has {some(map(quoted, labels))}")


def identifiers(column: TableColumn) -> Column:
    """Labels of strata, clusters or tasks. Letter case tells these apart, as they may be codes."""
    found = column.distinct()
    if column.cells.dtype.kind in "biuf":
        return found
    is_gap = np.array([is_missing(cell) for cell in found.labels])
    labels = [_identifier(cell) if isinstance(cell, str) else cell for cell in found.labels]
    return Column(found.values, found.missing | is_gap[found.values], labels)


def leave_out(
    column: TableColumn, at: np.ndarray, reading: Reading, as_label: bool = False
) -> None:
    """Refuse the missing cells at these positions, unless the user lets their rows be dropped."""
    if not len(at):
        return
    rows, cell = rows_phrase(column.rows[at]), column.cells[at[0]]
    if reading.omit:
        words = Counter(text_of(cell) for cell in column.cells[at] if isinstance(cell, str))
        listed = some((f"{n:,} with {quoted(word)}" for word, n in words.items() if word), 5)
        subject = f"{rows} with no value for {quoted(column.name)}"
        return reading.note(f"left out {subject}{listed and ': '}{listed}")
    is_word = not is_blank(text_of(cell))
    what = f"{quoted(cell)} is missing" if is_word else "the cell is empty or holds an error"
    message = (
        f"{column.place(at[0])}: {what}{f', in {rows}' if len(at) > 1 else ''}; fill it in, or "
        f"leave such rows out with {reading.setting('nan_policy', 'omit')}"
    )
    if as_label and is_word and not (isinstance(cell, MissingCode) and reading.missing):
        message += f". If it is a group, list the groups in {reading.order_keyword}"
    raise ValueError(message)


def _told_apart(cells: Sequence[Any]) -> Sequence[Any]:
    """Add its code to each value label that another of these distinct cells shares."""
    if not any(isinstance(cell, Coded) for cell in cells):
        return cells
    uses = Counter(map(number_or_key, cells))
    return [
        labelled(cell, f"{cell} ({text_of(float(cell))})")
        if isinstance(cell, Coded) and uses[number_or_key(cell)] > 1
        else cell
        for cell in cells
    ]


def _is_label(cell: Any, named: set[str]) -> bool:
    return text_of(cell) in named or not is_missing(cell)


def _identifier(cell: str) -> Hashable:
    text = text_of(cell)
    is_whole = text.isascii() and text.isdigit() and len(text) < 19 and str(int(text)) == text
    return int(text) if is_whole else text


def _spellings(
    distinct: TableColumn, counts: list[int], named: set[str], reading: Reading
) -> tuple[list[str], dict[str, Any]]:
    """The label of each cell; and the value of each label, if all are numbers.

    1 and 1.0 are one group, and so are Low and low, unless the user types both.
    """
    texts = [text_of(cell) for cell in distinct.cells]
    if any(isinstance(cell, str) for cell in distinct.cells) and versions(texts):
        return texts, {}
    is_numeric = all(map(is_number, texts))
    keys = (
        quantities.values_of(distinct, reading) if is_numeric else list(map(number_or_key, texts))
    )
    typed = Counter(map(number_or_key, named))
    usual: dict[Hashable, str] = {}
    for i in sorted(range(len(texts)), key=counts.__getitem__, reverse=True):
        usual.setdefault(keys[i], texts[i])
    labels, changed = [], {}
    for cell, text, key in zip(distinct.cells, texts, keys, strict=True):
        if typed[number_or_key(text)] > 1:
            labels.append(text)
            continue
        labels.append(text_of(key) if is_numeric and not isinstance(cell, Coded) else usual[key])
        if text == usual[key]:
            continue
        # 0.50 is 0.5, but 3.10 may well follow 3.9.
        if not isinstance(key, str) and key * 4 % 1 and text.rstrip("0") == usual[key].rstrip("0"):  # type: ignore[operator]
            raise distinct.refusal(
                cell,
                f"{quoted(text)} and {quoted(usual[key])} are one number but may be two groups; "
                f"spell them alike, or list both in {reading.order_keyword}",
            )
        if not is_numeric or text.rstrip("0.,") != usual[key].rstrip("0.,"):
            changed[text] = usual[key]
    if changed:
        pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in changed.items())
        reading.caution(
            f"in the column {quoted(distinct.name)}, read {some(pairs, 5)}; to keep them apart, "
            f"list both in {reading.order_keyword}"
        )
    return labels, dict(zip(labels, keys, strict=True)) if is_numeric else {}


def _order(
    column: TableColumn, label_of: dict[Any, str], numbers: dict[str, Any], reading: Reading
) -> tuple[list[str], str]:
    labels = list(dict.fromkeys(label_of.values()))
    listed = list(dict.fromkeys(label_of[cell] for cell in column.categories if cell in label_of))
    if len(listed) == len(labels):
        return listed, BY_CATEGORY
    if numbers:
        return sorted(labels, key=numbers.__getitem__), "by number"
    kinds = set(map(type, label_of))
    if any(isinstance(cell, Coded) for cell in label_of) and kinds <= {
        Coded,
        float,
        int,
        np.float32,
    }:
        return list(dict.fromkeys(label_of[cell] for cell in sorted(label_of))), BY_CATEGORY
    ordered = bool | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64
    if len(kinds) == 1 and issubclass(kinds.pop(), ordered):
        return list(dict.fromkeys(label_of[cell] for cell in sorted(label_of))), "by value"
    return natural_order(labels) or (labels, reading.unsorted)
