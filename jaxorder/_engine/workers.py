"""The devices of this process, and the threads that feed them."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax

T = TypeVar("T")

# Started on demand and then kept, since a new thread takes as long to get going as a small test.
THREADS = ThreadPoolExecutor(max_workers=1024, thread_name_prefix="jaxorder")


def devices() -> list[Any]:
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
    """The calling thread works too, so Ctrl-C takes effect as soon as one task ends."""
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

    helpers = [THREADS.submit(work, worker) for worker in workers[1 : len(tasks)]]
    try:
        work(workers[0])
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    finally:
        waiting.clear()
    if errors:
        raise errors[0]
