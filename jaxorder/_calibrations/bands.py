"""From resampled curves to a sup-t band, and to the min-t test that confirms an order.

These run on NumPy and on JAX arrays. Points are the last axis, and resamples the one before.
"""

from typing import NamedTuple

from .._arrays import AnyArray, namespace


class Noise(NamedTuple):
    """How far the resamples of a curve stray. Those with no curve are infinite."""

    estimate: AnyArray
    standard_error: AnyArray  # the bootstrap's own
    scale: AnyArray  # the larger of that and the one that F = G would give
    drawn: AnyArray  # each resample less the estimate
    permuted: AnyArray
    is_fixed: AnyArray  # the points at which the curve cannot vary, such as a common end


def noise_of(estimate: AnyArray, drawn: AnyArray, permuted: AnyArray, tolerance: AnyArray) -> Noise:
    xp = namespace(drawn)
    estimate = xp.where(abs(estimate) <= tolerance, 0, estimate)
    drawn = drawn - estimate
    error = _root_mean_square(drawn - _mean(drawn), tolerance)
    permuted = _without_offset(permuted, error, tolerance)
    # A sample that happens to lack a tail shows too little variation there; the pooled data do not.
    scale = xp.maximum(error, _root_mean_square(permuted, tolerance))
    return Noise(estimate, error, scale, drawn, permuted, scale == 0)


def _without_offset(permuted: AnyArray, error: AnyArray, tolerance: AnyArray) -> AnyArray:
    """Centre the permuted curves, if their mean lies further from 0 than chance would put it.

    Permuting within strata keeps the part of the difference that lies between strata. Where the
    samples follow the strata, that part is signal, and would pass for noise. The centring sets in
    from 2 to 3 standard errors, gradually, so that no seed can tip it.
    """
    xp, offset = namespace(permuted), _mean(permuted)
    noise = xp.maximum(error, _root_mean_square(permuted - offset, tolerance))
    largest = (abs(offset) / xp.maximum(noise, tolerance)).max(axis=-1)
    return permuted - xp.clip(largest - 2, 0, 1) * offset


def half_widths(noise: Noise, confidence: float, factors: AnyArray = 1) -> AnyArray:
    """Of a band that holds at all the points jointly. `factors` widen each of the resamples."""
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
    own = critical(noise.drawn, factors)
    value = (own + xp.maximum(own, critical(noise.permuted))) / 2
    return xp.where(noise.is_fixed, 0, value) * noise.scale


def can_reach(confidence: float, n_resamples: int) -> bool:
    return confidence <= n_resamples / (n_resamples + 1)


def t_ratios(noise: Noise, sign: int) -> AnyArray:
    """Positive where `sign` times the curve is. A fixed point says nothing, so is infinite."""
    xp = namespace(noise.drawn)
    ratios = sign * noise.estimate / xp.where(noise.is_fixed, 1, noise.scale)
    ratios = xp.minimum(ratios, _unskewed(noise, sign))
    return xp.where(noise.is_fixed, xp.where(noise.is_fixed.all(), -xp.inf, xp.inf), ratios)


def _unskewed(noise: Noise, sign: int) -> AnyArray:
    """The bootstrap's own t-ratios, as Hall (1992) transforms them."""
    xp, varies = namespace(noise.drawn), noise.standard_error > 0
    error = xp.where(varies, noise.standard_error, 1)
    skewness = sign * _mean(((noise.drawn - _mean(noise.drawn)) / error) ** 3)
    # Only a negative one matters, so its own simulation error must not pass for it.
    skewness = xp.minimum(skewness + (6 / noise.drawn.shape[-2]) ** 0.5, 0)
    t = sign * noise.estimate / error
    return xp.where(
        varies & (t > 0), t + skewness * (t**2 / 3 + skewness * t**3 / 27 + 1 / 6), xp.inf
    )


def _mean(draws: AnyArray) -> AnyArray:
    xp = namespace(draws)
    known = xp.isfinite(draws[..., :1])
    return xp.where(known, draws, 0).sum(axis=-2) / xp.maximum(known.sum(axis=-2), 1)


def _root_mean_square(draws: AnyArray, tolerance: AnyArray) -> AnyArray:
    """0 if it is within the tolerance. Scaled first, as squares can leave a float's range."""
    xp = namespace(draws)
    square = _mean((draws / tolerance) ** 2)
    return xp.where(square > 1, xp.sqrt(xp.where(square > 1, square, 1)) * tolerance, 0)
