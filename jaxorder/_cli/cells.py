"""Rows of cells, as every format gives them, and how a typed name is matched with a cell."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

Row = tuple[int, Sequence[Any]]  # its number as the user's program shows it, and its cells

_MISSING = {"", "na", "n/a", "n.a", "#n/a", "<na>", "nan", "null", "-", "--", "\u2013", "\u2014"}
_MISSING |= {"?", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
# Terminal colours, NUL padding, and marks of no width.
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet, or text split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None
    encoding_guessed: bool = False


def text_of(cell: Any) -> str:
    """The cell as a person would read it."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        cell = int(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    text = _INVISIBLE.sub("", "" if cell is None else str(cell))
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
    return key_of(cell) in _MISSING
