"""HNBUE, which is the Lorenz order against the exponential."""

from dataclasses import dataclass

import numpy as np
from jax import Array

from .._kernels.quantiles import Cell, QuantileComparison, inverse_mean
from .._samples.data_sets import DataSets
from .._sweep.procedure import Table
from .._sweep.sweep import Run


@dataclass(frozen=True, kw_only=True)
class Hnbue(QuantileComparison):
    reverse: bool = False

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        (n,) = samples.sizes
        survival = np.arange(n, 0, -1) / n
        curve_less_p = np.append(survival * np.log(survival), 0)
        table = self.table(samples, [samples.values[0].min(axis=1)])
        return table | {"exponential": n * np.diff(curve_less_p)[None, :]}

    def slope(self, run: Run, table: Table, *cell: Cell) -> Array:
        (x,) = cell
        slope = run.at(table["exponential"]) - (x.quantile - x.mean) * inverse_mean(x)
        return -slope if self.reverse else slope
