"""Time series: blocks of consecutive rows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .... import _options
from ...._arrays import AnyArray, namespace, or_one, total
from ...._data.sample import DataSets
from ...._resampling import splitmix
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.procedure import Schedule
from ...._resampling.sweep import Rows, Run
from ...table import Draw, Observations, Sorted
from .rows import Design, by_unit


class BlockState(NamedTuple):
    sizes: tuple[AnyArray, ...]
    goes_on_below: tuple[AnyArray, ...]  # a block goes on at a random word under this


@dataclass(frozen=True, kw_only=True)
class Stationary(Design):
    """Blocks of geometric length, round a circle (Politis and Romano 1994). Pairs share them."""

    footprint = 6, 3

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, BlockState]:
        sizes = samples.sizes[:1] if self.paired else samples.sizes
        lengths = block_lengths(samples, self.paired)[: len(sizes)]
        bounds = tuple(
            samples.xp.minimum((1 - 1 / n) * 2.0**32, 2.0**32 - 1).astype(np.uint32)
            for n in lengths
        )
        unit = table.position % sum(sizes)
        return table._replace(rows=table.rows._replace(unit=unit)), BlockState(sizes, bounds)

    def draw(self, state: BlockState, rows: Observations, lanes: Lanes) -> Draw:
        streams, capacity = splitmix.streams(lanes.seed, lanes.index), len(rows.unit)
        n_draws, m = total(state.sizes), state.sizes[0]

        def step(run: Run) -> list[Rows]:
            first, size, bound = (
                jnp.where(run.row < m, pair[0], pair[-1]) for pair in ((0, m), *state)
            )
            where, whether = splitmix.output(streams, run.row)
            starts = (whether >= bound) | (run.row == first)
            time = run.latest(splitmix.below(where, size) - run.row, starts) + run.row
            return [Rows(first + jnp.where(time < size, time, time - size))]

        (drawn,) = lanes.sweep(step, n_draws, capacity)
        row, lane = jnp.indices(drawn.shape, jnp.int32, sparse=True)
        flat = jnp.where(row < n_draws, drawn * lanes.width + lane, drawn.size)
        counts = jnp.zeros(drawn.size, jnp.uint8).at[flat].add(1, mode="drop")
        return by_unit(Counts(counts.reshape(drawn.shape)))


def block_lengths(samples: DataSets, paired: bool) -> list[AnyArray]:
    """Each sample's mean block length, of shape (data sets,). It is 1 for independent rows."""
    xp, lengths = samples.xp, [fields.serial for fields in samples.fields]
    if xp is np:
        lengths = [
            best_block_length(values)
            if length is not None and math.isnan(length)
            else np.full(len(values), length or 1.0)
            for values, length in zip(samples.values, lengths, strict=True)
        ]
    return [xp.stack(lengths).max(axis=0)] * len(lengths) if paired else lengths


def best_block_length(series: AnyArray) -> AnyArray:
    """Politis and White (2004), as corrected by Patton, Politis and White (2009); at least 1.

    `series` has the shape (data sets, rows), and the result (data sets,).
    """
    xp, n = namespace(series), series.shape[1]
    quiet_lags = max(5, int(math.log10(n)))
    most_lags = min(math.ceil(math.sqrt(n)) + quiet_lags, n - 1)
    centred = series - series.mean(axis=1, keepdims=True)
    centred /= or_one(abs(centred).max(axis=1, keepdims=True))
    power = abs(xp.fft.rfft(centred, 2 * n)) ** 2
    products = xp.fft.irfft(power, 2 * n)[:, : most_lags + 1]
    lag, squares = np.arange(most_lags + 1), xp.cumsum(centred**2, axis=1)
    later, earlier = squares[:, -1:] - squares[:, lag], squares[:, np.maximum(n - lag - 2, 0)]
    quiet = abs(products) < 2 * math.sqrt(math.log10(n) / n) * xp.sqrt(abs(later * earlier))
    # The window is twice as wide as the first lag from which several in a row are negligible.
    starts = np.arange(most_lags - quiet_lags + 1)
    is_quiet_from = quiet[:, starts[:, None] + np.arange(quiet_lags)].all(axis=2)
    widths = xp.where(is_quiet_from, 2 * np.maximum(starts, 1)[None], most_lags)
    width = widths.min(axis=1, keepdims=True, initial=most_lags).astype(series.dtype)
    lags = lag[None].astype(series.dtype)
    tapered = xp.clip(2 * (1 - lags / width), 0, 1) * products
    bias, variance = 2 * (tapered * lags).sum(axis=1), 2 * tapered.sum(axis=1) - products[:, 0]
    ratio = xp.where(variance != 0, bias / or_one(abs(variance)), 0)
    return xp.clip((ratio**2 * n) ** (1 / 3), 1, math.ceil(min(3 * math.sqrt(n), n / 3)))


class Windows(NamedTuple):
    sizes: tuple[AnyArray, ...]
    lengths: tuple[AnyArray, ...]
    starts: tuple[AnyArray, ...]  # in each resample


@dataclass(frozen=True, kw_only=True)
class Subsamples(Design):
    """One block of each sample, not at random: evenly spread, or all there are."""

    is_random = False

    block_size: int | None = None

    def lengths(self, sizes: tuple[int, ...]) -> tuple[int, ...]:
        """In proportion to the sizes."""
        smallest = min(sizes)
        if self.block_size is None:
            block = min(math.ceil(math.sqrt(smallest)), smallest - 1)
        else:
            block = _options.whole("block_size", self.block_size, 1, smallest - 1)
        return tuple(block * size // smallest for size in sizes)

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(min(n_resamples, min(sizes) - min(self.lengths(sizes)) + 1))

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Windows]:
        sizes, count = samples.sizes, self.schedule(samples.sizes, n_resamples).n_resamples
        starts = tuple(
            first + np.arange(max(count, 1))[None, :] * (size - length) // max(count - 1, 1)
            for first, size, length in zip((0, sizes[0]), sizes, self.lengths(sizes), strict=True)
        )
        rows = table.rows._replace(unit=table.position)
        return table._replace(rows=rows), Windows(sizes, self.lengths(sizes), starts)

    def draw(self, state: Windows, rows: Observations, lanes: Lanes) -> Draw:
        starts = [jnp.take(each, lanes.index, mode="clip") for each in state.starts]

        def count(run: Run, rows: Observations) -> Array:
            in_y = run.at(rows.in_y)
            into = run.at(rows.unit) - jnp.where(in_y, starts[1], starts[0])
            return (into >= 0) & (into < jnp.where(in_y, state.lengths[1], state.lengths[0]))

        return Draw(count)
