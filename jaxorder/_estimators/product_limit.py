"""Censored lifetimes that may enter late: the estimate of Kaplan and Meier (1958)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray
from .._samples.data_sets import DataSets
from .._sweep.arrange import join, take
from .._sweep.sweep import Run, Sum
from .._sweep.table import ENTERS, ENTERS_FIRST, FAILS, IS_CENSORED, Sorted
from .weighted import Weighted


def horizon(samples: DataSets, high: float) -> AnyArray:
    """The time up to which each data set's curves are compared, less the origin."""
    if high < math.inf:
        return np.full(len(samples.values[0]), high - samples.origin)
    return np.min([times.max(axis=1) for times in samples.values], axis=0)


def entry_times(samples: DataSets) -> list[np.ndarray]:
    """Each sample's entries, (data sets, rows), such that a row is at risk on (entry, time].

    A failure at its own entry, such as a claim equal to its deductible, shows that the rows which
    enter at that time can fail at it. Their entries move to the number just below, as do those at
    0. The samples share this rule, since a permutation moves rows between them.
    """
    entries = [fields.entry for fields in samples.fields]
    pooled, times = np.hstack(entries), np.hstack(samples.values)
    fails_on_entry = np.hstack([fields.event for fields in samples.fields]) & (times == pooled)
    is_inclusive = pooled == 0
    for i in np.flatnonzero(fails_on_entry.any(axis=1)):
        is_inclusive[i] |= np.isin(pooled[i], pooled[i, fails_on_entry[i]])
    moved = np.where(is_inclusive, np.nextafter(pooled, -np.inf), pooled)
    return np.split(moved, np.cumsum(samples.sizes)[:-1], axis=1)


def numbers_at_risk(samples: DataSets, i: int, times: np.ndarray) -> np.ndarray:
    """In sample i of one data set."""
    own, values = samples.fields[i], samples.values[i][0] + samples.origin
    counts = np.ones(len(values), int) if own.counts is None else own.counts[0].astype(int)

    def from_on(keys: np.ndarray) -> np.ndarray:
        order = np.argsort(keys)
        return (
            counts.sum() - np.append(0, counts[order].cumsum())[np.searchsorted(keys[order], times)]
        )

    if own.entry is None:
        return from_on(values)
    return from_on(values) - from_on(entry_times(samples)[i][0])


@dataclass
class ProductLimit(Weighted):
    """The rows must be pooled in ascending order. An entry is a row of its own."""

    @classmethod
    def prepare(cls, table: Sorted, samples: DataSets, low: float, high: float) -> Sorted:
        """With entries, the curves are those of the survivors to `low`."""
        rows, end, entry = (
            table.rows,
            horizon(samples, high)[:, None],
            table.field(samples, "entry"),
        )
        unseen = rows.value > end
        if entry is not None:
            unseen |= rows.value <= low - samples.origin
        rows = rows._replace(fate=np.where(unseen, IS_CENSORED, rows.fate))
        if entry is not None:
            moved = take(join(*entry_times(samples)), table.position)
            fate = np.where(moved < entry, ENTERS_FIRST, ENTERS)
            rows = rows.followed_by(rows._replace(value=entry - samples.origin, fate=fate))
        return table._replace(rows=rows._replace(value=np.minimum(rows.value, end)))

    @classmethod
    def within_reach(cls, points: AnyArray, samples: DataSets, high: float) -> AnyArray:
        return np.minimum(points, horizon(samples, high)[:, None] + samples.origin)

    def level(self, sign: int) -> Callable[[Run], Array]:
        def leaving(run: Run) -> list[Array]:
            fate = run.at(self.rows.fate)
            enters = (fate == ENTERS) | (fate == ENTERS_FIRST)
            return self.by_sample(run, jnp.where(enters, -self.mass(run), self.mass(run)))

        def step(run: Run) -> list[Sum]:
            return [Sum(m) for m in leaving(run) + self.by_sample(run, self.mass(run))]

        at_start_x, at_start_y, *self.totals = self.over_rows(step)

        def level(run: Run) -> Array:
            mass, (left_x, left_y) = self.mass(run), map(run.sum_before, leaving(run))
            in_y = self.draw.in_y(run, self.rows)
            at_risk = jnp.maximum(jnp.where(in_y, at_start_y - left_y, at_start_x - left_x), mass)
            fails = (run.at(self.rows.fate) == FAILS) & (mass > 0)
            hazard = jnp.where(fails, mass / jnp.where(fails, at_risk, 1), 0)
            x, y = ((1 - h) * run.product_before(1 - h) for h in self.by_sample(run, hazard))
            return y - x if sign > 0 else x - y

        return level
