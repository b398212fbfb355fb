"""`samples` reads every kind of table alike, and gives each field its column."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxorder as jo
from jaxorder._data import read_two
from jaxorder._data.sample import Fields

CHEAP = {"backend": "numpy", "n_resamples": 9, "rng": 0}
KINDS = {"dict": dict, "pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
KINDS["nullable"] = lambda columns: pd.DataFrame(columns).convert_dtypes()
KINDS["arrow in pandas"] = lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)
KINDS["records"] = lambda columns: pd.DataFrame(columns).to_records(index=False)
TABLE = {"v": [5.0, 1.0, 7.0, 2.0, 9.0, 4.0], "g": list("bababa"), "k": [1, 2, 3, 4, 5, 6]}


@pytest.fixture(params=KINDS)
def frame(request):
    return KINDS[request.param]


def values(groups):
    return {label: sample.values.tolist() for label, sample in groups.items()}


def test_a_table_gives_what_masks_give(frame):
    wages = jo.datasets.wages()
    pay = jo.samples(frame({k: v.tolist() for k, v in wages.items()}), "wage", by="union")
    assert_array_equal(pay["yes"].values, wages["wage"][wages["union"] == "yes"])
    result = jo.icx_test(pay["yes"], pay["no"], **CHEAP)
    assert result.statistic == pytest.approx(19.19277708)
    assert result.names == ("union = yes", "union = no")


@pytest.mark.parametrize(
    "field", ["counts", "weights", "strata", "clusters", "tasks", "entry", "upper"]
)
def test_each_field_is_cut_with_its_rows(frame, field):
    found = jo.samples(frame(TABLE), "v", by="g", **{field: "k"})
    assert getattr(found["a"], field).tolist() == [2, 4, 6]
    assert values(found) == {"b": [5, 7, 9], "a": [1, 2, 4]}


@pytest.mark.parametrize("replicates", ["rep", ["rep1", "rep2"]])
def test_replicates_are_listed_or_share_a_prefix(replicates):
    table = TABLE | {"rep1": [1] * 6, "rep2": TABLE["k"], "reply": list("uvwxyz")}
    found = jo.samples(table, "v", by="g", replicates=replicates)
    assert found["b"].replicates.tolist() == [[1, 1], [1, 3], [1, 5]]


def test_one_column_and_several():
    one = jo.samples(TABLE, "v", name="pay", serial=3)
    assert (one.name, one.serial, len(one)) == ("pay", 3, 6)
    assert values(jo.samples(TABLE, ["k", "v"])) == {"k": TABLE["k"], "v": TABLE["v"]}


def test_units_of_groups_that_are_left_out_still_count():
    table = {"v": range(8), "g": list("aabbccdd"), "village": [1, 2, 1, 2, 3, 4, 5, 5]}
    x, y = jo.samples(table, "v", by="g", order=["a", "b"], clusters="village").values()
    ((_, data),) = read_two(x, y, {}, swap=False, supported_fields=Fields._fields).stacks
    assert data.units_by_stratum.tolist() == [[5]]


def test_a_missing_label_is_no_group(frame):
    for labels in ([1, 1, None, 2, 2, 2], ["a", "a", None, "b", "b", "b"]):
        table = frame(TABLE | {"g": labels})
        with pytest.raises(ValueError, match=r"row 2, column 'g'.*nan_policy=\"omit\""):
            jo.samples(table, "v", by="g")
        found = jo.samples(table, "v", by="g", nan_policy="omit")
        assert values(found) == {labels[0]: [5, 1], labels[-1]: [2, 9, 4]}


def test_a_missing_value_is_left_to_the_call_which_names_its_row(frame):
    table = frame(TABLE | {"v": [5.0, 1.0, None, 2.0, 9.0, 4.0]})
    x, y = jo.samples(table, "v", by="g").values()
    with pytest.raises(ValueError, match=r"x has 1 missing value .* in row 2 of 'v'"):
        jo.icx_test(x, y, **CHEAP)
    assert jo.tail_test(x, y, nan_policy="omit", **CHEAP).sizes == (2, 3)
    assert values(jo.samples(table, "v", by="g", nan_policy="omit"))["b"] == [5, 9]


def test_columns_that_lost_different_rows_are_not_paired():
    table = {"a": [1, None, 3, 4], "b": [2, 3, None, 6]}
    with pytest.raises(ValueError, match="lost different rows"):
        jo.ttt_test(*jo.samples(table, ["a", "b"], nan_policy="omit").values(), paired=True)


def test_long_integers_and_single_precision_survive_a_null():
    for make in (dict, pl.DataFrame, pa.table):
        found = jo.samples(make({"v": [2**60 + 1, None, 2**60]}), "v", nan_policy="omit")
        assert found.values.tolist() == [2**60 + 1, 2**60]
    for table in (
        pl.DataFrame({"v": pl.Series([0.1, None, 0.2], dtype=pl.Float32)}),
        pa.table({"v": pa.array([0.1, None, 0.2], pa.float32())}),
        pd.DataFrame({"v": pd.array([0.1, None, 0.2], "Float32")}),
    ):
        assert jo.samples(table, "v", nan_policy="omit").values.dtype == np.float32


def test_timedeltas_get_a_stated_unit(frame):
    table = frame({"t": [datetime.timedelta(hours=h) for h in (2, 4, 12)]})
    assert jo.samples(table, "t", unit="minutes").values.tolist() == [120, 240, 720]
    for sample in (jo.samples(table, "t"), table["t"]):
        fit = jo.fit(sample, "exponential", backend="numpy")
        assert fit.params["scale"] == pytest.approx(6) and "(hours)" in str(fit)


@pytest.mark.parametrize(
    ("cells", "unit", "expected"),
    [
        (["1:02:03", "0:00:30.5", "59:30"], "seconds", [3723, 30.5, 3570]),
        (["1 day, 12:00:00", "2 days 06:00:00"], "days", [1.5, 2.25]),
        (
            ["1h 30m", "45 min", "P1DT0H15M0S", "PT30M", "2 days"],
            "hours",
            [1.5, 0.75, 24.25, 0.5, 48],
        ),
        (["1:30", "0:15"], "hours", [1.5, 0.25]),
        (["1:30", "0:15"], "minutes", [1.5, 0.25]),
    ],
)
def test_clock_times_are_durations(cells, unit, expected):
    assert_allclose(jo.samples({"t": cells}, "t", unit=unit).values, expected)


def test_a_plus_marks_a_censored_time():
    found = jo.samples({"h": ["450", "460+", "> 1150", 20]}, "h")
    assert found.values.tolist() == [450, 460, 1150, 20]
    assert found.event.tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        ({}, {"by": "gg"}, "no column 'gg' for by .did you mean 'g'"),
        ({}, {"by": "g", "order": ["a", "c"]}, "no group 'c'; it has 'b', 'a'"),
        ({}, {"by": "g", "order": ["a", "A"]}, "given twice"),
        ({}, {"by": "g", "order": "ab"}, "list of labels"),
        ({}, {"order": ["a"]}, "give by too"),
        ({}, {"weights": [1] * 6}, "weights must be the name of a column"),
        ({}, {"weights": "g"}, "row 0, column 'g': 'b' is not a finite number"),
        ({}, {"unit": "hours"}, "holds plain numbers"),
        ({}, {"failed": "F"}, 'event="COLUMN"'),
        ({"k": [1, 2]}, {"counts": "k"}, "same length"),
        ({"v": ["1:30"] * 6}, {}, 'hours and minutes with unit="hours"'),
        ({"v": ["1:30:00"] * 5 + ["7"]}, {}, "row 5, column 'v': '7' is a plain number"),
        ({"v": ["1,234"] * 6}, {}, 'decimal="point"'),
        ({"v": ["4+"] * 6, "e": [1] * 6}, {"event": "e"}, "says that it failed"),
        ({"v": [1, None, 3, 4, 5, 6]}, {"serial": True, "nan_policy": "omit"}, "row 1.*no gaps"),
    ],
)
def test_errors_name_the_column_and_the_keyword(columns, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jo.samples(TABLE | columns, "v", **keywords)


@pytest.mark.parametrize(
    ("table", "message"), [([1, 2], "must be a pandas"), (pl.LazyFrame(TABLE), "collect")]
)
def test_what_is_no_table_is_refused(table, message):
    with pytest.raises(TypeError, match=message):
        jo.samples(table, "v")


@pytest.mark.parametrize(("usual", "odd"), [".,", ",."])
def test_a_long_column_of_text_is_read_as_a_short_one(usual, odd):
    cells = [f"{i}{usual}25" for i in range(500)] + ["NA", f"1{usual}125", "7+"]
    expected = [*np.arange(500) + 0.25, np.nan, 1.125, 7]
    assert_allclose(jo.samples({"v": cells}, "v").values, expected, rtol=0)
    with pytest.raises(ValueError, match=r"row 503.*not a number with a decimal"):
        jo.samples({"v": [*cells, f"2{odd}5"]}, "v")
