"""Confidence bands, and the test that confirms an order."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

from .. import _options
from .._calibrations.measures import Norm
from .._options import Options
from .._order_test import Question
from .._order_test.ranges import read_at, read_between
from .._results.bands import Band, Confirmation
from ..orders import Order
from ..orders._lookup import as_order
from .band_plans import BandPlan, ConfirmPlan, band_plan
from .plan import Plan, planned
from .two_samples import Between, read_for


@planned
def band(
    x: Any,
    y: Any,
    order: Order | str = "first",
    *,
    confidence: float = 0.95,
    between: Between = None,
    at: float | Sequence[float] | None = None,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Band]:
    """Where do x and y differ, and by how much? Give the difference of their curves with a band.

    It is a sup-t band, which holds at all its points jointly. Each point is scaled by the larger of
    the bootstrap's standard error and the one that equal distributions would give.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: An order from `jaxorder.orders`, or its name.
        confidence: The chance that the band holds the true difference at every point.
        between: (low, high) on the curve's own axis. An end that is None leaves out 5% of the
            pooled data, or of the shares. For censored samples, `high` is the horizon.
        at: Points at which the band is to hold, in place of a range. One point gives an ordinary
            confidence interval.
        paired: Whether x[i] and y[i] belong together.
        **options: The keywords that every test takes.

    Returns:
        The estimate, which is positive where x is the larger in this order, its band, and the
        ranges in which the band excludes 0.

    Raises:
        ValueError: As `order_test` does, or if a point lies outside a curve that has ends, such
            as one on shares, or past the follow-up of a censored sample.

    Example:
        >>> from jaxorder import band, datasets
        >>> wages = datasets.wages()
        >>> union = wages["union"] == "yes"
        >>> under_5 = band(wages["wage"][union], wages["wage"][~union], at=5, rng=0)
        >>> under_5.estimate.round(3).tolist(), under_5.ranges
        ([0.209], [(5.0, 5.0, 'x>y')])
    """
    question = Question(as_order(order), Norm(), paired=paired, between=read_between(between))
    data = read_for(question, x, y, options, swap=False)
    confidence = _options.probability("confidence", confidence)
    return band_plan(BandPlan, question, data, read_at(at, between), confidence)


@planned
def confirm(
    x: Any,
    y: Any,
    order: Order | str = "first",
    *,
    alternative: Literal["x<y", "x>y"] = "x<y",
    between: Between = None,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Confirmation]:
    """Does the order hold? A small p-value is evidence for it, over a range.

    H0 says that the order fails somewhere in the range. The statistic is the smallest t-ratio of
    the difference of the curves, and p is its normal tail (Kaur, Prakasa Rao and Singh 1994;
    Davidson and Duclos 2013). Curves meet at their ends, so no order can be confirmed out to there.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: An order from `jaxorder.orders`, or its name.
        alternative: What is to be confirmed: "x<y" or "x>y".
        between: The range, as in `band`.
        paired: Whether x[i] and y[i] belong together.
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the range, as `between`, and the `band`.

    Raises:
        ValueError: As `order_test` does.

    Example:
        >>> from jaxorder import confirm
        >>> confirm(range(100), range(40, 140), rng=0).pvalue < 0.01
        True
    """
    sign = 1 if _options.is_second("alternative", alternative, ("x<y", "x>y")) else -1
    question = Question(as_order(order), Norm(), paired=paired, between=read_between(between))
    data = read_for(question, x, y, options, swap=False)
    return band_plan(ConfirmPlan, question, data, None, 0.95, sign)
