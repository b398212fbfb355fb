from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np

from .. import _options
from .._options import Options
from .._ranks.mack_wolfe import MackWolfe
from .._ranks.umbrella import Umbrella
from .._results.asymptotic import Approximation, LargestNormal
from .._results.result import CountResult, UmbrellaResult
from .._samples import read_groups
from .._samples.data_sets import DataSets
from ..reference import _ranks
from ..reference._base import CurveValues
from .plan import Case, Plan, Words, planned
from .ranks import RankPlan, key_at, position_of

Shape = Literal["peak", "valley"]


class _UmbrellaPlan(RankPlan[UmbrellaResult]):
    def result(self, case: Case) -> UmbrellaResult:
        peak = int(case.findings["peak"])
        fields = self.fields(case, peak=self.data.names[peak])
        groups = [sample[0] for sample in case.samples.values]
        shape = "valley" if self.procedure.reverse else "peak"
        fits = _ranks.umbrella_cdfs(
            groups, np.unique(np.concatenate(groups)), peak=peak, shape=shape
        )
        restricted = self.curves(case, CurveValues(fields["curves"].points, fits))
        return UmbrellaResult(**fields, peak=key_at(peak, self.data), restricted=restricted)


@dataclass(frozen=True)
class _CountPlan(RankPlan[CountResult]):
    procedure: MackWolfe

    def approximation(self, samples: DataSets) -> Approximation:
        return LargestNormal(self.procedure.covariance(samples)[0])

    def result(self, case: Case) -> CountResult:
        peak = int(case.findings["peak"])
        fields = self.fields(case, peak=self.data.names[peak])
        count = round(2 * float(case.findings["count"])) / 2
        return CountResult(**fields, peak=key_at(peak, self.data), count=count)


@planned
def umbrella_test(
    groups: Any,
    *,
    peak: Hashable | None = None,
    shape: Shape = "peak",
    method: Literal["permutation", "bootstrap"] = "permutation",
    **options: Unpack[Options],
) -> Plan[UmbrellaResult]:
    """Do the groups rise to a peak and then fall, as whole distributions? Zhang's (2026) test.

    H0 says that all the distributions are equal. The survival functions are fitted to the umbrella
    order, and the statistic is sqrt(N) times the sum of the largest gaps between neighbours. An
    unknown peak is the one that fits best, and is estimated again in every resample.

    Args:
        groups: A sequence or an ordered mapping of samples.
        peak: The group with the largest values (the smallest, for a valley): its position from 0,
            or its key in a mapping. None estimates it.
        shape: "peak" or "valley".
        method: "permutation" has an exact level. "bootstrap" is the paper's.

    >>> from jaxorder import umbrella_test
    >>> doses = {"low": [1, 2, 3], "middle": [7, 8, 9], "high": [4, 5, 6]}
    >>> umbrella_test(doses).peak
    'middle'
    """
    data, valley = read_groups(groups, options), _is_valley(shape)
    procedure = Umbrella(peak=position_of(peak, data), reverse=valley, method=method)
    return _UmbrellaPlan(
        data, procedure, _ranks.Umbrella, _words("Umbrella order test", shape, peak)
    )


@planned
def mack_wolfe_test(
    groups: Any,
    *,
    peak: Hashable | None = None,
    shape: Shape = "peak",
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[CountResult]:
    """Do the groups rise to a peak and then fall? The rank test of Mack and Wolfe (1981).

    H0 says that all the distributions are equal. The statistic is the standardised count of the
    pairs that stand in umbrella order, where a tie counts 1/2 and the variance allows for ties.
    With an unknown peak it is the largest over the peaks (Chen and Wolfe 1990). `groups`, `peak`
    and `shape` are as in `umbrella_test`.

    Args:
        method: "permutation", or "asymptotic" for the (multivariate) normal approximation. With
            an unknown peak each p-value is a numerical integral, which is slow in `power`.

    >>> from jaxorder import mack_wolfe_test
    >>> mack_wolfe_test([[1, 2, 3], [7, 8, 9], [4, 5, 6]], peak=1).count
    18.0
    """
    data, valley = read_groups(groups, options), _is_valley(shape)
    procedure = MackWolfe(peak=position_of(peak, data), reverse=valley, method=method)
    return _CountPlan(data, procedure, _ranks.MackWolfe, _words("Mack-Wolfe test", shape, peak))


@planned
def jonckheere_test(
    groups: Any,
    *,
    alternative: Literal["increasing", "decreasing"] = "increasing",
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[CountResult]:
    """Do the groups rise, or fall, from the first to the last? The Jonckheere-Terpstra test.

    It is `mack_wolfe_test` with the peak at the last group, or at the first.

    >>> from jaxorder import jonckheere_test
    >>> round(1 / jonckheere_test([[1, 2], [3, 4], [5, 6]]).pvalue)
    90
    """
    falling = _options.is_second("alternative", alternative, ("increasing", "decreasing"))
    data = read_groups(groups, options)
    procedure = MackWolfe(peak=0 if falling else len(data.names) - 1, method=method)
    trend = "fall" if falling else "rise"
    words = _words("Jonckheere-Terpstra test", "peak", None)._replace(
        hypothesis=f"all the groups have the same distribution, against a {trend} along them",
        evidence=f"the values tend to {trend} from the first group to the last",
    )
    return _CountPlan(data, procedure, _ranks.MackWolfe, words)


def _is_valley(shape: str) -> bool:
    return _options.is_second("shape", shape, ("peak", "valley"))


def _words(title: str, shape: str, peak: Hashable | None) -> Words:
    where = "somewhere" if peak is None else "at {peak}"
    extreme = "highest" if shape == "peak" else "lowest"
    return Words(
        title=title,
        hypothesis=f"all the groups have the same distribution, against a {shape} {where}",
        evidence=f"the values tend to be {extreme} at {{peak}}, and less so away from it",
        x_label="value",
        y_label="distribution function",
        steps="post",
    )
