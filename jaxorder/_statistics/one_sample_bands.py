"""Bands for one sample's distribution function, quantiles and Lorenz curve, from its resamples.

A normal band fails in the tails, where a share rests on a few observations. So the resamples give
only each point's effective sample size, and a pointwise level at which all the points hold jointly.
The ends are then binomial (Clopper and Pearson 1934; Korn and Graubard 1998).

A sample that lacks its largest incomes looks both more equal and more certain than it is. So the
Lorenz curve's band is a bootstrap-t, in which each resample is divided by its own spread.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..orders._base import CurveOrder, Values
from .empirical import Empirical
from .two_sample.bands import CurveNoise, can_reach, noise_of

_ROUNDING = 1e-6  # of a share, in single precision too
_LEAST_SPREAD = 1 / 3  # of a resample, over the data's; one that falls within a tie may have none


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


@dataclass(frozen=True)
class LorenzWithSpread(CurveOrder):
    """The Lorenz curve's gap below equality at each share, and then the spread of its influence.

    Both are 0 for a constant. With z = value / mean - 1, and q and L the quantile of z and the
    curve at a share, a value's influence is (q - z)+ + L z, up to its sign and a constant.
    """

    shares: tuple[float, ...]

    def curve(self, values: Values, weights: Values) -> Values:
        z = jnp.asarray(values / jnp.sum(weights * values) - 1)
        p = jnp.asarray(self.shares, z.dtype)
        sums = jnp.cumsum(jnp.stack([weights, weights * z, weights * z**2]), axis=1)
        row = jnp.minimum(jnp.searchsorted(sums[0], p * (1 - _ROUNDING / 8)), len(z) - 1)
        # These are the weighted sums of 1, z and z^2 over the rows up to the quantile q.
        q, (mass, sum_z, sum_z2) = z[row], sums[:, row]
        gap = q * (mass - p) - sum_z
        lorenz, shortfall = p - gap, q * mass - sum_z
        # The influence has the mean `shortfall`. Its square expands into (q - z)+^2, the cross
        # term 2 L z (q - z)+, and L^2 z^2, of which only the last reaches past the quantile.
        below = q * (shortfall - sum_z) + sum_z2 + 2 * lorenz * (q * sum_z - sum_z2)
        variance = below + lorenz**2 * sums[2, -1] - shortfall**2
        return jnp.append(gap, jnp.sqrt(jnp.maximum(variance, 0)))


def studentised_noise(observed: np.ndarray, drawn: np.ndarray, tolerance: np.ndarray) -> CurveNoise:
    """The noise of the gap, from `LorenzWithSpread` of the data and of each resample."""
    (gap, spread), (gaps, spreads) = np.split(observed, 2), np.split(drawn, 2, axis=1)
    # The bootstrap gives the scale, which suits any design. The spreads only say how it varies.
    ratios = np.divide(spreads, spread, out=np.ones_like(spreads), where=spread > _ROUNDING)
    errors = (gaps - gap) / np.maximum(ratios, _LEAST_SPREAD)
    return noise_of(gap, gaps, gaps - gap, tolerance)._replace(drawn=errors, permuted=errors)
