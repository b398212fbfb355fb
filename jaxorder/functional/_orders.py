"""The statistic and p-value of each order between two samples, and a violation as a loss."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypedDict, Unpack

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options, orders
from .._options import oriented
from .._statistics.cells import Cells, read_cells
from .._statistics.two_sample.checks import read_between
from .._statistics.two_sample.curves.base import Range
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec
from ..orders import Order
from ..orders._lookup import as_order
from ._arrays import floats, nan_unless
from ._cells import restated
from ._driver import is_valid, pvalue, statistic
from ._meshes import on_any_mesh
from ._samples import Design, read_for

OrderLike = Order | str | Callable[[Array, Array], Array]
Weights = Sequence[ArrayLike | None] | None
Between = tuple[float | None, float | None] | None


class Comparing(Design, total=False):
    weights: Weights
    between: Between


class Resampling(Comparing, total=False):
    batch: int | None
    cells: Cells


class BlockResampling(Resampling, total=False):
    block_size: int | None


class _Test(TypedDict):
    null: str
    norm: float
    paired: bool
    method: str | None
    temperature: ArrayLike | None


@on_any_mesh
def order_statistic(
    transform: OrderLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    weights: Weights = None,
    between: Between = None,
    **design: Unpack[Design],
) -> Array:
    """k(m, n) times the norm of the positive part of the curve of x less that of y.

    Args:
        transform: An order, its name, or a function of sorted values and weights.
        x: A vector.
        y: Another.
        null: "x<=y" or "x>=y".
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        weights: The sampling weights of x and of y, either of which may be None. The statistic is
            differentiable in them. A row of weight 0 is absent.
        between: (low, high) on the curve's axis, as plain numbers. None leaves an end open.
        **design: These fields of `Sample`, each as a pair for x and y. `event` is true where a
            failure was seen, and may be None for one sample. `clusters` holds labels, which are
            integers if they are traced. `serial` is True or a mean block length; it is static,
            and one value serves both samples.

    Returns:
        The statistic of `jaxorder.order_test`, or NaN for data that it cannot take.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> order_statistic("icx", [2.0, 4.0], [1.0, 3.0], weights=([1, 3], None)).item()
        1.5
    """
    spec = TestSpec(_order(transform), Norm(_options.norm(norm)), between=static_range(between))
    data = read_for(spec, [x, y], weights, design).pick(oriented(null, 0, 1))
    return statistic(spec.procedure(data, "uncentred"), data)


@on_any_mesh
def order_pvalue(
    key: Array,
    transform: OrderLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: str | None = None,
    block_size: int | None = None,
    weights: Weights = None,
    between: Between = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    batch: int | None = None,
    cells: Cells = "auto",
    **design: Unpack[Design],
) -> Array:
    """The p-value of `jaxorder.order_test`.

    Args:
        key: A JAX key. `jax.random.key(s)` gives the resamples of `rng=s`.
        transform: An order, its name, or a function of sorted values and weights.
        x: A vector.
        y: Another.
        weights: As in `order_statistic`.
        **design: `event`, `clusters` and `serial`, as in `order_statistic`.
        temperature: In the units of the statistic. With it, the p-value is smooth in the data.
        batch: The most resamples to hold at once, which bounds memory under `vmap` and `grad`.
        cells: As in `jaxorder.order_test`. With ties or `between`, the resamples differ from its.

    The other keywords are those of `jaxorder.order_test`.

    Returns:
        The p-value, or NaN for data that the test cannot take.

    Raises:
        ValueError: If a shape or an option is wrong, or the method is not valid for the order.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> x = jnp.arange(10.0)
        >>> round(order_pvalue(jax.random.key(0), "first", x + 20, x, n_resamples=99).item(), 6)
        0.01
    """
    measure = Norm(_options.norm(norm))
    spec = TestSpec(_order(transform), measure, method, paired, block_size, static_range(between))
    data = read_for(spec, [x, y], weights, design).pick(oriented(null, 0, 1))
    test = replace(spec, cells=read_cells(cells, is_automatic=method == "calibrated")).procedure(
        data
    )
    on_cells, table = restated(test, data)
    found = pvalue(key, on_cells, table, n_resamples, temperature, batch)
    return found if table is data else nan_unless(is_valid(test, data), found)


def static_range(between: Between) -> Range:
    """Check the ends of `between` against each other, since traced data cannot be inspected."""
    low, high = ends = read_between(between)
    if low >= high:
        raise ValueError(f"between={between} is empty or reversed")
    return ends


def _order(transform: OrderLike) -> Order:
    return as_order(transform, "transform")


@on_any_mesh
def violation(
    excess: ArrayLike, *, norm: float = math.inf, temperature: ArrayLike | None = None
) -> Array:
    """The norm of the positive part of a difference of curves, which an order keeps at or below 0.

    Args:
        excess: The difference, at any points.
        norm: r >= 1 for the power mean over the points, or infinity for the maximum.
        temperature: In the units of `excess`. The maximum becomes a log-sum-exp, and the positive
            part a softplus.

    Returns:
        The norm. With a temperature it is smooth, has a gradient even where the order holds, and
        lies above the exact value by no more than temperature * log(1 + the number of points).

    Raises:
        ValueError: If `norm` is below 1, or `temperature` is not positive.

    Example:
        >>> violation([-1.0, 2.0]).item()
        2.0
        >>> round(violation([-1.0, 2.0], temperature=0.5).item(), 3)
        2.01
    """
    excess, norm = floats(excess)[0].ravel(), _options.norm(norm)
    if temperature is None:
        parts = jnp.where(excess <= 0, 0, excess)
    else:
        if isinstance(temperature, int | float):
            _options.positive("temperature", temperature)
        heat = jnp.asarray(temperature, excess.dtype)
        if norm == math.inf:
            return heat * jax.nn.softplus(jax.nn.logsumexp(excess / heat))
        parts = heat * jax.nn.softplus(excess / heat)
    if norm == math.inf:
        return parts.max()
    top = lax.stop_gradient(parts.max())
    relative = jnp.where(top == 0, 1, parts / jnp.where(top == 0, 1, top))
    return top * jnp.mean(relative**norm) ** (1 / norm)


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
    **more: Unpack[BlockResampling],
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
    test = _Test(null=null, norm=norm, paired=paired, method=method, temperature=temperature)
    test["method"] = None if method == "switched" else method
    return order_pvalue(key, orders.icx, x, y, n_resamples=n_resamples, **test, **more)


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
    **more: Unpack[BlockResampling],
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
    test = _Test(null=null, norm=norm, paired=paired, method=method, temperature=temperature)
    return order_pvalue(key, orders.ttt, x, y, n_resamples=n_resamples, **test, **more)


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
    **more: Unpack[BlockResampling],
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
    test = _Test(null=null, norm=norm, paired=paired, method=method, temperature=temperature)
    return order_pvalue(
        key, orders.ExcessWealth(scaled), x, y, n_resamples=n_resamples, **test, **more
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
    **more: Unpack[Resampling],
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
    test = _Test(null=null, norm=norm, paired=paired, method=method, temperature=temperature)
    return order_pvalue(
        key,
        orders.Dominance(order),
        x,
        y,
        block_size=block_size,
        n_resamples=n_resamples,
        **test,
        **more,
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
    **more: Unpack[BlockResampling],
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
    test = _Test(null=null, norm=norm, paired=paired, method=method, temperature=temperature)
    return order_pvalue(key, orders.lorenz, x, y, n_resamples=n_resamples, **test, **more)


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
    **more: Unpack[BlockResampling],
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
    test = _Test(null=null, norm=norm, paired=paired, method=method, temperature=temperature)
    return order_pvalue(key, orders.Mgf(t_max, grid), x, y, n_resamples=n_resamples, **test, **more)
