"""What a test declares, and the steps to its p-value that the calls and `functional` share.

A difference of means, say, would `prepare` the sorted values, `observe` the difference, and
`resample` it for a block of permutations. If 4 of 99 are `as_extreme`, the `pvalue` is 5 / 100.

A statistic is one number, or a vector if the procedure has `n_points`. The axis of resamples comes
before the axis of points.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from .._arrays import AnyArray, namespace, resolution
from .._data.sample import DataSets
from .lanes import Lanes

Table = Any  # a NamedTuple of arrays, whose fields each procedure defines
Findings = dict[str, AnyArray]

_ARRAY_BYTES = 64  # the least assumed for each row, lane and sample in the array form


class Prepared(NamedTuple):
    """A table free of units, and the `scale` that restores them and the sample-size factor."""

    table: Table
    scale: AnyArray = 1.0
    # The size of the statistic's terms, which sets the tolerance for ties.
    magnitude: AnyArray = 1.0


class Schedule(NamedTuple):
    n_resamples: int
    exact: bool = False  # the resamples are all the arrangements, the observed one among them


@dataclass(frozen=True)
class Procedure(ABC):
    """A statistic and its resampling scheme. The fields are static options.

    `prepare` sorts the data once, into a table. In it, axis 0 of an array is the data set (or has
    length 1) and axis 1, if there is one, is the row; a Python number stands for every data set.
    Further axes are kept as they are, and an entry may be None. The other methods get the table of
    one data set, with rows that may be padded by repeating the last.
    """

    smallest_bucket: ClassVar[int] = 256

    @property
    def favours_compiling(self) -> bool:
        """Whether to shorten compilation on a CPU, at the price of slower scatters."""
        return False

    @property
    def is_ratio_scale(self) -> bool:
        """Whether the order needs a true zero, and so is not defined for negative values."""
        return False

    @property
    def needs_mean(self) -> bool:
        """Whether the statistic divides by each sample's mean."""
        return self.is_ratio_scale

    @property
    def is_bootstrap(self) -> bool:
        """Whether each sample stands in for its population, which is unreliable if it is tiny."""
        return False

    @property
    def n_points(self) -> int:
        """The length of a statistic that is a vector, as for a band; 0 if it is one number.

        With P points, the observed statistic has the shape (P, 1) and the resamples (P, lanes).
        """
        return 0

    @abstractmethod
    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared: ...

    @abstractmethod
    def observe(self, table: Table, lanes: Lanes) -> Table:
        """Compute, in one lane, a record of the `statistic` and what later steps need."""

    @abstractmethod
    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        """Return the statistic of each lane's resample, NaN where it has none."""

    def report(self, observed: Table) -> Findings:
        """Pick from the observed record the arrays that the result shows beside the statistic."""
        return {}

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(n_resamples)

    def is_distribution_free(self, samples: DataSets) -> bool:
        """Whether all these data sets have one null distribution."""
        return False

    def footprint(self, n_samples: int) -> tuple[int, int]:
        """Rough bytes and nanoseconds per row and lane on a CPU, which size blocks and tasks."""
        return 2, 2

    def array_bytes(self, n_samples: int) -> int:
        """Rough bytes per row and lane in the array form, which keeps every running sum whole."""
        return max(self.footprint(n_samples)[0], _ARRAY_BYTES) * n_samples

    @property
    def draws_in_one_pass(self) -> bool:
        """Whether `resample` draws row by row, and then evaluates by `Lanes.in_parts`."""
        return False


def cast(leaf: object, dtype: DTypeLike, xp: ModuleType) -> AnyArray:
    """Give a table's entry its working type, and an axis of data sets if it has none."""
    array = leaf if xp is not np and isinstance(leaf, jax.Array) else np.asarray(leaf)
    working = {"f": dtype, "i": np.int32}.get(array.dtype.kind, array.dtype)
    array = array if array.dtype == working else array.astype(working)
    return xp.asarray(array if array.ndim else array[None])


def pvalue(n_as_extreme: AnyArray, schedule: Schedule) -> AnyArray:
    """Return the share of extreme resamples. The data count as one, unless already enumerated."""
    observed = 0 if schedule.exact else 1
    return (n_as_extreme + observed) / (schedule.n_resamples + observed)


def most_extreme(schedule: Schedule, alpha: float) -> int:
    """Return the most extreme resamples that still allow rejection, or -1 if none does."""
    count = int(alpha * (schedule.n_resamples + 1)) + 1
    while count >= 0 and pvalue(count, schedule) > alpha:
        count -= 1
    return count


def as_extreme(null: AnyArray, statistic: AnyArray, tolerance: AnyArray) -> AnyArray:
    """Which resamples count against rejection: ties do, and so do those with no statistic."""
    return ~(null < statistic - tolerance)


def point_axes(procedure: Procedure) -> tuple[int, ...]:
    """The shape of one statistic."""
    return (procedure.n_points,) if procedure.n_points else ()


def observe(procedure: Procedure, table: Table, lanes: Lanes) -> tuple[Array, Table]:
    """The statistic, free of units, and the record that the resamples need."""
    observed = procedure.observe(table, Lanes.block(lanes.form, lanes.seed, lanes.dtype, 0, 1))
    return observed.statistic.reshape(point_axes(procedure)), observed


def resample(
    procedure: Procedure,
    table: Table,
    observed: Table,
    lanes: Lanes,
    n_blocks: Array | int,
    capacity: int,
    checkpoint: Callable[[Callable[[Array], Array]], Callable[[Array], Array]] = lambda block: (
        block
    ),
) -> Array:
    """Return the statistics of `n_blocks` blocks from `lanes` on, as (resamples, *points).

    A traced `n_blocks` gives `capacity` blocks, of which the unused ones are 0.
    """
    points = point_axes(procedure)

    @checkpoint
    def block(number: Array) -> Array:
        values = procedure.resample(table, observed, lanes.moved(number * lanes.width))
        return values.T.reshape(lanes.width, *points)

    def add_block(number: Array, null: Array) -> Array:
        return lax.dynamic_update_index_in_dim(null, block(number), number, 0)

    if isinstance(n_blocks, int):
        null = lax.map(block, jnp.arange(n_blocks, dtype=jnp.int32))
    else:
        empty = jnp.zeros((capacity, lanes.width, *points), lanes.dtype)
        null = lax.fori_loop(jnp.int32(0), n_blocks, add_block, empty)
    return null.reshape(-1, *points)


def tolerance(prepared: Prepared, dtype: np.dtype) -> AnyArray:
    """How close two statistics must be, in the data's units, to count as tied."""
    return resolution(dtype) * prepared.magnitude * prepared.scale


def settled(
    procedure: Procedure, values: AnyArray, tolerance: AnyArray, missing: float
) -> AnyArray:
    """Apply `settled_numbers` to scalar statistics, and leave vector statistics as they are."""
    return values if procedure.n_points else settled_numbers(values, tolerance, missing)


def settled_numbers(values: AnyArray, tolerance: AnyArray, missing: float) -> AnyArray:
    """Snap values within `tolerance` of 0 to 0, and replace NaN by `missing`.

    A NumPy array is changed in place, since it may be very large.
    """
    if namespace(values) is jnp:
        values = jnp.where(jnp.abs(values) <= tolerance, 0, values)
        return jnp.where(jnp.isnan(values), missing, values)
    np.putmask(values, np.abs(values) <= tolerance, 0)
    np.putmask(values, np.isnan(values), missing)
    return values
