"""What the engine and the results need of a test in NumPy."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ._stream import Stream


class CurveValues(NamedTuple):
    """The compared curves, one a row, and their violation of the null if the test has one."""

    points: np.ndarray
    curves: np.ndarray
    violation: np.ndarray | None = None


class Reference(ABC):
    @abstractmethod
    def observe(self) -> Any:
        """The statistic: a number, or a vector for a band."""

    @abstractmethod
    def resample(self, stream: Stream) -> Any:
        """The statistic of one resample, or NaN if it has none."""

    @abstractmethod
    def curve_values(self) -> CurveValues: ...

    @cached_property
    def statistic(self) -> Any:
        value = self.observe()
        return np.asarray(value, float) if np.ndim(value) else float(value)

    def findings(self) -> dict[str, Any]:
        return {}
