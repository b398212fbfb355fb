"""A file of any format, as grids. Its content tells the format, as names often mislead."""

import io
import os
import sys
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import python_calamine as calamine

from .._phrases import quoted, some
from .._samples.cells import key_of
from . import arrow, delimited, packed, records, statistical
from .grid import Grid, Row, require_bytes_within_limit
from .messages import Refusal
from .request import Request

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def grids(request: Request) -> list[Grid]:
    content = packed.unpacked(_content(request.file))
    if not content.strip():
        raise Refusal("the file is empty")
    if content.startswith((packed.ZIP, _OLD_EXCEL)):
        return _sheets(content, request.sheet)
    if request.sheet:
        raise Refusal("--sheet is for workbooks, and this file is not one")
    if typed := arrow.grid(content, request) or statistical.grid(content, request):
        return [typed]
    text, guessed = delimited.decoded(content, request)
    if listed := records.grid(text, request):
        return [listed]
    return delimited.grids(text, guessed)


def _content(path: str) -> bytes:
    try:
        if path == "-":
            return _read(sys.stdin.buffer)
        require_bytes_within_limit(os.path.getsize(path))
        with open(path, "rb") as file:
            return _read(file)
    except OSError as error:
        raise Refusal(f"cannot read {path}: {error.strerror}") from None


def _read(stream: BinaryIO) -> bytes:
    """In pieces, as a pipe does not tell its size."""
    content = io.BytesIO()
    while piece := stream.read(2**20):
        content.write(piece)
        require_bytes_within_limit(content.tell())
    return content.getvalue()


def _sheets(content: bytes, chosen: str | None) -> list[Grid]:
    try:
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
    except calamine.CalamineError as error:
        raise Refusal(
            f"the file is damaged, locked by a password, or no workbook ({error})"
        ) from None


def _sheet_rows(sheet: calamine.CalamineSheet) -> Iterator[Row]:
    return enumerate(sheet.iter_rows() if sheet.start else (), 1)
