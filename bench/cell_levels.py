"""The calibrated test on cells: its level, and its p-values beside those of the rows."""

from collections.abc import Callable, Iterator
from zlib import crc32

import numpy as np

import jaxorder as jo

from .report import table

_REPLICATIONS = 1000
_CALIBRATED = {"method": "calibrated", "progress": False}

Generator = np.random.Generator


def _independent(law: Callable, m: int, n: int) -> Callable[[Generator], tuple]:
    return lambda rng: (law(rng, m), law(rng, n))


def _survey(rng: Generator) -> Iterator[jo.Sample]:
    """Each sample has 40 clusters of 300 rows. Clusters explain a tenth of the log's variance."""
    clusters = np.arange(12_000) % 40
    for first in (0, 40):
        logs = rng.normal(0, 0.1**0.5, 40)[clusters] + rng.normal(0, 0.9**0.5, 12_000)
        yield jo.Sample(np.exp(logs), clusters=first + clusters, weights=rng.uniform(1, 3, 12_000))


def _trial(rng: Generator) -> Iterator[jo.Sample]:
    """Patients enter evenly and some drop out, half as often in the larger arm."""
    for size, dropout in ((14_000, 20), (7_000, 10)):
        life = rng.exponential(size=size)
        end = np.minimum(rng.uniform(0.5, 2, size), rng.exponential(dropout, size))
        yield jo.Sample(np.minimum(life, end), event=life < end)


def _unequal_censoring(rng: Generator) -> Iterator[jo.Sample]:
    """A fifth of one arm is censored, and half of the other."""
    for size, follow_up in ((15_000, 4), (6_000, 1)):
        life, end = rng.exponential(size=size), rng.exponential(follow_up, size)
        yield jo.Sample(np.minimum(life, end), event=life < end)


_THREE = "first", "icx", "lorenz"
_CASES = {
    "exponential, 10,000 each": (
        _independent(lambda r, n: r.exponential(1, n), 10**4, 10**4),
        _THREE,
    ),
    "Lomax(2.2), 20,000 and 2,000": (
        _independent(lambda r, n: r.pareto(2.2, n), 20_000, 2000),
        _THREE,
    ),
    "lognormal(1.5), 20,000 and 200": (
        _independent(lambda r, n: r.lognormal(0, 1.5, n), 20_000, 200),
        _THREE,
    ),
    "94% zeros, 20,000 and 5,000": (
        _independent(lambda r, n: r.lognormal(size=n) * (r.random(n) < 0.06), 20_000, 5000),
        _THREE,
    ),
    "2% ones, else zeros, 20,000 and 500": (
        _independent(lambda r, n: 1.0 * (r.random(n) < 0.02), 20_000, 500),
        ("first",),
    ),
    "a weighted survey, 40 clusters of 300 each": (_survey, ("second",)),
    "a censored trial, 14,000 and 7,000": (_trial, ("first", "second")),
    "a censored trial, 15,000 and 6,000": (_unequal_censoring, ("first", "second")),
}


def cells() -> None:
    """The percentage rejected at F = G. With 59 permutations, 5% is an exact level."""

    def rows() -> Iterator[list[str]]:
        for label, (draw, orders) in _CASES.items():
            rng, rejected = np.random.default_rng(crc32(label.encode())), np.zeros(len(orders))
            for _ in range(_REPLICATIONS):
                x, y = draw(rng)
                how = _CALIBRATED | {"cells": 512, "n_resamples": 59, "rng": rng}
                rejected += [jo.order_test(order, x, y, **how).pvalue <= 0.05 for order in orders]
            rates = zip(orders, 100 * rejected / _REPLICATIONS, strict=True)
            yield [label, ", ".join(f"{order} {rate:.1f}" for order, rate in rates)]

    table(["Calibrated on cells, F = G", "Rejected"], rows())


def cells_and_rows() -> None:
    """p-values of 5 pairs of lognormal samples of 20,000, with 999 permutations each."""
    x, y = np.random.default_rng(0).lognormal(size=(2, 5, 20_000))

    def row(order: object) -> list[str]:
        how = _CALIBRATED | {"n_resamples": 999, "rng": range(5)}
        p, q = (jo.order_test(order, x, y, cells=count, **how).pvalue for count in (512, None))
        errors = abs(p - q) / np.sqrt((p + q) * (1 - (p + q) / 2) / 999 + 1e-6)
        return [
            order,
            *(" ".join(f"{one:.3f}" for one in ps) for ps in (p, q)),
            f"{errors.max():.1f}",
        ]

    orders = "first", "second", "third", "icx", "mgf", "lorenz", "generalised_lorenz"
    table(["Order", "On cells", "On rows", "Largest gap, in standard errors"], map(row, orders))
