"""The columns asked for, with the row number of each cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import files
from .cells import text_of
from .header import find
from .layout import data_rows
from .messages import Refusal, quoted
from .request import Request


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[Any]
    rows: list[int]

    def refusal(self, cell: Any, problem: str) -> Refusal:
        """About the first cell that is equal to this one."""
        row = self.rows[self.cells.index(cell)]
        return Refusal(f"row {row}, column {quoted(self.name)}: {problem}")

    def take(self, positions: Sequence[int]) -> "Column":
        cells, rows = self.cells, self.rows
        return Column(self.name, [cells[i] for i in positions], [rows[i] for i in positions])


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    delimiter: str | None  # None unless it is text of several columns
    encoding_guessed: bool


def read(request: Request, wanted: Sequence[str]) -> Table:
    header = find(files.grids(request, wanted), wanted, request.skip_rows)
    positions = [header.matches[name][0] for name in wanted]
    if len(set(positions)) < len(positions):
        twice = next(n for n, i in zip(wanted, positions, strict=True) if positions.count(i) > 1)
        raise Refusal(f"the column {quoted(twice)} is given twice")
    rows: list[int] = []
    columns = [Column(text_of(name), [], rows) for name in wanted]
    for number, cells in data_rows(header, request.skip_rows):
        rows.append(number)
        for column, position in zip(columns, positions, strict=True):
            column.cells.append(cells[position])
    if not rows:
        raise Refusal(f"there are no data below the column names in row {header.row}")
    delimiter = header.grid.delimiter if len(header.cells) > 1 else None
    return Table(columns, delimiter, header.grid.encoding_guessed)
