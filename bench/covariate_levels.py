"""Error rates and power of comparisons that are adjusted for covariates.

Two normal confounders are higher in x by half a standard deviation each, so the log odds of
belonging to x are linear in them. They explain a third of the variance of the outcome.
"""

import warnings

import numpy as np

import jaxorder as jo

from .report import table

RUNS, RESAMPLES, ROWS, CLUSTER = 1000, 99, 200, 5


def confounded(case: str, effect: float = 0, is_adjusted: bool = True) -> list[jo.Sample]:
    """Samples whose outcomes have one distribution given the confounders, but for `effect`."""
    rng, samples = np.random.default_rng(list(case.encode())), []
    for in_x in (1, 0):
        size = 100 + 200 * in_x if case == "300 against 100" else ROWS
        fields: dict[str, np.ndarray] = {}
        z = rng.normal(size=(RUNS, size, 3))  # The third is the outcome's own noise.
        if case == "weighted clusters":
            fields["clusters"] = np.arange(size) // CLUSTER + size * in_x
            fields["weights"] = rng.uniform(1, 3, (RUNS, size))
            z = 0.8 * z + 0.6 * rng.normal(size=(RUNS, size // CLUSTER, 3)).repeat(CLUSTER, axis=1)
        if case.startswith("a square"):
            z[..., 0] *= 1 + 0.3 * in_x
        z[..., :2] += in_x * (1 if case == "poor overlap" else 0.5)
        values = (z[..., 0] + z[..., 1]) / 2 + z[..., 2] + effect * in_x
        if case.startswith("a square"):
            values += z[..., 0] ** 2 / 2
        if case in ("lognormal", "censored"):
            values = np.exp(values / 2)
        if case == "censored":
            ends = rng.exponential(4, values.shape)
            values, fields["event"] = np.minimum(values, ends), values <= ends
        covariates = {"a": z[..., 0], "b": z[..., 1]}
        if case == "a square, included":
            covariates["square"] = z[..., 0] ** 2
        if case == "a confounder left out":
            del covariates["b"]
        samples.append(jo.Sample(values, covariates=covariates if is_adjusted else None, **fields))
    return samples


def covariates() -> None:
    """Rejections in percent, at a nominal 5%."""
    warnings.filterwarnings("ignore", "the samples overlap poorly")
    options = {"n_resamples": RESAMPLES, "rng": np.arange(RUNS), "progress": False}

    def row(label: str, samples: list[jo.Sample], **keywords: object) -> list[str]:
        tests = (jo.dominance_test(*samples, order=k, **options, **keywords) for k in (1, 2))
        return [label, *(_percent(test.pvalue <= 0.05) for test in tests)]

    cases: tuple[str, ...] = (
        "normal",
        "lognormal",
        "300 against 100",
        "censored",
        "weighted clusters",
    )
    cases += "poor overlap", "a square, included", "a square, left out", "a confounder left out"
    rows = [row(case, confounded(case)) for case in cases]
    rows.append(row('normal, `target="x"`', confounded("normal"), target="x"))
    rows.append(row("normal, not adjusted", confounded("normal", is_adjusted=False)))
    rows.append(row("power, at a shift of 0.25", confounded("normal", 0.25)))
    table(["Case", "Order 1", "Order 2"], rows)

    def missed(case: str, order: str) -> list[str]:
        band = jo.band(*confounded(case), order, **options | {"n_resamples": 191})
        return [
            case,
            order,
            _percent([bool(one.ranges) for one in map(band.__getitem__, range(RUNS))]),
        ]

    bands = (
        ("normal", "first"),
        ("censored", "second"),
        ("lognormal", "icx"),
        ("lognormal", "lorenz"),
    )
    table(["Case", "Order", "95% band misses"], (missed(*band) for band in bands))


def _percent(flags: np.ndarray | list[bool]) -> str:
    return f"{100 * np.mean(flags):.1f}"
