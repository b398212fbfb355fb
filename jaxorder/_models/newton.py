"""Newton's method for a few parameters, as an optax optimiser that runs under `vmap`."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from .._arrays import resolution

Loss = Callable[[Array], Array]

_MAX_STEPS = 100
_LONGEST_STEP = 3.0


class Minimum(NamedTuple):
    point: Array
    hessian: Array
    settled: Array  # the loss can fall no further, though perhaps only towards a limit at infinity
    attained: Array  # settled at a finite point


def minimise(loss: Loss, start: Array) -> Minimum:
    """Not differentiable: call it on constants, and differentiate the optimum implicitly."""
    tolerance = resolution(start.dtype)
    line_search = optax.scale_by_backtracking_linesearch(
        max_backtracking_steps=20, decrease_factor=0.4, atol=tolerance
    )

    def gradient_twice(point: Array) -> tuple[Array, tuple[Array, Array]]:
        value, gradient = jax.value_and_grad(loss)(point)
        return gradient, (value, gradient)

    def advance(state: tuple[Minimum, Array, Array]) -> tuple[Minimum, Array, Array]:
        point = state[1]
        hessian, (value, gradient) = jax.jacfwd(gradient_twice, has_aux=True)(point)
        inverse, convex = definite_inverse(hessian)
        step = inverse @ gradient
        settled = convex & (step @ gradient < tolerance) & jnp.isfinite(value)
        # On the way to a limit the gains vanish, but the steps stay long.
        found = Minimum(point, hessian, settled, settled & (jnp.max(jnp.abs(step)) < 0.1))
        optimiser = optax.chain(
            optax.stateless(lambda gradient, _: -inverse @ gradient),
            optax.clip_by_global_norm(_LONGEST_STEP),
            line_search,
        )
        # A fresh state each time, so that every line search tries the full step first.
        update, _ = optimiser.update(
            gradient, optimiser.init(point), point, value=value, grad=gradient, value_fn=loss
        )
        # One step past the tolerance squares the error, which the implicit derivative inherits.
        done = settled & (state[0].settled | (step @ gradient < tolerance**1.5))
        goes_on = ~done & jnp.any(jnp.abs(update) > 0)
        return (
            found,
            optax.apply_updates(point, update),
            jnp.where(goes_on, state[2] + 1, _MAX_STEPS),
        )

    no = jnp.zeros((), bool)
    nothing = Minimum(start, jnp.eye(len(start), dtype=start.dtype), no, no)
    return lax.while_loop(
        lambda state: state[2] < _MAX_STEPS,
        advance,
        (nothing, start, jnp.int32(0)),
    )[0]


def definite_inverse(matrix: Array) -> tuple[Array, Array]:
    """The inverse of a symmetric matrix, and whether it is positive definite.

    If it is not, the signs of its negative pivots are turned, so that the result still points
    downhill. Written out because the matrices are tiny, and a LAPACK call for each costs more.
    """
    size = len(matrix)
    rows = list(jnp.concatenate([matrix, jnp.eye(size, dtype=matrix.dtype)], axis=1))
    inverse, definite = jnp.zeros_like(matrix), jnp.ones((), bool)
    for i in range(size):
        floor = jnp.finfo(matrix.dtype).eps * jnp.abs(matrix[i, i]) + jnp.finfo(matrix.dtype).tiny
        pivot = jnp.where(jnp.abs(rows[i][i]) > floor, rows[i][i], floor)
        definite &= pivot > 0
        inverse += jnp.outer(rows[i][size:], rows[i][size:]) / jnp.abs(pivot)
        rows[i + 1 :] = [row - rows[i] * (row[i] / pivot) for row in rows[i + 1 :]]
    return inverse, definite
