"""Transforms of one sample, as functions of a value."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from .._arrays import total
from ..orders._dominance import MAX_ORDER
from ._arrays import beside
from ._one_sample import cumulative, read_sample, sorted_shares, unless_nan


def integrated_cdf(
    x: ArrayLike, t: ArrayLike, *, order: int = 1, weights: ArrayLike | None = None
) -> Array:
    """D_s(t) = mean (t - x)+^(s-1) / (s-1)!, the curve of dominance of order s. D_1 is the cdf.

    Args:
        x: The sample, a vector.
        t: The points, in any shape.
        order: s, from 1 up.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each t. NaN for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ, or `order` is out of range.

    Example:
        >>> integrated_cdf([1.0, 3.0], 4.0, order=2).item()
        2.0
    """
    return _integrated_cdf(
        *read_sample(x, t, weights), _options.whole("order", order, 1, MAX_ORDER)
    )


def stop_loss(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """mean (x - t)+, the curve of the increasing convex order.

    Args:
        x: The sample, a vector.
        t: The points, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each t. NaN for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> stop_loss([1.0, 3.0], [0.0, 2.0]).tolist()
        [2.0, 0.5]
    """
    x, t, weights = read_sample(x, t, weights)
    return _integrated_cdf(-x, -t, weights, 2)


def mean_residual_life(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The mean of x - t over the x above t, or 0 if there are none.

    Args:
        x: The sample, a vector.
        t: The points, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each t. NaN for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> mean_residual_life([1.0, 3.0], 2.0).item()
        1.0
    """
    beyond = kaplan_meier(x, t, weights=weights)
    return stop_loss(x, t, weights=weights) / jnp.where(beyond > 0, beyond, 1)


def mgf(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """mean exp(t x), the moment generating function.

    Args:
        x: The sample, a vector.
        t: The points, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each t. NaN for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> mgf([1.0, 3.0], 0.0).item()
        1.0
    """
    x, t, weights = read_sample(x, t, weights)
    terms = jnp.exp(t.reshape(-1, 1) * x[None, :])
    return (jnp.matmul(terms, weights, precision="highest") / weights.sum()).reshape(t.shape)


def kaplan_meier(
    x: ArrayLike, t: ArrayLike, *, event: ArrayLike | None = None, weights: ArrayLike | None = None
) -> Array:
    """The product-limit estimate of P(X > t). At a tie, failures come before censorings.

    Args:
        x: The sample, a vector.
        t: The points, in any shape.
        event: True where the failure was seen, and false where the time is censored.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each t. NaN for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> kaplan_meier([1.0, 2.0, 3.0, 4.0], [1.0, 3.0], event=[1, 0, 1, 1]).tolist()
        [0.75, 0.375]
    """
    x, t, weights = read_sample(x, t, weights)
    return _kaplan_meier(x, t, weights, beside("event", event, x, bool))


@partial(jax.jit, static_argnums=3)
def _integrated_cdf(x: Array, t: Array, weights: Array, order: int) -> Array:
    values, shares = sorted_shares(x, weights)

    def taylor(lower: list[Array], step: Array, start: int) -> Array:
        terms = [d * step**j / math.factorial(j) for j, d in enumerate(lower[::-1], start)]
        return total(terms)

    at_values = [shares[1:]]
    for _ in range(order - 1):
        at_values.append(cumulative(taylor([d[:-1] for d in at_values], jnp.diff(values), 1)))

    def coming_from(side: str) -> Array:
        last = jnp.searchsorted(values, t, side=side) - 1
        return jnp.where(last < 0, 0, taylor([d[last] for d in at_values], t - values[last], 0))

    # At a kink both sides give the same value, and their mean gives the middle derivative.
    value = (coming_from("left") + coming_from("right")) / 2 if order == 2 else coming_from("right")
    return unless_nan(value, t, x, weights)


@jax.jit
def _kaplan_meier(x: Array, t: Array, weights: Array, event: Array) -> Array:
    order = jnp.lexsort((~event, x))
    at_risk = lax.cumsum(weights[order], reverse=True)
    left = jnp.append(at_risk[1:], jnp.zeros(1, x.dtype))
    factors = jnp.where(event[order] & (at_risk > 0), left / jnp.where(at_risk > 0, at_risk, 1), 1)
    survival = jnp.append(jnp.ones(1, x.dtype), jnp.cumprod(factors))
    return unless_nan(survival[jnp.searchsorted(x[order], t, side="right")], t, x, weights)
