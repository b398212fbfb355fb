"""The increasing convex order (Baringhaus and Grübel 2009)."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._samples.data_sets import DataSets
from .._sweep import splitmix
from .._sweep.arrange import append, or_one, pool, root_size, sort_each
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, Piece
from .._sweep.procedure import Table
from .._sweep.sweep import Run
from .comparison import Comparison
from .dominance import integrate

_BYTE_COUNT_RATIO = 32


@dataclass(frozen=True, kw_only=True)
class Icx(Comparison):
    """Sweeps down from the largest value. A value has one count for each of the resamples."""

    methods = ("switched", "pooled")

    method: str = "switched"

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        xp, (m, n) = samples.xp, samples.sizes
        values, column = (rows[:, ::-1] for rows in pool(sort_each(samples).values))
        unit = or_one(values[:, 0] - values[:, -1])
        # The range starts at 0, or at the minimum if that is negative.
        lead = xp.maximum(values[:, -1] + samples.origin, 0)
        widths = append(values[:, :-1] - values[:, 1:], lead) / unit[:, None]
        mean_excess = xp.mean(values - values[:, -1:], axis=1) / unit
        share_of_x = (n if self.method == "switched" else m) / (m + n)
        lopsided = max(m, n) > _BYTE_COUNT_RATIO * min(m, n)
        return {
            "sizes": (m, n),
            "column": column,
            "widths": widths,
            "gaps": append(widths[:, :-1], 0),
            "n_pieces": m + n,
            "from_x_below": np.uint32(share_of_x * 2**32),
            "one_count": np.uint32(1) if lopsided else np.uint8(1),
            "factor": root_size((m, n)) * unit ** (1 + 1 / self.norm),
            "terms": or_one(mean_excess) * (1 + lead / unit) ** (1 / self.norm),
        }

    def observed_counts(self, table: Table) -> Counts:
        in_x = jnp.arange(self.n_columns(table), dtype=jnp.int32) < table["sizes"][0]
        return Counts(jnp.stack([in_x, ~in_x], axis=1).astype(jnp.uint8).reshape(-1, 1))

    def draw(self, table: Table, lanes: Lanes) -> Counts:
        (m, n), n_columns = table["sizes"], self.n_columns(table)

        def column_of(draw: Array, word: Array) -> Array:
            # One word makes both choices: with its golden-ratio multiple it fills a square evenly.
            from_x = word < table["from_x_below"]
            within = splitmix.below(
                word * np.uint32(splitmix.GOLDEN >> 32), jnp.where(from_x, m, n)
            )
            return 2 * jnp.where(from_x, within, within + m) + (draw >= m).astype(jnp.int32)

        return lanes.count(column_of, m + n, 2 * n_columns, table["one_count"].dtype)

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        dtype = lanes.dtype
        m, n = (size.astype(dtype) for size in table["sizes"])
        gaps = table["gaps"] / (m * n)

        def curve(run: Run) -> Piece:
            column = 2 * run.at(table["column"])
            in_x = counts.at(run, column).astype(dtype)
            in_y = counts.at(run, column + 1).astype(dtype)
            return integrate(run, run.sum(n * in_x - m * in_y), run.at(gaps), 2)[-1]

        return curve

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        return self.measure(table, self.violation(table, self.draw(table, lanes), lanes), lanes)
