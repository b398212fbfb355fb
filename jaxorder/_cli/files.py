"""A file of any format, as grids. Its content tells the format, as names often mislead."""

import io
import os
import sys
from typing import BinaryIO

from . import arrow, delimited, packed, records, statistical, workbooks
from .grid import Grid, require_bytes_within_limit
from .messages import Refusal
from .request import Request


def grids(request: Request) -> list[Grid]:
    content = packed.unpacked(_content(request.file))
    if not content.strip():
        raise Refusal("the file is empty")
    if content.startswith((packed.ZIP, workbooks.OLD_EXCEL)):
        return workbooks.grids(content, request.sheet)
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
