"""Almost dominance, and the calls that compare many samples."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Literal, NamedTuple, Unpack

import numpy as np

from .. import _options, orders
from .._data import Inputs, named, named_groups, read_groups
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import Options, shared
from .._resampling.engine import Outcome
from .._resampling.procedure import as_extreme
from .._resampling.settings import Settings
from .._resampling.tasks import Advance, Progress
from .._results.rankings import AlmostDominance, Comparison
from .._results.result import MaximalityResult, Result
from .._statistics.cells import Cells, read_cells
from .._statistics.groups.readings import OfCurve
from .._statistics.groups.step_down import step_down
from .._statistics.pvalues import holm
from .._statistics.two_sample import checks
from .._statistics.two_sample.designs.description import observations
from .._statistics.two_sample.measures import Ratio, upper_bound
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import CurveOrder, Order, first
from ..orders._on_shares import Almost
from .many_groups import (
    N_RESAMPLES,
    read_shared,
    require_cells,
    require_resamples,
    run_shared,
    warn_of_thin_groups,
)
from .order_reports import OrderReport
from .order_tests import dominance_test, two_sample_test
from .plan import (
    PLANNERS,
    Plan,
    planned,
    planned_with,
    require_means,
    resampled_pvalues,
    running,
    start,
    warn_if_tiny,
)
from .ranks import key_at
from .reporting import DataSetOutcome, Reporter, columns_of_test, deferred, result_fields
from .two_samples import (
    COLLECT_MORE,
    Between,
    MethodName,
    fields_supported_by,
    procedures,
    read_for,
    refuses_by_chance,
    require_curves,
    spec_of,
    validate_test,
)

# Indexed by whether x <= y is rejected, and then by whether x >= y is.
RELATIONS = np.array([["no evidence", "is dominated"], ["dominates", "they cross"]])


@planned_with(target="both")
def almost_dominance(
    x: object,
    y: object,
    *,
    order: Literal[1, 2] = 1,
    confidence: float = 0.95,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Outcome, AlmostDominance]:
    """How nearly does y dominate x? Estimate the share of their distance that says otherwise.

    The violation ratio is the integral of (Q_x - Q_y)+^2 over that of (Q_x - Q_y)^2, where Q is
    the quantile function (order 1) or its integral (order 2). It is 0 if y dominates, or if the
    curves are equal, and 1 if x dominates. A small upper bound is evidence for almost dominance.
    Reference: del Barrio, Cuesta-Albertos and Matrán (2018).

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: 1 or 2.
        confidence: The level of the upper bound, which is the bootstrap's percentile bound. In
            small samples it is a little low.
        paired: Whether x[i] and y[i] belong together.
        **options: The keywords that every test takes.

    Returns:
        The ratio and its upper bound.

    Raises:
        ValueError: If a sample cannot be read, or is censored.

    Example:
        >>> from jaxorder import almost_dominance
        >>> round(almost_dominance([1, 2] * 3, [0, 5] * 3, rng=0).violation_ratio, 6)
        0.1
    """
    spec = TestSpec(Almost(order), Ratio(), paired=paired)
    data = read_for(spec, x, y, options)
    procedure_for = procedures(spec, data, "uncentred")
    confidence = _options.probability("confidence", confidence)
    described, test = OrderReport(spec, data, procedure_for), procedure_for(data.stacks[0].samples)

    def validate(data: Inputs) -> None:
        require_curves(data, test)
        warn_if_tiny(data, test, COLLECT_MORE)

    def result(one: DataSetOutcome[Outcome]) -> AlmostDominance:
        ratio, resampled = one.outcome.statistic[0], one.outcome.null[0]
        return AlmostDominance(
            violation_ratio=ratio,
            upper_bound=upper_bound(ratio, resampled, confidence),
            confidence=confidence,
            order=int(order),
            n_resamples=len(resampled),
            seed=one.settings.seed,
            names=data.names,
            sizes=observations(one.samples),
            bootstrap_distribution=resampled,
            curves=deferred(partial(described.curves, one.samples)),
            **described.design(one),
        )

    return Plan(
        data=data,
        validate=validate,
        run=running(procedure_for),
        report=Reporter(data, result, lambda _, outcome: {"statistic": outcome.statistic}),
        title=spec.order.words.title,
        procedure_for=procedure_for,
    )


@planned
def maximality_test(
    groups: object,
    *,
    order: int = 1,
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, MaximalityResult]:
    """Does any group dominate another? A rejection shows that none does: the set is maximal.

    H0 says that some group dominates some other. The statistic is the smallest statistic of
    `dominance_test` over the ordered pairs (Linton, Maasoumi and Whang 2005). H0 needs only one
    pair, so the p-value is the largest that any pair's null distribution gives to that statistic.

    Args:
        groups: A sequence or an ordered mapping of samples.
        order: 1 for all who prefer more, 2 for those who also dislike risk, and so on.
        between: The values to compare. With no upper end, each pair of censored samples has its own
            horizon, and the result states the earliest.

    The other keywords are those of `order_test`.

    Returns:
        A `Result` that also has the `pair` (dominant, dominated) that is hardest to rule out.

    Raises:
        ValueError: As `dominance_test` does, or for fewer than 2 groups.

    Example:
        >>> from jaxorder import maximality_test
        >>> groups = {"a": range(1, 7), "b": range(7, 13), "c": [0, 2, 4, 6, 8, 20]}
        >>> result = maximality_test(groups, rng=0)
        >>> result.pvalue, result.pair
        (1.0, ('b', 'a'))
    """
    dominance = orders.Dominance(order)
    spec = spec_of(dominance, norm, between, paired, method, block_size, cells)
    spec = replace(spec, enumerates=False)
    fields = fields_supported_by(dominance)
    data = read_groups(groups, options, paired=paired, supported_fields=fields)
    procedure_for, pairs = procedures(spec, data), list(permutations(range(len(data.names)), 2))
    # A method that does not suit one of the pairs is refused before any runs.
    test, *_ = (procedure_for(data.stacks[0].samples.pick(pair)) for pair in pairs)
    described = OrderReport(spec, data, procedure_for)
    words = described.words()._replace(
        title=f"Stochastic maximality test of order {dominance.degree}",
        hypothesis="some group dominates another",
        evidence="no group dominates another, though {1} comes closest, over {0}",
        at_means=None,
    )

    def result(one: DataSetOutcome[Outcome]) -> MaximalityResult:
        smaller, larger = pair = tuple(one.outcome.findings["pair"][0].tolist())
        fields = result_fields(
            one,
            data,
            words,
            method=test.method,
            options=described.options(),
            curves=partial(described.curves, one.samples, pair),
            names=[data.names[i] for i in pair],
            is_random=test.design.is_random,
        )
        if test.cells and any(test.may_use_cells(one.samples.pick(two)) for two in pairs):
            each = (
                described.statistic_of_rows(
                    one._replace(samples=one.samples.pick(two)),
                    partial(described.curves, one.samples, two),
                )
                for two in pairs
            )
            fields["statistic"] = deferred(partial(min, each))
        keys = key_at(larger, data), key_at(smaller, data)
        return MaximalityResult(**fields, **described.design(one), pair=keys)

    return Plan(
        data=data,
        validate=partial(validate_test, test),
        run=partial(_run_pairs, procedure_for, pairs),
        report=Reporter(data, result, columns_of_test, late=described.late_fields()),
        title=words.title,
        procedure_for=procedure_for,
        n_runs=len(pairs),
        pvalues=resampled_pvalues,
        refuses_by_chance=refuses_by_chance(spec, data),
    )


def _run_pairs(
    procedure_for: Callable[[DataSets], OrderTest],
    pairs: list[tuple[int, int]],
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
) -> Outcome:
    """Test every ordered pair. Keep the smallest statistic, and the null that gives it most p."""
    tests = [(procedure_for(two), two) for two in map(samples.pick, pairs)]
    # Subsampling makes fewer blocks of some pairs, and all must have the same number.
    count = min(test.schedule(two.sizes, settings.n_resamples).n_resamples for test, two in tests)
    settings = replace(settings, n_resamples=count)
    outcomes = [start(test, two, seeds, settings, advance)() for test, two in tests]
    statistics = np.array([outcome.statistic for outcome in outcomes])
    smallest = statistics.min(axis=0)
    n_extreme = np.array(
        [as_extreme(o.null, smallest[:, None], o.tolerance[:, None]).sum(axis=1) for o in outcomes]
    )
    chosen = np.lexsort((statistics, -n_extreme), axis=0)[0]
    return Outcome(
        statistic=smallest,
        null=np.array([outcomes[pair].null[i] for i, pair in enumerate(chosen)]),
        tolerance=np.array([outcomes[pair].tolerance[i] for i, pair in enumerate(chosen)]),
        findings={"pair": np.array(pairs)[statistics.argmin(axis=0)]},
        schedule=outcomes[0].schedule,
    )


def compare(
    groups: object,
    test: Callable[..., Result] | Order | str = dominance_test,
    *,
    alpha: float = 0.05,
    adjust: Literal["holm", "max-t"] = "holm",
    better: Literal["higher", "lower"] | None = None,
    **options: object,
) -> Comparison:
    """Rank many samples: test every ordered pair, with control of the family-wise error.

    A group "dominates" another when the data rule out that it is the smaller, and do not rule out
    that it is the larger. Only the rejections have their error controlled: with more data,
    "dominates" can still turn into "they cross". The printed table and the plot mark a pair as
    "may cross" where both directions have p <= `alpha` before the correction.

    Args:
        groups: A sequence or an ordered mapping of samples.
        test: A test of "x<=y" for two samples, such as `icx_test`; or an order, or the name of
            either, such as "icx", "dominance" or "generalised_lorenz".
        alpha: The largest chance of any false rejection.
        adjust: "holm" runs the test on each pair, and adjusts the p-values. "max-t" compares the
            curves at 100 points on one shared set of 1,999 resamples, and is far quicker for many
            groups. It takes no `method`, `norm`, censoring, series or replicates.
        better: "higher" or "lower", for the text to name the groups that nothing beats.
        **options: Keywords of the test.

    Returns:
        How each group stands to each other, and the layers of the ranking.

    Raises:
        ValueError: As the test does, or if a group has leading axes.
        TypeError: If `test` is no two-sample order test, or `null` is given.

    Example:
        >>> from jaxorder import compare
        >>> table = compare({"low": range(20), "high": range(20, 40)}, order=2, rng=0)
        >>> table.relation("high", "low"), table.layers
        ('dominates', (('high',), ('low',)))
    """
    alpha = _options.probability("alpha", alpha)
    call = two_sample_test(test)
    if not callable(call) or not {"y", "null"} <= inspect.signature(call).parameters.keys():
        raise TypeError(f"test must be a two-sample order test, such as icx_test; got {test!r}")
    if "null" in options:
        raise TypeError("compare tests both directions of every pair; leave null out")
    is_shared = _options.is_second("adjust", adjust, ("holm", "max-t"))
    if better is not None:
        _options.choice("better", better, ("higher", "lower"))
    samples, keyed = named_groups(groups, shared(options))
    options.pop("axis", None)  # it can only say how a matrix splits into groups
    given, keys = samples if keyed else list(samples.values()), tuple(samples)
    seed = Settings.read(shared(options)).seed
    options["rng"] = seed
    pairs = (_by_max_t if is_shared else _by_holm)(call, given, alpha, options)
    rejected = (pairs.adjusted <= alpha).astype(int)
    relations = np.where(np.eye(len(keys), dtype=bool), "", RELATIONS[rejected, rejected.T])
    dominates = relations == "dominates"
    return Comparison(
        test=pairs.title,
        alpha=alpha,
        keys=keys,
        names=pairs.names,
        relations=relations,
        pvalues=pairs.pvalues,
        adjusted_pvalues=pairs.adjusted,
        partial_order=tuple((keys[i], keys[j]) for i, j in np.argwhere(dominates)),
        layers=tuple(tuple(keys[i] for i in layer) for layer in _layers(dominates)),
        seed=seed,
        results={(keys[i], keys[j]): result for (i, j), result in pairs.results.items()},
        _shared_design=pairs.shared_design,
        _better=better,
    )


class _Pairs(NamedTuple):
    """The p-values (groups, groups) of "row <= column", before and after the adjustment."""

    title: str
    names: tuple[str, ...]
    pvalues: np.ndarray
    adjusted: np.ndarray
    results: dict[tuple[int, int], Result]
    shared_design: str | None = None


def _require_one_data_set(data: Inputs) -> None:
    if data.shape:
        raise ValueError(
            "compare takes one data set, so every group must have one axis. For an array of "
            "(tasks, runs), pass Sample(scores, tasks=True)"
        )


def _by_holm(
    call: Callable[..., Result], groups: Collection, alpha: float, options: dict[str, object]
) -> _Pairs:
    paired = _options.flag("paired", options.get("paired", False))
    data = read_groups(
        groups, shared(options), paired=paired, supported_fields=fields_supported_by(first)
    )
    _require_one_data_set(data)
    k, samples = len(groups), groups.values() if isinstance(groups, Mapping) else groups
    labelled = list(map(named, data.names, samples))
    results = {
        (i, j): call(labelled[i], labelled[j], **options) for i, j in permutations(range(k), 2)
    }
    needed = len(results) / alpha - 1
    if any(result.n_resamples < needed for result in results.values()):
        warn(
            f"{len(results)} tests at "
            + keyword("alpha", alpha)
            + f" need {needed:,.0f} resamples to reject any; "
            + keyword("adjust", "max-t")
            + " does not"
        )
    pvalues, adjusted = np.ones((2, k, k))
    off_diagonal = ~np.eye(k, dtype=bool)
    pvalues[off_diagonal] = [result.pvalue for result in results.values()]
    adjusted[off_diagonal] = holm(pvalues[off_diagonal])
    return _Pairs(results[0, 1].test, data.names, pvalues, adjusted, results)


def _by_max_t(
    call: Callable[..., Result], groups: Collection, alpha: float, options: dict[str, object]
) -> _Pairs:
    max_t, use_holm = keyword("adjust", "max-t"), keyword("adjust", "holm")
    for name in options.keys() & {"method", "norm", "block_size"}:
        raise ValueError(max_t + " has resamples of its own, and takes no " + keyword(name))
    paired = options.get("paired", False)
    design = read_shared(groups, paired, shared(options), max_t + " cannot honour; use " + use_holm)
    data = design.data
    _require_one_data_set(data)
    samples = data.stacks[0].samples
    # The plan of one pair checks the keywords, and says which order and range they stand for.
    keywords = {name: value for name, value in options.items() if name not in ("paired", "cells")}
    plan = _plan_of(
        call, *(values[0] + samples.origin for values in samples.values[:2]), **keywords
    )
    test = plan and plan.procedure_for(plan.data.stacks[0].samples)
    if not (plan and isinstance(test, OrderTest)) or isinstance(test.difference.order, CurveOrder):
        raise ValueError(max_t + " takes the built-in orders and a ShareOrder; use " + use_holm)
    if test.is_ratio_scale:
        data.require_none(lambda v, _: v < 0, "negative value", "this order needs none")
    require_means(data, test)
    if test.needs_mean:
        checks.require_positive_means(samples, data.arguments)
    checks.require_range(test.difference, samples, test.between)
    warn_of_thin_groups(data)
    settings = Settings.read(shared({"n_resamples": N_RESAMPLES} | options))
    require_resamples(settings, alpha)
    procedure = design.procedure(OfCurve(test.version, test.difference.order, test.between))
    cells = read_cells(options.get("cells", "auto"))
    require_cells(procedure, data, cells)
    with Progress(settings.n_resamples, settings.progress) as progress:
        seeds = settings.seeds_at(np.zeros(1, int))
        readings = run_shared(procedure, cells, samples, seeds, settings, progress.advance)
    found = design.resampled(DataSetOutcome(samples, readings, settings))
    words = design.words(samples, readings)
    return _Pairs(plan.title, data.names, *step_down(found, settings.dtype), {}, words)


def _plan_of(call: Callable[..., Result], *samples: object, **keywords: object) -> Plan | None:
    """The plan behind a public call, perhaps with some arguments bound; None for a user's test."""
    if isinstance(call, partial):
        return _plan_of(call.func, *call.args, *samples, **call.keywords | keywords)
    return PLANNERS[call](*samples, **keywords) if call in PLANNERS else None


def _layers(dominates: np.ndarray) -> list[list[int]]:
    """Peel off the groups that none of the rest dominates. A cycle ends in one last layer."""
    layers, left = [], list(range(len(dominates)))
    while left:
        layers.append([j for j in left if not dominates[left, j].any()] or left)
        left = [j for j in left if j not in layers[-1]]
    return layers
