"""A long file gives the same samples and messages, whether it is read by columns or by rows."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from jaxorder._cli import samples
from jaxorder._cli.messages import Refusal
from jaxorder._cli.readers import columnar
from jaxorder._cli.readers.request import Request

N = 300
_rng = np.random.default_rng(0)
FRAME = pl.DataFrame(
    {
        "id": np.arange(N),
        "wage": _rng.lognormal(2, 0.5, N).round(4),
        "dose": _rng.choice(["low", "high", "placebo"], N),
        "n": _rng.integers(1, 9, N),
        "village": _rng.integers(40, size=N),
        "died": _rng.random(N) < 0.7,
    }
)
CSV = FRAME.write_csv()
FIELDS = "values", "counts", "weights", "clusters", "event", "_table_rows"


@pytest.fixture
def both_ways(save, capsys, monkeypatch):
    """Check that the two readers agree, and return whether `columnar` took the file."""

    def outcome(request):
        try:
            (groups,) = samples.groups(request).arguments
            found = {
                name: [pickle.dumps(np.array(getattr(sample, f)).tolist()) for f in FIELDS]
                + [sample.values.dtype]
                for name, sample in groups.items()
            }
            return list(found.items()), capsys.readouterr()
        except (Refusal, ValueError) as error:
            return str(error), capsys.readouterr()

    def compare(content, **flags):
        long = {} if "groups" in flags else {"value": "wage", "by": "dose"}
        request, read, results = Request(str(save(content)), **long | flags), columnar.read, []
        with monkeypatch.context() as patch:
            patch.setattr(columnar, "read", lambda *a: results.append(read(*a)) or results[0])
            by_columns = outcome(request)
            patch.setattr(columnar, "read", lambda *a: None)
            assert by_columns == outcome(request)
        return any(results)

    return compare


def with_line(line, at=250):
    lines = CSV.splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]]) + "\n"


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
@pytest.mark.parametrize("at", [250, N + 1])
@pytest.mark.parametrize(
    "wage",
    [
        *("", "NA", "nan", "inf", "-0", "+5", ".5", "5.", "1e3", "1E-2", "1e999", "0x10", "1_000"),
        *("7 ", "460+", "<1", "$5", "5%", '"1,234"', '"2,5"', "1:02:03", "9007199254740993", "x"),
    ],
)
def test_an_odd_value_is_read_alike(both_ways, wage, at, nan_policy):
    assert both_ways(with_line(f"1,{wage},low,1,1,true", at), nan_policy=nan_policy)


@pytest.mark.parametrize("at", [1, 250, N + 1])
@pytest.mark.parametrize(
    "line",
    [
        *(",,,,,", '"",,,,,', "1,2.5,low", "1,2,5,low,1,1,true", '1,2.5,"lo\nw",1,1,true'),
        *('1,2.5,"low,1,1,true', '1,2.5,"low"x,1,1,true', "1,2.5, low,1,1,true"),
        *("1,2.5,low\r,1,1,true", "Subtotal,2.5,low,1,1,true", "id,wage,dose,n,village,died"),
    ],
)
def test_an_irregular_line_is_left_to_the_reader_of_rows(both_ways, line, at):
    assert not both_ways(with_line(line, at))


@pytest.mark.parametrize(
    ("content", "is_taken"),
    [
        (CSV.rstrip(), True),
        (CSV + "\n\n", True),
        ("\ufeff" + CSV.replace("\n", "\r\n"), True),
        (CSV.replace(",", "\t"), True),
        (CSV.replace(",", ";").replace(".", ","), True),
        (FRAME.write_csv(quote_style="non_numeric"), True),
        (CSV.replace("low", '"a ""low"", small"'), True),
        (CSV.replace("low", "niño").encode("cp1252"), True),
        (CSV.replace("id,", ",", 1), True),
        (CSV.replace("id,", "n,", 1), True),
        (CSV + "Total,2500,low,1,1,true\n", True),
        (with_line("1,2.5,,1,1,true"), True),
        (with_line("1,2.5,NA,1,1,true"), True),
        (with_line(""), False),
        (with_line(",($),,,,", 1), False),
        (CSV + "Source: a survey,,,,,\n", False),
        ("Wages\n" + CSV, False),
        (CSV.replace("id,", "", 1), False),
    ],
    ids=lambda value: "" if len(str(value)) > 9 else None,
)
def test_the_styles_of_a_file_are_read_alike(both_ways, content, is_taken):
    assert both_ways(content) == is_taken


@pytest.mark.parametrize("decimal", [None, "point", "comma"])
@pytest.mark.parametrize("delimiter", ",;")
def test_only_the_chosen_rows_show_the_decimal_mark(both_ways, delimiter, decimal):
    rows = [("wage", "dose"), *[("1.150", "a"), ("450", "b"), ("2.5", "c")] * 100]
    content = "\n".join(map(delimiter.join, rows))
    for groups in ("ab", "ac"):
        assert both_ways(content, value="wage", by="dose", groups=list(groups), decimal=decimal)


def packed(frame, writer):
    if writer == "write_csv":
        return frame.write_csv()
    getattr(frame, writer)(stream := io.BytesIO())
    return stream.getvalue()


WRITERS = ["write_csv", "write_parquet", "write_ipc", "write_ipc_stream"]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "flags",
    [
        {"counts": "n", "event": "died"},
        {"weights": "n", "clusters": "village"},
        {"value": "n", "by": "village", "missing": ["3"], "nan_policy": "omit"},
        {"missing": ["dose=low"], "nan_policy": "omit"},
        {"groups": ["wage", "n"]},
    ],
)
def test_the_fields_are_read_alike(both_ways, writer, flags):
    assert both_ways(packed(FRAME, writer), **flags)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        *(("wage", dtype) for dtype in (pl.Float64, pl.Float32, pl.Int16, pl.String)),
        *(("dose", t) for t in (pl.String, pl.Categorical, pl.Enum(["low", "placebo", "high"]))),
        ("village", pl.UInt8),
        ("died", pl.Boolean),
    ],
)
def test_types_and_nulls_are_read_alike(both_ways, writer, name, dtype):
    column = pl.when(pl.col("id") % 100 != 99).then(pl.col(name)).cast(dtype)
    content = packed(FRAME.with_columns(column), writer)
    assert both_ways(content, event="died", clusters="village")
    assert both_ways(content, event="died", clusters="village", nan_policy="omit")
    assert both_ways(content, groups=["wage", "n"])


def test_files_from_pandas_are_read_alike(both_ways):
    frame = FRAME.to_pandas().astype({"dose": pd.CategoricalDtype(["low", "placebo", "high"])})
    assert both_ways(frame.to_parquet(row_group_size=70))
    assert not both_ways(frame.assign(wage=pd.to_timedelta(frame["n"], "s")).to_parquet())
    assert not both_ways(frame.assign(wage=np.inf).to_parquet())
