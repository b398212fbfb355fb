"""The numbers, events and groups that are read from cells."""

import pytest

import jaxorder as jo
from jaxorder._cli import samples
from jaxorder._cli.readers.request import Request


@pytest.fixture
def numbers(save):
    def read(cells, delimiter="\t", **flags):
        rows = "".join(f'{i}{delimiter}"{cell}"\n' for i, cell in enumerate(cells))
        path = save(f"id{delimiter}h\n{rows}")
        return samples.one(Request(str(path), value="h", **flags)).arguments[0].values.tolist()

    return read


def long_table(labels):
    return "v,g\n" + "".join(f'{i * i % 7},"{g}"\n' for i, g in enumerate(labels * 2))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "4.5"], [1234, 4.5]),
        (["1,234", "4,5"], [1.234, 4.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1\xa0234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["$1,234.50", "-$5", "$-6", "($7.25)", "$ (8)", "9"], [1234.5, -5, -6, -7.25, -8, 9]),
        (["5,10 €", "\u22123 €"], [5.1, -3]),
        (["EUR 5", "6 EUR"], [5, 6]),
        (["12.5%", "7 %"], [0.125, 0.07]),
        (["1.250E+03", "2e-2", ".5", "5.", "+1"], [1250, 0.02, 0.5, 5, 1]),
        (["\uff11\uff12\uff0e\uff15", " 3 "], [12.5, 3]),
    ],
)
def test_numbers_as_people_write_them(numbers, cells, expected):
    assert numbers(cells) == expected


@pytest.mark.parametrize(
    "cell",
    ["about 5", "5k", "10²", "1_000", "1,2,3", "12 5", "<x", "(5", "--5", "inf", "1e999", "1/2"],
)
def test_what_is_no_number_is_refused(numbers, cell):
    with pytest.raises(ValueError, match="row 3, column 'h'"):
        numbers(["1", cell, "2"], nan_policy="omit")


@pytest.mark.parametrize("cells", [["4.5", "5.5", "6,5"], ["$4", "$5", "€6"], ["4%", "5%", "6"]])
def test_a_column_has_one_convention(numbers, cells):
    with pytest.raises(ValueError, match="row 4, column 'h'"):
        numbers(cells)


@pytest.mark.parametrize(
    ("cells", "delimiter", "point", "comma"),
    [
        (["450", "1,234"], ",", [450, 1234], [450, 1.234]),
        (["450", "1.234"], "\t", [450, 1.234], [450, 1234]),
        (["450", "1.150"], ",", [450, 1.15], [450, 1150]),
        (["2.345", "1.234"], ";", [2.345, 1.234], [2345, 1234]),
    ],
)
def test_an_ambiguous_mark_needs_the_flag(numbers, cells, delimiter, point, comma):
    with pytest.raises(ValueError, match=r"--decimal point .* --decimal comma"):
        numbers(cells, delimiter)
    assert numbers(cells, delimiter, decimal="point") == point
    assert numbers(cells, delimiter, decimal="comma") == comma


def test_three_decimals_are_ordinary_in_a_comma_separated_file(numbers):
    assert numbers(["1.234", "7"], ",") == [1.234, 7]


def test_one_column_with_decimal_commas(save):
    found = samples.one(Request(str(save("h\n1,5\n2,25\n")), value="h"))
    assert found.arguments[0].values.tolist() == [1.5, 2.25]


def test_large_integers_keep_their_digits(cli, save):
    x, y = [1, 4, 7, 9, 11], [0, 2, 3, 5, 6]
    rows = "".join(f"{2**60 + a},{2**60 + b}\n" for a, b in zip(x, y, strict=True))
    found = cli.result("dominance", save(f"x,y\n{rows}"), "--x x --y y --norm 1")
    expected = jo.dominance_test(x, y, norm=1, backend="numpy", n_resamples=1).statistic
    assert found["statistic"] == expected > 0


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "NaN", "-", "#N/A"])
def test_a_missing_value_is_refused_or_left_out_with_a_note(cli, save, gap):
    path = save(f"a,b\n1,2\n{gap},3\n4,5\n6,8\n")
    assert "row 3, column 'a'" in cli.error("ttt", path, "--x a --y b")
    assert cli.result("ttt", path, "--x a --y b --nan-policy omit")["sizes"] == [3, 4]
    assert "left out row 3" in cli.notes
    assert cli.result("ttt", path, "--x a --y b --nan-policy omit --paired")["sizes"] == [3, 3]


def test_wide_columns_may_differ_in_length_unless_paired(cli, save):
    path = save("a,b\n1,2\n4,5\n,8\n,9\n")
    assert cli.result("ttt", path, "--x a --y b")["sizes"] == [2, 4]
    assert "'a' ends at row 3" in cli.notes
    assert "row 4, column 'a'" in cli.error("ttt", path, "--x a --y b --paired")


def test_columns_named_by_numbers_are_not_found_among_the_data(cli, save):
    assert cli.result("ttt", save("1,2\n3,4\n1,2\n"), "--x 1 --y 2")["sizes"] == [2, 2]
    assert "no column '1'" in cli.error("ttt", save("a,b\n1,2\n3,4\n5,6\n"), "--x 1 --y 2")


@pytest.mark.parametrize(
    ("failed", "censored"),
    [("1.0", "0"), ("Yes", "no "), ("TRUE", "FALSE"), ("T", "F"), ("failed", "censored")],
)
def test_events(save, failed, censored):
    path = save(f"h,e\n1,{failed}\n2,{censored}\n3,{failed}\n")
    found = samples.one(Request(str(path), value="h", event="e"))
    assert found.arguments[0].event.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [("1", "2", "R codes"), ("F", "F", "'F' is not an event"), ("1", "", "row 3, column 'e'")],
)
def test_unclear_events_are_refused(cli, save, first, second, message):
    assert message in cli.error(
        "nbue", save(f"h,e\n1,{first}\n2,{second}\n"), "--value h --event e"
    )


def test_a_column_of_censoring_flags_is_not_taken_for_events(cli, save):
    error = cli.error("nbue", save("h,censored\n1,1\n2,0\n3,0\n"), "--value h --event censored")
    assert "opposite" in error


@pytest.mark.parametrize(
    ("labels", "flags", "order", "why"),
    [
        (["10", "2", "0.5", "2.0"], "", ["0.5", "2", "10"], "by number"),
        (["10", "0,5"], "", ["0.5", "10"], "by number"),
        (["35+", "5-34", "<5"], "", ["<5", "5-34", "35+"], "by number"),
        (["low", "high", "Low", "low"], "", ["low", "high"], "from low to high"),
        (["caf\xe9", "bar", "cafe\u0301"], "", ["café", "bar"], "as in the file"),
        (["10 mg", "20 mg", "5 mg"], "", ["5 mg", "10 mg", "20 mg"], "by number"),
        (["3.10", "3.1", "3.9"], "", ["3.1", "3.9", "3.10"], "by version"),
        (["1", "2", "3"], "--groups 3.0,1,2", ["3", "1", "2"], "as given"),
        (["aa", "AA", "Aa"], "--groups AA,Aa,aa", ["AA", "Aa", "aa"], "as given"),
        (["EU", "NA"], "--groups NA,EU", ["NA", "EU"], "as given"),
    ],
)
def test_the_order_of_groups_is_stated(cli, save, labels, flags, order, why):
    run = cli("jonckheere", save(long_table(labels)), f"--value v --by g {flags}")
    assert run.out.endswith(f"v by g, in order ({why}): {', '.join(order)}\n")


def test_groups_given_as_columns_get_the_list_of_columns(cli, data):
    assert "the columns are 'wage', 'union'" in cli.error(
        "icx", data / "wages.csv", "--x yes --y no"
    )


def test_compare_heads_its_table_with_bare_labels(cli, data):
    found = cli.result("compare", data / "tooth_growth.csv", "--value length --by dose --test icx")
    assert found["names"] == ["0.5", "1", "2"]


def test_a_peak_is_a_label(cli, data):
    found = cli.result("umbrella", data / "tooth_growth.csv", "--value length --by dose --peak 1.0")
    assert found["peak"] == "dose = 1"


def test_no_row_of_a_long_table_is_dropped_in_silence(cli, save):
    two, text = "--value v --by g --x a --y b", long_table(["a", "b"])
    assert cli.result("ttt", save(text + "1,bb\n"), two)["sizes"] == [2, 2]
    assert "left out row 6 with g = 'bb'" in cli.notes
    assert "row 6, column 'g'" in cli.error("umbrella", save(text + "1,bb\n"), "--value v --by g")
    assert "row 6, column 'g'" in cli.error("ttt", save(text + "1,\n"), two)
    assert "no group 'c'; it has 'a', 'b'" in cli.error("ttt", save(text), f"{two} --y c")
