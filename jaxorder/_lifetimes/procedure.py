"""What the tests of one sample against a model share: their options, and their methods."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from .. import _options
from .._sweep.procedure import Procedure
from .life_table import LifeTable
from .simulation import Recording, recording_of


class Method(NamedTuple):
    simulates: bool  # from the boundary of H0; otherwise the rows are resampled and recentred
    copies_rounding: bool = False


METHODS = {
    "bootstrap": Method(simulates=False),
    "exponential": Method(simulates=True),
    "calibrated": Method(simulates=True, copies_rounding=True),
}


@dataclass(frozen=True, kw_only=True)
class AgainstModel(Procedure):
    """A test of the norm of a violation on [0, 1], which `reverse` turns round."""

    methods: ClassVar[tuple[str, ...]] = ("bootstrap", "calibrated")

    norm: float = math.inf
    method: str = "bootstrap"
    reverse: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "norm", _options.norm(self.norm))
        _options.choice("method", self.method, self.methods)

    @property
    def is_ratio_scale(self) -> bool:
        return True

    @property
    def is_bootstrap(self) -> bool:
        return not self.resampling.simulates

    @property
    def resampling(self) -> Method:
        return METHODS[self.method]

    @property
    def sign(self) -> int:
        return -1 if self.reverse else 1

    def recording(self, table: LifeTable) -> Recording | None:
        simulates, copies_rounding = self.resampling
        return recording_of(table, with_rounding=copies_rounding) if simulates else None
