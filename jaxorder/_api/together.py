"""Running several two-sample plans on the same resamples, in as few programs as can be."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._data.sample import DataSets
from .._resampling import engine
from .._resampling.engine import Outcome
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._statistics.two_sample.designs.rows import Design
from .._statistics.two_sample.procedure import Joint, OrderTest
from ..reference._base import Concatenated, Reference

_VALUES_AT_ONCE = 2**23  # resampled values, which bounds the memory of a batch of bands


class Member(NamedTuple):
    """A procedure whose statistic is a vector, and its NumPy twin for one data set."""

    procedure: OrderTest
    reference: Callable[[DataSets], Reference]


class Joinable(Protocol):
    def members(self, samples: DataSets) -> list[Member]:
        """What the plan needs resampled."""

    def combined(self, samples: DataSets, outcomes: list[Outcome]) -> Outcome:
        """The plan's outcome, from one for each of its members."""


def outcomes_together(
    plans: Sequence[Joinable],
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
) -> list[Outcome]:
    """Return each plan's outcome. Members with one design share its draws and its program."""
    by_plan = [plan.members(samples) for plan in plans]
    members = [member for some in by_plan for member in some]
    n_points = sum(member.procedure.n_points for member in members)
    step = max(_VALUES_AT_ONCE // (settings.n_resamples * n_points), 1)
    chunks = []
    for some in (slice(i, i + step) for i in range(0, len(seeds), step)):
        part = samples.select(some)
        found = iter(_resample(members, part, seeds[some], settings, advance))
        chunks.append(
            [
                plan.combined(part, [next(found) for _ in needed])
                for plan, needed in zip(plans, by_plan, strict=True)
            ]
        )
    return [Outcome.concatenate(list(parts)) for parts in zip(*chunks, strict=True)]


def _resample(
    members: list[Member],
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
) -> list[Outcome]:
    by_design: dict[Design, list[int]] = {}
    for i, member in enumerate(members):
        by_design.setdefault(member.procedure.design, []).append(i)

    def start(group: list[int]) -> tuple[Joint, Callable[[], Outcome]]:
        def reference(i: int) -> Reference:
            return Concatenated([members[k].reference(samples.select(i)) for k in group])

        joint = Joint(tuple(members[k].procedure for k in group))
        return joint, engine.start(joint, reference, samples, seeds, settings, advance)

    # All are started before any is finished, so they compile side by side, the largest first.
    groups, outcomes = sorted(by_design.values(), key=len, reverse=True), dict[int, Outcome]()
    for group, (joint, finish) in zip(groups, list(map(start, groups)), strict=True):
        outcomes |= dict(zip(group, map(finish().at_points, joint.slices), strict=True))
    return [outcomes[i] for i in range(len(members))]
