"""What the recommended path costs: the calibrated method, and `relate`."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import jaxorder as jo

from ..peers import with_scipy
from ..report import table
from ..timing import ROUNDS
from .against_peers import ours, peer, races, samples
from .costs import Pair, call, compared
from .figures import duration, rounded
from .processes import PROJECT, checked_out, worker


def relating() -> None:
    """At 2 x 1000, but for the README's command."""
    x, y = samples(1000)
    targets = dict.fromkeys(["first", "second", "icx", "mgf"], "1.5")
    targets |= dict.fromkeys(["ttt", "excess_wealth", "lorenz"], "2")
    defaults = {name: call(jo.order_test, name, x, y) for name in targets}
    pairs = [
        Pair(
            f"{name}, calibrated",
            partial(run, method="calibrated"),
            "its default",
            run,
            targets[name],
        )
        for name, run in defaults.items()
    ]
    relate = Pair("`relate`", call(jo.relate, x, y), "`icx_test`", defaults["icx"], "4")
    printed = relate._replace(case="The same, printed", run=lambda: str(relate.run()))
    compared([*pairs, relate, printed])

    calibrated = ours(jo.icx_test, x, y, method="calibrated")
    scipy = peer("SciPy `permutation_test`", with_scipy.calibrated_icx, x, y, count=1999)
    races({"`icx_test`, calibrated (target: 20)": (2000, calibrated, scipy)})
    table(["In a new process", "Time", "Baseline", "Baseline's time", "Ratio", "Target"], _starts())


def _starts() -> list[list[str]]:
    def row(case: str, baseline: str, times: list, target: str) -> list[str]:
        own, other = np.transpose(times)
        medians = [duration(np.median(each)) for each in (own, other)]
        return [case, medians[0], baseline, medians[1], rounded(np.median(own / other)), target]

    def first_call(code: str) -> float:
        with worker() as new:
            return new.run(1000, code)[0]

    firsts = [
        [first_call(f"{name}(x, y)") for name in ("relate", "icx_test")] for _ in range(ROUNDS)
    ]
    rows = [row("The first `relate`", "the first `icx_test`", firsts, "5")]
    with checked_out() as release:
        if release is not None:
            times = np.array([[_command(p) for p in (PROJECT, release)] for _ in range(ROUNDS)])
            rows.append(row("The README's command, no cache", "0.2.0", times[..., 0], "0.45"))
            rows.append(row("The README's command, cached", "0.2.0", times[..., 1], "0.6"))
    return rows


def _command(project: Path) -> list[float]:
    """The seconds of the README's command with an empty compile cache, and then with that cache."""
    readme = (PROJECT / "README.md").read_text(encoding="utf-8")
    arguments = shlex.split(readme.partition(".venv/bin/jaxorder ")[2].partition("\n")[0])
    times = []
    with tempfile.TemporaryDirectory() as cache:
        changes = {"PYTHONPATH": str(project), "JAX_COMPILATION_CACHE_DIR": cache}
        changes |= {"PYTHONDONTWRITEBYTECODE": ""}
        for _ in range(2):
            start, command = time.perf_counter(), [sys.executable, "-m", "jaxorder", *arguments]
            subprocess.run(
                command, cwd=project, env=os.environ | changes, check=True, capture_output=True
            )
            times.append(time.perf_counter() - start)
    return times
