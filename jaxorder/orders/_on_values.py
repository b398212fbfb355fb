"""Orders whose curves are means over the values of a sample.

These are stochastic dominance (Barrett and Donald 2003), the increasing convex order (Baringhaus
and Grübel 2009) and the moment generating function order (Denuit, Goderniaux and Scaillet, section
7).
"""

from dataclasses import dataclass

from .. import _options
from ._base import Ignores, Noise, Order, ValueOrder, Words

MAX_ORDER = 20
MAX_GRID = 10_000

_NAMES = {1: "first", 2: "second", 3: "third"}
_WHO = {1: "who prefers more", 2: "who prefers more and is averse to risk"}
_CURVES = {1: "distribution function", 2: "mean shortfall below t"}
_EVIDENCE = {
    1: "{1} is more often at or below {at:.6g} than {0}",
    2: "on average, {1} falls further short of {at:.6g} than {0}",
}
_VERDICTS = {1: "{1} tends to be higher than {0}", 2: "{1} is higher or less variable than {0}"}
_LARGER = {1: "is higher", 2: "has the smaller shortfall"}
_IMPLIED = {
    1: ("second", "third", "icx", "ttt", "generalised_lorenz", "mgf", "quantile"),
    2: ("third", "generalised_lorenz"),
}


@dataclass(frozen=True)
class Dominance(ValueOrder):
    """y dominates x where E(t - Y)+^(degree - 1) <= E(t - X)+^(degree - 1) for every t.

    Args:
        degree: 1 for all who prefer more, 2 for those who also dislike risk, and so on to 20.

    Raises:
        ValueError: If `degree` is no whole number in that range.

    >>> from jaxorder import orders
    >>> orders.Dominance(2) == orders.second
    True
    """

    degree: int

    _takes_censoring = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", _options.whole("order", self.degree, 1, MAX_ORDER))
        if self.degree == 1:
            vars(self).update(_ranks_when=("higher", "lower"))
        else:
            vars(self).update(_ranks_when=("higher",), _means_end=-1)

    @property
    def name(self) -> str:
        return _NAMES.get(self.degree, f"order {self.degree}")

    @property
    def _is_distribution_function(self) -> bool:
        return self.degree == 1

    @property
    def implies(self) -> tuple[str, ...]:  # type: ignore[override]
        return _IMPLIED.get(self.degree, ())

    @property
    def options(self) -> dict[str, object]:
        return {"order": self.degree}

    @property
    def words(self) -> Words:
        degree = self.degree
        who = _WHO.get(degree, f"whose utility's first {degree} derivatives alternate in sign")
        return Words(
            title=f"Stochastic dominance test of order {degree}",
            hypothesis=f"{{1}} dominates {{0}}: it is at least as good for anyone {who}",
            evidence=_EVIDENCE.get(degree, "{1} has a lower mean or more downside than {0}"),
            x_label="value t",
            y_label=_CURVES.get(degree, f"integrated distribution function of order {degree}"),
            steps="post" if degree == 1 else None,
            at_means=(-1, "the average is lower for {1} than for {0}") if degree == 2 else None,
            verdict=_VERDICTS.get(degree, "{1} is higher than {0}, or has less downside risk"),
            larger=_LARGER.get(degree, "has less downside"),
            is_reversed=True,
            points="values",
        )


first, second, third = map(Dominance, _NAMES)


@dataclass(frozen=True)
class Icx(ValueOrder):
    """x <= y where E(X - t)+ <= E(Y - t)+ for every t."""

    name = "icx"
    degree = 2
    from_above = True
    implies = ("mgf",)
    _default_method = "switched"
    _takes_mixtures = True
    _means_end = 0
    _ranks_when = ("lower",)
    _rests_on_upper_tail = True
    words = Words(
        title="Increasing convex order test",
        hypothesis="{0} is no larger or riskier than {1}",
        evidence="the average amount above {at:.6g} is higher for {0} than for {1}",
        x_label="threshold t",
        y_label="stop-loss transform, mean (value - t)+",
        at_means=(0, "the average is higher for {0} than for {1}"),
        verdict="{1} is higher or more variable than {0}",
        larger="has the larger excess",
        points="thresholds",
    )


icx = Icx()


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
    _ranks_when = ("lower",)
    _rests_on_upper_tail = True
    words = Words(
        title="Moment generating function order test",
        hypothesis="{0} is no more costly than {1} to anyone with exponential utility",
        evidence="at a risk aversion of {at:.3g} per standard deviation, {0} costs more than {1}",
        x_label="t, per pooled standard deviation",
        y_label="mean exp(t value), relative to the pooled data",
        verdict="{1} has a higher exponential premium than {0}",
        larger="costs more",
        points="risk aversions",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "t_max", _options.positive("t_max", self.t_max))
        object.__setattr__(self, "grid", _options.whole("grid", self.grid, 1, MAX_GRID))

    @property
    def options(self) -> dict[str, object]:
        return {"t_max": self.t_max, "grid": self.grid}


mgf = Mgf()
