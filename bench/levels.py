"""How often each test rejects a true null at the nominal 5%, in percent."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import jaxorder as jo

from .band_levels import bands, confirmations, relations
from .calibrated_levels import boundary, calibrated, power
from .cell_levels import cells, cells_and_rows
from .columns import SETTINGS, cell, mean_and_square, shown
from .covariate_levels import covariates
from .design_levels import censored, designs, subpopulations
from .group_levels import max_t, ranks
from .lifetime_levels import lifetimes
from .model_levels import censored_hnbue, fit_intervals, models
from .monitor_levels import monitoring
from .range_levels import one_sample_bands, quantile_order, ranges
from .rates import pvalues, rate
from .replicate_levels import replicate_errors, replicates
from .report import run_parts, table
from .seed_levels import seeds
from .stability import stability
from .summary_levels import summaries


def _with(test: Callable, option: str, *values: Any, **fixed: Any) -> dict[str, Callable]:
    stem = ", ".join([f"`{test.__name__}`", *(f"{k} {v}" for k, v in fixed.items())])
    words = {value: value if isinstance(value, str) else f"{option} {value}" for value in values}
    return {f"{stem}, {words[v]}": partial(test, **{option: v}, **fixed) for v in values}


REFINEMENTS = "contact", "selective", "delta", "subsampling"
DOMINANCE_METHODS = "bootstrap", *REFINEMENTS
TWO_SAMPLES = (
    _with(jo.icx_test, "method", "switched", "pooled", "multiplier", *REFINEMENTS)
    | _with(jo.icx_test, "norm", 1)
    | _with(jo.ttt_test, "method", *DOMINANCE_METHODS)
    | _with(jo.ttt_test, "norm", 1)
    | _with(jo.excess_wealth_test, "method", *DOMINANCE_METHODS)
    | _with(jo.excess_wealth_test, "scaled", True)
    | _with(jo.dominance_test, "method", *DOMINANCE_METHODS, order=1)
    | _with(jo.dominance_test, "method", *DOMINANCE_METHODS, order=2)
    | _with(jo.dominance_test, "order", 3)
    | _with(jo.lorenz_test, "method", *DOMINANCE_METHODS)
    | {"generalised Lorenz": partial(jo.order_test, "generalised_lorenz")}
    | _with(jo.mgf_test, "method", *DOMINANCE_METHODS)
    | {"`order_test`, two moments": partial(jo.order_test, mean_and_square)}
    | _with(jo.tail_test, "method", "permutation", "asymptotic")
)
GROUPS = (
    _with(jo.umbrella_test, "method", "permutation", "bootstrap")
    | _with(jo.mack_wolfe_test, "method", "permutation")
    | _with(jo.mack_wolfe_test, "method", "asymptotic", peak=1)
    | _with(jo.jonckheere_test, "method", "permutation", "asymptotic")
    | {"`maximality_test`": jo.maximality_test}
)


def two_samples() -> None:
    def row(name: str, test: Callable) -> list[str]:
        return [
            name,
            *(cell((name, k), test, [d, d], sizes) for k, (d, *sizes) in SETTINGS.items()),
        ]

    table(["F = G", *SETTINGS], (row(*entry) for entry in TWO_SAMPLES.items()))


def groups() -> None:
    def row(name: str, test: Callable) -> list[str]:
        cells = [cell((name, k), test, [d] * 3, (m, n, n)) for k, (d, m, n) in SETTINGS.items()]
        return [name, *cells]

    table(["Three equal groups", *SETTINGS], (row(*entry) for entry in GROUPS.items()))


def special_cases() -> None:
    normal, shifted = stats.norm(), stats.expon(5)
    pairs = stats.multivariate_normal([9, 9], [[1, 0.7], [0.7, 1]])

    def series(rng: np.random.Generator, size: int) -> np.ndarray:
        return np.convolve(rng.normal(size=size + 40), 0.5 ** np.arange(41), "valid")

    def touching(rng: np.random.Generator, size: int) -> np.ndarray:
        x = rng.normal(size=size)
        return np.where(x > 0, 3 * x, x)

    def crossing(rng: np.random.Generator, size: int) -> np.ndarray:
        x = rng.normal(size=size)
        return np.where(x > -1, x + 3, x - 1)

    dominance = _with(jo.dominance_test, "method", *DOMINANCE_METHODS)
    table(
        ["Order 1, n = 200", "Inside H0", "Paired, F = G", "AR(1), F = G", "Power, crossing"],
        (
            [
                name,
                cell(name, test, [normal, touching], 200),
                cell(name, test, pairs, 200, paired=True),
                cell(name, test, [series, series], 200),
                f"{100 * rate(name, test, [normal, crossing], 200):.0f}",
            ]
            for name, test in dominance.items()
        ),
    )
    rows = [
        [
            f"`{test.__name__}`, 5 + Exp(1), sizes {sizes}",
            cell("shifted", test, [shifted] * 2, sizes),
        ]
        for test in (jo.ttt_test, jo.excess_wealth_test)
        for sizes in ((200, 50), (50, 200))
    ]
    rows.append(
        [
            "`ttt_test`, paired normals, n = 100",
            cell("paired", jo.ttt_test, pairs, 100, paired=True),
        ]
    )
    unknown = pvalues("unknown peak", jo.umbrella_test, [normal] * 4, 20, n_replications=20_000)
    rows.append(
        ["`umbrella_test`, peak unknown, 4 x 20 (20,000 runs)", shown(np.mean(unknown <= 0.05))]
    )
    table(["Case", "Rejected"], rows)


def bounds() -> None:
    """How often the 95% bound of `almost_dominance` lies below the true ratio."""
    z = stats.norm.ppf((np.arange(10**6) + 0.5) / 10**6)

    def missed(order: int, shift: float, size: int) -> str:
        x, y = np.random.default_rng(size).normal(size=(2, 1000, size))
        result = jo.almost_dominance(
            x, shift + 1.5 * y, order=order, n_resamples=499, rng=0, progress=False
        )
        return shown(np.mean(result.upper_bound < truth(order, shift)))

    def truth(order: int, shift: float) -> float:
        return jo.reference.violation_ratio(z, shift + 1.5 * z, order=order)

    table(
        ["N(0, 1) against N(shift, 2.25)", "True ratio", "25", "100", "1000"],
        (
            [f"order {order}, shift {shift}", f"{truth(order, shift):.3f}"]
            + [missed(order, shift, size) for size in (25, 100, 1000)]
            for order in (1, 2)
            for shift in (0.25, 0.5)
        ),
    )


if __name__ == "__main__":
    parts = [two_samples, calibrated, boundary, power, designs, subpopulations, seeds, censored]
    parts += [bands, confirmations, relations, groups, lifetimes, special_cases, bounds, stability]
    parts += [cells, cells_and_rows, replicate_errors, replicates, covariates, summaries]
    parts += [ranges, one_sample_bands, quantile_order, ranks, max_t, monitoring]
    parts += [models, censored_hnbue, fit_intervals]
    run_parts(__doc__, {part.__name__: part for part in parts})
