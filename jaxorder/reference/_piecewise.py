"""Piecewise polynomials, and the norm of their positive part."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

# Tanh-sinh quadrature on (0, 1): it stays accurate for a fractional power of a root at an end.
_T = np.arange(-3.25, 3.26, 1 / 8)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
_WEIGHTS = np.pi * np.cosh(_T) / (32 * np.cosh(np.pi * np.sinh(_T) / 2) ** 2)


@dataclass(frozen=True)
class Piecewise:
    """coefficients[j, i] multiplies s^j on piece i, where s runs from 0 to 1."""

    widths: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def through(cls, knots: np.ndarray, values: np.ndarray) -> "Piecewise":
        return cls(np.diff(knots), np.stack([values[:-1], np.diff(values)]))

    def plus(self, other: "Piecewise", times: Any) -> "Piecewise":
        return replace(self, coefficients=self.coefficients + times * other.coefficients)

    def only(self, pieces: np.ndarray) -> "Piecewise":
        return Piecewise(self.widths[pieces], self.coefficients[:, pieces])

    def ends(self) -> np.ndarray:
        return np.stack([self.coefficients[0], self.coefficients.sum(axis=0)])

    def norm(self, r: float) -> float:
        if not np.isfinite(self.coefficients).all():
            return np.nan
        turns = self._at(*_roots(np.polynomial.polynomial.polyder(self.coefficients)))
        top = max(self.ends().max(initial=0), turns.max(initial=0))
        if r == np.inf or top == 0:
            return float(top)
        piece, start, end = self._positive_stretches()
        total = 0.0
        for node, weight in zip(*_rule(len(self.coefficients) - 1, r), strict=True):
            heights = np.maximum(self._at(piece, start + node * (end - start)), 0) / top
            total += weight * np.sum(heights**r * (end - start) * self.widths[piece])
        return float(top * total ** (1 / r))

    def _at(self, piece: np.ndarray, s: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(s, self.coefficients[:, piece], tensor=False)

    def _positive_stretches(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        every = np.arange(len(self.widths))
        crossed, roots = _roots(self.coefficients)
        piece = np.concatenate([every, every, crossed])
        s = np.concatenate([np.zeros(len(every)), np.ones(len(every)), roots])
        order = np.lexsort((s, piece))
        piece, s = piece[order], s[order]
        keep = (piece[:-1] == piece[1:]) & (self._at(piece[:-1], (s[:-1] + s[1:]) / 2) > 0)
        return piece[:-1][keep], s[:-1][keep], s[1:][keep]


def _rule(degree: int, r: float) -> tuple[np.ndarray, np.ndarray]:
    if r != int(r) or degree * r > 3:
        return _NODES, _WEIGHTS
    return np.array([0, 0.5, 1]), np.array([1, 4, 1]) / 6  # Simpson's rule is exact


def _roots(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (piece, s) inside the pieces that include every real root."""
    if len(coefficients) == 2:
        start, end = coefficients[0], coefficients.sum(axis=0)
        (crossed,) = np.nonzero(np.sign(start) * np.sign(end) < 0)
        return crossed, start[crossed] / (start[crossed] - end[crossed])
    (possible,) = np.nonzero(np.abs(coefficients[0]) < np.abs(coefficients[1:]).sum(axis=0))
    found = []
    for i in possible:
        # A leading coefficient that is only rounding error would spoil the other roots.
        c = coefficients[:, i] / np.abs(coefficients[:, i]).max()
        roots = np.polynomial.Polynomial(c).trim(1e-10).roots().real
        found += [(i, s) for s in roots if 0 < s < 1]
    return np.array([i for i, _ in found], int), np.array([s for _, s in found], float)
