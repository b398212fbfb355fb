"""A flag for each field of a sample, read by the code that `samples` runs."""

import inspect

import pandas as pd
import pytest
from numpy.testing import assert_equal

import jaxorder as jo
from jaxorder._cli import run
from jaxorder._cli.commands import program
from jaxorder._cli.flags import FILE
from jaxorder._data.precision import SECONDS
from jaxorder._data.sample import fields_given

TABLE = """t,g,k,r1,r2,alive,code,clock
5,a,1,1,0,1,S,1:00:00
7,b,2,2,1,0,F,2:30:00
8,a,3,0,3,0,F,0:30:00
9,b,1,1,1,1,S,4:00:00
"""
MEAN = "--value t --family exponential"


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        *((f"--{f} k", {f: "k"}) for f in ("counts", "weights", "strata", "clusters", "tasks")),
        ("--entry k --upper t", {"entry": "k", "upper": "t"}),
        ("--replicates r", {"replicates": "r"}),
        ("--replicates r2,k", {"replicates": ["r2", "k"]}),
        (
            "--replicates r --replicate-scale fay,.5",
            {"replicates": "r", "replicate_scale": ("fay", 0.5)},
        ),
        ("--strata k --lone-clusters centre", {"strata": "k", "lone_clusters": "centre"}),
        ("--counts k --where k=1,2", {"counts": "k", "where": {"k": [1, 2]}}),
        ("--serial", {"serial": True}),
        ("--serial 1.5", {"serial": 1.5}),
        ("--censored alive --name arm", {"censored": "alive", "name": "arm"}),
        ("--event code --failed f", {"event": "code", "failed": "F"}),
    ],
)
def test_flags_give_the_samples_that_keywords_give(cli, save, monkeypatch, flags, keywords):
    passed = []
    monkeypatch.setattr(run, "_call", lambda call, data, _: passed.extend(data.arguments))
    assert cli("dominance", save(TABLE), f"--value t --by g --x a --y b {flags}").status == 0
    expected = jo.samples(pd.read_csv(save(TABLE)), "t", by="g", **keywords)
    for ours, theirs in zip(passed, expected.values(), strict=True):
        assert fields_given(ours) and ours.name == theirs.name
        assert_equal((ours.values, fields_given(ours)), (theirs.values, fields_given(theirs)))


@pytest.mark.parametrize("command", [c for c in program.commands if c != "monitor"])
def test_every_keyword_of_samples_is_a_flag(command):
    keywords = inspect.signature(jo.samples).parameters.keys() - {"table", "by", "order"}
    assert keywords <= {option.name for option in program.commands[command].params}


def test_every_unit_can_be_chosen():
    assert next(option for option in FILE if option.name == "unit").type.choices == tuple(SECONDS)


def test_events_are_not_read_the_wrong_way_round(cli, save):
    assert "pass --censored alive" in cli.error("fit", save(TABLE), f"{MEAN} --event alive")
    assert "with --failed F" in cli.error("fit", save(TABLE), f"{MEAN} --event code")
    for flags in ("--censored alive", "--event code --failed F"):
        found = cli.result("fit", save(TABLE), f"{MEAN} {flags}")
        assert found["params"]["scale"] == pytest.approx(29 / 2)


def test_durations_and_plus_signs(cli, save):
    found = cli.result("fit", save(TABLE), f"{MEAN} --value clock --unit minutes")
    assert found["params"]["scale"] == pytest.approx(120)
    assert "clock (hours)" in cli("fit", save(TABLE), f"{MEAN} --value clock").out
    found = cli.result("fit", save("t\n450\n460+\n90\n"), MEAN)
    assert found["params"]["scale"] == pytest.approx(500)
    assert "row 3 with a + or > as censored" in cli.notes


def test_a_frequency_table_may_have_one_row_for_a_group(cli, save):
    path = save("v,g,n\n1,a,5\n1,b,2\n2,b,4\n")
    assert cli.result("jonckheere", path, "--value v --by g --counts n")["sizes"] == [5, 6]


def test_a_field_that_the_command_cannot_honour_names_those_that_can(cli, save):
    error = cli.error("tail", save(TABLE), "--value t --by g --x a --y b --censored alive")
    assert "'g = a' has event" in error and "shortfall, fit, dominance" in error


@pytest.mark.parametrize("field", ["event", "entry", "weights"])
def test_help_shows_a_field_where_the_call_honours_it(cli, save, field):
    path = save("t,g,event,entry,weights\n5,a,0,1,1\n7,b,1,1,2\n")
    for name, command in program.commands.items():
        if name == "monitor":  # it takes plain streams
            continue
        options = {option.name: option for option in command.params}
        typed = "--value t --by g --x a --y b" if "x" in options else "--value t --by g"
        typed = typed if "by" in options else "--value t"
        family = "--family exponential" if name == "fit" else ""
        run = cli(name, path, f"{typed} {family} --counts entry --{field} {field}")
        assert ("cannot honour" in run.err) == options[field].hidden, name


@pytest.mark.parametrize(("row", "end"), [("8,NA", "upper"), ("NA,2", "lower")])
def test_an_open_end_is_not_taken_for_a_gap(cli, save, row, end):
    message = cli.error("fit", save(f"t,by\n2,4\n{row}\n4,6\n"), f"{MEAN} --upper by")
    assert f"the {end} end is missing; write 0 as" in message and "inf as" in message
    assert "omit" not in message
