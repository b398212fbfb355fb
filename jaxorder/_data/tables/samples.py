"""Cutting a table into samples: the public `samples`, and `cut`, which the commands share."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, Literal, NamedTuple, TypeGuard

import numpy as np

from ... import _options
from ..._messages import quoted, rows_phrase
from .. import pairs, rows
from ..columns import Column, coded, first_of_each
from ..groups import Groups
from ..precision import SECONDS
from ..rows import LABELS, TIMES
from ..sample import Sample, changed
from ..surveys import SurveyLabels, survey_of
from . import covariates as covariate_cells
from . import events, frames, labels, numerals, selection
from . import missing as missing_codes
from .frames import Name, Reading, TableColumn, objects
from .numerals import Parsed

# The columns of one sample by field. Replicate weights are keyed by their position, and
# covariates by a tuple that holds their name.
_ParsedFields = dict[str | int | tuple[str], Parsed]

# The keywords that name one column each.
FIELDS = ("counts", "weights", *LABELS, "event", "censored", "entry", "upper")


class Part(NamedTuple):
    """The rows of one column that make a sample."""

    name: str
    column: TableColumn
    positions: np.ndarray


def cut(
    parts: Mapping[Name, Part],
    fields: Mapping[str, TableColumn],
    replicates: Sequence[TableColumn],
    reading: Reading,
    *,
    serial: bool | float | None = None,
    paired: bool = False,
    index: Any = None,
    covariates: Sequence[TableColumn] = (),
) -> dict[Hashable, Sample]:
    """Parse the cells of each part, drop incomplete rows if allowed, and make a `Sample` of it.

    `fields` are whole columns by keyword, and `index` is a pandas frame's index. With `paired`, the
    columns of a wide table lose the same rows. With labels of pairs, a pair is lost whole.
    """
    _check_keywords(parts, fields, reading)
    covariate_cells.require_distinct(covariates, [part.column for part in parts.values()])
    whole = {field: labels.identifiers(fields[field]) for field in LABELS if field in fields}
    if flag := fields.get("event") or fields.get("censored"):
        whole["event"] = events.read(flag, reading, marks_censoring="censored" in fields)
        fields = {**fields, "event": flag}
    if "counts" in fields:
        whole["counts"] = _numbers([fields["counts"]], reading)[0]
    survey = _survey(whole) if "strata" in whole or "clusters" in whole else None
    whole |= {field: _spelled_out(whole[field]) for field in LABELS if field in whole}

    read = _times(parts, fields, reading)
    for field, column in whole.items():
        for parsed, part in zip(read, parts.values(), strict=True):
            taken = column.rearranged(itemgetter(part.positions))
            _add(parsed, field, Parsed(fields[field].take(part.positions), taken))
    _check_codes(parts, read, reading)
    weights: dict[str | int, TableColumn] = dict(enumerate(replicates))
    if "weights" in fields:
        weights["weights"] = fields["weights"]
    for slot, cells in weights.items():
        pieces = [cells.take(part.positions) for part in parts.values()]
        for parsed, piece, numbers in zip(read, pieces, _numbers(pieces, reading), strict=True):
            parsed[slot] = Parsed(piece, numbers)
    for cells in covariates:
        pieces = [cells.take(part.positions) for part in parts.values()]
        for parsed, covariate in zip(read, covariate_cells.read(pieces, reading), strict=True):
            parsed[cells.name,] = covariate

    gaps = [_gaps(parsed, reading, bool(serial)) for parsed in read]
    wide_table = object() if len({id(part.column) for part in parts.values()}) > 1 else None
    if "pairs" in whole and any(gap.any() for gap in gaps):
        lost = np.concatenate([p.positions[g] for p, g in zip(parts.values(), gaps, strict=True)])
        is_lost = pairs.lost_pairs([whole[field] for field in LABELS if field in whole], lost)
        gaps = [gap | is_lost[p.positions] for p, gap in zip(parts.values(), gaps, strict=True)]
    elif paired and wide_table:
        gaps = [np.logical_or.reduce(gaps)] * len(gaps)
    samples: dict[Hashable, Sample] = {}
    for (key, part), parsed, gap in zip(parts.items(), read, gaps, strict=True):
        kept = np.flatnonzero(~gap)
        arrays: dict = {field: _array(p.column, kept, reading) for field, p in parsed.items()}
        if replicates:
            stacked = [arrays.pop(i) for i in range(len(replicates))]
            arrays["replicates"] = np.stack(stacked, axis=1)
        if covariates:
            arrays["covariates"] = {cells.name: arrays.pop((cells.name,)) for cells in covariates}
        sample = Sample(**arrays, name=part.name, serial=serial)
        sample = changed(sample, _variable=str(part.column.name))
        labelled = None if index is None else index[part.positions[kept]]
        sample = changed(sample, _index=labelled, _wide_table=wide_table, _survey=survey)
        in_table = parsed["values"].cells.rows[kept]
        samples[key] = changed(sample, _rows=kept, _table_rows=in_table, _gaps=_places(parsed))
    return samples


def _check_keywords(
    parts: Mapping[Name, Part], fields: Mapping[str, TableColumn], reading: Reading
) -> None:
    given = {field: reading.setting(field, cells.name) for field, cells in fields.items()}
    if "event" in given and "censored" in given:
        raise ValueError(f"give {given['event']} or {given['censored']}, not both")
    if reading.failed and "event" not in given:
        raise ValueError(
            f"{reading.setting('failed', reading.failed[0])} is a code in the column that "
            f"{reading.setting('event', 'COLUMN')} names; give that too"
        )
    if len({id(part.column) for part in parts.values()}) > 1:
        for field in given.keys() & {"event", "censored", "entry", "upper"}:
            raise ValueError(
                f"{given[field]} belongs to one column of times; stack the samples, and name the "
                f"column of their groups with {reading.setting('by', 'COLUMN')}"
            )


def _numbers(pieces: Sequence[TableColumn], reading: Reading) -> list[Column]:
    """Parse counts or weights as floats, and refuse durations and censoring marks."""
    found = numerals.read(pieces, reading)
    for cells, numbers, above, below in found:
        marked = above | below
        if marked.any() or numbers.is_duration:
            at = np.argmax(marked if marked.any() else ~numbers.missing)
            raise ValueError(f"{cells.place(at)}: {quoted(cells.cells[at])} is not a plain number")
    return [numbers._replace(values=numbers.values.astype(float)) for _, numbers, *_ in found]


def _times(
    parts: Mapping[Name, Part], fields: Mapping[str, TableColumn], reading: Reading
) -> list[_ParsedFields]:
    """Parse each part's values, entries and upper ends, and the censoring that 460+ or <1 marks."""
    pieces = [
        (i, field, (part.column if field == "values" else fields[field]).take(part.positions))
        for i, part in enumerate(parts.values())
        for field in TIMES
        if field == "values" or field in fields
    ]
    open_ended = [fields["upper"].name] if "upper" in fields else []
    found = numerals.read([cells for *_, cells in pieces], reading, open_ended)
    if reading.unit and not any(numbers.is_duration for _, numbers, *_ in found):
        raise ValueError(
            f"{reading.setting('unit', reading.unit)} is for durations, such as 1:02:03, and the "
            f"column {quoted(pieces[0][2].name)} holds plain numbers"
        )
    read: list[_ParsedFields] = [{} for _ in parts]
    for (i, field, _), (cells, numbers, marked, below) in zip(pieces, found, strict=True):
        numbers = missing_codes.declared_among(cells, numbers, reading)
        for at in np.flatnonzero(below & (("upper" in fields) | (field != "values")))[:1]:
            raise ValueError(
                f"{cells.place(at)}: {quoted(cells.cells[at])} is left-censored, which only a "
                "value with no column of upper ends can be; write its interval from 0 to the limit"
            )
        if field == "upper":
            numbers = numbers._replace(values=np.where(marked, np.inf, numbers.values))
        read[i][field] = Parsed(cells, numbers)
        if field != "upper" and marked.any():
            if field == "entry":
                raise ValueError(f"{cells.place(np.argmax(marked))}: an entry cannot be censored")
            reading.note(f"read {rows_phrase(cells.rows[marked])} with a + or > as censored")
            read[i]["event"] = Parsed(cells, Column(~marked, np.zeros_like(marked)))
    for (i, *_), (*_, below) in zip(pieces, found, strict=True):
        if below.any():
            _censor_on_the_left(read[i], below, reading)
    return read


def _censor_on_the_left(fields: _ParsedFields, below: np.ndarray, reading: Reading) -> None:
    """Make each non-detect, such as <0.25, the interval from 0 or its entry up to its limit."""
    cells, limits, *_ = fields["values"]
    start = fields["entry"].column.values if "entry" in fields else 0
    for at in np.flatnonzero(below & (limits.values <= start))[:1]:
        raise ValueError(
            f"{cells.place(at)}: {quoted(cells.cells[at])} is left-censored, so its limit must lie "
            "above 0 and above any entry"
        )
    reading.note(f"read {rows_phrase(cells.rows[below])} with a < as non-detects (left-censored)")
    fields["upper"] = Parsed(cells, limits)
    fields["values"] = Parsed(cells, limits._replace(values=np.where(below, start, limits.values)))


def _check_codes(parts: Mapping[Name, Part], read: list[_ParsedFields], reading: Reading) -> None:
    """Look for missing codes in each column of values, with all its groups together."""
    by_column: dict[int, list[_ParsedFields]] = {}
    for part, fields in zip(parts.values(), read, strict=True):
        by_column.setdefault(id(part.column), []).append(fields)
    for samples in by_column.values():
        counts = [np.nan_to_num(s["counts"].column.values) for s in samples if "counts" in s]
        missing_codes.warn_of_codes([s["values"] for s in samples], counts, reading)


def _add(parsed: _ParsedFields, field: str, found: Parsed) -> None:
    """Add a field to a sample's columns. Events must agree with any marks such as 460+."""
    if field in parsed:
        cells, marks, *_ = parsed[field]
        for at in np.flatnonzero(~marks.values & found.column.values)[:1]:
            raise ValueError(
                f"{cells.place(at)}: {quoted(cells.cells[at])} is marked as censored, but the "
                f"column {quoted(found.cells.name)} says that it failed"
            )
    parsed[field] = found


def _survey(whole: dict[str, Column]) -> SurveyLabels:
    """Reduce a table's design to a row for each distinct (stratum, cluster), with its size."""
    strata, clusters, sizes = survey_of(whole)
    keys = np.zeros(len(sizes), np.int64)
    for column in filter(None, (strata, clusters)):
        keys = keys * (len(column.labels) + 1) + np.where(column.missing, 0, column.values + 1)
    distinct, which = coded(keys)
    first = first_of_each(which, len(distinct))
    strata, clusters = (c and c.rearranged(lambda a: a[first]) for c in (strata, clusters))
    return SurveyLabels(strata, clusters, np.bincount(which, sizes))


def _spelled_out(column: Column) -> Column:
    """Replace the codes in a column of labels by the labels themselves."""
    kinds = set(map(type, column.labels))
    names = np.array(column.labels) if kinds in ({int}, {float}) else objects(column.labels)
    return Column(names[column.values], column.missing)


def _missing(parsed: _ParsedFields) -> list[tuple[TableColumn, np.ndarray]]:
    """Return each incomplete column with its mask (rows,), ignoring rows of count or weight 0."""
    counted = np.ones(len(parsed["values"].cells.rows), bool)
    for values, missing, *_ in (parsed[f].column for f in ("counts", "weights") if f in parsed):
        counted &= (values != 0) | missing
    found = []
    for field, (cells, column, *_) in parsed.items():
        if field == "upper" and cells is parsed["values"].cells:  # the limits of non-detects
            continue
        is_needed = (
            parsed["event"].column.values if field == "upper" and "event" in parsed else True
        )
        if (missing := column.missing & counted & is_needed).any():
            found.append((cells, missing))
    return found


def _gaps(parsed: _ParsedFields, reading: Reading, is_serial: bool) -> np.ndarray:
    """Flag the rows to drop for a missing cell. None are if the call's nan_policy is to decide."""
    gaps = np.zeros(len(parsed["values"].cells.rows), bool)
    if "upper" in parsed and (reading.omit or not reading.leaves_gaps):
        _check_open_ends(parsed, reading)
    for cells, missing in _missing(parsed):
        at = np.flatnonzero(missing)
        if is_serial:
            raise ValueError(f"{cells.place(at[0])}: a serial sample can have no gaps; fill it in")
        if reading.omit or not reading.leaves_gaps:
            labels.leave_out(cells, at, reading)
            gaps |= missing
    return gaps


def _check_open_ends(parsed: _ParsedFields, reading: Reading) -> None:
    """Refuse intervals with one end missing, or warn if they are to be dropped."""
    lower, upper = parsed["values"], parsed["upper"]
    event = parsed["event"].column if "event" in parsed else None
    # A row of count or weight 0 is absent, so it is not among the missing.
    has_gap = np.any([missing for _, missing in _missing(parsed)], axis=0)
    at = np.flatnonzero(rows.open_ends(lower.column, upper.column, event) & has_gap)
    if not len(at):
        return
    if reading.omit:
        return reading.caution(rows.open_end_warning(rows_phrase(lower.cells.rows[at])))
    end, cells = ("lower", lower.cells) if lower.column.missing[at[0]] else ("upper", upper.cells)
    raise ValueError(f"{cells.place(at[0])}: the {end} end is missing; {rows.OPEN_END_ADVICE}")


def _places(parsed: _ParsedFields) -> str:
    """Name the rows and columns of the missing cells, for a call's error to quote later."""
    places = (f"{rows_phrase(c.rows[at])} of {quoted(c.name)}" for c, at in _missing(parsed))
    return " and ".join(places)


def _array(column: Column, kept: np.ndarray, reading: Reading) -> np.ndarray:
    """Return the `kept` rows for a `Sample`, with durations in the unit or as timedeltas."""
    values, missing = column.values[kept], column.missing[kept]
    if missing.any():
        values = np.where(missing, np.nan if values.dtype.kind == "f" else None, values)
    if not column.is_duration:
        return values
    if reading.unit:
        return values / SECONDS[reading.unit]
    if np.isinf(values).any():
        raise ValueError(f"durations with inf need a unit: pass {reading.setting('unit', 'days')}")
    longest = np.nanmax(np.abs(values), initial=0)
    tick, per_second = ("ns", 1e9) if longest < 1e6 else ("us", 1e6)
    if longest < 1 and np.any(np.round(values * 1e12) % 1000 > 0):  # as in "0.35 ns"
        tick, per_second = "ps", 1e12
    return np.round(values * per_second).astype(f"timedelta64[{tick}]")


def samples(
    table: object,
    value: Any,
    *,
    by: Hashable | list[Hashable] = None,
    where: object = None,
    order: Iterable[Hashable] | None = None,
    name: str | None = None,
    counts: Hashable = None,
    weights: Hashable = None,
    strata: Hashable = None,
    clusters: Hashable = None,
    lone_clusters: Literal["raise", "centre", "ignore"] = "raise",
    replicates: str | Iterable[Hashable] | None = None,
    replicate_scale: float | str | tuple[str, float] | None = None,
    tasks: Hashable = None,
    pairs: Hashable = None,
    serial: bool | float | None = None,
    event: Hashable = None,
    failed: object = None,
    censored: Hashable = None,
    entry: Hashable = None,
    upper: Hashable = None,
    covariates: Hashable | Iterable[Hashable] = None,
    unit: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    missing: object = None,
    nan_policy: Literal["raise", "omit"] = "raise",
) -> Any:
    """Cut a table into samples. The fields of `Sample` are given as the names of columns.

    The groups stand in the first order that applies: that of `order`; the category's own; by
    number, also with units or as ranges; a known scale, such as low to high, control first or the
    months; as first seen. Each sample remembers the strata and clusters of the whole table, so
    pass a whole survey and choose its rows with `where` and `order`.

    Args:
        table: A pandas, polars or Arrow frame, or a dict of columns.
        value: The column of observations: numbers, durations, or text such as "1:02:03", "460+"
            for a censored time or "<0.25" for a non-detect. A list of columns makes a sample of
            each.
        by: The column that gives the group of each row. With a list of columns, the groups'
            labels are tuples.
        where: A subpopulation: a dict from columns to a label or a list of labels, all of which
            must match, or a boolean mask of the rows. A missing cell matches no label.
        order: The labels to keep, in order.
        name: The sample's name, or with `by`, what to call that column in the samples' names.
        counts: The column of frequencies.
        weights: The column of sampling weights.
        strata: The column of a survey's strata.
        clusters: The column of a survey's clusters, or with `tasks`, of a benchmark's seeds.
        lone_clusters: "raise", "centre" or "ignore", for a stratum with one cluster; see `Sample`.
        replicates: The columns of replicate weights, or the prefix of their names.
        replicate_scale: The survey's replication method, such as "sdr", or its scale; see `Sample`.
        tasks: The column of a benchmark's tasks.
        pairs: The column, or the level of a pandas index, whose labels match the rows of the groups
            under `paired=True`. Without it an index that the groups share does, or else row order.
        serial: `True`, or a mean block length, if each sample is a series in the table's order.
        event: The column that is 1, yes or true for a failure.
        failed: The code of a failure in that column, or a list of them, such as "F" or R's 2.
        censored: In place of `event`, a column that is 1, yes or true for a censored time.
        entry: The column of the times from which the rows were watched.
        upper: The column of upper ends, for failures known only to lie in (value, upper].
        covariates: The columns on which two samples are to be balanced. Text, value labels and
            categorical types are categories, and other numbers enter the model as they are.
        unit: That to which durations are converted: "weeks", "days", "hours", "minutes", "seconds",
            "milliseconds", "microseconds" or "nanoseconds". Without it each call chooses one, and
            states it in the names.
        decimal: The decimal mark of numbers that are text, if it is unclear.
        missing: Codes or labels that mean a missing value, such as `[99, "Refused"]`, or a dict of
            them by column. A list's numbers from 0 up do not apply to counts, weights or a design's
            labels, nor 0 and 1 to events. Without it, a heap at a code such as 999 gets a warning.
        nan_policy: "omit" drops the rows that have a missing cell. With "raise", a missing label
            is an error, and other gaps are left to the `nan_policy` of the call.

    Returns:
        An ordered dict from label to `Sample`, whose `order_source` says where its order comes
        from; or one `Sample`, for one column and no `by`.

    Raises:
        ValueError: For a column or a label that the table lacks, or a cell that cannot be read.
            The message names the column, the row (from 0) and the keyword that settles it.
        TypeError: If `table` is no table, or a keyword holds data in place of a column's name.

    Example:
        >>> import jaxorder as jo
        >>> pay = jo.samples(jo.datasets.wages(), "wage", by="union")
        >>> pay["yes"]
        <Sample 'union = yes' of 96 rows>
        >>> trial = {"dose": ["high", "low", "placebo"] * 2, "days": [9, 5, 2, 8, 6, 3]}
        >>> arms = jo.samples(trial, "days", by="dose")
        >>> list(arms), arms.order_source
        (['placebo', 'low', 'high'], 'control first, then from low to high')
    """
    marks = ("point", "comma")
    reading = Reading(
        omit=_options.is_second("nan_policy", nan_policy, ("raise", "omit")),
        decimal=None if decimal is None else _options.choice("decimal", decimal, marks),
        unit=None if unit is None else _options.choice("unit", unit, list(SECONDS)),
        failed=[] if failed is None else _as_list(failed),
        missing=None if missing is None else _codes_by_column(missing, table),
    )
    typed = [] if order is None else _listed_labels(order, by)
    if isinstance(replicates, str):
        replicates = frames.with_prefix(replicates, frames.names_in(table))
    is_wide = isinstance(value, list)
    if is_wide and (by is not None or name is not None or not value):
        raise ValueError("value may list columns only without by and name, and at least one")
    crossing = [frames.cells_of(table, "by", c) for c in by] if isinstance(by, list) else []
    if isinstance(by, list):
        if name is not None or not by or len(set(by)) < len(by):
            raise ValueError("by may list columns only without name: at least one, and each once")
        by = None
    conditions = [
        (frames.cells_of(table, "where", column), _as_list(wanted))
        for column, wanted in (where.items() if isinstance(where, Mapping) else ())
    ]
    named = {"by": by, "counts": counts, "weights": weights, "strata": strata, "clusters": clusters}
    named |= {"tasks": tasks, "event": event, "censored": censored, "entry": entry, "upper": upper}
    fields = {k: frames.cells_of(table, k, name) for k, name in named.items() if name is not None}
    if pairs is not None:
        fields["pairs"] = frames.cells_of(frames.with_level(table, pairs), "pairs", pairs)
    values = {v: frames.cells_of(table, "value", v) for v in value} if is_wide else {}
    first = next(iter(values.values())) if is_wide else frames.cells_of(table, "value", value)
    listed = () if replicates is None else replicates
    replicated = [frames.cells_of(table, "replicates", column) for column in listed]
    choosing = [*crossing, *(cells for cells, _ in conditions)]
    confounders = covariate_cells.in_table(
        table, [] if covariates is None else _as_list(covariates)
    )
    for other in [*values.values(), *fields.values(), *replicated, *confounders, *choosing]:
        if len(other.rows) != len(first.rows):
            raise ValueError(
                f"the columns {quoted(first.name)} and {quoted(other.name)} need the same length; "
                f"they have {len(first.rows):,} and {len(other.rows):,} rows"
            )
    if not len(first.rows):
        raise ValueError("the table has no rows")

    fields = {role: missing_codes.marked(cells, reading, role) for role, cells in fields.items()}
    values = {key: missing_codes.marked(cells, reading, "value") for key, cells in values.items()}
    first = first if is_wide else missing_codes.marked(first, reading, "value")
    replicated = [missing_codes.marked(cells, reading, "replicates") for cells in replicated]
    confounders = [missing_codes.marked(cells, reading, "covariates") for cells in confounders]

    selected = selection.matching_rows(conditions) if conditions else None
    if where is not None and not isinstance(where, Mapping):
        selected = selection.masked_rows(where, table, len(first.rows))

    source = "as given"
    parts: dict[Hashable, Part]
    if column := fields.pop("by", None):
        grouping = selection.grouping_within(column, selected, typed, reading)
        groups, source = labels.chosen(column, typed, grouping, reading)
        keys = typed or [group.key for group in groups.values()]
        parts = {
            key: Part(f"{name or column.name} = {label}", first, group.positions)
            for key, (label, group) in zip(keys, groups.items(), strict=True)
        }
    elif crossing:
        crossing = [missing_codes.marked(cells, reading, "by") for cells in crossing]
        groups = selection.crossed(crossing, selected, typed, reading)
        parts = {group.key: Part(label, first, group.positions) for label, group in groups.items()}
        source = source if typed else "by each column in turn"
    else:
        values, at = values or {value: first}, first.rows if selected is None else selected
        parts = {key: Part(name or c.name, c, at) for key, c in values.items()}
    found = cut(
        parts,
        fields,
        replicated,
        reading,
        serial=serial,
        index=frames.index_of(table, by),
        covariates=confounders,
    )
    for key, sample in found.items():
        found[key] = changed(sample, lone_clusters=lone_clusters, replicate_scale=replicate_scale)
    return Groups(found, source) if column or crossing or is_wide else found[value]


def _is_list(given: object) -> TypeGuard[Iterable[Hashable]]:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _as_list(given: object) -> list[object]:
    return list(given) if _is_list(given) else [given]


def _codes_by_column(missing: object, table: object) -> dict[str | None, list[object]]:
    if not isinstance(missing, Mapping):
        return {None: _as_list(missing)}
    return {frames.cells_of(table, "missing", c).name: _as_list(v) for c, v in missing.items()}


def _listed_labels(order: object, by: object) -> list[Hashable]:
    if by is None:
        raise ValueError("order lists labels of the column that by names; give by too")
    if not _is_list(order) or isinstance(order, set | frozenset) or not (labels := list(order)):
        raise ValueError(f"order must be a list of labels; got {order!r:.60}")
    return labels
