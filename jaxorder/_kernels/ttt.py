"""The total time on test and excess wealth orders (Lando and Legramanti)."""

from dataclasses import dataclass

from jax import Array

from .. import _options
from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one
from .._sweep.procedure import Table
from .._sweep.sweep import Run
from .comparison import slack_threshold
from .quantiles import Cell, QuantileComparison, inverse_mean


@dataclass(frozen=True, kw_only=True)
class Ttt(QuantileComparison):
    methods = ("bootstrap", "contact")
    uses_means = False

    @property
    def needs_mean(self) -> bool:
        return False

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        floor = samples.xp.minimum(*(sample.min(axis=1) for sample in samples.values))
        return _compared_past_first_knots(self.table(samples, [floor, floor]), samples, False)

    def slope(self, run: Run, table: Table, *cell: Cell) -> Array:
        x, y = cell
        return x.ttt_slope() - y.ttt_slope()


@dataclass(frozen=True, kw_only=True)
class ExcessWealth(QuantileComparison):
    methods = ("bootstrap", "contact")

    scaled: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _options.flag("scaled", self.scaled)

    @property
    def is_ratio_scale(self) -> bool:
        return self.scaled

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        floors = [sample.min(axis=1) for sample in samples.values]
        return _compared_past_first_knots(self.table(samples, floors), samples, self.scaled)

    def intercept(self, *cell: Cell) -> Array:
        x, y = cell
        return x.mean * self._scale(x) - y.mean * self._scale(y)

    def slope(self, run: Run, table: Table, *cell: Cell) -> Array:
        x, y = cell
        return y.ttt_slope() * self._scale(y) - x.ttt_slope() * self._scale(x)

    def _scale(self, cell: Cell) -> Array | float:
        return inverse_mean(cell) if self.scaled else 1.0


def _compared_past_first_knots(table: Table, samples: DataSets, scaled: bool) -> Table:
    """Leave out p < 1/min(m, n), where a curve only climbs from 0 to its sample's minimum."""
    xp, m = samples.xp, samples.sizes[0]
    parts = [table["values"][:, :m], table["values"][:, m:]]
    if scaled:
        parts = [
            part / (floor + xp.mean(part, axis=1))[:, None]
            for part, floor in zip(parts, table["floors"], strict=True)
        ]
    return table | {
        "widths": table["steps"] * table["past_first_knots"],
        "slack": slack_threshold(samples, [xp.var(part, axis=1) for part in parts]),
        "factor": table["factor"] * (1 if scaled else table["unit"]),
        "terms": or_one(sum(xp.mean(part, axis=1) for part in parts) / 2),
    }
