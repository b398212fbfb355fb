"""From a summary's resamples to its confidence intervals, in NumPy, for one data set.

A smooth summary gets a bootstrap-t interval, a share Wilson's (1927), and a quantile inverts an
interval for the distribution function. The last two take the design's effective sample size (Korn
and Graubard 1998). Two samples' intervals are combined side by side (Zou and Donner 2008).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._data.sample import DataSets
from ...summaries._base import Custom, Quantile, Summary, Superiority
from ...summaries._builtin import MEAN
from ..two_sample.designs.survey import degrees_of_freedom
from ..two_sample.estimators import numbers_at_risk
from .observed import Estimated

# A resample that happens to be constant has no standard error, and would make an end infinite.
_LEAST_ERROR_RATIO = 0.125
_ROUNDING = 1e-7  # relative to a share, a smaller standard error is rounding


class Figure(NamedTuple):
    estimate: float
    lower: float
    upper: float
    standard_error: float

    @property
    def margins(self) -> tuple[float, float]:
        return max(self.estimate - self.lower, 0), max(self.upper - self.estimate, 0)


UNKNOWN = Figure(math.nan, math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Resampled:
    """One summary of one sample. The arrays have the shape (resamples,)."""

    deviations: np.ndarray  # from the data's estimate
    errors: np.ndarray
    observed_error: float

    @cached_property
    def spread(self) -> float:
        unit = np.abs(self.deviations).max()  # Squares could leave a float's range.
        return float(np.std(self.deviations / unit) * unit) if unit else 0.0


@dataclass(frozen=True)
class SampleIntervals:
    """The intervals of one sample. `sample` holds it alone, in a single data set."""

    sample: DataSets
    found: Estimated
    confidence: float
    is_plain: bool  # its rows are independent and weigh the same

    @property
    def tail(self) -> float:
        return (1 - self.confidence) / 2

    @property
    def z(self) -> float:
        return float(-special.ndtri(self.tail))

    @cached_property
    def widening(self) -> float:
        """Student's quantile over the normal one, if the variance rests on a few clusters."""
        if not (self.sample.has("clusters") or self.sample.has("replicates")):
            return 1.0
        return float(-special.stdtrit(degrees_of_freedom(self.sample)[0], self.tail)) / self.z

    def is_share(self, summary: Summary) -> bool:
        """The mean of scores that are all 0 or 1, such as an accuracy, is a share too."""
        values = self.found.values
        return summary.is_share or (summary == MEAN and bool(((values == 0) | (values == 1)).all()))

    def figure(self, summary: Summary, resampled: Resampled) -> Figure:
        estimate = self.found.estimate(summary)
        if isinstance(summary, Quantile):
            lower, upper = self._quantile(summary, resampled)
            return Figure(estimate, lower, upper, (upper - lower) / (2 * self.z * self.widening))
        if math.isnan(estimate):
            return UNKNOWN
        if self.is_share(summary):
            return self._share(summary, min(max(estimate, 0.0), 1.0), resampled)
        if isinstance(summary, Custom):
            margins = np.quantile(resampled.deviations, [self.tail, 1 - self.tail])
            margins = np.array([min(margins[0], 0), max(margins[1], 0)]) * self.widening
            return Figure._make([estimate, *(estimate + margins).tolist(), resampled.spread])
        return self._smooth(self.found.resolved(summary), estimate, resampled)

    def _smooth(self, summary: Summary, estimate: float, resampled: Resampled) -> Figure:
        low, high = summary.bounds
        low = max(low, 0) if self.found.values[0] >= 0 else low
        high = math.inf if summary.is_relative and self.found.values[0] < 0 else high
        error = resampled.observed_error or resampled.spread
        if not resampled.spread:
            # No row varies, but a share of the population that no row shows may lie at a bound.
            missed = _wilson(0, self._rows_at(summary), self.z)[1] if summary.thresholds else 0
            lower, upper = (
                estimate + missed * (end - estimate) if missed else estimate for end in (low, high)
            )
            return Figure(estimate, lower, upper, 0.0)
        if self.sample.has("replicates"):  # They give a variance, but no usable skewness.
            error, ends = resampled.spread, np.array([-self.z, self.z])
        else:
            t = resampled.deviations / np.maximum(resampled.errors, _LEAST_ERROR_RATIO * error)
            ends = np.quantile(t, [self.tail, 1 - self.tail], method="weibull")
        least, most = ends * self.widening
        lower, upper = estimate - max(most, 0) * error, estimate - min(least, 0) * error
        lower, upper = min(max(lower, low), estimate), max(min(upper, high), estimate)
        return Figure(estimate, lower, upper, resampled.spread)

    def _share(self, summary: Summary, share: float, resampled: Resampled) -> Figure:
        error = resampled.spread
        if self.is_plain and self.sample.has("event") and summary.is_share:
            times, survival, greenwood = self._kaplan_meier()
            row = np.searchsorted(times, summary.thresholds[0], side="right") - 1
            error = 0 if row < 0 or not survival[row] else survival[row] * greenwood[row] ** 0.5
        elif self.is_plain:
            error = math.sqrt(share * (1 - share) / self.found.size)
        size = self._effective_size(share, error, self._rows_at(summary))
        return Figure(share, *_wilson(share, size, self.z), error)

    def _rows_at(self, summary: Summary) -> float:
        """Kish's effective size, of the rows that are still at risk at the summary's threshold."""
        fields, size = self.sample.fields_of(0), float(self.found.size)
        if fields.event is not None and summary.thresholds:
            at_risk = numbers_at_risk(self.sample, 0, np.array(summary.thresholds[-1:]))[0]
            size = at_risk or size
        if fields.weights is not None:
            weights = fields.weights / fields.weights.max()
            size *= weights.mean() ** 2 / (weights**2).mean()
        return size

    def _effective_size(self, share: float, error: float, otherwise: float) -> float:
        """The independent rows that would estimate a share as well, or `otherwise` if unknown."""
        if error <= _ROUNDING * min(share, 1 - share) or not 1e-12 < share < 1 - 1e-12:
            return otherwise / self.widening**2
        size = share * (1 - share) / error**2
        if not any(map(self.sample.has, ("strata", "tasks", "replicates"))):
            size = min(size, self.found.size)  # Only stratifying does better than that.
        return size / self.widening**2

    def _quantile(self, summary: Quantile, resampled: Resampled) -> tuple[float, float]:
        found, p = self.found, summary.share
        estimate = found.resampled_as(summary).thresholds[0]
        if self.sample.has("event"):
            return self._censored_quantile(p, estimate, resampled)
        size = found.size
        if not self.is_plain:  # Woodruff (1952), with binomial in place of normal limits
            above = found.mass[found.values > estimate].sum()
            size = max(round(self._effective_size(above, resampled.spread, self._rows_at(MEAN))), 1)
        first, last = (_binomial_quantile(level, size, p) for level in (self.tail, 1 - self.tail))

        def order_statistic(rank: int) -> float:
            if not 1 <= rank <= size:
                return math.copysign(math.inf, rank - 1)
            return found.estimate(Quantile("", share=rank / size))

        return min(order_statistic(first), estimate), max(order_statistic(last + 1), estimate)

    def _censored_quantile(
        self, p: float, estimate: float, resampled: Resampled
    ) -> tuple[float, float]:
        """Brookmeyer and Crowley (1982), on the log-log scale, with Greenwood's variance."""
        times, survival, greenwood = self._kaplan_meier()
        if not len(times):
            return self._before_failures(p, math.inf), math.inf
        errors = np.sqrt(greenwood) * self.widening
        row = min(np.searchsorted(times, estimate, side="right"), np.count_nonzero(survival)) - 1
        if not self.is_plain and row >= 0 and resampled.spread and survival[row] > 0:
            errors *= resampled.spread / (survival[row] * greenwood[row] ** 0.5)  # design effect
        with np.errstate(all="ignore"):
            powers = np.exp(self.z * errors / -np.log(survival))
            lower, upper = np.nan_to_num(survival**powers), survival ** (1 / powers)
        upper[survival == 0] = 1
        first, last = (times[curve <= 1 - p].min(initial=math.inf) for curve in (lower, upper))
        first = min(first, estimate)
        return float(first) if first > times[0] else self._before_failures(p, first), float(last)

    def _before_failures(self, p: float, end: float) -> float:
        """A quantile's lower bound where no failure precedes `end`, so that Greenwood's sum is 0.

        It is the last time that so many have outlasted that a share p can hardly fail by then.
        """
        times = np.unique(self.found.values[self.found.values <= end])
        is_safe = (1 - p) ** numbers_at_risk(self.sample, 0, times) <= self.tail
        return float(times[is_safe].max(initial=min(self.found.values[0], 0)))

    def _kaplan_meier(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The failure times, the survival after each, and Greenwood's sum up to each."""
        fails = self.found.mass > 0
        times, at = np.unique(self.found.values[fails], return_inverse=True)
        drops = np.bincount(at, self.found.mass[fails])
        survival = self.found.unseen + np.append(drops[:0:-1].cumsum()[::-1], 0)[: len(drops)]
        with np.errstate(divide="ignore"):
            terms = drops / (survival * numbers_at_risk(self.sample, 0, times))
        return times, survival, terms.cumsum()


def superiority(
    summary: Superiority, x: SampleIntervals, y: SampleIntervals, resampled: Resampled
) -> Figure:
    """Wilson's interval, at the number of trials that would give the resamples' variance."""
    of_x, of_y = ((side.found.values, side.found.mass) for side in (x, y))
    share = min(max(float(summary.of_two(of_x, of_y)), 0.0), 1.0)
    fewest, error = min(x._rows_at(MEAN), y._rows_at(MEAN)), resampled.spread
    size = fewest  # This bounds the variance of any independent samples (Birnbaum and Klose 1957).
    if error > _ROUNDING * min(share, 1 - share) and 1e-12 < share < 1 - 1e-12:
        # Samples that barely overlap show too little variation. The variance of Hanley and McNeil
        # (1982) tends there to that of 2 n trials, and this limit tends to it too.
        most = 2 * fewest / max((2 * share - 1) ** 4, 1e-12)
        size = min(share * (1 - share) / error**2, most)
    return Figure(share, *_wilson(share, size, x.z * max(x.widening, y.widening)), error)


def correlation(x: Resampled, y: Resampled) -> float:
    if not (x.spread and y.spread):
        return 0.0
    return float(np.corrcoef(x.deviations / x.spread, y.deviations / y.spread)[0, 1])


def of_shares(rho: float, x: Resampled, y: Resampled, size: int) -> float:
    """Newcombe's (1998) correction, without which pairs that all agree leave no width."""
    return rho if rho <= 0 else max(rho - 1 / (2 * size**2 * x.spread * y.spread), 0)


def difference(x: Figure, y: Figure, rho: float) -> Figure:
    """Combine two intervals for x less y, where the estimates have the correlation `rho`."""

    def margin(of_x: float, opposite: float, alike: float) -> float:
        # Independent errors add at opposite ends. Errors that move together cancel at like ends,
        # where the formula of Zou and Donner would leave the skewness of the intervals as width.
        if math.inf in (of_x, opposite):
            return math.inf
        if rho <= 0:
            return math.hypot(of_x - rho * opposite, (1 - rho**2) ** 0.5 * opposite)
        apart, together = (
            math.hypot(of_x, opposite),
            of_x - (alike if alike < math.inf else opposite),
        )
        return math.hypot((1 - rho) ** 0.5 * apart, rho**0.5 * together)

    estimate = x.estimate - y.estimate
    if math.isnan(estimate):  # A median that was not reached still has a lower bound.
        return Figure(math.nan, x.lower - y.upper, x.upper - y.lower, math.nan)
    (below_x, above_x), (below_y, above_y) = x.margins, y.margins
    lower = estimate - margin(below_x, above_y, below_y)
    upper = estimate + margin(above_x, below_y, above_y)
    return Figure(estimate, lower, upper, margin(x.standard_error, *[y.standard_error] * 2))


def ratio(x: Figure, y: Figure, rho: float, is_signed: bool) -> Figure:
    """Combine the intervals on the log scale. `is_signed` says that a figure can be negative."""
    if not (x.estimate >= 0 and y.estimate > 0) or (is_signed and min(x.lower, y.lower) < 0):
        return UNKNOWN
    if x.estimate == 0:
        upper = x.upper / y.lower if y.lower > 0 else math.inf
        return Figure(0.0, 0.0, upper, x.standard_error / y.estimate)
    with np.errstate(divide="ignore", over="ignore"):
        logs = (Figure._make([*np.log(np.maximum(f[:3], 0)), f[3] / f.estimate]) for f in (x, y))
        _, lower, upper, error = difference(next(logs), next(logs), rho)
        estimate = x.estimate / y.estimate
        return Figure(estimate, float(np.exp(lower)), float(np.exp(upper)), error * estimate)


def _wilson(share: float, size: float, z: float) -> tuple[float, float]:
    pull = z**2 / size
    centre, margin = share + pull / 2, math.sqrt(pull * (share * (1 - share) + pull / 4))
    lower, upper = (centre - margin) / (1 + pull), (centre + margin) / (1 + pull)
    return min(max(lower, 0.0), share), max(min(upper, 1.0), share)


def _binomial_quantile(level: float, size: int, p: float) -> int:
    """The fewest successes in `size` trials whose cumulative probability reaches `level`."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        reaches = special.betainc(size - middle, middle + 1, 1 - p) >= level
        low, high = (low, middle) if reaches else (middle + 1, high)
    return low
