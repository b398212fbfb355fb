import json
from typing import NamedTuple

import pytest

from jaxorder._cli.commands import execute


class Run(NamedTuple):
    status: int
    out: str
    err: str


def _not_json(constant):
    raise AssertionError(f"{constant} is not strict JSON")


class Cli:
    """Runs commands in this process, cheaply, and without the compilation cache."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, command, file, flags, *more):
        cheap = ["--backend", "numpy"]
        cheap += [] if command == "fit" else ["--n-resamples", "19", "--seed", "0"]
        status = execute([command, str(file), *cheap, *flags.split(), *map(str, more)])
        return Run(status, *self._capsys.readouterr())

    def result(self, *arguments):
        run = self(*arguments, "--json")
        assert run.status == 0, run.err
        self.notes = run.err
        return json.loads(run.out, parse_constant=_not_json)

    def error(self, *arguments):
        run = self(*arguments)
        assert run.status != 0 and run.out == ""
        *notes, error = run.err.splitlines()
        assert error.startswith("error: ") and all(n.startswith("note: ") for n in notes)
        return error


@pytest.fixture
def cli(capsys):
    return Cli(capsys)


@pytest.fixture
def data(request):
    return request.config.rootpath / "jaxorder" / "datasets"


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
