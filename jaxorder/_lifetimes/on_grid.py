"""Tests that compare a Kaplan-Meier curve with a model's on a grid, and that of NBUE."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import _options
from .._designs.rows import bootstrap
from .._samples.data_sets import DataSets
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import line_through, positive_norm
from .._sweep.procedure import Findings, Prepared
from .kaplan_meier import Grid, Resamples, counted, kaplan_meier, simulated
from .life_table import LifeTable, life_table
from .procedure import METHODS, AgainstModel
from .simulation import Recording, fitted_exponential, simulate

MAX_GRID = 10**6


class GridTable(NamedTuple):
    lives: LifeTable
    grid: Grid
    recording: Recording | None  # None for the bootstrap


class Observed(NamedTuple):
    statistic: Array
    violation: Array  # (grid points, 1)
    curves: Array  # (2, grid points): the data's and the model's
    unseen: Array
    model: Any = None  # what was fitted


def default_grid(n: int) -> int:
    """Cells of a grid that holds every knot k/n of complete data, up to n = 1000."""
    return min(n * -(-128 // n), 1000)


@dataclass(frozen=True, kw_only=True)
class OnGrid(AgainstModel):
    grid: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.grid is not None:
            object.__setattr__(self, "grid", _options.whole("grid", self.grid, 2, MAX_GRID))

    def n_cells(self, n: int) -> int:
        return self.grid or default_grid(n)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        lives = life_table(samples)
        cells = self.n_cells(lives.n)
        grid = Grid(np.linspace(0, 1, cells + 1)[None, :], np.full((1, cells), 1 / cells), cells)
        return Prepared(GridTable(lives, grid, self.recording(lives)), math.sqrt(lives.n))

    def measure(self, grid: Grid, violation: Array, lanes: Lanes) -> Array:
        return positive_norm(
            lanes, lambda run: line_through(run, violation), grid.widths, grid.n_cells, self.norm
        )

    def report(self, observed: Observed) -> Findings:
        return {"curves": observed.curves, "unseen": observed.unseen}


@dataclass(frozen=True, kw_only=True)
class CensoredNbue(OnGrid):
    methods = tuple(METHODS)

    def observe(self, table: GridTable, lanes: Lanes) -> Observed:
        rows = counted(table.lives, Counts.ones(len(table.lives.times)), lanes)
        ttt, unseen = _scaled_ttt(table, rows, lanes)
        violation = self._violation(table.grid, ttt)
        curves = jnp.stack([ttt[:, 0], table.grid.points])
        return Observed(self.measure(table.grid, violation, lanes), violation, curves, unseen[0, 0])

    def resample(self, table: GridTable, observed: Observed, lanes: Lanes) -> Array:
        lives, grid, recording = table
        if recording is None:
            rows = counted(lives, bootstrap(lanes, (lives.n,), len(lives.times)), lanes)
        else:
            model = fitted_exponential(lives, recording)
            rows = simulated(simulate(lives, recording, model, lanes))
        violation = self._violation(grid, _scaled_ttt(table, rows, lanes)[0])
        centre = observed.violation if recording is None else 0
        return self.measure(grid, violation - centre, lanes)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return (80, 30) if self.resampling.simulates else (48, 10)

    def _violation(self, grid: Grid, scaled_ttt: Array) -> Array:
        return self.sign * (grid.points[:, None] - scaled_ttt)


def _scaled_ttt(table: GridTable, rows: Resamples, lanes: Lanes) -> tuple[Array, Array]:
    """The curve, and the unseen share, which takes the tail of the fitted exponential."""
    seen = kaplan_meier(table.lives, rows, table.grid, lanes)
    tail = jnp.minimum(1 - table.grid.points[:, None], seen.unseen) * seen.exponential_scale
    wealth, mean = seen.completed(table.grid, tail)
    return 1 - wealth / mean, seen.unseen
