"""Bands for one sample's distribution and quantile functions, from its resampled curves.

A normal band fails in the tails, where a share rests on a few observations. So the resamples give
only each point's effective sample size, and a pointwise level at which all the points hold jointly.
The ends are then binomial (Clopper and Pearson 1934; Korn and Graubard 1998).
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .empirical import Empirical
from .two_sample.bands import can_reach

_ROUNDING = 1e-6  # of a share, in single precision too


class Binomial(NamedTuple):
    """The binomial distributions that stand for the noise of a distribution function."""

    shares: np.ndarray  # the function at each point, (points,)
    sizes: np.ndarray  # the effective sample size there, (points,)
    tail: float  # the chance that is left outside each end of a point's interval


def binomial_of(
    shares: np.ndarray,
    drawn: np.ndarray,
    confidence: float,
    factors: np.ndarray | float,
    size: float,
    *,
    is_plain: bool,
) -> Binomial:
    """Fit it to the resampled functions `drawn`, of shape (resamples, ascending points).

    `size` is the most that the sample can be worth, which plain rows are. `factors` widen each
    resample, for a survey with few clusters.
    """
    known = np.isfinite(drawn).all(axis=1)
    drawn, sizes = drawn[known].clip(0, 1), np.full(len(shares), float(size))
    variance = drawn.var(axis=0)
    varies = (variance > (_ROUNDING / size) ** 2) & (shares > 0) & (shares < 1)
    if varies.any() and not is_plain:
        worth = np.minimum((shares * (1 - shares))[varies] / variance[varies], size)
        sizes = np.interp(np.arange(len(shares)), np.flatnonzero(varies), worth)
    if not can_reach(confidence, len(drawn)):
        return Binomial(shares, sizes, 0.0)
    # On the arcsine scale a share has the variance 1 / (4 n), whatever its value.
    errors = 2 * np.sqrt(sizes) * abs(np.arcsin(np.sqrt(drawn)) - np.arcsin(np.sqrt(shares)))
    largest = errors.max(axis=1) * np.broadcast_to(factors, known.shape)[known]
    tail = NormalDist().cdf(-np.quantile(largest, confidence, method="higher"))
    pointwise = (1 - confidence) / 2
    if is_plain:  # The ends are exact, so Bonferroni's rule bounds what they need.
        tail = max(tail, pointwise / len(shares))
    return Binomial(shares, sizes, min(tail, pointwise))


def share_ends(noise: Binomial) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper edges of the distribution function's band. Shapes (points,)."""
    from scipy.special import betaincinv  # SciPy is slow to load, and other bands do not need it

    below, above = noise.shares * noise.sizes, (1 - noise.shares) * noise.sizes
    lower = np.where(below > _ROUNDING, betaincinv(below, above + 1, noise.tail), 0)
    upper = np.where(above > _ROUNDING, betaincinv(below + 1, above, 1 - noise.tail), 1)
    return lower, upper


def quantile_band(sample: Empirical, noise: Binomial, levels: np.ndarray) -> np.ndarray:
    """Invert the band of the distribution function, which is valid with ties.

    Return the estimate, the lower edge and the upper edge, as (3, levels). For plain rows the edges
    are order statistics. What the data do not reach is infinite.
    """
    from scipy.stats import binom

    sizes = np.maximum(np.interp(levels, noise.shares, noise.sizes).round(), 1)
    lower = binom.ppf(noise.tail, sizes, levels) / sizes
    upper = (binom.isf(noise.tail, sizes, levels) + 1) / sizes
    shares = np.array([levels, lower, upper])
    rows = np.searchsorted(np.cumsum(sample.mass), shares * (1 - 1e-10))
    found = np.append(sample.values, np.inf)[rows]
    # A censored curve may end above the lower share, and the quantile then lies past its last time.
    found[1] = np.where(lower > 0, np.minimum(found[1], sample.values[-1]), -np.inf)
    return found


def quantile_errors(sample: Empirical, noise: Binomial, levels: np.ndarray) -> np.ndarray:
    """Standard errors from the widths of pointwise 95% intervals (Woodruff 1952)."""
    _, lower, upper = quantile_band(sample, noise._replace(tail=0.025), levels)
    return (upper - lower) / (2 * NormalDist().inv_cdf(0.975))
