"""The pictures of a test: the compared curves, their difference and the null distribution."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._statistics.pvalues import Approximation
from . import style
from .figure import Layout, Panel
from .protocols import AlmostDominanceLike, CurvesLike, ResultLike
from .style import LEVEL, outline, with_crossings

_LIMIT = f"{style.LEVEL:.0%} rejection limit"
_POINTS_ON_A_LOG_AXIS = 200
_ROUNDING = 1e-12  # A violation below this share of the largest difference is not shaded.
_FIRST_ROW, _ROW_HEIGHT = 38, 12  # The table of numbers at risk, in points below the axis.
_OBSERVED: style.Look = {"color": style.VERMILION, "linewidth": 1.8}
_BINS = 40
_RARE_FAILURES = 0.4  # If no curve falls this far, a survival plot zooms in.
_ASYMPTOTIC_POINTS = 17  # Each can cost an integral in many dimensions, so they are few.
_THREE_PANELS = ("AAABB", "AAACC"), (10, 5.4)


def three_panels(result: ResultLike, is_closest_pair: bool = False) -> Layout:
    main = _main_panel(result, is_closest_pair)
    below = Panel(partial(_difference_and_limit, result=result), main.points)
    return Layout([main, below, Panel(partial(_null, result=result))], *_THREE_PANELS)


def two_panels(result: ResultLike) -> Layout:
    return Layout([_main_panel(result), Panel(partial(_null, result=result))], ["AAABB"], (10, 4.4))


def with_shift(
    result: ResultLike, shift: Callable[[np.ndarray], np.ndarray], dimension: int
) -> Layout:
    def draw(ax: Axes) -> None:
        p = np.linspace(0, 1, 201)
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.plot(p, shift(p), color=style.INK)
        title = f"Shift function, of dimension {dimension}"
        style.label(ax, title, x="quantile level p", y="shift (logistic units)")

    main, null = two_panels(result).panels
    return Layout([main, Panel(draw), null], *_THREE_PANELS)


def with_restricted(result: ResultLike, restricted: CurvesLike, peak: object) -> Layout:
    main, null = two_panels(result).panels
    title = [f"Fitted to the umbrella order that turns at {peak}"]
    fitted = main._replace(draw=lambda ax: _draw(ax, _rising_from_zero(restricted), title))
    return Layout([main, fitted, null], ("AB", "AB", "CC"), (10, 6.4))


def almost_dominance(result: AlmostDominanceLike) -> Layout:
    x, y = result.names
    title = [
        f"Almost dominance of order {result.order}, {y} over {x}",
        f"violation ratio {result.violation_ratio:.3g}",
    ]
    main = _panel(lambda ax: _draw(ax, result.curves, title, f"{x} is the higher"), result.curves)
    below = Panel(partial(_difference, curves=result.curves))
    return Layout([main, below, Panel(partial(_violation_ratios, result=result))], *_THREE_PANELS)


def _main_panel(result: ResultLike, is_closest_pair: bool = False) -> Panel:
    """Show the compared curves, or for censored samples the Kaplan-Meier curves."""
    curves = result.curves._kaplan_meier or result.curves
    return _panel(lambda ax: _compared(ax, result, curves, is_closest_pair), curves)


def _panel(draw: Callable[[Axes], None], curves: CurvesLike) -> Panel:
    heights = np.concatenate(list(curves.values.values()))
    if curves.steps == "pre":  # Quantile functions have the data's values on the y axis.
        return Panel(draw, None, heights)
    return Panel(draw, _without_lead_in(curves, on_log_axis=True).points, heights)


def _compared(ax: Axes, result: ResultLike, curves: CurvesLike, is_closest_pair: bool) -> None:
    title = [f"{result.test}: p = {result.pvalue:.3g}", f"H0: {result.hypothesis}"]
    if is_closest_pair:
        smaller, larger = curves.values
        title.append(f"The closest pair: {larger} over {smaller}")
    is_cut = result.options.get("between", [None])[0] is not None
    if curves.at_risk is None and not is_cut:
        curves = _rising_from_zero(curves)
    _draw(ax, curves, title, "violation", _rejection_limit(result))
    if curves.at_risk is not None:
        _add_numbers_at_risk(ax, curves)


def _difference(ax: Axes, curves: CurvesLike) -> None:
    what = []
    if (kaplan_meier := curves._kaplan_meier) is not None:
        curves = curves if kaplan_meier.violation is None else kaplan_meier
        what = [f"in the {curves.y_label}"]
    points, *_, violation = _vertices(ax, curves)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.fill_between(points, 0, np.maximum(violation, 0), **style.VIOLATION)
    ax.plot(points, violation, color=style.INK, linewidth=1.2, label="violation")
    more, less = list(curves.values)[:: _direction(curves)]
    title = ", ".join([style.minus(more, less), *what])
    style.label(ax, title, x=curves.x_label, y="difference")


def _difference_and_limit(ax: Axes, result: ResultLike) -> None:
    _difference(ax, result.curves)
    if (limit := _rejection_limit(result)) is None:
        return
    entries: list[style.Entry] = [(_LIMIT, ax.axhline(limit, label=_LIMIT, **style.CRITICAL))]
    if result.options.get("order", 1) > 2:  # conditions on the moments count too
        largest = "largest, with moments"
        height = float(result.statistic) / _root_size(result)
        entries.append((largest, ax.axhline(height, color=style.VERMILION, ls=":", label=largest)))
    ax.use_sticky_edges = False
    ax.autoscale(axis="y")
    style.legend(ax, entries, place="top")


def _rejection_limit(result: ResultLike) -> float | None:
    """The violation above which the test rejects. Only a supremum has one."""
    if result.curves.violation is None or result.options.get("norm") != math.inf:
        return None
    critical = float(result.critical_value(LEVEL))
    return critical / _root_size(result) if math.isfinite(critical) else None


def _without_lead_in(curves: CurvesLike, *, on_log_axis: bool) -> CurvesLike:
    """Drop the stretch from 0 to the first observation, if it would fill most of the axis.

    Stop-loss curves are parallel there, so it shows nothing.
    """
    points, violation = curves.points, curves.violation
    if violation is None or len(points) < 3 or points[0] != 0 or violation[0] != violation[1]:
        return curves
    if curves.at_risk is not None or not (on_log_axis or points[1] > points[-1] - points[1]):
        return curves
    values = {name: curve[1:] for name, curve in curves.values.items()}
    return curves._with_data(points=points[1:], values=values, violation=violation[1:])


def _root_size(result: ResultLike) -> float:
    """sqrt(mn / (m + n)) of the samples drawn, which is sqrt(n) for one."""
    sizes = zip(result.names, result.sizes, strict=True)
    return sum(1 / size for name, size in sizes if name in result.curves.values) ** -0.5


def _draw(
    ax: Axes, curves: CurvesLike, title: list[str], shaded: str = "", limit: float | None = None
) -> None:
    """Draw the curves, shade the violation under the name `shaded`, and mark its `limit`."""
    points, *rows = _vertices(ax, curves)
    entries: list[style.Entry] = [
        (name, ax.plot(points, row, label=name, **style.next_line(ax))[0])
        for name, row in zip(curves.values, rows, strict=False)
    ]
    if name := curves._diagonal:
        entries.append((name, ax.plot(points, points, label=name, **style.REFERENCE)[0]))
    if curves.violation is not None:
        _, second, violation = rows
        direction = _direction(curves)
        if violation.max() > _ROUNDING * np.abs(violation).max():
            edge = second + direction * np.maximum(violation, 0)
            entries.append((shaded, ax.fill_between(points, second, edge, **style.VIOLATION)))
        if limit is not None:
            # The limit may run on to heights that no curve can have.
            low, high = ax.set_ylim(ax.get_ylim())
            edge = second + direction * limit
            (line,) = ax.plot(points, edge, "--", color=style.INK, lw=0.7, zorder=1.5, label=_LIMIT)
            if edge.min() < high and edge.max() > low:
                entries.append((_LIMIT, line))
    style.label(ax, *title, x=curves.x_label, y=curves.y_label)
    style.legend(ax, entries)


def _direction(curves: CurvesLike) -> int:
    """1 if the violation is the first curve less the second, and -1 if it is the reverse."""
    first, second = curves.values.values()
    violation = np.asarray(curves.violation)
    at = np.argmax(np.abs(violation))
    return 1 if (first[at] > second[at]) == (violation[at] > 0) else -1


def _rising_from_zero(curves: CurvesLike) -> CurvesLike:
    """Prepend a height of 0 to distribution functions, so that their first jump is drawn."""
    if curves.steps != "post" or len(curves.points) == 1:
        return curves
    return curves._with_data(
        points=np.append(curves.points[0], curves.points),
        values={name: np.append(0, curve) for name, curve in curves.values.items()},
        violation=None if curves.violation is None else np.append(0, curves.violation),
    )


def _vertices(ax: Axes, curves: CurvesLike) -> np.ndarray:
    """Return a table to draw. Its rows are the points, each curve, and any violation."""
    on_log_axis = ax.get_xscale() != "linear"
    curves = _without_lead_in(curves, on_log_axis=on_log_axis)
    table = np.vstack([curves.points, *curves.values.values()])
    if curves.violation is not None:
        table = np.vstack([table, curves.violation])
    if table.shape[1] == 1:  # a lone point would show nothing
        table = np.repeat(table, 2, axis=1)
        table[0] += [0, 1] if curves.steps else [-0.5, 0.5]
    table = outline(table, curves.steps)
    if on_log_axis and curves.steps is None:  # where straight pieces bend
        scale = ax.xaxis.get_transform()
        low, high = scale.transform(table[0, [0, -1]])
        even = np.linspace(low, high, _POINTS_ON_A_LOG_AXIS)[1:-1]
        points = np.union1d(table[0], scale.inverted().transform(even).clip(*table[0, [0, -1]]))
        table = np.array([np.interp(points, table[0], row) for row in table])
    return table if curves.violation is None else with_crossings(table)


def distributions(ax: Axes, curves: CurvesLike, title: list[str]) -> None:
    """Draw distribution functions, or Kaplan-Meier curves with their numbers at risk."""
    if curves.at_risk is None:
        curves = _rising_from_zero(curves)
    points, *rows = outline(np.vstack([curves.points, *curves.values.values()]), curves.steps)
    entries: list[style.Entry] = [
        (name, ax.plot(points, row, label=name, **style.next_line(ax))[0])
        for name, row in zip(curves.values, rows, strict=True)
    ]
    style.label(ax, *title, x=curves.x_label, y=curves.y_label)
    style.legend(ax, entries)
    if curves.at_risk is not None:
        _add_numbers_at_risk(ax, curves)


def _add_numbers_at_risk(ax: Axes, curves: CurvesLike) -> None:
    """Write the numbers at risk under each tick, and fix the ticks so that they stay aligned."""
    points, ticks = curves.points, ax.get_xticks()
    ticks = ticks[(ticks >= points[0]) & (ticks <= points[-1])]
    ax.set_xticks(ticks)
    fall = 1 - min(curve.min() for curve in curves.values.values())
    shown = 1.25 * fall if 0 < fall < _RARE_FAILURES else 1
    ax.set_ylim(1 - 1.02 * shown, 1 + 0.02 * shown)
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)

    def write(text: str, row: int, time: float | None = None, **look: Any) -> None:
        place: dict[str, Any] = {"xy": (time, 0), "xycoords": ("data", "axes fraction")}
        if time is None:
            place = {"xy": (0, 0), "xycoords": "axes fraction"}
        shift = -8 if time is None else 0, -_FIRST_ROW - row * _ROW_HEIGHT
        look |= {"ha": "right" if time is None else "center", "va": "top", "fontsize": "small"}
        ax.annotate(
            text, xytext=shift, textcoords="offset points", **place, **look, **style.LITERAL
        )

    write("at risk", 0, fontweight="bold")
    colours = {line.get_label(): line.get_color() for line in ax.lines}
    for row, (name, counts) in enumerate((curves.at_risk or {}).items(), 1):
        write(name, row, color=colours[name])
        # Nobody enters or leaves between two points, and a row is at risk at its own time.
        for time, count in zip(ticks, counts[np.searchsorted(points, ticks)], strict=True):
            write(f"{count:,}", row, time, color=colours[name])


def _null(ax: Axes, result: ResultLike) -> None:
    critical = float(result.critical_value(LEVEL))
    if result._approximation is None:
        _shares(ax, result.null_distribution, float(result.statistic), result._tolerance)
        failed = f" ({result.n_failed:,} failed)" if result.n_failed else ""
        title, y = f"Null distribution{failed}", "share of resamples"
    else:
        _asymptotic_tail(ax, result._approximation, float(result.statistic), critical)
        title, y = "Asymptotic null distribution", "chance of a larger value"
    entries = [_mark(ax, f"observed {result.statistic:.4g}", float(result.statistic), _OBSERVED)]
    if math.isfinite(critical):
        entries.append(_mark(ax, f"{LEVEL:.0%} critical value", critical, style.CRITICAL))
    style.label(ax, title, x="statistic", y=y)
    style.legend(ax, entries, place="top")


def _violation_ratios(ax: Axes, result: AlmostDominanceLike) -> None:
    _shares(ax, result.bootstrap_distribution, float(result.violation_ratio), 0.0)
    bound = f"{100 * result.confidence:g}% bound {result.upper_bound:.3g}"
    entries = [
        _mark(
            ax, f"estimate {result.violation_ratio:.3g}", float(result.violation_ratio), _OBSERVED
        ),
        _mark(ax, bound, float(result.upper_bound), style.CRITICAL),
    ]
    style.label(ax, "Bootstrap distribution", x="violation ratio", y="share of resamples")
    style.legend(ax, entries, place="top")


def _mark(ax: Axes, name: str, value: float, look: style.Look) -> style.Entry:
    line = ax.axvline(value, ymax=style.BELOW_LEGEND, label=name, **look)
    ax.autoscale_view(scaley=False)  # keep a margin beside it
    return name, line


def _asymptotic_tail(
    ax: Axes, approximation: Approximation, observed: float, critical: float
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
