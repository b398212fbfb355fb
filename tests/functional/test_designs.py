"""Censored, clustered and serial samples in `functional`, against the calls' NumPy backend."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxorder as jo
from jaxorder import functional

pytestmark = pytest.mark.usefixtures("x64")

RNG, KEY, FEW = np.random.default_rng(0), jax.random.key(0), {"n_resamples": 99}
SEEDED = FEW | {"rng": 0, "backend": "numpy"}
X, Y = RNG.weibull(1.5, (2, 40)).round(1) + 0.1
EVENT = {"event": tuple(RNG.random((2, 40)) < 0.7)}
SITES = np.arange(40) % 13 * 7
APART, SHARED = {"clusters": (SITES, SITES + 1)}, {"clusters": (SITES, SITES[::-1] + 21)}
# The mask empties one cluster, which is still one of those that are drawn.
MASKED = {"weights": ((SITES != 14) * RNG.uniform(1, 2, 40), None)}
SERIES = [np.convolve(noise, np.ones(8), "valid") for noise in RNG.normal(size=(2, 47))]


def samples(values, fields):
    def of(i):
        return {name: f[i] if isinstance(f, tuple) else f for name, f in fields.items()}

    return [jo.Sample(sample, **of(i)) for i, sample in enumerate(values)]


def traced(function, values, fields):
    """Call `function` under `jit`, with every field traced that can be."""
    static = {name: given for name, given in fields.items() if name == "serial"}
    arrays = {name: given for name, given in fields.items() if name != "serial"}
    return jax.jit(lambda values, arrays: function(*values, **arrays, **static))(values, arrays)


TESTS = {
    "censored": ("second", EVENT, {}),
    "nothing censored": ("third", {"event": (np.ones(40, bool), None)}, {}),
    "censored, calibrated": ("first", EVENT, {"method": "calibrated"}),
    "censored, clustered, masked": ("first", EVENT | SHARED | MASKED, {"between": (None, 1.5)}),
    "clustered": ("lorenz", SHARED, {}),
    "clustered pairs": ("icx", {"clusters": (SITES, SITES)}, {"paired": True}),
    "clustered, calibrated": ("icx", APART, {"method": "calibrated"}),
    "one series": ("icx", {"serial": (4.0, None)}, {}),
    "paired series": ("first", {"serial": True}, {"paired": True}),
}


@pytest.mark.parametrize("name", TESTS)
def test_a_statistic_and_its_pvalue_are_those_of_the_call(name):
    order, fields, options = TESTS[name]
    values = SERIES if "serial" in fields else (X, Y)
    expected = jo.order_test(order, *samples(values, fields), **options, **SEEDED)
    assert 0.01 < expected.pvalue < 1  # At either bound, wrong resamples could agree too.

    def both(x, y, **fields):
        # The calibrated test of censored samples ends earlier than the default one.
        between = options.get("between", (None, ("method" in options and expected.horizon) or None))
        return (
            functional.order_statistic(order, x, y, between=between, **fields),
            functional.order_pvalue(KEY, order, x, y, **options, **FEW, **fields),
        )

    assert_allclose(traced(both, values, fields), (expected.statistic, expected.pvalue))


BANDS = {
    "censored": (EVENT, {}),
    "censored, at points": (EVENT, {"order": "second", "at": [0.5, 1.25]}),
    "series": ({"serial": True}, {"order": "icx"}),
}


def assert_same_band(found, expected):
    kept = np.unique(found.points, return_index=True)[1]
    for name, column in found._asdict().items():
        assert_allclose(column[kept], getattr(expected, name), atol=1e-12, err_msg=name)


@pytest.mark.parametrize("name", BANDS)
def test_a_band_is_that_of_the_call(name):
    fields, options = BANDS[name]
    values = SERIES if "serial" in fields else (X, Y)
    found = traced(
        lambda x, y, **f: functional.band(KEY, x, y, **options, **FEW, **f), values, fields
    )
    assert_same_band(found, jo.band(*samples(values, fields), **options, **SEEDED))


@pytest.mark.parametrize("fields", [APART, SHARED], ids=["apart", "shared"])
def test_a_band_permutes_whole_clusters_only_if_it_can(fields):
    expected = jo.confirm(*samples((X, Y), fields), **SEEDED)
    assert_same_band(functional.band(KEY, X, Y, **fields, **FEW), expected.band)
    assert functional.confirm_pvalue(KEY, X, Y, **fields, **FEW) == pytest.approx(expected.pvalue)


def test_ratios_and_many_groups_take_a_design_too():
    both = samples((X, Y), SHARED)
    bound = functional.violation_ratio_bound(KEY, Y, X, clusters=SHARED["clusters"][::-1], **FEW)
    assert bound == pytest.approx(jo.almost_dominance(*both[::-1], **SEEDED).upper_bound)
    both = samples((X, Y), EVENT)
    maximality = functional.maximality_pvalue(KEY, [X, Y], order=2, **EVENT, **FEW)
    assert maximality == pytest.approx(jo.maximality_test(both, order=2, **SEEDED).pvalue)
    each = [jo.dominance_test(*pair, order=2, **SEEDED).pvalue for pair in (both, both[::-1])]
    adjusted = functional.compare_pvalues(KEY, [X, Y], order=2, **EVENT, **FEW)
    assert_allclose([adjusted[0, 1], adjusted[1, 0]], jo.reference.holm(each))


def test_the_gradient_of_a_censored_statistic():
    x, y, direction = np.random.default_rng(1).weibull([[2], [1], [1]], (3, 40))

    def call(x):
        return jo.dominance_test(*samples((x, y), EVENT), order=2, norm=2, **SEEDED).statistic

    slope = jax.jit(
        jax.grad(lambda x: functional.dominance_statistic(x, y, order=2, norm=2, **EVENT))
    )
    change = (call(x + 1e-7 * direction) - call(x - 1e-7 * direction)) / 2e-7
    assert abs(change) > 0.01 and slope(x) @ direction == pytest.approx(change, rel=1e-5)


def test_data_that_the_call_refuses_give_nan():
    def statistic(x, event, sites):
        fields = {"event": (event, event), "clusters": (sites, SITES)}
        return functional.dominance_statistic(x, Y, between=(None, 1.5), **fields)

    seen, short = X.max() > X, np.minimum(X, 1)
    assert statistic(X, seen, SITES) > 0 and np.isnan(statistic(X, seen, 0 * SITES))
    assert np.isnan(statistic(X - 1, seen, SITES)) and np.isnan(statistic(short, short < 1, SITES))
    for name in ("clustered pairs", "clustered, calibrated"):
        order, _, options = TESTS[name]
        assert np.isnan(functional.order_pvalue(KEY, order, X, Y, **options, **SHARED, **FEW))


def test_labels_on_the_host_may_be_text_or_wide_integers():
    expected = functional.lorenz_pvalue(KEY, X, Y, **SHARED, **FEW)
    for relabel in (lambda s: s * 2**32, lambda s: [f"site {i:03}" for i in s]):
        clusters = [relabel(sites) for sites in SHARED["clusters"]]
        assert functional.lorenz_pvalue(KEY, X, Y, clusters=clusters, **FEW) == expected


@pytest.mark.parametrize(
    ("order", "options", "message"),
    [
        ("icx", EVENT, "event needs an order of stochastic dominance"),
        ("first", {"event": EVENT["event"][0]}, "event must hold one entry for each"),
        ("first", {"clusters": (SITES, None)}, "for every sample, or for none"),
        ("first", {"clusters": (SITES, SITES[1:])}, "clusters must have the shape"),
        ("first", {"clusters": (SITES, SITES * np.nan)}, "missing label"),
        ("first", {"clusters": (SITES, jnp.ones(40))}, "must be integers"),
        ("first", APART | {"serial": True}, "serial and clusters contradict"),
        ("first", {"serial": 41}, "from 1 to the 40 rows"),
        ("first", {"serial": (2, 3), "paired": True}, "the same serial"),
        ("first", {"serial": 2, "method": "calibrated"}, "cannot honour serial"),
        ("first", APART | {"cells": 16}, "cells cannot be used"),
        ("first", {"strata": (SITES, SITES)}, "unexpected keyword argument 'strata'"),
    ],
)
def test_a_design_that_cannot_be_followed_is_refused(order, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        functional.order_pvalue(KEY, order, X, Y, **options)
