"""What the calls on two samples share: reading them, checking them and describing the outcome."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import jax
import numpy as np

from .. import _options
from .._data import Inputs, read_two
from .._data.rules import DESIGNS
from .._data.sample import DataSets
from .._options import Options
from .._resampling.engine import Outcome
from .._results.report import listed
from .._results.result import Curves, Result
from .._rounding import DOWN, UP, figure, inward
from .._statistics.empirical import CurveValues, Empirical, distributions
from .._statistics.table import sort_each
from .._statistics.two_sample import checks
from .._statistics.two_sample.checks import read_between
from .._statistics.two_sample.curves.base import WHOLE, Range
from .._statistics.two_sample.designs.description import observations, summarise
from .._statistics.two_sample.designs.series import block_lengths
from .._statistics.two_sample.estimators import numbers_at_risk
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Dominance, Order, first
from ..orders._base import Words
from ..orders._lookup import is_built_in
from ..reference._base import Reference
from ..reference._two_samples import TwoSamples
from .advice import advice, top_codes
from .plan import Case, Plan, R
from .together import Member

Null = Literal["x<=y", "x>=y"]
Between = tuple[float | None, float | None] | None
MethodName = Literal[
    "bootstrap", "calibrated", "contact", "selective", "delta", "subsampling", "multiplier"
]


def fields_supported_by(order: Order) -> tuple[str, ...]:
    """The fields of a `Sample`. Other orders need the whole tail, which censoring hides."""
    return "counts", *DESIGNS, *(("event", "entry") if isinstance(order, Dominance) else ())


@dataclass(frozen=True)
class OrderPlan(Plan[R]):
    """`procedure` is that of the first data sets. Others may have other fields or sizes."""

    procedure: OrderTest
    spec: TestSpec

    def procedure_for(self, samples: DataSets) -> OrderTest:
        if samples is self.data.stacks[0].samples or not (self._varies or samples.fields):
            return self.procedure
        return self.build(samples)

    @property
    def can_wait(self) -> bool:
        return is_built_in(self.spec.order)

    def build(self, samples: DataSets) -> OrderTest:
        return self.spec.procedure(samples.pick((0, 1)))

    @cached_property
    def _varies(self) -> bool:
        return len(self.data.stacks) > 1 or len(self.data.names) > 2

    def reference_for(self, samples: DataSets, **own: Any) -> Reference:
        spec, units = self.spec, samples.units_by_stratum
        fields = [
            {name: f[0] for name, f in fields._asdict().items() if isinstance(f, np.ndarray)}
            for fields in map(samples.fields_of, (0, 1))
        ]
        lengths = block_lengths(samples, spec.paired) if samples.has("serial") else None
        return self.reference(
            spec.order,
            [sample[0] for sample in samples.values],
            norm=getattr(spec.measure, "r", math.inf),
            both_ways=getattr(spec.measure, "both_ways", False),
            paired=spec.paired,
            between=spec.between,
            fields=fields,
            origin=samples.origin,
            block_size=spec.block_size,
            block_lengths=lengths and [length[0] for length in lengths],
            units_by_stratum=None if units is None else units[0],
            **{"method": spec.method_for(samples)} | own,
        )

    def require_statistic(self) -> None:
        super().require_statistic()
        at = getattr(self.spec.measure, "at", None)
        for _, samples in self.data.stacks:
            if self.procedure.needs_mean:
                checks.require_positive_means(samples, self.data.arguments)
            if samples.has("event"):
                checks.require_follow_up(samples, self.data.arguments, self.spec.between)
            if not at:  # or else the range may end at the last point, and was checked as given
                checks.require_range(self.procedure.difference, samples, self.spec.between)
            if samples.has("clusters"):
                checks.require_clusters(samples, self.data.arguments)
            if samples.has("weights") or samples.has("replicates"):
                checks.warn_of_weights(samples, self.data.arguments)

    def members(self, samples: DataSets) -> list[Member]:
        """To run with other plans, its statistic must be a vector: the norm both ways."""
        return [Member(self.procedure_for(samples), self.reference_for)]

    def combined(self, samples: DataSets, outcomes: list[Outcome]) -> Outcome:
        return outcomes[0]

    def curve_values(self, case: Case) -> CurveValues:
        return self.drawn(case.samples)

    def drawn(self, samples: DataSets) -> CurveValues:
        procedure, observed = self.procedure_for(samples), self._observed(samples)
        with jax.enable_x64(True), jax.transfer_guard("allow"):  # for a user's curve
            return procedure.difference.drawn(observed, samples.origin, procedure.between)

    def _observed(self, samples: DataSets) -> list[Empirical]:
        procedure = self.procedure_for(samples)
        table = procedure.design.weighed(sort_each(samples), samples)
        ends = procedure.between.low, procedure.horizon(samples)
        return distributions(procedure.estimator.prepare(table, samples, *ends).rows)

    def curves(self, case: Case, drawn: CurveValues) -> Curves:
        curves, samples = super().curves(case, drawn), case.samples
        if not samples.has("event"):
            return curves
        curves = replace(curves, y_label=curves.y_label + self._given(samples))
        if len(samples.values) > 2:
            return curves
        survival = self._kaplan_meier(samples, list(curves.values), drawn.points)
        counts = {name: own[-len(drawn.points) :] for name, own in (survival.at_risk or {}).items()}
        return replace(curves, at_risk=counts, _kaplan_meier=survival)

    def _kaplan_meier(self, samples: DataSets, names: list[str], times: np.ndarray) -> Curves:
        """From 0, or from the start of the range."""
        times = np.union1d(min(max(self.spec.between.low, 0), times[0]), times)
        shares = [1 - one.integrated(times - samples.origin, 1) for one in self._observed(samples)]
        counts = [numbers_at_risk(samples, i, times) for i in (0, 1)]
        return Curves(
            points=times,
            values=dict(zip(names, self.as_given(shares), strict=True)),
            violation=shares[0] - shares[1] if self.spec.order == first else None,
            x_label="time t",
            y_label=f"share surviving (Kaplan-Meier){self._given(samples)}",
            steps="post",
            at_risk=dict(zip(names, self.as_given(counts), strict=True)),
        )

    def _given(self, samples: DataSets) -> str:
        """With delayed entry, a curve is conditional on survival to its first entry, or to the
        start of the range if that is later."""
        if not samples.has("entry"):
            return ""
        starts = [max(fields.entry.min(), self.spec.between.low) for fields in samples.fields]
        if max(starts) <= 0:
            return ""
        if min(starts) == max(starts):
            return f", given survival to {figure(starts[0])}"
        each = [f"{figure(t)} in {name}" for t, name in zip(starts, self.data.names, strict=True)]
        return f", given survival to {listed(self.as_given(each))}"

    def options(self, case: Case) -> dict[str, Any]:
        spec = self.spec
        options = {"norm": getattr(spec.measure, "r", None), "paired": spec.paired}
        options |= spec.order.options | {"method": spec.method_for(case.samples)}
        if spec.block_size is not None:
            options["block_size"] = spec.block_size
        if spec.between != WHOLE:
            options["between"] = tuple(None if math.isinf(e) else e for e in spec.between)
        return options

    def sampling(self, samples: DataSets) -> dict[str, Any]:
        """The fields of a `Sampled`, and the numbers of observations."""
        design, n_units, effective = summarise(samples, self.spec.paired)
        end = self.procedure_for(samples).horizon(samples)
        return {
            "design": design,
            "_matched_by": self.data.matched_by,
            "n_units": n_units,
            "effective_sizes": self.as_given(effective),
            "horizon": None if end is None else end[0] + samples.origin,
            "sizes": self.as_given(observations(samples)),
            "_given": self._given(samples),
            "_cautions": self.later(
                lambda: self.as_given(top_codes(self.spec.order, samples, self.data.names))
            ),
        }

    def fields(self, case: Case, **words: Any) -> dict[str, Any]:
        fields = super().fields(case, **words) | self.sampling(case.samples)
        is_random = self.procedure_for(case.samples).design.is_random
        return fields if is_random else fields | {"pvalue_error": 0.0}

    def notes(self, case: Case) -> list[str]:
        lines = self.data_notes(case.samples)
        return lines + advice(self.spec, case.samples)

    def data_notes(self, samples: DataSets) -> list[str]:
        if not self.procedure.needs_mean:
            return self._unconditional(samples) + self._points_outside(samples)
        count = sum(np.count_nonzero(values + samples.origin < 0) for values in samples.values)
        negative = f"{count:,} {'row is' if count == 1 else 'rows are'} negative"
        return [f"{negative}, so a share of the total can be below 0."] if count else []

    def _unconditional(self, samples: DataSets) -> list[str]:
        low = self.spec.between.low
        if low <= 0 or samples.has("entry") or not samples.has("event"):
            return []
        return [f"The curves count failures from time 0, so include those before {figure(low)}."]

    def _points_outside(self, samples: DataSets) -> list[str]:
        at = getattr(self.spec.measure, "at", None)
        if not at:
            return []
        first, last = self.procedure.difference.limits(samples)
        outside = [figure(t) for t in at if math.isfinite(t) and not first[0] <= t <= last[0]]
        if not outside:
            return []
        return [
            f"No observation lies as far out as {listed(outside)}, so the interval there allows "
            "nothing for a tail that the samples missed."
        ]


def spec_of(order: Order, norm: float, between: Between, **how: Any) -> TestSpec:
    return TestSpec(order, Norm(_options.norm(norm)), between=read_between(between), **how)


def read_for(spec: TestSpec, x: Any, y: Any, options: Options, *, swap: bool) -> Inputs:
    supported_fields = fields_supported_by(spec.order)
    return read_two(x, y, options, swap=swap, paired=spec.paired, supported_fields=supported_fields)


def as_stored(spec: TestSpec, data: Inputs) -> TestSpec:
    """With the ends of its range as the data hold those values."""
    if not data.is_single:
        return spec
    return replace(spec, between=Range(*map(data.as_stored, spec.between)))


def words_for(spec: TestSpec, data: Inputs) -> Words:
    """The order's, for the range that is compared."""
    words, (low, high) = spec.order.words, spec.between
    if spec.between != WHOLE:
        scope = stretch(words.points, low, high)
        if low > 0 and any(samples.has("entry") for _, samples in data.stacks):
            scope += f", among the survivors to {figure(low)}"
        words = words._replace(hypothesis=f"{scope}, {words.hypothesis}")
    is_cut = words.at_means and math.isfinite(spec.between[words.at_means[0]])
    if is_cut or any(samples.has("event") for _, samples in data.stacks):
        words = words._replace(at_means=None)
    return words


def stretch(points: str, low: float, high: float) -> str:
    if math.isinf(low):
        return f"for {points} up to {figure(high, DOWN)}"
    if math.isinf(high):
        return f"for {points} from {figure(low, UP)} on"
    ((start, end),) = inward([(low, high)])
    return f"for {points} from {start} to {end}"


def plan_two(x: Any, y: Any, null: Null, options: Options, spec: TestSpec) -> Plan[Result]:
    """A procedure tests "x<=y", so "x>=y" swaps the samples."""
    swap = _options.is_second("null", null, ("x<=y", "x>=y"))
    return plan_for(spec, read_for(spec, x, y, options, swap=swap))


def plan_for(spec: TestSpec, data: Inputs) -> OrderPlan[Result]:
    spec = as_stored(spec, data)
    words, formula = words_for(spec, data), "x >= y" if data.swapped else "x <= y"
    words = words._replace(hypothesis=f"{words.hypothesis} ({formula})")
    return OrderPlan(data, spec.procedure(data.stacks[0].samples), TwoSamples, words, spec)
