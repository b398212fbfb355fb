"""What a summary declares, and its value for one distribution.

Most summaries are a distorted expectation (Yaari 1987): the integral of g(S(t)) du(t), for the
survival function S, a utility u and a distortion g. The mean has u(t) = t and g(s) = s. A layer
changes u, and a tail mean changes g. The influence function is the running integral of g'(S) du, so
these two declarations give a summary its estimate and its standard error, censored or not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

AnyArray = Any  # A NumPy or JAX array. This folder must not import JAX to name the type.

# A share that equals a window's end but for rounding must fall on the same side on both backends.
_MARGIN = 1e-6


@dataclass(frozen=True)
class Window:
    """The distortion that averages the quantiles between two shares."""

    low: float
    high: float

    def __call__(self, survival: AnyArray) -> AnyArray:
        return ((survival - (1 - self.high)) / (self.high - self.low)).clip(0, 1)

    def slope(self, survival: AnyArray) -> AnyArray:
        share = 1 - survival + _MARGIN
        is_inside = (share > self.low) & (share < self.high)
        return is_inside.astype(survival.dtype) / (self.high - self.low)


@dataclass(frozen=True)
class MeanDifference:
    """The distortion that gives half of Gini's mean difference, E|X - X'| / 2."""

    def __call__(self, survival: AnyArray) -> AnyArray:
        return survival * (1 - survival)

    def slope(self, survival: AnyArray) -> AnyArray:
        return 1 - 2 * survival


Distortion = Window | MeanDifference


def _identity(values: AnyArray) -> AnyArray:
    return values


@dataclass(frozen=True, repr=False)
class Summary:
    """One figure of a distribution. Call it with sorted values and their weights."""

    name: str
    utility: Callable[..., AnyArray] = _identity  # of the values and then the thresholds
    thresholds: tuple[float, ...] = ()
    distortion: Distortion | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    is_share: bool = False  # the utility is 0 or 1
    is_relative: bool = False  # it is divided by the mean
    needs_tail: bool = False  # it depends on the largest values, which censoring hides
    ends_at_horizon: bool = False  # values are cut at the end of the samples' common follow-up

    is_pairwise: ClassVar[bool] = False  # it compares two samples

    def __repr__(self) -> str:
        return f"<summary {self.name}>"

    def __call__(self, values: AnyArray, weights: AnyArray) -> AnyArray:
        """Evaluate ascending `values` (..., rows) with `weights` of any scale, in NumPy or JAX."""
        mass = weights / weights.sum(axis=-1, keepdims=True)
        utility = self.utilities(values)
        if self.distortion is None:
            return (mass * utility).sum(axis=-1)
        from_row = mass[..., ::-1].cumsum(axis=-1)[..., ::-1]
        shares = self.distortion(from_row) - self.distortion(from_row - mass)
        value = (shares * utility).sum(axis=-1)
        return value / (mass * values).sum(axis=-1) if self.is_relative else value

    def utilities(self, values: AnyArray) -> AnyArray:
        return self.utility(values, *self.thresholds).astype(values.dtype)


@dataclass(frozen=True, repr=False)
class Quantile(Summary):
    share: float = 0.5

    def __call__(self, values: AnyArray, weights: AnyArray) -> AnyArray:
        xp, reached = values.__array_namespace__(), weights.cumsum(axis=-1)
        is_below = reached < self.share_to_reach(values.dtype) * reached[..., -1:]
        return xp.take_along_axis(values, is_below.sum(axis=-1, keepdims=True), axis=-1)[..., 0]

    def share_to_reach(self, dtype: np.dtype) -> float:
        """A margin keeps a share such as 9 / 10 in the row that it ends, however it was rounded."""
        return self.share * (1 - max(4 * float(np.finfo(dtype).eps), 1e-9))


@dataclass(frozen=True, repr=False)
class Superiority(Summary):
    """P(X > Y) + P(X = Y) / 2, which belongs to two samples and to neither alone."""

    is_pairwise = True

    def __call__(self, values: AnyArray, weights: AnyArray) -> AnyArray:
        raise ValueError("superiority compares two samples, so it has no value for one")

    def of_two(self, x: tuple[AnyArray, AnyArray], y: tuple[AnyArray, AnyArray]) -> AnyArray:
        """Each sample is its ascending values and their weights, of shape (rows,)."""
        xp = x[0].__array_namespace__()
        below = xp.concatenate([xp.zeros(1, y[1].dtype), y[1].cumsum() / y[1].sum()])
        sides = [below[xp.searchsorted(y[0], x[0], side=side)] for side in ("left", "right")]
        return (x[1] * (sides[0] + sides[1])).sum() / (2 * x[1].sum())


@dataclass(frozen=True, repr=False)
class Custom(Summary):
    """A user's function of sorted values and weights that sum to 1."""

    function: Callable[[AnyArray, AnyArray], AnyArray] = np.dot

    def __call__(self, values: AnyArray, weights: AnyArray) -> AnyArray:
        value = self.function(values, weights / weights.sum())
        if value is None or np.ndim(value):
            raise ValueError(f"the summary {self.name} must return one number; got {value!r:.60}")
        return value
