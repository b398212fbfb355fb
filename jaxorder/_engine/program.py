"""The one compiled program of a test: some blocks of resamples, for some data sets."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import AnyArray
from .._sweep import driver
from .._sweep.lanes import Lanes
from .._sweep.procedure import Findings, Procedure
from .._sweep.sweep import MARKS_LOOPS, Form
from . import workers
from .shapes import Shape


class Raw(NamedTuple):
    """Axis 0 of every array is the data set, and axis 1 of `null` is the resample."""

    statistic: AnyArray
    null: AnyArray
    findings: Findings


class Program(NamedTuple):
    """All that decides a program. It takes a span, and then the leaves of (table, seeds).

    A span is the first resample, the number of blocks and the number of data sets.
    """

    procedure: Procedure
    shape: Shape
    structure: Any
    leaves: tuple[tuple[tuple[int, ...], np.dtype], ...]

    @property
    def has_wide_types(self) -> bool:
        """A CPU draws random words faster with them, even for float32. An accelerator does not."""
        return self.shape.form is not Form.ARRAY or self.shape.dtype == np.float64

    def lower(self, device: Any) -> Any:
        sharding = jax.sharding.make_single_device_sharding(device)
        types = ((3,), np.int32), *self.leaves
        arguments = (jax.ShapeDtypeStruct(*each, sharding=sharding) for each in types)
        with jax.enable_x64(self.has_wide_types), jax.disable_jit(False):
            return jax.jit(self.run, out_shardings=sharding).lower(*arguments)

    def run(self, span: Array, *leaves: Array) -> Raw:
        shape, (first, n_blocks, n_data_sets) = self.shape, span

        @partial(jax.jit, inline=True)  # so that it is traced once
        def group(number: Array) -> Raw:
            if shape.together == 1:
                return jax.tree.map(lambda array: array[None], one(number))
            members = jnp.arange(shape.together, dtype=jnp.int32)
            return jax.vmap(one)(number * shape.together + members)

        def one(i: Array) -> Raw:
            table, seed = self.structure.unflatten(a[0] if len(a) == 1 else a[i] for a in leaves)
            lanes = Lanes.block(shape.form, seed, shape.dtype, first, shape.lanes)
            statistic, observed = driver.observe(self.procedure, table, lanes)
            lanes = replace(lanes, part=shape.part)
            null = driver.resample(self.procedure, table, observed, lanes, n_blocks, shape.blocks)
            return Raw(statistic, null, self.procedure.report(observed))

        def add_group(number: Array, found: Raw) -> Raw:
            place = partial(lax.dynamic_update_slice_in_dim, axis=0)
            start = number * shape.together
            return jax.tree.map(lambda old, new: place(old, new, start), found, group(number))

        if shape.data_sets == shape.together:
            return group(jnp.int32(0))
        types = group.eval_shape(jnp.int32(0))
        empty = jax.tree.map(lambda t: jnp.zeros((shape.data_sets, *t.shape[1:]), t.dtype), types)
        return lax.fori_loop(jnp.int32(0), -(-n_data_sets // shape.together), add_group, empty)


@lru_cache(maxsize=256)
def compile_for(program: Program, device: Any) -> Future[Callable[..., Raw]]:
    """Trace here and compile on another thread, so that several programs compile side by side."""
    options = _cpu_options(program.procedure) if device.platform == "cpu" else None
    with jax.transfer_guard("allow"):
        return workers.THREADS.submit(program.lower(device).compile, options)


def _cpu_options(procedure: Procedure) -> dict[str, Any]:
    options = {
        # The engine's threads already fill the cores; splitting operations only adds hand-overs.
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
        "xla_cpu_prefer_vector_width": 512,
    }
    if MARKS_LOOPS:
        # A marked loop cannot call the library that large reductions are otherwise handed to.
        options["xla_cpu_experimental_ynn_fusion_type"] = ""
        # This release still has its older code generator, which compiles a quarter sooner.
        options["xla_cpu_use_fusion_emitters"] = not procedure.favours_compiling
    return options
