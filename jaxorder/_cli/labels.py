"""Columns of words: the groups of a long table, and events."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from . import quantities
from .cells import is_blank, is_missing, key_of, text_of
from .messages import Refusal, note, quoted, some
from .numerals import is_number, numeral
from .table import Column, Table

_YES = ["yes", "y", "true", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "sim", "verdadero"]
_NO = ["no", "n", "false", "nein", "falsch", "non", "faux", "não", "falso"]
_FAILED = ["failed", "failure", "fail", "dead", "died", "event"]
_CENSORED = ["censored", "suspended", "suspension", "alive", "running"]
_ANSWERS = dict.fromkeys([1, *_YES], True) | dict.fromkeys([0, *_NO], False)
_OUTCOMES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_CENSORED, False)
_CENSORING_FLAG = re.compile(r"(is.?|right.?)?(censored|suspended)")
_RANGE = re.compile(r"([<>≤≥]?)=? ?(\d+(?:\.\d+)?) ?(?:\+|(?:[-\u2013]|to) ?\d+(?:\.\d+)?)?")


@dataclass(frozen=True)
class Grouping:
    groups: dict[str, list[int]]  # the positions of each label, in order
    unlabelled: list[int]
    order: str  # where the order comes from, in words


def grouping(column: Column, table: Table, mark: str | None, typed: Sequence[str]) -> Grouping:
    """All the groups of a column. Those that the user `typed` have that spelling."""
    counts = Counter(column.cells)
    named = set(map(text_of, typed))
    cells = [c for c in counts if text_of(c) in named or not is_missing(c)]
    if table.encoding_guessed:
        _check_letters(column, cells)
    keys = _numeric_keys(column, cells, mark, table.delimiter) if cells else {}
    if keys:
        label_of = {cell: text_of(key) for cell, key in keys.items()}
        order: dict[str, Any] = {text_of(key): key for key in keys.values()}
    else:
        label_of = _spellings(column.name, {cell: counts[cell] for cell in cells}, typed)
        order = _range_starts(list(label_of.values()))
    labels = sorted(order, key=order.__getitem__) if order else label_of.values()
    groups: dict[str, list[int]] = {label: [] for label in labels}
    unlabelled: list[int] = []
    for position, cell in enumerate(column.cells):
        (groups[label_of[cell]] if cell in label_of else unlabelled).append(position)
    return Grouping(groups, unlabelled, "by number" if order else "as in the file")


def matching(typed: str, labels: Sequence[str], where: str) -> str:
    """The label that the user means."""
    for form in (text_of, key_of, _number_or_key):
        if found := [label for label in labels if form(label) == form(typed)]:
            return found[0]
    raise Refusal(f"{where} has no group {quoted(typed)}; it has {some(map(quoted, labels))}")


def events(column: Column) -> list[bool | None]:
    """True where the failure was seen, and None where the cell is missing."""
    meanings: dict[Any, bool | None] = {}
    keys = {cell: _number_or_key(cell) for cell in dict.fromkeys(column.cells)}
    codes: dict[Any, bool] = {**_ANSWERS, **_OUTCOMES}
    if "t" in keys.values():  # without T, F may as well stand for a failure
        codes["f"] = False
    for cell, key in keys.items():
        if key not in codes and not is_missing(cell):
            advice = ". R codes these as 2 and 1; subtract 1" if key == 2 else ""
            raise column.refusal(
                cell,
                f"{quoted(cell)} is not an event; write 1, yes or true for a failure, and 0, no or "
                f"false for a censored time{advice}",
            )
        meanings[cell] = codes.get(key)
    if _CENSORING_FLAG.match(key_of(column.name)) and not _OUTCOMES.keys() & keys.values():
        raise Refusal(
            f"--event takes 1 or yes for a failure, and the name {quoted(column.name)} suggests "
            "the opposite; flip the values if so, and rename the column"
        )
    if key_of(column.name) in ("cens", "censor", "censoring"):  # coded either way in practice
        note(f"read 1, yes and true in {quoted(column.name)} as failures, not as censored times")
    return [meanings.get(cell) for cell in column.cells]


def missing_refusal(column: Column, position: int) -> Refusal:
    cell = column.cells[position]
    what = "the cell is empty or holds an error" if is_blank(cell) else f"{quoted(cell)} is missing"
    return Refusal(
        f"row {column.rows[position]}, column {quoted(column.name)}: {what}; fill it in, or leave "
        "such rows out with --nan-policy omit"
    )


def _number_or_key(cell: Any) -> Hashable:
    found = numeral(text_of(cell))
    if found is None:
        return key_of(cell)
    return found.comma if found.point is None else found.point


def _numeric_keys(
    column: Column, cells: list[Any], mark: str | None, delimiter: str | None
) -> dict[Any, Any]:
    """The value of each label, if all are numbers: 1 and 1.0 are one group."""
    if not all(map(is_number, cells)):
        return {}
    first_row = dict(zip(reversed(column.cells), reversed(column.rows), strict=True))
    distinct = Column(column.name, cells, [first_row[cell] for cell in cells])
    (values,) = quantities.read([distinct], mark, delimiter)
    return dict(zip(cells, values, strict=True))


def _spellings(name: str, counts: dict[Any, int], typed: Sequence[str]) -> dict[Any, str]:
    """One spelling for each group, unless the user tells apart such labels as AA and Aa."""
    typed_keys = Counter(map(key_of, set(map(text_of, typed))))
    usual: dict[Hashable, str] = {}
    for cell in sorted(counts, key=counts.__getitem__, reverse=True):
        usual.setdefault(_number_or_key(cell), text_of(cell))
    labels = {
        cell: text_of(cell) if typed_keys[key_of(cell)] > 1 else usual[_number_or_key(cell)]
        for cell in counts
    }
    if changed := {text_of(c): label for c, label in labels.items() if text_of(c) != label}:
        pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in changed.items())
        note(f"in the column {quoted(name)}, read {some(pairs, 5)}")
    return labels


def _range_starts(labels: list[str]) -> dict[str, tuple[float, int]]:
    """Where each label starts, if all are ranges such as <20, 20-34 and 35+."""
    starts = {}
    for label in labels:
        if not (match := _RANGE.fullmatch(label)):
            return {}
        starts[label] = float(match[2]), {"<": -1, "≤": -1, ">": 1}.get(match[1], 0)
    return starts if len(set(starts.values())) == len(starts) else {}


def _check_letters(column: Column, cells: list[Any]) -> None:
    """Western text has a few accents. Another script, read as Western, has little else."""
    accented = [cell for cell in cells if not cell.isascii() and not is_number(cell)]
    for cell in accented:
        if 2 * sum(not letter.isascii() for letter in cell) > len(cell):
            raise column.refusal(
                cell,
                f"the file is not UTF-8, and {quoted(cell)} is not Western text; name the code "
                "page with --encoding, such as cp1251, gbk, cp932 or cp949",
            )
    if accented:
        note(f"the file is not UTF-8; if {quoted(accented[0])} looks wrong, set --encoding")
