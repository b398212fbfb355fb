"""Lengths of time as people and spreadsheets write them, in seconds."""

import datetime
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

_CLOCK = re.compile(r"(?:(\d+) days?,? ?)?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
# The units from the largest down, with their lengths in seconds.
_UNITS = {
    "w(?:(?:ee)?ks?)?": "604800",
    "d(?:ays?)?": "86400",
    "h(?:(?:ou)?rs?)?": "3600",
    "m(?:in(?:ute)?s?)?": "60",
    "s(?:ec(?:ond)?s?)?": "1",
    "(?:ms(?:ecs?)?|millis(?:ec(?:ond)?s?)?)": "1e-3",
    "(?:[u\u00b5\u03bc]s(?:ecs?)?|micros(?:ec(?:ond)?s?)?)": "1e-6",
    "(?:ns(?:ecs?)?|nanos(?:ec(?:ond)?s?)?)": "1e-9",
}
# A comma is a decimal mark, unless it may part thousands: "1,234 ms" has two readings.
_AMOUNT = r"((?:\d+(?:\.\d+|,(?!\d{3}\D)\d+)?|\d{1,3}(?:,\d{3})+\.\d+|0,\d+)(?:e[-+]?\d\d?)?) ?"
# As in "3 days", "1h 30m", "18.55ms" and ISO 8601's "P2DT1H2M3S". Alone, "30m" may be no time at
# all, and "30W" neither.
_SPELLED = re.compile(
    r"(?=p?t?\d)(?!p?[\d.,]+ ?m$|[\d.,]+ ?w$)p?"
    + "".join(f"(?:t?{_AMOUNT}{unit},? ?)?" for unit in _UNITS)
)
# Python and pandas write a negative duration as whole days back, and then a time forward.
_DAYS_BACK = re.compile(r"-(\d+) days?,? \+?(\d+:.*)")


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
    if (match := _DAYS_BACK.fullmatch(cell)) and (forward := duration(match[2])):
        return Duration(float(Decimal(str(forward.seconds)) - 86400 * int(match[1])))
    if re.match(r"-[\dpP]", cell) and (length := duration(cell[1:])):
        return length._replace(seconds=-length.seconds)
    if match := _SPELLED.fullmatch(cell.lower()):
        # Decimal arithmetic lets 1.1ms tie with 1100us.
        amounts = (Decimal(a.replace(",", "" if "." in a else ".")) for a in match.groups("0"))
        lengths = zip(amounts, map(Decimal, _UNITS.values()), strict=True)
        return Duration(float(sum(amount * seconds for amount, seconds in lengths)))
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    days, first, second, third = map(int, match.groups("0")[:4])
    fraction = (match[5] or "").replace(",", ".")
    if match[1] is None and match[4] is None:
        return Duration(float(f"{60 * first + second}{fraction}"), is_short=not fraction)
    return Duration(float(f"{((24 * days + first) * 60 + second) * 60 + third}{fraction}"))
