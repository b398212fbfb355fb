"""From resampled curves to a sup-t band, and to the min-t test that confirms an order.

These run on NumPy and on JAX arrays. Resampled curves have the shape (resamples, points).
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import AnyArray, namespace

_FEWEST_TO_CENTRE = 10  # the mean of fewer permutations is mostly chance


class CurveNoise(NamedTuple):
    """The sampling noise of a curve. `drawn` and `permuted` are (resamples, points).

    The other arrays have the shape (points,). A resample that has no curve is infinite.
    """

    estimate: AnyArray
    standard_error: AnyArray  # over the bootstrap resamples
    skewness: AnyArray  # likewise
    scale: AnyArray  # the larger of that standard error and the one that F = G would give
    drawn: AnyArray  # each resample less the estimate
    permuted: AnyArray
    is_fixed: AnyArray  # the points at which the curve cannot vary, such as a common end


def noise_of(
    estimate: AnyArray, drawn: AnyArray, permuted: AnyArray, tolerance: AnyArray
) -> CurveNoise:
    """Summarise the bootstrap and permutation curves. Differences within `tolerance` are 0."""
    xp = namespace(drawn)
    estimate = xp.where(abs(estimate) <= tolerance, 0, estimate)
    drawn = drawn - estimate
    # The moments are in units of the tolerance, as squares can leave a float's range.
    _, variance, skewness = _moments(drawn / tolerance)
    offset, spread, _ = _moments(permuted / tolerance)
    if permuted.shape[-2] >= _FEWEST_TO_CENTRE:
        # Permuting within strata keeps the part of the difference that lies between strata. Where
        # the samples follow the strata, that part is signal, and would pass for noise. It is
        # removed gradually, from 2 to 3 standard errors, so that no seed can tip the rule.
        largest = (abs(offset) / _root(xp.maximum(variance, spread), 1)).max(axis=-1)
        removed = xp.clip(largest - 2, 0, 1) * offset
        permuted, offset = permuted - removed * tolerance, offset - removed
    # A sample that happens to lack a tail shows too little variation there; the pooled data do not.
    scale = _root(xp.maximum(variance, spread + offset**2), 0) * tolerance
    error = _root(variance, 0) * tolerance
    return CurveNoise(estimate, error, skewness, scale, drawn, permuted, scale == 0)


def half_widths(noise: CurveNoise, confidence: float, factors: AnyArray = 1) -> AnyArray:
    """Half-widths of the sup-t band, shape (points,). `factors` widen each bootstrap resample."""
    xp = namespace(noise.drawn)
    inverse = xp.where(noise.is_fixed, 0, 1 / xp.where(noise.is_fixed, 1, noise.scale))

    def critical(draws: AnyArray, factors: AnyArray = 1) -> AnyArray:
        if not can_reach(confidence, draws.shape[-2]):
            return xp.inf
        largest = (abs(draws) * inverse).max(axis=-1) * factors
        largest = xp.where(xp.isfinite(largest), largest, xp.inf)
        return xp.quantile(largest, confidence, axis=-1, method="higher")

    # With a heavy tail and unequal sizes, the bootstrap's value alone covers 89% for icx, and the
    # larger of the two values covers 100%. Any value from the bootstrap's up is valid in the limit.
    bootstrap = critical(noise.drawn, factors)
    value = (bootstrap + xp.maximum(bootstrap, critical(noise.permuted))) / 2
    return xp.where(noise.is_fixed, 0, value) * noise.scale


def can_reach(confidence: float, n_resamples: int) -> bool:
    return confidence <= n_resamples / (n_resamples + 1)


def t_ratios(noise: CurveNoise, sign: int) -> AnyArray:
    """The t-ratios of `sign` times the curve. A fixed point is infinite, so is ignored."""
    xp = namespace(noise.drawn)
    ratios = sign * noise.estimate / xp.where(noise.is_fixed, 1, noise.scale)
    ratios = xp.minimum(ratios, _unskewed(noise, sign))
    return xp.where(noise.is_fixed, xp.where(noise.is_fixed.all(), -xp.inf, xp.inf), ratios)


def t_ratio_errors(noise: CurveNoise, sign: int, ratios: np.ndarray) -> np.ndarray:
    """The Monte Carlo standard errors of the t-ratios, by the delta method.

    From B nearly normal resamples, a scale has the relative variance 1 / (2 B), and a skewness the
    variance 6 / B. Only a negative skewness enters a ratio.
    """
    t = np.where(np.isfinite(ratios), ratios, 0)
    slope = np.where((sign * noise.skewness < 0) & (t > 0), t**2 / 3 + 1 / 6, 0)
    return np.sqrt((t**2 / 2 + 6 * slope**2) / len(noise.drawn))


def _unskewed(noise: CurveNoise, sign: int) -> AnyArray:
    """The bootstrap t-ratios, corrected for skewness (Hall 1992). Infinite where not positive."""
    xp, varies = namespace(noise.drawn), noise.standard_error > 0
    error = xp.where(varies, noise.standard_error, 1)
    # Only a negative one matters, so its own simulation error must not pass for it.
    skewness = xp.minimum(sign * noise.skewness + (6 / noise.drawn.shape[-2]) ** 0.5, 0)
    t = sign * noise.estimate / error
    return xp.where(
        varies & (t > 0), t + skewness * (t**2 / 3 + skewness * t**3 / 27 + 1 / 6), xp.inf
    )


def _moments(draws: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """The mean, variance and skewness at each point, over the resamples that have a curve."""
    xp = namespace(draws)
    known = xp.isfinite(draws[:, :1])
    count = xp.maximum(known.sum(), 1).astype(draws.dtype)

    def of_known(values: AnyArray) -> AnyArray:
        return values if xp is np and known.all() else xp.where(known, values, 0)

    mean = of_known(draws).sum(axis=0) / count
    deviations = of_known(draws - mean)
    squares = deviations * deviations
    variance = squares.sum(axis=0) / count
    return mean, variance, (squares * deviations).sum(axis=0) / count / _root(variance, 1) ** 3


def _root(square: AnyArray, least: int) -> AnyArray:
    """The root of a square above 1, with a finite derivative, and otherwise `least`."""
    xp = namespace(square)
    return xp.where(square > 1, xp.sqrt(xp.where(square > 1, square, 1)), least)
