"""The tests of one sample against a model, and those of complete data against the exponential."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ._base import Reference
from ._piecewise import Piecewise
from ._recording import Lives, Recorder
from ._stream import Stream
from ._transforms import lorenz, scaled_ttt


class AgainstModel(Reference):
    """H0 keeps `excess` at or below 0 on [0, 1], and `reverse` turns it round."""

    def __init__(
        self,
        x: Any,
        event: Any = None,
        entry: Any = None,
        *,
        truncation: float | None = None,
        norm: float = np.inf,
        method: str = "bootstrap",
        reverse: bool = False,
    ) -> None:
        times = np.asarray(x, float)
        event = np.ones(len(times), bool) if event is None else np.asarray(event, bool)
        self.lives = Lives(
            times, event, None if entry is None else np.asarray(entry, float)
        ).sorted()
        self.n, self.truncation = len(times), truncation
        self.norm, self.method, self.sign = norm, method, -1 if reverse else 1

    @cached_property
    def knots(self) -> np.ndarray:
        return np.arange(self.n + 1) / self.n

    @abstractmethod
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        """At the knots, for sorted lives."""

    def simulate(self, stream: Stream) -> Lives:
        return self.recorder.draw_exponential(stream)

    @cached_property
    def recorder(self) -> Recorder:
        return Recorder(self.lives, self.truncation, rounds=self.method == "calibrated")

    @cached_property
    def observed(self) -> np.ndarray:
        return self.excess(self.lives, self.lives.at_risk())

    def measure(self, excess: np.ndarray) -> float:
        return np.sqrt(self.n) * Piecewise.through(self.knots, self.sign * excess).norm(self.norm)

    def observe(self) -> float:
        return self.measure(self.observed)

    def resample(self, stream: Stream) -> float:
        if self.method == "bootstrap":
            drawn = self.lives.rows(np.sort(stream.bootstrap(self.n)[0]))
            at_risk = drawn.at_risk(self.lives.inclusive_entries())
            return self.measure(self.excess(drawn, at_risk) - self.observed)
        drawn = self.simulate(stream)
        return self.measure(self.excess(drawn, self.recorder.at_risk(drawn)))


class Nbue(AgainstModel):
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        if not lives.times.any():
            return np.full_like(self.knots, np.nan)
        return self.knots - scaled_ttt(lives.times, self.knots)


class Hnbue(AgainstModel):
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        if not lives.times.any():
            return np.full_like(self.knots, np.nan)
        p = self.knots[:-1]
        return np.append(p + (1 - p) * np.log1p(-p), 1) - lorenz(lives.times, self.knots)
