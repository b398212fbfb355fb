import math
from collections.abc import Callable
from typing import Any, Unpack

from .._options import Options
from .._results.result import Result
from ..orders import Order
from ..orders._lookup import as_order
from .plan import Plan, planned
from .two_samples import Between, MethodName, Null, plan_two, question_of


@planned
def order_test(
    transform: Order | str | Callable[[Any, Any], Any],
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName | None = None,
    block_size: int | None = None,
    between: Between = None,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Test any order: H0 says that the curve of x is nowhere above the curve of y.

    The statistic is sqrt(mn / (m + n)) times the norm of the positive part of their difference.
    Each sample's `Sample` fields choose how it is resampled.

    Args:
        transform: An order from `jaxorder.orders`, its name, or a JAX function of a sample's
            sorted values and their weights, as in `orders.CurveOrder`. For a function, the L^r
            norm is the power mean over the curve's points.
        x: A sample: an array, a column or a `Sample`. Leading axes are further data sets.
        y: The other sample.
        null: "x<=y" or "x>=y".
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        paired: Whether x[i] and y[i] belong together.
        method: How the null distribution is found; by default, as in the order's own call.

            - "calibrated" is a studentised permutation test (Chung and Romano 2013). It holds its
              level in small, lopsided, tied or heavy-tailed samples.
            - "bootstrap" is recentred everywhere (Barrett and Donald 2003), and follows any design.
            - "multiplier" gives each row a random sign. It has the bootstrap's error rates and is
              faster, for dominance, icx and mgf.
            - "contact" (Linton, Song and Whang 2010), "selective" (Donald and Hsu 2016) and "delta"
              (Hong and Li 2018) gain power where part of the range is clearly inside H0.
            - "subsampling" (Linton, Maasoumi and Whang 2005) takes blocks of consecutive rows.
        block_size: For subsampling, a block of the smaller sample; by default its square root.
        between: (low, high) on the curve's own axis, values or shares. None leaves an end open.
        **options: The keywords that every test takes: `n_resamples`, `rng`, `batch`, `backend`,
            `nan_policy`, `axis`, `dtype` and `progress`.

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: If a sample cannot be read or has under 2 observations, if `between` is empty
            or outside the data, or if the method is not valid for this order or these fields.
        TypeError: If a keyword is unknown, or `transform` is no order.

    Example:
        >>> from jaxorder import order_test
        >>> low, high = [1, 2, 3, 4, 5, 6], [5, 7, 8, 9, 11, 12]
        >>> order_test("generalised_lorenz", high, low, rng=0).pvalue < 0.01
        True
    """
    order = as_order(transform, "transform")
    question = question_of(
        order, norm, between, paired=paired, method=method, block_size=block_size
    )
    return plan_two(x, y, null, options, question)
