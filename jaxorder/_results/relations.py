"""The result of `relate`."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._rounding import DOWN, figure
from .bands import Band, where
from .report import Batched, Sampled, View, listed
from .result import Result

if TYPE_CHECKING:
    from .plots.figure import Layout

_WIDTH = 96


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Relations(Sampled):
    """How x stands to y in several orders. Each mapping is keyed by the order's name.

    Attributes:
        relations: "dominates" where only x <= y is rejected, "is dominated" where only x >= y is,
            "they cross" where both are and "no evidence" where neither is.
        confirmed: Whether the order that `relations` names is confirmed over the band's range.
        bands: The `band` of each order.
        results: The tests of each order, by their null: "x<=y" and "x>=y".
        restricted_mean: For censored samples, the `band` at the horizon whose estimate is the
            restricted mean survival of x less that of y. Otherwise None.
        alpha: The error rate for each order. The orders are not adjusted for each other.
        seed: Pass it as `rng` to get this result again.
        names: Those of the samples.
        sizes: Their numbers of observations.

    Example:
        >>> from jaxorder import relate
        >>> found = relate(range(40, 140), range(100), "first", rng=0)
        >>> found.results["first"]["x<=y"].pvalue
        0.001
    """

    _shared = ("alpha", "names", "seed", "_implied", "_left_out", "_remarks")
    _headline = ("_summary",)

    relations: Mapping[str, Batched[str]]
    confirmed: Mapping[str, Batched[bool]]
    bands: Mapping[str, Band]
    results: Mapping[str, Mapping[str, Result]]
    restricted_mean: Band | None
    alpha: float
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    seed: int
    _implied: Mapping[str, tuple[str, ...]]  # the weaker orders that each order implies
    _left_out: Mapping[str, str]  # for each default order that was not tested, the reason
    _remarks: tuple[str, ...] = ()

    @property
    def _summary(self) -> str:
        return "; ".join(f"{name}: {relation}" for name, relation in self.relations.items())

    def _view(self) -> View:
        lines = [f"{name}: {self._finding(name)}{self._doubt(name)}" for name in self.relations]
        lines += [f"{name}: left out, as {reason}." for name, reason in self._left_out.items()]
        lines += [*self._restricted_mean_lines(), *self._design_lines()]
        lines += [*self._cautions, *self._remarks]
        if len(self.relations) > 1:
            implied = [
                f"{name} implies {listed(weaker)}"
                for name, weaker in self._implied.items()
                if weaker
            ]
            lines.append("; ".join(["The orders are not adjusted for each other", *implied]) + ".")
        lines = [textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines]
        test = next(iter(self.results.values()))["x<=y"]
        footer = (
            f"error rate {100 * self.alpha:g}% for each order; n = {listed(self.sizes)}; "
            f"{test.n_resamples:,} resamples ({test.method}); seed {self.seed}"
        )
        return View(f"How {self.names[0]} relates to {self.names[1]}", lines, footer=footer)

    def _finding(self, name: str) -> str:
        """Describe what the two tests and the band show about the order with this name."""
        band, relation = self.bands[name], self.relations[name]
        words, clear = band._words, band._where_ahead()
        if relation == "no evidence":
            # A band weighs each point by its own noise, so it can see what the tests miss.
            hint = f"though the band hints that {' and '.join(clear)}" if clear else None
            return (
                f"no evidence either way, {hint or 'which does not show that the two are alike'}."
            )
        if relation == "they cross":
            return "; ".join(["the curves cross, so this order ranks neither higher", *clear]) + "."
        smaller, larger = self.names[::-1] if relation == "dominates" else self.names
        verdict = words.verdict.format(smaller, larger)
        if self.confirmed[name]:
            over = where(words, [(band.points[0], band.points[-1])])
            return f"{verdict}. Confirmed {over}{band._exceptions()}."
        if self._seems_to_cross(name):
            ruled_out = f"{smaller} does not rank above {larger}, and the curves seem to cross"
            return "; ".join([ruled_out, *clear]) + "."
        shown = f"show only that {clear[0]}" if clear else "rule out only the reverse"
        return f"the data suggest that {verdict}. Not confirmed: they {shown}."

    def _doubt(self, name: str) -> str:
        if not self._may_cross(name):
            return ""
        against = max(float(test.pvalue) for test in self.results[name].values())
        return f" The curves may cross: there is also evidence against this (p = {against:.3g})."

    def _may_cross(self, name: str) -> bool:
        """Whether a dominance would be a crossing if each test ran at alpha, not alpha / 2."""
        is_ranked = self.relations[name] in ("dominates", "is dominated")
        both = all(test.pvalue <= self.alpha for test in self.results[name].values())
        return is_ranked and both and not self._seems_to_cross(name)

    def _seems_to_cross(self, name: str) -> bool:
        """Whether the band contradicts the direction that the tests name."""
        against = "x<y" if self.relations[name] == "dominates" else "x>y"
        return any(side == against for *_, side in self.bands[name].ranges)

    def _restricted_mean_lines(self) -> list[str]:
        if (mean := self.restricted_mean) is None:
            return []
        return [
            f"Restricted mean survival to {figure(mean.points[0], DOWN)}{self._given}, "
            f"{self.names[0]} less {self.names[1]}: {mean.estimate[0]:.4g} "
            f"({100 * mean.confidence:g}% interval {mean.lower[0]:.4g} to {mean.upper[0]:.4g})."
        ]

    def _layout(self) -> "Layout":
        from .plots import bands

        return bands.relations_layout(self)
