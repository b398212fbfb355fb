"""What the curves of every kind of order have in common."""

import hashlib
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jax import Array

from ...._arrays import AnyArray, join, namespace, search, take
from ...._data.sample import DataSets
from ...._resampling.pieces import Curve
from ...empirical import CurveValues, Empirical
from ...table import Observations, Sorted, with_mean_one
from ..estimators import Estimator

# The width of a piece that is a single point: it counts in a supremum, and in no integral.
POINT_WIDTH = 1e-30
# Where a curve's largest standard error may lie anywhere, it is sought at this many points.
NOISE_POINTS = 5


class Range(NamedTuple):
    """A closed stretch of a curve's axis."""

    low: float = -math.inf
    high: float = math.inf

    def cut(self, points: np.ndarray) -> np.ndarray:
        """The sorted points inside it, and its ends where they lie among them."""
        return points if self == WHOLE else np.unique(np.clip(points, *self))


WHOLE = Range()


class Mesh(NamedTuple):
    """The pieces of a curve."""

    state: Any  # what `Difference.curve` needs
    widths: AnyArray  # a piece of width 0 is left out
    n_pieces: AnyArray
    # If `between` cuts pieces: the start and span of the part that is kept, as fractions.
    window: tuple[AnyArray, AnyArray] | None = None
    magnitude: AnyArray = 1.0  # a curve whose L2 norm is a rounding error of this counts as 0


class Axis(NamedTuple):
    """A mesh, and where its pieces lie. They ascend, in the terms of `Difference.on_axis`."""

    mesh: Mesh
    starts: AnyArray
    ends: AnyArray

    def narrowed(self, low: float, high: float, *, closed_at_end: bool) -> "Axis":
        """Cut the pieces to [low, high]. Pieces outside get the width 0, so no shape changes."""
        xp, (mesh, starts, ends) = namespace(self.starts + self.mesh.widths), self
        touches = (ends == low) if closed_at_end else (starts == high) & (ends > low)
        is_point = (starts == ends) & (starts >= low) & (ends <= high)
        keep = (starts < high) & (ends > low) | touches | is_point
        lengths = xp.where(ends > starts, ends - starts, 1)
        first = xp.where(keep, xp.clip(starts, low, None) - starts, 0) / lengths
        span = xp.where(ends > starts, xp.clip(ends, low, high) - xp.clip(starts, low, high), 1)
        span = span / lengths
        widths = xp.where(keep & (mesh.widths > 0), xp.maximum(mesh.widths * span, POINT_WIDTH), 0)
        return self._replace(mesh=mesh._replace(widths=widths, window=(first, span)))


class Layout(NamedTuple):
    """An order's arrangement of the rows and of its axis, free of the data's units."""

    rows: Observations
    axis: Axis
    exact_axis: Axis | None  # for the data's own curve, if the resamples have fewer pieces
    height: AnyArray  # the unit of the curve
    length: AnyArray  # the unit of the widths
    magnitude: AnyArray  # the size of the curve's terms, in its unit
    # For each sample of independent rows: n times the largest variance of its curve, roughly.
    variances: Callable[[], list[AnyArray]] | None = None
    # What each row adds to the curve's noise, as the order's `StandardError` reads it. Each array
    # has the shape (data sets, rows, points).
    scores: Callable[[], list[AnyArray]] | None = None


class Setting(NamedTuple):
    """What a layout depends on, beside the table."""

    estimator: type[Estimator]
    origin: float
    pooled: bool  # rows change samples, so they must lie in one ascending order
    points: AnyArray  # if the curve is wanted at these alone
    between: Range

    def compared(self, dtype: type | np.dtype) -> tuple[AnyArray, AnyArray] | None:
        """The ends of the stretch that is compared, each (data sets, 1); None if it is all."""
        if self.points is None and self.between == WHOLE:
            return None
        points = np.array([self.between]) if self.points is None else self.points
        with np.errstate(over="ignore"):  # an end that overflows is an open one
            points = points.astype(dtype)
        return points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)


@dataclass(frozen=True)
class Difference(ABC):
    """The violation of x <= y in one order: positive where x is the larger."""

    # Whether a curve is a mean over the rows, so that random signs can stand in for a bootstrap.
    is_linear: ClassVar[bool] = False
    takes_padding: ClassVar[bool] = True
    has_whole_points: ClassVar[bool] = False
    caches_band_points: ClassVar[bool] = True  # all orders of this kind have the same defaults

    order: Any

    @property
    @abstractmethod
    def footprint(self) -> tuple[int, int]:
        """Rough bytes and nanoseconds per row and lane on a CPU."""

    @property
    def closed_at_end(self) -> bool:
        """Whether a knot belongs to the piece that ends there, and not to the next."""
        return False

    @abstractmethod
    def lay_out(self, table: Sorted, setting: Setting) -> Layout: ...

    @abstractmethod
    def curve(self, state: Any, estimator: Estimator) -> tuple[Curve, Array | bool]:
        """The violation of a draw, and whether it has one."""

    @abstractmethod
    def limits(self, samples: DataSets) -> tuple[AnyArray, AnyArray]:
        """The ends of the stretch that is compared, for each data set."""

    def bounds(self, samples: DataSets) -> Range:
        """Past these, the curve has no meaning."""
        return Range(0, float(self.limits(samples)[1][0]))

    def band_points(self, samples: DataSets, between: Range) -> AnyArray:
        """Where a band lies by default, as (data sets, points). Points may repeat."""
        if not self.caches_band_points:
            return self._band_points(samples, between)
        return samples.cached((type(self), between), lambda: self._band_points(samples, between))

    @abstractmethod
    def _band_points(self, samples: DataSets, between: Range) -> AnyArray: ...

    @abstractmethod
    def drawn(self, samples: list[Empirical], origin: float, between: Range) -> CurveValues:
        """The curves of one data set, for its result."""

    def on_axis(self, points: AnyArray, origin: float) -> AnyArray:
        """Convert points from the user's units to the coordinates of `Axis`."""
        return points

    def version(self, samples: DataSets) -> str | None:
        """A digest of what a user's curve computes, which may read a notebook's variables."""
        return None


def digest(function: Callable, *arguments: np.ndarray) -> str:
    """Hash the program that JAX traces from `function`, with the constants that it reads."""
    with jax.enable_x64(True), jax.transfer_guard("allow"):
        traced = jax.make_jaxpr(lambda *given: function(*given))(*arguments)
        found = hashlib.sha256(re.sub(r"0x[0-9a-f]+", "", str(traced)).encode())
        for constant in traced.consts:
            is_key = jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key)
            found.update(
                np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes()
            )
    return found.hexdigest()


def end_ties(samples: DataSets) -> tuple[AnyArray, AnyArray]:
    """The shares tied at the smallest and at the largest value, each of shape (data sets, 1).

    Each is the share in the sample that has less there, and 0 unless that is over a half but not
    all. A band's default range is the central 90% of the rest: were it that of all the data, 94% of
    zeros would leave it only the smallest claims.
    """
    xp, pooled = samples.xp, join(*samples.values)

    def tied_at(end: AnyArray) -> AnyArray:
        x, y = (
            xp.where(values == end, mass, 0).sum(axis=1) / mass.sum(axis=1)
            for values, mass in zip(samples.values, row_masses(samples), strict=True)
        )
        share = xp.minimum(x, y)[:, None]
        return xp.where((share > 0.5 + 1e-6) & (share < 1 - 1e-9), share, 0)

    return tied_at(pooled.min(axis=1, keepdims=True)), tied_at(pooled.max(axis=1, keepdims=True))


def row_masses(samples: DataSets) -> list[AnyArray]:
    """Each sample's masses, which sum to its number of observations. Shape (data sets, rows)."""

    def of(i: int) -> AnyArray:
        fields = samples.fields_of(i)
        if fields.weights is not None:
            return with_mean_one(fields.weights)
        return samples.xp.ones_like(samples.values[i]) if fields.counts is None else fields.counts

    return [of(0), of(1)]


def quantiles_of(values: AnyArray, mass: AnyArray, shares: AnyArray) -> AnyArray:
    """The first sorted value to reach each share of the mass. Shape (data sets, shares)."""
    xp = namespace(values)
    running = xp.cumsum(xp.broadcast_to(1.0 if mass is None else mass, values.shape), axis=1)
    wanted = np.clip(shares, 0, 1)[None, :] * (1 - 1e-6) * running[:, -1:]
    return take(values, search(running, wanted, "left"))


def noise_points(values: AnyArray, mass: AnyArray) -> AnyArray:
    """`NOISE_POINTS` of the sorted values, evenly spread by mass."""
    return quantiles_of(values, mass, np.arange(1, NOISE_POINTS + 1) / (NOISE_POINTS + 1))


def among(grid: np.ndarray, between: Range) -> np.ndarray:
    """Cut a fixed grid to a range, for every data set. Shape (1, points)."""
    return between.cut(grid)[None, :]
