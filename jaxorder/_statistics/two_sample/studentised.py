"""The studentised permutation test (Janssen 1997; Chung and Romano 2013).

Every permutation needs a standard error. Take the difference in means of unweighted rows, whose
variance needs only each sample's sums of 1, v and v^2. Those terms do not change when rows are
permuted, so they are tabulated once, and one pass adds up the rows that each permutation puts in a
sample. Weights, clusters, pairs and the Lorenz curve only add columns to that table.

Only ratios of standard errors are used, so they need be right only up to a constant factor.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import accumulate, combinations_with_replacement, product
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import AnyArray, join, namespace, or_one, resolution, take, total
from ..._resampling.pieces import Piece, less, replay
from ..._resampling.sweep import Max, Output, Run, Sum
from ...orders import Ignores
from ..table import Draw, Observations, Sorted
from .calibrations import Calibration, Observed, ProgramInputs, Sampler, Violation, root_mean_square
from .curves.base import Layout
from .estimators import Estimator, ProductLimit, cumulative_shares
from .measures import Norm

# Shifted samples are aligned at this quantile. Aligned at the median, data with a sharp lower end
# mix into a blurred one, and a nominal 5% falls to 2.7% at sizes 25 and 100.
_ALIGNED_AT = 0.15
_N_INNER = 32  # resamples of each permutation, where no formula gives its scale


class StandardError(ABC):
    def prepare(self, layout: Layout) -> "Moments | None":
        """Tabulate what does not change when the rows are permuted."""
        return None

    def of(self, estimator: Estimator, table: ProgramInputs) -> Array:
        """The largest standard error along the curve of each draw. Shape (1, lanes)."""
        variance = self._largest_variance(estimator, table)
        # With a floor, permutations that have no noise are ranked by their statistics.
        return jnp.sqrt(jnp.maximum(variance, float(jnp.finfo(variance.dtype).eps) ** 2))

    @abstractmethod
    def _largest_variance(self, estimator: Estimator, table: ProgramInputs) -> Array: ...


class Moments(NamedTuple):
    by_row: AnyArray  # (rows, columns): the terms of the sums
    pooled: AnyArray  # (columns,): the sums over both samples
    y_is_smaller: AnyArray


@dataclass(frozen=True, kw_only=True)
class Linearised(StandardError):
    """The delta method for a smooth function of weighted means, as in a survey (Binder 1983).

    A row's terms are its weight, and its weight times each of the order's scores. Its influence on
    its sample's curve is a linear combination of them, and the variance is the sum over the units
    of their squared influence.
    """

    # For each term, whether it differs between the points of the curve.
    by_point: ClassVar[tuple[bool, ...]]
    # The influence combines the first so many terms. Any others only enter its coefficients.
    n_combined: ClassVar[int]

    paired: bool
    clustered: bool
    weighted: bool

    @abstractmethod
    def _coefficients(self, sums: list[Array]) -> list[Array]:
        """The coefficients of the influence, from a sample's sums. Shapes (points, lanes)."""

    def _columns(self) -> list[tuple[str, tuple[int, ...]]]:
        """Label each block of columns with its kind and the indices of the terms that it
        multiplies.

        A "row" block is one term. A "unit" block is a term times the total of a term over the row's
        cluster, or times the row's own term. A "partner" block takes it from the other row of a
        pair.
        """
        combined = range(self.n_combined)
        columns: list[tuple[str, tuple[int, ...]]]
        columns = [("row", (i,)) for i in range(len(self.by_point))]
        # Where every unit is one row of weight 1, a product with the weight adds nothing new.
        squared = combined if self.weighted or self.clustered else combined[1:]
        columns += [("unit", both) for both in combinations_with_replacement(squared, 2)]
        return columns + [("partner", both) for both in product(combined, repeat=2) if self.paired]

    def prepare(self, layout: Layout) -> Moments:
        assert layout.scores is not None
        rows, scores = layout.rows, layout.scores()
        xp = namespace(rows.value)
        weight = xp.ones_like(rows.value) if rows.weight is None else rows.weight
        count = (np.arange(weight.shape[1]) < rows.n_rows) * xp.ones_like(weight)
        count = count if rows.count is None else count * rows.count
        for i in range(self.n_combined - 1):  # centred, so that the squares keep their digits
            mean = (
                (count * weight)[:, None] @ scores[i] / (count * weight).sum(axis=1)[:, None, None]
            )
            scores[i] = scores[i] - mean
        terms = [weight[..., None], *(weight[..., None] * score for score in scores)]
        factors = {"unit": terms}
        if self.paired or self.clustered:
            totals = [_unit_totals(term, rows) for term in terms[: self.n_combined]]
            partners = [whole - term for whole, term in zip(totals, terms, strict=False)]
            factors = {"unit": terms if self.paired else totals, "partner": partners}
        blocks = [
            terms[first] * factors[whose][second[0]] if second else terms[first]
            for whose, (first, *second) in self._columns()
        ]
        by_row = xp.concatenate(blocks, axis=2)
        return Moments(by_row, (count[:, None] @ by_row)[:, 0], rows.sizes[1] < rows.sizes[0])

    def _largest_variance(self, estimator: Estimator, table: ProgramInputs) -> Array:
        rows, draw, (by_row, pooled, y_is_smaller) = (
            estimator.rows,
            estimator.draw,
            table.calibration_state,
        )

        # The smaller sample is summed, and the larger is the rest, which loses the fewest digits.
        def held(run: Run) -> Array:
            is_held = draw.in_y(run, rows) == y_is_smaller
            return jnp.where(is_held, draw.count(run, rows), 0).astype(by_row.dtype)

        smaller = estimator.lanes.column_sums(by_row, held, rows.n_rows)
        both = [self._split(sums) for sums in (smaller, pooled[: len(smaller), None] - smaller)]
        influences = [
            self._coefficients([sums["row", (i,)] for i in range(len(self.by_point))])
            for sums in both
        ]
        m, n = (size.astype(by_row.dtype) for size in rows.sizes)
        # The terms cancel for constant samples or identical pairs. Shrinking the cross terms leaves
        # a variance that is small there, and not one that is only rounding.
        variance, cancelling = [], 1 - 4 * resolution(by_row.dtype)
        for sums, c, other, size in zip(
            both, influences, influences[::-1], (jnp.minimum(m, n), jnp.maximum(m, n)), strict=True
        ):
            terms = []
            for (whose, factors), products in sums.items():
                if whose == "row":
                    continue
                i, j = factors
                if whose == "partner":
                    terms.append(-cancelling * c[i] * other[j] * products)
                else:
                    terms.append((1 if i == j else 2 * cancelling) * c[i] * c[j] * products)
            variance.append(total(terms) * (size / jnp.maximum(size - 1, 1)))
        return total(variance).max(axis=0, keepdims=True)

    def _split(self, sums: Array) -> dict[tuple[str, tuple[int, ...]], Array]:
        """Split column sums (columns, lanes) into the blocks that `_columns` labels."""
        columns = self._columns()
        is_wide = [any(self.by_point[i] for i in factors) for _, factors in columns]
        n_points = (len(sums) - is_wide.count(False)) // is_wide.count(True)
        ends = list(accumulate(n_points if wide else 1 for wide in is_wide))
        blocks = dict(zip(columns, jnp.split(sums, ends[:-1]), strict=True))
        return {("unit", (0, i)): blocks["row", (i,)] for i in range(self.n_combined)} | blocks


class WelchError(Linearised):
    """Welch's standard error of the difference in the mean of a score."""

    by_point = False, True
    n_combined = 2

    def _coefficients(self, sums: list[Array]) -> list[Array]:
        inverse = 1 / or_one(sums[0])
        return [-sums[1] * inverse**2, inverse]


class LorenzError(Linearised):
    """The standard error of a Lorenz curve (Beach and Davidson 1983).

    At a quantile q with the ordinate L, a value v has the influence -((q - v)+ + L v) / mean. The
    scores are v less a floor, (q - v)+, v itself, and v where it is at most q.
    """

    by_point = False, False, True, False, True
    n_combined = 3

    def _coefficients(self, sums: list[Array]) -> list[Array]:
        weight, value, shortfall, amount, amount_below = sums
        inverse = 1 / or_one(amount)
        ordinate = amount_below * inverse
        mean = (shortfall + ordinate * value) / or_one(weight)
        return [-mean * inverse, ordinate * inverse, inverse]


@dataclass(frozen=True)
class Greenwood(StandardError):
    """Greenwood's standard error of Kaplan-Meier curves, or of the areas under them."""

    is_integrated: bool

    def _largest_variance(self, estimator: Estimator, table: ProgramInputs) -> Array:
        assert isinstance(estimator, ProductLimit)
        at_start, mesh = estimator.at_start, table.mesh

        def step(run: Run) -> list[Output]:
            survival, terms = estimator.survival(run, at_start)
            sums = [run.sum(term) for term in estimator.by_sample(run, terms)]
            if not self.is_integrated:
                variance = total([s * s * g for s, g in zip(survival, sums, strict=True)])
                return [Max(jnp.where(run.at(mesh.widths) > 0, variance, 0))]
            # Each failure's term is weighed by the square of the area after it, which grows here.
            areas = [s * run.at(mesh.state.gaps) for s in survival]
            gains = [
                a * (2 * run.sum_before(a * g) + a * g) for a, g in zip(areas, sums, strict=True)
            ]
            return [Sum(total(gains))]

        return estimator.over_rows(step)[0]


def _unit_totals(terms: AnyArray, rows: Observations) -> AnyArray:
    """Give each row the total of its unit. Shape (data sets, rows, points)."""
    xp, (n_sets, n_rows, _) = namespace(terms), terms.shape
    terms = terms * (np.arange(n_rows) < rows.n_rows)[:, None]
    unit = xp.broadcast_to(rows.unit, (n_sets, n_rows))
    if xp is jnp:
        return jax.ops.segment_sum(terms[0], unit[0], n_rows)[unit]
    unit = unit + (unit.max() + 1) * np.arange(n_sets)[:, None]
    totals = [np.bincount(unit.ravel(), column.ravel()) for column in np.moveaxis(terms, 2, 0)]
    return np.stack(totals, axis=1)[unit]


@dataclass(frozen=True)
class Studentised(Calibration):
    """Each permutation's statistic, times the data's standard error over the permutation's.

    So the statistic and its critical value keep their units. The standard error is the same for
    both directions of the order.
    """

    fewest_at_risk = 10
    recentres = False

    standard_error: StandardError

    def prepare(self, layout: Layout, design: object, *, is_plain: bool) -> Moments | None:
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

    def prepare(self, layout: Layout, design: object, *, is_plain: bool) -> AnyArray:
        return layout.magnitude

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        permuted = sampler.violation(sampler.draw())
        pieces = sampler.stored(permuted.curve)
        ratio = _bootstrap_scale(sampler, sampler.design.observed, observed.pieces)
        ratio /= _bootstrap_scale(sampler, permuted.estimator.draw, pieces)
        return _rescaled(sampler, permuted._replace(curve=replay(pieces)), observed, ratio)


def _rescaled(sampler: Sampler, permuted: Violation, observed: Observed, ratio: Array) -> Array:
    """Multiply each permutation's statistic by `ratio`, the data's scale over its own."""
    # A permutation that repeats the data must tie with them, however its scale was rounded.
    ratio = jnp.where(abs(ratio - 1) < resolution(ratio.dtype) ** 0.5, 1, ratio)
    if sampler.table.exact_mesh is not None:
        # The data's statistic is on a finer mesh. Its rank is that on the resamples' mesh.
        ratio *= jnp.where(observed.measured > 0, observed.statistic / or_one(observed.measured), 1)
    return sampler.measured(permuted.curve, permuted.defined) * ratio


def _bootstrap_scale(sampler: Sampler, draw: Draw, pieces: Piece) -> Array:
    """The root mean square statistic in a small bootstrap of `draw`, whose curve is `pieces`.

    The result has the shape (1, lanes).
    """
    assert isinstance(sampler.measure, Norm)
    both_ways = replace(sampler, measure=replace(sampler.measure, both_ways=True))

    @jax.checkpoint
    def noise(number: Array) -> Array:
        lanes = replace(sampler.lanes, seed=sampler.lanes.seed.at[0].add(number))
        halved = sampler.design.halved(draw, sampler.table.rows, lanes)
        curve, defined, _ = sampler.violation(halved)
        return both_ways.measured(less(curve, pieces), defined).max(axis=0, keepdims=True)

    values = lax.map(noise, jnp.arange(1, _N_INNER + 1, dtype=jnp.uint32))
    floor = lax.stop_gradient(resolution(values.dtype) * sampler.table.calibration_state)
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
        typical = _typical_amount(abs(1 + relative), mass)
        return (relative + (1 - typical)) / typical

    values = join(*map(standard, table.halves(table.rows.value), cumulative_shares(table)))
    if table.rows.weight is not None:
        values = _tied_again(values)
    return table._replace(rows=table.rows._replace(value=values)), float(ignores is Ignores.SCALE)


def _typical_amount(amounts: AnyArray, mass: AnyArray) -> AnyArray:
    """A robust scale: the squared mean of the roots of the nonzero amounts. Shape (data sets, 1).

    Divided by its mean, a sample with an outlier would shrink as a whole, and heavy tails would
    raise a nominal 5% to 9%.
    """
    xp = namespace(amounts)
    counts = amounts > resolution(amounts.dtype)
    mass, roots = xp.where(counts, mass, 0), xp.sqrt(xp.where(counts, amounts, 1))
    return or_one((mass * roots).sum(axis=1) / or_one(mass.sum(axis=1)))[:, None] ** 2


def _tied_again(values: AnyArray) -> AnyArray:
    """Round rescaled values to 42 bits, so that weights, and not rounding, order the tied rows."""
    xp = namespace(values)
    step = or_one(abs(values).max(axis=1, keepdims=True)) * 2.0**-42
    change = xp.round(values / step) * step - values
    return values + (change if xp is not jnp else lax.stop_gradient(change))
