"""The estimates of `describe`, for use in a loss or a constraint."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..summaries._base import Superiority
from ..summaries._builtin import SummaryLike, as_summaries
from ._arrays import read_sample, share_ties, unless_nan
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
    if y is None:
        samples = [_ascending(x, weights)]
    elif weights is None or (isinstance(weights, tuple | list) and len(weights) == 2):
        samples = list(map(_ascending, (x, y), weights or (None, None)))
    else:
        raise ValueError("with y, weights must be a pair: those of x and those of y")
    found = {}
    for summary in as_summaries(summaries):
        if summary.ends_at_horizon:
            raise ValueError("restricted_mean needs its horizon here; write restricted_mean(t)")
        if isinstance(summary, Superiority) and y is not None:
            value = summary.of_two(samples[0], samples[1])
        else:
            value = summary(*samples[0]) - (0 if y is None else summary(*samples[1]))
        for sample in samples:
            value = unless_nan(value, value, *sample)
        found[summary.name] = value
    return found


def _ascending(x: ArrayLike, weights: object) -> tuple[Array, Array]:
    values, _, masses = read_sample(x, 0, weights)  # type: ignore[arg-type]
    order = jnp.lexsort((masses, values))
    return share_ties(values, masses, jnp.ones(values.shape, bool))[order], masses[order]
