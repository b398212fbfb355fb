"""Which labels are one group, and the order of the groups."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import jaxorder as jo


def groups_of(labels, **keywords):
    return jo.samples({"v": np.arange(len(labels)), "g": labels}, "v", by="g", **keywords)


@pytest.mark.parametrize(
    ("ordered", "source"),
    [
        ([0.5, 2, 10], "by number"),
        (["-1", "0.5", "2", "10"], "by number"),
        (["5 mg", "10 mg", "20 mg"], "by number"),
        (["0", "500 µg", "5mg", "1 g"], "by number"),
        (["30 min", "2 h", "1 day", "1 week"], "by number"),
        (["-20 °C", "4 °C", "37 °C"], "by number"),
        (["week 2", "week 10", "Week 12"], "by number"),
        (["<5", "5-34", "35+"], "by number"),
        (["under 18", "18 to 64", "65 and over"], "by number"),
        (["(0, 5]", "(5, 10]", "(10, 50]"], "by number"),
        (["< $5,000", "$5,000-$19,999", "$20,000+"], "by number"),
        (["stage I", "stage II", "stage IV", "stage IX"], "by number"),
        (["0.05", "0.10", "0.2"], "by number"),
        (["3.1", "3.9", "3.10"], "by version"),
        (["3.8", "3.9", "3.10", "3.11"], "by version"),
        (["1.2.3", "1.2.10", "1.10.0"], "by version"),
        (["Python 3.9", "Python 3.10", "Python 3.12"], "by version"),
        (["low", "medium", "high"], "from low to high"),
        (["None", "Mild", "Moderate", "Severe"], "from low to high"),
        (["low_dose", "mid_dose", "high_dose"], "from low to high"),
        (["placebo", "5 mg", "10 mg"], "control first, then by number"),
        (["Vehicle control", "1 mg/L", "10 mg/L", "100 mg/L"], "control first, then by number"),
        (["Negative control", "500 µg/L", "1 mg/L"], "control first, then by number"),
        (["No treatment", "2 Gy", "10 Gy"], "control first, then by number"),
        (["DMSO", "10 nM", "1 µM"], "control first, then by number"),
        (["Vehicle (0.1% DMSO)", "2 mg/kg", "10 mg/kg"], "control first, then by number"),
        (["Saline", "low dose", "high dose"], "control first, then from low to high"),
        (["Solvent control", "5 mg"], "control first"),
        (["control", "drug"], "control first"),
        (["Strongly disagree", "Disagree", "Neutral", "Agree"], "by agreement"),
        (["Jan", "Feb", "Apr", "Dec"], "by the calendar"),
        (["Dec 2023", "Jan 2024", "March 2024"], "by date"),
        (["Q4 2023", "Q1 2024", "Q2 2024"], "by date"),
        (["1 - poor", "2 - so-so", "10 - superb"], "by number"),
        (["2023-12", "2024-01", "2024-10"], "by date"),
        ([datetime.date(2023, 5, 1), datetime.date(2024, 1, 1)], "by value"),
        ([False, True], "by value"),
    ],
    ids=str,
)
def test_labels_stand_in_the_order_of_their_meaning(ordered, source):
    for shuffled in (ordered[::-1], ordered[1:] + ordered[:1]):
        found = groups_of(shuffled * 2)
        assert (list(found), found.order_source) == (ordered, source)


@pytest.mark.parametrize("labels", [["pear", "apple"], ["5 mg", "2 km"], ["high", "low", "blue"]])
def test_other_labels_stand_as_first_seen(labels):
    found = groups_of(labels * 2)
    assert (list(found), found.order_source) == (labels, "as first seen")


@pytest.mark.parametrize("stray", ["Positive control", "Cisplatin", "対照"])
def test_a_label_that_has_no_place_among_doses_gets_a_warning(stray):
    labels = ["10 mg/L", "1 mg/L", stray]
    with pytest.warns(RuntimeWarning, match=f"'{stray}' has no place among the amounts.* in order"):
        assert list(groups_of(labels)) == labels
    assert list(groups_of(labels, order=labels[::-1])) == labels[::-1]


CELLS, OWN = ["low", "high", "medium"] * 2, ["high", "unused", "medium", "low"]


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(pd.Categorical(CELLS, OWN, ordered=True)),
        pd.Series(pd.Categorical(CELLS, OWN)),
        pl.Series(CELLS, dtype=pl.Enum(OWN)),
        pa.array(pd.Categorical(CELLS, OWN, ordered=True)),
        pd.Series(
            pd.arrays.ArrowExtensionArray(pa.array(pd.Categorical(CELLS, OWN, ordered=True)))
        ),
    ],
)
def test_a_category_has_its_own_order_and_order_overrides_it(column):
    found = groups_of(column)
    assert (list(found), found.order_source) == (["high", "medium", "low"], "the category's order")
    assert found["high"].values.tolist() == [1, 4]
    chosen = groups_of(column, order=["low", "high"])
    assert (list(chosen), chosen.order_source) == (["low", "high"], "as given")


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(CELLS, dtype="category"),
        pl.Series(CELLS, dtype=pl.Categorical),
        pa.array(CELLS).dictionary_encode(),
    ],
)
def test_an_order_that_a_library_made_up_does_not_count(column):
    assert list(groups_of(column)) == ["low", "medium", "high"]


def test_labels_that_may_be_versions_are_never_pooled_in_silence():
    with pytest.raises(ValueError, match=r"'3\.30' and '3\.3' are one number but may be two"):
        groups_of(["3.3", "3.30"] * 2)
    assert len(groups_of(["3.3", "3.30"] * 2, order=["3.3", "3.30"])["3.3"]) == 2
    assert len(groups_of(["1", "1.0", "0.5", "0.50"])) == 2


def test_spellings_are_one_group_with_a_warning_unless_both_are_listed():
    with pytest.warns(RuntimeWarning, match="read 'Low ?' as 'low'"):
        assert len(groups_of(["low", "Low ", "low", "high"])["low"]) == 3
    assert len(groups_of(["aa", "AA", "aa"], order=["AA", "aa"])["aa"]) == 2


def test_single_precision_labels_are_the_numbers_that_were_typed():
    assert list(groups_of(np.float32([0.3, 0.1, 0.3, 0.1]))) == [0.1, 0.3]


def test_a_word_for_missing_is_a_group_only_if_listed():
    with pytest.raises(ValueError, match=r"'NA' is missing.*list the groups in order"):
        groups_of(["EU", "NA"])
    assert list(groups_of(["EU", "NA"], order=["NA", "EU"])) == ["NA", "EU"]


def test_namibia_is_not_dropped_in_silence():
    with pytest.warns(RuntimeWarning, match="took 'NA' in 2 rows for missing"):
        assert list(groups_of(["ZA", "NA", "NA", "BW"], nan_policy="omit")) == ["ZA", "BW"]
