"""Stochastic dominance of any order (Barrett and Donald 2003, and its refinements)."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import _options
from .._arrays import total
from .._samples.data_sets import DataSets
from .._sweep.arrange import append, or_one, pool, root_size, sort_each, take
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, Piece
from .._sweep.procedure import Schedule, Table
from .._sweep.sweep import Run
from .comparison import Comparison, slack_threshold

MAX_ORDER = 20


def integrate(run: Run, level: Array, gap: Array, order: int) -> list[Piece]:
    """This row's piece of a step function, and of each of its first order - 1 integrals."""
    pieces = [[level]]
    for _ in range(order - 1):
        rising = [c * (gap / degree) for degree, c in enumerate(pieces[-1], start=1)]
        pieces.append([run.sum_before(total(rising)), *rising])
    return pieces


@dataclass(frozen=True, kw_only=True)
class Dominance(Comparison):
    """From order 3 on, one more piece follows the range for each condition at its right end.

    It is as long as the range, and as high as that condition's term in the curve would grow over
    such a length. So it has the units of the curve, and is recentred like any other piece.
    """

    methods = ("bootstrap", "contact", "selective", "delta", "subsampling")

    order: int = 1
    block_size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "order", _options.whole("order", self.order, 1, MAX_ORDER))
        if self.block_size is not None and self.method != "subsampling":
            raise ValueError('block_size belongs to method="subsampling" alone')

    def blocks(self, sizes: tuple[int, ...]) -> tuple[int, ...]:
        """The length of a subsample of each sample, in proportion to their sizes."""
        smallest = min(sizes)
        if self.block_size is None:
            block = min(math.ceil(math.sqrt(smallest)), smallest - 1)
        else:
            block = _options.whole("block_size", self.block_size, 1, smallest - 1)
        return tuple(block * size // smallest for size in sizes)

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        if self.method != "subsampling":
            return Schedule(n_resamples)
        return Schedule(min(n_resamples, min(sizes) - min(self.blocks(sizes)) + 1))

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        xp, (m, n) = samples.xp, samples.sizes
        subsampling = self.method == "subsampling"
        each = sort_each(samples, paired=self.paired, in_sequence=subsampling)
        values, source = pool(each.values)
        unit = or_one(values[:, -1] - values[:, 0])
        gaps = append(xp.diff(values, axis=1), 0) / unit[:, None]
        n_conditions = max(self.order - 2, 0)
        to_top = (values[:, -1:] - each.values) / unit[:, None]
        terms = to_top ** (self.order - 1) / math.factorial(self.order - 1)
        variances = [xp.var(terms[:, :m], axis=1), xp.var(terms[:, m:], axis=1)]
        table = {
            "sizes": (m, n),
            "column": append(take(each.column, source), 0, n_conditions),
            "weights": append(xp.where(source < m, -float(n), float(m)), 0, n_conditions),
            "gaps": append(gaps, 0, n_conditions),
            "widths": append(gaps, 1, n_conditions),
            "n_pieces": m + n + n_conditions,
            "slack": slack_threshold(samples, variances if self.order > 1 else [0.25, 0.25]),
            "factor": root_size((m, n)) * unit ** (self.order - 1 + 1 / self.norm),
            "terms": or_one(xp.mean(terms, axis=1)),
        }
        if subsampling:
            blocks = self.blocks((m, n))
            count = self.schedule((m, n), n_resamples).n_resamples
            table["blocks"] = blocks
            table["starts"] = tuple(
                np.arange(count)[None, :] * (size - block) // max(count - 1, 1)
                for size, block in zip((m, n), blocks, strict=True)
            )
            table["shrinkage"] = root_size(blocks) / root_size((m, n))
        return table

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        dtype = lanes.dtype
        m, n = table["sizes"]
        share = 1 / (m.astype(dtype) * n.astype(dtype))

        def curve(run: Run) -> Piece:
            count = counts.at(run, run.at(table["column"])).astype(dtype)
            level = run.sum(count * run.at(table["weights"])) * share
            pieces = integrate(run, level, run.at(table["gaps"]), self.order)
            start, *rest = pieces[-1]
            for lower in range(2, self.order):
                condition = pieces[lower - 1][0] / math.factorial(self.order - lower)
                start = jnp.where(run.row == m + n + (lower - 2), condition, start)
            return [start, *rest]

        return curve

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        if self.method != "subsampling":
            return super().resample(table, observed, lanes)
        curve = self.violation(table, self._subsample(table, lanes), lanes)
        return table["shrinkage"] * self.measure(table, curve, lanes)

    def _subsample(self, table: Table, lanes: Lanes) -> Counts:
        """Counts that stretch one block of consecutive observations to its sample's size."""
        dtype = lanes.dtype
        column = jnp.arange(self.n_columns(table), dtype=jnp.int32)[:, None]
        counts = jnp.zeros((), dtype)
        for offset, size, block, starts in zip(
            (0, table["sizes"][0]), table["sizes"], table["blocks"], table["starts"], strict=True
        ):
            start = offset + jnp.take(starts, lanes.index, mode="clip")
            inside = (column >= start) & (column < start + block)
            counts = jnp.where(inside, size.astype(dtype) / block.astype(dtype), counts)
        return Counts(counts)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 8 if self.method == "subsampling" else 1, 2 if self.order < 4 else 10 * self.order**2
