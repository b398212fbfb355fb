"""Parquet files, Arrow (Feather) files and Arrow streams. The header is row 0.

arro3 reads the data, but drops the flag of an ordered dictionary and cannot open a file with
polars' 128-bit integers. So the schema is parsed here. It is a FlatBuffer, laid out by Schema.fbs,
Message.fbs and File.fbs of the Arrow format, which give the numbers below.
"""

import base64
import contextlib
import io
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._data.tables.frames import chosen_order, key_of
from ..messages import Refusal
from .grid import Row, Sheet
from .request import Request

if TYPE_CHECKING:
    from arro3.core import Array, RecordBatch, RecordBatchReader

PARQUET, FILE, STREAM = b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"

_ROWS_AT_ONCE = 1024  # A batch may hold the whole file, and the header needs only its top.

# The slots of the tables.
_MESSAGE_HEADER, _FOOTER_SCHEMA, _SCHEMA_FIELDS = 2, 1, 1
_NAME, _TYPE_TAG, _TYPE, _DICTIONARY, _CHILDREN = 0, 2, 3, 4, 5
_WIDTH, _IS_SIGNED, _IS_ORDERED = 0, 1, 2
# The tags of the types.
_INT, _FIXED_SIZE_BINARY = 2, 15
# Parquet keeps the schema in its footer, in base 64, after this key and a length.
_IN_PARQUET = re.compile(rb"ARROW:schema\x18[\x80-\xff]*[\x00-\x7f]([A-Za-z0-9+/]+=*)")


class Schema(NamedTuple):
    content: bytes  # the file, with its 128-bit integers declared as strings of 16 bytes
    ordered: set[str]  # the columns that are ordered dictionaries
    wide_integers: dict[str, bool]  # whether each column of 128-bit integers is signed


class _FlatTable(NamedTuple):
    buffer: bytearray
    start: int

    def number(self, code: str, position: int) -> int:
        return struct.unpack_from(f"<{code}", self.buffer, position)[0]

    def position(self, slot: int) -> int:
        """Return where the slot's value lies, or 0 if it is absent."""
        vtable = self.start - self.number("i", self.start)
        is_listed = 4 + 2 * slot < self.number("H", vtable)
        offset = self.number("H", vtable + 4 + 2 * slot) if is_listed else 0
        return offset and self.start + offset

    def scalar(self, slot: int, code: str = "B") -> int:
        return self.number(code, self.position(slot)) if self.position(slot) else 0

    def follow(self, position: int) -> "_FlatTable":
        return _FlatTable(self.buffer, position + self.number("I", position))

    def child(self, slot: int) -> "_FlatTable":
        return self.follow(self.position(slot))

    def items(self, slot: int, size: int) -> range:
        """Return the positions of a vector's items, which have `size` bytes each."""
        if not self.position(slot):
            return range(0)
        start = self.child(slot).start
        return range(start + 4, start + 4 + size * self.number("I", start), size)


def _read_schema(content: bytes) -> Schema:
    """Read the schema of a Parquet file, an Arrow file or an Arrow stream."""
    is_parquet = content.startswith(PARQUET)
    if is_parquet:
        footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
        if not (match := _IN_PARQUET.search(content, footer)):
            return Schema(content, set(), {})
        start, end = match.span(1)
    elif content.startswith(FILE):
        end = len(content) - 4 - len(FILE)
        start = end - int.from_bytes(content[end : end + 4], "little")
    else:
        start, end = 0, 8 + int.from_bytes(content[4:8], "little")
    buffer = bytearray(base64.b64decode(content[start:end]) if is_parquet else content[start:end])
    if content.startswith(FILE):
        root, slot = 0, _FOOTER_SCHEMA
    else:  # A message starts with its length, which old writers do not precede by a mark.
        root, slot = 8 if buffer.startswith(STREAM) else 4, _MESSAGE_HEADER
    table = _FlatTable(buffer, 0).follow(root).child(slot)

    stored, ordered, wide_integers = bytes(buffer), set(), {}
    for field in map(table.follow, table.items(_SCHEMA_FIELDS, 4)):
        letters = field.items(_NAME, 1)
        name = buffer[letters.start : letters.stop].decode()
        if field.position(_DICTIONARY) and field.child(_DICTIONARY).scalar(_IS_ORDERED):
            ordered.add(name)
        if _is_wide_integer(field):
            wide_integers[name] = bool(field.child(_TYPE).scalar(_IS_SIGNED))
        _declare_as_bytes(field)
    if buffer != stored:
        changed = base64.b64encode(buffer) if is_parquet else bytes(buffer)
        content = content[:start] + changed + content[end:]
    return Schema(content, ordered, wide_integers)


def _is_wide_integer(field: _FlatTable) -> bool:
    return field.scalar(_TYPE_TAG) == _INT and field.child(_TYPE).scalar(_WIDTH, "i") == 128


def _declare_as_bytes(field: _FlatTable) -> None:
    """Retype 128-bit integers as 16 bytes, in place. Both types keep their width in slot 0."""
    if _is_wide_integer(field):
        field.buffer[field.position(_TYPE_TAG)] = _FIXED_SIZE_BINARY
        struct.pack_into("<i", field.buffer, field.child(_TYPE).position(_WIDTH), 16)
    for position in field.items(_CHILDREN, 4):
        _declare_as_bytes(field.follow(position))


def sheet(content: bytes, request: Request) -> Sheet | None:
    """Return None for another format. Unwanted columns may have any type, so are not converted."""
    if not content.startswith((PARQUET, FILE, STREAM)) or b"\0" not in content:
        return None
    from arro3.io import read_ipc, read_ipc_stream, read_parquet

    is_parquet, is_stream = content.startswith(PARQUET), content.startswith(STREAM)
    kind = "Parquet" if is_parquet else "Arrow"
    if not is_stream and not content.endswith((PARQUET, FILE)):
        raise Refusal(f"the {kind} file cannot be read, as its end is missing")
    read: Callable = read_parquet if is_parquet else read_ipc_stream if is_stream else read_ipc
    with _refusing_damage(kind):
        schema = _read_schema(content)
        # A batch that spans two groups of rows loses the order of its categories.
        first = read(io.BytesIO(schema.content), **({"batch_size": 1} if is_parquet else {}))
        categories = _categories(first, read(io.BytesIO(schema.content)), request.by, schema)
    rows = partial(_rows, read, schema, kind, request)
    return Sheet(rows, categories=categories, content=content)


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
        parts = (
            batch.slice(start, min(_ROWS_AT_ONCE, batch.num_rows - start))
            for batch in batches
            for start in range(0, batch.num_rows, _ROWS_AT_ONCE)
        )
        yield from enumerate(chain.from_iterable(_records(p, used, schema) for p in parts), 1)


def _records(batch: "RecordBatch", used: dict[int, str], schema: Schema) -> Iterator[tuple]:
    columns: list[list] = [[None] * batch.num_rows] * batch.num_columns
    for i, name in used.items():
        columns[i] = _cells(batch.column(i))
        if (signed := schema.wide_integers.get(name)) is not None:
            columns[i] = [c and int.from_bytes(c, "little", signed=signed) for c in columns[i]]
    return zip(*columns, strict=True)


def _cells(column: "Array") -> list:
    """Convert a column to cells, with NumPy scalars for nanoseconds and narrow floats."""
    from arro3.core import DataType

    if DataType.is_dictionary(column.type) and (value_type := column.type.value_type) is not None:
        column = column.cast(value_type)
    if column.type.time_unit == "ns":
        is_date = DataType.is_timestamp(column.type)
        ticks = column.cast(DataType.int64()).to_pylist()
        if not is_date or any(tick and tick % 1000 for tick in ticks):
            scalar: Callable = np.datetime64 if is_date else np.timedelta64
            return [None if tick is None else scalar(tick, "ns") for tick in ticks]
    cells = column.to_pylist()
    if DataType.is_float32(column.type) or DataType.is_float16(column.type):
        return list(np.array(cells, f"float{column.type.bit_width}"))
    return [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]


def _categories(
    first: "RecordBatchReader", batches: "RecordBatchReader", by: str | None, schema: Schema
) -> dict[str, Sequence]:
    """Return the declared order of the groups in `by`. Parquet keeps that only for text."""
    from arro3.core import DataType, dictionary_dictionary

    for i in range(len(first.schema)):
        field = first.schema.field(i)
        if by is None or key_of(field.name) != key_of(by) or not DataType.is_dictionary(field.type):
            continue
        # Each batch of a stream may add to the dictionary.
        read = islice(first, None if schema.content.startswith(STREAM) else 1)
        listed = dict.fromkeys(c for b in read for c in dictionary_dictionary(b[i]).to_pylist())
        if schema.content.startswith(PARQUET) and not all(isinstance(c, str) for c in listed):
            continue
        is_enum = any(key.startswith("_PL_ENUM") for key in field.metadata_str)  # of polars
        cells = (cell for batch in batches for cell in batch[i].to_pylist())
        return {
            field.name: chosen_order(list(listed), is_enum or field.name in schema.ordered, cells)
        }
    return {}
