"""The pooled rows of two samples. A resample is a pair of counts, each of shape (rows,)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._transforms import product_limit

# Rows are sorted by these keys, the first foremost, so that the order of the input is immaterial.
_KEYS: tuple[str, ...]
_KEYS = "value", "censored", "weights", "entry", "counts", "clusters", "strata", "tasks"
_KEYS += ("log_odds",)

Counts = tuple[np.ndarray, np.ndarray]  # how often x holds each row, and how often y does


@dataclass(frozen=True)
class Distribution:
    """Sorted values and their probabilities, which sum to less than 1 if a tail was not seen."""

    values: np.ndarray
    mass: np.ndarray
    one: np.ndarray  # the probability of a single observation of each row

    @cached_property
    def present(self) -> "Distribution":
        held = self.mass > 0
        return Distribution(self.values[held], self.mass[held], self.one[held])


@dataclass(frozen=True)
class Collected:
    """The rows of x, then those of y, each in ascending order. A missing field is None."""

    value: np.ndarray
    in_y: np.ndarray
    unit: np.ndarray  # the row's number, or its pair's
    position: np.ndarray  # where it stood in the samples as they were given
    fields: dict[str, np.ndarray]

    @classmethod
    def of(cls, values: list[np.ndarray], fields: list[dict], paired: bool) -> "Collected":
        keys: list[list] = []
        for sample, given in zip(values, fields, strict=True):
            known = given | {
                "value": sample,
                "censored": ~given["event"] if "event" in given else None,
            }
            keys.append([known[key] for key in _KEYS[::-1] if known.get(key) is not None])
        m, n = map(len, values)
        pair = np.argsort(np.lexsort(keys[1] + keys[0])) if paired else None
        orders = [np.lexsort(key if pair is None else [pair, *key]) for key in keys]
        position = np.concatenate([orders[0], m + orders[1]])
        unit = np.arange(m + n) if pair is None else pair[position % m]
        joined = {name: np.concatenate([f[name] for f in fields])[position] for name in fields[0]}
        return cls(np.concatenate(values)[position], position >= m, unit, position, joined)

    def __getitem__(self, field: str) -> Any:
        return self.fields.get(field)

    def __len__(self) -> int:
        return len(self.value)

    @cached_property
    def n_rows(self) -> tuple[int, int]:
        return int(np.sum(~self.in_y)), int(np.sum(self.in_y))

    @cached_property
    def observed(self) -> Counts:
        return self.by_sample(self.fields.get("counts", np.ones(len(self))))

    @cached_property
    def sizes(self) -> list[float]:
        return [float(counts.sum()) for counts in self.observed]

    @cached_property
    def weight(self) -> np.ndarray:
        """The sampling weights, scaled to mean 1 in each sample. Tasks weigh equally."""
        weight = np.array(self.fields.get("weights", np.ones(len(self))), float)
        for in_sample in (~self.in_y, self.in_y):
            if (tasks := self["tasks"]) is not None:
                weight[in_sample] = 1 / np.bincount(tasks[in_sample])[tasks[in_sample]]
            weight[in_sample] /= weight[in_sample].max()
            weight[in_sample] /= weight[in_sample].mean()
        return weight

    def by_sample(self, counts: np.ndarray) -> Counts:
        """Split counts of the pooled rows into counts for x and for y."""
        return counts * ~self.in_y, counts * self.in_y

    @cached_property
    def ascending(self) -> np.ndarray:
        return np.lexsort((self.weight, self.value))

    def at_risk(self, mass: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the mass of the rows that have entered and not yet left at each of `times`."""
        entry = self.fields.get("entry", np.full(len(self), -np.inf))
        # Rows are at risk at their entry itself if that is 0, or if one of them fails at it.
        inclusive = np.append(0, entry[self["event"] & (self.value == entry)])
        entry = np.where(np.isin(entry, inclusive), np.nextafter(entry, -np.inf), entry)
        return _total_from(self.value, mass, times) - _total_from(entry, mass, times)

    def distribution(self, counts: np.ndarray, start: float = -np.inf) -> Distribution | None:
        """Return the empirical or Kaplan-Meier distribution, or None if all counts are 0.

        With delayed entry, the distribution is conditional on survival to `start`.
        """
        mass, order = counts * self.weight, self.ascending
        if not mass.any():
            return None
        if self["event"] is None:
            return Distribution(
                self.value[order], *(v[order] / mass.sum() for v in (mass, self.weight))
            )
        failed = self["event"] & (mass > 0) & ((self.value > start) | (self["entry"] is None))
        times, at = np.unique(self.value[failed], return_inverse=True)
        at_risk = self.at_risk(mass, times)
        survival = product_limit(np.bincount(at, mass[failed]), at_risk)
        drops = -np.diff(survival, prepend=1)
        return Distribution(times, drops, drops)


def _total_from(keys: np.ndarray, mass: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The mass of the rows whose key is at or after each time."""
    order = np.argsort(keys)
    return np.append(np.cumsum(mass[order][::-1])[::-1], 0)[np.searchsorted(keys[order], times)]
