"""A smooth violation of an order, for use in a loss.

The difference of the curves is found at their knots, and divided by the temperature h, in the
curves' unit. Each positive part a is rounded to a^2 / (1 + a), which leaves 0 with a slope of 0.
The penalty is h log(mean(exp(.))) of these, so it is within h (1 + log(knots)) of their maximum.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from ..orders._base import CurveOrder, Ignores, Order, Quantiles, ShareOrder, ValueOrder
from ..orders._lookup import as_order, is_built_in
from ..orders._on_values import Mgf
from ._arrays import beside, floats, nan_unless, require_vector, sorted_shares, without_absent
from ._driver import require_one_each
from ._meshes import on_any_mesh
from ._orders import OrderLike, Weights, static_range
from ._transforms import _along_quantiles, _integrated_cdf

_GRID = 256  # further points for curves of degree 3 and up, which may peak between the data


class _Weighted(NamedTuple):
    values: Array  # (n,)
    masses: Array  # (n,), on any scale

    @property
    def shares(self) -> Array:
        return self.masses / self.masses.sum()

    @property
    def size(self) -> Array:
        """The number of rows that are present."""
        return jnp.count_nonzero(self.masses).astype(self.masses.dtype)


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
    require_one_each("weights", weights, 2)
    pair = []
    for name, values, given in zip(
        "xy", samples, (None, None) if weights is None else weights, strict=True
    ):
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
    # Harmless data stand in for an empty batch, so that no NaN reaches the gradient.
    low, high = jnp.where(is_empty, 0, low), jnp.where(is_empty, 1, high)
    valid, present = (low <= high) & (temperature > 0), []
    for values, masses in pair:
        masses, values = without_absent(*(jnp.where(is_empty, 1, a) for a in (masses, values)))
        valid &= jnp.all(jnp.isfinite(values) & jnp.isfinite(masses) & (masses >= 0))
        valid &= jnp.all(values >= 0) | order.takes_negatives
        valid &= (jnp.average(values, weights=masses) > 0) | (order.ignores is not Ignores.SCALE)
        present.append(_Weighted(values, masses))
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
    value = heat * _log_mean_exp(above * (above / (1 + above)), excess.included)
    return nan_unless(valid, jnp.where(is_empty, 0, value))


_compiled_penalty = jax.jit(_penalty, static_argnums=0)


def _log_mean_exp(values: Array, included: Array) -> Array:
    """Return log(mean(exp(values))) over those included. None is negative, and the rest are 0."""
    included = included | ~included.any()
    log_sum = partial(jax.nn.logsumexp, where=included)
    # The difference of two logarithms would lose a small violation to rounding.
    small = jnp.log1p(jnp.mean(jnp.expm1(jnp.minimum(values, 1)), where=included))
    return jnp.where(values.max() < 1, small, log_sum(values) - log_sum(jnp.zeros_like(values)))


def _moments(values: Array, masses: Array) -> tuple[Array, Array]:
    """Return the weighted mean and standard deviation. The latter is 1 for constant values."""
    mean = jnp.average(values, weights=masses)
    variance = jnp.average((values - mean) ** 2, weights=masses)
    return mean, jnp.sqrt(jnp.where(variance > 0, variance, 1))


def _pooled(x: _Weighted, y: _Weighted) -> _Weighted:
    return _Weighted(jnp.append(x.values, y.values), jnp.append(x.shares, y.shares))


def _on_values(
    order: ValueOrder, x: _Weighted, y: _Weighted, low: Array, high: Array, temperature: Array
) -> _Excess:
    pooled, degree = _pooled(x, y), order.degree
    spread, knots, included = _moments(*pooled)[1], pooled.values, pooled.masses > 0
    if degree == 1:
        excess = _averaged_steps(x, y, low, high, temperature * spread)
        return _Excess(excess, jnp.tile(included, 2), 1.0)
    sign, t = -1 if order.from_above else 1, jnp.clip(knots, low, high)
    conditions = []
    if degree > 2:
        t = jnp.append(t, jnp.linspace(t.min(), t.max(), _GRID, dtype=t.dtype))
        # Past the data the curves go on, so those of lower degree must end in order too. As in the
        # test, each counts for what it would add over the length of the data's range.
        for lower in range(2, degree):
            growth = jnp.ptp(knots) ** (degree - lower) / math.factorial(degree - lower)
            conditions.append(_difference(x, y, knots.max(), lower) * growth)
        further = jnp.append(jnp.ones(_GRID, bool), jnp.full(len(conditions), high == jnp.inf))
        included = jnp.append(included, further)
    excess = jnp.hstack([_difference(x, y, t, degree, sign), *conditions])
    return _Excess(excess, included, spread ** (degree - 1) / math.factorial(degree - 1))


def _difference(x: _Weighted, y: _Weighted, t: Array, degree: int, sign: int = 1) -> Array:
    """The violation of dominance of this degree at t. With the sign -1 it is taken from above."""
    of_x, of_y = (_integrated_cdf(sign * s.values, sign * t, s.masses, degree) for s in (x, y))
    return sign * (of_y - of_x)


def _averaged_steps(x: _Weighted, y: _Weighted, low: Array, high: Array, width: Array) -> Array:
    """G - F averaged over [t, t + width], where t or t + width is a value. Shape (2 (m + n),).

    The steps themselves have no gradient. Averaging them keeps a dominance that holds.
    """
    # Centred values keep the digits of a narrow window. Those past the range stay out of all.
    centre = lax.stop_gradient(jnp.average(x.values, weights=x.masses))
    x, y = (
        s._replace(values=jnp.where(s.values > high, high - centre + 2 * width, s.values - centre))
        for s in (x, y)
    )
    knots = jnp.append(x.values, y.values)
    t = jnp.clip(jnp.append(knots, knots - width), low - centre, high - centre)
    averaged = (_difference(x, y, t + width, 2) - _difference(x, y, t, 2)) / width
    # Rounding swamps that quotient at a low temperature. It is replaced where the window holds no
    # step, and elsewhere it is kept from passing the highest step.
    steps, ascending = _difference(x, y, t, 1), jnp.sort(lax.stop_gradient(knots))
    first, last = (jnp.searchsorted(ascending, end, side="right") for end in (t, t + width))
    highest = steps.max()
    return jnp.where(first == last, steps, jnp.where(averaged > highest, highest, averaged))


def _on_shares(order: ShareOrder, x: _Weighted, y: _Weighted, low: Array, high: Array) -> _Excess:
    shares = [sorted_shares(*sample)[1] for sample in (x, y)]
    if order.skips_first_knots:
        low = jnp.maximum(low, 1 / jnp.minimum(x.size, y.size))
    knots = jnp.append(shares[0], shares[1][1:])
    if order.words.steps:
        # A step is read at its middle. One as narrow as a rounding error lies between equal shares.
        ends, rounding = jnp.sort(knots), 4 * float(jnp.finfo(knots.dtype).eps)
        starts, ends = ends[:-1], ends[1:]
        included = (ends - starts > rounding * ends) & (ends >= low) & (starts < high)
        p = (starts + ends) / 2
    else:
        included = jnp.hstack([True, *(jnp.diff(each) > 0 for each in shares)])
        p = jnp.clip(knots, low, high)

    def curve(sample: _Weighted) -> Array:
        at = _along_quantiles(sample.values, p, sample.masses)
        parts = (lambda: at.quantile), (lambda: at.integral), (lambda: at.ttt)
        return jnp.asarray(order.curve(Quantiles(p, 0.0, at.mean, *parts)))

    if order._dimension is None:
        return _of_unknown_unit(curve(x), curve(y), included)
    return _Excess(curve(x) - curve(y), included, _moments(*_pooled(x, y))[1] ** order._dimension)


def _on_exponents(order: Mgf, x: _Weighted, y: _Weighted, low: Array, high: Array) -> _Excess:
    values = jnp.append(x.values, y.values)
    rows = jnp.append(x.shares * x.size, y.shares * y.size)
    t = jnp.linspace(0, order.t_max, order.grid + 1, dtype=values.dtype)
    terms = jnp.exp(jnp.outer(t, (values - values.max()) / _moments(values, rows)[1]))
    signed = jnp.append(x.shares, -y.shares)
    difference, pooled = ((terms * w[None]).sum(axis=1) for w in (signed, rows / rows.sum()))
    # The curve is straight between the rates, as in the test.
    excess = jnp.interp(jnp.clip(t, low, high), t, difference / pooled)
    return _Excess(excess, jnp.ones(t.shape, bool), 1.0)


def _on_points(order: CurveOrder, x: _Weighted, y: _Weighted, low: Array, high: Array) -> _Excess:
    ascending = [sorted_shares(*sample) for sample in (x, y)]
    of_x, of_y = (jnp.ravel(order.curve(values, jnp.diff(shares))) for values, shares in ascending)
    point = jnp.arange(len(of_x), dtype=low.dtype)
    return _of_unknown_unit(of_x, of_y, (low <= point) & (point <= high))


def _of_unknown_unit(of_x: Array, of_y: Array, included: Array) -> _Excess:
    """Measure a user's curves by the standard deviation of their own values."""
    masses = jnp.tile(included | ~included.any(), 2).astype(of_x.dtype)
    return _Excess(of_x - of_y, included, _moments(jnp.append(of_x, of_y), masses)[1])
