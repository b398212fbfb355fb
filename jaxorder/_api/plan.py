"""What a public call declares, and the steps that all of them share."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, ClassVar, Generic, NamedTuple, ParamSpec, TypeVar

import jax
import numpy as np

from .._data import Inputs
from .._data.sample import DataSets
from .._messages import keyword, result_field, warn
from .._options import shared
from .._resampling import engine
from .._resampling.engine import Outcome
from .._resampling.procedure import Procedure
from .._resampling.settings import Settings
from .._resampling.tasks import Advance, Progress
from .._results.report import Later, Parts, Report, joined
from .._results.result import Curves, Result
from .._statistics.empirical import CurveValues
from .._statistics.two_sample.designs.description import observations
from ..orders._base import Words
from ..reference._base import Reference
from .keywords import with_shared_keywords

P = ParamSpec("P")
R = TypeVar("R", bound=Report)

_PLANNERS: dict[Callable, Callable[..., "Plan"]] = {}

# Under this size the bootstrap calls any gap between the samples significant.
FEWEST_TO_BOOTSTRAP = 5


class Case(NamedTuple):
    """One data set and what the engine found for it."""

    samples: DataSets
    outcome: Outcome
    settings: Settings

    @property
    def findings(self) -> dict[str, Any]:
        return jax.tree.map(lambda array: array[0], self.outcome.findings)


@dataclass(frozen=True)
class Plan(Generic[R]):
    """`reference` takes the samples, then the procedure's fields by keyword."""

    small_sample_remedy: ClassVar[str] = (
        keyword("method", "calibrated") + " holds its level at any size"
    )

    data: Inputs
    procedure: Procedure
    reference: Callable[..., Reference]
    words: Words

    def __post_init__(self) -> None:
        if self.procedure.is_ratio_scale:
            why = "this order is defined for non-negative values only"
            self.data.require_none(lambda values, _: values < 0, "negative value", why)

    def procedure_for(self, samples: DataSets) -> Procedure:
        return self.procedure

    def reference_for(self, samples: DataSets) -> Reference:
        values = [sample[0] for sample in samples.values]
        return self.reference(*values, origin=samples.origin, **vars(self.procedure))

    def require_statistic(self) -> None:
        """Refuse data that give no statistic. `power` counts such replications instead."""
        if self.procedure.needs_mean:
            self.data.require_none(
                lambda values, _: ~values.any(axis=1, keepdims=True) & (values == 0),
                "zero",
                "it has nothing else, and this test divides by the mean",
                name_row=False,
            )

    def outcome(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> Outcome:
        def reference(i: int) -> Reference:
            return self.reference_for(samples.select(i))

        procedure = self.procedure_for(samples)
        return engine.start(procedure, reference, samples, seeds, settings, advance)()

    def pvalues(self, samples: DataSets, outcome: Outcome) -> np.ndarray:
        return outcome.pvalue

    def n_resamples(self, samples: DataSets, settings: Settings) -> int:
        return self.procedure_for(samples).schedule(samples.sizes, settings.n_resamples).n_resamples

    def run(self, settings: Settings) -> R:
        self.require_statistic()
        self.warn_if_tiny()
        return self.report(self._outcomes(settings), settings)

    def report(self, outcomes: list[Outcome], settings: Settings) -> R:
        """Make the result, from an outcome for each stack."""
        for (_, samples), outcome in zip(self.data.stacks, outcomes, strict=True):
            for i in np.flatnonzero(~np.isfinite(outcome.statistic)).tolist():
                case = Case(samples.select(i), outcome.select(i), settings)
                raise ValueError(self.why_undefined(case))
        if self.data.shape:
            result = self._of_several(outcomes, settings)
        else:
            result = self.result(Case(self.data.stacks[0].samples, outcomes[0], settings))
        if count := int(np.sum(getattr(result, "n_failed", 0))):
            warn(
                f"{count:,} resamples had no statistic (no failure, no fit or a mean of zero or "
                "infinity). They count against rejection; see " + result_field("n_failed")
            )
        return result

    def warn_if_tiny(self) -> None:
        if not self.procedure.is_bootstrap:
            return
        smallest = min(min(observations(samples)) for _, samples in self.data.stacks)
        if smallest < FEWEST_TO_BOOTSTRAP:
            warn(
                f"a bootstrap of {smallest} observations is unreliable: p-values can be far too "
                "small, and intervals too narrow. " + self.small_sample_remedy
            )

    def _outcomes(self, settings: Settings) -> list[Outcome]:
        """One for each stack."""
        total = sum(len(at) * self.n_resamples(s, settings) for at, s in self.data.stacks)
        with Progress(total, settings.progress) as progress:
            return [
                self.outcome(samples, settings.seeds_at(at), settings, progress.advance)
                for at, samples in self.data.stacks
            ]

    def _of_several(self, outcomes: list[Outcome], settings: Settings) -> R:
        stacks, shape = self.data.stacks, self.data.shape
        order = np.argsort(np.concatenate([at for at, _ in stacks]))
        starts = np.cumsum([0, *(len(at) for at, _ in stacks)])

        def part(position: int) -> R:
            own = np.searchsorted(starts, order[position], "right") - 1
            i, samples = order[position] - starts[own], stacks[own].samples
            return self.result(
                Case(samples.select(i), outcomes[own].select(i), settings.at(position))
            )

        parts = Parts(
            part if self.can_wait else list(map(part, range(len(order)))).__getitem__, shape
        )
        each = [self.columns(s, outcome) for (_, s), outcome in zip(stacks, outcomes, strict=True)]
        known = {
            name: np.concatenate([own[name] for own in each])[order].reshape(shape)
            for name in each[0]
        }
        if len(outcomes) == 1:
            known["null_distribution"] = outcomes[0].null.reshape(*shape, outcomes[0].null.shape[1])
        if settings.seeds is not None:
            known["seed"] = settings.seeds.reshape(shape)
        return joined(parts, known)

    @property
    def can_wait(self) -> bool:
        """Whether results, curves and notes may be made when they are first read.

        They may not if making them can warn, or runs a user's function, which may have changed.
        """
        return False

    def later(self, make: Callable[[], Any]) -> Any:
        return Later(make) if self.can_wait else make()

    def columns(self, samples: DataSets, outcome: Outcome) -> dict[str, np.ndarray]:
        """The fields of a result that are found for all the data sets at once."""
        pvalues = self.pvalues(samples, outcome)
        return {"statistic": outcome.statistic, "pvalue": pvalues, "n_failed": outcome.n_failed}

    def why_undefined(self, case: Case) -> str:
        return f"the statistic is not finite for these data, in {case.settings.dtype}"

    def result(self, case: Case) -> R:
        return Result(**self.fields(case))  # type: ignore[return-value]

    def curve_values(self, case: Case) -> CurveValues:
        """The curves that the result shows."""
        raise NotImplementedError

    def names(self, case: Case) -> tuple[str, ...]:
        """Those of the curves, as the procedure has them."""
        if self.words.model is None:
            return self.data.names
        (name,) = self.data.names
        return f"{name} (x)" if name == self.words.model else name, self.words.model

    def curves(self, case: Case, drawn: CurveValues) -> Curves:
        named = list(zip(self.names(case), drawn.curves, strict=True))
        return Curves(
            points=drawn.points,
            values=dict(self.as_given(named)),
            violation=drawn.violation,
            x_label=self.words.x_label,
            y_label=self.words.y_label,
            steps=self.words.steps,
            _diagonal=self.words.diagonal,
        )

    def options(self, case: Case) -> dict[str, Any]:
        """The statistic's own keywords, and the method."""
        fields = vars(self.procedure).items()
        return {k: v for k, v in fields if isinstance(v, str | int | float) and k != "reverse"}

    def notes(self, case: Case) -> list[str]:
        """Further lines for the printed result."""
        return []

    def evidence(self, case: Case, drawn: CurveValues, **words: Any) -> str:
        """What a rejection would show."""
        location, sentence = _location(drawn), self.words.evidence
        if self.words.at_means and location == drawn.points[self.words.at_means[0]]:
            sentence = self.words.at_means[1]
        return sentence.format(*self.names(case), at=location, **words)

    def as_given(self, per_sample: Any) -> Any:
        return per_sample[::-1] if self.data.swapped else per_sample

    def fields(self, case: Case, **words: Any) -> dict[str, Any]:
        """What every `Result` holds. `words` fill further blanks in the sentences."""
        outcome, names = case.outcome, self.names(case)
        drawn = cache(lambda: self.curve_values(case))
        columns = {k: v[0].item() for k, v in self.columns(case.samples, outcome).items()}
        p, (count, exact), options = columns["pvalue"], outcome.schedule, self.options(case)
        method, is_random = options.pop("method"), count > 0 and not exact
        return {
            "test": self.words.title,
            "hypothesis": self.words.hypothesis.format(*names, **words),
            **columns,
            "pvalue_error": math.sqrt(p * (1 - p) / count) if is_random else 0.0,
            "statistic_location": self.later(lambda: _location(drawn())),
            "method": method,
            "n_resamples": count,
            "exact": exact,
            "seed": case.settings.seed,
            "names": self.as_given(self.data.names),
            "sizes": self.as_given(case.samples.sizes),
            "options": options,
            "null_distribution": outcome.null[0],
            "curves": self.later(lambda: self.curves(case, drawn())),
            "_evidence": self.later(lambda: self.evidence(case, drawn(), **words)),
            "_notes": self.later(lambda: tuple(self.notes(case))),
            "_tolerance": outcome.tolerance[0],
        }


def _location(drawn: CurveValues) -> float | None:
    return None if drawn.violation is None else float(drawn.points[np.argmax(drawn.violation)])


def planned(planner: Callable[P, Plan[R]]) -> Callable[P, R]:
    """Make a public call of a function that returns its plan, and takes the shared keywords."""
    checked = with_shared_keywords()(planner)
    own = inspect.signature(checked)

    @wraps(planner)
    def call(*args: P.args, **keywords: P.kwargs) -> R:
        plan = checked(*args, **keywords)
        return plan.run(Settings.read(shared(keywords), plan.data.shape))

    (returned,) = own.return_annotation.__args__
    call.__signature__ = own.replace(return_annotation=returned)  # type: ignore[attr-defined]
    _PLANNERS[call] = checked
    return call


def planner_of(test: Callable) -> Callable[..., Plan] | None:
    return _PLANNERS.get(test)
