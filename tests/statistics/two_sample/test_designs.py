"""Weights, surveys, benchmarks, series and frequency tables, against definitions and R."""

import numpy as np
import pytest
from arch.bootstrap import optimal_block_length
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder import Sample, orders
from jaxorder._statistics.two_sample.designs import frequencies
from jaxorder._statistics.two_sample.designs.series import best_block_length
from jaxorder._statistics.two_sample.designs.survey import student_factors

pytestmark = pytest.mark.xdist_group("designs")

RNG = np.random.default_rng(0)
X, Y = 1.9 * RNG.weibull(0.9, 24), RNG.weibull(3, 18) + 0.2
# The combinations hold the two backends together, so these need compile nothing.
PLAIN = {"backend": "numpy", "n_resamples": 9, "rng": 0}
every_order = pytest.mark.parametrize("order", orders.names())


def statistics(order, x, y):
    return [jo.order_test(order, *pair, norm=r, **PLAIN).statistic for pair, r in _ways(x, y)]


def _ways(x, y):
    return [((x, y), np.inf), ((y, x), np.inf), ((x, y), 1), ((y, x), 2)]


@every_order
def test_equal_weights_give_the_unweighted_statistic(order):
    weighed = Sample(X, weights=np.full(24, 7.5)), Sample(Y, weights=np.full(18, 0.01))
    assert_allclose(statistics(order, *weighed), statistics(order, X, Y), atol=1e-12)


@every_order
def test_counts_give_the_statistic_of_the_expanded_data(order):
    of_x, of_y = np.resize([3, 1, 0, 2], 24), np.resize([1, 4], 18)
    counted = statistics(order, Sample(X, counts=of_x), Sample(Y, counts=of_y))
    assert_allclose(counted, statistics(order, X.repeat(of_x), Y.repeat(of_y)), atol=1e-11)


@pytest.mark.parametrize("order", ["first", "third", "icx", "lorenz", "generalised_lorenz"])
def test_whole_weights_give_the_curves_of_repeated_rows(order):
    of_x, of_y = np.resize([3, 1, 2], 24), np.resize([1, 4], 18)
    weighed = statistics(order, Sample(X, weights=of_x), Sample(Y, weights=of_y))
    factor = np.sqrt((1 / 24 + 1 / 18) / (1 / 48 + 1 / 45))
    repeated = statistics(order, X.repeat(of_x), Y.repeat(of_y))
    assert_allclose(np.multiply(weighed, factor), repeated, atol=1e-11)


# Seen at K points, the supremum of a smooth curve loses a share of the order of 1 / K, and that of
# a rough one 1 / sqrt(K).
@pytest.mark.parametrize(("order", "loss"), [("lorenz", 1 / 4096), ("ttt", 1 / 64)])
def test_the_thinned_knots_of_a_large_weighted_sample_barely_lower_its_resamples(order, loss):
    x, y = (np.random.default_rng(n).lognormal(size=n) for n in (30_000, 20_011))
    exact, thinned = (
        jo.order_test(order, first, y, **PLAIN).null_distribution
        for first in (x, Sample(x, weights=np.ones(len(x))))
    )
    assert np.all(thinned <= exact + 1e-9) and 0 < 1 - thinned.sum() / exact.sum() < loss


def test_tasks_weigh_equally_however_many_runs_they_have():
    tasks = np.repeat([0, 1, 2], [12, 8, 4])
    by_task = Sample(X, tasks=tasks), Sample(Y, tasks=np.arange(18) % 3)
    by_weight = Sample(X, weights=1 / np.bincount(tasks)[tasks]), Y
    assert_allclose(statistics("second", *by_task), statistics("second", *by_weight))


@pytest.mark.parametrize(
    ("data", "design", "estimates", "errors", "tolerance", "described"),
    [
        (
            jo.datasets.schools_stratified,
            {"strata": "school_type"},
            [0.1484841068, 0.1200315670],
            [0.07406, 0.07671],
            0.04,
            "200 rows in 3 strata, weighted",
        ),
        (
            jo.datasets.schools_clustered,
            {"clusters": "district"},
            [0.1031930334, 0.1050798258],
            [0.1144, 0.05409],
            0.15,  # R's are linearised, which with 15 clusters differs from any bootstrap
            "15 clusters, weighted",
        ),
    ],
)
def test_surveys_match_r(data, design, estimates, errors, tolerance, described):
    scores = jo.samples(data(), "score", by="award", weights="weight", **design)
    found = jo.band(scores["yes"], scores["no"], at=[600, 700], rng=0)
    assert found.estimate == pytest.approx(estimates, abs=1e-9)
    assert found.standard_error == pytest.approx(errors, rel=tolerance)
    assert found.design == described and f"Design: {described}; effective sizes" in str(found)


def test_replicate_weights_give_the_surveys_own_standard_error():
    rng = np.random.default_rng(1)
    weights = [rng.uniform(1, 3, len(v)) for v in (X, Y)]
    columns = [w[:, None] * rng.exponential(size=(len(w), 40)) for w in weights]
    x, y = (
        Sample(v, weights=w, replicates=c) for v, w, c in zip((X, Y), weights, columns, strict=True)
    )
    of_x, of_y = ((v <= 1) @ c / c.sum(axis=0) for v, c in zip((X, Y), columns, strict=True))
    found = jo.band(x, y, at=1, backend="numpy", n_resamples=99, rng=0)
    assert found.n_resamples == 40
    assert found.standard_error[0] == pytest.approx(np.std(of_y - of_x))


def test_weights_that_cannot_carry_a_bootstrap_warn():
    def jackknifed(values):
        return Sample(values, replicates=np.arange(len(values))[:, None] % 6 != np.arange(6))

    with pytest.warns(RuntimeWarning, match="vary too little to be a bootstrap's"):
        jo.dominance_test(jackknifed(X), jackknifed(Y), **PLAIN)
    with pytest.warns(RuntimeWarning, match="x are so unequal that it is worth 1 rows"):
        jo.dominance_test(Sample(X, weights=[1e9, *np.ones(23)]), Y, **PLAIN)


@pytest.mark.parametrize("degrees", [5, 11, 200])
def test_few_clusters_get_the_critical_value_of_students_law(degrees):
    factors = student_factors(np.arange(9999), np.float64(degrees))
    tail = stats.norm.sf(stats.t.isf(0.025, degrees) / factors).mean()
    assert tail == pytest.approx(0.025, abs=0.001)


def test_runs_within_tasks_have_the_unbiased_variance():
    x, y = np.random.default_rng(2).normal(size=(2, 8, 3)) + np.arange(8)[:, None]
    runs = [Sample(v.ravel(), tasks=np.repeat(np.arange(8), 3)) for v in (x, y)]
    found = jo.band(*runs, "generalised_lorenz", at=1, rng=0)  # the difference of the means
    variance = sum(v.var(axis=1, ddof=1).sum() / 3 for v in (x, y)) / 8**2
    assert found.estimate[0] == pytest.approx(x.mean() - y.mean())
    assert found.standard_error[0] == pytest.approx(np.sqrt(variance), rel=0.03)


@pytest.mark.parametrize("kind", ["shared", "paired", "distinct", "nested"])
def test_whole_seeds_have_the_variance_of_their_means(kind):
    rng = np.random.default_rng(3)
    x, y = rng.normal(size=(2, 3, 14)) + rng.normal(size=(2, 1, 14)) + np.arange(3)[:, None]
    of_x = np.arange(42).reshape(3, 14) if kind == "nested" else np.arange(14)
    of_y = of_x + 100 * (kind in ("distinct", "nested"))
    runs = Sample(x, tasks=True, clusters=of_x), Sample(y, tasks=True, clusters=of_y)
    how = {"at": 1, "paired": kind == "paired", "rng": 0}
    found = jo.band(*runs, "generalised_lorenz", **how)  # the difference of the means
    variance = {
        "distinct": sum(v.mean(axis=0).var(ddof=1) for v in (x, y)),
        "nested": sum(v.var(axis=1, ddof=1).sum() for v in (x, y)) / 3**2,
    }.get(kind, (x - y).mean(axis=0).var(ddof=1))
    assert found.estimate[0] == pytest.approx(x.mean() - y.mean())
    assert found.standard_error[0] == pytest.approx(np.sqrt(variance / 14), rel=0.03)
    assert found.n_units == {"distinct": 28, "nested": 84}.get(kind, 14)
    on_jax, on_numpy = (
        jo.band(*runs, "generalised_lorenz", **how, n_resamples=19, backend=backend)
        for backend in ("jax", "numpy")
    )
    assert_allclose(on_jax.upper, on_numpy.upper)


def test_a_task_needs_runs_from_two_seeds():
    runs = Sample(X[:4], tasks=list("aabb"), clusters=[1, 2, 1, 1])
    with pytest.raises(ValueError, match="x has a single cluster on the task 'b'"):
        jo.dominance_test(runs, runs, **PLAIN)


def test_the_effective_size_is_that_of_kish_for_weights_alone():
    weights = np.resize([1, 4], 24)
    result = jo.dominance_test(Sample(X, weights=weights), Y, **PLAIN)
    assert result.effective_sizes == pytest.approx((weights.sum() ** 2 / (weights @ weights), 18))
    assert result.n_units == 42


def test_few_clusters_warn_and_one_is_an_error():
    def test(of_x):
        return jo.dominance_test(
            Sample(X, clusters=of_x), Sample(Y, clusters=np.arange(18) % 6), **PLAIN
        )

    with pytest.warns(RuntimeWarning, match="with 6 clusters"):
        test(np.arange(24) % 6)
    with pytest.raises(ValueError, match="x lies in a single cluster"):
        test(np.zeros(24, int))


@pytest.mark.parametrize("size", [60, 200, 3000])
@pytest.mark.parametrize("memory", [0.2, 0.5, 0.9, -0.5])
def test_block_lengths_agree_with_arch(size, memory):
    noise = np.random.default_rng(size).normal(size=(5, size + 99))
    series = np.array([np.convolve(e, memory ** np.arange(100), "valid") for e in noise])
    expected = optimal_block_length(series.T)["stationary"].to_numpy()
    assert_allclose(best_block_length(series), np.maximum(expected, 1), rtol=1e-9)


@pytest.mark.parametrize(
    ("variate", "arguments", "law"),
    [
        (frequencies.binomial, (40, 1, 9), stats.binom(40, 0.1)),
        (frequencies.binomial, (64, 1, 1), stats.binom(64, 0.5)),
        (frequencies.binomial, (3200, 99, 1), stats.binom(3200, 0.99)),
        (frequencies.hypergeometric, (30, 20, 70), stats.hypergeom(90, 20, 30)),
        (frequencies.hypergeometric, (128, 128, 128), stats.hypergeom(256, 128, 128)),
        (frequencies.hypergeometric, (9000, 330, 9670), stats.hypergeom(10000, 330, 9000)),
    ],
)
def test_the_draws_of_a_frequency_table_follow_their_laws(variate, arguments, law, x64):
    uniform = (np.arange(20_000) + 0.5) / 20_000
    drawn = np.sort(variate(uniform, *(np.full(len(uniform), float(a)) for a in arguments)))
    k = np.arange(drawn[0], drawn[-1] + 1)
    assert_allclose(np.searchsorted(drawn, k, "right") / len(drawn), law.cdf(k), atol=0.002)
