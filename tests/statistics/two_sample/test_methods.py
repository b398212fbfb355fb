"""What the calibrated and multiplier methods promise, and the advice that points to them."""

from itertools import combinations

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder import orders

pytestmark = pytest.mark.xdist_group("methods")

X, Y = np.random.default_rng(0).weibull([[0.9], [2]], (2, 40))
PLAIN = {"backend": "numpy", "n_resamples": 19, "rng": 0}


def quantiles(law, size):
    return law.ppf((np.arange(size) + 0.5) / size)


def test_a_tiny_bootstrap_warns_and_the_calibrated_test_is_exact():
    with pytest.warns(RuntimeWarning, match='bootstrap of 2 observations.*method="calibrated"'):
        jo.dominance_test([3, 4], [1, 2], **PLAIN)
    result = jo.dominance_test([3, 4], [1, 2], method="calibrated", rng=0)
    assert (result.pvalue, result.exact, result.n_resamples) == (1 / 6, True, 6)
    assert "too few" in str(result)


@pytest.mark.parametrize("order", ["first", "icx", "ttt"])
def test_every_arrangement_of_a_small_sample_gets_a_valid_pvalue(order):
    pool = X[:8]
    chosen = np.array([np.isin(np.arange(8), own) for own in combinations(range(8), 3)])
    x, y = (np.array([pool[own] for own in side]) for side in (chosen, ~chosen))
    result = jo.order_test(order, x, y, method="calibrated", rng=0)
    assert np.all(result.n_resamples == 56) and len(np.unique(result.pvalue)) > 10
    for alpha in np.unique(result.pvalue):
        assert np.mean(result.pvalue <= alpha) <= alpha + 1e-12


@pytest.mark.parametrize(
    ("order", "moved"),
    [("lorenz", 1000 * X), (orders.excess_wealth, X + 1000)],
    ids=["scale", "shift"],
)
def test_calibration_ignores_what_the_order_ignores(order, moved):
    here, there = (jo.order_test(order, x, Y, method="calibrated", **PLAIN) for x in (X, moved))
    assert_allclose(there.null_distribution, here.null_distribution, rtol=1e-7)


@pytest.mark.parametrize("law", [stats.randint(1, 6), stats.norm(9)], ids=["ties", "thin tail"])
def test_subsampling_is_refused_where_the_curve_jumps(law):
    samples = law.rvs((2, 300), random_state=np.random.default_rng(0))
    with pytest.raises(ValueError, match="make that of ttt jump"):
        jo.ttt_test(*samples, method="subsampling", **PLAIN)
    for options in ({"norm": 1}, {"between": (0.45, 0.55)}):
        assert jo.ttt_test(*samples, method="subsampling", **options, **PLAIN).n_resamples == 19


def test_multipliers_have_the_critical_value_of_the_bootstrap():
    x, y = (quantiles(stats.gamma(2), n) for n in (120, 100))
    signs, rows = (jo.icx_test(x, y, method=m, rng=0) for m in ("multiplier", "bootstrap"))
    assert signs.critical_value() == pytest.approx(rows.critical_value(), rel=0.05)


@pytest.mark.parametrize(("order", "method"), [("second", "multiplier"), ("lorenz", "calibrated")])
def test_functional_gives_the_calls_pvalue(order, method, x64):
    def pvalue(key):
        return jo.functional.order_pvalue(
            key, order, X, X[::-1] ** 1.1, method=method, n_resamples=19
        )

    expected = jo.order_test(order, X, X[::-1] ** 1.1, method=method, **PLAIN).pvalue
    assert jax.jit(pvalue)(jax.random.key(0)) == pytest.approx(expected)


@pytest.mark.parametrize("order", ["second", "lorenz"])
def test_statistics_are_differentiable_in_the_weights(order, x64):
    weights, direction = np.random.default_rng(1).uniform(0.5, 2, (2, 40))

    def call(w):
        return jo.order_test(order, jo.Sample(X, weights=w), Y, norm=2, **PLAIN).statistic

    def traced(w):
        return jo.functional.order_statistic(order, X, Y, norm=2, weights=(w, None))

    value, gradient = jax.jit(jax.value_and_grad(traced))(weights)
    slope = (call(weights + 1e-7 * direction) - call(weights - 1e-7 * direction)) / 2e-7
    assert value == pytest.approx(call(weights)) and value > 0
    assert abs(slope) > 1e-3 and gradient @ direction == pytest.approx(slope, rel=1e-4)


def test_the_lorenz_gradient_is_right_where_a_resample_has_only_zeros(x64):
    @jax.jit
    @jax.value_and_grad
    def pvalue(x):
        return jo.functional.lorenz_pvalue(jax.random.key(0), x, Y, temperature=1.0, n_resamples=19)

    x = np.array([0.0] * 7 + [1, 3])
    with pytest.warns(RuntimeWarning, match="resamples had no statistic"):
        jo.lorenz_test(x, Y, **PLAIN)
    # The zeros stay, since moving them would give those resamples a curve.
    changes = [(pvalue(x + h)[0] - pvalue(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(9)[7:]]
    gradient = pvalue(x)[1]
    assert np.isfinite(gradient).all() and np.abs(gradient[7:]).min() > 1e-3
    assert_allclose(gradient[7:], changes, rtol=1e-5)


@pytest.mark.optimised
def test_single_precision_keeps_the_pvalue_of_a_large_heavy_sample():
    x, y = stats.pareto(1.2).rvs((2, 200_000), random_state=np.random.default_rng(0))
    single, double = (
        jo.dominance_test(x, y, order=2, dtype=dtype, n_resamples=199, rng=0)
        for dtype in ("float32", "float64")
    )
    assert single.pvalue == pytest.approx(double.pvalue, abs=0.02) and double.pvalue < 0.95


def test_negative_incomes_are_allowed_while_the_mean_is_positive():
    assert "2 rows are negative" in str(jo.lorenz_test([-1, -2, *X], Y, **PLAIN))
    with pytest.raises(ValueError, match="x has negative values and the mean -"):
        jo.lorenz_test(X - 9, Y, **PLAIN)


@pytest.mark.parametrize(
    ("order", "law", "sizes", "advice"),
    [
        ("icx", stats.expon(), (100, 25), "unequal sizes, this p-value tends to be too small"),
        (
            "lorenz",
            stats.lognorm(1.5),
            (100, 100),
            "heavy tails, this p-value tends to be too small",
        ),
        ("ttt", stats.expon(), (25, 100), "too large"),
        ("ttt", stats.randint(1, 6), (100, 100), "ties, this p-value tends to be too large"),
        ("second", stats.norm(), (8, 8), "few observations, this p-value tends to be too small"),
        ("icx", stats.expon(), (100, 100), None),
        ("first", stats.lognorm(1.5), (100, 25), None),
    ],
)
def test_a_default_says_where_it_is_known_to_be_off(order, law, sizes, advice):
    samples = [quantiles(law, size) for size in sizes]
    text = str(jo.order_test(order, *samples, **PLAIN))
    assert ('method="calibrated"' in text) == bool(advice)
    assert advice is None or advice in text
    assert "tends to be" not in str(jo.order_test(order, *samples, method="calibrated", **PLAIN))


def test_a_users_order_gets_what_a_built_in_one_has():
    class Incomes(orders.ShareOrder):
        ignores = orders.Ignores.COMMON_SHIFT

        def curve(self, q):
            return q.integral

    x = jo.Sample(X, weights=np.resize([1, 3], 40))
    for method in ("bootstrap", "calibrated"):
        own, built_in = (
            jo.order_test(order, x, Y, method=method, **PLAIN)
            for order in (Incomes(), "generalised_lorenz")
        )
        # A small bootstrap estimates the scale for which the built-in order has a formula.
        spread = 0.5 if method == "calibrated" else 1e-7
        assert own.statistic == pytest.approx(built_in.statistic)
        assert_allclose(own.null_distribution, built_in.null_distribution, spread, 1e-12)
    own, built_in = (jo.band(x, Y, order, **PLAIN) for order in (Incomes(), "generalised_lorenz"))
    assert_allclose(own.upper, built_in.upper)
    assert jo.compare([Y, Y + 2], Incomes(), **PLAIN | {"n_resamples": 49}).layers == ((1,), (0,))
