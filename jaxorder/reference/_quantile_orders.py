"""The orders whose curves run along p in [0, 1], for complete data."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ._base import CurveValues
from ._comparison import Comparison
from ._piecewise import Piecewise
from ._stream import Stream
from ._transforms import excess_wealth, integrated_quantile, lorenz, quantile, ttt


class OnProbabilities(Comparison):
    @cached_property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([np.arange(n + 1) / n for n in self.sizes]))

    def over_mean(self, transform: Callable, sample: np.ndarray) -> np.ndarray:
        """A transform that divides by the mean, which a resample of zeros lacks."""
        return transform(sample, self.knots) if sample.any() else np.full_like(self.knots, np.nan)


class PastFirstKnots(OnProbabilities):
    @cached_property
    def knots(self) -> np.ndarray:
        knots = super().knots
        return knots[knots >= 1 / min(self.sizes)]


class Ttt(PastFirstKnots):
    centred = True

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        return np.stack([ttt(sample, self.knots) for sample in samples])

    def curve_values(self) -> CurveValues:
        drawn = super().curve_values()
        return drawn._replace(curves=drawn.curves + self.offset)


class ExcessWealth(PastFirstKnots):
    def __init__(self, *samples: np.ndarray, scaled: bool = False, **options: Any) -> None:
        self.scaled, self.centred = scaled, not scaled
        super().__init__(*samples, **options)

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        curves = np.stack([excess_wealth(sample - sample.min(), self.knots) for sample in samples])
        means = [[sample.mean() or np.nan] for sample in samples]
        return curves / means if self.scaled else curves

    def variances(self) -> list[float]:
        return [float(np.var(s / s.mean() if self.scaled else s)) for s in self.samples]


class Lorenz(OnProbabilities):
    sign = -1

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        return np.stack([self.over_mean(lorenz, sample) for sample in samples])


class ViolationRatio(OnProbabilities):
    centred = True

    def __init__(self, *samples: np.ndarray, order: int = 1, **options: Any) -> None:
        super().__init__(*samples, **options)
        self.order = order

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        transform = quantile if self.order == 1 else integrated_quantile
        return np.stack([transform(sample, self.knots) for sample in samples])

    def violation(self, *samples: np.ndarray) -> Piecewise:
        if self.order == 2:
            return super().violation(*samples)
        x, y = self.curves(*samples)
        return Piecewise(np.diff(self.knots), (x - y)[None, 1:])

    def measure(self, violation: Piecewise) -> float:
        above, below = violation.norm(2), violation.plus(violation, -2).norm(2)
        rounding = np.finfo(float).eps ** (2 / 3) * np.concatenate(self.samples).mean()
        distance = np.hypot(above, below)
        return float((above / distance) ** 2) if distance > rounding else 0.0

    def resample(self, stream: Stream) -> float:
        return self.measure(self.violation(*self.draw(stream)))

    def curve_values(self) -> CurveValues:
        drawn = super().curve_values()
        shift = self.offset * (1 if self.order == 1 else self.knots)
        return drawn._replace(curves=drawn.curves + shift)
