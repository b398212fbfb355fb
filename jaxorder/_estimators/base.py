"""What an order may ask of the distributions of a resample."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from jax import Array

from .._arrays import AnyArray
from .._samples.data_sets import DataSets
from .._sweep.lanes import Lanes
from .._sweep.sweep import Run
from .._sweep.table import Draw, Observations, Sorted
from ..orders import Quantiles


class Walk(NamedTuple):
    """A pass along the shares."""

    means: list[Array]
    # Given this row and the samples' floors and means, the samples at this row's share.
    at: Callable[[Run, list[Array], list[Array]], list[Quantiles]]


class Knots(NamedTuple):
    """The shares at which curves are evaluated, from 0 to 1, and what an estimator needs there."""

    shares: AnyArray
    own: Any


@dataclass
class Estimator(ABC):
    """The distributions of one draw. The class methods run before there is any, on all the data."""

    rows: Observations
    draw: Draw
    lanes: Lanes

    @classmethod
    def prepare(cls, table: Sorted, samples: DataSets, low: float, horizon: AnyArray) -> Sorted:
        """Adapt the table for curves that are wanted from `low` to each data set's `horizon`."""
        return table

    @classmethod
    def within_reach(cls, points: AnyArray, samples: DataSets, high: float) -> AnyArray:
        """Move points at which nothing can be estimated to the last at which something can."""
        return points

    @classmethod
    def knots(cls, table: Sorted, points: AnyArray, *, steps: bool) -> tuple[Knots, Knots | None]:
        """Those of the resamples, and all of the data's own if these are more."""
        raise NotImplementedError

    @property
    def defined(self) -> Array | bool:
        """Whether the draw leaves something in every sample."""
        return True

    @abstractmethod
    def difference(self) -> tuple[Callable[[Run], Array], Array | float]:
        """A row's probability in x less that in y, as the product of these two."""

    def level(self, sign: int) -> Callable[[Run], Array]:
        """`sign` times the probability of the rows so far in x, less that in y."""
        mass, factor = self.difference()
        factor = sign * factor
        return lambda run: run.sum(mass(run)) * factor

    def walk(self, knots: Any, *, with_means: bool) -> Walk:
        raise NotImplementedError

    def samples(self, parts: tuple[Array, ...]) -> list[tuple[Array, Array]]:
        """Each sample's sorted values and their probabilities, as (rows, lanes) or (rows,).

        `parts` are the observed samples. The rows must not be padded.
        """
        raise NotImplementedError
