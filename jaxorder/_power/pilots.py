"""Pilot data: read as a test reads them, and resampled as they were collected."""

import numbers
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._options import Options
from .._samples import Sample, named_groups, read
from .._samples.columns import is_null
from .._samples.data_sets import DataSets, Fields
from .._samples.groups import is_series_of_samples
from .._samples.sample import changed, is_censored_data
from .._warnings import warn

Resampler = Callable[[np.random.Generator, int, int], list[Sample]]


class TooFewRows(ValueError):
    """A size at which the pilot's design cannot be drawn."""


def is_numbers(given: Sequence) -> bool:
    return all(isinstance(v, numbers.Real) for v in given if not is_null(v))


def is_pilot(given: Any) -> bool:
    is_array = isinstance(given, list | tuple | range) or hasattr(given, "__array__")
    return is_array or is_censored_data(given)


def is_table(given: Any) -> bool:
    """Whether this one object holds several samples of pilot data."""
    if hasattr(type(given), "ngroups") or is_series_of_samples(given):
        return True
    shape: tuple[int, ...] = getattr(given, "shape", ())
    return is_pilot(given) and len(shape) == 2 and shape[1] > 1


def split(
    table: Any, n_samples: int | None, paired: bool, axis: int | None
) -> tuple[list[Any], list[Hashable] | None]:
    """The samples of a table, and their keys. `n_samples` is None for a test of groups."""
    if axis is None and hasattr(table, "ndim") and not hasattr(table, "iloc"):
        n_rows, n_columns = table.shape
        if n_columns == 2 if n_samples else paired and n_rows > n_columns:
            axis = 0  # rows of pairs, or of a time and its event
        elif n_rows > n_columns and n_samples is None:
            warn(
                f"the pilot data are read as the test reads them, as {n_rows:,} groups of "
                f"{n_columns}; if the columns are the groups, pass axis=0"
            )
    samples, keyed = named_groups(table, {"axis": -1 if axis is None else axis})
    given = list(samples.values())
    if n_samples == 1 and len(given) == 2:
        return [Sample(given[0], event=given[1])], None
    if paired and len(getattr(table, "shape", ())) == 2:  # its rows are pairs, even if sorted
        token = object()
        given = [changed(Sample(column), _wide_table=token) for column in given]
    return given, list(samples) if keyed else None


def resamplers(pilots: dict[int, Any], options: Options, *, paired: bool) -> dict[int, Resampler]:
    """One for each pilot sample, by its position. Paired ones are all drawn by any of them."""
    if not pilots:
        return {}
    given = {
        f"pilot sample {i}" if len(pilots) > 1 else "the pilot sample": pilot
        for i, pilot in pilots.items()
    }
    data = read(given, options, paired=paired, honours=Fields._fields)
    if data.shape:
        raise ValueError("each sample of pilot data must have one axis")
    ((_, samples),) = data.stacks
    for field in ("clusters", "replicates", "serial"):
        if samples.has(field):
            raise ValueError(
                f"pilot data with {field} cannot be resampled to another size; pass a function "
                f"(rng, size) that returns a Sample with {field}"
            )
    return {
        position: partial(_resample, samples if paired else samples.pick((i,)))
        for i, position in enumerate(pilots)
    }


def _resample(pilot: DataSets, rng: np.random.Generator, count: int, size: int) -> list[Sample]:
    rows = _rows(pilot.fields_of(0), pilot.sizes[0], rng, (count, size))
    drawn = []
    for i, (values,) in enumerate(pilot.values):
        if pilot.origin:  # only integers can hold these digits
            values = np.array([int(pilot.origin) + int(value) for value in values])
        fields = pilot.fields_of(i)._replace(counts=None)._asdict()
        kept = {name: field[0][rows] for name, field in fields.items() if field is not None}
        drawn.append(Sample(values[rows], **kept))
    return drawn


def _rows(
    fields: Fields, n_rows: int, rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    if fields.counts is not None:
        ends = np.cumsum(fields.counts[0]).astype(np.int64)
        return np.searchsorted(ends, rng.integers(ends[-1], size=shape), side="right")
    if fields.strata is None and fields.tasks is None:
        return rng.integers(n_rows, size=shape)
    field = "tasks" if fields.strata is None else "strata"
    (labels,) = getattr(fields, field)
    _, sizes = np.unique(labels, return_counts=True)
    # Each keeps its share of the rows, so that the weights keep their meaning.
    shares = np.diff(np.round(np.cumsum(sizes) * shape[1] / n_rows), prepend=0).astype(int)
    if shares.min() < 2:
        raise TooFewRows(
            f"a size of {shape[1]} leaves fewer than 2 rows for one of the pilot's {field}; that "
            f"takes a size of {-(-2 * n_rows // sizes.min()):,}"
        )
    starts = np.repeat(np.cumsum(sizes) - sizes, shares)
    within = rng.integers(np.repeat(sizes, shares), size=shape)
    return np.argsort(labels, kind="stable")[starts + within]
