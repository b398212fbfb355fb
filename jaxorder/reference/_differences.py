"""The difference of two curves as a piecewise polynomial, positive where x <= y is violated.

>>> line = Piecewise.through(np.array([0.0, 1.0]), np.array([-1.0, 1.0]))
>>> line.norm(np.inf), round(line.norm(1), 6)
(1.0, 0.25)
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial
from typing import Generic, TypeVar

import numpy as np

from .. import orders
from ..orders._base import ValueOrder
from ..orders._lookup import is_built_in
from ._collected import Collected, Distribution
from ._transforms import integrated_mass

OrderT = TypeVar("OrderT", bound=orders.Order)

# Tanh-sinh quadrature on (0, 1): it stays accurate for a fractional power of a root at an end.
_T = np.arange(-3.25, 3.26, 1 / 8)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
_WEIGHTS = np.pi * np.cosh(_T) / (32 * np.cosh(np.pi * np.sinh(_T) / 2) ** 2)
_POINT = 1e-30  # of the range: the width of a piece that is a single point
_MOST_KNOTS, _END_KNOTS, _FEW_ROWS = 4096, 128, 128
_NEAR_KNOTS = np.array([0.25, 0.5, 1, 1.5, 2, 3, -0.25, -0.5, -1, -1.5, -2, -3])


@dataclass(frozen=True)
class Piecewise:
    """coefficients[j, i] multiplies s^j on piece i, where s runs from 0 to 1."""

    widths: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def through(cls, knots: np.ndarray, values: np.ndarray) -> "Piecewise":
        return cls(np.diff(knots), np.stack([values[:-1], np.diff(values)]))

    def plus(self, other: "Piecewise", times: float | np.ndarray) -> "Piecewise":
        return replace(self, coefficients=self.coefficients + times * other.coefficients)

    def only(self, pieces: np.ndarray) -> "Piecewise":
        return Piecewise(self.widths[pieces], self.coefficients[:, pieces])

    def ends(self) -> np.ndarray:
        return np.stack([self.coefficients[0], self.coefficients.sum(axis=0)])

    def norm(self, r: float) -> float:
        """Return the L^r norm of the positive part."""
        if not np.isfinite(self.coefficients).all():
            return np.nan
        turns = self._at(*_roots(np.polynomial.polynomial.polyder(self.coefficients)))
        top = max(self.ends().max(initial=0), turns.max(initial=0))
        if r == np.inf or top == 0:
            return float(top)
        piece, start, end = self._positive_stretches()
        total = 0.0
        for node, weight in zip(*_rule(len(self.coefficients) - 1, r), strict=True):
            heights = np.maximum(self._at(piece, start + node * (end - start)), 0) / top
            total += weight * np.sum(heights**r * (end - start) * self.widths[piece])
        return float(top * total ** (1 / r))

    def _at(self, piece: np.ndarray, s: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(s, self.coefficients[:, piece], tensor=False)

    def _positive_stretches(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (piece, start, end) for each stretch between roots where the value is positive."""
        every = np.arange(len(self.widths))
        crossed, roots = _roots(self.coefficients)
        piece = np.concatenate([every, every, crossed])
        s = np.concatenate([np.zeros(len(every)), np.ones(len(every)), roots])
        order = np.lexsort((s, piece))
        piece, s = piece[order], s[order]
        keep = (piece[:-1] == piece[1:]) & (self._at(piece[:-1], (s[:-1] + s[1:]) / 2) > 0)
        return piece[:-1][keep], s[:-1][keep], s[1:][keep]


def _rule(degree: int, r: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights on (0, 1) that integrate a polynomial's r-th power."""
    if r != int(r) or degree * r > 3:
        return _NODES, _WEIGHTS
    return np.array([0, 0.5, 1]), np.array([1, 4, 1]) / 6  # Simpson's rule is exact


def _roots(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (piece, s) inside the pieces that include every real root."""
    if len(coefficients) == 2:
        start, end = coefficients[0], coefficients.sum(axis=0)
        (crossed,) = np.nonzero(np.sign(start) * np.sign(end) < 0)
        return crossed, start[crossed] / (start[crossed] - end[crossed])
    (possible,) = np.nonzero(np.abs(coefficients[0]) < np.abs(coefficients[1:]).sum(axis=0))
    found = []
    for i in possible:
        # A leading coefficient that is only rounding error would spoil the other roots.
        c = coefficients[:, i] / np.abs(coefficients[:, i]).max()
        roots = np.polynomial.Polynomial(c).trim(1e-10).roots().real
        found += [(i, s) for s in roots if 0 < s < 1]
    return np.array([i for i, _ in found], int), np.array([s for _, s in found], float)


class Difference(ABC, Generic[OrderT]):
    """Compares two curves from `low` to `high`. An observation is `origin` + its row's value."""

    def __init__(
        self,
        order: OrderT,
        rows: Collected,
        origin: float,
        between: tuple[float, float],
        is_weighted: bool,
        fewest_at_risk: int,
        shares: np.ndarray | None = None,  # a grid in place of the knots of a curve on shares
    ) -> None:
        self.fewest_at_risk, self.shares = fewest_at_risk, shares
        self.order, self.rows, self.origin, self.is_weighted = order, rows, origin, is_weighted
        self.low, self.high = between
        self.data = [rows.distribution(counts) for counts in rows.observed]

    @abstractmethod
    def at(self, x: Distribution, y: Distribution, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def pieces(self, x: Distribution, y: Distribution, *, exact: bool = False) -> Piecewise:
        """With `exact`, on all the data's knots, even if the resamples take only some."""

    def variances(self) -> list[float] | None:
        """For each sample, n times the largest variance of its curve, where a rule gives it."""
        return None

    def _lines(self, knots: np.ndarray, values: np.ndarray) -> Piecewise:
        kept = np.unique(np.clip(knots, self.low, self.high))
        return Piecewise.through(kept, np.interp(kept, knots, values))


class OnValues(Difference[ValueOrder]):
    @cached_property
    def values(self) -> np.ndarray:
        """The distinct values and entry times, cut off at the horizon if data are censored."""
        rows, end = self.rows, np.inf
        if rows["event"] is not None:
            end = self._horizon() if self.high == np.inf else self.high - self.origin
        entries = rows.fields.get("entry", np.zeros(0))
        return np.unique(np.minimum(np.append(rows.value, entries), end))

    def _horizon(self) -> float:
        """Return the last time when both samples have `fewest_at_risk`, or half their peak."""
        lasts, ends = [], []
        for counts in self.rows.observed:
            times = self.rows.value[counts > 0]
            at_risk = self.rows.at_risk(counts, times)
            ends.append(times[at_risk >= min(self.fewest_at_risk, at_risk.max() / 2)].max())
            lasts.append(times.max())
        is_early = self.fewest_at_risk > 1 and min(ends) + self.origin > self.low
        return min(ends if is_early else lasts)

    def at(self, x: Distribution, y: Distribution, points: np.ndarray) -> np.ndarray:
        return self._excess(x, y, points - self.origin, self.order.degree)

    def _excess(self, x: Distribution, y: Distribution, t: np.ndarray, degree: int) -> np.ndarray:
        if not self.order.from_above:
            first, second = (integrated_mass(d.values, d.mass, t, degree) for d in (y, x))
            return first - second
        t = np.maximum(t, self.values[0])  # below the data, both curves climb alike
        first, second = (integrated_mass(-d.values[::-1], d.mass[::-1], -t, 2) for d in (x, y))
        return first - second

    def pieces(self, x: Distribution, y: Distribution, *, exact: bool = False) -> Piecewise:
        s, t, span = self.order.degree, self.values, np.ptp(self.values)
        if self.order.from_above and t[0] + self.origin > 0:
            t = np.append(-self.origin, t)
        t = np.unique(np.clip(t, self.low - self.origin, self.high - self.origin))
        if self.order.from_above:
            return Piecewise.through(t, self._excess(x, y, t, s))
        lower = {j: self._excess(x, y, t, j) for j in range(1, s + 1)}
        widths = np.append(np.diff(t), _POINT * span)
        taylor = np.stack([lower[s - j] * widths**j / factorial(j) for j in range(s)])
        # Each condition at the right end is one more piece, level and as long as the range.
        held = range(2, s if self.high == np.inf else 2)
        conditions = np.zeros((s, len(held)))
        conditions[0] = [lower[j][-1] * span ** (s - j) / factorial(s - j) for j in held]
        return Piecewise(np.append(widths, [span] * len(held)), np.hstack([taylor, conditions]))

    def variances(self) -> list[float]:
        rows, power = self.rows, self.order.degree - 1
        if power == 0:
            return [0.25, 0.25]
        reach = np.abs(rows.value - self.values[0 if self.order.from_above else -1])
        return [
            np.var(reach[in_sample] ** power / factorial(power))
            for in_sample in (~rows.in_y, rows.in_y)
        ]


class OnShares(Difference[orders.ShareOrder]):
    """Applies the order's formula to quantile curves that are computed here."""

    @property
    def steps(self) -> bool:
        return self.order.words.steps == "pre"

    @cached_property
    def knots(self) -> np.ndarray:
        """The shares at which either curve bends, and more near them for a frequency table."""
        if self.shares is not None:
            return self.shares
        rows = self.rows
        ends = [np.cumsum(d.present.mass) for d in self.data if d is not None]
        ends = [shares / shares[-1] for shares in ends]
        knots = [np.zeros(1), *ends]
        if rows["counts"] is not None:
            for shares, size in zip(ends, rows.sizes, strict=True):
                knots.append(np.append(0, shares[:-1]) + 1 / size)
                if len(rows) <= _FEW_ROWS:
                    knots += list(
                        shares + _NEAR_KNOTS[:, None] * np.sqrt(shares * (1 - shares) / size)
                    )
        return np.sort(np.clip(np.concatenate(knots), 0, 1))

    @cached_property
    def first_knot(self) -> float:
        if not self.order.skips_first_knots:
            return 0.0
        return max(d.present.one[0] for d in self.data if d is not None) * (1 - 1e-6)

    def at(self, x: Distribution, y: Distribution, points: np.ndarray) -> np.ndarray:
        return self._curve(x.present, points) - self._curve(y.present, points)

    def pieces(self, x: Distribution, y: Distribution, *, exact: bool = False) -> Piecewise:
        p, inner = self.knots, len(self.knots) - 2 * _END_KNOTS
        if inner > _MOST_KNOTS and self.is_weighted and not exact:
            middle = p[_END_KNOTS + np.arange(_MOST_KNOTS) * inner // _MOST_KNOTS]
            p = np.concatenate([p[:_END_KNOTS], middle, p[-_END_KNOTS:]])
        p = p[(p >= self.first_knot) & (np.diff(p, append=2) > 1e-13)]
        if not self.steps:
            return self._lines(p, self.at(x, y, p))
        widths = np.diff(np.clip(p, self.low, self.high))
        widths[(p[:-1] < self.high) & (p[1:] >= self.low)] += _POINT
        return Piecewise(widths, self.at(x, y, (p[:-1] + p[1:]) / 2)[None]).only(widths > 0)

    def _curve(self, sample: Distribution, p: np.ndarray) -> np.ndarray:
        floor, values, mass = sample.values[0], sample.values - sample.values[0], sample.mass
        ends, held = np.cumsum(mass), np.cumsum(mass * values)
        if self.order.ignores in (orders.Ignores.COMMON_SHIFT, orders.Ignores.SHIFT):
            floor = floor - self.rows.value.min()
        else:
            floor = floor + self.origin
        if self.order.ignores is orders.Ignores.SCALE and floor + held[-1] <= 0:
            return np.full(len(p), np.nan)
        # The first of a row's observations lifts the time on test, and its ties leave it level.
        lifted = np.minimum(ends - mass + sample.one, ends)
        on_test = held + (1 - ends) * values
        q = orders.Quantiles(
            p,
            floor,
            held[-1],
            lambda: values[np.searchsorted(ends[:-1], p * (1 - 1e-12))],
            lambda: np.interp(p, np.append(0, ends), np.append(0, held)),
            lambda: np.interp(p, np.ravel([lifted, ends], "F"), np.repeat(on_test, 2)),
        )
        return np.asarray(self.order.curve(q), float)

    def variances(self) -> list[float] | None:
        if not (self.order.skips_first_knots and is_built_in(self.order)):
            return None
        samples = [self.rows.value[in_sample] for in_sample in (~self.rows.in_y, self.rows.in_y)]
        divides = self.order.ignores is orders.Ignores.SCALE
        return [np.var(s) / ((s.mean() + self.origin) ** 2 if divides else 1) for s in samples]


class OnRates(Difference[orders.Mgf]):
    @cached_property
    def rates(self) -> np.ndarray:
        return np.linspace(0, self.order.t_max, self.order.grid + 1)

    @cached_property
    def terms(self) -> np.ndarray:
        """exp(rate * standardised value) over its pooled mean. Shape (rates, rows)."""
        order = self.rows.ascending
        values = self.rows.value[order]
        mass = (np.add(*self.rows.observed) * self.rows.weight)[order]
        values = (values - values[-1]) / (np.ptp(values) or 1)
        variance = np.average((values - np.average(values, weights=mass)) ** 2, weights=mass)
        terms = np.exp(np.outer(self.rates, values / np.sqrt(variance or 1)))
        return terms / np.average(terms, axis=1, weights=mass)[:, None]

    def at(self, x: Distribution, y: Distribution, points: np.ndarray) -> np.ndarray:
        return np.interp(points, self.rates, self.terms @ (x.mass - y.mass))

    def pieces(self, x: Distribution, y: Distribution, *, exact: bool = False) -> Piecewise:
        return self._lines(self.rates, self.at(x, y, self.rates))


class OnPoints(Difference[orders.CurveOrder]):
    def _excess(self, x: Distribution, y: Distribution) -> np.ndarray:
        """Apply a user's curve to each sample's rows, or to the rows drawn if they are mixed."""
        in_y, curves = self.rows.in_y[self.rows.ascending], []
        for sample, in_sample in ((x, ~in_y), (y, in_y)):
            rows = sample.mass > 0 if sample.mass[~in_sample].any() else in_sample
            curve = self.order.curve(sample.values[rows] + self.origin, sample.mass[rows])
            curves.append(np.atleast_1d(np.asarray(curve, float)))
        return curves[0] - curves[1]

    def at(self, x: Distribution, y: Distribution, points: np.ndarray) -> np.ndarray:
        return self._excess(x, y)[points.astype(int)]

    def pieces(self, x: Distribution, y: Distribution, *, exact: bool = False) -> Piecewise:
        excess = self._excess(x, y)
        point = np.arange(len(excess))
        kept = (point >= self.low) & (point <= self.high)
        return Piecewise(np.full(len(excess), 1 / len(excess)), excess[None]).only(kept)


KINDS: dict[type, type[Difference]] = {
    ValueOrder: OnValues,
    orders.ShareOrder: OnShares,
    orders.Mgf: OnRates,
    orders.CurveOrder: OnPoints,
}
