"""Programs written against release 0.1.0 keep working, and keep their seeded numbers.

This holds the package to a record of the release. It is no evidence that the numbers are right.
"""

import json

import pytest
import release_probe as probe

RECORD = json.loads(probe.RECORD.read_text(encoding="utf-8"))


def assert_kept(now, then, where="", tolerance=1e-9):
    """Keys may be added. A recorded None says only that the key exists."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then:
            assert_kept(now[key], then[key], f"{where}/{key}", tolerance)
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for new, old in zip(now, then, strict=True):
            assert_kept(new, old, where, tolerance)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=tolerance, abs=tolerance, nan_ok=True), where
    elif then is not None:
        assert now == then, where


def assert_callable_as_before(now, then, where=""):
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for name in then:
            assert_callable_as_before(now[name], then[name], f"{where}.{name}")
    elif then is not None:
        positional = [p for p in then if p[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, where
        assert all(parameter in now for parameter in then), where
        added = [p for p in now if p not in then and not p[1].startswith("VAR")]
        assert all(default is not None for _, _, default in added), where


def test_names_and_signatures():
    assert_callable_as_before(probe.names(), RECORD["names"])


def test_flags():
    now = probe.flags()
    for command, flags in RECORD["flags"].items():
        for flag, (_, choices) in flags.items():
            allowed = now[command][flag][1]
            assert not allowed or set(choices) <= set(allowed), (command, flag)
        required = {flag for flag, (needed, _) in now[command].items() if needed}
        assert all(flags[flag][0] for flag in required), command


def precision(name):
    """An optimiser stops a little short of its optimum."""
    return 1e-5 if name.startswith(("fit", "shortfall ")) else 1e-9


@pytest.mark.parametrize("name", probe.COMMANDS)
def test_json_of_each_command(name):
    assert_kept(probe.command(name), RECORD[f"command {name}"], tolerance=precision(name))


@pytest.mark.parametrize("path", probe.PATHS)
@pytest.mark.parametrize("name", probe.CALLS)
def test_seeded_results(name, path):
    assert_kept(probe.call(name, path), RECORD[f"{name}, {path}"], tolerance=precision(name))


@pytest.mark.parametrize("name", probe.OTHERS)
def test_fits_rankings_and_power(name):
    assert_kept(probe.other(name), RECORD[name], tolerance=precision(name))
