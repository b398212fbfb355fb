"""What is read off each group in a resample. A larger reading is the larger in the order."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..._arrays import or_one
from ...orders import Ignores, Mgf, Order, Quantiles, ShareOrder
from ...orders._base import ValueOrder
from ...summaries._base import Quantile, Summary
from ..two_sample.curves.base import Range

_N_POINTS = 100
# The margin keeps a share such as 9 / 10 in the row that it ends, however it was rounded.
_MARGIN = 1 - 1e-6
_NEAR_A_QUANTILE = np.linspace(-12, 12, 241)  # in standard errors of independent rows


@dataclass(frozen=True)
class Reading(ABC):
    version: object  # Readings share a compiled program only if this is equal.

    n_points: ClassVar[int] = _N_POINTS

    def place(self, values: np.ndarray, origin: float) -> tuple[np.ndarray, np.ndarray]:
        """Given the pooled values (data sets, rows), return them as read, and the points."""
        return values + origin, np.zeros((1, 1))

    @abstractmethod
    def edges(self, values: np.ndarray, mass: np.ndarray, points: np.ndarray) -> Sequence[float]:
        """Where the cells of a group with these ascending values and masses (rows,) must end."""

    @abstractmethod
    def __call__(self, values: Array, weights: Array, counts: Array, points: Array) -> Array:
        """Read ascending values and their weights (rows,), with the counts (rows, lanes).

        The result has the shape (points, lanes), and is NaN in a lane that holds no row.
        """


@dataclass(frozen=True)
class OfSummary(Reading):
    summary: Summary = field(compare=False)

    n_points = 1

    def edges(self, values: np.ndarray, mass: np.ndarray, points: np.ndarray) -> Sequence[float]:
        if not isinstance(self.summary, Quantile):
            return self.summary.thresholds
        # A resampled quantile would seldom leave one ordinary cell, so those near it are narrow.
        share, reached = self.summary.share, mass.cumsum()
        error = math.sqrt(share * (1 - share) * (mass @ mass))
        rows = np.searchsorted(reached, share * reached[-1] + error * _NEAR_A_QUANTILE)
        return values[np.minimum(rows, len(values) - 1)].tolist()

    def __call__(self, values: Array, weights: Array, counts: Array, points: Array) -> Array:
        summary = self.summary
        if type(summary) is Summary and summary.distortion is None:
            return _means(summary.utilities(values)[None], weights, counts)
        return _of_distributions(
            lambda mass: jax.vmap(summary, (None, 1))(values, mass)[None], weights, counts
        )


@dataclass(frozen=True)
class OfCurve(Reading):
    """An order's curve, at the pooled quantiles, or at even steps of the share or of the rate."""

    order: Order = field(compare=False)
    between: Range = field(compare=False)

    def place(self, values: np.ndarray, origin: float) -> tuple[np.ndarray, np.ndarray]:
        order, (low, high) = self.order, self.between
        if order.ignores in (Ignores.NOTHING, Ignores.SCALE):
            values = values + origin
        else:
            centre = np.median(values, axis=1, keepdims=True)
            values, origin = values - centre, origin + centre
        if isinstance(order, ValueOrder):
            ends = np.broadcast_to(np.array([low, high]) - origin, (len(values), 2))
            return values, np.array(list(map(_quantiles_within, values, ends)))
        if isinstance(order, Mgf):
            values = values - values.max(axis=1, keepdims=True)  # so that exp cannot overflow
            values = values / or_one(values.std(axis=1, keepdims=True))
        end = order.t_max if isinstance(order, Mgf) else 1
        return values, np.linspace(max(low, 0), min(high, end), _N_POINTS + 1)[None, 1:]

    def edges(self, values: np.ndarray, mass: np.ndarray, points: np.ndarray) -> Sequence[float]:
        return points.tolist() if isinstance(self.order, ValueOrder) else ()

    def __call__(self, values: Array, weights: Array, counts: Array, points: Array) -> Array:
        order = self.order
        if isinstance(order, ShareOrder):
            return _of_distributions(
                lambda mass: order.curve(_quantiles(values, mass, points[:, None])), weights, counts
            )
        if isinstance(order, ValueOrder):
            gap = (values - points[:, None]) * (1 if order.from_above else -1)
            power = gap ** (order.degree - 1) / math.factorial(order.degree - 1)
            terms = jnp.where(gap >= 0, power, 0) * (1 if order.from_above else -1)
        else:
            terms = jnp.exp(points[:, None] * values)
        return _means(terms, weights, counts)


def _means(terms: Array, weights: Array, counts: Array) -> Array:
    """The weighted means of `terms` (points, rows) in every lane, by one matrix product."""
    rows = jnp.concatenate([terms * weights, weights[None]])
    sums = lax.dot(rows, counts, precision=lax.Precision.HIGHEST)
    return sums[:-1] / sums[-1]


def _of_distributions(read: Callable[[Array], ArrayLike], weights: Array, counts: Array) -> Array:
    """Apply `read` to the probabilities (rows, lanes)."""
    mass = counts * weights[:, None]
    total = mass.sum(axis=0)
    return jnp.where(total > 0, read(mass / total), jnp.nan).astype(mass.dtype)


def _quantiles_within(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Evenly spaced quantiles of the values in a range, whose finite ends are among them."""
    inside = np.append(values[(values >= ends[0]) & (values <= ends[1])], ends[np.isfinite(ends)])
    return np.quantile(inside, np.linspace(0, 1, _N_POINTS), method="nearest")


def _quantiles(values: Array, mass: Array, shares: Array) -> Quantiles:
    """The quantile curves at `shares` (points, 1) of each lane's distribution."""
    reached, amounts = jnp.cumsum(mass, axis=0), jnp.cumsum(mass * values[:, None], axis=0)
    search = jax.vmap(jnp.searchsorted, (1, None), 1)
    row = jnp.minimum(search(reached, shares[:, 0] * _MARGIN), len(values) - 1)
    past = jnp.take_along_axis(reached, row, axis=0) - shares
    integral = jnp.take_along_axis(amounts, row, axis=0) - past * values[row]
    time_on_test = integral + (1 - shares) * values[row]
    return Quantiles(
        shares, 0.0, amounts[-1:], lambda: values[row], lambda: integral, lambda: time_on_test
    )
