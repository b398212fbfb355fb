"""Orders whose curves run along the shares of a sample.

These are the generalised Lorenz order (Shorrocks 1983), the Lorenz order (Barrett, Donald and
Bhattacharya 2014), the total time on test and excess wealth orders (Lando and Legramanti), and the
curves of almost dominance (del Barrio, Cuesta-Albertos and Matrán 2018).
"""

from dataclasses import dataclass

from .. import _options
from ._base import Ignores, Noise, Quantiles, ShareOrder, Values, Words


@dataclass(frozen=True)
class Quantile(ShareOrder):
    """First-order dominance along the shares. Its band is the quantile treatment effect."""

    name = "quantile"
    ignores = Ignores.COMMON_SHIFT
    implies = ("first", "second", "third", "icx", "ttt", "generalised_lorenz", "mgf")
    words = Words(
        title="Quantile order test",
        hypothesis="no quantile of {0} is above that of {1}",
        evidence="the {at:.1%} quantile is higher for {0} than for {1}",
        x_label="quantile level p",
        y_label="quantile",
        steps="pre",
        verdict="{1} tends to be higher than {0}",
        larger="has the higher quantile",
        points="shares",
    )
    # The supremum often lies at the extremes, which a bootstrap cannot imitate.
    _default_method = "calibrated"
    _noise = Noise.MEAN_BELOW
    _dimension = 1
    _uses_mean = False
    _ranks_when = ("higher", "lower")

    def curve(self, q: Quantiles) -> Values:
        return q.quantile


quantile = Quantile()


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
        verdict="{1} is higher or less unequal than {0}",
        larger="has the higher mean in its lowest part",
        points="shares",
    )
    _noise = Noise.MEAN_BELOW
    _dimension = 1
    _uses_mean = False
    _means_end = -1
    _ranks_when = ("higher",)

    def curve(self, q: Quantiles) -> Values:
        return q.integral


generalised_lorenz = GeneralisedLorenz()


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
        verdict="{1} is more unequal than {0}",
        larger="is more unequal",
        is_reversed=True,
        points="shares",
        diagonal="equality",
    )
    _noise = Noise.LORENZ
    _dimension = 0

    def curve(self, q: Quantiles) -> Values:
        return q.deficit * (1 / q.mean)

    def _shown(self, q: Quantiles) -> Values:
        return q.integral / q.mean


lorenz = Lorenz()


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
    _means_end = -1
    _ranks_when = ("higher",)

    def curve(self, q: Quantiles) -> Values:
        return q.ttt


ttt = Ttt()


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
            _ignores_lower_values=not scaled,
        )

    def curve(self, q: Quantiles) -> Values:
        return q.excess * (1 / q.mean) if self.scaled else q.excess

    @property
    def name(self) -> str:
        return "scaled_excess_wealth" if self.scaled else "excess_wealth"

    @property
    def options(self) -> dict[str, object]:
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


@dataclass(frozen=True)
class Almost(ShareOrder):
    """The quantile function, for degree 1, or its integral."""

    degree: int

    ignores = Ignores.COMMON_SHIFT
    _dimension = 1
    _uses_mean = False
    _is_for_ratio = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", _options.whole("order", self.degree, 1, 2))

    def curve(self, q: Quantiles) -> Values:
        return q.quantile if self.degree == 1 else q.integral

    @property
    def words(self) -> Words:
        label, steps = ("quantile", "pre") if self.degree == 1 else ("integrated quantile", None)
        return Words("Almost dominance", "", "", "quantile level p", label, steps)
