"""`fit`, and the shortfall test's use of it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo

pytestmark = pytest.mark.xdist_group("fit")

TRUTHS = {
    "weibull": stats.weibull_min(1.6, scale=2),
    "gamma": stats.gamma(2.5),
    "loglogistic": stats.fisk(3, scale=2),
    "lomax": stats.lomax(2.5, scale=3),
    "singh_maddala": stats.burr12(2.5, 1.2, scale=2),
}


class LogisticInLogs(jo.families.Family):
    """The log-logistic again, with a location that may be negative and no scale."""

    parameters = ("location", "spread")
    unconstrained = ("location",)

    def log_density(self, x, location, spread):
        z = (jnp.log(x) - location) / spread
        return z - 2 * jax.nn.softplus(z) - jnp.log(x * spread)

    def log_survival(self, x, location, spread):
        return -jax.nn.softplus((jnp.log(x) - location) / spread)


def censored_above(truth, threshold, size):
    rng = np.random.default_rng(0)
    life = truth.isf(rng.random(size) * truth.sf(threshold))
    limit = threshold + rng.exponential(4 * truth.mean(), size)
    return np.minimum(life, limit), life <= limit


# The other families are held to R's fits among the known values.
@pytest.mark.parametrize("family", ["weibull", "gamma", "lomax", "singh_maddala"])
def test_censored_and_truncated_fits_match_scipy_in_any_units(family):
    x, event = censored_above(TRUTHS[family], 0.3, 125)
    plain = jo.fit(x, family, event=event, truncation=0.3, backend="numpy")
    for unit in (1, 1e-9, 1e9):
        fit = jo.fit(x * unit, family, event=event, truncation=0.3 * unit)
        assert fit.converged and plain.converged
        assert fit.log_likelihood + event.sum() * np.log(unit) == pytest.approx(
            plain.log_likelihood
        )
        assert fit.aic == pytest.approx(2 * len(fit.params) - 2 * fit.log_likelihood)
        for name, value in fit.params.items():
            factor = unit if name == "scale" else 1
            assert value / factor == pytest.approx(plain.params[name], rel=1e-5)
            error = fit.standard_errors[name] / factor
            assert error == pytest.approx(plain.standard_errors[name], rel=1e-3)


def test_many_data_sets_and_censored_data_objects():
    x = stats.weibull_min([[0.3], [2], [300]]).rvs((3, 40), random_state=0)
    fits = jo.fit(x.T, "weibull", axis=0)
    expected = [stats.weibull_min.fit(row, floc=0)[0] for row in x]
    assert_allclose(fits.params["shape"], expected, rtol=1e-4)
    assert fits[1].params["shape"] == fits.params["shape"][1]
    event = np.arange(40) % 3 > 0
    packed = jo.fit(stats.CensoredData.right_censored(x[1], ~event), "weibull")
    assert packed.params == pytest.approx(dict(jo.fit(x[1], "weibull", event=event).params))


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_a_users_family_fits_in_any_units(backend):
    x = 1e-6 * TRUTHS["loglogistic"].rvs(60, random_state=0)
    own, built_in = jo.fit(x, LogisticInLogs(), backend=backend), jo.reference.fit(x, "loglogistic")
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood)
    assert np.exp(own.params["location"]) == pytest.approx(built_in.params["scale"], rel=1e-6)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize(("x", "family"), [([2.0] * 5, "weibull"), (range(1, 40), "lomax")])
def test_a_likelihood_with_no_maximum_is_flagged(x, family, backend):
    with pytest.warns(RuntimeWarning, match=f"{family} fit did not converge"):
        fit = jo.fit(x, family, backend=backend)
    assert not fit.converged
    assert np.isnan(fit.standard_errors["shape"])
    assert "NOT CONVERGED" in str(fit)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize(
    ("x", "family", "truncation", "limit"),
    [
        ([101, 105, 120, 150, 900], "gamma", 100, -29.50187),  # at shape 0
        ([726.9, 1446.5, 8.2, 603.2, 18.8], "lomax", None, -36.64611),  # the exponential
        ([11, 12, 13, 200], "loglogistic", 10, -16.25257),  # the Pareto
    ],
)
def test_a_limit_that_beats_every_maximum_is_the_fit(x, family, truncation, limit, backend):
    with pytest.warns(RuntimeWarning, match="rises towards a limit"):
        fit = jo.fit(x, family, truncation=truncation, backend=backend)
    assert not fit.converged
    assert fit.log_likelihood == pytest.approx(limit, abs=1e-5)


def test_a_fit_moves_no_data_implicitly():
    x, event = censored_above(TRUTHS["weibull"], 0.3, 125)
    expected = jo.fit(x, "weibull", event=event, truncation=0.3)
    with jax.transfer_guard("disallow"):
        fit = jo.fit(x, "weibull", event=event, truncation=0.3)
        assert fit.params == expected.params
        assert float(fit.quantile(0.5)) == pytest.approx(fit.distribution.quantile(0.5))


def test_a_fit_runs_without_jit():
    with jax.disable_jit():
        fit = jo.fit([1, 2, 6], "exponential")
        assert float(fit.survival(3)) == pytest.approx(np.exp(-1))
    assert fit.standard_errors["scale"] == pytest.approx(np.sqrt(3))


def test_values_at_the_threshold_are_allowed_and_those_below_are_not():
    assert jo.fit([1, 2, 6], "exponential", truncation=1).params["scale"] == pytest.approx(2)
    with pytest.raises(ValueError, match=r"1 smaller value, but truncation=1\.5"):
        jo.fit([1, 2, 6], "exponential", truncation=1.5)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_a_fit_is_differentiable_in_its_data_and_weights(family, x64):
    x, event = censored_above(TRUTHS[family], 0.3, 30)
    point, direction = np.stack([x, np.ones(30)]), np.random.default_rng(1).normal(size=(2, 30))

    def shape(point):
        fit = jo.functional.fit(point[0], family, event=event, truncation=0.3, weights=point[1])
        return fit.params["shape"]

    steps = np.array([0, 1e-5, -1e-5])[:, None, None]
    both = jax.jit(jax.vmap(jax.value_and_grad(shape)))
    values, gradients = jax.device_get(both(point + steps * direction))
    assert np.sum(gradients[0] * direction) == pytest.approx(
        (values[1] - values[2]) / 2e-5, rel=1e-5
    )


def test_a_weight_counts_as_that_many_observations(x64):
    fit = jo.functional.fit([0.0, 1.0, 2.0, 5.0], "weibull", weights=[0, 2, 1, 3])
    plain = jo.reference.fit([1, 1, 2, 5, 5, 5], "weibull")
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("gamma", {"scaled": False, "norm": 2}),
        ("singh_maddala", {"truncation": 0.3, "null": "x>=model"}),
    ],
)
def test_shortfall_backends_agree_to_the_optimisers_tolerance(family, options):
    x = TRUTHS[family].isf(np.random.default_rng(0).random(250) * TRUTHS[family].sf(0.3))
    fast, plain = (
        jo.shortfall_test(x, family, n_resamples=12, rng=0, backend=backend, **options)
        for backend in ("jax", "numpy")
    )
    assert_allclose(fast.statistic, plain.statistic, atol=1e-5)
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-5)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_a_model_with_no_mean_or_at_a_limit_is_never_silent(backend):
    options = {"n_resamples": 30, "rng": 0, "backend": backend}
    levels = (np.arange(40) + 0.5) / 40
    with pytest.raises(ValueError, match="no finite mean"):
        jo.shortfall_test(stats.lomax(0.5).ppf(levels), "lomax", **options)
    with pytest.warns(RuntimeWarning, match="resamples had no statistic"):
        assert 0 < jo.shortfall_test(stats.lomax(1.2).ppf(levels), "lomax", **options).n_failed < 30
    with pytest.warns(RuntimeWarning, match="against that limit"):
        at_limit = jo.shortfall_test(levels, "lomax", null="x>=model", **options)
    assert at_limit.statistic == pytest.approx(jo.reference.nbue_statistic(levels, null="nwue"))
