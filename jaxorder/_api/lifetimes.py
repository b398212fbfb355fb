"""What the calls on one sample of lifetimes share: their curves, and what their results say."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Unpack

import numpy as np

from .. import _options
from .._data import Inputs, read_lifetimes
from .._data.sample import DataSets
from .._messages import argument_named, keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._resampling.procedure import Procedure
from .._results.result import Curves, LifetimeResult, ShortfallResult
from .._statistics.empirical import CurveValues
from .._statistics.lifetimes.ageing import AgainstExponential, AgainstModel, Hnbue, Nbue
from .._statistics.lifetimes.censored import CensoredNbue
from .._statistics.lifetimes.fitting import Fitted
from .._statistics.lifetimes.life_table import life_table
from .._statistics.lifetimes.shortfall import Shortfall
from .._statistics.lifetimes.simulation import find_rounding, stopping_failure, tied_share
from ..families import Family, exponential
from ..families._builtin import resolve
from ..orders._base import Words
from ..reference import _lifetimes
from ..reference._base import Reference
from .fit import as_fit, model_of, read_for
from .plan import FEWEST_TO_BOOTSTRAP, Case, Plan, R, planned

# The ties that simulation shows to lift a level of 5% past 6.5%, measured as the largest share of
# the failures in one tie, times the root of their number. A simulated null feels them first.
_TIES_FELT_BY_SIMULATION = 0.25
_TIES_FELT_BY_BOOTSTRAP = 2.0

_REMEDY = keyword("method", "calibrated")


@dataclass(frozen=True)
class LifetimePlan(Plan[R]):
    # As _TIES_FELT_BY_BOOTSTRAP, for times that are all rounded up or all down.
    one_way_ties_felt: ClassVar[float] = _TIES_FELT_BY_BOOTSTRAP
    small_sample_remedy: ClassVar[str] = _REMEDY + " simulates from the model instead"

    procedure: AgainstModel

    @property
    def can_wait(self) -> bool:
        return True

    def bootstrap_bias(self) -> str | None:
        """How the bootstrap is known to miss its level, on continuous data."""
        return "conservative here, so this p-value tends to be too large"

    def reference_for(self, samples: DataSets) -> Reference:
        return self.reference(*columns_of(samples), **vars(self.procedure))

    def curve_values(self, case: Case) -> CurveValues:
        procedure: Any = self.procedure_for(case.samples)
        (n,) = case.samples.sizes
        if isinstance(procedure, AgainstExponential):
            p = np.arange(n + 1) / n
            totals = np.append(0, procedure.sample_curve(np.sort(columns_of(case.samples)[0])))
            curves = np.stack([totals / totals[-1], p + procedure.exponential_curve(p)])
        else:
            p = np.linspace(0, 1, procedure.n_cells(n) + 1)
            curves = case.findings["curves"][:, : len(p)].astype(float)
        return CurveValues(p, curves, procedure.sign * (curves[1] - curves[0]))

    def notes(self, case: Case) -> list[str]:
        lines = [self._unseen_note(case), self._stop_note(case), self._level_note(case.samples)]
        return [*super().notes(case), *filter(None, lines)]

    def columns(self, samples: DataSets, outcome: Outcome) -> dict[str, np.ndarray]:
        unseen = outcome.findings.get("unseen", np.zeros(len(outcome.statistic)))
        return super().columns(samples, outcome) | {"unseen": np.asarray(unseen, float)}

    def fields(self, case: Case, **words: Any) -> dict[str, Any]:
        fields = super().fields(case, **words)
        # Every test's options have the key "paired", which programs may read.
        return fields | {"options": fields["options"] | {"paired": False}}

    def result(self, case: Case) -> R:
        return LifetimeResult(**self.fields(case))  # type: ignore[return-value]

    def _unseen_note(self, case: Case) -> str | None:
        if not (unseen := float(case.findings.get("unseen", 0))):
            return None
        start = start_of(case.samples)
        whole = f"the distribution from {start:g} on" if start else "the distribution"
        return (
            f"{unseen:.1%} of {whole} lies past the last time, "
            f"{columns_of(case.samples)[0].max():.6g}, and was never seen; it is given the tail of "
            f"the {self.words.model}."
        )

    def _stop_note(self, case: Case) -> str | None:
        if case.samples.event is None or not self.procedure.resampling.simulates:
            return None
        number = int(stopping_failure(life_table(case.samples))[0])
        note = f"The data stop at failure number {number:,}, and so does each simulated sample."
        return note if number else None

    def _level_note(self, samples: DataSets) -> str | None:
        simulates, copies_rounding = self.procedure.resampling
        lives = life_table(samples)
        n_failures = lives.n if lives.event is None else np.count_nonzero(lives.event)
        rounding = find_rounding(lives)[0]
        step, direction = rounding.step[0], rounding.direction[0] * (rounding.step[0] > 0)
        # The times have mean 1, so an exponential's first step holds this share of them.
        largest_tie = step * n_failures / lives.n or tied_share(lives)[0]
        by_bootstrap = self.one_way_ties_felt if direction else _TIES_FELT_BY_BOOTSTRAP
        felt_from = _TIES_FELT_BY_SIMULATION if simulates else by_bootstrap
        if largest_tie * n_failures**0.5 > felt_from:
            if not step:
                return (
                    "Failure times are tied, but not by rounding to one step, so this p-value "
                    "tends to be too small, even with " + _REMEDY + "."
                )
            if not copies_rounding:
                # Rounding up looks like wear-out, and rounding down like early failures.
                too = "large" if direction == self.procedure.sign else "small"
                return (
                    f"The times are rounded to steps of {step * lives.unit[0]:.3g}, so this "
                    f"p-value tends to be too {too}; " + _REMEDY + " allows for that."
                )
        bias = None if simulates or lives.n < FEWEST_TO_BOOTSTRAP else self.bootstrap_bias()
        return bias and f"The bootstrap is {bias}; " + _REMEDY + " is closer to its level."


def start_of(samples: DataSets) -> float:
    """The time that the curves of one data set are conditional on reaching."""
    entry = samples.fields_of(0).entry
    return max(samples.truncation or 0.0, 0.0 if entry is None else float(entry.min()))


def columns_of(samples: DataSets) -> tuple[Any, Any, Any]:
    """The times, events and entries of one data set."""
    event, entry = (
        None if f is None else f[0] for f in (samples.event, samples.fields_of(0).entry)
    )
    return samples.values[0][0] + samples.origin, event, entry


def require_failure(data: Inputs) -> None:
    for _, samples in data.stacks:
        if samples.event is not None and not samples.event.any(axis=1).all():
            raise ValueError(
                "every time in "
                + argument_named("x")
                + " is censored; "
                + keyword("event")
                + " must mark at least one failure"
            )


@dataclass(frozen=True)
class NbuePlan(LifetimePlan[R]):
    """A data set with no censoring needs no grid, and takes the exact path."""

    procedure: CensoredNbue

    def procedure_for(self, samples: DataSets) -> Procedure:
        procedure = self.procedure
        exact = Nbue(norm=procedure.norm, method=procedure.method, reverse=procedure.reverse)
        return exact if samples.event is None else procedure

    def reference_for(self, samples: DataSets) -> Reference:
        reference = _lifetimes.Nbue if samples.event is None else self.reference
        return reference(*columns_of(samples), **vars(self.procedure_for(samples)))

    def require_statistic(self) -> None:
        super().require_statistic()
        require_failure(self.data)


@dataclass(frozen=True)
class _HnbuePlan(LifetimePlan[LifetimeResult]):
    one_way_ties_felt = 0.7

    def bootstrap_bias(self) -> str | None:
        liberal = "liberal here, so this p-value tends to be too small"
        return liberal if self.procedure.reverse else None


@planned
def nbue_test(
    x: Any,
    *,
    null: Literal["nbue", "nwue"] = "nbue",
    norm: float = math.inf,
    event: Any = None,
    method: Literal["bootstrap", "exponential", "calibrated"] = "bootstrap",
    grid: int | None = None,
    **options: Unpack[Options],
) -> Plan[LifetimeResult]:
    """Is a new item at least as good as a used one? Test NBUE, or its opposite NWUE.

    New better than used in expectation: E(X - t | X > t) <= E X at every age t. The statistic is
    sqrt(n) times the norm of the positive part of p - T(p) / mean, where T is the total time on
    test. If the last time is censored, the mass past it takes the fitted exponential's tail.
    References: Lando and Legramanti; Denuit, Goderniaux and Scaillet.

    Args:
        x: Lifetimes, as an array, a `Sample` or a right-censored `scipy.stats.CensoredData`.
        null: "nbue", or "nwue" for new worse than used.
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        event: True where the failure was seen, false where the time is censored.
        method: "bootstrap" is very conservative. "calibrated" simulates exponential lifetimes,
            censored and rounded as the data are, and has more power. For complete data that are
            not rounded, its level is exact at the exponential and holds over the IFRA class (DFRA
            for "nwue"); over the rest of H0 it is not proved. "exponential" is the same without
            the rounding, and so misses its level for rounded lifetimes. If the survivors are
            censored at the time of the last failure, both stop each sample at that many failures.
        grid: The number of equal steps of p for censored data. By default the first multiple of n
            from 128 on, and at most 1000.

    Returns:
        A `Result` that also has `unseen`, the share of the distribution past the last time.

    Raises:
        ValueError: If a time is negative or missing, all are 0, or all are censored.

    Example:
        >>> from jaxorder import datasets, nbue_test
        >>> round(nbue_test(datasets.air_conditioning()["hours"], rng=0).statistic, 4)
        0.4612
    """
    worse = _options.is_second("null", null, ("nbue", "nwue"))
    procedure = CensoredNbue(norm=norm, method=method, reverse=worse, grid=grid)
    more = "less" if worse else "more"
    words = Words(
        title=f"{null.upper()} test",
        hypothesis=f"a used item never has {more} life left on average than a new one ({{0}})",
        evidence=f"once {{at:.1%}} have failed, the rest have {more} life left than a new item",
        x_label="share failed p",
        y_label="total time on test / mean",
        model="exponential model",
    )
    return NbuePlan(read_lifetimes(x, options, event), procedure, _lifetimes.CensoredNbue, words)


@planned
def hnbue_test(
    x: Any,
    *,
    null: Literal["hnbue", "hnwue"] = "hnbue",
    norm: float = math.inf,
    method: Literal["bootstrap", "calibrated"] = "bootstrap",
    **options: Unpack[Options],
) -> Plan[LifetimeResult]:
    """Are the lifetimes no more variable than exponential ones? Test HNBUE, or its opposite.

    Harmonic new better than used in expectation: E(X - t)+ <= mean * exp(-t / mean) for every t.
    That holds exactly when the Lorenz curve is nowhere below the exponential's, p + (1 - p)
    log(1 - p). The statistic is sqrt(n) times the norm of the positive part of that violation,
    drawn through the knots k/n.

    Args:
        x: Complete lifetimes, as an array or a `Sample`.
        null: "hnbue", or "hnwue" for no less variable.
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        method: "bootstrap" is recentred, and is liberal for "hnwue". "calibrated" simulates
            exponential lifetimes, rounded as the data are.

    Returns:
        A `Result`, whose curves are the two Lorenz curves.

    Raises:
        ValueError: If a time is negative, missing or censored, or all are 0.

    Example:
        >>> from jaxorder import hnbue_test
        >>> hnbue_test([8, 9, 10, 11, 12], rng=0).pvalue
        1.0
    """
    worse = _options.is_second("null", null, ("hnbue", "hnwue"))
    more, share = ("less", "larger") if worse else ("more", "smaller")
    words = Words(
        title=f"{null.upper()} test",
        hypothesis=f"{{0}} is no {more} variable than an exponential lifetime with the same mean",
        evidence=f"the shortest {{at:.1%}} hold a {share} share of all the time than it would",
        x_label="share of the sample p",
        y_label="share of the total (Lorenz curve)",
        diagonal="equality",
        model="exponential model",
    )
    data = read_lifetimes(x, options, supported_fields=())
    return _HnbuePlan(data, Hnbue(norm=norm, method=method, reverse=worse), _lifetimes.Hnbue, words)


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
    data = read_for(
        family, x, options, event, truncation, supported_fields=("event", "entry"), entry=entry
    )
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
        return _AgainstExponential(data, CensoredNbue(**common), _lifetimes.CensoredNbue, words)
    return _Refitted(data, procedure, _lifetimes.Shortfall, words)
