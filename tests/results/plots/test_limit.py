"""The dashed limit of a test's plot says just what its p-value says."""

from functools import partial

import numpy as np
import pytest
from drawing import QUICK, SEEN, TopTotal, X, Y, Z, drawn, legend, lines

import jaxorder as jo

LIMIT = "5% rejection limit"
LIMITED = {
    "icx": (partial(jo.icx_test, X, Y), "x<=y", "x>=y"),
    "dominance": (partial(jo.dominance_test, X, Y), "x<=y", "x>=y"),
    "paired": (
        partial(jo.dominance_test, X, np.roll(Y[:30], 1), order=2, paired=True),
        "x<=y",
        "x>=y",
    ),
    "ttt": (partial(jo.ttt_test, X, Y, method="contact"), "x<=y", "x>=y"),
    "excess wealth": (partial(jo.excess_wealth_test, X, Z), "x<=y", "x>=y"),
    "lorenz": (partial(jo.lorenz_test, Y, Z), "x<=y", "x>=y"),
    "mgf": (partial(jo.mgf_test, X, Y), "x<=y", "x>=y"),
    "weights": (partial(jo.icx_test, jo.Sample(X, weights=1 + SEEN), Y), "x<=y", "x>=y"),
    "counts": (partial(jo.dominance_test, jo.Sample(X, counts=1 + SEEN), Y), "x<=y", "x>=y"),
    "censored": (partial(jo.dominance_test, jo.Sample(X, event=SEEN), Y), "x<=y", "x>=y"),
    "own order": (partial(jo.order_test, TopTotal(), X, Y), "x<=y", "x>=y"),
    "nbue": (partial(jo.nbue_test, Z), "nbue", "nwue"),
    "hnbue": (partial(jo.hnbue_test, Z), "hnbue", "hnwue"),
    "shortfall": (partial(jo.shortfall_test, X, event=SEEN), "x<=model", "x>=model"),
}


def crosses_the_limit(result):
    """Read from the drawing alone. Its reach, in limits, is the statistic in critical values."""
    main, difference = map(lines, drawn(result, 2))
    first, second, edge = (main[name][1] for name in (*result.curves.values, LIMIT))
    reach = np.max((first - second) / (edge - second), initial=0)
    assert reach == pytest.approx(result.statistic / result.critical_value(0.05), abs=1e-9)
    largest = difference["violation"][1].max(initial=0)
    assert largest / difference[LIMIT][1, 0] == pytest.approx(reach)
    return reach > 1


@pytest.mark.parametrize("name", LIMITED)
def test_the_curve_crosses_the_limit_exactly_when_the_test_rejects(name):
    test, *nulls = LIMITED[name]
    results = [test(null=null, **QUICK) for null in nulls]
    rejected = [result.pvalue <= 0.05 for result in results]
    assert sorted(rejected) == [False, True]
    assert [crosses_the_limit(result) for result in results] == rejected


def test_the_limit_of_maximality_has_the_sizes_of_its_pair():
    result = jo.maximality_test({"wide": 3 * Y, "narrow": Z, "between": 2 * Y[::2] + 0.3}, **QUICK)
    assert result.statistic > 0
    assert crosses_the_limit(result) == (result.pvalue <= 0.05)


def test_a_violation_of_the_means_shows_beyond_the_curve():
    result = jo.dominance_test(np.repeat([0, 10], [5, 45]), np.full(50, 7), order=3, **QUICK)
    shown = lines(drawn(result, 2)[1])
    assert result.pvalue <= 0.05
    assert shown["violation"][1].max() < shown["largest, with moments"][1, 0]
    assert shown["largest, with moments"][1, 0] == pytest.approx((9 - 7) * 10)


@pytest.mark.parametrize(
    "test",
    [
        partial(jo.icx_test, X, Y, norm=1, **QUICK),
        partial(jo.icx_test, X, Y, **QUICK | {"n_resamples": 9}),
        partial(jo.tail_test, Z, Y, **QUICK),
    ],
    ids=["finite norm", "infinite critical value", "rank test"],
)
def test_no_limit_is_drawn_where_none_matches_the_test(test):
    main, second = drawn(test(), 2)
    assert LIMIT not in legend(main)
    assert LIMIT not in lines(second)
