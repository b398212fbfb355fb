"""Text files: their encoding, and the rows of delimited text or JSON (whose header is row 0)."""

import codecs
import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

from ..._messages import quoted
from ..messages import FORMATS, Refusal
from .grid import Row, Sheet
from .request import Request

DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp874", "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"]
# Maps the surrogates that stand for bytes which are not UTF-8 to their letters in cp1252.
_AS_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_CONTROL_CODES = re.compile("[\x01-\x08\x0e-\x19]")
_JSON_START = re.compile(r'\s*(\[\s*[\[{]|\{\s*"[^\n]*?"\s*:|\[\s*\]\s*$)')
_OPENING_BRACKET = re.compile(rb"\s*[\[{]")
_TOP = 20_000  # the characters that show a file's style
_SPACE = re.compile(r"\s*")


def sheets(content: bytes, request: Request) -> list[Sheet]:
    is_ascii = content.isascii() and not (request.encoding or _marked_encoding(content))
    if is_ascii and not _OPENING_BRACKET.match(content):  # A long file is then spared two copies.
        return _delimited_sheets(content, content[:_TOP].decode(), encoding_guessed=False)
    text, guessed = _decoded(content, request)
    text = text.removeprefix("\ufeff")
    if listed := _json_sheet(text, request):
        return [listed]
    return _delimited_sheets(text.encode(), text[:_TOP], guessed)


def _delimited_sheets(utf8: bytes, start: str, encoding_guessed: bool) -> list[Sheet]:
    """Return a candidate sheet for each delimiter. The header will show which is right."""
    if len(_CONTROL_CODES.findall(start, 0, 1000)) > 3:
        raise Refusal(f"the file is not {FORMATS}")
    csv.field_size_limit(2**31 - 1)
    utf8 = utf8.replace(b"\0", b"") if b"\0" in utf8 else utf8
    top = start.strip().splitlines()[:100]
    has_bare_cells = any(re.sub(r'"[^"]*"', "", line).strip(DELIMITERS + " ") for line in top)
    is_quoted_like_r = has_bare_cells and all(line.startswith('"') for line in top)
    # R parts cells by single spaces, so that two of them hold an empty cell.
    is_exact = is_quoted_like_r and "  " not in f"{top[0]} "
    rows = {delimiter: partial(split, utf8, delimiter, _trimmed) for delimiter in DELIMITERS}
    rows[" "] = partial(split, utf8, " ", None if is_exact else _spaced)
    return [Sheet(rows[d], None, d, encoding_guessed, is_quoted_like_r, content=utf8) for d in rows]


def _decoded(content: bytes, request: Request) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    encoding = request.encoding or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8"), False
    except UnicodeError as error:
        if encoding:
            raise Refusal(f"the file is not {encoding} ({error}); set --encoding") from None
    if typed := [name for name in (*request.columns, *request.chosen) if not name.isascii()]:
        for page in _CODE_PAGES:
            try:
                if all(name.encode(page) in content for name in typed):
                    return content.decode(page), False
            except UnicodeError:
                continue
    # Byte by byte, as rows from a Windows program get pasted into UTF-8 files.
    return content.decode("utf-8", "surrogateescape").translate(_AS_WESTERN), True


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit and delimiter.
    even, odd = content[0:2000:2], content[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > 10 * others.count(0):
            return encoding
    return None


def _trimmed(lines: Iterator[str], delimiter: str) -> Iterator[str]:
    """Remove spaces between a closing quote and the delimiter, which strict parsing refuses."""
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    return (padding.sub('"', line) if '" ' in line else line for line in lines)


def _spaced(lines: Iterator[str], _: str) -> Iterator[str]:
    """Turn tabs into spaces, and uncomment the header that `numpy.savetxt` writes."""
    is_top = True
    for line in lines:
        is_top = is_top and line.startswith("#")
        yield line.removeprefix("# " * is_top).strip().replace("\t", " ") + "\n"


def split(utf8: bytes, delimiter: str, tidied: Callable | None) -> Iterator[Row]:
    text = io.TextIOWrapper(io.BytesIO(utf8), "utf-8")
    lines = tidied(text, delimiter) if tidied else text
    # Unless strict, a quote that is never closed swallows the rest of the file.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=bool(tidied), strict=True)
    number = 1
    while True:
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            raise Refusal(
                f'row {number} has a quote (") that is not closed at the end of its cell'
            ) from None
        yield number, cells
        number = reader.line_num + 1


def _json_sheet(text: str, request: Request) -> Sheet | None:
    """Read JSON records or columns, or return None if the text is not JSON."""
    if not _JSON_START.match(text):
        return None
    try:
        first, *others = _documents(text)
    except (ValueError, RecursionError) as error:
        raise Refusal(f"the file starts as JSON, but cannot be read ({error})") from None
    records: list = [first, *others] if others else _records(first)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise Refusal(f'row {number} of the JSON is no record, such as {{"hours": 450}}')
    names = list(dict.fromkeys(name for record in records for name in record))
    return Sheet(partial(_record_rows, names, records, set(filter(request.wants, names))))


def _documents(text: str) -> Iterator[object]:
    decoder, end = json.JSONDecoder(object_pairs_hook=_without_repeats), 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        document, end = decoder.raw_decode(text, start)
        yield document


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(record := dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"an object has the key {quoted(max(names, key=names.count))} twice")
    return record


def _records(document: Any) -> list:
    """Convert a JSON table, in any of the usual orientations of pandas, to a list of records."""
    if isinstance(document, list):
        return document
    parts = document.values()
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        names = list(map(str, document["columns"]))
        is_whole = (isinstance(row, list) and len(row) == len(names) for row in document["data"])
        if all(is_whole):
            return [dict(zip(names, row, strict=True)) for row in document["data"]]
    tables = [part for part in parts if isinstance(part, list) and part and type(part[0]) is dict]
    if len(tables) == 1:  # as in {"count": 2, "results": [...]}
        return tables[0]
    if not tables and all(isinstance(part, list) for part in parts):
        return [dict(zip(document, row, strict=True)) for row in zip_longest(*parts)]
    if all(isinstance(part, dict) for part in parts):
        if all(map(str.isdigit, document)):  # records by their index
            return list(parts)
        index = dict.fromkeys(key for part in parts for key in part)
        return [{name: part.get(key) for name, part in document.items()} for key in index]
    raise Refusal(
        "the JSON is no table; save it as one list of records, or as a list for each column"
    )


def _record_rows(names: list[str], records: list[dict], wanted: set[str]) -> Iterator[Row]:
    yield 0, names
    for number, record in enumerate(records, 1):
        cells = (record.get(name) if name in wanted else None for name in names)
        yield number, [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]
