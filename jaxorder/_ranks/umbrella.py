"""The umbrella order, by isotonic estimates of the survival functions (Zhang 2026)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import total
from .._samples.data_sets import DataSets
from .._sweep import splitmix
from .._sweep.lanes import Lanes
from .._sweep.procedure import Table
from .._sweep.sweep import Max, Run
from .isotonic import fits_stacked, fits_written_out
from .ranks import PeakedTest

# Up to this many fitted curves, the faster run repays the longer compile.
_MOST_WRITTEN_OUT = 25


@dataclass(frozen=True, kw_only=True)
class Umbrella(PeakedTest):
    methods = ("permutation", "bootstrap")

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        return super().prepare(samples, n_resamples) | {"factor": math.sqrt(sum(samples.sizes))}

    def evaluate(self, table: Table, labels: Array, lanes: Lanes) -> Table:
        return self._evaluate(table, lambda run, group: run.at(labels) == group, lanes)

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        if self.method == "permutation":
            return super().resample(table, observed, lanes)
        k, capacity = len(table["sizes"]), len(table["labels"])
        ends = jnp.cumsum(jnp.stack(table["sizes"]), dtype=jnp.int32)

        def column_of(draw: Array, word: Array) -> Array:
            group = sum((draw >= end).astype(jnp.int32) for end in ends[:-1])
            return k * splitmix.below(word, ends[-1]) + group

        counts = lanes.count(column_of, ends[-1], k * capacity)
        found = self._evaluate(table, lambda run, g: counts.at(run, k * run.row + g), lanes)
        return found["statistic"]

    def _evaluate(self, table: Table, members: Callable[[Run, int], Array], lanes: Lanes) -> Table:
        sizes = [size.astype(lanes.dtype) for size in table["sizes"]]
        k, peaks = len(sizes), self.peaks(len(sizes))
        criteria = _written_out if k * len(peaks) <= _MOST_WRITTEN_OUT else _stacked

        def step(run: Run) -> list[Max]:
            # Inside a tie the curves are not yet whole; curves of 0 add nothing to any maximum.
            whole = run.at(table["ends_tie"]).astype(lanes.dtype)
            survival = [
                (size - run.sum(members(run, group).astype(lanes.dtype))) * (whole / size)
                for group, size in enumerate(sizes)
            ]
            return [Max(value) for value in criteria(survival, sizes, peaks)]

        found = lanes.sweep(step, total(table["sizes"]), len(table["labels"]))
        found_by_peak = jnp.stack(found).reshape(len(peaks), k, 1, -1)
        misfit, totals = found_by_peak[:, 0], found_by_peak[:, 1:].sum(axis=1)
        distance = jnp.sqrt(misfit)
        best = distance <= distance.min(axis=0, keepdims=True) + 32 * float(
            jnp.finfo(lanes.dtype).eps
        )
        chosen = len(peaks) - 1 - jnp.argmax(best[::-1], axis=0)
        statistic = jnp.take_along_axis(totals, chosen[None], axis=0)[0]
        return {"statistic": statistic, "peak": chosen + peaks[0]}

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return n_samples, 3 * n_samples**2


def _written_out(survival: list[Array], sizes: list[Array], peaks: list[int]) -> list[Array]:
    """For each peak, the squared misfit and then the k - 1 gaps between neighbouring fits."""
    fits, values = fits_written_out(survival, sizes), []
    for peak in peaks:
        misses = [(fit - curve) ** 2 for fit, curve in zip(fits[peak], survival, strict=True)]
        values.append(total(misses))
        values += [b - a if i < peak else a - b for i, (a, b) in enumerate(pairwise(fits[peak]))]
    return values


def _stacked(survival: list[Array], sizes: list[Array], peaks: list[int]) -> list[Array]:
    """`_written_out` as one array."""
    curves = jnp.stack(survival)
    fits = fits_stacked(curves, jnp.stack(sizes))[peaks[0] : peaks[-1] + 1]
    rises = np.arange(len(sizes) - 1)[None, :, None, None] < np.reshape(peaks, (-1, 1, 1, 1))
    gaps = jnp.diff(fits, axis=1)
    misfit = jnp.sum((fits - curves[None]) ** 2, axis=1, keepdims=True)
    return [jnp.concatenate([misfit, jnp.where(rises, gaps, -gaps)], axis=1)]
