"""What batches, methods, designs and `functional` cost, each beside a plain case or a peer."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import NamedTuple

import jax
import numpy as np
from scipy import stats

import jaxorder as jo

from ..peers import by_hand, libraries, with_scipy
from ..report import table
from ..timing import seconds
from .against_peers import ours, peer, races, samples
from .figures import duration, rounded


class Pair(NamedTuple):
    case: str
    run: Callable[[], object]
    baseline: str
    run_baseline: Callable[[], object]
    target: str = ""


def compared(pairs: Iterable[Pair]) -> None:
    def row(pair: Pair) -> list[str]:
        pair.run(), pair.run_baseline()
        own, other = seconds([pair.run, pair.run_baseline])
        times = [duration(np.median(each)) for each in (own, other)]
        ratio = rounded(np.median(own / other))
        return [pair.case, times[0], pair.baseline, times[1], ratio, pair.target]

    table(["Case", "Time", "Baseline", "Baseline's time", "Ratio", "Target"], map(row, pairs))


def call(test: Callable, *data: object, **options: object) -> Callable[..., object]:
    return partial(test, *data, rng=0, progress=False, **options)


def batches() -> None:
    many = np.random.default_rng(0).exponential(size=(2, 10_000, 50))
    large = call(jo.icx_test, *samples(1000), n_resamples=499_500)
    same = "the same draws in one test of 2 x 1000"
    equal, shifted = [stats.expon()] * 2, [stats.expon(0.25), stats.expon()]
    null = call(jo.power, jo.icx_test, equal, 100)
    search = call(jo.sample_size, jo.icx_test, shifted, n_replications=250)
    compared(
        [
            Pair(
                "`icx_test`, 10,000 data sets of 2 x 50, 999 resamples",
                call(jo.icx_test, *many, n_resamples=999),
                same,
                large,
                "at most 1.5",
            ),
            Pair(
                "`power`, 10,000 replications of 2 x 50",
                call(jo.power, jo.icx_test, equal, 50, n_replications=10_000),
                same,
                large,
            ),
            Pair(
                "`power` under H0, 2 x 100, every resample",
                null,
                "`stop_early=True`",
                partial(null, stop_early=True),
                "at least 3",
            ),
            Pair(
                "`sample_size`, `stop_early=False`",
                partial(search, stop_early=False),
                "its default",
                search,
            ),
        ]
    )


def methods() -> None:
    """At 2 x 1000. The multiplier's signs are a different scheme from the peers' bootstrap."""
    x, y = samples(1000)
    tests = {
        "`icx_test`": call(jo.icx_test, x, y),
        "`dominance_test`": call(jo.dominance_test, x, y),
        "`dominance_test`, order 2": call(jo.dominance_test, x, y, order=2),
        "`mgf_test`": call(jo.mgf_test, x, y),
    }
    pairs = [
        Pair(name, run, '`method="multiplier"`', partial(run, method="multiplier"), "at least 3.5")
        for name, run in tests.items()
    ]
    compared(pairs)
    signs = ours(jo.icx_test, x, y, method="multiplier")
    scipy = peer("SciPy `monte_carlo_test`, a bootstrap", with_scipy.icx, x, y, count=1999)
    races({"`icx_test`, multiplier (target: 75)": (2000, signs, scipy)})


def designs() -> None:
    rng, (x, y), long = np.random.default_rng(0), samples(1000), samples(50_000)
    weights, clusters = rng.uniform(1, 3, (2, 50_000)), rng.integers(500, size=(2, 50_000))
    survey = [
        jo.Sample(s, weights=w, clusters=c) for s, w, c in zip(long, weights, clusters, strict=True)
    ]
    censored = [jo.Sample(s, event=rng.random(1000) < 0.7) for s in (x, y)]
    shares = np.array([[1, 2, 3, 2, 2], [1, 2, 3, 2.0001, 1.9999]])
    ratings = [jo.Sample(np.arange(1, 6), counts=(5e7 * own).round()) for own in shares]
    pairs = []
    for name in ("dominance_test", "lorenz_test"):
        run = partial(call, getattr(jo, name), n_resamples=999)
        case = f"`{name}`, 100,000 weighted rows in 500 clusters, 999 resamples"
        pairs.append(Pair(case, run(*survey), "plain rows", run(*long), "at most 3"))
    for order in (1, 2):
        run = partial(call, jo.dominance_test, order=order)
        case = f"`dominance_test`, order {order}, 2 x 1000, 30% censored"
        pairs.append(Pair(case, run(*censored), "complete", run(x, y), "at most 3"))
    for name in ("dominance_test", "lorenz_test"):
        run = partial(call, getattr(jo, name))
        case = f"`{name}`, a billion ratings as counts"
        pairs.append(Pair(case, run(*ratings), "2 x 1000 rows", run(x, y), "milliseconds"))
    compared(pairs)
    series = [jo.Sample(s, serial=10) for s in (x, y)]
    races(
        {
            "`dominance_test`, 100,000 rows in 500 clusters": (
                100_000,
                ours(jo.dominance_test, *survey, count=999),
                peer("NumPy loop", by_hand.survey_dominance, long, weights, clusters, count=299),
            ),
            "`dominance_test`, 2 series of 1000, blocks of 10": (
                2000,
                ours(jo.dominance_test, *series),
                peer("arch `StationaryBootstrap`", libraries.arch_dominance, x, y, 10, count=1999),
            ),
        }
    )


def options() -> None:
    x, y = samples(1000)
    event = np.random.default_rng(0).random(1000) < 0.7
    ttt, nbue = call(jo.ttt_test, x, y), call(jo.nbue_test, x)
    simulated = partial(nbue, method="exponential")
    weibull = call(jo.shortfall_test, x[:200], "weibull", n_resamples=999)
    umbrella = call(jo.umbrella_test, list(np.random.default_rng(0).exponential(size=(12, 50))))
    compared(
        [
            Pair(
                "`umbrella_test`, 12 x 50", umbrella, "peak known", partial(umbrella, peak=5), "4"
            ),
            Pair("`ttt_test`, paired", partial(ttt, paired=True), "unpaired", ttt),
            Pair("`nbue_test`, 30% censored", partial(nbue, event=event), "complete", nbue),
            Pair(
                'The same, `method="exponential"`',
                partial(simulated, event=event),
                "complete",
                simulated,
            ),
            Pair(
                "`shortfall_test`, Weibull, 30% censored",
                partial(weibull, event=event[:200]),
                "complete",
                weibull,
            ),
        ]
    )


def functional() -> None:
    """At 2 x 1000, under `jit`, on one core where the system allows that."""
    x, y = samples(1000)

    def pair(name: str, dtype: str, count: int) -> Pair:
        data = ([x, y],) if name == "jonckheere" else (x, y)
        pure = jax.jit(partial(getattr(jo.functional, f"{name}_pvalue"), n_resamples=count))

        def run() -> float:
            with jax.enable_x64(dtype == "float64"):
                return float(pure(jax.random.key(0), *data))

        whole = call(getattr(jo, f"{name}_test"), *data, dtype=dtype, n_resamples=count)
        return Pair(f"`{name}_pvalue`, {dtype}, {count}", run, f"`{name}_test`", whole, "at most 2")

    names = "icx", "ttt", "jonckheere"
    with _one_core():
        compared(pair(*each) for each in product(names, ("float64", "float32"), (999, 9999)))


@contextmanager
def _one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    jax.devices()  # so that XLA sizes its threads for every core
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
