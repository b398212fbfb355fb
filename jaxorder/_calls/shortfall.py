import math
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np

from .. import _options
from .._lifetimes.kaplan_meier import CensoredNbue
from .._models.shortfall import Shortfall
from .._options import Options
from .._results.result import ShortfallResult
from .._samples.data_sets import DataSets
from ..families import Family, exponential
from ..families._builtin import resolve
from ..reference import _censored, _models
from ..reference._base import CurveValues, Reference
from .ageing import NbuePlan, require_failure
from .fit import as_fit, model_of, read_for
from .plan import Case, Plan, Words, planned, warn


@dataclass(frozen=True)
class _Refitted(Plan[ShortfallResult]):
    procedure: Shortfall

    def reference_for(self, samples: DataSets) -> Reference:
        times, options = samples.values[0][0] + samples.origin, vars(self.procedure).copy()
        model = model_of(options.pop("family"), times)
        event = None if samples.event is None else samples.event[0]
        return self.reference(times, event, model=model, truncation=samples.truncation, **options)

    def require_statistic(self) -> None:
        super().require_statistic()
        require_failure(self.data)

    def why_undefined(self, case: Case) -> str:
        fit = as_fit(self.procedure.family, case.findings["fit"], case.samples, "x")
        if fit.converged:
            return f"the fitted {fit.family} model, {fit.params}, has no finite mean to compare"
        return f"the {fit.family} fit to x did not converge to a model with a finite mean"

    def curve_values(self, case: Case) -> CurveValues:
        n_points = self.procedure.n_cells(*case.samples.sizes) + 1
        curves = case.findings["curves"][:, :n_points][:, ::-1].astype(float)
        sign = -1 if self.procedure.reverse else 1
        return CurveValues(np.linspace(0, 1, n_points), curves, sign * (curves[0] - curves[1]))

    def result(self, case: Case) -> ShortfallResult:
        fit = as_fit(self.procedure.family, case.findings["fit"], case.samples, self.data.names[0])
        if not fit.converged:
            warn(
                f"the {fit.family} fit did not converge: its likelihood rises towards a limit of "
                "the family, and the test is against that limit"
            )
        return ShortfallResult(**self.fields(case), fit=fit)


@dataclass(frozen=True)
class _AgainstExponential(NbuePlan[ShortfallResult]):
    """The scaled shortfall of every exponential is u, so no resample needs a fit."""

    def curve_values(self, case: Case) -> CurveValues:
        p, curves, violation = super().curve_values(case)
        return CurveValues(1 - p[::-1], 1 - curves[:, ::-1], np.asarray(violation)[::-1])

    def result(self, case: Case) -> ShortfallResult:
        times, event = case.samples.values[0] + case.samples.origin, case.samples.event
        failures = times.size if event is None else int(event.sum())
        scale = times.sum() / failures
        total = -failures * (math.log(scale) + 1)
        errors = {"scale": scale / math.sqrt(failures)}
        estimate = _models.Estimate({"scale": scale}, total, True, errors, 2 - 2 * total)
        fit = as_fit(exponential, estimate, case.samples, self.data.names[0])
        return ShortfallResult(**self.fields(case), fit=fit)


@planned
def shortfall_test(
    x: Any,
    family: str | Family = "exponential",
    *,
    null: Literal["x<=model", "x>=model"] = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: Any = None,
    truncation: float | None = None,
    grid: int | None = None,
    **options: Unpack[Options],
) -> Plan[ShortfallResult]:
    """Is the right tail of x no heavier than a fitted model's? Test the shortfall order.

    H0 says that the expected shortfall ES(u) = E(X - quantile(1 - u))+ of the data is nowhere
    above the model's. The statistic is sqrt(n) times the norm of the violation's positive part.
    The bootstrap is recentred, and refits the model in every resample. Against the exponential,
    scaled and not truncated, this is `nbue_test`. Reference: Denuit, Goderniaux and Scaillet.

    Args:
        x: Lifetimes or losses, or a right-censored `scipy.stats.CensoredData`.
        family: As in `fit`. The fitted model must have a mean.
        null: "x<=model" or "x>=model".
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        scaled: Divide each curve by its mean.
        event: True where the failure was seen, false where the time is censored.
        truncation: A threshold below which nothing could be seen; the curves are conditional.
        grid: The number of equal steps of u. By default the first multiple of n from 128 on, and
            at most 1000.

    >>> from jaxorder import datasets, shortfall_test
    >>> hours = datasets.air_conditioning()["hours"]
    >>> result = shortfall_test(hours, "weibull", n_resamples=199, rng=0)
    >>> result.pvalue > 0.05, round(result.fit.params["shape"], 3)
    (True, 1.025)
    """
    family = resolve(family)
    reverse = _options.is_second("null", null, ("x<=model", "x>=model"))
    procedure = Shortfall(family=family, norm=norm, scaled=scaled, reverse=reverse, grid=grid)
    data = read_for(family, x, options, event, truncation)
    heavier, more = ("lighter", "less") if reverse else ("heavier", "more")
    words = Words(
        title="Shortfall order test",
        hypothesis=f"the right tail of {{0}} is no {heavier} than that of the {{1}} ({null})",
        evidence=f"the top {{at:.1%}} of {{0}} exceed their threshold by {more} than in the model",
        x_label="tail probability u",
        y_label="expected shortfall / mean" if scaled else "expected shortfall",
        model=f"fitted {family.name} model",
    )
    if family is exponential and scaled and not truncation:
        nbue = CensoredNbue(norm=norm, reverse=reverse, grid=grid)
        return _AgainstExponential(data, nbue, _censored.CensoredNbue, words)
    return _Refitted(data, procedure, _censored.Shortfall, words)
