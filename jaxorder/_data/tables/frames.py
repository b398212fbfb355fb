"""The columns of pandas, polars and Arrow frames and dicts, read without importing those."""

import datetime
import re
import string
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._messages import quoted, some, suggestion, warn
from .. import columns
from ..columns import Column, is_null

Name = TypeVar("Name", bound=Hashable)

_MISSING = {"", "na", "n/a", "n.a", "#n/a", "<na>", "nan", "null", "-", "--", "\u2013", "\u2014"}
_MISSING |= {"?", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "nat"}
_MISSING |= {f".{letter}" for letter in string.ascii_lowercase}  # as Stata and SAS write them
# Terminal colours, NUL padding, and marks of no width.
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\u2060\ufeff]")

_NOT_A_TIME = -(2**63)  # NumPy's NaT, as an integer


@dataclass(frozen=True)
class Reading:
    """Options for reading a table, and the wording of messages for a caller in Python.

    The command line overrides the methods, so that its messages name flags instead of keywords.
    """

    omit: bool = False
    decimal: str | None = None  # "point" or "comma"
    unit: str | None = None
    failed: Sequence[object] = ()
    delimiter: str | None = ","  # that of a text file, which hints at its decimal mark
    # The codes for a missing value by column, with None for any column. If None, guess them.
    missing: Mapping[str | None, Sequence[object]] | None = None

    leaves_gaps = True  # missing values stay, for the call's own nan_policy
    unsorted = "as first seen"
    order_keyword = "order"

    def keyword(self, keyword: str) -> str:
        return keyword

    def listing(self, keyword: str, items: Sequence[str]) -> str:
        return f"{keyword}=[{', '.join(items)}]"

    def setting(self, keyword: str, value: object) -> str:
        return f'{keyword}="{value}"'

    def removal(self, row: int) -> str:
        return "drop it"

    def note(self, message: str) -> None:
        """Report something that was done as asked. Python callers are not told."""

    def caution(self, message: str) -> None:
        """Report something that may not be what was meant."""
        warn(message)

    def warn(self, message: str) -> None:
        """Report something that is likely to make the result wrong."""
        warn(message)


class Numerals(NamedTuple):
    """The text behind a column that a file's reader has parsed, taking points as decimal marks."""

    written: Callable[[np.ndarray], np.ndarray]  # from row numbers to their cells as text
    has_points: bool


@dataclass(frozen=True)
class TableColumn:
    """A named column of raw cells, with the row numbers that messages quote. Both are (rows,)."""

    name: str
    cells: np.ndarray
    rows: np.ndarray
    categories: Sequence[Hashable] = ()  # in order, if the user chose one
    numerals: Numerals | None = None
    coding: Column | None = None  # the result of `distinct`, if the file's reader has it at hand

    def take(self, positions: np.ndarray) -> "TableColumn":
        return replace(self, cells=self.cells[positions], rows=self.rows[positions], coding=None)

    def as_written(self) -> "TableColumn":
        """Return the column with any parsed numbers as text again."""
        if self.numerals is None:
            return self
        return replace(self, cells=self.numerals.written(self.rows), numerals=None)

    def distinct(self) -> Column:
        """Code the cells as labels. Nulls are marked as missing, but words such as "NA" are not."""
        return self.coding or columns.labels_in(f"the column {quoted(self.name)}", self.cells)

    def place(self, position: int | np.integer) -> str:
        return f"row {self.rows[position]}, column {quoted(self.name)}"

    def position(self, cell: object) -> int:
        return next(i for i, c in enumerate(self.cells.tolist()) if not is_null(c) and c == cell)

    def refusal(self, cell: object, problem: str) -> ValueError:
        """Return an error that locates the first cell equal to `cell`."""
        return ValueError(f"{self.place(self.position(cell))}: {problem}")


class Coded(float):
    """A number with a value label, as in Stata and SPSS: a number to a test, a word to a reader."""

    label: str

    def __str__(self) -> str:
        return self.label


class MissingCode(str):
    """A code such as -9, or its label, which stands for no value."""


def labelled(code: float, label: str) -> Coded:
    """The cell for a number that has a value label."""
    cell = Coded(code)
    cell.label = label if label.strip() else text_of(code)
    return cell


def objects(cells: Sequence[object]) -> np.ndarray:
    return np.fromiter(cells, object, len(cells))


def text_of(cell: object) -> str:
    """The cell as a person would read it."""
    if type(cell) is str and cell.isascii() and cell.isprintable():
        return " ".join(cell.split())
    if isinstance(cell, float | np.floating) and not isinstance(cell, Coded):
        cell = int(cell) if cell.is_integer() and abs(float(cell)) < 1e16 else cell
    if is_null(cell):
        return ""
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    text = _INVISIBLE.sub("", str(cell))
    return " ".join(unicodedata.normalize("NFC", text).split())


def key_of(cell: object) -> str:
    """Normalise a cell for comparison, ignoring letter case, letter width and a final full stop.

    >>> key_of(" Yes. ") == key_of("YES")
    True
    """
    return unicodedata.normalize("NFKC", text_of(cell)).casefold().rstrip(". ")


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\0\x1a\ufeff"))


def is_missing(cell: object) -> bool:
    if isinstance(cell, Coded):  # What a value label means is for `missing.marked` to say.
        return False
    return isinstance(cell, MissingCode) or key_of(cell) in _MISSING


def column_names(table: Any) -> list[Hashable] | None:
    """Return the names of a frame's columns, or None if `table` is not a frame."""
    if hasattr(type(table), "collect"):
        raise TypeError("the table is lazy; call its collect() first")
    if hasattr(type(table), "column_names"):
        return list(table.column_names)
    if hasattr(type(table), "columns") and hasattr(table, "shape"):
        return list(table.columns)
    return None


def names_in(table: object) -> list[Hashable]:
    if isinstance(table, np.ndarray) and table.dtype.names:
        return list(table.dtype.names)
    names = list(table) if isinstance(table, Mapping) else column_names(table)
    if names is None:
        raise TypeError(
            f"table must be a pandas, polars or Arrow frame, or a dict; got {table!r:.60}"
        )
    return names


def cells_of(table: Any, keyword: str, name: object) -> TableColumn:
    """Extract the column `name`. Errors cite `keyword`, the argument that named it."""
    names = names_in(table)
    if not isinstance(name, Hashable) or hasattr(name, "to_numpy"):
        raise TypeError(f"{keyword} must be the name of a column; got {name!r:.60}")
    if name not in names:
        raise ValueError(
            f"the table has no column {name!r} for {keyword}{suggestion(name, names)}; the columns "
            f"are {some(map(quoted, names), 50)}"
        )
    if names.count(name) > 1:
        raise ValueError(f"the table has {names.count(name)} columns named {name!r}; rename one")
    given = table[name]
    cells = _array(f"the column {quoted(name)}", given)
    return TableColumn(str(name), cells, np.arange(len(cells)), categories_of(given))


def index_of(table: Any, by: Hashable) -> Any:
    """Return a pandas frame's index without the level `by`, or None if it only counts rows."""
    if not hasattr(table, "iloc") or type(table.index).__name__ == "RangeIndex":
        return None
    index = table.index
    return index.droplevel(by) if index.nlevels > 1 and by and by in index.names else index


def with_level(table: Any, name: object) -> Any:
    """Return a table of the pandas index level `name` if no column has that name, else `table`."""
    is_level = hasattr(table, "iloc") and isinstance(name, str) and name in table.index.names
    if is_level and name not in names_in(table):
        return {name: table.index.get_level_values(name)}
    return table


def with_prefix(prefix: str, names: Sequence[Name]) -> list[Name]:
    """Find the columns named `prefix` plus a number, or else all that start with `prefix`."""
    found = [name for name in names if str(name).startswith(prefix) and name != prefix]
    numbered = [name for name in found if re.fullmatch(r"[\W_]*\d+", str(name)[len(prefix) :])]
    if len(numbered or found) < 2:
        raise ValueError(
            f"replicates needs at least 2 columns that start with {quoted(prefix)}; the columns "
            f"are {some(map(quoted, names), 50)}"
        )
    return numbered or found


def categories_of(column: Any) -> Sequence[Hashable]:
    """Return a categorical column's categories, or none if their order is a library's default."""
    dtype = getattr(column, "dtype", None)
    if type(dtype).__name__ == "Enum":  # polars
        return dtype.categories.to_list()  # type: ignore[union-attr]
    if hasattr(dtype, "pyarrow_dtype"):  # Arrow within pandas
        return categories_of(column.array.__arrow_array__())
    if hasattr(dtype, "ordered"):  # pandas
        return chosen_order(list(dtype.categories), bool(dtype.ordered))  # type: ignore[union-attr]
    if hasattr(getattr(column, "type", None), "ordered"):  # pyarrow
        chunks = getattr(column, "chunks", [column])
        listed = dict.fromkeys(label for chunk in chunks for label in chunk.dictionary.to_pylist())
        return chosen_order(list(listed), column.type.ordered, column.to_pylist())
    return ()


def chosen_order(
    categories: list[Name], is_ordered: bool, cells: Iterable[object] = ()
) -> list[Name]:
    """Return the categories if they are ordered, or neither sorted nor as first seen in `cells`."""
    if is_ordered:
        return categories
    texts = list(map(str, categories))
    if texts in (sorted(texts), sorted(texts, key=str.casefold)):
        return []
    first_seen = [cell for cell in dict.fromkeys(cells) if cell is not None]
    return [] if categories == first_seen else categories


def _array(subject: str, given: Any) -> np.ndarray:
    """Convert a column of any library to a vector, keeping nulls, long integers and nanoseconds."""
    # Text becomes one Python string for each distinct cell, and not for each row.
    if hasattr(given, "dictionary_encode") and "string" in str(given.type).partition("<")[0]:
        encoded = given.dictionary_encode()
        encoded = encoded.combine_chunks() if hasattr(encoded, "chunks") else encoded
        distinct = [*encoded.dictionary.to_pylist(), None]
        return objects(distinct)[encoded.indices.fill_null(-1).to_numpy()]
    if type(getattr(given, "dtype", None)).__name__ == "String" and len(given):  # polars
        distinct = given.unique().to_list()
        return objects(distinct)[given.replace_strict(distinct, range(len(distinct))).to_numpy()]
    # Python's own times and timedeltas have no nanoseconds.
    if type(getattr(given, "dtype", None)).__name__ == "Time":  # polars
        if (given.to_physical() % 1000 != 0).any():
            return given.to_physical().fill_null(_NOT_A_TIME).to_numpy().astype("m8[ns]")
    elif str(getattr(given, "type", "")) in ("duration[ns]", "time64[ns]"):
        ticks = given.cast("int64")
        if any(tick and tick % 1000 for tick in ticks.to_pylist()):
            return np.asarray(ticks.fill_null(_NOT_A_TIME)).astype("m8[ns]")
    if hasattr(given, "to_pylist") and (
        given.null_count or "dictionary" in str(given.type).lower()
    ):
        cells = given.to_pylist()
        if narrow := {"float": np.float32, "halffloat": np.float16}.get(str(given.type)):
            return np.array(cells, narrow)
        return objects(cells)
    array, masked = columns.array_of(subject, given, keep_types=True)
    if array.ndim != 1:
        raise ValueError(f"{subject} must have one axis; it has the shape {array.shape}")
    if array.dtype.kind == "f" and "int" in str(getattr(given, "dtype", "")).lower():
        return objects(list(given))  # nulls made floats of integers
    if array.dtype.kind == "S":
        array = np.strings.decode(array)
    if masked.any():
        gap: Any = {"f": np.nan, "m": np.timedelta64("NaT")}.get(array.dtype.kind)
        return np.where(masked, gap, array)
    return array
