"""Lengths of time as people and spreadsheets write them, in seconds."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

_CLOCK = re.compile(r"(?:(\d+) days?,? ?)?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
# As in "3 days", "1h 30m" and ISO 8601's "P2DT1H2M3S". Alone, "30m" may be no time at all.
_N = r"(\d+(?:\.\d+)?) ?"
_SPELLED = re.compile(
    rf"(?=p?t?\d)(?!p?[\d.]+ ?m$)p?(?:{_N}d(?:ays?)?,? ?)?t?(?:{_N}h(?:(?:ou)?rs?)?,? ?)?"
    rf"(?:{_N}m(?:in(?:ute)?s?)?,? ?)?(?:{_N}s(?:ec(?:ond)?s?)?)?"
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
    if not isinstance(cell, str):
        return None
    if match := _SPELLED.fullmatch(cell.lower()):
        amounts = zip(match.groups("0"), (86400, 3600, 60, 1), strict=True)
        return Duration(sum(float(amount) * seconds for amount, seconds in amounts))
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    days, first, second, third = map(int, match.groups("0")[:4])
    fraction = (match[5] or "").replace(",", ".")
    if match[1] is None and match[4] is None:
        return Duration(float(f"{60 * first + second}{fraction}"), is_short=not fraction)
    return Duration(float(f"{((24 * days + first) * 60 + second) * 60 + third}{fraction}"))
