"""Empirical distributions, and the one Kaplan-Meier estimator outside the resampling kernels.

Of four lifetimes, the first and third fail, and the second is censored between them:

>>> kaplan_meier(np.array([4.0, 2.0]), np.array([3.0, 1.0])).tolist()
[0.75, 0.375]
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import AnyArray, namespace
from ..orders import Quantiles
from .table import ENTERS, ENTERS_FIRST, FAILS, Observations

_MAX_ROUNDS = 5000  # of Turnbull's EM iteration
_SETTLED = 1e-9  # the change in a hazard that ends the iteration, far finer than a plot shows


def kaplan_meier(at_risk: AnyArray, survivors: AnyArray) -> AnyArray:
    """Return the Kaplan-Meier (1958) survival after each time, in NumPy or in JAX.

    Both arguments are weights of shape (ascending times,): the risk set just before each time, and
    the part of it that does not fail then. The curve stays level wherever `at_risk` is 0.
    """
    xp, occupied = namespace(at_risk), at_risk > 0
    return xp.cumprod(xp.where(occupied, survivors / xp.where(occupied, at_risk, 1), 1))


class CurveValues(NamedTuple):
    """The compared curves, as (curves, points), and their violation of the null, as (points,)."""

    points: np.ndarray
    curves: np.ndarray
    violation: np.ndarray | None = None


class Empirical(NamedTuple):
    """Sorted values and their probabilities, which sum to less than 1 if a tail was not seen."""

    values: np.ndarray
    mass: np.ndarray
    ramp: np.ndarray  # the probability of one observation of a row, over which the TTT rises
    size: float  # the number of observations

    def integrated(self, t: np.ndarray, degree: int) -> np.ndarray:
        """Return the CDF at `t`, integrated degree - 1 times by Taylor steps between the values."""

        def taylor(lower: list[np.ndarray], step: np.ndarray, first: int) -> np.ndarray:
            terms = [d * step**j / math.factorial(j) for j, d in enumerate(lower[::-1], first)]
            return np.sum(terms, axis=0)

        lower = [np.cumsum(self.mass)]
        for _ in range(degree - 1):
            gains = taylor([d[:-1] for d in lower], np.diff(self.values), 1)
            lower.append(np.append(0, np.cumsum(gains)))
        row = np.searchsorted(self.values, t, side="right") - 1
        return np.where(row < 0, 0, taylor([d[row] for d in lower], t - self.values[row], 0))

    def mirrored(self) -> "Empirical":
        return Empirical(-self.values[::-1], self.mass[::-1], self.ramp[::-1], self.size)

    def knots(self) -> np.ndarray:
        """Return the probabilities at which a transform of the quantile function can bend."""
        ends = np.cumsum(self.mass)
        ends[-1] = 1
        return np.sort(np.append(ends, (ends - self.mass + self.ramp)[self.ramp < self.mass]))

    def quantiles(self, shares: np.ndarray, origin: float = 0.0) -> Quantiles:
        """Evaluate the quantile function, its integral and the TTT transform at `shares`."""
        values = self.values - self.values[0]
        below, held = (np.append(0, np.cumsum(v)) for v in (self.mass, self.mass * values))
        row = np.minimum(np.searchsorted(below[1:], shares * (1 - 1e-10)), len(values) - 1)
        into, last = shares - below[row], np.append(0, values)[row]
        reached = last + (values[row] - last) * np.minimum(into / self.ramp[row], 1)
        return Quantiles(
            shares,
            origin + self.values[0],
            held[-1],
            lambda: values[row],
            lambda: held[row] + into * values[row],
            lambda: held[row] + (1 - below[row]) * reached,
        )


def distributions(rows: Observations) -> list[Empirical]:
    """Return each sample's distribution (Kaplan-Meier if censored) from (1, rows) arrays."""

    def of(i: int) -> Empirical:
        chosen = rows.in_y[0] == bool(i)
        values, size = rows.value[0, chosen], np.ravel(rows.sizes[i])[0]
        count, weight = (np.ones(len(values)) if a is None else a[0, chosen] for a in rows[3:5])
        if rows.event is None:
            ramp = weight / (count @ weight)
            return Empirical(values, count * ramp, ramp, size)
        order = np.lexsort((rows.event[0, chosen], values))
        event, mass = rows.event[0, chosen][order], (count * weight)[order]
        leaving = np.where((event == ENTERS) | (event == ENTERS_FIRST), -mass, mass)
        at_risk = np.maximum(np.cumsum(leaving[::-1])[::-1], mass)
        survival = kaplan_meier(np.where(event == FAILS, at_risk, 0), at_risk - mass)
        drops = -np.diff(survival, prepend=1)
        return Empirical(values[order], drops, drops, size)

    return [of(i) for i in range(len(rows.sizes))]


class Steps(NamedTuple):
    """A survival curve that falls to `survival` within each (lower, upper], or at a point."""

    lower: np.ndarray
    upper: np.ndarray
    survival: np.ndarray


def turnbull(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, weights: np.ndarray) -> Steps:
    """Return Turnbull's (1976) estimate, with Frydman's (1994) correction for delayed entry.

    All arguments have shape (rows,), and each failure lies in (lower, upper]. The curve is
    conditional on the first entry. With no interval censoring it is the Kaplan-Meier curve.
    """
    exact, failed = lower == upper, upper < np.inf
    # On this line of ranks, an exact time t is the interval (just before t, t].
    times, ranks = np.unique(np.stack([lower, upper, entry]), return_inverse=True)
    opens, closes, enters = 2 * ranks.reshape(3, -1) + 1
    opens = opens - exact
    # Where a row fails at its chosen entry, all that enter with it are at risk at that time.
    enters = enters - np.isin(entry, entry[exact & (lower == entry)])
    ends = np.arange(2 * len(times) + 1)
    is_open, is_close = np.isin(ends, opens), np.isin(ends, np.append(closes[failed], enters))
    ends = ends[is_open | is_close]
    # Mass can lie only between an opening and a closing with no other end between them.
    is_cell = is_open[ends[:-1]] & is_close[ends[1:]]
    starts, stops = ends[:-1][is_cell], ends[1:][is_cell]

    size = len(starts)
    first, watched = np.searchsorted(starts, opens), np.searchsorted(starts, enters)
    past = np.searchsorted(stops, closes, "right")

    def running(cells: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.cumsum(np.bincount(cells, amounts, size + 1))[:size]

    known, unsure = failed & (past == first + 1), failed & (past > first + 1)
    sure_deaths = np.bincount(first[known], weights[known], size)
    remaining = running(watched, weights) - running(first[~failed], weights[~failed])
    first, past, weights = first[unsure], past[unsure], weights[unsure]
    hazard = 1 / np.arange(size + 1, 1, -1)
    for _ in range(_MAX_ROUNDS):
        # Share each interval-censored failure among its cells, then update the hazards (EM).
        curve = np.append(1, np.cumprod(1 - np.minimum(hazard, 1 - 1e-6)))
        shares = weights / np.maximum(curve[first] - curve[past], np.finfo(float).tiny)
        deaths = sure_deaths - np.diff(curve) * (running(first, shares) - running(past, shares))
        at_risk = remaining - (np.cumsum(deaths) - deaths)
        old = hazard
        hazard = np.divide(deaths, np.maximum(at_risk, deaths), np.zeros(size), where=deaths > 0)
        if np.abs(hazard - old).max() < _SETTLED:
            break
    falls = hazard > 1e3 * _SETTLED * unsure.any()
    at_risk = np.where(deaths > 0, np.maximum(at_risk, deaths), 0)
    survival = kaplan_meier(at_risk, at_risk - deaths)
    return Steps(times[starts // 2][falls], times[stops // 2][falls], survival[falls])
