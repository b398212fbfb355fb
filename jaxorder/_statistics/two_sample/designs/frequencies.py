"""The designs for frequency tables, which draw whole counts without expanding the rows.

A multinomial draw for four rows splits the total between rows 1-2 and 3-4 by a binomial variate,
and then splits each half again. A permutation does so with hypergeometric variates. Each variate
takes one random word. Below a mean of EXACT_BELOW its distribution function is inverted exactly.
From there on it is normal with the Cornish-Fisher term for skewness, which is off by under 0.002.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...._arrays import AnyArray, join, take
from ...._data.sample import DataSets
from ...._resampling import normal, splitmix
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.sweep import Form, Rows
from ...table import Draw, Observations, Sorted
from .rows import Design, by_unit

EXACT_BELOW = 32
_MOST_TERMS = 80  # Below that mean, a larger variate has a probability under 1e-12.
_TERMS_A_PASS = 16
_PARTS_AT_ONCE = 16


def binomial(uniform: Array, trials: Array, part: Array, rest: Array) -> Array:
    """The binomial quantile at `uniform`, where the odds of success are `part` to `rest`."""
    p = jnp.minimum(part, rest) / jnp.maximum(part + rest, 1e-30)
    odds = p / (1 - p)
    # XLA would make a kernel of each division by k + 1.
    reciprocals = jnp.asarray(1 / np.arange(1, _MOST_TERMS + 1), p.dtype)
    fewer = _quantile(
        uniform,
        trials * p,
        trials * p * (1 - p),
        1 - 2 * p,
        trials,
        lambda k: (trials - k) * odds * reciprocals.at[k.astype(jnp.int32)].get(mode="clip"),
        trials * jnp.log1p(-p),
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
    log_first: Array | None = None,
) -> Array:
    """The quantile at `uniform` of a distribution on the integers from 0 to `most`.

    `lean` is the third central moment over the variance, `ratio(k)` is P(k + 1) / P(k), and
    `log_first` is log P(0), if that has a simple form. The arrays broadcast to one shape.
    """
    is_small = mean < EXACT_BELOW

    def approximate() -> Array:
        z = normal.quantile(uniform)
        return jnp.round(mean + jnp.sqrt(variance) * z + lean * (z * z - 1) / 6)

    def invert() -> Array:
        if log_first is None:
            scaled = uniform * _sum_of_terms(ratio, jnp.where(is_small, mean, 0))
        else:
            scaled = uniform * jnp.exp(-log_first)
        return _search(ratio, jnp.where(is_small, scaled, 0))

    def skip() -> Array:
        return jnp.zeros_like(uniform * mean)

    small, large = (
        lax.cond(is_small.any(), invert, skip),
        lax.cond(is_small.all(), skip, approximate),
    )
    return jnp.clip(jnp.where(is_small, small, large), 0, most)


def _sum_of_terms(ratio: Callable[[Array], Array], mean: Array) -> Array:
    """Return 1 / P(0), by Horner's rule from seven standard deviations above the mean."""
    top = jnp.max(mean)
    n_passes = jnp.ceil((top + 7 * jnp.sqrt(top) + 9) / _TERMS_A_PASS).astype(jnp.int32)

    def add_terms(done: Array, total: Array) -> Array:
        first = ((n_passes - 1 - done) * _TERMS_A_PASS).astype(total.dtype)
        for i in reversed(range(_TERMS_A_PASS)):
            total = 1 + total * jnp.maximum(ratio(first + i), 0)
        return total

    return lax.fori_loop(jnp.int32(0), n_passes, add_terms, jnp.ones_like(mean))


def _search(ratio: Callable[[Array], Array], scaled: Array) -> Array:
    """Return the first k at which the distribution function reaches u, from `scaled` = u / P(0).

    Before term k the state is (u - P(0) - ... - P(k - 1)) / P(k). Once the quantile is found, the
    state is its negative. With one array as its state, a pass over several terms is one kernel.
    """

    def subtract_terms(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        first, state = carry
        rest, term, passed = state, jnp.ones_like(state), jnp.zeros_like(state)
        for i in range(_TERMS_A_PASS):
            rest -= term
            passed += (rest > 0).astype(state.dtype)
            term *= jnp.maximum(ratio(first + i), 0)
        found = jnp.where(state > 0, -(first + passed), state)
        return first + _TERMS_A_PASS, jnp.where(rest > 0, rest / term, found)

    def is_open(carry: tuple[Array, Array]) -> Array:
        return (carry[0] < _MOST_TERMS) & (carry[1] > 0).any()

    last, state = lax.while_loop(is_open, subtract_terms, (jnp.zeros((), scaled.dtype), scaled))
    return jnp.where(state > 0, last, -state)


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
        first_words = self.n_leaves * jnp.arange(n_urns, dtype=jnp.int32)[:, None]
        # A CPU splits a few parts at a time: they stay in cache, and being neighbours of like size,
        # they seldom need both kinds of variate.
        width = max(self.n_leaves // 2, 1)
        width = width if lanes.form is Form.ARRAY else min(width, _PARTS_AT_ONCE)
        n_narrow = width.bit_length() - 1  # Such levels spill into parts that are redone later.
        is_left = jnp.arange(2)[:, None] == 0

        def first_part(step: Array) -> Array:
            return jnp.where(step < n_narrow, jnp.int32(1) << step, (step - n_narrow + 1) * width)

        def split(step: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            (totals, whole), first = carry, first_part(step)
            halves = lax.dynamic_slice_in_dim(held, 2 * first, 2 * width, axis=1)
            words = first_words + first + jnp.arange(width, dtype=jnp.int32)[None]
            left = variate(_uniforms(lanes, words), whole, halves[:, ::2], halves[:, 1::2])
            both = jnp.where(is_left, left[:, :, None], (whole - left)[:, :, None])
            totals = lax.dynamic_update_slice_in_dim(totals, both, first, axis=1)
            # The next totals are read here, or XLA would copy the whole heap to update it.
            heap = totals.reshape(n_urns, -1, lanes.width)
            return totals, lax.dynamic_slice_in_dim(heap, first_part(step + 1), width, axis=1)

        # `totals[urn, k]` has the two halves of part k, and `whole` the parts to be split next.
        totals = jnp.zeros((n_urns, self.n_leaves, 2, lanes.width), lanes.dtype)
        size = jnp.stack(sizes).astype(lanes.dtype)[:, None, None] * jnp.ones_like(totals[:, :1, 0])
        if depth == 0:
            return size[:, 0]
        whole = jnp.pad(size, ((0, 0), (0, width - 1), (0, 0)))
        n_steps = n_narrow + self.n_leaves // width - 1
        totals, _ = lax.fori_loop(jnp.int32(0), jnp.int32(n_steps), split, (totals, whole))
        return totals[:, self.n_leaves // 2 :].reshape(-1, lanes.width)


@dataclass(frozen=True, kw_only=True)
class FrequencySigns(Frequencies):
    """An observation with the sign + counts twice, and one with - not at all."""

    def draw(self, state: CellCounts, rows: Observations, lanes: Lanes) -> Draw:
        held = jnp.concatenate([self._leaves(state, urn) for urn in range(len(state.contents))])
        return by_unit(Counts(2 * _binomial_half(held, _uniforms(lanes, jnp.arange(len(held))))))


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
            first = _binomial_half(held, _uniforms(lanes, jnp.arange(self.n_leaves)))
        else:
            first = self._share_out(hypergeometric, state, rows.sizes[:1], lanes)
        return by_unit(Counts(jnp.concatenate([first, held - first])))

    def halved(self, draw: Draw, rows: Observations, lanes: Lanes) -> Draw:
        (held,) = lanes.sweep(
            lambda run: [Rows(draw.count(run, rows))], rows.n_rows, len(rows.unit)
        )
        # A row stands in both samples, and again for its entry.
        held = held[: 4 * self.n_leaves * (1 + self.paired)]
        counts = 2 * _binomial_half(held, _uniforms(lanes, rows.unit[: len(held)]))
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


def _uniforms(lanes: Lanes, numbers: Array) -> Array:
    """Uniform variates in (0, 1) from the words with these numbers. Shape (*numbers, lanes)."""
    streams = splitmix.streams(lanes.seed, lanes.index)
    words = splitmix.output(streams, numbers.reshape(-1, 1))[0].reshape(*numbers.shape, -1)
    return jnp.minimum((words.astype(lanes.dtype) + 0.5) / 2.0**32, 1 - jnp.finfo(lanes.dtype).eps)


def _binomial_half(counts: Array, uniforms: Array) -> Array:
    """Keep each observation with probability 1/2, and return the counts that are kept."""
    one = jnp.ones((), counts.dtype)
    return binomial(uniforms, counts, one, one)
