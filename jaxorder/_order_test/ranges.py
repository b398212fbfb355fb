"""The keywords `between` and `at`."""

import math
from typing import Any

import numpy as np

from .._curves.base import WHOLE, Range
from .._messages import keyword


def read_between(between: Any) -> Range:
    """None leaves an end open."""
    if between is None:
        return WHOLE
    try:
        ends = [end if end is None else float(end) for end in between]
        low, high = (d if end is None else end for end, d in zip(ends, WHOLE, strict=True))
    except (TypeError, ValueError):
        low = high = math.nan
    if math.isnan(low) or math.isnan(high) or isinstance(between, str):
        raise ValueError(
            keyword("between") + f" must be (low, high), each a number or None; got {between!r}"
        )
    return Range(low, high)


def read_at(at: Any, between: Any) -> tuple[float, ...] | None:
    if at is None:
        return None
    try:
        points = np.atleast_1d(np.asarray(at, float))
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim > 1 or points.size == 0 or not np.isfinite(points).all():
        raise ValueError(
            keyword("at") + f" must be a finite number, or a vector of them; got {at!r:.60}"
        )
    low, high = read_between(between)
    if low < high and (points.min() < low or points.max() > high):
        limits = keyword("between", (low, high), text=str(between))
        raise ValueError(keyword("at") + " must lie within " + limits + f"; got {at!r:.60}")
    return tuple(points.tolist())
