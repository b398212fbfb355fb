"""A column of a table, what its cells say, and how a typed name is matched with one."""

import datetime
import re
import string
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._phrases import quoted
from .._warnings import warn
from . import columns
from .columns import Column, is_null

_MISSING = {"", "na", "n/a", "n.a", "#n/a", "<na>", "nan", "null", "-", "--", "\u2013", "\u2014"}
_MISSING |= {"?", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "nat"}
_MISSING |= {f".{letter}" for letter in string.ascii_lowercase}  # as Stata and SAS write them
# Terminal colours, NUL padding, and marks of no width.
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Reading:
    """How to read a table, and how to speak to whoever asked. This one speaks to Python code."""

    omit: bool = False
    decimal: str | None = None  # "point" or "comma"
    unit: str | None = None
    failed: Sequence[Any] = ()
    delimiter: str | None = ","  # that of a text file, which hints at its decimal mark
    # The codes for a missing value by column, with None for any column. If None, guess them.
    missing: Mapping[str | None, Sequence[Any]] | None = None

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
        """Something done as asked."""

    def caution(self, message: str) -> None:
        """Something that may not be what was meant."""
        warn(message)

    def warn(self, message: str) -> None:
        """Something that is likely to make the result wrong."""
        warn(message)


@dataclass(frozen=True)
class Cells:
    """A named column. `rows` are the numbers under which its user knows the rows."""

    name: str
    cells: np.ndarray
    rows: np.ndarray
    categories: Sequence[Any] = ()  # if the column has an order of its own

    def take(self, positions: Any) -> "Cells":
        return replace(self, cells=self.cells[positions], rows=self.rows[positions])

    def distinct(self) -> Column:
        """With nulls marked as missing, but not yet the words for them."""
        return columns.labels_in(f"the column {quoted(self.name)}", self.cells)

    def place(self, position: Any) -> str:
        return f"row {self.rows[position]}, column {quoted(self.name)}"

    def position(self, cell: Any) -> int:
        return next(i for i, c in enumerate(self.cells.tolist()) if not is_null(c) and c == cell)

    def refusal(self, cell: Any, problem: str) -> ValueError:
        """About the first cell that is equal to this one."""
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


def objects(cells: Sequence[Any]) -> np.ndarray:
    return np.fromiter(cells, object, len(cells))


def text_of(cell: Any) -> str:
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


def key_of(cell: Any) -> str:
    """What is left without letter case, letter width and a full stop.

    >>> key_of(" Yes. ") == key_of("YES")
    True
    """
    return unicodedata.normalize("NFKC", text_of(cell)).casefold().rstrip(". ")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\0\x1a\ufeff"))


def is_missing(cell: Any) -> bool:
    if isinstance(cell, Coded):  # What a value label means is for `missing.marked` to say.
        return False
    return isinstance(cell, MissingCode) or key_of(cell) in _MISSING
