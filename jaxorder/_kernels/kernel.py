"""What a test declares, and the one rule that turns its resamples into a p-value."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .lanes import Lanes

# A NumPy array when the engine prepares the data, a JAX array when `functional` does.
AnyArray = Any
Table = dict[str, Any]


class Samples(NamedTuple):
    """Data sets of equal sizes. Each array has the axes (data sets, observations)."""

    values: tuple[AnyArray, ...]
    event: AnyArray = None
    # The observations are origin + values. It is 0 but for integers too long for a float.
    origin: float = 0.0
    truncation: AnyArray = None

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(sample.shape[1] for sample in self.values)

    @property
    def xp(self) -> ModuleType:
        return namespace(self.values[0])

    def select(self, i: int) -> "Samples":
        event = None if self.event is None else self.event[i : i + 1]
        return self._replace(values=tuple(v[i : i + 1] for v in self.values), event=event)


class Schedule(NamedTuple):
    n_resamples: int
    exact: bool = False  # the resamples are all the arrangements, the observed one among them


@dataclass(frozen=True)
class Kernel(ABC):
    """A statistic and its resampling scheme. The fields are static options.

    `prepare` sorts the data once, into a table. In it, axis 0 of an array is the data set (or has
    length 1) and axis 1, if there is one, is the row; a Python number stands for every data set.
    The other methods get the table of one data set, with rows that may be padded by repeating the
    last. They work free of units: the table's "factor" restores these, and its "terms" is the size
    of the terms of the statistic, which sets the tolerance for ties.
    """

    smallest_bucket: ClassVar[int] = 256
    slow_to_compile: ClassVar[bool] = False

    @property
    def is_ratio_scale(self) -> bool:
        """Whether the order needs a true zero, and so is not defined for negative values."""
        return False

    @property
    def needs_mean(self) -> bool:
        """Whether the statistic divides by each sample's mean."""
        return self.is_ratio_scale

    @abstractmethod
    def prepare(self, samples: Samples, n_resamples: int) -> Table: ...

    @abstractmethod
    def observe(self, table: Table, lanes: Lanes) -> Table:
        """Return the "statistic", and whatever `resample` or the result needs. One lane wide."""

    @abstractmethod
    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        """Return the statistic of each lane's resample, NaN where it has none."""

    def report(self, observed: Table) -> Table:
        """The findings to hand back beside the statistic."""
        return {}

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return Schedule(n_resamples)

    def is_distribution_free(self, samples: Samples) -> bool:
        """Whether all these data sets have one null distribution."""
        return False

    def footprint(self, n_samples: int) -> tuple[int, int]:
        """Rough bytes and nanoseconds per row and lane on a CPU, which size blocks and tasks."""
        return 2, 2


def namespace(array: AnyArray) -> ModuleType:
    return jnp if isinstance(array, jax.Array) else np


def total(terms: Sequence[Array]) -> Array:
    return sum(terms[1:], terms[0])


def cast(leaf: Any, dtype: Any, xp: ModuleType) -> AnyArray:
    """Give a table's entry its working type, and an axis of data sets if it has none."""
    array = leaf if isinstance(leaf, jax.Array) else np.asarray(leaf)
    if jnp.issubdtype(array.dtype, jnp.floating):
        array = array.astype(dtype)
    elif jnp.issubdtype(array.dtype, jnp.signedinteger):
        array = array.astype(np.int32)
    return xp.atleast_1d(array)


def resolution(dtype: Any) -> float:
    """The relative difference below which two statistics count as tied."""
    return float(jnp.finfo(dtype).eps) ** (2 / 3)


def pvalue(n_as_extreme: AnyArray, schedule: Schedule) -> AnyArray:
    observed = 0 if schedule.exact else 1
    return (n_as_extreme + observed) / (schedule.n_resamples + observed)


def as_extreme(null: AnyArray, statistic: AnyArray, tolerance: AnyArray) -> AnyArray:
    """Which resamples count against rejection: ties do, and so do those with no statistic."""
    return ~(null < statistic - tolerance)
