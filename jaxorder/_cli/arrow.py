"""Parquet files, Arrow (Feather) files and Arrow streams. The header is row 0."""

import contextlib
import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from .._samples.cells import key_of
from .._samples.frames import own_order
from . import arrow_schema
from .arrow_schema import FILE, PARQUET, STREAM, Schema
from .grid import Grid, Row
from .messages import Refusal
from .request import Request


def grid(content: bytes, request: Request) -> Grid | None:
    """None if it is neither. Only wanted columns are converted, as others may be of any type."""
    if not content.startswith((PARQUET, FILE, STREAM)) or b"\0" not in content:
        return None
    from arro3.io import read_ipc, read_ipc_stream, read_parquet

    is_parquet, is_stream = content.startswith(PARQUET), content.startswith(STREAM)
    kind = "Parquet" if is_parquet else "Arrow"
    if not is_stream and not content.endswith((PARQUET, FILE)):
        raise Refusal(f"the {kind} file cannot be read, as its end is missing")
    read: Any = read_parquet if is_parquet else read_ipc_stream if is_stream else read_ipc
    with _refusing_damage(kind):
        schema = arrow_schema.read(content)
        # A batch that spans two groups of rows loses the order of its categories.
        first = read(io.BytesIO(schema.content), **({"batch_size": 1} if is_parquet else {}))
        categories = _categories(first, read(io.BytesIO(schema.content)), request.by, schema)
    return Grid(partial(_rows, read, schema, kind, request), categories=categories)


@contextlib.contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (GeneratorExit, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # on a damaged file the reader panics, which is no Exception
        raise Refusal(f"the {kind} file cannot be read ({error})") from None


def _rows(read: Callable, schema: Schema, kind: str, request: Request) -> Iterator[Row]:
    with _refusing_damage(kind):
        batches = read(io.BytesIO(schema.content))
        names = batches.schema.names
        used = {i: name for i, name in enumerate(names) if request.wants(name)}
        yield 0, names
        yield from enumerate(chain.from_iterable(_records(b, used, schema) for b in batches), 1)


def _records(batch: Any, used: dict[int, str], schema: Schema) -> Iterator[tuple]:
    columns: list[list[Any]] = [[None] * batch.num_rows] * batch.num_columns
    for i, name in used.items():
        columns[i] = _cells(batch.column(i))
        if (signed := schema.wide_integers.get(name)) is not None:
            columns[i] = [c and int.from_bytes(c, "little", signed=signed) for c in columns[i]]
    return zip(*columns, strict=True)


def _cells(column: Any) -> list[Any]:
    """NumPy's scalars keep what Python's lose: nanoseconds, and the precision of a float."""
    from arro3.core import DataType

    if DataType.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type.time_unit == "ns":
        is_date = DataType.is_timestamp(column.type)
        ticks = column.cast(DataType.int64()).to_pylist()
        if not is_date or any(tick and tick % 1000 for tick in ticks):
            scalar: Any = np.datetime64 if is_date else np.timedelta64
            return [None if tick is None else scalar(tick, "ns") for tick in ticks]
    cells = column.to_pylist()
    if DataType.is_float32(column.type) or DataType.is_float16(column.type):
        return list(np.array(cells, f"float{column.type.bit_width}"))
    return [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]


def _categories(first: Any, batches: Any, by: str | None, schema: Schema) -> dict[str, Sequence]:
    """The column of groups may have its own order. Parquet keeps that for text alone."""
    from arro3.core import DataType, dictionary_dictionary

    for i, field in enumerate(first.schema):
        if by is None or key_of(field.name) != key_of(by) or not DataType.is_dictionary(field.type):
            continue
        # Each batch of a stream may add to the dictionary.
        read = islice(first, None if schema.content.startswith(STREAM) else 1)
        listed = dict.fromkeys(c for b in read for c in dictionary_dictionary(b[i]).to_pylist())
        if schema.content.startswith(PARQUET) and not all(isinstance(c, str) for c in listed):
            continue
        is_enum = any(key.startswith("_PL_ENUM") for key in field.metadata_str)  # of polars
        cells = (cell for batch in batches for cell in batch[i].to_pylist())
        return {field.name: own_order(list(listed), is_enum or field.name in schema.ordered, cells)}
    return {}
