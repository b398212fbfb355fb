"""Every function of `functional`, inside each of JAX's transformations.

Compiling is slow, so each function is compiled once: under `jit` and `vmap`, on a batch of bfloat16
and integer data that is sharded over two devices. The other programs are traced, which is where
they can fail, and a few functions are also run in them.
"""

import inspect
import json
import os
import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import programs
import pytest
from jax.sharding import AbstractMesh, AxisType, NamedSharding
from jax.sharding import PartitionSpec as P
from numpy.testing import assert_allclose
from programs import MASK, N_RESAMPLES, UNTIED, X, Y, call

import jaxorder as jo
from jaxorder import functional, reference

pytestmark = pytest.mark.xdist_group("functional contract")
each_function = pytest.mark.parametrize("name", functional.__all__)

SEEDED = {"n_resamples": N_RESAMPLES, "rng": 0, "backend": "numpy"}
MESH = AbstractMesh((2,), ("batch",), (AxisType.Explicit,))


def band(**given):
    found = jo.band(**given, **SEEDED)
    return found.points, found.estimate, found.standard_error, found.lower, found.upper


def fit(**given):
    found = reference.fit(**given)
    return found.params, found.log_likelihood, found.standard_errors, found.aic


def largest_stop_loss_difference(x, y, **_):
    t = np.append(x, y)
    return np.max(reference.stop_loss(x, t) - reference.stop_loss(y, t))


IN_NUMPY = {
    "band": band,
    "compare_pvalues": lambda groups: jo.compare(groups, **SEEDED).adjusted_pvalues,
    "confirm_pvalue": lambda x, y: jo.confirm(x, y, **SEEDED).pvalue,
    "confirm_statistic": lambda x, y: jo.confirm(x, y, **SEEDED).statistic,
    "describe": lambda x, y: x.mean() - y.mean(),
    "fit": fit,
    "order_pvalue": lambda transform, x, y: jo.order_test(transform, x, y, **SEEDED).pvalue,
    "penalty": largest_stop_loss_difference,
    "violation": lambda excess: excess.max(),
    "violation_ratio_bound": lambda x, y: jo.almost_dominance(x, y, **SEEDED).upper_bound,
}


def in_numpy(name, x, y):
    """What a function should return, from the NumPy reference or a call's NumPy backend."""
    given = programs.arguments(name, x, y)
    if name.endswith("_pvalue") and name not in IN_NUMPY:
        return [getattr(jo, name.replace("_pvalue", "_test"))(**given, **SEEDED).pvalue]
    found = (IN_NUMPY.get(name) or getattr(reference, name))(**given)
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(found)])


@pytest.fixture(scope="module")
def on_two_devices():
    cpu = os.environ | {"JAX_PLATFORMS": "cpu"}
    command = [sys.executable, programs.__file__]
    done = subprocess.run(command, env=cpu, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)

    def result(name):
        assert not isinstance(results[name], str), results[name]
        return np.array(results[name])

    return result


def test_no_public_function_is_left_out():
    found = [name for name, _ in inspect.getmembers(functional, callable) if name[0] != "_"]
    assert found == sorted(functional.__all__)


@each_function
def test_its_values_on_a_sharded_batch(name, on_two_devices):
    kept = MASK if programs.is_masked(name) else np.ones_like(MASK)
    expected = [in_numpy(name, x[rows], y) for x, y, rows in zip(X, Y, kept, strict=True)]
    assert np.any(expected)
    assert_allclose(on_two_devices(name), expected, rtol=1e-4, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", programs.EVERYWHERE)
def test_its_values_and_derivatives_in_a_scan_in_shard_map(name, on_two_devices, x64):
    last = jax.jit(lambda x, y: call(name, x, y, smooth=True)[-1])
    moved = (UNTIED + step * Y for step in (0, 1e-7, -1e-7))
    value, ahead, behind = (np.array(list(map(last, x, Y))) for x in moved)
    slope = (ahead - behind) / 2e-7
    assert name == "e_process" or slope.all()  # First-order bets are steps in the data.
    expected = np.transpose([value, slope, slope])
    assert_allclose(on_two_devices(f"{name} by shard"), expected, rtol=1e-3, atol=1e-6)


@each_function
def test_it_can_be_traced_in_any_program(name):
    def batch(dtype):
        return jax.ShapeDtypeStruct(X.shape, dtype, sharding=NamedSharding(MESH, P("batch")))

    floats, masks = batch(jnp.float32), [batch(bool)] * ("weights" in programs.parameters(name))
    with jax.sharding.use_abstract_mesh(MESH):
        found = jax.eval_shape(jax.vmap(partial(programs.with_derivatives, name)), floats, floats)
        assert [(a.shape, a.sharding.spec) for a in found] == [((2,), P("batch"))] * 3
        found = jax.eval_shape(programs.in_a_scan_by_shard(name, MESH), floats, floats, *masks)
        assert found.shape == (2, 3)
        found = jax.eval_shape(jax.vmap(partial(call, name)), *[batch(jnp.int32)] * 2)
        assert found.dtype == jnp.float32
