"""The two-sided trend test, what a rank test prints, and the fields of a Sample that it takes."""

from itertools import permutations

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import jaxorder as jo

pytestmark = pytest.mark.xdist_group("ranks")

ORDERED = [jo.jonckheere_test, jo.mack_wolfe_test, jo.umbrella_test]
QUICK = {"backend": "numpy", "n_resamples": 9, "rng": 0}
FALLING = [[4, 6], [2, 4, 4], [3, 1]]


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_the_two_sided_pvalue_counts_trends_of_either_sign(backend):
    pooled, labels = np.concatenate(FALLING), [0, 0, 1, 1, 1, 2, 2]

    def excess(way):
        return np.sum(np.sign(np.subtract.outer(way, way) * np.subtract.outer(pooled, pooled)))

    expected = np.mean([abs(excess(way)) >= -excess(labels) for way in set(permutations(labels))])
    result = jo.jonckheere_test(FALLING, alternative="two-sided", backend=backend)
    assert (result.pvalue, result.peak, result.count) == (pytest.approx(expected), 0, 14)
    assert "against a trend along them" in result.hypothesis


def test_the_two_sided_test_is_the_same_in_functional_and_reference(x64):
    result = jo.jonckheere_test(FALLING, alternative="two-sided")
    plain = jo.reference.jonckheere_statistic(FALLING, alternative="two-sided")
    pure = jo.functional.jonckheere_pvalue(jax.random.key(0), FALLING, alternative="two-sided")
    assert (plain, float(pure)) == pytest.approx((result.statistic, result.pvalue))


@pytest.mark.parametrize(("shift", "trend"), [(2, "rise"), (-2, "fall")])
def test_the_two_sided_approximation_is_that_of_mann_and_whitney(shift, trend):
    x, y = np.random.default_rng(0).integers(9, size=(2, 40))
    result = jo.jonckheere_test([x, y + shift], alternative="two-sided", method="asymptotic")
    expected = stats.mannwhitneyu(x, y + shift, use_continuity=False).pvalue
    assert result.pvalue == pytest.approx(expected, rel=1e-9)
    assert result.critical_value(0.05) == pytest.approx(stats.norm.isf(0.025), abs=1e-4)
    assert f"tend to {trend}" in str(result)


@pytest.mark.parametrize("test", ORDERED)
def test_an_ordered_test_prints_its_order_and_where_that_came_from(test):
    frame = pd.DataFrame({"dose": np.repeat(["medium", "low", "high"], 3), "y": np.arange(9.0)})
    with pytest.warns(RuntimeWarning, match="alphabetical order"):
        assert "(by alphabet): high, low, medium." in str(test(frame.groupby("dose").y, **QUICK))
    assert "): low, medium, high." in str(test(jo.samples(frame, "y", by="dose"), **QUICK))
    assert "(as given): b, a." in str(test({"b": [1, 2], "a": [3, 4]}, **QUICK))


@pytest.mark.parametrize(
    ("moved", "where"), [(slice(None, 50), "lower tail"), (slice(-50, None), "upper tail")]
)
def test_the_tail_test_says_where_the_shift_lies(moved, where):
    x, y = np.tile(stats.norm.ppf((np.arange(300) + 0.5) / 300), (2, 1))
    if where == "lower tail":
        x[moved] -= 3
    else:
        y[moved] += 3
    result = jo.tail_test(x, y, statistic="T1S1" if where == "upper tail" else "TS", rng=0)
    assert f"y is shifted above x, most clearly in the {where}." in str(result)


@pytest.mark.parametrize("test", [*ORDERED, lambda groups: jo.tail_test(*groups)])
@pytest.mark.parametrize(
    "field",
    [
        {"weights": [1, 2, 1, 2]},
        {"strata": [0, 0, 1, 1]},
        {"clusters": [0, 0, 1, 1]},
        {"replicates": np.ones((4, 2))},
        {"tasks": [0, 0, 1, 1]},
        {"serial": True},
        {"event": [1, 0, 1, 1]},
        {"entry": [0, 0.5, 0, 0]},
        {"upper": [2, 3, 4, 5]},
        {"counts": [10**9] * 4},
    ],
    ids=lambda field: next(iter(field)),
)
def test_a_field_that_ranks_cannot_honour_is_refused_by_name(test, field):
    with pytest.raises(ValueError, match=next(iter(field))):
        test([jo.Sample([1, 2, 3, 4], **field)] * 2)


def test_counts_stand_for_their_rows():
    counts = [[3, 0, 2], [1, 4, 4]]
    table = jo.jonckheere_test([jo.Sample([1, 2, 3], counts=own) for own in counts], **QUICK)
    rows = jo.jonckheere_test([np.repeat([1, 2, 3], own) for own in counts], **QUICK)
    assert (table.statistic, table.sizes) == (rows.statistic, (5, 9))
    assert_array_equal(table.null_distribution, rows.null_distribution)


def test_the_umbrellas_bootstrap_warns_of_tiny_groups():
    with pytest.warns(RuntimeWarning, match='bootstrap of 2 .*method="permutation"'):
        jo.umbrella_test(FALLING, method="bootstrap", **QUICK)


@pytest.mark.parametrize("groups", [[[1, 2], [3, 4]], [[0] * 5, [0] * 4 + [1]]])
def test_an_exact_test_says_when_it_could_never_reject(groups):
    result = jo.jonckheere_test(groups, backend="numpy")
    assert result.exact and result.critical_value(0.05) == np.inf
    assert "too few distinct arrangements" in str(result)
    assert "compatible" in str(jo.jonckheere_test([[1, 3, 5], [2, 4, 6]], backend="numpy"))
