"""Each subcommand gives what its call gives, and says it in terms of the user's table."""

import inspect
import math
import subprocess
import sys
from functools import partial

import pytest

import jaxorder as jo
from jaxorder._cli import flags
from jaxorder._cli.commands import program

A, B, C = [3, 9, 4, 12, 7, 1, 8], [2, 5, 6, 4, 3, 15, 2.5], [6, 11, 9, 14, 5, 13, 10]
SEEN = [1, 1, 0, 1, 1, 1, 0]
TABLE = "a,b,c,seen\n" + "".join(
    ",".join(map(str, row)) + "\n" for row in zip(A, B, C, SEEN, strict=True)
)
TWO, ONE, MANY = "--x a --y b", "--value a", "--groups a,b,c"
SAMPLES = {TWO: (A, B), ONE: (A,), MANY: ({"a": A, "b": B, "c": C},)}
UNION = "--value wage --by union --x yes --y no"
OPTION_OF = {"by": "summary"}  # On the command line, --by names the column of the groups.
CASES = {
    "relate": (TWO, {"orders": ["ttt", "generalised_lorenz"], "alpha": 0.2, "paired": True}),
    "describe": (TWO, {"summaries": ["median", "gini"], "confidence": 0.8}),
    "rank": (MANY, {"by": "median", "better": "lower", "confidence": 0.8}),
    "band": (TWO, {"order": "generalised_lorenz", "at": [0.25, 0.5], "confidence": 0.8}),
    "confirm": (TWO, {"order": "second", "alternative": "x>y", "between": (4, None)}),
    "first": (TWO, {"between": (None, 8), "method": "multiplier"}),
    "second": (TWO, {"between": (3, 9), "method": "calibrated"}),
    "third": (TWO, {"null": "x>=y"}),
    "quantile": (TWO, {"between": (0.1, 0.9)}),
    "generalised-lorenz": (TWO, {"method": "selective", "between": (0.2, 0.9)}),
    "icx": (TWO, {"null": "x>=y", "norm": 1, "method": "pooled"}),
    "ttt": (TWO, {"paired": True, "method": "contact"}),
    "excess-wealth": (TWO, {"scaled": True, "null": "x>=y"}),
    "dominance": (TWO, {"order": 2, "method": "subsampling", "block_size": 3}),
    "lorenz": (TWO, {"norm": 2}),
    "mgf": (TWO, {"t_max": 2, "grid": 4}),
    "tail": (TWO, {"alternative": "x>y", "statistic": "T1S1", "max_dimension": 3}),
    "almost-dominance": (TWO, {"order": 2, "confidence": 0.9}),
    "nbue": (ONE, {"null": "nwue", "method": "exponential"}),
    "hnbue": (ONE, {"null": "hnwue", "method": "calibrated"}),
    "shortfall": (ONE, {"null": "x>=model", "norm": 2}),
    "model": (ONE, {"order": "icx", "null": "x>=model", "between": (2, 9)}),
    "fit": (ONE, {"family": "weibull", "truncation": 0.5}),
    "umbrella": (MANY, {"peak": "b", "shape": "valley"}),
    "mack-wolfe": (MANY, {"method": "asymptotic"}),
    "jonckheere": (MANY, {"alternative": "two-sided"}),
    "maximality": (MANY, {"order": 2, "paired": True}),
    "compare": (MANY, {"test": "generalised_lorenz", "alpha": 0.4, "between": (0.2, None)}),
}


def call_of(command):
    if command == "model":
        return lambda x, order, **options: jo.order_test(order, x, "exponential", **options)
    name = command.replace("-", "_").replace("monitor", "Monitor")
    return getattr(jo, f"{name}_test", getattr(jo, name, partial(jo.order_test, name)))


def as_typed(value):
    parts = value if isinstance(value, list | tuple) else [value]
    return "" if value is True else "=" + ",".join("" if p is None else str(p) for p in parts)


def unnamed(fields):
    if not isinstance(fields, dict):
        return str(fields) if fields in (math.inf, -math.inf) else fields  # as JSON spells them
    return {k: unnamed(v) for k, v in fields.items() if k not in ("names", "hypothesis", "options")}


@pytest.mark.parametrize("command", [c for c in program.commands if c != "monitor"])
def test_a_command_gives_the_result_of_its_call(cli, save, command):
    where, keywords = CASES[command]
    typed = [flags.flag_of(OPTION_OF.get(k, k)) + as_typed(v) for k, v in keywords.items()]
    found = cli.result(command, save(TABLE), where, *typed)
    cheap = {} if command == "fit" else {"n_resamples": 19, "rng": 0}
    expected = call_of(command)(*SAMPLES[where], backend="numpy", **cheap, **keywords).to_dict()
    assert found.keys() == expected.keys()
    assert unnamed(found) == unnamed(expected)


@pytest.mark.parametrize("command", program.commands)
def test_flags_cover_the_call_and_help_states_its_defaults(command):
    options = {o.name: o for o in program.commands[command].params}
    shared = {"x", "y", "groups", "options", "rng", "batch", "axis", "dtype", "progress", "test"}
    if command in {name.replace("_", "-") for name in jo.orders.names()}:
        shared.add("truncation")  # It is for a test against a model, which is the command `model`.
    for name, parameter in inspect.signature(call_of(command)).parameters.items():
        if name in shared:
            continue
        option, default = options[OPTION_OF.get(name, name)], parameter.default
        if default is None or default is parameter.empty or isinstance(default, bool):
            continue
        if name == "cells":  # The help spells out what "auto" does.
            assert default == "auto" and "[default: above 20,000 observations" in option.help
            continue
        assert (
            f"[default: {default if isinstance(default, str) else f'{default:g}'}]" in option.help
        )
        if isinstance(default, str) and (literals := literals_of(parameter.annotation)):
            assert set(option.type.choices) == literals


def literals_of(annotation):
    nested = (literals_of(part) for part in getattr(annotation, "__args__", ()))
    return {annotation} if isinstance(annotation, str) else set().union(*nested)


def test_a_new_order_needs_no_entry_in_the_command_line(save):
    new = """
import sys
from jaxorder import orders
from jaxorder.orders import _lookup
class Top(orders.ShareOrder):
    name = "top_share"
    def curve(self, q):
        return q.mean - q.integral
orders.top_share = _lookup._BY_NAME["top_share"] = Top()
orders._ORDERS += (orders.top_share,)
from jaxorder._cli.commands import execute
for words in (["top-share"], ["band", "--order", "top_share"]):
    assert execute([*words, *sys.argv[1:]]) == 0
"""
    typed = [save(TABLE), *TWO.split(), "--backend=numpy", "--n-resamples=19"]
    run = subprocess.run([sys.executable, "-c", new, *typed], capture_output=True, text=True)
    assert run.stdout.count("order top_share") == 2, run.stderr


def test_two_groups_need_no_names_where_the_direction_is_not_asked(cli, data):
    run = cli("band", data / "wages.csv", "--value wage --by union --between 4 10")
    assert "from 4 to 10" in run.out and "y is wage where union = yes" in run.out
    assert "pass --x and --y" in cli.error(
        "band", data / "wages.csv", "--value wage --by occupation"
    )


def test_a_fit_gives_quantiles_and_survival(cli, data):
    typed = "--value hours --event failed --family weibull --quantile 0.1 --quantile 0.2,0.5"
    found = cli.result("fit", data / "generator_fans.csv", f"{typed} --survival 8000")
    life = [found["quantile"][key][0] for key in ("estimate", "lower", "upper")]
    assert life == pytest.approx([3137.24, 1686.21, 5836.93], rel=1e-4)  # R's survreg
    assert found["quantile"]["at"] == [0.1, 0.2, 0.5]
    shape, scale = found["params"].values()
    assert found["survival"]["estimate"] == pytest.approx([math.exp(-((8000 / scale) ** shape))])
    printed = cli("fit", data / "generator_fans.csv", f"{typed} --confidence 0.9 --given 100").out
    assert "90% interval" in printed and "given survival to 100" in printed


def test_every_family_can_be_chosen():
    assert set(flags.FAMILIES) == {name for name in jo.families.__all__ if name.islower()}


def test_the_text_names_the_groups(cli, data):
    run = cli("icx", data / "wages.csv", UNION)
    assert (run.status, run.err) == (0, "")
    assert "H0: union = yes is no larger or riskier than union = no" in run.out
    assert "statistic 19.19278" in run.out
    assert "x is wage where union = yes" in run.out
    assert "--method calibrated" in run.out


def test_events_and_a_negated_flag_reach_the_call(cli, save):
    found = cli.result(
        "shortfall", save(TABLE), "--value a --event seen --no-scaled --n-resamples 1"
    )
    assert found["options"]["scaled"] is False
    assert found["fit"]["params"]["scale"] == pytest.approx(sum(A) / sum(SEEN))


def test_compare_takes_another_test_and_only_its_flags(cli, save):
    found = cli.result("compare", save(TABLE), f"{MANY} --test icx --alpha 0.4")
    assert found["test"] == "Increasing convex order test"
    error = cli.error("compare", save(TABLE), f"{MANY} --test icx --order 2")
    assert "--test icx takes no --order" in error


def test_json_spells_out_what_is_not_finite(cli, save):
    assert cli.result("icx", save(TABLE), TWO)["options"]["norm"] == str(math.inf)
    found = cli.result("fit", save(TABLE), "--value c --family lomax")
    assert not found["converged"] and set(found["standard_errors"].values()) == {None}


def test_a_warning_is_one_line_with_flags(cli, save):
    run = cli("tail", save(TABLE), f"{TWO} --method asymptotic")
    (line,) = run.err.splitlines()
    assert run.status == 0 and line.startswith("warning: ") and "--method permutation" in line


@pytest.mark.parametrize(
    ("command", "typed", "message"),
    [
        ("icx", f"{TWO} --n-resamples 0", "--n-resamples must be a whole number"),
        ("icx", f"{TWO} --norm 0.5", "--norm must be"),
        ("icx", f"{TWO} --method wild", "'switched', 'pooled'"),
        ("icx", f"{TWO} --nul x", "--null"),
        ("icx", "--x a", "--x and --y"),
        ("icx", "--x a --y A", "given twice"),
        ("icx", "--value a --x 0 --y 1", "--value and --by go together"),
        ("icx", "--value a --by seen", "from the groups '0', '1'"),
        ("icx", f"{TWO} --plot figure.txt", ".png"),
        ("icx", f"{TWO} --plot absent/figure.png", "not a folder"),
        ("ttt", "--value a --by seen --x 0 --y 1 --paired", "a column for each sample"),
        (
            "fit",
            f"{ONE} --family gamma --truncation 2",
            "'a' has 1 smaller value, but --truncation",
        ),
        ("band", f"{TWO} --between 4", "give LOW,HIGH"),
        ("band", f"{TWO} --between 9,4", "--between 9,4 is reversed; for these data"),
        ("band", f"{TWO} --order lorenz --at 99", "--at 99 lies outside the curve"),
        ("band", f"{TWO} --at four", "'four' is no number"),
        ("relate", f"{TWO} --orders first,frist", "'--orders': 'frist' is not one of 'first'"),
        ("ttt", f"{TWO} --method multiplier", "--method multiplier needs"),
        ("fit", f"{ONE} --family exponential --quantile 10", "--quantile must be"),
        ("fit", f"{ONE} --family exponential --confidence 0.9", "go with --quantile"),
        ("fit", f"{ONE} --family exponential --kind probability", "what --plot draws"),
        ("umbrella", "", "--groups"),
        ("umbrella", f"{MANY} --peak d", "no group 'd'; it has 'a', 'b', 'c'"),
    ],
)
def test_a_wrong_command_gets_one_line(cli, save, command, typed, message):
    assert message in cli.error(command, save(TABLE), typed)


@pytest.mark.parametrize(
    ("command", "typed"),
    [
        ("icx", TWO),
        ("fit", f"{ONE} --family gamma --kind probability"),
        ("umbrella", MANY),
        ("relate", f"{TWO} --orders first --alpha 0.2"),
        ("band", TWO),
    ],
)
def test_plot_saves_a_figure(cli, save, tmp_path, command, typed):
    run = cli(command, save(TABLE), typed, "--plot", tmp_path / "figure.png")
    assert (run.status, run.err) == (0, "")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
