"""The columns asked for, with the row number of each cell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._data.tables import missing
from ..._data.tables.frames import Reading, TableColumn, objects, text_of, with_prefix
from ..._messages import quoted
from ..messages import Refusal
from . import files, layout
from .header import ROWS_SEARCHED, Header, find
from .layout import data_rows
from .request import Request

_Found = tuple[dict[str, TableColumn], layout.Ends]


class FileTable(NamedTuple):
    columns: dict[str, TableColumn]  # by the names that the user typed
    replicates: list[TableColumn]
    reading: Reading
    encoding_guessed: bool


def read(request: Request) -> FileTable:
    header = find(files.sheets(request), request.columns, request.skip_rows)
    positions = {name: header.matches[name][0] for name in request.columns}
    _require_distinct([*request.value_columns, *filter(None, [request.by])], positions)
    replicates = list(request.replicates)
    if prefix := request.replicate_prefix:
        replicates = with_prefix(prefix, header.names)
        positions |= {name: list(map(text_of, header.cells)).index(name) for name in replicates}
    _require_distinct(replicates, positions)

    found, ends = _in_columns(header, positions, request) or _by_rows(header, positions, request)
    categories = header.grid.categories
    columns = {
        name: replace(found[name], categories=categories.get(str(header.cells[i]), ()))
        for name, i in positions.items()
    }
    values = [columns[name] for name in request.value_columns]
    layout.require_no_summary(ends, header.grid, values, list(positions.values()))
    reading = request.reading(header.grid.delimiter if len(header.cells) > 1 else None)
    roles = {name: role for role, name in request.fields.items()} | {request.by: "by"}
    roles |= dict.fromkeys(request.covariates, "covariates")
    roles |= dict.fromkeys(request.value_columns, "value")
    for name in columns:
        groups = request.chosen if name == request.by else ()
        columns[name] = missing.marked(
            columns[name], reading, roles.get(name, "replicates"), groups
        )
    replicated = [columns[name] for name in replicates]
    return FileTable(columns, replicated, reading, header.grid.encoding_guessed)


def _in_columns(header: Header, positions: dict[str, int], request: Request) -> _Found | None:
    """Read a long, well-formed file by columns. A short one is not worth importing polars for."""
    is_long = len(header.below) >= ROWS_SEARCHED - 1
    if not (is_long and header.grid.content) or request.skip_rows or request.row_names:
        return None
    from . import columnar

    return columnar.read(header, positions, request)


def _by_rows(header: Header, positions: dict[str, int], request: Request) -> _Found:
    rows, ends = [], layout.Ends()
    listed: dict[int, list[object]] = {position: [] for position in positions.values()}
    for number, cells in ends.watch(data_rows(header, request)):
        rows.append(number)
        for position, column in listed.items():
            column.append(cells[position])
    if not rows:
        raise Refusal(f"there are no data below the column names in row {header.row}")
    if refine := header.grid.refine:
        listed = {position: refine(position, rows, cells) for position, cells in listed.items()}
    numbers = np.array(rows)
    columns = {
        name: TableColumn(text_of(name), _array(listed[i]), numbers)
        for name, i in positions.items()
    }
    return columns, ends


def _require_distinct(names: list[str], positions: dict[str, int]) -> None:
    seen = set()
    for name in names:
        if positions[name] in seen:
            raise Refusal(f"the column {quoted(name)} is given twice")
        seen.add(positions[name])


def _array(cells: list) -> np.ndarray:
    """Convert cells to an array. Floats keep their precision, as it decides which values tie."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {np.timedelta64} and not any(cell and cell.astype(int) % 1000 for cell in cells):
        return np.array(cells, "m8[us]").astype(object)  # A timedelta reads better as a label.
    if kinds in ({np.float16}, {np.float32}, {float}):
        array: np.ndarray = np.array(cells, kinds.pop())
        if not np.isinf(array).any():  # which is refused by its row
            return array
    return objects(cells)
