"""Mass that Kaplan-Meier leaves after the last time takes the null model's tail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxorder as jo

CURVES_ONLY = {"n_resamples": 1, "rng": 0, "backend": "numpy"}


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_the_curve_by_hand(backend):
    # Failures at 2 (S = 3/4) and 4 (S = 3/8) have the areas 2 and 3.5, and the last time has 5.
    # The exponential has the scale 16 / 2, so the unseen 3/8 brings the mean to 8.
    x, event = [2, 2, 4, 8], [0, 1, 1, 0]
    with pytest.warns(RuntimeWarning):
        result = jo.nbue_test(x, event=event, null="nwue", grid=8, backend=backend, rng=0)
    p = np.arange(9) / 8
    seen = np.interp(p, [0, 1 / 4, 5 / 8], [0, 2, 3.5])
    assert_allclose(result.curves.values["x"], np.where(p > 5 / 8, p, seen / 8))
    assert result.unseen == pytest.approx(3 / 8)


def test_the_tail_is_the_fitted_models_past_the_last_time():
    lives = np.random.default_rng(0).weibull(1.5, 20)
    stop = np.sort(lives)[9:11].mean()
    x, event = np.minimum(lives, stop), lives <= stop
    result = jo.shortfall_test(x, "weibull", event=event, scaled=False, grid=20, **CURVES_ONLY)
    model = stats.weibull_min(result.fit.params["shape"], scale=result.fit.params["scale"])

    def survival(t):
        return model.sf(t) / model.sf(stop) / 2

    shortfall = result.curves.values["x"]
    assert shortfall[5] == pytest.approx(
        integrate.quad(survival, model.isf(model.sf(stop) / 2), np.inf)[0]
    )
    assert shortfall[20] == pytest.approx(x.mean() + integrate.quad(survival, stop, np.inf)[0])


def test_the_fans_show_no_wear_out_and_say_what_was_never_seen():
    fans = jo.datasets.generator_fans()
    result = jo.nbue_test(fans["hours"], event=fans["failed"], null="nwue", rng=0, n_resamples=999)
    sample = stats.CensoredData.right_censored(fans["hours"], ~fans["failed"].astype(bool))
    assert result.unseen == pytest.approx(stats.ecdf(sample).sf.probabilities[-1])
    assert result.pvalue > 0.2
    assert f"{result.unseen:.1%} of the distribution lies past the last time, 11500" in str(result)


def test_nothing_is_unseen_if_the_last_time_is_a_failure():
    result = jo.nbue_test(np.arange(1.0, 21), event=np.arange(20) != 3, **CURVES_ONLY)
    assert result.unseen == 0
    assert "never seen" not in str(result)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_resamples_without_a_failure_are_counted(backend):
    with pytest.warns(RuntimeWarning, match="resamples had no statistic"):
        result = jo.nbue_test(
            np.arange(1, 21), event=np.arange(20) == 4, n_resamples=999, rng=0, backend=backend
        )
    assert result.n_failed == np.isinf(result.null_distribution).sum()
    assert stats.binomtest(result.n_failed, 999, (19 / 20) ** 20).pvalue > 1e-3
    assert result.pvalue >= result.n_failed / 1000


def rejections(truth, null):
    effort = {"n_replications": 400, "n_resamples": 99, "rng": 0}
    return jo.power(jo.nbue_test, truth, 100, censoring=0.7, null=null, **effort).power


def test_a_fixed_stop_invents_no_wear_out():
    assert rejections(stats.expon(), "nwue") <= 0.05


def test_a_fixed_stop_leaves_power():
    assert rejections(stats.weibull_min(0.6), "nbue") >= 0.3


def test_functional_gives_the_same_tail(x64):
    x, event = np.array([2.0, 2, 4, 8]), np.array([False, True, True, False])
    # Of the curve by hand, 2/8 at p = 1/4 and 3.5/8 at 5/8, the last lies 3/16 below p.
    assert jo.functional.nbue_statistic(x, event=event, grid=8) == pytest.approx(2 * 3 / 16)
