"""From prepared samples to statistics, null distributions and p-values, on either backend."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import numpy as np

from .. import _options
from .._samples.data_sets import DataSets
from .._sweep import driver
from .._sweep import procedure as rules
from .._sweep.procedure import Procedure, Schedule, Table
from ..reference._base import Reference
from ..reference._stream import Stream
from . import cluster, tasks
from .program import pad
from .progress import Advance
from .settings import Settings
from .tasks import Raw, Task


@dataclass(frozen=True)
class Outcome:
    """Axis 0 of every array is the data set. A statistic that is a vector adds a last axis."""

    statistic: np.ndarray
    null: np.ndarray  # infinite where a resample has no statistic; in a vector, NaN
    tolerance: np.ndarray
    findings: Table
    schedule: Schedule

    @property
    def pvalue(self) -> np.ndarray:
        extreme = rules.as_extreme(self.null, self.statistic[:, None], self.tolerance[:, None])
        return rules.pvalue(np.count_nonzero(extreme, axis=1), self.schedule)

    def select(self, i: int) -> "Outcome":
        arrays = self.statistic, self.null, self.tolerance, self.findings
        statistic, null, tolerance, findings = jax.tree.map(lambda a: a[i : i + 1], arrays)
        return Outcome(statistic, null, tolerance, findings, self.schedule)


def run(
    procedure: Procedure,
    reference: Callable[[int], Reference],
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
) -> Outcome:
    """Test each data set with its own uint64 seed. `reference(i)` is data set i in NumPy."""
    schedule = procedure.schedule(samples.sizes, settings.n_resamples)
    points = driver.point_axes(procedure)
    _require_room(len(seeds), schedule.n_resamples, procedure.n_points)
    with jax.enable_x64(True):
        with np.errstate(all="ignore"):
            prepared = rules.Prepared.of(procedure.prepare(samples, settings.n_resamples))
        scale = np.broadcast_to(prepared.scale, seeds.shape)
        tolerance = driver.tolerance(prepared._replace(scale=scale), settings.dtype)
        if np.any(np.isinf(scale) | (tolerance == 0)):
            raise ValueError("the statistic is out of float64's range; rescale the data")
        if settings.backend == "numpy":
            statistic, null, findings = _by_reference(reference, seeds, schedule, points, advance)
        else:
            table = pad(procedure, prepared.table, settings.dtype)
            statistic, null, findings = _by_jax(
                procedure, table, len(samples.values), seeds, schedule, settings, advance
            )
            statistic = (statistic.T * scale).T
            np.multiply(null.T, scale, out=null.T)
    statistic = driver.settled(procedure, statistic, tolerance, np.nan)
    null = driver.settled(procedure, null, tolerance[:, None], np.inf)
    return Outcome(statistic, null, tolerance, findings, schedule)


def _require_room(n_data_sets: int, n_resamples: int, n_points: int) -> None:
    if n_data_sets * n_resamples * max(n_points, 1) > _options.MAX_RESAMPLES:
        at = f" at {n_points:,} points" if n_points else ""
        raise ValueError(
            f"{n_data_sets:,} data sets with n_resamples={n_resamples:,}{at} make more than "
            f"the {_options.MAX_RESAMPLES:,} resamples that one call may hold"
        )


def _by_reference(
    reference: Callable[[int], Reference],
    seeds: np.ndarray,
    schedule: Schedule,
    points: tuple[int, ...],
    advance: Advance,
) -> Raw:
    null, parts = np.empty((len(seeds), schedule.n_resamples, *points)), []
    for i, seed in enumerate(seeds.tolist()):
        plain = reference(i)
        observed = plain.statistic, plain.findings()
        parts.append(jax.tree.map(lambda value: np.asarray(value)[None], observed))
        for b in range(schedule.n_resamples):
            null[i, b] = plain.resample(Stream(seed, b, *schedule))
            advance(1)
    statistic, findings = tasks.concatenate(parts)
    return Raw(statistic, null, findings)


def _by_jax(
    procedure: Procedure,
    table: Table,
    n_samples: int,
    seeds: np.ndarray,
    schedule: Schedule,
    settings: Settings,
    advance: Advance,
) -> Raw:
    halves = np.stack([seeds >> 32, seeds & 0xFFFFFFFF], axis=1).astype(np.uint32)
    job = Task(range(len(seeds)), range(schedule.n_resamples))
    if cluster.size() == 1:
        return tasks.execute(procedure, table, n_samples, halves, job, settings, advance)

    cluster.require_same([*jax.tree.leaves(table), halves, schedule, _portable(procedure)])
    by_data_set = len(seeds) >= cluster.size()
    if by_data_set:
        own = job._replace(data_sets=cluster.share(len(seeds)))
    else:
        own = job._replace(resamples=cluster.share(schedule.n_resamples))
    parts = cluster.gather(
        lambda: tasks.execute(procedure, table, n_samples, halves, own, settings, advance)
    )
    advance(len(seeds) * schedule.n_resamples - len(own.data_sets) * len(own.resamples))
    if by_data_set:
        return tasks.concatenate(parts)
    return parts[0]._replace(null=np.concatenate([part.null for part in parts], axis=1))


def _portable(procedure: Procedure) -> str:
    """The procedure's options, less the user's functions, whose names hold addresses."""
    plain = {k: v for k, v in vars(procedure).items() if isinstance(v, str | int | float)}
    return f"{type(procedure).__name__}{plain}"
