"""The moment generating function order (Denuit, Goderniaux and Scaillet, section 7)."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from .. import _options
from .._arrays import total
from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one, root_size, sort_each
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, line_through
from .._sweep.procedure import Table
from .._sweep.sweep import Run, Sum
from .comparison import Comparison

MAX_GRID = 10_000


@dataclass(frozen=True, kw_only=True)
class Mgf(Comparison):
    """Compares the functions in standard units, each divided by that of the pooled data."""

    t_max: float = 1.0
    grid: int = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "t_max", _options.positive("t_max", self.t_max))
        object.__setattr__(self, "grid", _options.whole("grid", self.grid, 1, MAX_GRID))

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        xp, (m, n) = samples.xp, samples.sizes
        each = sort_each(samples, paired=self.paired)
        # Measured down from the maximum, no exponential can overflow.
        values = each.values - each.values.max(axis=1, keepdims=True)
        values = values / or_one(-values.min(axis=1, keepdims=True))
        return {
            "sizes": (m, n),
            "column": each.column,
            "values": values / xp.sqrt(or_one(xp.var(values, axis=1, keepdims=True))),
            "weights": np.repeat([1 / m, -1 / n], (m, n))[None, :],
            "widths": np.full((1, self.grid), self.t_max / self.grid),
            "n_pieces": self.grid,
            "factor": root_size((m, n)),
            "terms": 1.0,
        }

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        values, n_rows = table["values"], total(table["sizes"])
        t = jnp.linspace(0, self.t_max, self.grid + 1, dtype=values.dtype)[1:, None, None]

        def step(run: Run) -> list[Sum]:
            terms = jnp.exp(t * run.at(values)[None])
            count = counts.at(run, run.at(table["column"])).astype(values.dtype)
            return [Sum(terms * (count * run.at(table["weights"]))[None]), Sum(terms)]

        difference, pooled = lanes.sweep(step, n_rows, len(values))
        knots = (difference * (n_rows.astype(values.dtype) / pooled))[:, 0]
        knots = jnp.concatenate([jnp.zeros_like(knots[:1]), knots])
        return lambda run: line_through(run, knots)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 1, 2 + self.grid // 8
