"""The step-down of Romano and Wolf (2005) over all ordered pairs of groups, for one data set."""

from typing import NamedTuple

import numpy as np

from ..._arrays import resolution

_VALUES_AT_ONCE = 2**16  # few enough to stay in cache


class Resampled(NamedTuple):
    estimates: np.ndarray  # (groups, points)
    deviations: np.ndarray  # (groups, points, resamples), from each point's mean over the resamples
    degrees: np.ndarray  # (groups,) of freedom
    whole_degrees: float  # of the design, which groups that share their units cannot exceed


def deviations_of(null: np.ndarray, n_groups: int) -> np.ndarray:
    """Centre the readings (resamples, groups x points), and reshape them as `Resampled` has them.

    A resample that lost a group deviates by 0 there, and the others make up the variance.
    """
    readings = np.ascontiguousarray(null.T, float).reshape(n_groups, -1, len(null))
    is_kept = np.isfinite(readings)
    if is_kept.all():
        return readings - readings.mean(axis=-1, keepdims=True)
    centred = np.where(is_kept, readings - readings.mean(-1, keepdims=True, where=is_kept), 0)
    return centred / np.sqrt(is_kept.mean(axis=-1, keepdims=True))


def step_down(found: Resampled, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """Return the plain and the adjusted p-values (groups, groups) of "row <= column"."""
    scores, errors = _normal_scores(found, dtype)
    k, _, n_resamples = found.deviations.shape
    # Single precision halves the time, and a common unit keeps the values within its range.
    unit = errors.max() or 1.0
    deviations = (found.deviations / unit).astype(np.float32)
    gains = np.divide(unit, errors, out=np.zeros((k, k)), where=errors > 0).astype(np.float32)
    plain, adjusted = np.full((2, k, k), n_resamples)
    rows, columns = np.nonzero(~np.eye(k, dtype=bool))
    weakest_first = np.argsort(scores[rows, columns], kind="stable")
    rows, columns = rows[weakest_first], columns[weakest_first]
    largest = np.full(n_resamples, -np.inf, np.float32)  # over the pairs with no more evidence
    step = max(_VALUES_AT_ONCE // deviations[0].size, 1)
    for first in range(0, len(rows), step):
        i, j = rows[first : first + step], columns[first : first + step]
        null = (deviations[i] - deviations[j]).max(axis=1) * gains[i, j, None]
        if scores[i[-1], j[-1]] == -np.inf:  # These keep the p-value 1.
            largest = np.maximum(largest, null.max(axis=0))
            continue
        plain[i, j] = (null >= scores[i, j, None]).sum(axis=1, dtype=np.int32)
        for row in null:
            largest = np.maximum(largest, row, out=row)
        adjusted[i, j] = (null >= scores[i, j, None]).sum(axis=1, dtype=np.int32)
    adjusted[rows, columns] = np.maximum.accumulate(adjusted[rows, columns][::-1])[::-1]
    return (plain + 1) / (n_resamples + 1), (adjusted + 1) / (n_resamples + 1)


def _normal_scores(found: Resampled, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's largest difference as a normal score, and its standard error.

    A curve has one scale, its largest standard error, since that of a point in a tail is too noisy.
    The resamples do not vary their scale. So the t-ratio is taken to the normal score of the same
    probability, by the degrees of freedom of Welch (1947).
    """
    from scipy import special  # it is slow to load, and few calls need it

    estimates, by_point = found.estimates, found.deviations.transpose(1, 0, 2)
    covariance = by_point @ by_point.transpose(0, 2, 1) / max(by_point.shape[-1] - 1, 1)
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    both = variance[:, :, None] + variance[:, None, :]
    squares = (both - 2 * covariance).max(axis=0)
    errors = np.sqrt(np.where(squares > 1e-12 * both.max(axis=0), squares, 0))
    gaps = (estimates[:, None] - estimates[None, :]).max(axis=-1)
    sizes = np.abs(estimates).max(axis=1)
    is_zero = np.abs(gaps) <= resolution(dtype) * np.minimum(sizes[:, None], sizes) / 16
    widest = variance.max(axis=0) / (variance.max() or 1.0)
    with np.errstate(all="ignore"):
        noise = widest**2 / found.degrees
        degrees = np.fmin(
            (widest[:, None] + widest) ** 2 / (noise[:, None] + noise), found.whole_degrees
        )
        scores = -np.sign(gaps) * special.ndtri(special.stdtr(degrees, -np.abs(gaps) / errors))
    # A pair whose difference is nowhere positive gives no evidence, whatever its resamples are.
    return np.where(is_zero | (gaps < 0), -np.inf, scores).astype(np.float32), errors


def percentile_intervals(null: np.ndarray, degrees: np.ndarray, confidence: float) -> np.ndarray:
    """The expanded percentile intervals (2, groups) of Hesterberg (2015), from (resamples, groups).

    Their tails are thinned to give the width that Student's t has at each group's `degrees`.
    """
    from scipy import special

    tails = special.ndtr(special.stdtrit(degrees, (1 - confidence) / 2))
    kept = (values[np.isfinite(values)] for values in null.T)
    return np.transpose([np.quantile(v, [t, 1 - t]) for v, t in zip(kept, tails, strict=True)])
