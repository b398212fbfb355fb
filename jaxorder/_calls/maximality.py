import math
from dataclasses import replace
from itertools import permutations
from typing import Any, Unpack

import numpy as np

from .. import orders
from .._engine import Advance, Outcome, Settings
from .._options import Options
from .._results.result import MaximalityResult
from .._samples import read_groups
from .._samples.data_sets import DataSets
from .._sweep.procedure import as_extreme
from .._values import CurveValues
from ..reference._two_samples import TwoSamples
from .plan import Case, Plan, planned
from .ranks import key_at
from .two_samples import Between, MethodName, OrderPlan, honoured_by, question_of, words_for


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
    question = question_of(orders.Dominance(order), norm, between, **how)
    data = read_groups(groups, options, paired=paired, honours=honoured_by(question.order))
    samples = data.stacks[0].samples
    procedure, *_ = (question.procedure(samples.pick(p)) for p in _pairs(samples))
    words = words_for(question, data)._replace(
        title=f"Stochastic maximality test of order {procedure.difference.order.degree}",
        hypothesis="some group dominates another",
        evidence="no group dominates another, though {1} comes closest, over {0}",
        at_means=None,
    )
    return _MaximalityPlan(data, procedure, TwoSamples, words, question)


def _pairs(samples: DataSets) -> list[tuple[int, ...]]:
    return list(permutations(range(len(samples.values)), 2))
