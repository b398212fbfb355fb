"""Reading covariates, which may be numbers, categories or text.

A sample's covariates are one `Column` of floats, of shape (..., rows, covariates), with NaN for a
missing entry. A category is held as its position among the levels, and `Column.labels` has a
`Covariate` for each.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._messages import quoted, some
from . import columns
from .columns import Column
from .tables import frames


class Covariate(NamedTuple):
    name: str
    levels: tuple[str, ...] | None  # None for a number


def is_categorical(given: object) -> bool:
    """Whether a column of pandas, polars or Arrow has a categorical type, even of numbers."""
    kind = str(getattr(given, "dtype", None) or getattr(given, "type", "")).lower()
    return kind.startswith(("categor", "enum", "dictionary"))


def read(
    argument: str,
    given: Any,
    values: object,
    axis: int,
    require_aligned: Callable[[str, object, Column], None],
) -> Column:
    """Convert the covariates of the sample `argument`, whose observations are `values`."""
    covariates, arrays = [], []
    for name, cells in _by_name(f"the covariates of {argument}", given, values).items():
        subject = f"the covariate {quoted(name)} of {argument}"
        array, _ = columns.array_of(subject, cells, keep_types=True)
        has_text = array.dtype.kind == "O" and any(isinstance(cell, str) for cell in array.flat)
        levels = None
        if has_text or array.dtype.kind in "SUT" or is_categorical(cells):
            column = columns.labels_in(subject, cells)
            levels = tuple(map(frames.text_of, column.labels))
        else:
            column = columns.numbers_in(subject, cells)
        column = columns.along(subject, column, cells, axis)
        require_aligned(f"the covariate {quoted(name)}", cells, column)
        covariates.append(Covariate(name, levels))
        arrays.append(np.where(column.missing, np.nan, column.values.astype(float)))
    if not arrays:
        raise ValueError(f"the covariates of {argument} have no columns")
    table = np.stack(np.broadcast_arrays(*arrays), axis=-1)
    return Column(table, np.asarray(np.isnan(table).any(axis=-1)), covariates)


def _by_name(subject: str, given: Any, values: Any) -> dict[str, object]:
    """Split a mapping, a frame or an array into its columns. Those of an array are numbered."""
    if isinstance(given, Mapping) or frames.column_names(given) is not None:
        return {str(name): given[name] for name in frames.names_in(given)}
    array, masked = columns.array_of(subject, given, keep_types=True)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim == 1 or array.shape == np.shape(values):
        return {str(getattr(given, "name", None) or "column 0"): given}
    array = np.ma.array(array, mask=masked)
    return {f"column {j}": array[..., j] for j in range(array.shape[-1])}


def as_arrays(argument: str, given: object, values: object) -> dict[str, np.ndarray]:
    """Each covariate as an array. A categorical column becomes text, to stay a category."""
    arrays = {}
    for name, cells in _by_name(f"the covariates of {argument}", given, values).items():
        array, masked = columns.array_of(argument, cells, keep_types=True)
        if is_categorical(cells):
            array = frames.objects([frames.text_of(cell) for cell in array])
        arrays[name] = np.ma.array(array, mask=masked) if masked.any() else array
    return arrays


def listed_in(column: Column) -> list[Covariate]:
    return [label for label in column.labels if isinstance(label, Covariate)]


def aligned(arguments: Sequence[str], given: Sequence[Column]) -> list[Column]:
    """Put two samples' covariates in one order, and code their categories by the same levels."""
    x, y = ({one.name: one for one in listed_in(column)} for column in given)
    if x.keys() != y.keys():
        raise ValueError(
            "the samples need the same covariates; "
            + arguments[0]
            + f" has {some(map(quoted, x))} and "
            + arguments[1]
            + f" has {some(map(quoted, y))}"
        )
    shared = []
    for name in x:
        first, second = x[name].levels, y[name].levels
        if (first is None) != (second is None):
            raise ValueError(
                f"the covariate {quoted(name)} holds numbers in "
                + arguments[first is not None]
                + " and categories or text in "
                + arguments[first is None]
            )
        shared.append(Covariate(name, first and second and tuple(sorted({*first, *second}))))

    def recoded(column: Column, by_name: dict[str, Covariate]) -> Column:
        table = column.values[..., [list(by_name).index(name) for name in x]]
        for j, (name, levels) in enumerate(shared):
            if levels is not None:
                codes = np.searchsorted(levels, by_name[name].levels or ())
                table[..., j] = codes[np.nan_to_num(table[..., j]).astype(int)]
        return Column(table, column.missing, shared)

    return [recoded(given[0], x), recoded(given[1], y)]
