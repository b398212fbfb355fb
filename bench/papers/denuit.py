"""Denuit, Goderniaux and Scaillet, Tables 5.1 to 5.5."""

from typing import Any

import numpy as np
from scipy import stats

import jaxorder as jo

from ..rates import Tally, pvalues
from ..report import table

LEVELS = (0.01, 0.05, 0.1)
SIZES = (25, 50, 100, 500, 1000)
# In thousandths: for each parameter, a row for each level and a column for each size.
TABLES: dict[str, tuple[Any, dict[float, list[tuple[int, ...]]]]] = {
    "5.1, Weibull": (
        stats.weibull_min,
        {1: [(0, 4, 0, 4, 8), (20, 12, 20, 24, 28), (32, 56, 48, 52, 56)]},
    ),
    "5.2, Weibull": (
        stats.weibull_min,
        {
            0.25: [(772, 968, 1000), (936, 996, 1000), (984, 996, 1000)],
            0.5: [(512, 880, 1000), (792, 984, 1000), (876, 996, 1000)],
            0.75: [(88, 128, 392), (252, 368, 740), (360, 576, 832)],
        },
    ),
    "5.3, gamma": (
        stats.gamma,
        {
            0.25: [(476, 920, 1000), (840, 996, 1000), (928, 1000, 1000)],
            0.5: [(112, 284, 748), (332, 644, 916), (504, 832, 972)],
            0.75: [(12, 28, 48), (64, 132, 228), (152, 228, 376)],
        },
    ),
    "5.4, Pareto": (
        stats.lomax,
        {
            1.5: [(420, 740, 924), (616, 880, 992), (724, 928, 996)],
            2: [(324, 520, 768), (528, 696, 924), (600, 796, 956)],
            2.5: [(220, 296, 580), (400, 548, 848), (492, 656, 912)],
        },
    ),
    "5.5, censored gamma": (
        stats.gamma,
        {
            0.25: [(964, 972, 1000), (996, 992, 1000), (996, 992, 1000)],
            0.5: [(344, 596, 896), (608, 848, 980), (692, 900, 992)],
            0.75: [(160, 240, 420), (312, 484, 664), (416, 576, 724)],
        },
    ),
}


def _censoring(shape: float) -> Any:
    """The exponential that censors 30% of gamma lifetimes."""
    return stats.expon(scale=1 / (0.7 ** (-1 / shape) - 1))


def _shortfalls_at_raw_quantiles(times: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """The Kaplan-Meier shortfall past each ascending time, over the Kaplan-Meier mean."""
    n = times.shape[-1]
    survival = np.cumprod(1 - failed / np.arange(n, 0, -1), axis=-1)
    areas = np.diff(times, append=times[..., -1:]) * survival
    shortfalls = np.cumsum(areas[..., ::-1], axis=-1)[..., ::-1]
    return shortfalls / (times[..., :1] + shortfalls[..., :1])


def _raw_quantile_pvalues(shape: float, size: int) -> np.ndarray:
    """The test, if the quantile at i / n is mistaken for the i-th time, censored or not."""
    rng, found = np.random.default_rng([size, round(100 * shape)]), []
    for _ in range(1000):
        life, end = rng.gamma(shape, size=size), _censoring(shape).rvs(size, random_state=rng)
        times = np.minimum(life, end)
        times, failed = np.sort(times), (life <= end)[np.argsort(times)]
        rows = np.sort(rng.integers(size, size=(499, size)))
        observed = _shortfalls_at_raw_quantiles(times, failed)
        null = (_shortfalls_at_raw_quantiles(times[rows], failed[rows]) - observed).max(axis=1)
        found.append(np.mean(null > (observed - 1 + np.arange(1, size + 1) / size).max()))
    return np.array(found)


def raw_quantiles() -> None:
    """A guess at how Table 5.5 was computed. The shape 1, which it lacks, is a true null."""
    tally, rows = Tally(1000, 250), []
    for shape, printed in TABLES["5.5, censored gamma"][1].items():
        for size, column in zip(SIZES, np.transpose(printed) / 1000, strict=False):
            p = _raw_quantile_pvalues(shape, size)
            cells = (tally.cell(np.mean(p <= a), c) for a, c in zip(LEVELS, column, strict=True))
            rows.append([shape, size, *cells])
    for size in SIZES[:3]:
        p = _raw_quantile_pvalues(1, size)
        rows.append([1, size, *(f"{np.mean(p <= level):.3f}" for level in LEVELS)])
    table(["Table 5.5, raw quantiles", "n", *(f"alpha {level}" for level in LEVELS)], rows)
    tally.summary()


def reproduce() -> None:
    for title, (family, entries) in TABLES.items():
        tally, rows = Tally(1000, 250), []
        for shape, printed in entries.items():
            limit = _censoring(shape) if "censored" in title else None
            for size, column in zip(SIZES, np.transpose(printed) / 1000, strict=False):
                p = pvalues((title, shape), jo.shortfall_test, family(shape), size, censoring=limit)
                cells = [
                    tally.cell(np.mean(p <= a), c) for a, c in zip(LEVELS, column, strict=True)
                ]
                rows.append([shape, size, *cells])
        table([f"Table {title}", "n", *(f"alpha {level}" for level in LEVELS)], rows)
        tally.summary()
    raw_quantiles()
