"""The families of losses above a threshold, whose support moves with their parameters."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ._named import Builtin
from ._numerics import polynomial

NEEDS_THRESHOLD = (
    "failures known only within intervals do not show where the pareto family starts; give its "
    "scale as truncation="
)

# Nearer to 0 than this, a ratio that tends to 0 / 0 comes from its series.
_NEAR_ZERO = 0.01
_LOG1P_RATIO = [(-1) ** k / (k + 1) for k in range(8)]
_EXPM1_RATIO = [1 / math.factorial(k + 1) for k in range(7)]


class Pareto(Builtin):
    """S(x) = (scale / x)^shape from x = scale on. It has a mean if shape > 1."""

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        inside = jnp.log(shape) - jnp.log(x) - shape * jnp.log(x / scale)
        return jnp.where(x >= scale, inside, -jnp.inf)

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return jnp.where(x > scale, -shape * jnp.log(x / scale), 0)

    def inverse_log_survival(self, level: Array, shape: Array, scale: Array) -> Array:
        return scale * jnp.exp(-level / shape)

    def limited_mean(self, t: Array, shape: Array, scale: Array) -> Array:
        length = jnp.log(t / scale)
        return jnp.where(t > scale, scale * (1 + length * _expm1_ratio((1 - shape) * length)), t)

    def mean_residual_life(self, t: Array, shape: Array, scale: Array) -> Array:
        start = jnp.where(t > scale, t, scale)
        life = start / jnp.where(shape > 1, shape - 1, 1) + (start - t)
        return jnp.where(shape > 1, life, jnp.inf)

    def _support(self, shape: Array, scale: Array) -> tuple[ArrayLike, ArrayLike]:
        return scale, jnp.inf


class GeneralisedPareto(Builtin):
    """S(x) = (1 + shape (x - location) / scale)^(-1 / shape), the exponential at shape 0.

    A negative shape gives it a largest value, and it has a mean if shape < 1. The `location` is 0
    unless given; a fit puts it at the truncation.
    """

    unconstrained = ("shape",)
    accepts_zero = True
    _optional = ("location",)

    def log_density(self, x: Array, shape: Array, scale: Array, location: Any = 0.0) -> Array:
        hazard, alive = _cumulative_hazard(x - location, shape, scale)
        return jnp.where(alive & (x >= location), -jnp.log(scale) - (1 + shape) * hazard, -jnp.inf)

    def log_survival(self, x: Array, shape: Array, scale: Array, location: Any = 0.0) -> Array:
        hazard, alive = _cumulative_hazard(x - location, shape, scale)
        return jnp.where(alive, -hazard, -jnp.inf)

    def inverse_log_survival(
        self, level: Array, shape: Array, scale: Array, location: Any = 0.0
    ) -> Array:
        return location - scale * level * _expm1_ratio(-shape * level)

    def limited_mean(self, t: Array, shape: Array, scale: Array, location: Any = 0.0) -> Array:
        hazard, alive = _cumulative_hazard(t - location, shape, scale)
        whole = 1 / jnp.where(alive, 1, 1 - shape)
        excess = scale * jnp.where(alive, hazard * _expm1_ratio((shape - 1) * hazard), whole)
        return jnp.where(t < location, t, location + excess)

    def mean_residual_life(
        self, t: Array, shape: Array, scale: Array, location: Any = 0.0
    ) -> Array:
        start = jnp.where(t < location, location, t)
        scale_there = jnp.maximum(scale + shape * (start - location), 0)
        life = scale_there / jnp.where(shape < 1, 1 - shape, 1) + (start - t)
        return jnp.where(shape < 1, life, jnp.inf)

    def _support(
        self, shape: Array, scale: Array, location: Any = 0.0
    ) -> tuple[ArrayLike, ArrayLike]:
        end = location - scale / jnp.where(shape < 0, shape, -1)
        return location, jnp.where(shape < 0, end, jnp.inf)


def _cumulative_hazard(excess: Array, shape: Array, scale: Array) -> tuple[Array, Array]:
    """That of the generalised Pareto, and whether the excess is short of the largest value."""
    y = jnp.where(excess < 0, 0, excess) / scale
    alive = ~(shape * y <= -1)
    return y * _log1p_ratio(jnp.where(alive, shape * y, 0)), alive


def _log1p_ratio(t: Array) -> Array:
    near = jnp.abs(t) < _NEAR_ZERO
    far = jnp.where(near, 1, t)
    return jnp.where(near, polynomial(_LOG1P_RATIO, jnp.where(near, t, 0)), jnp.log1p(far) / far)


def _expm1_ratio(t: Array) -> Array:
    near = jnp.abs(t) < _NEAR_ZERO
    far = jnp.where(near, 1, t)
    return jnp.where(near, polynomial(_EXPM1_RATIO, jnp.where(near, t, 0)), jnp.expm1(far) / far)
