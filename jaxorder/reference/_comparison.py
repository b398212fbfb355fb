"""Tests of the norm of a violation, with the recentred bootstrap and its refinements."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ._base import CurveValues, Reference
from ._piecewise import Piecewise
from ._stream import Stream


def root_size(*sizes: int) -> float:
    """sqrt(n), or sqrt(mn / (m + n))."""
    return float(np.sqrt(sizes[0] if len(sizes) == 1 else np.prod(sizes) / np.sum(sizes)))


def ordered(samples: Sequence[np.ndarray], paired: bool) -> list[np.ndarray]:
    """Sort the samples, or their pairs, so that a resample does not depend on the row order."""
    if not paired:
        return [np.sort(sample) for sample in samples]
    order = np.lexsort(samples[::-1])
    return [sample[order] for sample in samples]


class Comparison(Reference):
    """The null says that the first curve lies at or below the second; `sign` -1 turns it round.

    The observations are origin + samples. An order that ignores shifts sets `centred`, and works
    with the data less their minimum, which keeps the digits of large, close values.
    """

    centred = False
    sign = 1

    def __init__(
        self,
        *samples: np.ndarray,
        norm: float = np.inf,
        method: str = "bootstrap",
        paired: bool = False,
        origin: float = 0.0,
    ) -> None:
        given = [np.asarray(sample, float) for sample in samples]
        floor = min(sample.min() for sample in given) if self.centred else -origin
        self.in_sequence = [sample - floor for sample in given]
        self.samples = ordered(self.in_sequence, paired)
        self.offset = origin + floor
        self.sizes = [len(sample) for sample in given]
        self.norm, self.method, self.paired = norm, method, paired

    @property
    @abstractmethod
    def knots(self) -> np.ndarray: ...

    @abstractmethod
    def curves(self, *samples: np.ndarray) -> np.ndarray:
        """The two curves at the knots."""

    def variances(self) -> list[float]:
        """For each sample, n times the largest variance of its curve, roughly."""
        return [float(np.var(sample)) for sample in self.samples]

    def violation(self, *samples: np.ndarray) -> Piecewise:
        first, second = self.curves(*samples)
        return Piecewise.through(self.knots, self.sign * (first - second))

    @cached_property
    def observed(self) -> Piecewise:
        return self.violation(*self.samples)

    def measure(self, violation: Piecewise) -> float:
        return root_size(*self.sizes) * violation.norm(self.norm)

    def observe(self) -> float:
        return self.measure(self.observed)

    def indices(self, stream: Stream) -> list[np.ndarray]:
        return stream.bootstrap(self.sizes[0]) * 2 if self.paired else stream.bootstrap(*self.sizes)

    def draw(self, stream: Stream) -> list[np.ndarray]:
        return [s[index] for s, index in zip(self.samples, self.indices(stream), strict=True)]

    def resample(self, stream: Stream) -> float:
        noise = self.violation(*self.draw(stream)).plus(self.observed, -1)
        if self.method == "contact":
            return self.measure(noise.only(~self.slack))
        if self.method == "selective":
            return self.measure(noise.plus(self.observed, self.slack))
        if self.method == "delta":
            step = 4 * root_size(*self.sizes) ** (15 / 16)
            return (self.measure(self.observed.plus(noise, step)) - self.statistic) / step
        return self.measure(noise)

    @cached_property
    def slack(self) -> np.ndarray:
        """The pieces that lie clearly inside the null."""
        error = np.sqrt(np.sum(np.divide(self.variances(), self.sizes)))
        threshold = 2 * np.sqrt(np.log(np.log(sum(self.sizes)))) * error
        return self.observed.ends().max(axis=0) < -threshold

    def curve_values(self) -> CurveValues:
        curves = self.curves(*self.samples)
        return CurveValues(self.knots, curves, self.sign * (curves[0] - curves[1]))
