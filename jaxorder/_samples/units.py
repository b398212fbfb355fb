"""Labels of strata, clusters and tasks as codes, and the units of a survey."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .columns import Column, is_null
from .rows import Rows, flat


class Survey(NamedTuple):
    """The rows of a sample, or of the whole table that samples were cut from."""

    strata: Column | None
    clusters: Column | None
    sizes: np.ndarray  # the observations that each row stands for


def survey_of(columns: dict[str, Column]) -> Survey:
    strata, clusters, counts = (columns.get(field) for field in ("strata", "clusters", "counts"))
    labels = strata or clusters
    assert labels is not None
    sizes = np.ones(labels.values.shape[-1])
    if counts is not None:
        sizes = np.where(~counts.missing & np.isfinite(counts.values), counts.values, 0).clip(0)
    return Survey(strata, clusters, sizes)


def code_survey(samples: list[Rows], shape: tuple[int, ...], paired: bool) -> np.ndarray:
    """Give the samples common codes, and return the units in each (data set, stratum).

    Each data set has the codes that it would have alone, and zeros for strata that it lacks.
    """
    tables = {id(s.sample._survey): s.sample._survey for s in samples if s.sample._survey}
    if "tasks" in samples[0]:  # the seeds of a table's other groups are no part of this design
        tables = {}
    parts = [survey_of(rows.columns) for rows in samples] + list(tables.values())
    arrays = [a for p in parts for a in (p.sizes, *(c.values for c in p[:2] if c))]
    lead = shape if any(array.ndim > 1 for array in arrays) else ()
    lengths = [part.sizes.shape[-1] for part in parts]
    sizes = np.concatenate([flat(part.sizes, lead) for part in parts], axis=1)
    strata, names = np.zeros(sizes.shape, int), list[Hashable]([None])
    if "strata" in samples[0]:
        strata, names = pooled([part.strata for part in parts], lead)
    if "clusters" in samples[0]:
        clusters, labels = pooled([part.clusters for part in parts], lead)
        known = (strata >= 0) & (clusters >= 0)
        clusters, is_first = ranks(strata * len(labels) + clusters, known)
        codes = ranks(strata, known)[0]
        units = tally(codes, is_first, codes.max() + 1)
        _hand_out(samples, "clusters", clusters, lead)
    else:
        codes = ranks(strata, (strata >= 0) & (sizes > 0))[0]
        ends = np.cumsum(lengths)[:-1]
        pieces = zip(np.split(codes, ends, 1), np.split(sizes, ends, 1), strict=True)
        tallies = [tally(labels, amounts, codes.max() + 1) for labels, amounts in pieces]
        own, whole = tallies[: len(samples)], tallies[len(samples) :]
        whole += [t for t, rows in zip(own, samples, strict=True) if not rows.sample._survey]
        units = np.max(tallies if paired else [np.sum(own, axis=0), np.sum(whole, axis=0)], axis=0)
    if "strata" in samples[0]:
        _hand_out(samples, "strata", codes, lead)
    for data_set, code in np.argwhere(units == 1)[:1]:
        name = names[strata[data_set][codes[data_set] == code][0]]
        raise ValueError(_lone_unit(name, "clusters" in samples[0]))
    return flat(units.reshape(*lead, -1), shape)


def stratify_seeds(samples: list[Rows], shape: tuple[int, ...]) -> None:
    """Give samples with tasks and clusters the strata within which their clusters are drawn.

    The runs of one sample on one task are a cell, and the cells that clusters link are a stratum.
    So seeds that all samples share are one stratum, seeds that each sample has to itself are one
    for each sample, and clusters that lie within a task are drawn within that task.
    """
    from scipy import sparse  # it is slow to load, and other samples are read without it

    tasks, names = pooled([rows.columns["tasks"] for rows in samples], shape)
    clusters, labels = pooled([rows.columns["clusters"] for rows in samples], shape)
    kept = np.concatenate([flat(rows.keep, shape) for rows in samples], axis=1)
    lengths = [rows.keep.shape[-1] for rows in samples]
    cells = tasks + len(names) * np.repeat(np.arange(len(samples)), lengths)
    n_cells = len(names) * len(samples)
    n_seeds = tally(cells, ranks(cells * len(labels) + clusters, kept)[1], n_cells)
    for _, cell in np.argwhere(n_seeds == 1)[:1]:
        raise ValueError(
            samples[cell // len(names)].argument
            + f" has a single cluster on the task {names[cell % len(names)]!r}; tasks need runs "
            "from at least 2 clusters (seeds) each"
        )
    # Each data set has a graph of its own, whose nodes are its cells and then its clusters.
    clusters = ranks(clusters, kept)[0]
    n_nodes = n_cells + clusters.max() + 1
    first = n_nodes * np.arange(len(kept))[:, None]
    edges = (first + cells)[kept], (first + n_cells + clusters)[kept]
    graph = sparse.coo_array((np.ones(len(edges[0])), edges), (n_nodes * len(kept),) * 2)
    component = sparse.csgraph.connected_components(graph, directed=False)[1]
    strata = ranks(component[first + cells], kept)[0]
    for rows, codes in zip(samples, np.split(strata, np.cumsum(lengths)[:-1], 1), strict=True):
        codes = codes.reshape(*shape, -1)
        rows.columns["strata"] = Column(codes.clip(0), codes < 0, range(strata.max() + 1))


def code_tasks(samples: list[Rows], shape: tuple[int, ...]) -> np.ndarray:
    """Give the samples common codes, and return each data set's number of tasks."""
    tasks, names = pooled([rows.columns["tasks"] for rows in samples], shape)
    kept = np.concatenate([flat(rows.keep, shape) for rows in samples], axis=1)
    codes = ranks(tasks, kept)[0]
    _hand_out(samples, "tasks", codes, shape)
    n_tasks = codes.max(axis=1) + 1
    for rows in samples:
        sizes = np.where(rows.keep, rows["counts"], 0) if "counts" in rows else rows.keep
        runs = tally(flat(rows["tasks"], shape), flat(sizes, shape), n_tasks.max())
        is_short = (runs < 2) & (np.arange(n_tasks.max()) < n_tasks[:, None])
        for data_set, code in np.argwhere(is_short)[:1]:
            name = names[tasks[data_set][codes[data_set] == code][0]]
            fault = (
                f"a single run of the task {name!r}; tasks need at least 2 runs each"
                if runs[data_set, code]
                else f"no run of the task {name!r}; the samples must have the same tasks"
            )
            raise ValueError(rows.argument + f" has {fault}")
    return n_tasks


def _lone_unit(stratum: Hashable, has_clusters: bool) -> str:
    if stratum is None:
        return "clusters has a single label, and at least 2 clusters are needed"
    return (
        f"the stratum {stratum!r} has a single {'cluster' if has_clusters else 'row'}, which shows "
        "no variation; in strata, merge it with a similar one"
    )


def pooled(columns: Sequence[Any], lead: tuple[int, ...]) -> tuple[np.ndarray, list[Hashable]]:
    """The columns end to end, as positions in their sorted labels; -1 where one is missing."""
    labels = {label for column in columns for label in column.labels if not is_null(label)}
    names = sorted(labels, key=_sort_key)
    position = {label: i for i, label in enumerate(names)}
    parts = []
    for column in columns:
        codes = np.array([position.get(label, -1) for label in column.labels], int)
        parts.append(flat(np.where(column.missing, -1, codes[column.values]), lead))
    return np.concatenate(parts, axis=1), names


def _sort_key(label: Any) -> tuple[bool, Any]:
    is_number = isinstance(label, int | float | numbers.Real)
    return not is_number, label if is_number else str(label)


def ranks(keys: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's distinct keys numbered from 0, with -1 if unknown; and one place of each key."""
    keys = np.where(known, keys, -1)
    order = np.argsort(keys, axis=1)
    is_new = np.diff(np.take_along_axis(keys, order, 1), axis=1, prepend=-1) > 0
    numbered, is_first = np.empty_like(keys), np.empty_like(is_new)
    np.put_along_axis(numbered, order, np.cumsum(is_new, axis=1) - 1, 1)
    np.put_along_axis(is_first, order, is_new, 1)
    return numbered, is_first


def tally(codes: np.ndarray, amounts: np.ndarray, width: int) -> np.ndarray:
    """The sum of the amounts of each (data set, code)."""
    n_sets, known = len(codes), codes >= 0
    cells = codes + width * np.arange(n_sets)[:, None]
    return np.bincount(cells[known], amounts[known], n_sets * width).astype(int).reshape(n_sets, -1)


def _hand_out(samples: list[Rows], field: str, codes: np.ndarray, lead: tuple[int, ...]) -> None:
    start = 0
    for rows in samples:
        length = rows.keep.shape[-1]
        rows[field] = codes[:, start : start + length].reshape(*lead, length)
        start += length
