"""Array operations that run on NumPy arrays in the calls, and on JAX arrays in `functional`.

Unless a function says otherwise, arrays have the axes (data sets, rows) and it works along the
rows.
"""

from collections.abc import Sequence
from functools import cache
from types import ModuleType
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike

AnyArray = Any  # a NumPy or JAX array, whose two sets of type stubs do not mix


def namespace(array: AnyArray) -> ModuleType:
    return jnp if isinstance(array, jax.Array) else np


def as_array(given: object) -> AnyArray:
    """Like `jnp.asarray`, but NumPy and Python integers stay on the host, at their full width.

    Unless 64-bit types are enabled, JAX wraps such integers around at 2^31. The caller converts
    the result with `jnp.asarray(array, dtype)` once it has chosen a float type.
    """
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(given)):
        on_host = np.asanyarray(given)
        if on_host.dtype.kind in "iu" and not np.ma.isMaskedArray(on_host):
            return on_host
    return jnp.asarray(given)


def total(terms: Sequence[AnyArray]) -> AnyArray:
    return sum(terms[1:], terms[0])


@cache
def resolution(dtype: DTypeLike) -> float:
    """The relative difference below which two statistics count as tied."""
    return float(jnp.finfo(dtype).eps) ** (2 / 3)


def next_power_of_two(at_least: int) -> int:
    """Round a size up to a power of two, so that nearby sizes share a compiled program."""
    return 1 << max(at_least - 1, 0).bit_length()


def previous_power_of_two(at_most: int) -> int:
    """Return the largest power of two that does not exceed `at_most`, or 1."""
    return next_power_of_two(at_most // 2 + 1)


def pool(values: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Sort each data set stably. Return the sorted values and their original positions."""
    source = namespace(values).argsort(values, axis=1, stable=True)
    return take(values, source), source


def take(values: AnyArray, index: AnyArray) -> AnyArray:
    if len(values) == 1 and namespace(values) is np and namespace(index) is np:
        return values[0][index]  # a tenth of the time, on a small sample
    xp = namespace(index if namespace(values) is np else values)
    return xp.take_along_axis(xp.asarray(values), xp.asarray(index), axis=1)


def join(*parts: AnyArray) -> AnyArray:
    """Concatenate along the rows, broadcasting any part that has only one data set."""
    xp = jnp if any(namespace(part) is jnp for part in parts) else np
    count = max(map(len, parts))
    whole = [p if len(p) == count else xp.broadcast_to(p, (count, *p.shape[1:])) for p in parts]
    return xp.concatenate(whole, axis=1)


def search(ascending: AnyArray, values: AnyArray, side: Literal["left", "right"]) -> AnyArray:
    """`searchsorted` in each data set."""
    count = max(len(ascending), len(values))
    xp = jnp if jnp in (namespace(ascending), namespace(values)) else np
    if len(ascending) == 1:
        return xp.searchsorted(xp.asarray(ascending[0]), xp.asarray(values), side=side)
    values = xp.broadcast_to(values, (count, values.shape[1]))
    return xp.stack([xp.searchsorted(ascending[i], values[i], side=side) for i in range(count)])


def append(rows: AnyArray, last: AnyArray, count: int = 1) -> AnyArray:
    """Add `count` rows that hold `last`, one value for each data set or for all."""
    if namespace(rows) is np:  # a third of the time, on a small sample
        longer = np.empty((len(rows), rows.shape[1] + count), rows.dtype)
        longer[:, : rows.shape[1]], longer.T[rows.shape[1] :] = rows, np.ravel(last)
        return longer
    column = jnp.reshape(jnp.asarray(last, dtype=rows.dtype), (-1, 1))
    return jnp.concatenate([rows, jnp.broadcast_to(column, (len(rows), count))], axis=1)


def running_max(rows: AnyArray) -> AnyArray:
    return np.maximum.accumulate(rows, axis=1) if namespace(rows) is np else lax.cummax(rows, 1)


def or_one(unit: AnyArray) -> AnyArray:
    """Replace a scale of 0, which constant data have, by 1, so that it is safe to divide by."""
    return namespace(unit).where(unit > 0, unit, 1)


def root_size(sizes: tuple[AnyArray, ...]) -> AnyArray:
    """sqrt(n) for one sample, sqrt(mn / (m + n)) for two."""
    return sum(1 / size for size in sizes) ** -0.5
