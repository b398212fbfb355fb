"""What a result says of two samples in one order: their curves, their design and the notes."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypedDict

import jax
import numpy as np

from .._arrays import root_size
from .._data import Inputs
from .._data.sample import DataSets, Sample, given_name
from .._resampling.engine import Outcome
from .._results.balance import Balance
from .._results.report import listed
from .._results.result import Curves, Result
from .._rounding import DOWN, UP, figure, inward
from .._statistics.empirical import Empirical, distributions
from .._statistics.table import sort_each
from .._statistics.two_sample import on_cells
from .._statistics.two_sample.calibrations import KnowsSlack
from .._statistics.two_sample.curves.base import WHOLE
from .._statistics.two_sample.designs.description import observations, summarise
from .._statistics.two_sample.estimators import numbers_at_risk
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Order, Words
from ..orders._base import ValueOrder
from ..orders._lookup import is_built_in
from .adjustment import balance_of
from .advice import advice, top_codes
from .plan import start
from .reporting import (
    DataSetOutcome,
    Reporter,
    as_given,
    columns_of_test,
    deferred,
    named_curves,
    result_fields,
)

_N_PILOTS, _PILOT_RESAMPLES = 10, 999


class DesignFields(TypedDict):
    """The arguments of `Sampled`."""

    design: str
    n_units: int
    effective_sizes: tuple[float, ...]
    horizon: float | None
    balance: Balance | None
    cells: int | None
    _matched_by: str | None
    _given: str
    _cautions: tuple[str, ...]


@dataclass(frozen=True)
class OrderReport:
    """The parts that tests, bands and ratios share. Each method describes one data set."""

    spec: TestSpec
    data: Inputs
    procedure_for: Callable[[DataSets], OrderTest]

    @property
    def is_lazy(self) -> bool:
        return is_built_in(self.spec.order)

    def test_reporter(self) -> Reporter[Outcome, Result]:
        words, formula = self.words(), "x >= y" if self.data.swapped else "x <= y"
        words = words._replace(hypothesis=f"{words.hypothesis} ({formula})")

        def result(one: DataSetOutcome[Outcome]) -> Result:
            samples, test = one.samples, self.procedure_for(one.samples)
            curves = cache(partial(self.curves, samples))
            fields = result_fields(
                one,
                self.data,
                words,
                method=test.method,
                options=self.options(),
                curves=curves,
                notes=lambda: self.notes(samples) + advice(self.spec, samples),
                is_random=test.design.is_random,
                is_lazy=self.is_lazy,
            )
            if isinstance(test.calibration, KnowsSlack):
                error = partial(_with_pilot_error, fields["pvalue_error"], test, one)
                fields["pvalue_error"] = deferred(error, self.is_lazy)
            if test.may_use_cells(samples):
                fields["statistic"] = deferred(partial(self.statistic_of_rows, one, curves))
            return Result(**fields, **self.design(one))

        return Reporter(self.data, result, columns_of_test, self.is_lazy, late=self.late_fields())

    def late_fields(self) -> tuple[str, ...]:
        """The outcome of cells holds their statistic, where a result has that of the rows."""
        stacks = (samples.pick((0, 1)) for _, samples in self.data.stacks)
        has_cells = self.spec.cells and any(self.procedure_for(s).may_use_cells(s) for s in stacks)
        return ("statistic",) if has_cells else ()

    def statistic_of_rows(
        self, one: DataSetOutcome[Outcome], curves: Callable[[], Curves]
    ) -> float:
        """The statistic of all the rows of one data set, which a test of cells does not need."""
        samples, settings, test = one.samples, one.settings, self.procedure_for(one.samples)
        order, between = self.spec.order, test.between
        is_straight = not isinstance(order, ValueOrder) or order.degree <= 2
        if test.measure.r == math.inf and is_straight and between == WHOLE:
            # The supremum lies at one of the curve's points, so no program need be compiled.
            violation = curves().violation
            assert violation is not None
            largest = float(root_size(observations(samples)) * violation.max())
            return largest if largest > one.outcome.tolerance[0] else 0.0
        if samples.has("event"):
            between = between._replace(high=float(test.horizon(samples)[0]) + samples.origin)
        spec = replace(self.spec, measure=Norm(test.measure.r or math.inf), between=between)
        rows, once = replace(spec, cells=None), replace(settings, n_resamples=1)
        with on_one_device():
            seeds = np.zeros(1, np.uint64)
            finish = start(
                rows.procedure(samples, "uncentred"), samples, seeds, once, lambda _: None
            )
            return float(finish().statistic[0])

    def words(self) -> Words:
        """The order's words, limited to the range that is compared."""
        words, between = self.spec.order.words, self.spec.between
        stacks = [samples for _, samples in self.data.stacks]
        if between != WHOLE:
            scope = f"for {words.points} {_stretch(*between)}"
            if between.low > 0 and any(samples.has("entry") for samples in stacks):
                scope += f", among the survivors to {figure(between.low)}"
            words = words._replace(hypothesis=f"{scope}, {words.hypothesis}")
        # The end of a curve compares the means, unless the range or censoring cuts it off.
        is_cut = words.at_means and math.isfinite(between[words.at_means[0]])
        if is_cut or any(samples.has("event") for samples in stacks):
            words = words._replace(at_means=None)
        return words

    def options(self) -> dict[str, object]:
        spec = self.spec
        options: dict[str, object] = {} if spec.measure.r is None else {"norm": spec.measure.r}
        options |= {"paired": spec.paired, **spec.order.options}
        if spec.block_size is not None:
            options["block_size"] = spec.block_size
        if spec.between != WHOLE:
            options["between"] = tuple(None if math.isinf(end) else end for end in spec.between)
        return options

    def design(self, one: DataSetOutcome) -> DesignFields:
        samples, test = one.samples, self.procedure_for(one.samples)
        data, horizon = self.data, test.horizon(samples)
        design, n_units, effective_sizes = summarise(samples, self.spec.paired)
        return DesignFields(
            design=design,
            n_units=n_units,
            effective_sizes=as_given(data, effective_sizes),
            horizon=None if horizon is None else horizon[0] + samples.origin,
            balance=deferred(lambda: balance_of(data, samples, test.design, one.settings)),
            cells=deferred(partial(on_cells.count, test, samples.pick((0, 1))), bool(test.cells)),
            _matched_by=data.matched_by,
            _given=self._condition(samples),
            _cautions=deferred(
                lambda: as_given(data, top_codes(self.spec.order, samples, data.names))
            ),
        )

    def curves(self, samples: DataSets, pair: tuple[int, ...] = (0, 1)) -> Curves:
        """The curves of two of the samples, with their Kaplan-Meier curves if they are censored."""
        names, two = [self.data.names[i] for i in pair], samples.pick(pair)
        test = self.procedure_for(two)
        table = test.design.weighed(sort_each(two), two)
        table = test.estimator.prepare(table, two, test.between.low, test.horizon(two))
        observed = distributions(table.rows)
        with jax.enable_x64(True), jax.transfer_guard("allow"):  # A user's curve computes with JAX.
            drawn = test.difference.drawn(observed, two.origin, test.between)
        curves = named_curves(self.data, self.spec.order.words, names, drawn)
        if not samples.has("event"):
            return curves
        curves = replace(curves, y_label=curves.y_label + self._condition(samples))
        if len(samples.values) > 2:
            return curves
        survival = self._survival(two, observed, names, drawn.points)
        at_risk = {name: n[-len(drawn.points) :] for name, n in (survival.at_risk or {}).items()}
        return replace(curves, at_risk=at_risk, _kaplan_meier=survival)

    def notes(self, samples: DataSets) -> list[str]:
        """Lines on the data that qualify any reading of their curves."""
        test, low, lines = self.procedure_for(samples), self.spec.between.low, []
        if test.needs_mean:
            count = sum(np.count_nonzero(values + samples.origin < 0) for values in samples.values)
            negative = f"{count:,} {'row is' if count == 1 else 'rows are'} negative"
            return [f"{negative}, so a share of the total can be below 0."] if count else []
        if low > 0 and samples.has("event") and not samples.has("entry"):
            lines.append(
                f"The curves count failures from time 0, so include those before {figure(low)}."
            )
        if at := [point for point in test.measure.at or () if math.isfinite(point)]:
            (first,), (last,) = test.difference.limits(samples)
            if outside := [figure(point) for point in at if not first <= point <= last]:
                lines.append(
                    f"No observation lies as far out as {listed(outside)}, so the interval there "
                    "allows nothing for a tail that the samples missed."
                )
        return lines

    def _survival(
        self, samples: DataSets, observed: list[Empirical], names: Sequence[str], times: np.ndarray
    ) -> Curves:
        """The Kaplan-Meier curves, from 0 or from the start of the range."""
        times = np.union1d(min(max(self.spec.between.low, 0), times[0]), times)
        x, y = (1 - one.integrated(times - samples.origin, 1) for one in observed)
        at_risk = [numbers_at_risk(samples, i, times) for i in (0, 1)]
        return Curves(
            points=times,
            values=dict(as_given(self.data, list(zip(names, (x, y), strict=True)))),
            violation=x - y if self.spec.order._is_distribution_function else None,
            x_label="time t",
            y_label=f"share surviving (Kaplan-Meier){self._condition(samples)}",
            steps="post",
            at_risk=dict(as_given(self.data, list(zip(names, at_risk, strict=True)))),
        )

    def _condition(self, samples: DataSets) -> str:
        """The clause that says what curves with delayed entry are conditional on.

        That is survival to each sample's first entry, or to the start of the range if it is later.
        """
        if not samples.has("entry"):
            return ""
        starts = [max(fields.entry.min(), self.spec.between.low) for fields in samples.fields]
        if max(starts) <= 0:
            return ""
        if min(starts) == max(starts):
            return f", given survival to {figure(starts[0])}"
        each = [f"{figure(t)} in {name}" for t, name in zip(starts, self.data.names, strict=True)]
        return f", given survival to {listed(as_given(self.data, each))}"


def on_one_device() -> AbstractContextManager:
    """A field may be read in one process alone, so computing it must not wait for any others."""
    device = jax.config.jax_default_device or jax.local_devices()[0]  # type: ignore[attr-defined]
    return jax.default_device(device)


def variable_of(data: Inputs, *given: object) -> str | None:
    """The name of the column that all the samples were cut from, with the unit of durations."""
    name, *others = {s._variable if isinstance(s, Sample) else given_name(s) for s in given}
    if name is None or others:
        return None
    return f"{name} ({data.unit})" if data.unit else name


def words_about(order: Order, variable: str | None) -> Words:
    """The order's words, with the variable's name for an axis that runs along its values."""
    if variable is None:
        return order.words
    if isinstance(order, ValueOrder):
        return order.words._replace(x_label=variable, points=variable)
    if order.words.steps == "pre":  # a quantile function has the values on its other axis
        return order.words._replace(y_label=f"{order.words.y_label} of {variable}")
    return order.words


def _with_pilot_error(error: float, test: OrderTest, one: DataSetOutcome[Outcome]) -> float:
    """Add to a p-value's binomial error the noise of the pilot bootstrap that found the slack.

    All the resamples share that pilot, so its noise does not average out. It is measured by
    running the first resamples again with other pilots.
    """
    samples, seeds = one.samples, np.array([one.settings.seed], np.uint64)
    settings = replace(one.settings, n_resamples=min(one.settings.n_resamples, _PILOT_RESAMPLES))
    test, samples = on_cells.restated(test, samples)
    assert isinstance(test.calibration, KnowsSlack)
    with on_one_device(), jax.enable_x64(True), jax.transfer_guard("allow"):
        if test.prepare(samples, 1).table.calibration_state.pilot is None:
            return error
        others = (replace(test.calibration, pilot=k) for k in range(1, _N_PILOTS + 1))
        pvalues = [
            start(
                replace(test, calibration=other), samples, seeds, settings, lambda _: None
            )().pvalue
            for other in others
        ]
    return math.hypot(error, np.std(pvalues, ddof=1))


def _stretch(low: float, high: float) -> str:
    """A range in words, rounded inwards. At most one end is infinite."""
    if math.isinf(low):
        return f"up to {figure(high, DOWN)}"
    if math.isinf(high):
        return f"from {figure(low, UP)} on"
    ((start, end),) = inward([(low, high)])
    return f"from {start} to {end}"
