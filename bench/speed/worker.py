"""A new process that runs calls on request, with whichever jaxorder is first on its path.

It reads a size and a call from each line, and answers with seconds and peak memory, as JSON.
"""

import json
import resource
import sys
import time
from functools import lru_cache
from pathlib import Path
from typing import Any


def _peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes, on macOS
    # On Linux, getrusage would count the parent's peak too.
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


@lru_cache(maxsize=1)
def names(size: int) -> dict[str, Any]:
    """What a call may mention."""
    import jax
    import numpy as np

    import jaxorder

    rng = np.random.default_rng(size)
    x, y = rng.exponential(size=(2, size))
    n_fields = size if size <= 10**6 else 0  # Longer samples need none, and measure memory.
    return {name: getattr(jaxorder, name) for name in jaxorder.__all__ if name[0] != "_"} | {
        "vmap": jax.vmap,
        "grad": jax.grad,
        "key": jax.random.key(0),
        "x": x,
        "y": y,
        "groups": lambda count: np.random.default_rng(0).normal(size=(count, size)),
        "stack": lambda count: np.random.default_rng(0).exponential(size=(2, count, size)),
        "event": rng.random(n_fields) < 0.7,
        "weights": rng.uniform(1, 3, n_fields),
        "clusters": rng.integers(500, size=n_fields),
    }


def main() -> None:
    start = time.perf_counter()
    import jaxorder

    jaxorder.icx_test  # noqa: B018, as it loads JAX
    print(json.dumps([time.perf_counter() - start, jaxorder.__file__]), flush=True)
    for line in sys.stdin:
        size, call = json.loads(line)
        known, code = names(size), compile(call, "<call>", "eval")
        start = time.perf_counter()
        eval(code, known)
        print(json.dumps([time.perf_counter() - start, _peak_bytes() / 1e6]), flush=True)


if __name__ == "__main__":
    main()
