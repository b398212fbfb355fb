"""The umbrella order, by isotonic estimates of the survival functions (Zhang 2026)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise

import jax.numpy as jnp
from jax import Array

from .._arrays import total
from .._samples.data_sets import DataSets
from .._sweep import splitmix
from .._sweep.lanes import Lanes
from .._sweep.procedure import Prepared
from .._sweep.sweep import Max, Run
from . import isotonic
from .ranks import Evaluated, PeakedTest, Ranks, last_true

# Up to this many fitted curves, the faster run of a written-out fit repays its longer compile.
_MOST_WRITTEN_OUT = 25

Holds = Callable[[Run, int], Array]  # how often a group holds the row


@dataclass(frozen=True, kw_only=True)
class Umbrella(PeakedTest):
    methods = ("permutation", "bootstrap")

    @property
    def is_bootstrap(self) -> bool:
        return self.method == "bootstrap"

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        return Prepared(self.ranked(samples, n_resamples), math.sqrt(sum(samples.sizes)))

    def evaluate(self, table: Ranks, labels: Array, lanes: Lanes) -> Evaluated:
        return self._evaluate(table, lambda run, group: run.at(labels) == group, lanes)

    def resample(self, table: Ranks, observed: Evaluated, lanes: Lanes) -> Array:
        if not self.is_bootstrap:
            return super().resample(table, observed, lanes)
        k, capacity = len(table.sizes), len(table.labels)
        ends = jnp.cumsum(jnp.stack(table.sizes), dtype=jnp.int32)

        def column_of(draw: Array, word: Array) -> Array:
            group = sum((draw >= end).astype(jnp.int32) for end in ends[:-1])
            return k * splitmix.below(word, ends[-1]) + group

        counts = lanes.count(column_of, ends[-1], k * capacity)
        return self._evaluate(
            table, lambda run, g: counts.at(run, k * run.row + g), lanes
        ).statistic

    def _evaluate(self, table: Ranks, holds: Holds, lanes: Lanes) -> Evaluated:
        k = len(table.sizes)
        is_short = k * len(self.peaks(k)) <= _MOST_WRITTEN_OUT
        statistic, peak = (self._at_every_peak if is_short else self._at_best_peak)(
            table, holds, lanes
        )
        return Evaluated(statistic, {"peak": peak})

    def _at_every_peak(self, table: Ranks, holds: Holds, lanes: Lanes) -> tuple[Array, Array]:
        """One sweep finds each peak's misfit, and the gaps between its neighbouring fits."""
        sizes = [size.astype(lanes.dtype) for size in table.sizes]
        peaks = self.peaks(len(sizes))

        def step(run: Run) -> list[Max]:
            # Inside a tie the curves are not yet whole; curves of 0 add nothing to any maximum.
            whole = run.at(table.ends_tie).astype(lanes.dtype)
            curves = [
                (size - run.sum(holds(run, group).astype(lanes.dtype))) * (whole / size)
                for group, size in enumerate(sizes)
            ]
            fits, values = isotonic.fits_written_out(curves, sizes), []
            for h in peaks:
                values.append(total([(a - b) ** 2 for a, b in zip(fits[h], curves, strict=True)]))
                values += [b - a if i < h else a - b for i, (a, b) in enumerate(pairwise(fits[h]))]
            return [Max(value) for value in values]

        found = jnp.stack(lanes.sweep(step, table.n_rows, len(table.labels)))
        found = found.reshape(len(peaks), len(sizes), 1, -1)
        best, sums = _closest(found[:, 0]), found[:, 1:].sum(axis=1)
        return jnp.take_along_axis(sums, best[None], axis=0)[0], best + peaks[0]

    def _at_best_peak(self, table: Ranks, holds: Holds, lanes: Lanes) -> tuple[Array, Array]:
        """One sweep finds the peak, and another its gaps."""
        dtype, k = lanes.dtype, len(table.sizes)
        sizes = jnp.stack(table.sizes).astype(dtype)
        shares, at_start = isotonic.shares_of(sizes), jnp.cumsum(jnp.pad(sizes, (1, 0)))

        def largest(criteria: Callable[[isotonic.Runs], Array]) -> Array:
            def step(run: Run) -> list[Max]:
                held = [holds(run, group).astype(dtype) for group in range(k)]
                before = jnp.stack(list(accumulate(held, initial=jnp.zeros_like(held[0]))))
                left = at_start[:, None, None] - run.sum(before)
                totals = left * run.at(table.ends_tie).astype(dtype)[None]
                return [Max(criteria(isotonic.Runs(totals, shares)))]

            return lanes.sweep(step, table.n_rows, len(table.labels))[0]

        if self.peak is None:
            peak = _closest(largest(isotonic.misfits))
        else:
            peak = jnp.full((1, 1), self.peak, jnp.int32)
        rises = jnp.arange(k - 1, dtype=jnp.int32)[:, None, None] < peak[None]

        def gaps(runs: isotonic.Runs) -> Array:
            steps = jnp.diff(isotonic.fit(runs, peak), axis=0)
            return jnp.where(rises, steps, -steps)

        return largest(gaps).sum(axis=0), peak

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return n_samples, 2 * n_samples**2


def _closest(misfits: Array) -> Array:
    """The last peak that fits best, but for rounding."""
    distance, rounding = jnp.sqrt(misfits), 32 * float(jnp.finfo(misfits.dtype).eps)
    return last_true(distance <= distance.min(axis=0, keepdims=True) + rounding)
