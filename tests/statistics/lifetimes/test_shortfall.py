import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import jaxorder as jo

CURVES_ONLY = {"n_resamples": 1, "rng": 0, "backend": "numpy"}


def watched_late(rng, size):
    """Weibull lifetimes, of which about half enter late, followed for 1.2 at most."""
    entry = np.maximum(rng.uniform(-1, 1, size), 0)
    lives = (entry**1.5 + rng.exponential(size=size)) ** (1 / 1.5)
    return jo.Sample(np.minimum(lives, entry + 1.2), event=lives <= entry + 1.2, entry=entry)


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_the_backends_agree_with_entry(method):
    x = watched_late(np.random.default_rng(0), 40)
    fast, plain = (
        jo.shortfall_test(x, "weibull", method=method, n_resamples=12, rng=0, backend=backend)
        for backend in ("jax", "numpy")
    )
    assert fast.unseen == pytest.approx(plain.unseen)
    assert_allclose(fast.statistic, plain.statistic, atol=1e-5)
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-5)
    assert_allclose(fast.curves.violation, plain.curves.violation, atol=1e-5)


def test_functional_takes_entry(x64):
    x = watched_late(np.random.default_rng(0), 40)
    fields = {"event": x.event, "entry": x.entry, "scaled": False}
    expected = jo.reference.shortfall_statistic(x.values, **fields)
    assert expected > 0
    assert jo.functional.shortfall_statistic(x.values, **fields) == pytest.approx(expected, 1e-5)


def test_entry_gives_the_product_limit_curve_by_hand():
    # At 1, 3, 4 and 6 there are 2, 3, 2 and 1 at risk, so S falls to 1/2, 1/3, 1/6 and 0.
    x, entry = [1, 3, 4, 6], [0, 0, 2, 2]
    result = jo.shortfall_test(
        x, entry=entry, scaled=False, grid=6, method="calibrated", **CURVES_ONLY
    )
    areas = np.interp(np.arange(7) / 6, [0, 1 / 2, 2 / 3, 5 / 6, 1], [0, 1, 2, 7 / 3, 8 / 3])
    assert_allclose(result.curves.values["x"], 8 / 3 - areas[::-1], atol=1e-12)
    assert result.fit.params["scale"] == pytest.approx(10 / 4, rel=1e-6)


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_one_entry_for_all_is_a_truncation(method):
    x = 1 + np.random.default_rng(0).weibull(1.5, 30)
    late, cut = (
        jo.shortfall_test(x, "weibull", method=method, **CURVES_ONLY, **start)
        for start in ({"entry": np.ones(30)}, {"truncation": 1})
    )
    assert late.statistic == pytest.approx(cut.statistic)
    assert_allclose(late.curves.violation, cut.curves.violation, atol=1e-9)


def test_a_risk_set_that_empties_is_refused_with_a_way_on():
    x, entry = np.array([1, 2, 5, 6, 7, 8, 9.5]), np.array([0, 0, 3, 3, 3, 4, 4])
    with pytest.raises(ValueError, match=r"empties at 2 and refills at 3.*truncation=3"):
        jo.shortfall_test(x, entry=entry)
    assert np.isnan(jo.reference.shortfall_statistic(x, entry=entry))
    assert jo.shortfall_test(x[2:], entry=entry[2:], truncation=3, **CURVES_ONLY).sizes == (5,)


@pytest.mark.optimised
def test_the_level_holds_with_entry_and_censoring():
    effort = {"n_replications": 1000, "n_resamples": 19, "rng": 0}
    study = jo.power(
        jo.shortfall_test, watched_late, 60, family="weibull", method="calibrated", **effort
    )
    assert stats.binomtest(round(study.power * 1000), 1000, 0.05).pvalue > 1e-3


def test_the_truncated_curves_follow_their_definitions():
    x = 1 + np.random.default_rng(0).lognormal(size=20)
    result = jo.shortfall_test(x, "lognormal", truncation=1, grid=20, **CURVES_ONLY)
    model = stats.lognorm(result.fit.params["shape"], scale=result.fit.params["scale"])
    data, fitted = result.curves.values.values()

    def shortfall(u):
        return integrate.quad(model.sf, model.isf(u * model.sf(1)), np.inf)[0] / model.sf(1)

    assert fitted[5] == pytest.approx(shortfall(0.25) / (1 + shortfall(1)))
    assert data[5] == pytest.approx(np.mean(np.maximum(x - np.sort(x)[14], 0)) / x.mean())
    assert data[20] == pytest.approx(1 - 1 / x.mean())


def test_against_the_exponential_it_is_the_nbue_test():
    lung = jo.datasets.lung_cancer()
    options = {"event": lung["died"], "rng": 0, "n_resamples": 9, "backend": "numpy"}
    shortfall, nbue = (test(lung["days"], **options) for test in (jo.shortfall_test, jo.nbue_test))
    assert_array_equal(shortfall.null_distribution, nbue.null_distribution)
    plain = jo.reference.fit(lung["days"], "exponential", event=lung["died"])
    assert shortfall.fit.log_likelihood == pytest.approx(plain.log_likelihood)
    fit = jo.fit(lung["days"], "exponential", event=lung["died"], backend="numpy")
    assert shortfall.fit.quantile(0.1).lower == pytest.approx(fit.quantile(0.1).lower, rel=1e-5)
    assert shortfall.fit.standard_errors == pytest.approx(plain.standard_errors, rel=1e-5)


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_the_backends_agree_on_rows_that_leave_as_they_enter(method):
    x = watched_late(np.random.default_rng(0), 40)
    entry, times, event = np.floor(4 * x.entry) / 4, x.values.copy(), x.event.copy()
    failed, censored = (np.flatnonzero(entry == age)[0] for age in (0.25, 0.5))
    times[[failed, censored]], event[[failed, censored]] = (0.25, 0.5), (True, False)
    options = {"event": event, "entry": entry, "method": method, "n_resamples": 12, "rng": 0}
    fast, plain = (
        jo.shortfall_test(times, "weibull", backend=backend, **options)
        for backend in ("jax", "numpy")
    )
    assert_allclose(fast.curves.violation, plain.curves.violation, atol=1e-5)
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-5)


def test_the_backends_agree_on_claims_rounded_onto_their_deductible():
    claims = 5 + np.floor(4 * np.random.default_rng(0).exponential(size=40)) / 4
    options = {"family": "weibull", "method": "calibrated", "n_resamples": 12, "rng": 0}
    truncated = jo.shortfall_test(claims, truncation=5, backend="numpy", **options)
    fast, plain = (
        jo.shortfall_test(claims, entry=5, backend=backend, **options)
        for backend in ("jax", "numpy")
    )
    assert plain.statistic == pytest.approx(truncated.statistic, abs=1e-5)
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-5)


def test_a_deductible_that_all_share_is_a_truncation(x64):
    claims = 5 + np.append([0, 0], np.random.default_rng(0).lognormal(size=38))
    options = {"scaled": False, "method": "calibrated"} | CURVES_ONLY
    entered, truncated = (
        jo.shortfall_test(claims, **seen, **options) for seen in ({"entry": 5}, {"truncation": 5})
    )
    assert_allclose(entered.curves.violation, truncated.curves.violation, atol=1e-9)
    fields = {"event": np.ones(40, bool), "entry": np.full(40, 5.0), "scaled": False}
    traced = jo.functional.shortfall_statistic(claims, **fields)
    assert traced == pytest.approx(truncated.statistic, 1e-5) and traced > 0
    for result in (entered, truncated):
        assert "conditional on reaching 5." in str(result)
        assert result.curves.x_label.endswith("given at least 5")
