"""Several orders, directions and bands on one sort of the data and one set of resamples."""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._calibrations.base import Observed, Table
from .._samples.data_sets import DataSets
from .._sweep.lanes import Lanes
from .._sweep.procedure import Prepared, Procedure, Schedule
from .._sweep.table import sort_each
from .procedure import OrderTest


class JointlyObserved(NamedTuple):
    statistic: Array
    members: tuple[Observed, ...]


@dataclass(frozen=True)
class Joint(Procedure):
    """Its statistic is the vectors of its members, end to end. They must have one design."""

    members: tuple[OrderTest, ...]

    @property
    def smallest_bucket(self) -> int:  # type: ignore[override]
        return min(member.smallest_bucket for member in self.members)

    @property
    def favours_compiling(self) -> bool:
        return len(self.members) > 1 or self.members[0].favours_compiling

    @property
    def n_points(self) -> int:
        return sum(member.n_points for member in self.members)

    @property
    def slices(self) -> list[slice]:
        """Where each member's points lie in the statistic."""
        ends = list(accumulate(member.n_points for member in self.members))
        return list(map(slice, [0, *ends], ends))

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return self.members[0].schedule(sizes, n_resamples)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        sizes, times = zip(*(member.footprint(n_samples) for member in self.members), strict=True)
        return max(sizes), sum(times)

    def array_bytes(self, n_samples: int) -> int:
        return sum(member.array_bytes(n_samples) for member in self.members)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        table = sort_each(samples, paired=self.members[0].design.paired)
        tables, *units = zip(
            *(member.prepare_sorted(table, samples, n_resamples) for member in self.members),
            strict=True,
        )
        counts, n_data_sets = [m.n_points for m in self.members], len(samples.values[0])
        scale, magnitude = (
            np.repeat(np.transpose([np.full(n_data_sets, one) for one in unit]), counts, axis=1)
            for unit in units
        )
        return Prepared(tables, scale, magnitude)

    def observe(self, table: tuple[Table, ...], lanes: Lanes) -> JointlyObserved:
        members = tuple(m.observe(t, lanes) for m, t in zip(self.members, table, strict=True))
        return JointlyObserved(jnp.concatenate([one.statistic for one in members]), members)

    def resample(self, table: tuple[Table, ...], observed: JointlyObserved, lanes: Lanes) -> Array:
        draw = self.members[0].design.draw(table[0].design, table[0].rows, lanes)
        each = zip(self.members, table, observed.members, strict=True)
        return jnp.concatenate([member.resample(t, o, lanes, draw) for member, t, o in each])
