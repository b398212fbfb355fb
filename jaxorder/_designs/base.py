"""What a design declares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._samples.data_sets import DataSets
from .._sweep.lanes import Counts, Lanes
from .._sweep.procedure import Schedule
from .._sweep.table import Draw, Observations, Sorted, with_weights

_FIRST_PILOT = 2**30  # past the number of any resample


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """A way to draw resamples. The fields are static options."""

    # Whether it deals rows from one sample to the other, so that they must lie in one order.
    deals_rows: ClassVar[bool] = False
    permutes: ClassVar[bool] = False
    is_random: ClassVar[bool] = True
    scatters: ClassVar[bool] = True  # much of its time goes to tallying draws at random places
    # Rough bytes and nanoseconds per row and lane on a CPU.
    footprint: ClassVar[tuple[int, int]] = 1, 1

    paired: bool = False

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(n_resamples)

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

    @property
    def observed(self) -> Draw:
        """The data as a draw of this design."""
        return Draw(sides=(lambda run, rows: run.at(rows.in_y)) if self.deals_rows else None)

    def halved(self, draw: Draw, rows: Observations, lanes: Lanes) -> Draw:
        """A bootstrap of a permutation: each unit counts twice or not at all."""
        raise NotImplementedError


def by_unit(counts: Counts) -> Draw:
    return Draw(lambda run, rows: counts.at(run, run.at(rows.unit)))


def pilot_lanes(lanes: Lanes, first: Array, width: int) -> Lanes:
    """Lanes whose random words are apart from those of the resamples."""
    index = _FIRST_PILOT + first + jnp.arange(width, dtype=jnp.int32)[None, :]
    return replace(lanes, index=index)
