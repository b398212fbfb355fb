"""Moment generating functions, on a grid of rates."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray, namespace
from .._estimators import Estimator
from .._estimators.observed import Empirical
from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one
from .._sweep.pieces import Curve, line_through
from .._sweep.sweep import Run, Sum
from .._sweep.table import Sorted, pooled
from .._values import CurveValues
from ..orders import Mgf
from .base import Axis, Difference, Layout, Mesh, Range, Setting, among


class Pool(NamedTuple):
    shares: AnyArray  # of each row in the pooled data


@dataclass(frozen=True)
class OnRates(Difference):
    """The functions are in standard units, and each is divided by that of the pooled data."""

    is_linear = True

    order: Mgf

    @property
    def footprint(self) -> tuple[int, int]:
        return 0, 1 + self.order.grid // 8

    @property
    def rates(self) -> np.ndarray:
        return np.linspace(0, self.order.t_max, self.order.grid + 1)

    def lay_out(self, table: Sorted, setting: Setting) -> Layout:
        rows = pooled(table.rows) if setting.pooled else table.rows
        xp = namespace(rows.value)
        mass = xp.ones_like(rows.value) if rows.mass is None else rows.mass
        shares = mass / mass.sum(axis=1, keepdims=True)
        rows = rows._replace(value=_standard(rows.value, shares))
        starts, ends = self.rates[None, :-1], self.rates[None, 1:]
        mesh = Mesh(Pool(shares), ends - starts, self.order.grid)

        def scores() -> list[AnyArray]:
            """The curve varies most at its largest rate."""
            return [xp.exp(min(self.order.t_max, setting.between.high) * rows.value)[..., None]]

        return Layout(rows, Axis(mesh, starts, ends), None, 1.0, 1.0, 1.0, scores=scores)

    def curve(self, own: Pool, estimator: Estimator) -> tuple[Curve, Array | bool]:
        rows, (mass, factor) = estimator.rows, estimator.difference()
        t = jnp.asarray(self.rates[1:, None, None], rows.value.dtype)

        def step(run: Run) -> list[Sum]:
            terms = jnp.exp(t * run.at(rows.value)[None])
            return [Sum(terms * mass(run)[None]), Sum(terms * run.at(own.shares)[None])]

        difference, whole = estimator.lanes.sweep(step, rows.n_rows, len(rows.value))
        knots = (difference * (factor / whole))[:, 0]
        knots = jnp.concatenate([jnp.zeros_like(knots[:1]), knots])
        return lambda run: line_through(run, knots), estimator.defined

    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        return np.zeros(1), np.full(1, self.order.t_max)

    def band_points(self, samples: DataSets, between: Range) -> AnyArray:
        return among(self.rates[1:] if between.low < 0 else self.rates, between)

    def drawn(self, samples: list[Empirical], origin: float, between: Range) -> CurveValues:
        x, y = samples
        shares = np.concatenate([x.mass * x.size, y.mass * y.size]) / (x.size + y.size)
        values = _standard(np.concatenate([x.values, y.values])[None], shares[None])[0]
        mixtures = np.zeros((3, len(values)))
        mixtures[0, : len(x.mass)], mixtures[1, len(x.mass) :], mixtures[2] = x.mass, y.mass, shares
        *curves, whole = np.array([mixtures @ np.exp(t * values) for t in self.rates]).T
        t = between.cut(self.rates)
        first, second = (np.interp(t, self.rates, curve / whole) for curve in curves)
        return CurveValues(t, np.array([first, second]), first - second)


def _standard(values: AnyArray, shares: AnyArray) -> AnyArray:
    """Measured down from the maximum, so that no exponential can overflow."""
    values = values - values.max(axis=1, keepdims=True)
    values = values / or_one(-values.min(axis=1, keepdims=True))
    centred = values - (values * shares).sum(axis=1, keepdims=True)
    return values / or_one((centred**2 * shares).sum(axis=1, keepdims=True)) ** 0.5
