from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np

from .. import _options
from .._options import Options
from .._ranks.isotonic import restricted
from .._ranks.mack_wolfe import MackWolfe
from .._ranks.umbrella import Umbrella
from .._results.asymptotic import Approximation, LargestNormal
from .._results.report import listed
from .._results.result import CountResult, Curves, UmbrellaResult
from .._samples import read_groups
from .._samples.data_sets import DataSets
from .._words import Words
from ..reference import _ranks
from .plan import Case, Plan, R, planned
from .ranks import RankPlan, key_at, position_of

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
