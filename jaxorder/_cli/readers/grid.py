"""Rows of cells, as every format gives them, and the limits on their size."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..messages import Refusal

MAX_BYTES = 2 * 10**9
MAX_ROWS = 20_000_000

Row = tuple[int, Sequence[Any]]  # its number as the user's program shows it, and its cells


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows: a sheet, text split at one delimiter, or typed columns."""

    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None
    encoding_guessed: bool = False
    is_quoted_like_r: bool = False  # each line starts with a quote, and not every cell has one
    categories: Mapping[str, Sequence[object]] = field(default_factory=dict)  # by column
    content: bytes = b""  # of delimited text in UTF-8, Parquet or Arrow, for `columnar` to read
    # Restores the digits that `rows` drops, given a column's position, row numbers and cells.
    refine: Callable[[int, Sequence[int], list[object]], list[object]] | None = None

    @property
    def is_laid_out(self) -> bool:
        """Typed columns have no titles or notes, and a row of nulls there is missing values."""
        return bool(self.delimiter or self.sheet)


def require_bytes_within_limit(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise Refusal(f"{what} is over the limit of {MAX_BYTES / 1e9:g} GB; save fewer columns")


def require_rows_within_limit(n_rows: int) -> None:
    if n_rows > MAX_ROWS:
        raise Refusal(f"the file is over the limit of {MAX_ROWS:,} rows")
