import gc
import os

import jax
import pytest

# Nearly all of the tests' time is tracing and compiling. The workers already fill the cores, so
# compiling in parts would only add work.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_cpu_parallel_codegen_split_count=1 --xla_backend_optimization_level=1 "
    "--xla_llvm_disable_expensive_passes=true",
)
os.environ["JAX_TRACEBACK_IN_LOCATIONS_LIMIT"] = "0"
jax.config.update("jax_traceback_in_locations_limit", 0)
# JAX's caches hold millions of objects, which frequent collections would walk again and again.
gc.set_threshold(100_000, 20, 100)


def pytest_runtest_protocol(item):
    """Most programs run too briefly to repay optimising. Simulations and the manual's do."""
    is_brief = item.path.suffix != ".md" and not item.get_closest_marker("optimised")
    jax.config.update("jax_disable_most_optimizations", is_brief)
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = str(is_brief)  # for the test's own processes


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def strict():
    """The package must work for users who forbid implicit promotion."""
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        yield
