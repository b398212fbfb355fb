"""The promises about the package as a whole: its names, its layers and its dependencies."""

import subprocess
import sys

import pytest

import jaxorder as jo


@pytest.mark.parametrize(
    "module", [jo, jo.functional, jo.reference, jo.families, jo.datasets, jo.orders]
)
def test_every_visible_name_is_meant(module):
    """The manual's reference is made from `__all__`."""
    assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__)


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
