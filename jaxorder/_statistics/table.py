"""The sorted table of a test's observations, and one resample of it.

The samples x = (3, 1) and y = (2,) give the rows value = (1, 3, 2) and in_y = (0, 0, 1), with the
pooled order (0, 2, 1). A resample never moves a row: a bootstrap that draws 3 twice is the counts
(0, 2, 1). So the data are sorted once, and no resample is sorted at all.
"""

from collections.abc import Callable
from dataclasses import dataclass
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
    """The rows of the samples, as arrays (data sets, rows). A count or weight of None means 1."""

    value: AnyArray
    in_y: AnyArray
    unit: AnyArray  # what a resample draws or leaves as a whole: the row, its pair or its cluster
    count: AnyArray  # how many observations the row stands for
    weight: AnyArray  # the sampling weight of each of these observations
    event: AnyArray  # FAILS, IS_CENSORED, ENTERS or ENTERS_FIRST; None without censoring
    n_rows: AnyArray
    sizes: tuple[AnyArray, ...]  # the numbers of observations

    def arranged(self, index: AnyArray) -> "Observations":
        """Reorder or repeat the rows by `index`, of shape (data sets, rows)."""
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

    @property
    def merge_keys(self) -> list[AnyArray]:
        return [key for key in (self.weight, self.event, self.value) if key is not None]


def _order_by(keys: list[AnyArray]) -> AnyArray:
    """Stable sort order along the rows, with the last key as the primary one.

    NumPy's stable sort finds ascending runs, so it merges two sorted samples in linear time.
    """
    xp = namespace(keys[-1])
    return xp.argsort(keys[0], axis=1, stable=True) if len(keys) == 1 else xp.lexsort(keys, axis=1)


class Sorted(NamedTuple):
    """Each sample sorted, and the samples joined end to end."""

    rows: Observations
    split: int  # the number of rows of the first sample
    position: AnyArray  # where each row stood in the samples, joined as they were given
    merge: Callable[[list[AnyArray]], AnyArray] = _order_by  # `sort_each` gives it a cache

    @property
    def pooled_order(self) -> AnyArray:
        """The rows of both samples by ascending value. Shape (data sets, rows)."""
        return self.merge(self.rows.merge_keys)

    def pooled(self, *, descending: bool = False) -> Observations:
        return self.rows.arranged(self.pooled_order[:, :: -1 if descending else 1])

    def halves(self, array: AnyArray) -> list[AnyArray]:
        """Split an array (data sets, rows) into the rows of each sample."""
        return [array[:, : self.split], array[:, self.split :]][: len(self.rows.sizes)]

    def field(self, samples: DataSets, name: str) -> AnyArray:
        """A field of the samples, in the order of the rows."""
        if not samples.has(name):
            return None
        return take(join(*(getattr(fields, name) for fields in samples.fields)), self.position)


def sort_each(samples: DataSets, *, paired: bool = False) -> Sorted:
    """Tabulate the samples in ascending order. Only a call's first table has to sort them.

    Units are numbered by their sorted values, so the order of the user's rows changes nothing.
    """
    xp, sizes = samples.xp, samples.sizes
    if paired:
        keys = [_sort_keys(samples.pick((i,))) for i in (0, 1)]
        by_pair = samples.cached("pairs", lambda: xp.lexsort(keys[1] + keys[0], axis=1))
        unit = samples.cached(
            "units of pairs",
            lambda: join(*(_order_by([take(key, by_pair) for key in some]) for some in keys)),
        )
        orders = [take(by_pair, pairs) for pairs in (unit[:, : sizes[0]], unit[:, sizes[0] :])]
    else:
        orders = [_sort_order(samples.pick((i,))) for i in range(len(sizes))]
        unit = np.arange(sum(sizes))[None, :]
    position = join(orders[0], *(order + sizes[0] for order in orders[1:]))
    in_y = np.arange(sum(sizes))[None, :] >= sizes[0]
    value = take(join(*samples.values), position)
    table = Sorted(
        Observations(value, in_y, unit, None, None, None, sum(sizes), sizes), sizes[0], position
    )
    weight, event = table.field(samples, "weights"), table.field(samples, "event")
    rows = table.rows._replace(
        count=table.field(samples, "counts"),
        event=None if event is None else xp.where(event, FAILS, IS_CENSORED),
        sizes=n_observations(samples),
    )
    table = with_weights(table._replace(rows=rows), weight)

    def merge(keys: list[AnyArray]) -> AnyArray:
        # Rescaled or truncated values may tie where the data do not, so they are merged afresh.
        if list(map(id, keys)) != list(map(id, table.rows.merge_keys)):
            return _order_by(keys)
        return samples.cached(("pooled", paired), lambda: _order_by(keys))

    return table._replace(merge=merge)


def with_weights(table: Sorted, weight: AnyArray) -> Sorted:
    """Attach the weights, scaled to the mean 1 in each sample, as their scale means nothing."""
    if weight is None:
        return table
    halves = [w / w.max(axis=1, keepdims=True) for w in table.halves(weight)]
    return table._replace(rows=table.rows._replace(weight=join(*map(with_mean_one, halves))))


def with_mean_one(weights: AnyArray) -> AnyArray:
    """Scale weights (data sets, rows) to the mean 1. Rows that `functional` masks do not count."""
    present = (weights > 0).mean(axis=1, keepdims=True, dtype=weights.dtype)
    return weights / (weights.mean(axis=1, keepdims=True) / present)


def n_observations(samples: DataSets) -> tuple[AnyArray, ...]:
    """Each sample's size, as a number or an array (data sets,). Weights of 0 do not count."""
    if samples.has("counts"):
        return tuple(fields.counts.sum(axis=1) for fields in samples.fields)
    if samples.has("weights") and samples.xp is not np:
        return tuple((f.weights > 0).sum(axis=1).astype(f.weights.dtype) for f in samples.fields)
    return samples.sizes


def _sort_order(sample: DataSets) -> AnyArray:
    if sample.xp is np and sample.is_plain:  # Tied rows are alike, so the faster sort serves.
        return sample.cached("order", lambda: np.argsort(sample.values[0], axis=1))
    return sample.cached("order", lambda: _order_by(_sort_keys(sample)))


def _sort_keys(sample: DataSets) -> list[AnyArray]:
    """The keys of one sample for `_order_by`: the fields that break ties, and then the values."""
    f = sample.fields_of(0)
    censored = None if f.event is None else ~f.event
    # Rows of equal weight can differ in their covariates, if their sample is the target.
    log_odds = None if f.covariates is None else f.covariates.log_odds
    ties = log_odds, f.tasks, f.strata, f.clusters, f.counts, f.entry, f.weights, censored
    return [*(key for key in ties if key is not None), sample.values[0]]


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
