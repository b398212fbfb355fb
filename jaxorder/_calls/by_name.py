"""Two-sample tests by the name of their call or of their order."""

from functools import partial
from typing import Any

from .. import orders
from .dominance import dominance_test
from .icx import icx_test
from .lorenz import lorenz_test
from .mgf import mgf_test
from .order import order_test
from .ttt import excess_wealth_test, ttt_test

_CALLS = dominance_test, excess_wealth_test, icx_test, lorenz_test, mgf_test, ttt_test
_BY_NAME = {call.__name__.removesuffix("_test"): call for call in _CALLS}


def two_sample_test(test: Any) -> Any:
    """Anything but a name or an order is returned as it is."""
    if isinstance(test, orders.Order):
        return partial(order_test, test)
    if not isinstance(test, str):
        return test
    name = test.replace("-", "_")
    if name not in _BY_NAME and name not in orders.names():
        allowed = ", ".join(map(repr, dict.fromkeys([*_BY_NAME, *orders.names()])))
        raise ValueError(f"test must be a test, an order or one of {allowed}; got {test!r}")
    return _BY_NAME.get(name) or partial(order_test, name)
