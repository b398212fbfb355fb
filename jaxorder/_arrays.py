"""Helpers for code that runs on NumPy arrays in the calls, and on JAX arrays in `functional`."""

from collections.abc import Sequence
from functools import cache
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

AnyArray = Any


def namespace(array: AnyArray) -> ModuleType:
    return jnp if isinstance(array, jax.Array) else np


def as_array(given: Any) -> AnyArray:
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
def resolution(dtype: Any) -> float:
    """The relative difference below which two statistics count as tied."""
    return float(jnp.finfo(dtype).eps) ** (2 / 3)


def next_power_of_two(at_least: int) -> int:
    """Sizes are rounded up to these, so that nearby ones share a compiled program."""
    return 1 << max(at_least - 1, 0).bit_length()


def previous_power_of_two(at_most: int) -> int:
    """The largest that does not pass `at_most`, or 1."""
    return next_power_of_two(at_most // 2 + 1)
