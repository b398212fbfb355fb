"""Samples of a fixed size whose rows are counted in whole numbers: the fast path."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray
from .._sweep.sweep import Form, Output, Rows, Run, Sum
from .._sweep.table import Sorted
from ..orders import Quantiles
from .base import Estimator, Knots, Walk


class Cells(NamedTuple):
    """The share 0, then the cells between the knots k/n of all the samples.

    A sorted resample is a list of places: those of x, one spare, and those of y.
    """

    end: AnyArray
    width: AnyArray
    place: tuple[AnyArray, ...]  # of each sample's quantile in the cell
    at_risk: tuple[AnyArray, ...]  # the observations from that place on
    opens: tuple[AnyArray, ...]  # whether the cell is the first of that place


@lru_cache(maxsize=4)
def cells(sizes: tuple[int, ...]) -> Cells:
    common = int(np.prod(sizes))
    knots = np.sort(np.concatenate([np.arange(0, common, common // n) for n in sizes]))
    knots = knots[np.diff(knots, prepend=-1) > 0]
    starts, ends = np.append(0, knots)[None, :], np.append(knots, common)[None, :]
    ranks = [starts // (common // n) for n in sizes]
    return Cells(
        end=ends / common,
        width=(ends - starts) / common,
        place=tuple(rank + i * (sizes[0] + 1) for i, rank in enumerate(ranks)),
        at_risk=tuple((n - rank).astype(float) for n, rank in zip(sizes, ranks, strict=True)),
        opens=tuple(starts % (common // n) == 0 for n in sizes),
    )


@dataclass
class Counted(Estimator):
    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, None]:
        own = cells(table.rows.sizes)
        return Knots(own.end, own), None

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

    def walk(self, knots: Cells, *, with_means: bool) -> Walk:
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

    Return the last row that starts at each place, and the means of `values`.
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
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
