"""Gradients of the statistics at awkward points, and the smooth forms."""

from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxorder import functional, reference

pytestmark = pytest.mark.usefixtures("x64")

# Ties within each sample and between them.
X, Y = np.array([0.3, 1.1, 1.1, 2.0, 6.5, 4.2]), np.array([0.9, 2.0, 1.4, 2.6, 2.6])
STATISTICS = [
    ("icx_statistic", {"norm": 1}),
    ("icx_statistic", {"norm": 2.5}),
    ("dominance_statistic", {"order": 2, "norm": 2}),
    ("dominance_statistic", {"order": 3, "norm": 1}),
    ("dominance_statistic", {"order": 4}),
    ("ttt_statistic", {"norm": 2}),
    ("excess_wealth_statistic", {"norm": 1, "scaled": True}),
    ("lorenz_statistic", {}),
    ("mgf_statistic", {"norm": 3}),
    ("violation_ratio", {"order": 2}),
]


@pytest.mark.parametrize(("name", "options"), STATISTICS)
def test_gradients_are_right_at_ties_and_zero_where_nothing_is_violated(name, options):
    def plain(joined):
        return getattr(reference, name)(joined[:6], joined[6:], **options)

    both = jax.jit(jax.value_and_grad(partial(getattr(functional, name), **options), (0, 1)))
    value, gradients = both(X, Y)
    joined = np.append(X, Y)
    expected = [(plain(joined + h) - plain(joined - h)) / 2e-7 for h in 1e-7 * np.eye(11)]
    assert value > 0
    assert_allclose(np.concatenate(gradients), expected, rtol=1e-5, atol=1e-5)
    for x, y in ((np.ones(6), np.ones(5)), (np.full(6, 0.5), Y)):
        value, gradients = both(x, y)
        assert value == 0
        assert not np.concatenate(gradients).any()


@pytest.mark.parametrize("norm", [np.inf, 1, 2.5])
def test_the_smooth_violation_tends_to_the_exact_one(norm):
    excess = np.array([-1.0, 0.0, 0.4, 0.7])
    positive = np.maximum(excess, 0)
    exact = positive.max() if norm == np.inf else np.mean(positive**norm) ** (1 / norm)
    assert functional.violation(excess, norm=norm) == pytest.approx(exact)
    for temperature in (1, 1e-2, 1e-6):
        smooth = functional.violation(excess, norm=norm, temperature=temperature)
        assert 0 <= smooth - exact + 1e-15 <= temperature * np.log(5)
    inside = -np.array([0.1, 0.2])
    assert (jax.grad(partial(functional.violation, norm=norm, temperature=0.1))(inside) > 0).all()
    assert not jax.grad(partial(functional.violation, norm=norm))(inside).any()


@pytest.mark.parametrize("name", ["icx_pvalue", "ttt_pvalue"])
def test_the_smooth_pvalue_tends_to_the_exact_one_and_has_the_right_gradient(name):
    rng = np.random.default_rng(0)
    x, y = rng.exponential(1.3, 20), rng.exponential(size=15)
    pvalue = partial(getattr(functional, name), jax.random.key(0), y=y, n_resamples=99)
    smooth = jax.jit(jax.value_and_grad(lambda x, heat: pvalue(x, temperature=heat)))
    values = [float(smooth(x, heat)[0]) for heat in (1.0, 0.1, 1e-9)]
    assert values[0] > values[1] > values[2] == pytest.approx(pvalue(x))
    direction = rng.normal(size=20)
    ahead, behind = (float(smooth(x + h * direction, 0.3)[0]) for h in (1e-6, -1e-6))
    assert smooth(x, 0.3)[1] @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5)
    assert smooth(y.min() * x / x.max(), 0.3)[0] == 1


def test_the_exact_pvalue_has_gradient_zero():
    assert not jax.grad(lambda x: functional.icx_pvalue(jax.random.key(0), x, Y))(X).any()


def test_gradients_under_masks_and_nan():
    def loss(x, weights):
        return jax.numpy.where(weights.any(), functional.stop_loss(x, 0.0, weights=weights), 0)

    x, slopes = np.array([1.0, 2.0, 10.0]), jax.jit(jax.grad(loss, (0, 1)))
    assert not np.any(slopes(x, np.zeros(3)))
    assert slopes(x, np.array([0.5, 0.5, 0]))[1][2] == pytest.approx(10 - 1.5)
    slope = jax.jit(jax.grad(functional.tail_value_at_risk))(np.array([np.nan, 2, 10]), 0.5)
    assert np.isnan(slope).all()
