"""How one sample of lifetimes was recorded, and samples from a model that are recorded alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._base import Stream

Function = Callable[[np.ndarray], np.ndarray]

_SLACK = 0.02  # of a step


class Lives(NamedTuple):
    times: np.ndarray
    event: np.ndarray
    entry: np.ndarray | None = None

    def rows(self, index: np.ndarray) -> "Lives":
        entry = None if self.entry is None else self.entry[index]
        return Lives(self.times[index], self.event[index], entry)

    def sorted(self) -> "Lives":
        """Failures come before censorings at a tie."""
        keys = (~self.event, self.times)
        return self.rows(np.lexsort(keys if self.entry is None else (self.entry, *keys)))

    def inclusive_entries(self) -> np.ndarray:
        """The times at which a row fails on entry. All that enter at one are at risk at it."""
        return self.times[self.event & (self.times == self.entry)]

    def at_risk(self, inclusive: np.ndarray | None = None) -> np.ndarray:
        """Count the rows at risk as each sorted row leaves. A resample takes the data's
        `inclusive`.
        """
        n = len(self.times)
        if self.entry is None:
            return n - np.arange(n)
        inclusive = self.inclusive_entries() if inclusive is None else inclusive
        entry = np.sort(self.entry)
        before, until = entry.searchsorted(self.times), entry.searchsorted(self.times, "right")
        return np.where(np.isin(self.times, inclusive), until, before) - np.arange(n)


class Lattice(NamedTuple):
    """Lifetimes in (origin, edge] are recorded as `first`, and each later step as a step more."""

    step: float
    origin: float
    first: float
    edge: float

    def round(self, lifetimes: np.ndarray) -> np.ndarray:
        return self.first + self.step * np.maximum(np.ceil((lifetimes - self.edge) / self.step), 0)

    def cell(self, times: np.ndarray) -> np.ndarray:
        return np.floor((times - self.first) / self.step + _SLACK)

    def unround(self, lives: Lives) -> np.ndarray:
        """A failure moves to an exponential's mean in its cell, and a censoring to a cell's end."""
        high = np.maximum(self.edge + self.step * self.cell(lives.times) - self.origin, 0)
        high, censored = high[lives.event], high[~lives.event]
        low = np.maximum(high - self.step, 0)
        means = (low + high) / 2
        for _ in range(5):
            scale = (means.sum() + censored.sum()) / len(means)
            means = low + scale - (high - low) / np.expm1((high - low) / scale)
        times = np.empty_like(lives.times)
        times[lives.event], times[~lives.event] = means, censored
        return self.origin + times


def lattice_of(lives: Lives, origin: float) -> Lattice | None:
    """Infer the rounding from tied failure times, or None unless all are whole steps apart."""
    failures = lives.times[lives.event]
    gaps = np.diff(failures)
    distinct = gaps[gaps > 8 * np.finfo(float).eps * failures[1:]]
    if len(distinct) in (0, len(gaps)):
        return None
    for parts in range(1, 6):
        steps = distinct / distinct.min() * parts
        if np.abs(steps - steps.round()).max() < _SLACK:
            break
    else:
        return None
    step, lowest = distinct.sum() / steps.round().sum(), failures[0] - origin
    if lowest >= _SLACK * step:
        phase = lowest - step * np.floor(lowest / step + _SLACK)
        return Lattice(
            step, origin, origin + (step if phase < _SLACK * step else phase), origin + step
        )

    # Failures at the origin were rounded down, or to the nearest step: take the likelier.
    down = Lattice(step, origin, origin, origin + step)
    cell = down.cell(lives.times)
    early = np.count_nonzero(lives.event & (cell == 0))
    hazard = (len(failures) - early + 0.5) / (cell.sum() + 1)

    def log_likelihood(width: float) -> float:
        survival = (1 - hazard) ** width
        return early * np.log(1 - survival) + (len(cell) - early) * np.log(survival)

    return (
        down._replace(edge=origin + step / 2) if log_likelihood(0.5) > log_likelihood(1) else down
    )


def stopping_failure(lives: Lives, origin: float) -> int | None:
    """The number of the failure at whose time the survivors were censored (type II censoring).

    None if the rows were watched from different times, or if ties are so common that a failure
    could meet a fixed stop by chance.
    """
    failures = lives.times[lives.event]
    if lives.event[-1] or lives.times[-1] not in failures:
        return None
    if lives.entry is not None and np.ptp(np.maximum(lives.entry, origin)) > 0:
        return None
    return len(failures) if len(np.unique(failures)) >= 0.75 * len(failures) else None


class Recorder:
    """Draws samples with the censoring, entry, truncation and rounding of sorted `lives`."""

    def __init__(self, lives: Lives, truncation: float | None, *, rounds: bool) -> None:
        self.lives, self.origin = lives, truncation or 0.0
        # A failure at the first entry shows that times are rounded onto their entries.
        self.rounds_onto_entries = (
            lives.entry is not None and lives.entry.min() in lives.inclusive_entries()
        )
        if self.rounds_onto_entries:
            self.origin = lives.times[0]
        self.lattice = lattice_of(lives, self.origin) if rounds else None
        self.unrounded = lives.times if self.lattice is None else self.lattice.unround(lives)
        at_risk = lives.at_risk()
        leaves = ~lives.event & np.append(at_risk[:-1] > 1, True)
        self.last_failure = stopping_failure(lives, self.origin)
        if self.last_failure is not None:
            leaves &= lives.times < lives.times[-1]
        shares = leaves / np.maximum(at_risk, 1)
        with np.errstate(divide="ignore"):  # a last censoring has an infinite jump
            self._censoring_hazard = np.append(0, -np.cumsum(np.log1p(-shares)))

    def draw_exponential(self, stream: Stream) -> Lives:
        rate = self.lives.event.sum() / self.unrounded.sum()
        return self.draw(stream, lambda age: rate * age, lambda hazard: hazard / rate)

    def draw(self, stream: Stream, hazard: Function, age_at: Function) -> Lives:
        """Invert the cumulative hazard of min(the model's life, Kaplan-Meier censoring time)."""
        (times, _, entry), censoring = self.lives, self._censoring_hazard
        n = len(times)
        if entry is None:
            # Rényi's representation: the gaps are independent exponentials over the number at risk.
            level = np.cumsum(stream.exponentials(n) / np.arange(n, 0, -1))
            level += hazard(np.array([self.origin]))
        else:
            entry = np.sort(entry)
            at_entry = hazard(np.maximum(entry, self.origin))
            is_inclusive = np.isin(entry, self.lives.inclusive_entries())
            n_left = times.searchsorted(entry), times.searchsorted(entry, "right")
            at_entry += censoring[np.where(is_inclusive, *n_left)]
            level = np.sort(at_entry + stream.exponentials(n))
        reached = hazard(self.unrounded)
        passed = np.searchsorted(reached + censoring[1:], level)
        model_hazard = level - censoring[passed]
        event = model_hazard < np.append(reached, np.inf)[passed]
        drawn = np.append(times, np.inf)[passed]
        drawn[event] = age_at(model_hazard[event])
        if self.lattice is not None:
            drawn[event] = self.lattice.round(drawn[event])
        if self.last_failure is not None and event.sum() >= self.last_failure:
            stop = np.flatnonzero(event)[self.last_failure - 1]
            drawn[stop + 1 :], event[stop + 1 :] = drawn[stop], False
        if entry is not None and self.rounds_onto_entries:
            drawn = np.maximum(drawn, entry)
        return Lives(drawn, event, entry)

    def at_risk(self, drawn: Lives) -> np.ndarray:
        """A rounded time that meets an entry is tied with it, whatever their last digits."""
        slack = 0 if self.lattice is None else _SLACK * self.lattice.step
        moved = drawn.times + slack if self.rounds_onto_entries else drawn.times - slack
        return drawn._replace(times=moved).at_risk(inclusive=np.zeros(0))
