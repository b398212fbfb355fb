"""The results of hypothesis tests, and the curves that a test compares."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _options
from .._resampling.procedure import Schedule, pvalue
from .._statistics.pvalues import Approximation
from .fit import Fit
from .report import Batched, Record, Sampled, View, listed

if TYPE_CHECKING:
    from .plots.figure import Layout

LEVEL_SHOWN = 0.05


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curves(Record):
    """The curves that a test compares.

    Attributes:
        points: Where they are evaluated.
        values: One curve for each sample or model, by name.
        violation: The difference that the null keeps at or below 0. None for a rank test.
        x_label, y_label: What the points and the values are.
        steps: "post" or "pre" if the curves are steps that keep their value after or before a
            point, otherwise None.
        at_risk: For two censored samples, the numbers at risk at the points, by name.

    Example:
        >>> from jaxorder import icx_test
        >>> result = icx_test([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], rng=0)
        >>> list(result.curves.values), result.curves.violation.max().item()
        (['x', 'y'], 5.0)
    """

    points: np.ndarray
    values: Mapping[str, np.ndarray]
    violation: np.ndarray | None
    x_label: str
    y_label: str
    steps: str | None = None
    at_risk: Mapping[str, np.ndarray] | None = None
    _diagonal: str | None = None  # the legend entry of the line y = x, if it is drawn
    _kaplan_meier: "Curves | None" = None  # the survival of two censored samples

    def _with_data(
        self, points: np.ndarray, values: Mapping[str, np.ndarray], violation: np.ndarray | None
    ) -> Self:
        return replace(self, points=points, values=values, violation=violation)

    def __repr__(self) -> str:
        return f"<{self.y_label} of {listed(list(self.values))} at {len(self.points):,} points>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Sampled):
    """The outcome of a test. For several data sets see `result[i]`.

    Attributes:
        test: The name of the test.
        hypothesis: H0, in words.
        statistic: Large values speak against H0.
        pvalue: (1 + the resamples at least as large) / (1 + the resamples), or the exact share.
        pvalue_error: The Monte Carlo standard error of `pvalue`; 0 if nothing was random.
        statistic_location: Where the violation is largest. None for a rank test.
        null_distribution: The statistic of each resample; empty for an asymptotic method.
        n_failed: Resamples with no statistic, such as those without a failure or a fit. They stand
            as infinity in `null_distribution`, so they can only raise `pvalue`.
        exact: Whether the resamples are all the possible arrangements.
        curves: The compared curves.
        seed: Pass it as `rng` to get this result again. Data sets with one seed share their
            resamples, so for an error rate give `rng` an array with a seed for each.
        options: The statistic's own keywords.
        method: How the null distribution was found.
        n_resamples: How many resamples or arrangements it has.
        names: Those of the samples.
        sizes: Their numbers of observations.

    Example:
        >>> from jaxorder import icx_test
        >>> result = icx_test([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], rng=0)
        >>> result.pvalue < 0.05, result.sizes, result.method
        (True, (5, 5), 'switched')
    """

    _bulky: ClassVar[tuple[str, ...]] = ("null_distribution", "curves")
    _shared = ("test", "hypothesis", "method", "names", "seed", "options")
    _headline = ("statistic", "pvalue")

    test: str
    hypothesis: str
    statistic: Batched[float]
    pvalue: Batched[float]
    pvalue_error: Batched[float]
    statistic_location: Batched[float] | None
    method: str
    n_resamples: Batched[int]
    n_failed: Batched[int]
    exact: Batched[bool]
    seed: Batched[int]
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    options: Mapping[str, Any]
    null_distribution: np.ndarray
    curves: Curves
    _evidence: str  # what a rejection shows, in words
    _tolerance: float  # statistics closer than this count as tied
    _notes: tuple[str, ...] = ()
    _approximation: Approximation | None = None

    def critical_value(self, alpha: float = 0.05) -> Batched[float]:
        """The value that `statistic` exceeds exactly when `pvalue <= alpha`.

        Args:
            alpha: The level of the test.

        Returns:
            That value, which is infinite if there are too few resamples to reach the level.

        Raises:
            ValueError: If `alpha` is not between 0 and 1.

        Example:
            >>> from jaxorder import icx_test
            >>> result = icx_test([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], rng=0)
            >>> result.statistic > result.critical_value(0.05)
            True
        """
        alpha = _options.probability("alpha", alpha)
        if self._parts is not None:
            values = [part.critical_value(alpha) for part in self._parts.flat]
            return np.array(values).reshape(self._parts.shape)
        if self._approximation is not None:
            return float(self._approximation.critical_value(alpha))
        count = int(self.n_resamples)
        possible = pvalue(np.arange(count + 1), Schedule(count, bool(self.exact)))
        rank = int(np.count_nonzero(possible <= alpha))
        if rank == 0:
            return math.inf
        value = float(np.partition(self.null_distribution, -rank)[-rank] + self._tolerance)
        # The data are one of the arrangements, so can be no more extreme than all of them.
        return math.inf if self.exact and self.null_distribution.max() <= value else value

    def _verdict(self, alpha: float) -> str:
        level = f"at the {alpha:.0%} level (p = {self.pvalue:.3g})"
        if self.pvalue <= alpha:
            return f"Rejected {level}: {self._evidence}."
        if self.n_resamples and math.isinf(self.critical_value(alpha)):
            few = "distinct arrangements of these data" if self.exact else "usable resamples"
            return f"Not rejected {level}: there are too few {few} to reach that level."
        return f"Not rejected {level}: the data are compatible with H0."

    def _view(self) -> View:
        verdict = self._verdict(LEVEL_SHOWN)
        details = [self._statistic_text(), f"n = {listed(self.sizes)}"]
        if self.exact:
            details.append(f"exact over {self.n_resamples:,} arrangements")
        elif self.n_resamples:
            failed = f", {self.n_failed:,} failed" if self.n_failed else ""
            details += [
                f"{self.n_resamples:,} resamples ({self.method}{failed})",
                f"seed {self.seed}",
            ]
        else:
            details.append(self.method)
        lines = [f"H0: {self.hypothesis}.", verdict, *self._findings()]
        lines += [*self._design_lines(), *self._cautions, *self._notes]
        return View(self.test, lines, footer="; ".join(details))

    def _statistic_text(self) -> str:
        return f"statistic {self.statistic + 0.0:.7g}"  # adding 0 drops the sign of -0

    def _findings(self) -> list[str]:
        """Return the lines that a subclass prints under the verdict."""
        return []

    def _layout(self) -> "Layout":
        from .plots import curves

        return curves.three_panels(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TailResult(Result):
    """The result of `tail_test`.

    Attributes:
        dimension: The number of components that the data chose.
        components: Z_1, Z_2, ... of equation (9) of Albers, Kallenberg and Martini (2001).

    Example:
        >>> from jaxorder import tail_test
        >>> result = tail_test(range(20), range(10, 30), rng=0)
        >>> result.dimension
        1
    """

    dimension: Batched[int]
    components: np.ndarray

    def shift(self, p: ArrayLike) -> np.ndarray:
        """Equation (5): how far the larger sample is shifted at quantile level p of the other.

        The unit is that of the paper's logistic model, whose standard deviation is pi / 3.

        Args:
            p: Shares from 0 to 1.

        Returns:
            The shift at each p.

        Raises:
            ValueError: If one lies outside them.

        Example:
            >>> from jaxorder import tail_test
            >>> result = tail_test(range(20), range(10, 30), rng=0)
            >>> bool(result.shift(0.9) > 0)
            True
        """
        if self._parts is not None:
            shifts = [part.shift(p) for part in self._parts.flat]
            return np.reshape(shifts, self._parts.shape + np.shape(p))
        if not np.all((np.asarray(p) >= 0) & (np.asarray(p) <= 1)):
            raise ValueError("p must lie between 0 and 1")
        m, n = self.sizes
        r = np.arange(1, int(self.dimension) + 1)
        theta = self.components[: self.dimension] * math.sqrt((m + n) / (m * n))
        series = np.append(0, theta * np.sqrt((2 * r + 1) / 3) / (r * (r + 1)))
        return np.asarray(np.polynomial.Legendre(series, domain=[0, 1]).deriv()(np.asarray(p)))

    def _findings(self) -> list[str]:
        return [f"Chosen dimension: {self.dimension}."]

    def _layout(self) -> "Layout":
        from .plots import curves

        return curves.with_shift(self, self.shift, int(self.dimension))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UmbrellaResult(Result):
    """The result of `umbrella_test`.

    Attributes:
        peak: The group at the peak, as a position or a key.
        restricted: The distribution functions under the order, at the points of `curves`.

    Example:
        >>> from jaxorder import datasets, umbrella_test, samples
        >>> result = umbrella_test(samples(datasets.intelligence(), "score", by="age"), rng=0)
        >>> result.peak
        '35-54'
    """

    _bulky = (*Result._bulky, "restricted")

    peak: Hashable
    restricted: Curves

    def _layout(self) -> "Layout":
        from .plots import curves

        return curves.with_restricted(self, self.restricted, self.peak)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CountResult(Result):
    """The result of `mack_wolfe_test` or `jonckheere_test`.

    Attributes:
        peak: The group at the peak, as a position or a key.
        count: The number of pairs in the expected order, which `statistic` standardises.

    Example:
        >>> from jaxorder import datasets, mack_wolfe_test, samples
        >>> result = mack_wolfe_test(samples(datasets.intelligence(), "score", by="age"), rng=0)
        >>> result.peak, result.count
        ('35-54', 45.0)
    """

    peak: Hashable
    count: Batched[float]

    def _layout(self) -> "Layout":
        from .plots import curves

        return curves.two_panels(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximalityResult(Result):
    """The result of `maximality_test`.

    Attributes:
        pair: The groups (dominant, dominated) whose order is hardest to rule out.

    Example:
        >>> from jaxorder import maximality_test
        >>> maximality_test({"low": range(6), "high": range(6, 12)}, rng=0).pair
        ('high', 'low')
    """

    pair: tuple[Hashable, Hashable]

    def _layout(self) -> "Layout":
        from .plots import curves

        return curves.three_panels(self, is_closest_pair=True)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LifetimeResult(Result):
    """A `Result` that says how much of the distribution the data did not show.

    Attributes:
        unseen: The Kaplan-Meier survival at the last time. It is 0 unless that time is censored.
            This share is given the tail of the null model, so the test says nothing about it.

    Example:
        >>> from jaxorder import nbue_test
        >>> hours = [1, 2, 2.5, 3, 4, 4.5, 6, 7, 8, 9, 9.5, 9.8] + [10] * 4
        >>> round(nbue_test(hours, event=[t < 10 for t in hours], rng=0).unseen, 4)
        0.25
    """

    unseen: Batched[float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShortfallResult(LifetimeResult):
    """The result of `shortfall_test`.

    Attributes:
        fit: The model, as `jaxorder.fit` gives it.

    Example:
        >>> from jaxorder import shortfall_test
        >>> shortfall_test([1, 2, 3, 5, 7, 8, 9, 11, 15, 19], rng=0).fit.params
        {'scale': 8.0}
    """

    fit: Fit

    def _findings(self) -> list[str]:
        params = ", ".join(f"{name} {value:.6g}" for name, value in self.fit.params.items())
        return [f"Fitted {self.fit.family}: {params}{'' if self.fit.converged else ' (a limit)'}."]
