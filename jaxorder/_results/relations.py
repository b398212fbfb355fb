"""The result of `relate`."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from .bands import Band, where
from .description import Description
from .report import Batched, Sampled, View, listed
from .result import Curves, Result

if TYPE_CHECKING:
    from .plots.figure import Layout

_WIDTH = 100


class Meaning(NamedTuple):
    """What follows from an order. A result keeps this, as a user's order may not pickle."""

    implies: tuple[str, ...]
    ranks_when: tuple[str, ...]  # the values of `better` under which it names the better sample


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Relations(Sampled):
    """How x stands to y in several orders. Each mapping is keyed by the order's name.

    Attributes:
        relations: "dominates" where only x <= y is rejected, "is dominated" where only x >= y is,
            "they cross" where both are and "no evidence" where neither is.
        confirmed: Whether the order that `relations` names is confirmed over the band's range.
        confirmed_ranges: (low, high), over which the order that `relations` names is confirmed, or
            None. The chance that it holds a point where the order fails is `alpha`.
        bands: The `band` of each order.
        results: The tests of each order, by their null: "x<=y" and "x>=y".
        restricted_mean: For censored samples, the `band` at the horizon whose estimate is the
            restricted mean survival of x less that of y. Otherwise None.
        summaries: What `describe` gives, with the confidence 1 - `alpha`, or None where it would
            refuse the data. It is computed when it is first read or printed.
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

    _shared = ("alpha", "names", "seed", "_orders", "_better", "_variable", "_left_out", "_remarks")
    _headline = ("_summary",)

    relations: Mapping[str, Batched[str]]
    confirmed: Mapping[str, Batched[bool]]
    confirmed_ranges: Mapping[str, Batched[tuple[float, float] | None]]
    bands: Mapping[str, Band]
    results: Mapping[str, Mapping[str, Result]]
    restricted_mean: Band | None
    summaries: Description | None
    alpha: float
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    seed: int
    _orders: Mapping[str, Meaning]
    _better: str | None
    _variable: str | None
    _distributions: Curves  # the distribution functions, or the Kaplan-Meier curves
    _left_out: Mapping[str, str]  # for each default order that was not tested, the reason
    _remarks: tuple[str, ...] = ()

    @property
    def _summary(self) -> str:
        return "; ".join(f"{name}: {relation}" for name, relation in self.relations.items())

    def _view(self) -> View:
        lines = [self._strongest_finding(), *self._order_lines()]
        for reason in dict.fromkeys(self._left_out.values()):
            names = listed(name for name, why in self._left_out.items() if why == reason)
            lines.append(f"{names}: left out, as {reason}.")
        table: list[list[str]] = []
        if self.summaries is not None:
            table = self.summaries._rows(with_ratio=False)
            table[0][0] = self._variable or ""
            table[0][-1] += f" ({100 * self.summaries.confidence:g}% interval)"
            lines += self.summaries._notes
        lines += self._design_lines()
        lines += [*self._cautions, *self._remarks]
        lines = [textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines]
        test = next(iter(self.results.values()))["x<=y"]
        footer = (
            f"error rate {100 * self.alpha:g}% for each order; n = {listed(self.sizes)}; "
            f"{test.n_resamples:,} resamples ({test.method}); seed {self.seed}"
        )
        title = f"How {self.names[0]} relates to {self.names[1]}"
        return View(title, lines, table, footer, table_leads=True)

    def _strongest_finding(self) -> str:
        """One sentence, on the order that has the firmest evidence and says the most."""
        subject = f"In {self._variable}, " if self._variable else "Overall, "
        ranked = [name for name in self.relations if self._is_ranked(name)]
        if not ranked:
            if all(relation == "no evidence" for relation in self.relations.values()):
                return f"{subject}no test finds a difference, though there may be one."
            return f"{subject}{listed(self.names)} differ, but their curves cross."
        name = max(
            ranked,
            key=lambda name: (
                self.confirmed_ranges[name] is not None,
                self._better in self._orders[name].ranks_when,
                len(self._orders[name].implies),
            ),
        )
        smaller, larger = self._smaller_and_larger(name)
        verdict = self.bands[name]._words.verdict.format(smaller, larger)
        if self._better in (ranks_when := self._orders[name].ranks_when):
            winner = larger if self._better == "higher" else smaller
            for_whom = " for anyone averse to risk" * (len(ranks_when) == 1)
            verdict += f", so {winner} is better{for_whom}"
        elif any(
            relation == "they cross" and len(self._orders[other].ranks_when) == 2
            for other, relation in self.relations.items()
        ):
            verdict += ", and neither is higher throughout"
        hedge = "the data suggest that " * (self.confirmed_ranges[name] is None)
        return f"{subject}{hedge}{verdict}."

    def _order_lines(self) -> list[str]:
        """A line for each order that adds something, and one for all that show nothing."""
        lines, covered = [], set[str]()
        silent = [n for n, r in self.relations.items() if r == "no evidence"]
        silent = [name for name in silent if not self.bands[name].ranges]
        for name in sorted(self.relations, key=lambda name: -len(self._orders[name].implies)):
            if name in covered or name in silent:
                continue
            lines.append(f"{name}: {self._finding(name)}{self._doubt(name)}")
            is_firm = self._is_ranked(name) and not self._may_cross(name)
            weaker = [
                other
                for other in self._orders[name].implies
                if self.relations.get(other) == self.relations[name]
                and self._is_ranked(other)
                and not self._may_cross(other)
            ]
            if is_firm and self.confirmed_ranges[name] and weaker:
                covered.update(weaker)
                agree = f"{listed(weaker)} agree{'s' * (len(weaker) == 1)}"
                lines[-1] = f"{lines[-1].removesuffix('.')}; {agree}."
        return [*lines, f"{listed(silent)}: no evidence either way."] if silent else lines

    def _finding(self, name: str) -> str:
        """Describe what the two tests and the band show about the order with this name."""
        band, relation = self.bands[name], self.relations[name]
        words, clear = band._words, band._where_ahead()
        if relation == "no evidence":
            # A band weighs each point by its own noise, so it can see what the tests miss.
            return f"no evidence either way, though the band hints that {' and '.join(clear)}."
        if relation == "they cross":
            return "; ".join(["the curves cross", *clear]) + "."
        if self._seems_to_cross(name):
            return "; ".join(["the curves seem to cross", *clear]) + "."
        larger = self._smaller_and_larger(name)[1]
        if (part := self.confirmed_ranges[name]) is not None:
            over = where(words, [(part[0], part[1])]) + band._exceptions(*part)
            return f"{larger} {words.larger}, confirmed {over}."
        if clear:
            return f"the band shows that {clear[0]}."
        return f"the data suggest that {larger} {words.larger}, but confirm no range."

    def _is_ranked(self, name: str) -> bool:
        is_one_way = self.relations[name] in ("dominates", "is dominated")
        return is_one_way and not self._seems_to_cross(name)

    def _smaller_and_larger(self, name: str) -> tuple[str, ...]:
        return self.names[::-1] if self.relations[name] == "dominates" else self.names

    def _doubt(self, name: str) -> str:
        if not self._may_cross(name):
            return ""
        against = max(float(test.pvalue) for test in self.results[name].values())
        return f" The curves may cross: there is also evidence against this (p = {against:.3g})."

    def _may_cross(self, name: str) -> bool:
        """Whether a dominance would be a crossing if each test ran at alpha, not alpha / 2."""
        both = all(test.pvalue <= self.alpha for test in self.results[name].values())
        return both and self._is_ranked(name)

    def _seems_to_cross(self, name: str) -> bool:
        """Whether the band contradicts the direction that the tests name."""
        against = "x<y" if self.relations[name] == "dominates" else "x>y"
        return any(side == against for *_, side in self.bands[name].ranges)

    def _layout(self) -> "Layout":
        from .plots import bands

        return bands.relations_layout(self)
