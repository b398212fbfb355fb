"""How the time to read a table grows with its rows: python -m bench.reading [python] [files]

Ten times the rows should take at most twelve times as long. Times are CPU seconds, the least of a
few runs. A wage is new in almost every row, which is the worst case for text.
"""

import gzip
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat

import jaxorder as jo
from jaxorder._cli import samples
from jaxorder._cli.readers.request import Request

from .report import run_parts, table

ROUNDS = 3
FRAMES = {
    "dict of arrays": lambda frame: {name: frame[name].to_numpy() for name in frame},
    "pandas": lambda frame: frame,
    "pandas, numbers as text": lambda frame: frame.astype({"wage": str}),
    "polars": pl.from_pandas,
    "Arrow": pa.Table.from_pandas,
}
FILES = {
    "CSV": lambda frame, path: frame.to_csv(path, index=False),
    "CSV, decimal commas": lambda frame, path: frame.to_csv(path, sep=";", decimal=","),
    "CSV, gzip": lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv().encode(), 1)),
    "JSON records": lambda frame, path: frame.to_json(path, orient="records"),
    "Parquet": lambda frame, path: frame.to_parquet(path),
    "Stata": lambda frame, path: pyreadstat.write_dta(frame, path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
}


def survey(n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "wage": rng.lognormal(2, 0.5, n_rows).round(6),
            "dose": rng.choice(["low", "medium", "high"], n_rows),
            "weight": rng.integers(100, 1000, n_rows) / 4,
            "village": rng.integers(n_rows // 20, size=n_rows),
        }
    )


def growth(name: str, reader_of: Callable[[pd.DataFrame], Callable], n_rows: int) -> list[str]:
    readers = [reader_of(survey(size)) for size in (n_rows // 10, n_rows)]
    times = np.empty((ROUNDS, 2))
    for turn, i in np.ndindex(times.shape):
        start = time.process_time()
        readers[i]()
        times[turn, i] = time.process_time() - start
    few, many = times.min(axis=0)
    return [name, f"{n_rows:,}", f"{few:.3f}", f"{many:.3f}", f"{many / few:.1f}"]


HEADER = ["Table", "Rows", "A tenth of them, s", "All, s", "Ratio"]
COLUMNS = {"by": "dose", "weights": "weight", "clusters": "village"}


def python() -> None:
    def reader_of(convert: Callable, frame: pd.DataFrame) -> Callable:
        return partial(jo.samples, convert(frame), "wage", **COLUMNS)

    table(HEADER, (growth(name, partial(reader_of, f), 10**6) for name, f in FRAMES.items()))


def files() -> None:
    def reader_of(write: Callable, frame: pd.DataFrame) -> Callable:
        path = Path(folder, f"{len(frame)}.xlsx")  # the content tells the format
        write(frame, path)
        return partial(samples.groups, Request(str(path), "wage", **COLUMNS))

    with tempfile.TemporaryDirectory() as folder:
        sizes = dict.fromkeys(FILES, 10**6) | {"xlsx": 10**5}
        table(HEADER, (growth(n, partial(reader_of, FILES[n]), sizes[n]) for n in FILES))


if __name__ == "__main__":
    run_parts(__doc__, {"python": python, "files": files})
