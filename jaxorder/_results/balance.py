"""How well weights have balanced two samples on their covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .report import Batched, Report, View, listed

if TYPE_CHECKING:
    from .plots.figure import Layout

IMBALANCED = 0.1  # the customary limit of a standardised difference


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Balance(Report):
    """The diagnostics of an adjusted comparison. `plot` draws the overlap and the balance.

    Attributes:
        names: Those of the samples.
        target: "both", "x" or "y": whose covariates the samples are weighted to have.
        before: For each number and each category, the mean in x less that in y, over the root of
            the two samples' mean variance.
        after: The same difference with the balancing weights, over the same root.
        effective_sizes: Kish's effective sizes with the final weights, which ignore any clusters.
        largest_weights: For each sample, the share of its weight that its heaviest row has.
        dropped: The covariates that are constant or collinear, wholly or in some categories.
        n_lost_category: The resamples in which a sample has no row of some category. The other
            categories are balanced in them as usual.
        propensities: For each sample by name, its rows' fitted probabilities of belonging to x.

    Example:
        >>> import jaxorder as jo
        >>> pay = jo.samples(jo.datasets.wages(), "wage", by="union", covariates=["gender"])
        >>> found = jo.dominance_test(pay["yes"], pay["no"], n_resamples=9, backend="numpy")
        >>> round(found.balance.before["gender = male"], 2)
        0.43
    """

    _bulky = ("propensities",)
    _shared = ("names", "target")
    _headline = ("largest_weights",)

    names: tuple[str, ...]
    target: str
    before: Mapping[str, Batched[float]]
    after: Mapping[str, Batched[float]]
    effective_sizes: Batched[tuple[float, ...]]
    largest_weights: Batched[tuple[float, ...]]
    dropped: Batched[tuple[str, ...]]
    n_lost_category: Batched[int]
    propensities: Mapping[str, np.ndarray]
    # For each sample, the rows' sampling weights and their final weights, each summing to 1.
    _weights: tuple[tuple[np.ndarray, np.ndarray], ...]

    def _lines(self) -> list[str]:
        """The sentences that an adjusted result prints."""
        like = {"both": "the two together", "x": self.names[0], "y": self.names[1]}[self.target]
        before, after = (
            {k: abs(float(v)) for k, v in d.items()} for d in (self.before, self.after)
        )
        worst = max(after, key=after.__getitem__)
        shares = listed(f"{share:.1%}" for share in self.largest_weights)
        lines = [
            f"The samples are weighted to resemble {like}; the heaviest rows carry {shares}.",
            f"Largest standardised difference: {max(before.values()):.2f} before, "
            f"{after[worst]:.2f} after. Other differences between the samples may remain.",
        ]
        if after[worst] > IMBALANCED:
            lines.append(f"Caution: {worst} is still unbalanced; try adding squares or products.")
        if len(self.dropped):
            lines.append(
                f"Dropped from the model as constant or collinear: {listed(self.dropped)}."
            )
        if self.n_lost_category:
            lines.append(
                f"In {self.n_lost_category:,} of the resamples a sample lost a rare category, "
                "which could not be balanced there."
            )
        return lines

    def _view(self) -> View:
        table = [["covariate", "before", "after"]]
        for term, before in self.before.items():
            table.append([term, *(f"{d:z6.3f}" for d in (before, self.after[term]))])
        sizes = listed(f"{size:,.0f}" for size in self.effective_sizes)
        title = f"Standardised differences, {self.names[0]} less {self.names[1]}"
        return View(title, self._lines(), table, f"effective sizes {sizes}")

    def _layout(self) -> "Layout":
        from .plots import balance

        return balance.layout(self.propensities, self._weights, self.before, self.after, IMBALANCED)
