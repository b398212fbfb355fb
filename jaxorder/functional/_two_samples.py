"""The statistic of each order that has a call of its own.

The p-value of each order that has a call of its own.
"""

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
    """The p-value of `jaxorder.icx_test`.

    The arguments are those of `order_pvalue`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(icx_pvalue(key, x + 20, x, n_resamples=99) < 0.05)
        True
    """
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    more["method"] = None if method == "switched" else method
    return order_pvalue(key, orders.icx, x, y, n_resamples=n_resamples, **more)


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
    """The p-value of `jaxorder.ttt_test`.

    The arguments are those of `order_pvalue`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(ttt_pvalue(key, x + 20, x, n_resamples=99) < 0.05)
        True
    """
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(key, orders.ttt, x, y, method=method, n_resamples=n_resamples, **more)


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
    """The p-value of `jaxorder.excess_wealth_test`.

    `scaled` divides each curve by its mean.
    The other arguments are those of `order_pvalue`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(excess_wealth_pvalue(key, x**2, x, n_resamples=99) < 0.05)
        True
    """
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(
        key, orders.ExcessWealth(scaled), x, y, method=method, n_resamples=n_resamples, **more
    )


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
    """The p-value of `jaxorder.dominance_test`.

    `order` is that of the dominance, from 1 to 20.
    The other arguments are those of `order_pvalue`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(dominance_pvalue(key, x + 20, x, n_resamples=99) < 0.05)
        True
    """
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    more["block_size"] = block_size
    return order_pvalue(
        key, orders.Dominance(order), x, y, method=method, n_resamples=n_resamples, **more
    )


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
    """The p-value of `jaxorder.lorenz_test`.

    The arguments are those of `order_pvalue`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(lorenz_pvalue(key, x**4, x + 20, n_resamples=99) < 0.05)
        True
    """
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(key, orders.lorenz, x, y, method=method, n_resamples=n_resamples, **more)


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
    """The p-value of `jaxorder.mgf_test`.

    t runs from 0 to `t_max` in `grid` steps.
    The other arguments are those of `order_pvalue`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(mgf_pvalue(key, x + 20, x, n_resamples=99) < 0.05)
        True
    """
    more |= {"null": null, "norm": norm, "paired": paired, "temperature": temperature}
    return order_pvalue(
        key, orders.Mgf(t_max, grid), x, y, method=method, n_resamples=n_resamples, **more
    )
