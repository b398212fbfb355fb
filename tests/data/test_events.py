"""What event codes mean, and names that say the opposite."""

import pandas as pd
import pytest

import jaxorder as jo


def events(cells, column="e", keyword="event", **more):
    return jo.samples({"t": [1, 2], column: cells}, "t", **{keyword: column}, **more).event.tolist()


@pytest.mark.parametrize(
    "cells", [[1, 0], [True, False], ["Yes", "no"], ["T", "F"], ["dead", "alive"], ["1.0", "0"]]
)
def test_plain_codes(cells):
    assert events(cells) == [True, False]


@pytest.mark.parametrize(
    ("cells", "failed"), [(["F", "C"], "F"), (["F", "S"], "F"), ([2, 1], 2), (["2", "1"], 2)]
)
def test_other_codes_are_refused_with_the_way_on(cells, failed):
    with pytest.raises(ValueError, match=f"column 'e'.*with failed=\"?{failed}"):
        events(cells)
    assert events(cells, failed=failed) == [True, False]


def test_several_causes_of_failure():
    table = {"t": [1, 2, 3], "e": ["wear", "shock", "none"]}
    assert jo.samples(table, "t", event="e", failed=["wear", "shock"]).event.tolist() == [1, 1, 0]
    with pytest.warns(RuntimeWarning, match="read all of 'shock', 'none' as censored"):
        jo.samples(table, "t", event="e", failed="wear")
    with pytest.raises(ValueError, match="has no 'rust'"):
        jo.samples(table, "t", event="e", failed="rust")


@pytest.mark.parametrize(
    "name",
    [
        "CNSR",
        "OS_CNSR",
        "alive",
        "isAlive",
        "censored",
        "Survived",
        "still_running",
        "no_event",
        "in_service",
    ],
)
def test_a_name_that_says_the_opposite_is_refused(name):
    with pytest.raises(ValueError, match=f'suggests the opposite.*censored="{name}"'):
        events([1, 0], name)
    assert events([1, 0], name, "censored") == [False, True]
    assert events([1, 0], name, failed=1) == [True, False]
    assert events(["dead", "alive"], name) == [True, False]


@pytest.mark.parametrize("name", ["died", "uncensored", "not_censored", "relapse"])
def test_a_name_for_failures_is_refused_as_censored(name):
    assert events([1, 0], name) == [True, False]
    with pytest.raises(ValueError, match=f'opposite.*event="{name}"'):
        events([1, 0], name, "censored")


@pytest.mark.parametrize("name", ["cens", "CENSFL", "event_censored", "survival", "withdrawn"])
def test_a_name_that_is_used_both_ways_warns(name):
    with pytest.warns(RuntimeWarning, match=f'censored="{name}"'):
        assert events([1, 0], name) == [True, False]


def test_a_call_reads_events_as_a_table_does():
    def scale(event):
        return jo.fit([1, 2, 9], "exponential", event=event, backend="numpy").params["scale"]

    assert scale(["dead", "dead", "alive"]) == pytest.approx(6)
    with pytest.warns(RuntimeWarning, match="'alive' suggests the opposite"):
        scale(pd.Series([1, 1, 0], name="alive"))


def test_cdisc_numbers_the_reasons_for_censoring():
    table = {"t": [1, 2, 3, 4], "CNSR": [0, 1, 2, 3], "status": [1, 2, 2, 1]}
    assert jo.samples(table, "t", censored="CNSR").event.tolist() == [True, False, False, False]
    with pytest.raises(ValueError, match=r'suggests the opposite.*censored="CNSR"'):
        jo.samples(table, "t", event="CNSR")
    with pytest.raises(ValueError, match="R codes a failure as 2"):
        jo.samples(table, "t", censored="status")
