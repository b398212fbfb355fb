"""The range over which an order is confirmed, by testing points in a fixed sequence.

A walk starts at a point that is chosen without regard to the samples' labels, and stops at the
first t-ratio that is not significant. To hold a point where the order fails, it must pass the first
such point on its way, so it needs no allowance for the number of points.

>>> walk(np.arange(6.0), np.array([3, 1, 3, 4, 2, 0]), 3, 1.96)
(2.0, 4.0)
"""

import math

import numpy as np

from ..._data.sample import DataSets
from ...orders._base import Order, ShareOrder, ValueOrder
from .curves.base import Range

N_OUTER = 16  # The points of a walk past each end of a band.
_FEWEST_BEYOND = 10  # A walk ends where either sample has only this many observations left.


def walk(
    points: np.ndarray, t_ratios: np.ndarray, start: int, critical: float
) -> tuple[float, float] | None:
    """Return the ends of the run of significant points that holds `start`. Shapes (points,).

    An infinite ratio marks a point where the curves always meet. It is passed over, but is no end.
    """
    stops = np.flatnonzero(~(t_ratios >= critical))
    if start in stops:
        return None
    first, last = (
        stops[stops < start].max(initial=-1),
        stops[stops > start].min(initial=len(points)),
    )
    passed = points[first + 1 : last][np.isfinite(t_ratios[first + 1 : last])]
    return (float(passed[0]), float(passed[-1])) if len(passed) else None


def with_outer_points(
    points: np.ndarray, order: Order, samples: DataSets, between: Range
) -> np.ndarray:
    """Put `N_OUTER` points before and after a band's, which have the shape (data sets, points).

    They repeat the band's end where `between` sets it, or where too few observations lie past it.
    """
    points = np.broadcast_to(points, (len(samples.values[0]), points.shape[1]))

    def of(i: int) -> list[np.ndarray]:
        low, high = points[i, [0, -1]]
        below, above = _tails(order, samples.select(i), low, high)
        return [
            _spread(np.append(below if math.isinf(between.low) else [], low)),
            _spread(np.append(high, above if math.isinf(between.high) else [])),
        ]

    kind = isinstance(order, ValueOrder), isinstance(order, ShareOrder)
    key = "outer", kind, between, points[:, [0, -1]].tobytes()
    outer = samples.cached(key, lambda: np.array([of(i) for i in range(len(points))]))
    return np.hstack([outer[:, 0], points, outer[:, 1]]).astype(points.dtype)


def _spread(candidates: np.ndarray) -> np.ndarray:
    return candidates[np.linspace(0, len(candidates) - 1, N_OUTER).round().astype(int)]


def _tails(order: Order, one: DataSets, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The ascending points of one data set that a walk may visit below `low` and above `high`."""
    counts = [one.fields_of(i).counts for i in (0, 1)]
    if isinstance(order, ShareOrder):
        smaller = min(n if c is None else c.sum() for n, c in zip(one.sizes, counts, strict=True))
        least = _FEWEST_BEYOND / smaller
        below, above = np.linspace(least, low, N_OUTER), np.linspace(high, 1 - least, N_OUTER)
        return below[below < low], above[above > high]
    if not isinstance(order, ValueOrder):
        return np.empty(0), np.empty(0)

    def outermost(sign: int) -> float:
        """The value with `_FEWEST_BEYOND` of each sample at or past it, counted from one end."""
        reached = []
        for values, count in zip(one.values, counts, strict=True):
            rows = sign * values[0]
            if count is not None:
                rows = rows.repeat(np.minimum(count[0], _FEWEST_BEYOND + 1).astype(int))
            k = _FEWEST_BEYOND - (sign > 0)  # a distribution function counts the point itself
            reached.append(np.partition(rows, k)[k] if len(rows) > k else np.inf)
        return sign * max(reached) + one.origin

    pooled = np.hstack(one.values)[0] + one.origin
    below = pooled[(pooled >= outermost(1)) & (pooled < low)]
    return np.unique(below), np.unique(pooled[(pooled > high) & (pooled <= outermost(-1))])
