"""The survival curve that the data give with no model, to draw a fit against.

It is Turnbull's (1976) estimate, with Frydman's (1994) correction for delayed entry. Where every
failure has an exact time, that is Kaplan and Meier's.
"""

from typing import NamedTuple

import numpy as np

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
