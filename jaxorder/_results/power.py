"""The results of power studies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .report import Report, View, listed, number

if TYPE_CHECKING:
    from .plots.figure import Layout


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Power(Report):
    """How often a test rejects.

    Attributes:
        power: The share of the replications with a p-value of at most `alpha`.
        standard_error: Its Monte Carlo standard error.
        pvalues: One for each replication. That of one which stopped early is above `alpha`, and
            rests on the resamples that it drew.
        n_failed: Replications with no statistic, such as those without a failure. Their p-value
            is NaN, and they count as not rejected.
        test: Its name.
        alpha: Its level.
        sizes: Those of the samples.
        n_replications: How many data sets were drawn.
        n_resamples: The resamples of each.
        seed: Pass it as `rng` to get this study again.

    Example:
        >>> from scipy import stats
        >>> from jaxorder import power, tail_test
        >>> power(tail_test, [stats.norm(), stats.norm(9)], 30, n_replications=10, rng=0).power
        1.0
    """

    _bulky = ("pvalues",)

    test: str
    power: float
    standard_error: float
    alpha: float
    sizes: tuple[int, ...]
    n_replications: int
    n_resamples: int
    n_failed: int
    seed: int
    pvalues: np.ndarray
    _notes: tuple[str, ...] = ()

    def _view(self) -> View:
        line = (
            f"With n = {listed(self.sizes)}, it rejects {self.power:.1%} of the time at the "
            f"{100 * self.alpha:g}% level (standard error {self.standard_error:.1%})."
        )
        failed = f", {self.n_failed:,} failed" if self.n_failed else ""
        footer = f"{self.n_replications:,} replications{failed}; seed {self.seed}"
        return View(f"Power: {self.test}", [line, *self._notes], footer=footer)

    def _layout(self) -> "Layout":
        from .plots import studies

        return studies.power(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PowerCurve(Report):
    """Power over a range of sizes or effects.

    Attributes:
        test: The name of the test.
        over: What the points are.
        points: Total sample sizes, or effects.
        power: The power at each.
        standard_error: Its Monte Carlo standard error.
        alpha: The level of the test.
        seed: Pass it as `rng` to get this curve again.
        studies: The `Power` at each point.

    Example:
        >>> from scipy import stats
        >>> from jaxorder import power_curve, tail_test
        >>> apart = [stats.norm(), stats.norm(9)]
        >>> power_curve(tail_test, apart, [20, 30], n_replications=10, rng=0).points.tolist()
        [40, 60]
    """

    _bulky = ("studies",)

    test: str
    over: str
    points: np.ndarray
    power: np.ndarray
    standard_error: np.ndarray
    alpha: float
    seed: int
    studies: tuple[Power, ...]

    def _view(self) -> View:
        table = [[self.over, "sizes", "power", "standard error"]]
        table += [
            [number(point), listed(s.sizes), f"{s.power:.3f}", f"{s.standard_error:.3f}"]
            for point, s in zip(self.points.tolist(), self.studies, strict=True)
        ]
        footer = f"level {100 * self.alpha:g}%; seed {self.seed}"
        notes = list(dict.fromkeys(note for study in self.studies for note in study._notes))
        return View(f"Power curve: {self.test}", notes, table, footer)

    def _layout(self) -> "Layout":
        from .plots import studies

        return studies.power_curve(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleSize(Report):
    """The smallest sizes tried at which a test holds its level and reaches a power.

    Attributes:
        sizes: Those of the samples.
        power: The power there.
        standard_error: Its Monte Carlo standard error.
        target: The power that was asked for.
        curve: The power at all the sizes that were tried.

    Example:
        >>> from scipy import stats
        >>> from jaxorder import sample_size, tail_test
        >>> plan = sample_size(tail_test, [stats.norm(), stats.norm(1)], rng=0)
        >>> plan.power >= plan.target
        True
    """

    sizes: tuple[int, ...]
    power: float
    standard_error: float
    target: float
    curve: PowerCurve
    _notes: tuple[str, ...] = ()

    def _view(self) -> View:
        line = (
            f"n = {listed(self.sizes)} gives a power of {self.power:.1%} (standard error "
            f"{self.standard_error:.1%}) at the {100 * self.curve.alpha:g}% level."
        )
        title = f"Sample size for {100 * self.target:g}% power: {self.curve.test}"
        return View(title, [line, *self._notes], footer=f"seed {self.curve.seed}")

    def _layout(self) -> "Layout":
        from .plots import studies

        return studies.sample_size(self.curve, self.sizes, self.power, self.target)
