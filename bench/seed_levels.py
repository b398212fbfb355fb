"""Benchmarks in which one model for each seed is scored on every task, at F = G."""

from functools import partial

import numpy as np

import jaxorder as jo

from .columns import cell, order_test
from .report import table

_N_TASKS = 26
_SEED_SHARE = 0.3  # of the variance of a task's runs


def benchmark(
    rng: np.random.Generator, n_seeds: int, *, labels: str | None, correlation: float = 0.0
) -> list[jo.Sample]:
    """Two algorithms whose seeds shift all their tasks. `correlation` is that of their shifts.

    The seeds' `labels` are the "same" in both samples, "distinct", or None to leave them out.
    """
    common, private = rng.normal(size=n_seeds), rng.normal(size=(2, 1, n_seeds))
    shifts = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * private
    noise = rng.normal(size=(2, _N_TASKS, n_seeds))
    runs = np.sqrt(_SEED_SHARE) * shifts + np.sqrt(1 - _SEED_SHARE) * noise
    scores = np.exp(0.5 * (np.arange(_N_TASKS)[:, None] / 5 + runs))
    seeds = np.arange(n_seeds)
    clusters = {"same": [seeds, seeds], "distinct": [seeds, n_seeds + seeds], None: [None, None]}
    return [
        jo.Sample(values, tasks=True, clusters=of_sample)
        for values, of_sample in zip(scores, clusters[labels], strict=True)
    ]


def seeds() -> None:
    kinds = {"same": ("same", 0.0), "distinct": ("distinct", 0.0), "paired": ("same", 0.5)}

    def row(order: str, *, has_clusters: bool = True) -> list[str]:
        cells = [
            cell(
                (order, "seeds", kind),
                order_test(order),
                [partial(benchmark, labels=labels if has_clusters else None, correlation=rho)],
                n_seeds,
                paired=kind == "paired",
            )
            for kind, (labels, rho) in kinds.items()
            for n_seeds in (5, 10)
        ]
        return [order if has_clusters else f"{order}, without `clusters`", *cells]

    table(
        ["Seeds shared across tasks", *(f"{n} {kind}" for kind in kinds for n in (5, 10))],
        (
            row(order, has_clusters=has_clusters)
            for order, has_clusters in [
                *((order, True) for order in ("first", "second", "icx", "lorenz")),
                ("first", False),
            ]
        ),
    )
