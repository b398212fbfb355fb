"""Numbers and durations as people write them, such as "1.234,50 €", "1h 30m" or "460+".

`numeral` and `duration` parse one cell. `read` parses several columns together, because a cell such
as "1,234" is ambiguous until other cells show the decimal mark.
"""

import datetime
import math
import numbers
import re
from collections.abc import Collection, Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..._messages import quoted
from .. import columns
from ..columns import EXACT_INTEGERS, Column
from .frames import MissingCode, Reading, TableColumn, is_missing, key_of, objects, text_of

_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width characters
_PLAIN_FORMS |= {0x2212: ord("-"), 0x2013: ord("-"), 0x2019: ord("'")}
_CURRENCY = (  # or a percent sign
    "(?:US|AU?|CA?|HK|NZ|R|S)?\\$|[%£¥€\u20a0-\u20c0\uffe0-\uffe6฿円元]|kr\\.?|zł|Kč|Ft|Fr\\.|Rs\\.?"
    "|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|USD|ZAR"
)
_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?)(?P<open>\(?) ?"
    rf"(?P<within>{_CURRENCY})? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<after>{_CURRENCY})?(?P<close>\)?)"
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

_CLOCK = re.compile(r"(?:(\d+) days?,? ?)?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
# The units from the largest down, with their lengths in seconds.
_TIME_UNITS = {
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
    + "".join(f"(?:t?{_AMOUNT}{unit},? ?)?" for unit in _TIME_UNITS)
)
# Python and pandas write a negative duration as whole days back, and then a time forward.
_DAYS_BACK = re.compile(r"-(\d+) days?,? \+?(\d+:.*)")

_BOUND = re.compile(r"(.+?) ?\+|> ?(.+)")
_BELOW = re.compile(r"(?:<=?|≤) ?(.*\d.*)")
_NON_DETECT = re.compile(
    r"n[./]?d|(not|non|un)[- ]?detect(s|ed|able)?|b(dl|lq|ql|ld|lod|loq)|"
    r"(< ?|below )(l?lo[dqr]|m?dl|[mp]?[qr]l|detection.*)"
)
# Most cells are decimals whose mark is unambiguous. Only `_WITNESSES` of them are parsed in full.
_PLAIN_DECIMAL = re.compile(r"-?\d{1,15}([.,])(?:\d{1,2}|\d{4,})", re.ASCII)
_WITNESSES = 50
_INFINITE = ("inf", "+inf", "infinity", "∞")


class Numeral(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark cannot be meant."""

    point: float | None
    comma: float | None
    unit: str = ""


def numeral(cell: str) -> Numeral | None:
    """Parse one number. Whole numbers come back as `int`, which keeps all their digits.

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


def is_number(cell: object) -> bool:
    return numeral(text_of(cell)) is not None


def number_or_key(cell: object) -> Hashable:
    """Return a key that is equal for cells that say the same: a number, or normalised text."""
    found = numeral(text_of(cell))
    if found is None:
        return key_of(cell)
    return found.comma if found.point is None else found.point


def _value(sign: str, digits: str, exponent: int, mark: str) -> float | None:
    """Evaluate the digits with the decimal `mark`; None if their grouping rules that mark out."""
    if not _DIGITS[mark].fullmatch(digits):
        return None
    whole, _, fraction = digits.translate(_TO_PLAIN[mark]).partition(".")
    if not exponent and not fraction.strip("0") and len(whole) < 300:
        return int(f"{sign}0{whole}")
    return float(f"{sign}{whole}.{fraction}e{exponent}")


class Duration(NamedTuple):
    seconds: float
    is_short: bool = False  # 1:02, here read as minutes and seconds, which may be hours and minutes


def duration(cell: object) -> Duration | None:
    """Parse one duration, or return None.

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
        lengths = zip(amounts, map(Decimal, _TIME_UNITS.values()), strict=True)
        return Duration(float(sum(amount * seconds for amount, seconds in lengths)))
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    days, first, second, third = map(int, match.groups("0")[:4])
    fraction = (match[5] or "").replace(",", ".")
    if match[1] is None and match[4] is None:
        return Duration(float(f"{60 * first + second}{fraction}"), is_short=not fraction)
    return Duration(float(f"{((24 * days + first) * 60 + second) * 60 + third}{fraction}"))


class Parsed(NamedTuple):
    """A table's raw cells beside what they mean. All arrays are (rows,)."""

    cells: TableColumn
    column: Column
    above: np.ndarray = np.zeros(0, bool)  # in numbers, flags 460+ or >460: right-censored
    below: np.ndarray = np.zeros(0, bool)  # in numbers, flags <0.25: a non-detect


class _Found(NamedTuple):
    """What the distinct cells say. A cell that is in none of these is missing."""

    texts: dict[str, Numeral]
    plain: dict[Hashable, Any]
    durations: dict[Hashable, Duration]
    above: set[str]
    below: set[str]


def read(
    given: Sequence[TableColumn], reading: Reading, open_ended: Collection[str] = ()
) -> list[Parsed]:
    """Parse columns with one decimal mark and unit. Those named in `open_ended` may hold inf."""
    if not _are_parsed_rightly(given, reading):
        given = [column.as_written() for column in given]
    plain = {
        i: _plain_decimals(c.cells) for i, c in enumerate(given) if c.cells.dtype.kind in "OUT"
    }
    worded = [given[i].take(~is_plain) for i, is_plain in plain.items()]
    meanings, found = _meanings(worded, reading, open_ended)
    read_in = []
    for i, column in enumerate(given):
        above = below = np.zeros(len(column.cells), bool)
        if i not in plain:
            numbers = columns.numbers_in(f"the column {quoted(column.name)}", column.cells)
        else:
            cells = column.cells.tolist()
            pairs = zip(cells, plain[i].tolist(), strict=True)
            numbers = _array(
                [float(c.replace(",", ".")) if s else meanings.get(c) for c, s in pairs]
            )
            if found.durations and not found.durations.keys().isdisjoint(cells):
                numbers = numbers._replace(is_duration=True)
            if found.above:
                above = np.array([cell in found.above for cell in cells])
            if found.below:
                below = np.array([cell in found.below for cell in cells])
        read_in.append(Parsed(column, numbers, above, below))
    return read_in


def _are_parsed_rightly(given: Sequence[TableColumn], reading: Reading) -> bool:
    """Whether a file's reader has parsed all the columns, and their points are surely decimal."""
    parsed = [column.numerals for column in given if column.numerals]
    if len(parsed) < len(given):
        return False
    if reading.decimal == "point" or not any(numerals.has_points for numerals in parsed):
        return True
    tops = (column.take(np.arange(min(len(column.rows), 1000))).as_written() for column in given)
    found = (numeral(cell) for top in tops for cell in top.cells)
    return reading.decimal is None and any(either and either.comma is None for either in found)


def values_of(column: TableColumn, reading: Reading) -> list[Any]:
    """Return the exact value of each cell, in a column whose cells are all numbers."""
    meanings, _ = _meanings([column], reading, ())
    return [meanings[cell] for cell in column.cells]


def _plain_decimals(cells: np.ndarray) -> np.ndarray:
    """Flag the cells that `float` can parse, except a few that are left to show the mark."""
    matches = (type(cell) is str and _PLAIN_DECIMAL.fullmatch(cell) for cell in cells.tolist())
    marks = np.fromiter((ord(match[1]) if match else 0 for match in matches), np.uint8, len(cells))
    for mark in b".,":
        marks[np.flatnonzero(marks == mark)[:_WITNESSES]] = 0
    return marks > 0


def _meanings(
    given: Sequence[TableColumn], reading: Reading, open_ended: Collection[str]
) -> tuple[dict, _Found]:
    """Map each distinct cell to its number or its seconds, and return their classification too."""
    found = _Found({}, {}, {}, set(), set())
    for column in given:
        _classify_cells(column, found, reading, column.name in open_ended)
    _require_one_unit(given, found.texts)
    meanings = found.plain | _seconds(given, found.durations, reading)
    mark = reading.decimal or _decimal_mark(given, found, reading)
    for text, either in found.texts.items():
        meanings[text] = value = getattr(either, mark)
        if value is None:
            raise _refusal(given, text, f"is not a number with a decimal {mark}, as others are")
        if math.isinf(value):
            raise _refusal(given, text, "is too large")
    return meanings, found


def _classify_cells(
    column: TableColumn, found: _Found, reading: Reading, is_open_ended: bool
) -> None:
    """Read each distinct cell once, and refuse those that are neither quantities nor missing."""
    try:
        cells = dict.fromkeys(column.cells.tolist())
    except TypeError:
        raise ValueError(f"the column {quoted(column.name)} must hold one number a row") from None
    examples = {}
    for cell in cells:
        text = cell
        if isinstance(cell, str):
            if isinstance(cell, MissingCode):
                continue
            if not (number := numeral(cell)) and (bound := _BOUND.fullmatch(text := text_of(cell))):
                number = numeral(text := bound[1] or bound[2])
                found.above.add(cell)
            elif not number and (bound := _BELOW.fullmatch(text)):
                number = numeral(text := bound[1])
                found.below.add(cell)
            if number:
                found.texts[cell] = number
                if number.point != 0:
                    examples["number"] = cell
                continue
        if is_open_ended and key_of(cell) in _INFINITE:
            found.plain[cell] = math.inf
        elif _is_finite(cell):
            found.plain[cell] = cell
            if cell:
                examples["number"] = cell
        elif is_missing(cell):
            continue
        elif length := duration(text):
            found.durations[cell] = length
            examples["duration"] = cell
        else:
            raise _no_number(column, cell, reading)
    if len(examples) == 2:
        plain, timed = examples["number"], examples["duration"]
        if 2 * sum(cell in found.durations for cell in cells) < len(cells):
            raise column.refusal(timed, f"{quoted(timed)} is a duration, among plain numbers")
        problem = f"{quoted(plain)} is a plain number, among durations such as {quoted(timed)}"
        raise column.refusal(plain, problem)


def _is_finite(cell: object) -> bool:
    if not isinstance(cell, float | int | Decimal | numbers.Real | np.bool_):
        return False
    return not isinstance(cell, np.timedelta64) and math.isfinite(cell)


def _no_number(column: TableColumn, cell: object, reading: Reading) -> ValueError:
    """Return the error for an unreadable cell, with advice on non-detects and stray rows."""
    if _NON_DETECT.fullmatch(key_of(cell)):
        return column.refusal(
            cell,
            f"{quoted(cell)} is a non-detect, a value below a limit that the cell does not give; "
            "write the limit, as in <0.25, which fit takes as left-censored. Leaving non-detects "
            "out would bias the result upwards",
        )
    problem, position = f"{quoted(cell)} is not a finite number", column.position(cell)
    may_be_units = position == 0 and not re.search(r"\d|inf", key_of(cell))
    if may_be_units or position >= max(len(column.cells) - 5, 1):
        kind = "a note" if position else "units"
        problem += f"; if the row holds {kind}, {reading.removal(column.rows[position])}"
    return column.refusal(cell, problem)


def _array(values: list[float | None]) -> Column:
    """Make a column whose dtype preserves long integers or single precision. None is missing."""
    array = np.array(values, float)
    missing = np.isnan(array)
    if set(map(type, values)) - {type(None)} == {np.float32}:
        return Column(array.astype(np.float32), missing)
    known = array[~missing]
    if EXACT_INTEGERS <= np.abs(known).max(initial=0) < np.inf and not np.any(known % 1):
        return Column(objects([int(value or 0) for value in values]), missing)
    return Column(array, missing)


def _seconds(
    given: Sequence[TableColumn], found: dict[Hashable, Duration], reading: Reading
) -> dict:
    """Map durations to seconds. If all are like 1:02, `reading.unit` says what the 1 counts."""
    scale = 1
    if found and all(length.is_short for length in found.values()):
        if reading.unit not in ("hours", "minutes"):
            hours, minutes = (reading.setting("unit", unit) for unit in ("hours", "minutes"))
            problem = f"is hours and minutes with {hours}, and minutes and seconds with {minutes}"
            raise _refusal(given, next(iter(found)), f"{problem}; pass one of them")
        scale = 60 if reading.unit == "hours" else 1
    return {cell: length.seconds * scale for cell, length in found.items()}


def _require_one_unit(given: Sequence[TableColumn], texts: dict[str, Numeral]) -> None:
    """Refuse mixed units. An amount may lack its currency, but 5 beside 5% is ambiguous."""
    example = {found.unit: text for text, found in texts.items() if found.point or found.comma}
    if "%" not in example:
        example.pop("", None)
    if len(example) > 1:
        first, second, *_ = example.values()
        raise _refusal(given, second, f"is not in the same unit as {quoted(first)}")


def _decimal_mark(given: Sequence[TableColumn], found: _Found, reading: Reading) -> str:
    """Choose "point" or "comma" by a vote of the unambiguous cells, or else refuse or guess."""
    texts, delimiter = found.texts, reading.delimiter
    points = sum(either.comma is None for either in texts.values())
    commas = sum(either.point is None for either in texts.values())
    if points or commas:
        return "point" if points >= commas else "comma"
    unclear = [text for text, either in texts.items() if either.point != either.comma]
    if not unclear:
        return "point"
    point, comma = (reading.setting("decimal", mark) for mark in ("point", "comma"))
    with_comma = [text for text in unclear if "." not in text]
    # 1.150 beside 450 is how thousands look: a program that pads decimals pads them all.
    is_mixed = len(unclear) < len(texts) or any(map(math.isfinite, found.plain.values()))
    is_padded = any(text_of(text).endswith("0") for text in unclear)
    if with_comma or delimiter == ";" or (is_mixed and (is_padded or delimiter not in (",", " "))):
        text = (with_comma or unclear)[0]
        readings = f"is {texts[text].point} with {point} and {texts[text].comma} with {comma}"
        raise _refusal(given, text, f"{readings}; pass one of them")
    if delimiter not in (",", " "):
        reading.caution(f"read the point in {quoted(unclear[0])} as decimal; if not, pass {comma}")
    return "point"


def _refusal(given: Sequence[TableColumn], text: Hashable, problem: str) -> ValueError:
    column = next(column for column in given if text in set(column.cells.tolist()))
    return column.refusal(text, f"{quoted(text)} {problem}")
