"""An estimate with its confidence interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import DTypeLike

from .report import Batched, Report, View, number

_ROWS_SHOWN = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Interval(Report):
    """An estimate with its confidence interval. It unpacks as `estimate, lower, upper`.

    `float` and `numpy.asarray` give the estimate. The four numbers are floats for one fit at one
    point. Otherwise they are arrays, with the axes of the fits and then those of the points.

    Attributes:
        estimate: The fitted value.
        lower: The lower end of the interval; NaN if the fit did not converge.
        upper: Its upper end.
        standard_error: That of the estimate itself, by the delta method.
        confidence: The share of such intervals that cover the truth, in large samples.
        at: The shares or times that were asked for.

    Examples:
        >>> from jaxorder import fit
        >>> estimate, lower, upper = fit([1, 2, 6], "exponential").quantile(0.5)
        >>> round(estimate, 2), round(lower, 2), round(upper, 2)
        (2.08, 0.67, 6.45)
    """

    estimate: Batched[float]
    lower: Batched[float]
    upper: Batched[float]
    standard_error: Batched[float]
    confidence: float
    at: Batched[float]
    _title: str
    _argument: str  # the heading of the column of `at`
    _notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Batched[float]]:
        return iter((self.estimate, self.lower, self.upper))

    def __getitem__(self, index: object) -> NoReturn:
        raise TypeError("read an interval's fields by name, as in interval.lower[0]")

    def __float__(self) -> float:
        if np.size(self.estimate) != 1:
            raise TypeError("this interval holds several estimates; read them as .estimate")
        return np.asarray(self.estimate).item()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.estimate, dtype)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def _view(self) -> View:
        shape = np.shape(self.estimate)
        n_axes = len(shape) - np.ndim(self.at)
        columns = np.broadcast_arrays(self.at, *self, self.standard_error)
        header = [self._argument, "estimate", f"{100 * self.confidence:g}% interval"]
        table = [["data set"] * bool(n_axes) + header + ["standard error"]]
        for index, _ in zip(np.ndindex(shape), range(_ROWS_SHOWN), strict=False):
            at, estimate, lower, upper, error = (float(column[index]) for column in columns)
            ends = "none" if np.isnan(lower) else f"{number(lower)} to {number(upper)}"
            which = [", ".join(map(str, index[:n_axes]))] * bool(n_axes)
            table.append([*which, number(at), number(estimate), ends, f"{error:.3g}"])
        hidden = np.size(self.estimate) - _ROWS_SHOWN
        lines = ["A fit that did not converge has no interval."] * bool(np.isnan(self.lower).any())
        footer = f"and {hidden:,} more" if hidden > 0 else ""
        return View(self._title, [*self._notes, *lines], table, footer)
