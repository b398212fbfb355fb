"""The observed distributions in NumPy, for the curves of a result."""

import math
from typing import NamedTuple

import numpy as np

from .._sweep.table import ENTERS, ENTERS_FIRST, FAILS, Observations
from ..orders import Quantiles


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
        if rows.fate is None:
            ramp = weight / (count @ weight)
            return Empirical(values, count * ramp, ramp, size)
        order = np.lexsort((rows.fate[0, own], values))
        fate, mass = rows.fate[0, own][order], (count * weight)[order]
        leaving = np.where((fate == ENTERS) | (fate == ENTERS_FIRST), -mass, mass)
        at_risk = np.maximum(np.cumsum(leaving[::-1])[::-1], mass)
        drops = -np.diff(np.cumprod(1 - (fate == FAILS) * mass / at_risk), prepend=1)
        return Empirical(values[order], drops, drops, size)

    return [of(i) for i in range(len(rows.sizes))]
