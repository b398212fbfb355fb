"""What can be read from the engine's programs for an accelerator, without one."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache
from typing import Any, NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from jaxorder._resampling import tasks
from jaxorder._resampling.programs import Program
from jaxorder._resampling.sweep import Form

from ..report import table
from .figures import rounded
from .worker import names


class Launch(NamedTuple):
    """One trip to the device and back."""

    program: Program
    arguments: tuple


class Record(NamedTuple):
    launches: list[Launch]
    bytes_sent: int

    @property
    def depth(self) -> int:
        """The passes of loops, one after another. All else has a depth of order log n."""
        return sum(int(_counter(program)(*arguments)) for program, arguments in self.launches)


def record(call: Callable[[], object]) -> Record:
    """What a call would ask of an accelerator. No program runs: each is answered with ones."""
    launches = []

    def compile_for(program: Program, device: Any) -> Future:
        def launch(*arguments: Any) -> Any:
            launches.append(Launch(program, arguments))
            with jax.enable_x64(program.has_wide_types):
                types = jax.eval_shape(_traceable(program), *arguments)
            return jax.tree.map(lambda t: np.ones(t.shape, t.dtype), types)

        compiled: Future = Future()
        compiled.set_result(launch)
        return compiled

    with (
        mock.patch.multiple(tasks, form_for=lambda _: Form.ARRAY, compile_for=compile_for),
        mock.patch.object(tasks.workers, "devices", lambda: jax.devices()[:1]),
        mock.patch.object(jax, "device_put", wraps=jax.device_put) as send,
    ):
        call()
    return Record(launches, sum(sent.args[0].nbytes for sent in send.call_args_list))


@cache
def _traceable(program: Program) -> Callable:
    return jax.jit(program.run)


@cache
def _counter(program: Program) -> Callable:
    """The compiler drops all the work that does not decide how often a loop runs."""

    @jax.jit
    def count(*arguments: Any) -> jax.Array:
        return _passes(jax.make_jaxpr(_traceable(program))(*arguments), arguments)[1]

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
        elif inner := own.get("jaxpr") or own.get("call_jaxpr"):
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
    """For a device with 1 GB to spare, at the default of 9999 resamples.

    Operations and bytes are XLA's own count for one trip, in which a loop's body counts once.
    """
    survey = ", ".join(f"Sample({s}, weights=weights, clusters=clusters)" for s in "xy")
    jobs = [
        (5000, "icx_test(x, y)"),
        (5000, 'icx_test(x, y, method="multiplier")'),
        (5000, 'icx_test(x, y, method="calibrated", n_resamples=999)'),
        (5000, "ttt_test(x, y)"),
        (5000, f"dominance_test({survey})"),
        (5000, "dominance_test(Sample(x, event=event), y)"),
        (5000, "band(x, y)"),
        (5000, "tail_test(x, y)"),
        (200_000, "tail_test(x, y)"),
        (50, "icx_test(*stack(10_000), n_resamples=999)"),
    ]

    def row(size: int, call: str) -> list[str]:
        found = record(lambda: eval(call, names(size)))
        cost = found.launches[0].program.lower(jax.devices()[0]).compile().cost_analysis()
        millions = (rounded(cost[key] / 1e6) for key in ("flops", "bytes accessed"))
        counts = (f"{n:,}" for n in (found.depth, len(found.launches), found.bytes_sent // 1000))
        return [f"`{call}`", f"{size:,}", *millions, *counts]

    header = ["Call", "n", "Million operations", "MB accessed", "Depth", "Trips", "kB sent"]
    table(header, (row(*job) for job in jobs))
