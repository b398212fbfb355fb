"""`Monitor`, its e-process in `functional`, its stored state and its subcommand."""

import io
import itertools
import json
import pickle
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxorder as jo
from jaxorder._cli.commands import execute

RNG = np.random.default_rng(0)
X, Y = RNG.beta(3, 2, 300), RNG.beta(2, 3, 300)
SAVED = Path(__file__).with_name("monitor_format_1.json")
# The saved monitor has seen the first 100 of these, and the first 97 of those.
SAVED_X, SAVED_Y = (np.arange(300) * 37 % 101 + 12) / 8, (np.arange(300) * 53 % 101) / 8


@pytest.mark.parametrize("decimals", [0, 8], ids=["ties", "continuous"])
@pytest.mark.parametrize(
    ("order", "keywords"),
    [
        ("first", {}),
        ("first", {"between": (0.4, 0.7), "null": "x>=y"}),
        ("second", {"between": (0, None)}),
        ("icx", {"between": (None, 1)}),
    ],
)
def test_the_monitor_and_the_function_follow_the_definition(order, keywords, decimals):
    x, y = X.round(decimals), Y.round(decimals)
    against, within = (
        jo.reference.e_process(order, x, y, margin=margin, **keywords) for margin in (None, 0.7)
    )
    monitor = jo.Monitor(order, margin=0.7, **keywords)
    seen = [
        (monitor.update(*pair).pvalue, monitor.rejected, monitor.cleared) for pair in np.c_[x, y]
    ]
    pvalues = 1 / np.maximum.accumulate(against)
    assert_allclose(seen, np.c_[pvalues, pvalues <= 0.05, within >= 20], rtol=1e-10)
    assert monitor.cleared and monitor.rejected == ("null" not in keywords)
    margin = 0.7 if decimals else None
    with jax.enable_x64(True):
        found = jo.functional.e_process(order, x, y, margin=margin, **keywords)
    assert_allclose(found, within if margin else against, rtol=1e-10)


def test_the_state_does_not_depend_on_the_updates_nor_grow():
    x, y = RNG.normal(size=3000), RNG.normal(size=2990)
    monitor = jo.Monitor(margin=0.1)
    cuts = (np.split(s, np.sort([3, 9, 25, *RNG.integers(len(s), size=40)])) for s in (x, y))
    for pieces in zip(*cuts, strict=True):
        monitor = jo.Monitor.from_dict(json.loads(json.dumps(monitor.update(*pieces).to_dict())))
    assert monitor.to_dict() == jo.Monitor(margin=0.1).update(x, y).to_dict()
    assert monitor.n_pairs == 2990 and "10 values of x without a partner" in str(monitor)
    assert len(pickle.dumps(monitor)) < 4000


def test_false_alarms_are_rare_and_a_shift_is_found_soon():
    x, y = RNG.normal(size=(2, 200, 1000)).astype(np.float32)
    x[100:] += 0.25
    alarms = np.asarray(jax.vmap(partial(jo.functional.e_process, "first"))(x, y) >= 20)
    assert alarms[:100].any(axis=1).sum() <= 5
    assert alarms[100:, :500].any(axis=1).sum() > 50


@pytest.mark.parametrize("order", ["first", "second", "icx"])
@pytest.mark.parametrize("usual", [0, 1])
def test_a_constant_start_does_not_hide_a_later_difference(order, usual):
    rare = np.where((np.arange(600) > 20) & (np.arange(600) % 5 == 0), 1 - usual, usual)
    monitor = jo.Monitor(order, null="x>=y" if usual else "x<=y", margin=0.05, between=(0, 1))
    monitor.update(rare, np.full(600, usual))
    assert monitor.rejected and not monitor.cleared


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1, np.nan], "y has a missing value, in row 1"),
        ([1, None], "missing value"),
        (np.inf, "infinite"),
        ([1, -1], "past the bound in between"),
        ([[1, 2]], "must be a vector"),
        (["1"], "real numbers"),
        (np.array([1], "m8[s]"), "durations"),
        (jo.Sample([1, 2], weights=[1, 2]), "has weights"),
        (np.ones(1_000_301), "1,000,001 values of y would wait"),
    ],
)
def test_a_bad_update_changes_nothing(y, message):
    monitor = jo.Monitor("second", between=(0, None)).update(X, Y)
    before = monitor.to_dict()
    with pytest.raises(ValueError, match=message):
        monitor.update(X, y)
    assert monitor.to_dict() == before


def test_the_function_is_nan_from_a_bad_value_on():
    found = jo.functional.e_process("second", [1, 2, -1, 3], [1, 2, 3, 4], between=(0, None))
    assert_allclose(found, [1, 1, np.nan, np.nan])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"order": "lorenz"}, "first, second or icx"),
        ({"order": "second"}, r"lowest value that is possible, as in between=\(0, None\)"),
        ({"order": "icx", "between": (0, None)}, "highest value"),
        ({"between": (2, 1)}, "low below high"),
        ({"margin": 5}, "margin must be"),
        ({"alpha": 0}, "alpha must be"),
        ({"null": "x<y"}, "null must be"),
    ],
)
def test_bad_options_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        jo.Monitor(**keywords)


def test_a_state_saved_in_format_1_goes_on():
    monitor = jo.Monitor.from_dict(json.loads(SAVED.read_text()))
    assert monitor.n_pairs == 97
    monitor.update(SAVED_X[100:], SAVED_Y[97:])
    expected = jo.reference.e_process("first", SAVED_X, SAVED_Y)
    assert monitor.pvalue == pytest.approx(1 / expected.max()) and monitor.rejected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "stored in format 2.*upgrade"),
        ('"version": 1', '"version": null', "damaged"),
        ("jaxorder.Monitor", "other", "not the stored state"),
        ('"n_used": 97', '"n_used": 79', "damaged.*checksum"),
        ('"alpha": 0.05', '"alpha": 0.1', "damaged.*checksum"),
        ('"peak"', '"pea"', "damaged: it lacks 'peak'"),
        ('"y": []', '"y": 3', "damaged"),
        ('"y": []', '"y": ["a"]', "damaged"),
    ],
)
def test_a_later_or_damaged_state_is_refused(old, new, message):
    with pytest.raises(ValueError, match=message):
        jo.Monitor.from_dict(json.loads(SAVED.read_text().replace(old, new)))


def wide(x, y):
    return "new,old\n" + "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    def run(text, flags="", *more, piped=False):
        (path := tmp_path / "rows.csv").write_text(text)
        monkeypatch.setattr("sys.stdin", io.StringIO(text))
        words = ["monitor", "-" if piped else path, "--x=new", "--y=old", *flags.split(), *more]
        return execute(list(map(str, words))), "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("flags", "status", "verdict"),
    [
        ("", 3, "Rejected"),
        ("--null x>=y", 4, "Undecided"),
        ("--null x>=y --margin 0.3", 0, "Cleared"),
    ],
)
def test_the_exit_status_tells_the_verdict(command, piped, flags, status, verdict):
    long = "arm,ms\n" + "".join(f"new,{a}\nother,0\nold,{b}\n" for a, b in zip(X, Y, strict=True))
    for text, layout in ((wide(X, Y), ""), (long, "--value ms --by arm")):
        found, out = command(text, f"{flags} {layout}", piped=piped)
        assert found == status and verdict in out


def test_an_endless_pipe_is_read_only_until_the_decision(monkeypatch, capsys):
    class Endless(io.StringIO):
        def __iter__(self):
            return itertools.repeat("2\t1\n")

    monkeypatch.setattr("sys.stdin", Endless("new\told\n"))
    assert execute(["monitor", "-", "--x=new", "--y=old", "--json"]) == 3
    expected = jo.reference.e_process("first", [2] * 50, [1] * 50)
    assert json.loads(capsys.readouterr().out)["n_pairs"] == 1 + np.argmax(expected >= 20)


def test_the_command_goes_on_from_its_state_and_errors_leave_that_alone(command, tmp_path):
    state = tmp_path / "state.json"
    assert command(wide(X[:25], Y[:25]), "--margin 0.01 --state", state, piped=True)[0] == 4
    for text, flags, message in (
        ("new,old\n1,2\n3,NA\n", "", "line 3: 'NA' is not"),
        ("new,old\n1,2\n3\n", "", "line 3 has 1 cells"),
        ("new,odd\n1,2\n", "", "one column named 'old'"),
        (wide(X, Y), "--alpha 0.1", "--alpha cannot change"),
    ):
        status, out = command(text, f"{flags} --state", state, piped=True)
        assert status == 1 and message in out
    assert command(wide(X[25:], Y[25:]), "--state", state)[0] == 3
    assert json.loads(state.read_text()) == jo.Monitor(margin=0.01).update(X, Y).to_dict()
    state.write_text(state.read_text()[:-9])
    assert "is damaged" in command(wide(X, Y), "--state", state)[1]
