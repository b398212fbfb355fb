"""Replicate weights with a scale, and strata of one cluster."""

from functools import partial

import numpy as np
from scipy.linalg import hadamard

import jaxorder as jo

from .columns import cell, order_test
from .report import table

_N_CLUSTERS, _CORRELATION = 60, 0.2
_METHODS = {"BRR": "brr", "Fay, 0.5": ("fay", 0.5), "SDR": "sdr", "JK1": "jk1", "JK2": "jk2"}


def _factors(method: object) -> tuple[np.ndarray, float]:
    """The factors (clusters, replicates) and their scale. Half-samples pair the clusters."""
    cluster = np.arange(_N_CLUSTERS)
    half = 2 * (cluster[:, None] % 2) - 1
    signs, differences = hadamard(32)[1 + cluster // 2] * half, hadamard(64)[1:]
    successive = differences[cluster] - differences[(cluster + 1) % _N_CLUSTERS]
    return {
        "brr": (1.0 + signs, 1 / 32),
        ("fay", 0.5): (1 + signs / 2, 4 / 32),
        "sdr": (1 + 2**-1.5 * successive, 4 / 64),
        "jk1": ((1 - np.eye(_N_CLUSTERS)) * 60 / 59, 59 / 60),
        "jk2": (1.0 + np.eye(30)[cluster // 2] * half, 1.0),
    }[method]


def _survey(
    method: object, rng: np.random.Generator, size: int, *, censored: bool = False
) -> list[jo.Sample]:
    """Each cluster has rows of both samples, and an effect of its own on each."""
    cluster, samples = np.arange(size) % _N_CLUSTERS, []
    for shared in rng.normal(size=(2, _N_CLUSTERS)):
        z = _CORRELATION**0.5 * shared[cluster] + (1 - _CORRELATION) ** 0.5 * rng.normal(size=size)
        values, weights = np.exp(0.5 * z), rng.lognormal(0, 0.4, size)
        ends = rng.exponential(3, size) if censored else np.inf
        fields: dict = {"weights": weights, "event": values <= ends if censored else None}
        if method in ("centre", "ignore"):  # a third of the clusters are alone in their strata
            strata = np.where(cluster < 40, cluster // 2, cluster)
            fields |= {"strata": strata, "clusters": cluster, "lone_clusters": method}
        else:
            replicates = weights[:, None] * _factors(method)[0][cluster]
            fields |= {"replicates": replicates, "replicate_scale": method}
        samples.append(jo.Sample(np.minimum(values, ends), **fields))
    return samples


def _curve(order: str, at: float, sample: jo.Sample, weights: np.ndarray) -> float:
    if sample.event is not None:
        by_time = np.argsort(sample.values)
        mass, fails = weights[by_time], (sample.event & (sample.values <= at))[by_time]
        return np.prod(1 - mass[fails] / mass[::-1].cumsum()[::-1][fails])
    if order == "first":
        return np.average(sample.values > at, weights=weights)
    curve = jo.reference.lorenz if order == "lorenz" else jo.reference.integrated_quantile
    return float(curve(sample.values, at, weights=weights))


def _error_ratio(method: object, order: str, at: float, censored: bool) -> str:
    """The band's standard error over that of the survey's formula, for one data set."""
    x, y = _survey(method, np.random.default_rng(0), 1200, censored=censored)
    columns = (np.c_[s.weights, s.replicates].T for s in (x, y))
    estimate, *replicated = (
        _curve(order, at, x, of_x) - _curve(order, at, y, of_y)
        for of_x, of_y in zip(*columns, strict=True)
    )
    formula = np.sqrt(_factors(method)[1] * np.sum((np.array(replicated) - estimate) ** 2))
    found = jo.band(x, y, order, at=at, n_resamples=9999, rng=0, progress=False)
    return f"{found.standard_error[0] / formula:.3f}"


def replicate_errors() -> None:
    points = {
        "distribution function at 1": ("first", 1.0, False),
        "Kaplan-Meier curve at 1": ("first", 1.0, True),
        "Lorenz curve at 0.5": ("lorenz", 0.5, False),
        "mean, as a generalised Lorenz curve": ("generalised_lorenz", 1.0, False),
    }
    table(
        ["Standard error over its formula", *_METHODS],
        ([k, *(_error_ratio(m, *point) for m in _METHODS.values())] for k, point in points.items()),
    )


def replicates() -> None:
    methods = _METHODS | {"lone clusters, centre": "centre", "lone clusters, ignore": "ignore"}

    def row(order: str, design: str, censored: bool = False) -> list[str]:
        draw = partial(_survey, methods[design], censored=censored)
        label = f"{order}{', censored' * censored}; {design}"
        return [label, cell(label, order_test(order), [draw], 120, n_replications=1000)]

    cases = [("first", "SDR"), ("lorenz", "Fay, 0.5"), ("first", "JK2", True), ("second", "JK1")]
    cases += [("first", "lone clusters, centre"), ("first", "lone clusters, ignore")]
    table(["F = G", "Rejected"], (row(*case) for case in cases))
