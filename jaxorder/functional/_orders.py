"""Any order between two samples, inside the caller's own JAX program."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from jax import Array
from jax.typing import ArrayLike

from .. import _options
from .._calibrations.measures import Norm
from .._options import oriented
from .._order_test import Question
from .._order_test.methods import uncentred
from .._order_test.ranges import read_between
from .._samples.data_sets import DataSets
from ..orders import Order
from ..orders._lookup import as_order
from ._driver import pvalue, read, statistic

OrderLike = Order | str | Callable[[Array, Array], Array]
Weights = Sequence[ArrayLike | None] | None
Between = tuple[float | None, float | None] | None


def order_statistic(
    transform: OrderLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    weights: Weights = None,
    between: Between = None,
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

    Returns:
        The statistic of `jaxorder.order_test`, or NaN for data that it cannot take.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> order_statistic("icx", [2.0, 4.0], [1.0, 3.0], weights=([1, 3], None)).item()
        1.5
    """
    question = Question(_order(transform), Norm(_options.norm(norm)), between=static_range(between))
    data = read_oriented(null, x, y, weights)
    return statistic(question.procedure(data, uncentred), data)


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
) -> Array:
    """The p-value of `jaxorder.order_test`.

    Args:
        key: A JAX key. `jax.random.key(s)` gives the resamples of `rng=s`.
        transform: An order, its name, or a function of sorted values and weights.
        x: A vector.
        y: Another.
        weights: The sampling weights of x and of y, either of which may be None.
        temperature: In the units of the statistic. With it, the p-value is smooth in the data.
        batch: The most resamples to hold at once, which bounds memory under `vmap` and `grad`.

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
    question = Question(
        _order(transform), measure, method, paired, block_size, static_range(between)
    )
    data = read_oriented(null, x, y, weights)
    require_pairs(data, paired)
    return pvalue(key, question.procedure(data), data, n_resamples, temperature, batch)


def read_oriented(null: str, x: ArrayLike, y: ArrayLike, weights: Weights) -> DataSets:
    return read([x, y], weights=weights).pick(oriented(null, 0, 1))


def require_pairs(data: DataSets, paired: bool) -> None:
    if paired and len(set(data.sizes)) > 1:
        raise ValueError("paired samples must have the same length")


def static_range(between: Any) -> Any:
    """The data are not known here, so only the range's own ends are checked."""
    low, high = ends = read_between(between)
    if low >= high:
        raise ValueError(f"between={between} is empty or reversed")
    return ends


def _order(transform: OrderLike) -> Order:
    return as_order(transform, "transform")
