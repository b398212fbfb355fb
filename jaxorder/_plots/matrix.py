"""The panel of every group against every other."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from . import style

if TYPE_CHECKING:
    from .._results.rankings import Comparison

# The wording of each relation, its marker and its colour.
_LOOKS = {
    "dominates": ("row dominates column", "^", style.BLUE),
    "is dominated": ("row is dominated", "v", style.VERMILION),
    "they cross": ("they cross", "X", style.GREEN),
    "no evidence": ("no evidence", ".", style.GREY),
}


def relations(ax: Axes, table: "Comparison") -> None:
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
    conditions = {result._given for result in table.results.values()}
    given = conditions.pop() if len(conditions) == 1 else ", given survival to each first entry"
    style.label(ax, table.test + given, rate, x="column group", y="row group, the largest first")
    style.legend(ax, entries, place="beside")


def _ranked(table: "Comparison") -> np.ndarray:
    """By layer; within one, by wins less losses, and then by the way that the p-values lean."""
    depth = {key: i for i, layer in enumerate(table.layers) for key in layer}
    wins = table.relations == "dominates"
    lean = (table.pvalues - table.pvalues.T).sum(axis=1)
    return np.lexsort((lean, wins.sum(0) - wins.sum(1), [depth[key] for key in table.keys]))
