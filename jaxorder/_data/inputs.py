"""The samples of one call, checked together."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _options
from .._messages import argument_named, keyword
from .._options import DEFAULTS, Options
from . import pairs, precision, rows, rules, surveys
from . import rows as lifetimes
from .columns import counted, first_place, position
from .groups import is_matrix, named_groups
from .rows import SampleRows
from .sample import DataSets, as_sample, given_name, with_fields
from .stacks import Stack, stacked

_FLOAT = np.dtype(float)


@dataclass(frozen=True)
class Inputs:
    shape: tuple[int, ...]  # of the leading axes
    stacks: list[Stack]
    arguments: tuple[str, ...]  # for errors
    names: tuple[str, ...]  # for results
    keys: tuple[Hashable, ...] | None = None
    swapped: bool = False  # the samples stand as (y, x)
    order_source: str = "as given"  # where the order of the groups comes from
    unit: str | None = None  # that of durations, which the names state too
    is_single: bool = False  # some values came in single precision
    matched_by: str | None = None  # what matched the rows of paired samples
    as_read: tuple[SampleRows, ...] = ()  # before any row was dropped; empty for plain vectors

    def as_stored(self, number: float) -> float:
        """A typed 0.2 means the 0.2 of the data, which single precision has moved a little."""
        with np.errstate(over="ignore"):
            single = float(np.float32(number))
        arrays = (values for _, samples in self.stacks for values in samples.values)
        return single if self.is_single and any(single in array for array in arrays) else number

    def require_none(self, is_bad: Any, noun: str, why: str, *, name_row: bool = True) -> None:
        """Refuse the values for which `is_bad(values, samples)` holds."""
        for i, argument in enumerate(self.arguments):
            faults = [is_bad(s.values[i] + s.origin, s) for _, s in self.stacks]
            if count := sum(map(np.count_nonzero, faults)):
                where = first_place(count, self._first_of(i, faults)) if name_row else ""
                raise ValueError(argument + f" has {counted(count, noun)}, but " + why + where)

    def _first_of(self, sample: int, faults: list[np.ndarray]) -> str:
        """The place of a sample's first fault. Each stack's `faults` are (data sets, rows)."""
        data_set, is_bad = min(
            (int(stack.positions[i]), fault[i])
            for stack, fault in zip(self.stacks, faults, strict=True)
            for i in np.flatnonzero(fault.any(axis=1))[:1]
        )
        if not self.as_read:
            return position(f"row {is_bad.argmax()}")
        given = self.as_read[sample]
        kept = np.flatnonzero(rows.flat(given.keep, self.shape)[data_set])
        if len(kept) < len(is_bad):  # each row was repeated by its count
            kept = kept.repeat(rows.flat(given["counts"], self.shape)[data_set, kept].astype(int))
        index = np.unravel_index(data_set, self.shape) if given.keep.ndim > 1 else ()
        return given.place(kept[is_bad], tuple(map(int, index)))


def read_two(
    x: Any,
    y: Any,
    options: Options,
    *,
    swap: bool,
    paired: bool = False,
    supported_fields: Collection[str] = (),
) -> Inputs:
    """`supported_fields` are the fields of a `Sample` that the call takes. Others are refused."""
    names = given_name(x) or "x", given_name(y) or "y"
    if names[0] == names[1]:
        names = f"{names[0]} (x)", f"{names[1]} (y)"
    given, names = ({"y": y, "x": x}, names[::-1]) if swap else ({"x": x, "y": y}, names)
    return read(
        given, options, paired=paired, supported_fields=supported_fields, names=names, swapped=swap
    )


def read_lifetimes(
    x: Any,
    options: Options,
    event: Any = None,
    truncation: Any = None,
    *,
    supported_fields: Collection[str] = ("event",),
    **fields: Any,
) -> Inputs:
    """`fields` are further fields of a `Sample` that the call takes as keywords."""
    sample = with_fields(x, "x", event=event, **fields)
    data = read(
        {"x": sample}, options, supported_fields=supported_fields, names=(given_name(x) or "x",)
    )
    data.require_none(lambda v, _: v < 0, "negative value", "lifetimes cannot be negative")
    if truncation is None:
        return data
    if data.unit:
        raise ValueError(
            keyword("truncation") + " is a plain number, so convert the durations to its unit"
        )
    threshold = data.as_stored(_options.positive("truncation", truncation, or_zero=True))
    why = keyword("truncation", threshold) + " says that none below it can be seen"
    data.require_none(lambda v, _: v < threshold, "smaller value", why)
    stacks = [Stack(at, s._replace(truncation=threshold or None)) for at, s in data.stacks]
    return replace(data, stacks=stacks)


def read_groups(
    groups: Any,
    options: Options,
    *,
    paired: bool = False,
    supported_fields: Collection[str] = (),
    ordered: bool = False,
) -> Inputs:
    """`ordered` says that the result depends on the order of the groups."""
    samples, keyed = named_groups(groups, options, ordered)
    if is_matrix(groups) and options.get("axis") in (1, -2):  # it has served to split them
        options = {**options, "axis": -1}
    if len(samples) < 2:
        raise ValueError(f"groups must hold at least 2 samples; it holds {len(samples)}")
    names = [str(key) if keyed else given_name(s) or "" for key, s in samples.items()]
    if "" in names or len(set(names)) < len(names):
        names = [f"group {key!r}" for key in samples]
    given = {f"groups[{key!r}]": sample for key, sample in samples.items()}
    keys = tuple(samples) if keyed else None
    about: dict[str, Any] = {"keys": keys, "order_source": samples.order_source}
    return read(
        given,
        options,
        paired=paired,
        supported_fields=supported_fields,
        names=tuple(names),
        **about,
    )


def read(
    given: dict[str, Any],
    options: Options,
    *,
    paired: bool = False,
    supported_fields: Collection[str] = (),
    names: tuple[str, ...] = (),
    **about: Any,
) -> Inputs:
    """`given` has the samples by their arguments. `about` are further fields of the `Inputs`."""
    paired, names = _options.flag("paired", paired), names or tuple(given)
    given = {argument_named(name): sample for name, sample in given.items()}
    policy = options.get("nan_policy", DEFAULTS["nan_policy"])
    omit = _options.is_second("nan_policy", policy, ("raise", "omit"))
    axis = _options.whole("axis", options["axis"], -32, 31) if "axis" in options else -1
    if axis in (0, -1) and _need_no_reading(given.values(), paired):
        values = tuple(sample[None].copy() for sample in given.values())
        if len(values) > 1:
            precision.warn_of_rounding(values)
        if paired:
            pairs.warn_if_sorted(given)
            about["matched_by"] = pairs.BY_ROW_ORDER
        return Inputs((), [Stack(np.zeros(1, int), DataSets(values))], tuple(given), names, **about)

    samples = [rows.read(name, as_sample(s, name), axis, omit) for name, s in given.items()]
    if axis not in (0, -1) and all(s.keep.ndim == 1 for s in samples):
        raise ValueError(f"axis={axis} is out of range for samples with one axis")
    shape = rows.leading_shape({s.argument: s.keep for s in samples})
    if paired:
        rules.require_all_or_none(samples, "pairs")
        about["matched_by"] = pairs.match(samples, shape)
    else:
        rules.drop_unused_pairs(samples, supported_fields)
    lifetimes.drop_idle_events(samples)
    rules.require_consistent(samples, supported_fields)
    if paired:
        rules.require_same_design(samples)
        keep = np.logical_and.reduce(np.broadcast_arrays(*(s.keep for s in samples)))
        for sample in samples:
            sample.keep = keep
    for sample in samples:
        _require_two(sample)
    if "replicates" in samples[0]:
        surveys.settle(samples, shape)
    if "tasks" in samples[0] and "clusters" in samples[0]:
        surveys.stratify_seeds(samples, shape)
    is_survey = "strata" in samples[0] or "clusters" in samples[0]
    units_by_stratum = surveys.code_survey(samples, shape, paired) if is_survey else None
    epsilon = precision.epsilon_of([s.columns["values"] for s in samples])
    origin, unit = precision.as_floats(samples, shape)
    lifetimes.complete(samples, origin)
    _fill_in(samples)
    stacks = stacked(samples, shape, origin, supported_fields, units_by_stratum)
    if len(samples) > 1 and epsilon:
        precision.warn_of_rounding(stacks[0].samples.values, epsilon)
    names = tuple(f"{name} ({unit})" for name in names) if unit else names
    about |= {"unit": unit, "is_single": epsilon == np.finfo(np.float32).eps}
    return Inputs(shape, stacks, tuple(given), names, as_read=tuple(samples), **about)


def _need_no_reading(samples: Collection[Any], paired: bool) -> bool:
    """Vectors of finite floats, which most calls get, skip the general path and its fixed cost."""
    for s in samples:
        if type(s) is not np.ndarray or s.dtype != _FLOAT or s.ndim != 1 or len(s) < 2:
            return False
        if np.count_nonzero(np.isfinite(s)) < len(s):
            return False
    return not paired or len(set(map(len, samples))) == 1


def _require_two(sample: SampleRows) -> None:
    sizes = np.where(sample.keep, sample["counts"], 0) if "counts" in sample else sample.keep
    size = sizes.sum(axis=-1).min()
    if size < 2:
        state = "is empty" if size == 0 else "has a single observation"
        has_gaps = any(column.missing.any() for column in sample.columns.values())
        dropped = "missing values" if has_gaps or "weights" not in sample else "weights of 0"
        after = "" if sample.keep.all() else f" once {dropped} are dropped"
        raise ValueError(sample.argument + f" {state}{after}; at least 2 observations are needed")


def _fill_in(samples: list[SampleRows]) -> None:
    """A sample that lacks what another has gets the value that changes nothing."""
    for field in ("counts", "weights", "serial"):
        lacking = [sample for sample in samples if field not in sample]
        for sample in lacking if len(lacking) < len(samples) else ():
            if field == "serial":
                sample.serial = 1.0
            else:
                sample[field] = np.ones(sample.keep.shape[-1])
