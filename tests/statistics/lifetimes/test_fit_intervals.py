"""The likelihood and calibrated intervals of a fit, and the cost of a layer."""

import numpy as np
import pytest
from scipy import integrate, stats

import jaxorder as jo

TIMES, FAILED = [310, 420, 480], [True] * 3


@pytest.fixture(scope="module")
def life():
    """A test of 20 units that stopped at the third failure."""
    return jo.fit([*TIMES, 480], "weibull", event=[*FAILED, False], counts=[1, 1, 1, 17])


def test_the_likelihood_interval_matches_r_and_inverts_to_the_survival(life):
    _, lower, upper = life.quantile(0.01, method="likelihood")
    assert [lower, upper] == pytest.approx([60.83029, 403.9499], rel=1e-6)
    shares = life.survival([lower, upper], method="likelihood")
    assert [shares.lower[0], shares.upper[1]] == pytest.approx([0.99, 0.99], abs=1e-7)


@pytest.mark.parametrize("method", ["wald", "likelihood"])
def test_one_bound_is_an_end_of_the_interval_with_twice_the_error(life, method):
    for estimate, at, top in (life.quantile, 0.1, np.inf), (life.survival, 400, 1):
        _, lower, upper = estimate(at, confidence=0.9, method=method)
        assert [*estimate(at, side="lower", method=method)][1:] == pytest.approx([lower, top])
        assert [*estimate(at, side="upper", method=method)][1:] == pytest.approx([0, upper])


def test_the_calibrated_interval_is_near_the_exact_one(life):
    # A separate simulation of the pivot gives about 1.4 to 387. The lower end is the noisier.
    found = life.quantile(0.01, method="calibrated", n_resamples=9999, rng=0)
    assert 0.7 < found.lower < 2.8 and found.upper == pytest.approx(387, rel=0.02)
    assert "9,999 simulations; seed 0" in str(found)


def test_few_failures_name_the_calibrated_method(life):
    assert 'With 3 failures this may cover too rarely; use method="calibrated"' in str(
        life.quantile(0.1)
    )
    assert "calibrated" not in str(jo.fit(np.arange(1, 31), "weibull").quantile(0.1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "profile"}, "method"),
        ({"side": "left"}, "side"),
        ({"rng": 0}, "rng goes with"),
        ({"method": "calibrated", "n_resamples": 9}, "too few"),
    ],
)
def test_bad_keywords_are_refused(life, options, message):
    with pytest.raises(ValueError, match=message):
        life.quantile(0.1, **options)


def test_methods_refuse_data_that_they_do_not_suit():
    weighted = jo.fit([1, 2, 6], "exponential", weights=[1, 2, 1], backend="numpy")
    with pytest.raises(ValueError, match="no weights or clusters"):
        weighted.quantile(0.1, method="likelihood")
    inspected = jo.fit([1, 2, 6], "exponential", upper=[2, 3, 7], backend="numpy")
    with pytest.raises(ValueError, match="cannot simulate the inspections"):
        inspected.survival(1, method="calibrated")


@pytest.mark.parametrize(("shape", "low", "high"), [(0.8, 0, 3), (0.8, 1, 3), (3, 50, np.inf)])
def test_a_layer_costs_the_area_under_the_survival_function(shape, low, high):
    area = integrate.quad(stats.lomax(shape).sf, low, high)[0]
    assert jo.families.lomax(shape=shape, scale=1).layer(low, high) == pytest.approx(area)
