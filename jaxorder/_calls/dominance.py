import math
from typing import Any, Literal, Unpack

from .._kernels.dominance import Dominance
from .._options import Options
from .._results.result import Result
from ..reference import _value_orders
from .plan import Plan, Words, planned
from .two_samples import Null, plan_two

Method = Literal["bootstrap", "contact", "selective", "delta", "subsampling"]


@planned
def dominance_test(
    x: Any,
    y: Any,
    *,
    order: int = 1,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: Method = "bootstrap",
    block_size: int | None = None,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is y at least as good as x? Test stochastic dominance of any order.

    With D_s(t) = E(t - X)+^(s-1) / (s-1)!, and D_1 the distribution function, H0 says that D_s of
    y is nowhere above D_s of x. From order 3 on, H0 also holds the lower orders at the largest
    value; for order 3, mean x <= mean y. The statistic is sqrt(mn / (m + n)) times the norm of the
    violation's positive part over the pooled range.

    From order 2 on, with very unequal sizes, it is liberal in the way that `icx_test` is. "delta"
    is liberal at order 1 in small samples, and all methods but "subsampling" are for time series.

    Args:
        order: 1 for all who prefer more, 2 for those who also dislike risk, and so on.
        null: "x<=y" (y dominates) or "x>=y".
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        paired: Whether x[i] and y[i] belong together.
        method: "bootstrap" (Barrett and Donald 2003) is recentred everywhere. "contact" (Linton,
            Song and Whang 2010), "selective" (Donald and Hsu 2016) and "delta" (Hong and Li 2018)
            gain power where part of the range is clearly inside H0. "subsampling" (Linton,
            Maasoumi and Whang 2005) takes blocks of consecutive observations, for time series.
        block_size: The length of a block of the smaller sample; by default its square root.

    >>> from jaxorder import dominance_test
    >>> risky, safe = [0, 0, 10, 10], [5, 5, 5, 5]
    >>> dominance_test(risky, safe, order=2, rng=0).pvalue
    1.0
    """
    procedure = Dominance(
        order=order, norm=norm, paired=paired, method=method, block_size=block_size
    )
    return plan_two(
        x, y, null, options, procedure, _value_orders.Dominance, words_for(procedure.order)
    )


def words_for(order: int) -> Words:
    who = {1: "who prefers more", 2: "who prefers more and dislikes risk"}
    evidence = {
        1: "{1} is more often at or below {at:.6g} than {0}",
        2: "on average, {1} falls further short of {at:.6g} than {0}",
    }
    curve = {1: "distribution function", 2: "mean shortfall below t"}
    return Words(
        title=f"Stochastic dominance test of order {order}",
        hypothesis="{1} dominates {0}: it is at least as good for anyone "
        + who.get(order, f"whose utility's first {order} derivatives alternate in sign"),
        evidence=evidence.get(order, "{1} has a lower mean or more downside than {0}"),
        x_label="value t",
        y_label=curve.get(order, f"integrated distribution function of order {order}"),
        at_means=(-1, "the average is lower for {1} than for {0}") if order == 2 else None,
        steps="post" if order == 1 else None,
    )
