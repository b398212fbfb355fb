"""The confirmed range, and what `relate` says of it. Its error rate is in `bench.levels`."""

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo

QUICK = {"backend": "numpy", "n_resamples": 39, "rng": 0}
LOW = 20 + stats.norm.ppf((np.arange(120) + 0.5) / 120)
CAPPED = np.minimum(LOW + 1.2, np.maximum(LOW, 21))  # above LOW up to 21, and equal past it


def cut(x, y):
    table = {"wage": np.r_[x, y], "arm": ["a"] * len(x) + ["b"] * len(y)}
    return jo.samples(table, "wage", by="arm").values()


@pytest.fixture(scope="module")
def found():
    return jo.relate(*cut(CAPPED, LOW), ["first", "second"], better="lower", **QUICK)


def test_a_range_is_confirmed_where_the_whole_is_not(found):
    low, high = found.confirmed_ranges["first"]
    assert not found.confirmed["first"] and low < 19.5 and 20.7 < high < 21
    again = jo.confirm(CAPPED, LOW, alternative="x>y", between=(low, high), **QUICK)
    assert again.pvalue <= 0.025


def test_confirm_names_the_part_that_it_can():
    partly = jo.confirm(*cut(LOW, CAPPED), **QUICK)
    assert partly.pvalue > 0.05 and "the order is confirmed for wage from 1" in str(partly)
    assert "is confirmed" not in str(jo.confirm(CAPPED, LOW, **QUICK))


def test_a_walk_passes_the_band_while_ten_observations_lie_beyond():
    low = 20 + stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    found = jo.relate(low + 0.5, low, "first", **QUICK)
    assert found.confirmed_ranges["first"] == (low[9] + 0.5, low[-11])
    assert found.bands["first"].points[0] > low[9] + 0.5


def test_no_range_is_confirmed_without_a_direction():
    found = jo.relate(LOW, LOW + 0.01, "first", **QUICK)
    assert found.confirmed_ranges == {"first": None} and "no test finds" in str(found)


def test_the_text_has_the_table_the_variable_and_no_implied_order(found):
    lines = str(found).splitlines()
    assert lines[1].split()[0] == "wage" and lines[2].startswith("mean")
    assert "In wage, arm = a tends to be higher than arm = b, so arm = b is better." in lines
    assert "second agrees" in str(found) and "second:" not in str(found)
    html = found._repr_html_()
    assert html.index("<td>median</td>") < html.index("In wage")


def test_the_summaries_are_those_of_describe(found):
    assert found.summaries.to_dict() == jo.describe(*cut(CAPPED, LOW), **QUICK).to_dict()


def test_better_is_a_direction():
    with pytest.raises(ValueError, match=r"better.*'higher'"):
        jo.relate(LOW, LOW, better="more")
