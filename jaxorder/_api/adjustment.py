"""Adjusting two samples for their covariates, and describing how well that went."""

from dataclasses import replace

import jax
import numpy as np

from .. import _options
from .._data import Inputs, covariates
from .._data.sample import DataSets
from .._messages import keyword, warn
from .._resampling.settings import Settings
from .._results.balance import Balance
from .._statistics.two_sample.designs.refitted import LosesCategory, Refitted, categories
from .._statistics.two_sample.designs.rows import Design
from .._statistics.two_sample.propensity import Adjustment, adjusted
from .plan import start
from .reporting import as_given, deferred

# Overlap is poor if balancing leaves a sample under this share of its effective size, or if over
# this share of the target has a chance under _UNLIKELY of lying in a sample, relative to its size.
_LEAST_EFFECTIVE, _MOST_UNMATCHED, _UNLIKELY = 0.25, 0.05, 0.05
# A resample loses a category that has this many units with a chance of about exp(-25).
_NEVER_LOST = 25


def balanced(data: Inputs, target: object) -> Inputs:
    """Weight two samples that have covariates, so that they resemble the target."""
    target = _options.choice("target", target, ("both", "x", "y"))
    if not data.stacks[0].samples.has("covariates"):
        if target != "both":
            raise ValueError(keyword("target", target) + " needs samples that have covariates")
        return data
    listed = covariates.listed_in(data.as_read[0].columns["covariates"])
    targeted = as_given(data, (target != "y", target != "x"))
    stacks = [
        stack._replace(samples=adjusted(stack.samples, listed, data.arguments, targeted))
        for stack in data.stacks
    ]
    faults = (_poor_overlap(samples, data.arguments) for _, samples in stacks)
    if fault := next(filter(None, faults), None):
        warn(
            "the samples overlap poorly: " + fault + ". P-values and intervals are unreliable; "
            "keep the rows where the samples overlap, or choose another " + keyword("target")
        )
    return replace(data, stacks=stacks)


def _kish(weights: np.ndarray) -> np.ndarray:
    return weights.sum(axis=-1) ** 2 / (weights**2).sum(axis=-1)


def _poor_overlap(samples: DataSets, arguments: tuple[str, ...]) -> str | None:
    """Say which sample has a few rows stand for much of the target, or lacks part of it."""
    for i, argument in enumerate(arguments):
        this, other = (samples.fields[j].covariates for j in (i, 1 - i))
        before, after = _kish(this.sampling_weights), _kish(samples.fields[i].weights)
        for j in np.flatnonzero(after < _LEAST_EFFECTIVE * before):
            return (
                "balancing cuts the effective size of "
                + argument
                + (f" from {before[j]:,.0f} to {after[j]:,.0f}")
            )
        # The weights cannot show a region in which this sample has no row at all.
        totals = [part.sampling_weights.sum(axis=1, keepdims=True) for part in (this, other)]
        is_unmatched = other.log_odds > np.log(totals[1] / totals[0] / _UNLIKELY)
        share = np.average(is_unmatched, axis=1, weights=other.sampling_weights).max()
        if this.in_target[1] and share > _MOST_UNMATCHED:
            return f"{share:.0%} of " + arguments[1 - i] + " has few counterparts in " + argument
    return None


def balance_of(
    data: Inputs, samples: DataSets, design: Design, settings: Settings
) -> Balance | None:
    """The diagnostics of one data set, or None if it has no covariates."""
    if not isinstance(design, Refitted):
        return None
    fields, names = as_given(data, samples.fields), as_given(data, data.names)
    x, y = parts = [one.covariates for one in fields]
    given, final = (
        [w[0] / w[0].sum() for w in both]
        for both in ([part.sampling_weights for part in parts], [one.weights for one in fields])
    )
    means, balanced_means = (
        [w @ part.terms[0] for w, part in zip(weights, parts, strict=True)]
        for weights in (given, final)
    )
    variances = [w @ (p.terms[0] - m) ** 2 for w, p, m in zip(given, parts, means, strict=True)]
    varies = np.ptp(np.vstack([x.terms[0], y.terms[0]]), axis=0) > 0
    spread = np.where(varies, np.sqrt(np.mean(variances, axis=0)), np.inf)
    terms = [
        name if level is None else f"{name} = {level}"
        for name, levels in x.covariates
        for level in levels or [None]
    ]
    before, after = (
        {term: float(d) for term, d in zip(terms, (m[0] - m[1]) / spread, strict=True)}
        for m in (means, balanced_means)
    )
    chances = (np.exp(-np.logaddexp(0, odds)) for odds in (-x.log_odds[0], y.log_odds[0]))
    return Balance(
        names=names,
        target="both" if all(x.in_target) else "x" if x.in_target[0] else "y",
        before=before,
        after=after,
        effective_sizes=tuple(float(_kish(w)) for w in final),
        largest_weights=tuple(float(w.max()) for w in final),
        dropped=_dropped(x, varies),
        n_lost_category=deferred(lambda: _n_lost_category(samples, design, settings)),
        propensities=dict(zip(names, chances, strict=True)),
        _weights=tuple(zip(given, final, strict=True)),
    )


def _dropped(part: Adjustment, varies: np.ndarray) -> tuple[str, ...]:
    """The covariates that lost a term, besides the one level that any category loses."""
    kept, varying = (np.bincount(part.owners, flags) for flags in (part.is_kept[0], varies))
    counts = zip(part.covariates, kept, varying, strict=True)
    return tuple(one.name for one, n_kept, n in counts if n_kept < max(n - 1, 1))


def _n_lost_category(samples: DataSets, design: Refitted, settings: Settings) -> int:
    """Draw the resamples again, without their fits, if a category is rare enough to be lost."""
    samples = samples.pick(tuple(fields.covariates.position for fields in samples.fields))
    n_units = [
        rows.sum() if fields.clusters is None else len(np.unique(fields.clusters[0, rows]))
        for fields, members in zip(samples.fields, categories(samples), strict=True)
        for rows in members[0].T
    ]
    if min(n_units, default=_NEVER_LOST) >= _NEVER_LOST:
        return 0
    seeds = np.array([settings.seed], np.uint64)
    # A field may be read in one process alone, so this must not wait for any others.
    with jax.default_device(jax.config.jax_default_device or jax.local_devices()[0]):  # type: ignore[attr-defined]
        outcome = start(LosesCategory(design), samples, seeds, settings, lambda _: None)()
    return int(np.count_nonzero(outcome.null))
