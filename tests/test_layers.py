"""Every import of the package points down the table of layers in the manual."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest
from cases import CALLS

import jaxorder as jo

PACKAGE = Path(jo.__file__).parent
MANUAL = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| (`.*?`) \|", MANUAL.split("## Layers")[1].split("\n## ")[0], re.MULTILINE)
DEPTH = {name: depth for depth, row in enumerate(ROWS) for name in re.findall("`(.*?)`", row)}


def run_at_some_time(node):
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield child
        yield from run_at_some_time(child)


def imported_folders(source, package):
    for node in run_at_some_time(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        for top, folder, *_ in (f"{name}.".split(".") for name in names):
            if top == "jaxorder":
                yield folder if folder in DEPTH else "__init__"


def test_imports_are_found_however_they_are_written():
    source = """
import jaxorder._engine.run, numpy
from .. import _power, Sample
if TYPE_CHECKING:
    from .._cli import main
def later():
    from jaxorder._plots import plot
"""
    found = set(imported_folders(source, "jaxorder._sweep"))
    assert found == {"_engine", "_power", "__init__", "_plots"}


def test_imports_point_down_the_layers():
    folders = set()
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        folders.add(own := parts[1])
        for folder in imported_folders(path.read_text(encoding="utf-8"), ".".join(parts[:-1])):
            assert folder == own or DEPTH[folder] > DEPTH[own], f"{path} imports {folder}"
    assert folders == DEPTH.keys()


@pytest.mark.parametrize(
    "case", [pytest.param(c, id=str(c), marks=pytest.mark.xdist_group(c.name)) for c in CALLS]
)
def test_no_result_runs_the_reference(case):
    def watch(frame, event, argument):
        if event == "call" and Path(frame.f_code.co_filename).parent == PACKAGE / "reference":
            ran.add(frame.f_code.co_name)

    ran, samples = set(), case.samples()
    case.run(samples)  # so that all is loaded and compiled
    sys.setprofile(watch)
    try:
        case.run(samples).to_dict(full=True)
        with_jax = set(ran)
        case.run(samples, backend="numpy", n_resamples=1)
    finally:
        sys.setprofile(None)
    assert with_jax == set() and ran
