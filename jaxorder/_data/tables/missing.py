"""Codes that stand for a missing value, such as 99 for "Refused" among answers from 1 to 5.

The user may declare them. If not, a value label that plainly says "no answer" makes its code
missing, and a code that only looks suspicious is kept, with a warning.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._messages import quoted, some
from ..columns import EXACT_INTEGERS, Column, counted
from .frames import Coded, MissingCode, Reading, TableColumn, is_missing, key_of, objects, text_of
from .numerals import Parsed, number_or_key

_NO_ANSWER = re.compile(
    r"(-?\d+\W* )?(missing|refus(ed|al)|declined|(don.?t|do not|does not) know|dk|prefer not .*|"
    r"no (answer|response|data)|not (answered|applicable|ascertained|asked|available|known|stated|"
    r"reported|recorded|in universe)|niu|n\.i\.u|iap|inapplicable|skipped|unknown)( ?[(/].*)?"
)
# These are also Denmark, Namibia, Niue and so on.
_ABBREVIATIONS = {"dk", "na", "nan", "nat", "niu", "iap"}
_ANSWERS = {"yes", "no", "ok", "rf", "ref"}
# The codes that surveys and instruments use: -1 to -9, and 99, 98, 97, 88, 77, 999, 999.9, ...
_LONG_CODES = [
    float(code)
    for n in range(1, 12)
    for code in (*("9" * n + end for end in ("6", "7", "8", "9", "9.9", "9.99")), "8" * (n + 1))
] + [77.0, 777.0, 7777.0, 77777.0]
_USUAL_CODES = np.unique([*_LONG_CODES, *np.negative(_LONG_CODES), *range(-9, 0), 9])
_MOST_CODES = 6  # at one end of a scale


def marked(
    column: TableColumn, reading: Reading, role: str, kept: Iterable[object] = ()
) -> TableColumn:
    """Return the column with its missing codes marked as missing.

    `role` is the keyword that named the column, and `kept` are the groups that the user listed.
    """
    if reading.missing is None:
        return _guessed(column, reading, role, set(map(number_or_key, kept)))
    if not (codes := _declared(column, reading, role)):
        return column
    cells = column.cells
    if cells.dtype.kind in "iuf":
        numbers = [code for code in codes if isinstance(code, int | float)]
        is_code = np.logical_or.reduce([np.zeros(len(cells), bool), *(cells == n for n in numbers)])
        if not is_code.any():
            return column
        if role == "value" and reading.leaves_gaps and np.abs(cells).max() < EXACT_INTEGERS:
            return replace(column, cells=np.where(is_code, np.nan, cells))
        cells = objects(list(cells) if cells.dtype == np.float32 else cells.tolist())
        cells[is_code] = objects([MissingCode(text_of(cell)) for cell in cells[is_code]])
        return replace(column, cells=cells)
    return _without(column, [c for c in column.distinct().labels if not codes.isdisjoint(_keys(c))])


def warn_of_codes(pieces: Sequence[Parsed], counts: Sequence[np.ndarray], reading: Reading) -> None:
    """Warn of undeclared codes among the observations of one column.

    `pieces` are its cells and their numbers in each sample. `counts` are the rows' frequencies in
    each sample, or empty.
    """
    name, parsed = pieces[0].cells.name, [piece.column for piece in pieces]
    if reading.missing is not None or any(n.values.dtype.kind not in "iuf" for n in parsed):
        return
    if any(numbers.is_duration for numbers in parsed):
        return
    present = ~np.concatenate([numbers.missing for numbers in parsed])
    values = np.concatenate([numbers.values for numbers in parsed])[present]
    labelled = {float(cell): cell for piece in pieces for cell in _labelled(piece.cells)}
    suspects = {}
    if labelled:
        distinct = np.unique(values).tolist()
        far = _far_labelled(distinct, labelled)
        is_sparse = 2 * len(labelled) < len(distinct)  # Labels on a few numbers mark exceptions.
        suspects = {c: v for c, v in labelled.items() if is_sparse or c in far or _is_no_answer(v)}
    frequencies = np.concatenate(counts)[present] if counts else np.ones(len(values))
    heaps = {code: labelled.get(code, code) for code in _heaps(values, frequencies)}
    sizes = {cell: frequencies[values == code].sum() for code, cell in (heaps | suspects).items()}
    _warn(name, sizes, "as observed values", reading)


def _declared(column: TableColumn, reading: Reading, role: str) -> set[Hashable]:
    """Return the user's missing codes that apply to this column.

    A code given for all columns is skipped where it is a valid value, as 99 is for a cluster.
    """
    assert reading.missing is not None
    general = set(map(_key, reading.missing.get(None, ())))
    if role in ("event", "censored", "covariates"):
        general -= {0, 1}
    elif role not in ("value", "by", "entry", "upper"):
        general = {code for code in general if not isinstance(code, int | float) or code < 0}
    return general | set(map(_key, reading.missing.get(column.name, ())))


def declared_among(column: TableColumn, numbers: Column, reading: Reading) -> Column:
    """Mark the codes that show only once the decimal mark is known, as 9.999 for 9999."""
    if reading.missing is None or numbers.is_duration or column.cells.dtype.kind not in "OUT":
        return numbers
    codes = [code for code in _declared(column, reading, "value") if not isinstance(code, str)]
    return numbers._replace(missing=numbers.missing | np.isin(numbers.values, np.array(codes)))


def _key(cell: object) -> Hashable:
    return number_or_key(float(cell) if isinstance(cell, Coded) else cell)


def _keys(cell: object) -> set[Hashable]:
    """Return the keys that a cell matches: a labelled number matches its code and its label."""
    return {_key(cell), key_of(cell)}


def _without(column: TableColumn, codes: Sequence[Hashable]) -> TableColumn:
    """Replace the cells that equal one of `codes` by a `MissingCode`."""
    if not codes:
        return column
    marks = {code: MissingCode(text_of(code)) for code in codes}
    cells = list(column.cells) if column.cells.dtype.kind in "mM" else column.cells.tolist()
    return replace(column, cells=objects([marks.get(cell, cell) for cell in cells]), coding=None)


def _labelled(column: TableColumn) -> list[Coded]:
    cells = column.coding.labels if column.coding else column.cells
    if column.cells.dtype.kind != "O" or Coded not in set(map(type, cells)):
        return []
    return [cell for cell in dict.fromkeys(column.cells) if isinstance(cell, Coded)]


def _is_no_answer(cell: Coded) -> bool:
    return is_missing(cell.label) or bool(_NO_ANSWER.fullmatch(key_of(cell)))


def _looks_like_a_code(number: float) -> bool:
    return number in (7, 8) or number in _USUAL_CODES


def _guessed(column: TableColumn, reading: Reading, role: str, kept: set[Hashable]) -> TableColumn:
    """Mark value labels such as "Refused" as missing, unless the user `kept` them as groups."""
    if not (labelled := _labelled(column)):
        return column
    sizes = Counter(cell for cell in column.cells if isinstance(cell, float | int | np.floating))
    suspects = [c for c in labelled if _is_no_answer(c) and kept.isdisjoint(_keys(c))]
    answers = [cell for cell in sizes if cell not in suspects]
    has_abbreviations = any(
        re.fullmatch("[A-Z]{2,3}|[a-z]{2}", text_of(cell)) and key_of(cell) not in _ANSWERS
        for cell in answers
    )

    def is_sure(cell: Coded) -> bool:
        if key_of(cell) not in _ABBREVIATIONS:
            return True
        is_outside = not answers or not min(answers) < cell < max(answers)
        return is_outside and not has_abbreviations and (cell == 0 or _looks_like_a_code(cell))

    if guessed := list(filter(is_sure, suspects)):
        listed = some(f"{quoted(cell)} in {counted(sizes[cell], 'row')}" for cell in guessed)
        reading.caution(
            f"in the column {quoted(column.name)}, took the value label {listed} for missing; to "
            f"decide yourself, list the missing codes in {reading.keyword('missing')}"
        )
    if role == "by" and not kept:
        codes = {float(cell): cell for cell in labelled if cell not in guessed}
        far = _far_labelled(sorted(float(cell) for cell in sizes if cell not in guessed), codes)
        groups: dict[float, float]
        groups = {codes[code]: sizes[code] for code in far if _looks_like_a_code(code)}
        _warn(column.name, groups, "as a group", reading)
    return _without(column, guessed)


def _far_labelled(distinct: list[float], labelled: dict[float, Coded]) -> list[float]:
    """Return the labelled codes that a gap parts from the rest of the sorted `distinct` values."""
    # A scale such as -2 to 2 is about as long on either side of 0.
    negative = [code for code in distinct if code < 0]
    scale = distinct[len(negative) :]
    far = []
    for i in range(max(2, len(scale) - _MOST_CODES), len(scale)):
        gap, step = scale[i] - scale[i - 1], np.diff(scale[:i]).max()
        is_far = gap > 2 * step and gap >= scale[i - 1] - scale[0]
        is_usual = gap > step and all(map(_looks_like_a_code, scale[i:]))
        if (is_far or is_usual) and labelled.keys() >= set(scale[i:]):
            far, scale = scale[i:], scale[:i]
            break
    if negative and len(scale) > 1:
        is_one_scale = -negative[-1] in scale and 0.4 < -negative[0] / scale[-1] < 2.5
        is_one_scale &= scale[0] == 0 or negative[0] == -scale[-1]
        far += [] if is_one_scale else [code for code in negative if code in labelled]
    return far


def _heaps(values: np.ndarray, frequencies: np.ndarray) -> list[float]:
    """Return the usual codes that many rows have, far from the rest. Both shapes are (rows,)."""
    usual = _USUAL_CODES.astype(np.float32) if values.dtype == np.float32 else _USUAL_CODES
    possible = np.flatnonzero((values == np.rint(values)) | (np.abs(values) > 99))
    nearest = np.searchsorted(usual[:-1], values[possible])
    is_code = usual[nearest] == values[possible]
    if not is_code.any():
        return []
    sizes = np.bincount(nearest[is_code], frequencies[possible[is_code]], len(usual))
    rest = np.delete(values, possible[is_code]).astype(float)
    if len(rest := rest[np.isfinite(rest)]) < 2:
        return []
    low, high = rest.min(), rest.max()
    bulk, nearly_all = np.quantile(np.abs(rest), [0.9, 0.99])
    heaps = []
    for code, size in zip(usual[sizes > 0].tolist(), sizes[sizes > 0], strict=True):
        if code < 0 <= low:  # -1 beside 0, 1 and 2 may well be an observation.
            is_far = code <= -7 or (low < high and (low >= 1 or high >= 10))
        elif abs(code) > 9000:  # A few incomes may exceed their survey's code.
            is_far = abs(code) > max(2 * bulk, nearly_all)
        else:
            is_far = abs(code) > max(2 * bulk, 1.5 * high, -1.5 * low) and abs(code) > 9
        # A large heap need not lie as far out: 9 beside answers from 1 to 5, or 99 beside ages.
        if code > 0 and size >= max(5, frequencies.sum() / 50) and low < high:
            is_far |= code - high > max(3, (high - low) / 2)
        is_heap = size >= max(2, frequencies.sum() / 1000) or abs(code) > max(900, 10 * nearly_all)
        if is_far and is_heap:
            heaps.append(code)
        elif not is_far:  # It is an observation, as 97 is beside 95.
            high = max(high, code)
    return heaps


def _warn(name: str, sizes: Mapping[float, float], how: str, reading: Reading) -> None:
    """Warn of suspected codes. `sizes` maps each one to the number of rows that hold it."""
    if not sizes:
        return
    codes = {cell: f"{float(cell):.{12 if cell % 1 == 0 else 7}g}" for cell in sorted(sizes)}
    listed = some(
        (
            f"{code}{f' ({cell})' * isinstance(cell, Coded)} in {counted(sizes[cell], 'row')}"
            for cell, code in codes.items()
        ),
        _MOST_CODES,
    )
    declared = reading.listing("missing", list(codes.values())[:_MOST_CODES])
    reading.warn(
        f"in the column {quoted(name)}, read {listed} {how}; if such a code means a missing value, "
        f"pass {declared}, and if not, {reading.listing('missing', [])}"
    )
