"""What the CUDA compiler makes of the engine's programs, and how many of their steps must wait."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import distributions
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from jaxorder._resampling.programs import Program

from ..gpu import a100
from ..gpu.kernels import kernels
from ..report import table
from .figures import rounded
from .worker import names


def dependent_steps(found: a100.Record) -> int:
    """The passes of loops, one after another. All else has a depth of order log n."""
    return sum(int(_counter(program)(*arguments)) for program, arguments in found.launches)


@cache
def _counter(program: Program) -> Callable:
    """The compiler drops all the work that does not decide how often a loop runs."""

    @jax.jit
    def count(*arguments: Any) -> jax.Array:
        return _passes(jax.make_jaxpr(a100.traceable(program))(*arguments), arguments)[1]

    def counter(*arguments: Any) -> jax.Array:
        with jax.enable_x64(program.has_wide_types):
            return count(*arguments)

    return counter


def _passes(code: ClosedJaxpr | Jaxpr, arguments: Sequence) -> tuple[list, jax.Array]:
    """Evaluate the code, and count the passes of its loops."""
    jaxpr = getattr(code, "jaxpr", code)
    given = [*getattr(code, "consts", ()), *arguments]
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], given, strict=True))

    def read(variables: Sequence) -> list:
        return [v.val if isinstance(v, Literal) else values[v] for v in variables]

    total = jnp.int32(0)
    for step in jaxpr.eqns:
        name, inputs, own = step.primitive.name, read(step.invars), step.params
        if name in _CONTROL:
            outputs, count = _CONTROL[name](inputs, **own)
        elif name != "reduce" and (inner := own.get("jaxpr") or own.get("call_jaxpr")):
            # The code of a `reduce` combines two scalars, and is no call to step into.
            outputs, count = _passes(inner, inputs)
        else:
            outputs, count = jax.tree.leaves(step.primitive.bind(*inputs, **own)), None
        total = total if count is None else total + count
        values.update(zip(step.outvars, outputs, strict=True))
    return read(jaxpr.outvars), total


def _while(inputs: list, cond_jaxpr: Any, body_jaxpr: Any, **own: Any) -> tuple[list, jax.Array]:
    a, b = own["cond_nconsts"], own["cond_nconsts"] + own["body_nconsts"]

    def body(state: tuple) -> tuple:
        carried, count = _passes(body_jaxpr, inputs[a:b] + state[0])
        return carried, state[1] + jnp.maximum(count, 1)

    def goes_on(state: tuple) -> jax.Array:
        return jnp.any(_passes(cond_jaxpr, inputs[:a] + state[0])[0][0])

    return lax.while_loop(goes_on, body, (inputs[b:], jnp.int32(0)))


def _scan(inputs: list, jaxpr: Any, **own: Any) -> tuple[list, jax.Array]:
    if "ft_in" in own:  # as later releases of jax describe the inputs
        a, n_carried, _ = map(len, own["ft_in"].unpack())
    else:
        a, n_carried = own["num_consts"], own["num_carry"]

    def body(carried: list, row: list) -> tuple:
        outputs, count = _passes(jaxpr, inputs[:a] + carried + row)
        return outputs[:n_carried], (outputs[n_carried:], jnp.maximum(count, 1))

    start, rows = inputs[a : a + n_carried], inputs[a + n_carried :]
    last, (stacked, counts) = lax.scan(body, start, rows, own["length"], own["reverse"])
    return last + stacked, counts.sum(dtype=jnp.int32)


def _cond(inputs: list, branches: Any, **_: Any) -> tuple[list, jax.Array]:
    return lax.switch(inputs[0], [lambda b=b: _passes(b, inputs[1:]) for b in branches])


_CONTROL: dict[str, Callable] = {"while": _while, "scan": _scan, "cond": _cond}


def accelerator() -> None:
    """Compiled for an A100 and not run, in float64, at the default of 9999 resamples."""
    if not any(
        package.name.replace("_", "-").startswith("jax-cuda") for package in distributions()
    ):
        print('This part needs the CUDA compiler: pip install "jax[cuda13]"\n')
        return
    survey = ", ".join(f"Sample({s}, weights=weights, clusters=clusters)" for s in "xy")
    jobs = [
        (5000, "icx_test(x, y)"),
        (5000, 'icx_test(x, y, method="multiplier")'),
        (5000, 'icx_test(x, y, method="calibrated")'),
        (5000, "ttt_test(x, y)"),
        (5000, f"dominance_test({survey})"),
        (5000, "dominance_test(Sample(x, event=event), y)"),
        (5000, "tail_test(x, y)"),
        (200_000, "tail_test(x, y)"),
        (5000, "mack_wolfe_test(groups(4))"),
        (5000, "umbrella_test(groups(4))"),
        (5000, "umbrella_test(groups(12))"),
        (50, "icx_test(*stack(10_000), n_resamples=999)"),
    ]

    def row(size: int, call: str) -> list[str]:
        found = a100.record(lambda: eval(call, names(size)))
        ((program, demand),) = found.demands.items()
        compiled = program.lower(a100.device()).compile()
        each, shape = kernels(compiled.as_text()), program.shape
        written = sum(kernel.output_bytes * kernel.repeats for kernel in each)
        return [
            f"`{call}`",
            f"{size:,}",
            f"{len(each):,}",
            rounded(compiled.memory_analysis().temp_size_in_bytes / 1e6),
            rounded(written / (demand.rows * shape.lanes * shape.together)),
            f"{dependent_steps(found):,}",
        ]

    header = ["Call", "Rows in each sample", "Kernels", "Working memory, MB"]
    header += ["Bytes written for each row of a resample", "Dependent steps"]
    table(header, (row(*job) for job in jobs))
