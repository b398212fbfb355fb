"""Logarithmic axes, and when a heavy tail needs them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

_BINS = 20
_CROWDED = 0.75  # of the values, within a tenth of their range


def is_squashed(values: np.ndarray) -> bool:
    """Whether a linear axis crowds most values into a corner, and a logarithmic one would not."""
    sizes = _sizes(values)
    if len(sizes) < _BINS or sizes.max() < 10 * np.quantile(sizes, 0.1):
        return False
    counts = np.histogram(values[np.isfinite(values)], _BINS)[0]
    uneven = counts - counts.min()  # a grid among the points says nothing of the data
    crowd = (uneven[1:] + uneven[:-1]).max()
    return bool(crowd > _CROWDED * uneven.sum() and crowd > len(sizes) / 20)


def make_logarithmic(
    ax: Axes, which: str, values: np.ndarray, *, linear_near_zero: bool = True
) -> None:
    """Where the values reach 0, or come far nearer to it than most, it is linear around 0."""
    sizes, axis = _sizes(values), ax.xaxis if which == "x" else ax.yaxis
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


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.abs(values[np.isfinite(values) & (values != 0)])
