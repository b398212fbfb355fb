import os

import jax
import pytest

# Nearly all of the tests' time is compiling. The workers already fill the cores, so compiling in
# parts would only add work, and programs run too briefly to repay LLVM's slowest passes.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_cpu_parallel_codegen_split_count=1 --xla_backend_optimization_level=1 "
    "--xla_llvm_disable_expensive_passes=true",
)


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def strict():
    """The package must work for users who forbid implicit promotion."""
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        yield
