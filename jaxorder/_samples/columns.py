"""One argument, from any array-like, as a NumPy array with its observations on the last axis."""

import decimal
import numbers
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

_EXACT_INTEGERS = 2**53


class Column(NamedTuple):
    """Integers stay integers for now, as a float may not hold all their digits."""

    values: np.ndarray
    missing: np.ndarray


@dataclass(frozen=True)
class Named:
    """A sample with the name that results should give it."""

    name: str
    sample: Any


def column(argument: str, given: Any, axis: int) -> Column:
    if isinstance(given, Named):
        return column(given.name, given.sample, axis)
    if isinstance(given, jax.core.Tracer):
        raise TypeError(f"{argument} is traced; under jit, vmap or grad use jaxorder.functional")
    if is_censored_data(given):
        raise TypeError(f"{argument} is censored data, which this call does not take")
    try:
        array = np.asarray(np.ma.getdata(given) if np.ma.isMaskedArray(given) else given)
    except ValueError:
        raise ValueError(f"{argument} has rows of different lengths") from None
    if array.ndim == 0:
        raise ValueError(f"{argument} must be a list or array of observations; got {given!r:.60}")
    masked = np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) else False
    values, missing = _numbers(argument, array, np.broadcast_to(masked, array.shape))
    if values.dtype.kind == "f" and (count := np.count_nonzero(np.isinf(values) & ~missing)):
        raise ValueError(
            f"{argument} has {counted(int(count), 'infinite value')}; all must be finite"
        )
    if array.ndim == 2 and array.shape[1] == 1:
        return Column(values[:, 0], missing[:, 0])
    if array.ndim == 2 and hasattr(given, "columns") and axis != 0:
        raise ValueError(
            f"{argument} is a table of {array.shape[1]} columns; pass one of them, or axis=0 to "
            "test each"
        )
    if array.ndim == 1:
        return Column(values, missing)
    if not -array.ndim <= axis < array.ndim:
        raise ValueError(f"axis={axis} is out of range for {argument}, of shape {array.shape}")
    return Column(np.moveaxis(values, axis, -1), np.moveaxis(missing, axis, -1))


def events(given: Any, axis: int) -> Column:
    values, missing = column("event", given, axis)
    codes = np.unique(values[~missing]).tolist()
    if not set(codes) <= {0, 1}:
        advice = ". With R's coding, 1 for censored and 2 for failed, pass event == 2"
        raise ValueError(
            "event must be 1 or True where the failure was seen, and 0 or False where it was "
            f"censored; it holds {', '.join(f'{code:g}' for code in codes[:5])}"
            + (advice if set(codes) <= {1, 2} else "")
        )
    return Column(values == 1, missing)


def as_floats(columns: list[Column]) -> tuple[list[np.ndarray], float]:
    """The values as float64, less an origin if only that lets integers keep their digits."""
    present = [c.values[~c.missing] for c in columns if c.values.dtype.kind != "f"]
    ends = [int(end(values)) for values in present if values.size for end in (np.min, np.max)]
    origin = 0
    if ends and max(map(abs, ends)) > _EXACT_INTEGERS > max(ends) - min(ends):
        floats = [c.values[~c.missing] for c in columns if c.values.dtype.kind == "f"]
        if all(np.all(np.abs(values - float(min(ends))) < _EXACT_INTEGERS) for values in floats):
            origin = int(float(min(ends)))
    if origin:
        return [(c.values.astype(object) - origin).astype(float) for c in columns], float(origin)
    return [c.values.astype(float) for c in columns], 0.0


def own_name(given: Any) -> str | None:
    """The name of a pandas or polars column, or of a table's only column."""
    columns = list(getattr(given, "columns", ()))
    name = columns[0] if len(columns) == 1 else getattr(given, "name", None)
    return None if name is None or str(name) == "" else str(name)


def is_censored_data(given: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(given, stats.CensoredData)


def split_censored(argument: str, given: Any) -> tuple[np.ndarray, np.ndarray]:
    """The times and events of a `scipy.stats.CensoredData`, which has no public accessors."""
    if given.num_censored() > len(given._right):
        raise ValueError(
            f"{argument} is left- or interval-censored; only right censoring is handled"
        )
    times = np.concatenate([given._uncensored, given._right])
    return times, np.arange(len(times)) < len(given._uncensored)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _numbers(argument: str, array: np.ndarray, masked: np.ndarray) -> Column:
    kind = array.dtype.kind
    if kind in "iu":
        return Column(array, masked)
    if kind in "bf" or (kind == "V" and jax.numpy.issubdtype(array.dtype, np.floating)):
        values = array.astype(float)
        return Column(values, masked | np.isnan(values))
    if kind == "O":
        return _objects(argument, array, masked)
    what = {
        "c": "complex numbers",
        "M": "dates; convert them to numbers, such as days since a start",
        "m": "durations; convert them to numbers in a unit of your choice",
    }.get(kind, "text" if kind in "SUT" else f"values of type {array.dtype}")
    raise ValueError(f"{argument} must hold real numbers, but it holds {what}")


def _objects(argument: str, array: np.ndarray, masked: np.ndarray) -> Column:
    blanks = (None, np.ma.masked, getattr(sys.modules.get("pandas"), "NA", None))
    missing = masked.flatten()
    values = array.flatten()
    for i, value in enumerate(values):
        if missing[i] or any(value is blank for blank in blanks):
            missing[i] = True
        elif isinstance(value, numbers.Real | decimal.Decimal | np.bool_):
            missing[i] = value != value
        else:
            kinds = {str: "text", bytes: "text", complex: "complex numbers"}
            what = kinds.get(type(value), f"a {type(value).__name__}")
            raise ValueError(
                f"{argument} must hold real numbers, but it holds {what}: {value!r:.40}"
            )
    values[missing] = 0
    if not all(isinstance(value, numbers.Integral) for value in values):
        values = values.astype(float)
    return Column(values.reshape(array.shape), missing.reshape(array.shape))
