"""The promises about the package as a whole: its names, its layers and its dependencies."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import jaxorder as jo

PACKAGE = Path(jo.__file__).parent
# A module may import from its own layer and from those after it.
LAYERS = [
    ["__main__", "_cli"],
    ["_power"],
    ["_calls"],
    ["_plots", "_results"],  # a result loads the plots when it is asked for one
    ["_engine"],
    ["functional"],
    ["_models"],
    ["_lifetimes", "_ranks", "_order_test"],
    ["_calibrations"],
    ["_curves", "_designs"],
    ["_estimators"],
    ["_sweep"],
    ["_samples"],
    ["datasets", "families", "reference"],
    ["orders"],
    ["_arrays", "_forks", "_options", "_phrases", "_values", "_warnings", "_words"],
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def imported_parts(path):
    own = path.relative_to(PACKAGE).with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(own):
            yield from [node.module.split(".")[0]] if node.module else [n.name for n in node.names]


def test_imports_point_down_the_layers():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for part in imported_parts(path):
            allowed = DEPTH.get(part, DEPTH[own]) >= DEPTH[own] or part == "functional"
            assert allowed, f"{path} imports {part}"
            assert (own, part) != ("reference", "families"), f"{path} shares code with the JAX path"


@pytest.mark.parametrize("module", [jo, jo.functional, jo.reference, jo.families, jo.datasets])
def test_every_public_name_is_meant_and_is_in_the_manual(module):
    manual = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    visible = {name for name in dir(module) if not name.startswith("_")}
    assert visible == set(module.__all__)
    for name in visible:
        assert getattr(module, name) is not None
        stem = name.removesuffix("_statistic").removesuffix("_pvalue")
        assert f"`{name}" in manual or f"`{stem}`" in manual, name


def test_the_core_needs_no_extra_and_the_reference_needs_no_jax():
    program = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "pandas", "polars", "click"]))
import jaxorder as jo
assert jo.reference.icx_statistic([2, 4], [1, 3]) == 1 and "jax" not in sys.modules
print(jo.icx_test([2, 4], [1, 3], n_resamples=9).statistic, "optax" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["1.0", "False"], done.stderr
