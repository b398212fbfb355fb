"""From an order to the difference of two samples' curves, as a piecewise polynomial.

Each kind of order has a `Difference`. Its `lay_out` arranges the sorted rows and cuts the axis into
pieces, once. Its `curve` then gives each piece's coefficients for a resample.
"""

from ....orders import CurveOrder, Mgf, Order, ShareOrder
from ....orders._base import ValueOrder
from .base import Difference
from .on_grids import OnPoints, OnRates
from .on_shares import OnShares
from .on_values import OnValues

_KINDS = {ValueOrder: OnValues, ShareOrder: OnShares, Mgf: OnRates, CurveOrder: OnPoints}


def difference_for(order: Order) -> Difference:
    for base, kind in _KINDS.items():
        if isinstance(order, base):
            return kind(order)
    raise TypeError(f"{type(order).__name__} must subclass ShareOrder or CurveOrder")
