import math
from typing import Any, Literal, Unpack

from .. import orders
from .._options import Options
from .._results.result import Result
from .plan import Plan, planned
from .two_samples import Between, MethodName, Null, plan_two, question_of


@planned
def icx_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: Literal["switched", "pooled"] | MethodName = "switched",
    block_size: int | None = None,
    between: Between = None,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is x no larger or riskier than y? Test the increasing convex (stop-loss) order.

    H0 says that E(X - t)+ <= E(Y - t)+ for every t. The statistic is sqrt(mn / (m + n)) times the
    norm of the positive part of mean (x - t)+ - mean (y - t)+, over t from 0 (or from the
    smallest value, if that is negative). Reference: Baringhaus and Grübel (2009).

    The default is liberal when the data are skewed to the right and the sample that H0 calls
    smaller is much the longer. `method="calibrated"` is not.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        norm: Infinity is the Kolmogorov-Smirnov form, and 1 the paper's Cramér-von Mises form.
        method: "switched" resamples from (n F + m G) / (m + n); pairs, weights and designs cannot
            be mixed so, and get "bootstrap". "pooled" resamples from the pooled data, which can
            break the level inside H0 when the sizes differ. Or any method of `order_test`.
        between: The thresholds t to compare, such as those of a reinsurance layer.

    The other keywords are those of `order_test`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: As `order_test` does.

    Example:
        >>> from jaxorder import datasets, icx_test
        >>> wages = datasets.wages()
        >>> union = wages["union"] == "yes"
        >>> result = icx_test(wages["wage"][union], wages["wage"][~union], rng=0)
        >>> round(result.statistic, 4), result.pvalue < 0.01
        (19.1928, True)
    """
    question = question_of(
        orders.icx,
        norm,
        between,
        paired=paired,
        method=None if method == "switched" else method,
        block_size=block_size,
    )
    return plan_two(x, y, null, options, question)
