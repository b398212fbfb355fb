"""The tests of one order between two samples, and their lookup by name."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, Unpack

from jax import Array
from jax.typing import ArrayLike

from .. import orders
from .._messages import keyword
from .._options import Options
from .._resampling.engine import Outcome
from .._results.result import Result
from .._statistics.cells import Cells
from ..orders import Order
from ..orders._lookup import as_order
from .models import is_model, plan_against_model
from .plan import Plan, planned_with
from .two_samples import Between, MethodName, Null, plan_test, spec_of


@planned_with(target="both")
def order_test(
    transform: Order | str | Callable[[Array, Array], ArrayLike],
    x: object,
    y: object,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName | None = None,
    block_size: int | None = None,
    between: Between = None,
    truncation: float | None = None,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
    """Test any order: H0 says that the curve of x is nowhere above the curve of y.

    The statistic is sqrt(mn / (m + n)) times the norm of the positive part of their difference.
    Each sample's `Sample` fields choose how it is resampled.

    If y is a model, the statistic is sqrt(n) times that norm, and x may have `event` and `entry`.
    The mass past a censored last time takes the model's tail. The method is "calibrated", which
    simulates from the model, or else "bootstrap". Reference: Denuit, Goderniaux and Scaillet.

    Args:
        transform: An order from `jaxorder.orders`, its name, or a JAX function of a sample's
            sorted values and their weights, as in `orders.CurveOrder`. For a function, the L^r
            norm is the power mean over the curve's points.
        x: A sample: an array, a column or a `Sample`. Leading axes are further data sets.
        y: The other sample, or a model. A family or its name, as in `fit`, is fitted to x and to
            every resample. A continuous distribution, ours or SciPy's, is fixed.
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
        cells: Resample about this many cells of the sorted data, such as 512, so that a resample
            costs the same for any number of rows. None resamples the rows. "auto" takes 512 for
            the calibrated method above 20,000 observations, and otherwise the rows.
        truncation: Against a model, a threshold below which nothing could be seen.
        **options: The keywords that every test takes: `n_resamples`, `rng`, `batch`, `backend`,
            `nan_policy`, `axis`, `dtype` and `progress`. If the samples have covariates, `target`
            says whose they are weighted to have: those of "both" together, of "x" or of "y".

    Returns:
        The statistic and its p-value. A small p-value is evidence against the order.

    Raises:
        ValueError: If a sample cannot be read or has under 2 observations, if `between` is empty
            or outside the data, or if the method is not valid for this order or these fields.
            Also if a model has no curve in this order, as the lognormal has no MGF.
        TypeError: If a keyword is unknown, or `transform` is no order.

    Example:
        >>> from jaxorder import order_test
        >>> low, high = [1, 2, 3, 4, 5, 6], [5, 7, 8, 9, 11, 12]
        >>> order_test("generalised_lorenz", high, low, rng=0).pvalue < 0.01
        True
        >>> from scipy import stats
        >>> order_test("first", high, stats.expon(scale=2), n_resamples=999, rng=0).pvalue < 0.01
        True
    """
    order = as_order(transform, "transform")
    if is_model(y):
        for_two_samples: dict[str, object] = {"paired": paired, "block_size": block_size}
        for_two_samples["cells"] = None if cells == "auto" else cells
        return plan_against_model(
            order, x, y, options, null, norm, method, between, truncation, for_two_samples
        )
    if truncation is not None:
        raise ValueError(keyword("truncation") + " is for a model; give two samples their entry")
    spec = spec_of(order, norm, between, paired, method, block_size, cells)
    return plan_test(spec, x, y, null, options)


@planned_with(target="both")
def dominance_test(
    x: object,
    y: object,
    *,
    order: int = 1,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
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
    spec = spec_of(orders.Dominance(order), norm, between, paired, method, block_size, cells)
    return plan_test(spec, x, y, null, options)


@planned_with(target="both")
def icx_test(
    x: object,
    y: object,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: Literal["switched", "pooled"] | MethodName = "switched",
    block_size: int | None = None,
    between: Between = None,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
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
    spec = spec_of(
        orders.icx,
        norm,
        between,
        paired,
        None if method == "switched" else method,
        block_size,
        cells,
    )
    return plan_test(spec, x, y, null, options)


@planned_with(target="both")
def ttt_test(
    x: object,
    y: object,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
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
    spec = spec_of(orders.ttt, norm, between, paired, method, block_size, cells)
    return plan_test(spec, x, y, null, options)


@planned_with(target="both")
def excess_wealth_test(
    x: object,
    y: object,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    scaled: bool = False,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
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
    spec = spec_of(orders.ExcessWealth(scaled), norm, between, paired, method, block_size, cells)
    return plan_test(spec, x, y, null, options)


@planned_with(target="both")
def lorenz_test(
    x: object,
    y: object,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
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
    spec = spec_of(orders.lorenz, norm, between, paired, method, block_size, cells)
    return plan_test(spec, x, y, null, options)


@planned_with(target="both")
def mgf_test(
    x: object,
    y: object,
    *,
    null: Null = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: MethodName = "bootstrap",
    block_size: int | None = None,
    between: Between = None,
    t_max: float = 1.0,
    grid: int = 16,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Outcome, Result]:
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
    spec = spec_of(orders.Mgf(t_max, grid), norm, between, paired, method, block_size, cells)
    return plan_test(spec, x, y, null, options)


_CALLS = dominance_test, excess_wealth_test, icx_test, lorenz_test, mgf_test, ttt_test
_BY_NAME = {call.__name__.removesuffix("_test"): call for call in _CALLS}


def two_sample_test(test: object) -> object:
    """Turn an order, or the name of an order or a test, into a call. Leave all else as it is."""
    if isinstance(test, orders.Order):
        return partial(order_test, test)
    if not isinstance(test, str):
        return test
    name = test.replace("-", "_")
    if name not in _BY_NAME and name not in orders.names():
        allowed = ", ".join(map(repr, dict.fromkeys([*_BY_NAME, *orders.names()])))
        raise ValueError(f"test must be a test, an order or one of {allowed}; got {test!r}")
    return _BY_NAME.get(name) or partial(order_test, name)
