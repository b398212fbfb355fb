"""`between`, `band`, `confirm` and `relate`. Their error rates are in `test_levels`."""

import json
import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder import Sample, orders, reference

pytestmark = pytest.mark.xdist_group("bands")

LEVELS = stats.norm.ppf((np.arange(120) + 0.5) / 120)
LOW, HIGH, WIDE = 20 + LEVELS, 21.5 + LEVELS, 20.2 + 6 * LEVELS
X, Y = np.random.default_rng(0).weibull([[0.9], [2]], (2, 40))
PLAIN = {"backend": "numpy", "n_resamples": 19, "rng": 0}
VALUES, SHARES = [0.5, 1.0, 1.2], [0.2, 0.55, 0.9]
DIFFERENCES = {
    "first": (VALUES, lambda x, t: -reference.integrated_cdf(x, t, order=1)),
    "third": (VALUES, lambda x, t: -reference.integrated_cdf(x, t, order=3)),
    "icx": (VALUES, reference.stop_loss),
    "quantile": ([0.21, 0.56, 0.91], lambda x, p: np.quantile(x, p, method="inverted_cdf")),
    "ttt": (SHARES, reference.ttt),
    "excess_wealth": (SHARES, reference.excess_wealth),
    "lorenz": (SHARES, lambda x, p: -reference.lorenz(x, p)),
    "generalised_lorenz": (SHARES, reference.integrated_quantile),
}


@pytest.mark.parametrize("order", DIFFERENCES)
def test_the_estimate_is_the_difference_of_the_curves(order):
    at, curve = DIFFERENCES[order]
    found = jo.band(X, Y, order, at=at, **PLAIN)
    assert_allclose(found.estimate, curve(X, at) - curve(Y, at), atol=1e-12)
    assert np.all((found.lower < found.estimate) & (found.estimate < found.upper))


@pytest.mark.parametrize("order", DIFFERENCES)
def test_between_gives_the_supremum_over_its_range(order):
    (low, _, high), curve = DIFFERENCES[order]
    knots = np.clip([*X, *Y, *np.linspace(0, 1, 41), *np.linspace(low, high, 2001)], low, high)
    for x, y in ((X, Y), (Y, X)):
        expected = np.sqrt(20) * max(np.max(curve(x, knots) - curve(y, knots)), 0)
        result = jo.order_test(order, x, y, between=(low, high), **PLAIN)
        assert result.statistic == pytest.approx(expected, rel=1e-6, abs=1e-12)
        assert f"from {low:g} to {high:g}" in result.hypothesis


@pytest.mark.parametrize(
    ("order", "fields", "paired"),
    [
        ("second", {}, True),
        ("lorenz", {}, False),
        ("ttt", {"weights": np.resize([1, 3], 40)}, False),
    ],
)
def test_backends_and_batches_give_one_band(order, fields, paired, strict):
    def band(x, y, **options):
        return jo.band(Sample(x, **fields), Sample(y, **fields), order, paired=paired, **options)

    fast = band(np.array([X, Y]), np.array([Y, 2 * X]), **PLAIN | {"backend": "jax"})
    for i, pair in enumerate([(X, Y), (Y, 2 * X)]):
        plain = band(*pair, **PLAIN)
        for field in ("points", "estimate", "standard_error", "lower", "upper"):
            assert_allclose(getattr(fast[i], field), getattr(plain, field), atol=1e-9)
        assert fast[i].ranges == plain.ranges


def test_one_point_gives_the_ordinary_interval_for_two_proportions():
    found = jo.band(LOW, HIGH - 1.2, at=20, rng=0)
    of_x, of_y = np.mean(LOW <= 20), np.mean(HIGH - 1.2 <= 20)
    error = np.sqrt((of_x * (1 - of_x) + of_y * (1 - of_y)) / 120)
    assert found.standard_error[0] == pytest.approx(error, rel=0.03)
    assert found.upper[0] - found.estimate[0] == pytest.approx(1.96 * error, rel=0.1)
    assert "95% confidence interval" in str(found)


def test_ranges_say_where_each_sample_is_ahead():
    found = jo.band(WIDE, LOW, rng=0)
    assert {(side, low > 20, high > 20) for low, high, side in found.ranges} == {
        ("x<y", False, False),
        ("x>y", True, True),
    }
    assert_allclose(found.points[[0, -1]], np.quantile([*WIDE, *LOW], [0.05, 0.95]), atol=0.3)
    assert jo.band(LOW, LOW, rng=0).ranges == []


def test_confirm_needs_the_order_everywhere_in_its_range():
    assert jo.confirm(LOW, HIGH, rng=0).pvalue < 0.01
    assert jo.confirm(LOW, HIGH, alternative="x>y", rng=0).pvalue > 0.99
    assert jo.confirm(LOW, WIDE, rng=0).pvalue > 0.99
    upper = jo.confirm(LOW, WIDE, between=(21, 25), rng=0)
    assert upper.pvalue == pytest.approx(stats.norm.sf(upper.statistic)) and upper.pvalue < 0.01
    assert upper.between == (21, 25) and "Confirmed" in str(upper)


def test_functional_bands_match_the_call_and_are_differentiable(x64):
    def of(x):
        options = {"order": "second", "n_resamples": 19}
        found = jo.functional.band(jax.random.key(0), x, Y, at=VALUES, **options)
        return found.upper.sum(), found

    (_, found), gradient = jax.jit(jax.value_and_grad(of, has_aux=True))(X)
    ahead, here, behind = (
        jo.band(X * s, Y, "second", at=VALUES, **PLAIN) for s in (1 + 1e-7, 1, 1 - 1e-7)
    )
    assert_allclose([found.lower, found.upper], [here.lower, here.upper])
    assert gradient @ X == pytest.approx((ahead.upper - behind.upper).sum() / 2e-7, rel=1e-5)


def test_functional_confirm_matches_the_call(x64):
    found = jax.jit(lambda key: jo.functional.confirm_pvalue(key, X, Y + 0.5, n_resamples=19))
    assert found(jax.random.key(0)) == pytest.approx(jo.confirm(X, Y + 0.5, **PLAIN).pvalue)


def test_relate_tells_the_four_relations_apart_and_claims_no_more():
    def first(x, y):
        found = jo.relate(Sample(x, name="new"), Sample(y, name="old"), "first", rng=0)
        return found.relations["first"], found.confirmed["first"], " ".join(str(found).split())

    assert first(HIGH, LOW)[:2] == ("dominates", True)
    assert first(LOW, HIGH)[:2] == ("is dominated", True)
    assert "first: old is higher, confirmed for values from" in first(LOW, HIGH)[2]
    assert first(WIDE, LOW)[:2] == ("they cross", False)
    assert first(LOW + 0.01, LOW)[:2] == ("no evidence", False)
    *partly, text = first(np.where(LOW > 20, LOW + 3, LOW), LOW)
    assert partly == ["dominates", False] and "new is higher" in text and "better" not in text


def test_relate_suggests_no_order_that_its_band_contradicts():
    # So few are worse off that the test, which weighs all points alike, misses them.
    found = jo.relate(np.where(np.arange(120) < 15, LOW - 9, LOW + 3), LOW, "first", rng=0)
    assert found.relations["first"] == "dominates"
    assert {side for *_, side in found.bands["first"].ranges} == {"x<y", "x>y"}
    assert "seem to cross" in str(found) and "better" not in str(found)


def test_relate_chooses_its_orders_by_the_data():
    found = jo.relate(WIDE, LOW, rng=0)
    assert list(found.relations) == ["first", "second", "icx", "lorenz"]
    assert "lorenz" not in jo.relate(WIDE - 9, LOW, rng=0).relations
    alone = jo.lorenz_test(WIDE, LOW, null="x>=y", method="calibrated", n_resamples=999, rng=0)
    assert found.results["lorenz"]["x>=y"].pvalue == alone.pvalue
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert json.loads(json.dumps(found.to_dict()))["relations"] == dict(found.relations)
    together = jo.relate(np.array([HIGH, WIDE]), LOW, rng=0)
    assert str(together[1]) == str(found)


def test_relate_follows_a_design_that_cannot_be_permuted():
    found = jo.relate(
        Sample(X, serial=2), Sample(Y, serial=2), "first", **PLAIN | {"n_resamples": 39}
    )
    assert found.results["first"]["x<=y"].method == "bootstrap" and "its bootstrap" in str(found)


@pytest.mark.parametrize("call", [jo.dominance_test, jo.band, jo.confirm, jo.relate])
@pytest.mark.parametrize(
    ("between", "fault"), [((3, 3), "is empty"), ((4, 2), "is reversed"), ((20, None), "outside")]
)
def test_a_bad_range_gives_the_range_of_the_data(call, between, fault):
    with pytest.raises(ValueError, match=f"{fault}.* from 1 to 9"):
        call(np.arange(1, 8), np.arange(3, 10), between=between, **PLAIN)


def test_shares_end_at_one():
    with pytest.raises(ValueError, match="shares run from 0 to 1"):
        jo.order_test(orders.lorenz, X, Y, between=(10, 90))
    with pytest.raises(ValueError, match=r"at=40 lies outside"):
        jo.band(X, Y, "lorenz", at=40)


def test_too_few_resamples_give_no_band():
    with pytest.warns(RuntimeWarning, match="18 resamples are too few for a confidence of 0.95"):
        assert jo.band(X, Y, at=1, **PLAIN | {"n_resamples": 18}).upper[0] == np.inf


def test_constant_samples_show_no_difference():
    same = np.full(20, 0.1)
    found = jo.band(same, same, 2, **PLAIN)
    assert (found.order, found.lower.tolist(), found.upper.tolist()) == ("second", [0], [0])
    assert jo.confirm(same, same, **PLAIN).pvalue == 1
    assert jo.confirm(same, same + 1, **PLAIN).pvalue < 1e-6


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_scale_a_band_and_leave_a_confirmation(unit):
    here, there = (jo.confirm(X * u, (Y + 0.5) * u, "second", **PLAIN) for u in (1, unit))
    assert there.pvalue == pytest.approx(here.pvalue)
    assert_allclose(there.band.upper / unit, here.band.upper)
