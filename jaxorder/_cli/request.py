"""The flags that say where the data are and how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    file: str
    value: str | None = None
    by: str | None = None
    x: str | None = None
    y: str | None = None
    groups: Sequence[str] = ()
    peak: str | None = None
    event: str | None = None
    paired: bool = False
    nan_policy: str = "raise"
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: frozenset[int] = frozenset()

    @property
    def names(self) -> list[str]:
        """The columns and groups that the user typed."""
        typed = (self.value, self.by, self.x, self.y, self.event, *self.groups)
        return [name for name in typed if name]
