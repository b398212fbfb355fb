"""Curves along the shares of a sample, made of its quantile function."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...._arrays import AnyArray, join, namespace, or_one, take
from ...._data.sample import DataSets
from ...._resampling.pieces import Curve, Piece
from ...._resampling.sweep import Run
from ....orders import Ignores, Quantiles, ShareOrder
from ....orders._base import Noise
from ....orders._lookup import is_built_in
from ...empirical import CurveValues, Empirical
from ...table import Observations, Sorted, sort_each
from ..estimators import Counted, Estimator, Knots, cumulative_shares
from .base import (
    Axis,
    Difference,
    Layout,
    Mesh,
    Range,
    Setting,
    digest,
    end_ties,
    noise_points,
    quantiles_of,
)

BAND_SHARES, BAND_POINTS = Range(0.05, 0.95), 91
_SHIFTS = Ignores.COMMON_SHIFT, Ignores.SHIFT
_SAME_SHARE = 1e-6  # relative; it holds in float32
# A resample holds this many times the share of some rows with a chance below 1e-9, which is the
# Poisson tail for a single row.
_OUT_OF_REACH = 12
_UPPER_QUARTILE = 0.75
_FAR = 8  # ranges of the other rows


class Shares(NamedTuple):
    knots: Any  # `Knots.state` of the estimator
    floors: tuple[AnyArray, ...] | None  # the rows' values are measured from these, if it matters
    gain: AnyArray  # frees a curve of unknown dimension from its units


@dataclass(frozen=True)
class OnShares(Difference):
    """A piece runs from each knot to the next. The first, at the share 0, has no width."""

    order: ShareOrder

    @property
    def footprint(self) -> tuple[int, int]:
        return 9, 3

    @property
    def steps(self) -> bool:
        return self.order.words.steps == "pre"

    @property
    def closed_at_end(self) -> bool:
        return True

    def lay_out(self, table: Sorted, setting: Setting) -> Layout:
        order, xp = self.order, namespace(table.rows.value)
        halves = given = table.halves(table.rows.value)
        compared = setting.compared(table.rows.value.dtype)
        if compared is not None and order._ignores_lower_values and is_built_in(order):
            halves = _winsorised(table, setting, compared[0])
        floors = [half[:, :1] for half in halves]
        if setting.pooled or order.ignores not in (Ignores.SHIFT, Ignores.SCALE):
            floors = [xp.minimum(*floors)] * 2
        values = join(*(half - floor for half, floor in zip(halves, floors, strict=True)))
        mean = or_one(values.sum(axis=1, keepdims=True) / values.shape[1])
        unit = xp.ones_like(mean) if order._dimension is None else mean
        table = table._replace(rows=table.rows._replace(value=values / unit))
        lifts = [(floor + setting.origin) / unit for floor in floors]
        kept = None if order.ignores in _SHIFTS else tuple(lift[:, 0] for lift in lifts)

        if order._dimension is None:
            height, magnitude = self._largest_height(table, kept, compared), 1.0
        else:
            height = unit[:, 0] ** order._dimension
            # Divided by the mean, the terms shrink as the floor grows.
            magnitude = 1 / (1 + abs(sum(kept)) / 2) if kept else 1.0
            if compared is not None and not order._uses_mean:
                # The curve ends at a quantile, so larger values are not among its terms.
                magnitude = magnitude * _limited_mean(table, compared[1])
        gain = 1 / height if order._dimension is None else None
        # An outlier that both samples hold must not hide the distance between their other rows.
        is_ratio = order._is_for_ratio and setting.estimator is Counted
        typical = _limited_mean(table, _UPPER_QUARTILE) if is_ratio else 1.0

        def axis(knots: Knots | None) -> Axis | None:
            if knots is None:
                return None
            ends = knots.shares
            starts = join(ends[:, :1], ends[:, :-1])
            widths = ends - starts
            if order.skips_first_knots:
                widths = widths * (starts >= _first_knot(table) * (1 - _SAME_SHARE))
            mesh = Mesh(Shares(knots.state, kept, gain), widths, ends.shape[1], magnitude=typical)
            return Axis(mesh, starts, ends)

        def variances() -> list[AnyArray]:
            parts = [(half - floor) / unit for half, floor in zip(given, floors, strict=True)]
            if kept:
                parts = [
                    p / (f + p.mean(axis=1))[:, None] for p, f in zip(parts, kept, strict=True)
                ]
            return [part.var(axis=1) for part in parts]

        thin, exact = map(axis, setting.estimator.knots(table, setting.points, steps=self.steps))
        assert thin is not None
        rows = table.pooled() if setting.pooled else table.rows
        # The variance of the values fits a curve that reaches their mean, as these two do.
        known = variances if order.skips_first_knots and is_built_in(order) else None
        scores = partial(self._scores, rows, lifts[0], setting.between)
        return Layout(rows, thin, exact, height, 1.0, magnitude, known, scores)

    def curve(self, state: Shares, estimator: Estimator) -> tuple[Curve, Array | bool]:
        divides = self.order.ignores is Ignores.SCALE
        means, at = estimator.walk(state.knots, with_means=self.order._uses_mean)
        floors: list[AnyArray] = list(state.floors or (0, 0))
        defined = estimator.defined
        if divides:
            # A mean of 0 is replaced, or its NaN would reach every derivative.
            positive = [floor + mean > 0 for floor, mean in zip(floors, means, strict=True)]
            floors = [
                jnp.where(p, f, 1 - m) for p, f, m in zip(positive, floors, means, strict=True)
            ]
            defined = defined & positive[0] & positive[1]

        def curve(run: Run) -> Piece:
            x, y = map(self.order.curve, at(run, floors, means))
            end = x - y if state.gain is None else (x - y) * state.gain
            end = jnp.broadcast_to(end, (len(run.row), estimator.lanes.width))
            if self.steps:
                return [end]
            start = run.previous(end)
            return [start, end - start]

        return curve, defined

    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        if not self.order.skips_first_knots:
            return np.zeros(1), np.ones(1)
        return np.ravel(_first_knot(sort_each(samples))), np.ones(1)

    def _band_points(self, samples: DataSets, between: Range) -> AnyArray:
        low, high = (
            default if math.isinf(given) else min(max(given, 0), 1)
            for given, default in zip(between, BAND_SHARES, strict=True)
        )
        if low >= high:  # the end that was given lies past the other's default
            low, high = max(between.low, 0), min(between.high, 1)
        points = np.linspace(low, high, BAND_POINTS).round(14)[None, :]
        if math.isfinite(between.low) and math.isfinite(between.high):
            return points
        # An open end moves, so that the range lies among the shares outside a large tie.
        xp, (below, above) = samples.xp, end_ties(samples)
        start, end = (
            given if math.isfinite(limit) else below + (1 - below - above) * given
            for given, limit in zip((low, high), between, strict=True)
        )
        moves = (below + above > 0) & (start < end)
        return xp.where(moves, start + (end - start) * np.linspace(0, 1, BAND_POINTS), points)

    def drawn(self, samples: list[Empirical], origin: float, between: Range) -> CurveValues:
        order, (x, y) = self.order, (sample.knots() for sample in samples)
        p = np.sort(np.concatenate([[0], x, y]), kind="stable")  # a merge
        p = p[np.diff(p, append=2) > 1e-13]
        if order.skips_first_knots:
            p = p[p >= max(x[0], y[0]) * (1 - _SAME_SHARE)]
        p = between.cut(p)
        shown = [order._shown(sample.quantiles(p, origin)) for sample in samples]
        if order.ignores in _SHIFTS:
            origin = -min(sample.values[0] for sample in samples)
        first, second = (order.curve(sample.quantiles(p, origin)) for sample in samples)
        return CurveValues(p, np.array(shown, float), np.asarray(first - second, float))

    def version(self, samples: DataSets) -> str | None:
        def curve(share: Array, floor: Array, mean: Array, *curves: Array) -> object:
            lazy = (lambda c=c: c for c in curves)
            return self.order.curve(Quantiles(share, floor, mean, *lazy))

        return digest(curve, *np.ones((6, 1, 1)))

    def _scores(self, rows: Observations, floor: AnyArray, between: Range) -> list[AnyArray]:
        """The scores that the order's standard error needs, each (data sets, rows, points).

        The rows must be pooled, and their values measured from `floor`.
        """
        xp, values, noise = namespace(rows.value), rows.value, self.order._noise
        if rows.count is not None:  # a frequency table is permuted with every row in each sample
            halves = xp.split(rows.mass, 2, axis=1)
            pool, mass = xp.split(values, 2, axis=1)[0], halves[0] + halves[1]
        else:
            pool, mass = values, rows.weight
        ends = quantiles_of(pool, mass, np.array(between))
        low, high = ends[:, :1], ends[:, 1:]
        if noise is Noise.MEAN_BELOW:
            return [(xp.minimum(values, high) / or_one(high))[..., None]]
        if noise is Noise.MEAN_ABOVE:
            return [xp.maximum(values, low)[..., None]]
        # The points are spread by amount as well as by head, so that they follow a heavy tail.
        mass = xp.ones_like(pool) if mass is None else mass
        mean = or_one((mass * pool).sum(axis=1) / mass.sum(axis=1))[:, None]
        points = noise_points(pool, mass * (1 + pool / mean))
        points, values = xp.clip(points, low, high)[:, None], values[..., None]
        amounts = values + floor[..., None]
        return [
            values,
            xp.maximum(points - values, 0),
            amounts,
            xp.where(values <= points, amounts, 0),
        ]

    def _largest_height(
        self,
        table: Sorted,
        floors: tuple[AnyArray, ...] | None,
        compared: tuple[AnyArray, AnyArray] | None,
    ) -> AnyArray:
        """The sum of the two curves' largest absolute values in the range. Shape (data sets,)."""
        xp = namespace(table.rows.value)

        def of(values: AnyArray, shares: AnyArray, floor: AnyArray) -> AnyArray:
            integral = (xp.diff(shares, axis=1, prepend=0) * values).cumsum(axis=1)
            curves = values, integral, integral + (1 - shares) * values
            lazy = (lambda c=c: c for c in curves)
            q = Quantiles(shares, floor, integral[:, -1:], *lazy)
            sizes = abs(xp.asarray(self.order.curve(q)))
            if compared is not None:
                cell_starts = join(0 * shares[:, :1], shares[:, :-1])
                sizes = xp.where(cell_starts <= compared[1], sizes, 0)
            return sizes.max(axis=1)

        lifts = [floor[:, None] for floor in floors] if floors else [0, 0]
        x, y = map(of, table.halves(table.rows.value), cumulative_shares(table), lifts)
        return or_one(xp.where(xp.isfinite(x + y), x + y, 1))


def _quantiles(table: Sorted, share: AnyArray) -> list[AnyArray]:
    """Each sample's upper quantile at `share`. Shapes (data sets, 1)."""
    return [
        take(values, (shares[:, :-1] <= share).sum(axis=1, keepdims=True))
        for values, shares in zip(
            table.halves(table.rows.value), cumulative_shares(table), strict=True
        )
    ]


def _limited_mean(table: Sorted, share: AnyArray) -> AnyArray:
    """The mean of all rows, capped at the larger quantile at `share`. Shape (data sets,)."""
    xp = namespace(table.rows.value)
    return or_one(xp.minimum(table.rows.value, xp.maximum(*_quantiles(table, share))).mean(axis=1))


def _winsorised(table: Sorted, setting: Setting, low: AnyArray) -> list[AnyArray]:
    """Each sample's values, with a few far ones at the bottom pulled in. Shape (data sets, rows).

    The excess wealth from the share `low` on does not depend on the values below that quantile,
    but values are measured from the smallest, so a far one would take the digits of all the rest.
    Only rows too few to fill the share `low` of a resample are moved.
    """
    rows, xp = table.rows, namespace(table.rows.value)
    halves = table.halves(rows.value)
    if setting.estimator is not Counted and rows.mass is None:
        return halves  # in a short subsample, a single row may fill that share
    share = low / _OUT_OF_REACH
    is_safe = xp.reshape(xp.minimum(*rows.sizes), (-1, 1)).astype(rows.value.dtype) * share >= 1
    return [
        xp.maximum(values, xp.where(is_safe, bottom - _FAR * (values[:, -1:] - bottom), -xp.inf))
        for values, bottom in zip(halves, _quantiles(table, share), strict=True)
    ]


def _first_knot(table: Sorted) -> AnyArray:
    """The larger of the samples' first nonzero shares: 1 / min(m, n) without weights."""
    rows, xp = table.rows, namespace(table.rows.value)
    if rows.weight is None:
        least = min(rows.sizes) if rows.count is None else xp.minimum(*rows.sizes)[:, None]
        return 1 / least
    firsts = [xp.where(p > 0, p, 1).min(axis=1) for p in cumulative_shares(table)]
    return xp.maximum(*firsts)[:, None]
