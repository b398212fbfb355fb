"""The statistic of each test, under the names and keywords of `jaxorder.functional`."""

from collections.abc import Callable, Sequence
from itertools import permutations
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import orders
from .._options import choice, is_second, oriented, whole
from ..orders._lookup import as_order
from ..orders._on_shares import Almost
from ._lifetimes import CensoredNbue, Hnbue, Nbue, Shortfall
from ._models import Model
from ._ranks import MackWolfe, Tail, Umbrella
from ._two_samples import TwoSamples, ViolationRatio

Weights = Sequence[ArrayLike | None] | None  # one vector, or None, for each sample
Range = tuple[float | None, float | None] | None


class _More(TypedDict, total=False):
    weights: Weights
    between: Range


def icx_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = np.inf, **more: Unpack[_More]
) -> float:
    """The statistic of the increasing convex order.

    The arguments are those of `functional.icx_statistic`.

    Returns:
        k(m, n) times the norm of (stop_loss(x) - stop_loss(y))+.

    Example:
        >>> round(icx_statistic([2, 6], [1, 2]), 3)
        2.5
    """
    return _statistic(orders.icx, x, y, null, norm, **more)


def ttt_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = np.inf, **more: Unpack[_More]
) -> float:
    """The statistic of the total time on test order.

    The arguments are those of `functional.ttt_statistic`.

    Returns:
        k(m, n) times the norm of (ttt(x) - ttt(y))+.

    Example:
        >>> round(ttt_statistic([2, 6], [1, 2]), 3)
        2.5
    """
    return _statistic(orders.ttt, x, y, null, norm, **more)


def excess_wealth_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    scaled: bool = False,
    **more: Unpack[_More],
) -> float:
    """The statistic of the excess wealth order.

    The arguments are those of `functional.excess_wealth_statistic`.

    Returns:
        k(m, n) times the norm of (excess_wealth(x) - excess_wealth(y))+.

    Example:
        >>> round(excess_wealth_statistic([2, 6], [1, 2]), 3)
        1.5
    """
    return _statistic(orders.ExcessWealth(scaled), x, y, null, norm, **more)


def dominance_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    order: int = 1,
    **more: Unpack[_More],
) -> float:
    """The statistic of stochastic dominance.

    The arguments are those of `functional.dominance_statistic`.

    Returns:
        k(m, n) times the norm of (integrated_cdf(y) - integrated_cdf(x))+.

    Example:
        >>> round(dominance_statistic([2, 6], [1, 2]), 3)
        0.5
    """
    return _statistic(orders.Dominance(order), x, y, null, norm, **more)


def lorenz_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = np.inf, **more: Unpack[_More]
) -> float:
    """The statistic of the Lorenz order.

    The arguments are those of `functional.lorenz_statistic`.

    Returns:
        k(m, n) times the norm of (lorenz(y) - lorenz(x))+.

    Example:
        >>> round(lorenz_statistic([2, 6], [1, 2]), 3)
        0.083
    """
    return _statistic(orders.lorenz, x, y, null, norm, **more)


def mgf_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    t_max: float = 1.0,
    grid: int = 16,
    **more: Unpack[_More],
) -> float:
    """The statistic of the moment generating function order.

    The arguments are those of `functional.mgf_statistic`.

    Returns:
        k(m, n) times the norm of the relative excess of the mgf of x.

    Example:
        >>> round(mgf_statistic([2, 6], [1, 2]), 3)
        1.4
    """
    return _statistic(orders.Mgf(t_max, grid), x, y, null, norm, **more)


def order_statistic(
    transform: str | orders.Order | Callable,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = np.inf,
    **more: Unpack[_More],
) -> float:
    """The statistic of any order.

    The arguments are those of `functional.order_statistic`.

    Returns:
        k(m, n) times the norm of the positive part of the curve of x less that of y.

    Example:
        >>> round(order_statistic("icx", [2, 4], [1, 3]), 3)
        1.0
    """
    return _statistic(as_order(transform, "transform"), x, y, null, norm, **more)


def violation_ratio(
    x: ArrayLike, y: ArrayLike, *, order: int = 1, weights: Weights = None
) -> float:
    """The ratio of almost dominance.

    The arguments are those of `functional.violation_ratio`.

    Returns:
        The share of the squared distance between the curves that violates x <= y.

    Example:
        >>> round(violation_ratio([1, 2], [0, 5]), 3)
        0.1
    """
    samples, fields = _present([x, y], weights)
    return ViolationRatio(Almost(order), samples, fields=fields).statistic


def maximality_statistic(
    groups: Sequence[ArrayLike],
    *,
    order: int = 1,
    norm: float = np.inf,
    weights: Weights = None,
    between: Range = None,
) -> float:
    """The statistic of stochastic maximality.

    The arguments are those of `functional.maximality_statistic`.

    Returns:
        The smallest `dominance_statistic` of any ordered pair of groups.

    Example:
        >>> round(maximality_statistic([[1, 4], [2, 3]]), 3)
        0.5
    """
    pairs = permutations(zip(groups, weights or [None] * len(groups), strict=True), 2)
    return min(
        dominance_statistic(x, y, order=order, norm=norm, weights=(of_x, of_y), between=between)
        for (x, of_x), (y, of_y) in pairs
    )


def _statistic(
    order: orders.Order,
    x: ArrayLike,
    y: ArrayLike,
    null: str,
    norm: float,
    weights: Weights = None,
    between: Range = None,
) -> float:
    samples, fields = _present(oriented(null, x, y), oriented(null, *weights) if weights else None)
    low, high = between or (None, None)
    ends = -np.inf if low is None else low, np.inf if high is None else high
    return TwoSamples(order, samples, norm=norm, between=ends, fields=fields).statistic


def _present(samples: Sequence[ArrayLike], weights: Weights) -> tuple[list[ArrayLike], list[dict]]:
    """Drop the rows of weight 0, and return the samples and their fields."""
    if weights is None or all(w is None for w in weights):
        return list(samples), [{}, {}]
    masses = [
        np.ones(np.size(s)) if w is None else np.asarray(w, float)
        for s, w in zip(samples, weights, strict=True)
    ]
    kept: list[ArrayLike] = [np.asarray(s)[w > 0] for s, w in zip(samples, masses, strict=True)]
    return kept, [{"weights": w[w > 0]} for w in masses]


def holm(pvalues: ArrayLike) -> np.ndarray:
    """Holm's (1979) adjustment of the vector `pvalues`.

    Returns:
        For each, the smallest family-wise level at which the step-down procedure rejects it.

    Example:
        >>> holm([0.25, 0.125]).tolist()
        [0.25, 0.25]
    """
    p = np.asarray(pvalues, float)
    adjusted, level = np.empty_like(p), 0.0
    for done, i in enumerate(np.argsort(p)):
        adjusted[i] = level = min(max(level, (len(p) - done) * p[i]), 1.0)
    return adjusted


def tail_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
    dimension: int | None = None,
) -> float:
    """The statistic of `jaxorder.tail_test`.

    Args:
        x: A vector.
        y: Another.
        alternative: "x<y" or "x>y".
        statistic: "TS" or "T1S1".
        max_dimension: The most Legendre components to use.
        dimension: A fixed number of components, in place of the one that the data choose.

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(tail_statistic([1, 2, 3], [4, 5, 6], max_dimension=1)), 3)
        4.5
    """
    groups = (y, x) if is_second("alternative", alternative, ("x<y", "x>y")) else (x, y)
    kind = choice("statistic", statistic, ("TS", "T1S1"))
    return Tail(*groups, statistic=kind, max_dimension=max_dimension, dimension=dimension).statistic


def umbrella_statistic(
    groups: Sequence[ArrayLike], *, peak: int | None = None, shape: str = "peak"
) -> float:
    """The statistic of `jaxorder.umbrella_test`.

    Args:
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(umbrella_statistic([[1, 2], [3, 4]])), 3)
        2.0
    """
    return Umbrella(*groups, **_shaped(groups, peak, shape)).statistic


def mack_wolfe_statistic(
    groups: Sequence[ArrayLike], *, peak: int | None = None, shape: str = "peak"
) -> float:
    """The statistic of `jaxorder.mack_wolfe_test`.

    Args:
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(mack_wolfe_statistic([[1, 2], [3, 4]], peak=1)), 3)
        1.549
    """
    return MackWolfe(*groups, **_shaped(groups, peak, shape)).statistic


def jonckheere_statistic(groups: Sequence[ArrayLike], *, alternative: str = "increasing") -> float:
    """The statistic of `jaxorder.jonckheere_test`.

    Args:
        groups: The samples in order, each a vector.
        alternative: "increasing", "decreasing" or "two-sided".

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(jonckheere_statistic([[1, 2], [3, 4]])), 3)
        1.549
    """
    rising = MackWolfe(*groups, peak=len(groups) - 1).statistic
    statistics = {"increasing": rising, "decreasing": -rising, "two-sided": abs(rising)}
    return statistics[choice("alternative", alternative, list(statistics))]


def _shaped(groups: Sequence[ArrayLike], peak: int | None, shape: str) -> dict:
    return {
        "peak": None if peak is None else whole("peak", peak, 0, len(groups) - 1),
        "reverse": is_second("shape", shape, ("peak", "valley")),
    }


def nbue_statistic(
    x: ArrayLike,
    *,
    null: str = "nbue",
    norm: float = np.inf,
    event: ArrayLike | None = None,
    grid: int | None = None,
) -> float:
    """sqrt(n) times the norm of (p - scaled_ttt(x, p))+.

    Args:
        x: A vector of lifetimes.
        null, norm, event, grid: As in `jaxorder.nbue_test`.

    Returns:
        The statistic, or NaN if nothing failed or every time is 0.

    Raises:
        ValueError: If `null` is unknown.

    Example:
        >>> nbue_statistic([0, 0, 1, 3])
        1.0
    """
    reverse = is_second("null", null, ("nbue", "nwue"))
    if event is None:
        return Nbue(x, reverse=reverse, norm=norm).statistic
    return CensoredNbue(x, event, reverse=reverse, norm=norm, grid=grid).statistic


def hnbue_statistic(x: ArrayLike, *, null: str = "hnbue", norm: float = np.inf) -> float:
    """How far `lorenz` falls below the exponential's, times sqrt(n).

    Args:
        x: A vector of complete lifetimes.
        null, norm: As in `jaxorder.hnbue_test`.

    Returns:
        The statistic, or NaN if every time is 0.

    Raises:
        ValueError: If `null` is unknown.

    Example:
        >>> round(hnbue_statistic([0, 0, 0, 3]), 4)
        0.8069
    """
    return Hnbue(x, reverse=is_second("null", null, ("hnbue", "hnwue")), norm=norm).statistic


def shortfall_statistic(
    x: ArrayLike,
    family: str = "exponential",
    *,
    null: str = "x<=model",
    norm: float = np.inf,
    scaled: bool = True,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    truncation: float | None = None,
    grid: int | None = None,
) -> float:
    """sqrt(n) times the norm of the data's expected shortfall in excess of the fitted model's.

    Args:
        x: A vector of lifetimes or losses.
        family: The name of a built-in family.
        null, norm, scaled, event, entry, truncation, grid: As in `jaxorder.shortfall_test`.

    Returns:
        The statistic. It is NaN if the fit fails or has no mean, or if the risk set empties and
        refills.

    Raises:
        ValueError: If `family` or `null` is unknown.

    Example:
        >>> round(shortfall_statistic([0, 0, 1, 3]), 4)
        1.0
    """
    model, reverse = Model.named(family), is_second("null", null, ("x<=model", "x>=model"))
    options = {"norm": norm, "truncation": truncation, "grid": grid, "reverse": reverse}
    return Shortfall(x, event, entry, model=model, scaled=scaled, **options).statistic
