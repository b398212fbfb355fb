"""The tests of one sample of lifetimes against the exponential or a fitted model."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import Reference, Stream
from ._differences import Piecewise
from ._models import Fitted, Model, maximise, model_excess_wealth
from ._recording import Lives, Recorder
from ._transforms import lorenz, product_limit, scaled_ttt

_TIED_SHARES = np.finfo(float).eps ** (2 / 3)


class AgainstModel(Reference):
    """H0 keeps `excess` at or below 0 on [0, 1], and `reverse` turns it round."""

    def __init__(
        self,
        x: ArrayLike,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        *,
        truncation: float | None = None,
        norm: float = np.inf,
        method: str = "bootstrap",
        reverse: bool = False,
    ) -> None:
        times = np.asarray(x, float)
        event = np.ones(len(times), bool) if event is None else np.asarray(event, bool)
        entry = None if entry is None else np.asarray(entry, float)
        self.lives = Lives(times, event, entry).sorted()
        self.n, self.truncation = len(times), truncation
        self.norm, self.method, self.sign = norm, method, -1 if reverse else 1

    @cached_property
    def knots(self) -> np.ndarray:
        return np.arange(self.n + 1) / self.n

    @abstractmethod
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        """Return the violation of H0 at the knots, for sorted lives."""

    def simulate(self, stream: Stream) -> Lives:
        return self.recorder.draw_exponential(stream)

    @cached_property
    def recorder(self) -> Recorder:
        return Recorder(self.lives, self.truncation, rounds=self.method == "calibrated")

    @cached_property
    def observed(self) -> np.ndarray:
        return self.excess(self.lives, self.lives.at_risk())

    def measure(self, excess: np.ndarray) -> float:
        return np.sqrt(self.n) * Piecewise.through(self.knots, self.sign * excess).norm(self.norm)

    def observe(self) -> float:
        return self.measure(self.observed)

    def resample(self, stream: Stream) -> float:
        if self.method == "bootstrap":
            drawn = self.lives.rows(np.sort(stream.bootstrap(self.n)[0]))
            at_risk = drawn.at_risk(self.lives.inclusive_entries())
            return self.measure(self.excess(drawn, at_risk) - self.observed)
        drawn = self.simulate(stream)
        return self.measure(self.excess(drawn, self.recorder.at_risk(drawn)))


class Nbue(AgainstModel):
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        if not lives.times.any():
            return np.full_like(self.knots, np.nan)
        return self.knots - scaled_ttt(lives.times, self.knots)


class Hnbue(AgainstModel):
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        if not lives.times.any():
            return np.full_like(self.knots, np.nan)
        p = self.knots[:-1]
        return np.append(p + (1 - p) * np.log1p(-p), 1) - lorenz(lives.times, self.knots)


class OnGrid(AgainstModel):
    """A test that compares a Kaplan-Meier curve with the model's on an even grid of shares."""

    def __init__(
        self, x: ArrayLike, *columns: ArrayLike | None, grid: int | None = None, **options: Any
    ) -> None:
        super().__init__(x, *columns, **options)
        self.n_cells = int(grid or min(self.n * ceil(128 / self.n), 1000))
        entry = self.lives.entry
        self.start = max(self.truncation or 0.0, 0.0 if entry is None else entry.min())

    @cached_property
    def knots(self) -> np.ndarray:
        return np.linspace(0, 1, self.n_cells + 1)

    def excess_wealth(
        self, lives: Lives, at_risk: np.ndarray, beyond: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Return the mean less the total time on test, at the knots. NaN if nothing failed.

        `beyond(p)` is the model's excess wealth given that it outlives the last time.
        """
        if not lives.event.any():
            return np.full_like(self.knots, np.nan)
        survival = _survival(lives, at_risk)
        before = np.append(1, survival[:-1])
        area = np.cumsum(before * np.diff(lives.times, prepend=self.start))
        knot = survival < before
        ttt = np.interp(self.knots, np.append(0, 1 - survival[knot]), np.append(0, area[knot]))
        wealth, unseen = area[-1] - ttt, survival[-1]
        if unseen > 0:
            late = 1 - self.knots < unseen - _TIED_SHARES
            tail = unseen * beyond(np.append(0, 1 - (1 - self.knots[late]) / unseen))
            wealth = np.append(wealth[~late] + tail[0], tail[1:])
        return wealth

    def findings(self) -> dict[str, object]:
        return {"unseen": _survival(self.lives, self.lives.at_risk())[-1]}


def _survival(lives: Lives, at_risk: np.ndarray) -> np.ndarray:
    """Return the Kaplan-Meier survival after each row. Only the last row may bring it to 0."""
    return product_limit(lives.event & np.append(at_risk[:-1] > 1, True), np.maximum(at_risk, 1))


class CensoredNbue(OnGrid):
    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        def exponential(p: np.ndarray) -> np.ndarray:
            return (1 - p) * lives.times.sum() / lives.event.sum()

        wealth = self.excess_wealth(lives, at_risk, exponential)
        return wealth / (wealth[0] or np.nan) - (1 - self.knots)

    def findings(self) -> dict[str, object]:
        return super().findings() | {"curves": np.stack([self.knots - self.observed, self.knots])}


class Shortfall(OnGrid):
    def __init__(
        self,
        x: ArrayLike,
        *columns: ArrayLike | None,
        model: Model,
        scaled: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(x, *columns, **options)
        self.model, self.scaled = model, scaled

    def fit(self, lives: Lives) -> tuple[Fitted, bool]:
        return maximise(self.model, lives.times, lives.event, self.truncation, lives.entry)

    def curves(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        estimate, levelled = self.fit(lives)
        if not levelled:
            return np.full((2, len(self.knots)), np.nan)

        def model_past(age: float, p: np.ndarray) -> np.ndarray:
            return model_excess_wealth(self.model, estimate.params, p, age)

        data = self.excess_wealth(lives, at_risk, lambda p: model_past(lives.times[-1], p))
        curves = np.stack([data, model_past(self.start, self.knots)])
        return curves / (self.start + curves[:, :1]) if self.scaled else curves

    def excess(self, lives: Lives, at_risk: np.ndarray) -> np.ndarray:
        return np.subtract(*self.curves(lives, at_risk))

    def observe(self) -> float:
        (times, event, entry), at_risk = self.lives, self.lives.at_risk()
        if entry is not None:
            alone = np.flatnonzero(at_risk[:-1] <= 1)
            if np.any(event[alone] | (np.sort(entry)[alone + 1] != times[alone])):
                return np.nan
        return super().observe()

    @cached_property
    def boundary(self) -> dict[str, float]:
        """The parameters that the null is simulated from, fitted to the unrounded times."""
        return self.fit(self.lives._replace(times=self.recorder.unrounded))[0].params

    def simulate(self, stream: Stream) -> Lives:
        def hazard(age: np.ndarray) -> np.ndarray:
            logs = self.model.log_survival(np.where(age > 0, age, 1), **self.boundary)
            return np.where(age > 0, -logs, 0)

        def age_at(hazard: np.ndarray) -> np.ndarray:
            return self.model.inverse_log_survival(-hazard, **self.boundary)

        return self.recorder.draw(stream, hazard, age_at)

    def findings(self) -> dict[str, object]:
        curves = self.curves(self.lives, self.lives.at_risk())
        return super().findings() | {"fit": self.fit(self.lives)[0], "curves": curves}
