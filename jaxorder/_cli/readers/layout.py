"""Tell the rows of data from titles, units, footnotes and summaries such as totals.

A row that is skipped gets a note. A summary looks like an observation, so it is refused.
"""

import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._data.tables.frames import TableColumn, is_blank, is_missing, key_of, text_of
from ..._data.tables.numerals import is_number, number_or_key
from ..._messages import quoted, rows_phrase
from ..messages import Refusal, note, say
from .grid import Row, Sheet, require_rows_within_limit
from .header import Header, has_row_names
from .request import Request

_FIRST_ROWS, LAST_ROWS = 100, 15
_SURE = "totals?|grand total|sum|mean|average|summe|gesamt|totale|totaal"
# These may as well be a person, a state or a code.
_LIKELY = (
    "n|count|avg|median|mode|min(imum)?|max(imum)?|range|iqr|cv|s ?d|s ?e( ?m)?|std|var|variance|"
    r"(st|std|standard) ?(dev|deviation|err|error)( [sp])?|overall|mittelwert|moyenne|anzahl|"
    r"skew(ness)?|kurtosis|(\w+ )?(mean|ci|quartile|percentile)|highest|lowest|sample size"
)
_SUMMARY = re.compile(rf"(?P<sure>{_SURE})|({_SURE}|{_LIKELY})( ({_LIKELY}|(of|all)\b.*))?")
SUBTOTALS = {w + end for w in ("subtotal", "SUBTOTAL", "Subtotal") for end in ("", ":", " ")}
_UNIT = re.compile(r"[-\u2013%$€£¥]?|\(\D*\)|\[\D*\]")
_FOOTNOTE = re.compile(r"# |[*†`]|(source|notes?) ?:", re.IGNORECASE)


class _Suspect(NamedTuple):
    row: int
    position: int
    word: str
    is_sure: bool  # the word can hardly be anything but a summary


class Ends:
    """The first and the last rows of a table. Summaries stand out from the first among the last."""

    def __init__(self, first: Sequence[Row] = (), last: Sequence[Row] = ()) -> None:
        self.first = list(first[:_FIRST_ROWS])
        self.last = deque(last, maxlen=LAST_ROWS)

    def are_data(self) -> bool:
        """Whether the first row cannot be units, nor the last one a footnote."""
        return not (_are_units(self.first[0][1]) or _is_lone_text(self.last[-1][1]))

    def watch(self, rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            if not SUBTOTALS.isdisjoint(row[1]):
                raise _refusal(next(cell for cell in row[1] if cell in SUBTOTALS), [row[0]])
            if len(self.first) < _FIRST_ROWS:
                self.first.append(row)
            self.last.append(row)
            yield row


def require_no_summary(
    ends: Ends, grid: Sheet, values: Sequence[TableColumn], labels: Sequence[int]
) -> None:
    """Refuse a summary at the foot of the table, or warn of a row that may be one.

    `values` are the columns of observations, and `labels` the positions of all wanted columns.
    """
    suspects = _suspects(ends, grid, labels)
    if not suspects:
        return None if 0 in labels else _warn_of_words_among_numbers(ends)
    row, position, word, is_sure = suspects[0]
    above = _above(ends, row, position)
    if "y" in map(key_of, above) and key_of(word) == "n":
        return
    are_words = any(not any(map(str.isdigit, text_of(cell))) for cell in above)
    is_sure = is_sure or len(suspects) > 1 or not are_words
    if is_sure or any(_is_its_statistic(word, column, row) for column in values):
        raise _refusal(word, [number for number, _ in ends.last if number >= row])
    _warn(word, [row])


def _warn_of_words_among_numbers(ends: Ends) -> None:
    """Where the first column numbers the rows, a word at either end of it may name any summary."""
    names = {row: text_of(cells[0]) for row, cells in (*ends.first, *ends.last)}
    numbered = [row for row, name in names.items() if is_number(name)]
    worded = [row for row, name in names.items() if not (is_number(name) or is_missing(name))]
    if len(numbered) > len(worded) > 0 and not any(numbered[0] < r < numbered[-1] for r in worded):
        _warn(names[worded[0]], worded)


def _warn(word: str, rows: list[int]) -> None:
    advice = f"if {quoted(word)} marks a summary, pass --skip-rows {','.join(map(str, rows))}"
    say("warning", f"read {rows_phrase(rows)} as data; {advice}")


def warn_of_total(column: TableColumn, values: np.ndarray) -> None:
    """Only a warning, as an observation can equal the sum of the others by chance."""
    if np.count_nonzero(values) > 5 and math.isclose(values[-1], values[:-1].sum(), rel_tol=1e-6):
        advice = f"if it is a total, pass --skip-rows {column.rows[-1]}"
        say("warning", f"{column.place(-1)}: this is the sum of the values above it; {advice}")


def _match(cell: object) -> re.Match[str] | None:
    words = re.findall(r"\w+", key_of(cell)) if isinstance(cell, str) else []
    return _SUMMARY.fullmatch(" ".join(words))


def _above(ends: Ends, row: int, position: int) -> list[object]:
    cells = (cells[position] for number, cells in ends.first if number < row)
    return [cell for cell in cells if not is_missing(cell)]


def _suspects(ends: Ends, grid: Sheet, labels: Sequence[int]) -> list[_Suspect]:
    """Find cells near the foot that name a summary. A "total" that recurs is only a label."""
    found = [
        _Suspect(row, i, cell, bool(match["sure"]))
        for row, cells in ends.last
        for i, cell in enumerate(cells)
        if (match := _match(cell))
    ]
    for position in dict.fromkeys(suspect.position for suspect in found):
        in_column = [suspect for suspect in found if suspect.position == position]
        above = _above(ends, in_column[0].row, position)
        # Among numbers a word stands out, even once for each group.
        if position in labels or not above or not all(map(is_number, above)):
            repeated = _repeated({suspect.word for suspect in in_column}, ends, grid.rows)
            in_column = [suspect for suspect in in_column if suspect.word not in repeated]
        is_block = len(in_column) > 1 and any(suspect.is_sure for suspect in in_column)
        if in_column and (is_block or in_column[-1].row == ends.last[-1][0]):
            return in_column
    return []


def _repeated(words: set[str], ends: Ends, rows: Callable[[], Iterator[Row]]) -> set[str]:
    """Return the words that occur in more than one row of data."""
    counts: Counter[str] = Counter()
    for number, cells in rows():
        if number >= ends.first[0][0] and not words.isdisjoint(cells):
            counts.update(words.intersection(cells))
            if all(counts[word] > 1 for word in words):
                break
    return {word for word in words if counts[word] > 1}


def _is_its_statistic(word: str, column: TableColumn, row: int) -> bool:
    """Return whether the row's value is a summary statistic of the values above, within 2%."""
    *above, last = (number_or_key(cell) for cell in column.cells[column.rows <= row])
    numbers = np.array([number for number in above if not isinstance(number, str)], float)
    if not isinstance(last, int | float) or len(numbers) < 2:
        return False
    exact = {"n": len, "count": len, "min": np.min, "max": np.max, "range": np.ptp}
    if statistic := exact.get(key_of(word).rstrip(":").removesuffix("imum")):
        return bool(statistic(numbers) == last)  # type: ignore[operator]
    sd = numbers.std(ddof=1)
    spreads = [numbers.std(), sd, sd**2, sd / len(numbers) ** 0.5]
    rounded = [numbers.mean(), np.median(numbers), *spreads]
    return bool(np.isclose(rounded, last, rtol=0.02, atol=0).any())


def _refusal(word: str, rows: list[int]) -> Refusal:
    return Refusal(
        f"row {rows[0]} looks like a summary ({quoted(word)}), not an observation; leave it out "
        f"with --skip-rows {','.join(map(str, rows))}"
    )


def data_rows(header: Header, request: Request) -> Iterator[Row]:
    rows = _without_footnotes(_below(header, request.skip_rows), header.row)
    if not header.grid.delimiter:
        return rows
    if has_row_names(header, request):
        rows = ((number, cells[1:]) for number, cells in rows)
    return _aligned(rows, len(header.cells), header.grid.delimiter)


def _below(header: Header, skipped: frozenset[int]) -> Iterator[Row]:
    """Yield the rows below the header, without blank rows, units and repeats of the header."""
    above, empty, repeats, asked = [], [], [], []
    units: list[int] = []
    last = 0
    is_laid_out = header.grid.is_laid_out
    for number, cells in header.grid.rows():
        require_rows_within_limit(number)
        if number in skipped:
            asked.append(number)
        elif is_laid_out and all(map(is_blank, cells)):
            if number > header.row:
                empty.append(number)
        elif number < header.row:
            above.append(number)
        elif number == header.row:
            continue
        elif cells == header.cells and not all(map(_is_numeric_name, header.matches)):
            repeats.append(number)
        elif is_laid_out and not last and not units and _are_units(cells):
            units.append(number)
        else:
            last = number
            yield number, cells
    if absent := skipped.difference(asked):
        raise Refusal(f"--skip-rows names row {min(absent)}, which the file does not have")
    for rows, why in (
        (above, "above the column names"),
        (units, "units, not data"),
        ([row for row in empty if row < last], "empty"),
        (repeats, "the column names again"),
    ):
        if rows:
            note(f"skipped {rows_phrase(rows)}: {why}")


def _is_numeric_name(name: str) -> bool:
    return not any(map(str.isalpha, name))


def _are_units(cells: Sequence[object]) -> bool:
    """Return whether the row holds only units, such as (kg). A lone dash is a missing value."""
    is_lone_gap = len(cells) == 1 and is_missing(cells[0])
    return not is_lone_gap and all(_UNIT.fullmatch(text_of(cell)) for cell in cells)


def _without_footnotes(rows: Iterator[Row], previous: int) -> Iterator[Row]:
    """Drop lone texts at the end that are marked as footnotes or follow an empty row."""
    held: list[Row] = []
    for number, cells in rows:
        is_apart, previous = bool(held) or number > previous + 1, number
        first = cells[0] if isinstance(cells[0], str) else ""
        if (is_apart or _FOOTNOTE.match(first)) and _is_lone_text(cells):
            held.append((number, cells))
        else:
            yield from held
            held.clear()
            yield number, cells
    if held:
        note(f"skipped {rows_phrase([number for number, _ in held])}: text below the table")


def _is_lone_text(cells: Sequence[object]) -> bool:
    cell, *others = [cell for cell in cells if not is_blank(cell)] or [None]
    if others or not isinstance(cell, str) or is_missing(cell) or is_number(cell):
        return False
    # "12 hours" and "about 12" are observations gone wrong.
    return bool(_FOOTNOTE.match(cell)) or len(cell.split()) > 2 or not any(map(str.isdigit, cell))


def _aligned(rows: Iterator[Row], width: int, delimiter: str) -> Iterator[Row]:
    """Pad short rows, and refuse long ones: a delimiter within a cell shifts all that follow."""
    short, merged = [], []
    first_long, has_exact = 0, False
    for number, cells in rows:
        if len(cells) > width:
            first_long = first_long or number
        elif len(cells) < width:
            if delimiter == " ":
                raise Refusal(
                    f"row {number} has fewer cells than the {width} column names, and spaces do "
                    "not show which are empty; write NA in them"
                )
            short.append(number)
            cells = [*cells, *[""] * (width - len(cells))]
        else:
            has_exact = True
        # Empty cells past the last column are harmless only if every row has them.
        if first_long and (has_exact or not all(map(is_blank, cells[width:]))):
            raise Refusal(
                f"row {first_long if has_exact else number} has more cells than the {width} column "
                'names; put quotes around a cell that holds the delimiter, as in "1,234"'
                + ("" if has_exact else ", or pass --row-names if each row starts with its name")
            )
        if "\n" in "".join(cells):
            merged.append(number)
        yield number, cells
    if short:
        note(f"{rows_phrase(short)}: fewer cells than column names; read the last ones as empty")
    if merged:
        note(f"{rows_phrase(merged)}: a cell in quotes runs over several lines; read as one row")
