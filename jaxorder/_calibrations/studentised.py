"""The studentised permutation test (Janssen 1997; Chung and Romano 2013)."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._arrays import AnyArray, namespace, resolution
from .._curves.base import Layout
from .._designs.base import N_INNER
from .._estimators.weighted import cumulative_shares
from .._sweep.arrange import join, or_one, take
from .._sweep.pieces import Piece, less, replay
from .._sweep.table import Sorted
from ..orders import Ignores
from .base import Calibration, Observed, Sampler, Violation, root_mean_square

# Shifted samples are aligned at this quantile. Aligned at the median, data with a sharp lower end
# mix into a blurred one, and a nominal 5% falls to 2.7% at sizes 25 and 100.
_ALIGNED_AT = 0.15


@dataclass(frozen=True)
class Studentised(Calibration):
    """Each arrangement's statistic, times the data's scale over its own.

    A scale is the root mean square of the statistic in a bootstrap of that arrangement. It is at
    least the tolerance for ties, so arrangements with no noise are ranked by their statistics.
    """

    footprint = N_INNER // 2, 8

    def prepare(self, layout: Layout, design: Any, *, is_plain: bool) -> AnyArray:
        return layout.magnitude

    def observe(self, sampler: Sampler, data: Violation, observed: Observed) -> Array:
        # The data's statistic may be on a finer mesh. Its rank is that on the resamples' mesh.
        finer = observed.statistic / or_one(observed.measured)
        finer = jnp.where(observed.measured > 0, finer, 1)
        return _scale(sampler, data, observed.pieces) * finer

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        dealt = sampler.violation(sampler.draw())
        pieces = sampler.stored(dealt.curve) if not sampler.design.inner_is_noise else None
        statistic = sampler.measured(
            dealt.curve if pieces is None else replay(pieces), dealt.defined
        )
        statistic = jnp.where(statistic <= _floor(sampler), 0, statistic)
        return statistic * (observed.calibration / _scale(sampler, dealt, pieces))


def _scale(sampler: Sampler, dealt: Violation, pieces: Piece | None) -> Array:
    design, table = sampler.design, sampler.table
    inner = design.inner(table.design, table.rows, dealt.estimator.draw, sampler.lanes)
    again = dealt.estimator.resampler()

    @jax.checkpoint
    def statistic(number: Array) -> Array:
        curve, defined, _ = sampler.violation_of(again(inner(number)))
        is_noise = design.inner_is_noise or pieces is None
        return sampler.measured(curve if is_noise else less(curve, pieces or []), defined)

    values = lax.map(statistic, jnp.arange(N_INNER, dtype=jnp.int32))
    return root_mean_square(values, _floor(sampler))


def _floor(sampler: Sampler) -> Array:
    return lax.stop_gradient(resolution(sampler.lanes.dtype) * sampler.table.calibration)


def exchangeable(table: Sorted, ignores: Ignores, origin: float) -> tuple[Sorted, float]:
    """Remove from each sample what the order ignores. Return the table and its new origin."""
    if ignores not in (Ignores.SHIFT, Ignores.SCALE):
        return table, origin
    xp = namespace(table.rows.value)

    def standard(values: AnyArray, shares: AnyArray) -> AnyArray:
        floor, values = values[:, :1], values - values[:, :1]
        if ignores is Ignores.SHIFT:
            return values - take(values, (shares < _ALIGNED_AT - 1e-6).sum(axis=1, keepdims=True))
        mass = xp.diff(shares, axis=1, prepend=0)
        mean = (mass * values).sum(axis=1, keepdims=True)
        whole = mean + (floor + origin)
        # Measured from 1, values that nearly agree keep their digits.
        relative = xp.where(whole > 0, (values - mean) / or_one(whole), -1)
        typical = _typical(abs(1 + relative), mass)
        return (relative + (1 - typical)) / typical

    values = join(*map(standard, table.halves(table.rows.value), cumulative_shares(table)))
    if table.rows.weight is not None:
        values = _tied_again(values)
    return table._replace(rows=table.rows._replace(value=values)), float(ignores is Ignores.SCALE)


def _typical(amounts: AnyArray, mass: AnyArray) -> AnyArray:
    """The squared mean root of those that are not 0.

    Divided by its mean, a sample with an outlier would shrink as a whole, and heavy tails would
    raise a nominal 5% to 9%.
    """
    xp = namespace(amounts)
    counts = amounts > resolution(amounts.dtype)
    mass, roots = xp.where(counts, mass, 0), xp.sqrt(xp.where(counts, amounts, 1))
    return or_one((mass * roots).sum(axis=1) / or_one(mass.sum(axis=1)))[:, None] ** 2


def _tied_again(values: AnyArray) -> AnyArray:
    """Tied rows stand in the order of their weights, which rounding must not decide instead."""
    xp = namespace(values)
    step = or_one(abs(values).max(axis=1, keepdims=True)) * 2.0**-42
    change = xp.round(values / step) * step - values
    return values + (change if xp is not jnp else lax.stop_gradient(change))
