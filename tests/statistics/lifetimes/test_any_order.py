"""Any order between one sample and a model."""

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo

X = np.random.default_rng(0).lognormal(size=30)
CENSORED = jo.Sample(np.minimum(X, 3), event=X < 3)
FEW = {"rng": 0, "n_resamples": 3}
NUMPY = FEW | {"backend": "numpy"}


def test_first_order_is_the_one_sided_kolmogorov_smirnov_test():
    expected = stats.ks_1samp(X - 1, stats.norm().cdf, alternative="less")
    found = jo.order_test("first", X - 1, stats.norm(), rng=0, n_resamples=1999)
    assert found.statistic == pytest.approx(30**0.5 * expected.statistic, rel=1e-5)
    assert found.statistic_location == pytest.approx(expected.statistic_location)
    assert found.pvalue == pytest.approx(expected.pvalue, abs=4 * found.pvalue_error)
    twin = jo.order_test("first", X - 1, stats.Normal(), **NUMPY)
    assert twin.null_distribution == pytest.approx(found.null_distribution[:3], abs=1e-4)


@pytest.mark.parametrize(
    ("order", "curve"),
    [
        ("second", lambda t: t + np.expm1(-t)),
        ("icx", lambda t: np.exp(-t)),
        ("ttt", lambda p: p),
        ("lorenz", lambda p: p + (1 - p) * np.log(np.maximum(1 - p, 1e-300))),
    ],
)
def test_the_model_has_the_exponential_curve(order, curve):
    curves = jo.order_test(order, X, stats.expon(), **NUMPY).curves
    assert curves.values["expon() model"] == pytest.approx(curve(curves.points), abs=5e-4)


def test_a_truncated_exponential_is_a_shifted_one():
    model = jo.families.exponential(scale=1)
    truncated = jo.order_test("icx", X + 2, model, truncation=2, **NUMPY)
    shifted = jo.order_test("icx", X, model, **NUMPY)
    assert truncated.statistic == pytest.approx(shifted.statistic) and shifted.statistic > 0
    assert truncated.null_distribution == pytest.approx(shifted.null_distribution)


def test_censored_hnbue_is_the_lorenz_order_against_the_exponential():
    found = jo.hnbue_test(CENSORED, null="hnwue", method="calibrated", **FEW)
    twin = jo.order_test("lorenz", CENSORED, "exponential", null="x>=model", **NUMPY)
    assert found.statistic == pytest.approx(twin.statistic, rel=1e-5) and twin.statistic > 0
    assert found.null_distribution == pytest.approx(twin.null_distribution, abs=1e-5)
    assert found.unseen == pytest.approx(np.mean(X >= 3))
    assert twin.fit.params["scale"] == pytest.approx(np.minimum(X, 3).sum() / np.sum(X < 3))


def test_power_takes_a_model():
    options = {"n_replications": 3, "n_resamples": 19, "backend": "numpy", "rng": 0}
    study = jo.power("icx", stats.expon(5), 20, model=stats.expon(), **options)
    assert (study.power, study.sizes) == (1, (20,))


@pytest.mark.parametrize(
    ("order", "model", "options", "message"),
    [
        ("mgf", "lognormal", {}, "no moment generating function"),
        ("mgf", stats.expon(), {}, "too heavy a tail"),
        ("icx", stats.pareto(0.9), {}, "no finite mean"),
        ("lorenz", stats.norm(), {}, "0 or more"),
        ("first", stats.poisson(2), {}, "continuous"),
        ("first", "weibull", {"paired": True}, "paired is for two samples"),
        ("first", "weibull", {"target": "x"}, "target is for two samples"),
        ("first", "weibull", {"method": "contact"}, "method"),
        ("lorenz", "weibull", {"between": (0, 2)}, "between"),
        ("first", X, {"truncation": 0.01}, "truncation is for a model"),
    ],
)
def test_what_cannot_be_tested_is_refused(order, model, options, message):
    with pytest.raises(ValueError, match=message):
        jo.order_test(order, X, model, **NUMPY, **options)
