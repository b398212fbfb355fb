"""Cells that are not what they seem: missing codes, non-detects and short durations."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import jaxorder as jo

INCOMES = np.random.default_rng(0).lognormal(10, 1, 400).round().tolist()
ANSWERS = [1, 2, 3, 4, 5] * 8


@pytest.mark.parametrize(
    ("data", "code", "count"),
    [
        (INCOMES, 9999999, 100),
        (INCOMES, 999998, 5),
        (INCOMES, 99999999, 1),
        (INCOMES, -1, 20),
        (ANSWERS, 99, 4),
        (ANSWERS, 88, 60),
        (ANSWERS, -9, 4),
        (ANSWERS, 9, 6),
        ([*range(18, 66)], 99, 9),
        ([0, 1] * 9, 999, 2),
        ([-12.5, 3.1, 20.4, 31.0], -999.9, 2),
    ],
    ids=lambda value: str(value)[:9],
)
def test_a_heap_at_a_code_gets_a_warning_that_missing_settles(data, code, count):
    table = {"v": [*data, *[code] * count]}
    with pytest.warns(RuntimeWarning, match=rf"read {code} in {count} row.*missing=\[{code}\]"):
        assert len(jo.samples(table, "v")) == len(data) + count
    assert len(jo.samples(table, "v", missing=[])) == len(data) + count
    assert np.isnan(jo.samples(table, "v", missing=code).values).sum() == count
    for cells in (table["v"], list(map(str, table["v"]))):
        kept = jo.samples({"v": cells}, "v", missing=[code], nan_policy="omit", decimal="point")
        assert kept.values.tolist() == data


def test_a_heap_in_a_frequency_table():
    with pytest.warns(RuntimeWarning, match="read 99 in 40 rows"):
        jo.samples({"v": [1, 2, 3, 99], "n": [50, 70, 60, 40]}, "v", counts="n")


@pytest.mark.parametrize(
    "data",
    [
        [94, 95, 96, 97, 98, 99] * 5,
        [-1, 0, 1, 2] * 5,
        [*range(-20, 1001)] * 2,
        [*INCOMES, 999, 999],
    ],
    ids=["saturation", "scale", "range", "prices"],
)
def test_ordinary_values_get_no_warning(data):
    assert jo.samples({"v": data}, "v").values.tolist() == data


def test_the_columns_that_missing_codes_apply_to():
    table = {"v": [1, 99, 3, 4, 0], "g": [1, 1, 99, 1, 1], "c": [99, 1, 2, 3, 4]}
    table |= {"w": [99, 1, 1, -9, 1], "died": [0, 1, 1, 1, 1]}
    fields = {"by": "g", "clusters": "c", "weights": "w", "event": "died", "nan_policy": "omit"}
    found = jo.samples(table, "v", missing=[99, -9, 0], **fields)
    assert {key: sample.values.tolist() for key, sample in found.items()} == {1: [1]}
    found = jo.samples(table, "v", missing={"v": 99, "c": [99]}, **fields)
    assert {key: sample.values.tolist() for key, sample in found.items()} == {1: [4, 0], 99: [3]}
    with pytest.raises(ValueError, match="no column 'V' for missing"):
        jo.samples(table, "v", missing={"V": 99})
    with pytest.raises(ValueError, match="row 2, column 'g': '99' is missing"):
        jo.samples(table, "v", by="g", missing=[99])


def test_missing_labels_and_codes_with_separators():
    table = pd.DataFrame({"v": ["1,5", "9.999", "k. A.", "2,5"], "g": ["a", "a", "a", "Not sure"]})
    found = jo.samples(table, "v", by="g", missing=[9999, "k. A.", "not sure"], nan_policy="omit")
    assert list(found) == ["a"] and found["a"].values.tolist() == [1.5]


def test_fit_takes_non_detects_as_left_censored():
    sample = jo.samples({"c": ["<0.25", "0.4", "1.9", "< 0.5", "0.8", "≤0.25", ">3"]}, "c")
    data = stats.CensoredData([0.4, 1.9, 0.8], left=[0.25, 0.5, 0.25], right=[3])
    found = jo.fit(sample, "exponential", backend="numpy").params["scale"]
    assert found == pytest.approx(stats.expon.fit(data, floc=0)[1], rel=1e-3)
    with pytest.raises(ValueError, match=r"non-detects.*: fit"):
        jo.icx_test(sample, [1, 2, 3], backend="numpy")


def test_a_gap_among_non_detects_is_no_open_interval():
    def scale(cells, **keywords):
        sample = jo.samples({"c": cells}, "c")
        return jo.fit(sample, "exponential", backend="numpy", **keywords).params["scale"]

    assert scale(["<0.25", None, "1", "2"], nan_policy="omit") == scale(["<0.25", "1", "2"])
    with pytest.raises(ValueError, match="1 missing value"):
        scale(["<0.25", None, "1", "2"])


@pytest.mark.parametrize("cells", [["1", "<0.25"], pd.Series([1, "ND"])])
def test_a_call_that_is_given_text_names_its_non_detects(cells):
    with pytest.raises(ValueError, match=r"is a non-detect; samples"):
        jo.icx_test(cells, [1, 2])


@pytest.mark.parametrize("cell", ["ND", "n.d.", "BDL", "<LOD", "< LOQ", "Not detected"])
def test_a_non_detect_without_its_limit_is_named(cell):
    with pytest.raises(ValueError, match=r"row 1, column 'c'.*is a non-detect.*<0\.25"):
        jo.samples({"c": ["0.4", cell]}, "c", nan_policy="omit")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("18.55ms", 0.01855),
        ("18,55 ms", 0.01855),
        ("1,234.5 msec", 1.2345),
        ("250µs", 250e-6),
        ("1.5e3 us", 1.5e-3),
        ("0.35 ns", 0.35e-9),
        ("1m30.5s", 90.5),
        ("1s 20ms 3ns", 1.020000003),
        ("2 weeks", 1209600),
        ("-5ms", -0.005),
        ("-1 days +23:59:58.5", -1.5),
    ],
)
def test_durations_as_text(text, seconds):
    assert jo.samples({"t": [text]}, "t", unit="seconds").values.tolist() == [seconds]
    (found,) = jo.samples({"t": [text]}, "t").values / np.timedelta64(1, "s")
    assert found == pytest.approx(seconds, rel=1e-12, abs=0)


def test_a_comma_that_may_part_thousands_is_refused():
    with pytest.raises(ValueError, match="'1,234 ms'"):
        jo.samples({"t": ["1,234 ms", "5 ms"]}, "t")


def test_128_bit_integers():
    x = pl.Series([1, 5, 9], dtype=pl.Int128)
    assert jo.samples(pl.DataFrame({"v": x}), "v").values.tolist() == [1, 5, 9]
    assert jo.fit(x, "exponential", backend="numpy").params["scale"] == pytest.approx(5)
