import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from jaxorder import functional, reference

pytestmark = pytest.mark.usefixtures("x64", "strict")

X = np.array([2.0, 0.5, 3.5, 2.0, 7.0, 1.0, 4.5])
WEIGHTS = np.array([1.0, 0.0, 2.0, 0.5, 0.0, 3.0, 1.5])
T, P = np.array([[-1, 0.5, 1.7], [2, 6, 9]]), np.array([[0, 0.1, 3 / 7], [0.5, 0.93, 1]])
POINTS = dict.fromkeys(
    ["integrated_cdf", "kaplan_meier", "mean_residual_life", "mgf", "stop_loss"], T
)
POINTS |= dict.fromkeys(["excess_wealth", "expected_shortfall", "integrated_quantile", "lorenz"], P)
POINTS |= dict.fromkeys(["quantile", "scaled_ttt", "tail_value_at_risk", "ttt"], P)
each_transform = pytest.mark.parametrize("name", POINTS)


@each_transform
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_matches_the_reference(name, weights):
    actual = getattr(functional, name)(X, POINTS[name], weights=weights)
    assert_allclose(actual, getattr(reference, name)(X, POINTS[name], weights=weights), atol=1e-13)


@each_transform
def test_keeps_float32_under_jit_and_vmap(name):
    stacked = jnp.asarray([X, X[::-1]], jnp.float32)
    values = jax.jit(jax.vmap(lambda x: getattr(functional, name)(x, POINTS[name])))(stacked)
    assert values.dtype == jnp.float32
    assert_allclose(values[1], getattr(reference, name)(X, POINTS[name]), rtol=1e-5, atol=1e-6)


@each_transform
def test_a_nan_is_not_hidden(name):
    assert np.isnan(getattr(functional, name)(np.append(X[1:], np.nan), POINTS[name])).all()


@each_transform
def test_gradients_follow_central_differences_also_at_ties(name):
    points = np.array([0.8, 3.0, 5.0] if POINTS[name] is T else [0.1, 0.47, 0.93])
    points = points / 10 if name == "mgf" else points  # differences of huge values lose digits
    event = {"event": [1, 1, 0, 1, 1, 0, 1]} if name == "kaplan_meier" else {}

    def total(x, weights, module=functional):
        return getattr(module, name)(x, points, weights=weights, **event).sum()

    def differences(function, at):
        return [(function(at + h) - function(at - h)) / 2e-6 for h in 1e-6 * np.eye(7)]

    gradients = jax.jit(jax.grad(total, argnums=(0, 1)))
    ones, uneven = np.ones(7), WEIGHTS + 0.25
    by_data = differences(lambda x: total(x, ones, reference), X)
    assert_allclose(gradients(X, ones)[0], by_data, rtol=1e-6, atol=1e-6)
    by_weights = differences(lambda w: total(X, w, reference), uneven)
    assert_allclose(gradients(X, uneven)[1], by_weights, rtol=1e-6, atol=1e-6)
    assert np.isfinite(gradients(X, WEIGHTS)).all()


def test_the_reference_follows_the_definitions():
    t, share = T.reshape(-1, 1), WEIGHTS / WEIGHTS.sum()
    assert_allclose(
        reference.stop_loss(X, T, weights=WEIGHTS).ravel(), np.maximum(X - t, 0) @ share
    )
    for module in (reference, functional):
        cubic = module.integrated_cdf(X, T, order=4, weights=WEIGHTS).ravel()
        assert_allclose(cubic, np.maximum(t - X, 0) ** 3 / 6 @ share)
    assert_allclose(reference.quantile(X, P), np.quantile(X, P, method="inverted_cdf"))
    assert reference.mean_residual_life(X, 2.0) == pytest.approx(np.mean(X[X > 2] - 2))
    assert reference.expected_shortfall(X, 2 / 7) == pytest.approx(np.mean(np.maximum(X - 3.5, 0)))
    event = np.array([1, 1, 0, 0, 0, 1, 1], bool)
    expected = stats.ecdf(stats.CensoredData.right_censored(X, ~event)).sf.evaluate(T)
    assert_allclose(reference.kaplan_meier(X, T, event=event), expected)


def test_a_value_of_weight_zero_is_never_a_quantile():
    assert functional.quantile(X, [0.0, 1.0], weights=WEIGHTS).tolist() == [1.0, 4.5]


def totals(x, weights, module=functional):
    each = [getattr(module, n)(x, at[:, 1:] / 2, weights=weights).sum() for n, at in POINTS.items()]
    return jnp.stack(each)


@jax.jit
def values_and_gradients(x, weights):
    return totals(x, weights), jax.jacrev(totals, argnums=(0, 1))(x, weights)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(
    x=st.lists(st.integers(1, 6), min_size=5, max_size=5),
    weights=st.lists(st.integers(1, 4), min_size=5, max_size=5),
    junk=st.lists(
        st.sampled_from([1e30, -1e30, np.inf, -np.inf, np.nan, 3]), min_size=2, max_size=2
    ),
    at=st.lists(st.integers(0, 5), min_size=2, max_size=2),
)
def test_a_row_of_weight_zero_is_absent_whatever_it_holds(x, weights, junk, at):
    x, weights = np.array(x, float), np.array(weights, float)
    longer = np.insert(x, at, junk), np.insert(weights, at, 0)
    values, gradients = values_and_gradients(x, weights)
    longer_values, longer_gradients = values_and_gradients(*longer)
    assert np.isfinite(values).all() and np.isfinite(gradients).all()
    assert_allclose(longer_values, values, rtol=1e-12, atol=1e-13)
    assert_allclose(totals(*longer, reference), values, rtol=1e-12, atol=1e-13)
    expected, found = np.insert(np.array(gradients), at, 0, axis=-1), np.array(longer_gradients)
    # A finite row has a derivative in its own weight, which the next test checks.
    is_compared = (longer[1] > 0) | ~np.isfinite(longer[0])
    assert np.isfinite(found).all()
    assert_allclose(found[0], expected[0], rtol=1e-12, atol=1e-12)
    assert_allclose(found[1][:, is_compared], expected[1][:, is_compared], rtol=1e-12, atol=1e-12)


def test_a_weight_of_zero_has_the_derivative_of_a_small_one():
    x, weights = (
        np.array([1.1, 2.3, 0.4, 5.2, 3.6, 1.7, 6.5]),
        np.array([3, 2, 0, 1, 4, 0, 0]) * 1.07,
    )
    weights[0] += 0.1  # No share then lies at one of the points.
    slopes = values_and_gradients(x, weights)[1][1]
    # The knots of the time on test are the rows that have weight, so a new one makes it jump.
    jumps = ("ttt", "scaled_ttt", "excess_wealth", "expected_shortfall")
    is_smooth = ~np.isin(list(POINTS), jumps)
    for row in np.flatnonzero(weights == 0):
        raised = totals(x, weights + 1e-7 * np.eye(7)[row], reference)
        change = (raised - totals(x, weights, reference))[is_smooth] / 1e-7
        assert_allclose(slopes[is_smooth, row], change, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("module", [functional, reference])
def test_the_two_things_called_expected_shortfall(module):
    x = np.arange(1.0, 101)
    assert module.expected_shortfall(x, 0.95) == pytest.approx(np.maximum(x - 5, 0).mean())
    assert_allclose(module.tail_value_at_risk(x, [0, 0.95, 0.985, 1]), [50.5, 98, 299 / 3, 100])


def test_what_is_static_is_checked_and_the_rest_is_nan():
    with pytest.raises(ValueError, match=r"use jax\.vmap"):
        functional.ttt(np.ones((2, 3)), 0.5)
    with pytest.raises(ValueError, match="weights must have the shape of x"):
        functional.ttt(X, 0.5, weights=[1.0])
    assert np.isnan(functional.kaplan_meier(X, T, weights=WEIGHTS - 0.1)).all()
    assert np.isnan(functional.kaplan_meier(X, T, weights=0 * WEIGHTS)).all()
    assert np.isnan(functional.ttt(X, [-0.1, 1.1])).all()
    assert np.isnan(functional.ttt_statistic(X - 1, X))
    assert np.isnan(functional.lorenz_statistic(X - 9, X))
    assert np.isnan(functional.icx_pvalue(jax.random.key(0), np.append(X, np.nan), X))
