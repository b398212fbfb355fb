"""What is read off a curve: a norm, the share that is positive, or its values at some points."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..._arrays import AnyArray, namespace, resolution, search, take
from ..._resampling.lanes import Lanes
from ..._resampling.pieces import Curve, integral_of_positive_part, positive_norm, stored, value_at
from ..._resampling.sweep import Run, Sum
from .curves.base import Axis, Layout, Mesh


class Places(NamedTuple):
    """Where each point lies among a curve's pieces. Shapes (data sets, points)."""

    piece: AnyArray
    along: AnyArray  # from 0 to 1
    has_started: AnyArray  # a curve is 0 before its first piece


class Measure(ABC):
    n_points = 0
    r: float | None = None  # the exponent of the norm, if the measure is one
    both_ways: bool = False
    at: tuple[float, ...] | None = None  # the points that the user chose, if any

    @abstractmethod
    def of(self, curve: Curve, mesh: Mesh, places: Places | None, lanes: Lanes) -> Array: ...

    @abstractmethod
    def units(self, layout: Layout, root_size: AnyArray) -> tuple[AnyArray, AnyArray]:
        """Return the factor that restores the units, and the size of the statistic's terms."""


@dataclass(frozen=True)
class Norm(Measure):
    """k(m, n) times the L^r norm of the positive part, and with `both_ways` of the negative too."""

    r: float = math.inf
    both_ways: bool = False

    @property
    def n_points(self) -> int:  # type: ignore[override]
        return 2 if self.both_ways else 0

    def of(self, curve: Curve, mesh: Mesh, places: Places | None, lanes: Lanes) -> Array:
        return positive_norm(lanes, curve, mesh.widths, mesh.n_pieces, self.r, self.both_ways)

    def units(self, layout: Layout, root_size: AnyArray) -> tuple[AnyArray, AnyArray]:
        scale = root_size * layout.height
        if self.r == math.inf:
            return scale, layout.magnitude
        width = layout.axis.mesh.widths.sum(axis=1)
        width = namespace(width).where(width > 0, width, 1)
        return scale * layout.length ** (1 / self.r), layout.magnitude * width ** (1 / self.r)


@dataclass(frozen=True)
class Ratio(Measure):
    """The share of the squared distance on which the curve is positive; 0 if there is none."""

    def of(self, curve: Curve, mesh: Mesh, places: Places | None, lanes: Lanes) -> Array:
        def step(run: Run) -> list[Sum]:
            piece = curve(run)
            sides = piece, [-c for c in piece]
            return [Sum(run.at(mesh.widths) * integral_of_positive_part(s, 2)) for s in sides]

        above, below = lanes.sweep(step, mesh.n_pieces, len(mesh.widths))
        apart = above + below > (resolution(above.dtype) * mesh.magnitude) ** 2
        return jnp.where(apart, above / jnp.where(apart, above + below, 1), 0)

    def units(self, layout: Layout, root_size: AnyArray) -> tuple[AnyArray, AnyArray]:
        return 1.0, 1.0


def upper_bound(ratio: AnyArray, resampled: AnyArray, confidence: float) -> AnyArray:
    """The bootstrap's percentile bound, from the estimate up to 1."""
    xp = namespace(resampled)
    bound = xp.quantile(xp.minimum(resampled, 1), confidence, axis=-1, method="higher")
    return xp.maximum(ratio, bound)


@dataclass(frozen=True)
class AtPoints(Measure):
    """The curve itself, in its own units."""

    n_points: int
    at: tuple[float, ...] | None = field(default=None, compare=False)  # None: a band's default
    has_outer_points: bool = False  # whether those of a confirmed range flank the default

    def of(self, curve: Curve, mesh: Mesh, places: Places | None, lanes: Lanes) -> Array:
        assert places is not None
        piece, along, has_started = (column[: self.n_points] for column in places)
        pieces = stored(lanes, curve, mesh.n_pieces, len(mesh.widths))
        values = value_at([c[piece] for c in pieces], along[:, None])
        return jnp.where(has_started[:, None], values, 0)

    def units(self, layout: Layout, root_size: AnyArray) -> tuple[AnyArray, AnyArray]:
        return layout.height, layout.magnitude


def locate(axis: Axis, points: AnyArray, *, closed_at_end: bool) -> Places:
    """Find the piece of each point. At a knot it is the next one, unless `closed_at_end`."""
    if closed_at_end:
        piece = search(axis.ends, points, "left")
    else:
        piece = search(axis.starts, points, "right") - 1
    xp, has_started = namespace(piece), piece >= 0
    piece = xp.clip(piece, 0, axis.starts.shape[1] - 1)
    start, end = take(axis.starts, piece), take(axis.ends, piece)
    along = (points - start) / xp.where(end > start, end - start, 1)
    return Places(piece, xp.where(end > start, xp.clip(along, 0, 1), 1.0), has_started)
