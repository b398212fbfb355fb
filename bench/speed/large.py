"""What large samples cost on cells."""

import numpy as np

import jaxorder as jo

from ..peers import by_hand
from ..report import table
from ..timing import seconds
from .against_peers import samples
from .costs import Pair, call, compared
from .figures import duration, rounded
from .processes import worker


def large() -> None:
    """The numba loop is timed on fewer resamples, and its resampling is scaled up to 9,999."""
    x, y = samples(10**6)
    pooled, values, rng = np.append(x, y), np.arange(1.0, 1001), np.random.default_rng(0)
    pairs = [
        Pair(
            "`relate`, 2 x 1,000,000",
            call(jo.relate, x, y),
            "`numpy.sort`",
            lambda: np.sort(pooled),
            "at most 15",
        )
    ]
    pairs.append(pairs[0]._replace(case="The same, printed", run=lambda: str(pairs[0].run())))
    for mean in (100, 10**9):
        tables = [jo.Sample(values, counts=rng.poisson(mean, 1000)) for _ in range(2)]
        case, rows = (
            f"`relate`, 1,000 values with counts of {mean:,}",
            call(jo.relate, *samples(1000)),
        )
        pairs.append(Pair(case, call(jo.relate, *tables), "2 x 1000 rows", rows, "at most 3"))
    compared(pairs)

    def row(size: int, count: int, target: int) -> list[str]:
        two = x[:size], y[:size]
        test = call(jo.icx_test, *two, cells=512)
        runs = [test, lambda: test().statistic]
        runs += [lambda n=n: by_hand.icx_compiled_loop(*two, n) for n in (2, count)]
        for run in runs:
            run()
        ours, whole, setup, loop = np.median(seconds(runs), axis=1)
        loop = setup + (loop - setup) * (9999 - 2) / (count - 2)
        times = map(duration, (ours, whole, loop))
        return [f"2 x {size:,}", *times, rounded(loop / ours), f"at least {target}"]

    header = ["`icx_test(cells=512)`", "p-value", "With the rows' statistic", "numba loop", "Ratio"]
    table([*header, "Target"], [row(10**4, 2000, 10), row(10**6, 40, 300)])


def largest() -> None:
    """`relate` in a new process. The memory is that of the whole process, with its data."""
    with worker() as new:
        (small, _), (time, peak) = (
            [new.run(size, "str(relate(x, y))") for _ in range(2)][-1] for size in (10**6, 10**7)
        )
    row = ["2 x 10,000,000", duration(time), rounded(time / small), f"{peak:,.0f} MB"]
    table(["Rows", "Time", "Over a tenth of them (target: 13)", "Peak (target: 2 GB)"], [row])
