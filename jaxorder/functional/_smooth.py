"""A violation as a loss or a constraint."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from ._arrays import floats


def violation(
    excess: ArrayLike, *, norm: float = math.inf, temperature: ArrayLike | None = None
) -> Array:
    """The norm of the positive part of a difference of curves, which an order keeps at or below 0.

    Args:
        excess: The difference, at any points.
        norm: r >= 1 for the power mean over the points, or infinity for the maximum.
        temperature: In the units of `excess`. The maximum becomes a log-sum-exp, and the positive
            part a softplus.

    Returns:
        The norm. With a temperature it is smooth, has a gradient even where the order holds, and
        lies above the exact value by no more than temperature * log(1 + the number of points).

    Raises:
        ValueError: If `norm` is below 1, or `temperature` is not positive.

    Example:
        >>> violation([-1.0, 2.0]).item()
        2.0
        >>> round(violation([-1.0, 2.0], temperature=0.5).item(), 3)
        2.01
    """
    excess, norm = floats(excess)[0].ravel(), _options.norm(norm)
    if temperature is None:
        parts = jnp.where(excess <= 0, 0, excess)
    else:
        if isinstance(temperature, int | float):
            _options.positive("temperature", temperature)
        heat = jnp.asarray(temperature, excess.dtype)
        if norm == math.inf:
            return heat * jax.nn.softplus(jax.nn.logsumexp(excess / heat))
        parts = heat * jax.nn.softplus(excess / heat)
    if norm == math.inf:
        return parts.max()
    top = lax.stop_gradient(parts.max())
    relative = jnp.where(top == 0, 1, parts / jnp.where(top == 0, 1, top))
    return top * jnp.mean(relative**norm) ** (1 / norm)
