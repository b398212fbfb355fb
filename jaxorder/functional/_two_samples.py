"""The statistic and the p-value of each order that has a call of its own."""

import math
from typing import Any, TypedDict, Unpack

from jax import Array
from jax.typing import ArrayLike

from .. import orders
from ._orders import Between, Weights, order_pvalue, order_statistic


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
    """Return k(m, n) times the norm of (stop_loss(x) - stop_loss(y))+.

    See `order_statistic` for the arguments, and `jaxorder.icx_test` for the order.

    >>> round(icx_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
    2.5
    """
    return order_statistic(orders.icx, x, y, null=null, norm=norm, **more)


def icx_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: str = "switched",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    **more: Any,
) -> Array:
    """Return the p-value of `jaxorder.icx_test`. See `order_pvalue` for the arguments."""
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    more["method"] = None if method == "switched" else method
    return order_pvalue(key, orders.icx, x, y, n_resamples=n_resamples, **more)


def ttt_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    **more: Unpack[Comparing],
) -> Array:
    """Return k(m, n) times the norm of (ttt(x) - ttt(y))+.

    See `order_statistic` for the arguments, and `jaxorder.ttt_test` for the order.

    >>> round(ttt_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
    2.5
    """
    return order_statistic(orders.ttt, x, y, null=null, norm=norm, **more)


def ttt_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    **more: Any,
) -> Array:
    """Return the p-value of `jaxorder.ttt_test`. See `order_pvalue` for the arguments."""
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(key, orders.ttt, x, y, method=method, n_resamples=n_resamples, **more)


def excess_wealth_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    scaled: bool = False,
    **more: Unpack[Comparing],
) -> Array:
    """Return k(m, n) times the norm of (excess_wealth(x) - excess_wealth(y))+.

    See `order_statistic` for the arguments, and `jaxorder.excess_wealth_test` for the order.

    >>> round(excess_wealth_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
    1.5
    """
    return order_statistic(orders.ExcessWealth(scaled), x, y, null=null, norm=norm, **more)


def excess_wealth_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    scaled: bool = False,
    paired: bool = False,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    **more: Any,
) -> Array:
    """Return the p-value of `jaxorder.excess_wealth_test`. See `order_pvalue` for the arguments."""
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(
        key, orders.ExcessWealth(scaled), x, y, method=method, n_resamples=n_resamples, **more
    )


def dominance_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    order: int = 1,
    **more: Unpack[Comparing],
) -> Array:
    """Return k(m, n) times the norm of (integrated_cdf(y) - integrated_cdf(x))+.

    See `order_statistic` for the arguments, and `jaxorder.dominance_test` for the order.

    >>> round(dominance_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
    0.5
    """
    return order_statistic(orders.Dominance(order), x, y, null=null, norm=norm, **more)


def dominance_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    order: int = 1,
    paired: bool = False,
    method: str = "bootstrap",
    block_size: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    **more: Any,
) -> Array:
    """Return the p-value of `jaxorder.dominance_test`. See `order_pvalue` for the arguments."""
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    more["block_size"] = block_size
    return order_pvalue(
        key, orders.Dominance(order), x, y, method=method, n_resamples=n_resamples, **more
    )


def lorenz_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    **more: Unpack[Comparing],
) -> Array:
    """Return k(m, n) times the norm of (lorenz(y) - lorenz(x))+.

    See `order_statistic` for the arguments, and `jaxorder.lorenz_test` for the order.

    >>> round(lorenz_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
    0.083
    """
    return order_statistic(orders.lorenz, x, y, null=null, norm=norm, **more)


def lorenz_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    **more: Any,
) -> Array:
    """Return the p-value of `jaxorder.lorenz_test`. See `order_pvalue` for the arguments."""
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(key, orders.lorenz, x, y, method=method, n_resamples=n_resamples, **more)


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
    """Return k(m, n) times the norm of the relative excess of the mgf of x.

    See `order_statistic` for the arguments, and `jaxorder.mgf_test` for the order.

    >>> round(mgf_statistic([2.0, 6.0], [1.0, 2.0]).item(), 3)
    1.376
    """
    return order_statistic(orders.Mgf(t_max, grid), x, y, null=null, norm=norm, **more)


def mgf_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    t_max: float = 1.0,
    grid: int = 16,
    paired: bool = False,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    **more: Any,
) -> Array:
    """Return the p-value of `jaxorder.mgf_test`. See `order_pvalue` for the arguments."""
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(
        key, orders.Mgf(t_max, grid), x, y, method=method, n_resamples=n_resamples, **more
    )
