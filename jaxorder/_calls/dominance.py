import math
from typing import Any, Unpack

from .. import orders
from .._options import Options
from .._results.result import Result
from .plan import Plan, planned
from .two_samples import Between, MethodName, Null, plan_two, question_of


@planned
def dominance_test(
    x: Any,
    y: Any,
    *,
    order: int = 1,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is y at least as good as x? Test stochastic dominance of any order.

    With D_s(t) = E(t - X)+^(s-1) / (s-1)!, and D_1 the distribution function, H0 says that D_s of
    y is nowhere above D_s of x. From order 3 on, and unless `between` ends the range, H0 also holds
    the lower orders at the largest value; for order 3, mean x <= mean y. The statistic is
    sqrt(mn / (m + n)) times the norm of the violation's positive part over the pooled range.
    Reference: Barrett and Donald (2003).

    Samples with `event` are compared by their Kaplan-Meier curves, up to a horizon: the upper end
    of `between`, or else the smaller of the two largest times. With `entry`, the curves are those
    of the survivors to the lower end of `between`.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: 1 for all who prefer more, 2 for those who also dislike risk, and so on.
        null: "x<=y" (y dominates) or "x>=y".
        between: The values to compare, such as a range of poverty lines.

    The other keywords are those of `order_test`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: As `order_test` does; also if a censored sample's risk set empties and refills,
            or if the horizon lies past its follow-up.

    Example:
        >>> from jaxorder import dominance_test
        >>> risky, safe = [0, 0, 0, 10, 10, 10], [5, 5, 5, 5, 5, 5]
        >>> dominance_test(risky, safe, order=2, rng=0).pvalue
        1.0
    """
    question = question_of(
        orders.Dominance(order), norm, between, paired=paired, method=method, block_size=block_size
    )
    return plan_two(x, y, null, options, question)
