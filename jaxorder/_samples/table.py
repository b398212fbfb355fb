"""`samples`: a table, cut into Samples."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

from .. import _options
from .._phrases import quoted
from . import frames, labels
from . import missing as missing_codes
from .cells import Reading
from .cut import Part, cut
from .groups import Groups
from .precision import SECONDS


def samples(
    table: Any,
    value: Any,
    *,
    by: Hashable = None,
    order: Iterable[Any] | None = None,
    name: str | None = None,
    counts: Hashable = None,
    weights: Hashable = None,
    strata: Hashable = None,
    clusters: Hashable = None,
    replicates: str | Iterable[Hashable] | None = None,
    tasks: Hashable = None,
    pairs: Hashable = None,
    serial: bool | float | None = None,
    event: Hashable = None,
    failed: Any = None,
    censored: Hashable = None,
    entry: Hashable = None,
    upper: Hashable = None,
    unit: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    missing: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
) -> Any:
    """Cut a table into samples. The fields of `Sample` are given as the names of columns.

    The groups stand in the first order that applies: that of `order`; the category's own; by
    number, also with units or as ranges; a known scale, such as low to high, control first or the
    months; as first seen. Each sample remembers the strata and clusters of the whole table, so
    pass a whole survey and choose groups with `order`.

    Args:
        table: A pandas, polars or Arrow frame, or a dict of columns.
        value: The column of observations: numbers, durations, or text such as "1:02:03", "460+"
            for a censored time or "<0.25" for a non-detect. A list of columns makes a sample of
            each.
        by: The column that gives the group of each row.
        order: The labels to keep, in order.
        name: The sample's name, or with `by`, what to call that column in the samples' names.
        counts: The column of frequencies.
        weights: The column of sampling weights.
        strata: The column of a survey's strata.
        clusters: The column of a survey's clusters, or with `tasks`, of a benchmark's seeds.
        replicates: The columns of bootstrap replicate weights, or the prefix of their names.
        tasks: The column of a benchmark's tasks.
        pairs: The column, or the level of a pandas index, whose labels match the rows of the groups
            under `paired=True`. Without it an index that the groups share does, or else row order.
        serial: `True`, or a mean block length, if each sample is a series in the table's order.
        event: The column that is 1, yes or true for a failure.
        failed: The code of a failure in that column, or a list of them, such as "F" or R's 2.
        censored: In place of `event`, a column that is 1, yes or true for a censored time.
        entry: The column of the times from which the rows were watched.
        upper: The column of upper ends, for failures known only to lie in (value, upper].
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
    reading = Reading(
        omit=_options.is_second("nan_policy", nan_policy, ("raise", "omit")),
        decimal=None
        if decimal is None
        else _options.choice("decimal", decimal, ("point", "comma")),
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
    named = {"by": by, "counts": counts, "weights": weights, "strata": strata, "clusters": clusters}
    named |= {"tasks": tasks, "event": event, "censored": censored, "entry": entry, "upper": upper}
    fields = {k: frames.cells_of(table, k, name) for k, name in named.items() if name is not None}
    if pairs is not None:
        fields["pairs"] = frames.cells_of(frames.with_level(table, pairs), "pairs", pairs)
    values = {v: frames.cells_of(table, "value", v) for v in value} if is_wide else {}
    first = next(iter(values.values())) if is_wide else frames.cells_of(table, "value", value)
    listed = () if replicates is None else replicates
    replicated = [frames.cells_of(table, "replicates", column) for column in listed]
    for other in [*values.values(), *fields.values(), *replicated]:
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

    source = "as given"
    if column := fields.pop("by", None):
        groups, source = labels.chosen(
            column, typed, labels.grouping(column, typed, reading), reading
        )
        keys = typed or [group.key for group in groups.values()]
        parts = {
            key: Part(f"{name or column.name} = {label}", first, group.positions)
            for key, (label, group) in zip(keys, groups.items(), strict=True)
        }
    else:
        values = values or {value: first}
        parts = {key: Part(name or c.name, c, c.rows) for key, c in values.items()}
    found = cut(parts, fields, replicated, reading, serial=serial, index=frames.index_of(table, by))
    return Groups(found, source) if column or is_wide else found[value]


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _as_list(given: Any) -> list[Any]:
    return list(given) if _is_list(given) else [given]


def _codes_by_column(missing: Any, table: Any) -> dict[str | None, list[Any]]:
    if not isinstance(missing, Mapping):
        return {None: _as_list(missing)}
    return {frames.cells_of(table, "missing", c).name: _as_list(v) for c, v in missing.items()}


def _listed_labels(order: Any, by: Hashable) -> list[Any]:
    if by is None:
        raise ValueError("order lists labels of the column that by names; give by too")
    if not _is_list(order) or isinstance(order, set | frozenset) or not (labels := list(order)):
        raise ValueError(f"order must be a list of labels; got {order!r:.60}")
    return labels
