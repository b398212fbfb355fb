"""The many things that may be passed as groups."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import jaxorder as jo
from jaxorder._data import read_groups

CHEAP = {"backend": "numpy", "n_resamples": 9, "rng": 0}
FRAME = pd.DataFrame({"dose": np.repeat(["low", "medium", "high"], 4), "y": np.arange(12.0)})
NUMBERED = FRAME.assign(dose=np.repeat([1.0, 2.0, 4.0], 4))


@pytest.mark.parametrize(
    "groups",
    [
        FRAME.groupby("dose").y,
        FRAME.groupby(["dose"]).y,
        FRAME.groupby("dose").y.apply(list),
        FRAME.astype({"dose": "category"}).groupby("dose", observed=True).y,
        dict(iter(FRAME.groupby("dose").y)),
    ],
)
def test_text_sorted_by_alphabet_warns_where_the_order_matters(groups):
    with pytest.warns(RuntimeWarning, match="order: high, low, medium.*gives low, medium, high"):
        read_groups(groups, {}, ordered=True)
    read_groups(groups, {})


def test_an_order_that_was_chosen_does_not_warn():
    ranked = FRAME.assign(dose=pd.Categorical(FRAME.dose, ["high", "low", "medium"], ordered=True))
    for groups, source in (
        (ranked.groupby("dose", observed=True).y, "the category's order"),
        (FRAME.groupby("dose", sort=False).y, "as first seen"),
        (NUMBERED.groupby("dose").y, "by number"),
        (jo.samples(FRAME, "y", by="dose"), "from low to high"),
        ({"a": [1, 2], "b": [3, 4]}, "as given"),
    ):
        assert read_groups(groups, {}, ordered=True).order_source == source


def test_a_missing_label_is_not_the_highest_dose():
    holed = NUMBERED.assign(dose=NUMBERED.dose.where(NUMBERED.y > 1))
    groups = holed.groupby("dose", dropna=False).y
    with pytest.raises(ValueError, match=r'missing label.*nan_policy="omit"'):
        read_groups(groups, {}, ordered=True)
    assert read_groups(groups, {"nan_policy": "omit"}, ordered=True).keys == (1, 2, 4)


@pytest.mark.parametrize(
    "make", [pd.DataFrame, pl.DataFrame, lambda table: {k: np.array(v) for k, v in table.items()}]
)
def test_a_long_frame_points_to_samples(make):
    with pytest.warns(RuntimeWarning, match=r"samples\(table, value, by='dose'\)"):
        jo.jonckheere_test(make(NUMBERED.to_dict("list")), **CHEAP)
    with pytest.raises(ValueError, match=r"samples\(table, value, by='dose'\)"):
        jo.jonckheere_test(make(FRAME.to_dict("list")), **CHEAP)


def test_a_wide_frame_of_ratings_does_not_warn():
    ratings = np.random.default_rng(0).integers(1, 6, (40, 3))
    assert read_groups(pd.DataFrame(ratings, columns=list("xyz")), {}).names == tuple("xyz")


def test_a_series_of_lists_keeps_its_labels():
    result = jo.umbrella_test(NUMBERED.groupby("dose").y.apply(list), peak=4.0, **CHEAP)
    assert (result.names, result.peak) == (("1.0", "2.0", "4.0"), 4.0)


@pytest.mark.parametrize(("axis", "sizes"), [(0, 4), (-2, 4), (1, 3), (-1, 3)])
def test_a_matrix_has_its_observations_along_the_axis(axis, sizes):
    matrix = np.arange(12.0).reshape(4, 3)
    assert set(jo.jonckheere_test(matrix, axis=axis, **CHEAP).sizes) == {sizes}


def test_compare_splits_a_matrix_and_drops_a_missing_label_as_the_others_do():
    cheap = CHEAP | {"alpha": 0.7}
    assert len(jo.compare(np.arange(18.0).reshape(6, 3), axis=0, **cheap).names) == 3
    groups = {1: range(5), 2: range(5), np.nan: range(5)}
    assert jo.compare(groups, nan_policy="omit", **cheap).keys == (1, 2)


def test_none_is_a_missing_label_unless_it_stands_first():
    assert read_groups({None: [1, 2], 5: [3, 4]}, {}, ordered=True).keys == (None, 5)
    with pytest.warns(RuntimeWarning, match="missing label"):
        read_groups({5: [3, 4], None: [1, 2]}, {}, ordered=True)


def test_a_polars_grouping_points_to_samples():
    with pytest.raises(TypeError, match=r"samples\(table"):
        read_groups(pl.from_pandas(NUMBERED).group_by("dose"), {})


@pytest.mark.parametrize("test", [jo.jonckheere_test, jo.umbrella_test, jo.mack_wolfe_test])
def test_an_ordered_test_prints_its_order(test):
    printed = str(test(jo.samples(FRAME[::-1], "y", by="dose"), **CHEAP))
    assert "(from low to high): low, medium, high" in printed
