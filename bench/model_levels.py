"""The levels of tests against a model, and the coverage of a fit's intervals, in percent."""

import warnings
from functools import partial
from zlib import crc32

import numpy as np
from scipy import stats

import jaxorder as jo

from .columns import shown
from .rates import rate
from .report import run_parts, table

EFFORT = {"n_replications": 1000, "n_resamples": 99, "stop_early": True}
LOGNORMAL = stats.lognorm(1)


def models() -> None:
    """Calibrated tests of 50 lognormal values against their family, which is refitted."""
    columns = {"fitted": {"model": "lognormal"}}

    def row(order: str) -> list[str]:
        rates = (rate((order, k), order, LOGNORMAL, 50, **EFFORT, **c) for k, c in columns.items())
        return [order, *map(shown, rates)]

    table(["Order", *columns], map(row, ("first", "second", "icx", "lorenz")))


def censored_hnbue() -> None:
    """50 exponential lifetimes, of which 30% are censored at random."""
    censoring = stats.expon(scale=7 / 3)

    def row(null: str) -> list[str]:
        test = partial(jo.hnbue_test, null=null, method="calibrated")
        return [null, shown(rate(null, test, stats.expon(), 50, censoring=censoring, **EFFORT))]

    table(["H0", "calibrated"], map(row, ("hnbue", "hnwue")))


def fit_intervals() -> None:
    """How often the 95% interval of a Weibull's 1% life covers it, among samples with a fit."""
    truth = stats.weibull_min(2)
    # The number of units, and the failure at which the test stops or the share expected to fail.
    designs = {"3rd failure of 20": (20, 3), "set time, 5 of 50 expected": (50, 0.1)}

    def row(name: str, size: int, stop: float) -> list[str]:
        rng = np.random.default_rng(crc32(name.encode()))
        lives = np.sort(truth.rvs((1000, size), random_state=rng))
        end = truth.ppf(stop) if stop < 1 else lives[:, int(stop) - 1, None]
        times, failed = np.minimum(lives, end), lives <= end
        some = failed.any(axis=1)
        fit = jo.fit(times[some], "weibull", event=failed[some])

        def coverage(method: str) -> str:
            options: dict = {"n_resamples": 199, "rng": rng} if method == "calibrated" else {}
            _, lower, upper = fit.quantile(0.01, method=method, **options)  # type: ignore[arg-type]
            covers = (lower <= truth.ppf(0.01)) & (truth.ppf(0.01) <= upper)
            return f"{100 * np.mean(np.asarray(covers)[fit.converged]):.1f}"

        return [name, *map(coverage, ("wald", "likelihood", "calibrated"))]

    with warnings.catch_warnings(action="always", category=RuntimeWarning):
        rows = (row(name, *design) for name, design in designs.items())
        table(["Stopped at", "wald", "likelihood", "calibrated"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (fit_intervals, models, censored_hnbue)})
