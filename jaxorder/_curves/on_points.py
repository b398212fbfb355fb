"""A user's function of sorted values and weights."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray, namespace
from .._estimators import Estimator
from .._estimators.observed import Empirical
from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one
from .._sweep.pieces import Curve
from .._sweep.table import Sorted, pooled
from .._values import CurveValues
from ..orders import CurveOrder
from .base import Axis, Difference, Layout, Mesh, Range, Setting, digest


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
        rows = pooled(rows) if setting.pooled else rows
        return Layout(rows, Axis(mesh, starts, starts), None, height, 1.0, 1.0)

    def curve(self, own: Parts, estimator: Estimator) -> tuple[Curve, Array | bool]:
        def of(values: Array, weights: Array) -> Array:
            axes = [1 if array.ndim > 1 else None for array in (values, weights)]
            return jax.vmap(self._of, tuple(axes), out_axes=1)(values, weights)

        x, y = (of(*sample) for sample in estimator.samples(own.samples))
        excess = (x - y) * own.gain
        return lambda run: [run.at(excess)], estimator.defined

    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        return np.zeros(1), np.full(1, self._n_points(samples) - 1.0)

    def band_points(self, samples: DataSets, between: Range) -> AnyArray:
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
        curve = jnp.asarray(self.order.curve(values, weights))
        if curve.ndim > 1 or curve.size == 0:
            raise ValueError(f"transform must return a number or a vector; got shape {curve.shape}")
        return jnp.atleast_1d(curve).astype(values.dtype)
