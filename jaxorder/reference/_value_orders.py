"""The orders whose curves run along the values: icx, stochastic dominance and mgf."""

from collections.abc import Callable
from functools import cached_property
from math import ceil, factorial
from typing import Any

import numpy as np

from ._base import CurveValues
from ._comparison import Comparison, root_size
from ._piecewise import Piecewise
from ._stream import Stream
from ._transforms import integrated_cdf, mgf, stop_loss


class Icx(Comparison):
    centred = True

    @cached_property
    def knots(self) -> np.ndarray:
        values = np.unique(np.concatenate(self.samples))
        return np.append(-self.offset, values) if self.offset > 0 else values

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        return np.stack([stop_loss(sample, self.knots) for sample in samples])

    def excess(self, curves: np.ndarray) -> np.ndarray:
        excess = curves[0] - curves[1]
        # Below the smallest value both curves fall alike; subtracting them there loses digits.
        return np.where(self.knots < 0, excess[np.argmax(self.knots >= 0)], excess)

    def violation(self, *samples: np.ndarray) -> Piecewise:
        return Piecewise.through(self.knots, self.excess(self.curves(*samples)))

    def resample(self, stream: Stream) -> float:
        (x, y), (m, n) = self.samples, self.sizes
        draws = stream.mixture(x, y, (m if self.method == "pooled" else n) / (m + n))
        return self.measure(self.violation(draws[:m], draws[m:]))

    def curve_values(self) -> CurveValues:
        curves = self.curves(*self.samples)
        return CurveValues(self.knots + self.offset, curves, self.excess(curves))


class Dominance(Comparison):
    centred = True
    sign = -1

    def __init__(
        self, *samples: np.ndarray, order: int = 1, block_size: int | None = None, **options: Any
    ) -> None:
        super().__init__(*samples, **options)
        self.order, self.block_size = int(order), block_size

    @cached_property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate(self.samples))

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        return np.stack([integrated_cdf(s, self.knots, order=self.order) for s in samples])

    def violation(self, *samples: np.ndarray) -> Piecewise:
        (x, y), s, t = samples, self.order, self.knots
        lower = {
            j: integrated_cdf(y, t, order=j) - integrated_cdf(x, t, order=j)
            for j in range(1, s + 1)
        }
        widths, span = np.diff(t), t[-1] - t[0]
        taylor = np.stack([lower[s - j][:-1] * widths**j / factorial(j) for j in range(s)])
        # Each condition at the right end is one more piece, level and as long as the range.
        conditions = np.zeros((s, max(s - 2, 0)))
        conditions[0] = [lower[j][-1] * span ** (s - j) / factorial(s - j) for j in range(2, s)]
        widths = np.append(widths, np.full(conditions.shape[1], span))
        return Piecewise(widths, np.hstack([taylor, conditions]))

    def variances(self) -> list[float]:
        if self.order == 1:
            return [0.25, 0.25]
        power, top = self.order - 1, self.knots[-1]
        return [float(np.var((top - s) ** power / factorial(power))) for s in self.samples]

    def resample(self, stream: Stream) -> float:
        if self.method != "subsampling":
            return super().resample(stream)
        smallest = min(self.sizes)
        block = int(self.block_size or min(ceil(np.sqrt(smallest)), smallest - 1))
        parts = []
        for sample in self.in_sequence:
            length = block * len(sample) // smallest
            start = stream.index * (len(sample) - length) // max(stream.n_resamples - 1, 1)
            parts.append(sample[start : start + length])
        return root_size(*map(len, parts)) * self.violation(*parts).norm(self.norm)

    def curve_values(self) -> CurveValues:
        t = self.knots
        if self.order > 2:  # the curves bend between the knots
            t = np.union1d(t, np.linspace(t[0], t[-1], 501))
        x, y = (integrated_cdf(sample, t, order=self.order) for sample in self.samples)
        return CurveValues(t + self.offset, np.stack([x, y]), y - x)


class Mgf(Comparison):
    centred = True

    def __init__(
        self, *samples: np.ndarray, t_max: float = 1.0, grid: int = 16, **options: Any
    ) -> None:
        super().__init__(*samples, **options)
        self.t_max, self.grid = t_max, int(grid)
        pooled = np.concatenate(self.samples) - max(sample.max() for sample in self.samples)
        top = -pooled.min()
        deviation = top * np.std(pooled / top) if top else 1.0
        self.samples = [(sample - top) / deviation for sample in self.samples]
        self.pooled_curve = mgf(pooled / deviation, self.knots)

    @cached_property
    def knots(self) -> np.ndarray:
        return np.linspace(0, self.t_max, self.grid + 1)

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        return np.stack([mgf(sample, self.knots) / self.pooled_curve for sample in samples])


class Custom(Comparison):
    def __init__(self, *samples: np.ndarray, transform: Callable, **options: Any) -> None:
        super().__init__(*samples, **options)
        self.transform = transform

    @cached_property
    def knots(self) -> np.ndarray:
        return np.arange(float(self.curves(*self.samples).shape[1]))

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        weights = [np.full(len(sample), 1 / len(sample)) for sample in samples]
        return self._weighted([np.sort(sample) for sample in samples], weights)

    def violation(self, *samples: np.ndarray) -> Piecewise:
        return self._steps(self.curves(*samples))

    def resample(self, stream: Stream) -> float:
        """A transform is given the sample's own values, with the resample in the weights."""
        orders = [np.argsort(sample, kind="stable") for sample in self.samples]
        values = [sample[order] for sample, order in zip(self.samples, orders, strict=True)]
        weights = [
            np.bincount(index, minlength=len(order))[order] / len(order)
            for index, order in zip(self.indices(stream), orders, strict=True)
        ]
        return self.measure(self._steps(self._weighted(values, weights)).plus(self.observed, -1))

    def _weighted(self, values: list[np.ndarray], weights: list[np.ndarray]) -> np.ndarray:
        pairs = zip(values, weights, strict=True)
        return np.stack([np.atleast_1d(np.asarray(self.transform(*p), float)) for p in pairs])

    def _steps(self, curves: np.ndarray) -> Piecewise:
        return Piecewise(np.full(curves.shape[1], 1 / curves.shape[1]), curves[:1] - curves[1:])
