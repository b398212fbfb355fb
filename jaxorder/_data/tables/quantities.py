"""Columns of numbers or durations. Those that are read together share a decimal mark and a unit."""

import decimal
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._messages import quoted
from .. import columns
from ..columns import Column
from ..precision import EXACT_INTEGERS
from .frames import MissingCode, Reading, TableColumn, is_missing, key_of, objects, text_of
from .numerals import Duration, Numeral, duration, numeral

_BOUND = re.compile(r"(.+?) ?\+|> ?(.+)")
_BELOW = re.compile(r"(?:<=?|≤) ?(.*\d.*)")
_NON_DETECT = re.compile(
    r"n[./]?d|(not|non|un)[- ]?detect(s|ed|able)?|b(dl|lq|ql|ld|lod|loq)|"
    r"(< ?|below )(l?lo[dqr]|m?dl|[mp]?[qr]l|detection.*)"
)
# By far the most common cells, which show their own decimal mark. A few speak for the rest.
_PLAIN_DECIMAL = re.compile(r"-?\d{1,15}([.,])(?:\d{1,2}|\d{4,})", re.ASCII)
_WITNESSES = 50
_INFINITE = ("inf", "+inf", "infinity", "∞")


class Quantities(NamedTuple):
    numbers: Column
    marked: np.ndarray  # as in 460+ or >460, which say that the true value is larger
    below: np.ndarray  # as in <0.25, a non-detect: the true value is smaller


class _Found(NamedTuple):
    """What the distinct cells say. A cell that is in none of these is missing."""

    texts: dict[str, Numeral]
    plain: dict[Any, Any]
    durations: dict[Any, Duration]
    marked: set[str]
    below: set[str]


def read(given: Sequence[TableColumn], reading: Reading, open_ended: Any = ()) -> list[Quantities]:
    """The columns whose names are in `open_ended` may hold inf."""
    spared = {i: _spared(c.cells) for i, c in enumerate(given) if c.cells.dtype.kind in "OUT"}
    worded = [given[i].take(~is_spared) for i, is_spared in spared.items()]
    meanings, found = _meanings(worded, reading, open_ended)
    read_in = []
    for i, column in enumerate(given):
        marked = below = np.zeros(len(column.cells), bool)
        if i not in spared:
            numbers = columns.numbers_in(f"the column {quoted(column.name)}", column.cells)
        else:
            cells = column.cells.tolist()
            pairs = zip(cells, spared[i].tolist(), strict=True)
            numbers = _array(
                [float(c.replace(",", ".")) if s else meanings.get(c) for c, s in pairs]
            )
            if found.durations and not found.durations.keys().isdisjoint(cells):
                numbers = numbers._replace(is_duration=True)
            if found.marked:
                marked = np.array([cell in found.marked for cell in cells])
            if found.below:
                below = np.array([cell in found.below for cell in cells])
        read_in.append(Quantities(numbers, marked, below))
    return read_in


def values_of(column: TableColumn, reading: Reading) -> list[Any]:
    """Of cells that are all numbers, each with all its digits."""
    meanings, _ = _meanings([column], reading, ())
    return [meanings[cell] for cell in column.cells]


def _spared(cells: np.ndarray) -> np.ndarray:
    """The plain decimals that need no closer look, as others with their mark get one."""
    matches = (type(cell) is str and _PLAIN_DECIMAL.fullmatch(cell) for cell in cells.tolist())
    marks = np.fromiter((ord(match[1]) if match else 0 for match in matches), np.uint8, len(cells))
    for mark in b".,":
        marks[np.flatnonzero(marks == mark)[:_WITNESSES]] = 0
    return marks > 0


def _meanings(
    given: Sequence[TableColumn], reading: Reading, open_ended: Any
) -> tuple[dict, _Found]:
    found = _Found({}, {}, {}, set(), set())
    for column in given:
        _sort_cells(column, found, reading, column.name in open_ended)
    _require_one_unit(given, found.texts)
    meanings = found.plain | _seconds(given, found.durations, reading)
    mark = reading.decimal or _decimal_mark(given, found, reading)
    for text, either in found.texts.items():
        meanings[text] = value = getattr(either, mark)
        if value is None:
            raise _refusal(given, text, f"is not a number with a decimal {mark}, as others are")
        if math.isinf(value):
            raise _refusal(given, text, "is too large")
    return meanings, found


def _sort_cells(column: TableColumn, found: _Found, reading: Reading, is_open_ended: bool) -> None:
    """Read each distinct cell once, and refuse those that are neither quantities nor missing."""
    try:
        cells = dict.fromkeys(column.cells.tolist())
    except TypeError:
        raise ValueError(f"the column {quoted(column.name)} must hold one number a row") from None
    examples = {}
    for cell in cells:
        text = cell
        if isinstance(cell, str):
            if isinstance(cell, MissingCode):
                continue
            if not (number := numeral(cell)) and (bound := _BOUND.fullmatch(text := text_of(cell))):
                number = numeral(text := bound[1] or bound[2])
                found.marked.add(cell)
            elif not number and (bound := _BELOW.fullmatch(text)):
                number = numeral(text := bound[1])
                found.below.add(cell)
            if number:
                found.texts[cell] = number
                if number.point != 0:
                    examples["number"] = cell
                continue
        if is_open_ended and key_of(cell) in _INFINITE:
            found.plain[cell] = math.inf
        elif _is_finite(cell):
            found.plain[cell] = cell
            if cell:
                examples["number"] = cell
        elif is_missing(cell):
            continue
        elif length := duration(text):
            found.durations[cell] = length
            examples["duration"] = cell
        else:
            raise _no_number(column, cell, reading)
    if len(examples) == 2:
        plain, timed = examples["number"], examples["duration"]
        if 2 * sum(cell in found.durations for cell in cells) < len(cells):
            raise column.refusal(timed, f"{quoted(timed)} is a duration, among plain numbers")
        problem = f"{quoted(plain)} is a plain number, among durations such as {quoted(timed)}"
        raise column.refusal(plain, problem)


def _is_finite(cell: Any) -> bool:
    is_real = isinstance(cell, float | int | decimal.Decimal | numbers.Real | np.bool_)
    return is_real and not isinstance(cell, np.timedelta64) and math.isfinite(cell)


def _no_number(column: TableColumn, cell: Any, reading: Reading) -> ValueError:
    if _NON_DETECT.fullmatch(key_of(cell)):
        return column.refusal(
            cell,
            f"{quoted(cell)} is a non-detect, a value below a limit that the cell does not give; "
            "write the limit, as in <0.25, which fit takes as left-censored. Leaving non-detects "
            "out would bias the result upwards",
        )
    problem, position = f"{quoted(cell)} is not a finite number", column.position(cell)
    may_be_units = position == 0 and not re.search(r"\d|inf", key_of(cell))
    if may_be_units or position >= max(len(column.cells) - 5, 1):
        kind = "a note" if position else "units"
        problem += f"; if the row holds {kind}, {reading.removal(column.rows[position])}"
    return column.refusal(cell, problem)


def _array(values: list[Any]) -> Column:
    """In a type that keeps the digits of long integers, and tells of single precision."""
    array = np.array(values, float)
    missing = np.isnan(array)
    if set(map(type, values)) - {type(None)} == {np.float32}:
        return Column(array.astype(np.float32), missing)
    known = array[~missing]
    if EXACT_INTEGERS <= np.abs(known).max(initial=0) < np.inf and not np.any(known % 1):
        return Column(objects([int(value or 0) for value in values]), missing)
    return Column(array, missing)


def _seconds(given: Sequence[TableColumn], found: dict[Any, Duration], reading: Reading) -> dict:
    """1:02 is minutes and seconds beside 1:02:03. Alone, it starts with the unit asked for."""
    scale = 1
    if found and all(length.is_short for length in found.values()):
        if reading.unit not in ("hours", "minutes"):
            hours, minutes = (reading.setting("unit", unit) for unit in ("hours", "minutes"))
            problem = f"is hours and minutes with {hours}, and minutes and seconds with {minutes}"
            raise _refusal(given, next(iter(found)), f"{problem}; pass one of them")
        scale = 60 if reading.unit == "hours" else 1
    return {cell: length.seconds * scale for cell, length in found.items()}


def _require_one_unit(given: Sequence[TableColumn], texts: dict[str, Numeral]) -> None:
    """An amount may lack its currency, but 5 beside 5% could mean either."""
    example = {found.unit: text for text, found in texts.items() if found.point or found.comma}
    if "%" not in example:
        example.pop("", None)
    if len(example) > 1:
        first, second, *_ = example.values()
        raise _refusal(given, second, f"is not in the same unit as {quoted(first)}")


def _decimal_mark(given: Sequence[TableColumn], found: _Found, reading: Reading) -> str:
    texts, delimiter = found.texts, reading.delimiter
    points = sum(either.comma is None for either in texts.values())
    commas = sum(either.point is None for either in texts.values())
    if points or commas:
        return "point" if points >= commas else "comma"
    unclear = [text for text, either in texts.items() if either.point != either.comma]
    if not unclear:
        return "point"
    point, comma = (reading.setting("decimal", mark) for mark in ("point", "comma"))
    with_comma = [text for text in unclear if "." not in text]
    # 1.150 beside 450 is how thousands look: a program that pads decimals pads them all.
    is_mixed = len(unclear) < len(texts) or any(map(math.isfinite, found.plain.values()))
    is_padded = any(text_of(text).endswith("0") for text in unclear)
    if with_comma or delimiter == ";" or (is_mixed and (is_padded or delimiter not in (",", " "))):
        text = (with_comma or unclear)[0]
        readings = f"is {texts[text].point} with {point} and {texts[text].comma} with {comma}"
        raise _refusal(given, text, f"{readings}; pass one of them")
    if delimiter not in (",", " "):
        reading.caution(f"read the point in {quoted(unclear[0])} as decimal; if not, pass {comma}")
    return "point"


def _refusal(given: Sequence[TableColumn], text: str, problem: str) -> ValueError:
    column = next(column for column in given if text in set(column.cells.tolist()))
    return column.refusal(text, f"{quoted(text)} {problem}")
