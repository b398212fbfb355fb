"""Columns of numbers. Those of one test share a decimal mark and a unit."""

import decimal
import math
from collections.abc import Sequence
from typing import Any

from .cells import is_missing, text_of
from .messages import Refusal, note, quoted
from .numerals import Numeral, numeral
from .table import Column

Numbers = list[float | None]  # None where the value is missing


def read(columns: Sequence[Column], mark: str | None, delimiter: str | None) -> list[Numbers]:
    """`mark` is the decimal mark, "point" or "comma", if the user gave it."""
    texts: dict[str, Numeral] = {}
    for column in columns:
        _add_texts(column, texts)
    _require_one_unit(columns, texts)
    mark = mark or _decimal_mark(columns, texts, delimiter)
    for text, found in texts.items():
        value = getattr(found, mark)
        if value is None:
            raise _refusal(columns, text, f"is not a number with a decimal {mark}, as others are")
        if math.isinf(value):
            raise _refusal(columns, text, "is too large")

    def value_of(cell: Any) -> float | None:
        if isinstance(cell, str):
            return getattr(texts[cell], mark) if cell in texts else None
        return None if cell != cell else cell

    return [[value_of(cell) for cell in column.cells] for column in columns]


def _add_texts(column: Column, texts: dict[str, Numeral]) -> None:
    """Read each distinct text once, and refuse the cells that are neither numbers nor missing."""
    for position, cell in enumerate(column.cells):
        if isinstance(cell, str):
            if cell in texts:
                continue
            if found := numeral(cell):
                texts[cell] = found
                continue
        elif isinstance(cell, int | float | decimal.Decimal) and not math.isinf(cell):
            continue
        if not is_missing(cell):
            problem = f"{quoted(cell)} is not a finite number"
            if position == 0 or position >= len(column.cells) - 5:
                kind = "a note" if position else "units"
                problem += f"; if the row holds {kind}, pass --skip-rows {column.rows[position]}"
            raise column.refusal(cell, problem)


def _require_one_unit(columns: Sequence[Column], texts: dict[str, Numeral]) -> None:
    """An amount may lack its currency, but 5 beside 5% could mean either."""
    example = {found.unit: text for text, found in texts.items() if found.point or found.comma}
    if "%" not in example:
        example.pop("", None)
    if len(example) > 1:
        first, second, *_ = example.values()
        raise _refusal(columns, second, f"is not in the same unit as {quoted(first)}")


def _decimal_mark(
    columns: Sequence[Column], texts: dict[str, Numeral], delimiter: str | None
) -> str:
    points = sum(found.comma is None for found in texts.values())
    commas = sum(found.point is None for found in texts.values())
    if points or commas:
        return "point" if points >= commas else "comma"
    unclear = [text for text, found in texts.items() if found.point != found.comma]
    if not unclear:
        return "point"
    with_comma = [text for text in unclear if "." not in text]
    # 1.150 beside 450 is how thousands look: a program that pads decimals pads them all.
    is_mixed = len(unclear) < len(texts) or any(
        isinstance(cell, int | float) for column in columns for cell in column.cells
    )
    is_padded = any(text_of(text).endswith("0") for text in unclear)
    if with_comma or delimiter == ";" or (is_mixed and (is_padded or delimiter != ",")):
        text = (with_comma or unclear)[0]
        raise _refusal(
            columns,
            text,
            f"is {texts[text].point} with --decimal point and {texts[text].comma} with --decimal "
            "comma; pass one of them",
        )
    if delimiter != ",":
        note(f"read the point in {quoted(unclear[0])} as decimal; if not, pass --decimal comma")
    return "point"


def _refusal(columns: Sequence[Column], text: str, problem: str) -> Refusal:
    column = next(column for column in columns if text in column.cells)
    return column.refusal(text, f"{quoted(text)} {problem}")
