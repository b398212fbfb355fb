"""Programs written against earlier releases keep working, and keep their seeded numbers.

This holds the package to a record of each release. It is no evidence that the numbers are right.
"""

import json

import pytest
import release_0_1
import release_0_2
import release_0_3
import release_probe as probe

RELEASES = {"0.1.0": release_0_1, "0.2.0": release_0_2, "0.3.0": release_0_3}
RECORDS = {
    version: json.loads(probe.record_of(release).read_text(encoding="utf-8"))
    for version, release in RELEASES.items()
}
each_release = pytest.mark.parametrize("version", RELEASES)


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


@each_release
def test_names_and_signatures(version):
    assert_callable_as_before(probe.names(), RECORDS[version]["names"])


@each_release
def test_flags(version):
    now = probe.flags()
    for command, flags in RECORDS[version]["flags"].items():
        for flag, (_, choices) in flags.items():
            allowed = now[command][flag][1]
            assert not allowed or set(choices) <= set(allowed), (command, flag)
        required = {flag for flag, (needed, _) in now[command].items() if needed}
        assert all(flags[flag][0] for flag in required), command


@each_release
def test_no_recorded_case_is_dropped(version):
    assert RECORDS[version].keys() == {"names", "flags", *RELEASES[version].CASES}


def precision(name):
    """An optimiser stops a little short of its optimum."""
    return 1e-5 if name.removeprefix("command ").startswith(("fit", "shortfall ")) else 1e-9


@pytest.mark.parametrize(
    ("version", "name"), [(v, name) for v, release in RELEASES.items() for name in release.CASES]
)
def test_seeded_results(version, name):
    assert_kept(RELEASES[version].CASES[name](), RECORDS[version][name], tolerance=precision(name))
