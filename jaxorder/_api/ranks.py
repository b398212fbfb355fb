"""What the calls of the rank tests share: the asymptotic method, and naming a peak."""

import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Unpack

import numpy as np

from .. import _options
from .._data import Inputs, read_groups, read_two
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._results.report import listed
from .._results.result import CountResult, Curves, TailResult, UmbrellaResult
from .._statistics.empirical import CurveValues
from .._statistics.pvalues import Approximation, LargestNormal, TailApproximation
from .._statistics.ranks.base import RankTest
from .._statistics.ranks.mack_wolfe import MackWolfe
from .._statistics.ranks.tail import Tail
from .._statistics.ranks.umbrella import Umbrella, restricted
from ..orders._base import Words
from ..reference import _ranks
from .plan import Case, Plan, R, planned


@dataclass(frozen=True)
class RankPlan(Plan[R]):
    """For the asymptotic method, `fewest` observations in a group and `most_tied` of all at one
    value are the limits beyond which it warns."""

    fewest: ClassVar[int] = 5
    most_tied: ClassVar[float] = 0.5
    small_sample_remedy = keyword("method", "permutation") + " holds its level at any size"

    procedure: RankTest

    @property
    def can_wait(self) -> bool:
        return True

    def approximation(self, samples: DataSets) -> Approximation:
        raise NotImplementedError

    def require_statistic(self) -> None:
        if self.procedure.method != "asymptotic":
            return
        for _, samples in self.data.stacks:
            pooled = np.sort(np.concatenate(samples.values, axis=1), axis=1)
            span = max(int(self.most_tied * pooled.shape[1]), 1)
            if min(samples.sizes) < self.fewest or np.any(pooled[:, span:] == pooled[:, :-span]):
                warn(
                    f"the asymptotic p-value is unreliable with a group of under {self.fewest}, "
                    f"or with over {self.most_tied:.0%} of the values tied; use "
                    + keyword("method", "permutation")
                )
                return

    def pvalues(self, samples: DataSets, outcome: Outcome) -> np.ndarray:
        if self.procedure.method != "asymptotic":
            return outcome.pvalue
        statistics = enumerate(outcome.statistic.tolist())
        return np.array([self.approximation(samples.select(i)).pvalue(t) for i, t in statistics])

    def curve_values(self, case: Case) -> CurveValues:
        groups = [np.sort(sample[0]) for sample in case.samples.values]
        t = np.unique(np.concatenate(groups))
        cdfs = [np.searchsorted(group, t, side="right") / len(group) for group in groups]
        return CurveValues(t + case.samples.origin, np.array(cdfs))

    def options(self, case: Case) -> dict[str, Any]:
        return {k: v for k, v in super().options(case).items() if k not in ("peak", "at_an_end")}

    def fields(self, case: Case, **words: Any) -> dict[str, Any]:
        fields = super().fields(case, **words)
        if self.procedure.method == "asymptotic":
            fields["_approximation"] = self.approximation(case.samples)
        return fields


def position_of(peak: Any, data: Inputs) -> int | None:
    """A peak is a key where the groups have keys, and otherwise a position."""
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
    return int(position) if data.keys is None else data.keys[int(position)]


@dataclass(frozen=True)
class _TailPlan(RankPlan[TailResult]):
    fewest = 10
    most_tied = 0.1  # these approximations make no correction for ties

    procedure: Tail

    def approximation(self, samples: DataSets) -> Approximation:
        return TailApproximation(self.procedure.statistic, sum(samples.sizes))

    def result(self, case: Case) -> TailResult:
        found = case.findings
        components = found["components"].astype(float)
        return TailResult(**self.fields(case), dimension=found["dimension"], components=components)

    def evidence(self, case: Case, drawn: CurveValues, **words: Any) -> str:
        """Name the third of the pooled data in which the cdfs are most standard errors apart."""
        cdfs, sizes = drawn.curves[:, :-1], case.samples.sizes
        share = np.average(cdfs, axis=0, weights=sizes)
        apart = (cdfs[0] - cdfs[1]) / np.sqrt(share * (1 - share))
        third = int(3 * share[apart.argmax()]) if len(share) else 1
        where = ("the lower tail", "the middle", "the upper tail")[third]
        return super().evidence(case, drawn, where=where)


@planned
def tail_test(
    x: Any,
    y: Any,
    *,
    alternative: Literal["x<y", "x>y"] = "x<y",
    statistic: Literal["TS", "T1S1"] = "TS",
    max_dimension: int = 10,
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[TailResult]:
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
    procedure = Tail(statistic=statistic, max_dimension=max_dimension, method=method)
    swap = _options.is_second("alternative", alternative, ("x<y", "x>y"))
    words = Words(
        title="Test for tail alternatives",
        hypothesis="{0} and {1} have the same distribution, against a shift of {1} above {0}",
        evidence="{1} is shifted above {0}, most clearly in {where}",
        x_label="value",
        y_label="distribution function",
        steps="post",
    )
    return _TailPlan(read_two(x, y, options, swap=swap), procedure, _ranks.Tail, words)


Shape = Literal["peak", "valley"]


class _OrderedPlan(RankPlan[R]):
    """These tests reject equality alone, so a result says where the data depart from the shape."""

    def notes(self, case: Case) -> list[str]:
        order = f"Order of the groups ({self.data.order_source}): {', '.join(self.data.names)}."
        return [*self.departures(case), order]

    def departures(self, case: Case) -> list[str]:
        """A line for each side on which the values do not fall away from the peak, if any."""
        names, peak = self.data.names, int(case.findings["peak"])
        is_valley = self.procedure.reverse
        groups = [-values[0] if is_valley else values[0] for values in case.samples.values]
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
        return lines or [f"The data {rise} up to {names[peak]}, and {fall} after it."]


class _UmbrellaPlan(_OrderedPlan[UmbrellaResult]):
    def result(self, case: Case) -> UmbrellaResult:
        peak, sizes = int(case.findings["peak"]), np.array(case.samples.sizes)

        def fitted() -> Curves:
            drawn = self.curve_values(case)
            fits = restricted(drawn.curves, sizes, peak, self.procedure.reverse)
            return self.curves(case, drawn._replace(curves=fits))

        return UmbrellaResult(
            **self.fields(case, peak=self.data.names[peak]),
            peak=key_at(peak, self.data),
            restricted=self.later(fitted),
        )


@dataclass(frozen=True)
class _CountPlan(_OrderedPlan[CountResult]):
    procedure: MackWolfe

    def approximation(self, samples: DataSets) -> Approximation:
        return LargestNormal(self.procedure.covariance(samples)[0])

    def result(self, case: Case) -> CountResult:
        peak = int(case.findings["peak"])
        fields = self.fields(case, peak=self.data.names[peak], trend="rise" if peak else "fall")
        count = round(2 * float(case.findings["count"])) / 2
        return CountResult(**fields, peak=key_at(peak, self.data), count=count)


class _TrendPlan(_CountPlan):
    def departures(self, case: Case) -> list[str]:
        """The steps from one group to the next that do not follow the trend."""
        names, rises = self.data.names, bool(case.findings["peak"])
        groups = [values[0] if rises else -values[0] for values in case.samples.values]
        steps = [
            f"from {names[i]} to {names[i + 1]}"
            for i in range(len(names) - 1)
            if not _is_above(groups[i + 1], groups[i])
        ]
        return [f"The data do not {'rise' if rises else 'fall'} {listed(steps)}."] if steps else []


def _is_above(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether x is the larger in more of the pairs than y is: the sign of Mann and Whitney's U."""
    y = np.sort(y)
    wins, losses = np.searchsorted(y, x, "left"), len(y) - np.searchsorted(y, x, "right")
    return bool(wins.sum() > losses.sum())


@planned
def umbrella_test(
    groups: Any,
    *,
    peak: Hashable | None = None,
    shape: Shape = "peak",
    method: Literal["permutation", "bootstrap"] = "permutation",
    **options: Unpack[Options],
) -> Plan[UmbrellaResult]:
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
    procedure = Umbrella(peak=position_of(peak, data), reverse=valley, method=method)
    return _UmbrellaPlan(
        data, procedure, _ranks.Umbrella, _words("Umbrella order test", shape, peak)
    )


@planned
def mack_wolfe_test(
    groups: Any,
    *,
    peak: Hashable | None = None,
    shape: Shape = "peak",
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[CountResult]:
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
    procedure = MackWolfe(peak=position_of(peak, data), reverse=valley, method=method)
    return _CountPlan(data, procedure, _ranks.MackWolfe, _words("Mack-Wolfe test", shape, peak))


@planned
def jonckheere_test(
    groups: Any,
    *,
    alternative: Literal["increasing", "decreasing", "two-sided"] = "increasing",
    method: Literal["permutation", "asymptotic"] = "permutation",
    **options: Unpack[Options],
) -> Plan[CountResult]:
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
    return _TrendPlan(data, procedure, _ranks.MackWolfe, words)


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
