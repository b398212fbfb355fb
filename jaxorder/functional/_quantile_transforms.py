"""Transforms of one sample, as functions of a share of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ._one_sample import cumulative, read_sample, sorted_shares, unless_nan


class _Curves(NamedTuple):
    quantile: Array
    integral: Array
    ttt: Array
    excess: Array
    mean: Array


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
    return _along_quantiles(*read_sample(x, p, weights)).quantile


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
    return _along_quantiles(*read_sample(x, p, weights)).integral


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
    curves = _along_quantiles(*read_sample(x, p, weights))
    return curves.integral / curves.mean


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
    return _along_quantiles(*read_sample(x, p, weights)).ttt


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
    curves = _along_quantiles(*read_sample(x, p, weights))
    return curves.ttt / curves.mean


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
    return _along_quantiles(*read_sample(x, p, weights)).excess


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
    x, u, weights = read_sample(x, u, weights)
    return excess_wealth(x, 1 - u, weights=weights)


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
    x, p, weights = read_sample(x, p, weights)
    from_the_top = _along_quantiles(-x, 1 - p, weights)
    mean = from_the_top.integral / jnp.where(p == 1, 1, 1 - p)
    return -jnp.where(p == 1, from_the_top.quantile, mean)


@jax.jit
def _along_quantiles(x: Array, p: Array, weights: Array) -> _Curves:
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
