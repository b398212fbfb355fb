"""Finding the header: the sheet or delimiter, and the row, that have the columns asked for."""

import contextlib
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from .._phrases import quoted, some, suggestion
from .._samples.cells import is_blank, key_of, text_of
from .._samples.numerals import is_number
from . import row_names
from .delimited import DELIMITERS
from .grid import Grid, Row
from .messages import Refusal

_ROWS_SEARCHED = 200


class Header(NamedTuple):
    grid: Grid
    row: int
    cells: Sequence[Any]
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
        if row_names.are_possible(self.grid, self.cells, self.below):
            return 0
        return sum(len(cells) > len(self.cells) for _, cells in self.below)

    @property
    def plausibility(self) -> int:
        """Spaces part cells only where nothing else does, as names and titles have them too."""
        if self.grid.delimiter != " ":
            return 2 if self.matches or len(self.cells) > 1 else 0
        n_fitting = sum(len(cells) - len(self.cells) in (0, 1) for _, cells in self.below)
        is_alone = not any(set(name) & set(DELIMITERS) for name in self.names)
        return 1 if is_alone and len(self.cells) > 1 and 2 * n_fitting > len(self.below) else -1


def find(grids: Sequence[Grid], wanted: Sequence[str], skipped: frozenset[int]) -> Header:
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


def _best_row(grid: Grid, wanted: Sequence[str], skipped: frozenset[int]) -> Header | None:
    top: list[Row] = []
    with contextlib.suppress(Refusal):  # a wrong delimiter breaks the quoting
        for number, cells in islice(grid.rows(), _ROWS_SEARCHED):
            if number not in skipped and not all(map(is_blank, cells)):
                top.append((number, cells))
    headers = []
    for i, (number, cells) in enumerate(top):
        matches = {name: found for name in wanted if (found := _positions(name, cells))}
        if i and matches and all(map(is_number, matches)) and _is_data(top[i - 1][1], cells):
            continue  # columns named 1 and 2 must not be found among the data
        headers.append(Header(grid, number, cells, matches, top[i + 1 :]))
    # Short of all the names, a match says little: it may be a label among the data.
    complete = [header for header in headers if header.matches.keys() == set(wanted)]
    return max(complete or headers, key=lambda h: (h.plausibility >= 0, h.n_words), default=None)


def _is_data(above: Sequence[Any], cells: Sequence[Any]) -> bool:
    """Whether the row above is as full as this one, and so no title."""
    return sum(not is_blank(c) for c in above) >= sum(not is_blank(c) for c in cells)


def _positions(name: str, cells: Sequence[Any]) -> list[int]:
    for form in (text_of, key_of):
        target = form(name)
        if target and (found := [i for i, cell in enumerate(cells) if form(cell) == target]):
            return found
    return []


def _no_column(name: str, header: Header) -> str:
    where = f" in the sheet {quoted(header.grid.sheet)}" if header.grid.sheet else ""
    message = f"there is no column {quoted(name)}{where}{suggestion(name, header.names)}"
    message += f"; the columns are {some(map(quoted, header.names), 50)}"
    if all(map(is_number, header.names)):
        return f"{message}. If these are data, add a row of column names above them"
    if header.grid.encoding_guessed and not "".join(header.names).isascii():
        return f"{message}. If they look wrong, set --encoding"
    return message
