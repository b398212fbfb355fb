"""However a table is saved, it gives the result of the clean file or a message with the cause."""

import csv
import datetime
import decimal
import io
import sys

import openpyxl
import polars as pl
import pytest

from jaxorder._cli.readers import grid

UNION = "--value wage --by union --x yes --y no"
STATISTIC = pytest.approx(19.19277708)
MEAN = "--value h --family exponential"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quote_all(text):
    return "".join('"' + line.replace(",", '" , "') + '"\n' for line in text.splitlines())


@pytest.fixture
def wages(data):
    return (data / "wages.csv").read_text()


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda t: t.replace("\n", "\r\n"), ""),
        (lambda t: t.replace("\n", "\r"), ""),
        (lambda t: t.replace(",", "\t"), ""),
        (lambda t: t.replace(",", " | "), ""),
        (european, ""),
        (quote_all, ""),
        (str.upper, ""),
        (lambda t: t.replace("\n", ",\n"), ""),
        (lambda t: t.replace("\n", ",\n").replace(",\n", "\n", 1), ""),
        (lambda t: t + ",,,,\n\n\x1a", ""),
        (lambda t: "sep=;\n" + european(t), "row 1: above the column names"),
        (lambda t: "Wages, 1985\n\nSource: CPS\n" + t, "2 rows (1, 3): above"),
        (lambda t: t.replace("\n", "\n($/h),,,,\n", 1), "row 2: units"),
        (lambda t: t.replace("\n4.95", "\n \n4.95", 1), "row 3: empty"),
        (lambda t: t + t.splitlines()[0], "row 536: the column names again"),
        (lambda t: t + "\nFrom the survey of 1985\n", "row 537: text below"),
        (lambda t: f"```csv\n{t}```\n", "row 537: text below"),
        (lambda t: t.replace(",no,", ", No. ,", 1), "read 'No.' as 'no'"),
        (lambda t: t.replace("worker", '"line\nworker"', 1), "row 2: a cell in quotes"),
        (lambda t: t.replace(",other\n", "\n", 1), "row 2: fewer cells"),
    ],
)
def test_layouts_of_text(cli, save, wages, change, note):
    assert cli.result("icx", save(change(wages)), UNION)["statistic"] == STATISTIC
    assert note in cli.notes if note else cli.notes == ""


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_encodings(cli, save, wages, encoding):
    path = save(wages.replace("worker", "employé"), encoding)
    assert cli.result("icx", path, UNION)["statistic"] == STATISTIC


@pytest.mark.parametrize(("label", "page"), [("да", "cp1251"), ("是", "gbk"), ("はい", "cp932")])
def test_another_script_needs_a_typed_name_or_its_code_page(cli, save, wages, label, page):
    path = save(wages.replace("yes", label), page)
    assert cli.result("icx", path, UNION.replace("yes", label))["statistic"] == STATISTIC
    assert "--encoding" in cli.error("jonckheere", path, "--value wage --by union")
    found = cli.result("jonckheere", path, f"--value wage --by union --encoding {page}")
    assert found["names"] == ["union = no", f"union = {label}"]


def test_standard_input(cli, wages, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(wages.encode("utf-16"))))
    assert cli.result("icx", "-", UNION)["statistic"] == STATISTIC


def test_the_sheet_is_the_one_with_the_columns(cli, workbook, wages):
    header, *rows = csv.reader(wages.splitlines())
    rows = [header, *([float(wage), *rest] for wage, *rest in rows)]
    path = workbook(notes=[["About the wages"]], data=[[], *([None, *row] for row in rows)])
    assert cli.result("icx", path, UNION)["statistic"] == STATISTIC
    path = workbook(old=rows[:50], new=rows)
    assert "'old', 'new' all have these columns" in cli.error("icx", path, UNION)
    assert cli.result("icx", path, f"{UNION} --sheet New")["statistic"] == STATISTIC
    assert "no sheet 'newer'" in cli.error("icx", path, f"{UNION} --sheet newer")


@pytest.mark.parametrize("cell", ["#DIV/0!", None, datetime.date(2020, 5, 1), "many"])
def test_a_bad_cell_is_named_by_its_row_in_the_sheet(cli, workbook, cell):
    path = workbook(data=[[], [], [None, "id", "h"], [None, 1, 5], [None, 2, cell], [None, 3, 7]])
    assert "row 5, column 'h'" in cli.error("fit", path, MEAN)


def test_parquet(cli, data, tmp_path):
    wages = pl.read_csv(data / "wages.csv").with_columns(
        pl.col("union").cast(pl.Categorical), unused=pl.lit([1, 2])
    )
    wages.write_parquet(tmp_path / "wages.parquet")
    assert cli.result("icx", tmp_path / "wages.parquet", UNION)["statistic"] == STATISTIC


def test_parquet_decimals_booleans_and_nulls(cli, tmp_path):
    hours = [decimal.Decimal("1.125"), None, decimal.Decimal("2.500"), decimal.Decimal("4.375")]
    pl.DataFrame({"h": hours, "e": [True, None, False, True]}).write_parquet(tmp_path / "t")
    assert "row 2, column 'h'" in cli.error("fit", tmp_path / "t", MEAN)
    found = cli.result("fit", tmp_path / "t", f"{MEAN} --event e --nan-policy omit")
    assert found["params"]["scale"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("h\n", "no data below"),
        ("1\n2\n3\n", "add a row of column names"),
        ("id;hh\n1;2\n", "(did you mean 'hh'?); the columns are 'id', 'hh'"),
        ("Report\n\nid,time\n1,2\n", "the columns are 'id', 'time'"),
        ("h,h\n1,2\n", "2 columns named 'h'"),
        ("h,e\n450,1\n1,150,1\n", "row 3 has more cells"),
        ("h,e,note\n1,150,1,\n450,1,\n", "row 2 has more cells"),
        ('h,note\n1,ok\n2,"cracked\n3,ok\n', "row 3 has a quote"),
        ("id,h\na,1\nb,2\nTotal,3\nMean,1.5\n", "--skip-rows 4,5"),
        ("id,h\na,1\nSubtotal,1\nb,2\n", "--skip-rows 3"),
        ("h\n1\n2\n\n12 hours\n", "row 5, column 'h'"),
        ("h\n1\n\nlost\n2\n", "row 4, column 'h'"),
        ("h\nhours\n1\n2\n", "units, pass --skip-rows 2"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1\0 cut short", "Parquet file cannot be read"),
        (b"PAR1\0 scrambled PAR1", "Parquet file cannot be read"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(32)), "is not delimited text"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_file_that_cannot_be_trusted_is_refused(cli, save, content, message):
    assert message in cli.error("fit", save(content), MEAN)


def test_totals(cli, save):
    found = cli.result("fit", save("id,h\na,1\nb,3\nTotal,4\n"), f"{MEAN} --skip-rows 4")
    assert found["size"] == 2
    assert cli.result("fit", save("loss,h\nTotal,9\nPartial,3\nTotal,8\n"), MEAN)["size"] == 3
    cli.result("fit", save("h\n1\n2\n3\n4\n5\n15\n"), MEAN)
    assert "warning: row 7" in cli.notes
    assert "row 9, which" in cli.error("fit", save("h\n1\n2\n"), f"{MEAN} --skip-rows 9")


def test_a_file_past_the_limit_is_refused_unread(cli, save):
    path = save("h\n1\n2\n")
    with path.open("ab") as file:
        file.truncate(grid.MAX_BYTES + 1)  # sparse
    assert "limit of 2 GB" in cli.error("fit", path, MEAN)
    path.unlink()


def test_limits_on_what_is_packed(cli, workbook, monkeypatch):
    path = workbook(data=[["h"], [1], [2], [3]])
    monkeypatch.setattr(grid, "MAX_ROWS", 3)
    assert "limit of 3 rows" in cli.error("fit", path, MEAN)
    monkeypatch.setattr(grid, "MAX_BYTES", path.stat().st_size)
    assert "unpacked workbook" in cli.error("fit", path, MEAN)
