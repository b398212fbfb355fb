import math
from typing import Any, Unpack

from .._kernels.custom import Custom, Transform
from .._options import Options
from .._results.result import Result
from ..reference import _value_orders
from .plan import Plan, Words, planned
from .two_samples import Null, plan_two


@planned
def order_test(
    transform: Transform,
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Test an order of your own: H0 says that the curve of x is nowhere above the curve of y.

    The bootstrap is recentred, which is valid where the curve is a smooth function of the
    distribution. The L^r norm is the power mean over the curve's points. The other keywords are
    as in `ttt_test`. A program is compiled for each transform and each pair of sizes.

    With very unequal sizes it can be liberal in the way that `icx_test` is.

    Args:
        transform: A JAX function of a sample's sorted values and their weights, which sum to 1
            and are 0 where a resample misses a value. It returns a number, or a curve on points
            that are the same for both samples.

    >>> import jax.numpy as jnp
    >>> from jaxorder import order_test
    >>> def moments(values, weights):
    ...     return jnp.stack([weights @ values, weights @ values**2])
    >>> order_test(moments, [1, 2, 3], [2, 3, 4], rng=0).pvalue
    1.0
    """
    words = Words(
        title="Test of a user's order",
        hypothesis="the curve of {0} is nowhere above the curve of {1}",
        evidence="at point {at:.0f}, the curve of {0} is above the curve of {1}",
        x_label="point of the curve",
        y_label=getattr(transform, "__name__", "transform"),
    )
    procedure = Custom(transform=transform, norm=norm, paired=paired)
    return plan_two(x, y, null, options, procedure, _value_orders.Custom, words)
