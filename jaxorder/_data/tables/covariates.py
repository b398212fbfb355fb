"""Deciding whether a table's covariate holds numbers or categories."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import quoted
from ..columns import Column
from ..covariates import is_categorical
from . import frames, numerals
from .frames import Coded, Reading, TableColumn, is_missing, objects, text_of
from .numerals import Parsed, duration, is_number

# With more distinct numbers than this, text among them is a mistake and not one more category.
_MOST_NUMBERED_LEVELS = 10


def in_table(table: Any, names: Sequence[object]) -> list[TableColumn]:
    """Extract the covariates, and mark the categorical ones, whose numbers are only labels."""
    found = [frames.cells_of(table, "covariates", name) for name in names]
    return [
        replace(column, categories=column.distinct().labels)
        if is_categorical(table[name])
        else column
        for name, column in zip(names, found, strict=True)
    ]


def require_distinct(covariates: Sequence[TableColumn], values: Sequence[TableColumn]) -> None:
    seen = {column.name for column in values}
    for column in covariates:
        if column.name in seen:
            raise ValueError(
                f"the covariate {quoted(column.name)} is listed twice, or is the column of values"
            )
        seen.add(column.name)


def read(pieces: Sequence[TableColumn], reading: Reading) -> list[Parsed]:
    """Parse the pieces of one column, one for each sample: all as numbers, or all as text."""
    if _holds_categories(pieces):
        return [Parsed(piece, _as_text(piece)) for piece in pieces]
    found = []
    for cells, numbers, above, below in numerals.read(pieces, reading):
        for at in np.flatnonzero(above | below)[:1]:
            raise ValueError(f"{cells.place(at)}: {quoted(cells.cells[at])} is not a plain number")
        found.append(Parsed(cells, Column(numbers.values.astype(float), numbers.missing)))
    return found


def _holds_categories(pieces: Sequence[TableColumn]) -> bool:
    if pieces[0].categories or pieces[0].cells.dtype.kind in "biufmM":
        return bool(pieces[0].categories)
    cells = {cell for piece in pieces for cell in piece.distinct().labels if not is_missing(cell)}
    n_numbers = sum(
        not isinstance(cell, Coded) and (is_number(cell) or duration(cell) is not None)
        for cell in cells
    )
    return n_numbers < len(cells) and n_numbers <= _MOST_NUMBERED_LEVELS


def _as_text(column: TableColumn) -> Column:
    found = column.distinct()
    is_gap = np.array([is_missing(cell) for cell in found.labels])
    texts = objects([text_of(cell) for cell in found.labels])
    return Column(texts[found.values], found.missing | is_gap[found.values])
