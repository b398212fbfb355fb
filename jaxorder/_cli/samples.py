"""The samples of a call, from a long table (a row each) or a wide one (a column each)."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from click import UsageError

from .._data import Sample
from .._data.columns import is_null
from .._data.groups import Groups
from .._data.sample import changed
from .._data.tables import labels, selection
from .._data.tables.frames import TableColumn, is_blank
from .._data.tables.numerals import is_number
from .._data.tables.samples import Part, cut
from .._messages import quoted, some
from .messages import Refusal, note
from .readers import layout, table
from .readers.request import Request
from .readers.table import FileTable


class Data(NamedTuple):
    arguments: tuple[Sample | Groups | None, ...]
    keywords: dict[str, object]
    names: dict[str, str]  # the user's names for the samples, by the arguments that messages name
    description: str = ""


def one(request: Request) -> Data:
    found = table.read(request)
    (x,) = _cut(_columns(found, request), found, request).values()
    return Data((x,), {}, {"x": str(x.name)})


def two(request: Request, *, is_symmetric: bool) -> Data:
    """Read x and y. With `is_symmetric`, a column of two groups needs no --x and --y."""
    if not _is_long(request) and len(request.chosen) < 2:
        raise UsageError("name two columns with --x and --y, or two groups with --value and --by")
    x, y = _several(request, needs_two=True, may_infer=is_symmetric).values()
    of = f"{request.value} where " if request.by else ""
    description = f"x is {of}{x.name}; y is {of}{y.name}"
    return Data((x, y), _pairing(request), {"x": str(x.name), "y": str(y.name)}, description)


def groups(request: Request, *, short_names: bool = False) -> Data:
    if not _is_long(request) and not request.groups:
        raise UsageError("name the columns with --groups A,B,C, or pass --value and --by")
    samples, keywords = _several(request), _pairing(request)
    keys = {label: label if short_names else sample.name for label, sample in samples.items()}
    if request.peak is not None:
        keywords["peak"] = keys[labels.matching(request.peak, list(keys), "the test, for --peak,")]
    subject = f"{request.value} by {request.by}" if request.by else "columns"
    description = f"{subject}, in order ({samples.order_source}): {', '.join(samples)}"
    keyed = Groups(zip(keys.values(), samples.values(), strict=True), samples.order_source)
    names = {f"groups[{key!r}]": str(key) for key in keyed}
    return Data((keyed,), keywords, names, description)


def _is_long(request: Request) -> bool:
    """Return whether the table has a column of groups, refusing flags of the other layout."""
    if (request.value is None) != (request.by is None):
        raise UsageError("--value and --by go together: the column of numbers and that of groups")
    if request.by is not None and request.paired and request.pairs is None:
        raise UsageError(
            "--paired needs a column for each sample, so that a row makes a pair; or name the "
            "column that matches the rows with --pairs"
        )
    if request.by is None and request.name is not None:
        raise UsageError("--name renames the column of --by; columns keep their own names")
    return request.by is not None


def _pairing(request: Request) -> dict[str, object]:
    return {"paired": True} if request.paired else {}


def _several(request: Request, *, needs_two: bool = False, may_infer: bool = False) -> Groups:
    """Read several samples, keyed by bare labels such as "low" and not "dose = low"."""
    found = table.read(request)
    if request.by is None:
        return Groups(_cut(_columns(found, request), found, request))
    by, value = found.columns[request.by], found.columns[str(request.value)]
    if found.encoding_guessed:
        _check_letters(by)
    grouping = selection.grouping_within(
        by, _selected(found, request), request.chosen, found.reading
    )
    is_inferred = may_infer and not request.chosen and len(grouping.groups) <= 2
    if needs_two and len(request.chosen) < 2 and not is_inferred:
        raise UsageError(f"pass --x and --y, from the groups {some(map(quoted, grouping.groups))}")
    chosen, source = labels.chosen(by, request.chosen, grouping, found.reading)
    parts = {}
    for label, (_, positions) in chosen.items():
        if len(chosen) < 2:
            problem = f"has only the group {quoted(label)}; at least 2 are needed"
            raise Refusal(f"the column {quoted(by.name)} {problem}")
        if len(positions) == 1 and request.counts is None:
            problem = f"no other row has the group {quoted(label)}, and a group needs at least 2"
            raise Refusal(f"{by.place(positions[0])}: {problem}")
        parts[label] = Part(f"{request.name or request.by} = {label}", value, positions)
    return Groups(_cut(parts, found, request), source)


def _selected(found: FileTable, request: Request) -> np.ndarray | None:
    """Return the positions of the rows that --where selects, or None without it."""
    conditions = [(found.columns[name], wanted) for name, wanted in request.where]
    return selection.matching_rows(conditions) if conditions else None


def _columns(found: FileTable, request: Request) -> dict[str, Part]:
    """Select the rows of each value column of a wide table."""
    parts, selected = {}, _selected(found, request)
    for column in map(found.columns.__getitem__, request.value_columns):
        is_tied = request.paired or request.where or (request.value is not None and request.fields)
        length = len(column.cells) if is_tied else _filled_length(column)
        positions = np.arange(length) if selected is None else selected
        parts[column.name] = Part(request.name or column.name, column, positions)
    return parts


def _filled_length(column: TableColumn) -> int:
    """Columns may differ in length, so empty cells at the foot of one are not missing values."""
    length = len(column.cells)
    while length and (is_blank(column.cells[length - 1]) or is_null(column.cells[length - 1])):
        length -= 1
    if length == 0:
        raise Refusal(f"the column {quoted(column.name)} is empty")
    if length < len(column.cells):
        note(
            f"the column {quoted(column.name)} ends at row {column.rows[length - 1]}, before others"
        )
    return length


def _cut(parts: dict[str, Part], found: FileTable, request: Request) -> dict[Hashable, Sample]:
    """Build a `Sample` from each part, and warn if its last value looks like a total."""
    fields = {field: found.columns[name] for field, name in request.fields.items()}
    serial, paired = request.serial, request.paired
    samples = cut(
        parts,
        fields,
        found.replicates,
        found.reading,
        serial=serial,
        paired=paired,
        covariates=[found.columns[name] for name in request.covariates],
    )
    for part, sample in zip(parts.values(), samples.values(), strict=True):
        kept = part.positions[sample._rows]
        if sample.values.dtype.kind == "f" and part.positions[-1] in kept[-1:]:
            layout.warn_of_total(part.column.take(kept[-1:]), sample.values)
    settings = {"lone_clusters": request.lone_clusters, "replicate_scale": request.replicate_scale}
    return {key: changed(sample, **settings) for key, sample in samples.items()}


def _check_letters(column: TableColumn) -> None:
    """Refuse labels that are mostly accents, as another script is when decoded as Western."""
    accented = [c for c in dict.fromkeys(column.cells) if not c.isascii() and not is_number(c)]
    for cell in accented:
        if 2 * sum(not letter.isascii() for letter in cell) > len(cell):
            raise column.refusal(
                cell,
                f"the file is not UTF-8, and {quoted(cell)} is not Western text; name the code "
                "page with --encoding, such as cp1251, gbk, cp932 or cp949",
            )
    if accented:
        note(f"the file is not UTF-8; if {quoted(accented[0])} looks wrong, set --encoding")
