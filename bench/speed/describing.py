"""`describe` beside `scipy.stats.bootstrap`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import jaxorder as jo

from ..report import table
from ..timing import seconds
from .figures import duration, rounded

SUMMARIES = "mean", "median", "p10", "p90", "gini"
RESAMPLES = 9999


def _five(sample: np.ndarray) -> np.ndarray:
    """The five summaries along the last axis, from one sort."""
    ascending, n = np.sort(sample), sample.shape[-1]
    mean = ascending.mean(axis=-1)
    quantiles = [ascending[..., -(-n * percent // 100) - 1] for percent in (50, 10, 90)]
    return np.stack([mean, *quantiles, ascending @ (2 * np.arange(n) + 1 - n) / (n**2 * mean)])


def _statistic(x: np.ndarray, y: np.ndarray, axis: int) -> np.ndarray:
    of_x, of_y = _five(x), _five(y)
    return np.concatenate([of_x, of_y, of_x - of_y])


def describing() -> None:
    """Five summaries of 2 x 1000, with 9999 resamples. SciPy is called as usual, once for each
    difference with its defaults; and tuned, with one statistic that sorts each resample once."""
    x, y = np.random.default_rng(0).exponential(size=(2, 1000))

    def ours() -> list[float]:
        result = jo.describe(x, y, SUMMARIES, n_resamples=RESAMPLES, rng=0, progress=False)
        return [result.difference[name].estimate for name in SUMMARIES]

    def tuned() -> object:
        options = {"n_resamples": RESAMPLES, "method": "percentile", "batch": 100, "rng": 0}
        return stats.bootstrap((x, y), _statistic, vectorized=True, **options)

    def usual() -> object:
        def of(summary: Callable) -> Callable:
            return lambda x, y, axis: summary(x, axis=axis) - summary(y, axis=axis)

        quantiles = [partial(np.quantile, q=q, method="inverted_cdf") for q in (0.5, 0.1, 0.9)]
        each = map(of, [np.mean, *quantiles, lambda sample, axis: _five(sample)[-1]])
        return [stats.bootstrap((x, y), f, n_resamples=RESAMPLES, rng=0) for f in each]

    np.testing.assert_allclose(ours(), _statistic(x, y, -1)[10:])
    own, *others = seconds([ours, usual, tuned])
    rows = [
        [name, duration(np.median(own)), duration(np.median(its)), rounded(np.median(its / own))]
        for name, its in zip(("five calls, BCa", "tuned, percentile"), others, strict=True)
    ]
    table(["`scipy.stats.bootstrap`", "`describe`", "SciPy", "Times as fast (target: 10)"], rows)
