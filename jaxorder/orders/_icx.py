"""The increasing convex, or stop-loss, order (Baringhaus and Grübel 2009)."""

from dataclasses import dataclass

from .._words import Words
from ._base import ValueOrder


@dataclass(frozen=True)
class Icx(ValueOrder):
    """x <= y where E(X - t)+ <= E(Y - t)+ for every t."""

    name = "icx"
    degree = 2
    from_above = True
    implies = ("mgf",)
    words = Words(
        title="Increasing convex order test",
        hypothesis="{0} is no larger or riskier than {1}",
        evidence="the average amount above {at:.6g} is higher for {0} than for {1}",
        x_label="threshold t",
        y_label="stop-loss transform, mean (value - t)+",
        at_means=(0, "the average is higher for {0} than for {1}"),
        verdict="{1} is larger or riskier than {0}: as a loss, worse for anyone averse to risk",
        larger="has the larger excess",
        points="thresholds",
    )


icx = Icx()
