import math
from typing import Any, Unpack

from .. import orders
from .._options import Options
from .._results.result import Result
from .plan import Plan, planned
from .two_samples import Between, MethodName, Null, plan_two, question_of


@planned
def mgf_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    t_max: float = 1.0,
    grid: int = 16,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is the exponential premium of x no higher than that of y? Test the mgf order.

    H0 says that E exp(t X / s) <= E exp(t Y / s) for 0 <= t <= `t_max`, where s is the standard
    deviation of the pooled data. Both sides are divided by the pooled data's function, so nothing
    overflows, and neither units nor a common shift matter. Both distributions must have tails
    light enough for these means to exist at 2 `t_max`.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        between: The values of t to compare.
        t_max: The end of the range, per pooled standard deviation.
        grid: The number of equal steps of t.

    The other keywords are those of `order_test`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: As `order_test` does.

    Example:
        >>> from jaxorder import mgf_test
        >>> mgf_test([4, 5, 5, 5, 6], [0, 5, 5, 5, 10], rng=0).pvalue
        1.0
    """
    question = question_of(
        orders.Mgf(t_max, grid), norm, between, paired=paired, method=method, block_size=block_size
    )
    return plan_two(x, y, null, options, question)
