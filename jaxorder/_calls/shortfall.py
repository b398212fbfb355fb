import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Unpack

import numpy as np

from .. import _options
from .._lifetimes.life_table import life_table
from .._lifetimes.on_grid import CensoredNbue
from .._messages import argument_named, keyword
from .._models.likelihood import Fitted
from .._models.shortfall import Shortfall
from .._options import Options
from .._results.lifetimes import ShortfallResult
from .._results.result import Curves
from .._samples.data_sets import DataSets
from .._values import CurveValues
from .._warnings import warn
from .._words import Words
from ..families import Family, exponential
from ..families._builtin import resolve
from ..reference import _censored
from ..reference._base import Reference
from .ageing import NbuePlan, require_failure
from .fit import as_fit, model_of, read_for
from .lifetimes import LifetimePlan, columns_of, start_of
from .plan import Case, Plan, planned


@dataclass(frozen=True)
class _Refitted(LifetimePlan[ShortfallResult]):
    procedure: Shortfall

    @property
    def can_wait(self) -> bool:
        return False  # a result warns of a fit that did not converge

    def reference_for(self, samples: DataSets) -> Reference:
        columns, options = columns_of(samples), vars(self.procedure).copy()
        model = model_of(options.pop("family"), columns[0])
        return self.reference(*columns, model=model, truncation=samples.truncation, **options)

    def require_statistic(self) -> None:
        super().require_statistic()
        require_failure(self.data)
        for _, samples in self.data.stacks:
            _require_unbroken_risk_set(samples)

    def why_undefined(self, case: Case) -> str:
        fit = as_fit(self.procedure.family, case.findings["fit"], case.samples, "x")
        if fit.converged:
            return f"the fitted {fit.family} model, {fit.params}, has no finite mean to compare"
        return (
            f"the {fit.family} fit to "
            + argument_named("x")
            + " did not converge to a model with a finite mean"
        )

    def curve_values(self, case: Case) -> CurveValues:
        p, curves, violation = super().curve_values(case)
        return CurveValues(p, curves[:, ::-1], -np.asarray(violation)[::-1])

    def curves(self, case: Case, drawn: CurveValues) -> Curves:
        curves, start = super().curves(case, drawn), start_of(case.samples)
        given = f", given at least {start:g}" if start else ""
        return replace(curves, x_label=curves.x_label + given)

    def notes(self, case: Case) -> list[str]:
        start = start_of(case.samples)
        given = f"Both curves, their means and their shares are conditional on reaching {start:g}."
        return [given] * bool(start) + super().notes(case)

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
    """The test of NBUE, in the shortfall's terms."""

    def curve_values(self, case: Case) -> CurveValues:
        p, curves, violation = super().curve_values(case)
        return CurveValues(1 - p[::-1], 1 - curves[:, ::-1], np.asarray(violation)[::-1])

    def result(self, case: Case) -> ShortfallResult:
        times, event = case.samples.values[0] + case.samples.origin, case.samples.event
        failures = times.size if event is None else int(event.sum())
        scale = times.sum() / failures
        total = -failures * (math.log(scale) + 1)
        errors = {"scale": scale / math.sqrt(failures)}
        found = {"scale": scale}, total, True, errors, 2 - 2 * total, np.array([[1 / failures]])
        estimate = Fitted._make(found)
        fit = as_fit(exponential, estimate, case.samples, self.data.names[0])
        return ShortfallResult(**self.fields(case), fit=fit)


def _require_unbroken_risk_set(samples: DataSets) -> None:
    if not samples.has("entry"):
        return
    lives = life_table(samples)
    if lives.entries is not None and lives.entries.gap.any():
        i, row = np.argwhere(lives.entries.gap)[-1]
        left, enters = lives.unit[i] * np.array(
            [lives.times[i, row], lives.entries.ascending[i, row + 1]]
        )
        raise ValueError(
            "the risk set of "
            + argument_named("x")
            + f" empties at {left:g} and refills at {enters:g}, so its curve is not identified; "
            f"test the rows that outlive {enters:g}, with " + keyword("truncation", enters)
        )


@planned
def shortfall_test(
    x: Any,
    family: str | Family = "exponential",
    *,
    null: Literal["x<=model", "x>=model"] = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: Any = None,
    entry: Any = None,
    truncation: float | None = None,
    method: Literal["bootstrap", "calibrated"] = "bootstrap",
    grid: int | None = None,
    **options: Unpack[Options],
) -> Plan[ShortfallResult]:
    """Is the right tail of x no heavier than a fitted model's? Test the shortfall order.

    H0 says that the expected shortfall ES(u) = E(X - quantile(1 - u))+ of the data is nowhere
    above the model's. The statistic is sqrt(n) times the norm of the violation's positive part.
    Every resample refits the model. If the last time is censored, the mass past it takes the
    model's tail. Against the exponential, scaled and watched from 0, this is `nbue_test`.
    Reference: Denuit, Goderniaux and Scaillet.

    Args:
        x: Lifetimes or losses, as an array, a `Sample` or a right-censored
            `scipy.stats.CensoredData`.
        family: As in `fit`. The fitted model must have a mean.
        null: "x<=model" or "x>=model".
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        scaled: Divide each curve by its mean.
        event: True where the failure was seen, false where the time is censored.
        entry: For each row, the time from which it was watched. The curves are conditional on
            reaching the earliest entry.
        truncation: A threshold below which nothing could be seen; the curves are conditional.
        method: "bootstrap" is recentred, and very conservative. "calibrated" simulates from the
            fitted model, with the data's censoring, entry, truncation and rounding, and stops at
            a set failure if the data do. For "x<=model" with few failures it is conservative too.
        grid: The number of equal steps of u. By default the first multiple of n from 128 on, and
            at most 1000.

    Returns:
        A `Result` that also has the model's `fit`, and `unseen`, the share of the distribution
        past the last time.

    Raises:
        ValueError: If a time is negative, missing, or below `truncation` or its `entry`; if all
            are censored; if the risk set empties and refills; or if the fit has no mean.

    Example:
        >>> from jaxorder import datasets, shortfall_test
        >>> hours = datasets.air_conditioning()["hours"]
        >>> result = shortfall_test(hours, "weibull", n_resamples=199, rng=0)
        >>> result.pvalue > 0.05, round(result.fit.params["shape"], 3)
        (True, 1.025)
    """
    family = resolve(family)
    reverse = _options.is_second("null", null, ("x<=model", "x>=model"))
    common: dict[str, Any] = {"norm": norm, "method": method, "reverse": reverse, "grid": grid}
    procedure = Shortfall(family=family, scaled=scaled, **common)
    data = read_for(family, x, options, event, truncation, honours=("event", "entry"), entry=entry)
    heavier, more = ("lighter", "less") if reverse else ("heavier", "more")
    words = Words(
        title="Shortfall order test",
        hypothesis=f"the right tail of {{0}} is no {heavier} than that of the {{1}} ({null})",
        evidence=f"the top {{at:.1%}} of {{0}} exceed their threshold by {more} than in the model",
        x_label="tail probability u",
        y_label="expected shortfall / mean" if scaled else "expected shortfall",
        model=f"fitted {family.name} model",
    )
    if all(procedure.is_nbue(samples) for _, samples in data.stacks):
        return _AgainstExponential(data, CensoredNbue(**common), _censored.CensoredNbue, words)
    return _Refitted(data, procedure, _censored.Shortfall, words)
