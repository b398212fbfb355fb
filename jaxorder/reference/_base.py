"""The interface of a NumPy test, and the random numbers of one resample."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import factorial, prod
from typing import Any

import numpy as np

Statistic = float | np.ndarray

_GOLDEN = 0x9E3779B97F4A7C15


def splitmix64(seed: int, positions: np.ndarray) -> np.ndarray:
    """The outputs at these positions, from 0, of the generator of Steele, Lea and Flood (2014)."""
    z = np.uint64(seed) + (positions.astype(np.uint64) + np.uint64(1)) * np.uint64(_GOLDEN)
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> 31)


@dataclass(frozen=True)
class Stream:
    """The random numbers of resample number `index`. With `exact`, permutations are enumerated."""

    seed: int
    index: int
    n_resamples: int = 1
    exact: bool = False

    @property
    def resample_seed(self) -> int:
        mixed = splitmix64(self.seed, np.array([0]))[0]
        return int(splitmix64(mixed, np.array([self.index]))[0])

    def outputs(self, count: int) -> np.ndarray:
        return splitmix64(self.resample_seed, np.arange(count))

    def words(self, count: int) -> np.ndarray:
        """Uniform integers below 2^32."""
        return (self.outputs(count) >> 32).astype(np.int64)

    def exponentials(self, count: int) -> np.ndarray:
        return -np.log((self.words(count) + 0.5) / 2**32)

    def bootstrap(self, *sizes: int) -> list[np.ndarray]:
        """Indices into each sample, drawn with replacement."""
        words = np.split(self.words(sum(sizes)), np.cumsum(sizes)[:-1])
        return [part * size >> 32 for part, size in zip(words, sizes, strict=True)]

    def mixture(self, x: np.ndarray, y: np.ndarray, share_of_x: float) -> np.ndarray:
        """len(x) + len(y) draws, each from x with the given probability and otherwise from y."""
        words = self.words(len(x) + len(y))
        second = (words.astype(np.uint32) * np.uint32(_GOLDEN >> 32)).astype(np.int64)
        from_x = words < int(share_of_x * 2**32)
        return np.where(from_x, x[second * len(x) >> 32], y[second * len(y) >> 32])

    def labels(self, sizes: list[int]) -> np.ndarray:
        """Return permuted group labels: at random, or if `exact`, the arrangement `index`."""
        urn = [group for group, size in enumerate(sizes) for _ in range(size)]
        if not self.exact:
            return np.array([urn.pop(w * len(urn) >> 32) for w in self.words(len(urn)).tolist()])
        rank, labels = self.index, []
        total = factorial(len(urn)) // prod(factorial(size) for size in sizes)
        while urn:
            group = urn[rank * len(urn) // total]
            rank -= total * urn.index(group) // len(urn)
            total = total * urn.count(group) // len(urn)
            urn.remove(group)
            labels.append(group)
        return np.array(labels)


class Reference(ABC):
    @abstractmethod
    def observe(self) -> Statistic:
        """The statistic: a number, or a vector for a band."""

    @abstractmethod
    def resample(self, stream: Stream) -> Statistic:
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
