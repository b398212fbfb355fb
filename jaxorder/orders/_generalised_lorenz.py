"""The generalised Lorenz order (Shorrocks 1983)."""

from dataclasses import dataclass
from typing import Any

from .._words import Words
from ._base import Ignores, Noise, ShareOrder
from ._quantiles import Quantiles


@dataclass(frozen=True)
class GeneralisedLorenz(ShareOrder):
    """x <= y where the lowest share p of y has at least as much, per head, for every p."""

    name = "generalised_lorenz"
    ignores = Ignores.COMMON_SHIFT
    implies = ("second", "third")
    words = Words(
        title="Generalised Lorenz order test",
        hypothesis="the lowest share of {1} has at least as much as that of {0}, for every share",
        evidence="the lowest {at:.1%} have more in {0} than in {1}",
        x_label="share of the sample p",
        y_label="generalised Lorenz curve",
        at_means=(-1, "the average is higher for {0} than for {1}"),
        verdict="{1} is better than {0} for anyone who prefers more and is averse to inequality",
        larger="is ahead",
        points="shares",
    )
    _noise = Noise.MEAN_BELOW
    _dimension = 1
    _uses_mean = False

    def curve(self, q: Quantiles) -> Any:
        return q.integral


generalised_lorenz = GeneralisedLorenz()
