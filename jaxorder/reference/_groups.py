"""Many groups, resampled together as one survey."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..orders import Order, Quantiles, ShareOrder
from ..orders._base import ValueOrder
from . import _cells, _designs
from ._base import Reference, Stream
from ._collected import Collected


@dataclass
class Groups(Reference):
    """`read` takes a group's ascending values and their probabilities, and returns a vector."""

    read: Callable[[np.ndarray, np.ndarray], np.ndarray]
    values: np.ndarray
    group: np.ndarray
    fields: dict[str, np.ndarray]  # weights, strata and perhaps clusters or the counts of cells
    units_by_stratum: np.ndarray | None

    def __post_init__(self) -> None:
        ties = [self.fields[key] for key in ("strata", "clusters", "weights") if key in self.fields]
        order = np.lexsort([*ties, self.values])
        fields = {name: array[order] for name, array in self.fields.items()}
        in_y, unit = np.zeros(len(order), bool), np.arange(len(order))
        self.rows = Collected(self.values[order], in_y, unit, order, fields)

    def observe(self) -> np.ndarray:
        return self._readings(np.ones(len(self.rows)))

    def resample(self, stream: Stream) -> np.ndarray:
        if "counts" in self.fields:
            drawn = _cells.relative_counts(self.fields["counts"], stream)
            return self._readings(drawn[self.rows.position])
        return self._readings(_designs.survey(self.rows, stream, False, self.units_by_stratum)[0])

    def _readings(self, counts: np.ndarray) -> np.ndarray:
        found, mass = [], counts * self.rows["weights"]
        for label in np.unique(self.group):
            rows = self.group[self.rows.position] == label
            held = mass[rows] if mass[rows].any() else np.ones(rows.sum())
            reading = np.atleast_1d(self.read(self.rows.value[rows], held / held.sum()))
            found.append(reading if mass[rows].any() else reading * np.nan)
        return np.concatenate(found)


def curve(order: Order, points: np.ndarray, values: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """An order's curve at `points`, signed so that the larger distribution has the higher one."""
    if isinstance(order, ShareOrder):
        ends = mass.cumsum()
        quantile = values[[np.argmax(ends >= p * (1 - 1e-6)) for p in points]]
        integral = np.clip(points[:, None] - (ends - mass), 0, mass) @ values
        limited_mean = np.minimum(values, quantile[:, None]) @ mass
        curves = lambda: quantile, lambda: integral, lambda: limited_mean
        return np.asarray(order.curve(Quantiles(points, 0.0, values @ mass, *curves)))
    if not isinstance(order, ValueOrder):
        return np.exp(np.outer(points, values)) @ mass
    power = order.degree - 1
    if order.from_above:
        return np.array([(values - t).clip(0) ** power @ mass for t in points])
    below = [(t - values[values <= t]) ** power @ mass[values <= t] for t in points]
    return -np.array(below) / math.factorial(power)
