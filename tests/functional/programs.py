"""Every function of `functional` as a function of two vectors, and the programs that it may be in.

Run as a script, it computes them on two devices and prints the results as JSON.
"""

import inspect
import json
import traceback
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import NamedSharding
from jax.sharding import PartitionSpec as P

from jaxorder import functional

N_ROWS, N_RESAMPLES = 24, 39
# Two data sets of whole numbers up to 256, which bfloat16 holds exactly.
X, Y = np.ceil(
    np.random.default_rng(0).weibull([[[1.2]], [[1.5]]], (2, 2, N_ROWS)) * [[[45]], [[35]]]
)
# Whole numbers tie, and a statistic has a kink at a tie, so slopes are taken beside them.
UNTIED = X + np.random.default_rng(1).uniform(size=X.shape)
MASK = np.arange(2 * N_ROWS).reshape(2, N_ROWS) % 5 > 0
POINTS = {"t": [0.02, 30.5], "p": [0.3, 0.8], "u": [0.3, 0.8]}
OPTIONS = {
    "band": {"at": [20.5, 40.5]},
    "e_process": {"order": "first"},
    "fit": {"family": "weibull"},
    "mgf": {"t": [-0.02, 0.02]},
    "order_pvalue": {"transform": "quantile"},
    "order_statistic": {"transform": "generalised_lorenz"},
    "penalty": {"order": "icx", "temperature": 1e-7},
    "shortfall_pvalue": {"family": "gamma"},
    "shortfall_statistic": {"family": "weibull"},
    "umbrella_cdfs": {"peak": 1},
}
# These hold each kind of loop and each derivative rule, so their values are checked everywhere.
EVERYWHERE = "stop_loss", "penalty", "e_process", "fit", "icx_pvalue"


def parameters(name):
    """The names of a function's arguments, with those that it passes on."""
    own = inspect.signature(getattr(functional, name)).parameters
    passed_on = {"more": {"weights"}, "options": {"weights", "n_resamples"}}
    return set(own).union(*(passed_on.get(parameter, ()) for parameter in own))


def arguments(name, x, y):
    """The keywords that give a function its data and its options."""
    data = {"x": x, "y": y, "groups": [x, y], "excess": x}
    if name == "holm":
        data["pvalues"] = x / 256
    offered = data | POINTS | OPTIONS.get(name, {})
    return {word: given for word, given in offered.items() if word in parameters(name)}


def call(name, x, y, mask=None, *, smooth=False):
    """Call a function, with `mask` on the rows of x. Return its float outputs as one vector."""
    taken, keywords = parameters(name), arguments(name, x, y)
    if "key" in taken:
        keywords |= {"key": jax.random.key(0), "n_resamples": N_RESAMPLES}
    if mask is not None:
        keywords["weights"] = (mask, None) if taken & {"y", "groups"} else mask
    if smooth and "temperature" in taken:
        keywords["temperature"] = 20.0
    found = getattr(functional, name)(**keywords)
    return jnp.concatenate([a.ravel() for a in jax.tree.leaves(found) if a.dtype != bool])


def is_masked(name):
    """Masks change which resamples are drawn, so only the other functions get one for values."""
    return "weights" in parameters(name) and "key" not in parameters(name)


def with_derivatives(name, x, y, mask=None):
    """Return the last output, and its slope along y in forward and in reverse mode."""
    value, pull_back = jax.vjp(last := lambda x: call(name, x, y, mask, smooth=True)[-1], x)
    return value, jax.jvp(last, (x,), (y,))[1], (pull_back(jnp.ones_like(value))[0] * y).sum()


def in_a_scan_by_shard(name, mesh):
    """Let each device loop over its data sets, to a result of shape (data sets, 3)."""

    def step(_, one):
        return None, jnp.stack(with_derivatives(name, *one))

    specs = {"mesh": mesh, "in_specs": P("batch"), "out_specs": P("batch")}
    return jax.shard_map(lambda *shard: jax.lax.scan(step, None, shard)[1], **specs)


def on_two_devices():
    mesh = jax.make_mesh((2,), ("batch",))
    put = partial(jax.device_put, device=NamedSharding(mesh, P("batch")))

    def run(program, *batch):
        try:
            found = jax.jit(program)(*map(put, batch))
            assert found.sharding.spec[0] == "batch"
            return found.tolist()
        except Exception:
            return traceback.format_exc()

    found = {}
    for name in functional.__all__:
        batch = X.astype(jnp.bfloat16), Y.astype(np.int32), *[MASK] * is_masked(name)
        found[name] = run(jax.vmap(partial(call, name)), *batch)
    for name in EVERYWHERE:
        found[f"{name} by shard"] = run(in_a_scan_by_shard(name, mesh), UNTIED, Y)
    return found


if __name__ == "__main__":
    jax.config.update("jax_num_cpu_devices", 2)
    print(json.dumps(on_two_devices()))
