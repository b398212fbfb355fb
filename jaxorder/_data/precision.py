"""The numbers of a call as float64: in one unit, with their digits and their ties kept."""

from collections.abc import Sequence

import numpy as np

from .._messages import warn
from .columns import EXACT_INTEGERS, Column
from .rows import TIMES, SampleRows, flat

SECONDS = {
    "weeks": 604800.0,
    "days": 86400.0,
    "hours": 3600.0,
    "minutes": 60.0,
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
}

_EPSILON, _SINGLE_EPSILON = 2.0**-52, 2.0**-23
# The difference of two numbers a thousand times its size is off by about this many ulps.
_PLACES_LOST = 1024
# Rounding that matters touches many rows, so a part of a long sample shows it.
_ROWS_SCREENED = 2**14
_DATA_SETS_EXAMINED = 16


def as_floats(samples: list[SampleRows], shape: tuple[int, ...]) -> tuple[float, str | None]:
    """Convert the values, entries and upper ends. Return their origin, and a duration's unit."""
    places = [(rows, field) for rows in samples for field in TIMES if field in rows]
    types = [rows[field].dtype for rows, field in places]
    origin = _origin(samples) if len(places) == len(samples) else 0
    for rows, field in places:
        rows[field] = (rows[field].astype(object) - origin if origin else rows[field]).astype(float)
    narrow = {dtype for dtype in types if dtype.kind in "fV" and dtype.itemsize < 8}
    if not origin and len(set(types)) > 1:
        for dtype in sorted(narrow, key=lambda dtype: -dtype.itemsize):
            _tie_at(dtype, places, types, shape)
    return float(origin), _common_unit(places)


def unit_for(durations: Sequence[np.ndarray]) -> str:
    """Return the largest everyday unit that fits 3 times into the longest duration (seconds)."""
    longest = max(np.abs(d[np.isfinite(d)]).max(initial=0) for d in durations)
    return next((u for u in ("days", "hours", "minutes") if longest >= 3 * SECONDS[u]), "seconds")


def warn_of_rounding(values: Sequence[np.ndarray], epsilon: float = _EPSILON) -> None:
    """Warn if rounding error has broken ties, as between 0.1 + 0.2 and 0.3, which alters ranks.

    Each sample in `values` is (data sets, rows). `epsilon` is the machine epsilon of the data.
    """
    parts = [sample[:, :: 1 + sample.shape[1] // _ROWS_SCREENED] for sample in values]
    pooled = np.concatenate(parts, axis=1)
    pooled.sort()
    gaps = pooled[:, 1:] - pooled[:, :-1]
    size = np.maximum(pooled[:, -1:], -pooled[:, :1])
    is_close = (gaps > 0) & (gaps < size * max(_PLACES_LOST * epsilon, _SINGLE_EPSILON))
    for i in np.flatnonzero(is_close.any(axis=1))[:_DATA_SETS_EXAMINED]:
        if pair := _split_tie(pooled[i], epsilon):
            warn(
                f"some values differ only by rounding, such as {pair[0]!r} and {pair[1]!r}, and "
                "count as different; if they are meant to tie, round the data first"
            )
            return


def epsilon_of(columns: Sequence[Column]) -> float:
    """Return the machine epsilon of the coarsest float column, or 0 if there is none."""
    sizes = {column.values.dtype.itemsize for column in columns if column.values.dtype.kind == "f"}
    return _SINGLE_EPSILON if 4 in sizes else _EPSILON if 8 in sizes else 0.0


def _split_tie(pooled: np.ndarray, epsilon: float) -> tuple[float, float] | None:
    """Return two values of `pooled` (rows,) that seem to differ only by rounding, or None.

    The gap must be a few units in the last place (ulps) and far below the data's mean spacing,
    and such gaps must involve enough rows to move a statistic.
    """
    distinct, counts = np.unique(pooled, return_counts=True)
    low, high = distinct[:-1], distinct[1:]
    gaps, involved = high - low, counts[1:] + counts[:-1]
    # What is left of a difference that should be 0 is as large as the last place of its terms.
    has_zero = (low == 0) | (high == 0)
    is_residue = has_zero & (np.minimum(counts[1:], counts[:-1]) > 1)
    place = np.where(is_residue, np.abs(distinct).max(), np.abs(high)) * epsilon
    spacing = np.ptp(distinct) / len(distinct) if len(distinct) > 2 else np.inf
    # Time stamps can be this close too, but they do not repeat.
    is_split = gaps <= place * np.where((involved > 3) & (spacing < np.inf), _PLACES_LOST, 2)
    is_split &= gaps <= spacing * epsilon**0.6
    with np.errstate(over="ignore"):  # one of the two may have been stored in single precision
        was_single = (low.astype(np.float32) == high) | (high.astype(np.float32) == low)
    was_single &= ~has_zero & (gaps % 1 > 0)
    is_split |= was_single & (gaps <= spacing * _SINGLE_EPSILON**0.6)
    if involved[is_split].sum() < np.sqrt(len(pooled)) / 2:  # too few to move a statistic
        return None
    i = np.argmax(involved * is_split)
    return float(distinct[i]), float(distinct[i + 1])


def _origin(samples: list[SampleRows]) -> int:
    """Return an offset whose subtraction makes integers beyond 2^53 exact as floats, or else 0."""
    if all(rows["values"].dtype.kind in "fVb" for rows in samples):
        return 0
    kept = [np.broadcast_to(rows["values"], rows.keep.shape)[rows.keep] for rows in samples]
    floats = [values.astype(float) for values in kept if values.dtype.kind in "fVb"]
    ends = [int(end(v)) for v in kept if v.dtype.kind in "iuO" for end in (np.min, np.max)]
    if not max(map(abs, ends)) > EXACT_INTEGERS > max(ends) - min(ends):
        return 0
    origin = float(min(ends))
    return int(origin) if all(np.all(np.abs(v - origin) < EXACT_INTEGERS) for v in floats) else 0


def _tie_at(
    coarse: np.dtype,
    places: list[tuple[SampleRows, str]],
    types: list[np.dtype],
    shape: tuple[int, ...],
) -> None:
    """Round finer floats to the dtype `coarse` where that ties them with a coarse value.

    `places` are the (sample, field) pairs that hold times, and `types` their original dtypes. A key
    joins a data set's index with a value's bits, so that ties are sought within each data set.
    """

    def keys(values: np.ndarray) -> np.ndarray:
        bits = flat(values.astype(np.float32) + 0, shape).view(np.uint32)  # + 0 unsigns a zero
        return bits + (np.arange(len(bits), dtype=np.int64)[:, None] << 32)

    typed = list(zip(places, types, strict=True))
    with np.errstate(over="ignore", invalid="ignore"):
        held = [keys(r[field])[flat(r.keep, shape)] for (r, field), t in typed if t == coarse]
        for (rows, field), dtype in typed:
            if dtype.itemsize > coarse.itemsize:
                rounded = rows[field].astype(coarse).astype(float)
                is_tied = np.isin(keys(rounded), np.concatenate(held)).reshape(*shape, -1)
                rows[field] = np.where(is_tied, rounded, rows[field])


def _common_unit(places: list[tuple[SampleRows, str]]) -> str | None:
    """Convert durations from seconds to one unit and return it; None for plain numbers."""
    timed = {rows.columns[field].is_duration: (rows, field) for rows, field in places}
    if True not in timed:
        return None
    if False in timed:
        (one, first), (other, second) = timed[True], timed[False]
        raise ValueError(
            f"the {first} of {one.argument} are durations, and the {second} of {other.argument} "
            "are plain numbers, whose unit is unknown; convert one of them"
        )
    unit = unit_for([np.where(rows.keep, rows[field], 0) for rows, field in places])
    for rows, field in places:
        rows[field] = rows[field] / SECONDS[unit]
    return unit
