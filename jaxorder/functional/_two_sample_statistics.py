"""The statistic of each order that has a call of its own."""

import math
from typing import TypedDict, Unpack

from jax import Array
from jax.typing import ArrayLike

from .. import orders
from ._orders import Between, Weights, order_statistic


class Comparing(TypedDict, total=False):
    weights: Weights
    between: Between


def icx_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    **more: Unpack[Comparing],
) -> Array:
    """The statistic of `jaxorder.icx_test`.

    The arguments are those of `order_statistic`.

    Returns:
        k(m, n) times the norm of (stop_loss(x) - stop_loss(y))+.

    Example:
        >>> round(icx_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
        2.5
    """
    return order_statistic(orders.icx, x, y, null=null, norm=norm, **more)


def ttt_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    **more: Unpack[Comparing],
) -> Array:
    """The statistic of `jaxorder.ttt_test`.

    The arguments are those of `order_statistic`.

    Returns:
        k(m, n) times the norm of (ttt(x) - ttt(y))+.

    Example:
        >>> round(ttt_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
        2.5
    """
    return order_statistic(orders.ttt, x, y, null=null, norm=norm, **more)


def excess_wealth_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    scaled: bool = False,
    **more: Unpack[Comparing],
) -> Array:
    """The statistic of `jaxorder.excess_wealth_test`.

    `scaled` divides each curve by its mean.
    The other arguments are those of `order_statistic`.

    Returns:
        k(m, n) times the norm of (excess_wealth(x) - excess_wealth(y))+.

    Example:
        >>> round(excess_wealth_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
        1.5
    """
    return order_statistic(orders.ExcessWealth(scaled), x, y, null=null, norm=norm, **more)


def dominance_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    order: int = 1,
    **more: Unpack[Comparing],
) -> Array:
    """The statistic of `jaxorder.dominance_test`.

    `order` is that of the dominance, from 1 to 20.
    The other arguments are those of `order_statistic`.

    Returns:
        k(m, n) times the norm of (integrated_cdf(y) - integrated_cdf(x))+.

    Example:
        >>> round(dominance_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
        0.5
    """
    return order_statistic(orders.Dominance(order), x, y, null=null, norm=norm, **more)


def lorenz_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    **more: Unpack[Comparing],
) -> Array:
    """The statistic of `jaxorder.lorenz_test`.

    The arguments are those of `order_statistic`.

    Returns:
        k(m, n) times the norm of (lorenz(y) - lorenz(x))+.

    Example:
        >>> round(lorenz_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
        0.083
    """
    return order_statistic(orders.lorenz, x, y, null=null, norm=norm, **more)


def mgf_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    t_max: float = 1.0,
    grid: int = 16,
    **more: Unpack[Comparing],
) -> Array:
    """The statistic of `jaxorder.mgf_test`.

    t runs from 0 to `t_max` in `grid` steps.
    The other arguments are those of `order_statistic`.

    Returns:
        k(m, n) times the norm of the relative excess of the mgf of x.

    Example:
        >>> round(mgf_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
        1.4
    """
    return order_statistic(orders.Mgf(t_max, grid), x, y, null=null, norm=norm, **more)
