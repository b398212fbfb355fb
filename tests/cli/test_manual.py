"""The commands that the manual shows all run, with nothing to warn of."""

import re
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "file", "flags"), re.findall(r"`jaxorder (\S+) (\S+\.csv) (.*?)`", MANUAL)
)
def test_an_example_runs(cli, data, command, file, flags):
    enough = ["--alpha", "0.9", "--n-resamples", "39"] if command in ("relate", "compare") else []
    run = cli(command, data / file, flags, *enough)
    assert (run.status, run.err) == (0, "") and run.out.count("\n") >= 4
