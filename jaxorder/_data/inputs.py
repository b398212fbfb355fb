"""The samples of one call: checked together, and stacked by size for the engine.

A batch is split into stacks of data sets that have equal sizes once missing values are dropped:

>>> x = [[1, 2, 3], [4, None, 6], [7, 8, 9]]
>>> inputs = read({"x": x}, {"nan_policy": "omit"})
>>> [(stack.positions.tolist(), stack.samples.sizes) for stack in inputs.stacks]
[([0, 2], (3,)), ([1], (2,))]
"""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _options
from .._messages import argument_named, keyword
from .._options import DEFAULTS, Options
from . import covariates, pairs, precision, rows, rules, surveys
from .columns import EXACT_INTEGERS, counted, first_place, position
from .groups import is_matrix, named_groups
from .rows import SampleRows, flat
from .sample import DataSets, Fields, as_sample, given_name, with_fields

_FLOAT = np.dtype(float)

# Counts are expanded into repeated rows up to this total, which is cheaper than compiling a program
# for counts. Calls that cannot use counts expand up to the limits for a data set and for a batch.
_ALWAYS_EXPANDED = 2048
_MAX_EXPANDED = 5_000_000
_MAX_EXPANDED_IN_ALL = 100_000_000


class Stack(NamedTuple):
    """Data sets of equal sizes, which run together, and their positions in the flattened batch."""

    positions: np.ndarray
    samples: DataSets


@dataclass(frozen=True)
class Inputs:
    """The checked data of one call, and what results and errors need to say about them."""

    shape: tuple[int, ...]  # of the leading axes
    stacks: list[Stack]
    arguments: tuple[str, ...]  # for errors
    names: tuple[str, ...]  # for results
    keys: tuple[Hashable, ...] | None = None
    swapped: bool = False  # the samples stand as (y, x)
    order_source: str = "as given"  # where the order of the groups comes from
    unit: str | None = None  # the unit of durations, which the names state too
    is_single: bool = False  # some values came in single precision
    matched_by: str | None = None  # what matched the rows of paired samples
    as_read: tuple[SampleRows, ...] = ()  # before any row was dropped; empty for plain vectors

    def as_stored(self, number: float) -> float:
        """Round a user's number to float32 if the data hold that value, so that the two tie."""
        with np.errstate(over="ignore"):
            single = float(np.float32(number))
        arrays = (values for _, samples in self.stacks for values in samples.values)
        return single if self.is_single and any(single in array for array in arrays) else number

    def require_none(
        self,
        is_bad: Callable[[np.ndarray, DataSets], np.ndarray],
        noun: str,
        why: str,
        *,
        name_row: bool = True,
    ) -> None:
        """Refuse the values for which `is_bad(values, samples)` holds."""
        for i, argument in enumerate(self.arguments):
            faults = [is_bad(s.values[i] + s.origin, s) for _, s in self.stacks]
            if count := sum(map(np.count_nonzero, faults)):
                where = first_place(count, self._first_of(i, faults)) if name_row else ""
                raise ValueError(argument + f" has {counted(count, noun)}, but " + why + where)

    def _first_of(self, sample: int, faults: list[np.ndarray]) -> str:
        """Locate a sample's first faulty row. `faults` has a mask (data sets, rows) per stack."""
        data_set, is_bad = min(
            (int(stack.positions[i]), fault[i])
            for stack, fault in zip(self.stacks, faults, strict=True)
            for i in np.flatnonzero(fault.any(axis=1))[:1]
        )
        if not self.as_read:
            return position(f"row {is_bad.argmax()}")
        given = self.as_read[sample]
        kept = np.flatnonzero(flat(given.keep, self.shape)[data_set])
        if len(kept) < len(is_bad):  # each row was repeated by its count
            kept = kept.repeat(flat(given["counts"], self.shape)[data_set, kept].astype(int))
        index = np.unravel_index(data_set, self.shape) if given.keep.ndim > 1 else ()
        return given.place(kept[is_bad], tuple(map(int, index)))


def read_two(
    x: object,
    y: object,
    options: Options,
    *,
    swap: bool,
    paired: bool = False,
    supported_fields: Collection[str] = (),
) -> Inputs:
    """Read x and y, and refuse any field of a `Sample` that is not in `supported_fields`."""
    names = given_name(x) or "x", given_name(y) or "y"
    if names[0] == names[1]:
        names = f"{names[0]} (x)", f"{names[1]} (y)"
    given, names = ({"y": y, "x": x}, names[::-1]) if swap else ({"x": x, "y": y}, names)
    return read(
        given, options, paired=paired, supported_fields=supported_fields, names=names, swapped=swap
    )


def read_lifetimes(
    x: object,
    options: Options,
    event: object = None,
    truncation: float | None = None,
    *,
    supported_fields: Collection[str] = ("event",),
    **fields: object,
) -> Inputs:
    """Read one sample of lifetimes. `fields` are fields of `Sample` given as keywords."""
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
    groups: object,
    options: Options,
    *,
    paired: bool = False,
    supported_fields: Collection[str] = (),
    ordered: bool = False,
) -> Inputs:
    """Read several samples. `ordered` says that the result depends on their order."""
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
    data = read(
        given, options, paired=paired, supported_fields=supported_fields, names=tuple(names)
    )
    return replace(data, keys=keys, order_source=samples.order_source)


def read(
    given: Mapping[str, Any],
    options: Options,
    *,
    paired: bool = False,
    supported_fields: Collection[str] = (),
    names: tuple[str, ...] = (),
    **about: Any,
) -> Inputs:
    """Read the samples `given` by argument name. `about` holds further fields of `Inputs`."""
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
        return Inputs(
            (), [Stack(np.zeros(1, int), DataSets(values).caching())], tuple(given), names, **about
        )

    samples = [rows.read(name, as_sample(s, name), axis, omit) for name, s in given.items()]
    if axis not in (0, -1) and all(s.keep.ndim == 1 for s in samples):
        raise ValueError(f"axis={axis} is out of range for samples with one axis")
    shape = rows.leading_shape({s.argument: s.keep for s in samples})
    if paired:
        rules.refuse_covariates_of_pairs(samples)
        rules.require_all_or_none(samples, "pairs")
        about["matched_by"] = pairs.match(samples, shape)
    else:
        rules.drop_unused_pairs(samples, supported_fields)
    rows.drop_idle_events(samples)
    rules.require_consistent(samples, supported_fields)
    if paired:
        rules.require_same_design(samples)
        keep = np.logical_and.reduce(np.broadcast_arrays(*(s.keep for s in samples)))
        for sample in samples:
            sample.keep = keep
    for sample in samples:
        _require_two(sample)
    if "covariates" in samples[0]:
        both = covariates.aligned(list(given), [s.columns["covariates"] for s in samples])
        samples[0].columns["covariates"], samples[1].columns["covariates"] = both
    surveys.read_settings(samples)
    if "replicates" in samples[0]:
        surveys.check_replicates(samples, shape)
    if "tasks" in samples[0] and "clusters" in samples[0]:
        surveys.stratify_seeds(samples, shape)
    is_survey = "strata" in samples[0] or "clusters" in samples[0]
    units_by_stratum = surveys.code_survey(samples, shape, paired) if is_survey else None
    epsilon = precision.epsilon_of([s.columns["values"] for s in samples])
    origin, unit = precision.as_floats(samples, shape)
    rows.complete_lifetimes(samples, origin)
    _fill_in(samples)
    stacks = _stacked(samples, shape, origin, supported_fields, units_by_stratum)
    if len(samples) > 1 and epsilon:
        precision.warn_of_rounding(stacks[0].samples.values, epsilon)
    names = tuple(f"{name} ({unit})" for name in names) if unit else names
    about |= {"unit": unit, "is_single": epsilon == np.finfo(np.float32).eps}
    return Inputs(shape, stacks, tuple(given), names, as_read=tuple(samples), **about)


def _need_no_reading(samples: Collection[np.ndarray], paired: bool) -> bool:
    """Whether all samples are vectors of finite floats, which can skip the general path."""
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
    """Give a sample unit counts, weights or block length if another sample has that field."""
    for field in ("counts", "weights", "serial"):
        lacking = [sample for sample in samples if field not in sample]
        for sample in lacking if len(lacking) < len(samples) else ():
            if field == "serial":
                sample.serial = 1.0
            else:
                sample[field] = np.ones(sample.keep.shape[-1])


def _stacked(
    samples: list[SampleRows],
    shape: tuple[int, ...],
    origin: float,
    supported_fields: Collection[str],
    units_by_stratum: np.ndarray | None,
) -> list[Stack]:
    """Drop the rows that are not kept, and group the data sets by their sizes and fields."""
    kept = [flat(sample.keep, shape) for sample in samples]
    # `repeats` says how often each row is taken; `needed`, which data sets use an optional field.
    repeats, needed = kept, {}
    if any("counts" in sample for sample in samples):
        repeats, needed["counts"] = _repeats(samples, kept, shape, supported_fields)
    if "event" in samples[0] and "entry" not in samples[0]:
        needed["event"] = _anywhere([sample.keep & ~sample["event"] for sample in samples], shape)
    if "upper" in samples[0]:
        needed["upper"] = _anywhere([s.keep & rows.is_interval(s) for s in samples], shape)
    traits = [times.sum(axis=1) for times in repeats] + list(needed.values())
    if "tasks" in samples[0]:
        traits.append(surveys.code_tasks(samples, shape))
    if units_by_stratum is not None:
        traits += [np.count_nonzero(units_by_stratum, axis=1), units_by_stratum.sum(axis=1)]
    stacks = []
    for at in _alike(traits):
        idle = {field for field, where in needed.items() if not where[at[0]]}
        values, fields = [], []
        for sample, times in zip(samples, repeats, strict=True):
            taken = _taken(sample, sample.columns.keys() - idle, shape, at, times[at])
            values.append(taken.pop("values"))
            taken["replicate_scale"] = sample.replicate_scale
            fields.append(Fields(**taken, serial=sample.serial))
        is_plain = all(field is None for given in fields for field in given)
        data = DataSets(tuple(values), () if is_plain else tuple(fields), origin).caching()
        if units_by_stratum is not None:
            n_strata = np.count_nonzero(units_by_stratum[at[0]])
            data = data._replace(units_by_stratum=units_by_stratum[at, :n_strata])
            data = data._replace(centres_lone_units=samples[0].sample.lone_clusters == "centre")
        stacks.append(Stack(at, data))
    return stacks


def _repeats(
    samples: list[SampleRows],
    kept: list[np.ndarray],
    shape: tuple[int, ...],
    supported_fields: Collection[str],
) -> tuple[list[np.ndarray], np.ndarray]:
    """Decide which data sets keep their counts, and which are expanded into repeated rows.

    Return how often to take each row, of shape (data sets, rows) for each sample, and a mask (data
    sets,) of the data sets that keep their counts. `kept` masks each sample's rows.
    """
    counts = [np.where(k, flat(s["counts"], shape), 0) for s, k in zip(samples, kept, strict=True)]
    total, n_rows = (np.concatenate(arrays, axis=1).sum(axis=1) for arrays in (counts, kept))
    if total.max() > EXACT_INTEGERS:
        raise ValueError(f"the counts add up to {total.max():.3g}, too many to count exactly")
    is_large = total > np.maximum(_ALWAYS_EXPANDED, 2 * n_rows)
    designs = [field for field in (*rules.DESIGNS, "covariates") if field in samples[0]]
    stays = is_large & ("counts" in supported_fields and not designs)
    forced = total[is_large & ~stays]
    if forced.max(initial=0) > _MAX_EXPANDED or forced.sum() > _MAX_EXPANDED_IN_ALL:
        why = f"with {designs[0]}, a call" if designs else "this call"
        raise ValueError(
            f"the counts add up to {forced.sum():,.0f}, but {why} needs a row for each observation "
            f"and makes at most {_MAX_EXPANDED:,} for a data set; the two-sample order tests and "
            "fit take any counts that come with no weights or design"
        )
    pairs = zip(kept, counts, strict=True)
    return [np.where(stays[:, None], keep, count).astype(int) for keep, count in pairs], stays


def _anywhere(flags: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Return a mask (data sets,) of where any row of any sample is flagged."""
    return np.logical_or.reduce([flat(flag, shape).any(axis=1) for flag in flags])


def _alike(traits: list[np.ndarray]) -> list[np.ndarray]:
    """Group the data sets that agree in all `traits`, each (data sets,), in order of appearance."""
    table = np.array(traits)
    if (table == table[:, :1]).all():
        return [np.arange(table.shape[1])]
    order = np.lexsort(table)
    starts = np.flatnonzero(np.diff(table[:, order]).any(axis=0)) + 1
    return sorted(np.split(order, starts), key=lambda positions: positions[0])


def _taken(
    sample: SampleRows,
    fields: Collection[str],
    shape: tuple[int, ...],
    at: np.ndarray,
    times: np.ndarray,
) -> dict[str, Any]:
    """Return the `fields` of the data sets `at`, with rows repeated `times` (len(at), rows)."""
    is_whole = (times == 1).all()
    taken = {}
    for field in fields:
        array = flat(sample[field], shape, 2 if field in ("replicates", "covariates") else 1)[at]
        if not is_whole:
            tail = array.shape[2:]
            array = array.reshape(-1, *tail).repeat(times.ravel(), 0).reshape(len(at), -1, *tail)
        taken[field] = array
    return taken
