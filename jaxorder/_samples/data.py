"""The samples of one call: checked together, and stacked by size for the engine."""

import math
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _options
from .._options import DEFAULTS, Options
from . import columns
from .columns import Column, counted
from .data_sets import DataSets, Fields


class Stack(NamedTuple):
    """The data sets, by their flat positions, that have the same sizes and can run together."""

    positions: np.ndarray
    samples: DataSets


@dataclass(frozen=True)
class Inputs:
    shape: tuple[int, ...]  # of the leading axes
    stacks: list[Stack]
    arguments: tuple[str, ...]  # for errors
    names: tuple[str, ...]  # for results
    keys: tuple[Hashable, ...] | None = None
    swapped: bool = False  # the samples stand as (y, x)

    def require_none(self, is_bad: Any, noun: str, why: str) -> None:
        """Refuse the values for which `is_bad(values, samples)` holds."""
        for i, argument in enumerate(self.arguments):
            count = sum(
                np.count_nonzero(is_bad(samples.values[i] + samples.origin, samples))
                for _, samples in self.stacks
            )
            if count:
                raise ValueError(f"{argument} has {counted(int(count), noun)}, but {why}")


def read_two(x: Any, y: Any, options: Options, *, swap: bool, paired: bool = False) -> Inputs:
    own = columns.own_name(x), columns.own_name(y)
    names = (own[0] or "x", own[1] or "y")
    if names[0] == names[1]:
        names = f"{names[0]} (x)", f"{names[1]} (y)"
    step = -1 if swap else 1
    data = read(dict([("x", x), ("y", y)][::step]), options, paired=_options.flag("paired", paired))
    return replace(data, names=names[::step], swapped=swap)


def read_lifetimes(x: Any, options: Options, event: Any = None, truncation: Any = None) -> Inputs:
    name = columns.own_name(x) or "x"
    if columns.is_censored_data(x):
        if event is not None:
            raise ValueError("x is a CensoredData, which holds its own events; leave event out")
        x, event = columns.split_censored("x", x)
    data = replace(read({"x": x}, options, event=event), names=(name,))
    data.require_none(lambda v, _: v < 0, "negative value", "lifetimes cannot be negative")
    if truncation is None:
        return data
    threshold = _options.positive("truncation", truncation, or_zero=True)
    why = f"truncation={threshold:g} says that none below it can be seen"
    data.require_none(lambda v, _: v < threshold, "smaller value", why)
    stacks = [Stack(at, s._replace(truncation=threshold or None)) for at, s in data.stacks]
    return replace(data, stacks=stacks)


def named_groups(groups: Any) -> tuple[dict[Hashable, Any], bool]:
    """The samples by key, in order, and whether the keys are the user's own."""
    if hasattr(groups, "columns") and hasattr(groups, "shape"):
        if len(set(groups.columns)) < len(groups.columns):
            raise ValueError("groups has two columns with the same name")
        return {name: groups[name] for name in groups.columns}, True
    if isinstance(groups, Mapping):
        return dict(groups), True
    if hasattr(groups, "ngroups"):  # a pandas groupby
        return dict(iter(groups)), True
    if isinstance(groups, str | Set) or not isinstance(groups, Iterable):
        raise TypeError(
            f"groups must be a sequence or an ordered mapping of samples; got {groups!r:.60}"
        )
    return dict(enumerate(groups)), False


def read_groups(groups: Any, options: Options, *, paired: bool = False) -> Inputs:
    samples, keyed = named_groups(groups)
    if len(samples) < 2:
        raise ValueError(f"groups must hold at least 2 samples; it holds {len(samples)}")
    names = [str(key) if keyed else columns.own_name(s) or "" for key, s in samples.items()]
    if "" in names or len(set(names)) < len(names):
        names = [f"group {key!r}" for key in samples]
    given = {f"groups[{key!r}]": sample for key, sample in samples.items()}
    data = read(given, options, paired=_options.flag("paired", paired))
    return replace(data, names=tuple(names), keys=tuple(samples) if keyed else None)


def read(
    given: dict[str, Any], options: Options, *, paired: bool = False, event: Any = None
) -> Inputs:
    options = DEFAULTS | options
    omit = _options.is_second("nan_policy", options["nan_policy"], ("raise", "omit"))
    axis = _options.whole("axis", options["axis"], -32, 31)
    read_in = {name: columns.column(name, sample, axis) for name, sample in given.items()}
    values, origin = columns.as_floats(list(read_in.values()))
    if event is not None:
        read_in["event"] = columns.events(event, axis)
        values.append(read_in["event"].values)
    if all(c.values.ndim == 1 for c in read_in.values()) and axis not in (0, -1):
        raise ValueError(f"axis={axis} is out of range for samples with one axis")
    linked = paired or event is not None
    if linked:
        _require_aligned(given | ({} if event is None else {"event": event}), read_in)
    shape = _leading_shape(read_in)

    def flat(array: np.ndarray) -> np.ndarray:
        length = array.shape[-1]
        return np.broadcast_to(array, (*shape, length)).reshape(math.prod(shape), length)

    for name, column in read_in.items():
        if not omit and (count := np.count_nonzero(column.missing)):
            raise ValueError(
                f"{name} has {counted(int(count), 'missing value')} (NaN, None or masked); "
                'pass nan_policy="omit" to drop them'
            )
    kept = [flat(~column.missing) for column in read_in.values()]
    if linked:
        kept = [np.logical_and.reduce(kept)] * len(kept)
    for name, keep in zip(given, kept, strict=False):
        _require_two(name, keep)
    stacks = _stacks([flat(array) for array in values], kept, event is not None, origin)
    return Inputs(shape, stacks, tuple(given), tuple(given))


def _require_aligned(given: dict[str, Any], read_in: dict[str, Column]) -> None:
    (first, sample), *others = given.items()
    for name, other in others:
        lengths = [read_in[n].values.shape[-1] for n in (first, name)]
        if lengths[0] != lengths[1]:
            raise ValueError(
                f"{first} and {name} are paired row by row, so they need the same length; they "
                f"have {lengths[0]} and {lengths[1]}"
            )
        indexes = [getattr(s, "index", None) for s in (sample, other)]
        if all(hasattr(index, "equals") for index in indexes) and not indexes[0].equals(indexes[1]):  # type: ignore[union-attr]
            raise ValueError(
                f"{first} and {name} are paired row by row, but their pandas indexes differ; align "
                "them first, or pass arrays to pair them by position"
            )


def _leading_shape(read_in: dict[str, Column]) -> tuple[int, ...]:
    described = " and ".join(f"{name} {c.values.shape[:-1]}" for name, c in read_in.items())
    try:
        shape = np.broadcast_shapes(*(c.values.shape[:-1] for c in read_in.values()))
    except ValueError:
        raise ValueError(f"the axes of data sets do not match: {described}") from None
    if 0 in shape:
        raise ValueError(f"the axes of data sets are empty: {described}")
    return shape


def _require_two(name: str, keep: np.ndarray) -> None:
    size = int(keep.sum(axis=1).min())
    if size < 2:
        state = "is empty" if size == 0 else "has a single observation"
        after = " once missing values are dropped" if size < keep.shape[1] else ""
        raise ValueError(f"{name} {state}{after}; at least 2 observations are needed")


def _stacks(
    arrays: list[np.ndarray], kept: list[np.ndarray], with_event: bool, origin: float
) -> list[Stack]:
    """With events, they come last in `arrays`. A data set with no censoring loses them."""
    traits = [keep.sum(axis=1) for keep in kept]
    if with_event:
        traits.append(np.any(kept[-1] & ~arrays[-1], axis=1))
    alike: dict[tuple, list[int]] = {}
    for position, kind in enumerate(zip(*(trait.tolist() for trait in traits), strict=True)):
        alike.setdefault(kind, []).append(position)
    stacks = []
    for kind, positions in alike.items():
        at = np.array(positions)
        parts = [a[at][keep[at]].reshape(len(at), -1) for a, keep in zip(arrays, kept, strict=True)]
        event = parts.pop() if with_event else None
        fields = (Fields(event=event),) if with_event and kind[-1] else ()
        stacks.append(Stack(at, DataSets(tuple(parts), fields, origin)))
    return stacks
