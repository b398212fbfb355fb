"""The umbrella order, by isotonic estimates of the survival functions (Zhang 2026)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array, lax

from . import splitmix
from .kernel import Samples, Table, resolution
from .lanes import Lanes
from .ranks import RankKernel
from .sweep import Max, Run


def umbrella_fits(survival: Array, sizes: Array) -> Array:
    """Steps 1 to 3 of the paper for every peak at once, as (peak, group, ...).

    A max-min equals the min-max here, which makes each fit a running minimum of running maxima:
    k^2 operations for all k peaks.
    """
    k, rank = len(sizes), survival.ndim + 1
    first, last = (
        lax.broadcasted_iota(jnp.int32, (k, k) + (1,) * (rank - 2), axis) for axis in (0, 1)
    )
    weights = sizes.reshape((k,) + (1,) * (rank - 2))
    mass, weight = _accumulate(jnp.add, survival * weights), jnp.cumsum(weights, axis=0)
    span = weight[None] - (weight - weights)[:, None]
    # [r, s] is the mean over groups r to s.
    means = (mass[None] - (mass - survival * weights)[:, None]) / jnp.where(span > 0, span, 1)
    means = jnp.where(first <= last, means, 0)
    # [s, i] is the best mean over r..s with r <= i; [r, i] the best with s >= i.
    from_left = _accumulate(jnp.maximum, means).swapaxes(0, 1)
    from_right = _accumulate(jnp.maximum, means.swapaxes(0, 1), reverse=True).swapaxes(0, 1)
    peak, group = first, last
    rising = _accumulate(jnp.minimum, jnp.where(peak >= group, from_left, 1))
    falling = _accumulate(jnp.minimum, jnp.where(peak <= group, from_right, 1), reverse=True)
    summit = jnp.max(jnp.where(peak >= group, from_left, 0), axis=0, keepdims=True)
    return jnp.where(group < peak, rising, jnp.where(group > peak, falling, summit))


def _accumulate(combine: Callable, values: Array, reverse: bool = False) -> Array:
    def step(so_far: Array, value: Array) -> tuple[Array, Array]:
        so_far = combine(so_far, value)
        return so_far, so_far

    start = jnp.full_like(values[0], 1 if combine is jnp.minimum else 0)
    return lax.scan(step, start, values, reverse=reverse)[1]


@dataclass(frozen=True, kw_only=True)
class Umbrella(RankKernel):
    methods = ("permutation", "bootstrap")

    peak: int | None = None

    def prepare(self, samples: Samples, n_resamples: int) -> Table:
        return super().prepare(samples, n_resamples) | {"factor": math.sqrt(sum(samples.sizes))}

    def evaluate(self, table: Table, labels: Array, lanes: Lanes) -> Table:
        group = jnp.arange(len(table["sizes"]), dtype=jnp.uint8)[:, None, None]
        return self._evaluate(table, lambda run: run.at(labels)[None] == group, lanes)

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        if self.method == "permutation":
            return super().resample(table, observed, lanes)
        k, capacity = len(table["sizes"]), len(table["labels"])
        ends = jnp.cumsum(jnp.stack(table["sizes"]), dtype=jnp.int32)

        def column_of(draw: Array, word: Array) -> Array:
            group = sum((draw >= end).astype(jnp.int32) for end in ends[:-1])
            return group * capacity + splitmix.below(word, ends[-1])

        counts = lanes.count(column_of, ends[-1], k * capacity)

        def members(run: Run) -> Array:
            return jnp.stack([counts.at(run, run.row + g * capacity) for g in range(k)])

        return self._evaluate(table, members, lanes)["statistic"]

    def _evaluate(self, table: Table, members: Callable[[Run], Array], lanes: Lanes) -> Table:
        dtype, k = lanes.dtype, len(table["sizes"])
        sizes = jnp.stack(table["sizes"]).astype(dtype)
        peak, gap = (lax.broadcasted_iota(jnp.int32, (k, k - 1, 1, 1), axis) for axis in (0, 1))

        def step(run: Run) -> list[Max]:
            survival = 1 - run.sum(members(run).astype(dtype)) / sizes[:, None, None]
            # Inside a tie the curves are not yet whole; equal curves add nothing to a maximum.
            survival = jnp.where(run.at(table["ends_tie"])[None], survival, 0)
            fits = umbrella_fits(survival, sizes)
            rises = jnp.diff(fits, axis=1)
            misfit = jnp.sum((fits - survival[None]) ** 2, axis=1)
            return [Max(jnp.where(gap < peak, rises, -rises)), Max(misfit)]

        steps, misfit = lanes.sweep(step, sum(table["sizes"]), len(table["labels"]))
        if self.peak is None:
            best = misfit <= misfit.min(axis=0, keepdims=True) + resolution(dtype)
            chosen = k - 1 - jnp.argmax(best[::-1], axis=0)
        else:
            chosen = jnp.full(misfit.shape[1:], self.peak)
        statistic = jnp.take_along_axis(steps.sum(axis=1), chosen[None], axis=0)[0]
        return {"statistic": statistic, "peak": chosen}

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return n_samples, 3 * n_samples**2
