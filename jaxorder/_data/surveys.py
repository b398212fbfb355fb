"""Survey and benchmark designs: integer codes for their labels, and checks of replicate weights.

Surveys publish either full replicate weights or multipliers of the weights (in R's `svrepdesign`,
`combined.weights`). The mean of a row's replicates tells which: it is the row's weight, or is the
same for all rows, up to the noise of a mean of so many replicates.
"""

import math
import numbers
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _options
from .._messages import Message, keyword, warn
from .columns import Column, is_null
from .rows import SampleRows, flat

_FALSE_ALARM = 1e-6  # the chance that noise alone moves the rows' means beyond the bound
_ROWS_FOR_DEGREES = 256  # the most rows from which degrees of freedom are estimated
# How far, as a relative standard deviation, the means may stray beyond their noise. Rounding moves
# them a little, and calibrating each replicate to known totals moves them more.
_ROUNDING, _CALIBRATION = 0.02, 0.1
# A bootstrap's factors have a variance of about 1, which few replicates show only roughly.
_LEAST_VARIANCE, _LEAST_VARIANCE_OF_MANY, _MANY_REPLICATES = 0.4, 0.7, 50
_LEAST_RHO = 0.03  # the smallest Fay coefficient that earns a warning
# Every replication method gives a row's factor the variance 1, before calibration and corrections
# for a finite population. A variance this many times larger or smaller suggests a wrong scale.
_SCALE_SLACK = 3

# The scale c for R replicates, in variance = c * sum of squared deviations from the estimate.
_SCALES: dict[str, Callable[[int], float]] = {
    "bootstrap": lambda count: 1 / count,
    "brr": lambda count: 1 / count,
    "sdr": lambda count: 4 / count,
    "jk1": lambda count: (count - 1) / count,
    "jk2": lambda count: 1.0,
}


class SurveyLabels(NamedTuple):
    """The strata and clusters of a sample's rows, or of the whole table it was cut from."""

    strata: Column | None
    clusters: Column | None
    sizes: np.ndarray  # the observations that each row stands for


def survey_of(columns: dict[str, Column]) -> SurveyLabels:
    strata, clusters, counts = (columns.get(field) for field in ("strata", "clusters", "counts"))
    labels = strata or clusters
    assert labels is not None
    sizes = np.ones(labels.values.shape[-1])
    if counts is not None:
        sizes = np.where(~counts.missing & np.isfinite(counts.values), counts.values, 0).clip(0)
    return SurveyLabels(strata, clusters, sizes)


def read_settings(samples: list[SampleRows]) -> None:
    """Check `lone_clusters` and `replicate_scale`, and turn the scale into a number."""
    for rows in samples:
        rule, scale = rows.sample.lone_clusters, rows.sample.replicate_scale
        _options.choice("lone_clusters", rule, ("raise", "centre", "ignore"))
        if rule != "raise" and "strata" not in rows:
            raise ValueError(
                keyword("lone_clusters", rule)
                + " is for strata, and "
                + rows.argument
                + " has none"
            )
        if scale is None:
            continue
        if "replicates" not in rows:
            raise ValueError(
                keyword("replicate_scale")
                + " is for replicates, and "
                + rows.argument
                + " has none"
            )
        if "entry" in rows:
            raise ValueError(
                keyword("replicate_scale") + " does not go with entry; give strata and clusters"
            )
        rows.replicate_scale = _scale_of(scale, rows["replicates"].shape[-1])
    for name, values in (
        ("lone_clusters", {rows.sample.lone_clusters for rows in samples}),
        ("replicate_scale", {rows.replicate_scale for rows in samples}),
    ):
        if len(values) > 1:
            raise ValueError("the samples share one design, so they need the same " + keyword(name))


def _scale_of(given: object, n_replicates: int) -> float:
    match given:
        case str() if given.lower() in _SCALES:
            return _SCALES[given.lower()](n_replicates)
        case [str(name), numbers.Real() as rho] if name.lower() == "fay" and 0 <= float(rho) < 1:
            return 1 / (n_replicates * (1 - float(rho)) ** 2)
        case numbers.Real():
            return _options.positive("replicate_scale", given)
    raise ValueError(
        keyword("replicate_scale")
        + f" must be a number above 0, one of {', '.join(map(repr, _SCALES))}, or Fay's method "
        "with a rho from 0 to below 1, as in " + _fay(0.5) + f"; got {given!r:.40}"
    )


def _fay(rho: float) -> Message:
    return keyword("replicate_scale", f"fay,{rho:.2g}", text=f'("fay", {rho:.2g})')


def code_survey(samples: list[SampleRows], shape: tuple[int, ...], paired: bool) -> np.ndarray:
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
        _store_codes(samples, "clusters", clusters, lead)
    else:
        codes = ranks(strata, (strata >= 0) & (sizes > 0))[0]
        ends = np.cumsum(lengths)[:-1]
        pieces = zip(np.split(codes, ends, 1), np.split(sizes, ends, 1), strict=True)
        tallies = [tally(labels, amounts, codes.max() + 1) for labels, amounts in pieces]
        # Without clusters each observation is a unit. A whole table may count more of them.
        sampled, whole = tallies[: len(samples)], tallies[len(samples) :]
        whole += [t for t, rows in zip(sampled, samples, strict=True) if not rows.sample._survey]
        units = np.max(
            tallies if paired else [np.sum(sampled, axis=0), np.sum(whole, axis=0)], axis=0
        )
    if "strata" in samples[0]:
        _store_codes(samples, "strata", codes, lead)
    # A stratum with no row in the samples adds no variance, so it may have a single unit.
    by_sample = np.split(codes, np.cumsum(lengths), axis=1)
    is_held = [
        tally(own, _kept_anywhere(rows, lead), units.shape[1]) > 0
        for own, rows in zip(by_sample, samples, strict=False)
    ]
    rule = samples[0].sample.lone_clusters
    for data_set, code in np.argwhere((units == 1) & np.any(is_held, axis=0))[:1]:
        if rule == "raise":
            name = names[strata[data_set][codes[data_set] == code][0]]
            raise ValueError(_lone_unit(name, "clusters" in samples[0]))
    for rows, held in zip(samples, is_held, strict=True):
        if rule == "ignore" and not (held & (units > 1)).any(axis=1).all():
            raise ValueError(
                rows.argument
                + " lies wholly in strata of one cluster, so "
                + keyword("lone_clusters", "ignore")
                + " leaves it no variance; merge those strata"
            )
    return flat(units.reshape(*lead, -1), shape)


def _kept_anywhere(rows: SampleRows, lead: tuple[int, ...]) -> np.ndarray:
    """Mask the kept rows, (data sets, rows). Data sets that share their labels share one mask."""
    keep = flat(rows.keep, lead or rows.keep.shape[:-1])
    return keep if lead else np.max(keep, axis=0, keepdims=True)


def stratify_seeds(samples: list[SampleRows], shape: tuple[int, ...]) -> None:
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
    # Each data set has a separate graph, whose nodes are its cells and then its clusters.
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


def code_tasks(samples: list[SampleRows], shape: tuple[int, ...]) -> np.ndarray:
    """Give the samples common codes, and return each data set's number of tasks."""
    tasks, names = pooled([rows.columns["tasks"] for rows in samples], shape)
    kept = np.concatenate([flat(rows.keep, shape) for rows in samples], axis=1)
    codes = ranks(tasks, kept)[0]
    _store_codes(samples, "tasks", codes, shape)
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
        "no variation; in strata, merge it with a similar one, or pass "
        + keyword("lone_clusters", "centre")
    )


def pooled(columns: Sequence[Any], lead: tuple[int, ...]) -> tuple[np.ndarray, list[Hashable]]:
    """Concatenate columns of labels as codes (data sets, all rows), with -1 where missing.

    Also return the sorted labels that the codes index. `lead` is the shape of the batch.
    """
    labels = {label for column in columns for label in column.labels if not is_null(label)}
    names = sorted(labels, key=_sort_key)
    position = {label: i for i, label in enumerate(names)}
    parts = []
    for column in columns:
        codes = np.array([position.get(label, -1) for label in column.labels], int)
        parts.append(flat(np.where(column.missing, -1, codes[column.values]), lead))
    return np.concatenate(parts, axis=1), names


def _sort_key(label: Hashable) -> tuple[bool, object]:
    is_number = isinstance(label, int | float | numbers.Real)
    return not is_number, label if is_number else str(label)


def ranks(keys: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the dense ranks from 0 of `keys` in each data set, with -1 where not `known`.

    Also return a mask that flags one row for each distinct key. All shapes are (data sets, rows).
    """
    keys = np.where(known, keys, -1)
    order = np.argsort(keys, axis=1)
    is_new = np.diff(np.take_along_axis(keys, order, 1), axis=1, prepend=-1) > 0
    numbered, is_first = np.empty_like(keys), np.empty_like(is_new)
    np.put_along_axis(numbered, order, np.cumsum(is_new, axis=1) - 1, 1)
    np.put_along_axis(is_first, order, is_new, 1)
    return numbered, is_first


def tally(codes: np.ndarray, amounts: np.ndarray, width: int) -> np.ndarray:
    """Sum `amounts` by `codes`, both (data sets, rows), into (data sets, width). Skip code -1."""
    n_sets, known = len(codes), codes >= 0
    cells = codes + width * np.arange(n_sets)[:, None]
    return np.bincount(cells[known], amounts[known], n_sets * width).astype(int).reshape(n_sets, -1)


def _store_codes(
    samples: list[SampleRows], field: str, codes: np.ndarray, lead: tuple[int, ...]
) -> None:
    """Split pooled `codes` (data sets, all rows) among the samples, as their `field`."""
    ends = np.cumsum([rows.keep.shape[-1] for rows in samples])
    for rows, part in zip(samples, np.split(codes, ends, axis=1)[:-1], strict=True):
        rows[field] = part.reshape(*lead, part.shape[1])


class _Misfit(NamedTuple):
    """How well the rows' mean replicates fit full replicate weights, and fit multipliers.

    `weights` is the variance over rows of log(mean / weight), and `constant` that of log(mean).
    """

    weights: float
    constant: float
    noise: float  # the most that chance explains
    has_scale_of_multipliers: bool  # the replicates average 1, and the weights do not

    def fits(self, variance: float, slack: float) -> bool:
        return variance <= self.noise + slack**2

    @property
    def shows_multipliers(self) -> bool:
        is_clear = self.has_scale_of_multipliers or not self.fits(self.weights, _ROUNDING)
        return is_clear and self.constant < self.weights - 1e-9


def check_replicates(samples: list[SampleRows], shape: tuple[int, ...]) -> None:
    """Turn multipliers into replicate weights, and refuse replicates that are neither."""
    misfits = [[_misfit(*data_set) for data_set in _data_sets(rows, shape)] for rows in samples]
    # The samples of a call come in one form, which those with nearly equal weights cannot show.
    every = [misfit for of_sample in misfits for misfit in of_sample]
    are_multipliers = any(m.shows_multipliers for m in every) and all(
        m.fits(m.constant, _ROUNDING) for m in every
    )
    for rows, of_sample in zip(samples, misfits, strict=True):
        if "weights" not in rows:
            if not all(m.fits(m.constant, _ROUNDING) for m in of_sample):
                raise ValueError(
                    rows.argument
                    + " has replicates and no weights, but its replicates centre on unequal "
                    "weights; give the survey's full-sample weights too, in weights"
                )
        elif are_multipliers:
            rows["replicates"] = rows["replicates"] * rows["weights"][..., None]
        elif not all(m.fits(m.weights, _CALIBRATION) for m in of_sample):
            raise ValueError(
                "the replicates of "
                + rows.argument
                + " do not centre on its weights: the mean of a row's replicates should be its "
                "weight, or 1 if they are multipliers. Give the weights that these replicates "
                "were made for"
            )
    faults = []
    for rows in samples:
        for replicates, weights in _data_sets(rows, shape):
            factors, scale = replicates / weights[:, None], rows.replicate_scale
            if scale is not None:
                _require_totals(rows.argument, replicates)
            if (
                fault := _lack_of_variation(factors)
                if scale is None
                else _misscaled(factors, scale)
            ):
                faults.append("the replicates of " + rows.argument + fault)
    if faults:
        warn(faults[0])


def _require_totals(argument: str, replicates: np.ndarray) -> None:
    """Refuse a sample that some of its replicates (rows, replicates) leave without weight."""
    if count := np.count_nonzero(replicates.sum(axis=0) <= 0):
        raise ValueError(
            argument
            + f" has no weight in {count:,} of its {replicates.shape[1]:,} replicates, so it lies "
            "in too few of the survey's clusters to have a variance; choose a larger group"
        )


def _misscaled(factors: np.ndarray, scale: float) -> str | None:
    """Word a warning if the factors (rows, replicates) do not vary as `scale` says."""
    variance = scale * np.mean(np.sum((factors / factors.mean() - 1) ** 2, axis=1))
    if 1 / _SCALE_SLACK <= variance <= _SCALE_SLACK:
        return None
    return (
        " do not suit "
        + keyword("replicate_scale")
        + f": it gives their factors the variance {variance:.2g}, where about 1 is usual. Check it "
        "against the survey's documentation"
    )


def _data_sets(rows: SampleRows, shape: tuple[int, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each data set's kept replicates (rows, replicates) and weights (rows,)."""
    weights = rows["weights"] if "weights" in rows else np.ones(rows.keep.shape)
    arrays = flat(rows["replicates"], shape, 2), flat(weights, shape), flat(rows.keep, shape)
    return [(r[keep], w[keep]) for r, w, keep in zip(*arrays, strict=True)]


def _misfit(replicates: np.ndarray, weights: np.ndarray) -> _Misfit:
    """Measure the misfit of replicates (rows, replicates), and bound its noise by an F test."""
    from scipy import special  # it is slow to load, and other samples are read without it

    means, n_replicates = replicates.mean(axis=1), replicates.shape[1]
    if np.count_nonzero(is_drawn := means > 0) < 2:
        return _Misfit(0.0, 0.0, 0.0, False)
    means, weights = means[is_drawn], weights[is_drawn]
    deviations = replicates[is_drawn] / means[:, None] - 1
    noise = float(np.mean(deviations**2)) / (n_replicates - 1)
    # The rows of a cluster move together, so the F ratio has Satterthwaite's degrees of freedom.
    some = deviations[:: math.ceil(len(means) / _ROWS_FOR_DEGREES)]
    products = some @ some.T
    if products.any():
        degrees = np.trace(products) ** 2 / np.sum(products**2)
        noise *= special.fdtri(degrees, degrees * (n_replicates - 1), 1 - _FALSE_ALARM)
    is_unit_scale = 0.8 < means.mean() < 1.25 and not 0.5 < weights.mean() < 2
    return _Misfit(np.log(means / weights).var(), np.log(means).var(), noise, is_unit_scale)


def _lack_of_variation(factors: np.ndarray) -> str | None:
    """Word the cause and remedy if the factors (rows, replicates) vary too little."""
    if not factors.any():
        return None
    factors = factors / factors.mean()
    if (rho := _fay_coefficient(factors)) >= _LEAST_RHO:
        return (
            f" vary too little to be a bootstrap's. They look like Fay's with rho = {rho:.2g}, "
            f"which makes standard errors {rho:.0%} too small. Pass the survey's own rho, as in "
            + _fay(rho)
        )
    variance = factors.var(axis=1).mean()
    is_many = factors.shape[1] >= _MANY_REPLICATES
    if variance < (_LEAST_VARIANCE_OF_MANY if is_many else _LEAST_VARIANCE):
        return (
            f" vary too little to be a bootstrap's: their relative variance is {variance:.2g}, not "
            "about 1, so p-values and intervals are far too small. Name the survey's method, as in "
            + keyword("replicate_scale", "sdr")
            + " for successive differences or "
            + keyword("replicate_scale", "jk1")
            + " for a jackknife"
        )
    return None


def _fay_coefficient(factors: np.ndarray) -> float:
    """Estimate rho if the factors are Fay's, rho or 2 - rho (Judkins 1990); else return 0."""
    is_low = factors < 1
    if not 0.25 < is_low.mean() < 0.75 or factors.var(axis=1).mean() < 0.5 * factors.var():
        return 0.0
    low, high = factors[is_low].mean(), factors[~is_low].mean()
    has_two_levels = np.mean((factors - np.where(is_low, low, high)) ** 2) < 0.15 * factors.var()
    return float(2 * low / (low + high)) if has_two_levels else 0.0
