"""Lines that qualify a result: a top code, or a bootstrap that misses its level on such data.

The bootstrap's thresholds are where `bench.levels` shows a nominal 5% to pass about 7%, or to
fall under 3%.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._data.sample import DataSets
from .._messages import keyword
from .._rounding import figure
from .._statistics.two_sample.designs.description import observations
from .._statistics.two_sample.methods import PLAIN_BOOTSTRAPS, TestSpec
from ..orders import Ignores, Mgf, Order, ShareOrder

_LOPSIDED = 0.1  # the skewness of the difference of the means
_HEAVY_TAIL = 1.5  # the coefficient of variation
_SKEWED = 1.0
_FEW_ROWS = 15
_MANY_ROWS = 500
_OTHER_DESIGNS = "strata", "clusters", "replicates", "tasks", "serial", "covariates"
# A top code holds over this many times the median count of the distinct values just below it.
_HEAP = 3
_VALUES_BELOW_HEAP = 8  # with fewer, the data are a rating scale, whose top is a true value


def top_codes(order: Order, samples: DataSets, names: Sequence[str]) -> tuple[str, ...]:
    """A caution for each sample that is heaped at its maximum, if the order rests on that tail."""
    if not order._rests_on_upper_tail:
        return ()
    cautions = []
    for i, name in enumerate(names):
        values, counts = samples.values[i][0], samples.fields_of(i).counts
        if counts is None and np.count_nonzero(values == values.max()) <= _HEAP:
            continue  # This spares most samples a sort.
        if counts is None:
            distinct, frequencies = np.unique(values, return_counts=True)
        else:
            distinct, inverse = np.unique(values, return_inverse=True)
            frequencies = np.bincount(inverse, counts[0])
        *below, top = frequencies[-_VALUES_BELOW_HEAP - 1 :]
        if len(below) == _VALUES_BELOW_HEAP and top > _HEAP * np.median(below):
            cautions.append(
                f"Caution: {name} has {top:,.0f} observations at its largest value, "
                f"{figure(distinct[-1] + samples.origin, commas=True)}. If that is a top code or a "
                "limit, the upper tail is hidden, and the true values may rank otherwise."
            )
    return tuple(cautions)


def advice(spec: TestSpec, samples: DataSets) -> list[str]:
    """Return a line that names the calibrated method, if a plain bootstrap misses its level."""
    if spec.method_for(samples) not in PLAIN_BOOTSTRAPS or any(map(samples.has, _OTHER_DESIGNS)):
        return []
    if (bias := _bias(spec, samples)) is None:
        return []
    cause, is_liberal = bias
    return [
        f"With {cause}, this p-value tends to be too {'small' if is_liberal else 'large'}; "
        + keyword("method", "calibrated")
        + " corrects that."
    ]


def _bias(spec: TestSpec, samples: DataSets) -> tuple[str, bool] | None:
    """Return what moves the level, in words, and whether it makes the test liberal."""
    order, (m, n) = spec.order, observations(samples)
    few = ("so few observations", True) if min(m, n) < _FEW_ROWS else None
    if order._is_distribution_function:
        return few
    skewness, variation = _shape(samples)
    lean = skewness * (1 / m**2 - 1 / n**2) / (1 / m + 1 / n) ** 1.5
    lopsided = ("skewed data of such unequal sizes", lean < 0) if abs(lean) > _LOPSIDED else None
    if order.ignores is Ignores.SCALE and variation > _HEAVY_TAIL:
        return "such heavy tails", True
    if isinstance(order, ShareOrder) and order.skips_first_knots and spec.measure.r == math.inf:
        # The bootstrap's ties make such a curve rougher than the data's own.
        pooled = np.concatenate(samples.values, axis=1)
        if samples.has("counts") or 2 * len(np.unique(pooled)) < pooled.size:
            return "so many ties", False
        is_offset = lean < -_LOPSIDED and order.ignores is not Ignores.SCALE
        return None if is_offset or min(m, n) >= _MANY_ROWS else ("samples of this size", False)
    if order.ignores is Ignores.SCALE and lean > 0:
        return few
    if lopsided is None and isinstance(order, Mgf) and skewness > _SKEWED:
        return "data so skewed", False
    return lopsided or few


def _shape(samples: DataSets) -> tuple[float, float]:
    """The skewness within the samples, and the larger coefficient of variation."""
    skewness, variation, sizes = 0.0, 0.0, observations(samples)
    for i, size in enumerate(sizes):
        values, fields = samples.values[i][0], samples.fields_of(i)
        mass = fields.counts if fields.weights is None else fields.weights
        mass = np.full(len(values), 1 / size) if mass is None else mass[0] / mass[0].sum()
        mean = mass @ values
        if (reach := np.abs(values - mean).max()) > 0:
            scaled = (values - mean) / reach
            deviation = math.sqrt(mass @ scaled**2)
            skewness += size / sum(sizes) * (mass @ (scaled**2 * scaled)) / deviation**3
            variation = max(variation, reach * deviation / (abs(mean + samples.origin) or math.inf))
    return skewness, variation
