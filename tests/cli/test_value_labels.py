"""What the value labels of Stata and SPSS files mean, and `--missing`."""

import pandas as pd
import pyreadstat
import pytest

MEAN = "--value v --family exponential --nan-policy omit"
GROUPS = "--value v --by g --nan-policy omit"
SCALE = {1: "never", 2: "rarely", 3: "sometimes", 4: "often", 5: "always"}


@pytest.fixture
def stata(tmp_path):
    def write(columns, **labels):
        pyreadstat.write_dta(pd.DataFrame(columns), tmp_path / "t", variable_value_labels=labels)
        return tmp_path / "t"

    return write


@pytest.mark.parametrize(
    ("code", "label"),
    [(99, "Refused to answer"), (8, "Not sure"), (96, "Valid skip"), (50, "無回答"), (7, "n.v.t.")],
)
def test_a_labelled_code_far_from_the_others_gets_a_warning(cli, stata, code, label):
    path = stata({"v": [*SCALE, *SCALE, code]}, v=SCALE | {code: label})
    assert cli.result("fit", path, MEAN)["size"] == 11
    assert cli.notes.startswith(f"warning: in the column 'v', read {code} ({label}) in 1 row")
    for typed in (code, label, f"V={code}"):
        assert cli.result("fit", path, MEAN, "--missing", typed)["size"] == 10
        assert "warning" not in cli.notes and f"1 with '{label}'" in cli.notes
    assert (cli.result("fit", path, MEAN, "--missing", "")["size"], cli.notes) == (11, "")


def test_a_negative_code_is_suspect_unless_the_scale_is_bipolar(cli, stata):
    flags = "--value v --by g"
    path = stata({"v": [*SCALE, -1] * 2, "g": [1, 2] * 6}, v=SCALE | {-1: "keine Angabe"})
    cli.result("jonckheere", path, flags)
    assert "-1 (keine Angabe) in 2 rows" in cli.notes
    assert cli.result("jonckheere", path, f"{GROUPS} --missing -1,-2")["sizes"] == [6, 4]
    bipolar = {code - 3: label for code, label in SCALE.items()}
    cli.result("jonckheere", stata({"v": [*bipolar] * 2, "g": [1, 2] * 5}, v=bipolar), flags)
    assert cli.notes == ""


def test_a_far_code_among_the_groups_gets_a_warning(cli, stata):
    path = stata({"v": range(8), "g": [1, 2, 3, 99] * 2}, g=SCALE | {99: "Not sure"})
    cli.result("jonckheere", path, GROUPS)
    assert "99 (Not sure) in 2 rows as a group" in cli.notes
    assert len(cli.result("jonckheere", path, f"{GROUPS} --missing 99")["names"]) == 3


@pytest.mark.parametrize(
    "countries",
    [{1: "DE", 2: "DK", 3: "SE"}, {1: "AT", 2: "DE", 9: "DK"}, {1: "Chad", 2: "NA", 3: "NIU"}],
)
def test_a_country_is_no_missing_answer(cli, stata, countries):
    path = stata({"v": range(6), "g": [*countries] * 2}, g=countries)
    names = cli.result("jonckheere", path, GROUPS)["names"]
    assert names == [f"g = {country}" for country in countries.values()]


def test_a_guess_names_its_label_and_count_and_missing_replaces_it(cli, stata):
    path = stata({"v": [*SCALE, 8, 8, 9]}, v=SCALE | {8: "DK", 9: "Refused"})
    assert cli.result("fit", path, MEAN)["size"] == 5
    assert "'DK' in 2 rows, 'Refused' in 1 row for missing" in cli.notes
    assert cli.result("fit", path, f"{MEAN} --missing 9")["size"] == 7


def test_codes_that_share_a_label_stay_apart(cli, stata):
    path = stata({"v": range(6), "g": [1, 2, 3] * 2}, g={1: "Farm", 2: "Other", 3: "other"})
    names = ["g = Farm", "g = Other (2)", "g = other (3)"]
    assert cli.result("jonckheere", path, GROUPS)["names"] == names
    assert cli.result("icx", path, f"{GROUPS} --x 3 --y 2")["names"] == names[:0:-1]


def test_a_heap_in_a_text_file(cli, save):
    path = save("v\n" + "21000\n34000\n9999999\n58000\n12000\n" * 2)
    assert cli.result("fit", path, MEAN)["size"] == 10
    assert cli.notes.startswith("warning:") and "--missing 9999999" in cli.notes
    assert cli.result("fit", path, f"{MEAN} --missing 9999999")["params"]["scale"] == pytest.approx(
        31250
    )
