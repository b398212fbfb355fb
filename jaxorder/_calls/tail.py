from dataclasses import dataclass
from typing import Any, Literal, Unpack

from .. import _options
from .._options import Options
from .._ranks.tail import Tail
from .._results.asymptotic import Approximation, TailApproximation
from .._results.result import TailResult
from .._samples import read_two
from .._samples.data_sets import DataSets
from ..reference import _ranks
from .plan import Case, Plan, Words, planned
from .ranks import RankPlan


@dataclass(frozen=True)
class _TailPlan(RankPlan[TailResult]):
    fewest = 10
    most_tied = 0.1  # these approximations make no correction for ties

    procedure: Tail

    def approximation(self, samples: DataSets) -> Approximation:
        return TailApproximation(self.procedure.statistic, sum(samples.sizes))

    def result(self, case: Case) -> TailResult:
        found = case.findings
        components = found["components"].astype(float)
        return TailResult(**self.fields(case), dimension=found["dimension"], components=components)


@planned
def tail_test(
    x: Any,
    y: Any,
    *,
    alternative: Literal["x<y", "x>y"] = "x<y",
    statistic: Literal["TS", "T1S1"] = "TS",
    max_dimension: int = 10,
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[TailResult]:
    """Is y shifted above x, perhaps only in the upper tail? A data-driven rank test.

    H0 says that the two distributions are equal. Z_r is the two-sample rank statistic with the
    r-th Legendre polynomial as its score: Wilcoxon's for r = 1, Mood's for r = 2. T_k is the sum
    of the first k squares if they point towards the alternative, and 0 otherwise. The statistic
    is the T_k that maximises T_k - k log(m + n). Reference: Albers, Kallenberg and Martini (2001).

    Args:
        alternative: "x<y" or "x>y".
        statistic: "TS" is a little closer to Wilcoxon's test; "T1S1" weighs all Z_r alike.
        max_dimension: The largest k.
        method: "permutation", which is exact when all the arrangements number no more than
            `n_resamples`, or the paper's second-order "asymptotic" approximation, which is a
            little liberal at 25 observations a sample.

    >>> from jaxorder import tail_test
    >>> result = tail_test([1, 2, 3, 4], [5, 6, 7, 8], max_dimension=2)
    >>> result.exact, round(result.pvalue * 70), result.dimension
    (True, 1, 1)
    """
    procedure = Tail(statistic=statistic, max_dimension=max_dimension, method=method)
    swap = _options.is_second("alternative", alternative, ("x<y", "x>y"))
    words = Words(
        title="Test for tail alternatives",
        hypothesis="{0} and {1} have the same distribution, against a shift of {1} above {0}",
        evidence="{1} is shifted above {0}, at least in the upper tail",
        x_label="value",
        y_label="distribution function",
        steps="post",
    )
    return _TailPlan(read_two(x, y, options, swap=swap), procedure, _ranks.Tail, words)
