"""Curves along the values: a distribution or survival function, integrated some times."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...._arrays import AnyArray, append, join, namespace, or_one, search, take, total
from ...._data.sample import DataSets
from ...._resampling.pieces import Curve, Piece
from ...._resampling.sweep import Run
from ....orders._base import ValueOrder
from ...empirical import CurveValues, Empirical
from ...table import Observations, Sorted, sort_each
from ..estimators import Counted, Estimator
from .base import (
    POINT_WIDTH,
    WHOLE,
    Axis,
    Difference,
    Layout,
    Mesh,
    Range,
    Setting,
    end_ties,
    noise_points,
    row_masses,
)

BAND_POINTS, BAND_TRIM = 256, 0.05
_BENDING_POINTS = 501
_LARGEST_TERM = 1e15  # its square is finite in float32


class Gaps(NamedTuple):
    gaps: AnyArray  # from each row to the next


@dataclass(frozen=True)
class OnValues(Difference):
    """A piece runs from each pooled row to the next. From above, the axis is turned round.

    From degree 3 on, one more piece follows the range for each condition at its right end. It is
    as long as the range, and as high as that condition's term in the curve would grow over such a
    length. So it has the units of the curve, and is recentred like any other piece.
    """

    is_linear = True

    order: ValueOrder

    @property
    def footprint(self) -> tuple[int, int]:
        return 0, 1 if self.order.degree < 4 else 10 * self.order.degree**2

    def on_axis(self, points: AnyArray, origin: float) -> AnyArray:
        return origin - points if self.order.from_above else points - origin

    def lay_out(self, table: Sorted, setting: Setting) -> Layout:
        degree, xp = self.order.degree, namespace(table.rows.value)
        rows = table.pooled(descending=self.order.from_above)
        starts = -rows.value if self.order.from_above else rows.value
        top, starts = starts[:, -1:], self._winsorised(starts, setting)
        unit = or_one(starts[:, -1:] - starts[:, :1])
        gaps = append(starts[:, 1:] - starts[:, :-1], 0) / unit
        # From above, the range goes on to 0 if the smallest value is positive.
        end = xp.maximum(starts[:, -1], setting.origin) if self.order.from_above else starts[:, -1]
        if degree > 2 and setting.points is not None:
            # Past the data these curves go on growing, so the last piece runs to the last point.
            end = xp.maximum(end, setting.points.max(axis=1) - setting.origin)
            gaps = append(gaps[:, :-1], (end - starts[:, -1]) / unit[:, 0])
        ends = append(starts[:, 1:], end)
        last = POINT_WIDTH if degree == 1 else (end - starts[:, -1]) / unit[:, 0]
        widths = append(gaps[:, :-1], last)
        is_counted = setting.estimator is Counted
        magnitude = _magnitude(rows, starts, degree - 1, is_counted) if degree > 1 else 1.0
        if (n_conditions := max(degree - 2, 0)) > 0:
            count, far = starts.shape[1], float(xp.finfo(starts.dtype).max)
            rows = rows.arranged(np.minimum(np.arange(count + n_conditions), count - 1)[None, :])
            gaps, widths = append(gaps, 0, n_conditions), append(widths, 1, n_conditions)
            starts, ends = append(starts, far, n_conditions), append(ends, far, n_conditions)

        def variances() -> list[AnyArray]:
            if degree == 1:
                return [0.25] * 2
            values = -table.rows.value if self.order.from_above else table.rows.value
            reach = xp.minimum((top - values) / unit, _LARGEST_TERM ** (1 / (degree - 1)))
            return [half.var(axis=1) for half in table.halves(_terms(reach, degree - 1))]

        def scores() -> list[AnyArray]:
            low, high = sorted(self.on_axis(end, setting.origin) for end in setting.between)
            place = -rows.value if self.order.from_above else rows.value
            if degree > 1:  # an integrated curve varies most at the far end of its range
                reach = xp.maximum(xp.minimum(top, high) - place, 0)
                reach = reach / or_one(reach[:, :1])
                return [(reach ** (degree - 1))[..., None]]
            points = xp.clip(noise_points(place, rows.mass), low, high)
            # A point in a tie at the top moves below it, since the curve cannot vary at the top.
            is_below = (place[..., None] <= points[:, None]) & (place < top)[..., None]
            return [is_below.astype(place.dtype)]

        axis = Axis(Mesh(Gaps(gaps), widths, rows.n_rows + n_conditions), starts, ends)
        return Layout(
            rows, axis, None, unit[:, 0] ** (degree - 1), unit[:, 0], magnitude, variances, scores
        )

    def _winsorised(self, positions: AnyArray, setting: Setting) -> AnyArray:
        """Pull in the rows that lie far past the compared range. Shape (data sets, rows).

        The curve at a point depends only on the rows before it, so this changes nothing in the
        range. It keeps an outlier past the range from setting the unit and the tolerance for ties.
        """
        if (ends := setting.compared(positions.dtype)) is None:
            return positions
        xp = namespace(positions)
        end = self.on_axis(ends[0 if self.order.from_above else 1], setting.origin)
        cap = end + (end - positions[:, :1])
        return xp.minimum(positions, xp.where(cap > end, cap, xp.inf))

    def curve(self, state: Gaps, estimator: Estimator) -> tuple[Curve, Array | bool]:
        degree, n_rows = self.order.degree, estimator.rows.n_rows
        level = estimator.level(1 if self.order.from_above else -1)

        def curve(run: Run) -> Piece:
            pieces = _integrate(run, level(run), run.at(state.gaps), degree)
            start, *rest = pieces[-1]
            for lower in range(2, degree):
                condition = pieces[lower - 1][0] / math.factorial(degree - lower)
                start = jnp.where(run.row == n_rows + (lower - 2), condition, start)
            return [start, *rest]

        return curve, estimator.defined

    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        values = join(*samples.values) + samples.origin
        return values.min(axis=1), values.max(axis=1)

    def bounds(self, samples: DataSets) -> Range:
        return WHOLE

    def _band_points(self, samples: DataSets, between: Range) -> AnyArray:
        """Distinct values, evenly spread by rank. An open end leaves out a share of the data."""
        xp, table = samples.xp, sort_each(samples)
        order = take(table.position, table.pooled_order)
        values = take(join(*samples.values), order) + samples.origin
        mass = take(join(*row_masses(samples)), order)
        shares = mass.cumsum(axis=1) / mass.sum(axis=1, keepdims=True)
        trim = BAND_TRIM * (1 - sum(end_ties(samples)))
        trimmed = [
            take(values, (shares < share - 1e-6).sum(axis=1, keepdims=True))
            for share in (trim, 1 - trim)
        ]
        low, high = (
            default if math.isinf(given) else xp.clip(given, values[:, :1], values[:, -1:])
            for given, default in zip(between, trimmed, strict=True)
        )
        if math.isinf(between.low):
            low = xp.where(low < high, low, values[:, :1])
        if math.isinf(between.high):
            high = xp.where(low < high, high, values[:, -1:])
        rank = xp.cumsum(xp.diff(values, axis=1, prepend=values[:, :1]) > 0, axis=1)
        first = take(rank, search(values, low, "right") - 1)
        last = take(rank, search(values, high, "left"))
        wanted = xp.round(first + (last - first) * np.linspace(0, 1, BAND_POINTS)).astype(int)
        return xp.clip(take(values, search(rank, wanted, "left")), low, high)

    def drawn(self, samples: list[Empirical], origin: float, between: Range) -> CurveValues:
        degree, (x, y) = self.order.degree, samples
        t = np.sort(np.concatenate([x.values, y.values]), kind="stable")  # a merge
        t = t[np.append(True, t[1:] > t[:-1])]
        smallest = t[0]
        if self.order.from_above and smallest + origin > 0:
            t = np.append(-origin, t)
        if degree > 2:  # the curves bend between the values
            t = np.union1d(t, np.linspace(t[0], t[-1], _BENDING_POINTS))
        t = Range(between.low - origin, between.high - origin).cut(t)
        if not self.order.from_above:
            curves = np.array([x.integrated(t, degree), y.integrated(t, degree)])
            return CurveValues(t + origin, curves, curves[1] - curves[0])
        # Below the smallest value both curves climb alike; subtracting them there loses digits.
        within = np.maximum(t, smallest)
        curves = np.array([one.mirrored().integrated(-within, degree) for one in samples])
        return CurveValues(t + origin, curves + (within - t), curves[0] - curves[1])


def _integrate(run: Run, level: Array, gap: Array, degree: int) -> list[Piece]:
    """Return this row's polynomial piece of a step function and of its degree - 1 integrals.

    `level` is the step's height and `gap` its width. A piece lists its coefficients in ascending
    powers of a coordinate that runs from 0 to 1 across the gap.
    """
    pieces = [[level]]
    for _ in range(degree - 1):
        rising = [c * (gap / power) for power, c in enumerate(pieces[-1], start=1)]
        pieces.append([run.sum_before(total(rising)), *rising])
    return pieces


def _terms(reach: AnyArray, power: int) -> AnyArray:
    """A row's term in a curve that is integrated `power` times, at the distance `reach` past it."""
    return reach**power / math.factorial(power)


def _magnitude(rows: Observations, positions: AnyArray, power: int, is_counted: bool) -> AnyArray:
    """The size of the terms of a curve that is integrated `power` times. Shape (data sets,).

    `positions` ascend, with the shape (data sets, rows). If the rows are counted, F - G is exact,
    so a long gap adds rounding error only where F and G differ. An outlier that both samples hold
    must then not hide the differences among the other rows.
    """
    xp, count = namespace(positions), positions.shape[1]
    unit = or_one(positions[:, -1:] - positions[:, :1])
    reach = (positions[:, -1:] - positions) / unit
    spread = _spread(_terms(reach, power))
    if not is_counted:
        return spread
    # How much a row's term changes from one row to the next.
    steps = (positions[:, 1:] - positions[:, :-1]) / unit * _terms(reach[:, :-1], power - 1)
    interquartile = steps[:, count // 4 : 3 * count // 4].sum(axis=1)
    (m, n), in_y = rows.sizes, rows.in_y[:, :-1].astype(steps.dtype)
    area = (abs((1 - in_y).cumsum(axis=1) / m - in_y.cumsum(axis=1) / n) * steps).sum(axis=1)
    return xp.where(interquartile > 0, xp.minimum(spread, interquartile + area), spread)


def _spread(terms: AnyArray) -> AnyArray:
    """The mean absolute deviation over the rows. One outlier would inflate the mean far more."""
    count = terms.shape[1]
    return or_one(abs(terms - terms.sum(axis=1, keepdims=True) / count).sum(axis=1) / count)
