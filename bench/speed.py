"""Time jaxorder beside its peers, on JAX's default device, and check that they agree."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import jaxorder as jo

from .peers import by_hand, libraries, with_scipy
from .report import run_parts, table
from .timing import Entry, race, seconds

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


def peers() -> None:
    x, y = samples(1000)
    half, groups, lives = samples(500), samples(50, 4), samples(200)[0]
    races = {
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

    def rows() -> Iterator[list[str]]:
        for job, (size, own, *others) in races.items():
            (time, _), *theirs = race(own, *others)
            for other, (its_time, ratio) in zip(others, theirs, strict=True):
                yield [job, other.name, _ns(time, size), _ns(its_time, size), _ratio(ratio)]

    table(["Job", "Peer", "Our ns", "Its ns", "Its time / ours"], rows())


def sizes() -> None:
    """Each test against SciPy. Groups are four, each half as long as a sample."""
    tests = {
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

    def cell(name: str, size: int, k: int, program: Callable, options: dict) -> str:
        data = [samples(size // 2, k)] if k > 2 else samples(size, k)
        total = size * min(k, 2)
        own = ours(
            getattr(jo, name), *data, count=min(9999, max(512, 2 * 10**7 // total)), **options
        )
        cut = min(own.count, max(22, 10**6 // total))
        other = peer(
            name, program, *data, count=own.count if program is by_hand.icx_compiled_loop else cut
        )
        (time, _), (_, ratio) = race(own, other)
        return f"{_ratio(ratio)} ({_ns(time, total)})"

    rows = [*tests.items(), ("icx_test", (2, by_hand.icx_compiled_loop, {}))]
    table(
        ["SciPy's time / ours (our ns)", *(f"n = {size:,}" for size in SIZES)],
        (
            [f"`{name}`" + (", against numba" if i == len(tests) else "")]
            + [cell(name, size, *test) for size in SIZES]
            for i, (name, test) in enumerate(rows)
        ),
    )


def options() -> None:
    """What pairing, censoring and power studies cost beside the plain case."""
    x, y = samples(1000)
    event = np.random.default_rng(0).random(1000) < 0.7
    ttt, nbue = partial(jo.ttt_test, x, y, rng=0), partial(jo.nbue_test, x, rng=0)
    simulated = partial(nbue, method="exponential")
    weibull = partial(jo.shortfall_test, x[:200], "weibull", n_resamples=999, rng=0)
    large = partial(jo.icx_test, x, y, n_resamples=99_900, rng=0)
    pairs = {
        "`ttt_test`, paired": (ttt, partial(ttt, paired=True)),
        "`nbue_test`, 30% censored": (nbue, partial(nbue, event=event)),
        '`nbue_test`, `method="exponential"`, 30% censored': (
            simulated,
            partial(simulated, event=event),
        ),
        "`shortfall_test`, Weibull, 30% censored": (weibull, partial(weibull, event=event[:200])),
    }
    for size in (50, 100, 1000):  # as many resampled observations as the large test
        study = partial(jo.power, jo.icx_test, [stats.expon()] * 2, size, progress=False)
        label = f"`power` of `icx_test`, 2 x {size}, against one test of 2 x 1000"
        pairs[label] = large, partial(study, n_replications=10**5 // size, rng=0)

    def ratio(plain: Callable, other: Callable) -> str:
        plain(), other()
        times = seconds([plain, other])
        return _ratio(float(np.median(times[1] / times[0])))

    table(["Case", "Its time / the plain case's"], ([k, ratio(*v)] for k, v in pairs.items()))


def waiting() -> None:
    """New processes: the median of three."""
    jobs = [
        (name, 50, 9999)
        for name in ("icx_test", "ttt_test", "dominance_test", "nbue_test", "tail_test")
    ]
    jobs += [("shortfall_test", 50, 9999), ("umbrella_test", 100, 9999)]

    def row(name: str, size: int, count: int) -> list[str]:
        reports = [_fresh(name, size, count) for _ in range(3 if size == 50 else 1)]
        times = [np.median([r[key] for r in reports]) for key in ("import", "first", "warm")]
        label = f"`{name}`, " + ("12 groups of 100" if name == "umbrella_test" else f"n = {size}")
        return [label, *(f"{time:.2g}" for time in times)]

    table(["Seconds", "Import", "First call", "Warm call"], (row(*job) for job in jobs))


def growth() -> None:
    """999 resamples, in new processes."""

    def cell(name: str, size: int) -> str:
        report = _fresh(name, size, 999)
        return f"{report['warm']:.2g} s, {report['megabytes']:.0f} MB"

    lengths = (10**4, 10**5, 10**6)
    table(
        ["Warm time, peak memory", *(f"n = {size:,}" for size in lengths)],
        (
            [f"`{name}`", *(cell(name, size) for size in lengths)]
            for name in ("icx_test", "ttt_test")
        ),
    )


def _fresh(name: str, size: int, count: int) -> dict[str, float]:
    command = [sys.executable, "-m", "bench.fresh", name, str(size), str(count)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _ns(seconds_a_resample: float, size: int) -> str:
    return _ratio(1e9 * seconds_a_resample / size)


def _ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


if __name__ == "__main__":
    # The new processes must find room on a GPU beside this one.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    run_parts(__doc__, {part.__name__: part for part in (peers, sizes, options, waiting, growth)})
