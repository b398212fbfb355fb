"""The statistics of NBUE and HNBUE, against their definitions and known values."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

import jaxorder as jo
from jaxorder import reference

X = np.sort(np.round(np.random.default_rng(0).gamma(4, 0.5, 7), 1))


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize(
    ("options", "value", "digits"),
    [({}, 0.4611693652, 10), ({"norm": 1}, 0.131714, 6), ({"null": "nwue"}, 0.3095683918, 10)],
)
def test_air_conditioning(options, value, digits, backend):
    hours = jo.datasets.air_conditioning()["hours"]
    result = jo.nbue_test(hours, n_resamples=9, rng=0, backend=backend, **options)
    assert result.statistic == pytest.approx(value, abs=10.0**-digits)


@pytest.mark.parametrize("norm", [np.inf, 1, 2, 2.5])
def test_nwue_by_quadrature(norm):
    knots = np.linspace(0, 1, 8)
    excess = np.array([0, *(np.minimum(X, t).mean() for t in X)]) / X.mean() - knots

    def power(p):
        return max(np.interp(p, knots, excess), 0) ** norm

    if norm == np.inf:
        expected = excess.max()
    else:
        expected = sum(integrate.quad(power, *ends)[0] for ends in pairwise(knots)) ** (1 / norm)
    for event in (None, np.ones(7)):
        found = reference.nbue_statistic(X, null="nwue", norm=norm, event=event)
        assert found == pytest.approx(np.sqrt(7) * expected, rel=1e-8)


def test_hnbue_agrees_with_the_stop_loss_definition():
    t = np.linspace(0, 30, 3001)
    for seed in range(20):
        x = np.random.default_rng(seed).weibull(1.2, 12)
        excess = reference.stop_loss(x, t) - x.mean() * np.exp(-t / x.mean())
        assert (excess.max() > 1e-9) == (reference.hnbue_statistic(x) > 1e-9)


@pytest.mark.parametrize(("test", "null"), [(jo.nbue_test, "nwue"), (jo.hnbue_test, "hnwue")])
def test_the_curves_show_the_statistic(test, null):
    result = test(X, null=null, n_resamples=1, rng=0, backend="numpy")
    transform = reference.scaled_ttt if test is jo.nbue_test else reference.lorenz
    assert result.curves.values["x"] == pytest.approx(transform(X, result.curves.points))
    assert np.sqrt(7) * result.curves.violation.max() == pytest.approx(result.statistic)
