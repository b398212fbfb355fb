"""A test of rows, restated as the same test of their cells."""

from dataclasses import replace

from ..._data.sample import DataSets
from ...orders import Order, ShareOrder
from ...orders._base import Noise
from ...orders._lookup import is_built_in
from .. import cells
from .calibrations import Recentred
from .designs.cells import CellBootstrap, CellMixture, CellPermutation
from .designs.permutation import Permutation
from .estimators import ProductLimit, Weighted
from .measures import AtPoints
from .procedure import OrderTest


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
    design, calibration, between = test.design, test.calibration, test.between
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
    if by_row:
        design = CellPermutation()
    elif test.method in ("switched", "pooled"):
        design = CellMixture(switched=test.method == "switched")
    elif table.has("counts"):
        design = CellBootstrap()
        calibration = Recentred() if test.method == "multiplier" else calibration
    # The points and the horizon are those of the rows.
    measure = test.measure
    if isinstance(measure, AtPoints):
        measure = replace(measure, at=tuple(test.points(samples)[0].tolist()))
    if samples.has("event"):
        between = between._replace(high=float(test.horizon(samples)[0]) + samples.origin)
    on_cells = replace(
        test,
        estimator=ProductLimit if samples.has("event") else Weighted,
        design=design,
        calibration=calibration,
        measure=measure,
        between=between,
        cells=None,
    )
    return on_cells, table
