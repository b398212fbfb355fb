"""Blocks of resamples, with one resample in each vector lane, and the ways to draw them.

No resample is ever sorted. From the sorted rows (1, 4, 9), the bootstrap resample (9, 1, 9) is the
counts (1, 0, 2), and a permutation is a group label for each row, such as (1, 0, 1).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from . import splitmix
from .loops import fori_loop, varying_like
from .sweep import Form, OneRow, Output, Rows, Run, Step, Sum, loop, sweep

# A CPU makes this many draws at a time, so that they and their targets stay in cache.
_TILE = 4096
# Counts up to this size stay in cache while every lane draws into them.
_CACHE_BYTES = 2**19
STRIDE_SLACK = 4096 + 64  # a page and a cache line
_FEW_GROUPS = 5  # up to here, separate group counters run faster; one array compiles sooner
_WORD_BITS = 32  # an accelerator permutes this many rows in a step, with a bit for each
_DROPPED = 2**31 - 1  # an index out of bounds, which a scatter ignores


@dataclass(frozen=True)
class Counts:
    """How often each resample draws each column, which is a sampling unit such as a row.

    `array` has shape (columns, lanes), or (lanes, padded columns) if `lanes_first`.
    """

    array: Array
    lanes_first: bool = False

    @classmethod
    def ones(cls, n_columns: int) -> "Counts":
        return cls(jnp.ones((n_columns, 1), jnp.uint8))

    def at(self, run: Run, column: Array) -> Array:
        return run.lookup(self.array, column, transposed=self.lanes_first)

    def by_lane(self) -> Array:
        return self.array if self.lanes_first else self.array.T


@dataclass(frozen=True)
class Lanes:
    form: Form
    index: Array  # (1, lanes): the number of each resample
    seed: Array  # (2,): the uint32 halves of the 64-bit seed
    dtype: np.dtype  # the float type of the computation
    part: int | None = None  # the lanes to evaluate at once, if memory cannot hold all their sums

    @classmethod
    def block(
        cls, form: Form, seed: Array, dtype: np.dtype, first: Array | int, width: int
    ) -> Self:
        return cls(form, first + jnp.arange(width, dtype=jnp.int32)[None, :], seed, dtype)

    @property
    def width(self) -> int:
        return self.index.shape[1]

    def moved(self, by: Array) -> "Lanes":
        return replace(self, index=self.index + by)

    def sweep(self, step: Step, n_rows: Array, capacity: int) -> list[Array]:
        return sweep(self.form, step, n_rows, capacity)

    def column_sums(self, table: Array, weight: Callable[[Run], Array], n_rows: Array) -> Array:
        """Sum the rows of a (rows, columns) table with each lane's weights, to (columns, lanes)."""
        if self.form is Form.ARRAY:

            def weights(run: Run) -> list[Rows]:
                return [Rows(jnp.where(run.row < n_rows, weight(run), 0))]

            (matrix,) = self.sweep(weights, n_rows, len(table))
            return lax.dot(table.T, matrix, precision=lax.Precision.HIGHEST)
        # On a CPU the loop takes half the time of writing the weights out for a matrix product.
        columns = table.T[:, :, None]
        (sums,) = self.sweep(
            lambda run: [Sum(run.at(columns) * weight(run)[None])], n_rows, len(table)
        )
        return sums[:, 0]

    def in_parts(self, evaluate: Callable[[Array, "Lanes"], Array], drawn: Array) -> Array:
        """Apply `evaluate`, from (rows, lanes) to (1, lanes), to `part` lanes at a time."""
        part = self.part
        if part is None:
            return evaluate(drawn, self)
        narrow = replace(self, index=self.index[:, :part], part=None)

        def one(first: Array) -> Array:
            return evaluate(lax.dynamic_slice_in_dim(drawn, first, part, 1), narrow.moved(first))

        return lax.map(one, jnp.arange(0, self.width, part, dtype=jnp.int32)).reshape(1, -1)

    def exponentials(self, capacity: int) -> Array:
        """Standard exponential variates, as (rows, lanes)."""
        rows = jnp.arange(capacity, dtype=jnp.int32)[:, None]
        words = splitmix.output(splitmix.streams(self.seed, self.index), rows)[0]
        return -jnp.log((words.astype(self.dtype) + 0.5) / 2.0**32)

    def count(
        self,
        column_of: Callable[[Array, Array], Array],
        n_draws: Array,
        n_columns: int,
        dtype: DTypeLike = jnp.uint8,
    ) -> Counts:
        """Tally draws with replacement.

        `column_of(draw, word)` says where the numbered draw falls, given its random word. A byte
        holds a count whose mean is 32 or less: it passes 255 with probability below 1e-100.
        """
        streams = splitmix.streams(self.seed, self.index.T)
        if self.form is Form.ARRAY:
            dtype, lanes, draws = jnp.int32, self.width, n_columns
        else:
            draws = min(max(n_columns // 32, 16), _TILE)
            lanes = math.gcd(self.width, 2 ** int(math.log2(_TILE // draws)))
        # Long counts are laid out lane by lane, so that only a few lanes need be in cache. A stride
        # off the powers of two then keeps the lanes of one column apart in the caches.
        size = n_columns * self.width * jnp.dtype(dtype).itemsize
        lanes_first = self.form is not Form.ARRAY and size > _CACHE_BYTES
        shape = (self.width, n_columns + STRIDE_SLACK) if lanes_first else (n_columns, self.width)
        tiles = lax.div(n_draws + (draws - 1), jnp.int32(draws))

        # A tile of draws has the same order of axes as the counts.
        by_lane, by_draw = ((-1, 1), (1, -1)) if lanes_first else ((1, -1), (-1, 1))

        def targets(tile: Array) -> Array:
            first = lax.div(tile, tiles) * lanes
            offsets = jnp.arange(draws, dtype=jnp.int32).reshape(by_draw)
            draw = lax.rem(tile, tiles) * draws + offsets
            high, low = (
                lax.dynamic_slice_in_dim(h, first, lanes).reshape(by_lane) for h in streams
            )
            column = column_of(draw, splitmix.output((high, low), draw)[0])
            lane = first + jnp.arange(lanes, dtype=jnp.int32).reshape(by_lane)
            flat = lane * shape[1] + column if lanes_first else column * shape[1] + lane
            return jnp.where(draw < n_draws, flat, _DROPPED)

        def add_tile(tile: Array, counts: Array) -> Array:
            if self.form is Form.ARRAY or lanes_first:
                flat = targets(tile)
            else:
                # The branch stops XLA from flattening the tile, so each draw's work is done once.
                like = targets(tile) if jax.sharding.get_abstract_mesh().manual_axes else tile
                flat = lax.cond(
                    tile >= 0,
                    targets,
                    lambda t: varying_like(jnp.full((draws, lanes), t), like),
                    tile,
                )
            return counts.at[flat].add(1, mode="drop", wrap_negative_indices=False)

        empty = jnp.zeros(math.prod(shape), dtype)
        counts = fori_loop(tiles * (self.width // lanes), add_tile, empty)
        return Counts(counts.reshape(shape), lanes_first)

    def last_row_at(self, slots: Array, n_rows: Array, n_slots: int) -> Array:
        """Invert a nondecreasing (rows, lanes) map: the last row sent to each slot, or 0.

        A running maximum of the result gives the last row sent to that slot or before it. The
        result has the type of the map.
        """
        # The arrays are all flat, since XLA does not vectorise the flattening of a tile.
        slots, width = slots.ravel(), jnp.int32(self.width)
        size = len(slots) if self.form is Form.ARRAY else min(_TILE, len(slots))

        def place_tile(tile: Array, found: Array) -> Array:
            first = jnp.minimum(tile * size, len(slots) - size)
            entry = (first + jnp.arange(size, dtype=jnp.int32)).astype(jnp.uint32)
            row, lane = (part.astype(jnp.int32) for part in jnp.divmod(entry, self.width))
            slot = lax.dynamic_slice_in_dim(slots, first, size, allow_negative_indices=False)
            flat = jnp.where(row < n_rows, slot.astype(jnp.int32) * width + lane, _DROPPED)
            return found.at[flat].max(
                row.astype(found.dtype), mode="drop", wrap_negative_indices=False
            )

        empty = jnp.zeros(n_slots * self.width, slots.dtype)
        tiles = lax.div(n_rows * width + (size - 1), jnp.int32(size))
        found = fori_loop(tiles, place_tile, empty)
        return found.reshape(n_slots, self.width)

    def permute(self, sizes: Array, capacity: int) -> Array:
        """Draw a random permutation of the group labels for each lane, as (rows, lanes).

        This is selection sampling: a row joins a group with probability proportional to the group's
        unfilled places. `sizes` has shape (groups,).
        """
        streams = splitmix.streams(self.seed, self.index)
        n_rows = sizes.sum(dtype=jnp.int32)
        ends = jnp.cumsum(sizes, dtype=jnp.int32)[:-1]

        def draw_place(row: Array) -> Array:
            return splitmix.below(splitmix.output(streams, row)[0], n_rows - row)

        if self.form is Form.ARRAY:
            return _permute_by_tiles(draw_place, ends, n_rows, (capacity, self.width))
        is_few = len(ends) <= _FEW_GROUPS
        opening = draw_place(jnp.zeros((1, 1), jnp.int32))

        def step(run: OneRow) -> list[Output]:
            # The place is drawn a row ahead, or XLA repeats the generator in each comparison.
            drawn = jnp.where(run.row == 0, opening, run.previous(draw_place(run.row + 1)))
            passed = []
            batches = ends[:, None, None, None] if is_few else [ends[:, None, None]]
            for end in batches:

                def fill(filled: Array, end: Array = end) -> Array:
                    return filled + (drawn[None] < end - filled).astype(jnp.int32)

                before, after = run.carry(drawn[None] + end, fill)
                passed.append((1 - (after - before)).sum(axis=0, dtype=jnp.int32))
            return [Rows(sum(passed, jnp.zeros_like(drawn)).astype(jnp.uint8))]

        return loop(self.form, step, n_rows, capacity)[0]

    def enumerate(self, sizes: Array, n_arrangements: Array, capacity: int) -> Array:
        """Return the (rows, lanes) labels whose lexicographic ranks are the lanes' numbers."""
        n_rows = sizes.sum(dtype=jnp.int32)
        group = jnp.arange(len(sizes), dtype=jnp.int32)[:, None]
        ones = jnp.ones_like(self.index)

        def step(row: Array, state: tuple) -> tuple[Array, Array, Array, Array]:
            rank, total, left, labels = state
            whole, part = jnp.divmod(total, n_rows - row)  # total * left could overflow
            starting_with = whole * left + part * left // (n_rows - row)
            passed = rank >= jnp.cumsum(starting_with, axis=0, dtype=jnp.int32)
            label = passed.sum(axis=0, keepdims=True, dtype=jnp.int32)
            rank -= jnp.where(passed, starting_with, 0).sum(axis=0, keepdims=True, dtype=jnp.int32)
            total = jnp.take_along_axis(starting_with, label, axis=0)
            left -= (group == label).astype(jnp.int32)
            return rank, total, left, labels.at[row].set(label[0].astype(jnp.uint8))

        labels = jnp.zeros((capacity, self.width), jnp.uint8)
        start = self.index % n_arrangements, n_arrangements * ones, sizes[:, None] * ones, labels
        return fori_loop(n_rows, step, start)[3]


def _permute_by_tiles(
    draw_place: Callable[[Array], Array], ends: Array, n_rows: Array, shape: tuple[int, int]
) -> Array:
    """Return the (rows, lanes) labels of `Lanes.permute`, taking a tile of rows in each step.

    `ends[g]` counts the unfilled places of groups 0 to g. A row takes one of them if its draw is
    below that count, and its label is the number of counts that it leaves alone. A tile's choices
    are the bits of one word, so that the chain of comparisons is one kernel with one output.
    """
    capacity, width = shape
    offsets = jnp.arange(_WORD_BITS, dtype=jnp.int32)[:, None]

    def add_tile(tile: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        unfilled, labels = state
        first = tile * _WORD_BITS
        # The barriers stop XLA from repeating the generator and the chain in each of their users.
        places = lax.optimization_barrier(draw_place(first + offsets))
        left, word = unfilled, jnp.zeros_like(unfilled)
        for bit in range(_WORD_BITS):
            taken = (places[bit : bit + 1] < left).astype(jnp.int32)
            left, word = left - taken, word | taken << bit
        word = lax.optimization_barrier(word)
        passed = (~word[:, None] >> offsets[None] & 1).sum(axis=0, dtype=jnp.int32)
        labels = lax.dynamic_update_slice_in_dim(
            labels, passed.astype(jnp.uint8), first, 0, allow_negative_indices=False
        )
        return unfilled - lax.population_count(word), labels

    unfilled = jnp.broadcast_to(ends[:, None], (len(ends), width))
    empty = jnp.zeros((capacity + -capacity % _WORD_BITS, width), jnp.uint8)
    n_tiles = lax.div(n_rows + (_WORD_BITS - 1), jnp.int32(_WORD_BITS))
    return fori_loop(n_tiles, add_tile, (unfilled, empty))[1][:capacity]
