"""Several orders at once: which hold, which way and where."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .. import _options
from .. import orders as built_in
from .._data import Inputs
from .._messages import keyword, warn
from .._options import Options
from .._resampling.settings import Settings
from .._resampling.tasks import Progress
from .._results.bands import Band, Confirmation
from .._results.relations import Relations
from .._results.report import Report, stack
from .._results.result import Result
from .._rounding import DOWN, figure
from .._statistics.two_sample.checks import read_between
from .._statistics.two_sample.curves.base import WHOLE
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec, Unsound
from ..orders import Order
from ..orders._lookup import as_order
from .bands import AT_HORIZON, BandPlan, ConfirmPlan, band_plan
from .keywords import with_shared_keywords
from .rankings import RELATIONS
from .together import outcomes_together
from .two_samples import Between, fields_supported_by, plan_for, read_for

_N_RESAMPLES = 999
_DEFAULT_ORDERS = built_in.first, built_in.second, built_in.icx, built_in.lorenz
_OF_THE_DATA = "names", "sizes", "seed", "design", "n_units", "effective_sizes", "horizon", "_given"


@with_shared_keywords(n_resamples=_N_RESAMPLES)
def relate(
    x: Any,
    y: Any,
    orders: Iterable[Order | str] | Order | str | None = None,
    *,
    alpha: float = 0.05,
    between: Between = None,
    paired: bool = False,
    **options: Unpack[Options],
) -> Relations:
    """Is x better, riskier or more unequal than y? Say which orders hold, which way and where.

    Each direction of each order is tested at alpha / 2, with `method="calibrated"` where the design
    allows it and otherwise with the design's bootstrap. An order that the tests point to is then
    put to `confirm`, at alpha / 2 too. The orders are not adjusted for each other, and they and
    both directions share one set of resamples.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        orders: Orders or their names. By default "first", "second", "icx" and "lorenz". Censored
            samples leave out the last two; negative values or `between` leave out "lorenz".
            The printed result says which were left out, and why.
        alpha: For each order, the chance of naming a direction when the distributions are equal.
        between: (low, high) on the axis that the orders share. None leaves an end open.
        paired: Whether x[i] and y[i] belong together.
        **options: The keywords that every test takes. `n_resamples` is 999 by default.

    Returns:
        For each order its relation, whether that is confirmed, its band and its tests. Printed, it
        says so in words.

    Raises:
        ValueError: As `order_test` does, or if `between` is given for orders on different axes.

    Example:
        >>> from jaxorder import relate
        >>> found = relate(range(40, 140), range(100), "first", rng=0)
        >>> found.relations["first"], found.confirmed["first"]
        ('dominates', True)
    """
    alpha = _options.probability("alpha", alpha)
    asked = TestSpec(built_in.first, Norm(), paired=paired, between=read_between(between))
    chosen = None if orders is None else _read_orders(orders, asked)
    strictest = min(chosen or [asked.order], key=lambda order: len(fields_supported_by(order)))
    data = read_for(replace(asked, order=strictest), x, y, options, swap=False)
    settings = Settings.read(options, data.shape)
    left_out = {} if chosen else _unsuited(data, asked)
    chosen = chosen or [order for order in _DEFAULT_ORDERS if order.name not in left_out]
    specs = [replace(asked, order=order) for order in chosen]
    method, remarks = _method_for(specs[0], data)
    tests, confirmations, means = _run(specs, method, data, 1 - alpha, settings)
    usable = min(
        np.min(t.n_resamples + 1 - t.exact) for own in tests.values() for t in own.values()
    )
    if usable < 2 / alpha:
        remarks += (f"With {usable:,} arrangements or resamples, no test can reach its level.",)
        warn(
            keyword("alpha", alpha)
            + f" needs {2 / alpha:,.0f} arrangements or resamples to reject anything"
        )
    names = list(tests)
    implied = {q.order.name: tuple(n for n in q.order.implies if n in names) for q in specs}

    def one(index: tuple[int, ...]) -> Relations:
        def own(report: Any) -> Any:
            return report[index] if index and isinstance(report, Report) else report

        results = {name: {null: own(t) for null, t in both.items()} for name, both in tests.items()}
        rejected = {n: [int(t.pvalue <= alpha / 2) for t in results[n].values()] for n in names}
        bands = {name: own(confirmations[name]).band for name in names}
        shown = {n: [p <= alpha / 2 for p in own(confirmations[n])._pvalues] for n in names}
        first = bands[names[0]]
        horizon, early = results[names[0]]["x<=y"].horizon, list[str]()
        if horizon != first.horizon:
            early.append(f"The tests end at {figure(horizon, DOWN)}, after which few are at risk.")
        cautions = [line for band in bands.values() for line in (*band._cautions, *band._notes)]
        return Relations(
            relations={name: str(RELATIONS[tuple(rejected[name])]) for name in names},
            confirmed={
                n: sum(rejected[n]) == 1 and bool(shown[n][rejected[n].index(1)]) for n in names
            },
            bands=bands,
            results=results,
            restricted_mean=own(means),
            alpha=alpha,
            **{field: getattr(first, field) for field in _OF_THE_DATA},
            _matched_by=data.matched_by,
            _implied=implied,
            _left_out=left_out,
            _cautions=tuple(dict.fromkeys(cautions)),
            _remarks=(*early, *remarks),
        )

    return stack([one(index) for index in np.ndindex(data.shape)], data.shape)


def _read_orders(given: Any, asked: TestSpec) -> list[Order]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    orders = [as_order(order, "each of orders") for order in ([given] if is_one else given)]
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
        return dict.fromkeys(("icx", "lorenz"), "it needs the whole of each distribution")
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


def _method_for(spec: TestSpec, data: Inputs) -> tuple[str, tuple[str, ...]]:
    try:
        for _, samples in data.stacks:
            replace(spec, method="calibrated").procedure(samples)
    except Unsound:
        return "bootstrap", ("This design cannot be permuted, so the tests use its bootstrap.",)
    return "calibrated", ()


def _swapped(data: Inputs) -> Inputs:
    stacks = [one._replace(samples=one.samples.pick((1, 0))) for one in data.stacks]
    names, arguments = data.names[::-1], data.arguments[::-1]
    return replace(data, stacks=stacks, names=names, arguments=arguments, swapped=True)


def _run(
    specs: list[TestSpec], method: str, data: Inputs, confidence: float, settings: Settings
) -> tuple[dict[str, dict[str, Result]], dict[str, Confirmation], Band | None]:
    """Test each order both ways and give it a band, all from the same resamples.

    Censored samples also get the band of their restricted means, which is order 2 at the horizon.
    """
    tested = [replace(q, method=method) for q in specs]
    # A band draws its permutations, so it can share them only with tests that do not enumerate.
    enumerates = any(
        q.procedure(samples).schedule(samples.sizes, settings.n_resamples).exact
        for q in tested
        for _, samples in data.stacks
    )
    tested = [replace(q, enumerates=enumerates) for q in tested]
    tests = [plan_for(replace(q, measure=Norm(both_ways=True)), data) for q in tested]
    bands = [band_plan(ConfirmPlan, q, data, None, confidence) for q in specs]
    if any(samples.has("event") for _, samples in data.stacks):
        second = replace(specs[0], order=built_in.second)
        bands.append(band_plan(BandPlan, second, data, AT_HORIZON, confidence))
    for plan in tests:
        plan.require_statistic()
    tests[0].warn_if_tiny()
    bands[0].warn_if_tiny()

    total = sum(len(at) * bands[0].n_resamples(samples, settings) for at, samples in data.stacks)
    with Progress(total, settings.progress) as progress:
        by_stack = [
            outcomes_together(
                [*tests, *bands], s, settings.seeds_at(at), settings, progress.advance
            )
            for at, s in data.stacks
        ]
    by_plan = list(map(list, zip(*by_stack, strict=True)))

    directions = {"x<=y": data, "x>=y": _swapped(data)}
    results = {
        q.order.name: {
            null: plan_for(q, oriented).report([o.at_point(way) for o in outcomes], settings)
            for way, (null, oriented) in enumerate(directions.items())
        }
        for q, outcomes in zip(tested, by_plan, strict=False)
    }
    reports = [
        plan.report(o, settings) for plan, o in zip(bands, by_plan[len(tests) :], strict=True)
    ]
    means = reports.pop() if len(reports) > len(results) else None
    return results, dict(zip(results, reports, strict=True)), means
