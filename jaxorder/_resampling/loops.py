"""JAX's loops, for programs that may run inside `jax.shard_map`.

There, a loop's state must vary over the same mesh axes before and after a step. A state that
starts as zeros varies over none, so these loops first mark it as varying wherever a step does.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

State = TypeVar("State")


def _varying_axes(array: Array) -> frozenset[str]:
    return jax.typeof(array).manual_axis_type.varying


def varying_like(array: Array, other: Array) -> Array:
    """Mark `array` as varying over every mesh axis that `other` varies over."""
    missing = _varying_axes(other) - _varying_axes(array)
    return lax.pcast(array, tuple(missing), to="varying") if missing else array


def varying_as_after(step: Callable[[State], State], state: State) -> State:
    """Mark `state` as varying over the mesh axes that any number of steps make it vary over."""
    while jax.sharding.get_abstract_mesh().manual_axes:
        # The step's result is used for its type alone, so the compiler drops it.
        marked = jax.tree.map(varying_like, state, step(state))
        if all(a is b for a, b in zip(*map(jax.tree.leaves, (state, marked)), strict=True)):
            break
        state = marked
    return state


def while_loop(
    goes_on: Callable[[State], Array], step: Callable[[State], State], state: State
) -> State:
    return lax.while_loop(goes_on, step, varying_as_after(step, state))


def fori_loop(count: Array | int, body: Callable[[Array, State], State], state: State) -> State:
    """`lax.fori_loop` from 0 to `count`."""
    first = 0 if isinstance(count, int) else varying_like(jnp.int32(0), count)
    return lax.fori_loop(
        first, count, body, varying_as_after(lambda s: body(jnp.int32(first), s), state)
    )
