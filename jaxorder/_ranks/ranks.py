"""What the rank tests share: pooled order, ties, and permutation of the group labels."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import _options
from .._arrays import AnyArray, namespace
from .._samples.data_sets import DataSets
from .._sweep.arrange import append, pool, running_max
from .._sweep.lanes import Lanes
from .._sweep.procedure import Procedure, Schedule, Table

MAX_GROUPS = 256  # a label is one byte


@dataclass(frozen=True, kw_only=True)
class RankTest(Procedure):
    methods: ClassVar[tuple[str, ...]] = ("permutation", "asymptotic")

    method: str = "permutation"
    reverse: bool = False  # rank from the largest value down

    def __post_init__(self) -> None:
        _options.choice("method", self.method, self.methods)

    @abstractmethod
    def evaluate(self, table: Table, labels: Array, lanes: Lanes) -> Table:
        """The "statistic" and findings, given the group of each (row, lane)."""

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        if self.method == "asymptotic":
            return Schedule(0)
        count = _arrangements(sizes, n_resamples) if self.method == "permutation" else None
        return Schedule(n_resamples) if count is None else Schedule(count, exact=True)

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        xp, sizes = samples.xp, samples.sizes
        _options.whole("the number of groups", len(sizes), 2, MAX_GROUPS)
        joined = xp.concatenate(samples.values, axis=1)
        values, source = pool(-joined if self.reverse else joined)
        table = {
            "sizes": sizes,
            "labels": xp.asarray(np.repeat(np.arange(len(sizes)), sizes).astype(np.uint8))[source],
            "ends_tie": append(values[:, 1:] != values[:, :-1], True),
            "factor": 1.0,
            "terms": 1.0,
        }
        schedule = self.schedule(sizes, n_resamples)
        return table | ({"n_arrangements": schedule.n_resamples} if schedule.exact else {})

    def observe(self, table: Table, lanes: Lanes) -> Table:
        return self.evaluate(table, table["labels"][:, None], lanes)

    def report(self, observed: Table) -> Table:
        return {name: value[..., 0, 0] for name, value in observed.items() if name != "statistic"}

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        sizes, capacity = jnp.stack(table["sizes"]), len(table["labels"])
        if "n_arrangements" in table:
            labels = lanes.enumerate(sizes, table["n_arrangements"], capacity)
        else:
            labels = lanes.permute(sizes, capacity)
        return self.evaluate(table, labels, lanes)["statistic"]

    def is_distribution_free(self, samples: DataSets) -> bool:
        values = np.sort(np.concatenate(samples.values, axis=1), axis=1)
        return self.method != "asymptotic" and bool(np.all(values[:, 1:] > values[:, :-1]))


@dataclass(frozen=True, kw_only=True)
class PeakedTest(RankTest):
    peak: int | None = None

    def peaks(self, n_groups: int) -> list[int]:
        return list(range(n_groups)) if self.peak is None else [self.peak]


def tie_bounds(ends_tie: AnyArray) -> tuple[AnyArray, AnyArray]:
    """For each row, the first row of its tie and the first row after it."""
    xp, n = namespace(ends_tie), ends_tie.shape[1]
    row = xp.arange(n)[None, :]
    first = running_max(xp.where(xp.roll(ends_tie, 1, axis=1), row, 0))
    return first, n - running_max(xp.where(ends_tie[:, ::-1], row, 0))[:, ::-1]


def _arrangements(sizes: tuple[int, ...], limit: int) -> int | None:
    """The multinomial coefficient, or None once it passes `limit`."""
    *others, placed = sorted(sizes)
    count = 1
    for size in others:
        if size > math.log2(limit + 1):
            return None
        placed += size
        count *= math.comb(placed, size)
    return count if count <= limit else None
