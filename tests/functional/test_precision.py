"""Neither a far value nor a wide integer may cost a result its digits."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxorder as jo
from jaxorder import families, functional, orders, reference

BULK = np.linspace(-2, 2, 255)
SEEDED = {"n_resamples": 99, "rng": 0}


def with_outlier(outlier, x=BULK, y=BULK - 0.5):
    return np.append(outlier, x), np.append(outlier, y)


def test_an_outlier_below_the_range_does_not_hide_a_stop_loss_difference():
    x, y = (sample.astype(np.float32) for sample in with_outlier(-1e7))
    # The difference falls from 0 on, so its supremum is there.
    expected = np.sqrt(128) * (np.maximum(x, 0).mean() - np.maximum(y, 0).mean())
    assert expected == pytest.approx(2.467, abs=1e-3)
    result = jo.icx_test(x, y, between=(0, None), dtype="float32", **SEEDED)
    assert result.statistic == pytest.approx(expected, rel=1e-5) and result.pvalue == 0.01
    assert functional.icx_statistic(x, y, between=(0, None)) == pytest.approx(expected, rel=1e-5)


class Quantile(orders.ShareOrder):
    def curve(self, q):
        return q.quantile


def ends(values, weights):
    return jnp.stack([weights @ jnp.minimum(values, 1), weights @ values])


LOW, MIDDLE = {"between": (None, 1)}, {"between": (0.1, 0.8)}
# The order, its keywords, the side of an outlier on which it does not depend, and the other rows.
UNAFFECTED = {
    "icx": ("icx", {"between": (0, None), "norm": 2}, -1, BULK, BULK - 0.5),
    "second": ("second", LOW, 1, BULK, BULK - 0.5),
    "fourth": (orders.Dominance(4), LOW | {"norm": 2}, 1, BULK, BULK - 0.5),
    "ttt": ("ttt", MIDDLE, 1, BULK + 3, BULK + 2.5),
    "generalised Lorenz": ("generalised_lorenz", MIDDLE, 1, BULK, BULK - 0.5),
    "excess wealth": ("excess_wealth", MIDDLE, -1, np.sqrt(2) * BULK, BULK),
    "a user's shares": (Quantile(), MIDDLE, 1, BULK, BULK - 0.5),
    "a user's points": (ends, {"between": (None, 0.5)}, 1, BULK, BULK - 0.5),
}


@pytest.mark.parametrize("name", [name for name in UNAFFECTED if name != "excess wealth"])
@pytest.mark.parametrize("weighted", [False, True], ids=["plain", "weighted"])
def test_the_size_of_an_outlier_outside_the_range_changes_no_test_or_band(name, weighted):
    order, options, side, *rest = UNAFFECTED[name]
    weights = 1 + np.arange(256) % 3 if weighted else None

    def results(outlier):
        x, y = (jo.Sample(v, weights=weights) for v in with_outlier(side * outlier, *rest))
        shared = SEEDED | {"backend": "numpy", "between": options["between"]}
        test, band = jo.order_test(order, x, y, **shared | options), jo.band(x, y, order, **shared)
        return [test.statistic, test.pvalue, band.estimate[0], band.lower[0], band.upper[-1]]

    near = results(10)
    assert near[0] > 0.1
    assert_allclose(results(1e14), near, rtol=1e-6)


@pytest.mark.parametrize("name", UNAFFECTED)
def test_float32_keeps_a_statistic_beside_an_outlier_outside_the_range(name, strict):
    order, options, side, *rest = UNAFFECTED[name]
    near = with_outlier(side * 10, *rest)
    expected = jo.order_test(order, *near, **options, **SEEDED, backend="numpy").statistic
    found = functional.order_statistic(order, *with_outlier(side * 1e7, *rest), **options)
    assert found.dtype == jnp.float32 and found == pytest.approx(expected, rel=1e-4)


def test_pulling_in_a_low_outlier_changes_no_resample_of_the_excess_wealth():
    samples = with_outlier(-1e7, np.sqrt(2) * BULK, BULK)
    single = jo.excess_wealth_test(*samples, **MIDDLE, **SEEDED, dtype="float32")
    exact = jo.excess_wealth_test(*samples, **MIDDLE, **SEEDED, backend="numpy")
    assert single.pvalue == exact.pvalue == 0.01
    assert_allclose(single.null_distribution, exact.null_distribution, atol=1e-3)


def test_float32_keeps_a_statistic_beside_an_outlier_that_both_samples_hold():
    # The supremum is the difference of the means.
    found = functional.icx_statistic(*with_outlier(-1e7))
    assert found == pytest.approx(np.sqrt(128) * 0.5 * 255 / 256, rel=1e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_an_outlier_does_not_hide_a_violation_from_the_ratio(order):
    x, y = with_outlier(1e7, y=BULK - 0.1)
    assert functional.violation_ratio(x, y, order=order) == pytest.approx(1, abs=1e-3)
    assert reference.violation_ratio(*with_outlier(1e14), order=order) == 1


def test_excess_wealth_does_not_depend_on_a_value_below_the_quantile():
    far, near, p = np.append(-1e7, BULK), np.append(-10, BULK), np.array([0.1, 0.5, 0.99])
    assert_allclose(functional.excess_wealth(far, p), reference.excess_wealth(near, p), rtol=1e-4)


WIDE = np.array([1, 2, 3]) * 10**9
INTEGERS = {"int64": WIDE, "uint64": 2 * WIDE.astype(np.uint64), "list": WIDE.tolist()}
TAKE_INTEGERS = {
    "values": lambda v: functional.quantile(v, [0, 1]),
    "points": lambda v: functional.integrated_cdf([1.5e9, 2.5e9], v),
    "weights": lambda v: functional.stop_loss([1.0, 2.0, 3.0], 0, weights=v),
    "two samples": lambda v: functional.icx_statistic(v, [0, 1, 2], weights=(v, None)),
    "ranks": lambda v: functional.jonckheere_statistic([[0, 1, 2], v]),
    "violation": functional.violation,
    "fit": lambda v: functional.fit([4e9, 7e9, 9e9], "exponential", entry=v).params["scale"],
    "family": lambda v: families.exponential.survival(v, scale=v[2]),
}


@pytest.mark.parametrize("kind", INTEGERS)
@pytest.mark.parametrize("name", TAKE_INTEGERS)
def test_integers_past_32_bits_are_read_as_the_same_floats(name, kind, strict):
    function, integers = TAKE_INTEGERS[name], INTEGERS[kind]
    assert_allclose(function(integers), function(np.array(integers, float)), equal_nan=False)


def test_the_smallest_of_wide_integers():
    assert functional.quantile(WIDE, 0) == reference.quantile(WIDE, 0) == 1e9


def test_a_masked_array_of_integers_does_not_lose_its_mask():
    with pytest.raises(ValueError, match="masked"):
        functional.quantile(np.ma.array(WIDE, mask=[1, 0, 0]), 0)
