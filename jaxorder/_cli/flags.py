"""The flags. Those of the library default to None, which leaves the default to the library."""

import codecs
import csv
from pathlib import Path
from typing import Any

import click

from .messages import flag_of

FAMILIES = (
    *("exponential", "weibull", "gamma", "lognormal", "loglogistic"),
    *("lomax", "singh_maddala", "pareto", "generalised_pareto"),
)


def flag(keyword: str, help: str, **settings: Any) -> click.Option:
    return click.Option([flag_of(keyword)], help=help, default=None, **settings)


def choice(keyword: str, help: str, *allowed: str) -> click.Option:
    """The library's default comes first."""
    kind = click.Choice(allowed, case_sensitive=allowed[0].isupper())  # help would show TS as ts
    return flag(keyword, f"{help}  [default: {allowed[0]}]", type=kind)


def method(*allowed: str) -> click.Option:
    return choice("method", "How the p-value is found.", *allowed)


def _items(text: str) -> list[str]:
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    if len(items) < 2 or not all(map(str.strip, items)):
        raise ValueError("list at least two, with commas between them")
    return items


def _row_numbers(text: str) -> frozenset[int]:
    try:
        return frozenset(map(int, text.split(",")))
    except ValueError:
        raise ValueError("give row numbers with commas between them, such as 2,63") from None


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is unknown; try cp1252, cp1251, gbk or utf-16") from None
    return codecs.lookup(name).name


_VALUE = flag("value", "The column of numbers, in a table with one row each.", metavar="COLUMN")
_BY = flag("by", "The column that gives the group of each row.", metavar="COLUMN")

ONE_SAMPLE = (
    click.Option(["--value"], help="The column of numbers.", metavar="COLUMN", required=True),
)
TWO_SAMPLES = (
    _VALUE,
    _BY,
    flag("x", "The first sample: a group of --by, or else a column.", metavar="NAME"),
    flag("y", "The second sample.", metavar="NAME"),
)
GROUPS = (
    _VALUE,
    _BY,
    flag(
        "groups",
        "The samples in order: groups of --by, or else columns.  [default: every group, by number "
        "if the labels are numbers and else as the file has them]",
        type=_items,
        metavar="A,B,...",
    ),
)
EVENT = flag(
    "event",
    "The column that is 1, yes or true for a failure, and 0, no or false for a censored time.",
    metavar="COLUMN",
)

NULL = choice("null", "The hypothesis to test; put it in quotes.", "x<=y", "x>=y")
NORM = flag("norm", "r >= 1 for the L^r norm, inf for the supremum.  [default: inf]", type=float)
PAIRED = flag("paired", "The values in one row belong together.", is_flag=True)
ORDER = flag("order", "The order of dominance.  [default: 1]", type=int)
BLOCK_SIZE = flag("block_size", "The block length of --method subsampling.", type=int)
SCALED = flag("scaled", "Divide each excess wealth curve by its mean.", is_flag=True)
GRID = flag("grid", "The number of equal steps at which curves are compared.", type=int)
MGF_GRID = flag("grid", "The number of equal steps of t.  [default: 16]", type=int)
T_MAX = flag("t_max", "The largest t of the mgf, per standard deviation.  [default: 1]", type=float)
TRUNCATION = flag("truncation", "A threshold below which nothing could be seen.", type=float)
PEAK = flag("peak", "The group at the peak or valley.  [default: estimated]", metavar="NAME")
SHAPE = choice("shape", "Whether the groups rise and fall, or fall and rise.", "peak", "valley")

RESAMPLING = (
    flag("n_resamples", "The number of resamples.  [default: 9999]", type=int),
    flag("seed", "Gives the same result again.", type=click.IntRange(min=0), metavar="INTEGER"),
)
COMMON = (
    choice("backend", "numpy runs the slower reference code.", "jax", "numpy"),
    choice("nan_policy", "Refuse missing values, or leave them out.", "raise", "omit"),
    flag("json", "Print the result as JSON.", is_flag=True),
    flag(
        "plot",
        "Save a figure, such as result.png or result.pdf.",
        type=click.Path(dir_okay=False, writable=True, path_type=Path),
    ),
    flag("sheet", "The sheet, if several have the columns.", metavar="NAME"),
    flag("decimal", "The decimal mark, if it is unclear.", type=click.Choice(["point", "comma"])),
    flag("encoding", "The text encoding, if it is unclear.", type=_encoding, metavar="NAME"),
    flag("skip_rows", "Rows that hold no data, by number.", type=_row_numbers, metavar="N,M,..."),
)
