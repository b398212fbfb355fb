"""The resamples of a table of cells. Each count takes one of two values, chosen by one word."""

import numpy as np

from ._base import Stream
from ._collected import Collected, Counts


def draw(rows: Collected, stream: Stream, method: str) -> Counts:
    """Row i of x and row i of y are the same cell, in the order in which they were given."""
    x, y = np.split(rows["counts"][np.argsort(rows.position)], 2)
    m, n = x.sum(), y.sum()
    if method in ("calibrated", "permuted"):
        size, p = x + y, m / (m + n)
        variance = size * p * (1 - p)
        in_x = _two_point(stream, size * p, variance, variance * (1 - 2 * p))
        in_x = np.where(size < 1 + 1e-6, size * in_x.round(), in_x)
        return rows.by_sample(np.append(in_x, size - in_x)[rows.position])
    if method in ("switched", "pooled"):
        of_x = (n if method == "switched" else m) / (m + n)
        x, y = np.outer([m, n], of_x * x / m + (1 - of_x) * y / n)
    mean = np.append(x, y)  # A Poisson count has this variance and third moment too.
    return rows.by_sample(_two_point(stream, mean, mean, mean)[rows.position])


def relative_counts(counts: np.ndarray, stream: Stream) -> np.ndarray:
    """A bootstrap of the counts, each over its observed value."""
    return _two_point(stream, counts, counts, counts) / np.where(counts > 0, counts, 1)


def _two_point(
    stream: Stream, mean: np.ndarray, variance: np.ndarray, third: np.ndarray
) -> np.ndarray:
    """Shift and scale a Bernoulli variate to have these three central moments."""
    skewness = third / np.where(variance > 0, variance, 1) ** 1.5
    chance = (1 - skewness / np.sqrt(4 + skewness**2)) / 2
    is_hit = stream.words(len(mean)) >> 8 < np.round(chance * 2**24)
    return np.maximum(mean + (is_hit - chance) * np.sqrt(variance / (chance * (1 - chance))), 0)
