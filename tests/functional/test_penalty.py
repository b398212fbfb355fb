"""The penalty against the exact violation, and gradients under masks."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxorder as jo
from jaxorder import functional

X, Y = np.random.default_rng(1).exponential(size=(2, 20)) ** [[1.5], [0.5]]


@pytest.mark.parametrize("order", ["first", "icx", "lorenz", "mgf"])
def test_a_penalty_tends_to_the_exact_violation(order, x64):
    exact = jo.order_test(order, X, Y, method="bootstrap", n_resamples=19, backend="numpy")
    assert exact.statistic > 0
    cold = functional.penalty(order, X, Y, temperature=1e-7)
    assert cold == pytest.approx(exact.statistic / np.sqrt(10), rel=1e-4)
    assert functional.penalty(order, X, X) == pytest.approx(0, abs=1e-12)
    unit = 100 if order == "icx" else 1
    scaled = functional.penalty(order, 100 * X, 100 * Y)
    assert scaled == pytest.approx(unit * functional.penalty(order, X, Y))


def test_first_order_has_a_gradient_which_an_empty_mask_makes_zero(x64):
    @jax.jit
    @jax.value_and_grad
    def loss(x, mask, high):
        return functional.penalty("first", x, Y, weights=(mask, None), between=(None, high))

    mask, step = np.ones(20, bool), 1e-7 * np.cos(np.arange(20))
    change = (loss(X + step, mask, 3.0)[0] - loss(X - step, mask, 3.0)[0]) / 2
    assert change != 0 and loss(X, mask, 3.0)[1] @ step == pytest.approx(change, rel=1e-4, abs=0)
    value, slope = loss(X, ~mask, 3.0)
    assert value == 0 and not slope.any()


def test_gradients_of_transforms_under_masks_and_nan():
    def loss(x, weights):
        return jnp.where(weights.any(), functional.stop_loss(x, 0.0, weights=weights), 0)

    x, slopes = jnp.array([1.0, 2.0, 10.0]), jax.jit(jax.grad(loss, (0, 1)))
    assert not np.any(slopes(x, jnp.zeros(3)))
    slope = jax.jit(jax.grad(functional.tail_value_at_risk))(x.at[0].set(jnp.nan), 0.5)
    assert np.isnan(slope).all()


def test_too_few_resamples_for_holms_rule_get_a_warning():
    def pvalue(key, x, y, n_resamples=99):
        return x[0]

    with pytest.warns(RuntimeWarning, match="6 tests .* need n_resamples=119"):
        jax.eval_shape(lambda: functional.compare_pvalues(None, [X, Y, X], pvalue))
