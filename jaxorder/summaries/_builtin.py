"""The built-in summaries, and the reading of a summary from its name."""

import math
import numbers
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from .. import _options
from .._messages import keyword, suggestion
from ._base import AnyArray, Custom, MeanDifference, Quantile, Summary, Superiority, Window

SummaryLike = str | Summary | Callable[[AnyArray, AnyArray], AnyArray]

MEAN = Summary("mean", needs_tail=True)
MEDIAN = Quantile("median")
IQM = Summary("iqm", distortion=Window(0.25, 0.75))
GINI = Summary(
    "gini", distortion=MeanDifference(), bounds=(0, 1), is_relative=True, needs_tail=True
)
SUPERIORITY = Superiority("superiority", bounds=(0, 1), needs_tail=True)
MEAN_TO_HORIZON = Summary("restricted_mean", ends_at_horizon=True)


def quantile(p: float) -> Summary:
    """The smallest value at which the distribution function reaches p.

    Args:
        p: A share between 0 and 1.

    Returns:
        The summary, named as a percentile.

    Raises:
        ValueError: If p is not strictly between 0 and 1.

    Example:
        >>> quantile(0.999).name
        'p99.9'
    """
    p = _options.probability("p", p)
    return Quantile(f"p{100 * p:.12g}", share=p)


def tail_mean(p: float) -> Summary:
    """The mean above the p quantile: the tail value at risk, or expected shortfall, of a loss.

    Args:
        p: The share below the tail, such as 0.95 for the mean of the largest 5%.

    Returns:
        The summary.

    Raises:
        ValueError: If p is not strictly between 0 and 1.

    Example:
        >>> tail_mean(0.95).name
        'tail_mean(0.95)'
    """
    p = _options.probability("p", p)
    return Summary(_name("tail_mean", p), distortion=Window(p, 1), needs_tail=True)


def share_below(t: float) -> Summary:
    """The share at or below t, such as a poverty rate.

    Args:
        t: The threshold.

    Returns:
        The summary.

    Raises:
        ValueError: If t is not a finite number.

    Example:
        >>> share_below(5).name
        'share_below(5)'
    """
    at = (_finite("t", t),)
    return Summary(_name("share_below", t), lambda x, t: x <= t, at, bounds=(0, 1), is_share=True)


def survival(t: float) -> Summary:
    """The share above t, by the Kaplan-Meier curve if times are censored.

    Args:
        t: The time or threshold.

    Returns:
        The summary.

    Raises:
        ValueError: If t is not a finite number.

    Example:
        >>> survival(365).name
        'survival(365)'
    """
    at = (_finite("t", t),)
    return Summary(_name("survival", t), lambda x, t: x > t, at, bounds=(0, 1), is_share=True)


def poverty_gap(t: float) -> Summary:
    """The mean shortfall below t, as a share of t (Foster, Greer and Thorbecke 1984).

    Args:
        t: The poverty line. A negative income counts as 0.

    Returns:
        The summary.

    Raises:
        ValueError: If t is not a finite number above 0.

    Example:
        >>> poverty_gap(2.15).name
        'poverty_gap(2.15)'
    """
    at = (_options.positive("t", t),)
    return Summary(_name("poverty_gap", t), lambda x, t: 1 - x.clip(0, t) / t, at, bounds=(0, 1))


def layer(low: float, high: float) -> Summary:
    """The mean cost, for each claim, of the part that lies between `low` and `high`.

    Args:
        low: The attachment point.
        high: The exhaustion point, or infinity for a stop-loss cover.

    Returns:
        The summary.

    Raises:
        ValueError: Unless `low` is finite and `high` is above it.

    Example:
        >>> layer(1000, 5000).name
        'layer(1000, 5000)'
    """
    low, high = _finite("low", low), high if high == math.inf else _finite("high", high)
    if high <= low:
        raise ValueError(f"a layer's high end must be above its low end; got {low:g} and {high:g}")
    return Summary(
        _name("layer", low, high),
        lambda x, low, high: x.clip(low, high) - low,
        (low, high),
        bounds=(0, high - low),
        needs_tail=high == math.inf,
    )


def restricted_mean(t: float) -> Summary:
    """The mean of min(X, t): the restricted mean survival time, or the limited expected value.

    The name "restricted_mean" alone takes as t the end of the samples' common follow-up.

    Args:
        t: The horizon or limit.

    Returns:
        The summary.

    Raises:
        ValueError: If t is not a finite number.

    Example:
        >>> restricted_mean(365).name
        'restricted_mean(365)'
    """
    at = (_finite("t", t),)
    name = _name("restricted_mean", t)
    return Summary(name, lambda x, t: x.clip(None, t), at, bounds=(-math.inf, t))


_NAMED = {s.name: s for s in (MEAN, MEDIAN, IQM, GINI, SUPERIORITY, MEAN_TO_HORIZON)}
_MAKERS: dict[str, Callable[..., Summary]] = {
    make.__name__: make
    for make in (quantile, tail_mean, share_below, survival, poverty_gap, layer, restricted_mean)
}
_KNOWN = (
    "mean, median, a percentile such as p90, iqm, gini, superiority, tail_mean(p), "
    "share_below(t), poverty_gap(t), layer(low, high), survival(t) and restricted_mean(t)"
)


def as_summary(given: object) -> Summary:
    """Read a summary from a name such as "p90" or "layer(1, 5)", an object or a function."""
    if isinstance(given, Summary):
        return given
    if callable(given) and given not in _MAKERS.values():
        name = getattr(given, "name", None) or getattr(given, "__name__", "<lambda>")
        return Custom("custom" if name == "<lambda>" else name, needs_tail=True, function=given)
    text = given.strip() if isinstance(given, str) else getattr(given, "__name__", repr(given))
    if text in _NAMED and isinstance(given, str):
        return _NAMED[text]
    if re.fullmatch(r"p\d+(\.\d+)?", text):
        if not 0 < float(text[1:]) < 100:
            raise ValueError(f"a percentile must lie between p0 and p100; got {text}")
        return replace(quantile(float(text[1:]) / 100), name=text)
    maker, _, arguments = text.removesuffix(")").partition("(")
    if maker in _MAKERS:
        make = _MAKERS[maker]
        try:
            parameters = [float(argument) for argument in arguments.split(",")]
        except ValueError:
            parameters = []
        if len(parameters) == make.__code__.co_argcount:
            return make(*parameters)
        wanted = ", ".join(make.__code__.co_varnames[: make.__code__.co_argcount])
        raise ValueError(f"write the summary as {maker}({wanted}), with numbers; got {text}")
    hint = suggestion(maker, [*_NAMED, *_MAKERS])
    raise ValueError(f"there is no summary {text:.60}{hint}; there are {_KNOWN}")


def as_summaries(given: object) -> tuple[Summary, ...]:
    """Read one summary or several, and refuse two of one name."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    found = tuple(map(as_summary, several))
    names = [summary.name for summary in found]
    if not found:
        raise ValueError(keyword("summaries") + f" is empty; there are {_KNOWN}")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                keyword("summaries") + f" has two named {name}; each needs its own name"
            )
    return found


def _name(maker: str, *parameters: float) -> str:
    return f"{maker}({', '.join(f'{parameter:.12g}' for parameter in parameters)})"


def _finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be one finite number; got {value!r}")
    return float(value)
