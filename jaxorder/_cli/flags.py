"""The flags. A library keyword's flag defaults to None, so the library's default applies."""

import codecs
import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .messages import flag_of

FAMILIES = (
    *("exponential", "weibull", "gamma", "lognormal", "loglogistic"),
    *("lomax", "singh_maddala", "pareto", "generalised_pareto"),
)
DESIGNS = ("weights", "strata", "clusters", "replicates", "tasks", "pairs", "serial")
CENSORING = ("event", "entry")


def flag(keyword: str, help: str, **settings: Any) -> click.Option:
    return click.Option([flag_of(keyword)], help=help, default=None, **settings)


def choice(keyword: str, help: str, *allowed: str) -> click.Option:
    """Declare a flag that takes one of `allowed`, whose first word is the library's default."""
    kind = click.Choice(allowed, case_sensitive=allowed[0].isupper())  # help would show TS as ts
    return flag(keyword, f"{help}  [default: {allowed[0]}]", type=kind)


def method(*allowed: str) -> click.Option:
    advice = " calibrated keeps the error rate closest to its level." * ("calibrated" in allowed)
    return choice("method", f"How the p-value is found.{advice}", *allowed)


def points(keyword: str, help: str) -> click.Option:
    """Declare a repeatable flag that takes numbers separated by commas."""

    def joined(_: object, __: object, lists: Sequence[list[float]]) -> list[float] | None:
        return [number for numbers in lists for number in numbers] or None

    return flag(keyword, help, type=_numbers, multiple=True, callback=joined, metavar="A,B,...")


def resampling(default: int) -> tuple[click.Option, ...]:
    seed = click.IntRange(min=0)
    return (
        flag("n_resamples", f"The number of resamples.  [default: {default}]", type=int),
        flag("seed", "Gives the same result again.", type=seed, metavar="INTEGER"),
    )


def items(text: str) -> list[str]:
    names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    if not names or not all(map(str.strip, names)):
        raise ValueError("list names with commas between them")
    return names


@contextmanager
def _refused_as(message: str) -> Iterator[None]:
    try:
        yield
    except ValueError:
        raise click.BadParameter(message) from None


def _codes(_: click.Context, __: click.Parameter, lists: Sequence[str]) -> list[str] | None:
    with _refused_as("list codes with commas between them, such as 99,-9"):
        return [code for text in lists if text for code in items(text)] if lists else None


def _cells(text: str) -> int | str:
    with _refused_as("give a whole number such as 512, or none"):
        return text.lower() if text.lower() in ("none", "auto") else int(text)


def _several(text: str) -> list[str]:
    if len(names := items(text)) < 2:
        raise click.BadParameter("list at least two, with commas between them")
    return names


def _numbers(text: str) -> list[float]:
    with _refused_as(f"{text!r} is no number, nor a list of them such as 0.1,0.5"):
        return [float(number) for number in text.split(",")]


def parameters(text: str) -> dict[str, float]:
    with _refused_as(f"{text!r} is no list of parameters such as shape=2,scale=100"):
        return {name.strip(): float(value) for name, value in (p.split("=") for p in items(text))}


def _range(text: str) -> tuple[float | None, ...]:
    with _refused_as("give LOW,HIGH as in 5,10; or leave an end open, as in ,365"):
        low, high = (end.strip().lower() for end in text.split(","))
        return tuple(None if end in ("", "none") else float(end) for end in (low, high))


def _block_length(text: str) -> bool | float:
    with _refused_as(f"{text!r} is no block length; give a number, or nothing"):
        return text.lower() in ("auto", "true") or float(text)


def _replicate_scale(text: str) -> float | str | tuple[str, float]:
    name, _, rho = text.partition(",")
    with _refused_as("give a number, a method such as sdr, or Fay's rho as in fay,0.5"):
        return (name, float(rho)) if rho else name if name[:1].isalpha() else float(name)


def _conditions(_: object, __: object, given: Sequence[str]) -> list[tuple[str, list[str]]] | None:
    with _refused_as("give a column and its labels, such as adult=1 or region=north,east"):
        pairs = (text.split("=", 1) for text in given)
        return [(column, items(labels)) for column, labels in pairs] or None


def _row_numbers(text: str) -> frozenset[int]:
    with _refused_as("give row numbers with commas between them, such as 2,63"):
        return frozenset(map(int, text.split(",")))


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
        "The samples in order: groups of --by, or else columns.  [default: every group, in the "
        "order of their meaning, or else as the file has them]",
        type=_several,
        metavar="A,B,...",
    ),
)

BETWEEN = flag(
    "between",
    "The range to compare, on the curve's own axis: values, or shares from 0 to 1. An end may be "
    "left open, as in ,365. For censored times, HIGH is the horizon.",
    type=_range,
    metavar="LOW,HIGH",
)
NORM = flag("norm", "r >= 1 for the L^r norm, inf for the supremum.  [default: inf]", type=float)
PAIRED = flag("paired", "The values in one row belong together.", is_flag=True)
TARGET = choice("target", "Whose --covariates the samples are weighted to have.", "both", "x", "y")
DEGREE = flag("order", "The order of dominance.  [default: 1]", type=int)
BLOCK_SIZE = flag("block_size", "The block length of --method subsampling.", type=int)
CELLS = flag(
    "cells",
    "Resample about N cells of the sorted data, such as 512, so that many rows cost no more than "
    "few; or none, for the rows.  [default: above 20,000 observations, 512 for relate, describe, "
    "rank, --adjust max-t and --method calibrated]",
    type=_cells,
    metavar="N",
)
SCALED = flag("scaled", "Divide each excess wealth curve by its mean.", is_flag=True)
GRID = flag("grid", "The number of equal steps at which curves are compared.", type=int)
T_MAX = flag("t_max", "The largest t of the mgf, per standard deviation.  [default: 1]", type=float)
TRUNCATION = flag("truncation", "A threshold below which nothing could be seen.", type=float)
PEAK = flag("peak", "The group at the peak or valley.  [default: estimated]", metavar="NAME")
SHAPE = choice("shape", "Whether the groups rise and fall, or fall and rise.", "peak", "valley")

BACKEND = choice("backend", "numpy runs the slower reference code.", "jax", "numpy")
OUTPUT = (
    flag("json", "Print the result as JSON.", is_flag=True),
    flag(
        "plot",
        "Save a figure, such as result.png or result.pdf.",
        type=click.Path(dir_okay=False, writable=True, path_type=Path),
    ),
)
_FRACTIONS = "milliseconds", "microseconds", "nanoseconds"
FILE = (
    flag(
        "missing",
        'Codes or labels that mean a missing value, such as 99,-9; age=99 for one column; "" for '
        "none.  [default: guessed from value labels]",
        multiple=True,
        callback=_codes,
        metavar="CODE,...",
    ),
    choice("nan_policy", "Refuse missing values, or leave them out.", "raise", "omit"),
    flag(
        "unit",
        "The unit for durations, such as 1:02:03.  [default: one that fits]",
        type=click.Choice(["weeks", "days", "hours", "minutes", "seconds", *_FRACTIONS]),
        metavar="days|hours|...",
    ),
    flag("sheet", "The sheet, if several have the columns.", metavar="NAME"),
    flag("decimal", "The decimal mark, if it is unclear.", type=click.Choice(["point", "comma"])),
    flag("encoding", "The text encoding, if it is unclear.", type=_encoding, metavar="NAME"),
    flag("skip_rows", "Rows that hold no data, by number.", type=_row_numbers, metavar="N,M,..."),
    click.Option(
        ["--row-names/--no-row-names"],
        default=None,
        help="Whether rows start with a name that has no column, as R writes them.",
    ),
)

# The keyword, the field of a sample that it sets, and its help.
_FIELD_COLUMNS = (
    ("counts", "counts", "The number of observations that each row stands for."),
    ("weights", "weights", "Sampling weights."),
    ("strata", "strata", "A survey's strata."),
    ("clusters", "clusters", "A survey's clusters, or with --tasks, the seeds."),
    ("tasks", "tasks", "A benchmark's tasks."),
    ("pairs", "pairs", "Labels that match the rows of the groups. It implies --paired."),
    ("event", "event", "1, yes or true for a failure, and 0, no or false for a censored time."),
    ("censored", "event", "In place of --event: 1, yes or true for a censored time."),
    ("entry", "entry", "The time from which each row was watched."),
    ("upper", "upper", "For a failure known only to lie in (value, upper]; inf if there was none."),
)


def fields(takes: Sequence[str]) -> list[click.Option]:
    """Declare the flags for a sample's fields, and hide from the help any not in `takes`.

    A hidden flag still parses, so that the library can explain why the test does not support it.
    """
    takes = ("counts", *takes)
    columns = [
        flag(keyword, help, metavar="COLUMN", hidden=field not in takes)
        for keyword, field, help in _FIELD_COLUMNS
    ]
    return [
        *columns,
        flag(
            "failed",
            "The codes of a failure in the column of --event, such as F, or R's 2.",
            type=items,
            metavar="CODE,...",
            hidden="event" not in takes,
        ),
        flag(
            "replicates",
            "The columns of replicate weights, or the start of their names.",
            type=items,
            metavar="PREFIX|A,B,...",
            hidden="replicates" not in takes,
        ),
        flag(
            "covariates",
            "The columns on which to balance the two samples. Text is taken as categories.",
            type=items,
            metavar="A,B,...",
            hidden="covariates" not in takes,
        ),
        flag(
            "replicate_scale",
            "How the replicates were made: bootstrap, brr, sdr, jk1, jk2 or fay,RHO; or the "
            "multiple of their squared deviations that gives a variance.",
            type=_replicate_scale,
            metavar="METHOD|NUMBER",
            hidden="replicates" not in takes,
        ),
        flag(
            "lone_clusters",
            "What to do with a stratum of one cluster.  [default: raise]",
            type=click.Choice(["raise", "centre", "ignore"]),
            hidden="strata" not in takes,
        ),
        flag(
            "where",
            "Use only the rows with these labels, and keep the whole design. It may be repeated.",
            multiple=True,
            callback=_conditions,
            metavar="COLUMN=LABEL,...",
        ),
        flag(
            "serial",
            "The rows are a time series. The mean block length is estimated, unless it is given.",
            type=_block_length,
            is_flag=False,
            flag_value="auto",
            metavar="[LENGTH]",
            hidden="serial" not in takes,
        ),
        flag("name", "What results call the sample, or the column of --by.", metavar="TEXT"),
    ]


def section_of(option: click.Parameter) -> str:
    sections = {
        "Samples": (*TWO_SAMPLES, *GROUPS),
        "How the data were collected": fields(()),
        "Reading the file": FILE,
    }
    for title, options in sections.items():
        if option.name in (other.name for other in options):
            return title
    return "Output" if option in OUTPUT or "--help" in option.opts else "Method"
