"""The statistic of each test, under the names and keywords of `jaxorder.functional`."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from .. import orders
from .._options import is_second, oriented
from ..orders._almost import Almost
from ..orders._lookup import as_order
from ._ageing import Hnbue, Nbue
from ._censored import CensoredNbue, Shortfall
from ._models import Model
from ._two_samples import TwoSamples, ViolationRatio

Sample = Any  # anything that NumPy reads as a vector


def icx_statistic(
    x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf, **more: Any
) -> float:
    return _statistic(orders.icx, x, y, null, norm, **more)


def ttt_statistic(
    x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf, **more: Any
) -> float:
    return _statistic(orders.ttt, x, y, null, norm, **more)


def excess_wealth_statistic(
    x: Sample,
    y: Sample,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    scaled: bool = False,
    **more: Any,
) -> float:
    return _statistic(orders.ExcessWealth(scaled), x, y, null, norm, **more)


def dominance_statistic(
    x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf, order: int = 1, **more: Any
) -> float:
    return _statistic(orders.Dominance(order), x, y, null, norm, **more)


def lorenz_statistic(
    x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf, **more: Any
) -> float:
    return _statistic(orders.lorenz, x, y, null, norm, **more)


def mgf_statistic(
    x: Sample,
    y: Sample,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    t_max: float = 1.0,
    grid: int = 16,
    **more: Any,
) -> float:
    return _statistic(orders.Mgf(t_max, grid), x, y, null, norm, **more)


def order_statistic(
    transform: Any, x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf, **more: Any
) -> float:
    return _statistic(as_order(transform, "transform"), x, y, null, norm, **more)


def violation_ratio(x: Sample, y: Sample, *, order: int = 1, weights: Any = None) -> float:
    samples, fields = _present([x, y], weights)
    return ViolationRatio(Almost(order), samples, fields=fields).statistic


def maximality_statistic(
    groups: Sequence[Sample],
    *,
    order: int = 1,
    norm: float = np.inf,
    weights: Any = None,
    between: Any = None,
) -> float:
    pairs = permutations(zip(groups, weights or [None] * len(groups), strict=True), 2)
    return min(
        dominance_statistic(x, y, order=order, norm=norm, weights=(of_x, of_y), between=between)
        for (x, of_x), (y, of_y) in pairs
    )


def _statistic(
    order: orders.Order,
    x: Sample,
    y: Sample,
    null: str,
    norm: float,
    weights: Any = None,
    between: Any = None,
) -> float:
    samples, fields = _present(oriented(null, x, y), weights and oriented(null, *weights))
    low, high = between or (None, None)
    ends = -np.inf if low is None else low, np.inf if high is None else high
    return TwoSamples(order, samples, norm=norm, between=ends, fields=fields).statistic


def _present(samples: Sequence[Sample], weights: Any) -> tuple[list[Sample], list[dict]]:
    """The rows whose weight is not 0, and their fields."""
    if weights is None or all(own is None for own in weights):
        return list(samples), [{}, {}]
    masses = [
        np.ones(len(s)) if w is None else np.asarray(w, float)
        for s, w in zip(samples, weights, strict=True)
    ]
    kept = [np.asarray(s)[w > 0] for s, w in zip(samples, masses, strict=True)]
    return kept, [{"weights": w[w > 0]} for w in masses]


def nbue_statistic(
    x: Sample,
    *,
    null: str = "nbue",
    norm: float = np.inf,
    event: Sample = None,
    grid: int | None = None,
) -> float:
    reverse = is_second("null", null, ("nbue", "nwue"))
    if event is None:
        return Nbue(x, reverse=reverse, norm=norm).statistic
    return CensoredNbue(x, event, reverse=reverse, norm=norm, grid=grid).statistic


def hnbue_statistic(x: Sample, *, null: str = "hnbue", norm: float = np.inf) -> float:
    return Hnbue(x, reverse=is_second("null", null, ("hnbue", "hnwue")), norm=norm).statistic


def shortfall_statistic(
    x: Sample,
    family: str = "exponential",
    *,
    null: str = "x<=model",
    norm: float = np.inf,
    scaled: bool = True,
    event: Sample = None,
    entry: Sample = None,
    truncation: float | None = None,
    grid: int | None = None,
) -> float:
    return Shortfall(
        x,
        event,
        entry,
        model=Model.named(family),
        reverse=is_second("null", null, ("x<=model", "x>=model")),
        norm=norm,
        scaled=scaled,
        truncation=truncation,
        grid=grid,
    ).statistic


def holm(pvalues: Sample) -> np.ndarray:
    """The smallest family-wise level at which the step-down procedure rejects each hypothesis."""
    p = np.asarray(pvalues, float)
    adjusted, level = np.empty_like(p), 0.0
    for done, i in enumerate(np.argsort(p)):
        adjusted[i] = level = min(max(level, (len(p) - done) * p[i]), 1.0)
    return adjusted
