"""How one data set was collected, in words and numbers for its result."""

from typing import NamedTuple

import numpy as np

from ...._data.sample import DataSets, Fields
from ...._messages import some
from .series import block_lengths


class Summary(NamedTuple):
    design: str
    n_units: int  # what the design draws: rows, pairs, clusters or runs
    effective_sizes: tuple[float, ...]


def summarise(samples: DataSets, paired: bool) -> Summary:
    sizes = observations(samples)
    n_rows, rows = (sizes[0], "pairs") if paired else (sum(sizes), "rows")
    if not samples.fields:
        return Summary(f"independent {rows}", n_rows, tuple(map(float, sizes)))
    first, n_units = samples.fields[0], n_rows
    lengths = [length[0] for length in block_lengths(samples, paired)]
    if first.tasks is not None and first.clusters is not None:
        n_units, n_tasks = samples.units_by_stratum.sum(), first.tasks.max() + 1
        design = f"{n_units:,} clusters of {'paired ' * paired}runs on {n_tasks:,} tasks"
    elif samples.units_by_stratum is not None:
        n_units, n_strata = samples.units_by_stratum.sum(), samples.units_by_stratum.shape[1]
        design = f"{n_units:,} {rows if first.clusters is None else 'clusters'}"
        design += "" if first.strata is None else f" in {n_strata:,} strata"
    elif first.tasks is not None:
        design = f"{n_rows:,} {'paired ' * paired}runs on {first.tasks.max() + 1:,} tasks"
    elif first.replicates is not None:
        design = f"{first.replicates.shape[-1]:,} replicate weights"
        design += f" of scale {first.replicate_scale:.4g}" if first.replicate_scale else ""
    elif first.serial is not None:
        blocks = " and ".join(dict.fromkeys(f"{length:.3g}" for length in lengths))
        design = f"{'paired ' * paired}time series, in blocks of {blocks} rows on average"
    else:
        design = f"independent {rows}"
    effective = tuple(
        float(size if fields.counts is not None else _effective_size(samples, i, lengths[i]))
        for i, (size, fields) in enumerate(zip(sizes, samples.fields, strict=True))
    )
    if (fit := first.covariates) is None:
        design += ", weighted" * samples.has("weights")
    else:
        design += ", weighted" * fit.is_weighted
        design += f", adjusted for {some(one.name for one in fit.covariates)}"
    return Summary(design, int(n_units), effective)


def observations(samples: DataSets) -> tuple[int, ...]:
    if not samples.has("counts"):
        return samples.sizes
    return tuple(int(fields.counts[0].sum()) for fields in samples.fields)


def _effective_size(samples: DataSets, i: int, block_length: float) -> float:
    """The number of independent, equal rows that would estimate sample i's mean rank as well.

    With weights or tasks alone it is the effective size of Kish (1965).
    """
    fields = Fields(*(f if f is None or isinstance(f, float) else f[0] for f in samples.fields[i]))
    values = samples.values[i][0]
    weights = (
        np.ones(len(values)) if fields.weights is None else fields.weights / fields.weights.max()
    )
    weights = weights if fields.tasks is None else 1 / np.bincount(fields.tasks)[fields.tasks]
    weights = weights / weights.sum()
    kish = 1 / (weights @ weights)
    if fields.replicates is None and fields.clusters is None and not block_length > 1:
        return kish
    at = np.unique(values, return_inverse=True)[1]
    mass = np.bincount(at, weights)
    score = (mass.cumsum() - mass / 2)[at] - 0.5
    if fields.replicates is not None:
        totals = fields.replicates.sum(axis=0)
        means = (score @ fields.replicates)[totals > 0] / totals[totals > 0]
        scale = fields.replicate_scale
        variance = np.var(means) if scale is None else scale * means @ means
    elif fields.clusters is not None:
        variance = _between_clusters(weights * score, fields, samples.units_to_draw_from[0])
    else:
        power = np.abs(np.fft.rfft(weights * score, 2 * len(score))) ** 2
        products = np.fft.irfft(power)[: len(score)]
        variance = 2 * products @ (1 - 1 / block_length) ** np.arange(len(score)) - products[0]
    spread = weights @ score**2
    return min(spread / variance, len(values)) if variance > 1e-12 * spread > 0 else kish


def _between_clusters(terms: np.ndarray, fields: Fields, n_units: np.ndarray) -> float:
    """The variance of the sum of `terms` (rows,), when clusters are drawn within strata."""
    strata = np.zeros(len(terms), int) if fields.strata is None else fields.strata
    totals, home = np.bincount(fields.clusters, terms), np.zeros(fields.clusters.max() + 1, int)
    home[fields.clusters] = strata
    sums, squares = (np.bincount(home, t, len(n_units)) for t in (totals, totals**2))
    return float(np.sum((squares * n_units - sums**2) / np.maximum(n_units - 1, 1)))
