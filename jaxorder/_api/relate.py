"""Several orders at once: which hold, which way and where."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeVar, Unpack

import numpy as np

from .. import _options
from .. import orders as built_in
from .._data import Inputs
from .._data.inputs import Stack
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.bands import Band, Confirmation
from .._results.description import Description
from .._results.relations import Meaning, Relations
from .._results.report import Report, stack
from .._results.result import Curves, Result
from .._rounding import DOWN, figure
from .._statistics.cells import Cells, read_cells
from .._statistics.two_sample.curves.base import WHOLE
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec, Unsound
from ..orders import Order
from ..orders._lookup import as_order
from ..summaries import restricted_mean
from .bands import AT_HORIZON, X_LARGER, BandOutcome, BandSteps
from .describe import SummarySteps
from .order_reports import OrderReport, on_one_device, variable_of
from .plan import Plan, planned_with, run_together, warn_if_tiny
from .rankings import RELATIONS
from .reporting import deferred
from .two_samples import (
    COLLECT_MORE,
    Between,
    as_stored,
    fields_supported_by,
    procedures,
    read_for,
    require_curves,
    spec_of,
)

R = TypeVar("R", bound=Report)

_N_RESAMPLES = 999
_DEFAULT_ORDERS = built_in.first, built_in.second, built_in.icx, built_in.lorenz


class RelateOutcome(NamedTuple):
    tests: list[Outcome]  # One for each order, with a point for each direction.
    bands: list[BandOutcome]


@planned_with(n_resamples=_N_RESAMPLES, target="both")
def relate(
    x: object,
    y: object,
    orders: Iterable[Order | str] | Order | str | None = None,
    *,
    alpha: float = 0.05,
    better: Literal["higher", "lower"] | None = None,
    between: Between = None,
    paired: bool = False,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[RelateOutcome, Relations]:
    """Is x higher, riskier or more unequal than y? Say which orders hold, which way and where.

    Each direction of each order is tested at alpha / 2, with `method="calibrated"` where the design
    allows it and otherwise with the design's bootstrap. An order that the tests point to is then
    put to `confirm`, at alpha / 2 too, and confirmed point by point over as long a range as the
    data allow. The orders are not adjusted for each other, and they and both directions share one
    set of resamples.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        orders: Orders or their names. By default "first", "second", "icx" and "lorenz". Censored
            samples leave out the last two; negative values or `between` leave out "lorenz".
            The printed result says which were left out, and why.
        alpha: For each order, the chance of naming a direction when the distributions are equal.
        better: "higher" or "lower". Only with it does the text call a sample better. It changes
            no field.
        between: (low, high) on the axis that the orders share. None leaves an end open.
        paired: Whether x[i] and y[i] belong together.
        cells: Resample about this many cells of the sorted data, or with None the rows. "auto"
            takes 512 above 20,000 observations, where the order and the design allow it.
        **options: The keywords that every test takes, and `target` as in `order_test`.
            `n_resamples` is 999 by default.

    Returns:
        For each order its relation, where that is confirmed, its band and its tests; and
        each sample's `summaries`. Printed, it gives a table of those, and the findings in words.

    Raises:
        ValueError: As `order_test` does, or if `between` is given for orders on different axes.

    Example:
        >>> from jaxorder import relate
        >>> found = relate(range(40, 140), range(100), "first", rng=0)
        >>> found.relations["first"], found.confirmed["first"]
        ('dominates', True)
    """
    alpha = _options.probability("alpha", alpha)
    if better is not None:
        _options.choice("better", better, ["higher", "lower"])
    asked = replace(spec_of(built_in.first, math.inf, between, paired), cells=read_cells(cells))
    chosen = None if orders is None else _read_orders(orders, asked)
    strictest = min(chosen or [asked.order], key=lambda order: len(fields_supported_by(order)))
    data = read_for(replace(asked, order=strictest), x, y, options)
    left_out = {} if chosen else _unsuited(data, asked)
    chosen = chosen or [order for order in _DEFAULT_ORDERS if order.name not in left_out]
    specs = [as_stored(replace(asked, order=order), data) for order in chosen]
    n_resamples = _options.resamples(options.get("n_resamples", _N_RESAMPLES))
    steps = _RelateSteps(specs, data, alpha, n_resamples, left_out, better, variable_of(data, x, y))
    return Plan(
        data=data,
        validate=steps.validate,
        run=steps.run,
        report=steps.report,
        title="relate",
        procedure_for=steps.bands[0].bootstrap_for,
        n_runs=2,
    )


class _RelateSteps:
    """Tests each order both ways and gives it a band, all from the same resamples.

    Censored samples get one more band, of their restricted means, which is order 2 at the horizon.
    """

    def __init__(
        self,
        specs: list[TestSpec],
        data: Inputs,
        alpha: float,
        n_resamples: int,
        left_out: dict[str, str],
        better: str | None,
        variable: str | None,
    ) -> None:
        self.better, self.variable = better, variable
        self.data, self.alpha, self.left_out = data, alpha, left_out
        stacks = [samples for _, samples in data.stacks]
        try:
            tests = [spec.procedure(samples, "calibrated") for spec in specs for samples in stacks]
        except Unsound:
            tests = []
        self.method = "calibrated" if tests else "bootstrap"
        # A band draws its permutations, so it can share them only with tests that do not enumerate.
        enumerates = any(t.schedule(s.sizes, n_resamples).exact for t in tests for s in stacks)
        self.specs = [replace(spec, method=self.method, enumerates=enumerates) for spec in specs]
        both_ways = [replace(spec, measure=Norm(both_ways=True)) for spec in self.specs]
        self.tests_for = [procedures(spec, data) for spec in both_ways]
        self.bands = [
            BandSteps(spec, data, None, 1 - alpha, variable, walks=True) for spec in specs
        ]
        if any(samples.has("event") for samples in stacks):
            second = replace(specs[0], order=built_in.second)
            self.bands.append(BandSteps(second, data, AT_HORIZON, 1 - alpha))

    def validate(self, data: Inputs) -> None:
        samples = data.stacks[0].samples
        for test_for in self.tests_for:
            require_curves(data, test_for(samples))
        warn_if_tiny(data, self.bands[0].bootstrap_for(samples), COLLECT_MORE)

    def run(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> RelateOutcome:
        tests = [test_for(samples) for test_for in self.tests_for]
        every = tests + [test for band in self.bands for test in band.tests(samples)]
        tested, banded = [], []
        for part, outcomes in run_together(every, samples, seeds, settings, advance):
            pairs = zip(
                self.bands, outcomes[len(tests) :: 2], outcomes[len(tests) + 1 :: 2], strict=True
            )
            tested.append(outcomes[: len(tests)])
            banded.append([band.outcome(part, drawn, permuted) for band, drawn, permuted in pairs])
        return RelateOutcome(
            [Outcome.concatenate(list(parts)) for parts in zip(*tested, strict=True)],
            [BandOutcome.concatenate(parts) for parts in zip(*banded, strict=True)],
        )

    def report(self, outcomes: list[RelateOutcome], settings: Settings) -> Relations:
        tests, confirmations = dict[str, dict[str, Result]](), dict[str, Confirmation]()
        directions = {"x<=y": self.data, "x>=y": _swapped(self.data)}
        for i, (spec, band) in enumerate(zip(self.specs, self.bands, strict=False)):
            tests[spec.order.name] = {
                null: OrderReport(spec, data, self.tests_for[i]).test_reporter()(
                    [stack.tests[i].at_point(way) for stack in outcomes], settings
                )
                for way, (null, data) in enumerate(directions.items())
            }
            report = band.reporter(partial(band.confirmation, X_LARGER))
            confirmations[spec.order.name] = report(
                [stack.bands[i] for stack in outcomes], settings
            )
        means = None
        if len(self.bands) > len(self.specs):
            last = self.bands[-1]
            means = last.reporter(last.band)([stack.bands[-1] for stack in outcomes], settings)
        remarks = self._remarks([test for both in tests.values() for test in both.values()])

        places = {
            position: (samples, outcome, i)
            for (positions, samples), outcome in zip(self.data.stacks, outcomes, strict=True)
            for i, position in enumerate(positions.tolist())
        }

        def one(position: int, index: tuple[int, ...]) -> Relations:
            def part(report: R) -> R:
                return report[index] if index else report

            samples, outcome, i = places[position]
            return self._relations(
                samples.select(i),
                [band.select(i) for band in outcome.bands],
                settings.at(position) if index else settings,
                {name: {null: part(t) for null, t in both.items()} for name, both in tests.items()},
                {name: part(confirmation) for name, confirmation in confirmations.items()},
                None if means is None else part(means),
                remarks,
            )

        shape = self.data.shape
        return stack([one(*place) for place in enumerate(np.ndindex(shape))], shape)

    def _summaries(self, samples: DataSets, settings: Settings) -> Description | None:
        """Describe one data set, or return None if it has no summaries.

        This needs a program of its own, so it waits until the field is read or printed.
        """
        spec, asked = self.bands[0].spec, None
        between = spec.between if samples.has("event") else WHOLE
        if math.isfinite(between.high):
            asked = "median", restricted_mean(between.high)
        spec = TestSpec(
            built_in.first, Norm(), paired=spec.paired, between=between, cells=spec.cells
        )
        data = replace(self.data, shape=(), stacks=[Stack(np.zeros(1, int), samples)])
        plan = SummarySteps(spec, data, asked, 1 - self.alpha).plan()
        with warnings.catch_warnings(), on_one_device():
            warnings.simplefilter("ignore")  # The bands have warned of the same faults.
            try:
                return plan.execute(replace(settings, progress=False))
            except ValueError:  # The findings stand, though a mean may overflow.
                return None

    def _distributions(self, samples: DataSets) -> Curves:
        """The distribution functions of one data set, or its Kaplan-Meier curves if censored."""
        spec = self.bands[0].spec
        between = spec.between if samples.has("event") else WHOLE
        spec = TestSpec(built_in.first, Norm(), paired=spec.paired, between=between)
        curves = OrderReport(spec, self.data, spec.procedure).curves(samples)
        shown = curves._kaplan_meier or replace(curves, y_label="share at or below")
        return replace(shown, x_label=self.variable or shown.x_label, violation=None)

    def _remarks(self, tests: list[Result]) -> list[str]:
        remarks, needed = [], 2 / self.alpha
        if self.method == "bootstrap":
            remarks.append("This design cannot be permuted, so the tests use its bootstrap.")
        if (usable := min(np.min(test.n_resamples + 1 - test.exact) for test in tests)) < needed:
            remarks.append(
                f"With {usable:,} arrangements or resamples, no test can reach its level."
            )
            warn(
                keyword("alpha", self.alpha)
                + f" needs {needed:,.0f} arrangements or resamples to reject anything"
            )
        return remarks

    def _relations(
        self,
        samples: DataSets,
        outcomes: list[BandOutcome],
        settings: Settings,
        results: dict[str, dict[str, Result]],
        confirmations: dict[str, Confirmation],
        means: Band | None,
        remarks: list[str],
    ) -> Relations:
        """Draw the conclusions for one data set."""
        names, level = list(results), self.alpha / 2
        rejected = {n: [int(test.pvalue <= level) for test in results[n].values()] for n in names}
        bands = {name: confirmations[name].band for name in names}
        first, horizon = bands[names[0]], results[names[0]]["x<=y"].horizon
        if horizon is not None and horizon != first.horizon:
            remarks = [
                f"The tests end at {figure(float(horizon), DOWN)}, after which few are at risk.",
                *remarks,
            ]
        cautions = [line for band in bands.values() for line in (*band._cautions, *band._notes)]
        return Relations(
            relations={name: str(RELATIONS[tuple(rejected[name])]) for name in names},
            confirmed={
                name: sum(ways) == 1 and bool(confirmations[name]._pvalues[ways.index(1)] <= level)
                for name, ways in rejected.items()
            },
            confirmed_ranges={
                name: steps.confirmed_range(found, ways.index(1), level) if sum(ways) == 1 else None
                for (name, ways), steps, found in zip(
                    rejected.items(), self.bands, outcomes, strict=False
                )
            },
            bands=bands,
            results=results,
            restricted_mean=means,
            summaries=deferred(partial(self._summaries, samples, settings)),
            alpha=self.alpha,
            names=first.names,
            sizes=first.sizes,
            seed=first.seed,
            design=first.design,
            n_units=first.n_units,
            effective_sizes=first.effective_sizes,
            horizon=first.horizon,
            balance=first.balance,
            cells=next(filter(None, (band.cells for band in bands.values())), None),
            _given=first._given,
            _matched_by=first._matched_by,
            _orders={
                s.order.name: Meaning(s.order.implies, s.order._ranks_when) for s in self.specs
            },
            _better=self.better,
            _variable=self.variable,
            _distributions=deferred(partial(self._distributions, samples)),
            _left_out=self.left_out,
            _cautions=tuple(dict.fromkeys(cautions)),
            _remarks=tuple(remarks),
        )


def _read_orders(given: object, asked: TestSpec) -> list[Order]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    orders = [as_order(order, "each of orders") for order in several]
    names = [order.name for order in orders]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            keyword("orders") + f" must hold at least one order, and each name once; got {names}"
        )
    if (
        asked.between != WHOLE
        and len({type(replace(asked, order=o).difference) for o in orders}) > 1
    ):
        raise ValueError(
            keyword("between")
            + f" is on a curve's own axis, and those of {', '.join(names)} differ; relate the "
            "orders on values and those on shares in two calls"
        )
    return orders


def _unsuited(data: Inputs, asked: TestSpec) -> dict[str, str]:
    """The default orders that do not suit these data, each with the reason."""
    stacks = [samples for _, samples in data.stacks]
    if any(samples.has("event") for samples in stacks):
        return dict.fromkeys(("icx", "lorenz"), "censoring hides the upper tail")
    if asked.between != WHOLE:
        return {"lorenz": "the range is one of values, and this order runs along shares"}
    for i, name in enumerate(data.names):
        values = [samples.values[i] + samples.origin for samples in stacks]
        if count := sum(np.count_nonzero(stack < 0) for stack in values):
            negative = f"{name} has {count:,} negative value{'s' if count > 1 else ''}"
            return {"lorenz": f"{negative}; name it among the orders to test it all the same"}
        if not all(stack.any(axis=1).all() for stack in values):
            return {"lorenz": f"{name} is all zeros, so has no total to share"}
    return {}


def _swapped(data: Inputs) -> Inputs:
    stacks = [one._replace(samples=one.samples.pick((1, 0))) for one in data.stacks]
    names, arguments = data.names[::-1], data.arguments[::-1]
    return replace(data, stacks=stacks, names=names, arguments=arguments, swapped=True)
