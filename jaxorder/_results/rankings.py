"""The results of `almost_dominance` and `compare`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._rounding import UP, figure
from .report import Batched, Report, Sampled, View, listed
from .result import Curves, Result

if TYPE_CHECKING:
    from .plots.figure import Layout

_MOST_IN_MATRIX = 12  # With more groups, the text lists their layers.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AlmostDominance(Sampled):
    """How nearly y dominates x.

    Attributes:
        violation_ratio: The share of the squared distance between the curves on which x is the
            higher: 0 if y dominates, 1 if x does.
        upper_bound: Its upper bound at the level `confidence`.
        bootstrap_distribution: The ratio of each resample.
        confidence: The level of the bound.
        order: 1 or 2.
        curves: The quantile functions, or their integrals.
        n_resamples: How many resamples the bound rests on.
        seed: Pass it as `rng` to get this result again.
        names: Those of the samples.
        sizes: Their numbers of observations.

    Example:
        >>> from jaxorder import almost_dominance
        >>> almost_dominance(range(10), range(20, 30), rng=0).upper_bound
        0.0
    """

    _bulky = ("bootstrap_distribution", "curves")
    _shared = ("order", "confidence", "n_resamples", "seed", "names")
    _headline = ("violation_ratio", "upper_bound")

    violation_ratio: Batched[float]
    upper_bound: Batched[float]
    confidence: float
    order: int
    n_resamples: int
    seed: int
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    bootstrap_distribution: np.ndarray
    curves: Curves

    def _view(self) -> View:
        x, y = self.names
        lines = [
            f"How nearly does {y} dominate {x}? A ratio of 0 is dominance; 1 is the reverse.",
            f"Violation ratio {self.violation_ratio:.3g}, and at most "
            f"{figure(float(self.upper_bound), UP, 3)} with {100 * self.confidence:g}% confidence.",
            *self._design_lines(),
        ]
        footer = f"n = {listed(self.sizes)}; {self.n_resamples:,} resamples; seed {self.seed}"
        return View(f"Almost dominance of order {self.order}", lines, footer=footer)

    def _layout(self) -> "Layout":
        from .plots import curves

        return curves.almost_dominance(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Report):
    """Every ordered pair of groups. In the matrices, [i, j] is about H0: group i <= group j.

    Attributes:
        keys: The groups, in the order of the rows and columns.
        relations: "dominates" where only i <= j is rejected, "is dominated" where only j <= i is,
            "they cross" where both are and "no evidence" where neither is. The diagonal is "".
        pvalues, adjusted_pvalues: Before and after the correction; 1 on the diagonal.
        partial_order: The pairs (dominant, dominated).
        layers: The groups that nothing dominates, then those that only these dominate, and so on.
            A cycle of verdicts leaves its groups, and those below them, in one last layer.
        results: The test of each ordered pair of keys; empty under `adjust="max-t"`.
        test: The name of that test.
        alpha: The largest chance of any false rejection.
        names: Those of the groups, as printed.
        seed: Pass it as `rng` to get this result again.

    Example:
        >>> from jaxorder import compare
        >>> table = compare({"low": range(20), "high": range(20, 40)}, rng=0)
        >>> table.partial_order
        (('high', 'low'),)
    """

    _bulky = ("results",)

    test: str
    alpha: float
    keys: tuple[Hashable, ...]
    names: tuple[str, ...]
    relations: np.ndarray
    pvalues: np.ndarray
    adjusted_pvalues: np.ndarray
    partial_order: tuple[tuple[Hashable, Hashable], ...]
    layers: tuple[tuple[Hashable, ...], ...]
    seed: int
    results: Mapping[tuple[Hashable, Hashable], Result]
    _shared_design: str | None = None  # how the resamples were drawn, if all the pairs share them
    _better: str | None = None

    def relation(self, row: Hashable, column: Hashable) -> str:
        """How the group with the key `row` stands to that with the key `column`.

        Returns:
            Their entry in `relations`.

        Raises:
            KeyError: If either is no group.

        Example:
            >>> from jaxorder import compare
            >>> table = compare({"low": range(20), "high": range(20, 40)}, rng=0)
            >>> table.relation("low", "high")
            'is dominated'
        """
        for key in (row, column):
            if key not in self.keys:
                raise KeyError(f"{key!r} is not one of the groups {list(self.keys)}")
        return str(self.relations[self.keys.index(row), self.keys.index(column)])

    @property
    def _may_cross(self) -> np.ndarray:
        """Where only the correction keeps a dominance from being a crossing. Shape (k, k)."""
        is_ranked = np.isin(self.relations, ["dominates", "is dominated"])
        return is_ranked & (np.maximum(self.pvalues, self.pvalues.T) <= self.alpha)

    def _crossing_lines(self) -> list[str]:
        correction = "the max-t" if self._shared_design else "Holm's"
        return [
            f"{self.names[i]} and {self.names[j]} may cross: there is also evidence against "
            f"{self.names[i]} dominating (p = {self.pvalues[j, i]:.3g}, or "
            f"{self.adjusted_pvalues[j, i]:.3g} after {correction} correction)."
            for i, j in np.argwhere(self._may_cross & (self.relations == "dominates"))
        ]

    def _design_lines(self) -> list[str]:
        """Describe the design that all pairs share, or the first pair's if they differ."""
        if self._shared_design:
            return [f"Design: {self._shared_design}."]
        first, *others = (result._design_lines() for result in self.results.values())
        if len(self.keys) == 2 or all(lines == first for lines in others):
            return first
        pair = f"Each pair has its own figures. For {self.names[0]} and {self.names[1]}:"
        return [pair, *first] if first else []

    def _view(self) -> View:
        name = dict(zip(self.keys, self.names, strict=True))
        if len(self.keys) > _MOST_IN_MATRIX:
            guide = "No group dominates one of its own layer, or of an earlier one."
            table = [["layer", "groups"]]
            table += [
                [f"{i}", ", ".join(map(name.__getitem__, keys))]
                for i, keys in enumerate(self.layers, 1)
            ]
        else:
            guide = "Each row against each column."
            cells = np.char.add(self.relations, np.where(self._may_cross, " (may cross)", ""))
            table = [["", *self.names]]
            table += [[label, *row] for label, row in zip(self.names, cells.tolist(), strict=True)]
        beaten = "dominates" if self._better == "lower" else "is dominated"
        unbeaten = listed(
            np.array(self.names)[~(self.relations == beaten).any(axis=1)].tolist() or ["no group"]
        )
        crossings = self._crossing_lines()
        lines = [
            f"{guide} To dominate is to be the larger in this order.",
            f"Where {self._better} is better, nothing beats {unbeaten}."
            if self._better
            else f"Undominated: {listed([name[key] for key in self.layers[0]])}.",
            *(crossings if len(self.keys) <= _MOST_IN_MATRIX else []),
            *self._design_lines(),
            *dict.fromkeys(line for result in self.results.values() for line in result._cautions),
        ]
        if crossings and len(self.keys) > _MOST_IN_MATRIX:
            lines.append(f"Of the pairs that are ranked, {len(crossings):,} may yet cross.")
        rule = "max-t" if self._shared_design else "Holm"
        footer = f"family-wise error rate {100 * self.alpha:g}% ({rule}); seed {self.seed}"
        return View(f"{self.test}, all pairs", lines, table, footer)

    def _layout(self) -> "Layout":
        from .plots import studies

        return studies.comparison(self, {pair._given for pair in self.results.values()} or {""})
