"""Cells, lists and rows as messages show them. The command's help loads this, so it stays light."""

import difflib
from collections.abc import Iterable
from itertools import islice
from typing import Any

_SHOWN = 20


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def some(items: Iterable[str], limit: int = _SHOWN) -> str:
    shown = list(islice(items, limit + 1))
    return ", ".join(shown[:limit]) + (", ..." if len(shown) > limit else "")


def suggestion(typed: object, names: Iterable[object]) -> str:
    """
    >>> suggestion("wages", ["WAGE", "UNION"])
    " (did you mean 'WAGE'?)"
    """
    by_key = {str(name).casefold(): name for name in names}
    close = difflib.get_close_matches(str(typed).casefold(), by_key, 1)
    return f" (did you mean {quoted(by_key[close[0]])}?)" if close else ""


def rows_phrase(rows: Any) -> str:
    """
    >>> rows_phrase([7]), rows_phrase([2, 3, 5, 8])
    ('row 7', '4 rows (2, 3, 5, ...)')
    """
    return f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows ({some(map(str, rows), 3)})"
