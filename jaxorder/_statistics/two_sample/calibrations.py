"""Calibrations, which turn resampled curves into draws of the statistic under the null.

If D is the data's difference of curves and D* a resample's, the recentred bootstrap (Barrett and
Donald 2003) measures D* - D. That treats every point as on the boundary of the null. The
refinements gain power by discounting the points where D is clearly negative.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import AnyArray, namespace, root_size
from ..._resampling.lanes import Lanes
from ..._resampling.pieces import Curve, Piece, less, part_of, stored, value_at
from ..._resampling.sweep import Run
from ..table import Draw, Observations
from .curves.base import Difference, Layout, Mesh
from .designs.rows import Design, pilot_lanes
from .estimators import Estimator
from .measures import Measure, Norm, Places

# The numerical delta method's step is this times k(m, n)^(15/16), in units of the bootstrap's.
DELTA_STEP = 4.0
PILOT_BLOCKS, PILOT_LANES = 2, 16


class ProgramInputs(NamedTuple):
    """All that the compiled program of a two-sample test is given."""

    rows: Observations
    mesh: Mesh
    exact_mesh: Mesh | None
    norm_state: Places | None
    design_state: Any
    calibration_state: Any


class Observed(NamedTuple):
    statistic: Array
    pieces: Piece  # the data's violation, on the mesh of the resamples
    measured: Array  # the measure of `pieces`: the statistic, unless that has a finer mesh
    calibration: Any = None


class Violation(NamedTuple):
    """A draw's difference of curves, positive where H0 fails, and the lanes in which it exists."""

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
    table: ProgramInputs
    lanes: Lanes
    shared: Draw | None = None  # the draw, if other orders have it too

    def draw(self) -> Draw:
        if self.shared is not None:
            return self.shared
        return self.design.draw(self.table.design_state, self.table.rows, self.lanes)

    def violation(self, draw: Draw) -> Violation:
        estimator = self.estimator(self.table.rows, draw, self.lanes)
        mesh = self.table.mesh
        whole, defined = self.difference.curve(mesh.state, estimator)

        def part(run: Run) -> Piece:
            assert mesh.window is not None
            return part_of(whole(run), *map(run.at, mesh.window))

        return Violation(whole if mesh.window is None else part, defined, estimator)

    def stored(self, curve: Curve) -> Piece:
        return stored(self.lanes, curve, self.table.mesh.n_pieces, len(self.table.mesh.widths))

    def measured(self, curve: Curve, defined: Array | bool = True) -> Array:
        """Measure a curve, with NaN where it is not defined. Shape (points or 1, lanes)."""
        value = self.measure.of(curve, self.table.mesh, self.table.norm_state, self.lanes)
        return value if defined is True else jnp.where(defined, value, jnp.nan)


@dataclass(frozen=True)
class Calibration(ABC):
    """A way to turn the curves of resamples into draws of the statistic under the null."""

    # How many times it sweeps the rows for each resample, and the bytes it keeps for each.
    footprint: ClassVar[tuple[int, int]] = 1, 0
    recentres: ClassVar[bool] = True  # it needs the pieces of the data's own curve
    # Censored samples are compared for as long as each has this many at risk.
    fewest_at_risk: ClassVar[int] = 1

    def prepare(self, layout: Layout, design: object, *, is_plain: bool) -> object:
        """Return `calibration_state`. `is_plain` says that the rows are a simple random sample."""
        return None

    def observe(self, sampler: Sampler, data: Violation, observed: Observed) -> object:
        """Compute once, from the observed curve, what every resample needs."""
        return None

    @abstractmethod
    def resample(self, sampler: Sampler, observed: Observed) -> Array: ...


def root_mean_square(values: Array, floor: AnyArray = 0) -> Array:
    """The root mean square over axis 0, without NaNs. `floor` keeps its derivative finite."""
    known = ~jnp.isnan(values)
    count = jnp.maximum(known.sum(axis=0).astype(values.dtype), 1)
    square = (jnp.where(known, values, 0) ** 2).sum(axis=0) / count
    above = square > lax.square(jnp.asarray(floor, values.dtype))
    return jnp.where(above, jnp.sqrt(jnp.where(above, square, 1)), floor)


@dataclass(frozen=True)
class Direct(Calibration):
    """Measures each resample's curve as it is, for designs that need no recentring."""

    recentres = False

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        curve, defined, _ = sampler.violation(sampler.draw())
        return sampler.measured(curve, defined)


@dataclass(frozen=True)
class DrawsOnly(Direct):
    """Like `Direct`, but the observed statistic is not wanted, so no program is compiled for it."""


@dataclass(frozen=True)
class Recentred(Calibration):
    """Measures each resample's curve less the observed curve (Barrett and Donald 2003)."""

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        curve, defined, _ = sampler.violation(sampler.draw())
        return sampler.measured(less(curve, observed.pieces), defined)


class Slack(NamedTuple):
    n_errors: AnyArray
    error: AnyArray  # None if a pilot bootstrap must find it
    pilot: AnyArray = None  # which of the seed's pilots that is


@dataclass(frozen=True)
class KnowsSlack(Calibration):
    """A piece is clearly inside the null if it lies 2 sqrt(log log N) standard errors below 0."""

    # A test uses pilot 0. The others show how much of the p-value is the pilot's noise.
    pilot: int = field(default=0, compare=False)

    def prepare(self, layout: Layout, design: object, *, is_plain: bool) -> Slack:
        sizes = layout.rows.sizes
        xp = namespace(sizes[0])
        n_errors = 2 * xp.sqrt(xp.maximum(xp.log(xp.log(sum(sizes))), 0))
        if layout.variances is None or not is_plain:
            return Slack(n_errors, None, self.pilot)
        variance = sum(v / n for v, n in zip(layout.variances(), sizes, strict=True))
        return Slack(n_errors, variance**0.5)

    def observe(self, sampler: Sampler, data: Violation, observed: Observed) -> Array:
        """Flag the pieces that lie clearly inside the null. Shape (pieces, 1)."""
        n_errors, error, pilot = sampler.table.calibration_state
        error = _pilot_error(sampler, observed, pilot) if error is None else error
        highest = jnp.maximum(observed.pieces[0], value_at(observed.pieces, 1.0))
        return highest < -n_errors * error


@dataclass(frozen=True)
class Contact(KnowsSlack):
    """Leaves out the pieces with slack (Linton, Song and Whang 2010)."""

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        mesh = sampler.table.mesh
        mesh = mesh._replace(widths=jnp.where(observed.calibration[:, 0], 0, mesh.widths))
        touching = replace(sampler, table=sampler.table._replace(mesh=mesh))
        return Recentred().resample(touching, observed)


@dataclass(frozen=True)
class Selective(KnowsSlack):
    """Does not recentre the pieces with slack (Donald and Hsu 2016)."""

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        centre = [jnp.where(observed.calibration, 0, c) for c in observed.pieces]
        return Recentred().resample(sampler, observed._replace(pieces=centre))


@dataclass(frozen=True)
class Delta(Calibration):
    """A finite difference of the statistic, along the bootstrap's noise (Hong and Li 2018)."""

    def prepare(self, layout: Layout, design: object, *, is_plain: bool) -> AnyArray:
        return DELTA_STEP * root_size(layout.rows.sizes) ** (15 / 16)

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        (curve, defined, _), step = (
            sampler.violation(sampler.draw()),
            sampler.table.calibration_state,
        )

        def stepped(run: Run) -> Piece:
            centre = map(run.at, observed.pieces)
            return [old + step * (new - old) for new, old in zip(curve(run), centre, strict=True)]

        return (sampler.measured(stepped, defined) - observed.measured) / step


@dataclass(frozen=True)
class Subsampled(Calibration):
    """The statistic of each block, at the block's own size (Linton, Maasoumi and Whang 2005)."""

    def prepare(self, layout: Layout, design: Any, *, is_plain: bool) -> AnyArray:
        return np.float64(root_size(design.lengths) / root_size(design.sizes))

    def resample(self, sampler: Sampler, observed: Observed) -> Array:
        return sampler.table.calibration_state * Direct().resample(sampler, observed)


def _pilot_error(sampler: Sampler, observed: Observed, number: Array) -> Array:
    """Estimate the curve's largest standard error, as the root mean square of a few suprema."""

    def block(first: Array) -> Array:
        lanes = pilot_lanes(sampler.lanes, first, PILOT_LANES)
        pilot = replace(sampler, lanes=lanes, measure=Norm(math.inf), shared=None)
        return Recentred().resample(pilot, observed)

    firsts = PILOT_LANES * (PILOT_BLOCKS * number + jnp.arange(PILOT_BLOCKS, dtype=jnp.int32))
    return lax.stop_gradient(root_mean_square(lax.map(block, firsts).ravel()))
