"""The pictures of many tests at once: all pairs of groups, ranks, and power studies."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from ..._messages import some
from ..interval import Interval
from ..report import Batched
from . import style
from .figure import Layout, Panel
from .protocols import ComparisonLike, PowerCurveLike, PowerLike
from .style import outline

# The wording of each relation, its marker and its colour.
_LOOKS = {
    "dominates": ("row dominates column", "^", style.BLUE),
    "is dominated": ("row is dominated", "v", style.VERMILION),
    "they cross": ("they cross", "X", style.GREEN),
    "no evidence": ("no evidence", ".", style.GREY),
}
_SHARES = (-0.02, 1.02)  # the limits of an axis of probabilities


def comparison(table: ComparisonLike, conditions: set[str]) -> Layout:
    """`conditions` holds the distinct clauses, such as ", given survival to 5", of the pairs."""
    given = min(conditions) if len(conditions) == 1 else ", given survival to each first entry"
    side = min(3 + 0.3 * len(table.names), 12)
    return Layout([Panel(lambda ax: _relations(ax, table, given))], size=(side + 3, side))


def ranks(
    title: str,
    by: str,
    confidence: float,
    rows: Sequence[tuple[str, Interval, Batched[tuple[int, int]]]],
) -> Layout:
    """`rows` has each group's name, figure and range of ranks, the best first."""
    names, intervals, ranges = zip(*rows, strict=True)
    (lowest, highest), lines = np.transpose(ranges), np.arange(len(rows))
    colours, level = (
        [style.BLUE if low == 1 else style.GREY for low in lowest],
        f"{100 * confidence:g}%",
    )

    def label(ax: Axes, *heading: str, x: str) -> None:
        ax.set_yticks(lines, names, fontsize="small", **style.LITERAL)
        ax.set_ylim(len(rows) - 0.5, -0.5)
        style.label(ax, *heading, x=x, y="")

    def draw_ranks(ax: Axes) -> None:
        ax.barh(lines, highest - lowest + 0.8, 0.6, lowest - 0.4, color=colours)
        ax.locator_params(axis="x", integer=True)
        ax.set_xlim(0.4, len(rows) + 0.6)
        label(ax, title, f"{level} confidence for all at once", x="rank (blue may be first)")

    def draw_figures(ax: Axes) -> None:
        estimates, lower, upper = np.array([tuple(interval) for interval in intervals]).T
        ax.hlines(lines, lower, upper, colors=colours)
        ax.scatter(estimates, lines, s=16, c=colours)
        label(ax, f"Each group's {by}", f"{level} confidence for each alone", x=by)

    size = 9, min(1.8 + 0.2 * len(rows), 40)
    return Layout([Panel(draw_ranks), Panel(draw_figures)], ("AB",), size)


def power(study: PowerLike) -> Layout:
    return Layout([Panel(partial(_by_level, study=study))])


def power_curve(curve: PowerCurveLike) -> Layout:
    return Layout([Panel(partial(_curve, result=curve), curve.points)])


def sample_size(
    curve: PowerCurveLike, sizes: tuple[int, ...], reached: float, target: float
) -> Layout:
    def draw(ax: Axes) -> None:
        _curve(ax, curve)
        line = ax.axhline(target, **style.CRITICAL)
        (at,) = ax.plot(sum(sizes), reached, "o", color=style.INK, markersize=11, fillstyle="none")
        found = f"n = {some(map(str, sizes))}"
        style.legend(ax, [(f"target {100 * target:g}%", line), (found, at)])

    return Layout([Panel(draw, curve.points)])


def _relations(ax: Axes, table: ComparisonLike, given: str) -> None:
    count, ranked = len(table.names), _ranked(table)
    names, shown = [table.names[i] for i in ranked], table.relations[np.ix_(ranked, ranked)]
    cells = np.zeros((count, count, 4))
    entries: list[style.Entry] = []
    for relation, (wording, marker, colour) in _LOOKS.items():
        rows, columns = np.nonzero(shown == relation)
        cells[rows, columns] = to_rgba(colour, 0.2)
        look: dict[str, Any] = {"marker": marker, "color": colour, "linestyle": "none"}
        ax.plot(columns, rows, markersize=min(120 / count, 14), label=relation, **look)
        entries.append((wording, Line2D([], [], markersize=8, **look)))
    rows, columns = np.nonzero(table._may_cross[np.ix_(ranked, ranked)])
    if len(rows):
        ring: dict[str, Any] = {"marker": "o", "color": style.GREEN, "ls": "none", "mfc": "none"}
        ax.plot(columns, rows, markersize=min(220 / count, 28), mew=1.5, label="may cross", **ring)
        entries.append(("but they may cross", Line2D([], [], markersize=10, **ring)))
    edges = np.arange(count + 1) - 0.5
    ax.pcolormesh(edges, edges, cells, edgecolors="white", linewidth=1.5)
    ax.set(xlim=edges[[0, -1]], ylim=edges[[-1, 0]])
    slanted: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(count), names, **slanted, **style.LITERAL)
    ax.set_yticks(range(count), names, **style.LITERAL)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    rate = f"family-wise error rate {100 * table.alpha:g}%"
    style.label(ax, table.test + given, rate, x="column group", y="row group, the largest first")
    style.legend(ax, entries, place="beside")


def _ranked(table: ComparisonLike) -> np.ndarray:
    """Sort the groups by layer, then by wins less losses, then by the lean of their p-values."""
    depth = {key: i for i, layer in enumerate(table.layers) for key in layer}
    wins = table.relations == "dominates"
    lean = (table.pvalues - table.pvalues.T).sum(axis=1)
    return np.lexsort((lean, wins.sum(0) - wins.sum(1), [depth[key] for key in table.keys]))


def _by_level(ax: Axes, study: PowerLike) -> None:
    """The distribution function of the p-values is the power at every level."""
    levels = np.sort(study.pvalues[~np.isnan(study.pvalues)])
    rejected = np.arange(len(levels) + 1) / study.n_replications
    table = np.vstack([np.r_[0, levels, 1], np.append(rejected, rejected[-1])])
    (line,) = ax.plot(*outline(table, "post"), **style.next_line(ax))
    (point,) = ax.plot(study.alpha, study.power, "o", color=style.INK)
    (diagonal,) = ax.plot([0, 1], [0, 1], color=style.GREY, linestyle=":")
    entries = [
        (f"{study.test}, n = {some(map(str, study.sizes))}", line),
        (f"{study.power:.1%} at the {100 * study.alpha:g}% level", point),
        ("power = level", diagonal),
    ]
    ax.set(xlim=_SHARES, ylim=_SHARES)
    style.label(ax, "Power at every level", x="level of the test", y="power")
    style.legend(ax, entries)


def _curve(ax: Axes, result: PowerCurveLike) -> None:
    order = np.argsort(result.points)
    points, power, error = (a[order] for a in (result.points, result.power, result.standard_error))
    (line,) = ax.plot(points, power, marker="o", markersize=4, **style.next_line(ax))
    ax.vlines(
        points, *np.clip([power - 2 * error, power + 2 * error], 0, 1), color=line.get_color()
    )
    level = ax.axhline(result.alpha, color=style.GREY, linestyle=":")
    ax.set_ylim(_SHARES)
    style.label(ax, "Power, with two standard errors each way", x=result.over, y="power")
    style.legend(ax, [(f"level {100 * result.alpha:g}%", level), (result.test, line)])
