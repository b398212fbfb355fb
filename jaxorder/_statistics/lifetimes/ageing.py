"""The base of the tests against a model, and the NBUE and HNBUE tests for complete data.

NBUE (Lando and Legramanti) holds if the scaled TTT curve lies above the diagonal. The times 1 and 3
give the curve 0, 0.5, 1 at p = 0, 0.5, 1, so nothing is violated. A sample's curve is linear
between the knots k/n, so the norm of its violation is computed exactly.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ... import _options
from ..._arrays import AnyArray
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.pieces import Curve, Piece, positive_norm
from ..._resampling.procedure import Prepared, Procedure
from ..._resampling.sweep import Rows, Run, Sum
from ..table import Draw, Observations
from ..two_sample.designs.rows import bootstrap
from ..two_sample.estimators import Counted, expand
from .life_table import LifeTable, life_table
from .simulation import Recording, fitted_exponential, recording_of, rounding_step, simulate


class NullMethod(NamedTuple):
    simulates: bool  # from the boundary of H0; otherwise the rows are resampled and recentred
    copies_rounding: bool = False


METHODS = {
    "bootstrap": NullMethod(simulates=False),
    "exponential": NullMethod(simulates=True),
    "calibrated": NullMethod(simulates=True, copies_rounding=True),
}


@dataclass(frozen=True, kw_only=True)
class AgainstModel(Procedure):
    """A test of the norm of a violation on [0, 1]. `reverse` tests the opposite order."""

    methods: ClassVar[tuple[str, ...]] = ("bootstrap", "calibrated")

    norm: float = math.inf
    method: str = "bootstrap"
    reverse: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "norm", _options.norm(self.norm))
        _options.choice("method", self.method, self.methods)

    @property
    def is_ratio_scale(self) -> bool:
        return True

    @property
    def is_bootstrap(self) -> bool:
        return not self.resampling.simulates

    @property
    def resampling(self) -> NullMethod:
        return METHODS[self.method]

    @property
    def sign(self) -> int:
        return -1 if self.reverse else 1

    def recording(self, table: LifeTable) -> Recording | None:
        simulates, copies_rounding = self.resampling
        return recording_of(table, with_rounding=copies_rounding) if simulates else None


Column = Callable[[Run], Array]  # each lane's entry in the current row


class CompleteTable(NamedTuple):
    """The kernel's input for complete data. Row k is the cell from k/n to (k + 1)/n."""

    lives: LifeTable
    widths: AnyArray
    exponential: AnyArray  # the slope of the exponential's curve, less 1
    recording: Recording | None  # None for the bootstrap


class ObservedPieces(NamedTuple):
    statistic: Array
    pieces: list[Array]


@dataclass(frozen=True, kw_only=True)
class AgainstExponential(AgainstModel):
    """H0 keeps a curve of the sample, from (0, 0) to (1, 1), at or above the exponential's."""

    @abstractmethod
    def slope(self, run: Run, time: Array, n: Array) -> Array:
        """Return the slope of the sample's unscaled curve in the cell of the sorted `time`."""

    @abstractmethod
    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        """Return the exponential distribution's curve at p, minus p."""

    @abstractmethod
    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        """Return the unscaled curve at the knots 1/n, ..., 1, for results to draw."""

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        (n,), lives = samples.sizes, life_table(samples)
        exponential = n * np.diff(self.exponential_curve(np.arange(n + 1) / n))[None, :]
        table = CompleteTable(lives, np.full((1, n), 1 / n), exponential, self.recording(lives))
        return Prepared(table, math.sqrt(n))

    def observe(self, table: CompleteTable, lanes: Lanes) -> ObservedPieces:
        curve = self._of_sorted(table, table.lives.times, lanes)
        pieces = lanes.sweep(lambda run: [*map(Rows, curve(run))], table.lives.n, len(table.widths))
        return ObservedPieces(
            self._measure(table, lambda run: list(map(run.at, pieces)), lanes), pieces
        )

    def resample(self, table: CompleteTable, observed: ObservedPieces, lanes: Lanes) -> Array:
        if self.resampling.simulates:
            return self._measure(table, self._simulated(table, lanes), lanes)
        time, mean = _sorted_bootstrap(table.lives, lanes)
        curve = self._violation(table, lambda run: self.slope(run, time(run), table.lives.n), mean)

        def recentred(run: Run) -> Piece:
            return [new - run.at(old) for new, old in zip(curve(run), observed.pieces, strict=True)]

        return self._measure(table, recentred, lanes)

    def is_distribution_free(self, samples: DataSets) -> bool:
        simulates, copies_rounding = self.resampling
        return simulates and not (copies_rounding and rounding_step(life_table(samples)).any())

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return (32, 12) if self.resampling.copies_rounding else (10, 4)

    def _simulated(self, table: CompleteTable, lanes: Lanes) -> Curve:
        """Return the violation of exponential samples that are recorded as the data were."""
        lives, _, _, recording = table
        assert recording is not None
        times = simulate(lives, recording, fitted_exponential(lives, recording), lanes).times
        return self._of_sorted(table, times, lanes)

    def _of_sorted(self, table: CompleteTable, times: Array, lanes: Lanes) -> Curve:
        n, mean = table.lives.n, _mean(table, times, lanes)
        return self._violation(table, lambda run: self.slope(run, run.at(times), n), mean)

    def _violation(self, table: CompleteTable, slope: Column, mean: Array) -> Curve:
        """Return each cell's starting violation and its change. They are NaN if `mean` is 0."""
        scale = jnp.reciprocal(mean)

        def curve(run: Run) -> Piece:
            step = self.sign * run.at(table.widths)
            change = (run.at(table.exponential) - (slope(run) * scale - 1)) * step
            return [run.sum_before(change), change]

        return curve

    def _measure(self, table: CompleteTable, curve: Curve, lanes: Lanes) -> Array:
        return positive_norm(lanes, curve, table.widths, table.lives.n, self.norm)


@dataclass(frozen=True, kw_only=True)
class Nbue(AgainstExponential):
    """The curve is the total time on test over the mean."""

    methods = tuple(METHODS)

    def slope(self, run: Run, time: Array, n: Array) -> Array:
        return (time - run.previous(time)) * (n - run.row).astype(time.dtype)

    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        return np.zeros_like(p)

    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        return np.cumsum(np.diff(ascending, prepend=0) * np.arange(len(ascending), 0, -1))

    def _simulated(self, table: CompleteTable, lanes: Lanes) -> Curve:
        if self.resampling.copies_rounding:
            return super()._simulated(table, lanes)
        # An exponential sample's TTT slopes, its normalised spacings, are exponential again.
        slopes = lanes.exponentials(len(table.widths))
        return self._violation(table, lambda run: run.at(slopes), _mean(table, slopes, lanes))


@dataclass(frozen=True, kw_only=True)
class Hnbue(AgainstExponential):
    """The curve is the Lorenz curve."""

    def slope(self, run: Run, time: Array, n: Array) -> Array:
        return time

    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        return np.append((1 - p[:-1]) * np.log1p(-p[:-1]), 0)

    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        return np.cumsum(ascending)


def _mean(table: CompleteTable, rows: Array, lanes: Lanes) -> Array:
    widths, n = table.widths, table.lives.n
    return lanes.sweep(lambda run: [Sum(run.at(rows) * run.at(widths))], n, len(widths))[0]


def _sorted_bootstrap(lives: LifeTable, lanes: Lanes) -> tuple[Column, Array]:
    """Return a reader of each bootstrap resample in ascending order, and the means (1, lanes)."""
    times, n = lives.times, lives.n
    counts = bootstrap(lanes, (n,), len(times))
    rows = Observations(times, jnp.zeros(len(times), bool), None, None, None, None, n, (n,))
    draw = Draw(lambda run, rows: counts.at(run, run.row))
    starting, (mean,) = expand(Counted(rows, draw, lanes), times)

    def time(run: Run) -> Array:
        row = run.max(run.lookup(starting, run.row).astype(jnp.int32))
        return times.at[row].get(mode="promise_in_bounds", wrap_negative_indices=False)

    return time, mean
