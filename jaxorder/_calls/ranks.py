"""What the calls of the rank tests share: the asymptotic method, and naming a peak."""

import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._engine import Outcome
from .._messages import keyword
from .._ranks.ranks import RankTest
from .._results.asymptotic import Approximation
from .._samples import Inputs
from .._samples.data_sets import DataSets
from .._values import CurveValues
from .._warnings import warn
from .plan import Case, Plan, R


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
