from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np

from .. import _options
from .._options import Options
from .._ranks.tail import Tail
from .._results.asymptotic import Approximation, TailApproximation
from .._results.result import TailResult
from .._samples import read_two
from .._samples.data_sets import DataSets
from .._values import CurveValues
from .._words import Words
from ..reference import _ranks
from .plan import Case, Plan, planned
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

    def evidence(self, case: Case, drawn: CurveValues, **words: Any) -> str:
        """Name the third of the pooled data in which the cdfs are most standard errors apart."""
        cdfs, sizes = drawn.curves[:, :-1], case.samples.sizes
        share = np.average(cdfs, axis=0, weights=sizes)
        apart = (cdfs[0] - cdfs[1]) / np.sqrt(share * (1 - share))
        third = int(3 * share[apart.argmax()]) if len(share) else 1
        where = ("the lower tail", "the middle", "the upper tail")[third]
        return super().evidence(case, drawn, where=where)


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
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        alternative: "x<y" or "x>y".
        statistic: "TS" is a little closer to Wilcoxon's test; "T1S1" weighs all Z_r alike.
        max_dimension: The largest k.
        method: "permutation", which is exact when all the arrangements number no more than
            `n_resamples`, or the paper's second-order "asymptotic" approximation, which is a
            little liberal at 25 observations a sample.
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the chosen `dimension`, the `components` and the `shift`.

    Raises:
        ValueError: If a sample cannot be read, or has a field of `Sample` other than `name` and
            `counts`.

    Example:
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
        evidence="{1} is shifted above {0}, most clearly in {where}",
        x_label="value",
        y_label="distribution function",
        steps="post",
    )
    return _TailPlan(read_two(x, y, options, swap=swap), procedure, _ranks.Tail, words)
