"""What the rank tests share: pooled order, ties, and permutation of the group labels."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ... import _options
from ..._arrays import AnyArray, append, namespace, pool, running_max, total
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.procedure import Findings, Procedure, Schedule

MAX_GROUPS = 256  # a label is one byte


class Ranks(NamedTuple):
    """The pooled observations in ascending order."""

    sizes: tuple[AnyArray, ...]
    labels: AnyArray  # the group of each row
    ends_tie: AnyArray  # whether the next row is larger; None if a test needs no such flags
    n_arrangements: AnyArray  # None unless they are all enumerated
    scores: AnyArray = None  # the tail test's scores, as (data sets, rows, dimensions)
    # The permutation mean and standard deviation of Mack and Wolfe's count, for each peak.
    means: tuple[AnyArray, ...] = ()
    deviations: tuple[AnyArray, ...] = ()

    @property
    def n_rows(self) -> AnyArray:
        return total(self.sizes)


class Evaluated(NamedTuple):
    statistic: Array
    findings: Findings


@dataclass(frozen=True, kw_only=True)
class RankTest(Procedure):
    methods: ClassVar[tuple[str, ...]] = ("permutation", "asymptotic")

    method: str = "permutation"
    reverse: bool = False  # rank from the largest value down

    def __post_init__(self) -> None:
        _options.choice("method", self.method, self.methods)

    @abstractmethod
    def evaluate(self, table: Ranks, labels: Array, lanes: Lanes) -> Evaluated:
        """Compute the (1, lanes) statistic from the (rows, lanes) group labels."""

    @property
    def draws_in_one_pass(self) -> bool:
        return self.method == "permutation"

    @property
    def favours_compiling(self) -> bool:
        return not self.is_bootstrap

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        if self.method == "asymptotic":
            return Schedule(0)
        count = _arrangements(sizes, n_resamples) if self.method == "permutation" else None
        return Schedule(n_resamples) if count is None else Schedule(count, exact=True)

    def ranked(self, samples: DataSets, n_resamples: int) -> Ranks:
        """Pool and sort the samples, keeping only the group labels and the ties."""
        xp, sizes = samples.xp, samples.sizes
        _options.whole("the number of groups", len(sizes), 2, MAX_GROUPS)
        joined = xp.concatenate(samples.values, axis=1)
        values, source = pool(-joined if self.reverse else joined)
        labels = xp.asarray(np.repeat(np.arange(len(sizes), dtype=np.uint8), sizes))[source]
        count, exact = self.schedule(sizes, n_resamples)
        ends_tie = append(values[:, 1:] != values[:, :-1], True)
        return Ranks(sizes, labels, ends_tie, count if exact else None)

    def observe(self, table: Ranks, lanes: Lanes) -> Evaluated:
        return self.evaluate(table, table.labels[:, None], lanes)

    def report(self, observed: Evaluated) -> Findings:
        return {name: value[..., 0, 0] for name, value in observed.findings.items()}

    def resample(self, table: Ranks, observed: Evaluated, lanes: Lanes) -> Array:
        sizes, capacity = jnp.stack(table.sizes), len(table.labels)
        if table.n_arrangements is None:
            labels = lanes.permute(sizes, capacity)
        else:
            labels = lanes.enumerate(sizes, table.n_arrangements, capacity)
        return lanes.in_parts(lambda *some: self.evaluate(table, *some).statistic, labels)

    def is_distribution_free(self, samples: DataSets) -> bool:
        values = np.sort(np.concatenate(samples.values, axis=1), axis=1)
        return self.method != "asymptotic" and bool(np.all(values[:, 1:] > values[:, :-1]))


@dataclass(frozen=True, kw_only=True)
class PeakedTest(RankTest):
    peak: int | None = None  # the group at the top of the umbrella, or None to estimate it

    def peaks(self, n_groups: int) -> list[int]:
        return list(range(n_groups)) if self.peak is None else [self.peak]


def last_true(flags: Array) -> Array:
    """Return the position of the last True along axis 0."""
    return len(flags) - 1 - lax.argmax(flags[::-1], 0, jnp.int32)


def tie_bounds(ends_tie: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the start and the exclusive end of each row's tie, as (data sets, rows)."""
    xp, n = namespace(ends_tie), ends_tie.shape[1]
    row = xp.arange(n)[None, :]
    first = running_max(xp.where(xp.roll(ends_tie, 1, axis=1), row, 0))
    return first, n - running_max(xp.where(ends_tie[:, ::-1], row, 0))[:, ::-1]


def _arrangements(sizes: tuple[int, ...], limit: int) -> int | None:
    """Count the distinct arrangements of the labels, or return None if they exceed `limit`."""
    *others, placed = sorted(sizes)
    count = 1
    for size in others:
        if size > math.log2(limit + 1):
            return None
        placed += size
        count *= math.comb(placed, size)
    return count if count <= limit else None
