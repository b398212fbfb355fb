"""The Lorenz order."""

from dataclasses import dataclass

from jax import Array

from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one
from .._sweep.procedure import Table
from .._sweep.sweep import Run
from .quantiles import Cell, QuantileComparison, inverse_mean


@dataclass(frozen=True, kw_only=True)
class Lorenz(QuantileComparison):
    """The larger sample in this order is the more unequal one, whose curve lies lower."""

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        floors = [sample.min(axis=1) for sample in samples.values]
        means = [(s - f[:, None]).mean(axis=1) for s, f in zip(samples.values, floors, strict=True)]
        shares = [m / (m + f + samples.origin) for m, f in zip(means, floors, strict=True)]
        return self.table(samples, floors) | {"terms": or_one(sum(shares) / 2)}

    def slope(self, run: Run, table: Table, *cell: Cell) -> Array:
        x, y = cell
        return _above_equality(y) - _above_equality(x)


def _above_equality(cell: Cell) -> Array:
    """The slope of L(p) - p, which keeps its digits when all the values are nearly equal."""
    return (cell.quantile - cell.mean) * inverse_mean(cell)
