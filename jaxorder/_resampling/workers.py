"""The threads and devices of this process, and the processes joined by `jax.distributed`."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import TypeVar

import jax
import numpy as np

from .._arrays import next_power_of_two

T = TypeVar("T")

# Threads start on demand and are kept, since starting one takes as long as a small test.
THREADS = ThreadPoolExecutor(max_workers=1024, thread_name_prefix="jaxorder")

_forked_after_start = False


def require_own_threads() -> None:
    """Refuse to run after a fork, since JAX would wait for ever for the parent's threads."""
    if _forked_after_start:
        raise RuntimeError(
            "this process was forked after JAX had started, and JAX would hang in it. Start "
            'workers with multiprocessing.get_context("spawn"), or pass all the data sets to one '
            "call, along a leading axis, which uses every core"
        )


def _note_fork() -> None:
    global _forked_after_start
    # JAX has no public way to ask this that would not itself start it.
    bridge = sys.modules.get("jax._src.xla_bridge")
    _forked_after_start = bool(getattr(bridge, "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def devices() -> list[jax.Device]:
    """One device for each thread. A CPU device serves as many threads as it has cores."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        local = jax.local_devices(backend=chosen)
    else:
        local = [chosen]
    if local[0].platform != "cpu":
        return local
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return local * max((cores or 1) // len(local), 1)


def in_parallel(workers: Sequence[Callable[[T], None]], tasks: list[T]) -> None:
    """Let the workers drain the tasks. The first runs on this thread, so Ctrl-C is prompt."""
    waiting, errors = tasks[::-1], []

    def work(perform: Callable[[T], None]) -> None:
        try:
            while True:
                try:
                    task = waiting.pop()
                except IndexError:
                    return
                perform(task)
        except BaseException as error:
            waiting.clear()
            errors.append(error)

    futures = [THREADS.submit(work, worker) for worker in workers[1 : len(tasks)]]
    try:
        work(workers[0])
        for future in futures:
            if not future.cancel():
                future.result()
    finally:
        waiting.clear()
    if errors:
        raise errors[0]


def size() -> int:
    """Count the processes that share the work: only this one, if a default device is set."""
    joined = jax.distributed.is_initialized() and jax.config.jax_default_device is None  # type: ignore[attr-defined]
    return jax.process_count() if joined else 1


def from_first(value: T) -> T:
    """Return the value that process 0 passed, in every process."""
    return value if size() == 1 else _exchange(value)[0]


def share(count: int) -> range:
    """This process's part of range(count)."""
    rank, total = jax.process_index(), size()
    return range(count * rank // total, count * (rank + 1) // total)


def require_same(arrays: list[object]) -> None:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).tobytes())
    if len(set(_exchange(digest.digest()))) > 1:
        raise ValueError(
            "the processes passed different data or options. Each must make the same call; to "
            "work alone, call inside `with jax.default_device(jax.local_devices()[0])`"
        )


def gather(work: Callable[[], T]) -> list[T]:
    """Do `work` here, and return every process's result. One failure is an error in all."""
    try:
        result = work()
    except Exception as error:
        _exchange((None, repr(error)))
        raise
    results = _exchange((result, None))
    for rank, (_, failure) in enumerate(results):
        if failure is not None:
            raise RuntimeError(f"process {rank} failed: {failure}")
    return [result for result, _ in results]


def _exchange(value: T) -> list[T]:
    """Send a picklable value to all processes, and return each one's value in order of rank."""
    from jax.experimental.multihost_utils import process_allgather

    message = np.frombuffer(pickle.dumps(value), np.uint8)
    try:
        lengths = process_allgather(np.array([len(message)], np.int32)).ravel()
        # Padded to a power of two, as each new length compiles a new exchange.
        padded = np.pad(message, (0, next_power_of_two(int(lengths.max())) - len(message)))
        messages = process_allgather(padded)
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        raise RuntimeError(f"a worker process was lost, so there is no result: {error}") from error
    return [pickle.loads(m[:length].tobytes()) for m, length in zip(messages, lengths, strict=True)]


@contextmanager
def outside_mesh() -> Iterator[None]:
    """Leave the caller's `jax.set_mesh`, and its checks for NaN and infinity, in this thread.

    Each of a call's programs has one device, and marks a resample that has no statistic by NaN.
    """
    has_mesh = not jax.sharding.get_abstract_mesh().empty
    with (
        jax.set_mesh(None) if has_mesh else nullcontext(),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        yield
