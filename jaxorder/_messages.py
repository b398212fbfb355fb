"""Messages that carry the names in them as data, so that the command line can say them its way.

A `Message` is the text that a Python user reads, and goes wherever a string does: into an
exception, a warning or a line of a result. It also knows which of its parts name a keyword, a
sample or a call. All other parts, and so all of the user's own labels, are never rewritten.

>>> message = argument_named("x") + " has ties in 'dose=5'; use " + keyword("method", "permutation")
>>> print(ValueError(message))
x has ties in 'dose=5'; use method="permutation"
>>> [(part.kind, part.name) for part in message.parts if isinstance(part, Term)]
[('argument', 'x'), ('keyword', 'method')]

Join the parts with `+`. An f-string gives the same text, but forgets what the parts are.

The module also formats cells, lists and row numbers. `jaxorder --help` imports it, so it must not
import NumPy or JAX.
"""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import numpy as np

Value = str | float | tuple[float | None, ...] | None
_PACKAGE = f"{Path(__file__).parent}{os.sep}"


class Term(NamedTuple):
    """A name within a message, which Python and the command line spell differently."""

    kind: Literal["keyword", "argument", "call", "field", "constant"]
    name: str
    text: str  # as Python code has it
    value: Value = None  # of a keyword


class Message(str):
    parts: tuple[str | Term, ...]

    def __new__(cls, *parts: str | Term) -> "Message":
        message = super().__new__(cls, "".join(p.text if isinstance(p, Term) else p for p in parts))
        nested = (part.parts if isinstance(part, Message) else [part] for part in parts)
        message.parts = tuple(part for inner in nested for part in inner)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def keyword(name: str, value: Value = None, *, text: str | None = None) -> Message:
    """Name a keyword, alone or with a value. `text` overrides the value's Python spelling."""
    if value is None:
        return Message(Term("keyword", name, name))
    return Message(Term("keyword", name, f"{name}={text or _as_code(value)}", value))


def argument_named(name: str) -> Message:
    """Name a sample by the argument that holds it, such as x or `groups['low']`."""
    return Message(Term("argument", name, name))


def calls(*names: str) -> Message:
    """Name public functions, separated by commas."""
    first, *others = (Term("call", name, name) for name in names)
    return Message(first, *(Message(", ", other) for other in others))


def result_field(name: str) -> Message:
    return Message(Term("field", name, f"the result's {name}"))


INFINITY = Message(Term("constant", "inf", "math.inf"))


def _as_code(value: Value) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_as_code, value))})"
    if isinstance(value, str):
        return f'"{value}"'
    return str(value) if value is None or isinstance(value, bool) else f"{value:g}"


def warn(message: str) -> None:
    """Issue a RuntimeWarning that points at the first calling line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def some(items: Iterable[str], limit: int = 20) -> str:
    shown = list(islice(items, limit + 1))
    return ", ".join(shown[:limit]) + (", ..." if len(shown) > limit else "")


def suggestion(typed: object, names: Iterable[object]) -> str:
    """
    >>> suggestion("wages", ["WAGE", "UNION"])
    " (did you mean 'WAGE'?)"
    """
    by_key = {str(name).casefold(): name for name in names}
    close = difflib.get_close_matches(str(typed).casefold(), by_key, 1)
    return f" (did you mean {quoted(by_key[close[0]])}?)" if close else ""


def rows_phrase(rows: "Sequence[int] | np.ndarray") -> str:
    """
    >>> rows_phrase([7]), rows_phrase([2, 3, 5, 8])
    ('row 7', '4 rows (2, 3, 5, ...)')
    """
    return f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows ({some(map(str, rows), 3)})"
