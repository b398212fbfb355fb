"""Read the wanted columns of a long, well-formed CSV, Parquet or Arrow file whole, with polars.

This is only a short cut. It declines any file in which `layout` would skip, pad or refuse a row,
and that file is read row by row. So both ways give the same samples and the same messages.
"""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ..._data.columns import EXACT_INTEGERS, labels_in
from ..._data.tables.frames import Numerals, TableColumn, is_missing, objects, text_of
from . import arrow, layout, text
from .grid import Row, require_rows_within_limit
from .header import Header
from .request import Request

_TOP_ROWS = 200
_LABEL_TYPES = pl.String, pl.Categorical, pl.Enum, pl.Boolean
_INTEGER_TYPES = pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64
_FLOAT_TYPES = pl.Float32, pl.Float64


def read(
    header: Header, positions: Mapping[str, int], request: Request
) -> tuple[dict[str, TableColumn], layout.Ends] | None:
    """Return the columns at `positions` and the table's ends, or None to decline the file."""
    wanted = sorted(set(positions.values()))
    try:
        frame = (_delimited if header.grid.delimiter else _typed)(header, wanted)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None
    if frame is None:
        return None
    series = dict(zip(wanted, frame, strict=True))
    rows = np.arange(header.row + 1, header.row + 1 + len(frame))
    ends = layout.Ends(header.below, _last_rows(header, series, rows))
    if not ends.are_data():
        return None
    require_rows_within_limit(rows[-1])

    # Codes for missing values are matched against the cells as they are written.
    labels = {positions[name] for name in request.label_columns}
    numeric = [i for i in wanted if i not in labels and request.missing is None]
    numbers = {i: found for i in numeric if (found := _numbers(series[i], rows, header))}
    if len(numbers) < len(numeric):  # Columns of text show their decimal mark together.
        numbers = {}
    columns = {i: numbers.get(i) or _cells(series[i], rows) for i in wanted}
    if any(c.coding and not layout.SUBTOTALS.isdisjoint(c.coding.labels) for c in columns.values()):
        return None
    return {name: replace(columns[i], name=text_of(name)) for name, i in positions.items()}, ends


def _delimited(header: Header, wanted: list[int]) -> pl.DataFrame | None:
    """Read columns as text, if each line below the header in line 1 is a full row of data."""
    content, delimiter = header.grid.content, str(header.grid.delimiter)
    if header.row != 1 or delimiter == " ":
        return None
    if content.endswith((b"\n\n", b"\n\r\n")):
        content = content.rstrip(b"\r\n")
    if not _is_regular(content, delimiter, len(header.cells)):
        return None
    frame = pl.read_csv(content, columns=wanted, separator=delimiter, infer_schema=False)
    frame = frame.fill_null("")
    may_repeat_header = (frame.to_series() == header.cells[wanted[0]]).any()
    return None if may_repeat_header else frame


def _is_regular(content: bytes, delimiter: str, width: int) -> bool:
    """Whether every line has `width` cells as in RFC 4180, and none is blank or a subtotal."""
    mark = rf"\x{ord(delimiter):02x}"
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^ "\r\n{mark}][^"\r\n{mark}]*|)'
    line = rf"{cell}(?:{mark}{cell}){{{width - 1}}}"
    blank_line = rf'\n[ \t\r\xa0\x1a\ufeff"{mark}]*(?:\n|[ \t\r\xa0\x1a\ufeff"{mark}]\z)'
    irregular = [blank_line, "|".join(map(re.escape, layout.SUBTOTALS))]
    irregular += [rf'" +{mark}'] if b'"' in content else []
    whole = pl.col("text").str
    checks = [whole.contains(rf"\A{line}(?:\r?\n{line})*(?:\r?\n)?\z")]
    checks += [~whole.contains(pattern) for pattern in irregular]
    frame = pl.Series("text", [content]).cast(pl.String).to_frame()
    return all(frame.select(check.alias(str(i)) for i, check in enumerate(checks)).row(0))


def _typed(header: Header, wanted: list[int]) -> pl.DataFrame | None:
    """Read columns of a Parquet or Arrow file, if they hold only numbers, text and booleans."""
    content, names = header.grid.content, [str(header.cells[i]) for i in wanted]
    if header.row != 0:
        return None
    if content.startswith(arrow.PARQUET):
        frame = pl.read_parquet(content, columns=names)
    elif content.startswith(arrow.FILE):
        frame = pl.read_ipc(io.BytesIO(content), columns=names)
    else:
        frame = pl.read_ipc_stream(io.BytesIO(content), columns=names)
    return frame.select(names) if all(map(_is_simple, frame)) else None


def _is_simple(series: pl.Series) -> bool:
    if series.null_count() == len(series):
        return False
    if series.dtype in _FLOAT_TYPES:
        return not series.is_infinite().any()
    return series.dtype in (*_LABEL_TYPES, *_INTEGER_TYPES)


def _last_rows(header: Header, series: dict[int, pl.Series], rows: np.ndarray) -> list[Row]:
    """Return the table's last rows. In a typed file, the cells of unwanted columns are None."""
    count, content = layout.LAST_ROWS, header.grid.content
    if delimiter := header.grid.delimiter:
        start = len(content)
        while content[start - 1] in b"\r\n":
            start -= 1
        for _ in range(count):
            start = content.rindex(b"\n", 0, start)
        records = [cells for _, cells in text.split(content[start + 1 :], delimiter, None)]
    else:
        tails = {i: column.tail(count).to_list() for i, column in series.items()}
        absent = [None] * count
        records = list(zip(*(tails.get(i, absent) for i in range(len(header.cells))), strict=True))
    return list(zip(rows[-count:].tolist(), records[:count], strict=True))


def _numbers(series: pl.Series, rows: np.ndarray, header: Header) -> TableColumn | None:
    """Convert a column to floats, with NaN for missing cells, or return None if that loses any."""
    if series.dtype in _FLOAT_TYPES:
        return TableColumn("", series.to_numpy(), rows)
    if series.dtype not in _INTEGER_TYPES and not header.grid.delimiter:
        return None
    values, numerals = series.cast(pl.Float64, strict=False).to_numpy(), None
    if header.grid.delimiter:
        if not (is_number := np.isfinite(values)).all():
            if not is_number.any() or not all(map(is_missing, series.filter(~is_number).unique())):
                return None
            # A column may end before the others, in empty cells but not in words such as NA.
            if (series[len(rows) - int(np.argmax(is_number[::-1])) :] != "").any():
                return None
        has_points = any(
            part.str.contains(".", literal=True).any() for part in (series.head(_TOP_ROWS), series)
        )
        numerals = Numerals(partial(_written, series, rows[0]), has_points)
    if max(np.nanmax(values), -np.nanmin(values)) >= EXACT_INTEGERS:
        return None
    return TableColumn("", values + 0.0, rows, numerals=numerals)  # The sum turns -0 into 0.


def _written(series: pl.Series, first_row: int, rows: np.ndarray) -> np.ndarray:
    return objects(series.gather(rows - first_row).to_list())


def _cells(series: pl.Series, rows: np.ndarray) -> TableColumn:
    """Convert a column to cells, with one Python object for each distinct label."""
    if series.dtype in _FLOAT_TYPES:
        return TableColumn("", series.to_numpy(), rows)
    for part in (series.head(_TOP_ROWS), series):  # The top rows often show every label.
        distinct = part.unique(maintain_order=True)
        if series.dtype == pl.String and not series.null_count():
            positions = series.cast(pl.Enum(distinct), strict=False).to_physical()
        else:
            positions = series.replace_strict(distinct, np.arange(len(distinct)), default=None)
        if not positions.null_count():
            break
    labels, codes = objects(distinct.to_list()), positions.to_numpy().astype(np.intp)
    coding = labels_in("", labels).rearranged(lambda array: array[codes])
    return TableColumn("", labels[codes], rows, coding=coding)
