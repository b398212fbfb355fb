"""A smooth violation of an order, for use in a loss."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .. import _options
from ..orders._base import CurveOrder, Order, Quantiles, ShareOrder, ValueOrder
from ..orders._lookup import as_order, is_built_in
from ..orders._on_values import Mgf
from ._arrays import beside, floats, require_vector, sorted_shares, without_absent
from ._meshes import on_any_mesh
from ._orders import OrderLike, Weights, static_range
from ._transforms import _along_quantiles, _integrated_cdf

_GRID = 256  # further points for curves of degree 3 and up, which may peak between the data


class _Weighted(NamedTuple):
    values: Array  # (n,)
    masses: Array  # (n,), with a sum of 1


class _Excess(NamedTuple):
    """A difference of curves, which the order keeps at or below 0."""

    values: Array  # (points,)
    included: Array  # (points,): false outside the range, and at the knots of absent rows
    unit: ArrayLike  # the size of the curves, to which the temperature is relative


@on_any_mesh
def penalty(
    order: OrderLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    temperature: ArrayLike = 0.05,
    weights: Weights = None,
    between: tuple[ArrayLike | None, ArrayLike | None] | None = None,
) -> Array:
    """A smooth violation of x <= y, for use in a loss.

    It is 0 where the order holds. As the temperature falls, it tends to the largest amount by
    which the curves violate the order, which is `order_statistic` without its factor k(m, n).

    Args:
        order: An order, its name, or a function of sorted values and weights.
        x: A vector.
        y: Another.
        temperature: The smoothing, relative to the pooled standard deviation, so that it does not
            depend on the data's unit. It may be traced.
        weights: The weights or masks of x and of y, either of which may be None.
        between: (low, high) on the curve's axis. An end may be traced, or None to leave it open.

    Returns:
        The penalty, in the units of the curve. It is 0, with a gradient of 0, if either sample's
        weights are all 0. It is NaN for data that the order cannot take, or a reversed range.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> round(penalty("icx", [2.0, 6.0], [1.0, 2.0], temperature=1e-4).item(), 2)
        2.5
    """
    order, samples = as_order(order), floats(x, y)
    dtype = samples[0].dtype
    if not isinstance(temperature, jax.Array):
        _options.positive("temperature", temperature)
    if weights is not None and len(weights) != 2:
        raise ValueError("weights must hold one entry for each of the 2 samples")
    pair = []
    for name, values, given in zip("xy", samples, weights or (None, None), strict=True):
        require_vector(name, values)
        pair.append(_Weighted(values, beside("weights", given, values, dtype)))
    if between is None or not any(isinstance(end, jax.Array) for end in jax.tree.leaves(between)):
        between = static_range(between)  # type: ignore[arg-type]
    low, high = (
        jnp.asarray(default if end is None else end, dtype)
        for end, default in zip(between, (-math.inf, math.inf), strict=True)
    )
    compute = _compiled_penalty if is_built_in(order) else _penalty
    return compute(order, pair, jnp.asarray(temperature, dtype), low, high)


def _penalty(
    order: Order, pair: list[_Weighted], temperature: Array, low: Array, high: Array
) -> Array:
    is_empty = jnp.all(pair[0].masses == 0) | jnp.all(pair[1].masses == 0)
    valid, present = (low <= high) & (temperature > 0), []
    for values, masses in pair:
        # Harmless data stand in for an empty batch, so that no NaN reaches the gradient.
        masses, values = without_absent(*(jnp.where(is_empty, 1, a) for a in (masses, values)))
        valid &= jnp.all(jnp.isfinite(values) & jnp.isfinite(masses) & (masses >= 0))
        valid &= jnp.all(values >= 0) | order.takes_negatives
        present.append(_Weighted(values, masses / masses.sum()))
    x, y = present
    if isinstance(order, ValueOrder):
        excess = _on_values(order, x, y, low, high, temperature)
    elif isinstance(order, ShareOrder):
        excess = _on_shares(order, x, y, low, high)
    elif isinstance(order, Mgf):
        excess = _on_exponents(order, x, y, low, high)
    elif isinstance(order, CurveOrder):
        excess = _on_points(order, x, y, low, high)
    else:
        raise TypeError("an order of your own must subclass ShareOrder or CurveOrder")

    # A softplus would be positive where the order holds, and push an optimum past the boundary.
    heat = temperature * excess.unit
    above = jnp.where(excess.included & ~(excess.values <= 0), excess.values, 0) / heat
    rounded = above * (above / (1 + above))
    log_sum = partial(jax.nn.logsumexp, where=excess.included | ~excess.included.any())
    value = heat * (log_sum(rounded) - log_sum(jnp.zeros_like(rounded)))
    return jnp.where(is_empty, 0, value) * jnp.where(valid, 1, jnp.nan)


_compiled_penalty = jax.jit(_penalty, static_argnums=0)


def _moments(values: Array, masses: Array) -> tuple[Array, Array]:
    """Return the weighted mean and standard deviation. The latter is 1 for constant values."""
    mean = jnp.average(values, weights=masses)
    variance = jnp.average((values - mean) ** 2, weights=masses)
    return mean, jnp.sqrt(jnp.where(variance > 0, variance, 1))


def _pooled(x: _Weighted, y: _Weighted) -> _Weighted:
    return _Weighted(jnp.append(x.values, y.values), jnp.append(x.masses, y.masses) / 2)


def _on_values(
    order: ValueOrder, x: _Weighted, y: _Weighted, low: Array, high: Array, temperature: Array
) -> _Excess:
    pooled, sign = _pooled(x, y), -1 if order.from_above else 1
    spread, knots, included = _moments(*pooled)[1], pooled.values, pooled.masses > 0

    def difference(t: Array, degree: int) -> Array:
        curves = [_integrated_cdf(sign * s.values, sign * t, s.masses, degree) for s in (x, y)]
        return sign * (curves[1] - curves[0])

    if order.degree == 1:
        # Steps have no gradient, so both distribution functions are averaged over [t, t + width].
        # That keeps a dominance that holds.
        width = temperature * spread
        t = jnp.clip(jnp.append(knots, knots - width), low, high)
        averaged = (difference(t + width, 2) - difference(t, 2)) / width
        return _Excess(averaged, jnp.tile(included, 2), 1.0)
    if order.degree > 2:
        knots = jnp.append(knots, jnp.linspace(knots.min(), knots.max(), _GRID, dtype=knots.dtype))
        included = jnp.pad(included, (0, _GRID), constant_values=True)
    excess = difference(jnp.clip(knots, low, high), order.degree)
    return _Excess(
        excess, included, spread ** (order.degree - 1) / math.factorial(order.degree - 1)
    )


def _on_shares(order: ShareOrder, x: _Weighted, y: _Weighted, low: Array, high: Array) -> _Excess:
    shares = [sorted_shares(*sample)[1] for sample in (x, y)]
    included = jnp.concatenate([jnp.diff(each) > 0 for each in shares])
    if order.skips_first_knots:
        fewest = jnp.minimum(*(jnp.count_nonzero(s.masses) for s in (x, y)))
        low = jnp.maximum(low, 1 / fewest.astype(low.dtype))
    p = jnp.clip(jnp.concatenate([each[1:] for each in shares]), low, high)

    def curve(sample: _Weighted) -> Array:
        at = _along_quantiles(sample.values, p, sample.masses)
        parts = (lambda: at.quantile), (lambda: at.integral), (lambda: at.ttt)
        return jnp.asarray(order.curve(Quantiles(p, 0.0, at.mean, *parts)))

    if order._dimension is None:
        return _of_unknown_unit(curve(x), curve(y), included)
    return _Excess(curve(x) - curve(y), included, _moments(*_pooled(x, y))[1] ** order._dimension)


def _on_exponents(order: Mgf, x: _Weighted, y: _Weighted, low: Array, high: Array) -> _Excess:
    values, masses = _pooled(x, y)
    rows = (masses > 0).astype(values.dtype)
    t = jnp.linspace(0, order.t_max, order.grid + 1, dtype=values.dtype)
    terms = jnp.exp(jnp.outer(t, (values - values.max()) / _moments(values, rows)[1]))
    signed = jnp.append(x.masses, -y.masses)
    difference, pooled = ((terms * w[None]).sum(axis=1) for w in (signed, rows / rows.sum()))
    return _Excess(difference / pooled, (low <= t) & (t <= high), 1.0)


def _on_points(order: CurveOrder, x: _Weighted, y: _Weighted, low: Array, high: Array) -> _Excess:
    ascending = [sorted_shares(*sample) for sample in (x, y)]
    of_x, of_y = (jnp.ravel(order.curve(values, jnp.diff(shares))) for values, shares in ascending)
    point = jnp.arange(len(of_x), dtype=low.dtype)
    return _of_unknown_unit(of_x, of_y, (low <= point) & (point <= high))


def _of_unknown_unit(of_x: Array, of_y: Array, included: Array) -> _Excess:
    """Measure a user's curves by the standard deviation of their own values."""
    masses = jnp.tile(included | ~included.any(), 2).astype(of_x.dtype)
    return _Excess(of_x - of_y, included, _moments(jnp.append(of_x, of_y), masses)[1])
