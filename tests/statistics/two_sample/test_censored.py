"""Two censored samples, against R's survival package and the complete-data tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxorder as jo
from jaxorder import Sample

pytestmark = pytest.mark.xdist_group("censored")

ARMS = jo.samples(jo.datasets.lung_cancer(), "days", by="treatment", event="died")
PLAIN = {"backend": "numpy", "n_resamples": 9, "rng": 0}
TIMES = np.arange(1.0, 9)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize(
    ("order", "null", "value"),
    [
        (1, "x<=y", 1.079995055),
        (1, "x>=y", 0.4421670635),
        (2, "x<=y", 81.43896805),
        (2, "x>=y", 0.5313373113),
    ],
)
def test_the_trial_matches_r(order, null, value, backend):
    options = PLAIN | {"order": order, "null": null, "backend": backend}
    result = jo.dominance_test(ARMS[1], ARMS[2], between=(None, 365), **options)
    assert result.statistic == pytest.approx(value, rel=1e-9)
    assert result.horizon == 365 and "up to the horizon 365." in str(result)


def test_relate_gives_the_difference_of_the_restricted_means():
    found = jo.relate(ARMS[1], ARMS[2], between=(None, 365), rng=0)
    mean = found.restricted_mean
    assert list(found.relations) == ["first", "second"]
    assert mean.estimate[0] == pytest.approx(118.9715416 - 112.4041332, abs=1e-6)
    assert mean.standard_error[0] == pytest.approx(np.hypot(13.02, 14.87), rel=0.07)
    (_, restricted) = found.summaries.difference.values()
    assert restricted.estimate == pytest.approx(mean.estimate[0]) and "365" in str(found)


def test_delayed_entry_matches_r():
    patients = jo.samples(jo.datasets.inpatients(), "exit_age", event="died", entry="entry_age")
    curves = jo.dominance_test(patients, patients, **PLAIN).curves
    at = np.searchsorted(curves.points, [50, 60, 70], "right") - 1
    survival = 1 - next(iter(curves.values.values()))[at]
    assert survival == pytest.approx([0.9090909091, 0.6963054582, 0.2907866544], abs=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("norm", [np.inf, 1])
def test_uncensored_input_gives_the_complete_data_statistic(order, norm):
    x, y = np.random.default_rng(1).weibull([[0.8], [2]], (2, 20))
    for pair in ((x, y), (y, x)):
        seen = [Sample(v, event=np.ones(20)) for v in pair]
        both = [jo.dominance_test(*s, order=order, norm=norm, **PLAIN) for s in (seen, pair)]
        assert both[0].statistic == pytest.approx(both[1].statistic, abs=1e-12)


def test_numbers_at_risk_count_those_who_have_entered_and_not_left():
    x = Sample(TIMES, event=TIMES != 3, entry=np.where(TIMES > 6, 4, 0))
    curves = jo.dominance_test(x, Sample(TIMES, event=TIMES != 5), **PLAIN).curves
    at = np.searchsorted(curves.points, [1, 4, 5, 8])
    assert_allclose([own[at] for own in curves.at_risk.values()], [[6, 3, 4, 1], [8, 5, 4, 1]])


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (Sample(TIMES, event=TIMES < 8), {"between": (None, 9)}, "9 lies past the follow-up of x"),
        (
            Sample(TIMES, event=np.ones(8), entry=np.where(TIMES > 3, 3.5, 0)),
            {},
            r"empties at 3 and refills at 3.5.*between=\(3.5, None\)",
        ),
        (
            Sample(TIMES, event=np.ones(8), entry=np.full(8, 2)),
            {},
            "1 time before its entry.*row 0",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        jo.dominance_test(x, Sample(TIMES + 2, event=np.ones(8)), **options, **PLAIN)


UNFAILED = Sample(np.full(20, 1000.0), event=np.zeros(20))
HOURS = np.minimum(np.arange(1, 21) * 80.0, 1000)
FAILING = Sample(HOURS, event=HOURS < 1000)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_an_arm_with_no_failure_survives_to_the_horizon(method, backend):
    options = {"method": method, "backend": backend, "n_resamples": 99, "rng": 0}
    result = jo.dominance_test(UNFAILED, FAILING, **options)
    # The calibrated test ends at the 11th of the 12 failures, the last with 10 at risk.
    n_failed, horizon = (12, 1000) if method == "bootstrap" else (11, np.sort(HOURS)[10])
    assert result.statistic == pytest.approx(np.sqrt(10) * n_failed / 20)
    assert result.pvalue <= 0.02 and result.horizon == horizon
    assert not result.curves.values["x"].any()
    assert jo.dominance_test(FAILING, UNFAILED, **options).pvalue == 1
    with pytest.warns(RuntimeWarning, match="no sample has a failure"):
        assert jo.dominance_test(UNFAILED, UNFAILED, **options).pvalue == 1


def test_relate_takes_an_arm_with_no_failure():
    found = jo.relate(UNFAILED, FAILING, rng=0, n_resamples=199, backend="numpy")
    assert found.relations["first"] == "dominates"
    assert found.restricted_mean.estimate[0] == pytest.approx(1000 - HOURS.mean())


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize("order", [1, 2])
def test_claims_at_a_common_deductible_give_the_complete_data_statistic(order, backend):
    x, y = np.array([5.0, 5, 7, 8, 9, 12, 13, 14]), 5 + TIMES + (TIMES == 8)
    options = PLAIN | {"order": order, "null": "x>=y", "backend": backend}
    result = jo.dominance_test(Sample(x, entry=5), Sample(y, entry=5), **options)
    assert result.statistic == pytest.approx(jo.dominance_test(x, y, **options).statistic)
    at = np.searchsorted(result.curves.points, 5)
    assert [counts[at] for counts in result.curves.at_risk.values()] == [8, 8]


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_the_backends_agree_on_rows_that_leave_as_they_enter(method):
    x = Sample(TIMES, event=TIMES != 6, entry=[0, 0, 3, 0, 3, 6, 3, 6])
    y = Sample(TIMES + 1, event=TIMES != 4, entry=[0, 0, 3, 0, 3, 0, 6, 6])
    options = {"method": method, "null": "x>=y", "n_resamples": 19, "rng": 0}
    fast, plain = (jo.dominance_test(x, y, backend=b, **options) for b in ("jax", "numpy"))
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-9)
    # One of the three first entrants is left at time 3, where three more enter and one fails.
    at = np.searchsorted(fast.curves.points, 3)
    assert fast.curves.values["x"][at] == pytest.approx(1 - 1 / 3 * 3 / 4)


def test_orders_that_need_the_whole_tail_refuse():
    with pytest.raises(ValueError, match=r"has event.*cannot honour.*dominance_test"):
        jo.icx_test(ARMS[1], ARMS[2])
