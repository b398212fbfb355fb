"""Closed-form standard errors of the difference of two curves, for every permutation at once.

Take the difference in means of unweighted rows. Its variance needs only each sample's sums of 1, v
and v^2. Those terms do not change when rows are permuted, so they are tabulated once, and one pass
adds up those of the rows that each permutation puts in a sample. Weights, clusters, pairs and the
Lorenz curve only add columns to that table.

Only ratios of standard errors are used, so they need be right only up to a constant factor.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import accumulate, combinations_with_replacement, product
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray, namespace, resolution, total
from .._curves.base import Layout
from .._estimators import Estimator, ProductLimit
from .._sweep.arrange import or_one
from .._sweep.sweep import Max, Output, Run, Sum
from .._sweep.table import Observations
from .base import Table


class StandardError(ABC):
    def prepare(self, layout: Layout) -> "Moments | None":
        """Tabulate what does not change when the rows are permuted."""
        return None

    def of(self, estimator: Estimator, table: Table) -> Array:
        """The largest standard error along the curve of each draw. Shape (1, lanes)."""
        variance = self._largest_variance(estimator, table)
        # With a floor, permutations that have no noise are ranked by their statistics.
        return jnp.sqrt(jnp.maximum(variance, float(jnp.finfo(variance.dtype).eps) ** 2))

    @abstractmethod
    def _largest_variance(self, estimator: Estimator, table: Table) -> Array: ...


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
        """Which terms each block of columns multiplies, and whose the second factor is."""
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

    def _largest_variance(self, estimator: Estimator, table: Table) -> Array:
        rows, draw, (by_row, pooled, y_is_smaller) = (
            estimator.rows,
            estimator.draw,
            table.calibration,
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

    def _largest_variance(self, estimator: Estimator, table: Table) -> Array:
        assert isinstance(estimator, ProductLimit)
        at_start, mesh = estimator.at_start, table.mesh

        def step(run: Run) -> list[Output]:
            survival, terms = estimator.survival(run, at_start)
            sums = [run.sum(term) for term in estimator.by_sample(run, terms)]
            if not self.is_integrated:
                variance = total([s * s * g for s, g in zip(survival, sums, strict=True)])
                return [Max(jnp.where(run.at(mesh.widths) > 0, variance, 0))]
            # Each failure's term is weighed by the square of the area after it, which grows here.
            areas = [s * run.at(mesh.own.gaps) for s in survival]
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
