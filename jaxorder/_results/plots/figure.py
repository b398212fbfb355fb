"""Layouts of panels, and the axes and scales that they are drawn on."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from . import style


class Panel(NamedTuple):
    """One plot. `points` and `heights` are its x and y data, if that axis may be logarithmic."""

    draw: Callable[[Axes], None]
    points: np.ndarray | None = None
    heights: np.ndarray | None = None


class Layout(NamedTuple):
    """Panels, main one first, at the letters A, B, ... of a `subplot_mosaic`. Sizes are inches."""

    panels: Sequence[Panel]
    mosaic: Sequence[str] = ("A",)
    size: tuple[float, float] = (6.4, 4.4)


def draw(layout: Layout, ax: Axes | Iterable[Axes] | None, log: bool | None) -> Axes:
    """Draw on a new figure, or one panel on each of the given axes. Return the main panel's."""
    if log and all(panel.points is None and panel.heights is None for panel in layout.panels):
        raise ValueError("this plot has no axis of values to make logarithmic; leave log out")
    axes = _new_axes(layout) if ax is None else _given_axes(ax)
    for panel, target in zip(layout.panels, axes, strict=False):
        _choose_scales(target, panel, log)
        panel.draw(target)
    return axes[0]


def _choose_scales(ax: Axes, panel: Panel, log: bool | None) -> None:
    """Use log scales where asked or needed. Axes already in use change only if `log` is true."""
    is_in_use = ax.has_data() or (ax.get_xscale(), ax.get_yscale()) != ("linear", "linear")
    if not log and (log is not None or is_in_use):
        return
    if panel.points is not None:
        if not (log or style.is_squashed(panel.points)):
            return
        style.make_logarithmic(ax, "x", panel.points)
    if panel.heights is not None and (
        (log and panel.points is None) or style.is_squashed(panel.heights)
    ):
        style.make_logarithmic(ax, "y", panel.heights)


def _new_axes(layout: Layout) -> list[Axes]:
    from matplotlib import pyplot  # it chooses a backend, which given axes do not need

    mosaic: Any = [list(row) for row in layout.mosaic]
    by_letter = pyplot.subplot_mosaic(mosaic, figsize=layout.size, layout="constrained")[1]
    return [by_letter[letter] for letter in sorted(by_letter)]


def _given_axes(ax: Axes | Iterable[Axes]) -> list[Axes]:
    given = ax.flat if isinstance(ax, np.ndarray) else ax
    axes = list(given) if isinstance(given, Iterable) else [given]
    if not axes or not all(isinstance(item, Axes) for item in axes):
        raise TypeError(f"ax must be a matplotlib Axes, or a sequence of them; got {ax!r:.60}")
    return axes
