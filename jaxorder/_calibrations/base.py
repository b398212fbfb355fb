"""What a calibration declares, and what it may ask of a test."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .._arrays import AnyArray
from .._curves.base import Difference, Layout, Mesh
from .._designs.base import Design
from .._estimators import Estimator
from .._sweep.lanes import Lanes
from .._sweep.pieces import Curve, Piece, part_of, stored
from .._sweep.sweep import Run
from .._sweep.table import Draw, Observations
from .measures import Measure


class Table(NamedTuple):
    """All that the compiled program of a two-sample test is given."""

    rows: Observations
    mesh: Mesh
    exact_mesh: Mesh | None
    places: Any  # each of these three is the own of the measure, the design or the calibration
    design: Any
    calibration: Any


class Observed(NamedTuple):
    statistic: Array
    pieces: Piece  # the data's violation, on the mesh of the resamples
    measured: Array  # its measure: the statistic, unless that has a finer mesh
    calibration: Any = None


class Violation(NamedTuple):
    curve: Curve
    defined: Array | bool
    estimator: Estimator


@dataclass(frozen=True)
class Sampler:
    """The steps from a draw to a number, for one block of resamples."""

    difference: Difference
    estimator: type[Estimator]
    design: Design
    measure: Measure
    table: Table
    lanes: Lanes
    shared: Draw | None = None  # the draw, if other orders have it too

    def draw(self) -> Draw:
        if self.shared is not None:
            return self.shared
        return self.design.draw(self.table.design, self.table.rows, self.lanes)

    def violation(self, draw: Draw) -> Violation:
        estimator = self.estimator(self.table.rows, draw, self.lanes)
        mesh = self.table.mesh
        whole, defined = self.difference.curve(mesh.own, estimator)

        def part(run: Run) -> Piece:
            return part_of(whole(run), *map(run.at, mesh.window))

        return Violation(whole if mesh.window is None else part, defined, estimator)

    def stored(self, curve: Curve) -> Piece:
        return stored(self.lanes, curve, self.table.mesh.n_pieces, len(self.table.mesh.widths))

    def measured(self, curve: Curve, defined: Array | bool = True) -> Array:
        value = self.measure.of(curve, self.table.mesh, self.table.places, self.lanes)
        return value if defined is True else jnp.where(defined, value, jnp.nan)


@dataclass(frozen=True)
class Calibration(ABC):
    """A way to turn the curves of resamples into draws of the statistic under the null."""

    # How many times it sweeps the rows for each resample, and the bytes it keeps for each.
    footprint: ClassVar[tuple[int, int]] = 1, 0
    recentres: ClassVar[bool] = True  # it needs the pieces of the data's own curve
    # Censored samples are compared for as long as each has this many at risk.
    fewest_at_risk: ClassVar[int] = 1

    def prepare(self, layout: Layout, design: Any, *, is_plain: bool) -> Any:
        """What it needs in the table. `is_plain` says that the rows are a simple random sample."""
        return None

    def observe(self, sampler: Sampler, data: Violation, observed: Observed) -> Any:
        """What it needs to know of the data's own curve."""
        return None

    @abstractmethod
    def resample(self, sampler: Sampler, observed: Observed) -> Array: ...


def root_mean_square(values: Array, floor: AnyArray = 0) -> Array:
    """Over axis 0, of those that are defined; at least `floor`, and with a finite derivative."""
    known = ~jnp.isnan(values)
    count = jnp.maximum(known.sum(axis=0).astype(values.dtype), 1)
    square = (jnp.where(known, values, 0) ** 2).sum(axis=0) / count
    above = square > lax.square(jnp.asarray(floor, values.dtype))
    return jnp.where(above, jnp.sqrt(jnp.where(above, square, 1)), floor)
