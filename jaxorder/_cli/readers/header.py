"""Find the header: the sheet or delimiter, and the row, that have the columns asked for.

The header may be one cell short, because R's `write.table` starts each row with a row name and
gives that column no heading.
"""

import contextlib
import re
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from ..._data.tables.frames import is_blank, is_missing, key_of, text_of
from ..._data.tables.numerals import is_number
from ..._messages import quoted, some, suggestion
from ..messages import Refusal, note, say
from .grid import Row, Sheet
from .request import Request
from .text import DELIMITERS

_NAMES_A_ROW = re.compile(
    r"|#|n[or]?|num(ber)?|i|(.*[\W_])?(id|index|name)|row|obs|case|unit|item|subject|patient|serial"
)
ROWS_SEARCHED = 200


class Header(NamedTuple):
    grid: Sheet
    row: int
    cells: Sequence[object]
    matches: dict[str, list[int]]  # the positions of each wanted column that it has
    below: Sequence[Row]  # the first rows after it

    @property
    def names(self) -> list[str]:
        return [text_of(cell) for cell in self.cells if not is_blank(cell)]

    @property
    def n_words(self) -> int:
        return sum(not is_number(name) for name in self.names)

    @property
    def n_overlong(self) -> int:
        if _may_have_row_names(self.grid, self.cells, self.below):
            return 0
        return sum(len(cells) > len(self.cells) for _, cells in self.below)

    @property
    def plausibility(self) -> int:
        """Rank the delimiter, from -1 for impossible. Spaces rank low, as titles have them too."""
        if self.grid.delimiter != " ":
            return 2 if self.matches or len(self.cells) > 1 else 0
        if len(self.cells) < 2 or any(set(name) & set(DELIMITERS) for name in self.names):
            return -1
        n_fitting = sum(len(cells) - len(self.cells) in (0, 1) for _, cells in self.below)
        return 1 if 2 * n_fitting > len(self.below) else -1


def find(grids: Sequence[Sheet], wanted: Sequence[str], skipped: frozenset[int]) -> Header:
    headers = [header for grid in grids if (header := _best_row(grid, wanted, skipped))]
    headers = [header for header in headers if header.plausibility >= 0]
    if not headers:
        next(grids[0].rows(), None)  # raises if the file cannot be read
        raise Refusal("the file is empty")
    best = max(headers, key=lambda h: (len(h.matches), h.plausibility, h.n_words, -h.n_overlong))
    if absent := [name for name in wanted if name not in best.matches]:
        raise Refusal(_no_column(absent[0], best))
    sheets = [h.grid.sheet for h in headers if h.grid.sheet and len(h.matches) == len(best.matches)]
    if len(sheets) > 1:
        listed = some(map(quoted, sheets))
        raise Refusal(f"the sheets {listed} all have these columns; choose one with --sheet")
    for name, positions in best.matches.items():
        if len(positions) > 1:
            raise Refusal(
                f"row {best.row} has {len(positions)} columns named {quoted(name)}; rename one"
            )
    return best


def _best_row(grid: Sheet, wanted: Sequence[str], skipped: frozenset[int]) -> Header | None:
    """Return the likeliest header among the sheet's first rows, or None if they are blank."""
    top: list[Row] = []
    with contextlib.suppress(Refusal):  # a wrong delimiter breaks the quoting
        for number, cells in islice(grid.rows(), ROWS_SEARCHED):
            if number not in skipped and not all(map(is_blank, cells)):
                top.append((number, cells))
    headers = []
    for i, (number, cells) in enumerate(top):
        matches = _matches(wanted, cells)
        if i and matches and all(map(is_number, matches)) and _is_data(top[i - 1][1], cells):
            continue  # columns named 1 and 2 must not be found among the data
        headers.append(Header(grid, number, cells, matches, top[i + 1 :]))
    # Short of all the names, a match says little: it may be a label among the data.
    complete = [header for header in headers if header.matches.keys() == set(wanted)]
    return max(complete or headers, key=lambda h: (h.plausibility >= 0, h.n_words), default=None)


def _is_data(above: Sequence[object], cells: Sequence[object]) -> bool:
    """Whether the row above is as full as this one, and so no title."""
    return sum(not is_blank(c) for c in above) >= sum(not is_blank(c) for c in cells)


def _matches(wanted: Sequence[str], cells: Sequence[object]) -> dict[str, list[int]]:
    """Return the positions of the cells that match each name: exactly if any does, else loosely."""
    matches: dict[str, list[int]] = {}
    for form in (key_of, text_of):
        forms = list(map(form, cells))
        for name in wanted:
            if (target := form(name)) and target in forms:
                matches[name] = [i for i, found in enumerate(forms) if found == target]
    return {name: matches[name] for name in wanted if name in matches}


def _no_column(name: str, header: Header) -> str:
    where = f" in the sheet {quoted(header.grid.sheet)}" if header.grid.sheet else ""
    message = f"there is no column {quoted(name)}{where}{suggestion(name, header.names)}"
    message += f"; the columns are {some(map(quoted, header.names), 50)}"
    if all(map(is_number, header.names)):
        return f"{message}. If these are data, add a row of column names above them"
    if header.grid.encoding_guessed and not "".join(header.names).isascii():
        return f"{message}. If they look wrong, set --encoding"
    return message


def _may_have_row_names(grid: Sheet, names: Sequence[object], below: Sequence[Row]) -> bool:
    """Whether each row has one cell more than the header, and the first cells could name them."""
    rows = _without_notes(below)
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
        return len(rows) > 3 and _are_consecutive(first)
    return all(int(a) < int(b) for a, b in pairwise(first))


def has_row_names(header: Header, request: Request) -> bool:
    if request.row_names is not None:
        return request.row_names
    if not _may_have_row_names(header.grid, header.cells, header.below):
        return False
    rows = _without_notes(header.below)
    found = not all(is_blank(cells[-1]) for cells in rows) or _rather_than_a_closing_delimiter(
        header, rows, request
    )
    if found:
        note(
            "the column names are one short, so read the first cell of each row as its name, as R "
            "writes it; if not, pass --no-row-names"
        )
    return found


def _rather_than_a_closing_delimiter(header: Header, rows: list, request: Request) -> bool:
    """Return whether rows that end in an extra, empty cell start with row names.

    Either they do and the last column is empty, or each line merely ends with a delimiter.
    """
    numeric = [header.matches[name][0] for name in request.value_columns]
    as_is, shifted = (all(_are_numbers(rows, i + shift) for i in numeric) for shift in (0, 1))
    wants_last = [len(header.cells) - 1] in header.matches.values()
    if not shifted or wants_last or _NAMES_A_ROW.fullmatch(key_of(header.cells[0])):
        return False
    first = [cells[0].strip() for cells in rows]
    is_counted = len(rows) > 2 and _are_consecutive(first)
    if not as_is or header.grid.is_quoted_like_r or (is_counted and [0] in header.matches.values()):
        return True
    say(
        "warning",
        f"each row ends in an empty cell that has no column name; read {quoted(first[0])} as the "
        f"first {quoted(header.cells[0])}. If it is the row's name, as R writes it, pass "
        "--row-names, and if not, --no-row-names",
    )
    return False


def _without_notes(rows: Sequence[Row]) -> list[Sequence[str]]:
    return [cells for _, cells in rows if len(cells) > 1]


def _are_consecutive(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _are_numbers(rows: list, position: int) -> bool:
    cells = [cells[position] for cells in rows if not is_missing(cells[position])]
    return bool(cells) and all(re.search(r"^\W*\d", cell) for cell in cells)
