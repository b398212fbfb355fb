"""The panels of a difference with its confidence band: for `band`, `confirm` and `relate`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..._rounding import inward
from . import style
from .curves import distributions
from .figure import Layout, Panel
from .protocols import BandLike, RelationsLike, ResultLike
from .style import outline

_FEW_POINTS = 12
# The colour and the mark of the ranges in which x is the larger, and of those in which y is.
_SIDES = {"x>y": (style.BLUE, "^"), "x<y": (style.VERMILION, "v")}


def band_layout(band: BandLike) -> Layout:
    title = f"Difference of the curves, order {band.order}"
    return Layout([Panel(lambda ax: _draw(ax, band, title), band.points)])


def confirmation_layout(result: ResultLike, band: BandLike, t_ratios: np.ndarray) -> Layout:
    title = f"{result.test}: p = {result.pvalue:.3g}", f"H0: {result.hypothesis}"
    main = Panel(lambda ax: _draw(ax, band, *title), band.points)
    side = Panel(lambda ax: _t_ratios(ax, result, band, t_ratios), band.points)
    return Layout([main, side], ["AAABB"], (10, 4.4))


def relations_layout(found: RelationsLike) -> Layout:
    """Put the two distributions first, and the orders' bands in a grid under them."""
    curves = found._distributions
    title = [found._strongest_finding()]
    panels = [
        Panel(partial(_relation, found=found, order=order), band.points)
        for order, band in found.bands.items()
    ]
    n_columns = 3 if len(panels) in (3, 5, 6) or len(panels) > 8 else min(len(panels), 2)
    letters = "".join(chr(ord("B") + i) for i in range(len(panels)))
    letters += "." * (-len(panels) % n_columns)
    rows = [
        "A" * n_columns,
        *(letters[i : i + n_columns] for i in range(0, len(letters), n_columns)),
    ]
    main = Panel(lambda ax: distributions(ax, curves, title), curves.points)
    return Layout([main, *panels], rows, (max(4.6 * n_columns, 6.4), 0.4 + 3.4 * len(rows)))


def one_sample_layout(band: BandLike) -> Layout:
    if band._words.steps == "pre":  # A quantile function has the data's values on the y axis.
        return Layout([Panel(partial(_one_curve, band=band), None, band.estimate)])
    return Layout([Panel(partial(_one_curve, band=band), band.points)])


def _one_curve(ax: Axes, band: BandLike) -> None:
    words, level = band._words, f"{100 * band.confidence:g}%"
    table = np.vstack([band.points, band.estimate, band.lower, band.upper])
    # An end that the data cannot bound runs to the frame.
    known = table[1:][np.isfinite(table[1:])]
    if np.isinf(table).any() and len(known):
        ax.plot(table[0, [0, 0]], [known.min(), known.max()], alpha=0)
        table[2:] = table[2:].clip(*ax.set_ylim(ax.get_ylim()))
    if band._is_at_points:
        ax.vlines(table[0], table[2], table[3], color=style.GREY, linewidth=3)
        ax.plot(*table[:2], "o", color=style.INK, markersize=4, label="estimate")
    else:
        points, estimate, lower, upper = outline(table, words.steps)
        ax.fill_between(points, lower, upper, **style.BAND)
        ax.plot(points, estimate, color=style.INK, linewidth=1.2, label="estimate")
    if words.diagonal:
        ax.plot([0, 1], [0, 1], **style.REFERENCE)
    title = f"{band.names[0]}, with its {level} confidence band"
    style.label(ax, title, x=words.x_label, y=words.y_label + band._given)


def _t_ratios(ax: Axes, result: ResultLike, band: BandLike, t_ratios: np.ndarray) -> None:
    critical = float(result.critical_value(style.LEVEL))
    ratios = np.where(np.isfinite(t_ratios), t_ratios, np.nan)
    if _is_pointwise(band):
        ax.plot(band.points, ratios, "o", color=style.INK, label="t-ratio")
        _tick_points(ax, band)
    else:
        line = outline(np.vstack([band.points, ratios]), band._words.steps)
        ax.plot(*line, color=style.INK, linewidth=1.2, label="t-ratio")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    entries: list[style.Entry] = [
        (f"{style.LEVEL:.0%} limit", ax.axhline(critical, **style.CRITICAL))
    ]
    if np.isfinite(ratios).any():
        at = np.nanargmin(ratios)
        (mark,) = ax.plot(band.points[at], ratios[at], "o", color=style.VERMILION)
        entries.append((f"weakest, {ratios[at]:.3g}", mark))
    title = "Confirmed: always above the limit"
    if not np.isfinite(ratios).any():
        title = "No t-ratio: the standard error is 0"
    elif result.pvalue > style.LEVEL:
        title = "Not confirmed: not always above the limit"
    style.label(ax, title, x=band._words.x_label, y="t-ratio")
    style.legend(ax, entries, place="top")


def _relation(ax: Axes, found: RelationsLike, order: str) -> None:
    band, relation = found.bands[order], found.relations[order]
    if relation == "they cross":
        _draw(ax, band, f"{order}: the curves cross")
    elif relation == "no evidence" and band.ranges:  # the tests see the tails, and the band may not
        _draw(
            ax, band, f"{order}: the tests show no direction", "(but the band excludes 0 in places)"
        )
    elif relation == "no evidence":
        _draw(ax, band, f"{order}: no evidence either way")
    elif found._seems_to_cross(order):
        _draw(ax, band, f"{order}: the curves seem to cross")
    else:
        finding = f"{found.names[relation != 'dominates']} {band._words.larger}"
        status = "suggested, not confirmed"
        if (part := found.confirmed_ranges[order]) is not None:
            ((low, high),) = inward([(part[0], part[1])], 3, commas=True)
            status = f"confirmed at {low}" if low == high else f"confirmed from {low} to {high}"
        doubt = "; the curves may cross" if found._may_cross(order) else ""
        _draw(ax, band, f"{order}: {finding}", f"({status}{doubt})")


def _draw(ax: Axes, band: BandLike, *title: str) -> None:
    words, level = band._words, f"{100 * band.confidence:g}%"
    ax.axhline(0, color=style.INK, linewidth=0.6)
    if _is_pointwise(band):
        name = f"{level} interval" if len(band.points) == 1 else f"joint {level} intervals"
        entries: list[style.Entry] = [(name, _intervals(ax, band))]
    else:
        table = np.vstack([band.points, band.estimate, band.lower, band.upper])
        points, estimate, lower, upper = outline(table, words.steps)
        ax.plot(points, estimate, color=style.INK, linewidth=1.2, label="estimate")
        entries = [
            (f"{level} confidence band", ax.fill_between(points, lower, upper, **style.BAND))
        ]
    for name, side in zip(band.names, _SIDES, strict=True):
        if stretches := [(low, high) for low, high, sign in band.ranges if sign == side]:
            entries.append((f"{name} {words.larger}", _mark(ax, band, stretches, side)))
    names = band.names[:: -1 if words.is_reversed else 1]
    style.label(
        ax, *title, x=words.x_label, y=f"{words.y_label}{band._given}:\n{style.minus(*names)}"
    )
    ax.yaxis.label.set_fontsize("small")
    style.legend(ax, entries, place="top")


def _is_pointwise(band: BandLike) -> bool:
    """Whether a line between the points would claim more than is known."""
    return band._is_at_points or len(band.points) <= _FEW_POINTS


def _intervals(ax: Axes, band: BandLike) -> Line2D:
    ax.vlines(band.points, band.lower, band.upper, color=style.GREY, linewidth=3)
    ax.plot(band.points, band.estimate, "o", color=style.INK, markersize=4, label="estimate")
    _tick_points(ax, band)
    return Line2D([], [], color=style.GREY, linewidth=3)


def _tick_points(ax: Axes, band: BandLike) -> None:
    points = np.unique(band.points)
    if len(points) == 1 or (len(points) <= _FEW_POINTS and np.all(np.diff(points) == 1)):
        ax.set_xticks(points)


def _mark(ax: Axes, band: BandLike, stretches: list[tuple[float, float]], side: str) -> Line2D:
    """Mark on the line y = 0 where the band excludes 0. End markers keep a lone point visible."""
    colour, marker = _SIDES[side]
    look: style.Look = {"color": colour, "marker": marker, "linewidth": 3}
    if _is_pointwise(band):
        clear = band.lower > 0 if side == "x>y" else band.upper < 0
        look |= {"linestyle": "none", "markersize": 9}
        return ax.plot(band.points[clear], band.estimate[clear], label=side, **look)[0]
    for low, high in stretches:
        ax.axvspan(low, high, color=colour, alpha=0.08, linewidth=0, zorder=0)
    ends = np.ravel([(low, high, np.nan) for low, high in stretches])
    return ax.plot(ends, np.zeros(len(ends)), label=side, **look)[0]
