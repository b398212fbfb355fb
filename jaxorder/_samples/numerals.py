"""One number as people write it: with a decimal comma, thousands separators or a currency."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

from .cells import key_of, text_of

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
