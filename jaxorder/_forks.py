"""Refusing to compute in a process that was forked after JAX had started its threads."""

import os
import sys

_forked_after_start = False


def require_own_threads() -> None:
    """A forked process has none of its parent's threads, and would wait for them for ever."""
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
