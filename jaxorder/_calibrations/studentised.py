"""The studentised permutation test (Janssen 1997; Chung and Romano 2013)."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._arrays import AnyArray, namespace, resolution
from .._curves.base import Layout
from .._estimators.weighted import cumulative_shares
from .._sweep.arrange import join, or_one, take
from .._sweep.pieces import Piece, less, replay
from .._sweep.table import Draw, Sorted
from ..orders import Ignores
from .base import Calibration, Observed, Sampler, Violation, root_mean_square
from .measures import Norm
from .standard_errors import StandardError

# Shifted samples are aligned at this quantile. Aligned at the median, data with a sharp lower end
# mix into a blurred one, and a nominal 5% falls to 2.7% at sizes 25 and 100.
_ALIGNED_AT = 0.15
_N_INNER = 32  # resamples of each permutation, where no formula gives its scale


@dataclass(frozen=True)
class Studentised(Calibration):
    """Each permutation's statistic, times the data's standard error over the permutation's.

    So the statistic and its critical value keep their units. The standard error is the same for
    both directions of the order.
    """

    fewest_at_risk = 10
    recentres = False

    standard_error: StandardError

    def prepare(self, layout: Layout, design: Any, *, is_plain: bool) -> Any:
        return self.standard_error.prepare(layout)

    def observe(self, sampler: Sampler, data: Violation, observed: Observed) -> Array:
        return self.standard_error.of(data.estimator, sampler.table)

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        permuted = sampler.violation(sampler.draw())
        scale = self.standard_error.of(permuted.estimator, sampler.table)
        return _rescaled(sampler, permuted, observed, observed.calibration / scale)


@dataclass(frozen=True)
class StudentisedByBootstrap(Calibration):
    """The same test for a curve that has no formula for its standard error.

    A scale is the root mean square of the statistic in a small bootstrap. Each permutation draws
    a new one, which also gives the data's scale. So the comparisons are independent, and the
    p-value has a binomial error. One bootstrap for all would leave its noise in the p-value.
    """

    footprint = 2 * _N_INNER, 24
    fewest_at_risk = Studentised.fewest_at_risk

    def prepare(self, layout: Layout, design: Any, *, is_plain: bool) -> AnyArray:
        return layout.magnitude

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        permuted = sampler.violation(sampler.draw())
        pieces = sampler.stored(permuted.curve)
        ratio = _bootstrap_scale(sampler, sampler.design.observed, observed.pieces)
        ratio /= _bootstrap_scale(sampler, permuted.estimator.draw, pieces)
        return _rescaled(sampler, permuted._replace(curve=replay(pieces)), observed, ratio)


def _rescaled(sampler: Sampler, permuted: Violation, observed: Observed, ratio: Array) -> Array:
    """The permutations' statistics, times the ratio of the data's scale to theirs."""
    # A permutation that repeats the data must tie with them, however its scale was rounded.
    ratio = jnp.where(abs(ratio - 1) < resolution(ratio.dtype) ** 0.5, 1, ratio)
    if sampler.table.exact_mesh is not None:
        # The data's statistic is on a finer mesh. Its rank is that on the resamples' mesh.
        ratio *= jnp.where(observed.measured > 0, observed.statistic / or_one(observed.measured), 1)
    return sampler.measured(permuted.curve, permuted.defined) * ratio


def _bootstrap_scale(sampler: Sampler, draw: Draw, pieces: Piece) -> Array:
    """The noise in the statistic of a draw whose curve is `pieces`. Shape (1, lanes)."""
    assert isinstance(sampler.measure, Norm)
    both_ways = replace(sampler, measure=replace(sampler.measure, both_ways=True))

    @jax.checkpoint
    def noise(number: Array) -> Array:
        lanes = replace(sampler.lanes, seed=sampler.lanes.seed.at[0].add(number))
        halved = sampler.design.halved(draw, sampler.table.rows, lanes)
        curve, defined, _ = sampler.violation(halved)
        return both_ways.measured(less(curve, pieces), defined).max(axis=0, keepdims=True)

    values = lax.map(noise, jnp.arange(1, _N_INNER + 1, dtype=jnp.uint32))
    floor = lax.stop_gradient(resolution(values.dtype) * sampler.table.calibration)
    return root_mean_square(values, floor)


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
