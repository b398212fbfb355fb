"""Fitting a stack of data sets from the host, with few compiled programs."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any

import jax
import numpy as np
from jax import Array

from ..families import Family
from .lifetimes import Lifetimes
from .likelihood import Fitted, estimate

# The data sets of a block climb in step, so each waits for the slowest.
_ROWS_AT_ONCE = 2**16
_DATA_SETS_AT_ONCE = 32
_FEWEST_ROWS = 128
_MOST_HURRIED_ROWS = 1024


def estimate_each(
    family: Family,
    data: Lifetimes,
    clusters: np.ndarray | None,
    threshold: float | None,
    dtype: np.dtype,
) -> Iterator[Fitted]:
    """The arrays are NumPy's, with the axes (data sets, rows), and the fits are NumPy's too."""
    # Rows and data sets are padded, so that nearby sizes share one compiled program.
    n_sets, n = data.times.shape
    n_rows = max(_FEWEST_ROWS, 1 << (n - 1).bit_length())
    at_once = 1 if n_sets == 1 else max(min(_ROWS_AT_ONCE // n_rows, _DATA_SETS_AT_ONCE), 1)

    def in_blocks(array: np.ndarray) -> np.ndarray:
        kind = {"f": dtype, "b": np.dtype(bool)}.get(array.dtype.kind, np.dtype(np.int32))
        array = np.pad(array.astype(kind), [(0, 0), (0, n_rows - n)])
        return np.pad(array, [(0, -n_sets % at_once), (0, 0)], "edge").reshape(-1, at_once, n_rows)

    blocks = jax.tree.map(in_blocks, (data, clusters))
    with jax.enable_x64(dtype == np.float64):
        truncation = jax.device_put(None if threshold is None else dtype.type(threshold))
        program = _program(family, hurried=at_once * n_rows <= _MOST_HURRIED_ROWS)
        parts = [
            program(*jax.device_put(jax.tree.map(itemgetter(i), blocks)), truncation)
            for i in range(-(-n_sets // at_once))
        ]
        found = jax.tree.map(lambda *arrays: np.concatenate(arrays), *jax.device_get(parts))
    return (jax.tree.map(itemgetter(i), found) for i in range(n_sets))


def cpu_options(hurried: bool) -> dict[str, Any]:
    """For XLA. A hurried program compiles in a quarter of the time, and runs far more slowly."""
    options: dict[str, Any] = {"xla_backend_optimization_level": 0} if hurried else {}
    if jax.__version_info__ < (0, 11):
        # This release still has its older code generator, which is quicker on a long program.
        options["xla_cpu_use_fusion_emitters"] = False
        options["xla_cpu_experimental_ynn_fusion_type"] = ""
    return options


@lru_cache(maxsize=64)
def _program(family: Family, hurried: bool) -> Callable[..., Fitted]:
    options = cpu_options(hurried) if jax.default_backend() == "cpu" else None
    return jax.jit(partial(_block, family), compiler_options=options)


def _block(
    family: Family, data: Lifetimes, clusters: Array | None, truncation: Array | None
) -> Fitted:
    def one(data: Lifetimes, clusters: Array | None) -> Fitted:
        return estimate(family, data._replace(truncation=truncation), clusters)

    return jax.vmap(one)(data, clusters)
