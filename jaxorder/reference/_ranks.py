"""The rank tests: tail alternatives, umbrellas and counts of ordered pairs."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import ArrayLike

from .._options import choice, whole
from ._base import Reference, Stream
from ._transforms import integrated_cdf

_TIE = np.finfo(float).eps ** (2 / 3)


class RankTest(Reference):
    def __init__(
        self,
        *groups: ArrayLike,
        method: str = "permutation",
        reverse: bool = False,
        origin: float = 0.0,  # ranks do not depend on it
    ) -> None:
        self.given = [np.asarray(group, float) for group in groups]
        self.groups = [-group for group in self.given] if reverse else self.given
        self.pooled = np.sort(np.concatenate(self.groups))
        self.sizes = [len(group) for group in self.given]
        self.method, self.reverse = method, reverse

    @abstractmethod
    def evaluate(self, groups: list[np.ndarray]) -> tuple[float, dict[str, object]]:
        """Return the statistic of these groups, and the test's other findings."""

    def observe(self) -> float:
        return self.evaluate(self.groups)[0]

    def findings(self) -> dict[str, object]:
        return self.evaluate(self.groups)[1]

    def resample(self, stream: Stream) -> float:
        if self.method == "bootstrap":
            (indices,) = stream.bootstrap(len(self.pooled))
            groups = np.split(self.pooled[indices], np.cumsum(self.sizes)[:-1])
        else:
            labels = stream.labels(self.sizes)
            groups = [self.pooled[labels == group] for group in range(len(self.sizes))]
        return self.evaluate(groups)[0]


class Tail(RankTest):
    def __init__(
        self,
        *groups: ArrayLike,
        statistic: str = "TS",
        max_dimension: int = 10,
        dimension: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(*groups, **options)
        self.kind, self.max_dimension = statistic, int(dimension or max_dimension)
        self.is_fixed = dimension is not None

    @cached_property
    def scores(self) -> np.ndarray:
        """The Legendre scores of the sorted values, averaged over ties. Shape (components, n)."""
        u = (np.arange(len(self.pooled)) + 0.5) / len(self.pooled)
        _, tie, count = np.unique(self.pooled, return_inverse=True, return_counts=True)
        raw = [legendre(r)(u) for r in range(1, self.max_dimension + 1)]
        return np.stack([(np.bincount(tie, score) / count)[tie] for score in raw])

    def evaluate(self, groups: list[np.ndarray]) -> tuple[float, dict[str, object]]:
        (m, n), total = self.sizes, sum(self.sizes)
        x, y = (self.scores[:, np.searchsorted(self.pooled, g)].sum(axis=1) for g in groups)
        z = np.sqrt(total / (m * n)) * (m * y - n * x) / total
        t = np.array([z[: len(c)] @ z[: len(c)] * (c @ z[: len(c)] > _TIE) for c in self.weights])
        merit = t - np.arange(1, len(t) + 1) * np.log(total)
        best = len(t) - 1 if self.is_fixed else np.flatnonzero(merit >= merit.max() - _TIE)[0]
        return t[best], {"dimension": best + 1, "components": z}

    @cached_property
    def weights(self) -> list[np.ndarray]:
        """For each k, the coefficients of Y1 + Y2 + Y3 in equation (10)."""
        weights = []
        for k in range(1, self.max_dimension + 1):
            r = np.arange(1.0, k + 1)
            w3 = np.sqrt(2 * r + 1) * (r + 2) * (r - 1)
            conditions = [(-1) ** (r + 1) * np.sqrt(2 * r + 1), (-1) ** r * w3, w3][:k]
            c = np.sum([w / np.linalg.norm(w) for w in conditions], axis=0)
            weights.append(c if self.kind == "TS" else np.ones(k))
        return weights


def legendre(r: int) -> Legendre:
    """J_r, orthonormal on (0, 1)."""
    return Legendre.basis(r, domain=[0, 1]) * np.sqrt(2 * r + 1)


class Peaked(RankTest):
    def __init__(
        self, *groups: ArrayLike, peak: int | None = None, at_an_end: bool = False, **options: Any
    ) -> None:
        super().__init__(*groups, **options)
        candidates = [0, len(groups) - 1] if at_an_end else list(range(len(groups)))
        self.peaks = candidates if peak is None else [peak]


class Umbrella(Peaked):
    def evaluate(self, groups: list[np.ndarray]) -> tuple[float, dict[str, object]]:
        t = np.unique(self.pooled)
        survival = np.stack([1 - integrated_cdf(group, t) for group in groups])
        fits = [_isotonic(survival, self.sizes, peak) for peak in self.peaks]
        misfit = np.array([np.linalg.norm(fit - survival, axis=0).max() for fit in fits])
        best = np.flatnonzero(misfit <= misfit.min() + 32 * np.finfo(float).eps)[-1]
        peak, rises = self.peaks[best], np.diff(fits[best], axis=0)
        total = rises[:peak].max(axis=1).sum() + (-rises[peak:]).max(axis=1).sum()
        return np.sqrt(sum(self.sizes)) * total, {"peak": peak}


def umbrella_cdfs(
    groups: Sequence[ArrayLike], t: ArrayLike, *, peak: int, shape: str = "peak"
) -> np.ndarray:
    """The groups' distribution functions at t, restricted to the umbrella order.

    Args:
        groups: The samples, in order.
        t: The points.
        peak: The position of the group with the largest values, or of the smallest for a valley.
        shape: "peak" or "valley".

    Returns:
        One row for each group.

    Raises:
        ValueError: If `peak` is no group's position, or `shape` is neither word.

    Example:
        >>> umbrella_cdfs([[1, 2], [0, 3]], 0.5, peak=1).tolist()
        [0.25, 0.25]
    """
    peak = whole("peak", peak, 0, len(groups) - 1)
    shape = choice("shape", shape, ("peak", "valley"))
    cdfs = np.stack([integrated_cdf(group, t) for group in groups])
    sizes = [np.size(group) for group in groups]
    return (
        _isotonic(cdfs, sizes, peak) if shape == "valley" else 1 - _isotonic(1 - cdfs, sizes, peak)
    )


def _isotonic(curves: np.ndarray, sizes: list[int], h: int) -> np.ndarray:
    """Fit `curves`, of shape (groups, points), to rise up to group `h` and then fall.

    This is weighted isotonic regression at each point: steps 1 to 3 of Zhang (2026).
    """
    k, n = len(sizes), np.array(sizes)
    mean = {
        (r, s): np.tensordot(n[r : s + 1], curves[r : s + 1], 1) / n[r : s + 1].sum()
        for r in range(k)
        for s in range(r, k)
    }
    fits = []
    for i in range(k):
        if i < h:
            options = [np.min([mean[r, s] for s in range(i, h + 1)], 0) for r in range(i + 1)]
        elif i > h:
            options = [np.min([mean[r, s] for r in range(h, i + 1)], 0) for s in range(i, k)]
        else:
            options = [mean[r, s] for r in range(h + 1) for s in range(h, k)]
        fits.append(np.max(options, axis=0))
    return np.stack(fits)


class MackWolfe(Peaked):
    def evaluate(self, groups: list[np.ndarray]) -> tuple[float, dict[str, object]]:
        counts = np.array([sum(_below(groups[i], groups[j]) for i, j in p) for p in self.pairs])
        expected = [sum(self.sizes[i] * self.sizes[j] / 2 for i, j in p) for p in self.pairs]
        variances = np.diag(self.covariance)
        scores = (counts - expected) / np.sqrt(np.where(variances > 0, variances, 1))
        best = np.flatnonzero(scores >= scores.max() - _TIE)[-1]
        return scores.max(), {"peak": self.peaks[best], "count": counts[best]}

    @cached_property
    def pairs(self) -> list[list[tuple[int, int]]]:
        """For each peak, the (i, j) whose group i should be the smaller."""
        k = len(self.sizes)
        return [
            [*combinations(range(h + 1), 2), *combinations(range(k - 1, h - 1, -1), 2)]
            for h in self.peaks
        ]

    @cached_property
    def covariance(self) -> np.ndarray:
        """The covariance of the peaks' counts under permutation, corrected for ties."""
        n, total = np.array(self.sizes, float), float(sum(self.sizes))
        ties = np.unique(self.pooled, return_counts=True)[1].astype(float)
        two = np.sum(ties * (ties - 1)) / (total * (total - 1))
        three = np.sum(ties * (ties - 1) * (ties - 2)) / (total * (total - 1) * max(total - 2, 1))
        signs = np.zeros((len(self.peaks), len(n), len(n)))
        for sign, pairs in zip(signs, self.pairs, strict=True):
            for i, j in pairs:
                sign[i, j], sign[j, i] = 1, -1
        # A pair's score has variance (1 - two) / 4; two pairs that share a value covary.
        same = np.einsum("gij,hij,i,j->gh", signs, signs, n, n)
        sharing = (signs @ n * n) @ (signs @ n).T - same
        return same * (1 - two) / 8 + sharing * (1 - three) / 12


def _below(x: np.ndarray, y: np.ndarray) -> float:
    """The number of pairs with x < y, a tie counting 1/2."""
    x = np.sort(x)
    return float(np.sum(np.searchsorted(x, y, "left") + np.searchsorted(x, y, "right")) / 2)
