"""Confidence bands, and the test that confirms an order. Both are read off the same resamples."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import Any, Literal, NamedTuple, TypeVar, Unpack

import jax
import numpy as np

from .. import _options, orders
from .._data import Inputs
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.bands import NO_NOISE, Band, Confirmation, ranges_of, where
from .._results.result import LEVEL_SHOWN
from .._statistics.cells import Cells, read_cells
from .._statistics.pvalues import NormalApproximation
from .._statistics.two_sample import bands, checks
from .._statistics.two_sample.confirmed_range import N_OUTER, walk
from .._statistics.two_sample.designs.description import observations
from .._statistics.two_sample.designs.survey import degrees_of_freedom, student_factors
from .._statistics.two_sample.measures import AtPoints
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Order
from ..orders._lookup import as_order
from .one_sample_bands import plan_one_sample
from .order_reports import OrderReport, variable_of, words_about
from .plan import Plan, planned_with, run_together, warn_if_tiny
from .reporting import Columns, DataSetOutcome, Reporter, deferred
from .two_samples import (
    COLLECT_MORE,
    Between,
    as_stored,
    procedures,
    read_for,
    refuses_by_chance,
    require_curves,
    spec_of,
)

R = TypeVar("R", Band, Confirmation)

AT_HORIZON = (math.inf,)  # As `at`, the end of the follow-up of censored samples.
X_LARGER, Y_LARGER = 0, 1  # The two directions in which an order can be confirmed.


class BandOutcome(NamedTuple):
    """The bands of some data sets. Axis 0 is the data set, and the last axis the point."""

    points: np.ndarray  # They may repeat.
    estimate: np.ndarray
    standard_error: np.ndarray
    half_width: np.ndarray
    t_ratios: np.ndarray  # Axis 1 is the direction.
    t_ratio_errors: np.ndarray  # The Monte Carlo errors of the t-ratios.
    # The points of the confirmed range's walk, which reach past the band's, and their t-ratios.
    walk_points: np.ndarray
    walk_t_ratios: np.ndarray
    n_resamples: np.ndarray
    n_failed: np.ndarray

    def select(self, i: int) -> "BandOutcome":
        return BandOutcome(*(array[i : i + 1] for array in self))

    @classmethod
    def concatenate(cls, parts: Sequence["BandOutcome"]) -> "BandOutcome":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def least(self, direction: int) -> np.ndarray:
        """The smallest t-ratio of each data set, or NaN where it has no curve."""
        least = self.t_ratios[:, direction].min(axis=1).clip(-NO_NOISE, NO_NOISE)
        return np.where(np.isnan(self.estimate).any(axis=1), np.nan, least)

    def pvalues(self, direction: int) -> np.ndarray:
        return np.array([NormalApproximation().pvalue(t) for t in self.least(direction)])

    def columns(self, direction: int) -> Columns:
        statistic, pvalue = self.least(direction), self.pvalues(direction)
        return {"statistic": statistic, "pvalue": pvalue, "n_failed": self.n_failed}


class BandSteps:
    """The three steps of one order's band, which `band`, `confirm` and `relate` put together."""

    def __init__(
        self,
        spec: TestSpec,
        data: Inputs,
        at: tuple[float, ...] | None,
        confidence: float,
        variable: str | None = None,
        *,
        walks: bool = False,
    ) -> None:
        """With `walks`, the curve is also resampled past the band, for the confirmed range."""
        spec, at = as_stored(spec, data), at and tuple(map(data.as_stored, at))
        with jax.enable_x64(True), jax.transfer_guard("allow"):  # A user's curve computes with JAX.
            for stack in data.stacks:
                checks.require_range(spec.difference, stack.samples, spec.between)
            is_censored = any(stack.samples.has("event") for stack in data.stacks)
            if at and is_censored and math.isinf(spec.between.high):
                spec = replace(spec, between=spec.between._replace(high=max(at)))
            self.spec = spec.at_points(data.stacks[0].samples, at)
        self.n_outer = N_OUTER * walks
        if walks:
            measure = AtPoints(self.spec.measure.n_points + 2 * N_OUTER, has_outer_points=True)
            self.spec = replace(self.spec, measure=measure)
        self.data, self.confidence, self.words = data, confidence, words_about(spec.order, variable)
        self.bootstrap_for = procedures(self.spec, data, "uncentred")
        self.described = OrderReport(self.spec, data, self.bootstrap_for)

    def validate(self, data: Inputs) -> None:
        test = self.bootstrap_for(self.data.stacks[0].samples)
        require_curves(data, test)
        if test.measure.at not in (None, AT_HORIZON):
            for _, samples in data.stacks:
                checks.require_points(test.difference, samples, test.measure.at or ())
        warn_if_tiny(data, test, COLLECT_MORE)
        if self.spec.order == orders.quantile and checks.has_few_values(data.stacks[0].samples):
            warn(
                "with so few distinct values, a band of quantiles may cover too rarely; use "
                + keyword("order", "first")
            )

    def tests(self, samples: DataSets) -> list[OrderTest]:
        """A band needs the curves of the design's bootstrap, and those of permutations."""
        return [self.bootstrap_for(samples), self.spec.procedure(samples, "permuted")]

    def outcome(self, samples: DataSets, drawn: Outcome, permuted: Outcome) -> BandOutcome:
        """Make the bands, from the outcomes of the two `tests`."""
        count = drawn.null.shape[1]
        if not bands.can_reach(self.confidence, count):
            warn(f"{count} resamples are too few for a confidence of {self.confidence:g}")
        points = np.broadcast_to(self.bootstrap_for(samples).points(samples), drawn.statistic.shape)
        factors = np.ones(len(points))
        if samples.has("clusters") or samples.has("replicate_scale"):
            factors = student_factors(np.arange(count), degrees_of_freedom(samples)[:, None])

        columns = np.arange(points.shape[1])
        inner = columns[self.n_outer : len(columns) - self.n_outer]

        def noise_at(i: int, chosen: np.ndarray) -> tuple[bands.CurveNoise, np.ndarray]:
            """The noise at the distinct points of these columns, and each column's place there."""
            _, first, repeats = np.unique(points[i, chosen], return_index=True, return_inverse=True)
            at = chosen[first]
            estimate, resampled = drawn.statistic[i, at], drawn.null[i][:, at]
            shuffled = permuted.null[i][:, at]
            return bands.noise_of(estimate, resampled, shuffled, drawn.tolerance[i, 0]), repeats

        def band(i: int) -> BandOutcome:
            noise, repeats = noise_at(i, inner)
            ratios = {sign: bands.t_ratios(noise, sign) for sign in (1, -1)}
            by_point = (
                noise.estimate,
                noise.standard_error,
                bands.half_widths(noise, self.confidence, factors[i]),
                list(ratios.values()),
                [bands.t_ratio_errors(noise, sign, t) for sign, t in ratios.items()],
            )
            on_walk = np.empty((2, len(columns)))
            on_walk[:, inner] = np.take(list(ratios.values()), repeats, axis=-1)
            if len(outer := np.setdiff1d(columns, inner)):
                far, places = noise_at(i, outer)
                on_walk[:, outer] = [bands.t_ratios(far, sign)[places] for sign in ratios]
                for end in inner[[0, -1]]:  # an outer point may repeat an end of the band
                    on_walk[:, points[i] == points[i, end]] = on_walk[:, [end]]
            n_failed = np.count_nonzero(~np.isfinite(drawn.null[i, :, 0]))
            arrays = points[i, inner], *(np.take(a, repeats, axis=-1) for a in by_point)
            found = *arrays, points[i], on_walk, count, n_failed
            return BandOutcome(*(np.array([array]) for array in found))

        return BandOutcome.concatenate([band(i) for i in range(len(points))])

    def run(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> BandOutcome:
        parts = run_together(self.tests(samples), samples, seeds, settings, advance)
        return BandOutcome.concatenate([self.outcome(part, *both) for part, both in parts])

    def band(self, one: DataSetOutcome[BandOutcome]) -> Band:
        samples, found, described = one.samples, one.outcome, self.described
        points, estimate, half_width = found.points[0], found.estimate[0], found.half_width[0]
        lower, upper = estimate - half_width, estimate + half_width
        rising, is_at_points = np.unique(points, return_index=True)[1], bool(self.spec.measure.at)
        kept = slice(None) if is_at_points else rising
        return Band(
            order=self.spec.order.name,
            points=points[kept],
            estimate=estimate[kept],
            standard_error=found.standard_error[0, kept],
            lower=lower[kept],
            upper=upper[kept],
            ranges=ranges_of(points[rising], lower[rising], upper[rising]),
            confidence=self.confidence,
            names=self.data.names,
            sizes=observations(samples),
            n_resamples=int(found.n_resamples[0]),
            n_failed=int(found.n_failed[0]),
            seed=one.settings.seed,
            curves=deferred(partial(described.curves, samples), described.is_lazy),
            **described.design(one),
            _words=self.words,
            _is_at_points=is_at_points,
            _notes=tuple(described.notes(samples)),
        )

    def confirmation(self, direction: int, one: DataSetOutcome[BandOutcome]) -> Confirmation:
        band, found, words = self.band(one), one.outcome, self.words
        between = float(band.points[0]), float(band.points[-1])
        ratios, statistic = found.t_ratios[0, direction], found.least(direction)[0]
        over = where(self.spec.order.words, [between]).replace("for ", "for all ", 1)
        ahead, formula = f"{band.names[direction]} {words.larger}", ("x > y", "x < y")[direction]
        weakest = ratios.argmin()
        # A walk from the middle spends half of the level on each side.
        level = LEVEL_SHOWN / (2 if self.spec.order._means_end is None else 1)
        return Confirmation(
            test=self.title,
            hypothesis=f"it is not true that {ahead} {over} ({formula})",
            statistic=statistic,
            pvalue=found.pvalues(direction)[0],
            pvalue_error=NormalDist().pdf(statistic) * found.t_ratio_errors[0, direction, weakest],
            statistic_location=found.points[0, weakest],
            method="smallest t-ratio",
            n_resamples=band.n_resamples,
            n_failed=band.n_failed,
            exact=False,
            seed=band.seed,
            names=band.names,
            sizes=band.sizes,
            options=self.described.options(),
            null_distribution=np.empty(0),
            curves=deferred(lambda: band.curves),
            between=between,
            band=band,
            **self.described.design(one),
            _evidence=f"{ahead} everywhere in that range",
            _pvalues=(found.pvalues(X_LARGER)[0], found.pvalues(Y_LARGER)[0]),
            _confirmed_range=self.confirmed_range(found, direction, level),
            _t_ratios=ratios[np.unique(found.points[0], return_index=True)[1]],
            _tolerance=0.0,
            _notes=band._notes,
            _approximation=NormalApproximation(),
        )

    def confirmed_range(
        self, found: BandOutcome, direction: int, level: float
    ) -> tuple[float, float] | None:
        """Walk along the points of one data set, testing each at this one-sided level."""
        points, ratios = found.walk_points[0], found.walk_t_ratios[0, direction]
        end, middle = self.spec.order._means_end, len(points) // 2
        start = middle if end is None else end % len(points)
        critical = NormalDist().inv_cdf(1 - level)
        walked = walk(points, ratios, start, critical)
        if found.least(direction)[0] < critical:
            return walked
        # The whole band is confirmed, even if a walk from past its end stopped at once.
        reached = [*found.points[0, [0, -1]], *(walk(points, ratios, middle, critical) or ())]
        return float(min(reached)), float(max(reached))

    @property
    def title(self) -> str:
        return f"Confirmation of the order {self.spec.order.name}"

    def reporter(
        self, result: Callable[[DataSetOutcome[BandOutcome]], R], direction: int = X_LARGER
    ) -> Reporter[BandOutcome, R]:
        is_lazy = self.described.is_lazy
        return Reporter(self.data, result, lambda _, found: found.columns(direction), is_lazy)

    def plan(self, report: Reporter[BandOutcome, R]) -> Plan[BandOutcome, R]:
        return Plan(
            data=self.data,
            validate=self.validate,
            run=self.run,
            report=report,
            title=self.title,
            procedure_for=self.bootstrap_for,
            n_runs=2,
            refuses_by_chance=refuses_by_chance(self.spec, self.data),
        )


@planned_with(target="both")
def band(
    x: object,
    y: object,
    order: Order | str = "first",
    *,
    confidence: float = 0.95,
    between: Between = None,
    at: float | Sequence[float] | None = None,
    paired: bool = False,
    cells: Cells = None,
    **options: Unpack[Options],
) -> Plan[Any, Band]:
    """Where do x and y differ, and by how much? Give the difference of their curves with a band.

    It is a sup-t band, which holds at all its points jointly. Each point is scaled by the larger of
    the bootstrap's standard error and the one that equal distributions would give.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample. With None, the band is that of x's own curve: for "first" its
            distribution function, or Kaplan-Meier curve if it is censored, and otherwise its
            "quantile" function or "lorenz" curve. The first two reach into the tails.
        order: An order from `jaxorder.orders`, or its name.
        confidence: The chance that the band holds the true difference at every point.
        between: (low, high) on the curve's own axis. An end that is None leaves out 5% of the
            pooled data, or of the shares. For censored samples, `high` is the horizon.
        at: Points at which the band is to hold, in place of a range. One point gives an ordinary
            confidence interval.
        paired: Whether x[i] and y[i] belong together.
        cells: Resample about this many cells in place of the rows, as in `order_test`.
        **options: The keywords that every test takes, and `target` as in `order_test`.

    Returns:
        The estimate, which is positive where x is the larger in this order, its band, and the
        ranges in which the band excludes 0.

    Raises:
        ValueError: As `order_test` does, or if a point lies outside a curve that has ends, such
            as one on shares, or past the follow-up of a censored sample.

    Example:
        >>> from jaxorder import band, datasets
        >>> wages = datasets.wages()
        >>> union = wages["union"] == "yes"
        >>> under_5 = band(wages["wage"][union], wages["wage"][~union], at=5, rng=0)
        >>> under_5.estimate.round(3).tolist(), under_5.ranges
        ([0.209], [(5.0, 5.0, 'x>y')])
    """
    spec = replace(spec_of(as_order(order), math.inf, between, paired), cells=read_cells(cells))
    confidence = _options.probability("confidence", confidence)
    if y is None:
        return plan_one_sample(spec, x, checks.read_at(at, between), confidence, options)
    data = read_for(spec, x, y, options)
    steps = BandSteps(spec, data, checks.read_at(at, between), confidence, variable_of(data, x, y))
    return steps.plan(steps.reporter(steps.band))


@planned_with(target="both")
def confirm(
    x: object,
    y: object,
    order: Order | str = "first",
    *,
    alternative: Literal["x<y", "x>y"] = "x<y",
    between: Between = None,
    paired: bool = False,
    cells: Cells = None,
    **options: Unpack[Options],
) -> Plan[BandOutcome, Confirmation]:
    """Does the order hold? A small p-value is evidence for it, over a range.

    H0 says that the order fails somewhere in the range. The statistic is the smallest t-ratio of
    the difference of the curves, and p is its normal tail (Kaur, Prakasa Rao and Singh 1994;
    Davidson and Duclos 2013). Curves meet at their ends, so no order can be confirmed out to there.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: An order from `jaxorder.orders`, or its name.
        alternative: What is to be confirmed: "x<y" or "x>y".
        between: The range, as in `band`.
        paired: Whether x[i] and y[i] belong together.
        cells: Resample about this many cells in place of the rows, as in `order_test`.
        **options: The keywords that every test takes, and `target` as in `order_test`.

    Returns:
        A `Result` that also has the range, as `between`, and the `band`. If the whole range is not
        confirmed, the printed result names the part that is, by testing in a fixed sequence.

    Raises:
        ValueError: As `order_test` does.

    Example:
        >>> from jaxorder import confirm
        >>> confirm(range(100), range(40, 140), rng=0).pvalue < 0.01
        True
    """
    is_x = _options.is_second("alternative", alternative, ("x<y", "x>y"))
    direction = X_LARGER if is_x else Y_LARGER
    spec = replace(spec_of(as_order(order), math.inf, between, paired), cells=read_cells(cells))
    data = read_for(spec, x, y, options)
    steps = BandSteps(spec, data, None, 0.95, variable_of(data, x, y), walks=True)
    plan = steps.plan(steps.reporter(partial(steps.confirmation, direction), direction))
    return replace(plan, pvalues=lambda _, found: found.pvalues(direction))
