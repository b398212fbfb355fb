"""One sample as checked columns of equal length, with a mask of the rows that are kept.

Rows are masked and not removed, as each data set of a batch may lose different ones. An interval
with one end missing is how R writes a survivor or an early failure. Dropping such rows biases a fit
badly, so no message advises it, and `nan_policy="omit"` warns of it.
"""

import math
import numbers
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import keyword, quoted, warn
from . import columns, covariates
from .columns import Column, counted, first_place, position
from .sample import SETTINGS, Sample, fields_given
from .tables import events

OPEN_END_ADVICE = (
    "write 0 as the lower end of a failure before the first inspection, inf as the upper end where "
    "there was no failure, and equal ends for a failure at a known time"
)

LABEL_NOUNS = {"strata": "stratum", "clusters": "cluster", "tasks": "task", "pairs": "pair"}
LABELS = tuple(LABEL_NOUNS)
TIMES = ("values", "entry", "upper")

_NOUNS = {field: f"{noun} label" for field, noun in LABEL_NOUNS.items()}


def open_ends(lower: Column, upper: Column, event: Column | None) -> np.ndarray:
    """Flag the rows whose interval has a time at one end and a missing value at the other."""
    # A time that is marked as censored needs no upper end.
    needs_upper = True if event is None else event.values != 0
    has_upper = ~upper.missing & np.isfinite(upper.values.astype(float))
    return np.where(lower.missing, has_upper, upper.missing & needs_upper)


def open_end_warning(rows: str) -> str:
    """Word the warning for dropped open intervals. `rows` is a phrase such as "3 rows of x"."""
    return (
        f"left out {rows} with one end of the interval missing. If those ends are open, the fit is "
        f"biased without them; {OPEN_END_ADVICE}"
    )


_NOUNS |= {"values": "value", "counts": "count", "weights": "weight", "event": "event"}
_NOUNS |= {"replicates": "replicate weight", "entry": "entry time", "upper": "upper end"}
_NOUNS |= {"covariates": "covariate"}


@dataclass
class SampleRows:
    """A sample while it is checked, with its fields by name, as in `rows["weights"]`.

    Arrays are (..., rows) and broadcast to the mask `keep`. Replicates are (..., rows, replicates).
    """

    argument: str
    sample: Sample
    columns: dict[str, Column]  # "values", and the fields that have an entry for each row
    serial: float | None
    keep: np.ndarray
    # What refusals need to name a row as it was given: its task, if the values had the shape
    # (tasks, runs), and its position before pairs were matched, in the shape of `keep`.
    task_of_run: Column | None = None
    source: np.ndarray | None = None
    replicate_scale: float | None = None  # the number that `surveys.read_settings` makes of it

    def __contains__(self, field: str) -> bool:
        return self.serial is not None if field == "serial" else field in self.columns

    def __getitem__(self, field: str) -> np.ndarray:
        return self.columns[field].values

    def __setitem__(self, field: str, values: np.ndarray) -> None:
        old = self.columns.get(field) or Column(values, np.zeros(self.keep.shape[-1], bool))
        self.columns[field] = old._replace(values=values)

    def refuse(
        self, is_bad: np.ndarray | np.bool_, noun: str, why: str, *, name_row: bool = True
    ) -> None:
        """Raise "x has 3 {noun}s{why}" if `is_bad` (..., rows) flags any kept row."""
        if is_bad.any() and (count := np.count_nonzero(is_bad & self.keep)):
            where = first_place(count, self.first_of(is_bad)) if name_row else ""
            raise ValueError(self.argument + f" has {counted(count, noun)}" + why + where)

    def first_of(self, is_bad: np.ndarray | np.bool_) -> str:
        """Locate the first kept row that `is_bad` flags, for an error message."""
        is_bad = is_bad & self.keep
        data_set = tuple(np.argwhere(is_bad)[0, :-1].tolist())
        return self.place(np.flatnonzero(is_bad[data_set]), data_set)

    def place(self, at: np.ndarray, data_set: tuple[int, ...]) -> str:
        """Name the first of a data set's rows `at` by its position in the user's input."""
        row = int(np.min(at if self.source is None else self.source[data_set][at]))
        if (tasks := self.task_of_run) is not None:
            run = np.count_nonzero(tasks.values[:row] == tasks.values[row])
            return position(f"run {run} of task {tasks.labels[tasks.values[row]]!r}", data_set)
        if self.sample._table_rows is None:
            return position(f"row {row}", data_set)
        return f"row {self.sample._table_rows[row]} of the table"


def read(argument: str, sample: Sample, axis: int, omit: bool) -> SampleRows:
    """Convert and check one sample. With `omit`, rows with a missing value are masked."""
    flattened = by_task(argument, sample)
    if is_by_task := flattened is not sample:
        sample, axis = flattened, -1
    given = {"values": sample.values} | fields_given(sample)
    serial, confounders = given.pop("serial", None), given.pop("covariates", None)
    given = {field: cells for field, cells in given.items() if field not in SETTINGS}
    read_in: dict[str, Column] = {}
    for field, cells in given.items():
        name = argument if field == "values" else f"{field} of {argument}"
        if field == "entry" and isinstance(cells, numbers.Real):
            cells = np.full(read_in["values"].missing.shape[-1], cells)
        read_in[field] = _column(field, name, cells, axis)
        if field != "values":
            require_aligned(
                (argument, field), (sample.values, cells), (read_in["values"], read_in[field])
            )
    if confounders is not None:

        def check(name: str, cells: object, column: Column) -> None:
            require_aligned((argument, name), (sample.values, cells), (read_in["values"], column))

        read_in["covariates"] = covariates.read(argument, confounders, sample.values, axis, check)
    shape = leading_shape({field: column.missing for field, column in read_in.items()})
    keep = np.ones((*shape, read_in["values"].missing.shape[-1]), bool)
    rows = SampleRows(
        argument, sample, read_in, read_block_length(argument, serial, keep.shape[-1]), keep
    )
    rows.task_of_run = read_in["tasks"] if is_by_task else None
    _drop_absent(rows)
    _check_open_ends(rows, omit)
    _check_covariates(rows, omit)
    _drop_missing(rows, omit)
    _check_numbers(rows)
    return rows


def require_aligned(names: tuple[str, str], given: tuple, read_in: tuple[Column, Column]) -> None:
    """Refuse two columns that differ in length or in their pandas index."""
    subject = f"{names[0]} and {names[1]} are paired row by row"
    first, second = (column.missing.shape[-1] for column in read_in)
    if first != second:
        raise ValueError(f"{subject}, so they need the same length; they have {first} and {second}")
    indexes: list[Any] = [getattr(cells, "index", None) for cells in given]
    if all(hasattr(index, "equals") for index in indexes) and not indexes[0].equals(indexes[1]):
        raise ValueError(
            f"{subject}, but their pandas indexes differ; align them first, or pass arrays to pair "
            "them by position"
        )


def leading_shape(arrays: dict[str, np.ndarray]) -> tuple[int, ...]:
    """Return the shape of the batch: all axes but the last, broadcast over the arrays."""
    shapes = {array.shape[:-1] for array in arrays.values()}
    try:
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        if 0 not in shape:
            return shape
        fault = "are empty"
    except ValueError:
        fault = "do not match"
    described = " and ".join(f"{name} {array.shape[:-1]}" for name, array in arrays.items())
    raise ValueError(f"the axes of data sets {fault}: {described}")


def flat(array: np.ndarray, shape: tuple[int, ...], n_axes: int = 1) -> np.ndarray:
    """Broadcast the batch axes to `shape` and merge them: (data sets, *the last `n_axes` axes)."""
    tail = array.shape[-n_axes:]
    if array.shape[:-n_axes] != shape:
        array = np.broadcast_to(array, shape + tail)
    return array.reshape(math.prod(shape), *tail)


def _column(field: str, name: str, cells: object, axis: int) -> Column:
    if field in LABELS:
        return columns.along(name, columns.labels_in(name, cells), cells, axis)
    column = events.column(name, cells) if field == "event" else columns.numbers_in(name, cells)
    if column.is_duration and field not in TIMES:
        raise ValueError(f"{name} must hold plain numbers, but it holds durations")
    if field not in TIMES:
        column = column._replace(values=column.values.astype(float))
    if field != "replicates":
        return columns.along(name, column, cells, axis)
    if column.values.ndim < 2 or column.values.shape[-1] < 2:
        raise ValueError(
            f"{name} must have the shape (rows, replicates), with at least 2 replicates; got "
            f"{column.values.shape}"
        )
    return column._replace(missing=np.asarray(column.missing.any(axis=-1)))


def by_task(argument: str, sample: Sample) -> Sample:
    """Flatten a sample with `tasks=True` from (tasks, runs), perhaps ragged, to a row per run."""
    if sample.tasks is not True and sample.tasks is not np.True_:
        return sample
    given = {"values": sample.values} | fields_given(sample)
    if "covariates" in given:
        raise ValueError(f"{argument} has covariates and tasks, which no call takes together")
    runs = sample.values
    is_ragged = isinstance(runs, list | tuple) and all(np.ndim(task) == 1 for task in runs[:1])
    lengths = [np.size(task) for task in runs] if is_ragged else []
    for field in [field for field in given if field not in ("tasks", "replicates", *SETTINGS)]:
        cells = given[field]
        if field in ("clusters", "pairs") and _is_vector(cells):
            cells = _for_each_task(f"the {field} of {argument}", cells, lengths)
        if is_ragged and [np.size(task) for task in cells] == lengths:
            given[field] = [cell for task in cells for cell in task]
            continue
        array, masked = columns.array_of(argument, cells)
        if array.ndim < 2 or is_ragged or array.shape[-2:] != np.shape(runs)[-2:]:
            raise ValueError(
                f"with tasks=True, the {field} of {argument} must have the shape (tasks, runs); "
                f"got {array.shape}"
            )
        lengths = [array.shape[-1]] * array.shape[-2]
        given[field] = np.ma.array(array, mask=masked).reshape(*array.shape[:-2], -1)
    labels = runs.index if hasattr(runs, "iloc") else np.arange(len(lengths))
    given["tasks"] = np.repeat(np.asarray(labels), lengths)
    return replace(sample, **given)


def _is_vector(cells: Any) -> bool:
    if isinstance(cells, list | tuple):  # it may be ragged
        return not any(map(np.ndim, cells))
    return np.ndim(cells) == 1


def _for_each_task(
    subject: str, labels: Collection[object], lengths: list[int]
) -> list[list[object]]:
    """Repeat the labels of the columns, so that they have the shape (tasks, runs)."""
    if set(lengths) != {len(labels)}:
        raise ValueError(
            f"with tasks=True, {subject} must have the shape (tasks, runs), or one label for each "
            f"run of a task; got {len(labels):,} labels"
        )
    return [list(labels)] * len(lengths)


def read_block_length(argument: str, serial: object, n_rows: int) -> float | None:
    """Return the mean block length: NaN if it is to be estimated, and None for no series."""
    if serial is None or isinstance(serial, bool | np.bool_):
        return math.nan if serial else None
    if not (isinstance(serial, numbers.Real) and 1 <= float(serial) <= n_rows):
        raise ValueError(
            keyword("serial")
            + f" must be True, or a mean block length from 1 to the {n_rows:,} rows of "
            + argument
            + f"; got {serial!r:.40}"
        )
    return float(serial)


def _drop_absent(rows: SampleRows) -> None:
    """Mask the rows whose count or weight is 0."""
    for field in ("counts", "weights"):
        if field in rows:
            rows.keep = rows.keep & ((rows[field] != 0) | rows.columns[field].missing)
            if rows.keep.size and not rows.keep.any(axis=-1).all():
                raise ValueError(f"the {field} of " + rows.argument + " are all 0, so it is empty")


def _check_open_ends(rows: SampleRows, omit: bool) -> None:
    if "upper" not in rows:
        return
    is_open = open_ends(rows.columns["values"], rows.columns["upper"], rows.columns.get("event"))
    if not omit:
        why = f" with one end missing (NaN, None or masked); {OPEN_END_ADVICE}"
        rows.refuse(is_open, "interval", why)
    elif count := np.count_nonzero(is_open & rows.keep):
        dropped = f"{counted(count, 'row')} of {rows.argument}"
        warn(open_end_warning(dropped) + first_place(count, rows.first_of(is_open)))


def _check_covariates(rows: SampleRows, omit: bool) -> None:
    if "covariates" not in rows:
        return
    for j, (name, _) in enumerate(covariates.listed_in(rows.columns["covariates"])):
        cells, where = rows["covariates"][..., j], f" of the covariate {quoted(name)}; "
        rows.refuse(np.isinf(cells), "infinite value", where + "all must be finite")
        if not omit:
            advice = "fill it in, or drop such rows with " + keyword("nan_policy", "omit")
            rows.refuse(np.isnan(cells), "missing value", where + advice)


def _drop_missing(rows: SampleRows, omit: bool) -> None:
    for field, column in rows.columns.items():
        missing = column.missing
        if field == "upper" and "event" in rows:  # a censored time needs no upper end
            missing = missing & (rows["event"] != 0)
        if not missing.any():
            continue
        noun = f"missing {_NOUNS[field]}"
        if "serial" in rows:
            rows.refuse(missing, noun, ", but a serial sample can have no gaps; fill them in")
        elif not omit:
            advice = ", or write 0 where a row was watched from the start" * (field == "entry")
            where = f" in {rows.sample._gaps}" if rows.sample._gaps else ""
            why = (
                f" (NaN, None or masked){where}; pass "
                + keyword("nan_policy", "omit")
                + f" to drop them{advice}"
            )
            rows.refuse(missing, noun, why, name_row=not where)
        rows.keep = rows.keep & ~missing


def _check_numbers(rows: SampleRows) -> None:
    for field, column in rows.columns.items():
        values, noun = column.values, _NOUNS[field]
        if field == "event":
            events.require_binary(values, rows.keep, rows.first_of)
        elif field not in (*LABELS, "upper", "covariates") and values.dtype.kind in "fV":
            by_row = (-1,) if field == "replicates" else ()
            advice = f": {OPEN_END_ADVICE}" if field == "values" and "upper" in rows else ""
            why = f"; all must be finite{advice}"
            rows.refuse(np.isinf(values).any(by_row), f"infinite {noun}", why)
            why = "; none may be below 0"
            if field == "replicates":
                if rows.sample.replicate_scale is not None:
                    continue
                why += " in a bootstrap. Name the survey's method in " + keyword("replicate_scale")
            if field not in TIMES:
                rows.refuse((values < 0).any(by_row), f"negative {noun}", why)
    if "counts" in rows:
        why = "; counts are whole numbers, and sampling weights go in weights"
        rows.refuse(rows["counts"] != np.floor(rows["counts"]), "fractional count", why)


def drop_idle_events(samples: list[SampleRows]) -> None:
    """Make the events boolean, and remove the field from a sample with no censored row."""
    for rows in samples:
        if "event" in rows:
            rows["event"] = rows["event"] == 1
            if "upper" not in rows and not np.any(rows.keep & ~rows["event"]):
                del rows.columns["event"]


def complete_lifetimes(samples: list[SampleRows], origin: float) -> None:
    """Check the times, and give every sample the fields that one of them has."""
    given = {field for field in ("event", "entry", "upper") if any(field in s for s in samples)}
    for rows in samples if given else ():
        times = rows["values"]
        rows.refuse(times + origin < 0, "negative value", ", but lifetimes cannot be negative")
        if "upper" in rows:
            _read_intervals(rows)
        if "event" not in rows:
            rows["event"] = np.ones(times.shape[-1], bool)
        if "entry" in given:
            if "entry" not in rows:
                rows["entry"] = np.zeros(times.shape[-1])
            _check_entry(rows)


def is_interval(rows: SampleRows) -> np.ndarray:
    """Flag the interval-censored rows."""
    return rows["event"] & (rows["upper"] > rows["values"])


def _read_intervals(rows: SampleRows) -> None:
    """Check `upper` against `event`, and set both so that right-censored rows end at inf."""
    times, upper = rows["values"], rows["upper"]
    if "event" in rows:
        is_unsaid = rows.columns["upper"].missing | (upper == times)
        upper = np.where(~rows["event"] & is_unsaid, np.inf, upper)
    rows.refuse(upper < times, "reversed interval", ": upper is below the value")
    if "event" in rows:
        why = " where event and upper contradict each other: upper is inf just where no failure was"
        rows.refuse(rows["event"] != np.isfinite(upper), "row", f"{why} seen")
    rows["upper"], rows["event"] = upper, np.isfinite(upper)


def _check_entry(rows: SampleRows) -> None:
    times, entry = rows["values"], rows["entry"]
    rows.refuse(entry < 0, "negative entry time", ", but lifetimes start at 0")
    why = " before its entry, but a row is seen only from its entry on"
    if "upper" in rows:
        why += "; for a failure before the first inspection, the lower end is the entry"
    rows.refuse(times < entry, "time", why)
