"""The step `report`: from outcomes to a result, and the fields that every test's result has."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Generic, NamedTuple, Protocol, Self, TypedDict, TypeVar, cast

import numpy as np

from .._data import Inputs
from .._data.sample import DataSets
from .._messages import result_field, warn
from .._resampling.engine import Outcome
from .._resampling.procedure import Procedure
from .._resampling.settings import Settings
from .._results.report import Later, Parts, Report, joined
from .._results.result import Curves
from .._statistics.empirical import CurveValues
from .._statistics.two_sample.designs.description import observations
from ..orders import Words

Columns = dict[str, np.ndarray]


class Selectable(Protocol):
    def select(self, i: int) -> Self:
        """Keep data set i alone, with its leading axis."""


O = TypeVar("O", bound=Selectable)  # noqa: E741
R = TypeVar("R", bound=Report)
T = TypeVar("T")


class DataSetOutcome(NamedTuple, Generic[O]):
    """One data set and what its resamples gave. The arrays keep a leading axis of length 1."""

    samples: DataSets
    outcome: O
    settings: Settings


def not_finite(one: DataSetOutcome[O]) -> str:
    return f"the statistic is not finite for these data, in {one.settings.dtype}"


@dataclass(frozen=True)
class Reporter(Generic[O, R]):
    """Makes the result of a call, given the function that makes the result of one data set.

    A batch may hold a million data sets. So its main fields are computed as `columns`, and with
    `is_lazy` the result of each data set is made only when it is read. That is not allowed if
    making a result can warn, or runs a user's function, which may have changed by then.
    """

    data: Inputs
    result: Callable[[DataSetOutcome[O]], R]
    columns: Callable[[DataSets, O], Columns]  # Each has the shape (data sets,).
    is_lazy: bool = True
    why_undefined: Callable[[DataSetOutcome[O]], str] = not_finite
    late: tuple[str, ...] = ()  # Columns that a batch must gather from its results instead.

    def __call__(self, outcomes: list[O], settings: Settings) -> R:
        """`outcomes` has one for each stack of the data."""
        stacks = [samples for _, samples in self.data.stacks]
        columns = list(map(self.columns, stacks, outcomes))
        for samples, outcome, known in zip(stacks, outcomes, columns, strict=True):
            for i in np.flatnonzero(~np.isfinite(known["statistic"])).tolist():
                one = DataSetOutcome(samples.select(i), outcome.select(i), settings)
                raise ValueError(self.why_undefined(one))
        if self.data.shape:
            result = self._batch(outcomes, columns, settings)
        else:
            result = self.result(DataSetOutcome(stacks[0], outcomes[0], settings))
        if count := sum(int(np.sum(known.get("n_failed", 0))) for known in columns):
            warn(
                f"{count:,} resamples had no statistic (no failure, no fit or a mean of zero or "
                "infinity). They count against rejection; see " + result_field("n_failed")
            )
        return result

    def _batch(self, outcomes: list[O], columns: list[Columns], settings: Settings) -> R:
        stacks, shape = self.data.stacks, self.data.shape
        # With the stacks end to end, `order` says where each data set of the batch stands.
        order = np.argsort(np.concatenate([at for at, _ in stacks]))
        starts = np.cumsum([0, *(len(at) for at, _ in stacks)])

        def part(position: int) -> R:
            stack = np.searchsorted(starts, order[position], "right") - 1
            i = order[position] - starts[stack]
            samples, outcome = stacks[stack].samples.select(i), outcomes[stack].select(i)
            return self.result(DataSetOutcome(samples, outcome, settings.at(position)))

        make = part if self.is_lazy else list(map(part, range(len(order)))).__getitem__
        known = {
            name: np.concatenate([stack[name] for stack in columns])[order].reshape(shape)
            for name in columns[0]
            if name not in self.late
        }
        if len(outcomes) == 1 and isinstance(only := outcomes[0], Outcome):
            known["null_distribution"] = only.null.reshape(*shape, only.null.shape[1])
        if settings.seeds is not None:
            known["seed"] = settings.seeds.reshape(shape)
        return joined(Parts(make, shape), known)


def deferred(make: Callable[[], T], is_lazy: bool = True) -> T:
    """A field that a result computes when it is first read, or else at once."""
    return cast(T, Later(make)) if is_lazy else make()


def as_given(data: Inputs, per_sample: Sequence[T]) -> tuple[T, ...]:
    """Undo the swap by which a null of "x>=y" becomes one of "x<=y"."""
    return tuple(per_sample[::-1] if data.swapped else per_sample)


def columns_of_test(samples: DataSets, outcome: Outcome) -> Columns:
    return {"statistic": outcome.statistic, "pvalue": outcome.pvalue, "n_failed": outcome.n_failed}


def options_of(procedure: Procedure, *hidden: str) -> dict[str, object]:
    """The plain fields of a rank or lifetime test, which its result lists as its options."""
    fields = vars(procedure).items()
    hidden += ("reverse", "method")
    return {k: v for k, v in fields if isinstance(v, str | int | float) and k not in hidden}


def named_curves(data: Inputs, words: Words, names: Sequence[str], drawn: CurveValues) -> Curves:
    """`names` go with the rows of `drawn.curves`, which stand as the procedure has them."""
    return Curves(
        points=drawn.points,
        values=dict(as_given(data, list(zip(names, drawn.curves, strict=True)))),
        violation=drawn.violation,
        x_label=words.x_label,
        y_label=words.y_label,
        steps=words.steps,
        _diagonal=words.diagonal,
    )


class ResultFields(TypedDict):
    """The arguments of `Result` that every test gives."""

    test: str
    hypothesis: str
    statistic: float
    pvalue: float
    pvalue_error: float
    statistic_location: float | None
    method: str
    n_resamples: int
    n_failed: int
    exact: bool
    seed: int
    names: tuple[str, ...]
    sizes: tuple[int, ...]
    options: Mapping[str, object]
    null_distribution: np.ndarray
    curves: Curves
    _evidence: str
    _notes: tuple[str, ...]
    _tolerance: float


def result_fields(
    one: DataSetOutcome[Outcome],
    data: Inputs,
    words: Words,
    *,
    method: str,
    options: Mapping[str, object],
    curves: Callable[[], Curves],
    notes: Callable[[], Sequence[str]] = tuple,
    names: Sequence[str] | None = None,
    pvalue: float | None = None,
    is_random: bool = True,
    is_lazy: bool = True,
    blanks: Mapping[str, str] | None = None,
) -> ResultFields:
    """Describe the test of one data set.

    `names` fill {0} and {1} in the sentences of `words`, and are the samples' by default. `blanks`
    fill the other gaps. `pvalue` replaces the resamples' p-value, for an asymptotic method.
    """
    outcome, names, curves = one.outcome, names or data.names, cache(curves)
    (count, exact), blanks = outcome.schedule, blanks or {}
    p = float(outcome.pvalue[0]) if pvalue is None else pvalue

    def location() -> float | None:
        violation = curves().violation
        return None if violation is None else float(curves().points[np.argmax(violation)])

    def evidence() -> str:
        at, sentence = location(), words.evidence
        if words.at_means and at == curves().points[words.at_means[0]]:
            sentence = words.at_means[1]
        return sentence.format(*names, at=at, **blanks)

    return ResultFields(
        test=words.title,
        hypothesis=words.hypothesis.format(*names, **blanks),
        statistic=float(outcome.statistic[0]),
        pvalue=p,
        pvalue_error=math.sqrt(p * (1 - p) / count) if is_random and count and not exact else 0.0,
        statistic_location=deferred(location, is_lazy),
        method=method,
        n_resamples=count,
        n_failed=int(outcome.n_failed[0]),
        exact=exact,
        seed=one.settings.seed,
        names=as_given(data, data.names),
        sizes=as_given(data, observations(one.samples)),
        options=options,
        null_distribution=outcome.null[0],
        curves=deferred(curves, is_lazy),
        _evidence=deferred(evidence, is_lazy),
        _notes=deferred(lambda: tuple(notes()), is_lazy),
        _tolerance=outcome.tolerance[0],
    )
