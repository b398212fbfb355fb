"""Almost stochastic dominance (del Barrio, Cuesta-Albertos and Matrán 2018)."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from .. import _options
from .._arrays import AnyArray, namespace, resolution
from .._samples.data_sets import DataSets
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import integral_of_positive_part
from .._sweep.procedure import Procedure, Table
from .._sweep.sweep import Run, Sum
from .comparison import bootstrap
from .quantiles import quantile_table, walk


@dataclass(frozen=True, kw_only=True)
class ViolationRatio(Procedure):
    """Its resamples are the plain bootstrap of the ratio, not a null distribution."""

    order: int = 1
    paired: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", _options.whole("order", self.order, 1, 2))
        _options.flag("paired", self.paired)

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        floor = samples.xp.minimum(*(sample.min(axis=1) for sample in samples.values))
        return quantile_table(samples, [floor, floor], self.paired) | {"factor": 1.0, "terms": 1.0}

    def observe(self, table: Table, lanes: Lanes) -> Table:
        counts = Counts.ones(len(table["column"]))
        return {"statistic": self._ratio(table, counts, lanes)}

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        sizes = table["sizes"][:1] if self.paired else table["sizes"]
        return self._ratio(table, bootstrap(lanes, sizes, len(table["column"])), lanes)

    def _ratio(self, table: Table, counts: Counts, lanes: Lanes) -> Array:
        cells_at = walk(table, counts, lanes, with_means=False)

        def step(run: Run) -> list[Sum]:
            x, y = cells_at(run)
            width, excess = run.at(table["steps"]), x.quantile - y.quantile
            piece = (
                [excess] if self.order == 1 else [run.sum_before(excess * width), excess * width]
            )
            sides = piece, [-c for c in piece]
            return [Sum(width * integral_of_positive_part(side, 2)) for side in sides]

        above, below = lanes.sweep(step, table["n_pieces"], len(table["steps"]))
        # Equal curves violate nothing.
        apart = above + below > resolution(above.dtype) ** 2
        return jnp.where(apart, above / jnp.where(apart, above + below, 1), 0)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 10, 4


def upper_bound(ratio: AnyArray, resampled: AnyArray, confidence: float) -> AnyArray:
    """The bootstrap's percentile bound, and never less than the estimate."""
    xp = namespace(resampled)
    return xp.maximum(ratio, xp.quantile(resampled, confidence, axis=-1, method="higher"))
