"""The transforms of a sample. `jaxorder.functional` documents each under the same name.

A row of weight 0 is absent, whatever it holds.
"""

from math import factorial

import numpy as np
from numpy.typing import ArrayLike


def integrated_cdf(
    x: ArrayLike, t: ArrayLike, *, order: int = 1, weights: ArrayLike | None = None
) -> np.ndarray:
    """mean (t - x)+^(order - 1) / (order - 1)!, and the distribution function for order 1.

    Args:
        x: The sample.
        t: The points.
        order: From 1 up.
        weights: One for each row.

    Returns:
        The value at each t.

    Example:
        >>> float(integrated_cdf([1, 3], 2))
        0.5
    """
    x, w = _sorted(x, weights)
    return integrated_mass(x, w, np.asarray(t, float), order) / w.sum()


def integrated_mass(x: np.ndarray, mass: np.ndarray, t: np.ndarray, order: int) -> np.ndarray:
    """The sum of mass (t - x)+^(order - 1) / (order - 1)!, for sorted x."""
    if len(x) == 0:
        return np.zeros_like(t)
    # Between observations each order is a polynomial whose derivatives are the lower orders.
    at_x, gaps = [np.cumsum(mass)], np.diff(x)
    for _ in range(order - 1):
        gains = sum(d[:-1] * gaps**j / factorial(j) for j, d in enumerate(at_x[::-1], start=1))
        at_x.append(np.append(0, np.cumsum(gains)))
    last = np.searchsorted(x, t, side="right") - 1
    value = sum(d[last] * (t - x[last]) ** j / factorial(j) for j, d in enumerate(at_x[::-1]))
    return np.where(last < 0, 0, value)


def stop_loss(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """mean (x - t)+.

    Args:
        x: The sample.
        t: The points.
        weights: One for each row.

    Returns:
        The value at each t.

    Example:
        >>> float(stop_loss([1, 3], 2))
        0.5
    """
    return integrated_cdf(-np.asarray(x, float), -np.asarray(t, float), order=2, weights=weights)


def mean_residual_life(
    x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None
) -> np.ndarray:
    """The mean of x - t over the x above t, or 0 if there are none.

    Args:
        x: The sample.
        t: The points.
        weights: One for each row.

    Returns:
        The value at each t.

    Example:
        >>> float(mean_residual_life([1, 3], 2))
        1.0
    """
    beyond = kaplan_meier(x, t, weights=weights)
    return stop_loss(x, t, weights=weights) / np.where(beyond > 0, beyond, 1)


def mgf(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """mean exp(t x).

    Args:
        x: The sample.
        t: The points.
        weights: One for each row.

    Returns:
        The value at each t.

    Example:
        >>> float(mgf([1, 3], 0))
        1.0
    """
    x, w = _sorted(x, weights)
    return np.vectorize(lambda s: np.average(np.exp(s * x), weights=w))(t)


def quantile(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """The smallest x at which the distribution function reaches p.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(quantile([1, 3], 0.5))
        1.0
    """
    x, w = _sorted(x, weights)
    reached = np.searchsorted(np.cumsum(w) / w.sum(), np.asarray(p) * (1 - 4 * np.finfo(float).eps))
    return x[reached]


def ttt(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """mean min(x, x_(k)) at p = k/n, 0 at p = 0, and straight in between.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(ttt([1, 3], 0.5))
        1.0
    """
    x, w = _sorted(x, weights)
    share = np.cumsum(w) / w.sum()
    return _through(share, np.cumsum(w * x) / w.sum() + (1 - share) * x, p)


def scaled_ttt(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """`ttt` over the mean.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(scaled_ttt([1, 3], 0.5))
        0.5
    """
    return ttt(x, p, weights=weights) / ttt(x, 1.0, weights=weights)


def excess_wealth(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """The mean less `ttt`.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(excess_wealth([1, 3], 0.5))
        1.0
    """
    return ttt(x, 1.0, weights=weights) - ttt(x, p, weights=weights)


def expected_shortfall(
    x: ArrayLike, u: ArrayLike, *, weights: ArrayLike | None = None
) -> np.ndarray:
    """`excess_wealth` at 1 - u. The tail mean of finance is `tail_value_at_risk`.

    Args:
        x: The sample.
        u: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each u.

    Example:
        >>> float(expected_shortfall([1, 3], 0.5))
        1.0
    """
    return excess_wealth(x, 1 - np.asarray(u, float), weights=weights)


def tail_value_at_risk(
    x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None
) -> np.ndarray:
    """The mean of `quantile` from p to 1.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(tail_value_at_risk([1, 3], 0.5))
        3.0
    """
    at_risk, beyond = quantile(x, p, weights=weights), 1 - np.asarray(p, float)
    return at_risk + stop_loss(x, at_risk, weights=weights) / np.where(beyond > 0, beyond, 1)


def integrated_quantile(
    x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None
) -> np.ndarray:
    """The integral of `quantile` from 0 to p.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(integrated_quantile([1, 3], 0.5))
        0.5
    """
    x, w = _sorted(x, weights)
    return _through(np.cumsum(w) / w.sum(), np.cumsum(w * x) / w.sum(), p)


def lorenz(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> np.ndarray:
    """The share of the total that the smallest share p of the values holds.

    Args:
        x: The sample.
        p: Shares from 0 to 1.
        weights: One for each row.

    Returns:
        The value at each p.

    Example:
        >>> float(lorenz([1, 3], 0.5))
        0.25
    """
    return integrated_quantile(x, p, weights=weights) / integrated_quantile(x, 1, weights=weights)


def kaplan_meier(
    x: ArrayLike, t: ArrayLike, *, event: ArrayLike | None = None, weights: ArrayLike | None = None
) -> np.ndarray:
    """The product-limit estimate of P(X > t).

    Args:
        x: The sample.
        t: The points.
        event: True where the failure was seen.
        weights: One for each row.

    Returns:
        The value at each t.

    Example:
        >>> float(kaplan_meier([1, 3], 2))
        0.5
    """
    x = np.asarray(x, float)
    w = np.ones_like(x) if weights is None else np.asarray(weights, float)
    failed = w if event is None else w * np.asarray(event, bool)
    times, at = np.unique(x[w > 0], return_inverse=True)
    at_risk = np.cumsum(np.bincount(at, w[w > 0])[::-1])[::-1]
    survival = product_limit(np.bincount(at, failed[w > 0]), at_risk)
    return np.append(1, survival)[np.searchsorted(times, t, side="right")]


def product_limit(failing: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """Return the survival after each time, from the masses that fail and are at risk at it."""
    return np.cumprod(1 - np.minimum(failing / at_risk, 1))


def _sorted(x: ArrayLike, weights: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    x = np.asarray(x, float)
    if weights is None:
        return np.sort(x), np.ones_like(x)
    w = np.asarray(weights, float)
    order = [i for i in np.lexsort((w, x)) if w[i] > 0]
    return x[order], w[order]


def _through(shares: np.ndarray, values: np.ndarray, p: ArrayLike) -> np.ndarray:
    return np.asarray(np.interp(np.asarray(p, float), np.append(0, shares), np.append(0, values)))
