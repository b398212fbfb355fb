"""Censored lifetimes that may enter late: the estimate of Kaplan and Meier (1958)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray
from .._samples.data_sets import DataSets
from .._sweep.arrange import join, or_one, take
from .._sweep.sweep import Run, Sum
from .._sweep.table import ENTERS, ENTERS_FIRST, FAILS, IS_CENSORED, Sorted
from .weighted import Weighted


def horizon(
    samples: DataSets, high: float, *, low: float = -math.inf, fewest_at_risk: int = 1
) -> AnyArray:
    """The time up to which each data set's curves are compared, less the origin.

    Unless `high` gives it, it is the last time at which each sample has `fewest_at_risk` at risk,
    or half of its most. A range that starts at or after that time runs to the end of follow-up.
    """
    n_data_sets = len(samples.values[0])
    if high < math.inf:
        return np.full(n_data_sets, high - samples.origin)
    last = np.min([times.max(axis=1) for times in samples.values], axis=0)
    if fewest_at_risk == 1:
        return last

    def last_with_enough(one: DataSets, i: int) -> float:
        times = one.values[i][0]
        at_risk = numbers_at_risk(one, i, times + one.origin)
        return times[at_risk >= min(fewest_at_risk, at_risk.max() / 2)].max()

    ends = np.array(
        [
            min(last_with_enough(one, i) for i in range(len(samples.values)))
            for one in map(samples.select, range(n_data_sets))
        ]
    )
    return np.where(ends + samples.origin > low, ends, last)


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
    def prepare(cls, table: Sorted, samples: DataSets, low: float, horizon: AnyArray) -> Sorted:
        """With entries, the curves are those of the survivors to `low`."""
        rows, end, entry = table.rows, horizon[:, None], table.field(samples, "entry")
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
        at_start = self.at_start

        def level(run: Run) -> Array:
            (x, y), _ = self.survival(run, at_start)
            return y - x if sign > 0 else x - y

        return level

    def survival(self, run: Run, at_start: list[Array]) -> tuple[list[Array], Array]:
        """Each sample's survival just after this row, and the row's term in Greenwood's sum."""
        mass, in_y = self.mass(run), self.draw.in_y(run, self.rows)
        x, y = (
            start - run.sum_before(leaving)
            for start, leaving in zip(at_start, self._leaving(run), strict=True)
        )
        at_risk = jnp.maximum(jnp.where(in_y, y, x), mass)
        fails = (run.at(self.rows.fate) == FAILS) & (mass > 0)
        hazard = jnp.where(fails, mass / jnp.where(fails, at_risk, 1), 0)
        survival = [(1 - h) * run.product_before(1 - h) for h in self.by_sample(run, hazard)]
        weight, survivors = (
            1 if self.rows.weight is None else run.at(self.rows.weight),
            at_risk - mass,
        )
        greenwood = jnp.where(survivors > 0, weight * hazard / or_one(survivors), 0)
        return survival, greenwood

    @cached_property
    def at_start(self) -> list[Array]:
        """Each sample's mass at risk before the first row. The same sweep finds `totals`."""

        def step(run: Run) -> list[Sum]:
            return [Sum(m) for m in self._leaving(run) + self.by_sample(run, self.mass(run))]

        x, y, *self.totals = self.over_rows(step)
        return [x, y]

    def _leaving(self, run: Run) -> list[Array]:
        fate = run.at(self.rows.fate)
        enters = (fate == ENTERS) | (fate == ENTERS_FIRST)
        return self.by_sample(run, jnp.where(enters, -self.mass(run), self.mass(run)))
