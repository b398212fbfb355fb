"""What a user waits for: a valid answer, from a new process with no compiled programs."""

import time

from ..peers import with_scipy
from ..report import table
from .against_peers import samples
from .figures import duration
from .processes import worker

_RESAMPLES = 999
_CALLS = (
    "str(relate(x, y))",
    f'icx_test(x, y, method="calibrated", n_resamples={_RESAMPLES}).pvalue',
)


def _scipy_seconds(size: int) -> float:
    """Time the same studentised permutation test, on fewer permutations if the samples are long."""
    x, y = samples(size)
    count, times = min(_RESAMPLES, max(10**7 // size, 100)), {}
    for n in (2, 2, count):  # The first run pays for loading SciPy, and is overwritten.
        start = time.perf_counter()
        with_scipy.calibrated_icx(x, y, n)
        times[n] = time.perf_counter() - start
    return times[2] + (times[count] - times[2]) * (_RESAMPLES - 2) / (count - 2)


def answering() -> None:
    """Each call has 999 permutations. `relate` is printed, so its summaries are computed too."""

    def row(size: int) -> list[str]:
        times = []
        for call in _CALLS:
            with worker() as new:
                times += [new.run(size, call)[0], new.warm(size, call)]
        return [f"{size:,}", *map(duration, [new.import_seconds, *times, _scipy_seconds(size)])]

    header = ["Rows a sample", "Import", "`relate`, first", "`relate`, again"]
    header += ["One test, first", "One test, again", "One test in SciPy"]
    table(header, map(row, (100, 10**4, 10**6)))
