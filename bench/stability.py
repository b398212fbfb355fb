"""How far a p-value moves with the seed on one data set, over what `pvalue_error` says."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import jaxorder as jo
from jaxorder._statistics.two_sample.methods import Unsound

from .columns import ORDERS
from .report import table

N_SEEDS = 30
TOO_LARGE = 1.4  # three standard errors above 1, for a standard deviation of 30 seeds


def _quantiles(law: Any, size: int) -> np.ndarray:
    """In a random order, for the methods that read the rows as a series."""
    return np.random.default_rng(size).permutation(law.ppf((np.arange(size) + 0.5) / size))


def spread(call: Callable, *samples: Any, **options: Any) -> float:
    """The standard deviation of the p-value over the seeds, divided by its stated error."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        results = [call(*samples, rng=seed, progress=False, **options) for seed in range(N_SEEDS)]
    deviation = np.std([result.pvalue for result in results], ddof=1)
    stated = np.sqrt(np.mean([result.pvalue_error**2 for result in results]))
    return 0.0 if deviation < 1e-12 else deviation / stated


def _cell(*study: Any, **options: Any) -> str:
    try:
        ratio = spread(*study, **options)
    except Unsound:
        return ""
    return f"**{ratio:.2f}**" if ratio > TOO_LARGE else f"{ratio:.2f}"


def _samples(name: str) -> tuple[np.ndarray, np.ndarray]:
    """x breaks the order a little in one region, and is far inside it in another."""
    x, y = _quantiles(stats.lognorm(0.8), 200), _quantiles(stats.lognorm(0.8), 150)
    if name in ("lorenz", "scaled excess wealth"):
        return np.where(x > 0.9, x**1.25, 0.9), y
    if name in ("icx", "excess_wealth", "mgf", "a user's: two moments"):
        return np.where(x > 2.2, x**1.3, 0.85 * x), y
    return np.where(x < 1.2, 0.3 + 0.8 * x, 1.26 + 0.3 * (x - 1.2)), y


def stability() -> None:
    methods = "calibrated", "bootstrap", "multiplier", "contact", "selective", "delta"

    def row(name: str) -> list[str]:
        test, (x, y) = partial(jo.order_test, ORDERS[name]), _samples(name)
        cells = [_cell(test, x, y, method=method) for method in methods]
        return [
            name,
            *cells,
            _cell(jo.confirm, y, 1.3 * y ** (1.2 if "orenz" in name else 1), ORDERS[name]),
        ]

    table(["Order", *methods, "`confirm`"], map(row, ORDERS))

    (x, y), rng = _samples("first"), np.random.default_rng(0)
    designs = {
        "weights": lambda n, i: {"weights": rng.uniform(0.5, 2, n)},
        "clusters": lambda n, i: {"clusters": np.arange(n) % 20 + 20 * i},
        "censored": lambda n, i: {"event": rng.random(n) < 0.8},
        "censored clusters": lambda n, i: {
            "event": rng.random(n) < 0.8,
            "clusters": np.arange(n) % 20 + 20 * i,
        },
    }

    def design(name: str) -> list[str]:
        samples = [jo.Sample(v, **designs[name](len(v), i)) for i, v in enumerate((x, y))]
        options = {"n_resamples": 999} if name == "censored clusters" else {}
        return [name, *(_cell(jo.dominance_test, *samples, method=m, **options) for m in methods)]

    table(["First order, with", *methods], map(design, designs))

    lives = _quantiles(stats.weibull_min(0.85), 80)
    watched = {"event": np.arange(80) % 4 > 0}
    groups = [_quantiles(stats.norm(mean), size) for mean, size in ((0, 20), (0.5, 21), (0.2, 22))]
    others: dict[str, tuple] = {
        "`icx_test`": (jo.icx_test, _samples("icx"), {}, ("switched", "pooled")),
        "`maximality_test`": (jo.maximality_test, ([x, y, 0.6 + 0.4 * y],), {}, methods[:2]),
        "`nbue_test`": (jo.nbue_test, (lives,), {}, ("bootstrap", "calibrated", "exponential")),
        "`nbue_test`, censored": (jo.nbue_test, (lives,), watched, methods[:2]),
        "`nbue_test`, rounded": (jo.nbue_test, (np.ceil(10 * lives),), {}, methods[:1]),
        "`hnbue_test`": (jo.hnbue_test, (lives,), {}, methods[:2]),
        "`shortfall_test`": (
            partial(jo.shortfall_test, family="weibull"),
            (y[:80],),
            {"n_resamples": 499},
            methods[:2],
        ),
        "`tail_test`": (jo.tail_test, groups[:2], {}, ("permutation",)),
        "`umbrella_test`": (jo.umbrella_test, (groups,), {}, ("permutation", "bootstrap")),
        "`mack_wolfe_test`": (jo.mack_wolfe_test, (groups,), {}, ("permutation",)),
    }
    rows = (
        [name, method, _cell(call, *samples, method=method, **options)]
        for name, (call, samples, options, own_methods) in others.items()
        for method in own_methods
    )
    table(["Test", "Method", "Ratio"], rows)
