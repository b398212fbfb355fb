"""The moment generating function order (Denuit, Goderniaux and Scaillet, section 7)."""

from dataclasses import dataclass
from typing import Any

from .. import _options
from .._words import Words
from ._base import Ignores, Noise, Order

MAX_GRID = 10_000


@dataclass(frozen=True)
class Mgf(Order):
    """x <= y where E exp(t X / s) <= E exp(t Y / s) on a grid of t.

    s is the standard deviation of the pooled rows, and both sides are divided by the pooled rows'
    own function.

    Args:
        t_max: The end of the range of t.
        grid: The number of equal steps of t.

    Raises:
        ValueError: If `t_max` is not positive, or `grid` is no whole number from 1 to 10,000.

    >>> from jaxorder import orders
    >>> orders.Mgf(t_max=0.5).options
    {'t_max': 0.5, 'grid': 16}
    """

    t_max: float = 1.0
    grid: int = 16

    name = "mgf"
    ignores = Ignores.COMMON_SHIFT
    _noise = Noise.MEAN
    words = Words(
        title="Moment generating function order test",
        hypothesis="{0} is no more costly than {1} to anyone with exponential utility",
        evidence="at a risk aversion of {at:.3g} per standard deviation, {0} costs more than {1}",
        x_label="t, per pooled standard deviation",
        y_label="mean exp(t value), relative to the pooled data",
        verdict="as a loss, {1} costs more than {0} to anyone with exponential utility",
        larger="costs more",
        points="risk aversions",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "t_max", _options.positive("t_max", self.t_max))
        object.__setattr__(self, "grid", _options.whole("grid", self.grid, 1, MAX_GRID))

    @property
    def options(self) -> dict[str, Any]:
        return {"t_max": self.t_max, "grid": self.grid}


mgf = Mgf()
