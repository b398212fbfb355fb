import math
from typing import Any, Unpack

from .. import orders
from .._options import Options
from .._results.result import Result
from .plan import Plan, planned
from .two_samples import Between, MethodName, Null, plan_two, question_of


@planned
def ttt_test(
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
    """Is y at least as long-lived as x? Test the total time on test order.

    H0 says that T_x(p) <= T_y(p) for every p, where T(p) = E min(X, quantile(p)). The statistic
    is sqrt(mn / (m + n)) times the norm of the positive part of T_x - T_y on p >= 1 / min(m, n).
    Reference: Lando and Legramanti.

    The default is very conservative in small or tied samples. `method="calibrated"` is not.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        between: The shares p to compare.

    The other keywords are those of `order_test`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: As `order_test` does; also for negative values.

    Example:
        >>> from jaxorder import ttt_test
        >>> ttt_test([11, 12, 14, 15, 17], [1, 2, 3, 4, 5], n_resamples=99, rng=0).pvalue
        0.01
    """
    question = question_of(
        orders.ttt, norm, between, paired=paired, method=method, block_size=block_size
    )
    return plan_two(x, y, null, options, question)


@planned
def excess_wealth_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    scaled: bool = False,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is x no more spread out to the right than y? Test the excess wealth order.

    H0 says that W_x(p) <= W_y(p) for every p, where W(p) = E(X - quantile(p))+. A shift of either
    sample changes nothing. The statistic is as in `ttt_test`. Reference: Lando and Legramanti.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        between: The shares p to compare.
        scaled: Divide each curve by its sample's mean.

    The other keywords are those of `order_test`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: As `order_test` does; with `scaled`, also for negative values or a mean of 0.

    Example:
        >>> from jaxorder import excess_wealth_test
        >>> excess_wealth_test([1, 2, 3, 4, 5], [11, 13, 15, 17, 19], rng=0).statistic
        0.0
    """
    question = question_of(
        orders.ExcessWealth(scaled),
        norm,
        between,
        paired=paired,
        method=method,
        block_size=block_size,
    )
    return plan_two(x, y, null, options, question)
