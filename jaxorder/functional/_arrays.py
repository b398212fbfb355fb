"""Shape checks, weights and ties, as all the pure functions treat them."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike, DTypeLike

from .._arrays import as_array

Tree = TypeVar("Tree")


def floats(*given: ArrayLike) -> list[Array]:
    """The arguments in their common float type; integers take JAX's default one."""
    arrays = [as_array(value) for value in given]
    with jax.numpy_dtype_promotion("standard"):
        dtype = jnp.result_type(*arrays, float)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"expected real numbers; got {dtype}")
    dtype = dtype if jnp.finfo(dtype).bits >= 32 else jnp.dtype(jnp.float32)
    return [jnp.asarray(array, dtype) for array in arrays]


def require_vector(name: str, sample: Array) -> None:
    if sample.ndim != 1 or sample.size == 0:
        raise ValueError(
            f"{name} must be a non-empty vector; got shape {sample.shape}. For many, use jax.vmap"
        )


def beside(name: str, given: ArrayLike | None, x: Array, dtype: DTypeLike) -> Array:
    """Return the argument `name` as a column of the shape of x, or ones if it is None."""
    array = jnp.ones(x.shape, dtype) if given is None else jnp.asarray(as_array(given), dtype)
    if array.shape != x.shape:
        raise ValueError(f"{name} must have the shape of x, {x.shape}; got {array.shape}")
    return array


def without_absent(weights: Array, columns: Tree) -> tuple[Array, Tree]:
    """The weights and the columns, with each row of weight 0 made a copy of the heaviest row.

    Such a row then widens no range and overflows nothing, and every derivative by it is 0.
    """
    absent, heaviest = weights == 0, jnp.argmax(weights)
    copies = jax.tree.map(lambda c: jnp.where(absent, lax.stop_gradient(c[heaviest]), c), columns)
    return jnp.where(absent, 0, weights), copies


@jax.custom_jvp
def share_ties(x: Array, weights: Array, event: Array) -> Array:
    """x itself, but tied values share their derivative.

    A sort would hand each of them a one-sided derivative, chosen by the order of the rows.
    """
    return x


@share_ties.defjvp
def _share_ties_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    x, weights, event = primals
    fixed, weights = lax.stop_gradient((x, weights))
    order = jnp.lexsort((event, fixed))
    starts = (fixed[order] != jnp.roll(fixed[order], 1)) | (
        event[order] != jnp.roll(event[order], 1)
    )
    tie = jnp.zeros_like(order).at[order].set(jnp.cumsum(starts.astype(order.dtype)))
    total = jax.ops.segment_sum(weights, tie, len(x) + 1)[tie]
    shares = weights / jnp.where(total > 0, total, 1)
    return share_ties(*primals), jax.ops.segment_sum(shares * tangents[0], tie, len(x) + 1)[tie]


def read_sample(
    x: ArrayLike, points: ArrayLike, weights: ArrayLike | None
) -> tuple[Array, Array, Array]:
    """Return the sample (n,), the points (any shape) and the weights (n,) in one float type."""
    (sample,) = floats(x)
    require_vector("x", sample)
    masses = beside("weights", weights, sample, sample.dtype)
    at = jnp.asarray(as_array(points), sample.dtype)
    return (sample, at, masses) if weights is None else _present(sample, at, masses)


@jax.jit
def _present(x: Array, points: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Neutralise the rows of weight 0. Weights that are negative or all 0 become NaN."""
    usable = jnp.all(weights >= 0) & jnp.any(weights > 0)
    # A caller may discard the NaN of an empty mask, so it must not reach the gradient.
    x, points = (jnp.where(usable, a, lax.stop_gradient(a)) for a in (x, points))
    weights, x = without_absent(jnp.where(usable, weights, jnp.nan), x)
    return x, points, weights


def sorted_shares(x: Array, weights: Array) -> tuple[Array, Array]:
    """The sorted values, and their cumulative shares of the weight from 0 to exactly 1."""
    order = jnp.lexsort((weights, x))
    shares = cumulative(weights[order])
    return share_ties(x, weights, jnp.ones(x.shape, bool))[order], shares / shares[-1]


def cumulative(terms: Array) -> Array:
    return jnp.cumulative_sum(terms, include_initial=True)


def unless_nan(value: Array, points: Array, *data: Array) -> Array:
    """Return `value`, or NaN if the point or any datum is NaN, which a sort would hide."""
    # A product, unlike a choice, makes the gradient NaN too.
    spoilt = jnp.where(jnp.isnan(jnp.stack(data)).any(), jnp.nan, 1)
    return jnp.where(jnp.isnan(points), jnp.nan, value) * spoilt
