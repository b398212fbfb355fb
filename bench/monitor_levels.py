"""`Monitor` over 10,000 pairs: its false decisions, and how soon it makes true ones."""

from collections.abc import Callable
from typing import Any
from zlib import crc32

import numpy as np
from scipy import stats

import jaxorder as jo

from .columns import shown
from .report import table

_RUNS, _PAIRS, _BATCH = 1000, 10_000, 1000


def _stops(label: str, x: Any, y: Any, decision: str, **options: Any) -> np.ndarray:
    """The pair at which each run is "rejected" or "cleared", or inf if it never is."""
    rng, stops = np.random.default_rng(crc32(label.encode())), np.full(_RUNS, np.inf)
    for run in range(_RUNS):
        monitor = jo.Monitor(**options)
        batches = (stream.rvs((_PAIRS // _BATCH, _BATCH), random_state=rng) for stream in (x, y))
        for batch in zip(*batches, strict=True):
            if getattr(monitor.update(*batch), decision):
                stops[run] = monitor.to_dict()["state"][f"{decision}_at"]
                break
    return stops


def monitoring() -> None:
    normal, ratings, coin = stats.norm(), stats.randint(1, 6), stats.bernoulli
    second, icx = ({"order": order, "between": (0, 5)} for order in ("second", "icx"))
    wrong = {
        "Rejected: first, normal": (normal, normal, "rejected", {}),
        "Rejected: first, ratings from 1 to 5": (ratings, ratings, "rejected", {}),
        "Rejected: first, 2% failures": (coin(0.02), coin(0.02), "rejected", {}),
        "Rejected: second, exponential": (stats.expon(), stats.expon(), "rejected", second),
        "Rejected: icx, ratings": (ratings, ratings, "rejected", icx),
        "Cleared: 55% against 50%, margin 0.05": (
            coin(0.55),
            coin(0.5),
            "cleared",
            {"margin": 0.05},
        ),
    }
    right = {
        "Rejected: normal shift of 0.25": (stats.norm(0.25), normal, "rejected", {}),
        "Rejected: normal shift of 0.5": (stats.norm(0.5), normal, "rejected", {}),
        "Cleared: equal normals, margin 0.05": (normal, normal, "cleared", {"margin": 0.05}),
    }

    def rows(cases: dict, summary: Callable[[np.ndarray], list[str]]) -> Any:
        for label, (x, y, decision, options) in cases.items():
            yield [label, *summary(_stops(label, x, y, decision, **options))]

    def quantiles(stops: np.ndarray) -> list[str]:
        return [f"{stop:,.0f}" for stop in np.quantile(stops, [0.5, 0.9], method="higher")]

    table(
        ["False decision", "Runs, in percent"], rows(wrong, lambda s: [shown(np.mean(s < np.inf))])
    )
    table(["True decision", "Median pairs", "90th percentile"], rows(right, quantiles))
