"""The rank tests: tail alternatives, umbrellas and trends."""

import numbers
from collections.abc import Callable, Hashable
from functools import partial
from typing import Literal, NamedTuple, TypeVar, Unpack

import numpy as np

from .. import _options
from .._data import Inputs, read_groups, read_two
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._results.report import listed
from .._results.result import CountResult, Curves, Result, TailResult, UmbrellaResult
from .._statistics.empirical import CurveValues
from .._statistics.pvalues import Approximation, LargestNormal, TailApproximation
from .._statistics.ranks.base import RankTest
from .._statistics.ranks.mack_wolfe import MackWolfe
from .._statistics.ranks.tail import Tail
from .._statistics.ranks.umbrella import Umbrella, restricted
from ..orders import Words
from .plan import Plan, planned, running, warn_if_tiny
from .reporting import (
    Columns,
    DataSetOutcome,
    Reporter,
    ResultFields,
    columns_of_test,
    deferred,
    named_curves,
    options_of,
    result_fields,
)

R = TypeVar("R", bound=Result)
Shape = Literal["peak", "valley"]

_USE_PERMUTATION = keyword("method", "permutation")


class Asymptotics(NamedTuple):
    """A test's large-sample null distribution, and the data beyond which it is unreliable."""

    of: Callable[[DataSets], Approximation]  # Given one data set.
    fewest: int = 5  # Observations in a group.
    most_tied: float = 0.5  # The share of all the observations at one value.


@planned
def tail_test(
    x: object,
    y: object,
    *,
    alternative: Literal["x<y", "x>y"] = "x<y",
    statistic: Literal["TS", "T1S1"] = "TS",
    max_dimension: int = 10,
    dimension: int | None = None,
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[Outcome, TailResult]:
    """Is y shifted above x, perhaps only in the upper tail? A data-driven rank test.

    H0 says that the two distributions are equal. Z_r is the two-sample rank statistic with the
    r-th Legendre polynomial as its score: Wilcoxon's for r = 1, Mood's for r = 2. T_k is the sum
    of the first k squares if they point towards the alternative, and 0 otherwise. The statistic
    is the T_k that maximises T_k - k log(m + n). Reference: Albers, Kallenberg and Martini (2001).

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        alternative: "x<y" or "x>y".
        statistic: "TS" is a little closer to Wilcoxon's test; "T1S1" weighs all Z_r alike.
        max_dimension: The largest k.
        dimension: A fixed k, for the paper's T_k (equation 11) or, with "T1S1", T1_k (14).
        method: "permutation", which is exact when all the arrangements number no more than
            `n_resamples`, or the paper's second-order "asymptotic" approximation, which is a
            little liberal at 25 observations a sample.
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the chosen `dimension`, the `components` and the `shift`.

    Raises:
        ValueError: If a sample cannot be read, or has a field of `Sample` other than `name` and
            `counts`.

    Example:
        >>> from jaxorder import tail_test
        >>> result = tail_test([1, 2, 3, 4], [5, 6, 7, 8], max_dimension=2)
        >>> result.exact, round(result.pvalue * 70), result.dimension
        (True, 1, 1)
    """
    procedure = Tail(
        statistic=statistic, max_dimension=max_dimension, dimension=dimension, method=method
    )
    if dimension is not None and method == "asymptotic":
        raise ValueError(keyword("dimension") + " needs " + keyword("method", "permutation"))
    swap = _options.is_second("alternative", alternative, ("x<y", "x>y"))
    words = Words(
        title="Test for tail alternatives",
        hypothesis="{0} and {1} have the same distribution, against a shift of {1} above {0}",
        evidence="{1} is shifted above {0}, most clearly in {where}",
        x_label="value",
        y_label="distribution function",
        steps="post",
    )
    data = read_two(x, y, options, swap=swap)
    # These approximations make no correction for ties.
    asymptotics = Asymptotics(lambda one: TailApproximation(statistic, sum(one.sizes)), 10, 0.1)

    def result(one: DataSetOutcome[Outcome]) -> TailResult:
        findings = one.outcome.findings
        approximation = asymptotics.of(one.samples) if method == "asymptotic" else None
        fields = _fields(one, data, procedure, words._replace(evidence=""), approximation)
        fields["_evidence"] = deferred(
            lambda: words.evidence.format(*data.names, where=_clearest_third(one.samples))
        )
        return TailResult(
            **fields,
            dimension=findings["dimension"][0],
            components=findings["components"][0].astype(float),
            _approximation=approximation,
        )

    return _plan(data, procedure, words, result, asymptotics)


@planned
def umbrella_test(
    groups: object,
    *,
    peak: Hashable | None = None,
    shape: Shape = "peak",
    method: Literal["permutation", "bootstrap"] = "permutation",
    **options: Unpack[Options],
) -> Plan[Outcome, UmbrellaResult]:
    """Do the groups rise to a peak and then fall, as whole distributions? Zhang's (2026) test.

    H0 says that all the distributions are equal. The survival functions are fitted to the umbrella
    order, and the statistic is sqrt(N) times the sum of the largest gaps between neighbours. An
    unknown peak is the one that fits best, and is estimated again in every resample.
    A rejection does not show a peak: groups that only rise are rejected too.

    Args:
        groups: The samples in order: a sequence, a mapping or what `samples` returns.
        peak: The group with the largest values (the smallest, for a valley): its position from 0,
            or its key in a mapping. None estimates it.
        shape: "peak" or "valley".
        method: "permutation" has an exact level. "bootstrap" is the paper's.
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the `peak`, and the `restricted` distribution functions.

    Raises:
        ValueError: If a group cannot be read, or has a field of `Sample` other than `name` and
            `counts`; or if `peak` names no group.

    Example:
        >>> from jaxorder import umbrella_test
        >>> doses = {"low": [1, 2, 3], "middle": [7, 8, 9], "high": [4, 5, 6]}
        >>> umbrella_test(doses).peak
        'middle'
    """
    data, valley = read_groups(groups, options, ordered=True), _is_valley(shape)
    procedure = Umbrella(peak=_position_of(peak, data), reverse=valley, method=method)
    words = _words("Umbrella order test", shape, peak)

    def result(one: DataSetOutcome[Outcome]) -> UmbrellaResult:
        top = int(one.outcome.findings["peak"][0])

        def fitted() -> Curves:
            drawn = _distribution_functions(one.samples)
            fits = restricted(drawn.curves, np.array(one.samples.sizes), top, valley)
            return named_curves(data, words, data.names, drawn._replace(curves=fits))

        notes = partial(_umbrella_notes, data, one.samples, top, valley)
        fields = _fields(one, data, procedure, words, None, notes, peak=data.names[top])
        return UmbrellaResult(**fields, peak=key_at(top, data), restricted=deferred(fitted))

    return _plan(data, procedure, words, result)


@planned
def mack_wolfe_test(
    groups: object,
    *,
    peak: Hashable | None = None,
    shape: Shape = "peak",
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[Outcome, CountResult]:
    """Do the groups rise to a peak and then fall? The rank test of Mack and Wolfe (1981).

    H0 says that all the distributions are equal. The statistic is the standardised count of the
    pairs that stand in umbrella order, where a tie counts 1/2 and the variance allows for ties.
    With an unknown peak it is the largest over the peaks (Chen and Wolfe 1990).
    A rejection does not show a peak: groups that only rise are rejected too.

    Args:
        groups: The samples in order: a sequence, a mapping or what `samples` returns.
        peak: The group with the largest values (the smallest, for a valley): its position from 0,
            or its key in a mapping. None estimates it.
        shape: "peak" or "valley".
        method: "permutation", or "asymptotic" for the (multivariate) normal approximation. With
            an unknown peak each p-value is a numerical integral, which is slow in `power`.
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the `peak`, and the `count` of the pairs in order.

    Raises:
        ValueError: As `umbrella_test` does.

    Example:
        >>> from jaxorder import mack_wolfe_test
        >>> mack_wolfe_test([[1, 2, 3], [7, 8, 9], [4, 5, 6]], peak=1).count
        18.0
    """
    data, valley = read_groups(groups, options, ordered=True), _is_valley(shape)
    procedure = MackWolfe(peak=_position_of(peak, data), reverse=valley, method=method)
    notes = partial(_umbrella_notes, is_valley=valley)
    return _count_plan(data, procedure, _words("Mack-Wolfe test", shape, peak), notes)


@planned
def jonckheere_test(
    groups: object,
    *,
    alternative: Literal["increasing", "decreasing", "two-sided"] = "increasing",
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[Outcome, CountResult]:
    """Do the groups rise, or fall, from the first to the last? The Jonckheere-Terpstra test.

    It is `mack_wolfe_test` with the peak at the last group, or at the first.

    Args:
        groups: The samples in order: a sequence, a mapping or what `samples` returns.
        alternative: "increasing", "decreasing", or "two-sided" for either. The statistic is then
            the size of the standardised count.
        method: "permutation", or "asymptotic" for the normal approximation.
        **options: The keywords that every test takes.

    Returns:
        A `Result` that also has the `count` of the pairs in order. Its `peak` is the end at which
        the values are higher, under the alternative or, if that is two-sided, in the data.

    Raises:
        ValueError: As `umbrella_test` does.

    Example:
        >>> from jaxorder import jonckheere_test
        >>> round(1 / jonckheere_test([[1, 2], [3, 4], [5, 6]]).pvalue)
        90
    """
    data = read_groups(groups, options, ordered=True)
    procedure = MackWolfe.for_trend(alternative, len(data.names), method)
    trend = "trend" if procedure.at_an_end else "{trend}"
    words = _words("Jonckheere-Terpstra test", "peak", None)._replace(
        hypothesis=f"all the groups have the same distribution, against a {trend} along them",
        evidence="the groups differ. On the whole the values tend to {trend}, but the test does "
        "not show that they do at every step",
    )
    return _count_plan(data, procedure, words, _trend_notes)


def _plan(
    data: Inputs,
    procedure: RankTest,
    words: Words,
    result: Callable[[DataSetOutcome[Outcome]], R],
    asymptotics: Asymptotics | None = None,
) -> Plan[Outcome, R]:
    asymptotics = asymptotics if procedure.method == "asymptotic" else None

    def validate(data: Inputs) -> None:
        if asymptotics is not None:
            _warn_if_unreliable(data, asymptotics)
        warn_if_tiny(data, procedure, _USE_PERMUTATION + " holds its level at any size")

    def pvalues(samples: DataSets, outcome: Outcome) -> np.ndarray:
        if asymptotics is None:
            return outcome.pvalue
        statistics = enumerate(outcome.statistic.tolist())
        return np.array([asymptotics.of(samples.select(i)).pvalue(t) for i, t in statistics])

    def columns(samples: DataSets, outcome: Outcome) -> Columns:
        known = columns_of_test(samples, outcome)
        # An approximation may be a numerical integral, so a lone result does not get it twice.
        return known | {"pvalue": pvalues(samples, outcome)} if data.shape else known

    return Plan(
        data=data,
        validate=validate,
        run=running(lambda _: procedure),
        report=Reporter(data, result, columns),
        title=words.title,
        procedure_for=lambda _: procedure,
        pvalues=pvalues,
    )


def _count_plan(
    data: Inputs,
    procedure: MackWolfe,
    words: Words,
    notes: Callable[[Inputs, DataSets, int], list[str]],
) -> Plan[Outcome, CountResult]:
    """Plan a test that counts ordered pairs. `notes` describes a data set, given its peak."""
    asymptotics = Asymptotics(lambda one: LargestNormal(procedure.covariance(one)[0]))

    def result(one: DataSetOutcome[Outcome]) -> CountResult:
        findings, is_asymptotic = one.outcome.findings, procedure.method == "asymptotic"
        top, count = int(findings["peak"][0]), round(2 * float(findings["count"][0])) / 2
        approximation = asymptotics.of(one.samples) if is_asymptotic else None
        lines, trend = partial(notes, data, one.samples, top), "rise" if top else "fall"
        blanks = {"peak": data.names[top], "trend": trend}
        fields = _fields(one, data, procedure, words, approximation, lines, **blanks)
        return CountResult(
            **fields, peak=key_at(top, data), count=count, _approximation=approximation
        )

    return _plan(data, procedure, words, result, asymptotics)


def _fields(
    one: DataSetOutcome[Outcome],
    data: Inputs,
    procedure: RankTest,
    words: Words,
    approximation: Approximation | None,
    notes: Callable[[], list[str]] = list,
    **blanks: str,
) -> ResultFields:
    statistic = float(one.outcome.statistic[0])
    return result_fields(
        one,
        data,
        words,
        method=procedure.method,
        options=options_of(procedure, "peak", "at_an_end"),
        curves=lambda: named_curves(data, words, data.names, _distribution_functions(one.samples)),
        notes=notes,
        pvalue=None if approximation is None else float(approximation.pvalue(statistic)),
        blanks=blanks,
    )


def _warn_if_unreliable(data: Inputs, asymptotics: Asymptotics) -> None:
    _, fewest, most_tied = asymptotics
    for _, samples in data.stacks:
        pooled = np.sort(np.concatenate(samples.values, axis=1), axis=1)
        span = max(int(most_tied * pooled.shape[1]), 1)
        if min(samples.sizes) < fewest or np.any(pooled[:, span:] == pooled[:, :-span]):
            return warn(
                f"the asymptotic p-value is unreliable with a group of under {fewest}, or with "
                f"over {most_tied:.0%} of the values tied; use " + _USE_PERMUTATION
            )


def _distribution_functions(samples: DataSets) -> CurveValues:
    """The groups' distribution functions at the pooled values, for one data set."""
    groups = [np.sort(sample[0]) for sample in samples.values]
    t = np.unique(np.concatenate(groups))
    cdfs = [np.searchsorted(group, t, side="right") / len(group) for group in groups]
    return CurveValues(t + samples.origin, np.array(cdfs))


def _clearest_third(samples: DataSets) -> str:
    """Name the third of the pooled data where the two curves are most standard errors apart."""
    cdfs = _distribution_functions(samples).curves[:, :-1]
    share = np.average(cdfs, axis=0, weights=samples.sizes)
    apart = (cdfs[0] - cdfs[1]) / np.sqrt(share * (1 - share))
    third = int(3 * share[apart.argmax()]) if len(share) else 1
    return ("the lower tail", "the middle", "the upper tail")[third]


def _umbrella_notes(data: Inputs, samples: DataSets, peak: int, is_valley: bool) -> list[str]:
    """The test rejects only equality, so name each side on which the values do not fall away."""
    names, groups = data.names, [-v[0] if is_valley else v[0] for v in samples.values]
    rise, fall, high = ("fall", "rise", "low") if is_valley else ("rise", "fall", "high")
    lines = []
    for move, side, end, others in (
        (rise, "before", "first", range(peak)),
        (fall, "after", "last", range(peak + 1, len(names))),
    ):
        level = [names[i] for i in others if not _is_above(groups[peak], groups[i])]
        absent = f"The data do not {move} {side} {names[peak]}"
        if not others:
            lines.append(f"{absent}, which is the {end} group.")
        elif level:
            lines.append(f"{absent}: the values are at least as {high} at {listed(level)}.")
    lines = lines or [f"The data {rise} up to {names[peak]}, and {fall} after it."]
    return [*lines, _order_line(data)]


def _trend_notes(data: Inputs, samples: DataSets, peak: int) -> list[str]:
    """Name the steps from one group to the next that do not follow the trend."""
    names, groups = data.names, [v[0] if peak else -v[0] for v in samples.values]
    steps = [
        f"from {names[i]} to {names[i + 1]}"
        for i in range(len(names) - 1)
        if not _is_above(groups[i + 1], groups[i])
    ]
    lines = [f"The data do not {'rise' if peak else 'fall'} {listed(steps)}."] if steps else []
    return [*lines, _order_line(data)]


def _order_line(data: Inputs) -> str:
    return f"Order of the groups ({data.order_source}): {', '.join(data.names)}."


def _is_above(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether x is the larger in more of the pairs than y is: the sign of Mann and Whitney's U."""
    y = np.sort(y)
    wins, losses = np.searchsorted(y, x, "left"), len(y) - np.searchsorted(y, x, "right")
    return bool(wins.sum() > losses.sum())


def _position_of(peak: Hashable, data: Inputs) -> int | None:
    """Find the peak among the groups' keys, or else read it as a position from 0."""
    if peak is None:
        return None
    if data.keys is not None and peak in data.keys:
        return data.keys.index(peak)
    count = len(data.names)
    # Beside numeric keys, such as doses, a number that is no key is a mistake, not a position.
    by_position = not any(isinstance(key, numbers.Real) for key in data.keys or ())
    if by_position and isinstance(peak, numbers.Integral) and not isinstance(peak, bool):  # noqa: SIM102
        if 0 <= int(peak) < count:
            return int(peak)
    allowed = [f"one of the keys {list(data.keys)}"] if data.keys else []
    allowed += [f"a position from 0 to {count - 1}"] if by_position else []
    raise ValueError(f"peak must be None or {' or '.join(allowed)}; got {peak!r}")


def key_at(position: int, data: Inputs) -> Hashable:
    """Name a group as the user did: by its key, or else by its position."""
    return int(position) if data.keys is None else data.keys[int(position)]


def _is_valley(shape: str) -> bool:
    return _options.is_second("shape", shape, ("peak", "valley"))


def _words(title: str, shape: str, peak: Hashable | None) -> Words:
    where = "somewhere" if peak is None else "at {peak}"
    fit = f"A {shape} fits best at {{peak}}, but the" if peak is None else "The"
    return Words(
        title=title,
        hypothesis=f"all the groups have the same distribution, against a {shape} {where}",
        evidence=f"the groups differ. {fit} test rules out only their equality, and does not "
        f"show that there is a {shape}",
        x_label="value",
        y_label="distribution function",
        steps="post",
    )
