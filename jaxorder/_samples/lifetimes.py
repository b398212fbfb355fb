"""The fields that say how lifetimes were seen: event, entry and upper."""

import numpy as np

from .rows import Rows


def drop_idle_events(samples: list[Rows]) -> None:
    """Events that are all true are no censoring."""
    for rows in samples:
        if "event" in rows:
            rows["event"] = rows["event"] == 1
            if "upper" not in rows and not np.any(rows.keep & ~rows["event"]):
                del rows.columns["event"]


def complete(samples: list[Rows], origin: float) -> None:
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


def is_interval(rows: Rows) -> np.ndarray:
    return rows["event"] & (rows["upper"] > rows["values"])


def _read_intervals(rows: Rows) -> None:
    times, upper = rows["values"], rows["upper"]
    if "event" in rows:
        is_unsaid = rows.columns["upper"].missing | (upper == times)
        upper = np.where(~rows["event"] & is_unsaid, np.inf, upper)
    rows.refuse(upper < times, "reversed interval", ": upper is below the value")
    if "event" in rows:
        why = " where event and upper contradict each other: upper is inf just where no failure was"
        rows.refuse(rows["event"] != np.isfinite(upper), "row", f"{why} seen")
    rows["upper"], rows["event"] = upper, np.isfinite(upper)


def _check_entry(rows: Rows) -> None:
    times, entry = rows["values"], rows["entry"]
    rows.refuse(entry < 0, "negative entry time", ", but lifetimes start at 0")
    why = " before its entry, but a row is seen only from its entry on"
    if "upper" in rows:
        why += "; for a failure before the first inspection, the lower end is the entry"
    rows.refuse(times < entry, "time", why)
