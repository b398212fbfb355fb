"""The result of `rank`."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .interval import Interval
from .report import Batched, Report, View, listed

if TYPE_CHECKING:
    from .plots.figure import Layout

_MOST_ROWS, _MOST_NAMED = 20, 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ranking(Report):
    """The ranks that each group may have.

    Attributes:
        estimates: By label, the group's figure with an interval that holds for that group alone.
        ranks: By label, the lowest and the highest rank, where 1 is best. They hold all at once.
        best: The labels that may be first, by their estimates.
        by: The name of the summary.
        better: "higher" or "lower".
        confidence: The chance that every range holds its group's true rank.
        names: Those of the groups, as printed.
        design: How the resamples were drawn, in words.
        cells: The most cells that were resampled in a group, or None if the rows were.
        n_resamples: How many resamples there were.
        seed: Pass it as `rng` to get this result again.

    Example:
        >>> from jaxorder import rank
        >>> rank({"a": range(20), "b": range(30, 50)}, better="lower", rng=0).ranks
        {'a': (1, 1), 'b': (2, 2)}
    """

    _shared = ("by", "better", "confidence", "names", "n_resamples", "seed")
    _headline = ("best",)

    by: str
    better: str
    confidence: float
    estimates: Mapping[Hashable, Interval]
    ranks: Mapping[Hashable, Batched[tuple[int, int]]]
    best: Batched[tuple[Hashable, ...]]
    names: tuple[str, ...]
    design: str
    cells: Batched[int] | None
    n_resamples: int
    seed: int

    @property
    def _title(self) -> str:
        return f"Ranks by {self.by}, where {self.better} is better"

    def _rows(self) -> list[tuple[str, Interval, Batched[tuple[int, int]]]]:
        """Each group's name, figure and ranks, the best first."""
        rows = zip(self.names, self.estimates.values(), self.ranks.values(), strict=True)
        return sorted(rows, key=lambda row: float(row[1]), reverse=self.better == "higher")

    def _view(self) -> View:
        rows, level = self._rows(), f"{100 * self.confidence:g}%"
        first = [name for name, _, (lowest, _) in rows if lowest == 1]
        if len(first) == 1:
            finding = f"{first[0]} is first."
        elif len(first) == len(rows):
            finding = "Any group may be first."
        elif len(first) > _MOST_NAMED:
            finding = f"{len(first):,} of the {len(rows):,} groups may be first."
        else:
            finding = f"{listed(first)} may be first, and no other."
        # The figures show two digits of the smallest standard error.
        errors = [float(one.standard_error) for _, one, _ in rows if one.standard_error > 0]
        places = 1 - math.floor(math.log10(min(errors))) if errors else None
        form = ".6g" if places is None or places > 8 else f",.{max(places, 0)}f"
        table = [["", self.by, f"{level} interval", "rank"]]
        for name, (estimate, lower, upper), (lowest, highest) in rows[:_MOST_ROWS]:
            ranks = f"{lowest}" if lowest == highest else f"{lowest} to {highest}"
            table.append([name, f"{estimate:{form}}", f"{lower:{form}} to {upper:{form}}", ranks])
        more = f"and {len(rows) - _MOST_ROWS:,} more; " if len(rows) > _MOST_ROWS else ""
        return View(
            self._title,
            [f"{finding} With {level} confidence, all the ranges of ranks hold at once."],
            table,
            f"{more}{self.design}; {self.n_resamples:,} resamples; seed {self.seed}",
        )

    def _layout(self) -> "Layout":
        from .plots import studies

        return studies.ranks(self._title, self.by, self.confidence, self._rows())
