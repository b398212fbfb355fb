"""Reading `between` and `at`, and refusing ranges and samples that a test cannot take."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._arrays import AnyArray, or_one, root_size
from ..._data.sample import DataSets
from ..._messages import Message, keyword, warn
from ..._rounding import DOWN, UP, figure
from ...orders import Order, ShareOrder
from ..table import sort_each
from .curves.base import WHOLE, Difference, Range
from .designs.survey import n_labels, share_clusters
from .estimators import entry_times, horizon

_FEWEST_UNITS = 12
_FEWEST_EFFECTIVE_ROWS = 3
_COARSE_UP_TO = 20  # distinct values


def read_between(between: Any) -> Range:
    """Parse the keyword `between`, in which None leaves an end open."""
    if between is None:
        return WHOLE
    try:
        ends = [end if end is None else float(end) for end in between]
        low, high = (d if end is None else end for end, d in zip(ends, WHOLE, strict=True))
    except (TypeError, ValueError):
        low = high = math.nan
    if math.isnan(low) or math.isnan(high) or isinstance(between, str):
        raise ValueError(
            keyword("between") + f" must be (low, high), each a number or None; got {between!r}"
        )
    return Range(low, high)


def read_at(at: object, between: object) -> tuple[float, ...] | None:
    if at is None:
        return None
    try:
        points = np.atleast_1d(np.asarray(at, float))
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim > 1 or points.size == 0 or not np.isfinite(points).all():
        raise ValueError(
            keyword("at") + f" must be a finite number, or a vector of them; got {at!r:.60}"
        )
    low, high = read_between(between)
    if low < high and (points.min() < low or points.max() > high):
        limits = keyword("between", (low, high), text=str(between))
        raise ValueError(keyword("at") + " must lie within " + limits + f"; got {at!r:.60}")
    return tuple(points.tolist())


def require_range(difference: Difference, samples: DataSets, between: Range) -> None:
    if between == WHOLE:
        return
    (low, high), bounds = between, difference.bounds(samples)
    first, last = _limits(difference, samples, high)
    if low >= high:
        fault = "is empty" if low == high else "is reversed"
    elif any(not bounds.low <= end <= bounds.high for end in between if math.isfinite(end)):
        fault = "reaches outside the curve"
    elif np.any((low >= last) | (high <= first)):
        fault = "lies outside the data"
    else:
        return
    ends = tuple(None if math.isinf(end) else end for end in between)
    raise ValueError(keyword("between", ends) + f" {fault}; {_range_of(difference, samples)}")


def require_points(difference: Difference, samples: DataSets, at: Sequence[float]) -> None:
    """A curve along the values is defined everywhere. Any other has ends that `at` must respect."""
    bounds = difference.bounds(samples)
    # In a traced program the data are unknown, so only the curve's fixed ends can be checked.
    is_known = samples.xp is np and bounds != WHOLE
    first, last = difference.limits(samples) if is_known else bounds
    for point in at:
        if np.any((point < first) | (point > last)):
            raise ValueError(
                keyword("at", point) + f" lies outside the curve; {_ends(difference, first, last)}"
            )
        if difference.has_whole_points and point != int(point):
            raise ValueError(
                keyword("at", point) + " is no point of this curve, whose points are 0, 1, 2..."
            )


def require_positive_means(samples: DataSets, arguments: Sequence[str]) -> None:
    for i, argument in enumerate(arguments):
        fields = samples.fields_of(i)
        mass = fields.counts if fields.weights is None else fields.weights
        mean = np.average(samples.values[i], axis=1, weights=mass).min() + samples.origin
        if mean <= 0:
            raise ValueError(
                argument
                + f" has negative values and the mean {mean:.6g}, but this order divides by the "
                "mean, which must be positive"
            )


def require_clusters(samples: DataSets, arguments: Sequence[str]) -> None:
    for argument, fields in zip(arguments, samples.fields, strict=True):
        if not np.ptp(fields.clusters, axis=1).all():
            raise ValueError(argument + " lies in a single cluster, which shows no variation")
    if (count := n_labels(samples, "clusters").min()) < _FEWEST_UNITS:
        warn(
            f"with {count} clusters, fewer than {_FEWEST_UNITS}, the variation between them is "
            "poorly known, and p-values and intervals can be too small"
        )


def warn_of_weights(samples: DataSets, arguments: Sequence[str]) -> None:
    """Warn if a sample's effective size (Kish 1965) is only a few rows."""
    for argument, fields, values in zip(arguments, samples.fields, samples.values, strict=True):
        weights = np.ones(values.shape) if fields.weights is None else fields.weights
        weights, counts = weights / weights.max(), 1 if fields.counts is None else fields.counts
        worth = np.min((counts * weights).sum(axis=1) ** 2 / (counts * weights**2).sum(axis=1))
        if worth < min(_FEWEST_EFFECTIVE_ROWS, values.shape[1] / 2):
            return warn(
                "the weights of "
                + argument
                + f" are so unequal that it is worth {worth:.2g} rows, so p-values and intervals "
                "are unreliable"
            )


def require_follow_up(samples: DataSets, arguments: Sequence[str], between: Range) -> None:
    """Refuse censored samples whose Kaplan-Meier curves are not identified on the range."""
    ends = horizon(samples, between.high) + samples.origin
    for argument, last in zip(arguments, _ends_of_follow_up(samples), strict=True):
        for short in last[last < ends][:1]:
            raise ValueError(
                f"the horizon {figure(between.high)} lies past the follow-up of "
                + argument
                + f", which ends in a censored time at {figure(short, DOWN)}; choose one of "
                "at most that"
            )
    if not np.hstack([fields.event for fields in samples.fields]).any(axis=1).all():
        warn(
            "no sample has a failure, so the curves are all 1, and their intervals have no width "
            "although they are uncertain"
        )
    if not samples.has("entry"):
        return
    for i, entries in enumerate(entry_times(samples)):
        for one in zip(samples.values[i], entries, samples.fields[i].event, ends, strict=True):
            _require_risk_set(arguments[i], *one, between.low)
    _warn_of_late_start(samples, arguments, between.low)


def _ends_of_follow_up(samples: DataSets) -> list[AnyArray]:
    """Each sample's last time if that is censored, and else infinity. Shapes (data sets,)."""
    ends = []
    for values, fields in zip(samples.values, samples.fields, strict=True):
        last = values.max(axis=1)
        has_survivors = (~fields.event & (values == last[:, None])).any(axis=1)
        ends.append(samples.xp.where(has_survivors, last + samples.origin, math.inf))
    return ends


def design_is_valid(samples: DataSets, high: float, *, paired: bool, permutes: bool) -> AnyArray:
    """Whether a call would accept the events and clusters of one traced data set.

    `high` is the upper end of `between`, and `permutes` says that whole clusters must be permuted.
    """
    faults = [False]
    if samples.has("event"):
        faults += [(times < 0).any() for times in samples.values]
        faults += [end[0] < high for end in _ends_of_follow_up(samples) if high < math.inf]
    if samples.has("clusters"):
        x, y = (fields.clusters for fields in samples.fields)
        faults += [x.min() == x.max(), y.min() == y.max()]
        faults += [(x != y).any()] if paired else []
        faults += [share_clusters(samples)[0]] if permutes else []
    return ~samples.xp.array(faults).any()


def has_few_values(samples: DataSets) -> bool:
    """Whether the first data set is on a coarse scale, so that its quantiles move in jumps."""
    # Evenly spaced rows are enough to show that a long sample has many values.
    spaced = [values[0, :: 1 + values.shape[1] // 10_000] for values in samples.values]
    n_values = len(np.unique(np.concatenate(spaced)))
    return n_values <= _COARSE_UP_TO and (
        samples.has("counts") or 3 * n_values <= sum(samples.sizes)
    )


def curve_jumps(order: Order, r: float | None, samples: DataSets, between: Range) -> bool:
    """Whether a jump in the total time on test rivals its noise, which invalidates subsampling.

    The jump must also exceed the largest spacing that smooth data give by chance, about log(n) / n.
    The L1 norm (`r` = 1) is not affected.
    """
    follows_gaps = isinstance(order, ShareOrder) and order.skips_first_knots
    if not follows_gaps or r in (None, 1) or samples.xp is not np:
        return False
    values = sort_each(samples).pooled().value
    values = (values - values[:, :1]) / or_one(np.ptp(values, axis=1, keepdims=True))
    count, (low, high) = values.shape[1], between
    shares = np.arange(1, count) / count
    steps = np.diff(values) * (1 - shares) * ((shares >= low) & (shares <= high))
    most = max(0.5 / root_size(samples.sizes), (np.log(count) + 12) / count)
    # Among the thousands of data sets of a study, a few pass it by chance.
    return bool(np.mean(steps.max(axis=1) > most * values.std(axis=1)) > 0.01)


def _require_risk_set(
    argument: str, times: np.ndarray, entry: np.ndarray, event: np.ndarray, end: float, low: float
) -> None:
    """Refuse a risk set that empties and refills between `low` and `end`. Shapes (rows,)."""
    order = np.argsort(entry[times > low])
    entries, exits = entry[times > low][order], np.maximum.accumulate(times[times > low][order])
    emptied = (entries[1:] > exits[:-1]) | (
        (entries[1:] == exits[:-1]) & np.isin(exits[:-1], times[event])
    )
    for gap in np.flatnonzero(emptied & (exits[:-1] < end))[-1:]:
        raise ValueError(
            "the risk set of "
            + argument
            + f" empties at {exits[gap]:g} and refills at {entries[gap + 1]:g}, so its curve is "
            "not identified; start later, with " + _starting_at(entries[gap + 1])
        )


def _warn_of_late_start(samples: DataSets, arguments: Sequence[str], low: float) -> None:
    """Warn if one sample has failures before any row of the other has entered."""
    starts = np.array([entries.min(axis=1) for entries in entry_times(samples)])
    latest = starts.max(axis=0)[:, None]
    for values, fields in zip(samples.values, samples.fields, strict=True):
        times = values + samples.origin
        for i, _ in np.argwhere(fields.event & (times > low) & (times <= latest))[:1]:
            late, start = arguments[int(starts[:, i].argmax())], latest[i, 0]
            warn(
                late
                + f" is watched only from {start:g} on, so its earlier failures are unseen and "
                "count in its favour; compare the survivors to that time with "
                + _starting_at(start)
            )


def _starting_at(time: float) -> Message:
    """Advice that works as printed, since the start is not rounded down."""
    start = figure(time, UP)
    return keyword("between", (float(start), None), text=f"({start}, None)")


def _limits(difference: Difference, samples: DataSets, high: float) -> tuple[np.ndarray, ...]:
    """The curve's first and last point in each data set. Censoring ends it at the horizon."""
    first, last = difference.limits(samples)
    return first, horizon(samples, high) + samples.origin if samples.has("event") else last


def _range_of(difference: Difference, samples: DataSets) -> str:
    return _ends(difference, *_limits(difference, samples, math.inf))


def _ends(difference: Difference, first: AnyArray, last: AnyArray) -> str:
    start, end = figure(np.max(first), UP), figure(np.min(last), DOWN)
    return f"for these data the curve's {difference.order.words.points} run from {start} to {end}"
