"""The base classes of every result: immutability, printing, `to_dict` and batches.

The result of a batch has the class of a single result, with the batch's leading axes on each field
that can differ. If `a` and `b` are results of a test, `both = stack([a, b], (2,))` has a `pvalue`
of shape (2,), and `both[0]` is `a`. Fields are gathered only when they are read, so a caller who
wants just the p-values of a large batch does not pay for its curves.
"""

import dataclasses
import html
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from .. import _options
from .._rounding import DOWN, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .plots.figure import Layout

T = TypeVar("T")
R = TypeVar("R", bound="Report")

# A plain value for one data set. For a batch, an array that has the batch's leading axes.
Batched: TypeAlias = T | np.ndarray

_ROWS_SHOWN = 10


class FrozenMap(Mapping):
    """A read-only mapping that, unlike `MappingProxyType`, can be pickled."""

    def __init__(self, items: Mapping) -> None:
        self._items = {key: frozen(value) for key, value in items.items()}

    def __getitem__(self, key: object) -> object:
        return self._items[key]

    def __iter__(self) -> Iterator:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Later:
    """A lazy field value: a `Record` calls `make` on the first read, and keeps the outcome."""

    def __init__(self, make: Callable[[], object]) -> None:
        self.make = make


def frozen(value: object) -> object:
    """Make arrays and dicts read-only, and turn NumPy scalars into Python numbers."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        return value.item()
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return FrozenMap(value) if isinstance(value, dict) else value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """A dataclass whose arrays and mappings are read-only, and whose fields may be `Later`."""

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if isinstance(value, np.ndarray | np.generic | dict):
                fields[name] = frozen(value)

    if not TYPE_CHECKING:  # Otherwise a misspelt field would pass the type checker.

        def __getattribute__(self, name: str) -> object:
            value = object.__getattribute__(self, name)
            if type(value) is Later:
                value = vars(self)[name] = frozen(value.make())
            return value

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in vars(self)}


class Parts(Generic[R]):
    """The results of a batch, one per data set. `make(flat index)` builds each on first use."""

    def __init__(self, make: Callable[[int], R], shape: tuple[int, ...]) -> None:
        self.shape, self.size = shape, math.prod(shape)
        self._make, self._made = make, dict[int, R]()

    def at(self, position: int) -> R:
        if position not in self._made:
            self._made[position] = self._make(position)
        return self._made[position]

    @property
    def flat(self) -> list[R]:
        return [self.at(position) for position in range(self.size)]

    def __getitem__(self, index: Any) -> R:
        chosen = self._positions[index]
        return stack([self.at(i) for i in np.ravel(chosen).tolist()], chosen.shape)

    @cached_property
    def _positions(self) -> np.ndarray:
        return np.arange(self.size).reshape(self.shape)

    def __reduce__(self) -> tuple:
        return Parts, (self.flat.__getitem__, self.shape)


class View(NamedTuple):
    """What a result shows, as plain text. The first row of the table is its header."""

    title: str
    lines: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()
    footer: str = ""
    table_leads: bool = False  # whether the table stands before the lines

    def __str__(self) -> str:
        widths = [max(map(len, cells)) for cells in zip(*self.table, strict=True)]
        rows = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in self.table]
        body = (*rows, *self.lines) if self.table_leads else (*self.lines, *rows)
        return "\n".join(line for line in (self.title, *body, self.footer) if line)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Report(Record, ABC):
    """For several data sets, each field that can differ has their leading axes, and `result[i]`
    is the result of one."""

    # These name the fields that `to_dict` omits unless `full` is set, the fields that are the same
    # throughout a batch, and the columns of a printed batch.
    _bulky: ClassVar[tuple[str, ...]] = ()
    _shared: ClassVar[tuple[str, ...]] = ()
    _headline: ClassVar[tuple[str, ...]] = ()

    _parts: Parts[Self] | None = None  # set only for a batch

    @abstractmethod
    def _view(self) -> View: ...

    def _layout(self) -> "Layout":
        raise TypeError(f"there is no plot for {type(self).__name__}")

    def plot(self, ax: "Axes | Iterable[Axes] | None" = None, *, log: bool | None = None) -> "Axes":
        """Draw the result with matplotlib.

        Args:
            ax: Axes for the main panel, or a sequence with one for each panel. By default, a new
                figure.
            log: Whether the axis of values is logarithmic. By default it is where a heavy tail
                would crowd the data into a corner.

        Returns:
            The axes of the main panel.

        Raises:
            ImportError: Without matplotlib, which the extra "plot" installs.
            ValueError: If the result holds several data sets.

        Examples:
            >>> from matplotlib.figure import Figure
            >>> from jaxorder import icx_test
            >>> result = icx_test([1, 2, 4, 8, 90], [1, 2, 3, 5, 9], rng=0)
            >>> result.plot(Figure().subplots(), log=True).get_xscale()
            'log'
        """
        return self._plot(self._layout, ax, log)

    def _plot(
        self, layout: Callable[[], "Layout"], ax: "Axes | Iterable[Axes] | None", log: bool | None
    ) -> "Axes":
        if self._parts is not None:
            raise ValueError("this result holds several data sets; plot one, as result[0].plot()")
        log = None if log is None else _options.flag("log", log)
        from .plots.figure import draw

        return draw(layout(), ax, log)

    def to_dict(self, *, full: bool = False) -> dict[str, Any]:
        """The result as plain Python values. `full` adds the long arrays.

        Returns:
            A dict of the fields.

        Example:
            >>> from jaxorder import icx_test
            >>> result = icx_test([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], rng=0)
            >>> result.to_dict()["names"]
            ['x', 'y']
        """
        return _plain(self, full)

    def __getitem__(self, index: Any) -> Self:
        if self._parts is None:
            raise TypeError("this is the result of one data set; read its fields by name")
        return self._parts[index]

    def __repr__(self) -> str:
        return str(self._shown())

    def _repr_html_(self) -> str:
        view = self._shown()
        rows = "".join(
            "<tr>" + "".join(_element("td" if i else "th", cell) for cell in row) + "</tr>"
            for i, row in enumerate(view.table)
        )
        body = "".join(_element("p", line) for line in view.lines)
        table = f"<table>{rows}</table>" if rows else ""
        body = table + body if view.table_leads else body + table
        body += f"<p>{_element('small', view.footer)}</p>" if view.footer else ""
        # The classes keep a notebook from reading "$5 to $10" as mathematics.
        title = _element("strong", view.title)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{title}</p>{body}</div>'

    def _shown(self) -> View:
        """Return the view of one result, or a table of the first data sets of a batch."""
        if self._parts is None:
            return self._view()
        table = [["data set", *(name.lstrip("_") for name in self._headline)]]
        for index, _ in zip(np.ndindex(self._parts.shape), range(_ROWS_SHOWN), strict=False):
            cells = [number(getattr(self._parts[index], name)) for name in self._headline]
            table.append([", ".join(map(str, index)), *cells])
        first, hidden = self._parts.at(0)._view(), self._parts.size - _ROWS_SHOWN
        title = f"{first.title}, {self._parts.size:,} data sets"
        lines = () if first.table_leads else first.lines[:1]  # a finding is not the batch's
        return View(title, lines, table, f"and {hidden:,} more" if hidden > 0 else "")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sampled(Report):
    """A result that names its design.

    Attributes:
        design: How the resamples were drawn, in words.
        n_units: How many units the design draws from: rows, pairs, clusters or runs.
        effective_sizes: For each sample, the independent rows of equal weight that it is worth.
        horizon: For censored samples, the time up to which they are compared.
        balance: For samples with covariates, how well the weights have balanced them.
        cells: How many cells of the sorted data were resampled, or None if the rows were.
    """

    design: str = "independent rows"
    n_units: Batched[int] | None = None
    effective_sizes: Batched[tuple[float, ...]] | None = None
    horizon: Batched[float] | None = None
    balance: "Report | None" = None
    cells: Batched[int] | None = None
    _matched_by: str | None = None  # what paired the rows, in words
    _given: str = ""  # what the curves are conditional on, as in ", given survival to 730"
    _cautions: tuple[str, ...] = ()  # sentences on the samples that qualify any finding

    def _design_lines(self) -> list[str]:
        lines = []
        if self.design not in ("independent rows", "independent pairs"):
            assert self.effective_sizes is not None
            sizes = listed(f"{size:,.0f}" for size in self.effective_sizes)
            lines.append(f"Design: {self.design}; effective sizes {sizes}.")
        if self.balance is not None:
            lines += self.balance._view().lines
        if self.cells is not None:
            lines.append(f"Resampled on {self.cells:,} cells of the sorted data.")
        if self._matched_by is not None:
            lines.append(f"Pairs are matched by {self._matched_by}.")
        if self.horizon is not None:
            end = figure(float(self.horizon), DOWN)
            lines.append(f"Kaplan-Meier curves are compared up to the horizon {end}{self._given}.")
        return lines


def stack(parts: list[R], shape: tuple[int, ...]) -> R:
    """Join the results of the data sets along leading axes of this shape."""
    if not shape:
        return parts[0]
    seeds = [getattr(part, "seed", None) for part in parts]
    known = {"seed": np.array(seeds, np.uint64).reshape(shape)} if len(set(seeds)) > 1 else {}
    return joined(Parts(parts.__getitem__, shape), known)


def joined(parts: Parts[R], known: Mapping[str, object]) -> R:
    """Build the result of a batch. Fields that are not `known` are gathered when they are read."""

    def gather(name: str) -> object:
        return _join([getattr(part, name) for part in parts.flat], parts.shape)

    first = parts.at(0)
    fields: dict[str, Any] = {
        name: getattr(first, name) if name in first._shared else Later(partial(gather, name))
        for name in (item.name for item in dataclasses.fields(first))
    }
    fields |= {name: value for name, value in known.items() if name in fields}
    fields["_parts"] = parts
    return type(first)(**fields)


def number(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def listed(items: Iterable[object]) -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def _join(values: list[Any], shape: tuple[int, ...]) -> object:
    """Stack one field of every data set along leading axes. Ragged values give an object array."""
    first = values[0]
    if all(value is None for value in values):
        return None
    if isinstance(first, Report):
        return stack(values, shape)
    if isinstance(first, Mapping):
        return {key: _join([value[key] for value in values], shape) for key in first}
    numeric = all(isinstance(value, numbers.Real | np.ndarray) for value in values)
    if numeric and len({np.shape(value) for value in values}) == 1:
        return np.array(values).reshape(shape + np.shape(first))
    return np.fromiter(values, object, len(values)).reshape(shape)


def _plain(value: object, full: bool) -> Any:
    """Convert a value, recursively, to the types that JSON can hold."""
    if isinstance(value, Record):
        hidden = () if full else getattr(value, "_bulky", ())
        names = [f.name for f in dataclasses.fields(value)]
        return {
            name: _plain(getattr(value, name), full)
            for name in names
            if not name.startswith("_") and name not in hidden
        }
    if isinstance(value, Mapping):
        return {str(key): _plain(item, full) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist(), full) if value.dtype == object else value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, full) for item in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _element(tag: str, text: str) -> str:
    # A dollar sign in an element of its own pairs with no other, whatever renders the page.
    return f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>"
