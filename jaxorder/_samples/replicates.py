"""Replicate weights: whether they centre on the weights, and vary as a bootstrap's do.

Surveys publish either full replicate weights or multipliers of the weights (in R's `svrepdesign`,
`combined.weights`). The mean of a row's replicates tells which: it is the row's weight, or is the
same for all rows, up to the noise of a mean of so many replicates.
"""

import math
from typing import NamedTuple

import numpy as np

from .._warnings import warn
from .rows import Rows, flat

_FALSE_ALARM = 1e-6  # the chance that noise alone moves the rows' means beyond the bound
_ROWS_FOR_DEGREES = 256
# How far, as a relative standard deviation, the means may stray beyond their noise. Rounding moves
# them a little, and calibrating each replicate to known totals moves them more.
_ROUNDING, _CALIBRATION = 0.02, 0.1
# A bootstrap's factors have a variance of about 1, which few replicates show only roughly.
_LEAST_VARIANCE, _LEAST_VARIANCE_OF_MANY, _MANY_REPLICATES = 0.4, 0.7, 50
_LEAST_RHO = 0.03


class _Misfit(NamedTuple):
    """How far the rows' mean replicates lie from each centre, as variances of log ratios."""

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


def settle(samples: list[Rows], shape: tuple[int, ...]) -> None:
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
    for rows in samples:
        for replicates, weights in _data_sets(rows, shape):
            if fault := _lack_of_variation(replicates / weights[:, None]):
                return warn(
                    "the replicates of "
                    + rows.argument
                    + f" vary too little to be a bootstrap's{fault}"
                )


def _data_sets(rows: Rows, shape: tuple[int, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The replicates (rows, replicates) and weights (rows,) that each data set keeps."""
    weights = rows["weights"] if "weights" in rows else np.ones(rows.keep.shape)
    arrays = flat(rows["replicates"], shape, 2), flat(weights, shape), flat(rows.keep, shape)
    return [(r[keep], w[keep]) for r, w, keep in zip(*arrays, strict=True)]


def _misfit(replicates: np.ndarray, weights: np.ndarray) -> _Misfit:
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
    """The cause and the remedy, if the factors (rows, replicates) would give too small an error."""
    if not factors.any():
        return None
    factors = factors / factors.mean()
    if (rho := _fay_coefficient(factors)) >= _LEAST_RHO:
        return (
            f". They look like Fay's with rho = {rho:.2g}, which makes standard errors {rho:.0%} "
            "too small. With the survey's own rho, and w = weights[:, None], pass "
            "replicates=np.maximum(w + (replicates - w) / (1 - rho), 0)"
        )
    variance = factors.var(axis=1).mean()
    is_many = factors.shape[1] >= _MANY_REPLICATES
    if variance < (_LEAST_VARIANCE_OF_MANY if is_many else _LEAST_VARIANCE):
        return (
            f": their relative variance is {variance:.2g}, not about 1. With those of a jackknife, "
            "of Fay's method or of successive differences, p-values and intervals are far too "
            "small; give strata and clusters instead"
        )
    return None


def _fay_coefficient(factors: np.ndarray) -> float:
    """Fay's method multiplies each weight by rho or 2 - rho (Judkins 1990). 0 for other factors."""
    is_low = factors < 1
    if not 0.25 < is_low.mean() < 0.75 or factors.var(axis=1).mean() < 0.5 * factors.var():
        return 0.0
    low, high = factors[is_low].mean(), factors[~is_low].mean()
    has_two_levels = np.mean((factors - np.where(is_low, low, high)) ** 2) < 0.15 * factors.var()
    return float(2 * low / (low + high)) if has_two_levels else 0.0
