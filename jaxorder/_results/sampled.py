"""What a result says of how its data were collected."""

from dataclasses import dataclass
from typing import Any

from .._figures import DOWN, figure
from .report import Report, listed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sampled(Report):
    """A result that names its design.

    Attributes:
        design: How the resamples were drawn, in words.
        n_units: How many units the design draws from: rows, pairs, clusters or runs.
        effective_sizes: For each sample, the independent rows of equal weight that it is worth.
        horizon: For censored samples, the time up to which they are compared.
    """

    design: str = "independent rows"
    n_units: Any = None
    effective_sizes: Any = None
    horizon: Any = None
    _matched_by: str | None = None
    _given: str = ""  # what the curves are conditional on, as in ", given survival to 730"
    _cautions: tuple[str, ...] = ()  # sentences on the samples that qualify any finding

    def _design_lines(self) -> list[str]:
        lines = []
        if self.design not in ("independent rows", "independent pairs"):
            sizes = listed([f"{size:,.0f}" for size in self.effective_sizes])
            lines.append(f"Design: {self.design}; effective sizes {sizes}.")
        if self._matched_by is not None:
            lines.append(f"Pairs are matched by {self._matched_by}.")
        if self.horizon is not None:
            end = figure(self.horizon, DOWN)
            lines.append(f"Kaplan-Meier curves are compared up to the horizon {end}{self._given}.")
        return lines
