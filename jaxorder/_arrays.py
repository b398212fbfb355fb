"""Helpers for code that runs on NumPy arrays in the calls, and on JAX arrays in `functional`."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

AnyArray = Any


def namespace(array: AnyArray) -> ModuleType:
    return jnp if isinstance(array, jax.Array) else np


def total(terms: Sequence[AnyArray]) -> AnyArray:
    return sum(terms[1:], terms[0])


def resolution(dtype: Any) -> float:
    """The relative difference below which two statistics count as tied."""
    return float(jnp.finfo(dtype).eps) ** (2 / 3)
