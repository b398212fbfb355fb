"""Transforms of one weighted sample, as functions of a value or of a probability."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from .._arrays import total
from .._statistics import empirical
from ..orders._on_values import MAX_ORDER
from ._arrays import beside, cumulative, evaluate, floats, sorted_shares, unless_nan
from ._meshes import on_any_mesh


@on_any_mesh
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
    order = _options.whole("order", order, 1, MAX_ORDER)
    return evaluate(partial(_integrated_cdf, order=order), x, t, weights)


@on_any_mesh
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
    return evaluate(lambda x, t, weights: _integrated_cdf(-x, -t, weights, 2), x, t, weights)


@on_any_mesh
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


@on_any_mesh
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
    return evaluate(_mgf, x, t, weights)


def _mgf(x: Array, t: Array, weights: Array) -> Array:
    terms = jnp.exp(t.reshape(-1, 1) * x[None, :])
    return (jnp.matmul(terms, weights, precision="highest") / weights.sum()).reshape(t.shape)


@on_any_mesh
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
    (x,) = floats(x)
    return evaluate(_kaplan_meier, x, t, weights, beside("event", event, x, bool))


@partial(jax.jit, static_argnames="order")
def _integrated_cdf(x: Array, t: Array, weights: Array, order: int) -> Array:
    """Integrate the CDF order - 1 times, by exact Taylor steps between the sorted values."""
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
    survival = empirical.kaplan_meier(jnp.where(event[order], at_risk, 0), left)
    survival = jnp.append(jnp.ones(1, x.dtype), survival)
    return unless_nan(survival[jnp.searchsorted(x[order], t, side="right")], t, x, weights)


class _Curves(NamedTuple):
    quantile: Array
    integral: Array
    ttt: Array
    excess: Array
    mean: Array


@on_any_mesh
def quantile(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The smallest x at which the distribution function reaches p.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> quantile([3.0, 1.0, 2.0, 4.0], [0.5, 0.6]).tolist()
        [2.0, 3.0]
    """
    return evaluate(_along_quantiles, x, p, weights).quantile


@on_any_mesh
def integrated_quantile(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The integral of `quantile` from 0 to p: the generalised Lorenz curve.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> integrated_quantile([1.0, 3.0], 0.75).item()
        1.25
    """
    return evaluate(_along_quantiles, x, p, weights).integral


@on_any_mesh
def lorenz(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The share of the total that the smallest share p of the values holds.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> lorenz([1.0, 3.0], 0.5).item()
        0.25
    """
    curves = evaluate(_along_quantiles, x, p, weights)
    return curves.integral / curves.mean


@on_any_mesh
def ttt(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The total time on test: mean min(x, x_(k)) at p = k/n, 0 at 0, and straight in between.

    With weights, the knots are the cumulative shares of the values whose weight is not 0.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> ttt([1.0, 3.0], [0.5, 0.75, 1.0]).tolist()
        [1.0, 1.5, 2.0]
    """
    return evaluate(_along_quantiles, x, p, weights).ttt


@on_any_mesh
def scaled_ttt(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """`ttt` over the mean. It is p for the exponential, and at least p for NBUE lifetimes.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> scaled_ttt([1.0, 3.0], 0.75).item()
        0.75
    """
    curves = evaluate(_along_quantiles, x, p, weights)
    return curves.ttt / curves.mean


@on_any_mesh
def excess_wealth(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The mean less `ttt`: mean (x - x_(k))+ at p = k/n.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> excess_wealth([1.0, 3.0], 0.5).item()
        1.0
    """
    return evaluate(_along_quantiles, x, p, weights).excess


@on_any_mesh
def expected_shortfall(x: ArrayLike, u: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """`excess_wealth` at 1 - u, as Denuit, Goderniaux and Scaillet define it.

    It is the mean amount, over the whole sample, by which the largest share u of the values
    exceed the quantile below them. It is not the tail mean that finance calls by this name: that
    is `tail_value_at_risk` at 1 - u.

    Args:
        x: The sample, a vector.
        u: Shares of the upper tail, from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each u. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> expected_shortfall([1.0, 3.0], 0.25).item()
        0.5
    """
    return evaluate(lambda x, u, weights: _along_quantiles(x, 1 - u, weights).excess, x, u, weights)


@on_any_mesh
def tail_value_at_risk(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The mean of `quantile` from p to 1: the mean of the largest share 1 - p of the values.

    Finance also calls it expected shortfall, or conditional value at risk. At 1 it is the maximum.

    Args:
        x: The sample, a vector.
        p: Shares from 0 to 1, in any shape.
        weights: One for each row, on any scale. A row of weight 0 is absent, whatever it holds.

    Returns:
        The value at each p. NaN outside [0, 1], or for a NaN in x or a negative weight.

    Raises:
        ValueError: x is not a vector, or the shapes differ.

    Example:
        >>> tail_value_at_risk([1.0, 2.0, 3.0, 6.0], [0.5, 1.0]).tolist()
        [4.5, 6.0]
    """
    return evaluate(_tail_value_at_risk, x, p, weights)


def _tail_value_at_risk(x: Array, p: Array, weights: Array) -> Array:
    from_the_top = _along_quantiles(-x, 1 - p, weights)
    mean = from_the_top.integral / jnp.where(p == 1, 1, 1 - p)
    return -jnp.where(p == 1, from_the_top.quantile, mean)


@jax.jit
def _along_quantiles(x: Array, p: Array, weights: Array) -> _Curves:
    """Evaluate every quantile-based transform at `p` (any shape), from one sort of `x`."""
    values, shares = sorted_shares(x, weights)
    masses = jnp.diff(shares)
    integrals = cumulative(masses * values)
    knots = integrals + (1 - shares) * jnp.append(jnp.zeros(1, x.dtype), values)
    # The slack keeps p = k/n in cell k when the shares are rounded; cells of no weight are skipped.
    precision = jnp.finfo(x.dtype)
    reached = jnp.clip(p * (1 - 4 * float(precision.eps)), float(precision.tiny), 1)
    cell = jnp.searchsorted(shares[1:], reached)
    rows = jnp.arange(1, len(x) + 1, dtype=jnp.int32)
    previous = jnp.append(jnp.int32(0), lax.cummax(jnp.where(masses > 0, rows, 0)))[cell]
    into = p - shares[cell]
    ttt = knots[previous] + (knots[cell + 1] - knots[previous]) * into / masses[cell]
    # The excess wealth is summed from the top. As the mean less the time on test, it would lose
    # its digits to a far value below the quantile, on which it does not depend.
    layers = (1 - shares[:-1]) * jnp.diff(values, prepend=jnp.zeros(1, x.dtype))
    above = cumulative(layers[::-1])[::-1]
    remaining = (shares[cell + 1] - p) / masses[cell]
    excess = above[cell + 1] + (above[previous] - above[cell + 1]) * remaining
    curves = values[cell], integrals[cell] + into * values[cell], ttt, excess
    p = jnp.where((p < 0) | (p > 1), jnp.nan, p)
    return _Curves._make([*(unless_nan(c, p, x, weights) for c in curves), integrals[-1]])
