"""The standard errors of the calibrated method, from each row's influence on the curve."""

import numpy as np

from ..orders._base import Noise
from ._collected import Collected, Counts
from ._differences import Difference, OnRates, OnValues
from ._transforms import product_limit

_SHARES = np.arange(1, 6) / 6  # where a standard error that may be largest anywhere is sought


def has_formula(difference: Difference, paired: bool) -> bool:
    rows = difference.rows
    is_dependent = paired or rows["clusters"] is not None
    return difference.order._noise is not Noise.UNKNOWN and not (
        is_dependent and rows["event"] is not None
    )


def largest(difference: Difference, counts: Counts, paired: bool) -> float:
    """The largest standard error of the difference of the curves, up to a constant factor."""
    rows = difference.rows
    if isinstance(difference, OnValues) and rows["event"] is not None:
        return float(np.sqrt(np.max(sum(_greenwood(difference, held) for held in counts))))

    # The influences of one observation of each row have the shape (points, rows).
    x, y = (rows.weight * _influence(difference, held * rows.weight) for held in counts)
    m, n = (size / (size - 1) for size in rows.sizes)
    if rows["clusters"] is not None:
        member = rows["clusters"][:, None] == np.unique(rows["clusters"])
        variance = m * (x * counts[0] @ member) ** 2 + n * (y * counts[1] @ member) ** 2
    elif paired:
        first, second = (
            np.flatnonzero(s)[np.argsort(rows.unit[s])] for s in (~rows.in_y, rows.in_y)
        )
        variance = m * sum(
            counts[0][in_x] * (x[:, in_x] - y[:, in_y]) ** 2
            for in_x, in_y in ((first, second), (second, first))
        )
    else:
        variance = m * counts[0] * x**2 + n * counts[1] * y**2
    return float(np.sqrt(variance.sum(axis=1).max()))


def _influence(difference: Difference, mass: np.ndarray) -> np.ndarray:
    """Return the curve's derivative with respect to each row's mass. Shape (points, rows)."""
    rows, order, shares = difference.rows, difference.order, mass / mass.sum()
    values, pooled = rows.value, np.add(*rows.observed) * rows.weight
    low, high = difference.low - difference.origin, difference.high - difference.origin
    if isinstance(difference, OnRates):
        rate = min(order.t_max, difference.high)
        standard = (values - values.max()) / (np.ptp(values) or 1)
        scores = np.exp(rate * standard / np.sqrt(np.cov(standard, aweights=pooled, ddof=0) or 1))
    elif isinstance(difference, OnValues) and order.degree == 1:
        points = np.clip(_quantiles(rows, pooled, _SHARES), low, high)
        scores = 1.0 * ((values <= points[:, None]) & (values < values.max()))
    elif isinstance(difference, OnValues):
        above, below = values - max(values.min(), low), min(values.max(), high) - values
        reach = np.maximum(above if order.from_above else below, 0)
        scores = (reach / (reach.max() or 1)) ** (order.degree - 1)
    else:
        low, high = _quantiles(rows, pooled, np.clip([difference.low, difference.high], 0, 1))
        excess = values - values.min()
        if order._noise is Noise.LORENZ:
            by_amount = pooled * (1 + excess / (np.average(excess, weights=pooled) or 1))
            points = np.clip(_quantiles(rows, by_amount, _SHARES), low, high)[:, None]
            mean = shares @ (values + difference.origin)
            mean = mean if mean > 0 else 1
            ordinates = ((values + difference.origin) * (values <= points)) @ shares / mean
            scores = (np.maximum(points - values, 0) + ordinates[:, None] * excess) / mean
        else:
            ends = (None, high) if order._noise is Noise.MEAN_BELOW else (low, None)
            scores = (np.clip(values, *ends) - values.min()) / (excess.max() or 1)
    scores = np.atleast_2d(scores)
    return (scores - (scores @ shares)[:, None]) / mass.sum()


def _quantiles(rows: Collected, mass: np.ndarray, shares: np.ndarray) -> np.ndarray:
    running = np.cumsum(mass[rows.ascending])
    return rows.value[rows.ascending][np.searchsorted(running, shares * (1 - 1e-6) * running[-1])]


def _greenwood(difference: OnValues, counts: np.ndarray) -> np.ndarray:
    """Return Greenwood's variance of a Kaplan-Meier curve along the range, or of its area."""
    rows, grid, low = difference.rows, difference.values, difference.low - difference.origin
    mass, failures = counts * rows.weight, rows.ascending
    is_seen = (rows.value <= grid[-1]) & ((rows.value > low) | (rows["entry"] is None))
    failures = failures[(rows["event"] & (mass > 0) & is_seen)[failures]]
    # Tied failures leave one after another.
    times, before = rows.value[failures], np.cumsum(mass[failures]) - mass[failures]
    at_risk = rows.at_risk(mass, times) - (before - before[np.searchsorted(times, times)])
    left = at_risk - mass[failures]
    left = np.where(left > 1e-9 * at_risk, left, 0)
    terms = rows.weight[failures] * mass[failures] / at_risk / np.where(left > 0, left, np.inf)
    passed = np.searchsorted(times, grid, "right")
    survival = np.append(1, product_limit(at_risk - left, at_risk))[passed]
    if difference.order.degree == 1:
        variance = survival**2 * np.append(0, np.cumsum(terms))[passed]
        return variance[np.append(grid[1:], np.inf) > low]
    area = np.append(0, np.cumsum(survival[:-1] * np.diff(grid))) / (np.ptp(grid) or 1)
    return np.atleast_1d(terms @ (area[-1] - area[np.searchsorted(grid, times)]) ** 2)
