"""The package's imports have no circle and point downwards, lazy and type-only ones included."""

import ast
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest
from cases import CALLS

import jaxorder as jo

LAYERS = [
    "__main__",
    "_cli",
    "__init__",
    "_api",
    "functional",
    "_results",
    "_statistics",
    "_resampling",
    "_data",
    "reference",
    "families",
    "datasets",
    "orders",
    "summaries",
    "_options",
    "_arrays",
    "_rounding",
    "_messages",
]
PACKAGE = Path(jo.__file__).parent
PATHS = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_modules(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in PATHS)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            if base in PATHS:
                names = (f"{base}.{alias.name}" for alias in node.names)
                yield from (name if name in PATHS else base for name in names)


def layer(module):
    return f"{module}.__init__".split(".")[1]


@pytest.fixture(scope="module")
def imports():
    graph = {}
    for module, path in PATHS.items():
        package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
        graph[module] = set(imported_modules(path.read_text(encoding="utf-8"), package)) - {module}
    return graph


def test_imports_are_found_however_they_are_written():
    source = """
import jaxorder._results.fit, numpy
from .. import _options, Sample
if TYPE_CHECKING:
    from .._cli import main
def later():
    from jaxorder.reference import anything
"""
    found = {layer(module) for module in imported_modules(source, "jaxorder._data")}
    assert found == {"_results", "_options", "__init__", "_cli", "reference"}


def test_there_is_no_import_circle(imports):
    # The sorter raises an error that lists the modules of any circle.
    assert set(TopologicalSorter(imports).static_order()) == PATHS.keys()


def test_imports_point_down_the_layers(imports):
    assert {layer(module) for module in PATHS} == set(LAYERS)
    upwards = [
        f"{module} imports {target}"
        for module, targets in imports.items()
        for target in targets
        if LAYERS.index(layer(target)) < LAYERS.index(layer(module))
    ]
    assert upwards == []


def test_only_the_adapter_imports_the_reference(imports):
    users = {module for module in imports if "reference" in map(layer, imports[module])}
    # The top-level package only exports the reference, as it does every public module.
    users -= {"jaxorder", *(module for module in imports if layer(module) == "reference")}
    assert users == {"jaxorder._api.twins"}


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
