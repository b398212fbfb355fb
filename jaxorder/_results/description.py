"""Each sample's summaries with their confidence intervals, and how the two samples differ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .interval import Interval
from .report import Batched, Report, Sampled, View, listed

_PARTS = "x", "y", "difference", "ratio"
_COLUMNS = "estimate", "lower", "upper", "standard_error"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SummaryInterval(Interval):
    """The interval of a summary. It stands at no point, so `at` is NaN.

    Example:
        >>> from jaxorder import describe
        >>> describe(range(1, 100), summaries="median", rng=0).x["median"]
        median of x: 50 (40 to 60), with 95% confidence
    """

    _bulky: ClassVar = ("at",)
    _shared: ClassVar = ("confidence", "at", "_title", "_argument")
    _headline: ClassVar = ("estimate", "lower", "upper")

    at: float = math.nan
    _argument: str = ""

    def _view(self) -> View:
        return View(f"{self._title}: {cell(self)}, with {100 * self.confidence:g}% confidence")

    def _shown(self) -> View:
        view = super()._shown()
        if self._parts is None:
            return view
        return view._replace(title=f"{self._title}, {self._parts.size:,} data sets")


def cell(interval: Interval) -> str:
    """Write an interval as in "10.8 (9.9 to 11.9)", to the digits that its width needs."""
    numbers = estimate, lower, upper = [float(number) for number in interval]
    if math.isnan(lower):
        return "none"
    finite = [abs(number) for number in numbers if math.isfinite(number)]
    margins = [m for m in (estimate - lower, upper - estimate) if 0 < m < math.inf]
    largest = max(finite, default=0) or 1.0
    unit = max(min(max(margins, default=largest / 100), largest), largest * 1e-12)
    decimals = 1 - math.floor(math.log10(unit))

    def text(number: float) -> str:
        if math.isnan(number):
            return "unknown"
        if decimals > 7 or largest >= 1e15:
            return f"{number:.{math.floor(math.log10(largest)) + decimals + 1}g}"
        return f"{number:z,.{max(decimals, 0)}f}"

    return f"{text(estimate)} ({text(lower)} to {text(upper)})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Description(Sampled):
    """The summaries of one or two samples. Each interval holds on its own, and not jointly.

    An estimate that the data do not reach is NaN, and an end that they cannot bound is infinite.

    Attributes:
        x: By the name of each summary, its `Interval` for x.
        y: The same for y. This and the next two are empty if there is no y.
        difference: The same for x less y. "superiority" stands here alone.
        ratio: The same for x over y. It is NaN unless both figures are known not to be negative.
        confidence: The level of each interval.
        names: The samples' names.
        sizes: Their numbers of observations.
        n_resamples: The number of resamples, which all the summaries share.
        n_failed: How many of them had no summary, and were left out.
        seed: Pass it as `rng` to get this result again.

    Example:
        >>> from jaxorder import describe
        >>> describe(range(1, 100), range(11, 110), "median", rng=0).difference["median"].estimate
        -10.0
    """

    _shared: ClassVar = ("confidence", "names", "seed")

    x: Mapping[str, Interval]
    y: Mapping[str, Interval]
    difference: Mapping[str, Interval]
    ratio: Mapping[str, Interval]
    confidence: float
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    n_resamples: Batched[int]
    n_failed: Batched[int]
    seed: Batched[int]
    _order: tuple[str, ...]  # the names of the summaries, as they were asked for
    _notes: tuple[str, ...] = ()

    def table(self) -> dict[str, list[object]]:
        """The intervals in long form, for `pandas.DataFrame`, `polars.DataFrame` or the like.

        Returns:
            The columns summary, of (a sample's name, "difference" or "ratio"), estimate, lower,
            upper and standard_error. A batch adds data_set, the position in the flattened batch.

        Example:
            >>> from jaxorder import describe
            >>> describe(range(50), range(60), "mean", rng=0).table()["of"]
            ['x', 'y', 'difference', 'ratio']
        """
        labels = dict(zip(_PARTS, self.names, strict=False))
        rows = [
            (i, name, labels.get(part, part), *(getattr(found[name], c) for c in _COLUMNS))
            for i, one in enumerate([self] if self._parts is None else self._parts.flat)
            for name in one._order
            for part in _PARTS
            if name in (found := getattr(one, part))
        ]
        headings = "data_set", "summary", "of", *_COLUMNS
        columns = dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))
        if self._parts is None:
            del columns["data_set"]
        return columns

    def _rows(self, *, with_ratio: bool = True) -> list[list[str]]:
        """The printed table, whose first row is its header."""
        parts = _PARTS[: 3 + with_ratio] if len(self.names) == 2 else _PARTS[:1]
        rows = [["", *self.names, *parts[2:]]]
        for name in self._order:
            intervals = (getattr(self, part).get(name) for part in parts)
            rows.append([name, *("" if found is None else cell(found) for found in intervals)])
        return rows

    @property
    def _title(self) -> str:
        return f"Summaries of {listed(self.names)}, with {100 * self.confidence:g}% intervals"

    def _view(self) -> View:
        lines = [*self._design_lines(), *self._cautions, *self._notes]
        sizes = listed(f"{size:,}" for size in np.ravel(self.sizes))
        footer = f"{sizes} observations; {self.n_resamples:,} resamples; seed {self.seed}"
        return View(self._title, lines, self._rows(), footer)

    def _shown(self) -> View:
        if self._parts is None:
            return self._view()
        first = next(iter(self.difference or self.x))
        view = Report._shown((self.difference or self.x)[first])
        lines = [
            f"{first}{', the difference' * bool(self.difference)}; print result[i] for the rest."
        ]
        return view._replace(title=f"{self._title}, {self._parts.size:,} data sets", lines=lines)
