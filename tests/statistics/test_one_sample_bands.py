"""The band of one sample's own curve. Its coverage is in `bench.levels`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxorder as jo
from jaxorder import reference
from jaxorder._statistics.one_sample_bands import LorenzWithSpread

QUICK = {"backend": "numpy", "n_resamples": 99, "rng": 0}
X = np.random.default_rng(0).exponential(size=40)


@pytest.mark.parametrize("at", [-1, 0.1, 1, 99])
def test_one_point_has_the_interval_of_clopper_and_pearson(at):
    found = jo.band(X, None, at=at, **QUICK)
    expected = stats.binomtest(int(np.sum(at >= X)), len(X)).proportion_ci()
    assert_allclose([found.lower[0], found.upper[0]], expected, atol=1e-9)


def test_one_quantile_lies_between_the_order_statistics_of_the_sign_test():
    found = jo.band(X, None, "quantile", at=0.5, **QUICK)
    expected = stats.quantile_test(X, p=0.5).confidence_interval()
    assert (found.lower[0], found.upper[0]) == tuple(expected)


def test_the_estimates_are_the_curves():
    seen = np.arange(40) % 3 > 0
    survival = jo.band(jo.Sample(X, event=seen), None, **QUICK)
    expected = stats.ecdf(stats.CensoredData.right_censored(X, ~seen)).sf.evaluate(survival.points)
    assert_allclose(survival.estimate, expected, atol=1e-12)
    lorenz = jo.band(X, None, "lorenz", **QUICK)
    assert_allclose(lorenz.estimate, reference.lorenz(X, lorenz.points), atol=1e-12)
    for found in (survival, lorenz):
        assert np.all((found.lower <= found.estimate) & (found.estimate <= found.upper))
    assert "Kaplan-Meier" in str(survival)


def test_the_lorenz_spread_is_that_of_the_influence_function(x64):
    x, shares = np.sort(X), (0.12, 0.51, 0.93)
    found = LorenzWithSpread(shares).curve(x, np.full(len(x), 1 / len(x)))
    curve, q = reference.lorenz(x, shares), np.quantile(x, shares, method="inverted_cdf")
    influence = (np.maximum(q - x[:, None], 0) + curve * x[:, None]) / x.mean()
    assert_allclose(found, np.append(shares - curve, influence.std(axis=0)))


def test_the_lorenz_band_is_a_bootstrap_t():
    def share_and_error(x):
        x = np.sort(x)
        share = x[..., :32].sum(axis=-1) / x.sum(axis=-1)
        influence = np.maximum(x[..., 31, None] - x, 0) + share[..., None] * x
        return share, influence.std(axis=-1) / x.mean(axis=-1)

    x = X**2
    share, error = share_and_error(x)
    shares, errors = share_and_error(np.random.default_rng(1).choice(x, (9999, 40)))
    studentised = np.quantile(abs(shares - share) / errors * error, 0.95)
    assert studentised != pytest.approx(np.quantile(abs(shares - share), 0.95), rel=0.15)
    found = jo.band(x, None, "lorenz", at=0.8, n_resamples=9999, rng=0)
    assert found.upper - found.estimate == pytest.approx(studentised, rel=0.07)


def test_clusters_of_equal_rows_are_worth_one_row_each():
    copies = jo.Sample(X.repeat(5), clusters=np.arange(40).repeat(5))
    one, five = (jo.band(x, None, at=1, **QUICK) for x in (X, copies))
    assert_allclose(five.upper - five.lower, one.upper - one.lower, rtol=0.25)


def test_backends_and_batches_give_one_band():
    weights = np.resize([1, 3], 40)
    both = jo.band(jo.Sample([X, X**2], weights=weights), None, **QUICK | {"backend": "jax"})
    alone = jo.band(jo.Sample(X**2, weights=weights), None, **QUICK)
    assert_array_equal(both[1].points, np.sort(X**2))
    assert_allclose([both.lower[1], both.upper[1]], [alone.lower, alone.upper], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "icx"}, "first, quantile and lorenz"),
        ({"paired": True}, "second sample"),
        ({"cells": 64}, "second sample"),
        ({"order": "quantile", "at": 50}, "outside the curve"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        jo.band(X, None, **options)


def test_a_band_of_two_samples_quantiles_warns_of_a_coarse_scale():
    with pytest.warns(RuntimeWarning, match="so few distinct values"):
        jo.band(X.round(), X.round() + 1, "quantile", **QUICK)


def test_a_point_past_the_follow_up_is_refused():
    with pytest.raises(ValueError, match="past the follow-up of x"):
        jo.band(jo.Sample(X, event=X < 2), None, at=99)
