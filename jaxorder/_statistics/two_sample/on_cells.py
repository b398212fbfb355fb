"""A test of rows, restated as the same test of their cells."""

from dataclasses import replace

import numpy as np

from ..._data.sample import DataSets
from ...orders import Order, ShareOrder
from ...orders._base import Noise
from ...orders._lookup import is_built_in
from .. import cells
from .calibrations import Recentred
from .designs.cells import CellBootstrap, CellMixture, CellPermutation, ClusterCells
from .designs.permutation import Permutation
from .designs.survey import RaoWu
from .estimators import ProductLimit, WeightedCells
from .measures import AtPoints
from .procedure import OrderTest

# A table of units by cells takes 10 kB for each unit, and the time of a few dozen rows.
_MOST_UNITS, _ROWS_PER_UNIT = 8192, 32


def obstacle(order: Order, samples: DataSets, method: str, paired: bool) -> str | None:
    """Name what keeps a test on its rows, if anything does."""
    if paired:
        return "pairs"
    if method == "subsampling":
        return "subsampling"
    if not is_built_in(order) or order._noise is Noise.UNKNOWN:
        return f"the order {order.name}, whose curve may need single rows"
    if isinstance(order, ShareOrder) and (order.skips_first_knots or order.words.steps):
        return f"the order {order.name}, which reads the quantile function itself"
    if samples.xp is not np and (samples.has("event") or samples.has("clusters")):
        return "event or clusters in functional"
    return cells.obstacle(samples)


def would_help(test: OrderTest, samples: DataSets) -> bool:
    """Whether a test that runs on the rows of one large data set could run on cells."""
    if obstacle(test.difference.order, samples, test.method, test.design.paired):
        return False
    return not test.may_use_cells(samples) and cells.wanted(samples, "auto") is not None


def count(test: OrderTest, samples: DataSets) -> int | None:
    """How many cells the test resamples in one data set, or None if it resamples the rows."""
    if (wanted := cells.wanted(samples, test.cells)) is None:
        return None
    if samples.sorts and samples.sorts.samples == (1, 0):  # Both directions have the same cells.
        samples = samples.pick((1, 0))
    return len(cells.partition(samples, wanted, test.edges(samples), rescaled=test.needs_mean).mean)


def restated(test: OrderTest, samples: DataSets) -> tuple[OrderTest, DataSets]:
    """Return the test and the table to run for one data set. They may be those that were given."""
    if (wanted := cells.wanted(samples, test.cells)) is None:
        return test, samples
    design, measure, between = test.design, test.measure, test.between
    # A permutation that cannot move whole clusters moves rows, whatever the design.
    by_row = design.permutes and not (isinstance(design, Permutation) and design.by_cluster)
    pooled = by_row and samples.has("weights")
    drops_design = by_row and (samples.has("clusters") or samples.has("replicates"))
    edges, rescaled = test.edges(samples), test.needs_mean

    def compute() -> list[DataSets]:
        return [
            cells.reduce(
                samples, wanted, edges, rescaled=rescaled, pooled=pooled, by_row=drops_design
            )
        ]

    # Tests that get the very same table can share a program.
    (table,) = samples.cached(("table", wanted, edges, rescaled, pooled, drops_design), compute)
    # The points and the horizon are those of the rows.
    if isinstance(measure, AtPoints):
        measure = replace(measure, at=tuple(test.points(samples)[0].tolist()))
    if samples.has("event"):
        between = between._replace(high=float(test.horizon(samples)[0]) + samples.origin)
    return for_table(replace(test, measure=measure, between=between), table), table


def for_table(test: OrderTest, table: DataSets) -> OrderTest:
    """Give a test the estimator and the design that suit a table of cells."""
    design, calibration = test.design, test.calibration
    if not table.has("counts"):  # The table keeps its clusters or its replicate weights.
        if isinstance(design, RaoWu):
            n_units = table.units_by_stratum.sum()
            if n_units <= min(_MOST_UNITS, sum(table.sizes) / _ROWS_PER_UNIT):
                design = ClusterCells(sampling=design)
    elif design.permutes:
        design = CellPermutation()
    elif test.method in ("switched", "pooled"):
        design = CellMixture(switched=test.method == "switched")
    else:
        design = CellBootstrap()
        calibration = Recentred() if test.method == "multiplier" else calibration
    estimator = ProductLimit if table.has("event") else WeightedCells
    return replace(test, estimator=estimator, design=design, calibration=calibration, cells=None)
