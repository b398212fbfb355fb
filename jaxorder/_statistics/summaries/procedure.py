"""The procedure that gives every summary, and its standard error, in one sweep of each sample.

The standard error is that of the influence function, as if the rows were independent: the weighted
variance of the running integral of g'(S) du, or Greenwood's form of it under censoring. It only
studentises the resamples. The design draws them, so the interval follows the design all the same.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._arrays import AnyArray, or_one
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.procedure import Prepared, Procedure, Schedule
from ..._resampling.sweep import Output, Run, Sum
from ...summaries._base import Distortion, Quantile, Summary
from ..table import Draw, Observations
from ..two_sample.estimators import ProductLimit, Weighted
from ..two_sample.procedure import OrderTest
from .observed import estimated, table_of


class Kernel(NamedTuple):
    """What the compiled program knows of a summary. Its thresholds reach it as data."""

    distortion: Distortion | None
    is_relative: bool
    is_pairwise: bool
    is_studentised: bool

    @classmethod
    def of(cls, summary: Summary) -> "Kernel":
        is_smooth = not (summary.is_share or isinstance(summary, Quantile))
        return cls(summary.distortion, summary.is_relative, summary.is_pairwise, is_smooth)


class Utility(NamedTuple):
    """One summary's utility for one sample, at its sorted rows. Shapes (data sets, rows)."""

    level: AnyArray
    step: AnyArray  # the rise to the next row


class SampleTable(NamedTuple):
    rows: Observations
    utilities: tuple[Utility, ...]  # one for each summary


class SummaryTable(NamedTuple):
    rows: Observations  # pooled, in ascending order
    starts_tie: AnyArray  # whether the row's value is above that of the row before
    samples: tuple[SampleTable, ...]
    design_state: Any


class Evaluated(NamedTuple):
    statistic: Array


class RowState(NamedTuple):
    """One sample at the current row of a sweep, in each lane."""

    mass: Array
    survival: Array  # just after the row
    greenwood: Array | None  # the row's term in Greenwood's sum, if there is censoring
    weight: Array | None


Sums = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Summarise(Procedure):
    """The statistic has the axes (summary, sample, estimate or standard error), flattened.

    An estimate may lack a constant, since only its change from the data to a resample is used.
    """

    summaries: tuple[Summary, ...]
    test: OrderTest  # its estimator and design are used, and its order is not

    def _key(self) -> tuple:
        return tuple(map(Kernel.of, self.summaries)), self.test.estimator, self.test.design

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Summarise) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def is_bootstrap(self) -> bool:
        return True

    @property
    def n_points(self) -> int:
        return 4 * len(self.summaries)

    @property
    def is_censored(self) -> bool:
        return issubclass(self.test.estimator, ProductLimit)

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return self.test.schedule(sizes, n_resamples)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        size, time = self.test.design.footprint
        return size + 1, time + len(self.summaries)

    def array_bytes(self, n_samples: int) -> int:
        return super().array_bytes(n_samples) * len(self.summaries)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        test, n_data_sets = self.test, len(samples.values[0])
        table, design_state = test.design.prepare(table_of(test, samples), samples, n_resamples)
        no_horizon = np.full(n_data_sets, math.inf)
        table = test.estimator.prepare(table, samples, test.between.low, no_horizon)
        rows = table.pooled()
        by_sample = np.argsort(rows.in_y, axis=1, stable=True)
        parts = np.split(by_sample, [np.count_nonzero(~rows.in_y[0])], axis=1)
        each = [estimated(test, samples.select(i)) for i in range(n_data_sets)]
        scale, sides = np.ones((n_data_sets, len(self.summaries), 2, 2)), []
        for side, part in enumerate(parts):
            of_side = rows.arranged(part)._replace(n_rows=part.shape[1])
            # A last value stands for what lies beyond a censored one.
            values = np.pad(of_side.value, ((0, 0), (0, 1)), constant_values=math.inf)
            levels = np.zeros((len(self.summaries), *values.shape))
            for i, both in enumerate(each):
                found, last = both[side], both[side].values[-1]
                last = np.nextafter(last, math.inf) if found.unseen else last
                within = np.minimum(values[i] + samples.origin, last)
                for k, summary in enumerate(self.summaries):
                    level = found.resampled_as(summary).utilities(within)
                    level = level if summary.is_relative else level - level[len(level) // 2]
                    unit = max(abs(level[0]), abs(level[-1])) or 1.0
                    levels[k, i] = level / unit
                    scale[i, k, side] = 1 if summary.is_relative or summary.is_pairwise else unit
            utilities = tuple(Utility(level[:, :-1], np.diff(level)) for level in levels)
            sides.append(SampleTable(of_side._replace(value=None), utilities))
        starts_tie = np.diff(rows.value, prepend=-math.inf) > 0
        whole = SummaryTable(rows._replace(value=None), starts_tie, tuple(sides), design_state)
        return Prepared(whole, scale.reshape(n_data_sets, -1))

    def observe(self, table: SummaryTable, lanes: Lanes) -> Evaluated:
        return Evaluated(self._evaluate(table, self.test.design.observed, lanes))

    def resample(self, table: SummaryTable, observed: Evaluated, lanes: Lanes) -> Array:
        draw = self.test.design.draw(table.design_state, table.rows, lanes)
        return self._evaluate(table, draw, lanes)

    def _evaluate(self, table: SummaryTable, draw: Draw, lanes: Lanes) -> Array:
        """Return the statistic of each lane's draw, of shape (points, lanes)."""
        kernels, kind = (
            list(map(Kernel.of, self.summaries)),
            ProductLimit if self.is_censored else Weighted,
        )
        (of_x, total_x), (of_y, total_y) = (
            _summarise(kind(sample.rows, draw, lanes), side, kernels, sample.utilities)
            for side, sample in enumerate(table.samples)
        )
        points = []
        for k, kernel in enumerate(kernels):
            if kernel.is_pairwise:
                lead = _lead(Weighted(table.rows, draw, lanes), table.starts_tie)
                points += [lead / or_one(2 * total_x * total_y), jnp.zeros_like(lead)] * 2
            else:
                points += of_x[k] + of_y[k]
        stacked = jnp.concatenate([jnp.broadcast_to(point, (1, lanes.width)) for point in points])
        return jnp.where((total_x > 0) & (total_y > 0), stacked, jnp.nan)


def _summarise(
    estimator: Weighted, side: int, kernels: list[Kernel], utilities: tuple[Utility, ...]
) -> tuple[dict[int, list[Array]], Array]:
    """Sweep the rows of one sample. Return its results by kernel, and its total mass."""
    at_start = estimator.at_start if isinstance(estimator, ProductLimit) else []
    total, weights = or_one(estimator.totals[side]), estimator.rows.weight
    inverse, terms = 1 / total, dict[int, Sums]()

    def state_at(run: Run) -> RowState:
        mass = estimator.mass(run)
        if not isinstance(estimator, ProductLimit):
            weight = None if weights is None else run.at(weights)
            return RowState(mass, 1 - run.sum(mass) * inverse, None, weight)
        curves, greenwood = estimator.survival(run, at_start)
        # Where a curve reaches 0 but for rounding, Greenwood's term is huge and means nothing.
        is_left = curves[side] > float(jnp.finfo(mass.dtype).eps) ** 0.5
        return RowState(mass, curves[side], jnp.where(is_left, greenwood, 0), None)

    def step(run: Run) -> list[Output]:
        state = state_at(run)
        for k, kernel in enumerate(kernels):
            if not kernel.is_pairwise:
                terms[k] = _terms(run, kernel, utilities[k], state)
        return [Sum(term) for named in terms.values() for term in named.values()]

    sums = iter([] if all(k.is_pairwise for k in kernels) else estimator.over_rows(step))
    found = {k: {name: next(sums) for name in named} for k, named in terms.items()}
    return {k: _finish(kernels[k], found[k], total) for k in found}, estimator.totals[side]


def _lead(pooled: Weighted, starts_tie: Array) -> Array:
    """The mass of the pairs in which x is the larger, less that of the pairs in which y is."""

    def step(run: Run) -> list[Output]:
        x, y = pooled.by_sample(run, pooled.mass(run))
        below_x, below_y = (run.latest(run.sum_before(m), run.at(starts_tie)) for m in (x, y))
        return [Sum(x * below_y - y * below_x)]

    return pooled.over_rows(step)[0]


def _terms(run: Run, kernel: Kernel, utility: Utility, state: RowState) -> Sums:
    """One row's terms in the sums that `_finish` reads. `a` is the row's influence, uncentred."""
    mass, survival, greenwood, weight = state
    distortion, level, step = kernel.distortion, run.at(utility.level), run.at(utility.step)
    terms, a = {}, level
    if distortion is not None or greenwood is not None:
        terms["integral"] = step * (survival if distortion is None else distortion(survival))
        if not kernel.is_studentised:
            return terms
        slope = 1 if distortion is None else distortion.slope(survival)
        a = run.sum_before(step * slope * (1 if greenwood is None else survival))
        if greenwood is not None:
            terms |= {"end": step * slope * survival, "w": greenwood}
            return terms | {"wa": greenwood * a, "waa": greenwood * a * a}
    terms["a"] = mass * a
    if not kernel.is_studentised:
        return terms
    weighted = mass if weight is None else mass * weight
    terms["waa"] = weighted * (a * a)
    if weight is not None:
        terms |= {"w": weighted, "wa": weighted * a}
    if kernel.is_relative:  # The divisor is the mean, whose influence is b.
        terms |= {"b": mass * level} | ({} if weight is None else {"wb": weighted * level})
        terms |= {"wab": weighted * a * level, "wbb": weighted * (level * level)}
    return terms


def _finish(kernel: Kernel, sums: Sums, total: Array) -> list[Array]:
    """The estimate and its standard error, each (1, lanes), from the sums of `_terms`."""
    estimate = sums["integral"] if "integral" in sums else sums["a"] / total
    if not kernel.is_studentised:
        return [estimate, jnp.zeros_like(estimate)]
    centre, divisor = (sums["end"], 1) if "end" in sums else (sums["a"] / total, total)
    w, wa, waa = sums.get("w", total), sums.get("wa", sums.get("a")), sums["waa"]
    assert wa is not None
    if kernel.is_relative:
        mean = sums["b"] / total
        estimate = estimate / mean
        centre, wa, divisor = (
            centre - estimate * mean,
            wa - estimate * sums.get("wb", sums["b"]),
            total * mean,
        )
        waa = waa - 2 * estimate * sums["wab"] + estimate**2 * sums["wbb"]
    squares = waa - 2 * centre * wa + centre**2 * w
    return [estimate, jnp.sqrt(jnp.maximum(squares, 0)) / divisor]
