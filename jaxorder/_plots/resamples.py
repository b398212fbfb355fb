"""The panels of a statistic's distribution, with the observed value."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from . import style
from .style import LEVEL

if TYPE_CHECKING:
    from .._results.asymptotic import Approximation
    from .._results.rankings import AlmostDominance
    from .._results.result import Result

_OBSERVED = {"color": style.VERMILION, "linewidth": 1.8}
_BINS = 40
_ASYMPTOTIC_POINTS = 17  # few, as each can be an integral in many dimensions


def null(ax: Axes, result: "Result") -> None:
    critical = result.critical_value(LEVEL)
    if result._approximation is None:
        _shares(ax, result.null_distribution, result.statistic, result._tolerance)
        failed = f" ({result.n_failed:,} failed)" if result.n_failed else ""
        title, y = f"Null distribution{failed}", "share of resamples"
    else:
        _asymptotic_tail(ax, result._approximation, result.statistic, critical)
        title, y = "Asymptotic null distribution", "chance of a larger value"
    entries = [_mark(ax, f"observed {result.statistic:.4g}", result.statistic, _OBSERVED)]
    if math.isfinite(critical):
        entries.append(_mark(ax, f"{LEVEL:.0%} critical value", critical, style.CRITICAL))
    style.label(ax, title, x="statistic", y=y)
    style.legend(ax, entries, place="top")


def violation_ratios(ax: Axes, result: "AlmostDominance") -> None:
    _shares(ax, result.bootstrap_distribution, result.violation_ratio, 0.0)
    bound = f"{100 * result.confidence:g}% bound {result.upper_bound:.3g}"
    entries = [
        _mark(ax, f"estimate {result.violation_ratio:.3g}", result.violation_ratio, _OBSERVED),
        _mark(ax, bound, result.upper_bound, style.CRITICAL),
    ]
    style.label(ax, "Bootstrap distribution", x="violation ratio", y="share of resamples")
    style.legend(ax, entries, place="top")


def _mark(ax: Axes, name: str, value: float, look: dict[str, Any]) -> style.Entry:
    line = ax.axvline(value, ymax=style.BELOW_LEGEND, label=name, **look)
    ax.autoscale_view(scaley=False)  # keep a margin beside it
    return name, line


def _asymptotic_tail(
    ax: Axes, approximation: "Approximation", observed: float, critical: float
) -> None:
    end = max(2 * critical, 1) if math.isfinite(critical) else 1
    points = np.linspace(min(observed, 0), end, _ASYMPTOTIC_POINTS)
    ax.fill_between(points, [approximation.pvalue(t) for t in points], color=style.GREY)
    ax.set_ylim(0, 1)


def _shares(ax: Axes, resampled: np.ndarray, observed: float, tolerance: float) -> None:
    """A histogram, or a bar at each value if there are so few that bins would alias them."""
    values = np.sort(resampled[np.isfinite(resampled)]).astype(float)
    if not len(values):
        return
    span = max(values[-1], observed) - min(values[0], observed)
    rounding = max(tolerance, 1e-9 * np.abs(values).max())
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > rounding)
    if len(starts) > _BINS:
        counts, edges = np.histogram(values, _BINS)
        ax.stairs(counts / len(resampled), edges, fill=True, color=style.GREY)
    else:
        counts = np.diff(starts, append=len(values))
        # Without a span, the axis would magnify the rounding error.
        width = span / (1.5 * _BINS) if span > rounding else (abs(observed) or 1) / _BINS
        ax.bar(values[starts], counts / len(resampled), width, color=style.GREY)
        if span <= rounding:
            ax.set_xlim(observed - _BINS * width, observed + _BINS * width)
            ax.locator_params("x", nbins=4)
    ax.use_sticky_edges = False  # or a mark at the histogram's end would lie on the frame
    ax.set_ylim(bottom=0)
