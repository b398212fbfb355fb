import math
from typing import Any, Unpack

from .. import orders
from .._options import Options
from .._results.result import Result
from .plan import Plan, planned
from .two_samples import Between, MethodName, Null, plan_two, question_of


@planned
def lorenz_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is x no more unequal than y? Test the Lorenz order, in which larger means more unequal.

    H0 says that the Lorenz curve of x is nowhere below that of y. Economists say then that x
    Lorenz-dominates y. The statistic is sqrt(mn / (m + n)) times the norm of the positive part of
    L_y - L_x. Reference: Barrett, Donald and Bhattacharya (2014).

    The default is liberal for heavy tails and unequal sizes. `method="calibrated"` is far less so.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        between: The shares of the sample to compare, such as (None, 0.4) for the poorest 40%.

    The other keywords are those of `order_test`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: As `order_test` does; also if a sample's mean is not positive.

    Example:
        >>> from jaxorder import lorenz_test
        >>> lorenz_test([9, 10, 10, 10, 11], [1, 2, 3, 4, 40], rng=0).pvalue
        1.0
    """
    question = question_of(
        orders.lorenz, norm, between, paired=paired, method=method, block_size=block_size
    )
    return plan_two(x, y, null, options, question)
