"""Walking along the quantile functions of resamples, which the orders on [0, 1] are built from."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import total
from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one, root_size, sort_each
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, Piece
from .._sweep.procedure import Table
from .._sweep.sweep import Output, Rows, Run, Sum
from .comparison import Comparison


@lru_cache(maxsize=4)
def cells(sizes: tuple[int, ...]) -> Table:
    """The cells between the knots k/n of all the samples. Each has constant quantiles."""
    common = int(np.prod(sizes))
    knots = np.sort(np.concatenate([np.arange(0, common, common // n) for n in sizes]))
    starts = knots[np.diff(knots, prepend=-1) > 0][None, :]
    ranks = [starts // (common // n) for n in sizes]
    return {
        "n_pieces": starts.shape[1],
        "steps": np.diff(starts, append=common) / common,
        "past_first_knots": starts >= common // min(sizes),
        "row": tuple(rank + sum(sizes[:i]) for i, rank in enumerate(ranks)),
        "at_risk": tuple((n - rank).astype(float) for n, rank in zip(sizes, ranks, strict=True)),
        "opens": tuple(starts % (common // n) == 0 for n in sizes),
    }


class Cell(NamedTuple):
    """One sample in the current cell. Quantile and mean are measured from the sample's floor."""

    quantile: Array
    ttt_slope: Callable[[], Array]
    mean: Array
    floor: Array


def quantile_table(samples: DataSets, floors: list, paired: bool) -> Table:
    """The table for `walk`, with each sample less its floor, in one common unit."""
    xp = samples.xp
    each = sort_each(samples, paired=paired)
    parts = xp.split(each.values, np.cumsum(samples.sizes)[:-1], axis=1)
    values = xp.concatenate([p - f[:, None] for p, f in zip(parts, floors, strict=True)], axis=1)
    unit = or_one(xp.mean(values, axis=1))
    return cells(samples.sizes) | {
        "sizes": samples.sizes,
        "values": values / unit[:, None],
        "column": each.column,
        "floors": tuple((floor + samples.origin) / unit for floor in floors),
        "unit": unit,
    }


def walk(
    table: Table, counts: Counts, lanes: Lanes, *, with_means: bool
) -> Callable[[Run], list[Cell]]:
    """Expand counts into sorted resamples: observation i starts where the counts before it end."""
    values, sizes = table["values"], table["sizes"]
    n_rows = total(sizes)

    def tally(run: Run) -> list[Output]:
        count = counts.at(run, run.at(table["column"]))
        outputs: list[Output] = [Rows(run.sum_before(count.astype(jnp.int32)))]
        if with_means:
            owners = [run.row < sizes[0], run.row >= sizes[0]][: len(sizes)]
            amounts = [jnp.where(owns, run.at(values), 0) for owns in owners]
            outputs += [Sum(count.astype(values.dtype) * amount) for amount in amounts]
        return outputs

    starts, *sums = lanes.sweep(tally, n_rows, len(values))
    chosen = lanes.last_row_at(starts, n_rows, len(values))
    means = [s / n.astype(values.dtype) for s, n in zip(sums, sizes, strict=False)]

    def cell(run: Run, i: int) -> Cell:
        source = run.max(run.lookup(chosen, run.at(table["row"][i])))
        quantile = values.at[source].get(mode="promise_in_bounds", wrap_negative_indices=False)

        def ttt_slope() -> Array:
            spacing = quantile - run.previous(quantile)
            return run.latest(spacing * run.at(table["at_risk"][i]), run.at(table["opens"][i]))

        mean = means[i] if with_means else jnp.full((), jnp.nan, values.dtype)
        return Cell(quantile, ttt_slope, mean, table["floors"][i])

    return lambda run: [cell(run, i) for i in range(len(sizes))]


@dataclass(frozen=True, kw_only=True)
class QuantileComparison(Comparison):
    """A violation on [0, 1] that is straight in each cell."""

    uses_means: ClassVar[bool] = True

    @property
    def is_ratio_scale(self) -> bool:
        return True

    @abstractmethod
    def slope(self, run: Run, table: Table, *cell: Cell) -> Array:
        """The slope of the violation in the current cell."""

    def intercept(self, *cell: Cell) -> Array | float:
        """The violation at p = 0."""
        return 0.0

    def table(self, samples: DataSets, floors: list) -> Table:
        table = quantile_table(samples, floors, self.paired)
        return table | {"widths": table["steps"], "factor": root_size(samples.sizes), "terms": 1.0}

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        cells_at = walk(table, counts, lanes, with_means=self.uses_means)

        def curve(run: Run) -> Piece:
            cell = cells_at(run)
            change = self.slope(run, table, *cell) * run.at(table["steps"])
            return [self.intercept(*cell) + run.sum_before(change), change]

        return curve

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 10, 4


def inverse_mean(cell: Cell) -> Array:
    """Infinite for a resample of zeros alone, whose statistic then comes out as NaN."""
    return 1 / (cell.floor + cell.mean)
