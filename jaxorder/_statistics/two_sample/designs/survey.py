"""Surveys and benchmarks: the bootstrap of Rao and Wu (1988), or a survey's own replicates."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri

from ...._arrays import AnyArray, join, namespace
from ...._data.sample import DataSets, Fields
from ...._resampling import splitmix
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.procedure import Schedule
from ...._resampling.sweep import Rows, Run
from ...table import IS_CENSORED, Draw, Observations, Sorted
from .rows import Design, by_unit


class Strata(NamedTuple):
    """The strata of the Rao-Wu bootstrap. Both units and draws are numbered by stratum."""

    n_draws: AnyArray
    degrees: AnyArray  # the degrees of freedom, or None without clusters
    first: AnyArray  # for each draw, the first unit of its stratum
    size: AnyArray  # for each draw, the number of units in its stratum
    factor: AnyArray  # for each unit, n / (n - 1), for the n units of its stratum


@dataclass(frozen=True, kw_only=True)
class RaoWu(Design):
    """Of the n units of a stratum, n - 1 are drawn. One draw serves both samples.

    The runs of one sample on one task are a stratum, unless clusters (seeds) link the tasks.
    """

    reweights = True

    clustered: bool = False

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Strata]:
        if samples.xp is not np:
            return _one_traced_stratum(table, samples)
        shape = table.position.shape
        stratum, clusters = strata_of(table, samples), table.field(samples, "clusters")
        stratum = np.zeros(shape, int) if stratum is None else stratum
        if samples.has("tasks") and self.clustered:
            stratum = table.field(samples, "strata")
        elif samples.has("tasks") and not self.paired:
            stratum = 2 * stratum + table.rows.in_y
        label = np.broadcast_to(table.rows.unit if clusters is None else clusters, shape)
        totals = samples.units_to_draw_from
        units, sizes = zip(
            *map(_number_units, label, stratum, [None] * len(label) if totals is None else totals),
            strict=True,
        )
        # A lone unit is drawn every time, so it adds no variance.
        drawn = [np.where(n > 1, n - 1, n) for n in sizes]
        strata = Strata(
            n_draws=np.array([d.sum() for d in drawn]),
            degrees=degrees_of_freedom(samples) if self.clustered else None,
            first=_padded([(n.cumsum() - n).repeat(d) for n, d in zip(sizes, drawn, strict=True)]),
            size=_padded([n.repeat(d) for n, d in zip(sizes, drawn, strict=True)]),
            factor=_padded([(n / np.maximum(n - 1, 1)).repeat(n) for n in sizes]),
        )
        return table._replace(rows=table.rows._replace(unit=np.array(units))), strata

    def draw(self, state: Strata, rows: Observations, lanes: Lanes) -> Draw:
        def column_of(draw: Array, word: Array) -> Array:
            first, size = (
                jnp.take(column, draw, mode="clip") for column in (state.first, state.size)
            )
            return first + splitmix.below(word, size)

        counts = lanes.count(column_of, state.n_draws, len(state.factor))

        def count(run: Run, rows: Observations) -> Array:
            unit = run.at(rows.unit)
            return counts.at(run, unit).astype(lanes.dtype) * run.lookup(
                state.factor[:, None], unit
            )

        return Draw(count)

    def widened(self, state: Strata, statistics: Array, lanes: Lanes) -> Array:
        if not self.clustered:
            return statistics
        return statistics * student_factors(lanes.index, state.degrees)


def _one_traced_stratum(table: Sorted, samples: DataSets) -> tuple[Sorted, Strata]:
    """Prepare traced clusters. Their number is not static, so there is room for one a row."""
    unit, size = cluster_units(table.field(samples, "clusters")), samples.units_by_stratum
    n_draws, dtype = jnp.maximum(size - 1, 1), table.rows.value.dtype
    factor = jnp.broadcast_to(size.astype(dtype) / n_draws.astype(dtype), unit.shape)
    strata = Strata(n_draws[0], degrees_of_freedom(samples), jnp.zeros_like(size), size, factor)
    return table._replace(rows=table.rows._replace(unit=unit)), strata


def n_labels(samples: DataSets, field: str) -> AnyArray:
    """How many clusters or strata hold a row of the samples. Shape (data sets,)."""
    if not samples.has(field):
        return np.ones(len(samples.values[0]), int)
    return n_distinct(join(*(getattr(fields, field) for fields in samples.fields)))


def n_distinct(labels: AnyArray) -> AnyArray:
    """Count the distinct labels of each data set, from (data sets, rows) to (data sets,)."""
    xp = namespace(labels)
    return 1 + xp.count_nonzero(xp.diff(xp.sort(labels, axis=1), axis=1), axis=1)


def degrees_of_freedom(samples: DataSets) -> AnyArray:
    """The clusters that hold rows less the strata that do, and at least 1. Shape (data sets,).

    The rest of a survey says nothing of the variance in a subpopulation. With replicate weights,
    they are the rank of these rows' replicates less 1, as in R's `survey` (Lumley 2004).
    """
    if samples.has("replicates"):
        products = sum(f.replicates.mT @ f.replicates for f in samples.fields)
        return np.maximum(np.linalg.matrix_rank(products, hermitian=True, rtol=1e-10) - 1, 1.0)
    degrees = n_labels(samples, "clusters") - n_labels(samples, "strata")
    return samples.xp.maximum(degrees, 1).astype(samples.values[0].dtype)


def student_factors(index: AnyArray, degrees: AnyArray) -> AnyArray:
    """Student-t factors sqrt(degrees / chi-square), which widen resamples if clusters are few.

    `index` holds the resamples' numbers. The quantiles of the chi-square are those of Wilson and
    Hilferty (1931), evenly spread.
    """
    xp = namespace(index)
    word = (index + 1).astype(np.uint32) * np.uint32(splitmix.GOLDEN >> 32)
    level = ((word >> 9).astype(degrees.dtype) + 0.5) / 2**23
    # SciPy has this function too, but loading it would add a tenth to the start of every command.
    z = np.vectorize(NormalDist().inv_cdf)(level) if xp is np else ndtri(level)
    variance = 2 / (9 * degrees)
    return xp.maximum(1 - variance + z * variance**0.5, 0.01) ** -1.5


@dataclass(frozen=True, kw_only=True)
class Replicates(Design):
    """Resample b is column b of the survey's replicate weights."""

    footprint = 8, 2
    reweights = True

    n_replicates: int

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(min(n_resamples, self.n_replicates))

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, np.ndarray]:
        counts = [
            f.replicates if f.weights is None else f.replicates / f.weights[..., None]
            for f in samples.fields
        ]
        counts = [c / c.mean(axis=(1, 2), keepdims=True) for c in counts]
        return table._replace(rows=table.rows._replace(unit=table.position)), join(*counts)

    def draw(self, state: Array, rows: Observations, lanes: Lanes) -> Draw:
        return by_unit(Counts(state[:, lanes.index[0] % self.n_replicates]))


class Deviations(NamedTuple):
    """The state of `ScaledReplicates`. Its rows are those of the sorted table."""

    factors: AnyArray  # (rows, replicates): sqrt(c) times each replicate's factor less 1
    weight: AnyArray  # (rows,)
    kind: AnyArray  # (rows,): 1 for a row of y, plus 2 for a censored time
    n_rows: AnyArray
    degrees: AnyArray


@dataclass(frozen=True, kw_only=True)
class ScaledReplicates(Design):
    """A resample adds the deviations of all the replicates to the weights, with random signs.

    Each replicate is first scaled to its sample's total weight. A mean over the rows then has
    exactly the survey's variance, c times the sum of its replicates' squared deviations.

    About one such weight in six is negative, which only a curve that is linear in the weights can
    take. Unless the design is `signed`, a negative weight is made 0, and taken off the next larger
    rows of its sample. So the distribution function becomes its running maximum. Failures and
    censored times are kept apart in this.
    """

    footprint = 16, 6
    reweights = True
    scatters = False

    censored: bool
    signed: bool = False

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, Deviations]:
        def deviations(fields: Fields) -> np.ndarray:
            shares = fields.replicates / fields.replicates.sum(axis=1, keepdims=True)
            weights = np.ones(shares.shape[:2]) if fields.weights is None else fields.weights
            factors = shares / (weights / weights.sum(axis=1, keepdims=True))[..., None]
            return np.sqrt(fields.replicate_scale or 1) * (factors - 1)

        rows, shape = table.rows, table.position.shape
        factors = join(*map(deviations, samples.fields))
        kind = rows.in_y + 2 * (rows.event == IS_CENSORED if self.censored else 0)
        state = Deviations(
            factors=factors[np.arange(shape[0])[:, None], table.position],
            weight=np.ones(shape) if rows.weight is None else rows.weight,
            kind=np.broadcast_to(kind, shape),
            n_rows=shape[1],
            degrees=degrees_of_freedom(samples),
        )
        return table._replace(rows=rows._replace(unit=np.arange(shape[1])[None])), state

    def draw(self, state: Deviations, rows: Observations, lanes: Lanes) -> Draw:
        replicate = jnp.arange(state.factors.shape[1], dtype=jnp.int32)[:, None]
        words = splitmix.output(splitmix.streams(lanes.seed, lanes.index), replicate)[0]
        signs = 2 * (words >> 31).astype(lanes.dtype) - 1
        counts = 1 + jnp.matmul(state.factors, signs, precision="highest")

        def without_negatives(run: Run) -> list[Rows]:
            weight, kind = run.at(state.weight), run.at(state.kind)
            mass, kept = run.at(counts) * weight, jnp.zeros((), lanes.dtype)
            for one in range(4 if self.censored else 2):
                highest = run.max(jnp.maximum(run.sum(jnp.where(kind == one, mass, 0)), 0))
                kept = jnp.where(kind == one, highest - run.previous(highest), kept)
            return [Rows(kept / weight)]

        if not self.signed:
            (counts,) = lanes.sweep(without_negatives, state.n_rows, len(counts))
        return by_unit(Counts(counts))

    def widened(self, state: Deviations, statistics: Array, lanes: Lanes) -> Array:
        return statistics * student_factors(lanes.index, state.degrees)


def strata_of(table: Sorted, samples: DataSets) -> AnyArray:
    return table.field(samples, "tasks" if samples.has("tasks") else "strata")


def cluster_units(clusters: AnyArray) -> AnyArray:
    """Renumber each data set's clusters from 0, with no gaps. Shape (data sets, rows)."""
    if namespace(clusters) is jnp:
        return jnp.unique(clusters[0], return_inverse=True, size=clusters.size)[1][None]
    return np.array([np.unique(labels, return_inverse=True)[1] for labels in clusters])


def share_clusters(samples: DataSets) -> AnyArray:
    """Whether a cluster has rows in both samples. Shape (data sets,)."""
    x, y = (fields.clusters for fields in samples.fields)
    return n_distinct(x) + n_distinct(y) > n_distinct(join(x, y))


def _number_units(
    label: np.ndarray, stratum: np.ndarray, totals: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Number the units by stratum. Return each row's unit, and each stratum's number of units.

    `totals` also counts the survey's units that have no row here, which come last in a stratum.
    """
    _, first_row, unit = np.unique(label, return_index=True, return_inverse=True)
    home = stratum[first_row]
    present = np.bincount(home, minlength=0 if totals is None else len(totals))
    sizes = present if totals is None else np.maximum(present, totals)
    absent = sizes - present
    rank = np.argsort(np.argsort(home, kind="stable"))
    return (rank + (absent.cumsum() - absent)[home])[unit], sizes


def _padded(rows: list[np.ndarray]) -> np.ndarray:
    """Stack vectors of unequal lengths, repeating the last entry of the shorter ones."""
    length = max(map(len, rows))
    return np.array([np.pad(row, (0, length - len(row)), "edge") for row in rows])
