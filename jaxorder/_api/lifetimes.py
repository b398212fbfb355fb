"""The tests of one sample of lifetimes against a model: ageing, and the shortfall order."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, TypeVar, Unpack

import jax
import numpy as np

from .. import _options
from .._data import Inputs, read_lifetimes
from .._data.sample import DataSets
from .._messages import argument_named, keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._results.fit import Fit
from .._results.result import Curves, LifetimeResult, ShortfallResult
from .._statistics.empirical import CurveValues
from .._statistics.lifetimes.ageing import AgainstExponential, AgainstModel, Hnbue, Nbue
from .._statistics.lifetimes.any_order import OrderAgainstModel
from .._statistics.lifetimes.censored import CensoredNbue, OnGrid
from .._statistics.lifetimes.fitting import Fitted
from .._statistics.lifetimes.life_table import life_table
from .._statistics.lifetimes.shortfall import Shortfall
from .._statistics.lifetimes.simulation import find_rounding, stopping_failure, tied_share
from .._statistics.two_sample.curves.base import WHOLE
from ..families import Family, exponential
from ..families._builtin import resolve
from ..orders import Mgf, Words, lorenz
from .fit import as_fit, read_for, require_failure
from .plan import (
    FEWEST_TO_BOOTSTRAP,
    Plan,
    planned,
    require_means,
    resampled_pvalues,
    running,
    warn_if_tiny,
)
from .reporting import (
    Columns,
    DataSetOutcome,
    Reporter,
    ResultFields,
    columns_of_test,
    named_curves,
    not_finite,
    options_of,
    result_fields,
)

R = TypeVar("R", bound=LifetimeResult)

# The ties that simulation shows to lift a level of 5% past 6.5%, measured as the largest share of
# the failures in one tie, times the root of their number. A simulated null feels them first.
_TIES_FELT_BY_SIMULATION = 0.25
_TIES_FELT_BY_BOOTSTRAP = 2.0

_REMEDY = keyword("method", "calibrated")


class BootstrapFaults(NamedTuple):
    """How a test's bootstrap is known to miss its level."""

    bias: str | None = "conservative here, so this p-value tends to be too large"
    # The ties that it feels, if the times are all rounded up or all down.
    one_way_ties_felt: float = _TIES_FELT_BY_BOOTSTRAP


_USUAL_FAULTS = BootstrapFaults()
_UNSTUDIED_FAULTS = BootstrapFaults("often far from its level against a model", 0.25)


@planned
def nbue_test(
    x: object,
    *,
    null: Literal["nbue", "nwue"] = "nbue",
    norm: float = math.inf,
    event: object = None,
    method: Literal["bootstrap", "exponential", "calibrated"] = "bootstrap",
    grid: int | None = None,
    **options: Unpack[Options],
) -> Plan[Outcome, LifetimeResult]:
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
    data, procedure_for = read_lifetimes(x, options, event), partial(_nbue_for, procedure)
    return _ageing_plan(data, procedure_for, words, _USUAL_FAULTS)


@planned
def hnbue_test(
    x: object,
    *,
    null: Literal["hnbue", "hnwue"] = "hnbue",
    norm: float = math.inf,
    event: object = None,
    method: Literal["bootstrap", "calibrated"] = "bootstrap",
    **options: Unpack[Options],
) -> Plan[Outcome, LifetimeResult]:
    """Are the lifetimes no more variable than exponential ones? Test HNBUE, or its opposite.

    Harmonic new better than used in expectation: E(X - t)+ <= mean * exp(-t / mean) for every t.
    That holds exactly when the Lorenz curve is nowhere below the exponential's, p + (1 - p)
    log(1 - p). The statistic is sqrt(n) times the norm of the positive part of that violation,
    drawn through the knots k/n. With censoring it is the Kaplan-Meier curve's, at 256 equal steps,
    and the mass past a censored last time takes the fitted exponential's tail.

    Args:
        x: Lifetimes, as an array, a `Sample` or a right-censored `scipy.stats.CensoredData`.
        null: "hnbue", or "hnwue" for no less variable.
        norm: r >= 1 for the L^r norm, or infinity for the supremum.
        event: True where the failure was seen, false where the time is censored.
        method: "bootstrap" is recentred, and is liberal for "hnwue". "calibrated" simulates
            exponential lifetimes, censored and rounded as the data are.

    Returns:
        A `Result`, whose curves are the two Lorenz curves. It also has `unseen`.

    Raises:
        ValueError: If a time is negative or missing, all are 0, or all are censored.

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
    data = read_lifetimes(x, options, event)
    complete = Hnbue(norm=norm, method=method, reverse=worse)
    censored = OrderAgainstModel(order=lorenz, family=exponential, **vars(complete))

    def procedure_for(samples: DataSets) -> AgainstModel:
        return complete if samples.event is None else censored

    bias = "liberal here, so this p-value tends to be too small" if worse else None
    return _ageing_plan(data, procedure_for, words, BootstrapFaults(bias, 0.7))


@planned
def shortfall_test(
    x: object,
    family: str | Family = "exponential",
    *,
    null: Literal["x<=model", "x>=model"] = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: object = None,
    entry: object = None,
    truncation: float | None = None,
    method: Literal["bootstrap", "calibrated"] = "bootstrap",
    grid: int | None = None,
    **options: Unpack[Options],
) -> Plan[Outcome, ShortfallResult]:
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
    procedure = Shortfall(
        family=family, scaled=scaled, norm=norm, method=method, reverse=reverse, grid=grid
    )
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
        nbue = CensoredNbue(norm=norm, method=method, reverse=reverse, grid=grid)
        return _exponential_shortfall_plan(data, nbue, words)
    return fitted_model_plan(data, procedure, family, words)


def _nbue_for(procedure: CensoredNbue, samples: DataSets) -> AgainstModel:
    """Data with no censoring need no grid, and take the exact path."""
    if samples.event is not None:
        return procedure
    return Nbue(norm=procedure.norm, method=procedure.method, reverse=procedure.reverse)


def _plan(
    data: Inputs,
    procedure_for: Callable[[DataSets], AgainstModel],
    words: Words,
    report: Reporter[Outcome, R],
) -> Plan[Outcome, R]:
    procedure = procedure_for(data.stacks[0].samples)

    def validate(data: Inputs) -> None:
        require_means(data, procedure)
        require_failure(data)
        for _, samples in data.stacks:
            _require_unbroken_risk_set(samples)
        warn_if_tiny(data, procedure, _REMEDY + " simulates from the model instead")

    return Plan(
        data=data,
        validate=validate,
        run=running(procedure_for),
        report=report,
        title=words.title,
        procedure_for=procedure_for,
        pvalues=resampled_pvalues,
    )


def _ageing_plan(
    data: Inputs,
    procedure_for: Callable[[DataSets], AgainstModel],
    words: Words,
    faults: BootstrapFaults,
) -> Plan[Outcome, LifetimeResult]:
    def result(one: DataSetOutcome[Outcome]) -> LifetimeResult:
        procedure = procedure_for(one.samples)
        curves = partial(_curve_values, procedure, one)
        fields = _fields(one, data, procedure, words, curves, faults)
        return LifetimeResult(**fields, unseen=_unseen(one.outcome)[0])

    def why_undefined(one: DataSetOutcome[Outcome]) -> str:
        procedure = procedure_for(one.samples)
        is_mgf = isinstance(procedure, OrderAgainstModel) and isinstance(procedure.order, Mgf)
        return _why_no_curve(procedure, str(words.model)) if is_mgf else not_finite(one)

    report = Reporter(data, result, _columns, why_undefined=why_undefined)
    return _plan(data, procedure_for, words, report)


def _why_no_curve(procedure: AgainstModel, model: str) -> str:
    if isinstance(procedure, OrderAgainstModel) and isinstance(procedure.order, Mgf):
        fault = f"the {model} has too heavy a tail for a moment generating function up to "
        return (
            fault + keyword("t_max", procedure.order.t_max) + "; lower that, or use the order icx"
        )
    return f"the {model} has no finite mean to compare"


def _exponential_shortfall_plan(
    data: Inputs, nbue: CensoredNbue, words: Words
) -> Plan[Outcome, ShortfallResult]:
    """Plan the test of NBUE, and report it in the terms of the shortfall."""

    def result(one: DataSetOutcome[Outcome]) -> ShortfallResult:
        def curves() -> CurveValues:
            p, curves, violation = _curve_values(_nbue_for(nbue, one.samples), one)
            return CurveValues(1 - p[::-1], 1 - curves[:, ::-1], np.asarray(violation)[::-1])

        fit = _exponential_fit(one.samples, data.names[0])
        fields = _fields(one, data, nbue, words, curves, _USUAL_FAULTS)
        return ShortfallResult(**fields, unseen=_unseen(one.outcome)[0], fit=fit)

    return _plan(data, partial(_nbue_for, nbue), words, Reporter(data, result, _columns))


def fixed_model_plan(
    data: Inputs, procedure: OrderAgainstModel, words: Words
) -> Plan[Outcome, LifetimeResult]:
    return _ageing_plan(data, lambda _: procedure, words, _UNSTUDIED_FAULTS)


def fitted_model_plan(
    data: Inputs, procedure: AgainstModel, family: Family, words: Words
) -> Plan[Outcome, ShortfallResult]:
    is_shortfall = isinstance(procedure, Shortfall)

    def fit_of(one: DataSetOutcome[Outcome], name: str) -> Fit:
        estimate = jax.tree.map(lambda array: array[0], one.outcome.findings["fit"])
        return as_fit(family, estimate, one.samples, name)

    def why_undefined(one: DataSetOutcome[Outcome]) -> str:
        if (fit := fit_of(one, "x")).converged:
            return _why_no_curve(procedure, f"fitted {fit.family} model, {fit.params},")
        subject = f"the {fit.family} fit to " + argument_named("x")
        return subject + " did not converge to a model with a finite mean"

    def result(one: DataSetOutcome[Outcome]) -> ShortfallResult:
        def curves() -> CurveValues:
            p, curves, violation = found = _curve_values(procedure, one)
            if not is_shortfall:
                return found
            return CurveValues(p, curves[:, ::-1], -np.asarray(violation)[::-1])

        if not (fit := fit_of(one, data.names[0])).converged:
            warn(
                f"the {fit.family} fit did not converge: its likelihood rises towards a limit of "
                "the family, and the test is against that limit"
            )
        faults = _USUAL_FAULTS if is_shortfall else _UNSTUDIED_FAULTS
        fields = _fields(one, data, procedure, words, curves, faults)
        return ShortfallResult(**fields, unseen=_unseen(one.outcome)[0], fit=fit)

    # A result warns of a fit that did not converge, so it cannot wait until it is read.
    report = Reporter(data, result, _columns, is_lazy=False, why_undefined=why_undefined)
    return _plan(data, lambda _: procedure, words, report)


def _fields(
    one: DataSetOutcome[Outcome],
    data: Inputs,
    procedure: AgainstModel,
    words: Words,
    curve_values: Callable[[], CurveValues],
    faults: BootstrapFaults,
) -> ResultFields:
    (name,), model, start = data.names, words.model or "", _start_of(one.samples)
    names = f"{name} (x)" if name == model else name, model

    def curves() -> Curves:
        given = f", given at least {start:g}" if start else ""
        labelled = words._replace(x_label=words.x_label + given)
        return named_curves(data, labelled, names, curve_values())

    def notes() -> list[str]:
        given = f"Both curves, their means and their shares are conditional on reaching {start:g}."
        lines = [
            given if start else None,
            _unseen_note(one, model),
            _stop_note(procedure, one.samples),
            _level_note(procedure, one.samples, faults),
        ]
        return list(filter(None, lines))

    return result_fields(
        one,
        data,
        words,
        method=procedure.method,
        options=_options_of(procedure),
        curves=curves,
        notes=notes,
        names=names,
    )


def _options_of(procedure: AgainstModel) -> dict[str, object]:
    # Programs may read the key "paired" of any test.
    options = options_of(procedure, "signed", "version") | {"paired": False}
    if isinstance(procedure, OrderAgainstModel):
        options |= procedure.order.options
        if procedure.between != WHOLE:
            options["between"] = tuple(None if math.isinf(e) else e for e in procedure.between)
    return options


def _unseen(outcome: Outcome) -> np.ndarray:
    """The share of each data set's distribution that lies past its last time."""
    return np.asarray(outcome.findings.get("unseen", np.zeros(len(outcome.statistic))), float)


def _columns(samples: DataSets, outcome: Outcome) -> Columns:
    return columns_of_test(samples, outcome) | {"unseen": _unseen(outcome)}


def _curve_values(procedure: AgainstModel, one: DataSetOutcome[Outcome]) -> CurveValues:
    """The data's curve and the model's, on the shares at which the test compares them."""
    (n,), found = one.samples.sizes, one.outcome.findings
    if isinstance(procedure, OrderAgainstModel):
        points, at = np.unique(found["points"][0].astype(float), return_index=True)
        curves, violation = (found[k][0][..., at].astype(float) for k in ("curves", "violation"))
        return CurveValues(points, curves, violation)
    if isinstance(procedure, AgainstExponential):
        p, times = np.arange(n + 1) / n, np.sort(one.samples.values[0][0] + one.samples.origin)
        totals = np.append(0, procedure.sample_curve(times))
        curves = np.stack([totals / totals[-1], p + procedure.exponential_curve(p)])
    else:
        assert isinstance(procedure, OnGrid)
        p = np.linspace(0, 1, procedure.n_cells(n) + 1)
        curves = one.outcome.findings["curves"][0, :, : len(p)].astype(float)
    return CurveValues(p, curves, procedure.sign * (curves[1] - curves[0]))


def _exponential_fit(samples: DataSets, name: str) -> Fit:
    """The estimate has a closed form: the total time on test for each failure."""
    times, event = samples.values[0] + samples.origin, samples.event
    failures = times.size if event is None else int(event.sum())
    scale = times.sum() / failures
    log_likelihood = -failures * (math.log(scale) + 1)
    errors, covariance = {"scale": scale / math.sqrt(failures)}, np.array([[1 / failures]])
    aic = 2 - 2 * log_likelihood
    estimate = Fitted._make(({"scale": scale}, log_likelihood, True, errors, aic, covariance))
    return as_fit(exponential, estimate, samples, name)


def _start_of(samples: DataSets) -> float:
    """The time that the curves of one data set are conditional on reaching."""
    entry = samples.fields_of(0).entry
    return max(samples.truncation or 0.0, 0.0 if entry is None else float(entry.min()))


def _unseen_note(one: DataSetOutcome[Outcome], model: str) -> str | None:
    if not (unseen := _unseen(one.outcome)[0]):
        return None
    start, last = _start_of(one.samples), one.samples.values[0].max() + one.samples.origin
    whole = f"the distribution from {start:g} on" if start else "the distribution"
    return (
        f"{unseen:.1%} of {whole} lies past the last time, {last:.6g}, and was never seen; it is "
        f"given the tail of the {model}."
    )


def _stop_note(procedure: AgainstModel, samples: DataSets) -> str | None:
    if samples.event is None or not procedure.resampling.simulates:
        return None
    number = int(stopping_failure(life_table(samples))[0])
    note = f"The data stop at failure number {number:,}, and so does each simulated sample."
    return note if number else None


def _level_note(procedure: AgainstModel, samples: DataSets, faults: BootstrapFaults) -> str | None:
    """Say if ties, rounding or the bootstrap itself move the level on these data."""
    simulates, copies_rounding = procedure.resampling
    lives = life_table(samples)
    n_failures = lives.n if lives.event is None else np.count_nonzero(lives.event)
    if isinstance(procedure, OrderAgainstModel) and procedure.signed:
        if tied_share(lives)[0] * n_failures**0.5 > _TIES_FELT_BY_SIMULATION:
            return "Values are tied, but the model has no ties, so this p-value may be too small."
        return None
    rounding = find_rounding(lives)[0]
    step, direction = rounding.step[0], rounding.direction[0] * (rounding.step[0] > 0)
    # The times have mean 1, so an exponential's first step holds this share of them.
    largest_tie = step * n_failures / lives.n or tied_share(lives)[0]
    by_bootstrap = faults.one_way_ties_felt if direction else _TIES_FELT_BY_BOOTSTRAP
    felt_from = _TIES_FELT_BY_SIMULATION if simulates else by_bootstrap
    if largest_tie * n_failures**0.5 > felt_from:
        if not step:
            return (
                "Failure times are tied, but not by rounding to one step, so this p-value "
                "tends to be too small, even with " + _REMEDY + "."
            )
        if isinstance(procedure, OrderAgainstModel):
            way = ("down", "to the nearest", "up")[int(direction) + 1]
            taken = (
                f"The values are taken to be rounded {way}, in steps of {step * lives.unit[0]:.3g}"
            )
            if copies_rounding:
                return taken + ", and so is each simulated sample."
            return taken + ", which moves this p-value; " + _REMEDY + " allows for that."
        if not copies_rounding:
            # Rounding up looks like wear-out, and rounding down like early failures.
            too = "large" if direction == procedure.sign else "small"
            return (
                f"The times are rounded to steps of {step * lives.unit[0]:.3g}, so this "
                f"p-value tends to be too {too}; " + _REMEDY + " allows for that."
            )
    bias = None if simulates or lives.n < FEWEST_TO_BOOTSTRAP else faults.bias
    return bias and f"The bootstrap is {bias}; " + _REMEDY + " is closer to its level."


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
