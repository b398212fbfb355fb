"""Shape checks, weights and ties, as all the pure functions treat them."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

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
    `columns` is an array (n,), or a tuple of them.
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


def unless_empty(weights: list[Array], inputs: Tree) -> Tree:
    """Return `inputs`, but with no derivative if any of the samples' weights are all 0.

    A caller may discard the NaN that an empty mask gives, so it must not reach the gradient.
    """
    is_empty = jnp.array([jnp.all(each == 0) for each in weights]).any()
    return jax.tree.map(lambda a: jnp.where(is_empty, lax.stop_gradient(a), a), inputs)


def evaluate(
    transform: Callable[..., Tree],
    x: ArrayLike,
    points: ArrayLike,
    weights: ArrayLike | None,
    *columns: Array | None,
) -> Tree:
    """Read x (n,), the points (any shape) and the weights (n,), and apply `transform` to them.

    `columns` are further arrays for it, which are passed on as they are.
    """
    (sample,) = floats(x)
    require_vector("x", sample)
    masses = beside("weights", weights, sample, sample.dtype)
    at = jnp.asarray(as_array(points), sample.dtype)
    if weights is None:
        return transform(sample, at, masses, *columns)
    value = transform(*_present(sample, at, masses, *columns))
    return with_slopes_at_zero(value, transform, sample, at, masses, *columns)


@jax.jit
def _present(x: Array, points: Array, weights: Array, *columns: Array | None) -> tuple:
    """Neutralise the rows of weight 0. Weights that are negative or all 0 become NaN."""
    x, points, columns = unless_empty([weights], (x, points, columns))
    usable = jnp.all(weights >= 0) & jnp.any(weights > 0)
    weights, x = without_absent(jnp.where(usable, weights, jnp.nan), x)
    return x, points, weights, *columns


def with_slopes_at_zero(
    value: Tree, transform: Callable[..., Tree], x: Array, at: Any, weights: Array, *columns: Any
) -> Tree:
    """Give `value` its derivative in the weights that are 0, which says whether to raise them.

    `value` is transform(x, at, weights, *columns) without those rows. The derivative is 0 for a row
    that is not finite, and for all of them if one is so large that the transform overflows.
    """
    if not isinstance(weights, jax.core.Tracer):
        return value
    slopes = _zero_with_slopes(transform, weights, lax.stop_gradient((value, x, at, columns)))
    return jax.tree.map(jnp.add, value, slopes)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _zero_with_slopes(transform: Callable[..., Tree], weights: Array, fixed: tuple) -> Tree:
    return jax.tree.map(jnp.zeros_like, fixed[0])


@_zero_with_slopes.defjvp
def _zero_with_slopes_jvp(transform: Callable, primals: tuple, tangents: tuple) -> tuple:
    weights, (value, x, at, columns) = lax.stop_gradient(primals)
    is_finite, stand_in = jnp.isfinite(x), x[jnp.argmax(weights)]

    def with_rows(kept: Array) -> Callable:
        return lambda weights: transform(jnp.where(kept, x, stand_in), at, weights, *columns)

    probe, pull_back = jax.vjp(with_rows(is_finite), weights)
    (slopes,) = pull_back(jax.tree.map(jnp.ones_like, probe))
    may_rise = (weights == 0) & is_finite & jnp.isfinite(slopes).all()
    rises = jnp.where(may_rise, tangents[0], 0)
    change = jax.jvp(with_rows(may_rise | (weights > 0)), (weights,), (rises,))[1]
    return jax.tree.map(jnp.zeros_like, value), change


def sorted_shares(x: Array, weights: Array) -> tuple[Array, Array]:
    """The sorted values, and their cumulative shares of the weight from 0 to exactly 1."""
    order = jnp.lexsort((weights, x))
    shares = cumulative(weights[order])
    return share_ties(x, weights, jnp.ones(x.shape, bool))[order], shares / shares[-1]


def cumulative(terms: Array) -> Array:
    return jnp.cumulative_sum(terms, include_initial=True)


def unless_nan(value: Array, points: Array, *data: Array) -> Array:
    """Return `value`, or NaN if the point or any datum is NaN, which a sort would hide."""
    is_valid = ~jnp.isnan(jnp.stack(data)).any()
    # Through this sum the NaN reaches the derivative in rows that `value` does not read.
    of_every_row = jnp.where(is_valid, 0, jnp.stack(data)).sum()
    return nan_unless(is_valid, jnp.where(jnp.isnan(points), jnp.nan, value) + of_every_row)


def nan_unless(is_valid: Array, value: Array) -> Array:
    """Return `value`, or NaN. A product, unlike a choice, makes the gradient NaN too."""
    return value * jnp.where(is_valid, 1, jnp.nan)
