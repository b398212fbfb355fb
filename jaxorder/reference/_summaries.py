"""The summaries of two samples, and their standard errors, from the influence function."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..summaries._base import Custom, Summary, Superiority
from ._base import Reference, Stream
from ._collected import Counts
from ._two_samples import TwoSamples


@dataclass
class Summaries(Reference):
    """`two` draws the resamples. `summaries` holds, for each summary, that of x and that of y."""

    two: TwoSamples
    summaries: Sequence[Sequence[Summary]]

    def observe(self) -> np.ndarray:
        return self._of(self.two.rows.observed)

    def resample(self, stream: Stream) -> np.ndarray:
        return self._of(self.two.draw(stream))

    def _of(self, counts: Counts) -> np.ndarray:
        rows, found = self.two.rows, np.zeros((len(self.summaries), 2, 2))
        if not (counts[0].any() and counts[1].any()):
            return np.full(found.size, np.nan)
        members = ~rows.in_y, rows.in_y
        samples = [
            (rows.value[of] + self.two.origin, (held * rows.weight)[of], rows.weight[of])
            for held, of in zip(counts, members, strict=True)
        ]
        for k, both in enumerate(self.summaries):
            if isinstance(both[0], Superiority):
                found[k, :, 0] = both[0].of_two(samples[0][:2], samples[1][:2])
            elif rows["event"] is None:
                found[k] = [_complete(s, *sample) for s, sample in zip(both, samples, strict=True)]
            else:
                found[k] = list(map(self._censored, both, counts, members))
        return found.ravel()

    def _censored(
        self, summary: Summary, counts: np.ndarray, of: np.ndarray
    ) -> tuple[float, float]:
        """Kaplan-Meier, with Greenwood's variance. Tied failures are taken one after another."""
        rows = self.two.rows
        times, mass = rows.value[of], (counts * rows.weight)[of]
        failing = mass * rows["event"][of]
        if rows["entry"] is not None:
            failing = failing * (times + self.two.origin > self.two.between[0])
        before = np.cumsum(failing) - failing
        at_risk = rows.at_risk(counts * rows.weight, times)
        at_risk = np.maximum(at_risk - (before - before[np.searchsorted(times, times)]), failing)
        left = np.where(at_risk - failing > 1e-9 * at_risk, at_risk - failing, 0)
        hazard = np.divide(failing, at_risk, out=np.zeros(len(times)), where=failing > 0)
        survival = np.cumprod(1 - hazard)
        times = times + self.two.origin
        ends_censored = not rows["event"][of][-1]
        times = np.append(times, np.nextafter(times[-1], np.inf) if ends_censored else times[-1])
        estimate = float(summary(times, -np.diff(survival, prepend=1, append=0)))
        slope = 1 if summary.distortion is None else summary.distortion.slope(survival)
        remaining = (np.diff(summary.utilities(times)) * slope * survival)[::-1].cumsum()[::-1]
        terms = np.divide(hazard * rows.weight[of], left, out=np.zeros(len(left)), where=left > 0)
        return estimate, _norm(remaining, terms)


def _complete(
    summary: Summary, values: np.ndarray, mass: np.ndarray, weight: np.ndarray
) -> tuple[float, float]:
    estimate, total = float(summary(values, mass)), mass.sum()
    mass = mass / total
    if isinstance(summary, Custom):
        return estimate, 0.0
    influence = summary.utilities(values)
    if summary.distortion is not None:
        slopes = summary.distortion.slope(1 - mass.cumsum())[:-1]
        influence = np.append(0, np.cumsum(np.diff(influence) * slopes))
    if summary.is_relative:
        influence = (influence - estimate * values) / (mass @ values)
    return estimate, _norm(influence - mass @ influence, mass * weight / total)


def _norm(values: np.ndarray, weights: np.ndarray) -> float:
    unit = np.abs(values).max() or 1.0  # Squares could leave a float's range.
    return float(unit * np.sqrt(max(weights @ (values / unit) ** 2, 0)))
