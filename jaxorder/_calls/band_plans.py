"""How a band and a confirmation are read off the same resamples."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import jax
import numpy as np

from .._calibrations import bands
from .._designs.survey import degrees_of_freedom, student_factors
from .._engine import Advance, Outcome, Settings
from .._order_test import Method, OrderTest, Question, checks
from .._order_test.methods import permuting, uncentred
from .._results.asymptotic import NormalApproximation
from .._results.bands import NO_NOISE, Band, Confirmation, ranges_of, where
from .._samples import Inputs
from .._samples.data_sets import DataSets
from .._sweep.procedure import Schedule
from .._warnings import warn
from ..reference._two_samples import AtPoints
from .plan import Case, R
from .together import Member, outcomes_together
from .two_samples import OrderPlan, as_stored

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
        return outcomes_together([self], samples, seeds, settings, advance)[0]

    def members(self, samples: DataSets) -> list[Member]:
        def member(method: Method, name: str) -> Member:
            procedure = self.question.procedure(samples, method)
            return Member(
                procedure,
                lambda one: self.reference_for(one, method=name, points=procedure.points(one)[0]),
            )

        return [member(uncentred, "uncentred"), member(permuting, "permuted")]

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


def band_plan(
    kind: type[BandPlan], question: Question, data: Inputs, at: Any, *how: Any
) -> BandPlan:
    samples = data.stacks[0].samples
    question, at = as_stored(question, data), at and tuple(map(data.as_stored, at))
    with jax.enable_x64(True), jax.transfer_guard("allow"):  # for a user's curve
        for stack in data.stacks:
            checks.require_range(question.difference, stack.samples, question.between)
        if at and any(stack.samples.has("event") for stack in data.stacks):
            high = question.between.high if math.isfinite(question.between.high) else max(at)
            question = replace(question, between=question.between._replace(high=high))
        question = question.at_points(samples, at)
    procedure = question.procedure(samples, uncentred)
    return kind(data, procedure, AtPoints, question.order.words, question, *how)
