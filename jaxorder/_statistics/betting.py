"""Testing an order by betting, which stays valid however often the result is read.

Each pair (x, y) gives D = g(x) - g(y) at each of 32 thresholds, where g rises over a range of
length 1. Under x <= y the mean of D is at most 0, so a bettor whose wealth is multiplied by
1 + stake * D cannot expect to gain: after D = 1 at the stake 1/2, the wealth is 1.5. The mean
wealth over the thresholds is an e-process. By Ville's inequality, it ever reaches
1 / alpha with a probability of at most alpha.

The functions take NumPy or JAX arrays.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _options, orders
from .._arrays import AnyArray, namespace
from .._messages import keyword
from ..orders._lookup import as_order
from .two_sample.checks import read_between
from .two_sample.curves.base import Range

WARM_UP, N_THRESHOLDS = 20, 32  # the pairs that choose the thresholds, and are not tested
_LARGEST_STAKE = 0.5


class Bets(NamedTuple):
    """One bettor for each threshold. The arrays have the shape (thresholds,)."""

    total: AnyArray  # of the payoffs so far
    squares: AnyArray
    log_wealth: AnyArray


@dataclass(frozen=True)
class Game:
    """The order that is monitored, and the range of its thresholds."""

    order: orders.Order
    between: Range
    margin: float | None

    @classmethod
    def read(cls, order: object, between: object, margin: object) -> "Game":
        chosen, ends = as_order(order), read_between(between)
        if chosen not in (orders.first, orders.second, orders.icx):
            raise ValueError(
                keyword("order") + f" must be first, second or icx to monitor; got {chosen.name}"
            )
        if not ends.low < ends.high:
            raise ValueError(keyword("between") + f" must have low below high; got {between!r}")
        for bounded, end, which, example in (
            (orders.second, ends.low, "lowest", (0, None)),
            (orders.icx, ends.high, "highest", (None, 100)),
        ):
            if chosen == bounded and math.isinf(end):
                raise ValueError(
                    f"to monitor the order {chosen.name}, give the {which} value that is possible, "
                    "as in " + keyword("between", example)
                )
        return cls(chosen, ends, None if margin is None else _options.probability("margin", margin))

    def is_past_bound(self, values: AnyArray) -> AnyArray:
        """Flag the values for which g would leave its range."""
        low = self.between.low if self.order == orders.second else -math.inf
        high = self.between.high if self.order == orders.icx else math.inf
        return (values < low) | (values > high)

    def thresholds(self, x: AnyArray, y: AnyArray) -> AnyArray:
        """Evenly spaced order statistics of the first pairs, pooled. Shape (thresholds,)."""
        xp = namespace(x)
        pooled = xp.sort(xp.concatenate([x[:WARM_UP], y[:WARM_UP]]))
        ranks = (2 * np.arange(N_THRESHOLDS) + 1) * WARM_UP // N_THRESHOLDS
        return xp.clip(pooled[ranks], *self.between)

    def differences(self, thresholds: AnyArray, x: AnyArray, y: AnyArray) -> AnyArray:
        """D for the pairs x and y, each (pairs,). Shape (pairs, thresholds)."""
        return self._score(thresholds, x[:, None]) - self._score(thresholds, y[:, None])

    def shortfalls(self, differences: AnyArray) -> AnyArray:
        """The payoffs of a bet that the mean of D is below the margin."""
        assert self.margin is not None
        return (self.margin - differences) / (1 + self.margin)

    def _score(self, z: AnyArray, values: AnyArray) -> AnyArray:
        """g(value) at the thresholds z, from 0 to 1."""
        xp, (low, high) = namespace(z), self.between
        if self.order == orders.first:
            # Every other threshold counts its ties as above it. Otherwise a stream that starts
            # with nothing but successes would have no threshold that sees a failure.
            counts_ties = (np.arange(N_THRESHOLDS) % 2 == 0) & (z > low)
            return xp.where(counts_ties, values >= z, values > z).astype(z.dtype)
        # At a threshold on the bound itself, the ramp has become a step.
        if self.order == orders.second:
            ramp, width, step = xp.minimum(values, z) - low, z - low, values > z
        else:
            ramp, width, step = xp.maximum(values, z) - z, high - z, values >= z
        return xp.where(width > 0, ramp / xp.where(width > 0, width, 1), step.astype(z.dtype))


def play(bets: Bets, payoffs: AnyArray) -> tuple[Bets, AnyArray]:
    """Bet on payoffs from -1 to 1. Return the bets after them, and the log wealth after each.

    `payoffs` and the log wealth have the shape (pairs, thresholds). The stake approximates Kelly's
    from the earlier pairs alone (Waudby-Smith and Ramdas 2024).
    """
    xp = namespace(payoffs)

    # Each sum goes on from its last value, so it rounds alike however the stream is cut.
    def running(start: AnyArray, terms: AnyArray) -> AnyArray:
        return xp.cumsum(xp.concatenate([start[None], terms]), axis=0)

    total, squares = running(bets.total, payoffs), running(bets.squares, payoffs**2)
    stakes = xp.clip(total[:-1] / (squares[:-1] + 1), 0, _LARGEST_STAKE)
    log_wealth = running(bets.log_wealth, xp.log1p(stakes * payoffs))
    return Bets(total[-1], squares[-1], log_wealth[-1]), log_wealth[1:]


def log_e_values(log_wealth: AnyArray) -> AnyArray:
    """The logarithm of the mean wealth over the last axis, that of the thresholds."""
    xp, top = namespace(log_wealth), log_wealth.max(axis=-1)
    return top + xp.log(xp.exp(log_wealth - top[..., None]).mean(axis=-1))
