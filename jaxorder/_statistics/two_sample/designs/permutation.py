"""Permutations of whole units between the two samples."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...._arrays import AnyArray
from ...._data.sample import DataSets
from ...._resampling import splitmix
from ...._resampling.lanes import Lanes
from ...._resampling.loops import while_loop
from ...._resampling.procedure import Schedule
from ...._resampling.sweep import Rows, Run, Sum
from ...table import Draw, Observations, Sorted
from . import rows as signs
from .rows import Design
from .survey import cluster_units, n_distinct, share_clusters, strata_of

_LEAST_MOVED = 0.25  # as a share of the rows that a permutation without strata moves


class PermutationState(NamedTuple):
    n_units: AnyArray
    n_in_x: AnyArray
    n_arrangements: AnyArray  # None unless they are all enumerated
    # With strata: each unit's stratum, and which places go to y once units are sorted by stratum.
    stratum: AnyArray = None
    goes_to_y: AnyArray = None


@dataclass(frozen=True, kw_only=True)
class Permutation(Design):
    """Pairs are swapped. Otherwise the units with the lowest random keys go to x."""

    moves_rows = permutes = True
    footprint = 8, 2
    scatters = False

    by_cluster: bool = False
    enumerates: bool = True

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        if self.enumerates and not self.by_cluster and min(sizes) <= math.log2(n_resamples + 1):
            count = 2 ** sizes[0] if self.paired else math.comb(sum(sizes), sizes[0])
            if count <= n_resamples:
                return Schedule(count, exact=True)
        return Schedule(n_resamples)

    def prepare(
        self, table: Sorted, samples: DataSets, n_resamples: int
    ) -> tuple[Sorted, PermutationState]:
        m, n = samples.sizes
        if self.by_cluster:
            unit = cluster_units(table.field(samples, "clusters"))
            if samples.xp is not np:
                # Only the running program knows whether traced clusters can move whole.
                unit = jnp.where(share_clusters(samples)[:, None], table.rows.unit, unit)
            state = PermutationState(unit.max(axis=1) + 1, n_distinct(unit[:, :m]), None)
            return table._replace(rows=table.rows._replace(unit=unit)), state
        count, exact = self.schedule((m, n), n_resamples)
        state = PermutationState(m if self.paired else m + n, m, count if exact else None)
        stratum = strata_of(table, samples)
        if stratum is not None and not self.paired:
            stratum = np.array([_strata_unless_nested(labels, m) for labels in stratum])
            goes_to_y = np.argsort(stratum, axis=1, kind="stable") >= m
            state = state._replace(stratum=stratum, goes_to_y=goes_to_y, n_arrangements=None)
        return table, state

    def draw(self, state: PermutationState, rows: Observations, lanes: Lanes) -> Draw:
        capacity = len(rows.unit)
        if self.paired:
            is_random = state.n_arrangements is None
            words = signs.sign_words(lanes, capacity) if is_random else lanes.index.astype("uint32")
            return Draw(
                sides=lambda run, rows: signs.is_positive(run, words, rows) ^ run.at(rows.in_y)
            )
        if state.n_arrangements is not None:
            sizes = jnp.stack([state.n_in_x, state.n_units - state.n_in_x])
            to_y = lanes.enumerate(sizes, state.n_arrangements, capacity) > 0
        elif state.stratum is not None:
            to_y = _within_strata(state, lanes)
        else:
            to_y = _above_lowest_keys(state, _keys(lanes, state.n_units, capacity), lanes)
        return Draw(sides=lambda run, rows: run.lookup(to_y, run.at(rows.unit)))

    def halved(self, draw: Draw, rows: Observations, lanes: Lanes) -> Draw:
        words = signs.sign_words(lanes, len(rows.unit))
        return replace(
            draw, count=lambda run, rows: jnp.where(signs.is_positive(run, words, rows), 2, 0)
        )


def _strata_unless_nested(stratum: np.ndarray, n_in_x: int) -> np.ndarray:
    """Return the rows' strata, or one stratum for all if the samples are nearly whole strata.

    A permutation within such strata would move too few rows to show what F = G gives.
    """
    in_x, sizes = np.bincount(stratum[:n_in_x], minlength=stratum.max() + 1), np.bincount(stratum)
    moved_within = np.sum(in_x * (sizes - in_x) / np.maximum(sizes, 1))
    moved_freely = n_in_x * (1 - n_in_x / len(stratum))
    return stratum * (moved_within >= _LEAST_MOVED * moved_freely)


def _keys(lanes: Lanes, n_units: Array, capacity: int) -> Array:
    """Random keys (units, lanes). They are a bijection of the units' numbers, so never tie."""
    high, low = splitmix.streams(lanes.seed, lanes.index)

    def step(run: Run) -> list[Rows]:
        return [Rows(_scramble(_scramble(run.row.astype(jnp.uint32) + high) ^ low))]

    return lanes.sweep(step, n_units, capacity)[0]


def _scramble(word: Array) -> Array:
    """The finaliser of MurmurHash3."""
    word = (word ^ word >> 16) * np.uint32(0x85EBCA6B)
    word = (word ^ word >> 13) * np.uint32(0xC2B2AE35)
    return word ^ word >> 16


def _above_lowest_keys(state: PermutationState, keys: Array, lanes: Lanes) -> Array:
    """Flag the units that go to y: all but the `n_in_x` lowest keys. Shape (units, lanes).

    The threshold is found bit by bit, which needs no sort.
    """

    def set_bit(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        bit, bound, below = search
        tried = bound | bit
        (count,) = lanes.sweep(
            lambda run: [Sum((run.at(keys) < tried).astype(jnp.int32))], state.n_units, len(keys)
        )
        keep = count <= state.n_in_x
        return bit >> 1, jnp.where(keep, tried, bound), jnp.where(keep, count, below)

    start = jnp.uint32(2**31), jnp.zeros_like(keys[:1]), jnp.zeros_like(lanes.index)
    _, bound, _ = while_loop(
        lambda search: (search[0] > 0) & jnp.any(search[2] < state.n_in_x), set_bit, start
    )
    return keys >= bound


def _within_strata(state: PermutationState, lanes: Lanes) -> Array:
    """Flag the units that go to y, permuting within each stratum. Shape (units, lanes)."""
    keys = _keys(lanes, state.n_units, len(state.stratum))
    unit = lax.broadcasted_iota(jnp.int32, keys.shape, 0)
    stratum = jnp.where(unit < state.n_units, state.stratum[:, None], 2**31 - 1)
    order = lax.sort((stratum, keys, unit), dimension=0, num_keys=2)[2]
    sides = jnp.broadcast_to(state.goes_to_y[:, None], keys.shape)
    return jnp.put_along_axis(jnp.zeros_like(sides), order, sides, axis=0, inplace=False)
