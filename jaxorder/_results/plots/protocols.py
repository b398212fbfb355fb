"""What the plots read from each result. `XLike` is met by the class `X`, which documents it."""

from collections.abc import Hashable, Mapping
from typing import Any, Protocol, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike

from ..._data.sample import Fields
from ..._statistics.pvalues import Approximation
from ...orders._base import Words
from ..interval import Interval
from ..report import Batched

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def _read_only(protocol: type[T]) -> type[T]:
    """Tell the type checker that the members cannot be set, so that frozen results conform."""
    return protocol


@_read_only
class CurvesLike(Protocol):
    points: np.ndarray
    values: Mapping[str, np.ndarray]
    violation: np.ndarray | None
    x_label: str
    y_label: str
    steps: str | None
    at_risk: Mapping[str, np.ndarray] | None
    _diagonal: str | None
    _kaplan_meier: "CurvesLike | None"

    def _with_data(
        self, points: np.ndarray, values: Mapping[str, np.ndarray], violation: np.ndarray | None
    ) -> Self: ...


@_read_only
class ResultLike(Protocol):
    test: str
    hypothesis: str
    statistic: Batched[float]
    pvalue: Batched[float]
    n_failed: Batched[int]
    names: tuple[str, ...]
    sizes: Batched[tuple[int, ...]]
    options: Mapping[str, Any]
    null_distribution: np.ndarray
    curves: CurvesLike
    _tolerance: float
    _approximation: Approximation | None

    def critical_value(self, alpha: float) -> Batched[float]: ...


@_read_only
class AlmostDominanceLike(Protocol):
    names: tuple[str, ...]
    order: int
    violation_ratio: Batched[float]
    upper_bound: Batched[float]
    confidence: float
    bootstrap_distribution: np.ndarray
    curves: CurvesLike


@_read_only
class BandLike(Protocol):
    order: str
    names: tuple[str, ...]
    points: np.ndarray
    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    ranges: Batched[list[tuple[float, float, str]]]
    confidence: float
    curves: CurvesLike
    _words: Words
    _given: str
    _is_at_points: bool


@_read_only
class RelationsLike(Protocol):
    names: tuple[str, ...]
    relations: Mapping[str, Batched[str]]
    confirmed: Mapping[str, Batched[bool]]
    bands: Mapping[str, BandLike]

    def _may_cross(self, name: str) -> bool: ...
    def _seems_to_cross(self, name: str) -> bool: ...
    def _restricted_mean_lines(self) -> list[str]: ...


@_read_only
class ComparisonLike(Protocol):
    test: str
    alpha: float
    keys: tuple[Hashable, ...]
    names: tuple[str, ...]
    relations: np.ndarray
    pvalues: np.ndarray
    layers: tuple[tuple[Hashable, ...], ...]
    _may_cross: np.ndarray


@_read_only
class FitLike(Protocol):
    family: str
    converged: Batched[bool]
    _name: str
    _times: np.ndarray
    _fields: Fields
    _start: float

    def quantile(self, p: ArrayLike, *, given: float) -> Interval: ...
    def survival(self, t: ArrayLike, *, given: float) -> Interval: ...


@_read_only
class PowerLike(Protocol):
    test: str
    alpha: float
    power: float
    sizes: tuple[int, ...]
    n_replications: int
    pvalues: np.ndarray


@_read_only
class PowerCurveLike(Protocol):
    test: str
    alpha: float
    over: str
    points: np.ndarray
    power: np.ndarray
    standard_error: np.ndarray
