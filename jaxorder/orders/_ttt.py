"""The total time on test order (Lando and Legramanti)."""

from dataclasses import dataclass
from typing import Any

from .._words import Words
from ._base import Ignores, Noise, ShareOrder
from ._quantiles import Quantiles


@dataclass(frozen=True)
class Ttt(ShareOrder):
    """x <= y where E min(X, quantile(p)) is no larger for x, at every p."""

    name = "ttt"
    ignores = Ignores.COMMON_SHIFT
    takes_negatives = False
    skips_first_knots = True
    implies = ("second", "third", "generalised_lorenz")
    words = Words(
        title="Total time on test order test",
        hypothesis="{1} lasts at least as long as {0}, whatever share has failed",
        evidence="by the time {at:.1%} have failed, {0} has run longer than {1}",
        x_label="share failed p",
        y_label="total time on test",
        verdict="{1} has run longer than {0}, whatever share has failed",
        larger="has run longer",
        points="shares",
    )
    _noise = Noise.MEAN_BELOW
    _dimension = 1
    _uses_mean = False

    def curve(self, q: Quantiles) -> Any:
        return q.ttt


ttt = Ttt()
