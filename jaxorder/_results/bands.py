"""The results of `band` and `confirm`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from .._rounding import figure, inward
from ..orders._base import Words
from .report import Batched, Sampled, View, listed
from .result import LEVEL_SHOWN, Curves, Result

if TYPE_CHECKING:
    from .plots.figure import Layout

Ranges = list[tuple[float, float, str]]

_MOST_ROWS, _MOST_RANGES, _ROWS_OF_A_CURVE = 12, 3, 7
NO_NOISE = 1e6  # stands for the infinite t-ratio of a curve that no resample moves


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Band(Sampled):
    """The difference of two samples' curves, with a band that holds at all its points jointly.

    Attributes:
        order: The name of the order.
        points: Where the band holds, on the curve's own axis.
        estimate: The difference there: positive where x is the larger in this order.
        standard_error: That of the bootstrap.
        lower: The band's lower edge.
        upper: Its upper edge.
        ranges: (low, high, "x>y" or "x<y") for each run of points at which the band excludes 0.
        confidence: The chance that the band holds the true difference at every point.
        curves: The two curves themselves.
        seed: Pass it as `rng` to get this band again.
        names: Those of the samples.
        sizes: Their numbers of observations.
        n_resamples: How many resamples it rests on.
        n_failed: Those with no curve.

    Example:
        >>> from jaxorder import band
        >>> band(range(40, 140), range(100), at=70, rng=0).estimate.round(3).tolist()
        [0.4]
    """

    _bulky = ("curves",)
    _shared = ("order", "confidence", "names", "seed", "_words")
    _headline = ("_summary",)

    order: str
    points: np.ndarray
    estimate: np.ndarray
    standard_error: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    ranges: Batched[Ranges]
    confidence: float
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    n_resamples: Batched[int]
    n_failed: Batched[int]
    seed: int
    curves: Curves
    _words: Words
    _is_at_points: bool  # whether the user chose single points, rather than a range
    _notes: tuple[str, ...] = ()

    @property
    def _summary(self) -> str:
        return "; ".join(self._where_ahead()) or "no clear difference"

    def _where_ahead(self) -> list[str]:
        """Return a clause for each sample that the band shows to be the larger, saying where."""
        found = []
        for name, side in zip(self.names, ("x>y", "x<y"), strict=True):
            if self._is_at_points:  # the band says nothing of what lies between them
                clear = self.lower > 0 if side == "x>y" else self.upper < 0
                stretches = [(point, point) for point in np.unique(self.points[clear])]
                place = where(self._words, stretches) if stretches else ""
            else:
                place = self._where_clear(side)
            if place:
                found.append(f"{name} {self._words.larger} {place}")
        return found

    def _where_clear(self, side: str) -> str:
        """Say where the band is on this side of 0. Only a crossing keeps fragments apart."""
        runs = [list(run) for sign, run in groupby(self.ranges, itemgetter(2)) if sign == side]
        merged = [(run[0][0], run[-1][1]) for run in runs]
        if all(len(run) == 1 for run in runs):
            return where(self._words, merged) if runs else ""
        inside = np.any([(self.points >= low) & (self.points <= high) for low, high in merged], 0)
        clear = self.lower > 0 if side == "x>y" else self.upper < 0
        extent = "most" if clear[inside].mean() > 0.5 else "parts"
        ends = inward(merged, 3, commas=True)
        return f"in {extent} of the range " + listed(f"from {low} to {high}" for low, high in ends)

    def _exceptions(self, low: float = -np.inf, high: float = np.inf) -> str:
        """A clause for the points that `confirm` passes over, as the curves always meet there."""
        meet = (self.lower == 0) & (self.upper == 0) & (self.points >= low) & (self.points <= high)
        stretches = [(low, high) for low, high, _ in ranges_of(self.points, meet, meet)]
        return (
            f", except {where(self._words, stretches)}, where the curves meet" if stretches else ""
        )

    def _view(self) -> View:
        words, (x, y) = self._words, self.names
        kind = "interval" if len(self.points) == 1 else "band"
        title = f"{100 * self.confidence:g}% confidence {kind}, order {self.order}"
        first, second = (y, x) if words.is_reversed else (x, y)
        lines = [f"Difference in {words.y_label}{self._given}: {first} less {second}."]
        table: list[list[str]] = []
        if len(self.points) <= _MOST_ROWS:
            columns = self.points, self.estimate, self.standard_error, self.lower, self.upper
            table = [["at", "estimate", "standard error", "lower", "upper"]]
            table += [
                [figure(p), *(f"{v:.4g}" for v in rest)] for p, *rest in np.transpose(columns)
            ]
        else:
            lines.append(f"It holds jointly {where(words, [(self.points[0], self.points[-1])])}.")
        clear = [f"Clearly, {finding}." for finding in self._where_ahead()]
        lines += clear or [f"The {kind} includes 0{' everywhere' * (kind == 'band')}."]
        footer = f"n = {listed(self.sizes)}; {self.n_resamples:,} resamples; seed {self.seed}"
        return View(
            title, [*lines, *self._design_lines(), *self._cautions, *self._notes], table, footer
        )

    def _layout(self) -> "Layout":
        from .plots import bands

        return bands.band_layout(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OneSampleBand(Band):
    """The band of one sample's own curve. `estimate` is that curve, and `ranges` is empty.

    Example:
        >>> from jaxorder import band
        >>> band(range(100), None, at=24, rng=0).estimate.round(3).tolist()
        [0.25]
    """

    @property
    def _summary(self) -> str:
        return f"{self._words.y_label} at {len(self.points):,} points"

    def _view(self) -> View:
        words, count = self._words, len(self.points)
        title = f"{100 * self.confidence:g}% confidence {'interval' if count == 1 else 'band'}"
        whose = "" if words.y_label.endswith(f" of {self.names[0]}") else f", for {self.names[0]}"
        lines = [f"Curve: {words.y_label}{self._given}{whose}."]
        shown = np.arange(count)
        if count > _MOST_ROWS:
            shown = np.linspace(0, count - 1, _ROWS_OF_A_CURVE).round().astype(int)
            over = where(words, [(self.points[0], self.points[-1])])
            lines.append(f"It holds jointly {over}; these are {len(shown)} of {count:,} points.")
        if np.isinf([self.lower, self.upper]).any():
            lines.append("An infinite end is one that these data cannot bound.")
        rows = np.transpose([self.points, self.estimate, self.lower, self.upper])[shown]
        table = [[words.x_label, "estimate", "lower", "upper"]]
        table += [[figure(p), *(f"{v:.4g}" for v in rest)] for p, *rest in rows]
        footer = f"n = {listed(self.sizes)}; {self.n_resamples:,} resamples; seed {self.seed}"
        return View(title, [*lines, *self._design_lines()], table, footer)

    def _layout(self) -> "Layout":
        from .plots import bands

        return bands.one_sample_layout(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Confirmation(Result):
    """A `Result` whose small p-value is evidence for the order.

    Attributes:
        between: The range over which the order is confirmed, or is not.
        band: The 95% band of the same resamples.

    Example:
        >>> from jaxorder import confirm
        >>> confirm(range(100), range(40, 140), between=(50, 90), rng=0).between
        (50.0, 90.0)
    """

    _bulky = (*Result._bulky, "band")

    between: Batched[tuple[float, float]]
    band: Band
    _pvalues: tuple[float, ...]  # for "x>y" and for "x<y"
    _t_ratios: np.ndarray  # at the band's points
    _confirmed_range: tuple[float, float] | None  # at the level that is printed

    def _verdict(self, alpha: float) -> str:
        level = f"at the {alpha:.0%} level (p = {self.pvalue:.3g})"
        if self.pvalue <= alpha:
            return f"Confirmed {level}: {self._evidence}{self.band._exceptions()}."
        return f"Not confirmed {level}{self._obstacle()}. This does not show that the order fails."

    def _findings(self) -> list[str]:
        if self.pvalue <= LEVEL_SHOWN or (part := self._confirmed_range) is None:
            return []
        over = where(self.band._words, [part]) + self.band._exceptions(*part)
        return [f"At the same level, the order is confirmed {over}."]

    def _obstacle(self) -> str:
        """Return a clause that says why the order was not confirmed."""
        band = self.band
        if not band.estimate.any():
            curves = band.curves
            heights = [np.interp(band.points, curves.points, c) for c in curves.values.values()]
            alike = "the two curves are equal" if np.any(heights) else "both curves are 0"
            return f": {alike} throughout that range, so it cannot tell the samples apart"
        if self.statistic == -NO_NOISE:
            return ": no resample moves the curves in that range, so their error is unknown"
        assert self.statistic_location is not None
        meet = not band.estimate[band.points == self.statistic_location].any()
        weakest = figure(float(self.statistic_location), digits=4, commas=True)
        return f"; the evidence is weakest at {weakest}{', where the curves meet' * meet}"

    def _statistic_text(self) -> str:
        if abs(self.statistic) == NO_NOISE:
            return "no t-ratio, as the standard error is 0"
        return super()._statistic_text()

    def _layout(self) -> "Layout":
        from .plots import bands

        return bands.confirmation_layout(self, self.band, self._t_ratios)


def ranges_of(points: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Ranges:
    """Find the runs of points where a band lies above or below 0. All shapes are (points,)."""
    side = (lower > 0).astype(int) - (upper < 0)
    starts = np.flatnonzero(np.diff(side, prepend=2))
    ends = np.append(starts[1:], len(side)) - 1
    return [
        (float(points[start]), float(points[end]), "x>y" if side[start] > 0 else "x<y")
        for start, end in zip(starts, ends, strict=True)
        if side[start]
    ]


def where(words: Words, stretches: Sequence[tuple[float, float]]) -> str:
    """Such as "for values from 3 to 7 and at 9". No printed range reaches past the true one."""
    ends = inward(list(stretches), 3, commas=True)
    if len(ends) > _MOST_RANGES:
        return f"for some {words.points} from {ends[0][0]} to {ends[-1][1]}"
    parts = [f"at {low}" if low == high else f"from {low} to {high}" for low, high in ends]
    return ("" if parts[0].startswith("at") else f"for {words.points} ") + listed(parts)
