"""The rows below the header that hold data. Each row left out gets a note."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from .._phrases import rows_phrase
from .._samples.cells import is_blank, is_missing, text_of
from .._samples.numerals import is_number
from . import grid, row_names
from .grid import Row
from .header import Header
from .messages import Refusal, note
from .request import Request

_UNIT = re.compile(r"[-\u2013%$€£¥]?|\(\D*\)|\[\D*\]")
_FOOTNOTE = re.compile(r"# |[*†`]|(source|notes?) ?:", re.IGNORECASE)


def data_rows(header: Header, request: Request) -> Iterator[Row]:
    rows = _without_footnotes(_below(header, request.skip_rows), header.row)
    if not header.grid.delimiter:
        return rows
    if row_names.are_there(header, request):
        rows = ((number, cells[1:]) for number, cells in rows)
    return _aligned(rows, len(header.cells), header.grid.delimiter)


def _below(header: Header, skipped: frozenset[int]) -> Iterator[Row]:
    above, empty, repeats, asked = [], [], [], []
    units: list[int] = []
    last = 0
    is_laid_out = header.grid.is_laid_out
    for number, cells in header.grid.rows():
        grid.require_rows_within_limit(number)
        if number in skipped:
            asked.append(number)
        elif is_laid_out and all(map(is_blank, cells)):
            if number > header.row:
                empty.append(number)
        elif number < header.row:
            above.append(number)
        elif number == header.row:
            continue
        elif cells == header.cells and not all(map(_is_numeric_name, header.matches)):
            repeats.append(number)
        elif is_laid_out and not last and not units and _are_units(cells):
            units.append(number)
        else:
            last = number
            yield number, cells
    if absent := skipped.difference(asked):
        raise Refusal(f"--skip-rows names row {min(absent)}, which the file does not have")
    for rows, why in (
        (above, "above the column names"),
        (units, "units, not data"),
        ([row for row in empty if row < last], "empty"),
        (repeats, "the column names again"),
    ):
        if rows:
            note(f"skipped {rows_phrase(rows)}: {why}")


def _is_numeric_name(name: str) -> bool:
    return not any(map(str.isalpha, name))


def _are_units(cells: Sequence[Any]) -> bool:
    """A lone dash is a missing value."""
    is_lone_gap = len(cells) == 1 and is_missing(cells[0])
    return not is_lone_gap and all(_UNIT.fullmatch(text_of(cell)) for cell in cells)


def _without_footnotes(rows: Iterator[Row], previous: int) -> Iterator[Row]:
    """Lone texts at the end, if marked as footnotes or set apart by an empty row."""
    held: list[Row] = []
    for number, cells in rows:
        is_apart, previous = bool(held) or number > previous + 1, number
        first = cells[0] if isinstance(cells[0], str) else ""
        if (is_apart or _FOOTNOTE.match(first)) and _is_lone_text(cells):
            held.append((number, cells))
        else:
            yield from held
            held.clear()
            yield number, cells
    if held:
        note(f"skipped {rows_phrase([number for number, _ in held])}: text below the table")


def _is_lone_text(cells: Sequence[Any]) -> bool:
    cell, *others = [cell for cell in cells if not is_blank(cell)] or [None]
    if others or not isinstance(cell, str) or is_missing(cell) or is_number(cell):
        return False
    # "12 hours" and "about 12" are observations gone wrong.
    return bool(_FOOTNOTE.match(cell)) or len(cell.split()) > 2 or not any(map(str.isdigit, cell))


def _aligned(rows: Iterator[Row], width: int, delimiter: str) -> Iterator[Row]:
    """Pad short rows, and refuse long ones: a delimiter within a cell shifts all that follow."""
    short, merged = [], []
    first_long, has_exact = 0, False
    for number, cells in rows:
        if len(cells) > width:
            first_long = first_long or number
        elif len(cells) < width:
            if delimiter == " ":
                raise Refusal(
                    f"row {number} has fewer cells than the {width} column names, and spaces do "
                    "not show which are empty; write NA in them"
                )
            short.append(number)
            cells = [*cells, *[""] * (width - len(cells))]
        else:
            has_exact = True
        # Empty cells past the last column are harmless only if every row has them.
        if first_long and (has_exact or not all(map(is_blank, cells[width:]))):
            raise Refusal(
                f"row {first_long if has_exact else number} has more cells than the {width} column "
                'names; put quotes around a cell that holds the delimiter, as in "1,234"'
                + ("" if has_exact else ", or pass --row-names if each row starts with its name")
            )
        if "\n" in "".join(cells):
            merged.append(number)
        yield number, cells
    if short:
        note(f"{rows_phrase(short)}: fewer cells than column names; read the last ones as empty")
    if merged:
        note(f"{rows_phrase(merged)}: a cell in quotes runs over several lines; read as one row")
