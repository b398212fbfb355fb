"""The compiled program of a test, which runs some blocks of resamples for some data sets.

Its `Shape` holds enough work to fill the device, within the device's memory and a short wait.
"""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import AnyArray, next_power_of_two, previous_power_of_two
from . import workers
from .lanes import STRIDE_SLACK, Lanes
from .procedure import Findings, Procedure, observe, resample
from .sweep import MARKS_LOOPS, Form

_MAX_INDEX = 2**31 - 1

_CPU_BLOCK_BYTES = 2**28  # for each of two threads; more threads share twice this
_CPU_LANES = 64  # XLA unrolls narrower loops instead of vectorising them
_CPU_FEW_LANES = 16
_LAST_CACHE_BYTES = 2**24  # past this, heavy rows gain more from the cache than from vectors
_HEAVY_ROW_BYTES = 8
_CPU_TASK_NANOSECONDS = 2**28  # short enough for Ctrl-C and the progress bar
_CPU_BLOCK_NANOSECONDS = 2**32  # a block cannot be interrupted, so a slower one is narrowed
_CPU_TASK_VALUES = 2**18  # statistics that a task returns
_CPU_RESAMPLES_ALONE = 2**14  # in a task of one data set
_CPU_RESAMPLES_IN_BATCH = 2**10  # of each data set, in a task of several
_CPU_DATA_SETS = 128

_ACCELERATOR_BYTES = 2**30  # unless the device says how much it has
_ACCELERATOR_SHARE = 4  # a block takes a quarter of that
_ACCELERATOR_LANE_STEP = 1024  # numbers of resamples within one step share a program
_ACCELERATOR_TASK_VALUES = 2**25
_ACCELERATOR_FEWEST_DATA_SETS = 16


class Shape(NamedTuple):
    """The static sizes that a program is compiled for. True sizes and counts reach it as data."""

    form: Form
    dtype: np.dtype
    lanes: int  # resamples in a block
    blocks: int  # the most blocks of one data set
    data_sets: int  # the most data sets
    together: int = 1  # data sets that run side by side
    part: int | None = None  # lanes to evaluate at once, if a block is drawn for more


class Demand(NamedTuple):
    """The size of a job."""

    procedure: Procedure
    dtype: np.dtype
    n_samples: int
    rows: int  # with their padding
    n_data_sets: int
    n_resamples: int
    batch: int | None  # the most resamples that a worker may hold, if the user has said

    def lanes_within_limits(self, lanes: int) -> int:
        """Adjust a block's width to the user's `batch`, and keep flat indices within int32."""
        if self.batch is not None:
            lanes = min(self.batch, next_power_of_two(self.n_resamples + 1))
        return max(min(lanes, _MAX_INDEX // (self.n_samples * self.rows + STRIDE_SLACK)), 1)

    def resamples_in(self, n_values: int) -> int:
        """Return how many resamples produce `n_values` numbers."""
        return n_values // max(self.procedure.n_points, 1)

    @property
    def lane_bytes(self) -> int:
        """The memory that one resample may take in the array form."""
        return self.rows * self.procedure.array_bytes(self.n_samples)

    def working_bytes(self, shape: Shape) -> int:
        """Return the memory planned for an accelerator's program, besides its input and output."""
        labels = shape.lanes * self.rows if shape.part else 0
        return shape.together * ((shape.part or shape.lanes) * self.lane_bytes + labels)


def for_cpu(form: Form, demand: Demand, n_threads: int) -> Shape:
    """Choose narrow blocks that stay in cache, and short tasks."""
    size, time = (demand.rows * cost for cost in demand.procedure.footprint(demand.n_samples))
    heavy = size >= demand.rows * _HEAVY_ROW_BYTES and size * _CPU_LANES > _LAST_CACHE_BYTES
    slow = time * _CPU_LANES > _CPU_BLOCK_NANOSECONDS
    room = _CPU_BLOCK_BYTES * min(n_threads, 2) // n_threads // max(size, demand.rows // 8, 1)
    # A block that keeps only a bit for each row stays in cache at twice the width.
    widest = _CPU_FEW_LANES if heavy or slow else _CPU_LANES if size else 2 * _CPU_LANES
    lanes = demand.lanes_within_limits(previous_power_of_two(min(room, widest)))

    in_task = min(_CPU_TASK_NANOSECONDS // time, demand.resamples_in(_CPU_TASK_VALUES))
    alone = demand.n_data_sets == 1
    each = min(in_task, _CPU_RESAMPLES_ALONE if alone else _CPU_RESAMPLES_IN_BATCH)
    blocks = previous_power_of_two(each // lanes)
    data_sets = 1 if alone else min(in_task // (blocks * lanes), _CPU_DATA_SETS)
    return Shape(form, demand.dtype, lanes, blocks, previous_power_of_two(data_sets))


def for_accelerator(demand: Demand, device: jax.Device) -> Shape:
    """Choose blocks as wide as memory allows, and as few tasks as possible."""
    procedure, rows = demand.procedure, demand.rows
    memory = (device.memory_stats() or {}).get("bytes_limit", 0) // _ACCELERATOR_SHARE
    memory = memory or _ACCELERATOR_BYTES
    room = max(memory // demand.lane_bytes, 1)
    wanted = _round_up(max(demand.n_resamples, 1), _ACCELERATOR_LANE_STEP)
    in_task = demand.resamples_in(_ACCELERATOR_TASK_VALUES)

    in_parts = procedure.draws_in_one_pass and demand.batch is None
    widest = min(memory // rows if in_parts else room, in_task)  # a group's label is one byte
    lanes = demand.lanes_within_limits(_evenly(wanted, widest))
    part = previous_power_of_two(room) if in_parts and lanes > room else None
    lanes = lanes if part is None else _round_up(lanes, min(part, lanes))
    blocks = max(min(-(-wanted // lanes), in_task // lanes), 1)
    if demand.n_data_sets == 1:
        return Shape(Form.ARRAY, demand.dtype, lanes, blocks, 1, 1, part)

    # A table's row takes about as much memory as that row in one lane.
    most = previous_power_of_two(min(in_task // (blocks * lanes), room))
    data_sets = min(most, max(next_power_of_two(demand.n_data_sets), _ACCELERATOR_FEWEST_DATA_SETS))
    together = min(previous_power_of_two((demand.batch or room) // lanes), data_sets)
    return Shape(Form.ARRAY, demand.dtype, lanes, blocks, data_sets, together, part)


def _round_up(count: int, step: int) -> int:
    return -(-count // step) * step


def _evenly(count: int, at_most: int) -> int:
    """Return the size of the fewest equal parts of `count` that do not exceed `at_most`."""
    n_parts = -(-count // max(at_most, 1))
    return -(-count // n_parts)


class Raw(NamedTuple):
    """The output of a program. Axis 0 is the data set, and axis 1 of `null` is the resample."""

    statistic: AnyArray
    null: AnyArray
    findings: Findings


class Program(NamedTuple):
    """The cache key of a compiled program, which takes a span and the leaves of (table, seeds).

    A span is three integers: the first resample, the number of blocks and the number of data sets.
    """

    procedure: Procedure
    shape: Shape
    structure: jax.tree_util.PyTreeDef
    leaves: tuple[tuple[tuple[int, ...], np.dtype], ...]  # the padded shape and type of each

    @property
    def has_wide_types(self) -> bool:
        """Whether to enable 64-bit types, with which a CPU draws random words faster."""
        return self.shape.form is not Form.ARRAY or self.shape.dtype == np.float64

    def lower(self, device: jax.Device) -> jax.stages.Lowered:
        sharding = jax.sharding.make_single_device_sharding(device)
        types = ((3,), np.int32), *self.leaves
        arguments = (jax.ShapeDtypeStruct(*each, sharding=sharding) for each in types)
        with jax.enable_x64(self.has_wide_types), jax.disable_jit(False), workers.outside_mesh():
            return jax.jit(self.run, out_shardings=sharding).lower(*arguments)

    def run(self, span: Array, *leaves: Array) -> Raw:
        shape, (first, n_blocks, n_data_sets) = self.shape, span

        @partial(jax.jit, inline=True)  # so that it is traced once
        def group(number: Array) -> Raw:
            if shape.together == 1:
                return jax.tree.map(lambda array: array[None], data_set(number))
            members = jnp.arange(shape.together, dtype=jnp.int32)
            return jax.vmap(data_set)(number * shape.together + members)

        def data_set(i: Array) -> Raw:
            table, seed = self.structure.unflatten(a[0] if len(a) == 1 else a[i] for a in leaves)
            lanes = Lanes.block(shape.form, seed, shape.dtype, first, shape.lanes)
            statistic, observed = observe(self.procedure, table, lanes)
            lanes = replace(lanes, part=shape.part)
            null = resample(self.procedure, table, observed, lanes, n_blocks, shape.blocks)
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
def compile_for(program: Program, device: jax.Device) -> Future[Callable[..., Raw]]:
    """Trace here and compile on another thread, so that several programs compile side by side."""
    options = _cpu_options(program.procedure) if device.platform == "cpu" else None
    with jax.transfer_guard("allow"):
        lowered = program.lower(device)
    logs = jax.config.jax_log_compiles  # type: ignore[attr-defined]

    def compile_lowered() -> Callable[..., Raw]:
        with jax.log_compiles(logs):  # The caller's setting holds for its own thread only.
            return lowered.compile(options)

    return workers.THREADS.submit(compile_lowered)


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
