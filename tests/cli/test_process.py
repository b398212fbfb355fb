"""What only a new process shows: what it imports, and the cache of compiled code."""

import os
import subprocess
import sys

import pytest

UNION = ["--value", "wage", "--by", "union", "--x", "yes", "--y", "no", "--seed", "0"]


@pytest.fixture
def python(tmp_path):
    def run(*arguments, **variables):
        inherited = {k: v for k, v in os.environ.items() if "CACHE" not in k}
        environment = inherited | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | variables
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("arguments", [["--help"], ["shortfall", "--help"]])
def test_help_loads_nothing_heavy(python, arguments):
    run = python("-X", "importtime", "-m", "jaxorder", *arguments)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert run.returncode == 0 and run.stdout.startswith("Usage: jaxorder")
    assert "click" in imported
    assert not imported & {"jax", "numpy", "scipy", "matplotlib", "python_calamine", "arro3"}


def test_without_the_extra_one_line_says_how_to_install_it(python):
    hide = "import runpy, sys; sys.modules['click'] = None"
    run = python("-c", f"{hide}; runpy.run_module('jaxorder', run_name='__main__')")
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and 'pip install ".[cli]"' in line


def test_a_second_run_reuses_the_compiled_code(python, data, tmp_path):
    command = ["-m", "jaxorder", "icx", data / "wages.csv", *UNION]
    first = python(*command)
    assert (first.returncode, first.stderr) == (0, "")
    assert any((tmp_path / "cache" / "jaxorder").iterdir())
    second = python(*command, JAX_LOG_COMPILES="1")
    assert second.stdout == first.stdout
    assert second.stderr.count("cache hit") == second.stderr.count("Finished XLA compilation") > 0


def test_a_cache_folder_that_cannot_be_made_and_a_narrow_console(python, save, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    command = ["-m", "jaxorder", "jonckheere", save("v,g\n1,é\n2,é\n3,b\n4,b\n")]
    run = python(*command, "--value=v", "--by=g", "--backend=numpy", PYTHONIOENCODING="cp1251")
    assert (run.returncode, run.stderr) == (0, "")
    assert "\\xe9, b" in run.stdout
