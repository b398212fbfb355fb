"""The samples of a call, from a long table (a row each) or a wide one (a column each)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from click import UsageError

from . import labels, quantities, table
from .cells import is_blank
from .messages import Refusal, note, quoted, rows_phrase, say, some
from .request import Request
from .table import Column

_EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class Data:
    samples: dict[str, np.ndarray]  # by the names that the result gives them
    roles: dict[str, str] = field(default_factory=dict)  # the names of x and y
    keywords: dict[str, Any] = field(default_factory=dict)
    description: str = ""


def one(request: Request) -> Data:
    assert request.value is not None
    if request.event is None:
        samples = _wide(request, [request.value])
        return Data(samples, dict(zip("x", samples, strict=True)))
    found = table.read(request, [request.value, request.event])
    times, event = found.columns
    (numbers,) = quantities.read([times], request.decimal, found.delimiter)
    kept_times, kept_events = _complete(found.columns, [numbers, labels.events(event)], request)
    return Data({times.name: kept_times}, {"x": times.name}, {"event": kept_events})


def two(request: Request) -> Data:
    chosen = [name for name in (request.x, request.y) if name is not None]
    if _is_long(request):
        samples, _ = _long(request, chosen, needs_two=True)
    elif len(chosen) == 2:
        samples = _wide(request, chosen)
    else:
        raise UsageError("name two columns with --x and --y, or two groups with --value and --by")
    x, y = samples
    of = f"{request.value} where " if request.by else ""
    description = f"x is {of}{x}; y is {of}{y}"
    return Data(samples, {"x": x, "y": y}, _pairing(request), description)


def groups(request: Request, *, short_names: bool = False) -> Data:
    if _is_long(request):
        samples, order = _long(request, request.groups)
        prefix, subject = _prefix(request), f"{request.value} by {request.by}"
    elif request.groups:
        samples, order = _wide(request, request.groups), "as given"
        prefix, subject = "", "columns"
    else:
        raise UsageError("name the columns with --groups A,B,C, or pass --value and --by")
    keywords = _pairing(request)
    bare = [name.removeprefix(prefix) for name in samples]
    if short_names:
        samples = dict(zip(bare, samples.values(), strict=True))
    if request.peak is not None:
        keywords["peak"] = prefix + labels.matching(request.peak, bare, "the test, for --peak,")
    description = f"{subject}, in order ({order}): {', '.join(bare)}"
    return Data(samples, {}, keywords, description)


def _is_long(request: Request) -> bool:
    if (request.value is None) != (request.by is None):
        raise UsageError("--value and --by go together: the column of numbers and that of groups")
    if request.by is not None and request.paired:
        raise UsageError("--paired needs a column for each sample, so that a row makes a pair")
    return request.by is not None


def _pairing(request: Request) -> dict[str, Any]:
    return {"paired": True} if request.paired else {}


def _prefix(request: Request) -> str:
    return f"{request.by} = "


def _long(
    request: Request, typed: Sequence[str], *, needs_two: bool = False
) -> tuple[dict[str, np.ndarray], str]:
    """The samples, and where their order comes from."""
    assert request.value is not None and request.by is not None
    found = table.read(request, [request.value, request.by])
    value, by = found.columns
    grouping = labels.grouping(by, found, request.decimal, typed)
    present, where = list(grouping.groups), f"the column {quoted(by.name)}"
    if not present:
        raise Refusal(f"{where} is empty")
    if needs_two and len(typed) < 2:
        raise UsageError(f"pass --x and --y, from the groups {some(map(quoted, present))}")
    chosen = [labels.matching(name, present, where) for name in typed] or present
    if len(set(chosen)) < len(chosen):
        raise UsageError(f"the group {quoted(max(chosen, key=chosen.count))} is given twice")
    if len(chosen) < 2:
        raise Refusal(f"{where} has only the group {quoted(chosen[0])}; at least 2 are needed")
    _leave_out_missing(by, grouping.unlabelled, request)
    if others := [label for label in present if label not in chosen] if typed else []:
        rows = sorted(by.rows[i] for label in others for i in grouping.groups[label])
        note(f"left out {rows_phrase(rows)} with {_prefix(request)}{some(map(quoted, others), 5)}")
    parts = [value.take(grouping.groups[label]) for label in chosen]
    values = quantities.read(parts, request.decimal, found.delimiter)
    samples = {}
    for label, part, numbers in zip(chosen, parts, values, strict=True):
        if len(numbers) == 1:
            raise Refusal(
                f"row {part.rows[0]}, column {quoted(by.name)}: no other row has the group "
                f"{quoted(label)}, and a group needs at least 2"
            )
        (samples[_prefix(request) + label],) = _complete([part], [numbers], request)
    return samples, "as given" if typed else grouping.order


def _wide(request: Request, names: Sequence[str]) -> dict[str, np.ndarray]:
    found = table.read(request, names)
    columns = found.columns if request.paired else [_to_its_end(c) for c in found.columns]
    values = quantities.read(columns, request.decimal, found.delimiter)
    if request.paired:
        arrays = _complete(columns, values, request)
    else:
        arrays = [_complete([c], [v], request)[0] for c, v in zip(columns, values, strict=True)]
    return {column.name: array for column, array in zip(columns, arrays, strict=True)}


def _to_its_end(column: Column) -> Column:
    """Columns may differ in length, so empty cells at the foot of one are not missing values."""
    length = len(column.cells)
    while length and is_blank(column.cells[length - 1]):
        length -= 1
    if length == 0:
        raise Refusal(f"the column {quoted(column.name)} is empty")
    if length == len(column.cells):
        return column
    note(f"the column {quoted(column.name)} ends at row {column.rows[length - 1]}, before others")
    return column.take(range(length))


def _complete(
    columns: Sequence[Column], values: Sequence[Sequence[Any]], request: Request
) -> list[np.ndarray]:
    """The values of the rows in which none of these columns has a gap."""
    dropped: set[int] = set()
    for column, numbers in zip(columns, values, strict=True):
        gaps = [i for i, number in enumerate(numbers) if number is None]
        _leave_out_missing(column, gaps, request)
        dropped.update(gaps)
    arrays = [_array([v for i, v in enumerate(numbers) if i not in dropped]) for numbers in values]
    if len(columns[0].rows) - 1 not in dropped:
        _warn_of_total(columns[0], arrays[0])
    return arrays


def _leave_out_missing(column: Column, positions: list[int], request: Request) -> None:
    if positions and request.nan_policy != "omit":
        raise labels.missing_refusal(column, positions[0])
    if positions:
        rows = rows_phrase([column.rows[i] for i in positions])
        note(f"left out {rows} with no value for {quoted(column.name)}")


def _array(values: list[Any]) -> np.ndarray:
    """Python's integers where a float would round them; the library keeps their digits."""
    array = np.array(values, float)
    if np.any(np.abs(array) >= _EXACT_INTEGERS) and all(v == int(v) for v in values):
        return np.array([int(value) for value in values], object)
    return array


def _warn_of_total(column: Column, values: np.ndarray) -> None:
    """Only a warning, as an observation can equal the sum of the others by chance."""
    if np.count_nonzero(values) > 5 and math.isclose(values[-1], values[:-1].sum(), rel_tol=1e-6):
        row = column.rows[-1]
        say(
            "warning",
            f"row {row}, column {quoted(column.name)}: this is the sum of the values above it; if "
            f"it is a total, pass --skip-rows {row}",
        )
