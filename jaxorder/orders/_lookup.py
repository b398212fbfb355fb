"""From what a user passes as an order to the order."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

from . import _ORDERS, names
from ._base import CurveOrder, Order, Values, Words
from ._on_values import Dominance

_BY_NAME = {order.name: order for order in _ORDERS}


@dataclass(frozen=True)
class Transform(CurveOrder):
    """The order of a bare function of values and weights."""

    function: Callable[..., Values]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", "transform")

    @property
    def words(self) -> Words:
        return super().words._replace(title="Test of a user's order")

    def curve(self, values: Values, weights: Values) -> Values:
        return self.function(values, weights)


def as_order(given: object, argument: str = "order") -> Order:
    if isinstance(given, Order):
        return given
    if isinstance(given, type) and issubclass(given, Order):
        raise TypeError(f"{argument} must be an instance of the class: pass {given.__name__}()")
    if callable(given):
        return Transform(given)
    if isinstance(given, Integral):
        return Dominance(int(given))
    if isinstance(given, str) and given.replace("-", "_") in _BY_NAME:
        return _BY_NAME[given.replace("-", "_")]
    error = ValueError if isinstance(given, str) else TypeError
    raise error(
        f"{argument} must be a function of (values, weights), an Order, or one of "
        f"{', '.join(map(repr, names()))}; got {given!r}"
    )


def is_built_in(order: Order) -> bool:
    """A built-in order is wholly described by its fields. A user's may read anything."""
    return type(order).__module__.startswith("jaxorder.") and not isinstance(order, Transform)
