"""Which panels a result has, and the axes that they go on."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from . import bands, curves, fit, studies, style
from . import curves as resamples
from . import curves as survival

if TYPE_CHECKING:
    from ..relations import Relations
    from ..report import Report
    from ..result import Curves

_THREE = ("AAABB", "AAACC"), (10, 5.4)


class Panel(NamedTuple):
    """`points` and `heights` are the values along its axes, where those may be logarithmic."""

    draw: Callable[[Axes, Any], None]
    points: np.ndarray | None = None
    heights: np.ndarray | None = None


class Panels(NamedTuple):
    """The `mosaic` has a row of letters for each row of panels, and the `size` is in inches."""

    panels: Sequence[Panel]
    mosaic: Sequence[str] = ("A",)
    size: tuple[float, float] = (6.4, 4.4)


def plot(result: "Report", picture: str | None, ax: Any, log: bool | None) -> Axes:
    """Draw on a new figure, or one panel on each of the given axes. Return the main panel's."""
    layout = _layout_of(result, picture)
    if log and all(panel.points is None and panel.heights is None for panel in layout.panels):
        raise ValueError("this plot has no axis of values to make logarithmic; leave log out")
    axes = _new_axes(layout) if ax is None else _given_axes(ax)
    for panel, target in zip(layout.panels, axes, strict=False):
        _choose_scales(target, panel, log)
        panel.draw(target, result)
    return axes[0]


def _layout_of(result: Any, picture: str | None) -> Panels:
    null = Panel(resamples.null)
    match picture:
        case "test":
            main = _of_curves(curves.compared, curves.shown(result))
            return Panels([main, Panel(curves.difference_and_limit, main.points), null], *_THREE)
        case "umbrella":
            main = _of_curves(curves.compared, result.curves)
            panels = [main, main._replace(draw=curves.restricted), null]
            return Panels(panels, ("AB", "AB", "CC"), (10, 6.4))
        case "count":
            return Panels([_of_curves(curves.compared, result.curves), null], ["AAABB"], (10, 4.4))
        case "tail":
            main = _of_curves(curves.compared, result.curves)
            return Panels([main, Panel(curves.shift), null], *_THREE)
        case "almost":
            main, ratios = _of_curves(curves.almost, result.curves), resamples.violation_ratios
            return Panels([main, Panel(curves.difference), Panel(ratios)], *_THREE)
        case "band":
            return Panels([Panel(bands.band, result.points)])
        case "confirmation":
            panels = [Panel(draw, result.band.points) for draw in (bands.confirmed, bands.t_ratios)]
            return Panels(panels, ["AAABB"], (10, 4.4))
        case "relations":
            return _of_relations(result)
        case "comparison":
            side = min(3 + 0.3 * len(result.names), 12)
            return Panels([Panel(studies.relations)], size=(side + 3, side))
        case "survival":
            return Panels([Panel(fit.survival, result._times)])
        case "probability":
            return Panels([Panel(fit.probability)])
        case "power":
            return Panels([Panel(studies.by_level)])
        case "power curve":
            return Panels([Panel(studies.curve, result.points)])
        case "sample size":
            return Panels([Panel(studies.search, result.curve.points)])
    raise TypeError(f"there is no plot for {type(result).__name__}")


def _of_curves(draw: Callable[[Axes, Any], None], shown: "Curves") -> Panel:
    heights = np.concatenate(list(shown.values.values()))
    if shown.steps == "pre":  # quantile functions, which have the data's values for heights
        return Panel(draw, None, heights)
    return Panel(draw, curves.without_lead_in(shown, on_log_axis=True).points, heights)


def _of_relations(found: "Relations") -> Panels:
    panels = [
        Panel(partial(bands.relation, order=order), band.points)
        for order, band in found.bands.items()
    ]
    n_columns = 3 if len(panels) in (3, 5, 6) or len(panels) > 8 else min(len(panels), 2)
    letters = "".join(chr(ord("B") + i) for i in range(len(panels)))
    letters += "." * (-len(panels) % n_columns)
    rows = [letters[i : i + n_columns] for i in range(0, len(letters), n_columns)]
    if found.restricted_mean is not None:
        panels.insert(0, Panel(survival.with_restricted_mean, survival.curves_of(found).points))
        rows.insert(0, "A" * n_columns)
    return Panels(panels, rows, (max(4.6 * n_columns, 6.4), 0.4 + 3.4 * len(rows)))


def _choose_scales(ax: Axes, panel: Panel, log: bool | None) -> None:
    """Axes that their owner has scaled or drawn on stay as they are, unless `log` is true."""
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


def _new_axes(layout: Panels) -> list[Axes]:
    from matplotlib import pyplot  # it chooses a backend, which given axes do not need

    mosaic: Any = [list(row) for row in layout.mosaic]
    by_letter = pyplot.subplot_mosaic(mosaic, figsize=layout.size, layout="constrained")[1]
    return [by_letter[letter] for letter in sorted(by_letter)]


def _given_axes(ax: Any) -> list[Axes]:
    given = ax.flat if isinstance(ax, np.ndarray) else ax
    axes = list(given) if isinstance(given, Iterable) else [given]
    if not axes or not all(isinstance(item, Axes) for item in axes):
        raise TypeError(f"ax must be a matplotlib Axes, or a sequence of them; got {ax!r:.60}")
    return axes
