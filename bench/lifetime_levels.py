"""The error rates of the tests of one sample of lifetimes: a part of `bench.levels`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import jaxorder as jo

from .report import table


def lifetimes() -> None:
    """Each test where its null just holds: at the exponential, or at the family itself."""
    from .levels import LONG, _with, cell

    tests = {
        name: (test, LONG)
        for null in ("nbue", "nwue")
        for name, test in _with(
            jo.nbue_test, "method", "bootstrap", "exponential", null=null
        ).items()
    }
    tests |= {
        name: (test, LONG) for name, test in _with(jo.hnbue_test, "null", "hnbue", "hnwue").items()
    }
    refitted = _with(jo.shortfall_test, "null", "x<=model", "x>=model", family="weibull")
    tests |= {name: (test, stats.weibull_min(1.5)) for name, test in refitted.items()}

    def cells(name: str, test: Any, truth: Any) -> Iterator[str]:
        run = partial(
            cell,
            name,
            test,
            **({"n_replications": 500, "n_resamples": 119} if name in refitted else {}),
        )
        yield from (run(truth, size) for size in (25, 100, 1000))
        step = truth.mean() / 10
        yield run(
            lambda rng, n: (np.floor(truth.rvs(n, random_state=rng) / step) + 0.5) * step, 100
        )
        censoring = stats.expon(scale=truth.mean() * 7 / 3)
        for size in (25, 100, 1000):
            yield "" if "hnbue_test" in name else run(truth, size, censoring=censoring)

    header = [
        "Boundary of H0",
        "25",
        "100",
        "1000",
        "ties",
        "censored 25",
        "censored 100",
        "censored 1000",
    ]
    table(header, ([name, *cells(name, *entry)] for name, entry in tests.items()))
