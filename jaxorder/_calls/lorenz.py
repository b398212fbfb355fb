import math
from typing import Any, Unpack

from .._kernels.lorenz import Lorenz
from .._options import Options
from .._results.result import Result
from ..reference import _quantile_orders
from .plan import Plan, Words, planned
from .two_samples import Null, plan_two


@planned
def lorenz_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is x no more unequal than y? Test the Lorenz order, in which larger means more unequal.

    H0 says that the Lorenz curve of x is nowhere below that of y. Economists say then that x
    Lorenz-dominates y. The statistic is sqrt(mn / (m + n)) times the norm of the positive part of
    L_y - L_x, with a recentred bootstrap. The values must not be negative. The keywords are as in
    `ttt_test`. Reference: Barrett, Donald and Bhattacharya (2014).

    The test is liberal for heavy tails, and with very unequal sizes in the way that `icx_test` is.

    >>> from jaxorder import lorenz_test
    >>> lorenz_test([9, 10, 10, 11], [1, 2, 3, 34], rng=0).pvalue
    1.0
    """
    words = Words(
        title="Lorenz order test",
        hypothesis="{0} is no more unequal than {1}",
        evidence="the lowest {at:.1%} hold a smaller share of the total in {0} than in {1}",
        x_label="share of the sample p",
        y_label="share of the total (Lorenz curve)",
    )
    procedure = Lorenz(norm=norm, paired=paired)
    return plan_two(x, y, null, options, procedure, _quantile_orders.Lorenz, words)
