"""The one compiled program of a test: some blocks of resamples, for some data sets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._sweep import driver
from .._sweep.lanes import Lanes
from .._sweep.procedure import Procedure, Table, cast
from .._sweep.sweep import MARKS_LOOPS, Form


@dataclass(frozen=True)
class Shape:
    """What a program is compiled for. True sizes and counts reach it as data."""

    form: Form
    dtype: np.dtype
    lanes: int
    blocks: int
    data_sets: int


def pad(procedure: Procedure, table: Table, dtype: np.dtype) -> Table:
    """Cast a table, and lengthen its rows to a bucket so that nearby sizes share a program."""

    def padded(leaf: Any) -> np.ndarray:
        array = cast(leaf, dtype, np)
        if array.ndim == 1 or not procedure.smallest_bucket:
            return array
        length = array.shape[1]
        bucket = max(procedure.smallest_bucket, 1 << (length - 1).bit_length())
        result = np.empty((len(array), bucket, *array.shape[2:]), array.dtype)
        result[:, :length], result[:, length:] = array, array[:, -1:]
        return result

    return jax.tree.map(padded, table)


def compile_for(procedure: Procedure, shape: Shape, device: Any, arguments: tuple) -> Callable:
    leaves, structure = jax.tree.flatten(arguments)
    return _compile(procedure, shape, device, structure, tuple((a.shape, a.dtype) for a in leaves))


@lru_cache(maxsize=256)
def _compile(
    procedure: Procedure, shape: Shape, device: Any, structure: Any, types: tuple
) -> Callable:
    sharding = jax.sharding.make_single_device_sharding(device)
    arguments = structure.unflatten(jax.ShapeDtypeStruct(*t, sharding=sharding) for t in types)
    program = jax.jit(partial(_program, procedure, shape), out_shardings=sharding)
    return program.lower(*arguments).compile(
        _cpu_options(procedure) if device.platform == "cpu" else None
    )


def _cpu_options(procedure: Procedure) -> dict[str, Any]:
    options = {
        # The engine's threads already fill the cores; splitting operations only adds hand-overs.
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
        "xla_cpu_prefer_vector_width": 512,
    }
    if MARKS_LOOPS:
        # A marked loop cannot call the library that large reductions are otherwise handed to.
        options["xla_cpu_experimental_ynn_fusion_type"] = ""
        # This release still has its older code generator, which is quicker on a long program.
        options["xla_cpu_use_fusion_emitters"] = not procedure.slow_to_compile
    return options


def _program(procedure: Procedure, shape: Shape, tables: Table, seeds: Array, span: Array) -> Table:
    first, n_blocks, n_data_sets = span

    def one_data_set(i: Array) -> Table:
        table, seed = jax.tree.map(lambda a: a[0] if len(a) == 1 else a[i], (tables, seeds))
        lanes = Lanes.block(shape.form, seed, shape.dtype, first, shape.lanes)
        statistic, observed = driver.observe(procedure, table, lanes)
        wanted = jnp.where(i < n_data_sets, n_blocks, 0)
        null = driver.resample(procedure, table, observed, lanes, wanted, shape.blocks)
        return {"statistic": statistic, "null": null, "findings": procedure.report(observed)}

    indices = jnp.arange(shape.data_sets, dtype=jnp.int32)
    return (
        jax.vmap(one_data_set)(indices)
        if shape.form is Form.ARRAY
        else lax.map(one_data_set, indices)
    )
