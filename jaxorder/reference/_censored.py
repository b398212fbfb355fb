"""The tests that compare a Kaplan-Meier TTT curve with a model, on a grid."""

from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from ._ageing import sorted_exponentials
from ._comparison import Comparison
from ._models import Model, maximise, model_excess_wealth
from ._stream import Stream


def kaplan_meier_ttt(
    times: np.ndarray, event: np.ndarray, p: np.ndarray, start: float = 0.0
) -> np.ndarray:
    """One observation at a time, with a knot at each failure; the largest closes the curve."""
    if not event.any():
        return np.full_like(p, np.nan)
    order = np.lexsort((~event, times))
    times, knot = times[order], np.append(event[order][:-1], True)
    survival = np.cumprod(1 - knot / np.arange(len(times), 0, -1))
    area = start + np.cumsum(np.append(1, survival[:-1]) * np.diff(times, prepend=start))
    return np.interp(p, np.append(0, 1 - survival[knot]), np.append(start, area[knot]))


class OnGrid(Comparison):
    """Its two "samples" are the times and their events, which are resampled as pairs."""

    def __init__(
        self,
        x: np.ndarray,
        event: np.ndarray | None = None,
        *,
        reverse: bool = False,
        grid: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(x, **options)
        (n,), (times,) = self.sizes, self.in_sequence
        event = np.ones(n, bool) if event is None else np.asarray(event, bool)
        order = np.lexsort((~event, times))
        self.samples, self.paired = [times[order], event[order]], True
        self.sign = -self.sign if reverse else self.sign
        self.n_cells = int(grid or min(n * ceil(128 / n), 1000))

    @cached_property
    def knots(self) -> np.ndarray:
        return np.linspace(0, 1, self.n_cells + 1)


class CensoredNbue(OnGrid):
    sign = -1

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        curve = kaplan_meier_ttt(samples[0], samples[1], self.knots)
        return np.stack([curve / (curve[-1] or np.nan), self.knots])

    def resample(self, stream: Stream) -> float:
        if self.method == "bootstrap":
            return super().resample(stream)
        return self.measure(self.violation(*self._simulate(stream)))

    def _simulate(self, stream: Stream) -> tuple[np.ndarray, np.ndarray]:
        """Invert the survival function of min(exponential life, Kaplan-Meier censoring time)."""
        (times, event), (n,) = self.samples, self.sizes
        rate = event.sum() / times.sum()
        uncensored = np.cumprod(1 - ~event / np.arange(n, 0, -1))
        level = np.exp(-sorted_exponentials(stream, n))
        passed = np.searchsorted(-np.exp(-rate * times) * uncensored, -level)
        lifetime = -np.log(level / np.append(1, uncensored)[passed]) / rate
        censoring = np.append(times, np.inf)[passed]
        return np.minimum(lifetime, censoring), lifetime < censoring


class Shortfall(OnGrid):
    def __init__(
        self,
        *samples: Any,
        model: Model,
        scaled: bool = True,
        truncation: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(*samples, **options)
        self.model, self.scaled, self.truncation = model, scaled, truncation

    def curves(self, *samples: np.ndarray) -> np.ndarray:
        estimate, levelled = maximise(self.model, samples[0], samples[1], self.truncation)
        if not levelled:
            return np.full((2, len(self.knots)), np.nan)
        start = self.truncation or 0.0
        ttt = kaplan_meier_ttt(samples[0], samples[1], self.knots, start)
        model = model_excess_wealth(self.model, estimate.params, self.knots, self.truncation)
        curves = np.stack([ttt[-1] - ttt, model])
        return curves / (start + curves[:, :1]) if self.scaled else curves

    def findings(self) -> dict[str, Any]:
        estimate, _ = maximise(self.model, self.samples[0], self.samples[1], self.truncation)
        return {"fit": estimate, "curves": self.curves(*self.samples)}
