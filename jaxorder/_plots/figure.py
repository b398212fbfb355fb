"""Which panels a result has, and the axes that they go on."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._results.fit import Fit
from .._results.power import Power, PowerCurve, SampleSize
from .._results.rankings import AlmostDominance, Comparison
from .._results.report import Report
from .._results.result import CountResult, Result, TailResult, UmbrellaResult
from . import curves, fit, matrix, power, resamples

Panel = Callable[[Axes, Any], None]

_THREE = "AAABB;AAACC", (10, 5.4)


class Layout(NamedTuple):
    """In the `mosaic`, A is the first and main panel. The `size` is in inches."""

    panels: Sequence[Panel]
    mosaic: str = "A"
    size: tuple[float, float] = (6.4, 4.4)


def plot(result: Report, ax: Axes | Iterable[Axes] | None = None) -> Axes:
    """Draw on a new figure, or one panel on each of the given axes. Return the main panel's."""
    layout = _layout_of(result)
    axes = _new_axes(layout) if ax is None else _given_axes(ax)
    for panel, target in zip(layout.panels, axes, strict=False):
        panel(target, result)
    return axes[0]


def _layout_of(result: Report) -> Layout:
    match result:
        case UmbrellaResult():
            return Layout(
                [curves.compared, curves.restricted, resamples.null], "AB;AB;CC", (10, 6.4)
            )
        case CountResult():
            return Layout([curves.compared, resamples.null], "AAABB", (10, 4.4))
        case TailResult():
            return Layout([curves.compared, curves.shift, resamples.null], *_THREE)
        case Result():
            return Layout([curves.compared, curves.difference_and_band, resamples.null], *_THREE)
        case AlmostDominance():
            return Layout([curves.almost, curves.difference, resamples.violation_ratios], *_THREE)
        case Comparison():
            side = min(3 + 0.3 * len(result.names), 12)
            return Layout([matrix.relations], size=(side + 3, side))
        case Fit():
            return Layout([fit.survival])
        case Power():
            return Layout([power.by_level])
        case PowerCurve():
            return Layout([power.curve])
        case SampleSize():
            return Layout([power.search])
    raise TypeError(f"there is no plot for a {type(result).__name__}")


def _new_axes(layout: Layout) -> list[Axes]:
    from matplotlib import pyplot  # it chooses a backend, which given axes do not need

    by_letter = pyplot.subplot_mosaic(layout.mosaic, figsize=layout.size, layout="constrained")[1]
    return [by_letter[letter] for letter in sorted(by_letter)]


def _given_axes(ax: Any) -> list[Axes]:
    given = ax.flat if isinstance(ax, np.ndarray) else ax
    axes = list(given) if isinstance(given, Iterable) else [given]
    if not axes or not all(isinstance(item, Axes) for item in axes):
        raise TypeError(f"ax must be a matplotlib Axes, or a sequence of them; got {ax!r:.60}")
    return axes
