"""What the reader makes of the fields of a Sample, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import jaxorder as jo
from jaxorder import Sample
from jaxorder._data import read_groups, read_two
from jaxorder._data.sample import Fields

CHEAP = {"backend": "numpy", "n_resamples": 99, "rng": 0}
QUICK = settings(derandomize=True, max_examples=60, deadline=None, database=None)
X = [1.0, 2.0, 3.0, 4.0]


def read(x, y=None, paired=False, **options):
    y = x if y is None else y
    data = read_two(x, y, options, swap=False, paired=paired, supported_fields=Fields._fields)
    ((_, samples),) = data.stacks
    return samples


@pytest.mark.parametrize(
    "runs",
    [np.arange(6.0).reshape(2, 3), [[0, 1, 2], [3, 4, 5]], pd.DataFrame([[0, 1, 2], [3, 4, 5]])],
)
def test_tasks_may_be_the_rows_of_a_matrix(runs):
    found = read(Sample(runs, tasks=True))
    assert found.values[0].tolist() == [[0, 1, 2, 3, 4, 5]]
    assert found.fields[0].tasks.tolist() == [[0, 0, 0, 1, 1, 1]]


def test_tasks_may_differ_in_their_runs():
    found = read(Sample([[0, 1], [3, 4, 5]], tasks=True))
    assert found.fields[0].tasks.tolist() == [[0, 0, 1, 1, 1]]


def test_a_billion_counts_stay_five_rows():
    found = read(Sample([1, 2, 3, 4, 5], counts=[2 * 10**8] * 5))
    assert found.sizes == (5, 5) and found.fields[0].counts.sum() == 10**9


def test_counts_give_the_result_of_the_expanded_data():
    counted = jo.tail_test(Sample(X, counts=[3, 0, 1, 2]), [0, 2, 5], **CHEAP)
    expanded = jo.tail_test([1, 1, 1, 3, 4, 4], [0, 2, 5], **CHEAP)
    assert_array_equal(counted.null_distribution, expanded.null_distribution)


def test_a_label_is_one_unit_in_both_samples_and_two_in_two_strata():
    x = Sample(X, strata=list("aabb"), clusters=[1, 2, 1, 2])
    y = Sample(X, strata=list("bbaa"), clusters=[2, 3, 1, 1])
    found = read(x, y)
    assert [f.clusters.tolist() for f in found.fields] == [[[0, 1, 2, 3]], [[3, 4, 0, 0]]]
    assert found.units_by_stratum.tolist() == [[2, 3]]


@pytest.mark.parametrize(
    "field",
    [
        {"weights": X},
        {"strata": [1, 1, 2, 2]},
        {"clusters": X},
        {"replicates": np.ones((4, 2))},
        {"tasks": [1, 1, 2, 2]},
        {"serial": True},
        {"event": [1, 0, 1, 1]},
        {"entry": [0, 1, 1, 2]},
        {"upper": [2, 3, 4, 5]},
    ],
    ids=lambda field: next(iter(field)),
)
def test_a_field_that_a_call_cannot_honour_is_an_error(field):
    (name,) = field
    with pytest.raises(ValueError, match=f"x has {name}.*Each of these takes {name}"):
        jo.tail_test(Sample(X, **field), X)
    with pytest.raises(TypeError, match=name):
        np.asarray(Sample(X, **field))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"weights": [1, 2]}, "same length"),
        ({"weights": [1, -1, 1, 1]}, "1 negative weight"),
        ({"weights": [0, 0, 0, 0]}, "all 0"),
        ({"counts": [1, 1.5, 1, 1]}, "1 fractional count"),
        ({"strata": list("aaab"), "clusters": [1, 2, 3, 4]}, "stratum 'b' has a single cluster"),
        ({"tasks": list("aaab")}, "single run of the task 'b'"),
        ({"tasks": True}, r"shape \(tasks, runs\)"),
        ({"serial": 9}, "block length from 1 to the 4 rows"),
        ({"serial": True, "weights": X}, "contradict"),
        ({"replicates": X}, r"shape \(rows, replicates\)"),
        ({"entry": [0, 2, 0, 9]}, "1 time before its entry.* row 3"),
        ({"upper": [0, 2, 3, 4]}, "1 reversed interval"),
    ],
)
def test_bad_fields_are_explained(fields, message):
    with pytest.raises(ValueError, match=message):
        read(Sample(X, **fields))


def test_single_and_double_precision_tie_at_the_coarser():
    x = np.repeat([0.1, 0.2, 0.3], 40)
    for single in (x.astype(np.float32), pd.Series(x, dtype="Float32"), list(np.float32(x))):
        for pair in ((single, x), (x, single)):
            result = jo.dominance_test(*pair, **CHEAP)
            assert (result.statistic, result.pvalue) == (0, 1)
        assert jo.jonckheere_test([single, x], **CHEAP).statistic == 0


@pytest.mark.parametrize("wrap", [np.array, list])
@pytest.mark.parametrize("scale", [1, 2.0**-40, 2.0**40])
@pytest.mark.parametrize(
    "pair", [(0.1 + 0.2, 0.3), (0.1 + 0.2 - 0.3, 0), (float(np.float32(0.1)), 0.1)]
)
def test_values_that_differ_only_by_rounding_warn(wrap, scale, pair):
    x, y = (wrap(np.repeat([value, 1], 10) * scale) for value in pair)
    with pytest.warns(RuntimeWarning, match="differ only by rounding"):
        jo.dominance_test(x, y, **CHEAP)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: 1.7e9 + rng.random(size),
        lambda rng, size: 1.7e9 + rng.integers(0, 300, size) / 4,
        lambda rng, size: rng.gamma(0.02, size=size) * (rng.random(size) < 0.5),
        lambda rng, size: rng.pareto(0.3, size).round(2),
    ],
    ids=["time stamps", "tied time stamps", "zeros and tiny amounts", "heavy tail"],
)
def test_close_values_are_not_taken_for_rounding(draw):
    assert read(*draw(np.random.default_rng(0), (2, 500))).sizes == (500, 500)


def test_a_typed_point_means_the_value_that_single_precision_holds():
    x, y = (np.repeat(np.float32([0.1, 0.2, 0.7]), n) for n in ([10, 10, 20], [10, 20, 10]))
    assert jo.band(x, y, at=0.2, **CHEAP).estimate == pytest.approx([30 / 40 - 20 / 40])
    assert jo.dominance_test(x, y, between=(None, 0.2), **CHEAP).statistic == pytest.approx(
        20**0.5 / 4
    )
    lives = np.float32([0.7, 1.2, 2.2])
    fit = jo.fit(lives, "exponential", truncation=0.7, backend="numpy")
    assert fit.params["scale"] == pytest.approx(2 / 3)


def _masked(row):
    return np.ma.array([1e9 if v is None else v for v in row], mask=[v is None for v in row])


# Each spells a row in which None stands for a gap.
SPELLINGS = [
    list,
    _masked,
    lambda row: list(_masked(row)),
    lambda row: tuple(np.nan if v is None else v for v in row),
    lambda row: np.array([pd.NA if v is None else v for v in row], object),
    lambda row: pd.Series(row, dtype="Float64"),
]
NESTINGS = [
    lambda rows: rows,
    lambda rows: dict(enumerate(rows)),
    lambda rows: [Sample(row, name=str(i)) for i, row in enumerate(rows)],
    lambda rows: [[row] for row in rows],
    lambda rows: [([row],) for row in rows],
    lambda rows: [Sample([row], counts=np.ones(len(row))) for row in rows],
    lambda rows: pd.Series(np.fromiter(rows, object), index=range(5, 5 + len(rows))),
]
CELLS = st.lists(st.none() | st.integers(0, 9), max_size=5).map(lambda row: [*row, 3, 7])


@QUICK
@given(
    st.lists(st.tuples(CELLS.flatmap(st.permutations), st.sampled_from(SPELLINGS)), min_size=2),
    st.sampled_from(NESTINGS),
)
def test_a_missing_or_masked_value_is_never_counted(spelled, nest):
    groups = nest([spell(row) for row, spell in spelled])
    ((_, found),) = read_groups(groups, {"nan_policy": "omit"}).stacks
    present = [[v for v in row if v is not None] for row, _ in spelled]
    assert [values.ravel().tolist() for values in found.values] == present
    if any(None in row for row, _ in spelled):
        with pytest.raises(ValueError, match="missing value"):
            read_groups(groups, {})


@QUICK
@given(
    st.lists(st.tuples(st.integers(0, 4), st.none() | st.floats()), min_size=1, max_size=4),
    st.sampled_from(["weights", "counts"]),
    st.sampled_from([{}, {"event": [1, 0, 1, 1]}, {"clusters": [1, 1, 2, 3]}]),
)
def test_a_row_of_weight_zero_changes_nothing(extra, field, others):
    plain = {"values": X, field: [2, 1, 3, 1]} | others
    padded = {name: list(column) for name, column in plain.items()}
    for position, value in extra:
        for name, column in padded.items():
            column.insert(position, {"values": value, field: 0, "event": 7, "clusters": 2}[name])
    y = Sample(**plain)
    assert_equal(read(Sample(**padded), y), read(y, y))
