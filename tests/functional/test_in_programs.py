"""P-values inside the transformations of a user's program, and the memory that they take."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxorder as jo
from jaxorder import functional

KEY = jax.random.key(0)
X, Y = np.random.default_rng(0).exponential(size=(2, 3, 20))


def test_vmap_scan_and_grad_leave_a_pvalue_as_it_is(x64):
    def pvalue(x, y):
        return functional.ttt_pvalue(KEY, x, y, n_resamples=150)

    expected = jo.ttt_test(X, Y, n_resamples=150, rng=0, backend="numpy").pvalue
    assert_allclose(jax.vmap(pvalue)(X, Y), expected)
    values, slopes = jax.lax.map(lambda both: jax.value_and_grad(pvalue)(*both), (X, Y))
    assert_allclose(values, expected)
    assert not slopes.any()


@pytest.mark.parametrize("smooth", [False, True], ids=["vmap", "vmap of grad"])
def test_batch_bounds_the_memory(smooth):
    def pvalue(x, y):
        options = {"n_resamples": 9999, "batch": 8, "temperature": 0.1 if smooth else None}
        return functional.icx_pvalue(KEY, x, y, **options)

    data = jax.ShapeDtypeStruct((100, 1000), jnp.float32)
    program = jax.jit(jax.vmap(jax.grad(pvalue) if smooth else pvalue)).lower(data, data)
    held = 100 * 2000 * 8  # rows of resamples; all of them would be 1250 times as many
    assert program.compile().memory_analysis().temp_size_in_bytes < 100 * held


def test_a_pvalue_of_sharded_data_is_the_same():
    program = """
import jax, numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec as P
from jaxorder import functional, icx_test
x, y = np.random.default_rng(0).exponential(size=(2, 20))
pvalue = lambda x: functional.icx_pvalue(jax.random.key(0), x, y, n_resamples=99)
mesh = Mesh(jax.devices(), "i")
split = jax.jit(pvalue)(jax.device_put(x, NamedSharding(mesh, P("i"))))
specs = {"mesh": mesh, "in_specs": P("i"), "out_specs": P("i")}
each = jax.jit(jax.shard_map(lambda x: pvalue(x[0])[None], **specs))(np.stack([x, x]))
with jax.set_mesh(jax.make_mesh((2,), ("i",))):
    in_mesh = icx_test(x, y, n_resamples=99, rng=0).pvalue
print(split, *np.array(each), in_mesh,
      icx_test(x, y, n_resamples=99, rng=0, backend="numpy").pvalue)
"""
    two = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run([sys.executable, "-c", program], env=two, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *found, expected = map(float, done.stdout.split())
    assert found == pytest.approx([expected] * 4)


def test_a_call_ignores_the_checks_for_nan():
    x, options = [0] * 8 + [3], {"n_resamples": 99, "rng": 0}
    with pytest.warns(RuntimeWarning, match="resamples had no statistic"):
        expected = jo.lorenz_test(x, Y[0], **options, backend="numpy").pvalue
        with jax.debug_nans(True):
            assert jo.lorenz_test(x, Y[0], **options).pvalue == expected


def test_a_key_of_another_generator_draws_the_same_in_a_call():
    key = jax.random.key(0, impl="rbg")
    expected = jo.icx_test(X[0], Y[0], n_resamples=99, rng=key, backend="numpy").pvalue
    assert functional.icx_pvalue(key, X[0], Y[0], n_resamples=99) == pytest.approx(expected)


def test_too_few_resamples_for_holms_rule_get_a_warning():
    def pvalue(key, x, y, n_resamples=99):
        return x[0]

    with pytest.warns(RuntimeWarning, match="6 tests .* need n_resamples=119"):
        jax.eval_shape(lambda: functional.compare_pvalues(None, list(X), pvalue))
