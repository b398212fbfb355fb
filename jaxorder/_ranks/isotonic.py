"""Fits of curves to an umbrella order: steps 1 to 3 of Zhang (2026), for all peaks at once.

The paper's max-min equals the min-max here, which makes each fit a running minimum of running
maxima of the means over runs of groups. So k^2 operations serve all k peaks.
"""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate

import jax.numpy as jnp
from jax import Array, lax


def fits_written_out(curves: list[Array], sizes: list[Array]) -> list[list[Array]]:
    """The fits as [peak][group], one operation at a time: fast to run, slow to compile."""
    k = len(curves)
    mean = {}
    for r in range(k):
        mean[r, r], total, weight = curves[r], curves[r] * sizes[r], sizes[r]
        for s in range(r + 1, k):
            total, weight = total + curves[s] * sizes[s], weight + sizes[s]
            mean[r, s] = total * (1 / weight)
    # The best mean over the groups r to s, when the run may reach further left, or further right.
    left, right = dict(mean), dict(mean)
    for r, s in sorted(mean):
        if r > 0:
            left[r, s] = _larger(left[r - 1, s], mean[r, s])
    for r, s in sorted(mean, reverse=True):
        if s < k - 1:
            right[r, s] = _larger(right[r, s + 1], mean[r, s])
    by_group = []
    for i in range(k):
        _, *rising = accumulate((left[i, s] for s in range(i, k)), _smaller)
        _, *falling = accumulate((right[r, i] for r in range(i, -1, -1)), _smaller)
        summit = reduce(_larger, (left[i, s] for s in range(i, k)))
        by_group.append([*falling[::-1], summit, *rising])
    return [list(fit) for fit in zip(*by_group, strict=True)]


def fits_stacked(curves: Array, sizes: Array) -> Array:
    """The same as one (peak, group, ...) array, in a program whose size does not grow with k."""
    k, trailing = len(sizes), (1,) * (curves.ndim - 1)
    row, column = (lax.broadcasted_iota(jnp.int32, (k, k, *trailing), axis) for axis in (0, 1))
    sizes = sizes.reshape(k, *trailing)
    totals, weights = _running(jnp.add, 0, curves * sizes), jnp.cumsum(sizes, axis=0)
    span = weights[None] - (weights - sizes)[:, None]
    mean = (totals[None] - (totals - curves * sizes)[:, None]) * (1 / jnp.where(span > 0, span, 1))
    mean = jnp.where(row <= column, mean, 0)
    left = _running(_larger, 0, mean).swapaxes(0, 1)
    right = _running(_larger, 0, mean.swapaxes(0, 1), reverse=True).swapaxes(0, 1)
    peak, group = row, column
    rising = _running(_smaller, 1, jnp.where(peak >= group, left, 1))
    falling = _running(_smaller, 1, jnp.where(peak <= group, right, 1), reverse=True)
    summit = jnp.max(jnp.where(peak >= group, left, 0), axis=0, keepdims=True)
    return jnp.where(group < peak, rising, jnp.where(group > peak, falling, summit))


def _running(combine: Callable, start: int, values: Array, reverse: bool = False) -> Array:
    def step(so_far: Array, value: Array) -> tuple[Array, Array]:
        return (combine(so_far, value),) * 2

    return lax.scan(step, jnp.full_like(values[0], start), values, reverse=reverse)[1]


# One instruction each on a CPU, where `maximum` and `minimum` take three to pass on a NaN.
def _larger(a: Array, b: Array) -> Array:
    return lax.select(a > b, a, b)


def _smaller(a: Array, b: Array) -> Array:
    return lax.select(a < b, a, b)
