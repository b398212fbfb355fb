"""The band of one sample's own curve.

The sample is paired with a constant, whose curve is known and which no resample moves. The
two-sample bootstrap of their difference then gives the sample's own resampled curves, under every
design and on both backends.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import orders
from .._data import Inputs
from .._data.inputs import read
from .._data.sample import DataSets, given_name
from .._messages import keyword, warn
from .._options import Options
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.bands import Band, OneSampleBand
from .._results.result import Curves
from .._statistics.empirical import Empirical, distributions
from .._statistics.one_sample_bands import (
    LorenzWithSpread,
    binomial_of,
    quantile_band,
    quantile_errors,
    share_ends,
    studentised_noise,
)
from .._statistics.table import sort_each
from .._statistics.two_sample import bands, checks
from .._statistics.two_sample.curves.base import WHOLE, Range
from .._statistics.two_sample.curves.on_values import BAND_POINTS
from .._statistics.two_sample.designs.description import observations, summarise
from .._statistics.two_sample.designs.survey import degrees_of_freedom, student_factors
from .._statistics.two_sample.measures import AtPoints
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Order, Words
from .order_reports import OrderReport, variable_of, words_about
from .plan import Plan, start, warn_if_tiny
from .reporting import Columns, DataSetOutcome, Reporter
from .two_samples import COLLECT_MORE, as_stored, fields_supported_by, require_curves

_ORDERS = orders.first, orders.quantile, orders.lorenz


class CurveBand(NamedTuple):
    table: np.ndarray  # The points, estimate, standard error, lower and upper edge: (5, points).
    n_resamples: int
    n_failed: int


class CurveBands(list[CurveBand]):
    """The bands of a stack's data sets, whose numbers of points may differ."""

    def select(self, i: int) -> "CurveBands":
        return CurveBands([self[i]])


def plan_one_sample(
    spec: TestSpec, x: object, at: tuple[float, ...] | None, confidence: float, options: Options
) -> Plan[CurveBands, Band]:
    if spec.order not in _ORDERS:
        raise ValueError(
            "one sample has a band for the orders first, quantile and lorenz; for "
            + keyword("order", spec.order.name)
            + " give a second sample"
        )
    if spec.paired:
        raise ValueError(keyword("paired") + " needs a second sample")
    if spec.cells not in (None, "auto") or options.get("target", "both") != "both":
        raise ValueError(keyword("cells") + " and " + keyword("target") + " need a second sample")
    fields = fields_supported_by(orders.first if spec.order == orders.quantile else spec.order)
    data = read({"x": x}, options, supported_fields=fields, names=(given_name(x) or "x",))
    spec = replace(as_stored(spec, data), paired=True, cells=None)
    words = words_about(spec.order, variable_of(data, x))
    steps = _OneSampleSteps(spec, data, at and tuple(map(data.as_stored, at)), confidence, words)
    return Plan(
        data=data,
        validate=steps.validate,
        run=steps.run,
        report=Reporter(data, steps.band, _columns),
        title="band",
        procedure_for=lambda samples: steps.test_to_check(steps.with_constant(samples)),
    )


def _columns(samples: DataSets, found: CurveBands) -> Columns:
    defined = [np.nan if np.isnan(one.table[1]).any() else 0 for one in found]
    return {"statistic": np.array(defined), "n_failed": np.array([one.n_failed for one in found])}


def _twice(samples: DataSets) -> DataSets:
    return samples._replace(values=samples.values * 2, fields=samples.fields * 2, sorts=None)


@dataclass(frozen=True)
class _OneSampleSteps:
    spec: TestSpec
    data: Inputs
    at: tuple[float, ...] | None
    confidence: float
    words: Words

    @property
    def on_values(self) -> Range:
        """The range of values, which for the other two curves is not what `between` gives."""
        return self.spec.between if self.spec.order == orders.first else WHOLE

    def with_constant(self, samples: DataSets) -> DataSets:
        """Pair the sample with a constant at its largest value. If censored, that never fails."""
        (values,), pair = samples.values, _twice(samples)
        constant = np.broadcast_to(values.max(axis=1, keepdims=True), values.shape)
        if samples.has("event"):
            fields = samples.fields[0]
            pair = pair._replace(fields=(fields, fields._replace(event=fields.event & False)))
        return pair._replace(values=(values, constant))

    def bootstrap(self, pair: DataSets, order: Order, points: Sequence[float]) -> OrderTest:
        """The procedure that resamples this order's difference at the points."""
        measure, between = AtPoints(len(points), tuple(points)), Range(self.on_values.low)
        spec = replace(self.spec, order=order, measure=measure, between=between)
        return spec.procedure(pair, "uncentred")

    def test_to_check(self, pair: DataSets) -> OrderTest:
        """A procedure that makes the band's demands on the data. It is never run."""
        order = orders.lorenz if self.spec.order == orders.lorenz else orders.first
        return self.bootstrap(pair, order, [0])

    def validate(self, data: Inputs) -> None:
        stacks = [stack._replace(samples=_twice(stack.samples)) for stack in data.stacks]
        both = replace(data, stacks=stacks, arguments=data.arguments * 2, as_read=data.as_read * 2)
        test = self.test_to_check(stacks[0].samples)
        for _, samples in stacks:
            checks.require_range(self.spec.difference, samples, self.spec.between)
            checks.require_points(self.spec.difference, samples, self.at or ())
        high = max(self.at) if self.at and self.spec.order == orders.first else self.on_values.high
        require_curves(both, replace(test, between=Range(self.on_values.low, high)))
        warn_if_tiny(data, test, COLLECT_MORE)

    def run(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> CurveBands:
        each = range(len(seeds))
        return CurveBands(self._one(samples.select(i), seeds[[i]], settings, advance) for i in each)

    def _one(
        self, one: DataSets, seed: np.ndarray, settings: Settings, advance: Advance
    ) -> CurveBand:
        order, pair = self.spec.order, self.with_constant(one)
        if order == orders.lorenz:
            points = self._shares(one)
            gaps_and_spreads = LorenzWithSpread(tuple(points.tolist()))
            test = self.bootstrap(pair, gaps_and_spreads, range(2 * len(points)))
        else:
            points = self._values(one)
            # A fixed number of points lets all data sets share one program.
            wanted = np.pad(points, (0, -len(points) % BAND_POINTS), "edge")
            test = self.bootstrap(pair, orders.first, wanted.tolist())
        found = start(test, pair, seed, settings, advance)()
        difference, drawn = found.statistic[0, : len(points)], found.null[0, :, : len(points)]
        if not bands.can_reach(self.confidence, count := len(drawn)):
            warn(f"{count} resamples are too few for a confidence of {self.confidence:g}")
        factors: np.ndarray | float = 1.0
        if one.has("clusters") or one.has("replicate_scale"):
            factors = student_factors(np.arange(count), degrees_of_freedom(one))
        known = np.isfinite(drawn[:, 0])
        error = drawn[known].std(axis=0)

        if order == orders.lorenz:  # The difference is the gap below the line of equality.
            noise = studentised_noise(found.statistic[0], found.null[0], found.tolerance[0, 0])
            floor = 0 if one.values[0].min() + one.origin >= 0 else -np.inf
            half = bands.half_widths(noise, self.confidence, factors)
            curve = np.clip(points - difference, floor, points)  # Rounding can take it past either.
            ends = np.maximum(curve - half, floor), np.minimum(curve + half, points)
            table = [points, curve, error, *ends]
        else:
            sample = self._distribution(test, pair)
            shares = sample.integrated(points - one.origin, 1).clip(0, 1)
            binomial = binomial_of(
                shares,
                shares - (drawn - difference),
                self.confidence,
                factors,
                observations(one)[0],
                is_plain=not any(map(one.has, set(one.fields_of(0)._fields) - {"counts"})),
            )
            if order == orders.quantile:
                levels = self._shares(one)
                # For a few levels, Bonferroni's rule asks less than the whole band does.
                tail = max(binomial.tail, (1 - self.confidence) / 2 / len(levels))
                estimate, *edges = quantile_band(sample, binomial._replace(tail=tail), levels)
                error = quantile_errors(sample, binomial, levels)
                table = [levels, estimate + one.origin, error, *(e + one.origin for e in edges)]
            elif one.has("event"):
                table = [points, 1 - shares, error, *(1 - e for e in share_ends(binomial)[::-1])]
            else:
                table = [points, shares, error, *share_ends(binomial)]
        rows = np.array(table)
        if self.at:  # in the order that they were given
            rows = rows[:, np.searchsorted(rows[0], self.at)]
        return CurveBand(rows, count, int(np.count_nonzero(~known)))

    def _shares(self, one: DataSets) -> np.ndarray:
        return np.unique(
            self.at or self.spec.difference.band_points(_twice(one), self.spec.between)
        )

    def _values(self, one: DataSets) -> np.ndarray:
        """Ascending points: those asked for, or distinct values spread evenly by rank."""
        if self.at and self.spec.order == orders.first:
            return np.unique(self.at)
        values = one.values[0][0] + one.origin
        if one.has("event"):  # The curve changes only at failures.
            values = np.append(values[one.event[0]], values.max())
        values = np.unique(values.clip(*self.on_values))
        return np.unique(values[np.linspace(0, len(values) - 1, BAND_POINTS).round().astype(int)])

    def _distribution(self, test: OrderTest, pair: DataSets) -> Empirical:
        table = test.design.weighed(sort_each(pair), pair)
        table = test.estimator.prepare(table, pair, test.between.low, test.horizon(pair))
        return distributions(table.rows)[0]

    def band(self, one: DataSetOutcome[CurveBands]) -> Band:
        (found,), samples, words = one.outcome, one.samples, self.words
        points, estimate, error, lower, upper = found.table
        if samples.has("event") and self.spec.order == orders.first:
            words = words._replace(y_label="share surviving (Kaplan-Meier)")
        pair, spec = _twice(samples), replace(self.spec, between=self.on_values)
        design, n_units, sizes = summarise(pair, True)
        return OneSampleBand(
            order=self.spec.order.name,
            points=points,
            estimate=estimate,
            standard_error=error,
            lower=lower,
            upper=upper,
            ranges=[],
            confidence=self.confidence,
            names=self.data.names,
            sizes=observations(samples),
            n_resamples=found.n_resamples,
            n_failed=found.n_failed,
            seed=one.settings.seed,
            curves=Curves(
                points=points,
                values={self.data.names[0]: estimate},
                violation=None,
                x_label=words.x_label,
                y_label=words.y_label,
                steps=words.steps,
            ),
            design=design.replace("paired ", "").replace("pairs", "rows"),
            n_units=n_units,
            effective_sizes=sizes[:1],
            _given=OrderReport(spec, self.data, spec.procedure)._condition(samples),
            _words=words,
            _is_at_points=bool(self.at),
        )
