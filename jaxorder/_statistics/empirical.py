"""The observed distributions in NumPy, for the curves of a result.

The survival curve that the data give with no model, to draw a fit against.

It is Turnbull's (1976) estimate, with Frydman's (1994) correction for delayed entry. Where every
failure has an exact time, that is Kaplan and Meier's.
"""

import math
from typing import NamedTuple

import numpy as np

from ..orders import Quantiles
from .table import ENTERS, ENTERS_FIRST, FAILS, Observations


class CurveValues(NamedTuple):
    """The compared curves, one a row, and their violation of the null if the test has one."""

    points: np.ndarray
    curves: np.ndarray
    violation: np.ndarray | None = None


class Empirical(NamedTuple):
    """Sorted values and their probabilities, which sum to less than 1 if a tail was not seen."""

    values: np.ndarray
    mass: np.ndarray
    ramp: np.ndarray  # the probability of one of a row's observations
    size: float  # the number of observations

    def integrated(self, t: np.ndarray, degree: int) -> np.ndarray:
        """The distribution function, integrated degree - 1 times."""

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
        """The shares at which a curve of the quantiles can bend."""
        ends = np.cumsum(self.mass)
        ends[-1] = 1
        return np.sort(np.append(ends, (ends - self.mass + self.ramp)[self.ramp < self.mass]))

    def quantiles(self, shares: np.ndarray, origin: float = 0.0) -> Quantiles:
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
    """Those of the samples of one data set."""

    def of(i: int) -> Empirical:
        own = rows.in_y[0] == bool(i)
        values, size = rows.value[0, own], np.ravel(rows.sizes[i])[0]
        count, weight = (np.ones(len(values)) if a is None else a[0, own] for a in rows[3:5])
        if rows.event is None:
            ramp = weight / (count @ weight)
            return Empirical(values, count * ramp, ramp, size)
        order = np.lexsort((rows.event[0, own], values))
        event, mass = rows.event[0, own][order], (count * weight)[order]
        leaving = np.where((event == ENTERS) | (event == ENTERS_FIRST), -mass, mass)
        at_risk = np.maximum(np.cumsum(leaving[::-1])[::-1], mass)
        drops = -np.diff(np.cumprod(1 - (event == FAILS) * mass / at_risk), prepend=1)
        return Empirical(values[order], drops, drops, size)

    return [of(i) for i in range(len(rows.sizes))]


_MAX_ROUNDS = 5000
_SETTLED = 1e-9  # far finer than a picture shows


class Steps(NamedTuple):
    """The curve falls to `survival` somewhere in each (lower, upper], or at both where equal."""

    lower: np.ndarray
    upper: np.ndarray
    survival: np.ndarray


def turnbull(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, weights: np.ndarray) -> Steps:
    """Each failure lies in (lower, upper]. The curve is conditional on the first entry."""
    exact, failed = lower == upper, upper < np.inf
    # On this line of ranks, an exact time t is the interval (just before t, t].
    times, ranks = np.unique(np.stack([lower, upper, entry]), return_inverse=True)
    opens, closes, enters = 2 * ranks.reshape(3, -1) + 1
    opens = opens - exact
    # Where a row fails at its own entry, all that enter with it are at risk at that time.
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
        # Share each unsure failure among its cells as the curve does, and find the curve again.
        curve = np.append(1, np.cumprod(1 - np.minimum(hazard, 1 - 1e-6)))
        shares = weights / np.maximum(curve[first] - curve[past], np.finfo(float).tiny)
        deaths = sure_deaths - np.diff(curve) * (running(first, shares) - running(past, shares))
        at_risk = remaining - (np.cumsum(deaths) - deaths)
        old = hazard
        hazard = np.divide(deaths, np.maximum(at_risk, deaths), np.zeros(size), where=deaths > 0)
        if np.abs(hazard - old).max() < _SETTLED:
            break
    falls = hazard > 1e3 * _SETTLED * unsure.any()
    return Steps(times[starts // 2][falls], times[stops // 2][falls], np.cumprod(1 - hazard)[falls])
