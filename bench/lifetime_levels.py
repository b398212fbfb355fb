"""How often the tests of one sample of lifetimes reject at the nominal 5%, in percent."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import jaxorder as jo

from .columns import shown
from .rates import rate
from .report import run_parts, table

EXPONENTIAL, WEIBULL = stats.expon(), stats.weibull_min(1.5)
# With 59 or 99 resamples, an exact test has a p-value of at most 0.05 with just that chance.
QUICK = {"n_replications": 4000, "n_resamples": 99}
REFITTED = {
    "bootstrap": {"n_replications": 500, "n_resamples": 59},
    "calibrated": {"n_replications": 2000, "n_resamples": 59},
}


class Row(NamedTuple):
    test: Callable
    boundary: Any  # where the null just holds
    effort: dict[str, int]


class Column(NamedTuple):
    """How the lifetimes are recorded."""

    size: int
    rounding: Callable | None = None
    step: float = 0.1  # a share of the mean
    at_random: bool = False  # about 30% are censored, at exponential times
    stopped: float = 0.0  # the share that outlives a fixed stop
    truncated: float = 0.0  # the share that lies below a threshold
    late: bool = False  # half are watched from 0, and half from uniform times up to the mean
    last_failure: int = 0  # the test stops at this failure (type II censoring)

    def source(self, truth: Any) -> Callable:
        mean, stop, threshold = truth.mean(), truth.isf(self.stopped), truth.ppf(self.truncated)

        def draw(rng: np.random.Generator, size: int) -> jo.Sample:
            entry = np.maximum(rng.uniform(-mean, mean, size), 0) if self.late else None
            start = threshold if entry is None else entry
            lives = truth.isf((truth.sf(start) if np.any(start) else 1) * (1 - rng.random(size)))
            ends = start + rng.exponential(mean * 7 / 3, size) if self.at_random else stop
            if self.last_failure:
                failures = np.sort(np.where(lives <= ends, lives, np.inf))
                ends = np.minimum(ends, failures[self.last_failure - 1])
            times, step = np.minimum(lives, ends), self.step * mean
            times = times if self.rounding is None else self.rounding(times / step) * step
            event = lives <= ends if self.at_random or self.stopped or self.last_failure else None
            return jo.Sample(times, event=event, entry=entry)

        return draw


def _middle(steps: np.ndarray) -> np.ndarray:
    return np.floor(steps) + 0.5


COMPLETE = {
    "25": Column(25),
    "100": Column(100),
    "1000": Column(1000),
    "ties 25": Column(25, _middle),
    "ties 100": Column(100, _middle),
    "up": Column(100, np.ceil),
    "down": Column(100, np.floor),
    "nearest": Column(100, np.round),
    "coarse": Column(100, np.ceil, step=0.5),
}
CENSORED = {
    "censored 25": Column(25, at_random=True),
    "censored 100": Column(100, at_random=True),
    "censored 1000": Column(1000, at_random=True),
    "censored, up": Column(100, np.ceil, at_random=True),
    "stop 20%": Column(100, stopped=0.2),
    "stop 50%": Column(100, stopped=0.5),
    "stop 80%": Column(100, stopped=0.8),
    "stop 50%, 25": Column(25, stopped=0.5),
}
SET_FAILURE = {
    "10th of 50": Column(50, last_failure=10),
    "5th of 50": Column(50, last_failure=5),
    "25th of 50": Column(50, last_failure=25),
    "10th, censored": Column(50, at_random=True, last_failure=10),
    "10th, fine": Column(50, np.ceil, step=0.002, last_failure=10),
}
LARGE = "1000", "censored 1000"
DELAYED = {
    "truncated 25": Column(25, truncated=0.25),
    "entry 25": Column(25, late=True),
    "entry 100, censored": Column(100, late=True, at_random=True),
}


def _rows(test: Callable, nulls: tuple, efforts: dict, boundary: Any, **fixed: Any) -> dict:
    return {
        f"`{test.__name__}`, {null}, {method}": Row(
            partial(test, null=null, method=method, **fixed), boundary, effort
        )
        for null in nulls
        for method, effort in efforts.items()
    }


BOTH = {"bootstrap": QUICK, "calibrated": QUICK}
NBUE = _rows(jo.nbue_test, ("nbue", "nwue"), BOTH | {"exponential": QUICK}, EXPONENTIAL)
HNBUE = _rows(jo.hnbue_test, ("hnbue", "hnwue"), BOTH, EXPONENTIAL)
SHORTFALL = _rows(jo.shortfall_test, ("x<=model", "x>=model"), REFITTED, WEIBULL, family="weibull")


def level(name: str, row: Row, column: Column) -> str:
    recording = column[2:] if column.last_failure else column[2:-1]
    label = name, getattr(column.rounding, "__name__", None), recording
    options: dict[str, Any] = dict(row.effort)
    if column.size > 100:
        options["n_replications"] //= 2
    if column.truncated:
        options["truncation"] = row.boundary.ppf(column.truncated)
    return shown(rate(label, row.test, column.source(row.boundary), column.size, **options))


def _levels(rows: dict[str, Row], columns: dict[str, Column]) -> None:
    cells = ([name, *(level(name, row, c) for c in columns.values())] for name, row in rows.items())
    table(["Boundary of H0", *columns], cells)


def ageing() -> None:
    _levels(NBUE | HNBUE, COMPLETE)
    _levels(NBUE, CENSORED)


def shortfall() -> None:
    """Against the Weibull family, which each resample fits again."""
    # Its likelihood cannot take the zeros of times that are rounded down or to the nearest step.
    left_out = "down", "nearest", *LARGE
    for columns in COMPLETE, CENSORED, DELAYED:
        _levels(SHORTFALL, {name: c for name, c in columns.items() if name not in left_out})


def set_failure() -> None:
    """A life test that is stopped at a set failure."""
    _levels({name: row for name, row in NBUE.items() if "exponential" not in name}, SET_FAILURE)
    calibrated = {name: row for name, row in SHORTFALL.items() if "calibrated" in name}
    _levels(calibrated, {name: SET_FAILURE[name] for name in ("10th of 50", "25th of 50")})


def large_shortfall() -> None:
    _levels(SHORTFALL, {name: (COMPLETE | CENSORED)[name] for name in LARGE})


def power() -> None:
    """The default beside the calibrated test, where H0 fails."""
    weibull, stopped = stats.weibull_min, 0.7
    against_weibull = partial(jo.shortfall_test, family="weibull")
    cases = {
        "nbue; Weibull 0.75, n = 50": (jo.nbue_test, weibull(0.75), 50, None),
        "nwue; Weibull 1.3, n = 50": (jo.nbue_test, weibull(1.3), 50, None),
        "nbue; Weibull 0.6, n = 100, stopped at 0.7": (jo.nbue_test, weibull(0.6), 100, stopped),
        "nwue; Weibull 1.6, n = 100, stopped at 0.7": (jo.nbue_test, weibull(1.6), 100, stopped),
        "hnbue; Weibull 0.75, n = 50": (jo.hnbue_test, weibull(0.75), 50, None),
        "hnwue; Weibull 1.3, n = 50": (jo.hnbue_test, weibull(1.3), 50, None),
        "x<=model; lognormal 1, n = 100": (against_weibull, stats.lognorm(1), 100, None),
        "x>=model; uniform, n = 100": (against_weibull, stats.uniform(), 100, None),
    }

    def cells(name: str, test: Callable, truth: Any, size: int, censoring: Any) -> list[str]:
        options = {"null": name.split(";")[0], "censoring": censoring, "n_resamples": 99}
        rates = (rate(name, test, truth, size, method=method, **options) for method in BOTH)
        return [name, *(f"{100 * value:.0f}" for value in rates)]

    table(["H0; truth", *BOTH], (cells(name, *case) for name, case in cases.items()))


PARTS = ageing, shortfall, set_failure, large_shortfall, power


def lifetimes() -> None:
    for part in PARTS:
        part()


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in PARTS})
