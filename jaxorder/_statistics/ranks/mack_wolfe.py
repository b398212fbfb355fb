"""Counts of pairs in umbrella order (Mack and Wolfe 1981). A last peak gives Jonckheere's test."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from ... import _options
from ..._arrays import AnyArray, or_one, resolution
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.procedure import Prepared
from ..._resampling.sweep import Run, Sum
from .base import Evaluated, PeakedTest, Ranks, last_true, tie_bounds


@dataclass(frozen=True, kw_only=True)
class MackWolfe(PeakedTest):
    at_an_end: bool = False  # an unknown peak is the first group or the last

    @classmethod
    def for_trend(cls, alternative: str, n_groups: int, method: str = "permutation") -> "MackWolfe":
        peaks = {"increasing": n_groups - 1, "decreasing": 0, "two-sided": None}
        peak = peaks[_options.choice("alternative", alternative, list(peaks))]
        return cls(peak=peak, at_an_end=peak is None, method=method)

    def peaks(self, n_groups: int) -> list[int]:
        return [0, n_groups - 1] if self.at_an_end else super().peaks(n_groups)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        table, sizes = self.ranked(samples, n_resamples), np.array(samples.sizes, float)
        covariance = self._covariance(samples, table.ends_tie)
        deviations = samples.xp.sqrt(or_one(covariance.diagonal(axis1=1, axis2=2)))
        means = (self._pair_signs(len(sizes)) > 0) @ sizes @ sizes / 2
        if samples.xp is np and table.ends_tie.all():
            table = table._replace(ends_tie=None)
        return Prepared(table._replace(means=tuple(means), deviations=tuple(deviations.T)))

    def covariance(self, samples: DataSets) -> AnyArray:
        """Return the permutation covariance of the peaks' counts, as (data sets, peaks, peaks)."""
        return self._covariance(samples, self.ranked(samples, 1).ends_tie)

    def _covariance(self, samples: DataSets, ends_tie: AnyArray) -> AnyArray:
        """Apply the formula of Daniels (1944), which allows for ties.

        A count less its mean is a quarter of the sum, over ordered pairs of observations, of the
        sign that the umbrella expects times the sign that the values show.
        """
        n, size = np.array(samples.sizes, float), sum(samples.sizes)
        dtype = samples.values[0].dtype
        signs, (first, after) = self._pair_signs(len(n)), tie_bounds(ends_tie)
        expected_pairs = np.einsum("gij,hij,i,j->gh", signs, signs, n, n)
        expected_triples = np.einsum("gi,hi,i->gh", signs @ n, signs @ n, n) - expected_pairs
        pairs = (size - (after - first)).astype(dtype).mean(axis=1) / (size - 1)
        triples = ((first + after - size).astype(dtype) ** 2).mean(axis=1) / (size - 1) - pairs
        of_pairs, of_triples = expected_pairs / 8, expected_triples / (4 * max(size - 2, 1))
        return (
            pairs[:, None, None] * of_pairs.astype(dtype)[None]
            + triples[:, None, None] * of_triples.astype(dtype)[None]
        )

    def _pair_signs(self, n_groups: int) -> np.ndarray:
        """[h, i, j] is 1 where the umbrella with peak h has group j above i, and -1 where below."""
        h, i, j = np.ix_(self.peaks(n_groups), range(n_groups), range(n_groups))
        above = ((i < j) & (j <= h)) | ((h <= j) & (j < i))
        return above.astype(float) - above.transpose(0, 2, 1)

    def evaluate(self, table: Ranks, labels: Array, lanes: Lanes) -> Evaluated:
        dtype, k = lanes.dtype, len(table.sizes)
        group = jnp.arange(k, dtype=jnp.uint8)[:, None, None]
        peaks = self.peaks(k)

        def step(run: Run) -> list[Sum]:
            label = run.at(labels)[None]
            ends_tie = None if table.ends_tie is None else run.at(table.ends_tie)
            later, earlier = group[1 : peaks[-1] + 1], group[peaks[0] : k - 1]
            sides = (label == later, label < later), (label == earlier, label > earlier)
            return [Sum(_pairs(run, *side, ends_tie, dtype)) for side in sides if len(side[0])]

        sums = lanes.sweep(step, table.n_rows, len(labels))
        rising, falling, first = sums[0], sums[-1][: k - 1 - peaks[0]], peaks[0]
        counts = jnp.stack([rising[:h].sum(0) + falling[h - first :].sum(0) for h in peaks])
        means, deviations = (jnp.stack(m)[:, None, None] for m in (table.means, table.deviations))
        scores = (counts - means) / deviations
        statistic = scores.max(axis=0)
        best = last_true(scores >= statistic[None] - resolution(dtype))
        count = jnp.take_along_axis(counts, best[None], axis=0)[0]
        return Evaluated(statistic, {"peak": jnp.array(peaks, jnp.int32)[best], "count": count})

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 1, 2 * n_samples


def _pairs(
    run: Run, in_group: Array, other: Array, ends_tie: Array | None, dtype: np.dtype
) -> Array:
    """Return this row's term of the Mann-Whitney count, as (groups, rows, lanes).

    The count is of pairs in which an `in_group` row exceeds an `other` row. Tied pairs count a
    half, and a tie contributes all its pairs at its last row.
    """
    others = run.sum(other.astype(dtype))
    if ends_tie is None:
        return jnp.where(in_group, others, 0)
    members = run.sum(in_group.astype(dtype))
    earlier, others_below = (run.previous(run.latest(n, ends_tie)) for n in (members, others))
    return jnp.where(ends_tie[None], (members - earlier) * (others + others_below) / 2, 0)
