"""The promises about the package as a whole: its names, its layers and its dependencies."""

import subprocess
import sys
from pathlib import Path

import pytest

import jaxorder as jo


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
