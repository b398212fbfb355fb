"""The sheets of Excel and OpenDocument workbooks."""

import datetime
import io
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import python_calamine as calamine

from ..._data.tables.frames import key_of
from ..._data.tables.numerals import duration
from ..._messages import quoted, some
from ..messages import Refusal, say
from .grid import Row, Sheet

OLD_EXCEL = b"\xd0\xcf\x11\xe0"

# A date is a number of days near 45,000, so a difference of two is off by up to so many seconds.
_NOISE_OF_DATES = 2e-6


def sheets(content: bytes, chosen: str | None) -> list[Sheet]:
    try:
        book = calamine.load_workbook(io.BytesIO(content))
        listed = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if chosen is None:
            names = [s.name for s in listed if s.visible == calamine.SheetVisibleEnum.Visible]
        else:
            names = [s.name for s in listed if key_of(s.name) == key_of(chosen)]
        if not names:
            problem = f"there is no sheet {quoted(chosen)}" if chosen else "no sheet is visible"
            raise Refusal(f"{problem}; --sheet takes {some(quoted(s.name) for s in listed)}")
        return [
            Sheet(
                partial(_rows, book.get_sheet_by_name(name)),
                sheet=name,
                refine=partial(_with_exact_durations, content, name),
            )
            for name in names
        ]
    except calamine.CalamineError as error:
        raise Refusal(
            f"the file is damaged, locked by a password, or no workbook ({error})"
        ) from None


def _rows(sheet: calamine.CalamineSheet) -> Iterator[Row]:
    return enumerate(sheet.iter_rows() if sheet.start else (), 1)


def _with_exact_durations(
    content: bytes, sheet: str, position: int, rows: Sequence[int], cells: list[object]
) -> list[object]:
    """Restore the digits of a column's durations, which calamine rounds to milliseconds.

    Excel stores a number of days, and only the cell's style makes it a duration. So the sheet is
    read again with the styles hidden under another name.
    """
    rounded = {
        row: length.seconds
        for row, cell in zip(rows, cells, strict=True)
        if isinstance(cell, datetime.time | datetime.timedelta) and (length := duration(cell))
    }
    if not rounded:
        return cells
    if content.startswith(OLD_EXCEL):
        if max(rounded.values()) < 1:
            say("warning", "an .xls file's durations are read in whole milliseconds; save as .xlsx")
        return cells
    unstyled = calamine.load_workbook(io.BytesIO(content.replace(b"xl/styles.", b"xl/hidden.")))
    exact = {
        row: float(f"{days * 86400:.14g}")  # Some writers keep only 15 digits.
        for row, stored in _rows(unstyled.get_sheet_by_name(sheet))
        if row in rounded and isinstance(days := stored[position], float | int)
    }
    is_noise = all(abs(exact[row] - rounded[row]) < _NOISE_OF_DATES for row in exact)
    if is_noise and any(rounded.values()):  # Rounding then restores the ties.
        return cells
    return [
        np.timedelta64(round(exact[row] * 1e9), "ns") if abs(exact.get(row, np.inf)) < 1e9 else cell
        for row, cell in zip(rows, cells, strict=True)
    ]
