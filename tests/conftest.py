import gc
import os

import jax
import pytest

from jaxorder._resampling import programs
from jaxorder._resampling.sweep import MARKS_LOOPS

# Nearly all of the tests' time is tracing and compiling. The workers already fill the cores, so
# compiling in parts would only add work.
FLAGS = "--xla_cpu_parallel_codegen_split_count=1 --xla_backend_optimization_level=1"
FLAGS += " --xla_llvm_disable_expensive_passes=true"
# Unoptimised, the older code generator of jax 0.10 takes a third of the time of the newer, which
# also gets a gradient of `lorenz_pvalue` wrong in that mode.
HAS_OLDER_GENERATOR = MARKS_LOOPS  # The engine offers that generator on the same condition.
os.environ.setdefault(
    "XLA_FLAGS", FLAGS + " --xla_cpu_use_fusion_emitters=false" * HAS_OLDER_GENERATOR
)
os.environ["JAX_TRACEBACK_IN_LOCATIONS_LIMIT"] = "0"
jax.config.update("jax_traceback_in_locations_limit", 0)
# JAX's caches hold millions of objects, which frequent collections would walk again and again.
gc.set_threshold(100_000, 20, 100)


def with_older_generator(procedure, options=programs._cpu_options):
    is_brief = jax.config.read("jax_disable_most_optimizations")
    older = {"xla_cpu_use_fusion_emitters": False} if is_brief and HAS_OLDER_GENERATOR else {}
    return options(procedure) | older


programs._cpu_options = with_older_generator


def pytest_runtest_protocol(item):
    """Most programs run too briefly to repay optimising. Simulations and the manual's do."""
    is_brief = item.path.suffix != ".md" and not item.get_closest_marker("optimised")
    jax.config.update("jax_disable_most_optimizations", is_brief)
    if item.path.name == "choosing.md":  # Its study of power would crawl on a brief test's program.
        programs.compile_for.cache_clear()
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
