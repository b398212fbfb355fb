import math
from typing import Any, Unpack

from .._kernels.mgf import Mgf
from .._options import Options
from .._results.result import Result
from ..reference import _value_orders
from .plan import Plan, Words, planned
from .two_samples import Null, plan_two


@planned
def mgf_test(
    x: Any,
    y: Any,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    t_max: float = 1.0,
    grid: int = 16,
    **options: Unpack[Options],
) -> Plan[Result]:
    """Is the exponential premium of x no higher than that of y? Test the mgf order.

    H0 says that E exp(t X / s) <= E exp(t Y / s) for 0 <= t <= `t_max`, where s is the standard
    deviation of the pooled data. Both sides are divided by the pooled data's function, so nothing
    overflows, and neither units nor a common shift matter. Both distributions must have tails
    light enough for these means to exist at 2 `t_max`. The other keywords are as in `ttt_test`.

    With very unequal sizes it is liberal in the way that `icx_test` is.

    Args:
        t_max: The end of the range, per pooled standard deviation.
        grid: The number of equal steps of t.

    >>> from jaxorder import mgf_test
    >>> mgf_test([4, 5, 5, 6], [0, 5, 5, 10], rng=0).pvalue
    1.0
    """
    words = Words(
        title="Moment generating function order test",
        hypothesis="{0} is no more costly than {1} to anyone with exponential utility",
        evidence="at a risk aversion of {at:.3g} per standard deviation, {0} costs more than {1}",
        x_label="t, per pooled standard deviation",
        y_label="mean exp(t value), relative to the pooled data",
    )
    procedure = Mgf(norm=norm, paired=paired, t_max=t_max, grid=grid)
    return plan_two(x, y, null, options, procedure, _value_orders.Mgf, words)
