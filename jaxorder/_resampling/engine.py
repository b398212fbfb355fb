"""From prepared samples to statistics, null distributions and p-values, on either backend."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import jax
import numpy as np

from .. import _options
from .._data.sample import DataSets
from .._messages import keyword
from . import procedure as steps
from . import tasks, workers
from .procedure import Findings, Prepared, Procedure, Schedule
from .programs import Raw
from .settings import Settings
from .tasks import Advance, Batch, Task

_COMPARED_AT_ONCE = 2**18


@dataclass(frozen=True, kw_only=True)
class EarlyStopping(Settings):
    """Settings under which a data set stops at the resample that rules out rejection at `alpha`."""

    alpha: float


@dataclass(frozen=True)
class Outcome:
    """Statistics and null distributions. Axis 0 is the data set, and a vector adds a last axis."""

    statistic: np.ndarray
    null: np.ndarray  # infinite where a resample has no statistic; in a vector, NaN
    tolerance: np.ndarray
    findings: Findings
    schedule: Schedule
    n_skipped: np.ndarray | None = None  # the last resamples, after an early stop; infinite too

    @property
    def n_failed(self) -> np.ndarray:
        return self._count(lambda some: np.isinf(self.null[some]))

    @property
    def pvalue(self) -> np.ndarray:
        counts = self._count(self._extreme)
        if self.n_skipped is None:
            return steps.pvalue(counts, self.schedule)
        drawn = Schedule(self.schedule.n_resamples - self.n_skipped)
        return steps.pvalue(counts - self.n_skipped, drawn)

    def select(self, i: int) -> "Outcome":
        if len(self.null) == 1:
            return self
        one = slice(i, i + 1)
        findings = jax.tree.map(lambda array: array[one], self.findings)
        skipped = None if self.n_skipped is None else self.n_skipped[one]
        arrays = self.statistic[one], self.null[one], self.tolerance[one]
        return Outcome(*arrays, findings, self.schedule, skipped)

    def at_points(self, points: slice) -> "Outcome":
        """Return a slice of the entries of a vector statistic."""
        statistic, null = self.statistic[:, points], self.null[..., points]
        return Outcome(statistic, null, self.tolerance[:, points], self.findings, self.schedule)

    def at_point(self, point: int) -> "Outcome":
        """Return one entry of a vector statistic as the outcome of a test."""
        tolerance = self.tolerance[:, point]
        statistic = steps.settled_numbers(self.statistic[:, point].copy(), tolerance, np.nan)
        null = steps.settled_numbers(self.null[..., point].copy(), tolerance[:, None], np.inf)
        return Outcome(statistic, null, tolerance, self.findings, self.schedule)

    @classmethod
    def concatenate(cls, parts: list["Outcome"]) -> "Outcome":
        """Join the outcomes of successive data sets."""
        if len(parts) == 1:
            return parts[0]
        arrays = [(part.statistic, part.null, part.tolerance, part.findings) for part in parts]
        statistic, null, tolerance, findings = tasks.concatenate(arrays)
        skipped = tasks.concatenate([part.n_skipped for part in parts])
        return cls(statistic, null, tolerance, findings, parts[0].schedule, skipped)

    def _count(self, flags: Callable[[slice], np.ndarray]) -> np.ndarray:
        """Count each data set's flagged resamples, for a few data sets at once to bound memory."""
        step = max(_COMPARED_AT_ONCE // max(self.null.shape[1], 1), 1)
        few = (flags(slice(start, start + step)) for start in range(0, len(self.null), step))
        # Along an axis, NumPy counts far more slowly.
        return np.array([np.count_nonzero(row) for rows in few for row in rows])

    def _extreme(self, some: slice) -> np.ndarray:
        return steps.as_extreme(
            self.null[some], self.statistic[some, None], self.tolerance[some, None]
        )

    def _stopped(self, most_extreme: int) -> "Outcome":
        """Discard what came after the deciding resample, so that blocks leave no trace."""
        count = self.schedule.n_resamples
        extreme = np.flatnonzero(self._extreme(slice(None)))
        starts = np.arange(len(self.null)) * count
        deciding = np.searchsorted(extreme, starts) + most_extreme
        drawn = np.minimum(
            np.append(extreme, self.null.size).take(deciding, mode="clip") - starts + 1, count
        )
        np.putmask(self.null, np.arange(count) >= drawn[:, None], np.inf)
        return replace(self, n_skipped=count - drawn)


def start(
    procedure: Procedure,
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
    twin: Callable[[Schedule], Raw],
) -> Callable[[], Outcome]:
    """Prepare the data and start compiling. The function that is returned runs the resamples.

    Each data set has its own uint64 seed. `twin` does the same resampling in NumPy, if the settings
    ask for that backend.
    """
    if settings.backend == "jax":
        workers.require_own_threads()
    schedule = procedure.schedule(samples.sizes, settings.n_resamples)
    _require_room(len(seeds), schedule.n_resamples, procedure.n_points)
    # A family's or a user's functions may compute with JAX here.
    with jax.enable_x64(True), jax.transfer_guard("allow"), np.errstate(all="ignore"):
        prepared = procedure.prepare(samples, settings.n_resamples)
        shape = len(seeds), *steps.point_axes(procedure)
        scale, magnitude = (np.full(shape[::-1], np.transpose(a), float).T for a in prepared[1:])
        tolerance = steps.tolerance(Prepared(None, scale, magnitude), settings.dtype)
    if np.isinf(scale).any() or not tolerance.all():
        raise ValueError("the statistic is out of float64's range; rescale the data")
    halves = seeds.astype(">u8").view(">u4").astype(np.uint32).reshape(-1, 2)
    limit = _most_extreme(procedure, schedule, settings)
    batch = Batch(procedure, len(samples.values), prepared.table, halves, scale, tolerance, limit)
    if settings.backend == "jax":
        resample = _by_jax(batch, schedule, settings, advance)
    else:
        resample = partial(_by_twin, batch, twin, schedule)

    def finish() -> Outcome:
        statistic, null, findings = resample()
        outcome = Outcome(statistic, null, tolerance, findings, schedule)
        return outcome if limit is None else outcome._stopped(limit)

    return finish


def _most_extreme(procedure: Procedure, schedule: Schedule, settings: Settings) -> int | None:
    """Return the count of extreme resamples past which a data set stops, or None if none may.

    An exact enumeration never stops early, because its order is not random.
    """
    is_random = schedule.n_resamples > 0 and not schedule.exact
    if isinstance(settings, EarlyStopping) and is_random and not procedure.n_points:
        return max(steps.most_extreme(schedule, settings.alpha), 0)
    return None


def _require_room(n_data_sets: int, n_resamples: int, n_points: int) -> None:
    if n_data_sets * n_resamples * max(n_points, 1) > _options.MAX_RESAMPLES:
        at = f" at {n_points:,} points" if n_points else ""
        raise ValueError(
            f"{n_data_sets:,} data sets with "
            + keyword("n_resamples", n_resamples, text=f"{n_resamples:,}")
            + f"{at} make more than the {_options.MAX_RESAMPLES:,} resamples that one call may hold"
        )


def _by_twin(batch: Batch, twin: Callable[[Schedule], Raw], schedule: Schedule) -> Raw:
    procedure, (statistic, null, findings) = batch.procedure, twin(schedule)
    statistic = steps.settled(procedure, statistic, batch.tolerance, np.nan)
    null = steps.settled(procedure, null, batch.tolerance[:, None], np.inf)
    return Raw(statistic, null, findings)


def _by_jax(
    batch: Batch, schedule: Schedule, settings: Settings, advance: Advance
) -> Callable[[], Raw]:
    job = Task(np.arange(len(batch.seeds)), range(schedule.n_resamples))
    if workers.size() == 1:
        return tasks.start(batch, job, settings, advance)
    return partial(_across_processes, batch, job, schedule, settings, advance)


def _across_processes(
    batch: Batch, job: Task, schedule: Schedule, settings: Settings, advance: Advance
) -> Raw:
    """Split the job by data set, or by resample if there are few, and gather the results."""
    count = len(batch.seeds)
    options = _portable(batch.procedure), settings.dtype.name
    workers.require_same(
        [*jax.tree.leaves(batch.table), batch.scale, batch.seeds, schedule, *options]
    )
    by_data_set = count >= workers.size()
    if by_data_set:
        local = job._replace(data_sets=np.array(workers.share(count)))
    else:
        local = job._replace(resamples=workers.share(schedule.n_resamples))
        batch = batch._replace(most_extreme=None)
    parts = workers.gather(lambda: tasks.start(batch, local, settings, advance)())
    advance(count * schedule.n_resamples - len(local.data_sets) * len(local.resamples))
    if by_data_set:
        return tasks.concatenate(parts)
    return parts[0]._replace(null=np.concatenate([part.null for part in parts], axis=1))


def _portable(procedure: Procedure) -> str:
    """Describe a procedure without memory addresses, which differ between processes."""
    return re.sub(r"0x[0-9a-f]+", "", repr(procedure))
