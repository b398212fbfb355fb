"""The estimates of `describe`, for use in a loss or a constraint."""

from collections.abc import Sequence
from typing import cast

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..summaries._base import Summary, Superiority
from ..summaries._builtin import SummaryLike, as_summaries
from ._arrays import beside, evaluate, floats, share_ties, unless_nan
from ._meshes import on_any_mesh


@on_any_mesh
def describe(
    x: ArrayLike,
    y: ArrayLike | None = None,
    summaries: SummaryLike | Sequence[SummaryLike] = "mean",
    *,
    weights: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None = None,
) -> dict[str, Array]:
    """The summaries of x, or with y their differences, x less y. There are no intervals.

    Each is differentiable by the values and by the weights. Shares and superiority are step
    functions of the values, and a quantile is one of the weights, so those gradients are 0.

    Args:
        x: A sample, of shape (rows,).
        y: The other sample, if there is one.
        summaries: As in `jaxorder.describe`. A function must be written in JAX.
        weights: The weights of x; with y, a pair that has those of each sample, or None.

    Returns:
        A scalar by the name of each summary.

    Raises:
        ValueError: For an unknown summary, or for shapes that do not agree.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> tail = lambda x: describe(x, summaries="tail_mean(0.5)")["tail_mean(0.5)"]
        >>> jax.grad(tail)(jnp.array([4.0, 1.0, 3.0, 2.0])).tolist()
        [0.5, 0.0, 0.5, 0.0]
    """
    chosen = as_summaries(summaries)
    if any(summary.ends_at_horizon for summary in chosen):
        raise ValueError("restricted_mean needs its horizon here; write restricted_mean(t)")
    if y is None:
        found = evaluate(lambda x, _, w: _summarise(chosen, (x, w)), x, 0, cast(ArrayLike, weights))
        return {summary.name: value for summary, value in zip(chosen, found, strict=True)}
    if weights is not None and not (isinstance(weights, tuple | list) and len(weights) == 2):
        raise ValueError("with y, weights must be a pair: those of x and those of y")
    (of_x, of_y), (y,) = weights or (None, None), floats(y)

    def less_y(x: Array, _: Array, of_x: Array, y: Array, of_y: Array | None) -> list[Array]:
        return evaluate(lambda y, _, w, *x: _summarise(chosen, x, (y, w)), y, 0, of_y, x, of_x)

    of_y = None if of_y is None else beside("weights", of_y, y, y.dtype)
    found = evaluate(less_y, x, 0, of_x, y, of_y)
    return {summary.name: value for summary, value in zip(chosen, found, strict=True)}


def _summarise(summaries: Sequence[Summary], *given: tuple[Array, ...]) -> list[Array]:
    """Each summary of one sample, or its difference in two. A sample is (values, weights)."""
    first, *others = samples = [_ascending(*sample) for sample in given]
    found = []
    for summary in summaries:
        if isinstance(summary, Superiority) and others:
            value = summary.of_two(first, others[0])
        else:
            value = summary(*first) - (summary(*others[0]) if others else 0)
        for sample in samples:
            value = unless_nan(value, value, *sample)
        found.append(value)
    return found


def _ascending(values: Array, masses: Array) -> tuple[Array, Array]:
    order = jnp.lexsort((masses, values))
    return share_ties(values, masses, jnp.ones(values.shape, bool))[order], masses[order]
