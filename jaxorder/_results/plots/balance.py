"""The overlap of two samples' propensities, and their balance before and after weighting."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from . import style
from .figure import Layout, Panel

Differences = Mapping[str, float | np.ndarray]


def layout(
    propensities: Mapping[str, np.ndarray],
    weights: Sequence[tuple[np.ndarray, np.ndarray]],
    before: Differences,
    after: Differences,
    limit: float,
) -> Layout:
    """`weights` has each sample's shares of its rows, before and after balancing."""

    def overlap(ax: Axes) -> None:
        edges = np.histogram_bin_edges(np.concatenate(list(propensities.values())), 20)
        entries: list[style.Entry] = []
        looks = (1, style.BLUE), (-1, style.VERMILION)
        for (name, p), both, (side, colour) in zip(
            propensities.items(), weights, looks, strict=True
        ):
            given, balanced = (side * np.histogram(p, edges, weights=w)[0] for w in both)
            entries.append((name, ax.stairs(given, edges, fill=True, color=colour, alpha=0.5)))
            outline = ax.stairs(balanced, edges, color=style.INK)
        ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{abs(share):.0%}"))
        ax.margins(y=0.3)
        x_label = f"fitted probability of {next(iter(propensities))}"
        style.label(ax, "Overlap", x=x_label, y="share of the sample")
        style.legend(ax, [*entries, ("weighted", outline)])

    def differences(ax: Axes) -> None:
        rows = np.arange(len(before))
        ax.axvspan(-limit, limit, color=style.GREY, alpha=0.15, linewidth=0)
        (old,) = ax.plot(np.array([*before.values()]), rows, "o", color=style.GREY, mfc="none")
        (new,) = ax.plot(np.array([*after.values()]), rows, "o", color=style.INK)
        ax.set_yticks(rows, list(before), **style.LITERAL)
        ax.set_ylim(len(rows) - 0.5, -1.5 - len(rows) / 10)
        style.label(ax, "Balance", x="standardised difference", y="")
        style.legend(ax, [("before", old), ("after", new)])

    return Layout([Panel(overlap), Panel(differences)], ("AB",), (11, max(4.4, len(before) / 4)))
