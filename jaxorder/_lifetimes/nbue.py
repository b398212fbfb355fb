"""New better than used in expectation, for complete data (Lando and Legramanti)."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from .._kernels.quantiles import Cell, QuantileComparison, inverse_mean
from .._samples.data_sets import DataSets
from .._sweep.lanes import Lanes
from .._sweep.pieces import Piece
from .._sweep.procedure import Table
from .._sweep.sweep import Run, Sum


@dataclass(frozen=True, kw_only=True)
class Nbue(QuantileComparison):
    methods = ("bootstrap", "exponential")

    reverse: bool = False

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        lifetimes = samples.values[0] + samples.origin
        return self.table(DataSets((lifetimes,)), [samples.xp.zeros_like(lifetimes[:, 0])])

    def slope(self, run: Run, table: Table, *cell: Cell) -> Array:
        return self._signed(1 - cell[0].ttt_slope() * inverse_mean(*cell))

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        if self.method == "bootstrap":
            return super().resample(table, observed, lanes)
        # An exponential sample's TTT slopes, its normalised spacings, are exponential again.
        steps = table["steps"]
        slopes = lanes.exponentials(len(steps))
        (mean,) = lanes.sweep(
            lambda run: [Sum(run.at(slopes) * run.at(steps))], table["n_pieces"], len(steps)
        )
        scale = jnp.reciprocal(mean)

        def curve(run: Run) -> Piece:
            change = self._signed(1 - run.at(slopes) * scale) * run.at(steps)
            return [run.sum_before(change), change]

        return self.measure(table, curve, lanes)

    def is_distribution_free(self, samples: DataSets) -> bool:
        return self.method == "exponential"

    def _signed(self, slope: Array) -> Array:
        return -slope if self.reverse else slope
