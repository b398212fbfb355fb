"""How often a band covers, and how often `confirm` and `relate` claim what is not so."""

from typing import Any
from zlib import crc32

import numpy as np
from scipy import stats

import jaxorder as jo

from .columns import HEAVY, LONG, ORDERS, RESAMPLES, SETTINGS, cell, shown
from .report import table

REPLICATIONS = 1000
COLUMNS = SETTINGS | {"heavy 100, 25": (HEAVY, 100, 25)}
_GRID = (np.arange(200_000) + 0.5) / 200_000


def _on_many(call: Any, label: object, laws: Any, sizes: Any, *more: Any, **options: Any) -> Any:
    """Each data set has a seed of its own."""
    rng = np.random.default_rng(crc32(repr(label).encode()))
    x, y = (
        law.rvs((REPLICATIONS, n), random_state=rng) for law, n in zip(laws, sizes, strict=True)
    )
    seeds = rng.integers(2**62, size=REPLICATIONS)
    return call(x, y, *more, rng=seeds, n_resamples=RESAMPLES, progress=False, **options)


def _true_difference(name: str, laws: Any) -> Any:
    """As a function of the points."""
    x, y = (law.ppf(_GRID) for law in laws)
    order = jo.orders.Dominance(1) if name == "first" else ORDERS[name]
    curves = jo.order_test(order, x, y, n_resamples=1, rng=0).curves
    return lambda points: np.interp(points, curves.points, curves.violation)


def bands() -> None:
    unequal = stats.gamma(2, scale=0.8), LONG

    def coverage(name: str, column: str, laws: Any, sizes: Any, truth: Any = np.zeros_like) -> str:
        found = _on_many(jo.band, (name, column), laws, sizes, ORDERS[name])
        covered = [
            np.all((band.lower <= true + 1e-5) & (true - 1e-5 <= band.upper))
            for band in (found[i] for i in range(REPLICATIONS))
            for true in [truth(band.points)]
        ]
        share = 100 * np.mean(covered)
        return f"{share:.1f}" if 92 <= share <= 98 else f"**{share:.1f}**"

    def row(name: str) -> list[str]:
        equal = [coverage(name, k, [law] * 2, sizes) for k, (law, *sizes) in COLUMNS.items()]
        if name == "mgf":  # its curve is in units of the data at hand
            return [name, *equal, ""]
        return [
            name,
            *equal,
            coverage(name, "", unequal, (100, 100), _true_difference(name, unequal)),
        ]

    table(["95% band covers", *COLUMNS, "F != G"], map(row, jo.orders.names()))


def _bent(function: Any) -> Any:
    return lambda rng, size: function(rng.normal(size=size))


def confirmations() -> None:
    """In each case y is above x, except at one point of the range, where the curves touch."""
    normal, narrow = stats.norm(), stats.gamma(4, scale=0.25)
    cases = {
        "first, at the median": ("first", [normal, _bent(lambda z: z + 0.9 * abs(z))], (-0.1, 1)),
        "first, at one end": ("first", [normal, stats.norm(0, 3)], (0, 1)),
        "second, at the means": ("second", [stats.uniform(-3, 6), stats.uniform(-1, 2)], (-1, 3)),
        "icx, at the means": ("icx", [narrow, LONG], (0, 1.5)),
        "generalised_lorenz, at the means": ("generalised_lorenz", [LONG, narrow], (0.2, 1)),
        "ttt, at the means": ("ttt", [LONG, narrow], (0.2, 1)),
        "lorenz, F = G in a narrow range": ("lorenz", [LONG, LONG], (0.5, 0.51)),
    }
    sizes = [(25, 25), (100, 25), (25, 100), (300, 300)]

    def row(label: str) -> list[str]:
        order, laws, between = cases[label]
        options = {"order": order, "between": between, "n_resamples": 499, "n_replications": 1500}
        return [label, *(cell(label, jo.confirm, laws, n, **options) for n in sizes)]

    table(["`confirm`, where the curves touch", *(f"{m}, {n}" for m, n in sizes)], map(row, cases))


def relations() -> None:
    def row(column: str) -> list[str]:
        law, *sizes = COLUMNS[column]
        found = _on_many(jo.relate, column, [law] * 2, sizes)
        named = [np.isin(own, ["dominates", "is dominated"]) for own in found.relations.values()]
        return [column, *(shown(np.mean(own)) for own in named)]

    columns = [column for column in COLUMNS if column != "1000"]
    table(["`relate` names a direction", "first", "second", "icx", "lorenz"], map(row, columns))
