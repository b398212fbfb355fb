"""The notebooks run, and their stored output is clean and current.

`python tests/test_notebooks.py [NOTEBOOK ...]` runs them and stores their new output.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def executed(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as sockets:
        local = {"transport": "ipc", "ip": f"{sockets}/kernel"}
        if sys.platform == "win32":
            local = {"transport": "tcp", "ip": "127.0.0.1"}
        NotebookClient(
            notebook,
            timeout=300,
            record_timing=False,
            coalesce_streams=True,
            config=Config({"KernelManager": local}),
            resources={"metadata": {"path": FOLDER}},
        ).execute(env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"})
    for cell in code_cells(notebook):
        errors = [output for output in cell.outputs if output.get("name") == "stderr"]
        assert not any("Warning" in output.text for output in errors), (path.name, errors)
        # A slow machine shows progress bars.
        cell.outputs = [output for output in cell.outputs if output not in errors]
    return notebook


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def text(notebook):
    parts = [o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs(notebook)]
    return "\n".join(parts)


def words_and_decimals(notebook):
    parts = re.split(r"(-?\d+\.\d+)", text(notebook))
    return " # ".join(parts[::2]).split(), parts[1::2]


def as_printed(decimal):
    """Another processor may round the last digit the other way."""
    last_digit = 10.0 ** -len(decimal.partition(".")[2])
    return pytest.approx(float(decimal), rel=1e-5, abs=1.01 * last_digit)


def store(path):
    notebook = executed(path)
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


def test_the_index_links_every_notebook():
    linked = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert linked
    assert linked == [path.name for path in NOTEBOOKS]


@each_notebook
def test_it_runs_to_the_stored_output(path):
    words, decimals = words_and_decimals(executed(path))
    stored_words, stored_decimals = words_and_decimals(nbformat.read(path, as_version=4))
    assert words == stored_words
    assert [float(decimal) for decimal in decimals] == list(map(as_printed, stored_decimals))


@each_notebook
def test_its_stored_output_is_complete_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))
    assert not any(o.output_type == "error" or o.get("name") == "stderr" for o in outputs(notebook))
    assert not any(cell.metadata for cell in notebook.cells)
    assert not re.search(r"(?<![\w.])/\w+/\w+|[A-Z]:\\|0x[0-9a-f]{6}", text(notebook))


if __name__ == "__main__":
    for given in sys.argv[1:] or NOTEBOOKS:
        store(Path(given))
