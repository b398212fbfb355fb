"""The summaries of many rows, restated for cells of the sorted data.

Each sample is cut on its own, so a narrow sample keeps its detail beside a wide one. Only the
resamples use the cells. Estimates, and the order statistics of a quantile, come from the rows.
"""

from dataclasses import replace

from ..._data.sample import DataSets
from .. import cells
from ..two_sample.designs.cells import CellBootstrap
from .observed import estimated
from .procedure import Summarise


def restated(procedure: Summarise, one: DataSets) -> tuple[Summarise, DataSets]:
    """Return the procedure and the table to run for one data set. They may be those given."""
    test = procedure.test
    if (wanted := cells.wanted(one, test.cells)) is None:
        return procedure, one
    tables = []
    for i, found in enumerate(estimated(test, one)):
        edges = [
            t for summary in procedure.summaries for t in found.resampled_as(summary).thresholds
        ]
        tables.append(cells.reduce(one.pick((i,)), wanted, edges))
    x, y = tables
    table = x._replace(values=x.values + y.values, fields=x.fields + y.fields).caching()
    design = CellBootstrap() if table.has("counts") else test.design
    return replace(procedure, test=replace(test, design=design, cells=None)), table
