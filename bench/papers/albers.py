"""Albers, Kallenberg and Martini (2001): the critical values, and the alternatives of Table 1.

The paper prints its powers as figures only, so there are no values to set beside these.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, special, stats

import jaxorder as jo

from ..rates import rate
from ..report import table

CRITICAL_VALUES = {
    (25, 25): (4.6043, 4.4450),
    (50, 50): (3.7096, 3.8715),
    (100, 100): (3.1799, 3.3123),
    (40, 60): (3.6721, 3.8088),
}
LOGISTIC = stats.logistic(scale=1 / np.sqrt(3))


def shifted(base: stats.rv_continuous, shift: Callable) -> list:
    """F, and the G(x) = F(x - shift(x)) of the paper, drawn by inversion on a fine grid."""
    x = np.linspace(-40, 40, 400_001)
    level = optimize.isotonic_regression(x - shift(x)).x

    def draw(rng: np.random.Generator, size: int) -> np.ndarray:
        return np.interp(base.rvs(size, random_state=rng), level, x)

    return [base, draw]


def in_the_tail(theta: float, b: Callable) -> list:
    return shifted(LOGISTIC, lambda x: theta * b(special.expit(np.sqrt(3) * x)))


def late(a: float, t: np.ndarray) -> np.ndarray:
    return a**-1.5 * np.maximum(1 - (1 - a) / t, 0)


def early(tau: float, t: np.ndarray) -> np.ndarray:
    t = np.minimum(t, 1 - 1e-16)
    return np.sqrt((1 + 2 * tau) / 3) * -np.expm1(tau * np.log1p(-t)) / (tau * t)


def increasing(r: float, t: np.ndarray) -> np.ndarray:
    return np.sqrt((4 * r * r - 1) / (3 * r)) * t ** (r - 1)


def alternatives() -> dict[str, tuple[list, int, float]]:
    """The sizes and levels are those of Figures 1 to 5."""
    kinds = {}
    for a in (0.25, 0.5, 1):
        kinds[f"late, a = {a}, theta = 0.4"] = in_the_tail(0.4, partial(late, a)), 100, 0.05
    for tau in (0.25, 0.75):
        kinds[f"early, tau = {tau}, theta = 0.5"] = in_the_tail(0.5, partial(early, tau)), 50, 0.05
    for r in (2, 5):
        kinds[f"increasing, r = {r}, theta = 0.5"] = (
            in_the_tail(0.5, partial(increasing, r)),
            50,
            0.05,
        )
    for name, base in (("normal", stats.norm()), ("logistic", stats.logistic())):
        kinds[f"upper shift, {name}"] = shifted(base, lambda x, f=base: f.cdf(4 * x) / 2), 40, 0.1
        kinds[f"pure shift, {name}"] = shifted(base, lambda x: 0.5), 40, 0.1
    for sigma in (1.2, 1.6, 2):
        kinds[f"lognormal, sigma = {sigma}"] = [stats.lognorm(1), stats.lognorm(sigma)], 100, 0.05
    return kinds


def reproduce() -> None:
    def critical(sizes: tuple[int, int], statistic: str, printed: float) -> str:
        x, y = np.split(np.arange(sum(sizes)), sizes[:1])
        result = jo.tail_test(x, y, statistic=statistic, n_resamples=999_999, rng=0)
        level = np.mean(result.null_distribution > printed)
        return f"{result.critical_value(0.05):.3f} ({printed:.3f}; its level {level:.4f})"

    table(
        ["5% critical value: m, n", "TS", "T1S1"],
        (
            [s, critical(s, "TS", ts), critical(s, "T1S1", t1)]
            for s, (ts, t1) in CRITICAL_VALUES.items()
        ),
    )
    tests = [jo.jonckheere_test, jo.tail_test, partial(jo.tail_test, statistic="T1S1")]
    table(
        ["Power", "n", "alpha", "Wilcoxon", "TS", "T1S1"],
        (
            [
                name,
                n,
                alpha,
                *(f"{rate(name, t, pair, n, alpha=alpha, n_replications=2000):.2f}" for t in tests),
            ]
            for name, (pair, n, alpha) in alternatives().items()
        ),
    )
