"""What a design declares."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._samples.data_sets import DataSets
from .._sweep.lanes import Counts, Lanes
from .._sweep.procedure import Schedule
from .._sweep.table import Draw, Observations, Sorted, with_weights

N_INNER = 64  # resamples of each permutation
_FIRST_INNER = 2**30  # past the number of any resample


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """A way to draw resamples. The fields are static options."""

    # Whether it deals rows from one sample to the other, so that they must lie in one order.
    deals_rows: ClassVar[bool] = False
    permutes: ClassVar[bool] = False
    is_random: ClassVar[bool] = True
    # Rough bytes and nanoseconds per row and lane on a CPU.
    footprint: ClassVar[tuple[int, int]] = 1, 1

    paired: bool = False

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(n_resamples)

    @property
    def scatters(self) -> bool:
        """Whether much of its time goes to tallying draws at random places."""
        return True

    @property
    def inner_is_noise(self) -> bool:
        """Whether the counts of `inner` sum to 0 in each sample, so need no recentring."""
        return False

    def weighed(self, table: Sorted, samples: DataSets) -> Sorted:
        """Tasks weigh the same, however many runs each has."""
        if not samples.has("tasks"):
            return table
        groups = 2 * table.field(samples, "tasks") + table.rows.in_y
        return with_weights(table, np.array([1 / np.bincount(group)[group] for group in groups]))

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Any]:
        """Give the rows their units, and return whatever else `draw` needs."""
        return table, None

    @abstractmethod
    def draw(self, own: Any, rows: Observations, lanes: Lanes) -> Draw: ...

    def widened(self, own: Any, statistics: Array, lanes: Lanes) -> Array:
        """The statistics of the resamples, allowing for the error in the design's own variance."""
        return statistics

    def observed(self, rows: Observations) -> Draw:
        return Draw.as_observed(rows, rows.in_y[:, None] if self.deals_rows else None)

    def inner(
        self, own: Any, rows: Observations, draw: Draw, lanes: Lanes
    ) -> Callable[[Array], Draw]:
        """The bootstrap of a permuted draw, by number. All the lanes share its random words."""
        raise NotImplementedError


def by_unit(counts: Counts, rows: Observations) -> Draw:
    return Draw(lambda run: counts.at(run, run.at(rows.unit)))


def inner_lanes(lanes: Lanes, first: Array | int = 0, width: int = N_INNER) -> Lanes:
    """Random words apart from those of the resamples."""
    index = _FIRST_INNER + first + jnp.arange(width, dtype=jnp.int32)[None, :]
    return replace(lanes, index=index)
