"""What the tests of one sample of lifetimes take, warn of and refuse."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxorder as jo

QUICK = {"n_resamples": 9, "rng": 0, "backend": "numpy"}
X = np.random.default_rng(0).weibull(1.5, 12)
TESTS = jo.nbue_test, jo.hnbue_test, partial(jo.shortfall_test, family="weibull")
FIELDS = {
    "weights": np.arange(1, 13),
    "strata": np.arange(12) % 2,
    "clusters": np.arange(12) // 2,
    "replicates": np.ones((12, 20)),
    "tasks": np.arange(12) % 2,
    "serial": True,
    "upper": X + 1,
}


@pytest.mark.parametrize(
    ("test", "field", "value"),
    [
        *((test, *item) for test in TESTS for item in FIELDS.items()),
        (jo.nbue_test, "entry", X / 2),
        (jo.hnbue_test, "entry", X / 2),
    ],
)
def test_a_field_that_cannot_be_honoured_is_refused(test, field, value):
    with pytest.raises(ValueError, match=f"x has {field}.*cannot honour"):
        test(jo.Sample(X, **{field: value}))


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
@pytest.mark.parametrize(
    ("test", "fields"),
    [(TESTS[0], {"event": X < 1}), (TESTS[1], {}), (TESTS[2], {"entry": X.min() * X / 9})],
)
def test_counts_stand_for_repeated_rows(test, fields, method):
    counts = np.arange(12) % 4
    repeated = {name: np.repeat(column, counts) for name, column in fields.items()}
    table, rows = (
        test(sample, method=method, **QUICK)
        for sample in (
            jo.Sample(X, counts=counts, **fields),
            jo.Sample(X.repeat(counts), **repeated),
        )
    )
    assert table.sizes == (counts.sum(),)
    assert table.statistic == rows.statistic
    assert_array_equal(table.null_distribution, rows.null_distribution)


def test_each_data_set_has_its_own_unseen_share():
    stops = np.array([[np.inf], [np.sort(X)[8]], [np.sort(X)[5]]])
    result = jo.nbue_test(np.minimum(X, stops), event=stops >= X, **QUICK)
    assert_allclose(result.unseen, [0, 1 / 4, 1 / 2])


@pytest.mark.parametrize("test", [jo.nbue_test, jo.hnbue_test, jo.shortfall_test])
def test_a_tiny_sample_warns_only_if_it_is_bootstrapped(test):
    with pytest.warns(RuntimeWarning, match="a bootstrap of 3 observations.*calibrated"):
        result = test(X[:3], **QUICK)
    assert "too large" not in str(result)
    test(X[:3], method="calibrated", **QUICK)


def test_zero_lifetimes_need_a_family_that_takes_them():
    x = [0, *range(1, 30)]
    assert jo.nbue_test(x, rng=0, n_resamples=9).statistic == pytest.approx(
        jo.reference.nbue_statistic(x)
    )
    assert jo.fit(x, "exponential").params["scale"] == pytest.approx(14.5)
    for call in (jo.fit, jo.shortfall_test):
        for family in ("weibull", "gamma", "lognormal", "loglogistic", "singh_maddala"):
            with pytest.raises(ValueError, match=f"1 zero lifetime.*{family}"):
                call(x, family)
    for call in (jo.nbue_test, jo.hnbue_test, lambda x: jo.lorenz_test(x, [1, 2])):
        with pytest.raises(ValueError, match="divides by the mean"):
            call([0, 0, 0])


@pytest.mark.parametrize(
    "call", [jo.nbue_test, jo.shortfall_test, partial(jo.fit, family="weibull")]
)
def test_bad_events_are_explained(call):
    with pytest.raises(ValueError, match="R's coding"):
        call([1, 2, 3], event=[1, 2, 2])
    with pytest.raises(ValueError, match="every time in x is censored"):
        call([1, 2, 3], event=[0, 0, 0])
    with pytest.raises(ValueError, match="same length"):
        call([1, 2, 3], event=[1, 0])


@pytest.mark.parametrize("test", TESTS)
def test_left_censoring_is_refused(test):
    with pytest.raises(ValueError, match="only right censoring"):
        test(stats.CensoredData([1, 2], left=[3]))
