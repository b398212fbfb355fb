"""The Lorenz order (Barrett, Donald and Bhattacharya 2014)."""

from dataclasses import dataclass
from typing import Any

from .._words import Words
from ._base import Ignores, Noise, ShareOrder
from ._quantiles import Quantiles


@dataclass(frozen=True)
class Lorenz(ShareOrder):
    """The larger sample is the more unequal one, whose Lorenz curve lies further below equality."""

    name = "lorenz"
    ignores = Ignores.SCALE
    words = Words(
        title="Lorenz order test",
        hypothesis="{0} is no more unequal than {1}",
        evidence="the lowest {at:.1%} hold a smaller share of the total in {0} than in {1}",
        x_label="share of the sample p",
        y_label="share of the total (Lorenz curve)",
        verdict="{1} is more unequal than {0}, by any usual index of relative inequality",
        larger="is more unequal",
        is_reversed=True,
        points="shares",
        diagonal="equality",
    )
    _noise = Noise.LORENZ
    _dimension = 0

    def curve(self, q: Quantiles) -> Any:
        return q.deficit * (1 / q.mean)

    def _shown(self, q: Quantiles) -> Any:
        return q.integral / q.mean


lorenz = Lorenz()
