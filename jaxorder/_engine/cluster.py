"""Sharing work between the processes that `jax.distributed.initialize` has joined."""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from .._arrays import next_power_of_two

T = TypeVar("T")


def size() -> int:
    """A caller who picks a default device keeps the work in this process."""
    joined = jax.distributed.is_initialized() and jax.config.jax_default_device is None  # type: ignore[attr-defined]
    return jax.process_count() if joined else 1


def from_first(value: T) -> T:
    return value if size() == 1 else _exchange(value)[0]


def share(count: int) -> range:
    """This process's part of range(count)."""
    rank, total = jax.process_index(), size()
    return range(count * rank // total, count * (rank + 1) // total)


def require_same(arrays: list[Any]) -> None:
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
        own: tuple[Any, str | None] = work(), None
    except Exception as error:
        _exchange((None, repr(error)))
        raise
    results = _exchange(own)
    for rank, (_, failure) in enumerate(results):
        if failure is not None:
            raise RuntimeError(f"process {rank} failed: {failure}")
    return [result for result, _ in results]


def _exchange(value: T) -> list[T]:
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
