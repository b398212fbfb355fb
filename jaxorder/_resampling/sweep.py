"""One pass over sorted rows, written once and run in the form that suits the device.

A step function reads the current row and builds running sums through a `Run`. Its arrays end in the
axes (rows, lanes), with one resample in each lane. This step finds the one-sided Kolmogorov-Smirnov
distance between two samples, given the probability masses on their pooled rows:

    def step(run):
        return [Max(run.sum(run.at(x_masses) - run.at(y_masses)))]

On a CPU the step sees one row at a time, inside a loop whose state stays in cache. On an
accelerator it sees all rows at once, and a running sum is `cumsum`.
"""

import enum
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array, lax

from .loops import fori_loop

MARKS_LOOPS = jax.__version_info__ < (0, 11)  # see _as_one_kernel
_MOST_PLAIN_TERMS = 4096  # the rounding of a longer sum in float32 nears the tolerance for ties


class Form(enum.Enum):
    ARRAY = enum.auto()  # for accelerators, and for reverse-mode derivatives
    LOOP = enum.auto()
    FUSED_LOOP = enum.auto()  # the loop as one CPU kernel; for the engine's own programs only


@dataclass(frozen=True)
class Output:
    value: Array


class Max(Output):
    """The largest value over the rows, or 0."""


class Sum(Output):
    """The total over the rows."""


class Rows(Output):
    """The value at every row."""


class _Last(Output):
    """The value at the last row."""


class Run(ABC):
    """A step's access to rows and running quantities. An empty product is 1, and all else 0."""

    row: Array  # the row numbers: (1, 1) in a loop, and (rows, 1) in the array form

    @abstractmethod
    def _slice(self, table: Array) -> Array: ...

    def at(self, table: Array) -> Array:
        """This row of a table of shape (rows,) or (..., rows, lanes)."""
        return self._slice(table[:, None] if table.ndim == 1 else table)

    @abstractmethod
    def lookup(self, table: Array, index: Array, transposed: bool = False) -> Array:
        """Read the rows `index` of a (rows, lanes) table, or a `transposed` (lanes, rows) one."""

    @abstractmethod
    def sum(self, value: Array) -> Array: ...

    @abstractmethod
    def sum_before(self, value: Array) -> Array: ...

    @abstractmethod
    def product_before(self, value: Array) -> Array: ...

    @abstractmethod
    def max(self, value: Array) -> Array: ...

    @abstractmethod
    def previous(self, value: Array) -> Array: ...

    @abstractmethod
    def latest(self, value: Array, where: Array) -> Array:
        """The value at the last row so far at which `where` held."""


Step = Callable[[Run], Sequence[Output]]


def sweep(form: Form, step: Step, n_rows: Array, capacity: int) -> list[Array]:
    """Run `step` over the first `n_rows` of `capacity` rows. Reductions keep a row axis of 1."""
    if form is Form.ARRAY:
        run = _AllRows(capacity)
        return [_reduce(output, run.row < n_rows) for output in step(run)]
    return loop(form, step, n_rows, capacity)


def loop(
    form: Form, step: Callable[["OneRow"], Sequence[Output]], n_rows: Array, capacity: int
) -> list[Array]:
    """`sweep` row by row on any device, for steps that need `OneRow.carry`."""
    kinds: list[type[Output]] = []

    def outputs_of(run: OneRow) -> list[Output]:
        return [
            _Last(run.sum(o.value)) if isinstance(o, Sum) and run.compensates(o.value) else o
            for o in step(run)
        ]

    def probe() -> tuple[list[Array], list[Array]]:
        run = OneRow(jnp.int32(0), None, capacity)
        outputs = outputs_of(run)
        kinds.extend(map(type, outputs))
        return run.next_state, [output.value for output in outputs]

    def body(row: Array, carried: tuple[list[Array], list[Array]]) -> tuple[list, list]:
        run = OneRow(row, carried[0], capacity)
        pairs = zip(carried[1], outputs_of(run), strict=True)
        return run.next_state, [_absorb(old, new, row) for old, new in pairs]

    def all_rows(n_rows: Array) -> list[Array]:
        state, values = jax.eval_shape(probe)
        results = [
            jnp.zeros((*v.shape[:-2], capacity if kind is Rows else 1, v.shape[-1]), v.dtype)
            for kind, v in zip(kinds, values, strict=True)
        ]
        start = [jnp.zeros(s.shape, s.dtype) for s in state], results
        return fori_loop(n_rows, body, start)[1]

    fuse = form is Form.FUSED_LOOP and MARKS_LOOPS
    return _as_one_kernel(all_rows, n_rows) if fuse else all_rows(n_rows)


def _as_one_kernel(function: Callable[[Array], list[Array]], n_rows: Array) -> list[Array]:
    """Call a loop with the attribute that makes XLA compile it as a single CPU kernel.

    Later releases do this themselves. jax 0.10 dispatches each operation of each row instead, which
    costs more than the arithmetic.
    """
    from jax.experimental.xla_metadata import set_xla_metadata

    traced = jax.make_jaxpr(function)(n_rows)

    @jax.jit
    def marked(inputs: list[Array], n_rows: Array) -> list[Array]:
        # XLA aborts on a marked call with an unused input, so this uses each, to no effect.
        touched = sum(jnp.ravel(value)[0].astype(jnp.int32) for value in inputs)
        return jax.core.eval_jaxpr(traced.jaxpr, inputs, jnp.where(n_rows < 0, touched, n_rows))

    return set_xla_metadata(
        marked(traced.consts, n_rows), xla_cpu_small_call=True, inlineable=False
    )


def _reduce(output: Output, valid: Array) -> Array:
    """Reduce an output of the array form over the `valid` rows, which are not padding."""
    if isinstance(output, Rows):
        return output.value
    value = jnp.where(lax.broadcast_to_rank(valid, output.value.ndim), output.value, 0)
    if isinstance(output, Max):
        return jnp.max(value, axis=-2, keepdims=True, initial=0)
    return jnp.sum(value, axis=-2, keepdims=True, dtype=value.dtype)


def _absorb(result: Array, output: Output, row: Array) -> Array:
    """Fold one row's output of the loop form into the result so far."""
    if isinstance(output, Rows):
        return lax.dynamic_update_slice_in_dim(
            result, output.value, row, result.ndim - 2, allow_negative_indices=False
        )
    if isinstance(output, _Last):
        return output.value
    return jnp.maximum(result, output.value) if isinstance(output, Max) else result + output.value


class OneRow(Run):
    """The loop form. Each running quantity takes the next slot of the loop's state.

    A `state` of None stands for zeros, in the first trace that finds the shapes of the slots.
    """

    def __init__(self, row: Array, state: list[Array] | None, capacity: int) -> None:
        self._index, self._state, self._capacity = row, state, capacity
        self.row = row.reshape(1, 1)
        self.next_state: list[Array] = []

    def carry(self, like: Array, update: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Advance a quantity shaped like `like`; return it before and after this row."""
        old = self._next_slot(like)
        self.next_state.append(update(old))
        return old, self.next_state[-1]

    def _next_slot(self, like: Array, ahead: int = 0) -> Array:
        if self._state is None:
            return jnp.zeros_like(like)
        return self._state[len(self.next_state) + ahead]

    def _slice(self, table: Array) -> Array:
        return _slice_at(table, self._index, table.ndim - 2)

    def lookup(self, table: Array, index: Array, transposed: bool = False) -> Array:
        return _slice_at(table, index[0, 0], int(transposed)).reshape(1, -1)

    def sum(self, value: Array) -> Array:
        return self._add(value)[1]

    def sum_before(self, value: Array) -> Array:
        return self._add(value)[0]

    def compensates(self, value: Array) -> bool:
        """Whether a sum of such values is long and coarse enough to need Kahan summation."""
        return value.dtype == jnp.float32 and self._capacity > _MOST_PLAIN_TERMS

    def _add(self, value: Array) -> tuple[Array, Array]:
        if not self.compensates(value):
            return self.carry(value, lambda old: old + value)
        # Kahan's sum: over many rows, the rounding of a plain one outgrows the sampling noise.
        lost = self._next_slot(value, ahead=1)
        before, after = self.carry(value, lambda old: old + (value + lost))
        self.next_state.append((value + lost) - (after - before))
        return before, after

    def product_before(self, value: Array) -> Array:
        first = self._index == 0
        before, _ = self.carry(value, lambda old: jnp.where(first, 1, old) * value)
        return jnp.where(first, 1, before)

    def max(self, value: Array) -> Array:
        first = self._index == 0
        return self.carry(value, lambda old: jnp.where(first, value, jnp.maximum(old, value)))[1]

    def previous(self, value: Array) -> Array:
        return self.carry(value, lambda _: value)[0]

    def latest(self, value: Array, where: Array) -> Array:
        where = lax.broadcast_to_rank(where, value.ndim)
        return self.carry(value, lambda old: jnp.where(where, value, old))[1]


def _slice_at(array: Array, index: Array, axis: int) -> Array:
    return lax.dynamic_slice_in_dim(array, index, 1, axis, allow_negative_indices=False)


class _AllRows(Run):
    def __init__(self, capacity: int) -> None:
        self.row = jnp.arange(capacity, dtype=jnp.int32)[:, None]

    def _slice(self, table: Array) -> Array:
        return table[..., : len(self.row), :]

    def lookup(self, table: Array, index: Array, transposed: bool = False) -> Array:
        return jnp.take(table.T if transposed else table, index[:, 0], axis=0, mode="clip")

    def sum(self, value: Array) -> Array:
        return lax.cumsum(value, value.ndim - 2)

    def sum_before(self, value: Array) -> Array:
        return self.previous(self.sum(value))

    def product_before(self, value: Array) -> Array:
        return self.previous(lax.cumprod(value, value.ndim - 2)).at[..., 0, :].set(1)

    def max(self, value: Array) -> Array:
        return lax.cummax(value, value.ndim - 2)

    def previous(self, value: Array) -> Array:
        return jnp.concatenate([jnp.zeros_like(value[..., :1, :]), value[..., :-1, :]], axis=-2)

    def latest(self, value: Array, where: Array) -> Array:
        last = lax.broadcast_to_rank(self.max(jnp.where(where, self.row, -1)), value.ndim)
        return jnp.where(last < 0, 0, jnp.take_along_axis(value, jnp.maximum(last, 0), axis=-2))
