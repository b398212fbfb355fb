"""The likelihood-based confidence limits of a fit's quantiles and survival probabilities."""

from collections.abc import Sequence
from operator import itemgetter
from statistics import NormalDist
from typing import NamedTuple

import jax
import numpy as np

from .._data.sample import DataSets, Fields
from .._messages import keyword, warn
from .._resampling.settings import Settings
from .._statistics.lifetimes import profile
from .._statistics.lifetimes.likelihood import Lifetimes
from .._statistics.lifetimes.profile import Hypothesis
from ..families import Family, pareto

_MOST_SIMULATED_UNITS = 10**6


class FittedData(NamedTuple):
    """One data set, in arrays of shape (rows,), and its estimate."""

    times: np.ndarray
    fields: Fields
    truncation: float | None
    params: dict[str, float]

    def lifetimes(self, n_rows: int) -> Lifetimes:
        """Return the likelihood's input, padded with rows of weight 0."""
        times, fields = self.times, self.fields
        weights = np.ones(len(times)) if fields.counts is None else fields.counts.astype(float)
        event = np.ones(len(times), bool) if fields.event is None else fields.event
        rows = Lifetimes(times, weights, event, None, fields.entry, fields.upper)
        rows = rows if fields.upper is None else rows._replace(event=None)
        rows = jax.tree.map(lambda a: np.pad(a, (0, n_rows - len(times))), rows)
        return rows._replace(truncation=self.truncation)

    def units(self) -> DataSets:
        """Return the data set with a row for each unit."""
        times, fields = self.times, self.fields
        repeats = 1 if fields.counts is None else fields.counts.astype(int)
        columns = times, Fields(event=fields.event, entry=fields.entry)
        times, fields = jax.tree.map(lambda a: a.repeat(repeats)[None], columns)
        return DataSets((times,), (fields,), truncation=self.truncation)


def why_not(method: str, family: Family, data: FittedData) -> str | None:
    """Return the reason that a likelihood-based method does not suit these data, if any."""
    fields, use_wald = data.fields, "; use " + keyword("method", "wald")
    if fields.weights is not None or fields.clusters is not None:
        return "needs independent rows of equal weight, so no weights or clusters" + use_wald
    if family is pareto and not data.truncation:
        return "needs the pareto family's scale, as " + keyword("truncation") + use_wald
    if method == "likelihood":
        return None
    use_likelihood = "; use " + keyword("method", "likelihood")
    if fields.upper is not None:
        return "cannot simulate the inspections behind " + keyword("upper") + use_likelihood
    if fields.counts is not None and fields.counts.sum() > _MOST_SIMULATED_UNITS:
        return f"simulates at most {_MOST_SIMULATED_UNITS:,} units" + use_likelihood
    return None


def likelihood_limits(
    family: Family,
    fits: Sequence[FittedData],
    fitted: Hypothesis,
    moving: str,
    error: np.ndarray,
    tails: tuple[float, float],
    settings: Settings | None,
) -> np.ndarray:
    """Return the lower and upper limits of the field `moving`, as (2, fits, points).

    `fitted` and `error`, the standard error of that field's logarithm, are (fits, points). `tails`
    are the chances that each limit may miss. `settings` asks for simulated critical values. A limit
    is NaN if its tail is 0, or the error is not positive.
    """
    # The root rises with the time and falls with the hazard, so the hazard's tails change places.
    sides = (0, 1) if moving == "time" else (1, 0)
    critical = np.full((2, *error.shape), np.nan)
    for i in np.flatnonzero((error > 0).any(axis=1)).tolist():
        points, roots = error[i] > 0, None
        if settings is not None:
            hypotheses = jax.tree.map(itemgetter((i, points)), fitted)
            seed = int(settings.seeds_at(np.array([i]))[0])
            model = fits[i].units(), fits[i].params
            roots = profile.simulated_roots(family, *model, hypotheses, seed, settings.n_resamples)
        for side, sign in zip(sides, (1, -1), strict=True):
            end, tail = critical[side], tails[side]
            if tail and roots is None:
                end[i, points] = sign * NormalDist().inv_cdf(tail)
            elif tail and roots is not None:
                end[i, points] = [sign * _lower_quantile(sign * row, tail) for row in roots]

    found, wanted = np.full(critical.shape, np.nan), np.nonzero(np.isfinite(critical))
    if len(wanted[0]):
        n_rows = max(len(fit.times) for fit in fits)
        each = [(fit.lifetimes(n_rows), fit.params) for fit in fits]
        data, params = jax.tree.map(lambda *arrays: np.stack(arrays)[wanted[1]], *each)
        fitted, error = jax.tree.map(itemgetter(wanted[1:]), (fitted, error))
        found[wanted] = profile.limits(
            family, data, params, fitted, moving, critical[wanted], error
        )
    if count := np.count_nonzero(np.isnan(found[wanted])):
        warn(f"the profile likelihood could not be followed to {count:,} limits, which are NaN")
    return found


def _lower_quantile(roots: np.ndarray, tail: float) -> float:
    """Return the order statistic that a further root falls below with a chance of at most `tail`.

    Samples without a fit are left out, since the data's own interval needs a fit too.
    """
    usable = np.sort(roots[~np.isnan(roots)])
    if (rank := int((len(usable) + 1) * tail + 1e-9)) < 1:
        raise ValueError(
            f"{len(usable):,} simulated samples with a fit are too few for this confidence, which "
            f"takes {round(1 / tail) - 1:,}; raise " + keyword("n_resamples")
        )
    return float(usable[rank - 1])
