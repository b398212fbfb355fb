"""Kaplan-Meier curves of two samples, with the numbers at risk beneath them."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from matplotlib.axes import Axes

from . import style
from .outline import outline

if TYPE_CHECKING:
    from .._results.relations import Relations
    from .._results.result import Curves

# In points, down from the axis.
_FIRST_ROW, _ROW_HEIGHT = 38, 12


def curves_of(found: "Relations") -> "Curves":
    return cast("Curves", next(iter(found.bands.values())).curves._kaplan_meier)


def with_restricted_mean(ax: Axes, found: "Relations") -> None:
    curves = curves_of(found)
    points, *rows = outline(np.vstack([curves.points, *curves.values.values()]), curves.steps)
    entries: list[style.Entry] = [
        (name, ax.plot(points, row, label=name, **style.next_line(ax))[0])
        for name, row in zip(curves.values, rows, strict=True)
    ]
    style.label(ax, *found._restricted_mean_lines(), x=curves.x_label, y=curves.y_label)
    style.legend(ax, entries)
    add_numbers_at_risk(ax, curves)


def add_numbers_at_risk(ax: Axes, curves: "Curves") -> None:
    """One under each tick. The ticks are then fixed, so that the two stay together."""
    points, ticks = curves.points, ax.get_xticks()
    ticks = ticks[(ticks >= points[0]) & (ticks <= points[-1])]
    ax.set_xticks(ticks)
    ax.set_ylim(-0.02, 1.02)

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
