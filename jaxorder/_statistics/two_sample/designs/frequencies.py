"""The designs for frequency tables, which draw whole counts without expanding the rows.

A multinomial draw for four rows splits the total between rows 1-2 and 3-4 by a binomial variate,
and then splits each half again. A permutation does so with hypergeometric variates. Each variate
takes one random word. Below a mean of EXACT_BELOW its distribution function is inverted exactly.
From there on it is normal with the Cornish-Fisher term for skewness, which is off by under 0.002.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtri

from ...._arrays import AnyArray, join, take
from ...._data.sample import DataSets
from ...._resampling import splitmix
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.sweep import Rows
from ...table import Draw, Observations, Sorted
from .rows import Design, by_unit

EXACT_BELOW = 32
_FIRST_TERM = 1e-18  # so that the largest fits a float32


def binomial(uniform: Array, trials: Array, part: Array, rest: Array) -> Array:
    """The binomial quantile at `uniform`, where the odds of success are `part` to `rest`."""
    p = jnp.minimum(part, rest) / jnp.maximum(part + rest, 1e-30)
    fewer = _quantile(
        uniform,
        trials * p,
        trials * p * (1 - p),
        1 - 2 * p,
        trials,
        lambda k: (trials - k) * p / ((k + 1) * (1 - p)),
    )
    return jnp.where(part <= rest, fewer, trials - fewer)


def hypergeometric(uniform: Array, taken: Array, part: Array, rest: Array) -> Array:
    """How many of `part` are among those `taken` from `part` and `rest` together."""
    size = jnp.maximum(part + rest, 1)
    marked, drawn = jnp.minimum(part, rest), jnp.minimum(taken, size - taken)
    p, share = marked / size, drawn / size
    both = _quantile(
        uniform,
        drawn * p,
        drawn * p * (1 - p) * (size - drawn) / jnp.maximum(size - 1, 1),
        (1 - 2 * p) * (1 - 2 * share),
        jnp.minimum(marked, drawn),
        lambda k: (marked - k) * (drawn - k) / ((k + 1) * (size - marked - drawn + k + 1)),
    )
    fewer = jnp.where(2 * taken <= size, both, marked - both)
    return jnp.where(part <= rest, fewer, taken - fewer)


def _quantile(
    uniform: Array,
    mean: Array,
    variance: Array,
    lean: Array,
    most: Array,
    ratio: Callable[[Array], Array],
) -> Array:
    """The quantile at `uniform` of a distribution on the integers from 0 to `most`.

    `lean` is the third central moment over the variance, and `ratio(k)` is P(k + 1) / P(k).
    """
    z = ndtri(uniform)
    large = jnp.clip(jnp.round(mean + jnp.sqrt(variance) * z + lean * (z * z - 1) / 6), 0, most)
    is_small = mean < EXACT_BELOW
    top = jnp.max(jnp.where(is_small, mean, 0))
    n_terms = jnp.where(top > 0, top + 7 * jnp.sqrt(top) + 9, 0).astype(jnp.int32)

    def add_terms(bound: Array) -> tuple[Array, Array, Array]:
        def add(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            term, total, passed = state
            following = term * jnp.where(is_small, jnp.maximum(ratio(k.astype(z.dtype)), 0), 0)
            return following, total + term, jnp.where(total + term < bound, passed + 1, passed)

        zeros = jnp.zeros_like(large)
        return lax.fori_loop(jnp.int32(0), n_terms, add, (zeros + _FIRST_TERM, zeros, zeros))

    return jnp.where(is_small, add_terms(uniform * add_terms(uniform)[1])[2], large)


Variate = Callable[[Array, Array, Array, Array], Array]


class CellCounts(NamedTuple):
    """The urns that x and y are drawn from, as counts (data sets, rows). Pairs have one urn."""

    contents: tuple[AnyArray, ...]
    lengths: tuple[AnyArray, ...]


@dataclass(frozen=True, kw_only=True)
class Frequencies(Design):
    """Each sample is multinomial. Unit k of urn i is the number i * `n_leaves` + k."""

    footprint = 48, 30
    reweights = True

    n_leaves: int  # a power of two, and no fewer than the rows of an urn

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, CellCounts]:
        rows, counts = table.rows, table.halves(table.rows.count)
        if self.paired:
            counts = [take(counts[0], np.argsort(rows.unit[:, : table.split], axis=1))]
        else:
            rows = rows._replace(unit=rows.unit + rows.in_y * (self.n_leaves - table.split))
        return table._replace(rows=rows), _cell_counts(counts)

    def draw(self, state: CellCounts, rows: Observations, lanes: Lanes) -> Draw:
        drawn = self._share_out(binomial, state, rows.sizes[: len(state.contents)], lanes)
        return by_unit(Counts(drawn))

    def _leaves(self, state: CellCounts, urn: int) -> Array:
        """An urn's counts, padded with zeros. Shape (leaves, 1)."""
        leaf = jnp.arange(self.n_leaves, dtype=jnp.int32)
        held = jnp.take(state.contents[urn], leaf, mode="clip")
        return jnp.where(leaf < state.lengths[urn], held, 0)[:, None]

    def _share_out(self, variate: Variate, state: CellCounts, sizes: tuple, lanes: Lanes) -> Array:
        """Share each urn's total among its rows by `variate`. Shape (urns * leaves, lanes).

        The total is split between the halves of the urn, then between their halves, and so on. The
        parts are numbered as in a heap: the whole is 1, and the halves of k are 2k and 2k + 1.
        """
        n_urns, depth = len(sizes), self.n_leaves.bit_length() - 1
        levels = [jnp.stack([self._leaves(state, urn) for urn in range(n_urns)])]
        for _ in range(depth):
            levels.append(levels[-1][:, ::2] + levels[-1][:, 1::2])
        held = jnp.concatenate([levels[-1], *levels[::-1]], axis=1)
        uniforms = _uniforms(lanes, n_urns * self.n_leaves).reshape(n_urns, -1, lanes.width)

        def split(level: Array, totals: Array) -> Array:
            first, count = jnp.int32(1) << level, totals.shape[1] // 2
            halves = lax.dynamic_slice_in_dim(held, 2 * first, 2 * count, axis=1)
            random, whole = (
                lax.dynamic_slice_in_dim(uniforms, first, count, axis=1),
                totals[:, :count],
            )
            left = variate(random, whole, halves[:, ::2], halves[:, 1::2])
            return jnp.stack([left, whole - left], axis=2).reshape(totals.shape)

        # A loop compiles once, but works at the width of its last level. So large urns have two.
        totals = jnp.stack(sizes).astype(lanes.dtype)[:, None, None] * jnp.ones_like(
            uniforms[:, :1]
        )
        for start, end in pairwise([0, depth - 3, depth] if depth > 6 else [0, depth]):
            totals = jnp.pad(totals, ((0, 0), (0, 2**end - 2**start), (0, 0)))
            totals = lax.fori_loop(jnp.int32(start), jnp.int32(end), split, totals)
        return totals.reshape(-1, lanes.width)


@dataclass(frozen=True, kw_only=True)
class FrequencySigns(Frequencies):
    """An observation with the sign + counts twice, and one with - not at all."""

    def draw(self, state: CellCounts, rows: Observations, lanes: Lanes) -> Draw:
        held = jnp.concatenate([self._leaves(state, urn) for urn in range(len(state.contents))])
        return by_unit(Counts(2 * _binomial_half(held, _uniforms(lanes, len(held)))))


@dataclass(frozen=True, kw_only=True)
class FrequencyMixture(Frequencies):
    """Both samples are drawn from (n F + m G) / (m + n), or else from the pooled data."""

    switched: bool

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, CellCounts]:
        (m, n), mass = (size[:, None] for size in table.rows.sizes), table.rows.count
        if self.switched:
            mass = mass * np.where(table.rows.in_y, m / n, n / m)
        return _in_both_samples(table, self.n_leaves, paired=False), _cell_counts([mass, mass])


@dataclass(frozen=True, kw_only=True)
class FrequencyPermutation(Frequencies):
    """Each row's observations are shared between the samples, or some of its pairs swapped."""

    permutes = True

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, CellCounts]:
        cells = _cell_counts([table.rows.count])
        if self.paired:
            cells = super().prepare(table, samples, n_resamples)[1]
        return _in_both_samples(table, self.n_leaves, paired=self.paired), cells

    def draw(self, state: CellCounts, rows: Observations, lanes: Lanes) -> Draw:
        held = self._leaves(state, 0)
        if self.paired:
            first = _binomial_half(held, _uniforms(lanes, self.n_leaves))
        else:
            first = self._share_out(hypergeometric, state, rows.sizes[:1], lanes)
        return by_unit(Counts(jnp.concatenate([first, held - first])))

    def halved(self, draw: Draw, rows: Observations, lanes: Lanes) -> Draw:
        (held,) = lanes.sweep(
            lambda run: [Rows(draw.count(run, rows))], rows.n_rows, len(rows.unit)
        )
        # A row stands in both samples, and again for its entry.
        held = held[: 4 * self.n_leaves * (1 + self.paired)]
        counts = 2 * _binomial_half(
            held, _uniforms(lanes, 2 * self.n_leaves)[rows.unit[: len(held)]]
        )
        return Draw(lambda run, rows: run.lookup(counts, run.row))


def _cell_counts(contents: list[np.ndarray]) -> CellCounts:
    return CellCounts(tuple(contents), tuple(urn.shape[1] for urn in contents))


def _in_both_samples(table: Sorted, n_leaves: int, *, paired: bool) -> Sorted:
    """Put every row in each sample, with the count 0 in the one that it did not come from."""
    ties = [] if table.rows.event is None else [table.rows.event]
    order = np.lexsort([*ties, table.rows.value], axis=1)
    rows, position = table.rows.arranged(order), take(table.position, order)

    def copy(to_y: bool) -> Observations:
        foreign = rows.in_y != to_y
        return rows._replace(
            in_y=np.full((1, rows.n_rows), to_y),
            count=np.where(foreign, 0, rows.count),
            unit=rows.unit + n_leaves * (foreign if paired else to_y),
        )

    return Sorted(copy(False).followed_by(copy(True)), rows.n_rows, join(position, position))


def _uniforms(lanes: Lanes, count: int) -> Array:
    """Uniform variates strictly between 0 and 1. Shape (count, lanes)."""
    rows = jnp.arange(count, dtype=jnp.int32)[:, None]
    words = splitmix.output(splitmix.streams(lanes.seed, lanes.index), rows)[0]
    return jnp.minimum((words.astype(lanes.dtype) + 0.5) / 2.0**32, 1 - jnp.finfo(lanes.dtype).eps)


def _binomial_half(counts: Array, uniforms: Array) -> Array:
    """Keep each observation with probability 1/2, and return the counts that are kept."""
    one = jnp.ones((), counts.dtype)
    return binomial(uniforms, counts, one, one)
