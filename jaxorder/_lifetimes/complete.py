"""NBUE (Lando and Legramanti) and HNBUE for complete data, exactly at the knots k/n."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import AnyArray
from .._kernels.comparison import bootstrap
from .._kernels.quantiles import Cell, inverse_mean, quantile_table, walk
from .._samples.data_sets import DataSets
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, Piece, positive_norm
from .._sweep.procedure import Prepared
from .._sweep.sweep import Rows, Run, Sum
from .life_table import LifeTable, life_table
from .procedure import METHODS, AgainstModel
from .rounding import rounding_step
from .simulation import Recording, fitted_exponential, simulate


class CompleteTable(NamedTuple):
    quantiles: Any
    exponential: AnyArray  # the slope of the exponential's curve in each cell
    lives: LifeTable | None  # these two are None for the bootstrap
    recording: Recording | None


class Observed(NamedTuple):
    statistic: Array
    pieces: list[Array]


@dataclass(frozen=True, kw_only=True)
class AgainstExponential(AgainstModel):
    """H0 keeps a curve of the sample, from (0, 0) to (1, 1), at or above the exponential's."""

    @abstractmethod
    def slope(self, cell: Cell) -> Array:
        """That of the sample's curve, less 1."""

    @abstractmethod
    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        """Less p."""

    @abstractmethod
    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        """At the knots past 0, and not yet scaled: for results."""

    def floor(self, lifetimes: AnyArray) -> AnyArray:
        return 0 * lifetimes[:, 0]

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        (n,), lifetimes = samples.sizes, samples.values[0] + samples.origin
        quantiles = quantile_table(DataSets((lifetimes,)), [self.floor(lifetimes)], False)
        exponential = n * np.diff(self.exponential_curve(np.arange(n + 1) / n))[None, :]
        lives = life_table(samples) if self.resampling.simulates else None
        recording = None if lives is None else self.recording(lives)
        return Prepared(CompleteTable(quantiles, exponential, lives, recording), math.sqrt(n))

    def observe(self, table: CompleteTable, lanes: Lanes) -> Observed:
        capacity = len(table.exponential)
        curve = self._counted(table, Counts.ones(capacity), lanes)
        n = table.quantiles["n_pieces"]
        pieces = lanes.sweep(lambda run: [Rows(c) for c in curve(run)], n, capacity)
        return Observed(self._measure(table, lambda run: list(map(run.at, pieces)), lanes), pieces)

    def resample(self, table: CompleteTable, observed: Observed, lanes: Lanes) -> Array:
        if self.resampling.simulates:
            return self._measure(table, self._simulated(table, lanes), lanes)
        counts = bootstrap(lanes, table.quantiles["sizes"], len(table.exponential))
        curve = self._counted(table, counts, lanes)

        def recentred(run: Run) -> Piece:
            return [new - run.at(old) for new, old in zip(curve(run), observed.pieces, strict=True)]

        return self._measure(table, recentred, lanes)

    def is_distribution_free(self, samples: DataSets) -> bool:
        simulates, copies_rounding = self.resampling
        return simulates and not (copies_rounding and rounding_step(life_table(samples)).any())

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return (32, 12) if self.resampling.copies_rounding else (10, 4)

    def _counted(self, table: CompleteTable, counts: Counts, lanes: Lanes) -> Curve:
        cells = walk(table.quantiles, counts, lanes, with_means=True)
        return self._violation(table, lambda run: self.slope(*cells(run)))

    def _simulated(self, table: CompleteTable, lanes: Lanes) -> Curve:
        _, _, lives, recording = table
        assert lives is not None and recording is not None
        times = simulate(lives, recording, fitted_exponential(lives, recording), lanes).times
        mean = self._mean(table, times, lanes)

        def slope(run: Run) -> Array:
            time, at_risk = run.at(times), (lives.n - run.row).astype(lanes.dtype)
            return self.slope(Cell(time, lambda: (time - run.previous(time)) * at_risk, mean, 0))

        return self._violation(table, slope)

    def _mean(self, table: CompleteTable, rows: Array, lanes: Lanes) -> Array:
        steps, n = table.quantiles["steps"], table.quantiles["n_pieces"]
        return lanes.sweep(lambda run: [Sum(run.at(rows) * run.at(steps))], n, len(steps))[0]

    def _violation(self, table: CompleteTable, slope: Callable[[Run], Array]) -> Curve:
        def curve(run: Run) -> Piece:
            step = self.sign * run.at(table.quantiles["steps"])
            change = (run.at(table.exponential) - slope(run)) * step
            return [run.sum_before(change), change]

        return curve

    def _measure(self, table: CompleteTable, curve: Curve, lanes: Lanes) -> Array:
        steps, n = table.quantiles["steps"], table.quantiles["n_pieces"]
        return positive_norm(lanes, curve, steps, n, self.norm)


@dataclass(frozen=True, kw_only=True)
class Nbue(AgainstExponential):
    """The curve is the total time on test over the mean."""

    methods = tuple(METHODS)

    def slope(self, cell: Cell) -> Array:
        return cell.ttt_slope() * inverse_mean(cell) - 1

    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        return np.zeros_like(p)

    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        return np.cumsum(np.diff(ascending, prepend=0) * np.arange(len(ascending), 0, -1))

    def _simulated(self, table: CompleteTable, lanes: Lanes) -> Curve:
        if self.resampling.copies_rounding:
            return super()._simulated(table, lanes)
        # An exponential sample's TTT slopes, its normalised spacings, are exponential again.
        slopes = lanes.exponentials(len(table.exponential))
        scale = jnp.reciprocal(self._mean(table, slopes, lanes))
        return self._violation(table, lambda run: run.at(slopes) * scale - 1)


@dataclass(frozen=True, kw_only=True)
class Hnbue(AgainstExponential):
    """The curve is Lorenz's."""

    def slope(self, cell: Cell) -> Array:
        return (cell.quantile - cell.mean) * inverse_mean(cell)

    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        return np.append((1 - p[:-1]) * np.log1p(-p[:-1]), 0)

    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        return np.cumsum(ascending)

    def floor(self, lifetimes: AnyArray) -> AnyArray:
        return lifetimes.min(axis=1)
