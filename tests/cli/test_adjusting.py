"""The flags --covariates and --target."""

import pytest

FLAGS = "--value wage --by union --x yes --y no --covariates gender,occupation,region"


def test_a_band_is_adjusted(cli, data):
    found = cli.result("band", data / "wages.csv", f"{FLAGS} --target x --at 6")
    assert found["estimate"] == pytest.approx([0.2310484843]) and found["balance"]["target"] == "x"


def test_numbers_in_a_file_are_numbers_and_a_gap_is_named(cli, save):
    rows = [f"{i % 7},{'ab'[i % 2]},{20 + i % 13}" for i in range(40)]
    flags = "--value t --by g --x a --y b --covariates age"
    found = cli.result("dominance", save("\n".join(["t,g,age", *rows])), flags)
    assert list(found["balance"]["before"]) == ["age"]
    assert "'age'" in cli.error("dominance", save("\n".join(["t,g,age", "1,a,", *rows])), flags)
