"""What an order declares."""

import enum
from abc import ABC, abstractmethod
from typing import Any

from .._words import Words
from ._quantiles import Quantiles


class Ignores(enum.Enum):
    """The largest change to the data that leaves the difference of two curves as it is.

    `method="calibrated"` removes a difference in what the order ignores before it permutes.

    Attributes:
        NOTHING: No such change is known.
        COMMON_SHIFT: Adding one number to both samples.
        SHIFT: Adding a number to either sample.
        SCALE: Multiplying either sample by a positive number. The means must be positive.

    >>> from jaxorder import orders
    >>> orders.lorenz.ignores
    <Ignores.SCALE: 4>
    """

    NOTHING = enum.auto()
    COMMON_SHIFT = enum.auto()
    SHIFT = enum.auto()
    SCALE = enum.auto()


class Noise(enum.Enum):
    """The standard error by which `method="calibrated"` divides an order's statistic."""

    MEAN = enum.auto()  # the curve is a mean over the rows, so it has a pointwise standard error
    MEAN_BELOW = enum.auto()  # that of the mean, with the values capped at the end of the range
    MEAN_ABOVE = enum.auto()  # the same, with the values floored at the start of the range
    LORENZ = enum.auto()  # the largest pointwise standard error of the Lorenz curve
    UNKNOWN = enum.auto()  # a bootstrap must find it


class Order(ABC):  # noqa: B024
    """A stochastic order. For one of your own, subclass `ShareOrder` or `CurveOrder`.

    Attributes:
        name: Its key in the result of `relate`. By default, the name of the class.
        words: How results speak of it.
        ignores: Which changes to the data do not matter to it.
        takes_negatives: False if it is defined for non-negative values only.
        implies: The names of the orders that hold whenever it does.

    >>> from jaxorder import orders
    >>> isinstance(orders.icx, orders.Order), orders.icx.implies
    (True, ('mgf',))
    """

    ignores: Ignores = Ignores.NOTHING
    takes_negatives: bool = True
    implies: tuple[str, ...] = ()
    _noise: Noise = Noise.UNKNOWN

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def words(self) -> Words:
        return Words(
            title=f"Test of the order {self.name}",
            hypothesis="the curve of {0} is nowhere above the curve of {1}",
            evidence="at point {at:.0f}, the curve of {0} is above the curve of {1}",
            x_label="point of the curve",
            y_label=self.name,
        )

    @property
    def options(self) -> dict[str, Any]:
        """Its parameters, as results list them."""
        return {}


class ValueOrder(Order):
    """An order on the distribution function, integrated `degree` - 1 times.

    The larger sample has the lower curve. With `from_above` it is the survival function that is
    integrated, and the larger sample has the higher curve.
    """

    ignores = Ignores.COMMON_SHIFT
    _noise = Noise.MEAN
    degree: int
    from_above: bool = False


class ShareOrder(Order):
    """An order whose curve runs along the shares p of a sample, from 0 to 1.

    x <= y where the curve of x is nowhere above that of y. The curve is evaluated at the shares at
    which either sample's quantile changes, and is straight between them. If `words.steps` is "pre",
    it is level instead, as a quantile function is.

    Attributes:
        skips_first_knots: Whether to leave out the shares below 1 / min(m, n), where a curve
            shows only the smallest value of a sample.

    >>> from jaxorder import order_test, orders
    >>> class TopMean(orders.ShareOrder):
    ...     def curve(self, q):
    ...         return q.mean - q.integral
    >>> order_test(TopMean(), [1, 2, 3, 4, 5], [2, 3, 4, 5, 9], rng=0).pvalue
    1.0
    """

    skips_first_knots: bool = False
    # The curve is in the data's unit to this power, so they may be rescaled; None if unknown.
    _dimension: int | None = None
    _uses_mean: bool = True

    @abstractmethod
    def curve(self, q: Quantiles) -> Any:
        """The curve of one sample at `q.share`, by arithmetic or `jax.numpy`, entry by entry."""

    def _shown(self, q: Quantiles) -> Any:
        """The curve as the field draws it."""
        return self.curve(q)

    @property
    def words(self) -> Words:
        evidence = "at the share {at:.1%}, the curve of {0} is above the curve of {1}"
        return super().words._replace(evidence=evidence, x_label="share p", points="shares")


class CurveOrder(Order):
    """An order whose curve is any smooth function of a sample, on points that are numbered from 0.

    x <= y where the curve of x is nowhere above that of y. A program is compiled for each pair of
    sample sizes.

    >>> import jax.numpy as jnp
    >>> from jaxorder import order_test, orders
    >>> class Moments(orders.CurveOrder):
    ...     def curve(self, values, weights):
    ...         return jnp.stack([weights @ values, weights @ values**2])
    >>> order_test(Moments(), [1, 2, 3, 4, 5], [2, 3, 4, 5, 9], rng=0, n_resamples=99).pvalue
    1.0
    """

    @abstractmethod
    def curve(self, values: Any, weights: Any) -> Any:
        """A number or a vector, by JAX, from sorted values and their weights.

        The weights sum to 1, and are 0 where a resample misses a value.
        """
