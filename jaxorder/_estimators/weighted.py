"""Samples whose rows have any weights: each has the probability weight / total."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import AnyArray, namespace
from .._sweep.arrange import join
from .._sweep.sweep import Rows, Run, Sum
from .._sweep.table import Sorted
from ..orders import Quantiles
from .base import Estimator, Knots, Walk

# A resample has knots of its own. Its curves are exact at the data's knots, or at this many of
# them and at all those near the ends, and straight in between.
MOST_KNOTS, END_KNOTS = 4096, 128
# The knots of a frequency table are few and far apart, so more are put at these numbers of
# standard errors from each, where a resample's lie.
FEW_ROWS, NEAR_KNOTS = 128, (-3, -2, -1.5, -1, -0.5, -0.25, 0.25, 0.5, 1, 1.5, 2, 3)


@dataclass
class Weighted(Estimator):
    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, Knots | None]:
        if points is not None:
            shares = join(np.zeros((1, 1), points.dtype), points)
            return Knots(shares, shares), None
        shares = _own_knots(table)
        count, xp = shares.shape[1], namespace(shares)

        def of(shares: AnyArray) -> Knots:
            # A step is read at its middle, as rounding blurs its ends.
            middles = (shares + xp.concatenate([shares[:, :1], shares[:, :-1]], axis=1)) / 2
            return Knots(shares, middles if steps else shares)

        if count <= MOST_KNOTS + 2 * END_KNOTS:
            return of(shares), None
        inner = END_KNOTS + np.arange(MOST_KNOTS) * (count - 2 * END_KNOTS) // MOST_KNOTS
        return of(shares[:, np.r_[:END_KNOTS, inner, count - END_KNOTS : count]]), of(shares)

    def mass(self, run: Run) -> Array:
        count = self.draw.count(run, self.rows).astype(self.lanes.dtype)
        return count if self.rows.weight is None else count * run.at(self.rows.weight)

    def by_sample(self, run: Run, value: Array) -> list[Array]:
        in_y = self.draw.in_y(run, self.rows)
        return [jnp.where(in_y, 0, value), jnp.where(in_y, value, 0)]

    def over_rows(self, step: Callable[[Run], list]) -> list[Array]:
        return self.lanes.sweep(step, self.rows.n_rows, len(self.rows.in_y))

    @cached_property
    def totals(self) -> list[Array]:
        return self.over_rows(lambda run: [Sum(m) for m in self.by_sample(run, self.mass(run))])

    @property
    def defined(self) -> Array:
        return (self.totals[0] > 0) & (self.totals[1] > 0)

    def difference(self) -> tuple[Callable[[Run], Array], float]:
        of_x, of_y = (1 / _or_one(total) for total in self.totals)

        def mass(run: Run) -> Array:
            return self.mass(run) * jnp.where(self.draw.in_y(run, self.rows), -of_y, of_x)

        return mass, 1.0

    def samples(self, parts: tuple[Array, ...]) -> list[tuple[Array, Array]]:
        masses = self.over_rows(lambda run: [Rows(m) for m in self.by_sample(run, self.mass(run))])
        x, y = (mass / _or_one(total) for mass, total in zip(masses, self.totals, strict=True))
        if self.draw.sides is not None:
            return [(self.rows.value, x), (self.rows.value, y)]
        return [(parts[0], x[: len(parts[0])]), (parts[1], y[len(parts[0]) :])]

    def walk(self, knots: Array, *, with_means: bool) -> Walk:
        def step(run: Run) -> list[Rows]:
            masses = self.by_sample(run, self.mass(run))
            amounts = [mass * run.at(self.rows.value) for mass in masses]
            return [Rows(run.sum(term)) for term in masses + amounts]

        mass_x, mass_y, sum_x, sum_y = self.over_rows(step)
        totals = [running[self.rows.n_rows - 1][None] for running in (mass_x, mass_y, sum_x, sum_y)]
        self.totals = totals[:2]
        curves = [
            self._curves(knots[:, None], mass, amount, _or_one(total))
            for mass, amount, total in zip((mass_x, mass_y), (sum_x, sum_y), totals, strict=False)
        ]

        def at(run: Run, floors: list[Array], means: list[Array]) -> list[Quantiles]:
            return [
                Quantiles(run.at(knots), floor, mean, *(lambda c=c: run.at(c) for c in own))
                for floor, mean, own in zip(floors, means, curves, strict=True)
            ]

        return Walk([totals[2 + i] / _or_one(totals[i]) for i in (0, 1)], at)

    def _curves(self, shares: Array, mass: Array, amount: Array, total: Array) -> list[Array]:
        """The quantile, its integral and the total time on test, from the running sums.

        The compiler drops those that an order does not use.
        """
        values, weight = self.rows.value, self.rows.weight
        reached = shares * total
        # The margin keeps a knot in the row that it ends, however it was rounded.
        margin = 1 - 64 * float(jnp.finfo(total.dtype).eps)
        least = float(jnp.finfo(total.dtype).tiny)  # so that the share 0 finds a row with mass
        row = self._first_to_reach(mass, jnp.maximum(reached * margin, least))

        @cache
        def running(of_mass: bool, back: int) -> Array:
            found = _of_rows(mass if of_mass else amount, jnp.maximum(row - back, 0))
            return jnp.where(row >= back, found, 0)

        quantile, below, held = values[row], running(True, 1), running(False, 1)
        integral = held + (reached - below) * quantile
        # The first of a row's observations lifts the time on test, and its ties leave it level.
        last = jnp.where(below > 0, values[self._first_to_reach(mass, below)], quantile)
        ramp = jnp.minimum(running(True, 0) - below, 1 if weight is None else weight[row])
        into = reached - below
        climbed = jnp.where(into < ramp * (2 - margin), into / _or_one(ramp), jnp.sign(ramp))
        ttt = held + (total - below) * (last + (quantile - last) * climbed)
        return [quantile, integral / total, ttt / total]

    def _first_to_reach(self, running: Array, targets: Array) -> Array:
        """A binary search in each lane."""
        running, targets = lax.stop_gradient((running, targets))
        last = self.rows.n_rows - 1
        n_bits = 32 - lax.clz(last)

        def set_bit(i: Array, short: Array) -> Array:
            more = jnp.minimum(short + (jnp.int32(1) << (n_bits - 1 - i)), last)
            return jnp.where(_of_rows(running, more - 1) < targets, more, short)

        return lax.fori_loop(jnp.int32(0), n_bits, set_bit, jnp.zeros(targets.shape, jnp.int32))


def cumulative_shares(table: Sorted) -> list[AnyArray]:
    """For each sample, the share of its mass up to and with each row."""
    mass = table.rows.mass
    mass = namespace(table.rows.value).ones_like(table.rows.value) if mass is None else mass
    running = [half.cumsum(axis=1) for half in table.halves(mass)]
    return [sums / sums[:, -1:] for sums in running]


def _own_knots(table: Sorted) -> AnyArray:
    ends = cumulative_shares(table)
    knots, xp = [np.zeros((1, 1), ends[0].dtype), *ends], namespace(ends[0])
    if table.rows.count is not None:
        sizes = [size[:, None] for size in table.rows.sizes]
        knots += [join(knots[0], e[:, :-1]) + 1 / n for e, n in zip(ends, sizes, strict=True)]
        if table.rows.n_rows <= FEW_ROWS:
            errors = [np.sqrt(e * (1 - e) / n) for e, n in zip(ends, sizes, strict=True)]
            knots += [e + z * s for e, s in zip(ends, errors, strict=True) for z in NEAR_KNOTS]
        return np.sort(np.clip(join(*knots), 0, 1), axis=1)
    return xp.sort(join(*knots), axis=1)


def _of_rows(table: Array, row: Array) -> Array:
    return jnp.take_along_axis(
        table, row, axis=0, mode="promise_in_bounds", wrap_negative_indices=False
    )


def _or_one(total: Array) -> Array:
    return jnp.where(total > 0, total, 1)
