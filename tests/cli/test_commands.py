"""Each subcommand gives what its call gives, and says it in terms of the user's table."""

import inspect
import math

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
CASES = {
    "icx": (TWO, {"null": "x>=y", "norm": 1, "method": "pooled"}),
    "ttt": (TWO, {"paired": True, "method": "contact"}),
    "excess-wealth": (TWO, {"scaled": True, "null": "x>=y"}),
    "dominance": (TWO, {"order": 2, "method": "subsampling", "block_size": 3}),
    "lorenz": (TWO, {"norm": 2}),
    "mgf": (TWO, {"t_max": 2, "grid": 4}),
    "tail": (TWO, {"alternative": "x>y", "statistic": "T1S1", "max_dimension": 3}),
    "almost-dominance": (TWO, {"order": 2, "confidence": 0.9}),
    "nbue": (ONE, {"null": "nwue", "method": "exponential"}),
    "hnbue": (ONE, {"null": "hnwue"}),
    "shortfall": (ONE, {"null": "x>=model", "norm": 2}),
    "fit": (ONE, {"family": "weibull", "truncation": 0.5}),
    "umbrella": (MANY, {"peak": "b", "shape": "valley"}),
    "mack-wolfe": (MANY, {"method": "asymptotic"}),
    "jonckheere": (MANY, {"alternative": "decreasing"}),
    "maximality": (MANY, {"order": 2, "paired": True}),
    "compare": (MANY, {"order": 2, "alpha": 0.4}),
}


def call_of(command):
    name = command.replace("-", "_")
    return getattr(jo, f"{name}_test" if f"{name}_test" in jo.__all__ else name)


@pytest.mark.parametrize("command", program.commands)
def test_a_command_gives_the_result_of_its_call(cli, save, command):
    where, keywords = CASES[command]
    typed = [flags.flag_of(k) + ("" if v is True else f"={v}") for k, v in keywords.items()]
    found = cli.result(command, save(TABLE), where, *typed)
    cheap = {} if command == "fit" else {"n_resamples": 19, "rng": 0}
    expected = call_of(command)(*SAMPLES[where], backend="numpy", **cheap, **keywords).to_dict()
    assert found.keys() == expected.keys()
    for key in expected.keys() - {"names", "hypothesis", "options"}:
        assert found[key] == expected[key], key


@pytest.mark.parametrize("command", program.commands)
def test_flags_cover_the_call_and_help_states_its_defaults(command):
    options = {o.name: o for o in program.commands[command].params}
    shared = {"x", "y", "groups", "options", "rng", "batch", "axis", "dtype", "progress", "test"}
    for name, parameter in inspect.signature(call_of(command)).parameters.items():
        if name in shared:
            continue
        option, default = options[name], parameter.default
        if default is None or default is parameter.empty or isinstance(default, bool):
            continue
        assert (
            f"[default: {default if isinstance(default, str) else f'{default:g}'}]" in option.help
        )
        if literals := getattr(parameter.annotation, "__args__", None):
            assert (
                not isinstance(default, str) or name == "family" or option.type.choices == literals
            )


def test_every_family_can_be_chosen():
    assert set(flags.FAMILIES) == {name for name in jo.families.__all__ if name.islower()}


def test_the_text_names_the_groups(cli, data):
    run = cli("icx", data / "wages.csv", UNION)
    assert (run.status, run.err) == (0, "")
    assert "H0: union = yes is no larger or riskier than union = no" in run.out
    assert "statistic 19.19278" in run.out
    assert "x is wage where union = yes" in run.out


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
        ("umbrella", "", "--groups"),
        ("umbrella", f"{MANY} --peak d", "no group 'd'; it has 'a', 'b', 'c'"),
    ],
)
def test_a_wrong_command_gets_one_line(cli, save, command, typed, message):
    assert message in cli.error(command, save(TABLE), typed)


@pytest.mark.parametrize(
    ("command", "typed"), [("icx", TWO), ("fit", f"{ONE} --family gamma"), ("umbrella", MANY)]
)
def test_plot_saves_a_figure(cli, save, tmp_path, command, typed):
    run = cli(command, save(TABLE), typed, "--plot", tmp_path / "figure.png")
    assert (run.status, run.err) == (0, "")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
