"""Packed, typed and statistical files, R's tables, and rows of summaries."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from jaxorder._cli.readers import grid

UNION = "--value wage --by union --x yes --y no"
STATISTIC = pytest.approx(19.19277708)
MEAN = "--value h --family exponential"


def zipped(*contents):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._0.csv", "")
        for i, content in enumerate(contents):
            archive.writestr(f"{i}.csv", content)
    return packed.getvalue()


PACKERS = [gzip.compress, bz2.compress, lambda c: lzma.compress(c, preset=0), zipped]


@pytest.fixture
def wages(data):
    return pd.read_csv(data / "wages.csv")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files(cli, save, wages, pack):
    for content in (wages.to_csv(index=False).encode(), wages.to_parquet()):
        assert cli.result("icx", save(pack(content)), UNION)["statistic"] == STATISTIC
    assert "damaged" in cli.error("icx", save(pack(content)[:-40]), UNION)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_file_past_the_limit_is_not_kept(cli, save, monkeypatch, pack):
    path = save(pack(b"h\n" + bytes(30 * 2**20)))
    monkeypatch.setattr(grid, "MAX_BYTES", 20 * 2**20)
    cli.error("fit", path, f"{MEAN} --plot absent/figure.png")  # loads the modules
    tracemalloc.start()
    error = cli.error("fit", path, MEAN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "the unpacked file is over the limit" in error and peak < 10 * 2**20


def test_archives_that_cannot_be_read(cli, save):
    assert "2 files ('0.csv', '1.csv')" in cli.error("fit", save(zipped("h", "h")), MEAN)
    assert "unpack it" in cli.error("fit", save(b"\x28\xb5\x2f\xfd zstd"), MEAN)


WRITERS = {
    "Stata 114": lambda frame, path: frame.to_stata(path),
    "Stata 118": lambda frame, path: frame.to_stata(path, version=118),
    "SPSS": lambda frame, path: pyreadstat.write_sav(frame, path),
    "SPSS, compressed": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "SPSS, portable": lambda frame, path: pyreadstat.write_por(frame[["wage", "union"]], path),
    "SAS transport": lambda frame, path: pyreadstat.write_xport(frame, path),
    "Feather": lambda frame, path: frame.to_feather(path),
    "JSON records": lambda frame, path: frame.to_json(path, orient="records", indent=1),
    "JSON lines": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "JSON columns": lambda frame, path: frame.to_json(path),
    "JSON index": lambda frame, path: frame.to_json(path, orient="index"),
    "JSON split": lambda frame, path: frame.to_json(path, orient="split"),
    "JSON table": lambda frame, path: frame.to_json(path, orient="table"),
    "JSON lists": lambda frame, path: path.write_text(json.dumps(frame.to_dict("list"))),
    "spaces": lambda frame, path: frame.to_csv(path, sep=" ", index=False),
    "aligned": lambda frame, path: frame.to_string(path, index=False),
    "aligned, with an index": lambda frame, path: frame.to_string(path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_formats(cli, wages, path, kind):
    WRITERS[kind](wages, path)
    assert cli.result("icx", path, UNION)["statistic"] == STATISTIC
    assert "did you mean 'wage'" in cli.error("fit", path, f"{MEAN} --value wages").lower()


@pytest.mark.parametrize("kind", ["Stata 118", "SPSS", "Feather", "JSON records"])
def test_a_file_cut_short_is_refused(cli, wages, path, kind):
    WRITERS[kind](wages, path)
    path.write_bytes(path.read_bytes()[:3000])
    assert "cannot be read" in cli.error("icx", path, UNION)


def test_without_pyreadstat_the_extra_is_named(cli, wages, path, monkeypatch):
    wages.to_stata(path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert ".[readstat]" in cli.error("icx", path, UNION)


CODED = pd.DataFrame({"v": [1, 2, 3, 4, 5, 6, 99, 7], "g": [2, 2, 1, 1, 3, 3, 1, 9]})
LABELS = {"g": {1: "town", 2: "village", 3: "farm", 9: "Refused"}, "v": {99: "Don't know"}}


@pytest.mark.parametrize(
    "write",
    [
        lambda path: CODED.to_stata(path, value_labels=LABELS),
        lambda path: pyreadstat.write_sav(
            CODED, path, variable_value_labels={"g": LABELS["g"]}, missing_ranges={"v": [99]}
        ),
        lambda path: pyreadstat.write_dta(
            CODED.assign(v=["a" if v == 99 else v for v in CODED.v]),
            path,
            variable_value_labels={"g": LABELS["g"]},
            missing_user_values={"v": ["a"]},
        ),
    ],
)
def test_value_labels_and_missing_codes(cli, path, write):
    write(path)
    assert "row 8, column 'g': 'Refused' is missing" in cli.error(
        "umbrella", path, "--value v --by g"
    )
    flags = "--value v --by g --nan-policy omit"
    found = cli.result("jonckheere", path, flags)
    assert (found["names"], found["sizes"]) == (["g = town", "g = village", "g = farm"], [2, 2, 2])
    assert cli.result("icx", path, f"{flags} --x 3 --y town")["names"] == ["g = farm", "g = town"]


@pytest.mark.parametrize("write", [pd.DataFrame.to_stata, pd.DataFrame.to_parquet])
def test_single_precision_in_a_file(cli, path, write):
    tenths = np.repeat([0.1, 0.2, 0.3], 4)
    write(pd.DataFrame({"a": np.float32(tenths), "b": tenths}), path)
    assert cli.result("dominance", path, "--x a --y b")["statistic"] == 0
    assert cli.result("jonckheere", path, "--value b --by a")["names"][0] == "a = 0.1"


def test_a_category_keeps_its_order(cli, path):
    own, cells = ["high", "low", "medium"], ["low", "medium", "high"] * 2
    ranked = pd.DataFrame({"v": range(6), "g": pd.Categorical(cells, own, ordered=True)})
    listed = pl.DataFrame({"v": range(6), "g": pl.Series(cells, dtype=pl.Enum(own))})
    for write in (
        lambda path: ranked.to_parquet(path, row_group_size=2),
        lambda path: ranked.to_stata(path),
        ranked.to_feather,
        listed.write_parquet,
    ):
        write(path)
        assert cli.result("compare", path, "--value v --by g")["names"] == own
    ranked.assign(g=pd.Categorical(cells)).to_parquet(path)
    assert cli.result("compare", path, "--value v --by g")["names"] == cells[:3]


@pytest.mark.parametrize(
    "text",
    [
        '"h" "e"\n"1" 2 1\n"2" 4 1\n"5" 9 0\n',
        '"h","note"\n"1",2,\n"2",4,\n"5",9,\n',
        '"k"\t"h"\t"note"\n"Fiat 128"\t7\t2\t\n"Valiant"\t1\t4\t\n"Dino"\t1\t9\t\n',
        "h\tnote\n1\t2\t\n2\t4\t\n3\t9\t\n",
        "h,note\nFiat,2,\nValiant,4,\nDino,9,\n",
        '"h"\n"1",2\n"2",4\n"3",9\n',
        "h\n1,2\n2,4\n3,9\n4,5\n",
        "h\tk\n7\t2\t1\n3\t4\t1\n5\t9\t1\n",
        '"k" "h" "note"\n"1" 7 2 \n"2" 7 4 \n"3" 7 9 \n',
        '"note" "k" "h"\n"1"  7 2\n"2"  7 4\n"3"  7 9\n',
    ],
)
def test_r_names_its_rows_and_not_their_column(cli, save, text):
    assert cli.result("fit", save(text), MEAN)["params"]["scale"] == pytest.approx(5)
    assert "--no-row-names" in cli.notes


def test_a_closing_delimiter_is_not_taken_for_row_names(cli, save):
    def mean(text, flags=""):
        return round(cli.result("fit", save(text), f"{MEAN} {flags}")["params"]["scale"], 6)

    assert (mean("id,h,e\n1,2,1,\n2,4,1,\n3,9,1,\n"), cli.notes) == (5, "")
    assert (mean("h,e\n2,1,\n2,1,\n11,1,\n"), cli.notes) == (5, "")
    assert mean("h,e\n9,1,\n2,1,\n4,1,\n") == 5 and "--row-names" in cli.notes
    unclear = "rat,h,e\n1,2,1,\n2,4,1,\n3,9,1,\n"
    assert mean(unclear) == 5 and "--row-names" in cli.notes
    assert mean(unclear, "--row-names") == 1
    assert (mean(unclear, "--no-row-names"), cli.notes) == (5, "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id h e\n1 2 1\n2   0\n3 9 1\n", "row 3 has fewer cells"),
        ("id,time h\n1,2\n2,3\n", "no column 'h'"),
        ('[{"h": 1}, {"h": 2, "h": 3}]', "'h' twice"),
        ('[{"h": 1}, {"h": [2]}]', "row 2, column 'h'"),
        ('[{"h": 1}, {"e": 2}, {"h": 2}]', "row 2, column 'h'"),
        ('[{"h": 1}, 2]', "row 2 of the JSON is no record"),
        ('{"h": 1}', "no table"),
        ("id,h\n1,2\n2,4\nSD,1.4\nN,2\nMax,4\n", "--skip-rows 4,5,6"),
        ("id,h\nA1,2\nA2,4\nStd. Dev.,7\n", "--skip-rows 4"),
        ("id,h\n1,2\n2,4\nGeometric mean,2.8\n95% CI,9\n", "--skip-rows 4,5"),
        ("id,h\nAnn,2\nBob,4\nMax,4\n", "--skip-rows 4"),
        ("id,g,h\n1,a,2\n2,b,4\nMean,a,2\nMean,b,4\n", "--skip-rows 4,5"),
        ("id,h\n1,2\n2,4\ncount,2\nmean,3\n75%,3.5\n", "--skip-rows 4,5,6"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_could_be_misread_is_refused(cli, save, text, message):
    assert message in cli.error("fit", save(text), MEAN)


def test_a_name_or_a_code_is_no_summary(cli, save):
    assert cli.result("fit", save("who,h\nAnn,2\nBob,9\nMax,7\n"), MEAN)["size"] == 3
    assert "if 'Max' marks a summary, pass --skip-rows 4" in cli.notes
    for text in ("h,e\n1,Y\n3,Y\n2,N\n", "h,pooling\n1,mean\n2,mean\n3,max\n4,max\n"):
        cli.result("fit", save(text), MEAN)
        assert cli.notes == ""


@pytest.mark.parametrize(
    ("rows", "skipped"), [("1,2\n2,9\n3,4\nP90,8\n", 5), ("Mean,5\n1,2\n2,9\n3,4\n", 2)]
)
def test_a_word_at_either_end_of_numbered_rows_gets_a_warning(cli, save, rows, skipped):
    assert cli.result("fit", save(f"id,h\n{rows}"), MEAN)["size"] == 4
    assert f"pass --skip-rows {skipped}" in cli.notes


def test_a_header_that_numpy_wrote(cli, save):
    found = cli.result("fit", save("# h e\n2.0e+00 1\n8.0e+00 1\n"), MEAN)
    assert found["params"]["scale"] == pytest.approx(5)


def test_a_lone_value_label_is_pointed_out(cli, path):
    frame = pd.DataFrame({"h": [2.0, 4.0, 7.0, 997.0, 999.0]})
    labels = {"h": {997: "top coded", 999: "Prefer not to say"}}
    pyreadstat.write_dta(frame, path, variable_value_labels=labels)
    assert cli.result("fit", path, f"{MEAN} --nan-policy omit")["size"] == 4
    assert "997 (top coded)" in cli.notes
