"""Confidence bands, and the test that confirms an order. Both read the same resamples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Unpack

import jax
import numpy as np

from .. import _engine, _options
from .._calibrations import bands
from .._calibrations.measures import Norm
from .._engine import Advance, Outcome, Settings
from .._options import Options
from .._order_test import Method, OrderTest, Question, checks
from .._order_test.methods import permuting, uncentred
from .._order_test.ranges import read_at, read_between
from .._results.asymptotic import NormalApproximation
from .._results.bands import Band, Confirmation, ranges_of, where
from .._samples import Inputs
from .._samples.data_sets import DataSets
from .._sweep.procedure import Schedule
from ..orders import Order
from ..orders._lookup import as_order
from ..reference._two_samples import AtPoints
from .plan import Case, Plan, R, planned
from .two_samples import Between, OrderPlan, as_stored, read_for

_VALUES_AT_ONCE = 2**23
_SURE = 1e6  # stands for the t-ratio of a curve with no noise
AT_HORIZON = (math.inf,)


@dataclass(frozen=True)
class BandPlan(OrderPlan[R]):
    """Its outcome keeps no resamples, only the band and the smallest t-ratio in one direction."""

    small_sample_remedy = "Collect at least 5 for each sample"

    confidence: float
    sign: int = 1  # of the curve that is to be confirmed

    def build(self, samples: DataSets) -> OrderTest:
        return self.question.procedure(samples, uncentred)

    def require_statistic(self) -> None:
        super().require_statistic()
        at = getattr(self.question.measure, "at", None) or ()
        for _, samples in self.data.stacks if at != AT_HORIZON else ():
            checks.require_points(self.procedure.difference, samples, at)

    def n_resamples(self, samples: DataSets, settings: Settings) -> int:
        return super().n_resamples(samples, settings) + settings.n_resamples

    def outcome(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> Outcome:
        step = max(_VALUES_AT_ONCE // (settings.n_resamples * self.procedure.n_points), 1)
        found: list[dict[str, Any]] = []
        for some in (slice(i, i + step) for i in range(0, len(seeds), step)):
            part = samples.select(some)
            drawn, permuted = (
                self._run(method, name, part, seeds[some], settings, advance)
                for method, name in ((uncentred, "uncentred"), (permuting, "permuted"))
            )
            points = np.broadcast_to(self.procedure_for(part).points(part), drawn.statistic.shape)
            curves = points, drawn.statistic, drawn.null, permuted.null, drawn.tolerance
            found += map(self._findings, *curves)
        findings = jax.tree.map(lambda *each: np.array(each), *found)
        statistic = findings["least"][:, (1 - self.sign) // 2].copy()
        statistic[np.isnan(findings["estimate"]).any(axis=1)] = np.nan
        empty = np.empty((len(seeds), 0))
        return Outcome(statistic, empty, np.zeros(len(seeds)), findings, Schedule(0))

    def _run(self, method: Method, name: str, samples: DataSets, *how: Any) -> Outcome:
        procedure = self.question.procedure(samples, method)

        def reference(i: int) -> Any:
            one = samples.select(i)
            return self.reference_for(one, method=name, points=procedure.points(one)[0])

        return _engine.run(procedure, reference, samples, *how)

    def _findings(self, points: np.ndarray, *curves: np.ndarray) -> dict[str, Any]:
        estimate, drawn, permuted, tolerance = curves
        _, first, repeats = np.unique(points, return_index=True, return_inverse=True)
        noise = bands.noise_of(estimate[first], drawn[:, first], permuted[:, first], tolerance)
        ratios = np.array([bands.t_ratios(noise, sign) for sign in (1, -1)])
        return {
            "points": points,
            "estimate": noise.estimate[repeats],
            "standard_error": noise.standard_error[repeats],
            "half_width": bands.half_widths(noise, self.confidence)[repeats],
            "t_ratios": ratios[(1 - self.sign) // 2, repeats],
            "least": ratios.min(axis=1).clip(-_SURE, _SURE),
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
        found, is_at_points = case.findings, bool(getattr(self.question.measure, "at", None))
        rising = np.unique(found["points"], return_index=True)[1]
        kept = slice(None) if is_at_points else rising
        points, estimate = found["points"], found["estimate"]
        lower, upper = estimate - found["half_width"], estimate + found["half_width"]
        return Band(
            order=self.question.order.name,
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
        return f"Confirmation of the order {self.question.order.name}"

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
            pvalue_error=0.0,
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


def band_plan(
    kind: type[BandPlan], question: Question, data: Inputs, at: Any, *how: Any
) -> BandPlan:
    samples = data.stacks[0].samples
    question, at = as_stored(question, data), at and tuple(map(data.as_stored, at))
    if at and any(stack.samples.has("event") for stack in data.stacks):
        high = question.between.high if math.isfinite(question.between.high) else max(at)
        question = replace(question, between=question.between._replace(high=high))
    with jax.enable_x64(True), jax.transfer_guard("allow"):  # for a user's curve
        checks.require_range(question.difference, samples, question.between)
        question = question.at_points(samples, at)
    procedure = question.procedure(samples, uncentred)
    return kind(data, procedure, AtPoints, question.order.words, question, *how)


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
        ValueError: As `order_test` does, or if a point lies outside the data.

    Example:
        >>> from jaxorder import band, datasets
        >>> wages = datasets.wages()
        >>> union = wages["union"] == "yes"
        >>> under_5 = band(wages["wage"][union], wages["wage"][~union], at=5, rng=0)
        >>> under_5.estimate.round(3).tolist(), under_5.ranges
        ([0.197], [(5.0, 5.0, 'x>y')])
    """
    question = Question(as_order(order), Norm(), paired=paired, between=read_between(between))
    data = read_for(question, x, y, options, swap=False)
    confidence = _options.probability("confidence", confidence)
    return band_plan(BandPlan, question, data, read_at(at, between), confidence)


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
    question = Question(as_order(order), Norm(), paired=paired, between=read_between(between))
    data = read_for(question, x, y, options, swap=False)
    return band_plan(ConfirmPlan, question, data, None, 0.95, sign)
