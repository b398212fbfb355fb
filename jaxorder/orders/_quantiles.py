"""What an order on shares may ask of a sample."""

from collections.abc import Callable
from typing import Any

Lazy = Callable[[], Any]


class Quantiles:
    """One sample's quantile function at a share p, and the curves that are made of it.

    The library builds these, and hands them to `ShareOrder.curve`.

    Attributes:
        share: p.
        quantile: The smallest value at which the distribution function reaches p.
        integral: The integral of the quantile function from 0 to p.
        ttt: The total time on test, E min(X, quantile), made straight between the sample's knots.
        mean: The sample's mean.
        excess: `mean - ttt`, without the loss of digits of that subtraction.
        deficit: `share * mean - integral`, likewise.

    >>> from jaxorder import orders
    >>> class Gini(orders.ShareOrder):
    ...     def curve(self, q: orders.Quantiles):
    ...         return q.deficit
    """

    def __init__(
        self, share: Any, floor: Any, mean: Any, quantile: Lazy, integral: Lazy, ttt: Lazy
    ) -> None:
        # All are measured from the floor. A running sum is kept only if the order asks for it.
        self.share, self._floor, self._mean = share, floor, mean
        self._quantile, self._integral, self._ttt = map(once, (quantile, integral, ttt))

    @property
    def quantile(self) -> Any:
        return self._floor + self._quantile()

    @property
    def integral(self) -> Any:
        return self._floor * self.share + self._integral()

    @property
    def ttt(self) -> Any:
        return self._floor + self._ttt()

    @property
    def mean(self) -> Any:
        return self._floor + self._mean

    @property
    def excess(self) -> Any:
        return self._mean - self._ttt()

    @property
    def deficit(self) -> Any:
        return self.share * self._mean - self._integral()


def once(compute: Lazy) -> Lazy:
    """`functools.cache`, at a tenth of the cost of making one."""
    kept: list[Any] = []

    def value() -> Any:
        if not kept:
            kept.append(compute())
        return kept[0]

    return value
