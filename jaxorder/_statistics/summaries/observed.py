"""The summaries of the data themselves, in NumPy, one data set at a time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._data.sample import DataSets
from ...summaries._base import Quantile, Summary
from ...summaries._builtin import restricted_mean, survival
from .. import cells
from ..empirical import distributions
from ..table import Sorted, sort_each
from ..two_sample.estimators import horizon
from ..two_sample.procedure import OrderTest

_NO_MASS = 1e-15  # For each row, less than this is the rounding of a curve that has reached 0.


@dataclass(frozen=True)
class Estimated:
    """One sample's empirical or Kaplan-Meier distribution. The arrays have the shape (rows,)."""

    values: np.ndarray  # ascending
    mass: np.ndarray
    size: int  # the number of observations
    horizon: float  # the end of the samples' common follow-up

    @cached_property
    def cumulative(self) -> np.ndarray:
        return self.mass.cumsum()

    @cached_property
    def unseen(self) -> float:
        """The probability beyond the last time, if that time is censored."""
        rest = 1 - float(self.mass.sum())
        return rest if rest > _NO_MASS * len(self.mass) else 0.0

    def resolved(self, summary: Summary) -> Summary:
        """Fill in a threshold that the data set."""
        if summary.ends_at_horizon:
            return replace(restricted_mean(self.horizon), name=summary.name)
        return summary

    def estimate(self, summary: Summary) -> float:
        """The summary, or NaN if it depends on where the unseen probability lies."""
        summary = self.resolved(summary)
        if not self.unseen and isinstance(summary, Quantile):  # An interval asks for several.
            share = summary.share_to_reach(self.values.dtype)
            return float(self.values[self.cumulative.searchsorted(share * self.cumulative[-1])])
        if not self.unseen:
            return float(summary(self.values, self.mass))
        last, mass = self.values[-1], np.append(self.mass, self.unseen)
        span = abs(last) or 1.0
        soonest, later = (
            float(summary(np.append(self.values, time), mass))
            for time in (np.nextafter(last, math.inf), max([last, *summary.thresholds]) + span)
        )
        return soonest if math.isclose(soonest, later, rel_tol=1e-11) else math.nan

    def resampled_as(self, summary: Summary) -> Summary:
        """What the resamples compute. For a quantile it is the share above the estimate."""
        if not isinstance(summary, Quantile):
            return self.resolved(summary)
        found = self.estimate(summary)
        return survival(float(self.values[-1]) if math.isnan(found) else found)


def table_of(test: OrderTest, samples: DataSets) -> Sorted:
    """Sort the samples, and give their rows the weights that the test's design implies."""
    return test.design.weighed(sort_each(samples, paired=test.design.paired), samples)


def estimated(test: OrderTest, one: DataSets) -> list[Estimated]:
    """The distributions of x and y in a single data set."""
    low, end = test.between.low, float(horizon(one, math.inf)[0] + one.origin)

    def compute() -> list[list[Estimated]]:
        if one.is_plain:  # This shares its sort with the cells, and needs no table.
            each = [(*cells.distribution(one.pick((i,))), one.sizes[i]) for i in (0, 1)]
            return [[Estimated(v + one.origin, mass / n, n, end) for v, mass, n in each]]
        table = test.estimator.prepare(table_of(test, one), one, low, np.array([math.inf]))
        found = distributions(table.rows)
        return [[Estimated(f.values + one.origin, f.mass, int(f.size), end) for f in found]]

    return one.cached(("estimated", test.design, low), compute)[0]
