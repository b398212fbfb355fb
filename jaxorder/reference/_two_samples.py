"""The two-sample tests, violation ratios and bands.

>>> from jaxorder import orders
>>> TwoSamples(orders.first, [[2, 6], [1, 2]]).statistic
0.5
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ..orders import Ignores, Order
from ..orders._base import Noise
from . import _cells, _designs, _frequencies, _propensity, _standard_errors
from ._base import Reference, Statistic, Stream
from ._collected import Collected, Counts, Distribution
from ._differences import KINDS, Difference, OnRates, OnValues, Piecewise

_ROUNDING = np.finfo(float).eps ** (2 / 3)
_N_PILOT = _N_INNER = 32


def root_size(*sizes: float) -> float:
    """sqrt(n), or sqrt(mn / (m + n))."""
    return float(np.sum(np.reciprocal(sizes, dtype=float)) ** -0.5)


@dataclass
class TwoSamples(Reference):
    """The test of x <= y. `fields` has the arrays of each sample's `Sample`, by name.

    `method` may also be "uncentred" or "permuted", for plain draws of the statistic.
    """

    order: Order
    samples: Sequence[ArrayLike]
    norm: float = np.inf
    method: str = "bootstrap"
    paired: bool = False
    between: tuple[float, float] = (-np.inf, np.inf)
    fields: Sequence[dict] = ({}, {})
    origin: float = 0.0
    block_size: int | None = None
    pilot: int = 0  # which run of pilot resamples finds the slack
    block_lengths: Sequence[float] | None = None
    units_by_stratum: np.ndarray | None = None
    targeted: tuple[bool, bool] | None = None  # with covariates: whether x and y are the target
    shares: np.ndarray | None = None  # a grid in place of the knots of a curve on shares
    on_cells: bool = False  # the samples are a table of cells, already made exchangeable
    replicate_scale: float | None = None
    both_ways: bool = False  # the statistic is then a vector: that of x <= y, and that of x >= y

    @cached_property
    def difference(self) -> Difference:
        samples = [np.asarray(sample, float) for sample in self.samples]
        rows, origin = Collected.of(samples, list(self.fields), self.paired), self.origin
        if self.method in ("calibrated", "permuted") and not self.on_cells:
            rows, origin = _exchangeable(rows, self.order.ignores, origin)
        (kind,) = (kind for base, kind in KINDS.items() if isinstance(self.order, base))
        is_calibrated = self.method == "calibrated"
        is_weighted = bool(rows.fields) or self.method == "subsampling"
        is_weighted |= is_calibrated and self.order._noise is Noise.UNKNOWN
        fewest_at_risk = 10 if is_calibrated else 1
        return kind(
            self.order, rows, origin, self.between, is_weighted, fewest_at_risk, self.shares
        )

    @property
    def rows(self) -> Collected:
        return self.difference.rows

    @property
    def designs(self) -> ModuleType:
        return _designs if self.rows["counts"] is None else _frequencies

    def distributions(self, counts: Counts) -> list[Distribution]:
        found = [self.rows.distribution(held, self.between[0] - self.origin) for held in counts]
        return [one for one in found if one is not None]

    def violation(self, counts: Counts, *, exact: bool = False) -> Piecewise:
        if len(both := self.distributions(counts)) < 2:
            return self.observed.plus(self.observed, np.nan)
        return self.difference.pieces(*both, exact=exact)

    @cached_property
    def observed(self) -> Piecewise:
        return self.violation(self.rows.observed)

    def measure(self, violation: Piecewise) -> Statistic:
        norms = self._norms(violation) if self.both_ways else violation.norm(self.norm)
        return root_size(*self.rows.sizes) * norms

    def _norms(self, violation: Piecewise) -> np.ndarray:
        return np.array(
            [side.norm(self.norm) for side in (violation, violation.plus(violation, -2))]
        )

    def observe(self) -> Statistic:
        return self.measure(self.violation(self.rows.observed, exact=True))

    def draw(self, stream: Stream) -> Counts:
        counts = self.sampled(stream)
        if self.targeted is None or self.method == "permuted":
            return counts
        return _propensity.rebalanced(self.rows, counts, self.targeted)

    def sampled(self, stream: Stream) -> Counts:
        rows, paired, method, designs = self.rows, self.paired, self.method, self.designs
        if self.on_cells:
            return _cells.draw(rows, stream, method)
        if method in ("calibrated", "permuted"):
            return designs.permutation(rows, stream, paired)
        if method in ("switched", "pooled"):
            return designs.mixture(rows, stream, method == "switched")
        if method == "subsampling":
            return _designs.subsample(rows, stream, self.block_size)
        if method == "multiplier" and designs is _frequencies:
            return _frequencies.multipliers(rows, stream, paired)
        if method == "multiplier":
            return _designs.with_signs(rows.observed, _designs.signs(stream, rows.unit))
        if self.replicate_scale is not None:
            counts = _designs.scaled_replicates(rows, stream, self.replicate_scale)
            is_linear = isinstance(self.difference, OnValues | OnRates) and rows["event"] is None
            return rows.by_sample(counts if is_linear else _designs.without_negatives(rows, counts))
        if rows["replicates"] is not None:
            return _designs.replicates(rows, stream)
        if rows.fields.keys() & {"strata", "clusters", "tasks"}:
            return _designs.survey(rows, stream, paired, self.units_by_stratum)
        if self.block_lengths is not None:
            return _designs.stationary(rows, stream, paired, self.block_lengths)
        return designs.bootstrap(rows, stream, paired)

    def resample(self, stream: Stream) -> Statistic:
        value = self._resample(stream)
        if self.replicate_scale is not None and self.method != "uncentred":
            return value * _designs.student_factor(stream, self._replicate_degrees)
        if self.rows["clusters"] is None or self.method in ("calibrated", "uncentred"):
            return value
        n_strata = len(set(self.rows.fields.get("strata", [0])))
        degrees = max(len(set(self.rows["clusters"])) - n_strata, 1)
        return value * _designs.student_factor(stream, degrees)

    @cached_property
    def _replicate_degrees(self) -> int:
        return max(int(np.linalg.matrix_rank(self.rows["replicates"], rtol=1e-5)) - 1, 1)

    def _resample(self, stream: Stream) -> Statistic:
        counts = self.draw(stream)
        violation = self.violation(counts)
        noise = violation.plus(self.observed, -1)
        if self.method in ("switched", "pooled", "uncentred"):
            return self.measure(violation)
        if self.method == "subsampling":
            return root_size(*map(np.sum, counts)) * violation.norm(self.norm)
        if self.method == "calibrated":
            return self._studentised(counts, violation, stream)
        if self.method == "contact":
            return self.measure(noise.only(~self._slack(stream)))
        if self.method == "selective":
            return self.measure(noise.plus(self.observed, self._slack(stream)))
        if self.method == "delta":
            step = 4 * root_size(*self.rows.sizes) ** (15 / 16)
            stepped = self.measure(self.observed.plus(noise, step))
            return (stepped - self.measure(self.observed)) / step
        return self.measure(noise)

    def _slack(self, stream: Stream) -> np.ndarray:
        """Mark the pieces that lie clearly inside the null, and so outside the contact set."""
        if "_error" not in vars(self):
            variances = self.difference.variances()
            if variances is None or self.rows.fields or self.block_lengths is not None:
                streams = _designs.pilot_streams(stream, _N_PILOT * (self.pilot + 1))
                draws = map(self.draw, streams[-_N_PILOT:])
                tops = [self.violation(d).plus(self.observed, -1).norm(np.inf) for d in draws]
                self._error = _root_mean_square(tops)
            else:
                self._error = np.sqrt(np.sum(np.divide(variances, self.rows.sizes)))
        threshold = 2 * np.sqrt(np.log(np.log(sum(self.rows.sizes)))) * self._error
        return self.observed.ends().max(axis=0) < -threshold

    def _studentised(self, permuted: Counts, violation: Piecewise, stream: Stream) -> Statistic:
        """Rescale a permuted statistic by the observed over the permuted standard error."""
        if _standard_errors.has_formula(self.difference, self.paired):
            scales = self._observed_error, self._standard_error(permuted)
        else:
            scales = (
                self._bootstrap_scale(self.rows.observed, self.observed, stream),
                self._bootstrap_scale(permuted, violation, stream),
            )
        floor = _ROUNDING * max(scales) or 1.0
        ratio = max(scales[0], floor) / max(scales[1], floor)
        # The data are ranked on the resamples' knots, which may be fewer than their own.
        coarse = self.measure(self.observed)
        is_positive = coarse > _ROUNDING * self.statistic
        finer = np.where(is_positive, self.statistic / np.where(is_positive, coarse, 1), 1)
        return self.measure(violation) * finer * (1 if abs(ratio - 1) < _ROUNDING**0.5 else ratio)

    @cached_property
    def _observed_error(self) -> float:
        return self._standard_error(self.rows.observed)

    def _standard_error(self, counts: Counts) -> float:
        return _standard_errors.largest(self.difference, counts, self.paired)

    def _bootstrap_scale(self, counts: Counts, violation: Piecewise, stream: Stream) -> float:
        """Estimate a standard error that has no formula, from half-samples of `counts`."""
        halved = self.designs.halved
        seeds = ((stream.seed + (number << 32)) % 2**64 for number in range(1, _N_INNER + 1))
        draws = (halved(self.rows, counts, Stream(s, stream.index), self.paired) for s in seeds)
        noises = (self.violation(draw).plus(violation, -1) for draw in draws)
        return _root_mean_square([self._norms(noise).max() for noise in noises])


class ViolationRatio(TwoSamples):
    def measure(self, violation: Piecewise) -> float:
        above, below = violation.norm(2), violation.plus(violation, -2).norm(2)
        distance, values = np.hypot(above, below), self.rows.value
        spread = (values - values.min()).mean()
        if not self.difference.is_weighted:  # an outlier must not hide the other rows
            spread = min(spread, np.ptp(np.quantile(values, [0.25, 0.75])) or spread)
        if distance <= _ROUNDING * spread:
            return 0.0
        return float((above / distance) ** 2)


@dataclass
class AtPoints(TwoSamples):
    points: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def observe(self) -> np.ndarray:
        return self._at(self.rows.observed)

    def resample(self, stream: Stream) -> np.ndarray:
        return self._at(self.draw(stream))

    def _at(self, counts: Counts) -> np.ndarray:
        if len(both := self.distributions(counts)) < 2:
            return np.full(len(self.points), np.nan)
        return self.difference.at(both[0], both[1], self.points)


@dataclass
class LosesCategory(Reference):
    """Is 1 if a sample of the resample has no row of some column of `members` (rows, columns)."""

    test: TwoSamples
    members: np.ndarray

    def observe(self) -> float:
        return 0.0

    def resample(self, stream: Stream) -> float:
        members = self.members[self.test.rows.position]
        return float(
            not all(members[held > 0].any(axis=0).all() for held in self.test.sampled(stream))
        )


def _root_mean_square(values: Sequence[float]) -> float:
    known = np.array([value for value in values if not np.isnan(value)])
    return float(np.sqrt(np.sum(known**2) / max(len(known), 1)))


def _exchangeable(rows: Collected, ignores: Ignores, origin: float) -> tuple[Collected, float]:
    """Remove each sample's scale or shift, if the order ignores it, ahead of permutation.

    The shift is the 15% quantile. Returns the new rows and their origin.
    """
    if ignores not in (Ignores.SCALE, Ignores.SHIFT):
        return rows, origin
    value = rows.value.copy()
    for in_sample, counts in zip((~rows.in_y, rows.in_y), rows.observed, strict=True):
        above, mass = value[in_sample] - value[in_sample].min(), (counts * rows.weight)[in_sample]
        if ignores is Ignores.SCALE:
            mean = np.average(above, weights=mass)
            relative = (above - mean) / (mean + value[in_sample].min() + origin)
            amounts = np.abs(1 + relative)
            typical = np.average(np.sqrt(amounts), weights=mass * (amounts > _ROUNDING)) ** 2
            value[in_sample] = (relative + (1 - typical)) / typical
        else:
            value[in_sample] = (
                above - above[np.searchsorted(np.cumsum(mass) / mass.sum(), 0.15 - 1e-6)]
            )
    if np.ptp(rows.weight) > 0:  # values that differ by rounding alone must tie
        step = (np.abs(value).max() or 1) * 2.0**-42
        value = np.round(value / step) * step
    return replace(rows, value=value), float(ignores is Ignores.SCALE)
