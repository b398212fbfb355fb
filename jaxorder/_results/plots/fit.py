"""A fit against the nonparametric estimate, as a survival curve or a probability plot."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from numpy.typing import ArrayLike

from ..._statistics.empirical import Steps, turnbull
from . import style
from .figure import Layout, Panel
from .protocols import FitLike
from .style import make_logarithmic, outline

_GRID = 200
_MOST_CENSORING_MARKS = 200
_MOST_POINTS = 400
_ROUND_SHARES = (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 0.9999, 1e-5, 1e-6, 0.2, 0.05, 0.02)
_FURTHER_SHARES = (0.7, 0.3, 0.8, 0.95, 0.98, 0.005, 0.002, 0.4, 0.6)


def layout(fit: FitLike, on_paper: bool) -> Layout:
    if on_paper:
        return Layout([Panel(partial(_probability, fit=fit))])
    return Layout([Panel(partial(_survival, fit=fit), fit._times)])


def _survival(ax: Axes, fit: FitLike) -> None:
    start, steps, times = fit._start, _steps(fit), fit._times
    last = max(times.max(), steps.upper[-1])
    levels = np.append(1, steps.survival)
    if _has_intervals(fit):  # the data do not say where in an interval the curve falls
        corners = np.column_stack([steps.lower, steps.upper]).ravel()
        line = outline(np.vstack([[start, *corners, last], np.repeat(levels, 2)]), None)
    else:
        line = outline(np.vstack([[start, *steps.upper, last], [*levels, levels[-1]]]), "post")
    entries: list[style.Entry] = [(_estimator(fit), ax.plot(*line, color=style.INK, lw=1.2)[0])]
    censored = times[:0] if fit._fields.event is None else times[~fit._fields.event]
    if 0 < len(censored) <= _MOST_CENSORING_MARKS:
        heights = levels[np.searchsorted(steps.upper, censored, "right")]
        entries.append(("censored", ax.plot(censored, heights, "|", color=style.INK)[0]))

    shares = np.linspace(0, 1, _GRID)
    grid = np.union1d(start + shares * (last - start), np.quantile(times, shares))
    if ax.get_xscale() != "linear" and (first := times.min(where=times > 0, initial=last)) > 0:
        grid = np.union1d(grid, np.geomspace(first, last, _GRID))
        if ax.get_xscale() == "log" and not start:  # which has no 0
            ax.set_xlim(first / 1.5, last * 1.5)
    model, name = fit.survival(grid, given=start).estimate, _model_name(fit)
    entries.append((name, ax.plot(grid, model, label=name, **style.next_line(ax))[0]))

    title = f"Maximum likelihood fit to {fit._name}"
    style.label(ax, title, *_caveats(steps), x=fit._name, y=f"share surviving{_given(start)}")
    style.legend(ax, entries)


def _probability(ax: Axes, fit: FitLike) -> None:
    """Draw a probability plot: log fitted quantile against log time, labelled by share failed.

    That is the usual paper of the Weibull, the lognormal and the log-logistic.
    """
    start, steps = fit._start, _steps(fit)
    before = np.append(1, steps.survival[:-1])
    # An exact failure stands halfway up its step. Of an interval, only the end's height is known.
    shares = 1 - np.where(steps.lower == steps.upper, (before + steps.survival) / 2, steps.survival)
    shown = np.flatnonzero((steps.upper > 0) & (shares > 0) & (shares < 1 - 1e-9))
    if len(shown) > _MOST_POINTS:  # every point of both tails, and ever fewer between them
        ranks = np.geomspace(1, len(shown) / 2, _MOST_POINTS).astype(int) - 1
        shown = np.union1d(shown[ranks], shown[-1 - ranks])
    times, shares = steps.upper[shown], shares[shown]

    odds = _log_odds(np.append(shares, [0.1, 0.5]))
    line = _share(np.linspace(odds.min() - 0.5, odds.max() + 0.5, _GRID))
    life, look = fit.quantile(line, given=start), style.next_line(ax)
    (points,) = ax.plot(times, shares, "o", color=style.INK, markersize=3.5, zorder=3)
    entries: list[style.Entry] = [(_estimator(fit), points)]
    name = _model_name(fit)
    entries.append((name, ax.plot(life.estimate, line, label=name, **look)[0]))
    make_logarithmic(ax, "x", np.append(times, life.estimate), linear_near_zero=False)
    if fit.converged:
        span = np.append(times, life.estimate)
        margin = (span.max() / span.min()) ** 0.05
        ax.set_xlim(span.min() / margin, span.max() * margin)
        band = ax.fill_betweenx(line, life.lower, life.upper, **style.BAND)
        entries.append(("pointwise 95% interval", band))
    _rule_paper(ax, fit, line[0], line[-1])
    title = f"Probability plot of {fit._name}, on the axes of the {fit.family} fit"
    style.label(ax, title, *_caveats(steps), x=fit._name, y=f"share failed{_given(start)}")
    style.legend(ax, entries)


def _rule_paper(ax: Axes, fit: FitLike, lowest: float, highest: float) -> None:
    """Scale the y axis so that the fit is straight, with ticks at well-spaced round shares."""
    odds = np.linspace(_log_odds(lowest) - 2, _log_odds(highest) + 2, 10 * _GRID)
    with np.errstate(divide="ignore"):
        heights = np.log(fit.quantile(_share(odds), given=fit._start).estimate)
    odds, heights = odds[np.isfinite(heights)], heights[np.isfinite(heights)]
    heights = heights + np.finfo(float).eps ** 0.5 * odds  # a degenerate fit has one quantile

    def height(share: float | np.ndarray) -> np.ndarray:
        return np.interp(_log_odds(np.clip(share, *_share(odds[[0, -1]]))), odds, heights)

    ax.set_yscale("function", functions=(height, lambda y: _share(np.interp(y, heights, odds))))
    ax.set_ylim(lowest, highest)
    ticks: list[float] = []
    room = (height(highest) - height(lowest)) / 18
    for share in _ROUND_SHARES + _FURTHER_SHARES:
        if lowest <= share <= highest and all(abs(height(share) - height(t)) > room for t in ticks):
            ticks.append(share)
    ax.yaxis.set_major_locator(FixedLocator(sorted(ticks)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    ax.grid(color=style.GREY, linewidth=0.4)


def _steps(fit: FitLike) -> Steps:
    times, fields = fit._times, fit._fields
    upper = times if fields.upper is None else fields.upper
    if fields.event is not None:
        upper = np.where(fields.event, upper, np.inf)
    weights = fields.counts if fields.weights is None else fields.weights
    entry = np.zeros(len(times)) if fields.entry is None else fields.entry
    return turnbull(times, upper, entry, np.ones(len(times)) if weights is None else weights)


def _caveats(steps: Steps) -> list[str]:
    if len(emptied := steps.upper[:-1][steps.survival[:-1] < 1e-9]):
        return [f"Nobody at risk outlasts {emptied[0]:g}, so the data give no curve past it"]
    return []


def _has_intervals(fit: FitLike) -> bool:
    return fit._fields.upper is not None


def _estimator(fit: FitLike) -> str:
    return "Turnbull" if _has_intervals(fit) else "Kaplan-Meier"


def _model_name(fit: FitLike) -> str:
    return f"fitted {fit.family}" + ("" if fit.converged else " (not converged)")


def _given(start: float) -> str:
    return f", given at least {start:g}" if start else ""


def _log_odds(share: ArrayLike) -> np.ndarray:
    return np.log(share) - np.log1p(np.negative(share))


def _share(log_odds: ArrayLike) -> np.ndarray:
    return 1 / (1 + np.exp(np.negative(log_odds)))
