"""The three steps of a call: validate the data, run the resamples, and report a result.

A public call is a function that reads its arguments and returns a `Plan`, under the decorator
`planned`. Keeping the plan apart from its execution lets `power` run any test on simulated data
without making a result for each replication.
"""

import difflib
import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Generic, ParamSpec, TypeVar

import numpy as np

from .._arrays import root_size
from .._data import Inputs
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._options import DEFAULTS, shared
from .._resampling import engine
from .._resampling.engine import Outcome
from .._resampling.procedure import Procedure, Schedule
from .._resampling.programs import Raw
from .._resampling.settings import Settings
from .._resampling.tasks import Advance, Progress
from .._statistics.table import n_observations
from .._statistics.two_sample import on_cells
from .._statistics.two_sample.designs.description import observations
from .._statistics.two_sample.designs.rows import Design
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.procedure import Joint, OrderTest

P = ParamSpec("P")
O = TypeVar("O")  # noqa: E741
R = TypeVar("R")

# Under this size the bootstrap calls any gap between the samples significant.
FEWEST_TO_BOOTSTRAP = 5
_VALUES_AT_ONCE = 2**23  # Resampled values in memory, which bounds that of a batch of bands.
_USE_CALIBRATED = keyword("method", "calibrated") + " is more reliable for so few"

# Resamples a stack of data sets, given a uint64 seed for each.
Run = Callable[[DataSets, np.ndarray, Settings, Advance], O]


@dataclass(frozen=True, kw_only=True)
class Plan(Generic[O, R]):
    """A call whose arguments have been read. O is the outcome of one stack, and R the result."""

    data: Inputs
    validate: Callable[[Inputs], None]  # Refuses data that give no statistic, and warns.
    run: Run[O]
    report: Callable[[list[O], Settings], R]

    # The progress bar and `power` need the rest.
    title: str
    procedure_for: Callable[[DataSets], Procedure]
    n_runs: int = 1  # How many sets of resamples `run` draws for each data set.
    pvalues: Callable[[DataSets, O], np.ndarray] | None = None  # None for an estimate.
    refuses_by_chance: bool = False  # `validate` may refuse some data from one distribution.

    def __post_init__(self) -> None:
        if self.procedure_for(self.data.stacks[0].samples).is_ratio_scale:
            why = "this order is defined for non-negative values only"
            self.data.require_none(lambda values, _: values < 0, "negative value", why)

    def n_resamples(self, samples: DataSets, settings: Settings) -> int:
        """How many resamples `run` draws for each of these data sets."""
        schedule = self.procedure_for(samples).schedule(samples.sizes, settings.n_resamples)
        return self.n_runs * schedule.n_resamples

    def _remedy(self) -> str | None:
        """Say how a long run could be short, if cells would make it so."""
        samples = self.data.stacks[0].samples.select(0)
        test = self.procedure_for(samples)
        if not isinstance(test, OrderTest) or not on_cells.would_help(test, samples):
            return None
        return "cells=512 (--cells 512) resamples cells of the sorted data, and takes seconds."

    def execute(self, settings: Settings) -> R:
        self.validate(self.data)
        stacks = self.data.stacks
        total = sum(len(at) * self.n_resamples(samples, settings) for at, samples in stacks)
        with Progress(total, settings.progress, self._remedy) as progress:
            outcomes = [
                self.run(samples, settings.seeds_at(at), settings, progress.advance)
                for at, samples in stacks
            ]
        return self.report(outcomes, settings)


PLANNERS: dict[Callable[..., object], Callable[..., Plan]] = {}


def planned(planner: Callable[P, Plan[O, R]]) -> Callable[P, R]:
    """Make a public call of a function that takes the shared keywords and returns a plan."""
    return _public_call(planner, {})


def planned_with(**defaults: object) -> Callable[[Callable[P, Plan[O, R]]], Callable[P, R]]:
    """`planned`, for a call with defaults of its own for the shared keywords."""
    return lambda planner: _public_call(planner, defaults)


def _public_call(planner: Callable[P, Plan[O, R]], defaults: dict[str, object]) -> Callable[P, R]:
    """The call lists the shared keywords in its signature, and refuses any other by name."""
    declared = inspect.signature(planner)
    parameters = [p for p in declared.parameters.values() if p.kind is not p.VAR_KEYWORD]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in {**DEFAULTS, **defaults}.items()
    ]
    allowed = [parameter.name for parameter in parameters]

    def checked(*args: P.args, **keywords: P.kwargs) -> Plan[O, R]:
        for name in keywords.keys() - allowed:
            close = difflib.get_close_matches(name, allowed, 1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            raise TypeError(
                f"{planner.__name__} has no keyword {name}{hint}; it takes {', '.join(allowed)}"
            )
        return planner(*args, **keywords)

    @wraps(planner)
    def call(*args: P.args, **keywords: P.kwargs) -> R:
        plan = checked(*args, **keywords)
        return plan.execute(Settings.read(shared(defaults | keywords), plan.data.shape))

    result = declared.return_annotation.__args__[1]
    vars(call)["__signature__"] = declared.replace(parameters=parameters, return_annotation=result)
    PLANNERS[call] = checked
    return call


def require_means(data: Inputs, procedure: Procedure) -> None:
    """Refuse a sample of zeros, if the statistic divides by the mean."""
    if procedure.needs_mean:
        data.require_none(
            lambda values, _: ~values.any(axis=1, keepdims=True) & (values == 0),
            "zero",
            "it has nothing else, and this test divides by the mean",
            name_row=False,
        )


def warn_if_tiny(data: Inputs, procedure: Procedure, remedy: str = _USE_CALIBRATED) -> None:
    if not procedure.is_bootstrap:
        return
    smallest = min(min(observations(samples)) for _, samples in data.stacks)
    if smallest < FEWEST_TO_BOOTSTRAP:
        warn(
            f"a bootstrap of {smallest} observations is unreliable: p-values can be far too "
            "small, and intervals too narrow. " + remedy
        )


def start(
    procedure: Procedure, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
) -> Callable[[], Outcome]:
    """Start a procedure on either backend. The function that is returned finishes it."""
    if isinstance(procedure, OrderTest) and procedure.may_use_cells(samples):

        def finish(i: int) -> Outcome:
            one = samples.select(i)
            test, table = on_cells.restated(procedure, one)
            outcome = start(test, table, seeds[i : i + 1], settings, advance)()
            return _at_size_of(one, test, table, outcome)

        return lambda: Outcome.concatenate(list(map(finish, range(len(seeds)))))

    def twin(schedule: Schedule) -> Raw:
        from . import twins

        return twins.resample(procedure, samples, seeds, advance, schedule)

    return engine.start(procedure, samples, seeds, settings, advance, twin)


def _at_size_of(samples: DataSets, test: OrderTest, table: DataSets, outcome: Outcome) -> Outcome:
    """Scale a statistic to the sizes of the samples, which a table of weighted cells lacks."""
    if table is samples or not isinstance(test.measure, Norm):
        return outcome
    factor = root_size(n_observations(samples)) / root_size(n_observations(table))
    scaled = {name: getattr(outcome, name) * factor for name in ("statistic", "null", "tolerance")}
    return replace(outcome, **scaled)


def running(procedure_for: Callable[[DataSets], Procedure]) -> Run[Outcome]:
    """The step `run` of a test that has one procedure for each stack."""
    return lambda samples, *how: start(procedure_for(samples), samples, *how)()


def resampled_pvalues(samples: DataSets, outcome: Outcome) -> np.ndarray:
    return outcome.pvalue


def run_together(
    tests: Sequence[OrderTest],
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
) -> Iterator[tuple[DataSets, list[Outcome]]]:
    """Run tests whose statistics are vectors. Yield a few data sets, and each test's outcome.

    The tests that have one design and one table share its draws and one compiled program.
    """
    step = max(_VALUES_AT_ONCE // (settings.n_resamples * sum(t.n_points for t in tests)), 1)
    has_cells = any(test.may_use_cells(samples) for test in tests)
    step = 1 if has_cells else step  # Each data set has cells of its own.
    for first in range(0, len(seeds), step):
        few, outcomes = slice(first, first + step), dict[int, Outcome]()
        part = samples if step >= len(seeds) else samples.select(few)
        runs = [on_cells.restated(test, part) if has_cells else (test, part) for test in tests]
        shared_by: dict[tuple[Design, int], list[int]] = {}
        for i, (test, table) in enumerate(runs):
            shared_by.setdefault((test.design, id(table)), []).append(i)
        groups = sorted(shared_by.values(), key=len, reverse=True)
        joints = [Joint(tuple(runs[i][0] for i in group)) for group in groups]
        # All start before any finishes, so that they compile side by side, the largest first.
        started = [
            start(joint, runs[group[0]][1], seeds[few], settings, advance)
            for joint, group in zip(joints, groups, strict=True)
        ]
        for group, joint, finish in zip(groups, joints, started, strict=True):
            outcomes |= dict(zip(group, map(finish().at_points, joint.slices), strict=True))
        yield part, [_at_size_of(part, *run, outcomes[i]) for i, run in enumerate(runs)]
