"""The stochastic orders, and the base classes for one of your own.

An order says which curve of a distribution is compared, and in which words. It knows nothing of
resampling, so each one gets every design, method, band and plot. Wherever a call takes an order, it
takes one of these objects or its name.

>>> from jaxorder import orders
>>> orders.names()[:4]
('first', 'second', 'third', 'icx')
"""

from .._words import Words
from ._base import CurveOrder, Ignores, Order, ShareOrder
from ._dominance import Dominance, first, second, third
from ._excess_wealth import ExcessWealth, excess_wealth
from ._generalised_lorenz import generalised_lorenz
from ._icx import icx
from ._lorenz import lorenz
from ._mgf import Mgf, mgf
from ._quantiles import Quantiles
from ._ttt import ttt

_ORDERS = first, second, third, icx, ttt, excess_wealth, lorenz, generalised_lorenz, mgf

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
