"""The replications for which a two-sample call would raise, and so would not reject."""

import warnings
from dataclasses import replace

import numpy as np

from .._calls.plan import Plan
from .._calls.two_samples import OrderPlan
from .._curves.base import WHOLE
from .._samples import Stack


def refused(plan: Plan, count: int, *, may_be_all: bool) -> np.ndarray:
    """For each of the plan's data sets. If it is so for all, the fault is the study's."""
    found = np.zeros(count, bool)
    stacks = plan.data.stacks
    if not isinstance(plan, OrderPlan):
        return found
    if plan.question.between == WHOLE and not any(s.has("event") for _, s in stacks):
        return found
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if (error := _refusal(plan, stacks)) is None:
            return found
        for positions, samples in stacks:
            for i, position in enumerate(positions):
                found[position] = bool(_refusal(plan, [Stack(np.zeros(1, int), samples.select(i))]))
    if found.all() and not may_be_all:
        raise error
    return found


def _refusal(plan: Plan, stacks: list[Stack]) -> ValueError | None:
    try:
        replace(plan, data=replace(plan.data, stacks=stacks)).require_statistic()
    except ValueError as error:
        return error
    return None
