"""Fits of lifetimes as they are recorded, and their intervals, against R, SciPy and formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder._statistics.empirical import turnbull

pytestmark = pytest.mark.xdist_group("fit")
both_backends = pytest.mark.parametrize("backend", ["jax", "numpy"])

FANS, WARD = jo.datasets.generator_fans(), jo.datasets.inpatients()
CRACKS = jo.datasets.turbine_cracks()
TIMES = np.random.default_rng(0).weibull(1.5, 60) * 10


def numbers(fit):
    return [*fit.params.values(), fit.log_likelihood]


@both_backends
def test_the_fans_ten_percent_life_matches_r(backend):
    fit = jo.fit(FANS["hours"], "weibull", event=FANS["failed"], backend=backend)
    assert_allclose(list(fit.quantile(0.1)), [3137.240778, 1686.207372, 5836.933145], rtol=1e-6)


@both_backends
def test_delayed_entry_matches_r(backend):
    fields = {"event": WARD["died"], "entry": WARD["entry_age"]}
    fit = jo.fit(WARD["exit_age"], "weibull", backend=backend, **fields)
    assert_allclose(numbers(fit), [8.406476, 68.68994, -57.41645617], rtol=1e-6)


@both_backends
def test_inspections_match_r(backend):
    fields = {"upper": CRACKS["cracked_by"], "counts": CRACKS["parts"]}
    fit = jo.fit(CRACKS["sound_at"], "weibull", backend=backend, **fields)
    assert_allclose(numbers(fit), [1.484767544, 2182.00414, -309.6311809], rtol=1e-6)
    assert fit.size == 167
    assert (
        jo.fit(jo.Sample(CRACKS["sound_at"], **fields), "weibull", backend=backend).aic == fit.aic
    )


@both_backends
def test_every_kind_of_censored_data_matches_scipy(backend):
    exact, left, right, within = TIMES.reshape(4, -1)
    data = stats.CensoredData(exact, left=left, right=right, interval=np.c_[within, 2 * within])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = jo.fit(data, "weibull", backend=backend)
    assert_allclose(list(fit.params.values()), [shape, scale], rtol=1e-4)
    assert (fit.size, fit.n_censored) == (60, 45)


@both_backends
def test_weights_and_clusters_give_the_sandwich(backend):
    """The exponential's estimate is a weighted mean, whose linearised variance is known."""
    weights, clusters = 1.0 + np.arange(60) % 7, np.arange(60) // 4
    mean = np.average(TIMES, weights=weights)
    totals = np.bincount(clusters, weights * (TIMES - mean))
    fit = jo.fit(TIMES, "exponential", weights=1e9 * weights, clusters=clusters, backend=backend)
    assert fit.params["scale"] == pytest.approx(mean)
    assert fit.standard_errors["scale"] == pytest.approx(np.linalg.norm(totals) / weights.sum())
    assert "15 clusters" in str(fit)


@both_backends
def test_the_paretos_are_fitted_above_the_threshold(backend):
    losses = 50 * stats.pareto(2).rvs(100, random_state=0)
    hill = 1 / np.mean(np.log(losses / 50))
    fit = jo.fit(losses, "pareto", truncation=50, backend=backend)
    assert fit.params == pytest.approx({"shape": hill, "scale": 50})
    assert fit.standard_errors == pytest.approx({"shape": hill / 10, "scale": 0})
    shape, _, scale = stats.genpareto.fit(losses, floc=50)
    fit = jo.fit(losses, "generalised_pareto", truncation=50, backend=backend)
    assert fit.params == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert fit.distribution.quantile(0) == 50


def test_the_exponentials_intervals_have_a_closed_form():
    fit = jo.fit(TIMES, "exponential")
    factors = np.exp(np.array([0, -1, 1]) * stats.norm.ppf(0.95) / np.sqrt(60))
    scales = TIMES.mean() * factors
    assert_allclose(list(fit.survival(7, confidence=0.9, given=2)), np.exp(-5 / scales))
    assert_allclose(list(fit.quantile(0.5, confidence=0.9)), np.log(2) * scales)


def test_the_interval_of_a_ten_percent_life_covers():
    lives = np.random.default_rng(0).weibull(1.5, (1000, 100))
    life = jo.fit(np.minimum(lives, 1), "weibull", event=lives <= 1).quantile(0.1)
    truth = stats.weibull_min(1.5).ppf(0.1)
    assert np.mean((life.lower < truth) & (truth < life.upper)) == pytest.approx(0.95, abs=0.025)


@both_backends
def test_a_claim_may_equal_its_deductible(backend):
    deductibles = np.resize([0.0, 5.0, 10.0], 60)
    claims = deductibles + np.where(np.arange(60) < 3, 0, TIMES)
    mean_excess = np.mean(claims - deductibles)
    fit = jo.fit(claims, "exponential", entry=deductibles, backend=backend)
    assert fit.params["scale"] == pytest.approx(mean_excess)
    # Every claim is at risk at the first failure, which is the Pareto's scale.
    fit = jo.fit(np.append(5, 5 + TIMES[1:]), "pareto", entry=5, backend=backend)
    assert fit.standard_errors["scale"] == pytest.approx(5 / (60 * fit.params["shape"]))


def test_the_plotted_curve_counts_all_that_share_a_deductible():
    claims = np.array([5.0, 6, 7, 8])
    steps = turnbull(claims, claims, np.full(4, 5.0), np.ones(4))
    assert_allclose(steps.survival, [0.75, 0.5, 0.25, 0])


# As R's Surv(low, high, type="interval2") takes them: an early failure, and two survivors.
OPEN = {"low": [2, np.nan, 4, 8, 8, 6], "high": [4, 2, 6, np.nan, np.nan, 8]}


@pytest.mark.parametrize(
    "x",
    [jo.Sample(OPEN["low"], upper=OPEN["high"]), jo.samples(OPEN, "low", upper="high")],
)
def test_nan_for_an_open_end_is_never_dropped_in_silence(x):
    with pytest.raises(ValueError, match=r"3 intervals .* 0 as .* inf as .* row 1") as error:
        jo.fit(x, "weibull")
    assert "omit" not in str(error.value)
    with pytest.warns(RuntimeWarning, match=r"left out 3 rows .* biased .* 0 as .* inf as"):
        assert jo.fit(x, "weibull", nan_policy="omit", backend="numpy").size == 3


def test_samples_warns_when_it_drops_open_ends():
    with pytest.warns(RuntimeWarning, match=r"left out 3 rows \(1, 3, 4\) .* inf as"):
        jo.samples(OPEN, "low", upper="high", nan_policy="omit")


def test_a_row_with_neither_end_is_only_missing():
    low, high = [2, np.nan, 4, 8], [4, np.nan, 6, np.inf]
    assert jo.fit(low, "weibull", upper=high, nan_policy="omit", backend="numpy").size == 3


@pytest.mark.parametrize("seen", [{"truncation": 20}, {"entry": 20}])
def test_a_truncated_fit_says_what_its_figures_are_conditional_on(seen):
    fit = jo.fit(20 + TIMES, "exponential", backend="numpy", **seen)
    whole, above = fit.quantile(0.5), fit.quantile(0.5, given=20)
    assert float(whole) == pytest.approx(np.log(2) * TIMES.mean())
    assert float(above) == pytest.approx(20 + float(whole))
    for unconditional in (whole, fit.survival(30)):
        assert "Unconditional: this includes the values below 20" in str(unconditional)
    assert "given survival to 20" in str(above) and "below 20" not in str(above)
    assert "includes the values below 20" in str(fit)


@pytest.mark.parametrize("family", ["pareto", "generalised_pareto"])
def test_a_paretos_figures_are_conditional_on_its_threshold(family):
    median = jo.fit(20 + TIMES, family, truncation=20, backend="numpy").quantile(0.5)
    assert float(median) > 20
    assert "given survival to 20" in str(median) and "Unconditional" not in str(median)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"upper": [2, 1, 4]}, "1 reversed interval"),
        ({"upper": [np.inf] * 3}, "or upper be finite for one"),
        ({"entry": [1, 3, 4]}, "2 times before its entry.*The first is in row 1"),
        ({"event": [0, 0, 0]}, "censored"),
        ({"clusters": ["a"] * 3}, "cluster"),
    ],
)
def test_impossible_records_are_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        jo.fit([1, 2, 3], "weibull", **fields)
