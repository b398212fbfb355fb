"""Timing programs side by side, on a machine whose speed may drift."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

ROUNDS = 3
_SECONDS_A_TURN = 0.05
_FEWEST = 2


class Entry(NamedTuple):
    """`run(count)` returns (statistic, p-value). A slow peer may be given fewer resamples."""

    name: str
    run: Callable[[int], Any]
    count: int
    tolerance: float = 1e-8  # on the statistic


def seconds(runs: Sequence[Callable[[], object]]) -> np.ndarray:
    """The warm time of each run in each round. They take turns, so drift hits all alike."""
    times = np.empty((len(runs), ROUNDS))
    for turn in range(ROUNDS):
        for i, run in enumerate(runs):
            start, calls = time.perf_counter(), 0
            while calls == 0 or time.perf_counter() - start < _SECONDS_A_TURN:
                run()
                calls += 1
            times[i, turn] = (time.perf_counter() - start) / calls
    return times


def race(ours: Entry, *peers: Entry) -> list[tuple[float, float]]:
    """Check that all agree; give each one's seconds a resample, and its time over ours."""
    statistic, p = ours.run(ours.count)
    for peer in peers:
        its_statistic, its_p = peer.run(peer.count)
        if abs(its_statistic - statistic) > peer.tolerance * max(abs(statistic), 1):
            raise AssertionError(f"{peer.name}: statistic {its_statistic}, not {statistic}")
        noise = np.sqrt(max(p * (1 - p), 0.05) * (1 / ours.count + 1 / peer.count))
        if its_p is not None and abs(its_p - p) > 4 * noise:
            raise AssertionError(f"{peer.name}: p-value {its_p}, not {p}")
    entries = [ours, *peers]
    cut_short = [entry for entry in peers if entry.count < ours.count]
    runs = [partial(e.run, e.count) for e in entries] + [partial(e.run, _FEWEST) for e in cut_short]
    for run in runs[len(entries) :]:
        run()
    times, setups = np.split(seconds(runs), [len(entries)])
    for entry, setup in zip(cut_short, setups, strict=True):
        # Only its resampling is scaled up to our number, not what it does once.
        row = times[entries.index(entry)]
        row += (row - setup) * (ours.count - entry.count) / (entry.count - _FEWEST)
    times /= ours.count
    return [(float(np.median(row)), float(np.median(row / times[0]))) for row in times]
