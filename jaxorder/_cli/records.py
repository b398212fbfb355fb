"""JSON: a list of records, a record on each line, or an object of columns. The header is row 0."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

from .._phrases import quoted
from .grid import Grid, Row
from .messages import Refusal
from .request import Request

_START = re.compile(r'\s*(\[\s*[\[{]|\{\s*"[^\n]*?"\s*:|\[\s*\]\s*$)')
_SPACE = re.compile(r"\s*")


def grid(text: str, request: Request) -> Grid | None:
    """None if it is no JSON."""
    if not _START.match(text):
        return None
    try:
        first, *others = _documents(text)
    except (ValueError, RecursionError) as error:
        raise Refusal(f"the file starts as JSON, but cannot be read ({error})") from None
    records = [first, *others] if others else _records(first)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise Refusal(f'row {number} of the JSON is no record, such as {{"hours": 450}}')
    names = list(dict.fromkeys(name for record in records for name in record))
    return Grid(partial(_rows, names, records, set(filter(request.wants, names))))


def _documents(text: str) -> Iterator[Any]:
    decoder, end = json.JSONDecoder(object_pairs_hook=_without_repeats), 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        document, end = decoder.raw_decode(text, start)
        yield document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"an object has the key {quoted(max(names, key=names.count))} twice")
    return record


def _records(document: Any) -> list[Any]:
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


def _rows(names: list[str], records: list[dict], wanted: set[str]) -> Iterator[Row]:
    yield 0, names
    for number, record in enumerate(records, 1):
        cells = (record.get(name) if name in wanted else None for name in names)
        yield number, [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]
