"""Any order between one sample and a model, from the definitions of the curves."""

from functools import cached_property
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from ..orders import CurveOrder, Mgf, Order, Quantiles, ShareOrder
from ..orders._base import ValueOrder
from ._base import Stream
from ._lifetimes import AgainstModel, _survival
from ._models import Model, maximise
from ._recording import Function, Lives, Recorder

_CELLS = 256
Discrete = tuple[np.ndarray, np.ndarray]  # ascending values and their masses


class Comparison(NamedTuple):
    points: np.ndarray
    excess: np.ndarray
    curves: np.ndarray
    spread: float


def _nodes() -> Discrete:
    """Return the cumulative hazards and masses of the Gaussian rule that stands for a model."""
    depths, weights = np.polynomial.laguerre.laggauss(16)
    offsets = (np.polynomial.legendre.leggauss(2)[0] + 1) / 2
    below = [*np.exp(-depths[::-1]), *(j + u for j in range(1, _CELLS - 1) for u in offsets)]
    hazards = np.append(-np.log1p(-np.array(below) / _CELLS), np.log(_CELLS) + depths)
    return hazards, np.r_[weights[::-1], [0.5] * (2 * _CELLS - 4), weights] / _CELLS


class OrderAgainstModel(AgainstModel):
    """`model` is a family to fit. Otherwise `fixed` has the log survival and the quantiles."""

    def __init__(
        self,
        *columns: Any,
        order: Order,
        between: tuple[float, float],
        signed: bool,
        model: Model | None = None,
        fixed: tuple[Function, Function] | None = None,
        version: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(*columns, **options)
        self.order, self.between, self.signed = order, between, signed
        self.model, self.fixed, entry = model, fixed, self.lives.entry
        self.start = max(self.truncation or 0.0, 0.0 if entry is None else entry.min())

    @cached_property
    def recorder(self) -> Recorder:
        recorder = Recorder(self.lives, self.truncation, rounds=not self.signed)
        if self.signed and not self.start:
            recorder.origin = -np.inf
        return recorder

    def member(self, lives: Lives) -> tuple[Function, Function] | None:
        """Return the model's cumulative hazard and its inverse, or None if it has no fit."""
        if self.fixed is not None:
            log_survival, quantile = self.fixed
            return lambda t: -log_survival(t), lambda h: quantile(np.log(np.expm1(h)))
        model = self.model
        assert model is not None
        fit, levelled = maximise(model, lives.times, lives.event, self.truncation, lives.entry)

        def hazard(t: np.ndarray) -> np.ndarray:
            return np.where(t > 0, -model.log_survival(np.where(t > 0, t, 1), **fit.params), 0)

        def age_at(h: np.ndarray) -> np.ndarray:
            return model.inverse_log_survival(-h, **fit.params)

        return (hazard, age_at) if levelled else None

    def compare(
        self, lives: Lives, at_risk: np.ndarray, points: np.ndarray | None = None
    ) -> Comparison:
        order, (nodes, weights), (low, high) = self.order, _nodes(), self.between
        if (member := self.member(lives)) is None:
            return Comparison(np.zeros(1), np.full(1, np.nan), np.zeros((2, 1)), np.nan)
        hazard, age_at = member
        base = hazard(np.array(self.start)) if self.start else 0.0
        survival, times = _survival(lives, at_risk), lives.times
        sample = times, -np.diff(survival, prepend=1)
        if survival[-1] > 0:
            beyond = age_at(hazard(times[-1]) + nodes)
            sample = np.append(times, beyond), np.append(sample[1], survival[-1] * weights)
        model = age_at(base + nodes), weights
        middle, needs_mean = model[0][16:-16], order.words.steps is None

        if isinstance(order, ValueOrder):
            needs_mean = order.from_above
            if points is None:
                ends = min(times[0], middle[0]), max(times[-1], middle[-1])
                rows = times if order.degree == 1 and self.norm == np.inf else times[:0]
                points = np.r_[ends[0], model[0].clip(*ends), ends[1], rows].clip(low, high)
            if order.degree == 1:
                below = -np.expm1(np.minimum(base - hazard(points), 0))
                curves = np.stack([(sample[0] <= points[:, None]) @ sample[1], below])
                jumps = (sample[0] == points[:, None]) @ sample[1]
                excess = below - curves[0] + jumps * (points > low) * (self.sign > 0)
            else:
                side, k = -1 if order.from_above else 1, order.degree - 1
                gaps = [
                    (np.maximum(side * (points[:, None] - x), 0), w) for x, w in (sample, model)
                ]
                curves = np.stack([gap**k @ w / factorial(k) for gap, w in gaps])
                excess = side * (curves[1] - curves[0])
        elif isinstance(order, ShareOrder):
            least = max(low, order.skips_first_knots / self.n)
            points = (np.arange(1, _CELLS + 1) / _CELLS).clip(least, high)
            inner = np.minimum(points, 1 - 0.5 / _CELLS)
            stepped = sample[0][np.searchsorted(np.cumsum(sample[1]), inner - 1e-11)]
            smooth = age_at(base - np.log1p(-inner))
            both = _quantiles(sample, points, stepped), _quantiles(model, points, smooth)
            curves = np.array([order._shown(q) for q in both])
            excess = np.subtract(order.curve(both[0]), order.curve(both[1]))
        elif isinstance(order, Mgf):
            points = np.linspace(0, order.t_max, order.grid + 1).clip(low, high)
            mean = model[0] @ weights
            deviation = np.sqrt((model[0] - mean) ** 2 @ weights)
            mgfs = [np.exp(np.outer(points, x - mean) / deviation) @ w for x, w in (sample, model)]
            curves = np.minimum(np.stack(mgfs) / mgfs[1], np.exp(50))
            excess = curves[0] - curves[1]
            far = age_at(base + np.array([20.0, 30.0, 40.0]))
            near_step, far_step = np.diff(far)
            if far_step > 1.02 * near_step or order.t_max * far_step / 10 > 0.95 * deviation:
                excess = excess * (1 if lives is not self.lives else np.nan)
        else:
            assert isinstance(order, CurveOrder)
            curves = np.stack([np.ravel(order.curve(*one)) for one in (sample, model)])
            points = np.array([i for i in range(curves.shape[1]) if low <= i <= high])
            curves, needs_mean = curves[:, points], False
            excess = curves[0] - curves[1]
        if (
            self.model
            and needs_mean
            and np.ptp(np.log(age_at(base + np.array([20.0, 30.0])))) >= 10
        ):
            excess = excess * np.nan
        return Comparison(points, excess, curves, middle.std())

    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        return self.compare(lives, at_risk).excess

    @cached_property
    def data(self) -> Comparison:
        return self.compare(self.lives, self.lives.at_risk())

    def norm_of(self, points: np.ndarray, excess: np.ndarray) -> float:
        positive = np.maximum(self.sign * excess, 0)
        if self.norm == np.inf or not positive.max() > 0:
            return np.sqrt(self.n) * positive.max()
        powers = (positive / positive.max()) ** self.norm
        if isinstance(self.order, CurveOrder):
            mean = powers.mean()
        else:
            mean = np.trapezoid(powers, points) / (np.ptp(points) or 1)
        return np.sqrt(self.n) * positive.max() * mean ** (1 / self.norm)

    def observe(self) -> float:
        return self.norm_of(*self.data[:2])

    @cached_property
    def boundary(self) -> tuple[Function, Function] | None:
        return self.member(self.lives._replace(times=self.recorder.unrounded))

    def resample(self, stream: Stream) -> float:
        if self.method == "bootstrap":
            drawn = self.lives.rows(np.sort(stream.bootstrap(self.n)[0]))
            at_risk = drawn.at_risk(self.lives.inclusive_entries())
            found = self.compare(drawn, at_risk, self.data.points)
            return self.norm_of(found.points, found.excess - self.data.excess)
        if self.boundary is None:
            return np.nan
        drawn = self.recorder.draw(stream, *self.boundary)
        found = self.compare(drawn, self.recorder.at_risk(drawn))
        order = self.order
        power = order.degree - 1 if isinstance(order, ValueOrder) else 0
        power = order._dimension or 0 if isinstance(order, ShareOrder) else power
        return self.norm_of(found.points, found.excess * (self.data.spread / found.spread) ** power)

    def findings(self) -> dict[str, object]:
        points, excess, curves, _ = self.data
        times, event, entry = self.lives
        found: dict[str, object] = {"points": points, "violation": self.sign * excess}
        found |= {"curves": curves, "unseen": _survival(self.lives, self.lives.at_risk())[-1]}
        if self.model is not None:
            found["fit"] = maximise(self.model, times, event, self.truncation, entry)[0]
        return found


def _quantiles(distribution: Discrete, p: np.ndarray, quantile: np.ndarray) -> Quantiles:
    values, masses = distribution
    integral = np.clip(p[:, None] - (np.cumsum(masses) - masses), 0, masses) @ values
    ttt = integral + (1 - p) * quantile
    return Quantiles(p, 0.0, masses @ values, lambda: quantile, lambda: integral, lambda: ttt)
