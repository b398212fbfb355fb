"""What the transforms of a weighted sample share."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .._arrays import as_array
from ._arrays import beside, floats, require_vector, share_ties, without_absent


def read_sample(
    x: ArrayLike, points: ArrayLike, weights: ArrayLike | None
) -> tuple[Array, Array, Array]:
    (sample,) = floats(x)
    require_vector("x", sample)
    masses = beside("weights", weights, sample, sample.dtype)
    if weights is not None:
        masses, sample = _present(masses, sample)
    return sample, jnp.asarray(as_array(points), sample.dtype), masses


@jax.jit
def _present(weights: Array, x: Array) -> tuple[Array, ...]:
    usable = jnp.all(weights >= 0) & jnp.any(weights > 0)
    return without_absent(jnp.where(usable, weights, jnp.nan), x)


def sorted_shares(x: Array, weights: Array) -> tuple[Array, Array]:
    """The sorted values, and their cumulative shares of the weight from 0 to exactly 1."""
    order = jnp.lexsort((weights, x))
    shares = cumulative(weights[order])
    return share_ties(x, weights, jnp.ones(x.shape, bool))[order], shares / shares[-1]


def cumulative(terms: Array) -> Array:
    return jnp.cumulative_sum(terms, include_initial=True)


def unless_nan(value: Array, points: Array, *data: Array) -> Array:
    """A sort would hide a NaN at its far end."""
    return jnp.where(jnp.isnan(jnp.stack(data)).any() | jnp.isnan(points), jnp.nan, value)
