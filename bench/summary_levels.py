"""How often the 95% intervals of `describe` cover the truth, in percent."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import jaxorder as jo
from jaxorder.summaries._builtin import as_summary

from .report import table

REPLICATIONS, RESAMPLES = 1000, 399
SCALE = 1.25  # y is distributed as this multiple of x
SUMMARIES = [
    *("mean", "median", "p10", "p90", "iqm", "gini", "tail_mean(0.9)", "share_below(0.5)"),
    *(
        "poverty_gap(0.5)",
        "layer(0.5, 1.5)",
        "survival(1.5)",
        "restricted_mean(1.5)",
        "superiority",
    ),
]
OF_CENSORED = ["median", "p10", "layer(0.5, 1.5)", "survival(1.5)", "restricted_mean(1.5)"]
# Normal scores (data sets, rows) for x and y, and the fields of each.
Draw = Callable[[np.random.Generator, tuple[int, int]], tuple[np.ndarray, list[dict]]]


def independent(rng: np.random.Generator, shape: tuple[int, int]) -> tuple[np.ndarray, list[dict]]:
    return rng.normal(size=(2, *shape)), [{}, {}]


def weighted(rng: np.random.Generator, shape: tuple[int, int]) -> tuple[np.ndarray, list[dict]]:
    """Large values are oversampled, and the weights undo that."""
    scores = rng.normal(0.5, size=(2, *shape))
    return scores, [{"weights": np.exp(-0.5 * each)} for each in scores]


def clustered(rng: np.random.Generator, shape: tuple[int, int]) -> tuple[np.ndarray, list[dict]]:
    """Both samples have 10 rows in each cluster, whose scores have the correlation 0.3."""
    labels = np.arange(shape[1]) // 10
    shared = rng.normal(size=(shape[0], shape[1] // 10))[:, labels]
    return 0.3**0.5 * shared + 0.7**0.5 * rng.normal(size=(2, *shape)), [{"clusters": labels}] * 2


def paired(rng: np.random.Generator, shape: tuple[int, int]) -> tuple[np.ndarray, list[dict]]:
    return 0.9**0.5 * rng.normal(size=shape) + 0.1**0.5 * rng.normal(size=(2, *shape)), [{}, {}]


class Setting(NamedTuple):
    size: int
    draw: Draw = independent
    law: stats.rv_continuous = stats.expon()
    is_censored: bool = False  # at times that are uniform on (0, 4)
    cells: int | None = None


SETTINGS = {
    "25": Setting(25),
    "100": Setting(100),
    "lognormal, 200": Setting(200, law=stats.lognorm(1)),
    "weights, 100": Setting(100, weighted),
    "30 clusters": Setting(300, clustered),
    "100 pairs": Setting(100, paired),
    "censored, 25": Setting(25, is_censored=True),
    "censored, 100": Setting(100, is_censored=True),
    "64 cells, 1000": Setting(1000, cells=64),
}


def coverage(setting: Setting) -> dict[str, str]:
    """By summary, the coverage for x and for the difference, of the intervals that exist."""
    rng, shape = np.random.default_rng(setting.size), (REPLICATIONS, setting.size)
    scores, fields = setting.draw(rng, shape)
    values = setting.law.isf(stats.norm.sf(scores)) * np.reshape([1, SCALE], (2, 1, 1))
    if setting.is_censored:
        stops = rng.uniform(0, 4, values.shape)
        values, fields = np.minimum(values, stops), [{"event": e} for e in values <= stops]
    x, y = (jo.Sample(each, **given) for each, given in zip(values, fields, strict=True))
    names = OF_CENSORED if setting.is_censored else SUMMARIES
    options = {"paired": setting.draw is paired, "cells": setting.cells, "progress": False}
    result = jo.describe(x, y, names, n_resamples=RESAMPLES, rng=np.arange(shape[0]), **options)
    grid, ones = setting.law.ppf((np.arange(10**6) + 0.5) / 10**6), np.ones(10**6)

    def covered(interval: tuple[np.ndarray, ...], truth: float) -> str:
        _, lower, upper = interval
        share = 100 * np.mean(((lower <= truth) & (truth <= upper))[~np.isnan(lower)])
        return f"**{share:.1f}**" if round(share, 1) < 93 else f"{share:.1f}"

    def cell(name: str) -> str:
        summary = as_summary(name)
        if name == "superiority":
            return covered(result.difference[name], np.mean(setting.law.cdf(grid / SCALE)))
        of_x, of_y = summary(grid, ones), summary(SCALE * grid, ones)
        return f"{covered(result.x[name], of_x)}, {covered(result.difference[name], of_x - of_y)}"

    return {name: cell(name) for name in names}


def summaries() -> None:
    columns = [coverage(setting) for setting in SETTINGS.values()]
    rows = ([f"`{name}`", *(column.get(name, "") for column in columns)] for name in SUMMARIES)
    table(["Coverage for x, and for x less y", *SETTINGS], rows)
