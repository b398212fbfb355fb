import math
from dataclasses import dataclass
from typing import Any, Literal, Unpack

from .. import _options
from .._lifetimes.complete import Hnbue, Nbue
from .._lifetimes.on_grid import CensoredNbue
from .._messages import argument_named, keyword
from .._options import Options
from .._results.lifetimes import LifetimeResult
from .._samples import Inputs, read_lifetimes
from .._samples.data_sets import DataSets
from .._sweep.procedure import Procedure
from .._words import Words
from ..reference import _ageing, _censored
from ..reference._base import Reference
from .lifetimes import LifetimePlan, columns_of
from .plan import Plan, R, planned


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
        reference = _ageing.Nbue if samples.event is None else self.reference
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
    return NbuePlan(read_lifetimes(x, options, event), procedure, _censored.CensoredNbue, words)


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
    data = read_lifetimes(x, options, honours=())
    return _HnbuePlan(data, Hnbue(norm=norm, method=method, reverse=worse), _ageing.Hnbue, words)
