"""Colours, line styles, and text that shows users' labels as they were typed."""

import re
from collections.abc import Sequence
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .scales import caption

# The palette of Okabe and Ito, less its yellow, which is faint on white.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
SKY, ORANGE, BLACK = "#56B4E9", "#E69F00", "#000000"
INK, GREY = "#404040", "#B0B0B0"

# Seven colours and five dashes give 35 styles, and neighbours differ in both.
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, SKY, ORANGE, BLACK)
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (3, 1, 1, 1, 1, 1)))

LEVEL = 0.05  # of the limits and critical values that are drawn

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
CRITICAL: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 1.2}
REFERENCE: dict[str, Any] = {"color": GREY, "linestyle": "-", "linewidth": 1, "zorder": 1}
VIOLATION: dict[str, Any] = {"color": ORANGE, "alpha": 0.5, "linewidth": 0}
BAND: dict[str, Any] = {"color": GREY, "alpha": 0.4, "linewidth": 0}

_TITLE_PER_INCH, _LEGEND_PER_INCH, _HANDLE = 15, 19, 7  # in characters
_MOST_ENTRIES_INSIDE = 7
BELOW_LEGEND = 0.84  # the share of the height that a legend on top leaves

Entry = tuple[str, Artist]  # of a legend


def next_line(ax: Axes) -> dict[str, Any]:
    """A style that no curve on these axes has yet, so that results can share them."""
    used = sum(str(line.get_color()) in _COLOURS for line in ax.lines)
    return {"color": _COLOURS[used % len(_COLOURS)], "linestyle": _DASHES[used % len(_DASHES)]}


def minus(first: str, second: str) -> str:
    terms = (f"({name})" if re.search(" [=-] ", name) else name for name in (first, second))
    return " \N{MINUS SIGN} ".join(terms)


def label(ax: Axes, *title: str, x: str, y: str) -> None:
    """Each part of the title starts a line, and is wrapped to the width of the axes."""
    width = _width(ax, _TITLE_PER_INCH)
    ax.set_title("\n".join(_wrapped(part, width) for part in title), fontsize="medium", **LITERAL)
    ax.set_xlabel(caption(x, ax.get_xscale()), **LITERAL)
    y = y.replace(", given ", ",\ngiven ")  # on one line, a condition would overrun the axis
    ax.set_ylabel(caption(y, ax.get_yscale()), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)


def legend(
    ax: Axes, entries: Sequence[Entry], *, place: Literal["inside", "top", "beside"] = "inside"
) -> None:
    """Add to the legend that the axes have."""
    if (old := ax.get_legend()) is not None:
        kept = zip(old.get_texts(), old.legend_handles, strict=True)
        entries = [*((text.get_text(), handle) for text, handle in kept if handle), *entries]
    distinct = {(name, _colour(handle)): (name, handle) for name, handle in entries}
    names, handles = zip(*distinct.values(), strict=True)
    where: dict[str, Any] = {"loc": "best"}
    if place == "top":
        room = _width(ax, _LEGEND_PER_INCH) - _HANDLE  # the layout will yet narrow the axes
        is_one_row = sum(len(name) + _HANDLE for name in names) < room
        below = BELOW_LEGEND - (0 if is_one_row else 0.07 * (len(names) - 1))
        low, high = ax.get_ylim()
        ax.set_ylim(low, low + (high - low) / below)
        where = {"loc": "upper center", "columnspacing": 1, "borderaxespad": 0}
        where["ncols"] = len(names) if is_one_row else 1
    elif place == "beside" or len(names) > _MOST_ENTRIES_INSIDE:
        where = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + len(names) // 18}
    # The names go in afterwards, as matplotlib may drop those that start with an underscore.
    box = ax.legend(
        handles, [""] * len(names), fontsize="small", handlelength=2.5, edgecolor="none", **where
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)


def _width(ax: Axes, per_inch: int) -> int:
    """In characters."""
    return int(max(ax.bbox.width / ax.figure.dpi, 3) * per_inch)


def _wrapped(text: str, width: int) -> str:
    """Break at spaces, but not inside brackets such as (x <= y)."""
    first, *words = re.split(r" (?![^(]{0,8}\))", text)
    lines = [first]
    for word in words:
        if len(lines[-1]) + len(word) < width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)


def _colour(handle: Artist) -> str:
    return str(handle.get_color()) if hasattr(handle, "get_color") else ""
