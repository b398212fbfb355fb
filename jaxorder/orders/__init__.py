"""The stochastic orders, and the base classes for one of your own.

An order says which curve of a distribution is compared, and in which words. It knows nothing of
resampling, so each one gets every design, method, band and plot. Wherever a call takes an order, it
takes one of these objects or its name.

>>> from jaxorder import orders
>>> orders.names()[:4]
('first', 'second', 'third', 'icx')
"""

from ._base import CurveOrder, Ignores, Order, Quantiles, ShareOrder, Words
from ._on_shares import ExcessWealth, excess_wealth, generalised_lorenz, lorenz, quantile, ttt
from ._on_values import Dominance, Mgf, first, icx, mgf, second, third

_ORDERS = first, second, third, icx, ttt, excess_wealth, lorenz, generalised_lorenz, mgf, quantile

__all__ = [
    "CurveOrder",
    "Dominance",
    "ExcessWealth",
    "Ignores",
    "Mgf",
    "Order",
    "Quantiles",
    "ShareOrder",
    "Words",
    "excess_wealth",
    "first",
    "generalised_lorenz",
    "icx",
    "lorenz",
    "mgf",
    "names",
    "quantile",
    "second",
    "third",
    "ttt",
]


def names() -> tuple[str, ...]:
    """List the orders that calls and the command line take by name.

    Returns:
        Their names, each of which is also an attribute of this module.

    Example:
        >>> "lorenz" in names()
        True
    """
    return tuple(order.name for order in _ORDERS)
