"""What the engine and the results need of a test in NumPy."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._stream import Stream


class Reference(ABC):
    @abstractmethod
    def observe(self) -> Any:
        """The statistic: a number, or a vector for a band."""

    @abstractmethod
    def resample(self, stream: Stream) -> Any:
        """The statistic of one resample, or NaN if it has none."""

    @cached_property
    def statistic(self) -> Any:
        value = self.observe()
        return np.asarray(value, float) if np.ndim(value) else float(value)

    def findings(self) -> dict[str, Any]:
        return {}


@dataclass
class Concatenated(Reference):
    """Several statistics that are vectors, end to end."""

    parts: list[Reference]

    def observe(self) -> np.ndarray:
        return np.concatenate([part.statistic for part in self.parts])

    def resample(self, stream: Stream) -> np.ndarray:
        return np.concatenate([part.resample(stream) for part in self.parts])
