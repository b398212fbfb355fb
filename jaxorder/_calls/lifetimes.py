"""What the calls on one sample of lifetimes share: their curves, and what their results say."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._engine import Outcome
from .._lifetimes.complete import AgainstExponential
from .._lifetimes.life_table import life_table
from .._lifetimes.procedure import AgainstModel
from .._lifetimes.rounding import find_rounding, tied_share
from .._lifetimes.simulation import stopping_failure
from .._messages import keyword
from .._results.lifetimes import LifetimeResult
from .._samples.data_sets import DataSets
from .._values import CurveValues
from ..reference._base import Reference
from .plan import FEWEST_TO_BOOTSTRAP, Case, Plan, R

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
