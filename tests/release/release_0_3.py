"""The calls whose results `record_0_3.json` holds: what is new in release 0.3.0.

A later release may draw other resamples for these, so a result that is resampled is recorded by its
attributes and keys alone. The others keep their numbers.
"""

from functools import partial

import jax
import numpy as np
from release_0_2 import COUNTS, EVENTS, WEIGHTS, A, B
from release_probe import N_RESAMPLES, SEED, keys_only, other

import jaxorder as jo
from jaxorder import Sample, functional

RECORD = "record_0_3.json"

_ADJUSTED = [Sample(v, covariates={"age": w}) for v, w in zip((A, B), WEIGHTS, strict=True)]
_TABLES = [Sample(v, counts=100 * c) for v, c in zip((A, B), COUNTS, strict=True)]
RESAMPLED = {
    "relate": partial(jo.relate, A, B, "first", better="higher"),
    "describe": partial(jo.describe, A, B),
    "describe one": partial(jo.describe, A),
    "band of one": partial(jo.band, A, None, "quantile"),
    "rank": partial(jo.rank, {"a": A, "b": B}),
    "max-t": partial(jo.compare, {"a": A, "b": B}, adjust="max-t"),
    "cells": partial(jo.icx_test, *_TABLES, cells=16),
    "covariates": partial(jo.dominance_test, *_ADJUSTED, target="x"),
    "against a model": partial(jo.order_test, "icx", A, "exponential"),
}


def _layout(call):
    return keys_only(other(call, rng=SEED, n_resamples=N_RESAMPLES, backend="numpy"))


def _monitor():
    monitor = jo.Monitor("first", margin=0.05).update(A, B)
    return {name: getattr(monitor, name) for name in ("pvalue", "rejected", "cleared", "n_pairs")}


def _summaries():
    names = ["mean", "median", "p90", "iqm", "gini", "tail_mean(0.5)", "share_below(1)"]
    names += ["poverty_gap(1)", "layer(1, 2)", "survival(1)", "restricted_mean(1)", "superiority"]
    found = jo.describe(A, B, names, rng=SEED, n_resamples=N_RESAMPLES, backend="numpy")
    return {name: float(interval.estimate) for name, interval in found.difference.items()}


def _likelihood_interval():
    fit = jo.fit(A, "weibull", event=EVENTS[0])
    return np.array(list(fit.quantile(0.1, method="likelihood"))).tolist()


def _penalty():
    with jax.enable_x64(True):
        return float(functional.penalty("icx", A, B))


CASES = {
    **{f"{name}, keys": partial(_layout, call) for name, call in RESAMPLED.items()},
    "monitor": _monitor,
    "summaries": _summaries,
    "fit, likelihood interval": _likelihood_interval,
    "penalty": _penalty,
}
