import math
from dataclasses import replace
from itertools import permutations
from typing import Any, Unpack

import numpy as np

from .._engine import Advance, Outcome, Settings
from .._kernels.dominance import Dominance
from .._options import Options
from .._results.result import MaximalityResult
from .._samples import read_groups
from .._samples.data_sets import DataSets
from .._sweep.procedure import as_extreme
from ..reference import _value_orders
from ..reference._base import CurveValues
from .dominance import Method, words_for
from .plan import Case, Plan, planned
from .ranks import key_at


class _MaximalityPlan(Plan[MaximalityResult]):
    def n_resamples(self, samples: DataSets, settings: Settings) -> int:
        pairs = permutations(samples.sizes, 2)
        return sum(self.procedure.schedule(p, settings.n_resamples).n_resamples for p in pairs)

    def outcome(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> Outcome:
        pairs = list(permutations(range(len(samples.values)), 2))
        # Subsampling makes fewer blocks of some pairs; all must have the same number.
        count = min(
            self.procedure.schedule(_pair(samples, p).sizes, settings.n_resamples).n_resamples
            for p in pairs
        )
        settings = replace(settings, n_resamples=count)
        outcomes = [Plan.outcome(self, _pair(samples, p), seeds, settings, advance) for p in pairs]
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
        return self.reference_for(_pair(case.samples, case.findings["pair"])).curve_values()

    def result(self, case: Case) -> MaximalityResult:
        smaller, larger = (key_at(i, self.data) for i in case.findings["pair"])
        return MaximalityResult(**self.fields(case), pair=(larger, smaller))


def _pair(samples: DataSets, pair: Any) -> DataSets:
    return samples._replace(values=tuple(samples.values[i] for i in pair))


@planned
def maximality_test(
    groups: Any,
    *,
    order: int = 1,
    norm: float = math.inf,
    paired: bool = False,
    method: Method = "bootstrap",
    block_size: int | None = None,
    **options: Unpack[Options],
) -> Plan[MaximalityResult]:
    """Does any group dominate another? A rejection shows that none does: the set is maximal.

    H0 says that some group dominates some other. The statistic is the smallest statistic of
    `dominance_test` over the ordered pairs (Linton, Maasoumi and Whang 2005). H0 needs only one
    pair, so the p-value is the largest that any pair's null distribution gives to that statistic.
    The keywords are those of `dominance_test`.

    >>> from jaxorder import maximality_test
    >>> result = maximality_test({"a": [1, 2, 3], "b": [4, 5, 6], "c": [0, 3, 9]}, rng=0)
    >>> result.pvalue, result.pair
    (1.0, ('b', 'a'))
    """
    procedure = Dominance(
        order=order, norm=norm, paired=paired, method=method, block_size=block_size
    )
    words = words_for(procedure.order)._replace(
        title=f"Stochastic maximality test of order {procedure.order}",
        hypothesis="some group dominates another",
        evidence="no group dominates another, though {1} comes closest, over {0}",
    )
    data = read_groups(groups, options, paired=paired)
    return _MaximalityPlan(data, procedure, _value_orders.Dominance, words)
