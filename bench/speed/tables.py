"""What large tables cost: resampling a frequency table, and reading a file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from jaxorder._cli import samples
from jaxorder._cli.readers import table as file_table
from jaxorder._cli.readers.request import Request

from ..reading import survey
from ..report import table
from ..timing import ROUNDS
from .costs import Pair, compared
from .figures import duration, rounded
from .processes import checked_out, worker


def counts() -> None:
    """`icx_test` on two frequency tables of 1,000 values, with 999 resamples, against 0.2.0."""
    rows = []
    with checked_out() as release:
        if release is None:
            return
        with worker() as ours, worker(release) as old:
            for most in (50, 2000, 10**6):
                # The worker's `clusters` are uniform on 0 to 499.
                x, y = (f"Sample({v}, counts=1 + clusters * {most} // 500)" for v in "xy")
                call = f"icx_test({x}, {y}, n_resamples=999, rng=0, progress=False)"
                times = [[w.warm(1000, call) for w in (ours, old)] for _ in range(1 + ROUNDS)]
                now, before = np.median(times[1:], axis=0)
                figures = duration(now), duration(before), rounded(before / now)
                rows.append([f"1 to {most:,}", *figures, "at least 10"])
    table(["Counts", "Time", "0.2.0", "Times as fast", "Target"], rows)


def reading() -> None:
    """The command line on a file of a million rows and four columns, of which it needs two."""
    frame, pairs = pl.from_pandas(survey(10**6)), []
    formats = {
        "CSV": (frame.write_csv, pl.read_csv),
        "Parquet": (frame.write_parquet, pl.read_parquet),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, read) in formats.items():
            write(path := Path(folder, name))
            request, peer = Request(str(path), "wage", "dose"), partial(read, path)
            columns, groups = partial(file_table.read, request), partial(samples.groups, request)
            pairs.append(Pair(f"{name}, to columns", columns, "polars", peer, "at most 3"))
            pairs.append(Pair(f"{name}, to checked samples", groups, "polars", peer))
        compared(pairs)
