"""Lengths of time as people and spreadsheets write them, in seconds."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?,? ?)?"
    r"(?:(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?)?"
)


class Duration(NamedTuple):
    seconds: float
    is_short: bool = False  # 1:02, here read as minutes and seconds, which may be hours and minutes


def duration(cell: Any) -> Duration | None:
    """
    >>> duration("1:02:03"), duration("2 days 00:00:01.5").seconds, duration("1:02").is_short
    (Duration(seconds=3723.0, is_short=False), 172801.5, True)
    """
    if isinstance(cell, datetime.time):  # how a workbook holds less than a day
        cell = cell.replace(tzinfo=None).isoformat()
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return Duration(float(cell / np.timedelta64(1, "s")))
    if not isinstance(cell, str) or not cell or not (match := _CLOCK.fullmatch(cell)):
        return None
    days, first, second, third = (int(part or 0) for part in match.groups()[:4])
    fraction = (match["fraction"] or "").replace(",", ".")
    if match["third"] is None and match["days"] is None:
        return Duration(float(f"{60 * first + second}{fraction}"), is_short=not fraction)
    return Duration(float(f"{((24 * days + first) * 60 + second) * 60 + third}{fraction}"))
