"""Cells: large samples reduced to a table of a few hundred rows, which is resampled instead.

The pooled, sorted data are cut into cells. A cell's value is its pooled mean, and each sample keeps
its count in it. The cuts ignore which sample a row is in, so permuting stays valid.

>>> x, y = np.arange(1000.0)[None], np.arange(500.0, 2500.0)[None]
>>> table = reduce(DataSets((x, y)), 16)
>>> [round(fields.counts.sum()) for fields in table.fields]
[1000, 2000]
>>> np.unique(table.values[0])[:5].tolist()
[0.0, 1.5, 5.5, 17.5, 53.5]

Every function here takes one data set, with any number of samples.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from .. import _options
from .._data.sample import AnyArray, DataSets, Fields

Cells = int | Literal["auto"] | None

DEFAULT_CELLS = 512
AUTO_ABOVE = 20_000  # observations
_FEWEST_CELLS, _MOST_CELLS = 16, 10**6
# A resample of cells has a random size, and must not come out empty.
_FEWEST_OBSERVATIONS = 30
_SHORT_TABLE = 32  # rows; a frequency table this short is resampled exactly, and as fast
_MOST_PIECES = 64
_SMALLEST_CLUSTER = 32  # rows on average; with smaller ones, cells save little
_SUPPORTED = "counts", "weights", "event", "replicates", "clusters", "strata"


def read_cells(cells: object, *, is_automatic: bool = True) -> Cells:
    """Check the keyword. "auto" means the rows for a method that keeps its seeded results."""
    if cells is None:
        return None
    if isinstance(cells, str) and cells == "auto":
        return "auto" if is_automatic else None
    return _options.whole("cells", cells, _FEWEST_CELLS, _MOST_CELLS)


def obstacle(samples: DataSets) -> str | None:
    """Name what keeps these samples on their rows, if anything does."""
    if samples.has("serial"):
        return "a time series"
    for fields in samples.fields:
        for name, given in fields._asdict().items():
            if not isinstance(given, float | None) and name not in _SUPPORTED:
                return f"samples with {name}"
    if samples.has("strata") and not samples.has("clusters"):
        return "strata without clusters"
    return None


def wanted(samples: DataSets, cells: Cells) -> int | None:
    """Resolve the keyword `cells` for these samples. None says that they stay on their rows."""
    if cells is None:
        return None
    sizes = [f.counts.sum() for f in samples.fields] if samples.has("counts") else samples.sizes
    if min(sizes) < _FEWEST_OBSERVATIONS or sum(samples.sizes) <= _SHORT_TABLE or obstacle(samples):
        return None
    if cells != "auto":
        return cells if sum(sizes) > cells else None
    n_clusters = samples.units_by_stratum.sum() if samples.has("clusters") else 0
    return DEFAULT_CELLS if sum(sizes) > max(AUTO_ABOVE, n_clusters * _SMALLEST_CLUSTER) else None


class Partition(NamedTuple):
    """The cells of one data set. Arrays have the shape (cells,), or (rows,) in `samples`."""

    samples: list[tuple[np.ndarray, Fields]]  # each sample's sorted values, and its fields
    sizes: list[np.ndarray]  # each sample's rows in each cell
    lowest: np.ndarray
    mean: np.ndarray
    highest: np.ndarray
    pieces: np.ndarray  # how many cells of the default size each cell would make, ties aside


def partition(
    samples: DataSets, cells: int, edges: Sequence[float] = (), *, rescaled: bool = False
) -> Partition:
    """Cut the data into about `cells` cells, once for each call.

    A cell ends at each of `edges`. `rescaled` first divides each sample by its own scale, for
    curves that ignore it. The values then include the origin.
    """

    def compute() -> list[Partition]:
        each = [_ascending(samples.pick((i,))) for i in range(len(samples.values))]
        if rescaled:
            each = [(_unit_scale(v + samples.origin, _mass(f)), f) for v, f in each]
        return [_partition(each, cells, np.array(edges, float) - samples.origin)]

    return samples.cached(("cells", cells, tuple(edges), rescaled), compute)[0]


def reduce(
    samples: DataSets,
    cells: int,
    edges: Sequence[float] = (),
    *,
    rescaled: bool = False,
    pooled: bool = False,
    by_row: bool = False,
) -> DataSets:
    """Return the table that stands for the samples. The first arguments are those of `partition`.

    Independent rows give a frequency table, in which all samples have the same rows. Its counts
    need not be whole, and may be 0. With weights, a row's count and weight are such that count *
    weight is the sum of the weights in it, and count * weight^2 that of their squares. With
    `pooled` the samples share the weight, as a permutation needs.

    Clusters and replicate weights give weighted rows with the same design, unless `by_row` asks
    to treat their rows as independent.
    """
    found = partition(samples, cells, edges, rescaled=rescaled)
    origin = 0.0 if rescaled else samples.origin
    if by_row or not (samples.has("clusters") or samples.has("replicates")):
        return DataSets(*_frequency_table(found, pooled), origin).caching()
    values, fields = zip(*(_merged(found, i) for i in range(len(found.samples))), strict=True)
    return samples._replace(values=values, fields=fields, origin=origin).caching()


def outline(samples: DataSets, cells: int, edges: Sequence[float] = ()) -> DataSets:
    """A frequency table of the cells' largest values, where the cumulative shares are exact."""
    found = partition(samples, cells, edges)
    masses = [_sums(_mass(f), n) for (_, f), n in zip(found.samples, found.sizes, strict=True)]
    fields = tuple(Fields(counts=mass[None]) for mass in masses)
    return DataSets((found.highest[None],) * len(fields), fields, samples.origin)


def distribution(sample: DataSets) -> tuple[np.ndarray, np.ndarray]:
    """Return one sample's ascending values and their masses, from the sort that its cells use."""
    values, fields = _ascending(sample)
    mass = _mass(fields)
    return values, np.ones(len(values)) if mass is None else mass


def _ascending(sample: DataSets) -> tuple[np.ndarray, Fields]:
    """Sort one sample, and scale its weights to the mean 1."""

    def compute() -> list[tuple[np.ndarray, Fields]]:
        values, fields = sample.values[0][0], sample.fields_of(0)
        arrays = {k: f[0] for k, f in fields._asdict().items() if isinstance(f, np.ndarray)}
        if not arrays:
            return [(np.sort(values), fields)]  # several times as fast as finding the order
        order = np.argsort(values)
        arrays = {name: array[order] for name, array in arrays.items()}
        if fields.weights is not None:
            for name in arrays.keys() & {"weights", "replicates"}:
                arrays[name] = arrays[name] / fields.weights.mean()
        return [(values[order], fields._replace(**arrays))]

    return sample.cached("ascending", compute)[0]


def _mass(fields: Fields) -> np.ndarray | None:
    return fields.counts if fields.weights is None else fields.weights


def _unit_scale(values: np.ndarray, mass: np.ndarray | None) -> np.ndarray:
    """Divide by the robust scale that the permutation of rows uses: the squared mean root."""
    roots = np.abs(values)
    np.sqrt(roots, out=roots)
    mean = (
        roots.sum() / np.count_nonzero(roots)
        if mass is None
        else mass @ roots / (mass @ (roots > 0))
    )
    return np.divide(values, mean**2, out=roots)


@lru_cache(maxsize=8)
def ranks(total: int, cells: int) -> np.ndarray:
    """The ranks at which cells end, if there are no ties.

    For 512, a cell holds at most 1/256 of the observations, and 1/16 of those beyond it towards the
    nearer end. So the extremes, which rule a heavy tail, stay single rows.
    """
    widest, ends = max(2 * total // cells, 1), [0]
    while 2 * ends[-1] < total:
        ends.append(ends[-1] + min(max(32 * ends[-1] // cells, 1), widest))
    half = np.array(ends[:-1], np.int64)
    return np.unique(np.concatenate([half, [total // 2], total - half]))[1:]


def _partition(each: list[tuple[np.ndarray, Fields]], cells: int, edges: np.ndarray) -> Partition:
    pool, running = np.concatenate([values for values, _ in each]), None
    if each[0][1].counts is None:
        pool.sort(kind="stable")  # a merge of the sorted samples
    else:
        order = np.argsort(pool, kind="stable")
        counts = np.concatenate([fields.counts for _, fields in each])
        pool, running = pool[order], np.append(0, counts[order].cumsum()).astype(np.int64)

    def value_at(cuts: np.ndarray) -> np.ndarray:
        return pool[cuts - 1 if running is None else np.searchsorted(running, cuts) - 1]

    def rank_of(values: np.ndarray, side: Literal["left", "right"] = "right") -> np.ndarray:
        rows = np.searchsorted(pool, values, side)
        return rows if running is None else running[rows]

    total = int(rank_of(pool[-1:])[0])
    cuts, median = ranks(total, cells), value_at(np.array([(total + 1) // 2]))
    before, through = int(rank_of(median, "left")[0]), int(rank_of(median)[0])
    if total / 2 < (tied := through - before) < total:  # the cells are spent on the other values
        rest = ranks(total - tied, cells)
        cuts = np.union1d(np.where(rest > before, rest + tied, rest), [before + 1, through])
    tops = value_at(cuts)
    is_large_tie = rank_of(tops) - rank_of(tops, "left") > np.diff(cuts, prepend=0)
    tops = np.concatenate([tops, np.nextafter(tops[is_large_tie], -np.inf), edges])
    ends = np.setdiff1d(rank_of(tops), [0])
    lowest, highest = value_at(np.append(0, ends[:-1]) + 1), value_at(ends)

    sizes = [np.diff(np.searchsorted(values, highest, "right"), prepend=0) for values, _ in each]
    mass = amount = np.zeros(len(ends))
    for (values, fields), n in zip(each, sizes, strict=True):
        weights = _mass(fields)
        mass = mass + _sums(weights, n)
        amount = amount + _sums(values if weights is None else values * weights, n)
    pieces = np.diff(np.searchsorted(ranks(total, DEFAULT_CELLS), ends, "right"), prepend=0)
    return Partition(each, sizes, lowest, np.clip(amount / mass, lowest, highest), highest, pieces)


def _sums(terms: np.ndarray | None, sizes: np.ndarray) -> np.ndarray:
    """Sum `terms` (rows, ...) over runs of these sizes. None stands for ones."""
    if terms is None:
        return sizes.astype(float)
    sums = np.zeros((len(sizes), *terms.shape[1:]))
    sums[sizes > 0] = np.add.reduceat(terms, (sizes.cumsum() - sizes)[sizes > 0], dtype=float)
    return sums


def _censoring_times(found: Partition) -> np.ndarray:
    """Place the censorings before the failures in every other cell, and after them in the rest.

    Were they always after, as in a tie, the more censored sample would seem to live longer.
    """
    return np.where(np.arange(len(found.mean)) % 2, found.lowest, found.mean)


def _frequency_table(
    found: Partition, pooled: bool
) -> tuple[tuple[np.ndarray, ...], tuple[Fields, ...]]:
    """Tabulate independent rows. With censoring, a cell's failures and censorings are two rows."""
    first = found.samples[0][1]

    def totals(power: int) -> np.ndarray:
        """Each sample's sums of a power of the weights. Shape (samples, rows of the table)."""
        sums = []
        for (_, fields), n in zip(found.samples, found.sizes, strict=True):
            terms = fields.counts if fields.weights is None else fields.weights**power
            if fields.event is None:
                sums.append(_sums(terms, n))
            else:
                kinds = (k if terms is None else k * terms for k in (fields.event, ~fields.event))
                sums.append(np.concatenate([_sums(kind, n) for kind in kinds]))
        return np.array(sums)

    values, pieces, counts, weights = found.mean, found.pieces, totals(1), None
    if first.event is not None:
        values, pieces = np.append(values, _censoring_times(found)), np.tile(pieces, 2)
    if first.weights is not None:
        mass, squares = (t.sum(axis=0, keepdims=True) if pooled else t for t in (counts, totals(2)))
        weights = np.divide(squares, mass, out=np.ones_like(mass), where=squares > 0)
        counts, weights = counts / weights, np.broadcast_to(weights, counts.shape)
    source, share = _split(counts.sum(axis=0), pieces)
    fields = tuple(
        Fields(
            counts=(counts[i, source] * share)[None],
            weights=None if weights is None else weights[i, source][None],
            event=None if first.event is None else (source < len(found.mean))[None],
        )
        for i in range(len(counts))
    )
    return (values[source][None],) * len(counts), fields


def _split(counts: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spread each large cell over several rows. Return each row's cell, and its share of the cell.

    A row's count takes only two values in the resamples, so a large tie needs many rows for its sum
    to be nearly normal. Their sizes differ, which keeps that sum off a lattice.
    """
    pieces = np.minimum(pieces.clip(1, _MOST_PIECES), np.maximum(counts, 1).astype(int))
    source = np.repeat(np.arange(len(counts)), pieces * (counts > 0))
    n, count = pieces[source], counts[source]
    place = np.arange(len(source)) - np.searchsorted(source, source)
    return source, (1 + (count - n) * (n + place) / (n * (3 * n - 1) / 2)) / count


def _merged(found: Partition, sample: int) -> tuple[np.ndarray, Fields]:
    """Merge a sample's rows that agree in their cell, cluster and event, and add their weights."""
    fields = found.samples[sample][1]
    cell = np.repeat(np.arange(len(found.mean)), found.sizes[sample])
    key = 2 * cell + (0 if fields.event is None else fields.event)
    if fields.clusters is not None:
        key = key * (int(fields.clusters.max()) + 1) + fields.clusters
    order = np.argsort(key)
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    sizes, row = np.diff(starts, append=len(key)), order[starts]
    weights = _sums(None if fields.weights is None else fields.weights[order], sizes)
    merged: dict[str, AnyArray]
    merged = {k: f[row][None] for k, f in fields._asdict().items() if isinstance(f, np.ndarray)}
    merged["weights"] = weights[None]
    if fields.replicates is not None:
        merged["replicates"] = _sums(fields.replicates[order], sizes)[None]
    values = found.mean[cell[row]]
    if fields.event is not None:
        values = np.where(fields.event[row], values, _censoring_times(found)[cell[row]])
    return values[None], fields._replace(**merged)
