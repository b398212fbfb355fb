"""The panels of the compared curves, their difference, and the band that matches the test."""

import math

import numpy as np
from matplotlib.axes import Axes

from .._results.rankings import AlmostDominance
from .._results.result import Curves, MaximalityResult, Result, TailResult, UmbrellaResult
from . import style
from .outline import outline, with_crossings

LEVEL = 0.05
_BAND = f"{1 - LEVEL:.0%} simultaneous band"


def compared(ax: Axes, result: Result) -> None:
    title = [f"{result.test}: p = {result.pvalue:.3g}", f"H0: {result.hypothesis}"]
    if isinstance(result, MaximalityResult):
        smaller, larger = result.curves.values
        title.append(f"The closest pair: {larger} over {smaller}")
    _draw(ax, result.curves, title, "violation", band_width(result))


def almost(ax: Axes, result: AlmostDominance) -> None:
    x, y = result.names
    title = [
        f"Almost dominance of order {result.order}, {y} over {x}",
        f"violation ratio {result.violation_ratio:.3g}",
    ]
    _draw(ax, result.curves, title, f"{x} is the higher")


def restricted(ax: Axes, result: UmbrellaResult) -> None:
    _draw(ax, result.restricted, [f"Fitted to the umbrella order that turns at {result.peak}"])


def difference(ax: Axes, result: Result | AlmostDominance) -> None:
    curves = result.curves
    points, *_, violation = _vertices(curves)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.fill_between(points, 0, np.maximum(violation, 0), **style.VIOLATION)
    ax.plot(points, violation, color=style.INK, linewidth=1.2, label="violation")
    more, less = list(curves.values)[:: _direction(curves)]
    style.label(ax, f"{more} \N{MINUS SIGN} {less}", x=curves.x_label, y="difference")


def difference_and_band(ax: Axes, result: Result) -> None:
    difference(ax, result)
    if (width := band_width(result)) is None:
        return
    ax.axhspan(0, width, zorder=0, **style.BAND)
    limit = f"{LEVEL:.0%} limit"
    entries: list[style.Entry] = [(limit, ax.axhline(width, label=limit, **style.CRITICAL))]
    if result.options.get("order", 1) > 2:  # conditions on the moments count too
        largest = "largest, with moments"
        height = result.statistic / _root_size(result)
        entries.append((largest, ax.axhline(height, color=style.VERMILION, ls=":", label=largest)))
    ax.use_sticky_edges = False
    ax.autoscale(axis="y")
    style.legend(ax, entries, place="top")


def shift(ax: Axes, result: TailResult) -> None:
    p = np.linspace(0, 1, 201)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.plot(p, result.shift(p), color=style.INK)
    title = f"Shift function, of dimension {result.dimension}"
    style.label(ax, title, x="quantile level p", y="shift (logistic units)")


def band_width(result: Result) -> float | None:
    """The violation above which the test rejects. Only a supremum has one."""
    if result.curves.violation is None or result.options.get("norm") != math.inf:
        return None
    critical = result.critical_value(LEVEL)
    return critical / _root_size(result) if math.isfinite(critical) else None


def _root_size(result: Result) -> float:
    """sqrt(mn / (m + n)) of the samples drawn, which is sqrt(n) for one."""
    sizes = zip(result.names, result.sizes, strict=True)
    return sum(1 / size for name, size in sizes if name in result.curves.values) ** -0.5


def _draw(
    ax: Axes, curves: Curves, title: list[str], shaded: str = "", width: float | None = None
) -> None:
    points, *rows = _vertices(curves)
    entries: list[style.Entry] = [
        (name, ax.plot(points, row, label=name, **style.next_line(ax))[0])
        for name, row in zip(curves.values, rows, strict=False)
    ]
    if curves.violation is not None:
        _, second, violation = rows
        direction = _direction(curves)
        if violation.max() > 0:
            edge = second + direction * np.maximum(violation, 0)
            entries.append((shaded, ax.fill_between(points, second, edge, **style.VIOLATION)))
        if width is not None:
            edge = second + direction * width
            ax.plot(points, edge, color=style.INK, linewidth=0.5, zorder=1.5, label=_BAND)
            entries.append((_BAND, ax.fill_between(points, second, edge, zorder=0, **style.BAND)))
    style.label(ax, *title, x=curves.x_label, y=curves.y_label)
    style.legend(ax, entries)


def _direction(curves: Curves) -> int:
    """1 if the violation is the first curve less the second, and -1 if it is the reverse."""
    first, second = curves.values.values()
    violation = np.asarray(curves.violation)
    at = np.argmax(np.abs(violation))
    return 1 if (first[at] > second[at]) == (violation[at] > 0) else -1


def _vertices(curves: Curves) -> np.ndarray:
    """The rows are the points, each curve, and the violation if there is one."""
    table = np.vstack([curves.points, *curves.values.values()])
    if curves.violation is not None:
        table = np.vstack([table, curves.violation])
        table = table[:, 1:] if _has_long_lead_in(curves.points, curves.violation) else table
    if table.shape[1] == 1:  # a lone point would show nothing
        table = np.repeat(table, 2, axis=1)
        table[0] += [0, 1] if curves.steps else [-0.5, 0.5]
    if curves.steps == "post":  # distribution functions, which rise from 0
        table = np.insert(table, 0, 0, axis=1)
        table[0, 0] = curves.points[0]
    table = outline(table, curves.steps)
    return table if curves.violation is None else with_crossings(table)


def _has_long_lead_in(points: np.ndarray, violation: np.ndarray) -> bool:
    """Stop-loss curves run in parallel from 0 to the data, which can be most of the axis."""
    if len(points) < 3 or points[0] != 0 or violation[0] != violation[1]:
        return False
    return bool(points[1] > points[-1] - points[1])
