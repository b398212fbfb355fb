"""The flags that say where the data are and how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._data.tables.frames import Reading, key_of, text_of
from ..._data.tables.samples import FIELDS
from ..messages import flag_of, note, say

_QUANTITIES = "counts", "weights", "entry", "upper"


class FileReading(Reading):
    """Options for reading a table, whose messages name flags and go to standard error."""

    leaves_gaps = False
    unsorted = "as in the file"
    order_keyword = "--groups, or --x and --y"

    def keyword(self, keyword: str) -> str:
        return flag_of(keyword)

    def listing(self, keyword: str, items: Sequence[str]) -> str:
        return self.setting(keyword, ",".join(items) or '""')

    def setting(self, keyword: str, value: object) -> str:
        return f"{flag_of(keyword)} {value}"

    def removal(self, row: int) -> str:
        return f"pass --skip-rows {row}"

    def note(self, message: str) -> None:
        note(message)

    caution = note

    def warn(self, message: str) -> None:
        say("warning", message)


@dataclass(frozen=True)
class Request:
    file: str
    value: str | None = None
    by: str | None = None
    where: Sequence[tuple[str, Sequence[str]]] = ()  # columns, each with the labels to keep
    x: str | None = None
    y: str | None = None
    groups: Sequence[str] = ()
    peak: str | None = None
    paired: bool = False
    name: str | None = None
    counts: str | None = None
    weights: str | None = None
    strata: str | None = None
    clusters: str | None = None
    replicates: Sequence[str] = ()  # columns, or one prefix
    covariates: Sequence[str] = ()
    replicate_scale: float | str | tuple[str, float] | None = None
    lone_clusters: str = "raise"
    tasks: str | None = None
    pairs: str | None = None
    serial: bool | float | None = None
    event: str | None = None
    failed: Sequence[str] = ()
    censored: str | None = None
    entry: str | None = None
    upper: str | None = None
    unit: str | None = None
    missing: Sequence[str] | None = None  # each is CODE or COLUMN=CODE
    nan_policy: str = "raise"
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    row_names: bool | None = None
    skip_rows: frozenset[int] = frozenset()

    @property
    def chosen(self) -> list[str]:
        """The samples that the user names: groups of `by`, or else columns."""
        return [name for name in (self.x, self.y, *self.groups) if name is not None]

    @property
    def value_columns(self) -> list[str]:
        return self.chosen if self.value is None else [self.value]

    @property
    def fields(self) -> dict[str, str]:
        """The columns of the samples' fields, by keyword."""
        return {field: name for field in FIELDS if (name := getattr(self, field)) is not None}

    @property
    def label_columns(self) -> list[str]:
        """The columns whose cells are labels or codes, and not quantities."""
        coded = [name for field, name in self.fields.items() if field not in _QUANTITIES]
        return coded if self.by is None else [self.by, *coded]

    @property
    def replicate_prefix(self) -> str | None:
        return self.replicates[0] if len(self.replicates) == 1 else None

    @property
    def columns(self) -> list[str]:
        """The columns that the user names in full, which leaves out a prefix of replicates."""
        by = [] if self.by is None else [self.by]
        by += [column for column, _ in self.where]
        replicates = () if self.replicate_prefix else self.replicates
        return list(
            dict.fromkeys(
                [*self.value_columns, *by, *self.fields.values(), *replicates, *self.covariates]
            )
        )

    def wants(self, column: str) -> bool:
        prefix = self.replicate_prefix
        is_replicate = prefix is not None and text_of(column).startswith(prefix)
        return is_replicate or key_of(column) in map(key_of, self.columns)

    def reading(self, delimiter: str | None) -> Reading:
        omit = self.nan_policy == "omit"
        return FileReading(omit, self.decimal, self.unit, self.failed, delimiter, self._codes())

    def _codes(self) -> dict[str | None, list[str]] | None:
        """Return the missing codes by column. Those under None are for any column."""
        if self.missing is None:
            return None
        names = {key_of(name): text_of(name) for name in self.columns}
        codes: dict[str | None, list[str]] = {}
        for item in self.missing:
            column, _, code = item.partition("=")
            name = names.get(key_of(column)) if code else None
            codes.setdefault(name, []).append(item if name is None else code)
        return codes
