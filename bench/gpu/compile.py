"""Compile the package's programs for an A100, on a machine that need not have one.

This fails if a program does not compile, if it needs more memory than the engine planned for it,
or if a procedure, an estimator or a design is in no program. It needs `jax[cuda13]`.
"""

import argparse
import dataclasses
import importlib
import inspect
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

from jaxorder import _statistics, functional
from jaxorder._resampling.procedure import Procedure
from jaxorder._statistics.lifetimes import fitting, profile
from jaxorder._statistics.two_sample.designs.rows import Design
from jaxorder._statistics.two_sample.estimators import Estimator

from ..report import table
from . import a100
from .calls import CALLS, FIT, INTERVAL, namespace

SIZE = 5000
DTYPES = "float32", "float64"


class Job(NamedTuple):
    name: str
    dtype: str
    lower: Callable[[], jax.stages.Lowered]
    allowed: int | None = None  # in bytes; only the engine plans its memory
    procedure: Procedure | None = None


def engine_jobs(call: str, dtype: str) -> Iterator[Job]:
    found = a100.record(lambda: eval(call, namespace(SIZE, dtype=dtype, rng=0)))
    if not found.demands:
        raise AssertionError(f"{call} asks for no program")
    for program, demand in found.demands.items():
        allowed = demand.working_bytes(program.shape)
        yield Job(call, dtype, partial(program.lower, a100.device()), allowed, program.procedure)


def fit_jobs(dtype: str) -> list[Job]:
    """Run a fit and an interval on the CPU, and note the first use of each of their programs."""
    jobs: dict[str, Job] = {}

    def noting(name: str, function: Callable, n_static: int) -> Callable:
        def run(*arguments: Any) -> Any:
            # Tracing through `__wrapped__` leaves out the options of the CPU's compiler.
            plain = partial(function.__wrapped__, *arguments[:n_static])
            own = "float64" if jax.config.jax_enable_x64 else "float32"
            lower = partial(_lower, plain, arguments[n_static:], own)
            if own == dtype:
                jobs.setdefault(name, Job(f"fit: {name}", dtype, lower))
            return function(*arguments)

        return run

    def noting_made(name: str, make: Callable) -> Callable:
        return lambda *args, **keywords: noting(name, make(*args, **keywords), 0)

    with ExitStack() as patches:
        for module, attribute, spy in (
            (fitting, "_program", noting_made("estimates", fitting._program)),
            (fitting, "_with_slopes", noting("standard errors", fitting._with_slopes, 2)),
            (profile, "_program", noting_made("likelihood ratios", profile._program)),
            (profile, "_draw", noting("simulated samples", profile._draw, 2)),
        ):
            patches.enter_context(mock.patch.object(module, attribute, spy))
        # Intervals are always computed in float64.
        eval(f"{FIT}.{INTERVAL}" if dtype == "float64" else FIT, namespace(100, dtype=dtype))
    return list(jobs.values())


def functional_job(name: str) -> Job:
    """The function's value and its gradient in the data, for a batch of data sets."""
    function = getattr(functional, name)
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    # A p-value has a gradient only at a temperature.
    options = {p.name: 0.1 for p in parameters if p.name == "temperature"}

    def total(data: jax.Array, key: jax.Array) -> jax.Array:
        points = jnp.linspace(0.1, 0.9, 5)
        given = {"key": key, "groups": list(data), "y": data[1], "family": "weibull", "peak": 1}
        given |= dict.fromkeys(("x", "excess", "pvalues"), data[0])
        given |= dict.fromkeys("ptu", points) | {"order": "first", "transform": "second"}
        found = function(**{parameter: given[parameter] for parameter in required}, **options)
        return sum(jnp.sum(leaf, dtype=data.dtype) for leaf in jax.tree.leaves(found))

    arguments = np.empty((8, 3, 100), np.float32), jax.random.split(jax.random.key(0), 8)
    lower = partial(_lower, jax.vmap(jax.value_and_grad(total)), arguments, "float32")
    return Job(f"functional.{name}", "float32", lower)


def _lower(function: Callable, arguments: tuple, dtype: str) -> jax.stages.Lowered:
    sharding = jax.sharding.make_single_device_sharding(a100.device())
    with jax.enable_x64(dtype == "float64"):
        types = jax.tree.map(
            lambda t: jax.ShapeDtypeStruct(t.shape, t.dtype, sharding=sharding),
            jax.eval_shape(lambda: arguments),
        )
        return jax.jit(function, out_shardings=sharding).lower(*types)


def uncovered(procedures: list[Procedure]) -> list[str]:
    """Name the procedures, estimators and designs that none of these procedures is or holds."""
    for module in pkgutil.walk_packages(_statistics.__path__, f"{_statistics.__name__}."):
        importlib.import_module(module.name)
    members = {kind for base in (Procedure, Estimator, Design) for kind in _descendants(base)}
    missing = members - set(_classes_in(tuple(procedures)))
    return sorted(kind.__name__ for kind in missing if not inspect.isabstract(kind))


def _descendants(base: type) -> Iterator[type]:
    for child in base.__subclasses__():
        yield child
        yield from _descendants(child)


def _classes_in(value: object) -> Iterator[type]:
    if isinstance(value, type):
        yield value
    elif isinstance(value, tuple):
        for entry in value:
            yield from _classes_in(entry)
    elif dataclasses.is_dataclass(value):
        yield type(value)
        yield from _classes_in(tuple(getattr(value, f.name) for f in dataclasses.fields(value)))


def compile_all(jobs: list[Job], n_threads: int) -> list[str]:
    """Print each program's memory, and return the faults."""
    faults = []

    def row(job: Job) -> list[str]:
        try:
            needed = job.lower().compile().memory_analysis().temp_size_in_bytes
        except Exception as error:
            faults.append(f"{job.name} does not compile in {job.dtype}: {error!r}")
            return [f"`{job.name}`", job.dtype, "failed", ""]
        share = "" if job.allowed is None else f"{needed / job.allowed:.0%}"
        if job.allowed is not None and needed > job.allowed:
            faults.append(f"{job.name} needs {share} of its planned memory in {job.dtype}")
        return [f"`{job.name}`", job.dtype, f"{needed / 1e6:,.1f}", share]

    with ThreadPoolExecutor(n_threads) as threads:
        table(["Program", "Type", "Working memory, MB", "Share of planned"], threads.map(row, jobs))
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="compile only the calls that hold one of these")
    parser.add_argument("--threads", type=int, default=min(os.cpu_count() or 1, 8))
    given = parser.parse_args()
    words = given.words

    def is_chosen(name: str) -> bool:
        return not words or any(word in name for word in words)

    jobs = [job for c in filter(is_chosen, CALLS) for d in DTYPES for job in engine_jobs(c, d)]
    if not words and (missing := uncovered([job.procedure for job in jobs])):
        sys.exit(f"no call in bench/gpu/calls.py uses {', '.join(missing)}")
    if is_chosen(FIT):
        jobs += [job for dtype in DTYPES for job in fit_jobs(dtype)]
    jobs += [functional_job(n) for n in functional.__all__ if is_chosen(f"functional.{n}")]
    if not jobs:
        parser.error("no call holds any of these words")
    if faults := compile_all(jobs, given.threads):
        sys.exit("\n".join(faults))
    print(f"{len(jobs)} programs compiled for an A100, with jax {jax.__version__}.")


if __name__ == "__main__":
    main()
