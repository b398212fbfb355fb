import math
from typing import Any, Literal, Unpack

from .._kernels.icx import Icx
from .._options import Options
from .._results.result import Result
from ..reference import _value_orders
from .plan import Plan, Words, planned
from .two_samples import Null, plan_two


@planned
def icx_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    method: Literal["switched", "pooled"] = "switched",
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is x no larger or riskier than y? Test the increasing convex (stop-loss) order.

    H0 says that E(X - t)+ <= E(Y - t)+ for every t. The statistic is sqrt(mn / (m + n)) times the
    norm of the positive part of mean (x - t)+ - mean (y - t)+, over t from 0 (or from the
    smallest value, if that is negative). Reference: Baringhaus and Grübel (2009).

    The test is liberal when the data are skewed to the right and the sample that H0 calls smaller
    has several times the observations of a short other one, most of all with `norm=1`.

    Args:
        null: "x<=y" or "x>=y".
        norm: r >= 1 for the L^r norm. Infinity is the Kolmogorov-Smirnov form, and 1 the paper's
            Cramér-von Mises form.
        method: "switched" resamples from (n F + m G) / (m + n). "pooled" resamples from the pooled
            data, which can break the level inside H0 when the sizes differ.

    >>> from jaxorder import datasets, icx_test
    >>> wages = datasets.wages()
    >>> union = wages["union"] == "yes"
    >>> result = icx_test(wages["wage"][union], wages["wage"][~union], rng=0)
    >>> round(result.statistic, 4), result.pvalue < 0.01
    (19.1928, True)
    """
    words = Words(
        title="Increasing convex order test",
        hypothesis="{0} is no larger or riskier than {1}",
        evidence="the average amount above {at:.6g} is higher for {0} than for {1}",
        x_label="threshold t",
        y_label="mean excess over t (stop-loss)",
        at_means=(0, "the average is higher for {0} than for {1}"),
    )
    return plan_two(x, y, null, options, Icx(norm=norm, method=method), _value_orders.Icx, words)
