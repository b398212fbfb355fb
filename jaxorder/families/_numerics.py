"""Quantiles and integrals of any survival function, given its logarithm. All are elementwise."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Function = Callable[[Array], Array]
Rule = tuple[np.ndarray, np.ndarray]


def _tanh_sinh(step: float) -> Rule:
    """Nodes that crowd both ends of (0, 1), where a survival function may not be smooth."""
    t = np.arange(-3, 3 + step / 2, step)
    u = math.pi * np.sinh(t)
    return 1 / (1 + np.exp(-u)), step * math.pi * np.cosh(t) / (4 * np.cosh(u / 2) ** 2)


def _gauss(count: int) -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


_WIDE = _tanh_sinh(1 / 16)
_NARROW = _gauss(6)


def reach(dtype: Any) -> float:
    """The largest logarithm of a number whose square, which second derivatives need, is safe."""
    return 0.4 * math.log(jnp.finfo(dtype).max)


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """The constant comes first."""
    value = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def invert(log_survival: Function, level: Array) -> Array:
    """Bisect in log x; a last Newton step adds the final digits and the implicit derivative."""
    widest = 0.98 * math.log(jnp.finfo(level.dtype).max)

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, length = bracket[0], bracket[1] / 2
        return jnp.where(log_survival(jnp.exp(low + length)) > level, low + length, low), length

    start = jnp.full_like(level, -widest), jnp.full_like(level, 2 * widest)
    log_x = lax.stop_gradient(lax.fori_loop(0, 48, halve, start)[0])
    return newton_step(log_survival, level, log_x)


def newton_step(log_survival: Function, level: Array, log_x: Array) -> Array:
    value, slope = _with_log_slope(log_survival, log_x)
    slope = lax.stop_gradient(slope)
    return jnp.exp(log_x - jnp.where(slope < 0, value - level, 0) / jnp.where(slope < 0, slope, 1))


def area_below(log_survival: Function, t: Array, median: Array) -> Array:
    """The integral of the survival function from 0 to t: in x up to the median, then in log x."""
    split = jnp.minimum(t, median)
    head = split * _integrate(lambda s: jnp.exp(log_survival(s * split)), _WIDE, t)
    return head + _area(log_survival, split, t, jnp.zeros_like(t), _WIDE)


def residual_area(log_survival: Function, inverse: Function, t: Array) -> Array:
    """The integral of S(x) / S(t) from t on. Beyond a far point, S is taken to be a power law."""
    digits = -math.log(jnp.finfo(t.dtype).eps)
    level = log_survival(t)
    middle = inverse(level - 1)
    far = lax.stop_gradient(jnp.minimum(inverse(level - digits), middle * math.exp(digits)))
    far_level, slope = _with_log_slope(log_survival, jnp.log(far))
    has_mean = slope < -1
    beyond = jnp.exp(far_level - level) * far / jnp.where(has_mean, -slope - 1, 1)
    area = _area(log_survival, t, middle, level, _WIDE)
    area += _area(log_survival, middle, far, level, _WIDE)
    return jnp.where(has_mean, area + beyond, jnp.inf)


def area_between_neighbours(
    log_survival: Function, start: Array, end: Array, level: Array
) -> Array:
    """The integral of S(x) / exp(level) between two quantiles that lie close together."""
    return _area(log_survival, start, end, level, _NARROW)


def _area(log_survival: Function, start: Array, end: Array, level: Array, rule: Rule) -> Array:
    log_start, length = jnp.log(start), jnp.log(end / start)

    def integrand(s: Array) -> Array:
        log_x = log_start + s * length
        return jnp.exp(log_survival(jnp.exp(log_x)) - level + log_x)

    return length * _integrate(integrand, rule, start)


def _integrate(integrand: Function, rule: Rule, like: Array) -> Array:
    nodes, weights = (jnp.asarray(array, like.dtype) for array in rule)
    return jax.vmap(lambda s, weight: weight * integrand(s))(nodes, weights).sum(axis=0)


def _with_log_slope(log_survival: Function, log_x: Array) -> tuple[Array, Array]:
    return jax.jvp(lambda y: log_survival(jnp.exp(y)), (log_x,), (jnp.ones_like(log_x),))
