"""Curves on a fixed grid: moment generating functions, and a user's function of a sample."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...._arrays import AnyArray, namespace, or_one
from ...._data.sample import DataSets
from ...._resampling.pieces import Curve, line_through
from ...._resampling.sweep import Run, Sum
from ....orders import CurveOrder, Mgf
from ...empirical import CurveValues, Empirical
from ...table import Sorted
from ..estimators import Estimator
from .base import Axis, Difference, Layout, Mesh, Range, Setting, among, digest


class Pool(NamedTuple):
    shares: AnyArray  # of each row in the pooled data


@dataclass(frozen=True)
class OnRates(Difference):
    """The functions are in standard units, and each is divided by that of the pooled data."""

    is_linear = True
    caches_band_points = False

    order: Mgf

    @property
    def footprint(self) -> tuple[int, int]:
        return 0, 1 + self.order.grid // 8

    @property
    def rates(self) -> np.ndarray:
        return np.linspace(0, self.order.t_max, self.order.grid + 1)

    def lay_out(self, table: Sorted, setting: Setting) -> Layout:
        rows = table.pooled() if setting.pooled else table.rows
        xp = namespace(rows.value)
        mass = xp.ones_like(rows.value) if rows.mass is None else rows.mass
        shares = mass / mass.sum(axis=1, keepdims=True)
        rows = rows._replace(value=_standardised(rows.value, shares))
        starts, ends = self.rates[None, :-1], self.rates[None, 1:]
        mesh = Mesh(Pool(shares), ends - starts, self.order.grid)

        def scores() -> list[AnyArray]:
            """The curve varies most at its largest rate."""
            return [xp.exp(min(self.order.t_max, setting.between.high) * rows.value)[..., None]]

        return Layout(rows, Axis(mesh, starts, ends), None, 1.0, 1.0, 1.0, scores=scores)

    def curve(self, state: Pool, estimator: Estimator) -> tuple[Curve, Array | bool]:
        rows, (mass, factor) = estimator.rows, estimator.difference()
        t = jnp.asarray(self.rates[1:, None, None], rows.value.dtype)

        def step(run: Run) -> list[Sum]:
            terms = jnp.exp(t * run.at(rows.value)[None])
            return [Sum(terms * mass(run)[None]), Sum(terms * run.at(state.shares)[None])]

        difference, whole = estimator.lanes.sweep(step, rows.n_rows, len(rows.value))
        knots = (difference * (factor / whole))[:, 0]
        knots = jnp.concatenate([jnp.zeros_like(knots[:1]), knots])
        return lambda run: line_through(run, knots), estimator.defined

    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        return np.zeros(1), np.full(1, self.order.t_max)

    def _band_points(self, samples: DataSets, between: Range) -> AnyArray:
        # The curves are equal at the rate 0, so it is left out unless the range asks for it.
        return among(self.rates[1:] if between.low < 0 else self.rates, between)

    def drawn(self, samples: list[Empirical], origin: float, between: Range) -> CurveValues:
        x, y = samples
        shares = np.concatenate([x.mass * x.size, y.mass * y.size]) / (x.size + y.size)
        values = _standardised(np.concatenate([x.values, y.values])[None], shares[None])[0]
        mixtures = np.zeros((3, len(values)))
        mixtures[0, : len(x.mass)], mixtures[1, len(x.mass) :], mixtures[2] = x.mass, y.mass, shares
        *curves, whole = np.array([mixtures @ np.exp(t * values) for t in self.rates]).T
        t = between.cut(self.rates)
        first, second = (np.interp(t, self.rates, curve / whole) for curve in curves)
        return CurveValues(t, np.array([first, second]), first - second)


def _standardised(values: AnyArray, shares: AnyArray) -> AnyArray:
    """Values (data sets, rows) in standard deviations below the maximum, so exp cannot overflow."""
    values = values - values.max(axis=1, keepdims=True)
    values = values / or_one(-values.min(axis=1, keepdims=True))
    centred = values - (values * shares).sum(axis=1, keepdims=True)
    return values / or_one((centred**2 * shares).sum(axis=1, keepdims=True)) ** 0.5


class Parts(NamedTuple):
    samples: tuple[AnyArray, ...]
    gain: AnyArray  # frees the curve from its units


@dataclass(frozen=True)
class OnPoints(Difference):
    """The function sees the data as they are: not padded, centred or scaled.

    Each point is a level piece, of an equal share of the width.
    """

    takes_padding = False
    has_whole_points = True
    caches_band_points = False

    order: CurveOrder

    @property
    def footprint(self) -> tuple[int, int]:
        return 255, 19

    def lay_out(self, table: Sorted, setting: Setting) -> Layout:
        xp = namespace(table.rows.value)
        rows = table.rows._replace(value=table.rows.value + setting.origin)
        parts = table.halves(rows.value)
        masses = table.halves(xp.ones_like(rows.value) if rows.mass is None else rows.mass)
        x, y = (
            xp.asarray(jax.vmap(self._of)(part, mass / mass.sum(axis=1, keepdims=True)))
            for part, mass in zip(parts, masses, strict=True)
        )
        if x.shape != y.shape:
            raise ValueError(
                f"transform must give both samples a curve on the same points; it gave "
                f"{x.shape[1]} and {y.shape[1]} values"
            )
        sizes, count = xp.abs(x) + xp.abs(y), x.shape[1]
        starts = np.arange(float(count))[None, :]
        if (ends := setting.compared(float)) is not None:
            sizes = xp.where((starts >= ends[0]) & (starts <= ends[1]), sizes, 0)
        height = or_one(xp.max(sizes, axis=1))
        mesh = Mesh(Parts(tuple(parts), 1 / height), np.full((1, count), 1 / count), count)
        rows = table._replace(rows=rows).pooled() if setting.pooled else rows
        return Layout(rows, Axis(mesh, starts, starts), None, height, 1.0, 1.0)

    def curve(self, state: Parts, estimator: Estimator) -> tuple[Curve, Array | bool]:
        def of(values: Array, weights: Array) -> Array:
            axes = [1 if array.ndim > 1 else None for array in (values, weights)]
            return jax.vmap(self._of, tuple(axes), out_axes=1)(values, weights)

        x, y = (of(*sample) for sample in estimator.samples(state.samples))
        excess = (x - y) * state.gain
        return lambda run: [run.at(excess)], estimator.defined

    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        return np.zeros(1), np.full(1, self._n_points(samples) - 1.0)

    def _band_points(self, samples: DataSets, between: Range) -> AnyArray:
        points = np.arange(float(self._n_points(samples)))
        return points[None, (points >= between.low) & (points <= between.high)]

    def drawn(self, samples: list[Empirical], origin: float, between: Range) -> CurveValues:
        curves = np.array([self._of(one.values + origin, one.mass) for one in samples], np.float64)
        points = np.arange(float(curves.shape[1]))
        kept = (points >= between.low) & (points <= between.high)
        return CurveValues(points[kept], curves[:, kept], (curves[0] - curves[1])[kept])

    def version(self, samples: DataSets) -> str | None:
        return "".join(digest(self._of, *np.ones((2, size))) for size in samples.sizes)

    def _n_points(self, samples: DataSets) -> int:
        column = jax.ShapeDtypeStruct(samples.sizes[:1], jnp.result_type(float))
        return jax.eval_shape(lambda *given: self._of(*given), column, column).size

    def _of(self, values: AnyArray, weights: AnyArray) -> Array:
        """Evaluate the user's curve for one sample, and check that it is a vector."""
        curve = jnp.asarray(self.order.curve(values, weights))
        if curve.ndim > 1 or curve.size == 0:
            raise ValueError(f"transform must return a number or a vector; got shape {curve.shape}")
        return jnp.atleast_1d(curve).astype(values.dtype)
