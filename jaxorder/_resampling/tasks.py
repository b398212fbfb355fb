"""Cutting a job into tasks of bounded memory and time, running them, and showing their progress."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from .._arrays import next_power_of_two
from . import programs, workers
from .procedure import Findings, Procedure, Table, as_extreme, cast, point_axes, settled
from .programs import Program, Raw, Shape, compile_for
from .settings import Settings
from .sweep import Form

_QUIET_SECONDS = 2.0
_LONG_SECONDS = 20.0
_REDRAW_SECONDS = 0.2
_BAR_WIDTH = 30
_THREAD_NANOSECONDS = 2**18  # less work than this does not repay waking a thread

T = TypeVar("T")
Advance = Callable[[int], None]  # is called with each number of newly finished resamples


class Progress:
    """A progress bar. If `wanted` is None, it shows only on long work in a terminal or notebook.

    Unless `wanted` is False, a long run for which `remedy` has advice says once how long it takes.
    """

    def __init__(
        self, total: int, wanted: bool | None, remedy: Callable[[], str | None] | None = None
    ) -> None:
        self._remedy = None if wanted is False else remedy
        self._first: tuple[float, float] | None = None  # the time and count of the first task
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._enabled = total > 0 and (watched if wanted is None else wanted)
        self._stays = bool(wanted)
        self._total, self._done, self._drawn = total, 0.0, 0
        self._started = time.monotonic()
        self._next_draw = self._started + (0 if wanted else _QUIET_SECONDS)
        self._lock = threading.Lock()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._enabled and self._stays:
            self._draw()
            sys.stderr.write("\n")
        elif self._drawn:
            sys.stderr.write("\r" + " " * self._drawn + "\r")

    def advance(self, amount: float) -> None:
        with self._lock:
            self._done += amount
            if self._remedy is not None:
                self._announce(self._remedy)
            if self._enabled and time.monotonic() >= self._next_draw:
                self._draw()

    def _announce(self, remedy: Callable[[], str | None]) -> None:
        """Time the work from the end of the first task, which includes compiling."""
        now = time.monotonic()
        since, done = self._first = self._first or (now, self._done)
        if now - since < _QUIET_SECONDS or self._done <= done:
            return
        self._remedy = None
        left = (now - since) * (self._total - self._done) / (self._done - done)
        if left > _LONG_SECONDS and sys.stderr is not None and (advice := remedy()):
            duration = f"{left:.0f} seconds" if left < 120 else f"{left / 60:,.0f} minutes"
            start = "\r" if self._drawn else ""
            sys.stderr.write(f"{start}This will take about {duration} more. {advice}\n")

    def _draw(self) -> None:
        now, share = time.monotonic(), min(self._done / self._total, 1)
        line = f"[{'#' * round(_BAR_WIDTH * share):{_BAR_WIDTH}}] {share:4.0%}"
        if 0 < share < 1:
            line += f"  {(now - self._started) * (1 - share) / share:.0f} s left"
        sys.stderr.write(f"\r{line:{self._drawn}}")
        sys.stderr.flush()
        self._drawn, self._next_draw = max(self._drawn, len(line)), now + _REDRAW_SECONDS


class Batch(NamedTuple):
    """Prepared data sets that are ready to run. Axis 0 of every array is the data set."""

    procedure: Procedure
    n_samples: int
    table: Table
    seeds: np.ndarray  # as pairs of uint32
    scale: np.ndarray  # this and the tolerance have the shape of the statistics
    tolerance: np.ndarray
    most_extreme: int | None  # a data set may stop once more resamples than this are extreme


class Task(NamedTuple):
    data_sets: np.ndarray  # positions in the batch, in ascending order
    resamples: range

    @property
    def size(self) -> tuple[int, int]:
        return len(self.data_sets), len(self.resamples)


def form_for(device: jax.Device) -> Form:
    return Form.FUSED_LOOP if device.platform == "cpu" else Form.ARRAY


def concatenate(parts: list[T]) -> T:
    """Join pytrees of arrays along the axis of data sets."""
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *a: np.concatenate(a), *parts)


def start(batch: Batch, job: Task, settings: Settings, advance: Advance) -> Callable[[], Raw]:
    """Start compiling. The function that is returned runs the job, in the data's units."""
    execution = _Execution(batch, job, settings, advance)

    def finish() -> Raw:
        if batch.most_extreme is None:
            execution.perform(job)
        else:
            execution.perform_until_decided(batch.most_extreme)
        return Raw(execution.statistic, execution.null, execution.findings())

    return finish


class _Execution:
    """One job's compiled program, its inputs, and the arrays that its tasks fill with results."""

    def __init__(self, batch: Batch, job: Task, settings: Settings, advance: Advance) -> None:
        self._batch, self._job, self._advance = batch, job, advance
        procedure, (n_data_sets, n_resamples) = batch.procedure, job.size
        leaves, structure = jax.tree.flatten((batch.table, batch.seeds))
        self._leaves = [cast(leaf, settings.dtype, np) for leaf in leaves]
        rows = max((leaf.shape[1] for leaf in self._leaves[:-1] if leaf.ndim > 1), default=1)

        devices = workers.devices()[: settings.batch]
        each = settings.batch and settings.batch // len(devices)
        sizes = batch.n_samples, _bucket(procedure, rows), n_data_sets, n_resamples, each
        demand, form = programs.Demand(procedure, settings.dtype, *sizes), form_for(devices[0])
        if form is Form.ARRAY:
            shape = programs.for_accelerator(demand, devices[0])
        else:
            shape = programs.for_cpu(form, demand, len(devices))
        work = n_data_sets * n_resamples * rows * procedure.footprint(batch.n_samples)[1]
        self._devices = devices[: 1 + work // _THREAD_NANOSECONDS]
        if form is Form.ARRAY:
            self._devices = list(dict.fromkeys(self._devices))

        types = tuple((_padded_shape(procedure, shape, a), a.dtype) for a in self._leaves[:-1])
        types += (((shape.data_sets, 2), batch.seeds.dtype),)
        self._program = Program(procedure, shape, structure, types)
        compile_for(self._program, self._devices[0])
        self._sent: dict[int, tuple[bytes, list]] = {}
        points = point_axes(procedure)
        self.statistic = np.empty((n_data_sets, *points))
        self.null = np.empty((n_data_sets, n_resamples, *points))
        self._findings: dict[int, Findings] = {}

    def findings(self) -> Findings:
        return concatenate([self._findings[row] for row in sorted(self._findings)])

    def perform(self, job: Task) -> None:
        tasks = list(_cut(job, self._program.shape, len(self._devices)))
        devices = self._devices[: len(tasks)]
        compiled = {device: compile_for(self._program, device) for device in dict.fromkeys(devices)}
        threads = [partial(self._perform, i, compiled[d].result()) for i, d in enumerate(devices)]
        workers.in_parallel(threads, tasks)

    def perform_until_decided(self, most_extreme: int) -> None:
        """Run in rounds, each for the data sets that can still reject (Besag and Clifford 1991)."""
        (data_sets, resamples), lanes = self._job, self._program.shape.lanes
        rows, n_extreme, done = np.arange(len(data_sets)), np.zeros(len(data_sets), int), 0
        while len(rows) and done < len(resamples):
            more = max(done // 2, most_extreme + 1 - done, 1)
            end = min(done + -(-more // lanes) * lanes, len(resamples))
            self.perform(Task(data_sets[rows], resamples[done:end]))
            tolerance = self._batch.tolerance[data_sets[rows], None]
            extreme = as_extreme(self.null[rows, done:end], self.statistic[rows, None], tolerance)
            n_extreme[rows] += np.count_nonzero(extreme, axis=1)
            decided = n_extreme[rows] > most_extreme
            self.null[rows[decided], end:] = np.inf
            self._advance(int(decided.sum()) * (len(resamples) - end))
            rows, done = rows[~decided], end

    def _perform(self, worker: int, compiled: Callable[..., Raw], task: Task) -> None:
        """Run one task on a worker's device, and record its results."""
        shape, (n, b) = self._program.shape, task.size
        span = np.array([task.resamples.start, -(-b // shape.lanes), n], np.int32)
        with jax.enable_x64(True), jax.disable_jit(False), workers.outside_mesh():
            leaves = self._leaves_for(worker, task.data_sets)
            if shape.form is Form.ARRAY:
                on_device = jax.device_put(span, self._devices[worker])
                found = jax.device_get(compiled(on_device, *leaves))
            else:
                # A CPU reads the host's arrays in place; `device_put` would double a small call.
                with jax.transfer_guard_host_to_device("allow"):
                    found = compiled(span, *leaves)
        self._record(task, found)
        if b:
            self._advance(n * b)

    def _leaves_for(self, worker: int, data_sets: np.ndarray) -> list[np.ndarray | jax.Array]:
        """Return the padded inputs for these data sets, on the worker's device.

        A worker reuses the inputs of its last task, and any array that all data sets share.
        """
        last, kept = self._sent.get(worker, (b"", [None] * len(self._leaves)))
        if last != data_sets.tobytes():
            for i, leaf in enumerate(self._leaves):
                if len(leaf) > 1 or kept[i] is None:
                    shape, _ = self._program.leaves[i]
                    kept[i] = _padded(leaf if len(leaf) == 1 else leaf[data_sets], shape)
                    if self._program.shape.form is Form.ARRAY:
                        kept[i] = jax.device_put(kept[i], self._devices[worker])
            self._sent[worker] = data_sets.tobytes(), kept
        return kept

    def _record(self, task: Task, found: Raw) -> None:
        """Strip the padding from a task's output, restore the units, and store it."""
        procedure, (n, b) = self._batch.procedure, task.size
        scale, tolerance = self._batch.scale[task.data_sets], self._batch.tolerance[task.data_sets]
        rows = task.data_sets - self._job.data_sets[0]
        column = task.resamples.start - self._job.resamples.start
        null = np.asarray(found.null)[:n, :b] * scale[:, None]
        self.null[rows, column : column + b] = settled(procedure, null, tolerance[:, None], np.inf)
        if column == 0:
            statistic = np.asarray(found.statistic)[:n] * scale
            self.statistic[rows] = settled(procedure, statistic, tolerance, np.nan)
            self._findings[rows[0]] = jax.tree.map(lambda a: np.array(a)[:n], found.findings)


def _bucket(procedure: Procedure, rows: int) -> int:
    """Return the padded number of rows: a power of two, so that nearby sizes share a program."""
    smallest = procedure.smallest_bucket
    return max(smallest, next_power_of_two(rows)) if smallest else rows


def _padded_shape(procedure: Procedure, shape: Shape, leaf: np.ndarray) -> tuple[int, ...]:
    data_sets = 1 if len(leaf) == 1 else shape.data_sets
    if leaf.ndim == 1:
        return (data_sets,)
    return data_sets, _bucket(procedure, leaf.shape[1]), *leaf.shape[2:]


def _padded(leaf: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Fill `shape` by repeating the last row, and the last data set."""
    if leaf.shape == shape:
        return leaf
    result, n = np.empty(shape, leaf.dtype), len(leaf)
    if leaf.ndim == 1:
        result[:n] = leaf
    else:
        result[:n, : leaf.shape[1]], result[:n, leaf.shape[1] :] = leaf, leaf[:, -1:]
    if n < len(result):
        result[n:] = result[n - 1]
    return result


def _cut(job: Task, shape: Shape, n_workers: int) -> Iterator[Task]:
    """Split a job into nearly equal tasks, in a number that keeps every worker busy to the end."""
    n_data_sets, n_blocks = len(job.data_sets), max(-(-len(job.resamples) // shape.lanes), 1)
    groups, parts = -(-n_data_sets // shape.data_sets), -(-n_blocks // shape.blocks)
    groups = min(-(-groups // n_workers) * n_workers, n_data_sets)
    if groups % n_workers:
        parts = min(-(-parts // n_workers) * n_workers, n_blocks)
    for start, end in pairwise(n_data_sets * group // groups for group in range(groups + 1)):
        for part in range(parts):
            first, last = (n_blocks * p // parts * shape.lanes for p in (part, part + 1))
            yield Task(job.data_sets[start:end], job.resamples[first:last])
