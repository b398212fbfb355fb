"""Rejection rates, and the distributions that the studies share."""

import warnings
from collections.abc import Callable
from typing import Any
from zlib import crc32

import numpy as np

import jaxorder as jo


def pvalues(
    label: object, test: Callable, distributions: Any, sizes: Any, **options: Any
) -> np.ndarray:
    """The seed follows from the label of the cell, so nobody chooses it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a failed replication is not a rejection
        seed = crc32(repr((label, sizes)).encode())
        return jo.power(test, distributions, sizes, rng=seed, progress=False, **options).pvalues


def rate(*design: Any, alpha: float = 0.05, **options: Any) -> float:
    return float(np.mean(pvalues(*design, **options) <= alpha))


class Tally:
    """Measured rates beside printed ones; those over three standard errors apart are bold."""

    def __init__(self, our_replications: int, their_replications: int) -> None:
        self._ours, self._theirs = our_replications, their_replications
        self.agreeing = self.cells = 0

    def cell(self, measured: float, printed: float) -> str:
        common = np.average([measured, printed], weights=[self._ours, self._theirs])
        error = np.sqrt(common * (1 - common) * (1 / self._ours + 1 / self._theirs))
        agrees = abs(measured - printed) <= 3 * error
        self.cells += 1
        self.agreeing += bool(agrees)
        text = f"{measured:.3f} ({printed:.3f})"
        return text if agrees else f"**{text}**"

    def summary(self) -> None:
        print(f"{self.agreeing} of {self.cells} cells agree.\n")
