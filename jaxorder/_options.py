"""Checks of keyword values, shared by every layer. Each returns the value in its plain type."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeGuard, TypeVar, cast

from ._messages import INFINITY, keyword

T = TypeVar("T")

# The null distribution is kept whole, and this many values fill 800 MB.
MAX_RESAMPLES = 10**8


class Options(TypedDict, total=False):
    """The keywords that every test takes."""

    n_resamples: int
    rng: Any
    batch: int | None
    backend: Literal["jax", "numpy"]
    nan_policy: Literal["raise", "omit"]
    axis: int
    dtype: Any
    progress: bool | None
    target: Literal["both", "x", "y"]  # only for the calls that take covariates


DEFAULTS: Options = {
    "n_resamples": 9999,
    "rng": None,
    "batch": None,
    "backend": "jax",
    "nan_policy": "raise",
    "axis": -1,
    "dtype": "float64",
    "progress": None,
}


def shared(keywords: Mapping[str, object]) -> Options:
    """Pick from a call's keywords the options that every test takes."""
    return cast(Options, {name: value for name, value in keywords.items() if name in DEFAULTS})


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            keyword(name) + f" must be one of {', '.join(map(repr, allowed))}; got {value!r}"
        )
    return value


def flag(name: str, value: object) -> bool:
    if type(value).__name__ != "bool":  # This accepts NumPy's bool without importing NumPy.
        raise ValueError(keyword(name) + f" must be True or False; got {value!r}")
    return bool(value)


def whole(name: str, value: object, low: int, high: int) -> int:
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        raise ValueError(
            keyword(name) + f" must be a whole number from {low:,} to {high:,}; got {value!r}"
        )
    return int(value)


def resamples(value: object) -> int:
    return whole("n_resamples", value, 1, MAX_RESAMPLES)


def probability(name: str, value: object) -> float:
    if not (_is_number(value) and 0 < value < 1):
        raise ValueError(
            keyword(name) + f" must be a number strictly between 0 and 1; got {value!r}"
        )
    return float(value)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    if not (_is_number(value) and (0 < value < math.inf or (or_zero and value == 0))):
        bound = "0 or more" if or_zero else "above 0"
        raise ValueError(keyword(name) + f" must be one finite number, {bound}; got {value!r}")
    return float(value)


def norm(value: object) -> float:
    if not (_is_number(value) and value >= 1):
        raise ValueError(
            keyword("norm") + " must be a number of at least 1, or " + INFINITY + f"; got {value!r}"
        )
    return float(value)


def is_second(name: str, value: object, allowed: tuple[str, str]) -> bool:
    """Check that `value` is one of two allowed words, and return whether it is the second."""
    return choice(name, value, allowed) == allowed[1]


def oriented(null: object, x: T, y: T) -> tuple[T, T]:
    """Return (smaller, larger) as the null hypothesis has them."""
    return (y, x) if is_second("null", null, ("x<=y", "x>=y")) else (x, y)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
