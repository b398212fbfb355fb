"""Surveys, benchmarks, series and censored samples, at F = G."""

import warnings
from collections.abc import Callable
from typing import Any
from zlib import crc32

import numpy as np
from scipy import stats

import jaxorder as jo

from .calibrated_levels import CALIBRATED
from .columns import LONG, REPLICATIONS, RESAMPLES, cell, order_test, shown
from .report import table

Draw = Callable[[np.random.Generator, int], Any]

_ROWS_OF_A_CLUSTER, _CORRELATION = 20, 0.2


def _incomes(z: np.ndarray) -> np.ndarray:
    return np.exp(0.5 * z)


def _clustered(rng: np.random.Generator, n_clusters: int) -> tuple[np.ndarray, np.ndarray]:
    labels = np.repeat(np.arange(n_clusters), _ROWS_OF_A_CLUSTER)
    shared, own = rng.normal(size=n_clusters)[labels], rng.normal(size=len(labels))
    return _incomes(np.sqrt(_CORRELATION) * shared + np.sqrt(1 - _CORRELATION) * own), labels


def own_clusters(rng: np.random.Generator, n_clusters: int) -> list[jo.Sample]:
    """Half of the clusters go to each sample."""
    values, labels = _clustered(rng, n_clusters)
    return [
        jo.Sample(values[own], clusters=labels[own]) for own in (labels % 2 == i for i in (0, 1))
    ]


def shared_clusters(rng: np.random.Generator, n_clusters: int) -> list[jo.Sample]:
    """Each cluster has 15 rows of one sample and 5 of the other."""
    values, labels = _clustered(rng, n_clusters)
    in_x = (np.arange(len(values)) % 4 == 0) == (labels % 2 == 0)
    return [jo.Sample(values[own], clusters=labels[own]) for own in (in_x, ~in_x)]


def strata(rng: np.random.Generator, size: int) -> jo.Sample:
    """The richer strata are sampled more often."""
    stratum = np.arange(size) % 4
    values = _incomes(rng.normal(size=size) + 0.5 * stratum)
    return jo.Sample(values, strata=stratum, weights=4.0 - stratum)


def weights(rng: np.random.Generator, size: int) -> jo.Sample:
    """The chance of being sampled rises with income."""
    z = rng.normal(size=size)
    return jo.Sample(_incomes(z), weights=np.exp(-0.4 * z + 0.5 * rng.normal(size=size)))


def tasks(rng: np.random.Generator, n_runs: int) -> jo.Sample:
    """Twenty tasks that differ by more than their runs do."""
    task = np.repeat(np.arange(20), n_runs)
    return jo.Sample(_incomes(task / 5 + rng.normal(size=len(task))), tasks=task)


def series(rng: np.random.Generator, size: int) -> jo.Sample:
    memory = np.convolve(rng.normal(size=size + 40), 0.5 ** np.arange(41), "valid")
    return jo.Sample(_incomes(memory), serial=True)


def _ignored(draw: Draw) -> Draw:
    def plain(rng: np.random.Generator, size: int) -> Any:
        drawn = draw(rng, size)
        many = isinstance(drawn, list)
        return [jo.Sample(one.values) for one in drawn] if many else jo.Sample(drawn.values)

    return plain


def designs() -> None:
    columns = {
        "30 clusters": ([own_clusters], 30),
        "12 clusters": ([own_clusters], 12),
        "30 shared": ([shared_clusters], 30),
        "12 shared": ([shared_clusters], 12),
        "strata": ([strata] * 2, 100),
        "weights": ([weights] * 2, 100),
        "3 runs": ([tasks] * 2, 3),
        "5 runs": ([tasks] * 2, 5),
        "AR(1)": ([series] * 2, 200),
    }

    def row(name: str) -> list[str]:
        test = order_test(name)
        return [name, *(cell((name, k), test, *column) for k, column in columns.items())]

    def ignored(name: str) -> list[str]:
        cells = (
            cell((name, k), order_test(name), [*map(_ignored, draws)], size)
            for k, (draws, size) in columns.items()
        )
        return [f"{name}, design ignored", *cells]

    def permuted(name: str) -> list[str]:
        cells = (
            cell((name, k), order_test(name), *column, **CALIBRATED)
            if k.endswith(("clusters", "weights"))
            else ""
            for k, column in columns.items()
        )
        return [f"{name}, calibrated", *cells]

    def rows() -> Any:
        yield from map(row, jo.orders.names())
        yield from map(permuted, ("second", "lorenz"))
        yield from map(ignored, ("first", "second"))

    table(["F = G", *columns], rows())


def _survey(rng: np.random.Generator, n_strata: int, in_x: Callable, in_y: Callable) -> list:
    """Two clusters in each stratum. The functions choose rows by stratum and a uniform number."""
    values, labels = _clustered(rng, 2 * n_strata)
    stratum, chance = labels // 2, rng.random(len(labels))
    group = np.where(in_x(stratum, chance), "x", np.where(in_y(stratum, chance), "y", "other"))
    survey = {"value": values, "group": group, "stratum": stratum, "cluster": labels}
    how = {"by": "group", "order": ["x", "y"], "strata": "stratum", "clusters": "cluster"}
    return list(jo.samples(survey, "value", **how).values())


def subpopulations() -> None:
    """Groups that follow the strata, and groups that fill a corner of a large survey."""
    groups = {
        "whole strata": (20, lambda h, u: h < 10, lambda h, u: h >= 10),
        "mostly strata": (20, lambda h, u: (h < 10) == (u < 0.85), lambda h, u: u >= 0),
        "2 strata each, of 40": (40, lambda h, u: h < 2, lambda h, u: h < 4),
        "4 shared, of 40": (40, lambda h, u: (h < 4) & (u < 0.5), lambda h, u: h < 4),
    }
    draws = {
        label: lambda rng, n_strata, rules=rules: _survey(rng, n_strata, *rules)
        for label, (_, *rules) in groups.items()
    }

    def tested(name: str) -> list[str]:
        test = order_test(name)
        return [name, *(cell((name, k), test, [draws[k]], groups[k][0]) for k in groups)]

    def missed(label: str) -> str:
        rng = np.random.default_rng(crc32(label.encode()))
        options = {"n_resamples": RESAMPLES, "progress": False, "at": 1}
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            bands = [
                jo.band(*draws[label](rng, groups[label][0]), rng=seed, **options)
                for seed in range(REPLICATIONS // 2)
            ]
        return shown(np.mean([bool(band.ranges) for band in bands]))

    def rows() -> Any:
        yield from map(tested, ("first", "second", "lorenz"))
        yield ["the interval at the median excludes 0", *map(missed, groups)]

    table(["F = G", *groups], rows())


def _late_entry(rng: np.random.Generator, size: int) -> jo.Sample:
    """Half are watched from birth. The exponential forgets, so the rest start afresh."""
    entry = rng.uniform(0, 1, size) * (np.arange(size) % 2)
    life, watched = rng.exponential(1, size), rng.exponential(3, size)
    return jo.Sample(entry + np.minimum(life, watched), event=life <= watched, entry=entry)


def censored() -> None:
    light, heavy, brief = (stats.expon(scale=scale) for scale in (4, 1, 0.4))
    columns = {
        "25, equal": (25, [light, light]),
        "100, equal": (100, [heavy, heavy]),
        "100, 25, equal": ((100, 25), [light, light]),
        "100, unequal": (100, [light, heavy]),
        "100, reversed": (100, [heavy, light]),
        "100, 25, unequal": ((100, 25), [light, heavy]),
        "50 brief, 300": ((50, 300), [brief, light]),
        "300, 50 brief": ((300, 50), [light, brief]),
        "100, stop": (100, 0.7),
    }

    def row(name: str, how: dict[str, Any]) -> list[str]:
        test = order_test(name)
        cells = [
            cell((name, k), test, [LONG] * 2, sizes, censoring=limits, **how)
            for k, (sizes, limits) in columns.items()
        ]
        entering = cell((name, "entry"), test, [_late_entry] * 2, 100, **how)
        return [f"{name}, {how.get('method', 'bootstrap')}", *cells, entering]

    rows = (row(name, how) for how in ({}, CALIBRATED) for name in ("first", "second"))
    table(["Censored, F = G", *columns, "100, entry"], rows)
