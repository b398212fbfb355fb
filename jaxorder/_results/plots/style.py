"""What all panels share: colours, labels, legends, log axes and the thinning of long curves.

A `table` has shape (1 + curves, points): the x values, and then the heights of each curve.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal, TypedDict

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter


class Look(TypedDict, total=False):
    """Keyword arguments that style a matplotlib artist."""

    color: str
    alpha: float
    linestyle: str | tuple[float, tuple[float, ...]]
    linewidth: float
    marker: str
    markersize: float
    zorder: float


# The palette of Okabe and Ito, less its yellow, which is faint on white.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
SKY, ORANGE, BLACK = "#56B4E9", "#E69F00", "#000000"
INK, GREY = "#404040", "#B0B0B0"

# Seven colours and five dashes give 35 styles, and neighbours differ in both.
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, SKY, ORANGE, BLACK)
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (3, 1, 1, 1, 1, 1)))

LEVEL = 0.05  # the significance level of the critical values that are drawn

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$" in a label is no formula
CRITICAL: Look = {"color": INK, "linestyle": "--", "linewidth": 1.2}
REFERENCE: Look = {"color": GREY, "linestyle": "-", "linewidth": 1, "zorder": 1}
VIOLATION: Look = {"color": ORANGE, "alpha": 0.5, "linewidth": 0}
BAND: Look = {"color": GREY, "alpha": 0.4, "linewidth": 0}

_TITLE_PER_INCH, _LEGEND_PER_INCH, _HANDLE = 15, 19, 7  # in characters
_MOST_ENTRIES_INSIDE = 7
BELOW_LEGEND = 0.84  # the share of the height that a legend on top leaves

_BINS, _CROWDED = 20, 0.75  # Data are crowded if this share of them is in two adjacent bins.
_SLICES = 500  # A long curve is cut into about twice this many slices before it is thinned.

Entry = tuple[str, Artist]  # a line of a legend


def next_line(ax: Axes) -> Look:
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
    """Add entries to the legend of the axes, keeping those of results drawn there earlier."""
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
    """Return the width of the axes, in characters."""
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


def is_squashed(values: np.ndarray) -> bool:
    """Whether a linear axis crowds most values into a corner, and a logarithmic one would not."""
    sizes = _magnitudes(values)
    if len(sizes) < _BINS or sizes.max() < 10 * np.quantile(sizes, 0.1):
        return False
    counts = np.histogram(values[np.isfinite(values)], _BINS)[0]
    uneven = counts - counts.min()  # a grid among the points says nothing of the data
    crowd = (uneven[1:] + uneven[:-1]).max()
    return bool(crowd > _CROWDED * uneven.sum() and crowd > len(sizes) / 20)


def make_logarithmic(
    ax: Axes, which: str, values: np.ndarray, *, linear_near_zero: bool = True
) -> None:
    """Give the "x" or "y" axis a log scale, or a symlog one if the values come close to 0."""
    sizes, axis = _magnitudes(values), ax.xaxis if which == "x" else ax.yaxis
    set_scale: Any = ax.set_xscale if which == "x" else ax.set_yscale
    if not len(sizes):
        return
    least = np.nanmin(values)
    small = 10 ** np.round(np.log10(np.quantile(sizes, 0.5 if least < 0 else 0.05)))
    if least >= small / 30 or not linear_near_zero:
        set_scale("log")
        if sizes.max() < 300 * least:
            is_wide = sizes.max() > 8 * least
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_wide else range(1, 10)))
    else:
        set_scale("symlog", linthresh=small, linscale=0.7)
    if axis.get_scale() == "log" and sizes.max() < max(1e6, 300 * least):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def caption(label: str, scale: str) -> str:
    return f"{label} (log scale)" if scale in ("log", "symlog") else label


def _magnitudes(values: np.ndarray) -> np.ndarray:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def outline(table: np.ndarray, steps: str | None) -> np.ndarray:
    """Thin a table to the vertices worth drawing, and add the corners of "pre" or "post" steps."""
    table = table[:, _kept(table)]
    if steps is None:
        return table
    doubled = np.repeat(table, 2, axis=1)
    early, late = doubled[:, :-1], doubled[:, 1:]
    return np.vstack([late[0], early[1:]] if steps == "post" else [early[0], late[1:]])


def with_crossings(table: np.ndarray) -> np.ndarray:
    """Add a vertex wherever the last curve passes through 0, for shading to start there."""
    last = table[-1]
    before = np.flatnonzero(np.sign(last[:-1]) * np.sign(last[1:]) < 0)
    share = last[before] / (last[before] - last[before + 1])
    crossings = table[:, before] + share * (table[:, before + 1] - table[:, before])
    crossings[-1] = 0
    return np.insert(table, before + 1, crossings, axis=1)


def _kept(table: np.ndarray) -> np.ndarray:
    """Return the columns that hold the ends of each slice, and each curve's extremes within it.

    The slices are cut at equal widths and at equal counts, which keeps a log axis smooth too.
    """
    points, count = table[0], table.shape[1]
    if count <= 8 * _SLICES:
        return np.arange(count)
    by_width = np.searchsorted(points, np.linspace(points[0], points[-1], _SLICES))
    edges = np.union1d(by_width, np.linspace(0, count, _SLICES).astype(int))
    kept = [edges[:-1], edges[1:] - 1]
    for start, stop in pairwise(edges):
        part = table[1:, start:stop]
        kept += [start + part.argmin(axis=1), start + part.argmax(axis=1)]
    return np.unique(np.concatenate(kept))
