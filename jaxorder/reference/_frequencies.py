"""The resamples of two frequency tables, from SciPy's binomial and hypergeometric quantiles."""

from collections.abc import Callable

import numpy as np

from ._base import Stream
from ._collected import Collected, Counts

_EXACT_BELOW = 32

Variate = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def bootstrap(rows: Collected, stream: Stream, paired: bool) -> Counts:
    tables, leaves = _cell_counts(rows, paired)
    drawn = [_share_out(_binomial, t, t.sum(), stream, i) for i, t in enumerate(tables)]
    return rows.by_sample(np.concatenate(drawn)[leaves])


def multipliers(rows: Collected, stream: Stream, paired: bool) -> Counts:
    tables, leaves = _cell_counts(rows, paired)
    held = np.concatenate(tables)
    return rows.by_sample(2 * _halves(held, _uniforms(stream, len(held)))[leaves])


def mixture(rows: Collected, stream: Stream, switched: bool) -> Counts:
    m, n = rows.sizes
    table = _padded(rows["counts"] * (np.where(rows.in_y, m / n, n / m) if switched else 1))
    x, y = (_share_out(_binomial, table, size, stream, i) for i, size in enumerate((m, n)))
    return x[: len(rows)], y[: len(rows)]


def permutation(rows: Collected, stream: Stream, paired: bool) -> Counts:
    if paired:
        (table,), leaves = _cell_counts(rows, paired)
        stays = _halves(table, _uniforms(stream, len(table)))[leaves]
        in_x = np.where(rows.in_y, rows["counts"] - stays, stays)
    else:
        table = _padded(rows["counts"])
        in_x = _share_out(_hypergeometric, table, rows.sizes[0], stream, 0)[: len(rows)]
    return in_x, rows["counts"] - in_x


def halved(rows: Collected, permuted: Counts, stream: Stream, paired: bool) -> Counts:
    """Draw a half-sample of a permutation: each observation counts twice or not at all."""
    width = len(_padded(np.zeros(rows.n_rows[0] if paired else len(rows))))
    uniforms = _uniforms(stream, 2 * width)
    second = (rows.in_y, ~rows.in_y) if paired else np.array([False, True])
    x, y = (
        2 * _halves(held, uniforms[rows.unit + width * later])
        for held, later in zip(permuted, second, strict=True)
    )
    return x, y


def _cell_counts(rows: Collected, paired: bool) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the padded counts of each sample, or of the pairs, and each row's index in them."""
    m, width = rows.n_rows[0], len(_padded(np.zeros(max(rows.n_rows))))
    leaves = rows.unit if paired else rows.unit + rows.in_y * (width - m)
    held = np.zeros(width * (2 - paired))
    held[leaves] = rows["counts"]
    return np.split(held, 2 - paired), leaves


def _padded(counts: np.ndarray) -> np.ndarray:
    """Pad with zeros to a power of two, at least 8, for the binary tree of `_share_out`."""
    return np.pad(counts, (0, max(1 << (len(counts) - 1).bit_length(), 8) - len(counts)))


def _uniforms(stream: Stream, count: int) -> np.ndarray:
    return (stream.words(count) + 0.5) / 2**32


def _halves(counts: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    return _binomial(uniforms, counts, np.ones(len(counts)), np.ones(1))


def _share_out(
    variate: Variate, table: np.ndarray, total: float, stream: Stream, i: int
) -> np.ndarray:
    """Distribute `total` draws over the cells by repeated halving, using uniforms' block `i`."""
    uniforms, totals = _uniforms(stream, (i + 1) * len(table))[i * len(table) :], np.array([total])
    while (count := len(totals)) < len(table):
        halves = table.reshape(count, 2, -1).sum(axis=2).T
        first = variate(uniforms[count : 2 * count], totals, halves[0], halves[1])
        totals = np.ravel([first, totals - first], "F")
    return totals


def _binomial(
    uniform: np.ndarray, trials: np.ndarray, part: np.ndarray, rest: np.ndarray
) -> np.ndarray:
    """Invert the binomial law with odds `part` : `rest`, exactly where the mean is small."""
    from scipy.stats import binom

    p = np.minimum(part, rest) / np.maximum(part + rest, 1e-30)
    fewer = _skewed_normal(uniform, trials * p, trials * p * (1 - p), 1 - 2 * p, trials)
    if (small := (trials * p > 0) & (trials * p < _EXACT_BELOW)).any():
        fewer[small] = binom.ppf(uniform[small], trials[small], p[small])
    return np.where(part <= rest, fewer, trials - fewer)


def _hypergeometric(
    uniform: np.ndarray, taken: np.ndarray, part: np.ndarray, rest: np.ndarray
) -> np.ndarray:
    """Invert the law of how many of `taken` draws without replacement come from `part`."""
    from scipy.stats import hypergeom

    size = np.maximum(part + rest, 1)
    marked, drawn = np.minimum(part, rest), np.minimum(taken, size - taken)
    mean, p = drawn * marked / size, marked / size
    variance = mean * (1 - p) * (size - drawn) / np.maximum(size - 1, 1)
    skew = (1 - 2 * p) * (1 - 2 * drawn / size)
    both = _skewed_normal(uniform, mean, variance, skew, np.minimum(marked, drawn))
    if (small := (mean > 0) & (mean < _EXACT_BELOW)).any():
        terms = np.arange(4 * _EXACT_BELOW)[:, None]
        chances = np.exp(hypergeom.logpmf(terms, size[small], marked[small], drawn[small]))
        both[small] = np.sum(chances.cumsum(axis=0) < uniform[small] * chances.sum(axis=0), axis=0)
    fewer = np.where(2 * taken <= size, both, marked - both)
    return np.where(part <= rest, fewer, taken - fewer)


def _skewed_normal(
    uniform: np.ndarray, mean: np.ndarray, variance: np.ndarray, skew: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """Return the Cornish-Fisher quantile of a count. `skew` is its third cumulant / variance."""
    from scipy.special import ndtri

    z = ndtri(uniform)
    value = np.round(mean + variance**0.5 * z + skew * (z * z - 1) / 6)
    return np.where(mean > 0, np.clip(value, 0, most), 0)
