"""The calibrated test at F = G, elsewhere on the boundary of H0, and against alternatives."""

from typing import Any

import numpy as np
from scipy import stats

from .columns import HEAVY, LONG, ORDERS, SETTINGS, cell, order_test, simulated
from .report import table

# With 99 or 39 permutations, 5% is exact too.
CALIBRATED = {"method": "calibrated", "n_resamples": 99}
_FEWER = {"1000": {"n_resamples": 39}}


def _pairs(rng: np.random.Generator, size: int) -> np.ndarray:
    return np.exp(rng.multivariate_normal([0, 0], [[0.5, 0.35], [0.35, 0.5]], size))


def calibrated() -> None:
    tests = {name: order_test(name) for name in ORDERS}
    tests |= {f"{name}, norm 1": order_test(name, norm=1) for name in ("icx", "ttt")}
    settings = SETTINGS | {"heavy 100, 25": (HEAVY, 100, 25)}

    def row(name: str) -> list[str]:
        return [
            name,
            *(
                cell((name, k), tests[name], [law, law], sizes, **CALIBRATED | _FEWER.get(k, {}))
                for k, (law, *sizes) in settings.items()
            ),
            cell((name, "pairs"), tests[name], _pairs, 25, paired=True, **CALIBRATED),
        ]

    table(["Calibrated, F = G", *settings, "25 pairs"], map(row, tests))


def _upper_half_tripled(rng: np.random.Generator, size: int) -> np.ndarray:
    x = rng.normal(size=size)
    return np.where(x > 0, 3 * x, x)


def _beside_the_default(cases: dict[str, tuple[str, Any, Any]], sizes: list, show: Any) -> Any:
    for label, (name, *laws) in cases.items():
        yield [
            label,
            *(
                " / ".join(
                    show(label, order_test(name), laws, size, **how) for how in ({}, CALIBRATED)
                )
                for size in sizes
            ),
        ]


def boundary() -> None:
    """The curves touch, but the distributions differ."""
    narrow = stats.gamma(3, scale=1 / 3)
    cases = {
        "first: equal below the median": ("first", stats.norm(), _upper_half_tripled),
        "second: equal means, x more spread": ("second", LONG, narrow),
        "icx: equal means, y more spread": ("icx", narrow, LONG),
        "generalised_lorenz: equal means": ("generalised_lorenz", LONG, narrow),
        "ttt: equal means": ("ttt", LONG, narrow),
        "excess_wealth: x shifted by 5": ("excess_wealth", stats.expon(5), LONG),
        "lorenz: x scaled by 5": ("lorenz", stats.expon(scale=5), LONG),
    }
    sizes = [(25, 25), (100, 25), (25, 100), (200, 200)]
    header = ["Default / calibrated, F != G", *(f"{m}, {n}" for m, n in sizes)]
    table(header, _beside_the_default(cases, sizes, cell))


def power() -> None:
    longer = stats.expon(scale=1.4)
    cases = {
        f"{name}: 1.4 Exp against Exp": (name, longer, LONG)
        for name in ("first", "second", "icx", "ttt", "excess_wealth", "mgf")
    }
    cases["lorenz: Exp against gamma(1.7)"] = "lorenz", LONG, stats.gamma(1.7)
    sizes = [(50, 50), (100, 25), (25, 100)]

    def percent(*study: Any, **options: Any) -> str:
        return f"{100 * simulated(*study, n_replications=1000, **options):.0f}"

    header = ["Power: default / calibrated", *(f"{m}, {n}" for m, n in sizes)]
    table(header, _beside_the_default(cases, sizes, percent))
