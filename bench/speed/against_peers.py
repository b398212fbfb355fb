"""Each test beside the programs that people would use in its place."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import jaxorder as jo

from ..peers import by_hand, libraries, with_scipy
from ..report import table
from ..timing import Entry, race, seconds
from .figures import duration, nanoseconds, rounded

SIZES = (50, 1000, 100_000)


def samples(size: int, count: int = 2) -> list[np.ndarray]:
    return list(np.random.default_rng(size).exponential(size=(count, size)))


def ours(test: Callable, *data: Any, count: int = 9999, **options: Any) -> Entry:
    def run(count: int) -> tuple[float, float]:
        r = test(*data, n_resamples=count, rng=0, progress=False, **options)
        return (
            (r.statistic, r.pvalue)
            if isinstance(r, jo.Result)
            else (r.violation_ratio, r.upper_bound)
        )

    return Entry("jaxorder", run, count)


def peer(
    name: str, program: Callable, *data: Any, count: int = 9999, tolerance: float = 1e-8
) -> Entry:
    return Entry(name, partial(program, *data), count, tolerance)


def races(jobs: dict[str, tuple]) -> None:
    """Each job has its number of observations, our entry and those of the peers."""

    def rows() -> Iterator[list[str]]:
        for job, (size, own, *others) in jobs.items():
            (time, _), *theirs = race(own, *others)
            for other, (its_time, ratio) in zip(others, theirs, strict=True):
                times = (nanoseconds(each, size) for each in (time, its_time))
                yield [job, other.name, *times, rounded(ratio)]

    table(["Job", "Peer", "jaxorder, ns", "Peer, ns", "Times as fast"], rows())


def peers() -> None:
    """Nanoseconds are for each resampled observation."""
    x, y = samples(1000)
    half, groups, lives = samples(500), samples(50, 4), samples(200)[0]
    jobs = {
        "`icx_test`, 2 x 1000": (
            2000,
            ours(jo.icx_test, x, y),
            peer("SciPy `monte_carlo_test`", with_scipy.icx, x, y),
            peer("NumPy in blocks, `bincount`", by_hand.icx_blocked_numpy, x, y),
            peer("JAX: `vmap` of `choice`, `argsort`", by_hand.icx_plain_jax, x, y, count=999),
            peer("numba loop, all cores", by_hand.icx_compiled_loop, x, y),
        ),
        "`ttt_test`, 2 x 1000": (
            2000,
            ours(jo.ttt_test, x, y),
            peer("SciPy `bootstrap`", with_scipy.ttt, x, y),
            peer("NumPy in blocks, integer sort", by_hand.ttt_blocked_numpy, x, y),
        ),
        "`dominance_test`, order 2, 2 x 1000": (
            2000,
            ours(jo.dominance_test, x, y, order=2),
            peer(
                "PySDTest, 100 points", libraries.pysdtest_order_2, x, y, count=100, tolerance=0.05
            ),
        ),
        "`almost_dominance`, 2 x 1000, 1000 resamples": (
            2000,
            ours(jo.almost_dominance, x, y, count=1000),
            peer("deepsig `aso`", libraries.deepsig_aso, x, y, count=200, tolerance=0.2),
        ),
        "`shortfall_test`, Weibull, 200, 999 resamples": (
            200,
            ours(jo.shortfall_test, lives, "weibull", count=999),
            peer(
                "loop of `weibull_min.fit`",
                with_scipy.weibull_shortfall,
                lives,
                count=199,
                tolerance=1e-3,
            ),
        ),
        "`tail_test`, 2 x 500": (
            1000,
            ours(jo.tail_test, *half, statistic="T1S1"),
            peer("SciPy `permutation_test`", with_scipy.tail, *half),
        ),
        "`umbrella_test`, 4 x 50, peak unknown": (
            200,
            ours(jo.umbrella_test, groups),
            peer("SciPy `permutation_test`", with_scipy.umbrella, groups),
        ),
    }
    races(jobs)


TESTS = {
    "icx_test": (2, with_scipy.icx, {}),
    "ttt_test": (2, with_scipy.ttt, {}),
    "excess_wealth_test": (2, with_scipy.excess_wealth, {}),
    "lorenz_test": (2, with_scipy.lorenz, {}),
    "dominance_test": (2, with_scipy.dominance, {"order": 2}),
    "mgf_test": (2, with_scipy.mgf, {}),
    "almost_dominance": (2, with_scipy.almost_dominance, {}),
    "nbue_test": (1, with_scipy.nbue, {}),
    "hnbue_test": (1, with_scipy.hnbue, {}),
    "tail_test": (2, with_scipy.tail, {"statistic": "T1S1"}),
    "umbrella_test": (4, with_scipy.umbrella, {}),
    "mack_wolfe_test": (4, with_scipy.mack_wolfe, {}),
    "jonckheere_test": (4, with_scipy.jonckheere, {}),
}


def _data(size: int, n_samples: int) -> list:
    return [samples(size // 2, n_samples)] if n_samples > 2 else samples(size, n_samples)


def sizes() -> None:
    """Groups are four, each half as long as a sample.

    The targets are 5 at n = 50, 10 for the orders on quantiles at n = 1000, and 0.8 against numba.
    """

    def cell(name: str, size: int, k: int, program: Callable, options: dict) -> str:
        data = _data(size, k)
        total = size * min(k, 2)
        own = ours(
            getattr(jo, name), *data, count=min(9999, max(512, 2 * 10**7 // total)), **options
        )
        cut = min(own.count, max(22, 10**6 // total))
        other = peer(
            name, program, *data, count=own.count if program is by_hand.icx_compiled_loop else cut
        )
        (time, _), (_, ratio) = race(own, other)
        return f"{rounded(ratio)} ({nanoseconds(time, total)})"

    rows = [*TESTS.items(), ("icx_test", (2, by_hand.icx_compiled_loop, {}))]
    table(
        ["Times as fast as SciPy (our ns)", *(f"n = {size:,}" for size in SIZES)],
        (
            [f"`{name}`" + (", against numba" if i == len(TESTS) else "")]
            + [cell(name, size, *test) for size in SIZES]
            for i, (name, test) in enumerate(rows)
        ),
    )


def small() -> None:
    """The fixed cost of a call: n = 50 and one resample. The target is under 0.5 ms."""

    def row(name: str, k: int, program: Callable, options: dict) -> list[str]:
        data = _data(50, k)
        run = partial(getattr(jo, name), *data, n_resamples=1, rng=0, **options)
        runs = [run, lambda: str(run()), lambda: run().curves, partial(program, *data, 2)]
        run()
        return [f"`{name}`", *map(duration, np.median(seconds(runs), axis=1))]

    header = ["Call", "Fixed cost", "Printed", "With its curves", "SciPy's fixed cost"]
    table(header, (row(name, *test) for name, test in TESTS.items()))
