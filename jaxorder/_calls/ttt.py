import math
from typing import Any, Literal, Unpack

from .._kernels.ttt import ExcessWealth, Ttt
from .._options import Options
from .._results.result import Result
from ..reference import _quantile_orders
from .plan import Plan, Words, planned
from .two_samples import Null, plan_two


@planned
def ttt_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: Literal["bootstrap", "contact"] = "bootstrap",
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is y at least as long-lived as x? Test the total time on test order.

    H0 says that T_x(p) <= T_y(p) for every p, where T(p) = E min(X, quantile(p)). The statistic
    is sqrt(mn / (m + n)) times the norm of the positive part of T_x - T_y on p >= 1 / min(m, n).
    The values must not be negative. Reference: Lando and Legramanti.

    With `norm=1` and very unequal sizes it is liberal in the way that `icx_test` is.

    Args:
        null: "x<=y" or "x>=y".
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        paired: Whether x[i] and y[i] belong together.
        method: "bootstrap" recentres the resampled curves. "contact" also leaves out the p at
            which H0 clearly holds, for more power where the curves cross.

    >>> from jaxorder import ttt_test
    >>> ttt_test([11, 12, 14, 17], [1, 2, 3, 5], n_resamples=99, rng=0).pvalue
    0.01
    """
    words = Words(
        title="Total time on test order test",
        hypothesis="{1} lasts at least as long as {0}, whatever share has failed",
        evidence="by the time {at:.1%} have failed, {0} has run longer than {1}",
        x_label="share failed p",
        y_label="total time on test",
    )
    procedure = Ttt(norm=norm, paired=paired, method=method)
    return plan_two(x, y, null, options, procedure, _quantile_orders.Ttt, words)


@planned
def excess_wealth_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: Literal["bootstrap", "contact"] = "bootstrap",
    scaled: bool = False,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is x no more spread out to the right than y? Test the excess wealth order.

    H0 says that W_x(p) <= W_y(p) for every p, where W(p) = E(X - quantile(p))+. A shift of either
    sample changes nothing. The other keywords, and the statistic, are as in `ttt_test`.
    Reference: Lando and Legramanti.

    Args:
        scaled: Divide each curve by its sample's mean. The values must then not be negative, and
            the test is liberal for heavy tails.

    >>> from jaxorder import excess_wealth_test
    >>> excess_wealth_test([1, 2, 3, 4], [11, 13, 15, 17], rng=0).statistic
    0.0
    """
    procedure = ExcessWealth(norm=norm, paired=paired, method=method, scaled=scaled)
    relative = ", relative to its mean," if scaled else ""
    words = Words(
        title="Scaled excess wealth order test" if scaled else "Excess wealth order test",
        hypothesis=f"{{0}}{relative} is no more spread out to the right than {{1}}",
        evidence="above its {at:.1%} point, {0} reaches further than {1}",
        x_label="quantile level p",
        y_label="excess wealth / mean" if scaled else "excess wealth",
    )
    return plan_two(x, y, null, options, procedure, _quantile_orders.ExcessWealth, words)
