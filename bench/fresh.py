"""Measure one call in a new process: prints seconds and peak memory as JSON.

Arguments: the name of a test, the size of each sample and the number of resamples.
"""

import json
import resource
import sys
import time
from pathlib import Path


def _peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes, on macOS
    # On Linux, getrusage would count the parent's peak too.
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


def main(name: str, size: int, count: int) -> None:
    start = time.perf_counter()
    import jaxorder as jo

    test = getattr(jo, name)  # loads JAX
    report = {"import": time.perf_counter() - start}
    import numpy as np

    x, y = np.random.default_rng(0).exponential(size=(2, size))
    arguments = {
        "nbue_test": (x,),
        "shortfall_test": (x, "weibull"),
        "umbrella_test": (np.random.default_rng(0).normal(size=(12, size)),),
        "jonckheere_test": ([x, y],),
    }.get(name, (x, y))
    for call in ("first", "warm"):
        start = time.perf_counter()
        test(*arguments, n_resamples=count, rng=0, progress=False)
        report[call] = time.perf_counter() - start
    report["megabytes"] = _peak_bytes() / 1e6
    print(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
