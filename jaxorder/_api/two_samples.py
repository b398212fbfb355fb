"""What the calls on two samples share: reading them, validating them and planning a test."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

from .. import _options
from .._data import Inputs, read_two
from .._data.rules import DESIGNS
from .._data.sample import DataSets
from .._options import Options
from .._resampling.engine import Outcome
from .._results.result import Result
from .._statistics.cells import Cells, read_cells
from .._statistics.two_sample import checks
from .._statistics.two_sample.curves.base import WHOLE, Range
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Order
from .adjustment import balanced
from .order_reports import OrderReport
from .plan import Plan, require_means, resampled_pvalues, running, warn_if_tiny

Null = Literal["x<=y", "x>=y"]
Between = tuple[float | None, float | None] | None
MethodName = Literal[
    "bootstrap", "calibrated", "contact", "selective", "delta", "subsampling", "multiplier"
]
COLLECT_MORE = "Collect at least 5 for each sample"


def fields_supported_by(order: Order) -> tuple[str, ...]:
    """The fields of a `Sample` that a call takes with this order."""
    return "counts", *DESIGNS, *(("event", "entry") if order._takes_censoring else ())


def spec_of(
    order: Order,
    norm: float,
    between: Between,
    paired: bool,
    method: str | None = None,
    block_size: int | None = None,
    cells: Cells = None,
) -> TestSpec:
    """Check the keywords of a two-sample call, and gather them."""
    measure, ends = Norm(_options.norm(norm)), checks.read_between(between)
    cells = read_cells(cells, is_automatic=method == "calibrated")
    return TestSpec(order, measure, method, paired, block_size, ends, cells=cells)


def read_for(spec: TestSpec, x: object, y: object, options: Options, swap: bool = False) -> Inputs:
    fields = *fields_supported_by(spec.order), "covariates"
    data = read_two(x, y, options, swap=swap, paired=spec.paired, supported_fields=fields)
    return balanced(data, options.get("target", "both"))


def as_stored(spec: TestSpec, data: Inputs) -> TestSpec:
    """Round the ends of `between` to the data's precision, so that they tie with float32 values."""
    if not data.is_single:
        return spec
    return replace(spec, between=Range(*map(data.as_stored, spec.between)))


def procedures(
    spec: TestSpec, data: Inputs, method: str | None = None
) -> Callable[[DataSets], OrderTest]:
    """Return the function that chooses the procedure for any data sets or pair of the samples.

    The first is chosen at once, so that a method that does not suit the data is refused early.
    Choosing traces a user's curve, so that procedure is used again wherever it must be the same.
    """
    first_stack = data.stacks[0].samples
    is_pair = len(data.names) == 2
    first = spec.procedure(first_stack if is_pair else first_stack.pick((0, 1)), method)
    is_uniform = is_pair and len(data.stacks) == 1

    def procedure_for(samples: DataSets) -> OrderTest:
        if samples is first_stack or (is_uniform and not samples.fields):
            return first
        return spec.procedure(samples.pick((0, 1)), method)

    return procedure_for


def require_curves(data: Inputs, test: OrderTest) -> None:
    """Refuse samples whose curves cannot be compared, and warn of designs that are too thin."""
    require_means(data, test)
    for _, samples in data.stacks:
        if test.needs_mean:
            checks.require_positive_means(samples, data.arguments)
        if samples.has("event"):
            checks.require_follow_up(samples, data.arguments, test.between)
        if not test.measure.at:  # With `at`, the range was checked before it was cut to the points.
            checks.require_range(test.difference, samples, test.between)
        if samples.has("clusters"):
            checks.require_clusters(samples, data.arguments)
        if samples.has("weights") or samples.has("replicates"):
            checks.warn_of_weights(samples, data.arguments)


def validate_test(test: OrderTest, data: Inputs) -> None:
    require_curves(data, test)
    warn_if_tiny(data, test)


def refuses_by_chance(spec: TestSpec, data: Inputs) -> bool:
    """A range can miss the data, and follow-up can end too soon."""
    return spec.between != WHOLE or any(samples.has("event") for _, samples in data.stacks)


def plan_test(
    spec: TestSpec, x: object, y: object, null: Null, options: Options
) -> Plan[Outcome, Result]:
    """Plan the test of one order. A procedure tests "x<=y", so "x>=y" swaps the samples."""
    data = read_for(spec, x, y, options, _options.is_second("null", null, ("x<=y", "x>=y")))
    spec = as_stored(spec, data)
    procedure_for = procedures(spec, data)
    return Plan(
        data=data,
        validate=partial(validate_test, procedure_for(data.stacks[0].samples)),
        run=running(procedure_for),
        report=OrderReport(spec, data, procedure_for).test_reporter(),
        title=spec.order.words.title,
        procedure_for=procedure_for,
        pvalues=resampled_pvalues,
        refuses_by_chance=refuses_by_chance(spec, data),
    )
