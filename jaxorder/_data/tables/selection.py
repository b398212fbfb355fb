"""Which rows of a table make each sample: a subpopulation, and its groups by several columns.

The table itself is never filtered, since a survey's variance depends on the units that have no row
in the subpopulation too.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ..._messages import quoted, some
from . import labels
from .frames import Coded, Reading, TableColumn, is_missing, text_of
from .labels import Group, Grouping
from .numerals import number_or_key


def matching_rows(conditions: Iterable[tuple[TableColumn, Sequence[object]]]) -> np.ndarray:
    """Return the positions of the rows at which every column has one of its listed labels.

    Labels match whatever their letter case, and 1 matches 1.0. A missing cell matches none.
    """
    masks = []
    for column, wanted in conditions:
        codes, missing, cells, _ = column.distinct()
        known = {i: cells[i] for i in np.unique(codes[~missing]) if not is_missing(cells[i])}
        found: list[int] = []
        for label in wanted:
            if not (matches := _matches(label, known)):
                listed = some(dict.fromkeys(quoted(text_of(cell)) for cell in known.values()))
                problem = f"has no label {quoted(label)}; it has {listed}"
                raise ValueError(f"the column {quoted(column.name)} {problem}")
            found += matches
        masks.append(np.isin(codes, found) & ~missing)
    return _positions(np.all(masks, axis=0))


def _matches(label: object, cells: dict[int, Hashable]) -> list[int]:
    """Return the keys of the cells that `label` names, as text or as the code of a value label."""
    key = number_or_key(label)
    return [
        i
        for i, cell in cells.items()
        if key == number_or_key(cell) or (isinstance(cell, Coded) and key == float(cell))
    ]


def masked_rows(mask: object, table: object, n_rows: int) -> np.ndarray:
    """Return the positions at which a mask of the table's rows is true."""
    array = np.asarray(mask)
    is_boolean = array.dtype == bool or all(isinstance(v, bool | np.bool_) for v in array.flat)
    if array.shape != (n_rows,) or not is_boolean or np.ma.is_masked(mask):
        raise ValueError(
            "where must map columns to labels, or be True or False for each of the table's "
            f"{n_rows:,} rows, with none missing; got {mask!r:.60}"
        )
    ours, theirs = (getattr(given, "index", None) for given in (table, mask))
    if hasattr(ours, "equals") and hasattr(theirs, "equals") and not ours.equals(theirs):  # type: ignore[union-attr]
        raise ValueError("where and the table have different pandas indexes; align them first")
    return _positions(array)


def _positions(mask: np.ndarray) -> np.ndarray:
    if not mask.any():
        raise ValueError("no row of the table meets the conditions of where")
    return np.flatnonzero(mask)


def grouping_within(
    column: TableColumn, positions: np.ndarray | None, typed: Sequence[object], reading: Reading
) -> Grouping:
    """Group the rows at `positions`, or all rows. The groups' positions are in the whole table."""
    if positions is None:
        return labels.grouping(column, typed, reading)
    groups, source = labels.grouping(column.take(positions), typed, reading)
    return Grouping({k: Group(g.key, positions[g.positions]) for k, g in groups.items()}, source)


def crossed(
    by: Sequence[TableColumn],
    positions: np.ndarray | None,
    typed: Sequence[Hashable],
    reading: Reading,
) -> dict[str, Group]:
    """Group the rows by several columns, with names such as "sex = f, union = yes".

    The keys are tuples, in the order of `typed`, or else sorted by each column's own order.
    """
    wanted = [key for key in typed if isinstance(key, tuple) and len(key) == len(by)]
    if len(wanted) < len(typed):
        raise ValueError(f"order must list tuples of {len(by)} labels, one for each column of by")
    groupings = [
        grouping_within(column, positions, [key[i] for key in wanted], reading).groups
        for i, column in enumerate(by)
    ]
    codes = np.full((len(by), len(by[0].rows)), -1)
    for row, groups in zip(codes, groupings, strict=True):
        for code, group in enumerate(groups.values()):
            row[group.positions] = code
    at = np.flatnonzero((codes >= 0).all(axis=0))
    at = at[np.lexsort(codes[::-1, at])]
    texts, found = [list(groups) for groups in groupings], {}
    for rows in np.split(at, 1 + np.flatnonzero(np.diff(codes[:, at]).any(axis=0))):
        if len(rows):
            cell = tuple(text[code] for text, code in zip(texts, codes[:, rows[0]], strict=True))
            key = tuple(groups[label].key for groups, label in zip(groupings, cell, strict=True))
            found[cell] = Group(key, rows)

    def name(cell: Iterable[str]) -> str:
        return ", ".join(f"{c.name} = {label}" for c, label in zip(by, cell, strict=True))

    if not found:
        raise ValueError("no row has a label in every column of by")
    chosen = {}
    for key in wanted:
        cell = tuple(
            next(iter(labels.chosen(column, [label], Grouping(groups, ""), reading).groups))
            for column, label, groups in zip(by, key, groupings, strict=True)
        )
        if cell not in found or cell in chosen:
            fault = "is given twice" if cell in chosen else "has no rows"
            raise ValueError(f"the group {quoted(name(cell))} {fault}")
        chosen[cell] = Group(key, found[cell].positions)
    return {name(cell): group for cell, group in (chosen or found).items()}
