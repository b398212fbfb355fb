"""What must be measured in a new process: the first call, memory, and another release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..report import table
from .figures import duration, rounded

PROJECT = Path(__file__).resolve().parents[2]
RELEASE = "708721e"  # 0.2.0
_ROUNDS, _SECONDS_A_TURN = 7, 0.05


class Worker(NamedTuple):
    process: subprocess.Popen
    import_seconds: float

    def run(self, size: int, call: str) -> tuple[float, float]:
        """The call's seconds, and the process's peak megabytes so far."""
        print(json.dumps([size, call]), file=self.process.stdin, flush=True)
        return tuple(json.loads(self.process.stdout.readline()))

    def warm(self, size: int, call: str) -> float:
        times: list[float] = []
        while sum(times) < _SECONDS_A_TURN:
            times.append(self.run(size, call)[0])
        return float(np.median(times))


@contextmanager
def worker(project: Path = PROJECT) -> Iterator[Worker]:
    command = [sys.executable, str(Path(__file__).with_name("worker.py"))]
    changes = {"PYTHONPATH": str(project), "JAX_ENABLE_COMPILATION_CACHE": "false"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | changes, text=True, **pipes) as process:
        seconds, source = json.loads(process.stdout.readline())
        if not Path(source).is_relative_to(project):
            raise RuntimeError(f"the worker imported {source}, which is not in {project}")
        yield Worker(process, seconds)


@contextmanager
def checked_out(commit: str = RELEASE) -> Iterator[Path | None]:
    """A folder that holds the package as of that commit; None in a copy with no history."""
    command = ["git", "-C", str(PROJECT), "archive", commit, "jaxorder"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        print(f"This copy has no commit {commit} to compare with.\n")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder).resolve()


def waiting() -> None:
    """Each call in a new process, with no compile cache."""
    jobs = [
        (50, "icx_test(x, y)", ""),
        (50, "ttt_test(x, y)", ""),
        (50, "dominance_test(x, y)", ""),
        (50, 'dominance_test(x, y, method="calibrated")', ""),
        (50, "nbue_test(x)", ""),
        (50, "tail_test(x, y)", ""),
        (50, 'shortfall_test(x, "weibull")', "first 1.5 s"),
        (100, "umbrella_test(groups(12))", "2 s to compile, 2 s warm"),
        (1000, "relate(x, y)", "warm 1 s"),
    ]

    def row(size: int, call: str, target: str) -> list[object]:
        with worker() as new:
            first, warm = new.run(size, call)[0], new.warm(size, call)
            return [f"`{call}`", size, *map(duration, (new.import_seconds, first, warm)), target]

    table(["Call", "n", "Import", "First", "Warm", "Target"], (row(*job) for job in jobs))


def memory() -> None:
    """Each call in a new process. Peak memory is the host's, and the time includes compiling."""
    survey = ", ".join(f"Sample({s}, weights=weights, clusters=clusters)" for s in "xy")
    pure = "functional.icx_pvalue(key, x, y, n_resamples=999, temperature=0.1, batch=8)"
    jobs = [
        (10**6, "icx_test(x, y, n_resamples=199)", ""),
        (10**6, "ttt_test(x, y, n_resamples=199)", ""),
        (500_000, 'icx_test(x, y, method="calibrated", n_resamples=127)', "bounded"),
        (500_000, 'ttt_test(x, y, method="calibrated", n_resamples=31)', "bounded"),
        (500_000, f"dominance_test({survey}, n_resamples=199)", "under 2 GB"),
        (50, "icx_test(*stack(10_000))", "0.8 GB of it is the null distributions"),
        (1000, f"vmap(grad(lambda x, y: {pure}))(*stack(100)).block_until_ready()", "bounded"),
    ]

    def row(size: int, call: str, target: str) -> list[object]:
        with worker() as new:
            seconds, megabytes = new.run(size, call)
            return [f"`{call}`", f"{size:,}", duration(seconds), f"{megabytes:,.0f} MB", target]

    table(["Call", "n", "Time", "Peak memory", "Target"], (row(*job) for job in jobs))


def release() -> None:
    """Beside the last release, or the commit in BENCH_AGAINST, in two processes that take turns."""
    calls = [
        *(
            f"{name}_test(x, y)"
            for name in ("icx", "ttt", "excess_wealth", "lorenz", "mgf", "tail")
        ),
        "dominance_test(x, y, order=2)",
        'dominance_test(x, y, order=3, norm=2, method="contact")',
        "ttt_test(x, y, paired=True)",
        'icx_test(x, y, method="calibrated", n_resamples=999)',
        "relate(x, y)",
        "almost_dominance(x, y)",
        "nbue_test(x)",
        "nbue_test(x, event=event)",
        "hnbue_test(x)",
        'shortfall_test(x, "weibull", n_resamples=199)',
        *(f"{name}_test(groups(4))" for name in ("umbrella", "mack_wolfe", "jonckheere")),
    ]

    def row(call: str, both: list[Worker]) -> list[str]:
        firsts, cells = [one.run(1000, call)[0] for one in both], []
        for size in (1000, 50):
            for one in both:
                one.run(size, call)
            now, then = np.transpose(
                [[one.warm(size, call) for one in both] for _ in range(_ROUNDS)]
            )
            cells.append(f"{np.median(now / then):.2f} ({duration(np.median(now))})")
        return [f"`{call}`", *cells, f"{firsts[0] / firsts[1]:.2f} ({rounded(firsts[0])} s)"]

    with checked_out(os.environ.get("BENCH_AGAINST", RELEASE)) as folder:
        if folder is None:
            return
        with worker() as now, worker(folder) as then:
            header = ["Our time / the other's (our time)", "n = 1,000", "n = 50", "First call"]
            table(header, (row(call, [now, then]) for call in calls))
