"""The panels of power studies."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .._phrases import some
from . import style
from .outline import outline

if TYPE_CHECKING:
    from .._results.power import Power, PowerCurve, SampleSize

_SHARES = (-0.02, 1.02)


def by_level(ax: Axes, study: "Power") -> None:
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


def curve(ax: Axes, result: "PowerCurve") -> None:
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


def search(ax: Axes, result: "SampleSize") -> None:
    curve(ax, result.curve)
    target = ax.axhline(result.target, **style.CRITICAL)
    (found,) = ax.plot(
        sum(result.sizes), result.power, "o", color=style.INK, markersize=11, fillstyle="none"
    )
    entries = [
        (f"target {100 * result.target:g}%", target),
        (f"n = {some(map(str, result.sizes))}", found),
    ]
    style.legend(ax, entries)
