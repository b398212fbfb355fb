"""One number as people write it: with a decimal comma, thousands separators or a currency.

Lengths of time as people and spreadsheets write them, in seconds.
"""

import datetime
import re
from collections.abc import Hashable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .frames import key_of, text_of

_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width characters
_PLAIN_FORMS |= {0x2212: ord("-"), 0x2013: ord("-"), 0x2019: ord("'")}
_UNIT = (
    "(?:US|AU?|CA?|HK|NZ|R|S)?\\$|[%£¥€\u20a0-\u20c0\uffe0-\uffe6฿円元]|kr\\.?|zł|Kč|Ft|Fr\\.|Rs\\.?"
    "|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|USD|ZAR"
)
_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_UNIT})? ?(?P<inner>[-+]?)(?P<open>\(?) ?(?P<within>{_UNIT})? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<after>{_UNIT})?(?P<close>\)?)"
)
# Groups of three digits, or of two and then three as in India.
_GROUPED = (
    r"(?:\d*|[1-9]\d{0,2}(?P<s>[%s' ])(?:\d{3}(?P=s))*\d{3}|[1-9]\d?(?:%s\d\d)+%s\d{3})(?:%s\d*)?"
)
_DIGITS = {
    "point": re.compile(_GROUPED % (",", ",", ",", r"\.")),
    "comma": re.compile(_GROUPED % (".", r"\.", r"\.", ",")),
}
_TO_PLAIN = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


class Numeral(NamedTuple):
    """Its value if the decimal mark is a `point` or a `comma`; None where it cannot be that."""

    point: float | None
    comma: float | None
    unit: str = ""


def numeral(cell: str) -> Numeral | None:
    """Whole numbers come back as `int`, which keeps all their digits.

    >>> numeral("1,234")
    Numeral(point=1234, comma=1.234, unit='')
    >>> numeral("(1.234,50 €)")
    Numeral(point=None, comma=-1234.5, unit='€')
    """
    match = _NUMERAL.fullmatch(text_of(cell).translate(_PLAIN_FORMS))
    if not match or bool(match["open"]) != bool(match["close"]):
        return None
    signs = "".join(match.group("sign", "inner", "open"))
    units = [unit for unit in match.group("before", "within", "after") if unit]
    if len(signs) > 1 or len(units) > 1:
        return None
    unit, sign = "".join(units), "-" if signs in ("-", "(") else ""
    exponent = int((match["exponent"] or "e0")[1:]) - 2 * (unit == "%")
    point, comma = (_value(sign, match["digits"], exponent, mark) for mark in _DIGITS)
    if match["exponent"] and None not in (point, comma) and point != comma:
        # Nobody groups the digits before an exponent.
        point, comma = (None, comma) if "," in match["digits"] else (point, None)
    return None if point is None and comma is None else Numeral(point, comma, unit)


def is_number(cell: Any) -> bool:
    return numeral(text_of(cell)) is not None


def number_or_key(cell: Any) -> Hashable:
    """What cells that say the same have in common."""
    found = numeral(text_of(cell))
    if found is None:
        return key_of(cell)
    return found.comma if found.point is None else found.point


def _value(sign: str, digits: str, exponent: int, mark: str) -> float | None:
    if not _DIGITS[mark].fullmatch(digits):
        return None
    whole, _, fraction = digits.translate(_TO_PLAIN[mark]).partition(".")
    if not exponent and not fraction.strip("0") and len(whole) < 300:
        return int(f"{sign}0{whole}")
    return float(f"{sign}{whole}.{fraction}e{exponent}")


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
