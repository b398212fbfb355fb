"""The penalty of every order, against the exact violation and finite differences."""

from functools import partial

import jax
import numpy as np
import pytest
from cases import moments

import jaxorder as jo
from jaxorder import functional, orders

RNG = np.random.default_rng(1)
X, Y = RNG.exponential(size=24) ** 1.5 + 0.3, RNG.exponential(size=16) ** 0.5
WEIGHTS, DIRECTION = RNG.uniform(0.5, 2, 24) * (np.arange(24) % 6 > 0), RNG.normal(size=24)
ORDERS = {name: name for name in orders.names()} | {"a user's": moments}
# A range on the curve's axis, and the power of the data's unit that the curve has.
ON_VALUES, ON_SHARES = (0.6, 1.1), (0.3, 0.7)
TRAITS = {
    "first": (ON_VALUES, 0),
    "second": (ON_VALUES, 1),
    "third": (ON_VALUES, 2),
    "icx": (ON_VALUES, 1),
    "lorenz": (ON_SHARES, 0),
    "scaled_excess_wealth": (ON_SHARES, 0),
    "mgf": (ON_SHARES, 0),
    "a user's": ((0.0, 0.5), 1),
}
WHOLE = -np.inf, np.inf


def exact(order, x, y, weights, between):
    """The statistic of the call's NumPy backend, without its factor for the sizes."""
    between = None if between == WHOLE else between
    options = {"method": "bootstrap", "n_resamples": 19, "backend": "numpy", "between": between}
    result = jo.order_test(order, jo.Sample(x, weights=weights), y, **options)
    return result.statistic * np.sqrt(sum(1 / size for size in result.sizes))


@pytest.mark.parametrize("name", ORDERS)
def test_the_penalty_of_an_order(name, x64, strict):
    order, (part, power) = ORDERS[name], TRAITS.get(name, (ON_SHARES, 1))

    @jax.jit
    @partial(jax.value_and_grad, argnums=(0, 1, 2))
    def penalty(x, y, weights, heat, between):
        options = {"temperature": heat, "weights": (weights, None), "between": between}
        return functional.penalty(order, x, y, **options)

    def at(x=X, y=Y, weights=WEIGHTS, heat=0.05, between=WHOLE):
        return jax.tree.map(np.array, penalty(x, y, weights, heat, between))

    # It tends to the exact violation from below, whatever the absent rows hold.
    for weights in (np.ones(24), WEIGHTS):
        for between in (WHOLE, part):
            expected, x = exact(order, X, Y, weights, between), np.where(weights > 0, X, np.nan)
            warm, cool, cold = (at(x, Y, weights, heat, between)[0] for heat in (0.3, 0.01, 1e-8))
            assert 0 < warm < cool < cold == pytest.approx(expected, rel=1e-4)

    value, (slopes, *_) = at()
    change = (at(X + 1e-7 * DIRECTION)[0] - at(X - 1e-7 * DIRECTION)[0]) / 2e-7
    assert abs(change) > 1e-3 and slopes @ DIRECTION == pytest.approx(change, rel=1e-4)
    assert at(X / 100, Y / 100)[0] == pytest.approx(value / 100**power)

    holding = at(np.append(Y, X[:8]), Y, 1.0 * (np.arange(24) < 16))
    empty = at(weights=np.zeros(24), between=(np.nan, np.nan))
    assert np.abs(np.hstack(jax.tree.leaves((holding, empty)))).max() < 1e-12
    assert np.isnan(at(np.append(X[1:], np.nan))[0]) and np.isnan(at(between=part[::-1])[0])


def test_third_order_counts_a_mean_that_is_too_large():
    x, y = np.tile([0.0, 4.0, 10.0, 10.0], 2), np.full(8, 5.5)
    found = functional.penalty("third", x, y, temperature=1e-6)
    assert found == pytest.approx(exact("third", x, y, None, WHOLE), rel=1e-4)
    assert found == pytest.approx((6 - 5.5) * 10, rel=1e-4)


def test_first_order_looks_no_further_than_its_range():
    x, y = np.array([1.0, 5.0]), np.array([1.0, 2.01])
    assert functional.penalty("first", x, y, between=(None, 2.0)) == 0
    cold = functional.penalty("first", x, y, between=(None, 2.01), temperature=1e-5)
    assert cold == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("order", ["first", "quantile"])
def test_steps_keep_their_height_in_single_precision(order):
    x, y = (1000 + RNG.normal(size=(2, 600)).round(1) + [[0.25], [0]]).astype(np.float32)
    expected = exact(order, x, y[:400], None, WHOLE)
    for heat in (1e-5, 1e-8):
        found = functional.penalty(order, x, y[:400], temperature=heat)
        assert found == pytest.approx(expected, rel=2e-3)
    assert functional.penalty(order, np.repeat(y[:200], 3), np.repeat(y[:200], 2)) < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"temperature": 0}, "temperature must be"),
        ({"between": (2, 1)}, "empty or reversed"),
        ({"weights": [WEIGHTS]}, "one entry for each of the 2 samples"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        functional.penalty("first", X, Y, **options)
