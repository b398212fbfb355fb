"""Newton's method for a few parameters, as an optax optimiser that runs under `vmap`."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..._arrays import resolution
from ..._resampling.loops import varying_as_after, varying_like, while_loop

Loss = Callable[[Array], Array]

_MAX_TRIALS = 200
_LONGEST_STEP = 3.0
_BACKTRACK = 0.3
_SHORTEST_SHARE = 1e-8


class Minimum(NamedTuple):
    point: Array
    value: Array
    flatness: Array  # the diagonal of the inverse Hessian
    settled: Array  # the loss can fall no further, though perhaps only towards a limit at infinity
    attained: Array  # settled at a finite point


class _Search(NamedTuple):
    best: Minimum
    step: Array  # the Newton step from the best point
    gain: Array  # twice the fall in the loss that the step promises
    share: Array  # the fraction of the step to try next
    trials: Array
    done: Array


def minimise(loss: Loss, start: Array) -> Minimum:
    """Minimise `loss` from `start`, of shape (parameters,). The loop is not differentiable.

    One loop both steps and backtracks. A line search within it would compile the loss a second
    time, and under `vmap` would make every problem wait whenever one of them backtracks.
    """
    import optax  # Every result imports this module, but only a fit should pay for loading optax.

    tolerance, noise = resolution(start.dtype), float(jnp.finfo(start.dtype).eps) ** 0.5

    def advance(old: _Search) -> _Search:
        optimiser = optax.chain(optax.clip_by_global_norm(_LONGEST_STEP), optax.scale(-old.share))
        update, _ = optimiser.update(old.step, optimiser.init(start))
        point = optax.apply_updates(old.best.point, update)
        value, gradient, hessian = expansion(loss, point)
        inverse, convex = definite_inverse(hessian)
        step = jnp.sum(inverse * gradient[None], axis=1)
        gain, length = jnp.sum(step * gradient), jnp.max(jnp.abs(step))
        settled = gain < tolerance
        # On the way to a limit the gains vanish, but the steps stay long.
        attained = settled & convex & (length < 0.1)
        found = Minimum(point, value, jnp.diagonal(inverse), settled, attained)
        done = settled & (old.best.settled | (length < 0.01))
        new = _Search(found, step, gain, jnp.ones_like(gain), old.trials, done)

        share = old.share * _BACKTRACK
        hopeless = old.best.settled | (share < _SHORTEST_SHARE) | (old.trials == 0)
        # Close to the minimum rounding hides the fall in the loss, but not that in its gradient.
        closer = convex & (gain < old.gain / 2) & (value < old.best.value + noise)
        better = jnp.isfinite(value + gain) & ((value < old.best.value) | closer)
        retreat = old._replace(share=share, done=hopeless)
        kept = jax.tree.map(lambda a, b: lax.select(better, a, b), new, retreat)
        return kept._replace(trials=old.trials + 1)

    no, zeros = jnp.zeros((), bool), jnp.zeros_like(start)
    one, infinity = jnp.ones((), start.dtype), jnp.full((), jnp.inf, start.dtype)
    last = while_loop(
        lambda search: ~search.done & (search.trials < _MAX_TRIALS),
        advance,
        _Search(Minimum(start, infinity, zeros, no, no), zeros, infinity, one, jnp.int32(0), no),
    )
    # The step that is already known squares the error.
    return last.best._replace(point=last.best.point - jnp.where(last.best.attained, last.step, 0))


def expansion(loss: Loss, point: Array) -> tuple[Array, Array, Array]:
    """The value, the gradient and the Hessian, from one trace of the loss."""
    # Inside `shard_map`, a gradient at a point that all devices share would be summed over them.
    point = varying_as_after(lambda point: point + loss(point), point)
    directions = varying_like(jnp.eye(len(point), dtype=point.dtype), point)

    def along(direction: Array) -> tuple[Array, Array, Array]:
        (value, gradient), (_, row) = jax.jvp(jax.value_and_grad(loss), (point,), (direction,))
        return value, gradient, row

    return jax.vmap(along, out_axes=(None, None, 0))(directions)


def definite_inverse(matrix: Array) -> tuple[Array, Array]:
    """The inverse of a symmetric matrix, and whether it is positive definite.

    If it is not, the signs of its negative pivots are turned, so that the result still points
    downhill. Written out because the matrices are tiny, and a LAPACK call for each costs more.
    """
    size, limits = len(matrix), jnp.finfo(matrix.dtype)
    rows = list(jnp.concatenate([matrix, jnp.eye(size, dtype=matrix.dtype)], axis=1))
    inverse, definite = jnp.zeros_like(matrix), jnp.ones((), bool)
    for i in range(size):
        floor = limits.eps * jnp.abs(matrix[i, i]) + limits.tiny**0.5
        pivot = jnp.where(jnp.abs(rows[i][i]) > floor, rows[i][i], floor)
        definite &= rows[i][i] > floor
        inverse += jnp.outer(rows[i][size:], rows[i][size:]) / jnp.abs(pivot)
        rows[i + 1 :] = [row - rows[i] * (row[i] / pivot) for row in rows[i + 1 :]]
    return inverse, definite
