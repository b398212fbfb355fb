"""Cutting a job into tasks of bounded memory and time, and running them on threads and devices."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import jax
import numpy as np

from .._sweep.driver import point_axes
from .._sweep.lanes import STRIDE_SLACK
from .._sweep.procedure import Procedure, Table
from .._sweep.sweep import Form
from .program import Shape, compile_for
from .progress import Advance
from .settings import Settings

_CPU_BLOCK_BYTES = 2**28
_CPU_LANES = 64  # XLA unrolls narrower loops instead of vectorising them
_LAST_CACHE_BYTES = 2**24  # past this, heavy rows gain more from the cache than from vectors
_ACCELERATOR_BLOCK_BYTES = 2**30
_ACCELERATOR_BYTES_PER_ROW = 64  # the array form keeps every running sum whole
_TASK_NANOSECONDS = 2**28  # short enough for Ctrl-C and the progress bar
_TASK_RESAMPLES = 2**14
_TASK_VALUES = 2**18
_THREAD_NANOSECONDS = 2**18  # less work than this does not repay waking a thread
_MAX_INDEX = 2**31 - 1

# Started on demand and then kept, since a new thread takes as long to get going as a small test.
_THREADS = ThreadPoolExecutor(max_workers=1024, thread_name_prefix="jaxorder")


class Task(NamedTuple):
    data_sets: range
    resamples: range


class Raw(NamedTuple):
    """Statistics free of units, with the axes (data sets,) and (data sets, resamples)."""

    statistic: np.ndarray
    null: np.ndarray
    findings: Table


def form_for(device: Any) -> Form:
    return Form.FUSED_LOOP if device.platform == "cpu" else Form.ARRAY


def execute(
    procedure: Procedure,
    table: Table,
    n_samples: int,
    seeds: np.ndarray,
    job: Task,
    settings: Settings,
    advance: Advance,
) -> Raw:
    workers = _workers()[: settings.batch]
    rows = max(leaf.shape[1] for leaf in jax.tree.leaves(table) if leaf.ndim > 1)
    shape = _shape(procedure, n_samples, rows, job, workers, settings)
    work = len(job.data_sets) * len(job.resamples) * rows * procedure.footprint(n_samples)[1]
    workers = workers[: 1 + work // _THREAD_NANOSECONDS]
    tasks = list(_cut(job, shape, len(workers)))
    null = np.empty((len(job.data_sets), len(job.resamples), *point_axes(procedure)))
    observed: dict[int, Table] = {}

    def arguments(task: Task) -> tuple:
        chosen = np.minimum(task.data_sets.start + np.arange(shape.data_sets), task.data_sets[-1])
        tables = jax.tree.map(lambda a: a if len(a) == 1 else a[chosen], (table, seeds))
        span = task.resamples.start, -(-len(task.resamples) // shape.lanes), len(task.data_sets)
        return *tables, np.array(span, np.int32)

    def perform(program: Callable, task: Task) -> None:
        output = program(*arguments(task))
        row = task.data_sets.start - job.data_sets.start
        column = task.resamples.start - job.resamples.start
        n, b = len(task.data_sets), len(task.resamples)
        null[row : row + n, column : column + b] = np.asarray(output.pop("null"))[:n, :b]
        if column == 0:
            observed[row] = jax.tree.map(lambda a: np.asarray(a)[:n], output)
        if b:
            advance(n * b)

    example = arguments(tasks[0])
    programs = [compile_for(procedure, shape, device, example) for device in workers[: len(tasks)]]
    _in_parallel(perform, programs, tasks)
    joined = concatenate([observed[row] for row in sorted(observed)])
    return Raw(joined["statistic"].astype(float), null, joined["findings"])


def concatenate(parts: list[Any]) -> Any:
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)


def _workers() -> list[Any]:
    """One device for each thread. A CPU device serves as many threads as it has cores."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        devices = jax.local_devices(backend=chosen)
    else:
        devices = [chosen]
    if devices[0].platform != "cpu":
        return devices
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return devices * max((cores or 1) // len(devices), 1)


def _shape(
    procedure: Procedure,
    n_samples: int,
    rows: int,
    job: Task,
    workers: list[Any],
    settings: Settings,
) -> Shape:
    form = form_for(workers[0])
    size, time = procedure.footprint(n_samples)
    if form is Form.ARRAY:
        room = _ACCELERATOR_BLOCK_BYTES // (
            rows * max(size, _ACCELERATOR_BYTES_PER_ROW) * n_samples
        )
        lanes = _power_of_two(min(room, 1024))
    else:
        room = _CPU_BLOCK_BYTES * min(len(workers), 2) // len(workers) // (rows * size)
        wide = size < 8 or rows * size * _CPU_LANES <= _LAST_CACHE_BYTES
        lanes = _power_of_two(min(room, _CPU_LANES if wide else _CPU_LANES // 4))
    if settings.batch is not None:
        room = settings.batch // len(workers)
        lanes = min(room, _power_of_two(2 * len(job.resamples)))
    lanes = max(min(lanes, _MAX_INDEX // (n_samples * rows + STRIDE_SLACK)), 1)

    most = min(_TASK_RESAMPLES, _TASK_VALUES // max(procedure.n_points, 1))
    blocks = _power_of_two(min(_TASK_NANOSECONDS // (rows * time), most) // lanes)
    if form is Form.ARRAY:
        blocks, data_sets = 16, _power_of_two(min(room // lanes, 256))
    else:
        data_sets = _power_of_two(min(_TASK_NANOSECONDS // (rows * time * 8192), 32))
    if len(job.data_sets) == 1:
        return Shape(form, settings.dtype, lanes, blocks, 1)
    return Shape(form, settings.dtype, lanes, min(blocks, -(-1024 // lanes)), data_sets)


def _power_of_two(at_most: int) -> int:
    return 1 << max(at_most.bit_length() - 1, 0)


def _cut(job: Task, shape: Shape, n_workers: int) -> Iterator[Task]:
    """Tasks of nearly equal size, in a number that keeps every worker busy to the end."""
    groups = range(0, len(job.data_sets), shape.data_sets)
    n_blocks = max(-(-len(job.resamples) // shape.lanes), 1)
    parts = -(-n_blocks // shape.blocks)
    if len(groups) < n_workers:
        parts = min(-(-parts // n_workers) * n_workers, n_blocks)
    for start in groups:
        for part in range(parts):
            first, last = (n_blocks * p // parts * shape.lanes for p in (part, part + 1))
            yield Task(job.data_sets[start : start + shape.data_sets], job.resamples[first:last])


def _in_parallel(
    perform: Callable[[Callable, Task], None], programs: list[Callable], tasks: list[Task]
) -> None:
    """The calling thread works too, so Ctrl-C takes effect as soon as one task ends."""
    waiting, errors = tasks[::-1], []

    def work(program: Callable) -> None:
        try:
            with jax.enable_x64(True):
                while True:
                    try:
                        task = waiting.pop()
                    except IndexError:
                        return
                    perform(program, task)
        except BaseException as error:
            waiting.clear()
            errors.append(error)

    helpers = [_THREADS.submit(work, program) for program in programs[1:]]
    work(programs[0])
    wait([helper for helper in helpers if not helper.cancel()])
    if errors:
        raise errors[0]
