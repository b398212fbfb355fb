"""How a band and a confirmation are read off the same resamples.

Confidence bands, and the test that confirms an order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Literal, Unpack

import jax
import numpy as np

from .. import _options
from .._data import Inputs
from .._data.sample import DataSets
from .._messages import warn
from .._options import Options
from .._resampling.engine import Outcome
from .._resampling.procedure import Schedule
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.bands import NO_NOISE, Band, Confirmation, ranges_of, where
from .._statistics.pvalues import NormalApproximation
from .._statistics.two_sample import bands, checks
from .._statistics.two_sample.checks import read_at, read_between
from .._statistics.two_sample.designs.survey import degrees_of_freedom, student_factors
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import OrderTest
from ..orders import Order
from ..orders._lookup import as_order
from ..reference._two_samples import AtPoints
from .plan import Case, Plan, R, planned
from .together import Member, outcomes_together
from .two_samples import Between, OrderPlan, as_stored, read_for

AT_HORIZON = (math.inf,)


@dataclass(frozen=True)
class BandPlan(OrderPlan[R]):
    """Its outcome keeps no resamples, only the band and the smallest t-ratio in one direction."""

    small_sample_remedy = "Collect at least 5 for each sample"

    confidence: float
    sign: int = 1  # of the curve that is to be confirmed

    def build(self, samples: DataSets) -> OrderTest:
        return self.spec.procedure(samples, "uncentred")

    def require_statistic(self) -> None:
        super().require_statistic()
        at = getattr(self.spec.measure, "at", None) or ()
        for _, samples in self.data.stacks if at != AT_HORIZON else ():
            checks.require_points(self.procedure.difference, samples, at)

    def n_resamples(self, samples: DataSets, settings: Settings) -> int:
        return super().n_resamples(samples, settings) + settings.n_resamples

    def outcome(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> Outcome:
        return outcomes_together([self], samples, seeds, settings, advance)[0]

    def members(self, samples: DataSets) -> list[Member]:
        def member(name: str) -> Member:
            procedure = self.spec.procedure(samples, name)
            return Member(
                procedure,
                lambda one: self.reference_for(one, method=name, points=procedure.points(one)[0]),
            )

        return [member("uncentred"), member("permuted")]

    def combined(self, samples: DataSets, outcomes: list[Outcome]) -> Outcome:
        drawn, permuted = outcomes
        points = np.broadcast_to(self.procedure_for(samples).points(samples), drawn.statistic.shape)
        curves = points, drawn.statistic, drawn.null, permuted.null, drawn.tolerance[:, 0]
        found = list(map(self._findings, *curves, _factors(samples, drawn.null.shape[1])))
        findings = jax.tree.map(lambda *each: np.array(each), *found)
        if not bands.can_reach(self.confidence, count := found[0]["n_drawn"]):
            warn(f"{count} resamples are too few for a confidence of {self.confidence:g}")
        statistic = findings["least"][:, (1 - self.sign) // 2].copy()
        statistic[np.isnan(findings["estimate"]).any(axis=1)] = np.nan
        empty = np.empty((len(found), 0))
        return Outcome(statistic, empty, np.zeros(len(found)), findings, Schedule(0))

    def _findings(self, points: np.ndarray, *curves: np.ndarray) -> dict[str, Any]:
        estimate, drawn, permuted, tolerance, factors = curves
        _, first, repeats = np.unique(points, return_index=True, return_inverse=True)
        noise = bands.noise_of(estimate[first], drawn[:, first], permuted[:, first], tolerance)
        ratios = np.array([bands.t_ratios(noise, sign) for sign in (1, -1)])
        asked = ratios[(1 - self.sign) // 2]
        return {
            "points": points,
            "estimate": noise.estimate[repeats],
            "standard_error": noise.standard_error[repeats],
            "half_width": bands.half_widths(noise, self.confidence, factors)[repeats],
            "t_ratios": asked[repeats],
            "t_ratio_error": bands.t_ratio_errors(noise, self.sign, asked)[asked.argmin()],
            "least": ratios.min(axis=1).clip(-NO_NOISE, NO_NOISE),
            "weakest": points[first][ratios.argmin(axis=1)],
            "n_drawn": len(drawn),
            "n_failed": np.count_nonzero(~np.isfinite(drawn[:, 0])),
        }

    def pvalues(self, samples: DataSets, outcome: Outcome) -> np.ndarray:
        return np.array([NormalApproximation().pvalue(t) for t in outcome.statistic])

    def columns(self, samples: DataSets, outcome: Outcome) -> dict[str, np.ndarray]:
        return super().columns(samples, outcome) | {"n_failed": outcome.findings["n_failed"]}

    def result(self, case: Case) -> R:
        return self.band(case)  # type: ignore[return-value]

    def band(self, case: Case) -> Band:
        found, is_at_points = case.findings, bool(getattr(self.spec.measure, "at", None))
        rising = np.unique(found["points"], return_index=True)[1]
        kept = slice(None) if is_at_points else rising
        points, estimate = found["points"], found["estimate"]
        lower, upper = estimate - found["half_width"], estimate + found["half_width"]
        return Band(
            order=self.spec.order.name,
            points=points[kept],
            estimate=estimate[kept],
            standard_error=found["standard_error"][kept],
            lower=lower[kept],
            upper=upper[kept],
            ranges=ranges_of(points[rising], lower[rising], upper[rising]),
            confidence=self.confidence,
            names=self.data.names,
            n_resamples=found["n_drawn"],
            n_failed=found["n_failed"],
            seed=case.settings.seed,
            curves=self.later(lambda: self.curves(case, self.curve_values(case))),
            **self.sampling(case.samples),
            _words=self.words,
            _is_at_points=is_at_points,
            _notes=tuple(self.data_notes(case.samples)),
        )


class ConfirmPlan(BandPlan[Confirmation]):
    @property
    def title(self) -> str:
        return f"Confirmation of the order {self.spec.order.name}"

    def result(self, case: Case) -> Confirmation:
        band, names = self.band(case), self.data.names[:: -self.sign]
        between = float(band.points[0]), float(band.points[-1])
        rising = np.unique(case.findings["points"], return_index=True)[1]
        over = where(self.words, [between]).replace("for ", "for all ", 1)
        ahead, formula = f"{names[1]} {self.words.larger}", "x < y" if self.sign < 0 else "x > y"
        options = self.options(case)
        del options["method"], options["norm"]
        return Confirmation(
            test=self.title,
            hypothesis=f"it is not true that {ahead} {over} ({formula})",
            statistic=case.outcome.statistic[0],
            pvalue=self.pvalues(case.samples, case.outcome)[0],
            pvalue_error=NormalDist().pdf(case.outcome.statistic[0])
            * case.findings["t_ratio_error"],
            statistic_location=case.findings["weakest"][(1 - self.sign) // 2],
            method="smallest t-ratio",
            n_resamples=band.n_resamples,
            n_failed=band.n_failed,
            exact=False,
            seed=band.seed,
            names=band.names,
            options=options,
            null_distribution=np.empty(0),
            curves=self.later(lambda: band.curves),
            between=between,
            band=band,
            **self.sampling(case.samples),
            _evidence=f"{ahead} everywhere in that range",
            _pvalues=tuple(map(NormalApproximation().pvalue, case.findings["least"])),
            _t_ratios=case.findings["t_ratios"][rising],
            _tolerance=0.0,
            _notes=band._notes,
            _approximation=NormalApproximation(),
        )


def _factors(samples: DataSets, n_resamples: int) -> np.ndarray:
    """For each data set, those that allow for few clusters."""
    if not samples.has("clusters"):
        return np.ones(len(samples.values[0]))
    return student_factors(np.arange(n_resamples), degrees_of_freedom(samples)[:, None])


def band_plan(kind: type[BandPlan], spec: TestSpec, data: Inputs, at: Any, *how: Any) -> BandPlan:
    samples = data.stacks[0].samples
    spec, at = as_stored(spec, data), at and tuple(map(data.as_stored, at))
    with jax.enable_x64(True), jax.transfer_guard("allow"):  # for a user's curve
        for stack in data.stacks:
            checks.require_range(spec.difference, stack.samples, spec.between)
        if at and any(stack.samples.has("event") for stack in data.stacks):
            high = spec.between.high if math.isfinite(spec.between.high) else max(at)
            spec = replace(spec, between=spec.between._replace(high=high))
        spec = spec.at_points(samples, at)
    procedure = spec.procedure(samples, "uncentred")
    return kind(data, procedure, AtPoints, spec.order.words, spec, *how)


@planned
def band(
    x: Any,
    y: Any,
    order: Order | str = "first",
    *,
    confidence: float = 0.95,
    between: Between = None,
    at: float | Sequence[float] | None = None,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Band]:
    """Where do x and y differ, and by how much? Give the difference of their curves with a band.

    It is a sup-t band, which holds at all its points jointly. Each point is scaled by the larger of
    the bootstrap's standard error and the one that equal distributions would give.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: An order from `jaxorder.orders`, or its name.
        confidence: The chance that the band holds the true difference at every point.
        between: (low, high) on the curve's own axis. An end that is None leaves out 5% of the
            pooled data, or of the shares. For censored samples, `high` is the horizon.
        at: Points at which the band is to hold, in place of a range. One point gives an ordinary
            confidence interval.
        paired: Whether x[i] and y[i] belong together.
        **options: The keywords that every test takes.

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
    spec = TestSpec(as_order(order), Norm(), paired=paired, between=read_between(between))
    data = read_for(spec, x, y, options, swap=False)
    confidence = _options.probability("confidence", confidence)
    return band_plan(BandPlan, spec, data, read_at(at, between), confidence)


@planned
def confirm(
    x: Any,
    y: Any,
    order: Order | str = "first",
    *,
    alternative: Literal["x<y", "x>y"] = "x<y",
    between: Between = None,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[Confirmation]:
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
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the range, as `between`, and the `band`.

    Raises:
        ValueError: As `order_test` does.

    Example:
        >>> from jaxorder import confirm
        >>> confirm(range(100), range(40, 140), rng=0).pvalue < 0.01
        True
    """
    sign = 1 if _options.is_second("alternative", alternative, ("x<y", "x>y")) else -1
    spec = TestSpec(as_order(order), Norm(), paired=paired, between=read_between(between))
    data = read_for(spec, x, y, options, swap=False)
    return band_plan(ConfirmPlan, spec, data, None, 0.95, sign)
