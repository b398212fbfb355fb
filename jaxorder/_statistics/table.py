"""The sorted table of a test's observations, and one resample of it."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray, join, namespace, take
from .._data.sample import DataSets
from .._resampling.sweep import Run

# What happens to a lifetime at a row, in the order in which it happens at a tie.
ENTERS_FIRST, FAILS, IS_CENSORED, ENTERS = range(4)


class Observations(NamedTuple):
    """The rows of the samples. An array that is None is 1 in every row."""

    value: AnyArray
    in_y: AnyArray
    unit: AnyArray  # what a resample draws or leaves as a whole: the row, its pair or its cluster
    count: AnyArray  # how many observations the row stands for
    weight: AnyArray  # of each of them
    event: AnyArray  # FAILS, and so on
    n_rows: AnyArray
    sizes: tuple[AnyArray, ...]  # the numbers of observations

    def arranged(self, index: AnyArray) -> "Observations":
        arrays = [None if array is None else take(array, index) for array in self[:-2]]
        return Observations._make([*arrays, self.n_rows, self.sizes])

    def followed_by(self, more: "Observations") -> "Observations":
        pairs = zip(self[:-2], more[:-2], strict=True)
        arrays = [None if first is None else join(first, second) for first, second in pairs]
        return Observations._make([*arrays, self.n_rows + more.n_rows, self.sizes])

    @property
    def mass(self) -> AnyArray:
        """Count times weight, or None if all the rows weigh the same."""
        if self.count is None or self.weight is None:
            return self.weight if self.count is None else self.count
        return self.count * self.weight


class Sorted(NamedTuple):
    """Each sample sorted, and the samples joined end to end."""

    rows: Observations
    split: int  # the number of rows of the first sample
    position: AnyArray  # where each row stood in the samples, joined as they were given

    def halves(self, array: AnyArray) -> list[AnyArray]:
        return [array[:, : self.split], array[:, self.split :]][: len(self.rows.sizes)]

    def field(self, samples: DataSets, name: str) -> AnyArray:
        """A field of the samples, in the order of the rows."""
        if not samples.has(name):
            return None
        return take(join(*(getattr(fields, name) for fields in samples.fields)), self.position)


def sort_each(samples: DataSets, *, paired: bool = False) -> Sorted:
    """Units are numbered by what they hold, so that the order of the rows changes nothing."""
    xp, sizes = samples.xp, samples.sizes
    keys = [_sort_keys(samples, i) for i in range(len(sizes))]
    if paired:
        by_pair = xp.lexsort(keys[1] + keys[0], axis=1)
        units = [_order_by([take(key, by_pair) for key in own], xp) for own in keys]
        orders, unit = [take(by_pair, own) for own in units], join(*units)
    else:
        orders = [_order_by(own, xp) for own in keys]
        unit = np.arange(sum(sizes))[None, :]
    position = join(orders[0], *(order + sizes[0] for order in orders[1:]))
    in_y = np.arange(sum(sizes))[None, :] >= sizes[0]
    value = take(join(*samples.values), position)
    table = Sorted(
        Observations(value, in_y, unit, None, None, None, sum(sizes), sizes), sizes[0], position
    )
    if not samples.fields:
        return table
    weight, event = table.field(samples, "weights"), table.field(samples, "event")
    rows = table.rows._replace(
        count=table.field(samples, "counts"),
        event=None if event is None else xp.where(event, FAILS, IS_CENSORED),
        sizes=n_observations(samples),
    )
    return with_weights(table._replace(rows=rows), weight)


def with_weights(table: Sorted, weight: AnyArray) -> Sorted:
    """Each sample's weights get the mean 1, as their scale means nothing."""
    if weight is None:
        return table
    halves = [w / w.max(axis=1, keepdims=True) for w in table.halves(weight)]
    weight = join(*(w / w.mean(axis=1, keepdims=True) for w in halves))
    return table._replace(rows=table.rows._replace(weight=weight))


def n_observations(samples: DataSets) -> tuple[AnyArray, ...]:
    """Of each sample: a number, or one for each data set. A row of weight 0 is absent."""
    if samples.has("counts"):
        return tuple(fields.counts.sum(axis=1) for fields in samples.fields)
    if samples.has("weights") and samples.xp is not np:
        return tuple((f.weights > 0).sum(axis=1).astype(f.weights.dtype) for f in samples.fields)
    return samples.sizes


def pooled(rows: Observations, *, descending: bool = False) -> Observations:
    """All the rows in one order of their values."""
    xp = namespace(rows.value)
    order = _order_by([key for key in (rows.weight, rows.event, rows.value) if key is not None], xp)
    return rows.arranged(order[:, ::-1] if descending else order)


def _order_by(keys: list[AnyArray], xp: ModuleType) -> AnyArray:
    """The last key is the first to count."""
    return xp.argsort(keys[0], axis=1, stable=True) if len(keys) == 1 else xp.lexsort(keys, axis=1)


def _sort_keys(samples: DataSets, i: int) -> list[AnyArray]:
    own = samples.fields_of(i)
    censored = None if own.event is None else ~own.event
    ties = own.tasks, own.strata, own.clusters, own.counts, own.entry, own.weights, censored
    return [*(key for key in ties if key is not None), samples.values[i]]


# Given the sweep and a table's rows, a value for the current row in each lane.
ByRow = Callable[[Run, Observations], Array]


def _observed_count(run: Run, rows: Observations) -> Array:
    return jnp.ones(run.row.shape, jnp.uint8) if rows.count is None else run.at(rows.count)


@dataclass(frozen=True)
class Draw:
    """One resample in each lane: how often it holds each row, and in which sample.

    It is drawn by unit, so one draw serves every order, however that order arranges the rows.
    `Draw()` is the data as they were observed.
    """

    count: ByRow = _observed_count
    # True where a permutation puts the row in y. None leaves each row in its own sample.
    sides: ByRow | None = None
    # Where both samples draw from all the rows: the count in y, and `count` is that in x.
    count_in_y: ByRow | None = None

    def in_y(self, run: Run, rows: Observations) -> Array:
        return run.at(rows.in_y) if self.sides is None else self.sides(run, rows)
