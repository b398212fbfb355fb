"""Many large groups, restated for cells of the sorted data.

Each group is cut on its own, and a cell ends wherever the reading looks. So a curve on values is
the same on the cells as on the rows.
"""

from dataclasses import replace

import numpy as np

from ..._data.sample import DataSets, Fields
from ...summaries._base import Custom, Summary
from .. import cells
from ..two_sample import on_cells as two_samples
from .procedure import Groups
from .readings import OfCurve, OfSummary

_ROWS = 128  # Tables are padded to a multiple of this, so that similar data share a program.


def obstacle(procedure: Groups, samples: DataSets) -> str | None:
    """Name what keeps the groups on their rows, if anything does."""
    reading = procedure.reading
    if isinstance(reading, OfCurve):
        return two_samples.obstacle(reading.order, samples, "bootstrap", procedure.paired)
    if isinstance(reading, OfSummary) and isinstance(reading.summary, Custom):
        return "a function as a summary"
    return "pairs" if procedure.paired else cells.obstacle(samples)


def wanted(procedure: Groups, samples: DataSets, given: cells.Cells) -> int | None:
    """Resolve the keyword `cells`. None says that the groups stay on their rows."""
    count = None if obstacle(procedure, samples) else cells.wanted(samples, given)
    return count if count and np.mean(samples.sizes) > count else None


def restated(procedure: Groups, one: DataSets, count: int) -> tuple[Groups, DataSets]:
    """Return the procedure and the table to run in place of one data set's rows."""
    reading = procedure.reading
    pooled, points = reading.place(np.hstack(one.values), one.origin)
    values = np.split(pooled, np.cumsum(one.sizes[:-1]), axis=1)
    placed, tables = one._replace(values=tuple(values), origin=0.0).caching(), []
    for i in range(len(values)):
        group = placed.pick((i,))
        table = cells.reduce(group, count, reading.edges(*cells.distribution(group), points[0]))
        tables.append(_padded(table) if table.has("counts") else table)
    joined = tables[0]._replace(
        values=tuple(table.values[0] for table in tables),
        fields=tuple(table.fields[0] for table in tables),
        sorts=None,
    )
    return replace(procedure, points=points, draws_counts=joined.has("counts")), joined


def summaries_of_rows(summary: Summary, one: DataSets) -> np.ndarray:
    """Each group's summary, of shape (groups,). The cells give most summaries only nearly."""
    each = (cells.distribution(one.pick((i,))) for i in range(len(one.values)))
    return np.array([summary(values + one.origin, mass) for values, mass in each])


def _padded(table: DataSets) -> DataSets:
    """Give each row of a frequency table its whole mass as its weight, and add empty rows."""
    (values,), (fields,) = table.values, table.fields
    mass = fields.counts if fields.weights is None else fields.counts * fields.weights
    extra = (0, 0), (0, -values.shape[1] % _ROWS)
    fields = Fields(counts=np.pad(fields.counts, extra), weights=np.pad(mass, extra))
    return DataSets((np.pad(values, extra, "edge"),), (fields,))
