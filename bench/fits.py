"""Batched fits beside a loop over lifelines: python -m bench.fits"""

import time
from functools import partial

import numpy as np

import jaxorder as jo

from .report import run_parts, table
from .timing import seconds

N_DATA_SETS = 1000
N_LOOPED = 25  # the loop's time is scaled up from so many
SHAPE = 1.5


def _looped(times: np.ndarray, event: np.ndarray) -> np.ndarray:
    from lifelines import WeibullFitter

    fits = (WeibullFitter().fit(*one) for one in zip(times, event, strict=True))
    return np.array([[fit.rho_, fit.lambda_] for fit in fits])


def _row(n: int) -> list[object]:
    rng = np.random.default_rng(n)
    lives, stops = rng.weibull(SHAPE, (N_DATA_SETS, n)), rng.uniform(0, 3, (N_DATA_SETS, n))
    times, event = np.minimum(lives, stops), lives <= stops
    ours = partial(jo.fit, times, "weibull", event=event)
    theirs = partial(_looped, times[:N_LOOPED], event[:N_LOOPED])

    start = time.perf_counter()
    params = ours().params
    first = time.perf_counter() - start
    found = np.column_stack([params["shape"], params["scale"]])
    np.testing.assert_allclose(found[:N_LOOPED], theirs(), rtol=1e-3)
    warm, loop = seconds([ours, theirs]) * [[1], [N_DATA_SETS / N_LOOPED]]
    spent = (f"{value:.3g} s" for value in (first, np.median(warm), np.median(loop)))
    return [n, *spent, f"{np.median(loop / warm):.0f}"]


def weibull() -> None:
    print(f"{N_DATA_SETS} censored Weibull fits, with standard errors. The estimates agree.\n")
    header = ["n", "`fit`, first call", "`fit`, warm", "lifelines loop", "times as fast, warm"]
    table(header, map(_row, (30, 100, 1000)))


if __name__ == "__main__":
    run_parts(__doc__, {"weibull": weibull})
