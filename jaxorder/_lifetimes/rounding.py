"""Finding out how failure times were rounded, so that simulated ones can be rounded alike."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .._arrays import AnyArray, namespace
from .._sweep.arrange import or_one, running_max
from .life_table import LifeTable

SLACK = 0.02  # in steps: how far from a multiple of the step a recorded time may lie
_MOST_STEPS_BETWEEN_NEAREST = 5
_EXPECTATION_STEPS = 5


class Rounding(NamedTuple):
    """Lifetimes up to `edge` are recorded as `first`, and each further `step` as one step more.

    So rounding down, up, to the nearest step and to the middle of a step differ in these two only.
    """

    step: AnyArray  # 0 if the times are not rounded
    first: AnyArray
    edge: AnyArray

    @property
    def direction(self) -> AnyArray:
        """1 for rounding up, -1 for rounding down, and 0 for the nearest step or its middle."""
        return namespace(self.step).round(2 * (self.first - self.edge) / or_one(self.step) + 1)

    def apply(self, lifetimes: Array) -> Array:
        steps = jnp.maximum(jnp.ceil((lifetimes - self.edge) / or_one(self.step)), 0)
        return jnp.where(self.step > 0, self.first + steps * self.step, lifetimes)


def find_rounding(table: LifeTable) -> tuple[Rounding, AnyArray]:
    """The rounding, and the times as they are expected to have been before it.

    A censored time becomes the age up to which a failure would have been recorded before it.
    """
    times, xp = table.times, namespace(table.times)
    failed = _failed(table)
    step = rounding_step(table)[:, None]
    size = or_one(step)
    origin = xp.zeros_like(step) if table.truncation is None else table.truncation[:, None]
    if table.entries is not None:  # a claim at the lowest deductible was rounded onto it
        origin = xp.where(table.entries.fails_at_first[:, None], times[:, :1], origin)
    lowest = xp.min(xp.where(failed, times, times[:, -1:]), axis=1, keepdims=True) - origin
    phase = lowest - size * xp.floor(lowest / size + SLACK)
    # Whole steps were rounded up, unless some time was rounded to the origin itself.
    at_origin = lowest < SLACK * size
    first = origin + xp.where(at_origin, 0, xp.where(phase < SLACK * size, step, phase))
    cell = xp.floor((times - first) / size + SLACK)
    width = xp.where(at_origin & _is_to_nearest(cell, failed), step / 2, step)

    upper = xp.maximum(origin + width + cell * step, origin)
    lower = xp.where(failed, xp.maximum(upper - step, origin), upper)
    unrounded = origin + _expected_within(lower - origin, upper - lower, failed)
    rounding = Rounding(step[:, 0], first[:, 0], (origin + width)[:, 0])
    return rounding, xp.where(step > 0, unrounded, times)


def rounding_step(table: LifeTable) -> AnyArray:
    """The longest step that divides every gap between failures, if some are tied; otherwise 0."""
    xp, (gaps, tied) = namespace(table.times), _gaps(table)
    span = xp.sum(gaps, axis=1)
    nearest = or_one(xp.min(xp.where(gaps > 0, gaps, span[:, None]), axis=1))
    step = xp.zeros_like(span)
    for parts in range(_MOST_STEPS_BETWEEN_NEAREST, 0, -1):
        steps = gaps * (parts / nearest)[:, None]
        whole = xp.round(steps)
        divides = xp.all(xp.abs(steps - whole) < SLACK, axis=1)
        step = xp.where(divides, span / or_one(xp.sum(whole, axis=1)), step)
    return xp.where(xp.any(tied, axis=1), step, 0)


def n_tied(table: LifeTable) -> AnyArray:
    """The number of failures that repeat an earlier failure's time, as a float."""
    return _gaps(table)[1].astype(table.times.dtype).sum(axis=1)


def tied_share(table: LifeTable) -> AnyArray:
    """The largest share of the failures that repeat one earlier failure's time."""
    xp, tied = namespace(table.times), _gaps(table)[1]
    repeats = xp.cumsum(tied, axis=1)
    longest = xp.max(repeats - running_max(xp.where(tied, 0, repeats)), axis=1)
    return longest / or_one(xp.sum(_failed(table), axis=1))


def _failed(table: LifeTable) -> AnyArray:
    xp = namespace(table.times)
    return xp.ones_like(table.times, dtype=bool) if table.event is None else table.event


def _gaps(table: LifeTable) -> tuple[AnyArray, AnyArray]:
    """From each failure back to the one before it, or 0; and which failures are tied with it."""
    times, failed, xp = table.times, _failed(table), namespace(table.times)
    rows = xp.arange(times.shape[1], dtype="int32")
    latest = running_max(xp.where(failed, rows, -1))
    before = xp.concatenate([xp.full_like(latest[:, :1], -1), latest[:, :-1]], axis=1)
    follows = failed & (before >= 0)
    gaps = times - xp.take_along_axis(times, xp.maximum(before, 0), axis=1)
    tied = follows & (gaps <= 8 * xp.finfo(times.dtype).eps * times)
    return xp.where(follows & ~tied, gaps, 0), tied


def _is_to_nearest(cell: AnyArray, failed: AnyArray) -> AnyArray:
    """Whether half a step explains the failures in the first cell better than a whole one does."""
    xp = namespace(cell)

    def count(values: AnyArray) -> AnyArray:
        return xp.sum(values.astype(cell.dtype), axis=1, keepdims=True)

    early = count(failed & (cell == 0))
    later, exposed = count(failed) - early, count(xp.maximum(cell, 0))
    # The chance to outlive a step, and so half of one, if the hazard is constant.
    outlives = (exposed - later + 0.5) / (exposed + 1)
    survivors = cell.shape[1] - early
    return early * xp.log1p(xp.sqrt(outlives)) < -survivors * xp.log(outlives) / 2


def _expected_within(lower: AnyArray, width: AnyArray, failed: AnyArray) -> AnyArray:
    """The mean of an exponential lifetime in each cell, with its scale fitted by EM."""
    xp = namespace(lower)
    failures = or_one(xp.sum(failed.astype(lower.dtype), axis=1, keepdims=True))
    expected = lower + width / 2
    for _ in range(_EXPECTATION_STEPS):
        scale = or_one(xp.sum(expected, axis=1, keepdims=True) / failures)
        hazard = or_one(width / scale)
        # The series keeps the digits that 1 / h - 1 / expm1(h) loses in a narrow cell.
        share = xp.where(hazard < 0.01, 1 / 2 - hazard / 12, 1 / hazard - 1 / xp.expm1(hazard))
        expected = lower + width * share
    return expected
