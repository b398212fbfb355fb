"""The base class of designs, and the designs for independent rows or pairs.

Of the rows (a, b, c), the bootstrap may draw (b, b, c), which is the counts (0, 2, 1). The
multiplier design (Barrett and Donald 2003) gives each row a random sign instead.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...._arrays import total
from ...._data.sample import DataSets
from ...._resampling import splitmix
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.procedure import Schedule
from ...._resampling.sweep import Run
from ...table import Draw, Observations, Sorted, with_weights

_FIRST_PILOT = 2**30  # past the number of any resample
# Past this ratio of the sizes, a row of the smaller sample is drawn too often for a byte to count.
BYTE_COUNT_RATIO = 32


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """A way to draw resamples. The fields are static options."""

    # Whether it moves rows between the samples, so that they must be pooled in ascending order.
    moves_rows: ClassVar[bool] = False
    permutes: ClassVar[bool] = False
    reweights: ClassVar[bool] = False  # its counts are not whole, or do not sum to the sizes
    is_random: ClassVar[bool] = True
    scatters: ClassVar[bool] = True  # much of its time goes to tallying draws at random places
    # Rough bytes and nanoseconds per row and lane on a CPU.
    footprint: ClassVar[tuple[int, int]] = 1, 1

    paired: bool = False

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(n_resamples)

    def weighed(self, table: Sorted, samples: DataSets) -> Sorted:
        """Weight a benchmark's runs so that tasks weigh the same, however many runs each has."""
        if not samples.has("tasks"):
            return table
        groups = 2 * table.field(samples, "tasks") + table.rows.in_y
        return with_weights(table, np.array([1 / np.bincount(group)[group] for group in groups]))

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Any]:
        """Give the rows their units, and return whatever else `draw` needs."""
        return table, None

    @abstractmethod
    def draw(self, state: Any, rows: Observations, lanes: Lanes) -> Draw: ...

    def widened(self, state: Any, statistics: Array, lanes: Lanes) -> Array:
        """Widen the resampled statistics to allow for error in the design's own variance."""
        return statistics

    @property
    def observed(self) -> Draw:
        """The data as a draw of this design."""
        return Draw(sides=(lambda run, rows: run.at(rows.in_y)) if self.moves_rows else None)

    def halved(self, draw: Draw, rows: Observations, lanes: Lanes) -> Draw:
        """A bootstrap of a permutation: each unit counts twice or not at all."""
        raise NotImplementedError


def by_unit(counts: Counts) -> Draw:
    """The draw in which each row has the count of its sampling unit."""
    return Draw(lambda run, rows: counts.at(run, run.at(rows.unit)))


def pilot_lanes(lanes: Lanes, first: Array, width: int) -> Lanes:
    """Lanes whose random words are apart from those of the resamples."""
    index = _FIRST_PILOT + first + jnp.arange(width, dtype=jnp.int32)[None, :]
    return replace(lanes, index=index)


def bootstrap(lanes: Lanes, sizes: tuple[Array, ...], n_columns: int) -> Counts:
    """Resample each of one or two samples from itself. Their columns lie end to end."""

    def column_of(draw: Array, word: Array) -> Array:
        if len(sizes) == 1:
            return splitmix.below(word, sizes[0])
        first = draw < sizes[0]
        within = splitmix.below(word, jnp.where(first, sizes[0], sizes[1]))
        return jnp.where(first, 0, sizes[0]) + within

    return lanes.count(column_of, total(sizes), n_columns)


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Design):
    """The ordinary bootstrap: rows, or pairs, are drawn with replacement within each sample."""

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, tuple[int, ...]]:
        return table, samples.sizes[:1] if self.paired else samples.sizes

    def draw(self, state: tuple[Array, ...], rows: Observations, lanes: Lanes) -> Draw:
        return by_unit(bootstrap(lanes, state, len(rows.unit)))


@dataclass(frozen=True, kw_only=True)
class Mixture(Design):
    """Both samples are drawn from (n F + m G) / (m + n), or else from the pooled data."""

    footprint = 2, 1

    switched: bool
    lopsided: bool = False

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, np.uint32]:
        m, n = samples.sizes
        return table, np.uint32((n if self.switched else m) / (m + n) * 2**32)

    def draw(self, state: Array, rows: Observations, lanes: Lanes) -> Draw:
        m, n = rows.sizes

        def column_of(draw: Array, word: Array) -> Array:
            # One word makes both choices: with its golden-ratio multiple it fills a square evenly.
            from_x = word < state
            second = word * np.uint32(splitmix.GOLDEN >> 32)
            within = splitmix.below(second, jnp.where(from_x, m, n))
            return 2 * jnp.where(from_x, within, within + m) + (draw >= m).astype(jnp.int32)

        dtype = jnp.uint32 if self.lopsided else jnp.uint8
        counts = lanes.count(column_of, m + n, 2 * len(rows.unit), dtype)
        return Draw(
            lambda run, rows: counts.at(run, 2 * run.at(rows.unit)),
            count_in_y=lambda run, rows: counts.at(run, 2 * run.at(rows.unit) + 1),
        )


@dataclass(frozen=True, kw_only=True)
class Signs(Design):
    """Each row counts its sign, less the mean sign of its sample."""

    footprint = 0, 1
    scatters = False

    def draw(self, state: None, rows: Observations, lanes: Lanes) -> Draw:
        (m, n), words = rows.sizes, sign_words(lanes, len(rows.unit))
        in_x = first_bits(m, len(words))
        in_y = in_x if self.paired else first_bits(m + n, len(words)) & ~in_x
        mean_x, mean_y = (
            2 * _count_bits(words & members).astype(lanes.dtype) / size.astype(lanes.dtype) - 1
            for members, size in zip((in_x, in_y), rows.sizes, strict=True)
        )

        def count(run: Run, rows: Observations) -> Array:
            mean, one = jnp.where(run.at(rows.in_y), mean_y, mean_x), jnp.ones((), lanes.dtype)
            return jnp.where(is_positive(run, words, rows), one, -one) - mean

        return Draw(count)


def sign_words(lanes: Lanes, n_units: int) -> Array:
    """Bit i of row j is set where unit 32 j + i has the sign +."""
    rows = jnp.arange(-(-n_units // 32), dtype=jnp.int32)[:, None]
    return splitmix.output(splitmix.streams(lanes.seed, lanes.index), rows)[0]


def is_positive(run: Run, words: Array, rows: Observations) -> Array:
    """Whether the current row's unit has the sign + in `sign_words`, in each lane."""
    unit = run.at(rows.unit)
    return run.lookup(words, unit >> 5) & (jnp.uint32(1) << (unit & 31).astype(jnp.uint32)) > 0


def first_bits(count: Array, n_words: int) -> Array:
    """A mask of the first `count` bits in 32-bit words. Shape (words, 1)."""
    left = jnp.clip(count - 32 * jnp.arange(n_words, dtype=jnp.int32)[:, None], 0, 32)
    some = (jnp.uint32(1) << left.astype(jnp.uint32)) - 1
    return jnp.where(left == 32, ~jnp.uint32(0), some)


def _count_bits(words: Array) -> Array:
    return lax.population_count(words).sum(axis=0, keepdims=True, dtype=jnp.uint32)
