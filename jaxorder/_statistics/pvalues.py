"""Large-sample p-values of the rank statistics, and Holm's adjustment for multiple tests."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._arrays import AnyArray, namespace, running_max


def _normal_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


class Approximation(ABC):
    @abstractmethod
    def pvalue(self, statistic: float) -> float: ...

    def critical_value(self, alpha: float) -> float:
        """Find by bisection the largest statistic whose p-value is above alpha."""
        low, high = -40.0, 1500.0
        for _ in range(64):
            middle = (low + high) / 2
            low, high = (middle, high) if self.pvalue(middle) > alpha else (low, middle)
        return math.inf if self.pvalue(high) > alpha else low


class NormalApproximation(Approximation):
    def pvalue(self, statistic: float) -> float:
        return _normal_tail(statistic)


@dataclass(frozen=True)
class TailApproximation(Approximation):
    """Equations (16) and (17) of Albers, Kallenberg and Martini (2001), as upper tails.

    The p-value is interpolated linearly between log(size) and 2 log(size), where neither applies.
    """

    statistic: str
    size: int

    def pvalue(self, statistic: float) -> float:
        penalty = math.log(self.size)
        if statistic <= 0:
            return 1.0
        if statistic <= penalty:
            return self._below_penalty(statistic)
        if statistic >= 2 * penalty:
            return self._above_twice_penalty(statistic)
        along = statistic / penalty - 1
        start, end = self._below_penalty(penalty), self._above_twice_penalty(2 * penalty)
        return (1 - along) * start + along * end

    def _below_penalty(self, x: float) -> float:
        first, root_penalty = _normal_tail(math.sqrt(x)), math.sqrt(math.log(self.size))
        if self.statistic == "TS":
            constant, share = 0.05245, 0.5 - 2 * first + _normal_tail(0.342 * root_penalty)
        else:
            constant, share = 1 / 8, 0.5 - first
        return first + constant / math.sqrt(self.size) + share * _normal_tail(root_penalty)

    def _above_twice_penalty(self, x: float) -> float:
        return _normal_tail(math.sqrt(x)) + math.exp(-x / 2) / 2


@dataclass(frozen=True, eq=False)
class LargestNormal(Approximation):
    """The largest of some centred normal variables with this covariance, each standardised."""

    covariance: np.ndarray

    def pvalue(self, statistic: float) -> float:
        deviations = np.sqrt(np.diag(self.covariance))
        if not np.all(deviations > 0):  # every value is the same
            return 1.0
        single = _normal_tail(statistic)
        # Two variables with correlation -1 cannot both be large, so Bonferroni's bound is exact.
        are_mirrored = len(deviations) == 2 and math.isclose(*self.covariance[0] * [1, -1])
        if len(deviations) == 1 or are_mirrored or not 1e-7 < single < 1 - 1e-7:
            return min(len(deviations) * single, 1.0)
        from scipy.stats import multivariate_normal

        correlation = self.covariance / np.outer(deviations, deviations)
        limits = np.full(len(deviations), statistic)
        below = multivariate_normal.cdf(limits, cov=correlation, allow_singular=True, rng=0)
        # The integral is good to 1e-5; these bounds hold exactly.
        return float(np.clip(1 - below, single, min(len(deviations) * single, 1.0)))

    def critical_value(self, alpha: float) -> float:
        single, count = -NormalDist().inv_cdf(alpha), len(self.covariance)
        if count == 1 or self.pvalue(math.inf) == 1:
            return super().critical_value(alpha)
        from scipy.optimize import brentq

        # Each step is an integral, so start from the exact bounds and take few.
        bonferroni = -NormalDist().inv_cdf(alpha / count)
        return brentq(lambda z: self.pvalue(z) - alpha, single - 0.01, bonferroni + 0.01, xtol=1e-4)


def holm(pvalues: AnyArray) -> AnyArray:
    """Adjust a vector of p-values for the family-wise error rate (Holm 1979)."""
    xp = namespace(pvalues)
    order = xp.argsort(pvalues)
    scaled = pvalues[order] * xp.arange(len(order), 0, -1, dtype=pvalues.dtype)
    return xp.minimum(running_max(scaled[None, :])[0], 1)[xp.argsort(order)]
