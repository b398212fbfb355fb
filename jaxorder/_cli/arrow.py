"""Parquet and Arrow (Feather) files. The header is row 0."""

import contextlib
import io
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from .._samples.cells import key_of
from .._samples.frames import own_order
from .grid import Grid, Row
from .messages import Refusal
from .request import Request

_PARQUET, _ARROW = b"PAR1", b"ARROW1"


def grid(content: bytes, request: Request) -> Grid | None:
    """None if it is neither. Only wanted columns are converted, as others may be of any type."""
    if not content.startswith((_PARQUET, _ARROW)) or b"\0" not in content:
        return None
    from arro3.io import read_ipc, read_parquet

    is_parquet = content.startswith(_PARQUET)
    kind = "Parquet" if is_parquet else "Arrow"
    if not content.endswith((_PARQUET, _ARROW)):
        raise Refusal(f"the {kind} file cannot be read, as its end is missing")
    read: Any = read_parquet if is_parquet else read_ipc
    # A batch that spans two groups of rows loses the order of its categories.
    with _refusing_damage(kind):
        first = read(io.BytesIO(content), **({"batch_size": 1} if is_parquet else {}))
        categories = _categories(first, read(io.BytesIO(content)), request.by, is_parquet)
    return Grid(partial(_rows, read, content, kind, request), categories=categories)


@contextlib.contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (GeneratorExit, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # on a damaged file the reader panics, which is no Exception
        raise Refusal(f"the {kind} file cannot be read ({error})") from None


def _rows(read: Callable, content: bytes, kind: str, request: Request) -> Iterator[Row]:
    with _refusing_damage(kind):
        batches = read(io.BytesIO(content))
        names = batches.schema.names
        used = [i for i, name in enumerate(names) if request.wants(name)]
        yield 0, names
        yield from enumerate(chain.from_iterable(_records(b, used) for b in batches), 1)


def _records(batch: Any, used: list[int]) -> Iterator[tuple]:
    from arro3.core import DataType

    columns: list[list[Any]] = [[None] * batch.num_rows] * batch.num_columns
    for i in used:
        cells = batch.column(i).to_pylist()
        if DataType.is_float32(batch.column(i).type):
            columns[i] = list(np.array(cells, np.float32))
        else:
            columns[i] = [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]
    return zip(*columns, strict=True)


def _categories(first: Any, batches: Any, by: str | None, is_parquet: bool) -> dict[str, Sequence]:
    """The column of groups may have its own order. Parquet keeps that for text alone."""
    from arro3.core import DataType, dictionary_dictionary

    schema = first.schema
    for i, field in enumerate(schema):
        if by is None or key_of(field.name) != key_of(by) or not DataType.is_dictionary(field.type):
            continue
        listed = [c for b in islice(first, 1) for c in dictionary_dictionary(b[i]).to_pylist()]
        if is_parquet and not all(isinstance(category, str) for category in listed):
            continue
        cells = (cell for batch in batches for cell in batch[i].to_pylist())
        return {field.name: own_order(listed, _is_ordered(schema, field), cells)}
    return {}


def _is_ordered(schema: Any, field: Any) -> bool:
    """As polars and pandas note it. The reader does not pass on Arrow's own flag."""
    if any(key.startswith("_PL_ENUM") for key in field.metadata_str):
        return True
    columns = json.loads(schema.metadata.get(b"pandas", "{}")).get("columns", ())
    return any(c["name"] == field.name and (c["metadata"] or {}).get("ordered") for c in columns)
