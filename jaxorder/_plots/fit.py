"""The panel of a fitted survival function against the Kaplan-Meier curve."""

import jax
import numpy as np
from matplotlib.axes import Axes

from .._results.fit import Fit
from . import style
from .outline import outline

_GRID = 200
_MOST_CENSORING_MARKS = 200


def survival(ax: Axes, fit: Fit) -> None:
    start = fit.truncation or 0.0
    order = np.lexsort((~fit._event, fit._times))  # at a tie, failures come first
    times, failed = fit._times[order], fit._event[order]
    left = np.cumprod(1 - failed / np.arange(len(times), 0, -1))
    steps = outline(np.vstack([np.append(start, times), np.append(1, left)]), "post")
    entries: list[style.Entry] = [("Kaplan-Meier", ax.plot(*steps, color=style.INK, lw=1.2)[0])]
    if 0 < fit.n_censored <= _MOST_CENSORING_MARKS:
        (marks,) = ax.plot(times[~failed], left[~failed], "|", color=style.INK)
        entries.append(("censored", marks))

    shares = np.linspace(0, 1, _GRID)
    grid = np.union1d(start + shares * (times[-1] - start), np.quantile(times, shares))
    name = f"fitted {fit.family}" + ("" if fit.converged else " (not converged)")
    entries.append((name, ax.plot(grid, _model(fit, grid), label=name, **style.next_line(ax))[0]))

    given = f", given at least {start:g}" if start else ""
    title = f"Maximum likelihood fit to {fit._name}"
    style.label(ax, title, x=fit._name, y=f"share surviving{given}")
    style.legend(ax, entries)


def _model(fit: Fit, grid: np.ndarray) -> np.ndarray:
    """The survival function, given survival to the first point. Logarithms avoid 0 / 0."""
    with jax.enable_x64(True):
        inside = np.where(grid > 0, grid, grid[-1])  # a family takes positive times only
        logs = np.where(grid > 0, jax.jit(fit._family.log_survival)(inside, **fit.params), 0)
    return np.exp(logs - logs[0])
