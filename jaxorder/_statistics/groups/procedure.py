"""One set of resamples for any number of groups.

Every design is the bootstrap of Rao and Wu (1988) on the groups joined end to end. Independent
groups are strata, as are a benchmark's tasks, and a row of paired groups is a cluster. Only
the cells of independent rows are drawn otherwise, each count on its own.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import AnyArray, join, take
from ..._data.sample import DataSets, Fields
from ..._resampling.lanes import Lanes
from ..._resampling.procedure import Prepared, Procedure
from ..._resampling.sweep import Rows
from ..table import Observations, sort_each
from ..two_sample.designs.cells import CellBootstrap, TwoPoints, relative_counts
from ..two_sample.designs.rows import Design
from ..two_sample.designs.survey import RaoWu, Strata
from .readings import Reading


class GroupTable(NamedTuple):
    """Arrays (data sets, groups, rows). Each group ascends, and is padded with weights of 0."""

    value: AnyArray
    weight: AnyArray
    unit: AnyArray
    points: AnyArray
    design_state: Strata | TwoPoints

    @property
    def n_units(self) -> int:
        """How many units the design draws, in one data set."""
        state = self.design_state
        return len(state.word if isinstance(state, TwoPoints) else state.factor)


class Observed(NamedTuple):
    statistic: Array


@dataclass(frozen=True, kw_only=True)
class Groups(Procedure):
    """Its statistic is the readings of the groups, end to end."""

    smallest_bucket = 0

    reading: Reading
    n_groups: int
    paired: bool
    # On cells, the rows have set the points, and the values are already as the reading places them.
    points: AnyArray = field(default=None, compare=False)
    draws_counts: bool = False  # The groups are frequency tables of cells.

    @property
    def n_points(self) -> int:
        return self.n_groups * self.reading.n_points

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 1, 4

    def placed(self, values: np.ndarray, origin: float) -> tuple[np.ndarray, np.ndarray]:
        return self.reading.place(values, origin) if self.points is None else (values, self.points)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        pooled = as_one_survey(samples, self.paired)
        state: Strata | TwoPoints
        if self.draws_counts:
            table, state = sort_each(pooled), relative_counts(pooled.fields[0].counts)
            table = table._replace(rows=table.rows._replace(unit=table.position))
        else:
            table, state = RaoWu().prepare(sort_each(pooled), pooled, n_resamples)
        values, points = self.placed(table.rows.value, samples.origin)
        # A stable sort by group keeps the values of each in ascending order.
        sizes = np.array(samples.sizes)[:, None]
        by_group = np.argsort(group_of_rows(samples)[table.position], axis=1, kind="stable")
        slots = np.arange(sizes.max())
        index = by_group[:, sizes.cumsum(axis=0) - sizes + np.minimum(slots, sizes - 1)]

        def grouped(array: np.ndarray) -> np.ndarray:
            return take(array, index.reshape(len(index), -1)).reshape(index.shape)

        weights = grouped(table.field(pooled, "weights")) * (slots < sizes)
        return Prepared(
            GroupTable(grouped(values), weights, grouped(table.rows.unit), points, state)
        )

    def observe(self, table: GroupTable, lanes: Lanes) -> Observed:
        return Observed(self._read(table, jnp.ones((table.n_units, 1), lanes.dtype)))

    def resample(self, table: GroupTable, observed: Observed, lanes: Lanes) -> Array:
        n_units = table.n_units
        design: Design = CellBootstrap() if self.draws_counts else RaoWu()
        unit = jnp.arange(n_units, dtype=jnp.int32)
        units = Observations(None, None, unit, None, None, None, jnp.int32(n_units), ())
        draw = design.draw(table.design_state, units, lanes)
        (counts,) = lanes.sweep(lambda run: [Rows(draw.count(run, units))], units.n_rows, n_units)
        return self._read(table, counts)

    def _read(self, table: GroupTable, counts: Array) -> Array:
        """Read every group, given the units' counts (units, lanes). A group left empty is NaN."""

        def read(group: tuple[Array, Array, Array]) -> Array:
            values, weights, unit = group
            return self.reading(values, weights, counts[unit], table.points)

        return lax.map(read, table[:3]).reshape(self.n_points, -1)


def group_of_rows(samples: DataSets) -> np.ndarray:
    return np.repeat(np.arange(len(samples.sizes)), samples.sizes)


def as_one_survey(samples: DataSets, paired: bool) -> DataSets:
    """Join the groups as one sample, whose strata, clusters and weights express their design."""
    values, k = join(*samples.values), len(samples.sizes)
    group = np.broadcast_to(group_of_rows(samples), values.shape)
    counts, weights, strata, clusters, tasks = (
        join(*(getattr(f, name) for f in samples.fields)) if samples.has(name) else None
        for name in ("counts", "weights", "strata", "clusters", "tasks")
    )
    if tasks is not None:
        cells = tasks * k + group
        weights = np.array([1 / np.bincount(cell)[cell] for cell in cells])
        if clusters is None:
            strata = tasks if paired else cells
    if clusters is None and paired:
        # Pairs are numbered by their values, so that the order of the rows changes nothing.
        ties = [key[:, : samples.sizes[0]] for key in (weights, strata) if key is not None]
        clusters = np.tile(np.argsort(np.lexsort([*ties, *samples.values], axis=1), axis=1), k)
    elif strata is None and (clusters is None or _are_apart(clusters, group)):
        strata, samples = group, samples._replace(units_by_stratum=None, centres_lone_units=False)
    weights = np.ones(values.shape) if weights is None else weights
    largest = np.maximum.reduceat(weights, np.cumsum([0, *samples.sizes[:-1]]), axis=1)
    strata = np.zeros(values.shape, int) if strata is None else strata
    weights = weights / take(largest, group)
    fields = Fields(counts=counts, weights=weights, strata=strata, clusters=clusters)
    return samples._replace(values=(values,), fields=(fields,), sorts=None)


def _are_apart(clusters: np.ndarray, group: np.ndarray) -> bool:
    """Whether each cluster lies within one group, in every data set."""
    home = np.zeros((len(clusters), clusters.max() + 1), int)
    np.put_along_axis(home, clusters, group, axis=1)
    return bool((take(home, clusters) == group).all())


def degrees_of_freedom(samples: DataSets, paired: bool) -> tuple[np.ndarray, float]:
    """Those of each group and of the whole design, as units less strata, for one data set.

    Unequal weights leave a group fewer, in the ratio of Kish's (1965) effective number of units.
    """
    fields = as_one_survey(samples, paired).fields[0]
    strata, weights = fields.strata[0], fields.weights[0]
    units = np.arange(len(strata)) if fields.clusters is None else fields.clusters[0]

    def of(rows: slice) -> float:
        totals = np.bincount(units[rows] - units[rows].min(), weights[rows])
        worth = totals.sum() ** 2 / (totals @ totals)
        n_strata = np.count_nonzero(np.bincount(strata[rows]))
        return max(worth * (1 - n_strata / np.count_nonzero(totals)), 1.0)

    ends = np.cumsum([0, *samples.sizes])
    whole = np.count_nonzero(np.bincount(units)) - np.count_nonzero(np.bincount(strata))
    return np.array([of(rows) for rows in map(slice, ends, ends[1:])]), float(max(int(whole), 1))
