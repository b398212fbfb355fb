"""SciPy's resampling functions with vectorised statistics, for samples of equal size."""

from collections.abc import Callable
from itertools import accumulate, combinations

import numpy as np
from scipy import special, stats

from . import answer, batch_for, root_size

Answer = tuple[float, float]


def _icx(x: np.ndarray, y: np.ndarray, axis: int) -> np.ndarray:
    values, n = -np.concatenate([x, y], axis=-1), x.shape[-1]
    order = np.argsort(values, axis=-1)
    gaps = np.diff(np.take_along_axis(values, order, axis=-1))
    mass = np.cumsum(np.where(order < n, 1 / n, -1 / n), axis=-1)[..., :-1]
    return np.sqrt(n / 2) * np.cumsum(mass * gaps, axis=-1).max(axis=-1, initial=0)


def calibrated_icx(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    def studentised(x: np.ndarray, y: np.ndarray, axis: int) -> np.ndarray:
        return _icx(x, y, axis) / np.sqrt(x.var(axis=-1) + y.var(axis=-1))

    result = stats.permutation_test(
        (x, y), studentised, vectorized=True, n_resamples=count, batch=batch_for(x, y),
        alternative="greater", rng=0,
    )  # fmt: skip
    return float(_icx(x, y, -1)), float(result.pvalue)


def icx(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    rng, pooled, n = np.random.default_rng(0), np.append(x, y), len(x)

    def draw(size: tuple[int, ...]) -> np.ndarray:
        return pooled[rng.integers(2 * n, size=size)]

    result = stats.monte_carlo_test(
        (x, y), (draw, draw), _icx, vectorized=True, n_resamples=count,
        batch=batch_for(x, y), alternative="greater",
    )  # fmt: skip
    return float(result.statistic), float(result.pvalue)


def _bootstrap(samples: tuple, statistic: Callable, count: int, paired: bool = False) -> np.ndarray:
    return stats.bootstrap(
        samples, lambda *a, axis: statistic(*a), vectorized=True, paired=paired,
        n_resamples=count, batch=batch_for(*samples), method="percentile", rng=0,
    ).bootstrap_distribution  # fmt: skip


def _recentred(samples: tuple, violation: Callable, count: int, paired: bool = False) -> Answer:
    observed = violation(*samples)
    scale = np.sqrt(len(samples[0]) / (1 if paired else len(samples)))
    null = _bootstrap(
        samples, lambda *s: (violation(*s) - observed).max(-1, initial=0), count, paired
    )
    return answer(scale * observed.max(initial=0), scale * null)


def _ttt(x: np.ndarray) -> np.ndarray:
    x, n = np.sort(x), x.shape[-1]
    return (np.cumsum(x, axis=-1) + x * np.arange(n - 1, -1, -1)) / n


def _excess_wealth(x: np.ndarray) -> np.ndarray:
    curve = _ttt(x)
    return curve[..., -1:] - curve


def _scaled_ttt(x: np.ndarray) -> np.ndarray:
    curve = _ttt(x)
    return curve / curve[..., -1:]


def _lorenz(x: np.ndarray) -> np.ndarray:
    totals = np.cumsum(np.sort(x), axis=-1)
    return totals / totals[..., -1:]


def ttt(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    return _recentred((x, y), lambda x, y: _ttt(x) - _ttt(y), count)


def excess_wealth(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    return _recentred((x, y), lambda x, y: _excess_wealth(x) - _excess_wealth(y), count)


def lorenz(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    return _recentred((x, y), lambda x, y: _lorenz(y) - _lorenz(x), count)


def nbue(x: np.ndarray, count: int) -> Answer:
    p = np.arange(1, len(x) + 1) / len(x)
    return _recentred((x,), lambda x: p - _scaled_ttt(x), count)


def hnbue(x: np.ndarray, count: int) -> Answer:
    p = np.arange(1, len(x) + 1) / len(x)
    exponential = p + special.xlogy(1 - p, 1 - p)
    return _recentred((x,), lambda x: exponential - _lorenz(x), count)


def _tally(ranks: np.ndarray, size: int) -> np.ndarray:
    rows = np.atleast_2d(ranks).astype(np.intp)
    flat = rows + size * np.arange(len(rows))[:, None]
    return np.bincount(flat.ravel(), minlength=size * len(rows)).reshape(*ranks.shape[:-1], size)


def dominance(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    """Order 2. The ranks are resampled, so that nothing is sorted again."""
    values, ranks = np.unique(np.append(x, y), return_inverse=True)
    gaps = np.diff(values) / len(x)

    def violation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        mass = np.cumsum(_tally(y, len(values)) - _tally(x, len(values)), axis=-1)
        return np.cumsum(mass[..., :-1] * gaps, axis=-1)

    return _recentred(tuple(np.split(ranks, 2)), violation, count)


def mgf(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    pooled, n = np.append(x, y), len(x)
    terms = np.exp(np.outer((pooled - pooled.max()) / pooled.std(), np.arange(1, 17) / 16))
    terms /= terms.mean(axis=0) * n
    rows = np.arange(n)
    return _recentred(
        (rows, rows), lambda i, j: _tally(i, n) @ terms[:n] - _tally(j, n) @ terms[n:], count
    )


def almost_dominance(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    def ratio(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        excess = np.sort(x) - np.sort(y)
        return np.sum(np.maximum(excess, 0) ** 2, axis=-1) / np.sum(excess**2, axis=-1)

    return float(ratio(x, y)), float(np.quantile(_bootstrap((x, y), ratio, count), 0.95))


def _permuted(groups: list[np.ndarray], statistic: Callable, count: int) -> Answer:
    """The ranks, from 0, are permuted; there are no ties."""
    ranks = np.split(stats.rankdata(np.concatenate(groups)).astype(int) - 1, len(groups))
    result = stats.permutation_test(
        ranks, lambda *a, axis: statistic(*a), vectorized=True, n_resamples=count,
        batch=batch_for(*groups), alternative="greater", rng=0,
    )  # fmt: skip
    return float(result.statistic), float(result.pvalue)


def tail(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    """T1S1, whose weights need no table."""
    size, r = len(x) + len(y), np.arange(1, 11)
    scores = special.eval_sh_legendre(r, (np.arange(size)[:, None] + 0.5) / size) * np.sqrt(
        2 * r + 1
    )
    scores = (scores - scores.mean(axis=0)) / root_size(x, y)

    def statistic(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        z = _tally(y, size) @ scores
        t = np.cumsum(z**2, axis=-1) * (np.cumsum(z, axis=-1) > 0)
        best = np.argmax(t - r * np.log(size), axis=-1, keepdims=True)
        return np.take_along_axis(t, best, axis=-1)[..., 0]

    return _permuted([x, y], statistic, count)


def umbrella(groups: list[np.ndarray], count: int) -> Answer:
    k, n = len(groups), len(groups[0])

    def statistic(*ranks: np.ndarray) -> np.ndarray:
        curves = [1 - np.cumsum(_tally(group, k * n), axis=-1) / n for group in ranks]
        sums = [0, *accumulate(curves)]
        mean = {(r, s - 1): (sums[s] - sums[r]) / (s - r) for r, s in combinations(range(k + 1), 2)}
        left, right = dict(mean), dict(mean)
        for r, s in sorted(mean)[k:]:
            left[r, s] = np.maximum(left[r - 1, s], mean[r, s])
        for r, s in sorted((key for key in mean if key[1] < k - 1), reverse=True):
            right[r, s] = np.maximum(right[r, s + 1], mean[r, s])
        fit = {}
        for i in range(k):
            for peaks, side in (
                (range(i, k), lambda h, i=i: left[i, h]),
                (range(i, -1, -1), lambda h, i=i: right[h, i]),
            ):
                fit |= {
                    (h, i): f
                    for h, f in zip(peaks, accumulate(map(side, peaks), np.minimum), strict=True)
                }
            *_, fit[i, i] = accumulate((left[i, s] for s in range(i, k)), np.maximum)
        misfits = np.array(
            [sum((fit[h, i] - curves[i]) ** 2 for i in range(k)).max(-1) for h in range(k)]
        )
        totals = np.array(
            [sum(np.abs(fit[h, i + 1] - fit[h, i]).max(-1) for i in range(k - 1)) for h in range(k)]
        )
        last_best = np.argmax(misfits[::-1] <= misfits.min(axis=0) + 1e-10, axis=0, keepdims=True)
        return np.round(np.sqrt(k * n) * np.take_along_axis(totals[::-1], last_best, axis=0)[0], 9)

    return _permuted(groups, statistic, count)


def _counts_of_pairs(groups: list[np.ndarray], peaks: list[int], count: int) -> Answer:
    k, n = len(groups), len(groups[0])
    expected, deviations = [], []
    for h in peaks:
        up, down = (h + 1) * n, (k - h) * n
        expected.append((up**2 + down**2 - (k + 1) * n**2) / 4)
        variance = 2 * (up**3 + down**3) + 3 * (up**2 + down**2) - (k + 1) * n**2 * (2 * n + 3)
        deviations.append(np.sqrt((variance + 12 * n * up * down - 12 * k * n**3) / 72))

    def statistic(*ranks: np.ndarray) -> np.ndarray:
        below = [np.cumsum(_tally(group, k * n), axis=-1) for group in ranks[:-1]]
        u = {
            (i, j): np.take_along_axis(below[i], ranks[j], -1).sum(-1)
            for i, j in combinations(range(k), 2)
        }
        counts = [
            sum(u[pair] for pair in combinations(range(h + 1), 2))
            + sum(n * n - u[pair] for pair in combinations(range(h, k), 2))
            for h in peaks
        ]
        return np.max(
            [(c - e) / d for c, e, d in zip(counts, expected, deviations, strict=True)], axis=0
        )

    return _permuted(groups, statistic, count)


def mack_wolfe(groups: list[np.ndarray], count: int) -> Answer:
    return _counts_of_pairs(groups, list(range(len(groups))), count)


def jonckheere(groups: list[np.ndarray], count: int) -> Answer:
    return _counts_of_pairs(groups, [len(groups) - 1], count)


def weibull_shortfall(x: np.ndarray, count: int) -> Answer:
    """A loop, since SciPy fits one sample at a time."""
    rng, n = np.random.default_rng(0), len(x)
    hazard = np.append(-np.log1p(-np.arange(1, n) / n), np.inf)

    def violation(x: np.ndarray) -> np.ndarray:
        return special.gammainc(1 / stats.weibull_min.fit(x, floc=0)[0], hazard) - _scaled_ttt(x)

    observed = violation(x)
    null = np.array([(violation(rng.choice(x, n)) - observed).max() for _ in range(count)])
    return answer(np.sqrt(n) * observed.max(), np.sqrt(n) * null)
