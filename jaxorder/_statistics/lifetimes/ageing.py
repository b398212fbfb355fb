"""What the tests of one sample against a model share: their options, and their methods.

NBUE (Lando and Legramanti) and HNBUE for complete data, exactly at the knots k/n.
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


class Method(NamedTuple):
    simulates: bool  # from the boundary of H0; otherwise the rows are resampled and recentred
    copies_rounding: bool = False


METHODS = {
    "bootstrap": Method(simulates=False),
    "exponential": Method(simulates=True),
    "calibrated": Method(simulates=True, copies_rounding=True),
}


@dataclass(frozen=True, kw_only=True)
class AgainstModel(Procedure):
    """A test of the norm of a violation on [0, 1], which `reverse` turns round."""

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
    def resampling(self) -> Method:
        return METHODS[self.method]

    @property
    def sign(self) -> int:
        return -1 if self.reverse else 1

    def recording(self, table: LifeTable) -> Recording | None:
        simulates, copies_rounding = self.resampling
        return recording_of(table, with_rounding=copies_rounding) if simulates else None


Column = Callable[[Run], Array]  # each lane's entry in the current row


class CompleteTable(NamedTuple):
    """Row k is the cell from k/n to (k + 1)/n."""

    lives: LifeTable
    widths: AnyArray
    exponential: AnyArray  # the slope of the exponential's curve, less 1
    recording: Recording | None  # None for the bootstrap


class Observed(NamedTuple):
    statistic: Array
    pieces: list[Array]


@dataclass(frozen=True, kw_only=True)
class AgainstExponential(AgainstModel):
    """H0 keeps a curve of the sample, from (0, 0) to (1, 1), at or above the exponential's."""

    @abstractmethod
    def slope(self, run: Run, time: Array, n: Array) -> Array:
        """That of the sample's curve before it is divided by the mean, at a sorted `time`."""

    @abstractmethod
    def exponential_curve(self, p: np.ndarray) -> np.ndarray:
        """Less p."""

    @abstractmethod
    def sample_curve(self, ascending: np.ndarray) -> np.ndarray:
        """At the knots past 0, and not yet scaled: for results."""

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        (n,), lives = samples.sizes, life_table(samples)
        exponential = n * np.diff(self.exponential_curve(np.arange(n + 1) / n))[None, :]
        table = CompleteTable(lives, np.full((1, n), 1 / n), exponential, self.recording(lives))
        return Prepared(table, math.sqrt(n))

    def observe(self, table: CompleteTable, lanes: Lanes) -> Observed:
        curve = self._of_sorted(table, table.lives.times, lanes)
        pieces = lanes.sweep(lambda run: [*map(Rows, curve(run))], table.lives.n, len(table.widths))
        return Observed(self._measure(table, lambda run: list(map(run.at, pieces)), lanes), pieces)

    def resample(self, table: CompleteTable, observed: Observed, lanes: Lanes) -> Array:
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
        lives, _, _, recording = table
        assert recording is not None
        times = simulate(lives, recording, fitted_exponential(lives, recording), lanes).times
        return self._of_sorted(table, times, lanes)

    def _of_sorted(self, table: CompleteTable, times: Array, lanes: Lanes) -> Curve:
        n, mean = table.lives.n, _mean(table, times, lanes)
        return self._violation(table, lambda run: self.slope(run, run.at(times), n), mean)

    def _violation(self, table: CompleteTable, slope: Column, mean: Array) -> Curve:
        """NaN for a resample of zeros alone."""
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
    """The curve is Lorenz's."""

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
    """A resample in ascending order, and its mean."""
    times, n = lives.times, lives.n
    counts = bootstrap(lanes, (n,), len(times))
    rows = Observations(times, jnp.zeros(len(times), bool), None, None, None, None, n, (n,))
    draw = Draw(lambda run, rows: counts.at(run, run.row))
    starting, (mean,) = expand(Counted(rows, draw, lanes), times)

    def time(run: Run) -> Array:
        row = run.max(run.lookup(starting, run.row).astype(jnp.int32))
        return times.at[row].get(mode="promise_in_bounds", wrap_negative_indices=False)

    return time, mean
