"""R's write.table starts each row with its name, and gives that column no name of its own."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from .._phrases import quoted
from .._samples.cells import is_blank, is_missing, key_of
from .._samples.numerals import is_number
from .grid import Grid, Row
from .messages import note, say
from .request import Request

if TYPE_CHECKING:
    from .header import Header

_NAMES_A_ROW = re.compile(
    r"|#|n[or]?|num(ber)?|i|(.*[\W_])?(id|index|name)|row|obs|case|unit|item|subject|patient|serial"
)


def are_possible(grid: Grid, names: Sequence[Any], below: Sequence[Row]) -> bool:
    """Whether each row has one cell more than the header, and the first cells could name them."""
    rows = _full(below)
    if not grid.delimiter or not rows or any(len(cells) != len(names) + 1 for cells in rows):
        return False
    first = [cells[0].strip() for cells in rows]
    if "" in first or len(set(first)) < len(first):
        return False
    if grid.is_quoted_like_r or not any(map(is_number, first)):
        return True
    if not all(cell.isascii() and cell.isdigit() for cell in first):
        return False
    if grid.delimiter != "," or not any(cells[-1] for cells in rows):
        return True
    # 1,5 and 2,25 may be numbers that their own comma has split.
    if all(cells[1].isdigit() and cells[-1] for cells in rows):
        return len(rows) > 3 and _count_rows(first)
    return all(int(a) < int(b) for a, b in pairwise(first))


def are_there(header: "Header", request: Request) -> bool:
    if request.row_names is not None:
        return request.row_names
    if not are_possible(header.grid, header.cells, header.below):
        return False
    rows = _full(header.below)
    found = not all(is_blank(cells[-1]) for cells in rows) or _rather_than_a_closing_delimiter(
        header, rows, request
    )
    if found:
        note(
            "the column names are one short, so read the first cell of each row as its name, as R "
            "writes it; if not, pass --no-row-names"
        )
    return found


def _rather_than_a_closing_delimiter(header: "Header", rows: list, request: Request) -> bool:
    """Where each row ends in an empty cell: either the last column is empty, or there is none."""
    numeric = [header.matches[name][0] for name in request.value_columns]
    as_is, shifted = (all(_are_numbers(rows, i + shift) for i in numeric) for shift in (0, 1))
    wants_last = [len(header.cells) - 1] in header.matches.values()
    if not shifted or wants_last or _NAMES_A_ROW.fullmatch(key_of(header.cells[0])):
        return False
    first = [cells[0].strip() for cells in rows]
    is_counted = len(rows) > 2 and _count_rows(first)
    if not as_is or header.grid.is_quoted_like_r or (is_counted and [0] in header.matches.values()):
        return True
    say(
        "warning",
        f"each row ends in an empty cell that has no column name; read {quoted(first[0])} as the "
        f"first {quoted(header.cells[0])}. If it is the row's name, as R writes it, pass "
        "--row-names, and if not, --no-row-names",
    )
    return False


def _full(rows: Sequence[Row]) -> list[Sequence[Any]]:
    """Without notes."""
    return [cells for _, cells in rows if len(cells) > 1]


def _count_rows(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _are_numbers(rows: list, position: int) -> bool:
    cells = [cells[position] for cells in rows if not is_missing(cells[position])]
    return bool(cells) and all(re.search(r"^\W*\d", cell) for cell in cells)
