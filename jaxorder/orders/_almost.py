"""The curves that almost dominance compares (del Barrio, Cuesta-Albertos and Matrán 2018)."""

from dataclasses import dataclass
from typing import Any

from .. import _options
from .._words import Words
from ._base import Ignores, ShareOrder
from ._quantiles import Quantiles


@dataclass(frozen=True)
class Almost(ShareOrder):
    """The quantile function, for degree 1, or its integral."""

    degree: int

    ignores = Ignores.COMMON_SHIFT
    _dimension = 1
    _uses_mean = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", _options.whole("order", self.degree, 1, 2))

    def curve(self, q: Quantiles) -> Any:
        return q.quantile if self.degree == 1 else q.integral

    @property
    def words(self) -> Words:
        label, steps = ("quantile", "pre") if self.degree == 1 else ("integrated quantile", None)
        return Words("Almost dominance", "", "", "quantile level p", label, steps)
