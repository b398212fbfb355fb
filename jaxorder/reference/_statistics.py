"""The statistic of each test, under the names and keywords of `jaxorder.functional`."""

from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from .._options import choice, is_second, oriented
from ._ageing import Hnbue, Nbue
from ._censored import CensoredNbue, Shortfall
from ._models import Model
from ._quantile_orders import ExcessWealth, Lorenz, Ttt, ViolationRatio
from ._ranks import MackWolfe, Tail, Umbrella
from ._value_orders import Custom, Dominance, Icx, Mgf

Sample = Any  # anything that NumPy reads as a vector


def icx_statistic(x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf) -> float:
    return Icx(*oriented(null, x, y), norm=norm).statistic


def ttt_statistic(x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf) -> float:
    return Ttt(*oriented(null, x, y), norm=norm).statistic


def excess_wealth_statistic(
    x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf, scaled: bool = False
) -> float:
    return ExcessWealth(*oriented(null, x, y), norm=norm, scaled=scaled).statistic


def dominance_statistic(
    x: Sample, y: Sample, *, order: int = 1, null: str = "x<=y", norm: float = np.inf
) -> float:
    return Dominance(*oriented(null, x, y), order=order, norm=norm).statistic


def lorenz_statistic(x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf) -> float:
    return Lorenz(*oriented(null, x, y), norm=norm).statistic


def mgf_statistic(
    x: Sample,
    y: Sample,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    t_max: float = 1.0,
    grid: int = 16,
) -> float:
    return Mgf(*oriented(null, x, y), norm=norm, t_max=t_max, grid=grid).statistic


def order_statistic(
    transform: Callable, x: Sample, y: Sample, *, null: str = "x<=y", norm: float = np.inf
) -> float:
    return Custom(*oriented(null, x, y), transform=transform, norm=norm).statistic


def violation_ratio(x: Sample, y: Sample, *, order: int = 1) -> float:
    return ViolationRatio(x, y, order=order).statistic


def maximality_statistic(
    groups: Sequence[Sample], *, order: int = 1, norm: float = np.inf
) -> float:
    return min(
        Dominance(x, y, order=order, norm=norm).statistic for x, y in permutations(groups, 2)
    )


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
    truncation: float | None = None,
    grid: int | None = None,
) -> float:
    return Shortfall(
        x,
        event,
        model=Model.named(family),
        reverse=is_second("null", null, ("x<=model", "x>=model")),
        norm=norm,
        scaled=scaled,
        truncation=truncation,
        grid=grid,
    ).statistic


def tail_statistic(
    x: Sample,
    y: Sample,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
) -> float:
    groups = (x, y) if choice("alternative", alternative, ("x<y", "x>y")) == "x<y" else (y, x)
    kind = choice("statistic", statistic, ("TS", "T1S1"))
    return Tail(*groups, statistic=kind, max_dimension=max_dimension).statistic


def umbrella_statistic(
    groups: Sequence[Sample], *, peak: int | None = None, shape: str = "peak"
) -> float:
    return Umbrella(*groups, peak=peak, reverse=_is_valley(shape)).statistic


def mack_wolfe_statistic(
    groups: Sequence[Sample], *, peak: int | None = None, shape: str = "peak"
) -> float:
    return MackWolfe(*groups, peak=peak, reverse=_is_valley(shape)).statistic


def jonckheere_statistic(groups: Sequence[Sample], *, alternative: str = "increasing") -> float:
    rising = choice("alternative", alternative, ("increasing", "decreasing")) == "increasing"
    return MackWolfe(*groups, peak=len(groups) - 1 if rising else 0).statistic


def holm(pvalues: Sample) -> np.ndarray:
    """The smallest family-wise level at which the step-down procedure rejects each hypothesis."""
    p = np.asarray(pvalues, float)
    adjusted, level = np.empty_like(p), 0.0
    for done, i in enumerate(np.argsort(p)):
        adjusted[i] = level = min(max(level, (len(p) - done) * p[i]), 1.0)
    return adjusted


def _is_valley(shape: str) -> bool:
    return is_second("shape", shape, ("peak", "valley"))
