"""The umbrella test, by isotonic estimates of the survival functions (Zhang 2026, steps 1 to 3).

At each point, the groups' survival curves are fitted by values that rise to a peak and then fall.
With equal sizes and the last group as the peak, (0.4, 0.2, 0.9) is fitted by (0.3, 0.3, 0.9).

Let v[s] be the largest mean over a run of groups that ends at s. Then the fit of group i, before
the peak, is the smallest v[s] from i to the peak. After the peak the same holds in reverse, and the
peak's fit is the largest mean over a run that holds it. So k^2 operations serve all k peaks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import AnyArray, namespace, total
from ..._data.sample import DataSets
from ..._resampling import splitmix
from ..._resampling.lanes import Lanes
from ..._resampling.loops import fori_loop, varying_as_after
from ..._resampling.procedure import Prepared
from ..._resampling.sweep import Form, Max, Rows, Run
from .base import Evaluated, PeakedTest, Ranks, last_true

# Up to this many fitted curves, the faster run of a written-out fit repays its longer compile.
_MOST_FITS_WRITTEN_OUT = 25
_MOST_GROUPS_WRITTEN_OUT = 12  # It does so for every peak of these too, but in resamples alone.
_MOST_FITS_FUSED = 81  # With more, the CUDA compiler keeps steps of the fits in memory.
_TILE_ROWS = 16  # XLA gives a reduction this short to one thread of a GPU.

Index = Array | np.int32
Extreme = Callable[[Array, Array], Array]  # the larger of two arrays, or the smaller
GroupCount = Callable[[Run, int], Array]  # how often a group holds the current row


class GroupRuns(NamedTuple):
    """The runs of neighbouring groups, and the means of their curves."""

    totals: AnyArray  # (k + 1, points, lanes): [j] sums size times curve over the groups before j
    reciprocals: AnyArray  # [r, s] is 1 / the size of the groups r to s, or 0 if s < r

    def means_from(self, first: Index, total_before: AnyArray) -> AnyArray:
        """Return the mean curves of the runs from group `first` to each of the k groups."""
        return (self.totals[1:] - total_before[None]) * _entry(self.reciprocals, first)[
            :, None, None
        ]

    def reversed(self) -> "GroupRuns":
        return GroupRuns(-self.totals[::-1], self.reciprocals[::-1, ::-1].T)


def _reciprocal_sizes(sizes: AnyArray) -> AnyArray:
    """Return the (k, k) field `reciprocals` of `GroupRuns`, for groups of these sizes."""
    xp = namespace(sizes)
    ends = xp.cumsum(sizes)
    span = ends[None, :] - (ends - sizes)[:, None]
    return xp.where(span > 0, 1 / xp.maximum(span, 1), 0)


def restricted(cdfs: AnyArray, sizes: AnyArray, peak: int, valley: bool) -> AnyArray:
    """Project (groups, ...) distribution functions onto the umbrella or valley order."""
    xp, flat = namespace(cdfs), cdfs.reshape(len(cdfs), -1, 1)
    weighted = (flat if valley else 1 - flat) * sizes[:, None, None]
    totals = xp.cumsum(xp.concatenate([xp.zeros_like(weighted[:1]), weighted]), axis=0)
    fitted = fit(GroupRuns(totals, _reciprocal_sizes(sizes)), xp.full((1, 1), peak, np.int32))
    return (fitted if valley else 1 - fitted).reshape(cdfs.shape)


def fit(runs: GroupRuns, peak: AnyArray) -> AnyArray:
    """Return the (groups, points, lanes) isotonic fits, for a (1, lanes) array of peaks."""
    xp, k = namespace(runs.totals), len(runs.reciprocals)
    group = xp.arange(k, dtype=np.int32)[:, None, None]
    falling = _fit_rising(runs.reversed(), k - 1 - peak)[::-1]
    return xp.where(group <= peak[None], _fit_rising(runs, peak), falling)


def _fit_rising(runs: GroupRuns, peak: AnyArray) -> AnyArray:
    """Fit the peak and the groups before it. The entries of later groups are meaningless."""
    xp, k = namespace(runs.totals), len(runs.reciprocals)
    group, peak = xp.arange(k, dtype=np.int32)[:, None, None], peak[None]
    # A run that starts after the peak gets a mean of 0 or less.
    before = xp.where(group <= peak, runs.totals[:-1], runs.totals[-1:])
    best = _fold(
        lambda r, best: _larger(best, runs.means_from(r, _entry(before, r))),
        xp.zeros_like(before),
    )
    summit = xp.where(group >= peak, best, 0).max(axis=0, keepdims=True)
    best = xp.where(group <= peak, best, 1)

    def lower(s: Index, fits: AnyArray) -> AnyArray:
        return _smaller(fits, _entry(best, s)[None] + (group > s).astype(best.dtype))

    return xp.where(group == peak, summit, _fold(lower, xp.ones_like(best)))


def misfits(runs: GroupRuns) -> Array:
    """Sum the squared residuals of the groups under every peak, to (peaks, points, lanes)."""
    curves = jnp.diff(runs.totals, axis=0) * jnp.diagonal(runs.reciprocals)[:, None, None]
    rising, summits = _best_means(runs)
    falling, _ = _best_means(runs.reversed())
    before, after = _misfits_before(rising, curves), _misfits_before(falling, curves[::-1])[::-1]
    return before + (summits - curves) ** 2 + after


class BestMeans(NamedTuple):
    """For each group, its curve and the largest means of runs. Entries are (..., lanes) arrays."""

    curves: list[Array]
    ending: list[Array]  # of the runs that end at the group: the module's v
    starting: list[Array]
    holding: list[Array]

    @classmethod
    def written_out(cls, totals: list[Array], reciprocals: Array, larger: Extreme) -> Self:
        """Unroll the means of `GroupRuns`, in code that runs fast and compiles slowly."""
        k = len(reciprocals)
        runs = [(r, s) for r in range(k) for s in range(r, k)]
        mean = {(r, s): (totals[s + 1] - totals[r]) * reciprocals[r, s] for r, s in runs}
        # The best mean over the groups r to s, when the run may reach further left.
        left: dict[tuple[int, int], Array] = {}
        for r, s in runs:
            left[r, s] = larger(left[r - 1, s], mean[r, s]) if r else mean[r, s]
        return cls(
            [mean[i, i] for i in range(k)],
            [left[i, i] for i in range(k)],
            [reduce(larger, (mean[i, s] for s in range(i, k))) for i in range(k)],
            [reduce(larger, (left[i, s] for s in range(i, k))) for i in range(k)],
        )

    def fits(self, peak: int, smaller: Extreme) -> list[Array]:
        _, *before = accumulate(self.ending[peak::-1], smaller)
        _, *after = accumulate(self.starting[peak:], smaller)
        return [*before[::-1], self.holding[peak], *after]

    def misfit(self, fits: list[Array]) -> Array:
        return total([(a - b) ** 2 for a, b in zip(fits, self.curves, strict=True)])


def _gaps(fits: list[Array], peak: int) -> list[Array]:
    """Return the steps between neighbouring fits, each taken towards the peak."""
    return [b - a if i < peak else a - b for i, (a, b) in enumerate(pairwise(fits))]


def _best_means(runs: GroupRuns) -> tuple[Array, Array]:
    """Return the largest mean of the runs that end at each group, and of those that hold it."""
    group = jnp.arange(len(runs.reciprocals), dtype=jnp.int32)[:, None, None]

    def extend(r: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        best = _larger(state[0], runs.means_from(r, _entry(runs.totals, r)))
        summit = jnp.where(group >= r, best, 0).max(axis=0)
        return best, lax.dynamic_update_index_in_dim(state[1], summit, r, 0)

    empty = jnp.zeros_like(runs.totals[1:])
    return fori_loop(jnp.int32(len(group)), extend, (empty, empty))


def _misfits_before(best: Array, curves: Array) -> Array:
    """Sum the squared residuals of the groups before each peak, to (peaks, points, lanes).

    `best` is the module's v, whose running minimum from the peak backwards gives the fits.
    """
    k = len(best)
    peak = jnp.arange(k, dtype=jnp.int32)[:, None, None]

    def add_group(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        i = k - 2 - step
        reached = (peak > i).astype(best.dtype)
        fits = _smaller(state[0], _entry(best, i)[None] + (1 - reached))
        return fits, state[1] + reached * (fits - _entry(curves, i)[None]) ** 2

    start = best, jnp.zeros_like(best)
    return fori_loop(jnp.int32(k - 1), add_group, start)[1]


def _fold(step: Callable[[Index, AnyArray], AnyArray], state: AnyArray) -> AnyArray:
    """Apply a step for each group in turn."""
    if namespace(state) is jnp:
        numbers = jnp.arange(len(state), dtype=jnp.int32)
        state = varying_as_after(lambda state: step(numbers[0], state), state)
        return lax.scan(lambda state, i: (step(i, state), None), state, numbers)[0]
    for i in range(len(state)):
        state = step(np.int32(i), state)
    return state


def _entry(array: AnyArray, i: Index) -> AnyArray:
    if namespace(array) is np:
        return array[i]
    return lax.dynamic_index_in_dim(array, i, keepdims=False, allow_negative_indices=False)


# These take one CPU instruction each, where `maximum` and `minimum` take three to propagate NaN.
def _larger(a: AnyArray, b: AnyArray) -> AnyArray:
    return namespace(a).where(a > b, a, b)


def _smaller(a: AnyArray, b: AnyArray) -> AnyArray:
    return namespace(a).where(a < b, a, b)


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
        found = self._evaluate(table, lambda run, g: counts.at(run, k * run.row + g), lanes)
        return found.statistic

    def _evaluate(self, table: Ranks, holds: GroupCount, lanes: Lanes) -> Evaluated:
        k = len(table.sizes)
        is_single = lanes.width == 1
        if not self._is_written_out(k, is_single):
            method = self._at_best_peak
        elif lanes.form is Form.ARRAY and not is_single:
            method = self._by_tiles
        else:
            method = self._at_every_peak
        statistic, peak = method(table, holds, lanes)
        return Evaluated(statistic, {"peak": peak})

    def _is_written_out(self, k: int, is_single: bool = False) -> bool:
        is_short = k * len(self.peaks(k)) <= _MOST_FITS_WRITTEN_OUT
        return is_short or (k <= _MOST_GROUPS_WRITTEN_OUT and not is_single)

    def _at_every_peak(self, table: Ranks, holds: GroupCount, lanes: Lanes) -> tuple[Array, Array]:
        """Return the statistic and the peak, from one sweep that tries every peak."""
        dtype, k = lanes.dtype, len(table.sizes)
        sizes, peaks = jnp.stack(table.sizes).astype(dtype), self.peaks(k)
        reciprocals, at_start = _reciprocal_sizes(sizes), jnp.cumsum(sizes)

        def step(run: Run) -> list[Max]:
            # Inside a tie the curves are not yet whole; curves of 0 add nothing to any maximum.
            whole = run.at(table.ends_tie).astype(dtype)
            held = accumulate(holds(run, group).astype(dtype) for group in range(k))
            totals = [(at_start[j] - run.sum(count)) * whole for j, count in enumerate(held)]
            best = BestMeans.written_out([jnp.zeros_like(totals[0]), *totals], reciprocals, _larger)
            if len(peaks) > 1:
                # Read a row late, the means are stored, or XLA repeats them for every peak. The
                # last row is lost, but its curves are 0.
                best = jax.tree.map(run.previous, best)
            fits = {h: best.fits(h, _smaller) for h in peaks}
            return [Max(v) for h in peaks for v in (best.misfit(fits[h]), *_gaps(fits[h], h))]

        found = jnp.stack(lanes.sweep(step, table.n_rows, len(table.labels)))
        found = found.reshape(len(peaks), k, 1, -1)
        best, sums = _closest(found[:, 0]), found[:, 1:].sum(axis=1)
        return jnp.take_along_axis(sums, best[None], axis=0)[0], best + peaks[0]

    def _by_tiles(self, table: Ranks, holds: GroupCount, lanes: Lanes) -> tuple[Array, Array]:
        """Return the statistic and the peak, writing little to an accelerator's memory.

        A running count is a byte within a tile of rows, plus the count before the tile. The fits
        stay in registers, and only each tile's maxima are written.
        """
        dtype, k = lanes.dtype, len(table.sizes)
        sizes = jnp.stack(table.sizes)

        def step(run: Run) -> list[Rows]:
            held = accumulate(holds(run, group).astype(jnp.uint8) for group in range(k))
            return [Rows(run.at(table.ends_tie) & (run.row < table.n_rows)), *map(Rows, held)]

        whole, *held = map(_in_tiles, lanes.sweep(step, table.n_rows, len(table.labels)))
        within = lax.cumsum(jnp.stack(held), 2)
        of_tile = within[:, :, -1:].astype(jnp.int32)
        left = jnp.cumsum(sizes, dtype=jnp.int32)[:, None, None, None] + of_tile
        left -= lax.cumsum(of_tile, 1)
        reciprocals = _reciprocal_sizes(sizes.astype(dtype))

        def best_means(*after: Array) -> BestMeans:
            # Behind the barrier, XLA cannot share the means of two passes by writing them out.
            (before_tile, in_tile), _ = lax.optimization_barrier(((left, within), after))
            counts = [
                jnp.where(whole, before_tile[j] - in_tile[j].astype(jnp.int32), 0) for j in range(k)
            ]
            totals = [count.astype(dtype) for count in (jnp.zeros_like(counts[0]), *counts)]
            # With `_larger`, XLA would write out the flags of the comparisons.
            return BestMeans.written_out(totals, reciprocals, jnp.maximum)

        peak, peaks = jnp.full((1, 1), self.peak or 0, jnp.int32), self.peaks(k)
        if self.peak is None:
            best = best_means()
            distances = [best.misfit(best.fits(h, jnp.minimum)) for h in peaks]
            peak = _closest(_largest_in_tiles(distances))
        best = best_means(peak)
        gaps, *others = (_gaps(best.fits(h, jnp.minimum), h) for h in peaks)
        for h, other in zip(peaks[1:], others, strict=True):
            gaps = [jnp.where(peak[None] == h, *both) for both in zip(other, gaps, strict=True)]
        return _largest_in_tiles(gaps).sum(axis=0), peak

    def _at_best_peak(self, table: Ranks, holds: GroupCount, lanes: Lanes) -> tuple[Array, Array]:
        """Return the statistic and the peak, from one sweep for the peak and one for its gaps."""
        dtype, k = lanes.dtype, len(table.sizes)
        sizes = jnp.stack(table.sizes).astype(dtype)
        reciprocals, at_start = _reciprocal_sizes(sizes), jnp.cumsum(jnp.pad(sizes, (1, 0)))

        def largest(criteria: Callable[[GroupRuns], Array]) -> Array:
            def step(run: Run) -> list[Max]:
                held = [holds(run, group).astype(dtype) for group in range(k)]
                before = jnp.stack(list(accumulate(held, initial=jnp.zeros_like(held[0]))))
                left = at_start[:, None, None] - run.sum(before)
                totals = left * run.at(table.ends_tie).astype(dtype)[None]
                return [Max(criteria(GroupRuns(totals, reciprocals)))]

            return lanes.sweep(step, table.n_rows, len(table.labels))[0]

        if self.peak is None:
            peak = _closest(largest(misfits))
        else:
            peak = jnp.full((1, 1), self.peak, jnp.int32)
        rises = jnp.arange(k - 1, dtype=jnp.int32)[:, None, None] < peak[None]

        def gaps(runs: GroupRuns) -> Array:
            steps = jnp.diff(fit(runs, peak), axis=0)
            return jnp.where(rises, steps, -steps)

        return largest(gaps).sum(axis=0), peak

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return n_samples, 2 * n_samples**2

    def array_bytes(self, n_samples: int) -> int:
        n_fits = n_samples * len(self.peaks(n_samples))
        is_fused = self._is_written_out(n_samples) and n_fits <= _MOST_FITS_FUSED
        # A bootstrap also keeps its counts, and the targets of its draws.
        return ((48 if is_fused else 128) + 48 * self.is_bootstrap) * n_samples


def _in_tiles(array: Array) -> Array:
    """Reshape (rows, lanes) to (tiles, rows of a tile, lanes), padding with zeros."""
    padded = jnp.pad(array, ((0, -len(array) % _TILE_ROWS), (0, 0)))
    return padded.reshape(-1, _TILE_ROWS, array.shape[1])


def _largest_in_tiles(values: list[Array]) -> Array:
    """Return the largest entry, or 0, of each array in tiles, as (arrays, 1, lanes)."""
    zeros = [np.zeros((), value.dtype) for value in values]
    # One reduction of all the arrays is one kernel, which computes what they share once.
    by_tile = lax.reduce(values, zeros, lambda a, b: list(map(lax.max, a, b)), (1,))
    return jnp.stack([each.max(axis=0, keepdims=True) for each in by_tile])


def _closest(misfits: Array) -> Array:
    """Return the last peak whose misfit is the smallest, up to rounding."""
    distance, rounding = jnp.sqrt(misfits), 32 * float(jnp.finfo(misfits.dtype).eps)
    return last_true(distance <= distance.min(axis=0, keepdims=True) + rounding)
