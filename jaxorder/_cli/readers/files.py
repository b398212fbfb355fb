"""Read and unpack a file, and detect its format from its content, as names often mislead."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import BinaryIO

from ..._messages import quoted, some
from ..messages import Refusal
from . import arrow, statistical, text, workbooks
from .grid import Sheet, require_bytes_within_limit
from .request import Request

ZIP = b"PK\x03\x04"

_OPENERS: dict[bytes | tuple[bytes, ...], Callable] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
}
_UNSUPPORTED = (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07")  # zstd, 7z and rar
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(content: bytes) -> bytes:
    """Decompress the content within the size limit. A workbook, though a zip, is left whole."""
    try:
        for _ in range(2):  # as a download may pack a packed file
            content = _unpacked_once(content)
        is_archive = _holds_a_file(content)
    except _DAMAGE as error:
        raise Refusal(f"the file is damaged, or locked by a password ({error})") from None
    is_packed = any(content.startswith(mark) for mark in (*_OPENERS, *_UNSUPPORTED))
    if is_packed or content[257:263] in (b"ustar\0", b"ustar ") or is_archive:
        raise Refusal("the file is packed in a way that is not gzip, bzip2, xz or zip; unpack it")
    return content


def _unpacked_once(content: bytes) -> bytes:
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            return _within_limit(opener, content)
    if not _holds_a_file(content):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    # macOS adds hidden files of its own.
    parts = [p for p in archive.infolist() if not p.is_dir() and not _is_hidden(p.filename)]
    if len(parts) != 1:
        listed = some((quoted(part.filename) for part in parts), 5)
        raise Refusal(f"the archive holds {len(parts)} files ({listed}); unpack the one to read")
    require_bytes_within_limit(parts[0].file_size, "the unpacked file")
    with archive.open(parts[0]) as stream:
        return stream.read(parts[0].file_size + 1)  # never more than it declares


def _holds_a_file(content: bytes) -> bool:
    """Return whether the content is a zip archive other than a workbook."""
    if not content.startswith(ZIP):
        return False
    parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if _WORKBOOK_PARTS.isdisjoint(part.filename for part in parts):
        return True
    require_bytes_within_limit(sum(part.file_size for part in parts), "the unpacked workbook")
    return False


def _within_limit(opener: Callable, content: bytes) -> bytes:
    """Decompress twice, first only to measure, so that an oversized file takes no memory."""
    with opener(io.BytesIO(content)) as stream:
        while stream.read(2**20):
            require_bytes_within_limit(stream.tell(), "the unpacked file")
        stream.seek(0)
        return stream.read()


def _is_hidden(name: str) -> bool:
    return PurePosixPath(name).name.startswith(".")


def sheets(request: Request) -> list[Sheet]:
    content = unpacked(_content(request.file))
    if not content or content.isspace():
        raise Refusal("the file is empty")
    if content.startswith((ZIP, workbooks.OLD_EXCEL)):
        return workbooks.sheets(content, request.sheet)
    if request.sheet:
        raise Refusal("--sheet is for workbooks, and this file is not one")
    if typed := arrow.sheet(content, request) or statistical.sheet(content, request):
        return [typed]
    return text.sheets(content, request)


def _content(path: str) -> bytes:
    try:
        if path == "-":
            return _read(sys.stdin.buffer)
        require_bytes_within_limit(os.path.getsize(path))
        with open(path, "rb") as file:
            return file.read() if os.path.isfile(path) else _read(file)
    except OSError as error:
        raise Refusal(f"cannot read {path}: {error.strerror}") from None


def _read(stream: BinaryIO) -> bytes:
    """Read in pieces up to the size limit, since a pipe does not tell its size."""
    content = io.BytesIO()
    while piece := stream.read(2**20):
        content.write(piece)
        require_bytes_within_limit(content.tell())
    return content.getvalue()
