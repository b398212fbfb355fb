"""Stochastic dominance of any order (Barrett and Donald 2003)."""

from dataclasses import dataclass
from typing import Any

from .. import _options
from .._words import Words
from ._base import ValueOrder

MAX_ORDER = 20

_NAMES = {1: "first", 2: "second", 3: "third"}
_WHO = {1: "who prefers more", 2: "who prefers more and is averse to risk"}
_CURVES = {1: "distribution function", 2: "mean shortfall below t"}
_EVIDENCE = {
    1: "{1} is more often at or below {at:.6g} than {0}",
    2: "on average, {1} falls further short of {at:.6g} than {0}",
}
_IMPLIED = {
    1: ("second", "third", "icx", "ttt", "generalised_lorenz", "mgf"),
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", _options.whole("order", self.degree, 1, MAX_ORDER))

    @property
    def name(self) -> str:
        return _NAMES.get(self.degree, f"order {self.degree}")

    @property
    def implies(self) -> tuple[str, ...]:  # type: ignore[override]
        return _IMPLIED.get(self.degree, ())

    @property
    def options(self) -> dict[str, Any]:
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
            verdict=f"{{1}} is better than {{0}} for anyone {who}",
            larger="is ahead",
            is_reversed=True,
            points="values",
        )


first, second, third = map(Dominance, _NAMES)
