import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, Literal, Unpack

import numpy as np

from .. import _options, orders
from .._data import named, named_groups, read_groups
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import Options, shared
from .._resampling.engine import Outcome
from .._resampling.procedure import as_extreme
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.rankings import AlmostDominance, Comparison
from .._results.result import MaximalityResult, Result
from .._statistics.empirical import CurveValues
from .._statistics.pvalues import holm
from .._statistics.two_sample.measures import Ratio, upper_bound
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Order, first
from ..orders._on_shares import Almost
from ..reference._base import Reference
from ..reference._two_samples import TwoSamples, ViolationRatio
from .order_tests import dominance_test, two_sample_test
from .plan import Case, Plan, planned
from .ranks import key_at
from .two_samples import (
    Between,
    MethodName,
    OrderPlan,
    fields_supported_by,
    read_for,
    spec_of,
    words_for,
)


@dataclass(frozen=True)
class AlmostPlan(OrderPlan[AlmostDominance]):
    small_sample_remedy = "Collect at least 5 for each sample"

    confidence: float

    def build(self, samples: DataSets) -> OrderTest:
        return self.spec.procedure(samples, "uncentred")

    def reference_for(self, samples: DataSets, **own: Any) -> Reference:
        return super().reference_for(samples, method="uncentred")

    def result(self, case: Case) -> AlmostDominance:
        ratio, resampled = case.outcome.statistic[0], case.outcome.null[0]
        return AlmostDominance(
            violation_ratio=ratio,
            upper_bound=upper_bound(ratio, resampled, self.confidence),
            confidence=self.confidence,
            order=self.procedure.difference.order.degree,
            n_resamples=len(resampled),
            seed=case.settings.seed,
            names=self.data.names,
            bootstrap_distribution=resampled,
            curves=self.later(lambda: self.curves(case, self.curve_values(case))),
            **self.sampling(case.samples),
        )


@planned
def almost_dominance(
    x: Any,
    y: Any,
    *,
    order: Literal[1, 2] = 1,
    confidence: float = 0.95,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[AlmostDominance]:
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
    data = read_for(spec, x, y, options, swap=False)
    procedure = spec.procedure(data.stacks[0].samples, "uncentred")
    confidence = _options.probability("confidence", confidence)
    return AlmostPlan(data, procedure, ViolationRatio, spec.order.words, spec, confidence)


class _MaximalityPlan(OrderPlan[MaximalityResult]):
    def n_resamples(self, samples: DataSets, settings: Settings) -> int:
        pairs = permutations(samples.sizes, 2)
        return sum(self.procedure.schedule(p, settings.n_resamples).n_resamples for p in pairs)

    def outcome(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> Outcome:
        pairs = _pairs(samples)
        # Subsampling makes fewer blocks of some pairs; all must have the same number.
        count = min(
            self.procedure.schedule(samples.pick(p).sizes, settings.n_resamples).n_resamples
            for p in pairs
        )
        settings = replace(settings, n_resamples=count)
        outcomes = [Plan.outcome(self, samples.pick(p), seeds, settings, advance) for p in pairs]
        statistics = np.array([o.statistic for o in outcomes])
        smallest = statistics.min(axis=0)
        counts = np.array(
            [
                as_extreme(o.null, smallest[:, None], o.tolerance[:, None]).sum(axis=1)
                for o in outcomes
            ]
        )
        chosen = np.lexsort((statistics, -counts), axis=0)[0]
        return Outcome(
            statistic=smallest,
            null=np.array([outcomes[pair].null[i] for i, pair in enumerate(chosen)]),
            tolerance=np.array([outcomes[pair].tolerance[i] for i, pair in enumerate(chosen)]),
            findings={"pair": np.array(pairs)[statistics.argmin(axis=0)]},
            schedule=outcomes[0].schedule,
        )

    def names(self, case: Case) -> tuple[str, ...]:
        return tuple(self.data.names[i] for i in case.findings["pair"])

    def curve_values(self, case: Case) -> CurveValues:
        return self.drawn(case.samples.pick(case.findings["pair"]))

    def notes(self, case: Case) -> list[str]:
        return []

    def result(self, case: Case) -> MaximalityResult:
        smaller, larger = (key_at(i, self.data) for i in case.findings["pair"])
        return MaximalityResult(**self.fields(case), pair=(larger, smaller))


@planned
def maximality_test(
    groups: Any,
    *,
    order: int = 1,
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    **options: Unpack[Options],
) -> Plan[MaximalityResult]:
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
    how = {"paired": paired, "method": method, "block_size": block_size, "enumerates": False}
    spec = spec_of(orders.Dominance(order), norm, between, **how)
    data = read_groups(
        groups, options, paired=paired, supported_fields=fields_supported_by(spec.order)
    )
    samples = data.stacks[0].samples
    procedure, *_ = (spec.procedure(samples.pick(p)) for p in _pairs(samples))
    words = words_for(spec, data)._replace(
        title=f"Stochastic maximality test of order {procedure.difference.order.degree}",
        hypothesis="some group dominates another",
        evidence="no group dominates another, though {1} comes closest, over {0}",
        at_means=None,
    )
    return _MaximalityPlan(data, procedure, TwoSamples, words, spec)


def _pairs(samples: DataSets) -> list[tuple[int, ...]]:
    return list(permutations(range(len(samples.values)), 2))


RELATIONS = np.array([["no evidence", "is dominated"], ["dominates", "they cross"]])


def compare(
    groups: Any,
    test: Callable[..., Result] | Order | str = dominance_test,
    *,
    alpha: float = 0.05,
    **options: Any,
) -> Comparison:
    """Rank many samples: test every ordered pair, with Holm's control of the family-wise error.

    A group "dominates" another when the data rule out that it is the smaller, and do not rule out
    that it is the larger. Only the rejections have their error controlled: with more data,
    "dominates" can still turn into "they cross". The printed table and the plot mark a pair as
    "may cross" where both directions have p <= `alpha` before the correction.

    Args:
        groups: A sequence or an ordered mapping of samples.
        test: A test of "x<=y" for two samples, such as `icx_test`; or an order, or the name of
            either, such as "icx", "dominance" or "generalised_lorenz".
        alpha: The largest chance of any false rejection.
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
    test = two_sample_test(test)
    if not callable(test) or not {"y", "null"} <= inspect.signature(test).parameters.keys():
        raise TypeError(f"test must be a two-sample order test, such as icx_test; got {test!r}")
    if "null" in options:
        raise TypeError("compare tests both directions of every pair; leave null out")
    samples, keyed = named_groups(groups, shared(options))
    options.pop("axis", None)  # it can only say how a matrix splits into groups
    given = samples if keyed else list(samples.values())
    paired = options.get("paired", False)
    data = read_groups(
        given, shared(options), paired=paired, supported_fields=fields_supported_by(first)
    )
    if data.shape:
        raise ValueError(
            "compare takes one data set, so every group must have one axis. For an array of "
            "(tasks, runs), pass Sample(scores, tasks=True)"
        )
    seed = Settings.read(shared(options)).seed
    keys, k = tuple(samples), len(samples)
    labelled = list(map(named, data.names, samples.values()))

    pairs = list(permutations(range(k), 2))
    results = [test(labelled[i], labelled[j], **options | {"rng": seed}) for i, j in pairs]
    needed = len(pairs) / alpha - 1
    if any(result.n_resamples < needed for result in results):
        warn(
            f"{len(pairs)} tests at "
            + keyword("alpha", alpha)
            + f" need {needed:,.0f} resamples to reject any"
        )
    pvalues, adjusted = np.ones((k, k)), np.ones((k, k))
    off_diagonal = ~np.eye(k, dtype=bool)
    pvalues[off_diagonal] = [result.pvalue for result in results]
    adjusted[off_diagonal] = holm(pvalues[off_diagonal])
    rejected = (adjusted <= alpha).astype(int)
    relations = np.where(off_diagonal, RELATIONS[rejected, rejected.T], "")
    dominates = relations == "dominates"
    return Comparison(
        test=results[0].test,
        alpha=alpha,
        keys=keys,
        names=data.names,
        relations=relations,
        pvalues=pvalues,
        adjusted_pvalues=adjusted,
        partial_order=tuple((keys[i], keys[j]) for i, j in np.argwhere(dominates)),
        layers=tuple(tuple(keys[i] for i in layer) for layer in _layers(dominates)),
        seed=seed,
        results={(keys[i], keys[j]): r for (i, j), r in zip(pairs, results, strict=True)},
    )


def _layers(dominates: np.ndarray) -> list[list[int]]:
    layers, left = [], list(range(len(dominates)))
    while left:
        layers.append([j for j in left if not dominates[left, j].any()] or left)
        left = [j for j in left if j not in layers[-1]]
    return layers
