"""A file of any format, as grids. Its content tells the format, as names often mislead."""

import io
import os
import sys
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, BinaryIO

import python_calamine as calamine

from . import delimited
from .cells import Grid, Row, key_of
from .messages import Refusal, quoted, some
from .request import Request

MAX_BYTES = 2 * 10**9

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def grids(request: Request, wanted: Sequence[str]) -> list[Grid]:
    content = _content(request.file)
    if not content.strip():
        raise Refusal("the file is empty")
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return _sheets(content, request.sheet)
    if request.sheet:
        raise Refusal("--sheet is for workbooks, and this file is not one")
    if content.startswith(_PARQUET) and b"\0" in content:
        if not content.endswith(_PARQUET):
            raise Refusal("the Parquet file cannot be read, as its end is missing")
        return [Grid(partial(_parquet_rows, content, wanted))]
    return delimited.grids(content, request)


def _content(path: str) -> bytes:
    try:
        if path == "-":
            return _read(sys.stdin.buffer)
        _require_within_limit(os.path.getsize(path))
        with open(path, "rb") as file:
            return _read(file)
    except OSError as error:
        raise Refusal(f"cannot read {path}: {error.strerror}") from None


def _read(stream: BinaryIO) -> bytes:
    """In pieces, as a pipe does not tell its size."""
    content = io.BytesIO()
    while piece := stream.read(2**20):
        content.write(piece)
        _require_within_limit(content.tell())
    return content.getvalue()


def _require_within_limit(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise Refusal(f"{what} is over the limit of {MAX_BYTES / 1e9:g} GB; save fewer columns")


def _sheets(content: bytes, chosen: str | None) -> list[Grid]:
    try:
        if content.startswith(_ZIP):
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            _require_within_limit(sum(part.file_size for part in parts), "the unpacked workbook")
        book = calamine.load_workbook(io.BytesIO(content))
        listed = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if chosen is None:
            names = [s.name for s in listed if s.visible == calamine.SheetVisibleEnum.Visible]
        else:
            names = [s.name for s in listed if key_of(s.name) == key_of(chosen)]
        if not names:
            problem = f"there is no sheet {quoted(chosen)}" if chosen else "no sheet is visible"
            raise Refusal(f"{problem}; --sheet takes {some(quoted(s.name) for s in listed)}")
        return [Grid(partial(_sheet_rows, book.get_sheet_by_name(n)), sheet=n) for n in names]
    except (zipfile.BadZipFile, calamine.CalamineError) as error:
        raise Refusal(
            f"the file is damaged, locked by a password, or an archive and no workbook ({error})"
        ) from None


def _sheet_rows(sheet: calamine.CalamineSheet) -> Iterator[Row]:
    return enumerate(sheet.iter_rows() if sheet.start else (), 1)


def _parquet_rows(content: bytes, wanted: Sequence[str]) -> Iterator[Row]:
    """The header is row 0. Only the wanted columns are converted, as others may be of any type."""
    from arro3.io import read_parquet

    keys = set(map(key_of, wanted))
    try:
        batches = read_parquet(io.BytesIO(content))
        names = batches.schema.names
        used = [i for i, name in enumerate(names) if key_of(name) in keys]
        yield 0, names
        yield from enumerate(chain.from_iterable(_records(b, used) for b in batches), 1)
    except (GeneratorExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # on a damaged file the reader panics, which is no Exception
        raise Refusal(f"the Parquet file cannot be read ({error})") from None


def _records(batch: Any, used: list[int]) -> Iterator[tuple]:
    columns: list[list[Any]] = [[None] * batch.num_rows] * batch.num_columns
    for i in used:
        values = batch.column(i).to_pylist()
        columns[i] = [str(v) if isinstance(v, list | dict) else v for v in values]
    return zip(*columns, strict=True)
