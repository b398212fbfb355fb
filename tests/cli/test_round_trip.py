"""A file gives the same samples as the frame that wrote it, for every format and column type."""

import datetime
import decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import jaxorder as jo
from jaxorder._cli import samples
from jaxorder._cli.readers.request import Request

N_ROWS = 24


def ticks(rng):
    return rng.integers(1100, 1900, N_ROWS)


def decimals(rng):
    return [decimal.Decimal(int(n)) / 100 for n in ticks(rng)]


def labels(rng, *distinct):
    return [distinct[i] for i in rng.permutation(N_ROWS) % len(distinct)]


def ordered(rng, *categories):
    return pa.array(pd.Categorical(labels(rng, *categories), categories, ordered=True))


VALUES = {
    "float64": lambda rng: pa.array(rng.normal(size=N_ROWS).round(8)),
    "int64": lambda rng: pa.array(ticks(rng) - 1500),
    "text": lambda rng: pa.array([f"{n / 100}ms" for n in ticks(rng)]),
    "float32": lambda rng: pa.array(rng.normal(size=N_ROWS).astype(np.float32)),
    "float16": lambda rng: pa.array(rng.normal(size=N_ROWS).astype(np.float16)),
    "uint8": lambda rng: pa.array((ticks(rng) // 10).astype(np.uint8)),
    "long integers": lambda rng: pa.array(ticks(rng) + 2**60),
    "bool": lambda rng: pa.array(ticks(rng) > 1500),
    "decimal": lambda rng: pa.array(decimals(rng)),
    "time in ns": lambda rng: pa.array(ticks(rng), pa.time64("ns")),
    **{
        f"duration in {unit}": lambda rng, unit=unit: pa.array(ticks(rng), pa.duration(unit))
        for unit in ("s", "ms", "us", "ns")
    },
}
LABELS = {
    "text": lambda rng: pa.array(labels(rng, "pear", "fig", "apple")),
    "int64": lambda rng: pa.array(labels(rng, 10, 2, -1)),
    "float64": lambda rng: pa.array(labels(rng, 0.1, 2.5, 0.3)),
    "bool": lambda rng: pa.array(labels(rng, True, False)),
    "date": lambda rng: pa.array(labels(rng, *(datetime.date(2024, m, 1) for m in (3, 1, 12)))),
    "ordered": lambda rng: ordered(rng, "medium", "high", "low"),
    "ordered by alphabet": lambda rng: ordered(rng, "high", "low", "medium"),
}


def arrow(opener):
    def write(table, path):
        with opener(path, table.schema) as writer:
            writer.write_table(table, max_chunksize=7)

    return write


def workbook(table, path):
    book = openpyxl.Workbook()
    book.active.append(table.column_names)
    is_duration = pa.types.is_duration(table["v"].type)
    values = (
        table["v"].to_numpy() / np.timedelta64(1, "D") if is_duration else table["v"].to_pylist()
    )
    for row, cells in enumerate(zip(values, table["g"].to_pylist(), strict=True), 2):
        book.active.append(cells)
        if is_duration:
            book.active.cell(row, 1).number_format = "[h]:mm:ss.000"
    book.save(path)


def with_pandas(write):
    return lambda table, path: write(table.to_pandas(), path)


PLAIN = ["float64", "int64", "text"]
DURATIONS = [name for name in VALUES if name.startswith("duration")]
EXACT = [*PLAIN, "uint8", "long integers"]
# Each format's writer, and the types of values and of labels that it can store.
FORMATS = {
    "Parquet": (lambda t, path: pq.write_table(t, path, row_group_size=7), VALUES, LABELS),
    "Arrow file": (arrow(pa.ipc.new_file), VALUES, LABELS),
    "Arrow stream": (arrow(pa.ipc.new_stream), VALUES, LABELS),
    "workbook": (workbook, [*PLAIN, "bool", "decimal", *DURATIONS], [*PLAIN, "bool", "date"]),
    "CSV": (
        with_pandas(lambda frame, path: frame.to_csv(path, index=False)),
        [*EXACT, "decimal", *DURATIONS],
        [*PLAIN, "date"],
    ),
    "JSON": (with_pandas(pd.DataFrame.to_json), [*EXACT, "bool"], [*PLAIN, "bool"]),
    "Stata": (with_pandas(pd.DataFrame.to_stata), [*PLAIN, "float32"], [*PLAIN, "ordered"]),
    "SPSS": (with_pandas(pyreadstat.write_sav), PLAIN, PLAIN),
    "SAS": (with_pandas(pyreadstat.write_xport), PLAIN, PLAIN),
}


def assert_same(path, frame):
    expected = jo.samples(frame, "v", by="g", nan_policy="omit")
    (found,) = samples.groups(Request(str(path), value="v", by="g", nan_policy="omit")).arguments
    assert list(found) == [sample.name for sample in expected.values()]
    for ours, theirs in zip(found.values(), expected.values(), strict=True):
        assert ours.values.tolist() == theirs.values.tolist()
        if theirs.values.dtype.kind in "fm":  # The precision decides what ties.
            assert ours.values.dtype == theirs.values.dtype


@pytest.mark.parametrize(
    ("kind", "values", "groups"),
    [(kind, v, "text") for kind, (_, values, _) in FORMATS.items() for v in values]
    + [(kind, "int64", g) for kind, (_, _, groups) in FORMATS.items() for g in groups],
)
def test_a_file_gives_the_samples_of_its_frame(tmp_path, kind, values, groups):
    for seed, has_gap in enumerate((False, True)):
        rng = np.random.default_rng(seed)
        column = VALUES[values](rng)
        if has_gap and values != "long integers":  # pandas would round them to floats
            column = column.take([None, *range(1, N_ROWS)])
        table = pa.table({"v": column, "g": LABELS[groups](rng)})
        FORMATS[kind][0](table, tmp_path / "table")
        assert_same(tmp_path / "table", table)


@pytest.mark.parametrize("writer", ["write_parquet", "write_ipc", "write_ipc_stream"])
@pytest.mark.parametrize("dtype", [pl.Int128, pl.UInt128, pl.Duration("ns"), pl.Time], ids=str)
def test_a_file_gives_the_samples_of_its_polars_frame(tmp_path, writer, dtype):
    rng, order = np.random.default_rng(0), ["high", "low", "medium"]
    values = [None, *(int(n) - 1500 * (dtype == pl.Int128) for n in ticks(rng)[1:])]
    frame = pl.DataFrame(
        {
            "v": pl.Series(values).cast(dtype),
            "g": pl.Series(labels(rng, *order), dtype=pl.Enum(order)),
            "unused": pl.Series([[1]] * N_ROWS, dtype=pl.List(pl.Int128)),
        }
    )
    getattr(frame, writer)(tmp_path / "table")
    assert_same(tmp_path / "table", frame)
    assert sum(map(len, jo.samples(frame, "v", by="g", nan_policy="omit").values())) == N_ROWS - 1


@pytest.mark.parametrize("kind", ["Parquet", "Arrow stream", "workbook"])
def test_nanoseconds_are_kept(tmp_path, kind):
    times = [1600, 1900, 1100, 1400]
    table = pa.table({"v": pa.array(times, pa.duration("ns")), "g": list("aabb")})
    FORMATS[kind][0](table, tmp_path / "table")
    (x,) = samples.one(Request(str(tmp_path / "table"), value="v", unit="nanoseconds")).arguments
    assert x.values == pytest.approx(times)


def test_the_noise_in_a_difference_of_a_workbooks_dates_splits_no_tie(tmp_path):
    book, starts = openpyxl.Workbook(), 45000 + np.random.default_rng(0).random(9)
    book.active.append(["v"])
    for row, start in enumerate(starts, 2):
        book.active.cell(row, 1, (start + 90 / 86400) - start).number_format = "h:mm:ss"
    book.save(tmp_path / "table")
    (x,) = samples.one(Request(str(tmp_path / "table"), value="v", unit="seconds")).arguments
    assert x.values.tolist() == [90] * 9


def test_a_stream_that_is_cut_short_is_refused(cli, tmp_path):
    arrow(pa.ipc.new_stream)(pa.table({"v": np.arange(1.0, 30)}), path := tmp_path / "table")
    path.write_bytes(path.read_bytes()[:-30])
    assert "cannot be read" in cli.error("fit", path, "--value v --family exponential")
