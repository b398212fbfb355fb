"""An A100 that JAX's CUDA plugin compiles for, and the programs that a call would send to it."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

import jax
import numpy as np
from jax.experimental import topologies

from jaxorder._resampling import programs, tasks
from jaxorder._resampling.programs import Demand, Program, Shape
from jaxorder._resampling.sweep import Form

_MEMORY = 85_100_068_864
_TARGET = f"""
platform_name: "CUDA"
gpu_device_info {{
  threads_per_block_limit: 1024
  threads_per_warp: 32
  threads_per_core_limit: 2048
  core_count: 108
  fpus_per_core: 64
  shared_memory_per_block: 49152
  shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936
  registers_per_core_limit: 65536
  registers_per_block_limit: 65536
  block_dim_limit_x: 2147483647
  block_dim_limit_y: 65535
  block_dim_limit_z: 65535
  memory_bandwidth: 2039040000000
  l2_cache_size: 41943040
  device_memory_size: {_MEMORY}
  clock_rate_ghz: 1.41
  cuda_compute_capability {{ major: 8 }}
}}
"""
# JAX takes three quarters of a GPU's memory by default, and reports that as the limit.
_MEMORY_LIMIT = _MEMORY * 3 // 4


@cache
def device() -> jax.Device:
    """A device that can be compiled for, but runs nothing. It needs `jax[cuda13]`."""
    jax.devices()  # This registers the plugins.
    return topologies.get_topology_desc(
        "a100", "cuda", target_config=_TARGET, topology="1x1x1"
    ).devices[0]


class Launch(NamedTuple):
    """One trip to the device and back."""

    program: Program
    arguments: tuple


class Record(NamedTuple):
    launches: list[Launch]
    bytes_sent: int
    demands: dict[Program, Demand]  # the job that each program was shaped for


def record(call: Callable[[], object], memory_limit: int = _MEMORY_LIMIT) -> Record:
    """What a call would ask of an A100. No program runs: each is answered with ones."""
    launches, planned, demands = [], {}, {}
    reporting = SimpleNamespace(memory_stats=lambda: {"bytes_limit": memory_limit})
    choose_shape = programs.for_accelerator

    def for_accelerator(demand: Demand, _: Any) -> Shape:
        shape = choose_shape(demand, reporting)
        planned[demand.procedure, shape] = demand
        return shape

    def compile_for(program: Program, _: Any) -> Future:
        demands.setdefault(program, planned[program.procedure, program.shape])

        def launch(*arguments: Any) -> Any:
            launches.append(Launch(program, arguments))
            with jax.enable_x64(program.has_wide_types):
                types = jax.eval_shape(traceable(program), *arguments)
            return jax.tree.map(lambda t: np.ones(t.shape, t.dtype), types)

        compiled: Future = Future()
        compiled.set_result(launch)
        return compiled

    with (
        mock.patch.multiple(tasks, form_for=lambda _: Form.ARRAY, compile_for=compile_for),
        mock.patch.object(programs, "for_accelerator", for_accelerator),
        mock.patch.object(tasks.workers, "devices", lambda: jax.devices()[:1]),
        mock.patch.object(jax, "device_put", wraps=jax.device_put) as send,
    ):
        call()
    sent = jax.tree.leaves([each.args[0] for each in send.call_args_list])
    return Record(launches, sum(array.nbytes for array in sent), demands)


@cache
def traceable(program: Program) -> Callable:
    return jax.jit(program.run)
