"""Estimators, which turn the row counts of a resample into two distributions.

`Counted` is the fast path, for samples of a fixed size with whole counts: the counts (0, 2, 1) give
the probabilities (0, 2/3, 1/3). `Weighted` takes any weights, and divides by their total.
`ProductLimit` is the estimate of Kaplan and Meier (1958), for censored lifetimes that may enter
late.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import AnyArray, join, namespace, or_one, take
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.loops import fori_loop
from ..._resampling.sweep import Form, Output, Rows, Run, Sum
from ...orders import Quantiles
from ..table import ENTERS, ENTERS_FIRST, FAILS, IS_CENSORED, Draw, Observations, Sorted

# A resample has knots of its own. Its curves are exact at the data's knots, or at this many of
# them and at all those near the ends, and straight in between.
MOST_KNOTS, END_KNOTS = 4096, 128
# The knots of a frequency table are few and far apart, so more are put at these numbers of
# standard errors from each, where a resample's lie.
FEW_ROWS, NEAR_KNOTS = 128, (-3, -2, -1.5, -1, -0.5, -0.25, 0.25, 0.5, 1, 1.5, 2, 3)
# An integrated quantile function is smooth, but a heavy tail bends it sharply near an end.
_TAIL = 2.0 ** -np.arange(5.5, 24, 0.5)
CELL_SHARES = np.unique(np.concatenate([np.linspace(0, 1, 129), _TAIL, 1 - _TAIL]))


class Walk(NamedTuple):
    """Access to the samples' quantile curves, in one pass along the shares."""

    means: list[Array]
    # Given this row and the samples' floors and means, the samples at this row's share.
    at: Callable[[Run, list[Array], list[Array]], list[Quantiles]]


class Knots(NamedTuple):
    """The shares at which curves are evaluated, from 0 to 1, and what an estimator needs there."""

    shares: AnyArray
    state: Any


@dataclass
class Estimator(ABC):
    """The distributions of one draw. The class methods run before there is any, on all the data."""

    rows: Observations
    draw: Draw
    lanes: Lanes

    @classmethod
    def prepare(cls, table: Sorted, samples: DataSets, low: float, horizon: AnyArray) -> Sorted:
        """Adapt the table for curves that are wanted from `low` to each data set's `horizon`."""
        return table

    @classmethod
    def within_reach(cls, points: AnyArray, samples: DataSets, high: float) -> AnyArray:
        """Move points at which nothing can be estimated to the last at which something can."""
        return points

    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, Knots | None]:
        """Return the resamples' grid of shares, and a finer one if the data have more knots."""
        raise NotImplementedError

    @property
    def defined(self) -> Array | bool:
        """Whether the draw leaves something in every sample."""
        return True

    @abstractmethod
    def difference(self) -> tuple[Callable[[Run], Array], Array | float]:
        """Return two factors, whose product is a row's probability in x less that in y."""

    def level(self, sign: int) -> Callable[[Run], Array]:
        """Return `sign` times F - G at the current row, where the rows are pooled and ascend."""
        mass, factor = self.difference()
        factor = sign * factor
        return lambda run: run.sum(mass(run)) * factor

    def walk(self, knots: Any, *, with_means: bool) -> Walk:
        """Prepare to read each sample's quantile curves at the shares of `Knots.state`."""
        raise NotImplementedError

    def samples(self, parts: tuple[Array, ...]) -> list[tuple[Array, Array]]:
        """Each sample's sorted values and their probabilities, as (rows, lanes) or (rows,).

        `parts` are the observed samples. The rows must not be padded.
        """
        raise NotImplementedError


class ShareCells(NamedTuple):
    """The share 0, then the cells between the knots k/n of all the samples.

    A sorted resample is a list of places: those of x, one spare, and those of y.
    """

    end: AnyArray
    width: AnyArray
    place: tuple[AnyArray, ...]  # of each sample's quantile in the cell
    at_risk: tuple[AnyArray, ...]  # the observations from that place on
    opens: tuple[AnyArray, ...]  # whether the cell is the first of that place


@lru_cache(maxsize=4)
def cells(sizes: tuple[int, ...]) -> ShareCells:
    """Merge the knots k / n of the samples, in exact integers. Shapes (1, cells)."""
    common = int(np.prod(sizes))
    knots = np.sort(
        np.concatenate([np.arange(0, common, common // n) for n in sizes]), kind="stable"
    )
    knots = knots[np.diff(knots, prepend=-1) > 0]
    starts, ends = np.append(0, knots)[None, :], np.append(knots, common)[None, :]
    ranks = [starts // (common // n) for n in sizes]
    return ShareCells(
        end=ends / common,
        width=(ends - starts) / common,
        place=tuple(rank + i * (sizes[0] + 1) for i, rank in enumerate(ranks)),
        at_risk=tuple((n - rank).astype(float) for n, rank in zip(sizes, ranks, strict=True)),
        opens=tuple(starts % (common // n) == 0 for n in sizes),
    )


@dataclass
class Counted(Estimator):
    """Whole counts that sum to each sample's size, so that every resample has the same knots."""

    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, None]:
        grid = cells(table.rows.sizes)
        return Knots(grid.end, grid), None

    def difference(self) -> tuple[Callable[[Run], Array], Array]:
        dtype, draw = self.lanes.dtype, self.draw
        m, n = (size.astype(dtype) for size in self.rows.sizes)

        # Whole numbers, so that their running sum is exact.
        def mass(run: Run) -> Array:
            count = draw.count(run, self.rows).astype(dtype)
            if draw.count_in_y is not None:
                return n * count - m * draw.count_in_y(run, self.rows).astype(dtype)
            return count * jnp.where(draw.in_y(run, self.rows), -m, n)

        return mass, 1 / (m * n)

    def walk(self, knots: ShareCells, *, with_means: bool) -> Walk:
        starting, means = expand(self, self.rows.value if with_means else None)

        def value_at(run: Run, place: Array) -> Array:
            return _entries(self.rows.value, run.max(run.lookup(starting, place).astype(jnp.int32)))

        def one(run: Run, i: int, floor: Array, mean: Array) -> Quantiles:
            quantile, width = value_at(run, run.at(knots.place[i])), run.at(knots.width)

            def ttt() -> Array:
                spacing = quantile - run.previous(quantile)
                slope = run.latest(spacing * run.at(knots.at_risk[i]), run.at(knots.opens[i]))
                return run.sum(jnp.where(width > 0, slope * width, quantile))

            return Quantiles(
                run.at(knots.end),
                floor,
                mean,
                lambda: quantile,
                lambda: run.sum(quantile * width),
                ttt,
            )

        def at(run: Run, floors: list[Array], means: list[Array]) -> list[Quantiles]:
            return [one(run, i, *both) for i, both in enumerate(zip(floors, means, strict=True))]

        unknown = [jnp.full((1, 1), jnp.nan, self.lanes.dtype)] * len(self.rows.sizes)
        return Walk(means or unknown, at)

    def samples(self, parts: tuple[Array, ...]) -> list[tuple[Array, Array]]:
        (m, n), dtype = map(len, parts), self.lanes.dtype
        if self.draw.sides is None:
            (held,) = self.lanes.sweep(
                lambda run: [Rows(self.draw.count(run, self.rows))], self.rows.n_rows, m + n
            )
            return [(parts[0], held[:m].astype(dtype) / m), (parts[1], held[m:].astype(dtype) / n)]
        values = _entries(self.rows.value, expand(self)[0].astype(jnp.int32))
        return [(v, jnp.full(len(v), 1 / len(v), dtype)) for v in (values[:m], values[m + 1 :][:n])]


def expand(of: Counted, values: Array | None = None) -> tuple[Array, list[Array]]:
    """Sort a resample without sorting: a row starts at the place where the counts before it end.

    Return the last row that starts at each place, (places, lanes), and each sample's mean of
    `values`, (1, lanes).
    """
    rows, draw, capacity = of.rows, of.draw, len(of.rows.in_y)
    fits_in_half = capacity + 2 < 2**15 and of.lanes.form is not Form.ARRAY
    narrowest = jnp.int16 if fits_in_half else jnp.int32  # so that a CPU's cache holds more

    def tally(run: Run) -> list[Output]:
        count, in_y = draw.count(run, rows), draw.in_y(run, rows)
        if not jnp.issubdtype(count.dtype, jnp.integer):
            raise TypeError("only whole counts can be expanded; weigh the rows instead")
        count = count.astype(jnp.int32)
        before = run.sum_before(count)
        if draw.sides is None:
            place = before + in_y.astype(jnp.int32)
        else:
            of_y = run.sum_before(jnp.where(in_y, count, 0))
            place = jnp.where(in_y, rows.sizes[0] + 1 + of_y, before - of_y)
        outputs: list[Output] = [Rows(place.astype(narrowest))]
        if values is not None:
            owners = [~in_y, in_y][: len(rows.sizes)]
            amounts = [jnp.where(owns, run.at(values), 0) for owns in owners]
            outputs += [Sum(count.astype(values.dtype) * amount) for amount in amounts]
        return outputs

    places, *sums = of.lanes.sweep(tally, rows.n_rows, capacity)
    means = [s / n.astype(s.dtype) for s, n in zip(sums, rows.sizes, strict=False)]
    return of.lanes.last_row_at(places, rows.n_rows, capacity + 2), means


def _entries(values: Array, index: Array) -> Array:
    """Index a vector without bounds checks, which would slow the sweep."""
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


@dataclass
class Weighted(Estimator):
    """Rows of any mass, each with the probability mass / total in its sample."""

    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, Knots | None]:
        if points is not None:
            shares = join(np.zeros((1, 1), points.dtype), points)
            return Knots(shares, shares), None
        shares = _observed_knots(table)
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
        """The current row's count in each resample, times its sampling weight."""
        count = self.draw.count(run, self.rows).astype(self.lanes.dtype)
        return count if self.rows.weight is None else count * run.at(self.rows.weight)

    def by_sample(self, run: Run, value: Array) -> list[Array]:
        """Return the row's value for x and for y, with 0 for the sample that it is not in."""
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
        of_x, of_y = (1 / or_one(total) for total in self.totals)

        def mass(run: Run) -> Array:
            return self.mass(run) * jnp.where(self.draw.in_y(run, self.rows), -of_y, of_x)

        return mass, 1.0

    def samples(self, parts: tuple[Array, ...]) -> list[tuple[Array, Array]]:
        masses = self.over_rows(lambda run: [Rows(m) for m in self.by_sample(run, self.mass(run))])
        x, y = (mass / or_one(total) for mass, total in zip(masses, self.totals, strict=True))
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
            self._curves(knots[:, None], mass, amount, or_one(total))
            for mass, amount, total in zip((mass_x, mass_y), (sum_x, sum_y), totals, strict=False)
        ]

        def at(run: Run, floors: list[Array], means: list[Array]) -> list[Quantiles]:
            return [
                Quantiles(run.at(knots), floor, mean, *(lambda c=c: run.at(c) for c in curve))
                for floor, mean, curve in zip(floors, means, curves, strict=True)
            ]

        return Walk([totals[2 + i] / or_one(totals[i]) for i in (0, 1)], at)

    def _curves(self, shares: Array, mass: Array, amount: Array, total: Array) -> list[Array]:
        """Return one sample's quantile, integrated quantile and total time on test at `shares`.

        `mass` and `amount` are the running sums of the rows' masses and of mass times value, (rows,
        lanes). Each curve has the shape (shares, lanes). The compiler drops those that an order
        does not use.
        """
        values, weight = self.rows.value, self.rows.weight
        reached = shares * total
        # The margin keeps a knot in the row that it ends, however it was rounded.
        margin = 1 - 64 * float(jnp.finfo(total.dtype).eps)
        least = float(jnp.finfo(total.dtype).tiny)  # so that the share 0 finds a row with mass
        row = self._first_to_reach(mass, jnp.maximum(reached * margin, least))

        @cache
        def running(of_mass: bool, back: int) -> Array:
            found = _row_in_each_lane(mass if of_mass else amount, jnp.maximum(row - back, 0))
            return jnp.where(row >= back, found, 0)

        quantile, below, held = values[row], running(True, 1), running(False, 1)
        integral = held + (reached - below) * quantile
        # The first of a row's observations lifts the time on test, and its ties leave it level.
        last = jnp.where(below > 0, values[self._first_to_reach(mass, below)], quantile)
        ramp = jnp.minimum(running(True, 0) - below, 1 if weight is None else weight[row])
        into = reached - below
        climbed = jnp.where(into < ramp * (2 - margin), into / or_one(ramp), jnp.sign(ramp))
        ttt = held + (total - below) * (last + (quantile - last) * climbed)
        return [quantile, integral / total, ttt / total]

    def _first_to_reach(self, running: Array, targets: Array) -> Array:
        """Find by bisection the first row of `running` (rows, lanes) to reach each of `targets`."""
        running, targets = lax.stop_gradient((running, targets))
        last = self.rows.n_rows - 1
        n_bits = 32 - lax.clz(last)

        def set_bit(i: Array, short: Array) -> Array:
            more = jnp.minimum(short + (jnp.int32(1) << (n_bits - 1 - i)), last)
            return jnp.where(_row_in_each_lane(running, more - 1) < targets, more, short)

        return fori_loop(n_bits, set_bit, jnp.zeros(targets.shape, jnp.int32))


class WeightedCells(Weighted):
    """Cells, whose curves along the shares are compared on one fixed grid, `CELL_SHARES`."""

    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, Knots | None]:
        grid = namespace(table.rows.value).asarray(CELL_SHARES[None], table.rows.value.dtype)
        return super().knots(table, grid[:, 1:] if points is None else points, steps=steps)


def cumulative_shares(table: Sorted) -> list[AnyArray]:
    """Each sample's distribution function at its sorted rows. Shapes (data sets, rows)."""
    mass = table.rows.mass
    mass = namespace(table.rows.value).ones_like(table.rows.value) if mass is None else mass
    running = [half.cumsum(axis=1) for half in table.halves(mass)]
    return [sums / sums[:, -1:] for sums in running]


def _observed_knots(table: Sorted) -> AnyArray:
    """The sorted shares at which either observed curve can bend. Shape (data sets, knots)."""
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


def _row_in_each_lane(table: Array, row: Array) -> Array:
    """Index `table` (rows, lanes) by `row` (points, lanes), lane by lane."""
    return jnp.take_along_axis(
        table, row, axis=0, mode="promise_in_bounds", wrap_negative_indices=False
    )


def horizon(
    samples: DataSets, high: float, *, low: float = -math.inf, fewest_at_risk: int = 1
) -> AnyArray:
    """The time up to which each data set's curves are compared, less the origin.

    Unless `high` gives it, it is the last time at which each sample has `fewest_at_risk` at risk,
    or half of its most. A range that starts at or after that time runs to the end of follow-up.
    """
    if samples.xp is not np:
        return _traced_horizon(samples, low, high, fewest_at_risk)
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


def _traced_horizon(samples: DataSets, low: float, high: float, fewest_at_risk: int) -> Array:
    """`horizon` for one traced data set without entries. It is infinite if no time is censored."""

    def last_with(at_risk: int) -> Array:
        ends = []
        for times, fields in zip(samples.values, samples.fields, strict=True):
            is_present = (jnp.ones_like(times) if fields.weights is None else fields.weights) > 0
            ascending = jnp.sort(jnp.where(is_present, times, -jnp.inf), axis=1)
            ends.append(ascending[:, -jnp.minimum(at_risk, (is_present.sum() + 1) // 2)])
        return jnp.stack(ends).min(axis=0)

    end = last_with(fewest_at_risk)
    end = jnp.where(end > low, end, last_with(1)) if high == math.inf else jnp.full_like(end, high)
    return jnp.where(join(*(fields.event for fields in samples.fields)).all(), jnp.inf, end)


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
    """Count the observations of sample i at risk at each of `times`, in a single data set."""
    fields, values = samples.fields[i], samples.values[i][0] + samples.origin
    counts = np.ones(len(values), int) if fields.counts is None else fields.counts[0].astype(int)

    def from_on(keys: np.ndarray) -> np.ndarray:
        order = np.argsort(keys)
        return (
            counts.sum() - np.append(0, counts[order].cumsum())[np.searchsorted(keys[order], times)]
        )

    if fields.entry is None:
        return from_on(values)
    return from_on(values) - from_on(entry_times(samples)[i][0])


@dataclass
class ProductLimit(Weighted):
    """Kaplan-Meier curves, from rows pooled in ascending order. An entry is a row of its own."""

    @classmethod
    def prepare(cls, table: Sorted, samples: DataSets, low: float, horizon: AnyArray) -> Sorted:
        """Censor the rows at the horizon, and add entry rows, conditioning on survival to `low`."""
        rows, end, entry = table.rows, horizon[:, None], table.field(samples, "entry")
        unseen = rows.value > end
        if entry is not None:
            unseen |= rows.value <= low - samples.origin
        rows = rows._replace(event=samples.xp.where(unseen, IS_CENSORED, rows.event))
        if entry is not None:
            moved = take(join(*entry_times(samples)), table.position)
            event = np.where(moved < entry, ENTERS_FIRST, ENTERS)
            rows = rows.followed_by(rows._replace(value=entry - samples.origin, event=event))
        return table._replace(rows=rows._replace(value=samples.xp.minimum(rows.value, end)))

    @classmethod
    def within_reach(cls, points: AnyArray, samples: DataSets, high: float) -> AnyArray:
        return samples.xp.minimum(points, horizon(samples, high)[:, None] + samples.origin)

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
        fails = (run.at(self.rows.event) == FAILS) & (mass > 0)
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
        """The mass that leaves each sample's risk set at this row. It is negative at an entry."""
        event = run.at(self.rows.event)
        enters = (event == ENTERS) | (event == ENTERS_FIRST)
        return self.by_sample(run, jnp.where(enters, -self.mass(run), self.mass(run)))
