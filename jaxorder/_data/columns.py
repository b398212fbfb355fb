"""One argument, from any array-like, as a NumPy array with its observations on the last axis."""

import datetime
import decimal
import numbers
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

EXACT_INTEGERS = 2**53  # float64 holds every integer up to this


class Column(NamedTuple):
    """One field of a sample, with a mask of its missing entries in the same shape.

    Numbers keep their dtype, which tells their precision and may hold more digits than a float.
    """

    values: np.ndarray
    missing: np.ndarray
    labels: Sequence[Hashable] = ()  # in a column of labels, `values` are positions in these
    is_duration: bool = False  # then `values` are seconds

    def rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> "Column":
        return self._replace(values=move(self.values), missing=move(self.missing))


def numbers_in(argument: str, given: object) -> Column:
    array, masked = array_of(argument, given)
    kind = array.dtype.kind
    if kind in "biu":
        return Column(array, masked)
    if kind == "f" or "float" in array.dtype.name:  # such as bfloat16
        return Column(array, masked | np.isnan(array))
    if kind == "m" and np.datetime_data(array.dtype)[0] not in ("Y", "M", "generic"):
        return Column(array / np.timedelta64(1, "s"), masked | np.isnat(array), is_duration=True)
    if kind == "O":
        return _objects(argument, array, masked)
    what = {
        "c": "complex numbers",
        "M": "dates; subtract a start, to get durations",
        "m": "durations of no fixed length; convert them to numbers",
    }.get(kind, "text" if kind in "SUT" else f"values of type {array.dtype}")
    advice = _about_non_detects(array.flat) if kind in "UT" else ""
    raise ValueError(f"{argument} must hold real numbers, but it holds {what}{advice}")


def labels_in(argument: str, given: object) -> Column:
    """Code labels as positions in `Column.labels`. The code of a missing entry is arbitrary."""
    array, masked = array_of(argument, given, keep_types=True)
    if array.dtype.kind in "biuf":
        distinct, codes = coded(array.ravel())
        if array.dtype.kind == "f" and array.itemsize < 8:  # 0.1, and not 0.10000000149
            distinct = distinct.astype(str).astype(float)
        return Column(codes.reshape(array.shape), masked | (array != array), distinct.tolist())
    cells = list(array.ravel()) if array.dtype.kind in "mM" else array.ravel().tolist()
    try:
        position = {label: i for i, label in enumerate(dict.fromkeys(cells))}
    except TypeError:
        raise ValueError(f"{argument} must hold labels, such as text or numbers") from None
    codes = np.fromiter(map(position.__getitem__, cells), np.intp, len(cells)).reshape(array.shape)
    blank = np.array([is_null(label) or label == "" for label in position], bool)
    return Column(codes, masked | blank[codes], list(position))


def coded(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `np.unique(values, return_inverse=True)`, without a sort for small integers."""
    is_small = values.dtype.kind == "i" and values.min(initial=0) == 0
    if not is_small or values.max(initial=0) >= 4 * len(values):
        return np.unique(values, return_inverse=True)
    is_present = np.bincount(values) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[values]


def first_of_each(codes: np.ndarray, n_codes: int) -> np.ndarray:
    """Return the position at which each code first occurs, of shape (n_codes,)."""
    first = np.full(n_codes, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def along(argument: str, column: Column, given: object, axis: int) -> Column:
    """Move the observations from `axis` to the last axis. A single column becomes a vector."""
    shape = column.values.shape
    if len(shape) == 1:
        return column
    if len(shape) == 2 and shape[1] == 1:
        return column.rearranged(lambda array: array[:, 0])
    if len(shape) == 2 and hasattr(given, "columns") and axis != 0:
        raise ValueError(
            f"{argument} is a table of {shape[1]} columns; pass one of them, or axis=0 to test each"
        )
    if not -len(shape) <= axis < len(shape):
        raise ValueError(f"axis={axis} is out of range for {argument}, of shape {shape}")
    return column if axis == -1 else column.rearranged(lambda array: np.moveaxis(array, axis, -1))


def array_of(argument: str, given: Any, keep_types: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the array and its mask. `keep_types` stops numbers among text becoming text."""
    jax = sys.modules.get("jax")
    if jax is not None and isinstance(given, jax.core.Tracer):
        raise TypeError(f"{argument} is traced; under jit, vmap or grad use jaxorder.functional")
    if type(getattr(given, "dtype", None)).__name__ in ("Int128", "UInt128"):  # of polars
        given = np.array(given.to_list(), object)
    try:
        data, mask = _unmasked(given)
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{argument} has rows of different lengths") from None
    if array.ndim == 0:
        raise ValueError(f"{argument} must be a list or array of observations; got {given!r:.60}")
    if keep_types and array.dtype.kind == "U" and isinstance(data, list | tuple):
        array = np.array(data, object)
    masked = np.zeros(array.shape, bool) if mask is None else np.asarray(mask, bool)
    if array.dtype.kind == "O" and np.ma.core.MaskedConstant in set(map(type, array.flat)):
        hidden = np.reshape([cell is np.ma.masked for cell in array.flat], array.shape)
        array, masked = np.where(hidden, None, array), masked | hidden  # type: ignore[call-overload]
    return array, masked


def is_null(cell: object) -> bool:
    """Whether the cell is None, NaN, NaT, pandas' NA or a masked entry."""
    if isinstance(cell, numbers.Number | np.generic | datetime.date):
        return bool(cell != cell)
    pandas_na = getattr(sys.modules.get("pandas"), "NA", None)
    return cell is None or cell is np.ma.masked or cell is pandas_na


def counted(count: float | np.integer, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def position(row: str, data_set: Sequence[int] = ()) -> str:
    """Name a row for an error message.

    >>> position("row 4", [1, 0])
    'row 4 of data set 1, 0 (counting from 0)'
    """
    within = f" of data set {', '.join(map(str, data_set))}" if len(data_set) else ""
    return f"{row}{within} (counting from 0)"


def first_place(count: float | np.integer, place: str) -> str:
    """Return the sentence that ends an error about `count` rows, and locates the first."""
    return f". {'It' if count == 1 else 'The first'} is in {place}"


def _about_non_detects(cells: Iterable[object]) -> str:
    """Return a sentence for a refusal of text, if that has cells such as <0.25 or ND."""
    pattern = re.compile(r"[<≤]=? ?[\d.,]+|n\.?d\.?", re.IGNORECASE)
    found = next((str(c) for c in cells if isinstance(c, str) and pattern.fullmatch(c)), None)
    if found is None:
        return ""
    return (
        f". {found!r} is a non-detect; samples(table, value) reads one that gives its limit, as "
        "<0.25 does, and fit takes it as left-censored"
    )


def _unmasked(given: object) -> tuple[Any, Any]:
    """Split data from their mask, or None. NumPy would drop the masks of arrays in a list."""
    if given is np.ma.masked:
        return None, True
    if isinstance(given, np.ma.MaskedArray):
        return given.data, np.ma.getmaskarray(given)
    if isinstance(given, np.ndarray) or not isinstance(given, Sequence):
        return given, None
    if isinstance(given, str | bytes | range) or not any(
        issubclass(kind, np.ma.MaskedArray | Sequence) and kind is not str
        for kind in set(map(type, given))
    ):
        return given, None
    parts = [_unmasked(part) for part in given]
    if all(mask is None for _, mask in parts):
        return given, None
    masks = [np.zeros(np.shape(data), bool) if mask is None else mask for data, mask in parts]
    return [data for data, _ in parts], masks


def _objects(argument: str, array: np.ndarray, masked: np.ndarray) -> Column:
    """Convert an array of Python objects cell by cell. Integers keep all their digits."""
    values, missing = array.flatten(), masked.flatten()
    n_durations = 0
    for i, value in enumerate(values):
        if missing[i] or is_null(value):
            missing[i] = True
        elif isinstance(value, datetime.timedelta | np.timedelta64):
            values[i] = value / np.timedelta64(1, "s")
            n_durations += 1
        elif not isinstance(value, numbers.Real | decimal.Decimal | np.bool_):
            kinds = {str: "text", bytes: "text", complex: "complex numbers"}
            what = kinds.get(type(value), f"a {type(value).__name__}")
            index = ", ".join(map(str, np.unravel_index(i, array.shape)))
            place = position(f"row {index}" if array.ndim == 1 else f"cell {index}")
            raise ValueError(
                f"{argument} must hold real numbers, but it holds {what}: {value!r:.40}, in {place}"
                + _about_non_detects(values)
            )
    if 0 < n_durations < np.count_nonzero(~missing):
        raise ValueError(f"{argument} mixes durations with plain numbers, whose unit is unknown")
    kinds_seen = set(map(type, values[~missing]))
    values[missing] = 0
    if not all(issubclass(kind, numbers.Integral) for kind in kinds_seen):
        values = values.astype(np.float32 if kinds_seen == {np.float32} else float)
    shape = array.shape
    return Column(values.reshape(shape), missing.reshape(shape), is_duration=n_durations > 0)
