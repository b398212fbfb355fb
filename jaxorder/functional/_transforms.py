"""Transforms of one sample. Points may have any shape; weights need not sum to 1."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from .._arrays import total
from .._kernels.dominance import MAX_ORDER
from ._arrays import beside, floats, require_vector, share_ties


def integrated_cdf(
    x: ArrayLike, t: ArrayLike, *, order: int = 1, weights: ArrayLike | None = None
) -> Array:
    """D_s(t) = mean (t - x)+^(s-1) / (s-1)!, the curve of dominance of order s. D_1 is the cdf.

    >>> integrated_cdf([1.0, 3.0], 4.0, order=2).item()
    2.0
    """
    return _integrated_cdf(*_read(x, t, weights), _options.whole("order", order, 1, MAX_ORDER))


def stop_loss(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """mean (x - t)+, the curve of the increasing convex order.

    >>> stop_loss([1.0, 3.0], [0.0, 2.0]).tolist()
    [2.0, 0.5]
    """
    x, t, weights = _read(x, t, weights)
    return _integrated_cdf(-x, -t, weights, 2)


def mean_residual_life(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The mean of x - t over the x above t, or 0 if there are none.

    >>> mean_residual_life([1.0, 3.0], 2.0).item()
    1.0
    """
    beyond = kaplan_meier(x, t, weights=weights)
    return stop_loss(x, t, weights=weights) / jnp.where(beyond > 0, beyond, 1)


def mgf(x: ArrayLike, t: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """mean exp(t x), the moment generating function.

    >>> mgf([1.0, 3.0], 0.0).item()
    1.0
    """
    x, t, weights = _read(x, t, weights)
    terms = jnp.exp(t.reshape(-1, 1) * x[None, :])
    return (terms @ weights / weights.sum()).reshape(t.shape)


def kaplan_meier(
    x: ArrayLike, t: ArrayLike, *, event: ArrayLike | None = None, weights: ArrayLike | None = None
) -> Array:
    """The product-limit estimate of P(X > t). At a tie, failures come before censorings.

    >>> kaplan_meier([1.0, 2.0, 3.0, 4.0], [1.0, 3.0], event=[1, 0, 1, 1]).tolist()
    [0.75, 0.375]
    """
    x, t, weights = _read(x, t, weights)
    return _kaplan_meier(x, t, weights, beside("event", event, x, bool))


def quantile(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The smallest x at which the distribution function reaches p.

    >>> quantile([3.0, 1.0, 2.0, 4.0], [0.5, 0.6]).tolist()
    [2.0, 3.0]
    """
    return _along_quantiles(*_read(x, p, weights))["quantile"]


def integrated_quantile(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The integral of `quantile` from 0 to p: the generalised Lorenz curve.

    >>> integrated_quantile([1.0, 3.0], 0.75).item()
    1.25
    """
    return _along_quantiles(*_read(x, p, weights))["integral"]


def lorenz(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The share of the total that the smallest share p of the values holds.

    >>> lorenz([1.0, 3.0], 0.5).item()
    0.25
    """
    curves = _along_quantiles(*_read(x, p, weights))
    return curves["integral"] / curves["mean"]


def ttt(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The total time on test: mean min(x, x_(k)) at p = k/n, 0 at 0, and straight in between.

    With weights, the knots are the cumulative shares of the values whose weight is not 0.

    >>> ttt([1.0, 3.0], [0.5, 0.75, 1.0]).tolist()
    [1.0, 1.5, 2.0]
    """
    return _along_quantiles(*_read(x, p, weights))["ttt"]


def scaled_ttt(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """`ttt` over the mean. It is p for the exponential, and at least p for NBUE lifetimes.

    >>> scaled_ttt([1.0, 3.0], 0.75).item()
    0.75
    """
    curves = _along_quantiles(*_read(x, p, weights))
    return curves["ttt"] / curves["mean"]


def excess_wealth(x: ArrayLike, p: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The mean less `ttt`: mean (x - x_(k))+ at p = k/n.

    >>> excess_wealth([1.0, 3.0], 0.5).item()
    1.0
    """
    curves = _along_quantiles(*_read(x, p, weights))
    return curves["mean"] - curves["ttt"]


def expected_shortfall(x: ArrayLike, u: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """`excess_wealth` at 1 - u, as Denuit, Goderniaux and Scaillet define it.

    It is not the tail mean that finance calls by this name, which is quantile(1 - u) + this / u.

    >>> expected_shortfall([1.0, 3.0], 0.25).item()
    0.5
    """
    x, u, weights = _read(x, u, weights)
    return excess_wealth(x, 1 - u, weights=weights)


def _read(x: ArrayLike, points: ArrayLike, weights: ArrayLike | None) -> tuple[Array, Array, Array]:
    x = floats(x)[0]
    require_vector("x", x)
    return x, jnp.asarray(points).astype(x.dtype), beside("weights", weights, x, x.dtype)


def _sorted_shares(x: Array, weights: Array) -> tuple[Array, Array]:
    """The sorted values, and their cumulative shares of the weight from 0 to exactly 1."""
    order = jnp.lexsort((weights, x))
    shares = _cumulative(weights[order])
    return share_ties(x, weights, jnp.ones(x.shape, bool))[order], shares / shares[-1]


def _cumulative(terms: Array) -> Array:
    return jnp.cumulative_sum(terms, include_initial=True)


def _unless_nan(value: Array, points: Array, *data: Array) -> Array:
    """A sort would hide a NaN at its far end."""
    return jnp.where(jnp.isnan(jnp.stack(data)).any() | jnp.isnan(points), jnp.nan, value)


@partial(jax.jit, static_argnums=3)
def _integrated_cdf(x: Array, t: Array, weights: Array, order: int) -> Array:
    values, shares = _sorted_shares(x, weights)

    def taylor(lower: list[Array], step: Array, start: int) -> Array:
        terms = [d * step**j / math.factorial(j) for j, d in enumerate(lower[::-1], start)]
        return total(terms)

    at_values = [shares[1:]]
    for _ in range(order - 1):
        at_values.append(_cumulative(taylor([d[:-1] for d in at_values], jnp.diff(values), 1)))

    def coming_from(side: str) -> Array:
        last = jnp.searchsorted(values, t, side=side) - 1
        return jnp.where(last < 0, 0, taylor([d[last] for d in at_values], t - values[last], 0))

    # At a kink both sides give the same value, and their mean gives the middle derivative.
    value = (coming_from("left") + coming_from("right")) / 2 if order == 2 else coming_from("right")
    return _unless_nan(value, t, x, weights)


@jax.jit
def _kaplan_meier(x: Array, t: Array, weights: Array, event: Array) -> Array:
    order = jnp.lexsort((~event, x))
    at_risk = lax.cumsum(weights[order], reverse=True)
    left = jnp.append(at_risk[1:], jnp.zeros(1, x.dtype))
    factors = jnp.where(event[order] & (at_risk > 0), left / jnp.where(at_risk > 0, at_risk, 1), 1)
    survival = jnp.append(jnp.ones(1, x.dtype), jnp.cumprod(factors))
    return _unless_nan(survival[jnp.searchsorted(x[order], t, side="right")], t, x, weights)


@jax.jit
def _along_quantiles(x: Array, p: Array, weights: Array) -> dict[str, Array]:
    values, shares = _sorted_shares(x, weights)
    masses = jnp.diff(shares)
    integrals = _cumulative(masses * values)
    knots = integrals + (1 - shares) * jnp.append(jnp.zeros(1, x.dtype), values)
    # The slack keeps p = k/n in cell k when the shares are rounded; cells of no weight are skipped.
    precision = jnp.finfo(x.dtype)
    reached = jnp.clip(p * (1 - 4 * float(precision.eps)), float(precision.tiny), 1)
    cell = jnp.searchsorted(shares[1:], reached)
    rows = jnp.arange(1, len(x) + 1, dtype=jnp.int32)
    start = knots[jnp.append(jnp.int32(0), lax.cummax(jnp.where(masses > 0, rows, 0)))[cell]]
    into = p - shares[cell]
    curves = {
        "quantile": values[cell],
        "integral": integrals[cell] + into * values[cell],
        "ttt": start + (knots[cell + 1] - start) * into / masses[cell],
    }
    p = jnp.where((p < 0) | (p > 1), jnp.nan, p)
    return {k: _unless_nan(v, p, x, weights) for k, v in curves.items()} | {"mean": integrals[-1]}
