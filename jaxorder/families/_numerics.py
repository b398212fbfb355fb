"""Elementwise numerics: quantiles and integrals of a log survival function, and gamma tails.

JAX's incomplete gamma functions have no inverse, and no second derivative in the shape, which a
censored fit needs. The logarithmic versions here have derivatives of every order.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln, ndtri
from jax.typing import DTypeLike

Function = Callable[[Array], Array]
Rule = tuple[np.ndarray, np.ndarray]  # quadrature nodes and weights on (0, 1)
_MAX_TERMS = 10_000  # enough for shapes up to 1.5e6; beyond them the result is NaN
# Below this shape the lower function is so near 1 that its logarithm needs a series of its own.
_SMALL_SHAPE = 0.01
# Taylor's coefficients of log gamma(1 + a): minus Euler's constant, then (-1)^k zeta(k) / k.
_LOG_FACTORIAL = (
    -0.5772156649015329,
    0.8224670334241132,
    -0.4006856343865314,
    0.2705808084277845,
    -0.2073855510286740,
    0.1695571769974082,
    -0.1440498967688461,
)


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


def reach(dtype: DTypeLike) -> float:
    """The largest logarithm of a number whose square, which second derivatives need, is safe."""
    return 0.4 * math.log(jnp.finfo(dtype).max)


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Evaluate a polynomial by Horner's rule. The constant coefficient comes first."""
    value = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def invert(log_survival: Function, level: Array) -> Array:
    """Solve log_survival(x) = level by bisection; a last Newton step supplies the derivative."""
    widest = 0.98 * math.log(jnp.finfo(level.dtype).max)

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, length = bracket[0], bracket[1] / 2
        return jnp.where(log_survival(jnp.exp(low + length)) > level, low + length, low), length

    start = jnp.full_like(level, -widest), jnp.full_like(level, 2 * widest)
    log_x = lax.stop_gradient(lax.fori_loop(0, 48, halve, start)[0])
    return newton_step(log_survival, level, log_x)


def newton_step(log_survival: Function, level: Array, log_x: Array) -> Array:
    """Take one Newton step from `log_x` towards log_survival(x) = level, and return x."""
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
    """Integrate S(x) / exp(level) from `start` to `end`, by quadrature in log x."""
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


def log_lower(a: Array, x: Array) -> Array:
    return _log_gamma_tail(a, x, lower=True)


def log_upper(a: Array, x: Array) -> Array:
    return _log_gamma_tail(a, x, lower=False)


def inverse_log_upper(a: Array, level: Array) -> Array:
    """Newton's method in log x, on the logarithm of whichever tail is the smaller."""
    fixed_a, fixed_level = lax.stop_gradient((a, level))
    lower = fixed_level > -0.7
    target = jnp.where(lower, jnp.log(-jnp.expm1(fixed_level)), fixed_level)
    # Wilson and Hilferty's cube, or the first term of the series where that is the larger.
    z = jnp.where(lower, 1, -1) * ndtri(jnp.exp(jnp.maximum(target, -80)))
    cube = jnp.maximum(1 - 1 / (9 * fixed_a) + z / (3 * jnp.sqrt(fixed_a)), 1e-30)
    by_series = (jnp.log(-jnp.expm1(fixed_level)) + gammaln(fixed_a + 1)) / fixed_a
    start = jnp.maximum(jnp.log(fixed_a) + 3 * jnp.log(cube), by_series)

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        log_x, _, count = state
        value = _log_gamma_tail(fixed_a, jnp.exp(log_x), lower)
        slope = jnp.exp(fixed_a * log_x - jnp.exp(log_x) - gammaln(fixed_a) - value)
        step = jnp.clip(jnp.where(lower, 1, -1) * (target - value) / slope, -2, 2)
        step = jnp.where(jnp.isfinite(step), step, 0)
        return log_x + step, jnp.max(jnp.abs(step), initial=0), count + 1

    close = float(jnp.finfo(a.dtype).eps) ** 0.25
    log_x, _, _ = lax.while_loop(
        lambda state: (state[1] > close) & (state[2] < 50),
        improve,
        (start, jnp.ones_like(start, shape=()), jnp.int32(0)),
    )
    return newton_step(lambda x: log_upper(a, x), level, log_x)


def _log_gamma_tail(a: Array, x: Array, lower: Array | bool) -> Array:
    """Return log P(a, x) where `lower`, else log Q(a, x): the regularised incomplete gammas."""
    a, x = jnp.broadcast_arrays(a, jnp.maximum(x, jnp.finfo(x.dtype).tiny))
    small_shape = _has_small_shape(a, x)
    log_factorial = a * polynomial(_LOG_FACTORIAL, jnp.where(small_shape, a, 0))
    divisor = jnp.where(small_shape, log_factorial, x + gammaln(a))
    direct = a * jnp.log(x) - divisor + _derivative(0, 0)(a, x)
    is_direct = _uses_series(a, x) == lower
    other = jnp.where(is_direct, -1, direct)
    small = other < -0.7
    complement = jnp.where(
        small, jnp.log1p(-jnp.exp(jnp.where(small, other, -1))), jnp.log(-jnp.expm1(other))
    )
    return jnp.where(is_direct, direct, complement)


def _uses_series(a: Array, x: Array) -> Array:
    return x < a + 4


def _has_small_shape(a: Array, x: Array) -> Array:
    return (a < _SMALL_SHAPE) & _uses_series(a, x)


def _log_expansion(a: Array, x: Array) -> Array:
    """The lower function's series or the upper one's continued fraction, summed from the far end.

    The number of terms follows from the shape. A stopping rule would end too soon for the
    derivatives, as the fraction terminates at a whole shape and its derivative does not. For a
    small shape the series is Kummer's alternating one, whose later terms all have the factor a.
    """
    needed = 36 + 8 * jnp.sqrt(lax.stop_gradient(a))
    n_terms = jnp.max(jnp.where(needed <= _MAX_TERMS, needed, 0), initial=0).astype(jnp.int32)
    series, small_shape = _uses_series(a, x), _has_small_shape(a, x)

    def add_term(i: Array, rest: Array) -> Array:
        k = (n_terms - i).astype(x.dtype)
        ratio = jnp.where(small_shape, -(a + (k - 1)) / k, 1)
        numerator = jnp.where(series, ratio * x * (1 + rest), k * (a - k))
        return numerator / jnp.where(series, a + k, x + (2 * k + 1) - a + rest)

    rest = lax.fori_loop(jnp.int32(0), n_terms, add_term, jnp.zeros_like(x))
    divisor = jnp.where(small_shape, 1, jnp.where(series, a, x + 1 - a + rest))
    value = jnp.log1p(jnp.where(series, rest, 0)) - jnp.log(divisor)
    return jnp.where(needed <= _MAX_TERMS, value, jnp.nan)


@cache
def _derivative(in_a: int, in_x: int) -> Callable[[Array, Array], Array]:
    """Return `_log_expansion`, differentiated `in_a` times in a and `in_x` times in x.

    Its loop has forward derivatives only, so reverse mode is built from the next partials.
    """
    function: Callable[[Array, Array], Array] = _log_expansion
    for along_a in [True] * in_a + [False] * in_x:
        function = partial(_forward, function, along_a)
    differentiable = jax.custom_jvp(jax.jit(function))

    def rule(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
        by_a, by_x = _derivative(in_a + 1, in_x)(*primals), _derivative(in_a, in_x + 1)(*primals)
        return differentiable(*primals), by_a * tangents[0] + by_x * tangents[1]

    differentiable.defjvp(rule)
    return differentiable


def _forward(function: Callable[[Array, Array], Array], along_a: bool, a: Array, x: Array) -> Array:
    if along_a:
        return jax.jvp(lambda a: function(a, x), (a,), (jnp.ones_like(a),))[1]
    return jax.jvp(lambda x: function(a, x), (x,), (jnp.ones_like(x),))[1]
