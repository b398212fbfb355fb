"""Orders as tests, censored samples, and pilots that are drawn as they were collected."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import jaxorder as jo
from jaxorder import Sample
from jaxorder._api.power import sources

CHEAP = {"backend": "numpy", "n_resamples": 39, "n_replications": 4, "rng": 0}
SHIFTED, LIVES = [stats.norm(1), stats.norm()], [stats.expon(scale=2), stats.expon()]
ROWS = np.arange(12.0)


def drawn(distributions, size, censoring=None, takes=("x", "y"), **options):
    """The samples that 200 replications hand to the test."""
    design = sources.design(distributions, size, takes, options, censoring)
    return design.call(lambda *given, **_: given, np.random.default_rng(0), 200)


@pytest.mark.parametrize("test", ["second", jo.orders.second])
def test_an_order_is_a_test(test):
    expected = jo.power(jo.dominance_test, SHIFTED, 8, order=2, method="calibrated", **CHEAP)
    found = jo.power(test, SHIFTED, 8, method="calibrated", **CHEAP)
    assert_array_equal(found.pvalues, expected.pvalues)


def test_confirm_is_a_test_and_band_is_none():
    apart, how = [stats.uniform(), stats.uniform(0.5)], CHEAP | {"between": (0.5, 1)}
    assert jo.power(jo.confirm, apart, 40, **how).power == 1
    assert jo.power(jo.confirm, apart, 40, alternative="x>y", **how).power == 0
    with pytest.raises(TypeError, match="no power"):
        jo.power(jo.band, apart, 40, **how)


def test_each_sample_has_its_own_censoring():
    x, y = drawn(LIVES, 50, censoring=[stats.expon(scale=2), 1.0])
    assert x.event.mean() == pytest.approx(1 / 2, abs=0.02)
    assert y.event.mean() == pytest.approx(1 - np.exp(-1), abs=0.02) and y.values.max() == 1


def test_a_replication_that_the_call_would_refuse_does_not_reject():
    how = CHEAP | {"n_replications": 100, "n_resamples": 19, "between": (None, 1)}
    # Nearly all outlive 1, and the follow-up of half the arms ends before that.
    how["censoring"] = stats.uniform(0, 2 ** (1 / 5))
    with pytest.warns(RuntimeWarning, match="no statistic"):
        study = jo.power("first", [stats.expon(scale=1e9)] * 2, 5, **how)
    assert stats.binomtest(study.n_failed, 100, 3 / 4).pvalue > 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"between": (1, 0)}, "is reversed"),
        ({"between": (500, 600)}, "outside the data"),
        ({"between": (None, 5), "censoring": 1.0}, "past the follow-up"),
    ],
)
def test_a_range_that_no_replication_has_is_an_error(options, message):
    with pytest.raises(ValueError, match=message):
        jo.power("first", LIVES, 20, **options, **CHEAP)


@pytest.mark.parametrize(
    ("field", "of_value"),
    [("weights", lambda v: v + 1), ("event", lambda v: v % 2 == 1), ("entry", lambda v: v / 2)],
)
def test_a_row_of_a_pilot_keeps_its_fields(field, of_value):
    x, _ = drawn([Sample(ROWS + 1, **{field: of_value(ROWS + 1)})] * 2, 7)
    assert_array_equal(getattr(x, field), of_value(x.values))
    assert np.unique(x.values).size == 12


@pytest.mark.parametrize("field", ["strata", "tasks"])
def test_strata_and_tasks_keep_their_shares(field):
    x, _ = drawn([Sample(ROWS, **{field: ROWS >= 4})] * 2, 30)
    assert_array_equal(getattr(x, field), x.values >= 4)
    assert set((x.values < 4).sum(axis=1)) == {10}


def test_counts_are_the_chances_of_their_rows():
    x, _ = drawn([Sample([0, 1], counts=[3e8, 1e8])] * 2, 50)
    assert x.counts is None and x.values.mean() == pytest.approx(1 / 4, abs=0.02)


@pytest.mark.parametrize("table", [pd.DataFrame, np.array])
def test_the_rows_of_a_table_stay_together_only_if_paired(table):
    pilot = table(np.column_stack([ROWS, -ROWS]))
    x, y = drawn(pilot, 9, paired=True)
    assert_array_equal(x.values, -y.values)
    x, y = drawn(pilot, 9)
    assert np.mean(x.values == -y.values) == pytest.approx(1 / 12, abs=0.03)


def test_a_matrix_of_groups_is_read_as_the_test_reads_it():
    matrix = np.repeat([[1.0], [2.0], [3.0]], 5, axis=1)
    for pilot, options in ((matrix, {}), (matrix.T, {"axis": 0})):
        (groups,) = drawn(pilot, 4, takes=("groups",), **options)
        assert [np.unique(group.values).item() for group in groups] == [1, 2, 3]


@pytest.mark.parametrize(
    "fields", [{"clusters": ROWS // 2}, {"serial": True}, {"replicates": np.tile([0, 2], (12, 1))}]
)
def test_other_designs_are_refused_by_name(fields):
    with pytest.raises(ValueError, match=f"pilot data with {next(iter(fields))}"):
        jo.power("first", [Sample(ROWS, **fields)] * 2, 20, **CHEAP)


def test_sample_size_leaves_two_runs_for_each_task():
    runs = np.random.default_rng(0).normal(size=(10, 4))
    pilots = [Sample(runs + shift, tasks=True) for shift in (9, 0)]
    assert min(jo.sample_size("first", pilots, **CHEAP).sizes) >= 20


def test_a_function_may_cut_its_samples_from_a_survey():
    def survey(rng, size):
        village = np.repeat(np.arange(size), 4)
        table = {"v": rng.normal(size=4 * size), "g": [0, 0, 1, 1] * size, "village": village}
        return jo.samples(table, "v", by="g", clusters="village")

    design = sources.design(survey, 13, ("x", "y"), {}, None)
    result = design.call(
        lambda x, y: jo.dominance_test(x, y, backend="numpy", n_resamples=9),
        np.random.default_rng(0),
        3,
    )
    assert result.n_units.tolist() == [13] * 3
