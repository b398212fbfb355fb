"""The excess wealth, or right spread, order (Lando and Legramanti)."""

from dataclasses import dataclass
from typing import Any

from .. import _options
from .._words import Words
from ._base import Ignores, Noise, ShareOrder
from ._quantiles import Quantiles


@dataclass(frozen=True)
class ExcessWealth(ShareOrder):
    """x <= y where E(X - quantile(p))+ is no larger for x, at every p.

    Args:
        scaled: Divide each curve by its sample's mean. The values must then not be negative.

    Raises:
        ValueError: If `scaled` is not True or False.

    >>> from jaxorder import orders
    >>> orders.ExcessWealth(scaled=True).name
    'scaled_excess_wealth'
    """

    scaled: bool = False
    skips_first_knots = True

    def __post_init__(self) -> None:
        scaled = _options.flag("scaled", self.scaled)
        vars(self).update(
            scaled=scaled,
            ignores=Ignores.SCALE if scaled else Ignores.SHIFT,
            takes_negatives=not scaled,
            _noise=Noise.LORENZ if scaled else Noise.MEAN_ABOVE,
            _dimension=0 if scaled else 1,
        )

    def curve(self, q: Quantiles) -> Any:
        return q.excess * (1 / q.mean) if self.scaled else q.excess

    @property
    def name(self) -> str:
        return "scaled_excess_wealth" if self.scaled else "excess_wealth"

    @property
    def options(self) -> dict[str, Any]:
        return {"scaled": self.scaled}

    @property
    def words(self) -> Words:
        relative = ", relative to its mean," if self.scaled else ""
        return Words(
            title=f"{'Scaled excess' if self.scaled else 'Excess'} wealth order test",
            hypothesis=f"{{0}}{relative} is no more spread out to the right than {{1}}",
            evidence="above its {at:.1%} point, {0} reaches further than {1}",
            x_label="quantile level p",
            y_label="excess wealth / mean" if self.scaled else "excess wealth",
            verdict=f"{{1}}{relative} is more spread out to the right than {{0}}",
            larger="is more spread out",
            points="shares",
        )


excess_wealth = ExcessWealth()
