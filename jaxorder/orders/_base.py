"""The base classes of orders: what an order declares, and what it may ask of a sample."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import jax
    import numpy as np

# A curve is evaluated by JAX in a test, and by NumPy for its result.
Values: TypeAlias = "jax.Array | np.ndarray | float"
Lazy = Callable[[], Values]


class Words(NamedTuple):
    """How results speak of an order or a test.

    In the sentences, {0} and {1} are the names of the smaller and the larger sample under H0, and
    {at} is the point at which H0 fails most.

    Attributes:
        title: The name of the test.
        hypothesis: H0.
        evidence: What a rejection shows.
        x_label: What the curve's points are.
        y_label: What its values are.
        steps: "post" or "pre" for a curve that keeps its value after or before a point.
        model: The name of the second curve, in a test of one sample.
        at_means: Which end of the curves compares the means (0 or -1), and the evidence there.
        verdict: What it means that {1} is strictly the larger, for `relate`.
        larger: What a sample does where it is the larger, such as "is more unequal".
        is_reversed: Whether the larger sample has the lower `y_label`.
        points: The curve's points as a plural noun.
        diagonal: The name of the line of slope 1 through 0, if plots are to show it.

    >>> from jaxorder import orders
    >>> orders.lorenz.words.hypothesis.format("north", "south")
    'north is no more unequal than south'
    """

    title: str
    hypothesis: str
    evidence: str
    x_label: str
    y_label: str
    steps: str | None = None
    model: str | None = None
    at_means: tuple[int, str] | None = None
    verdict: str = "{1} is larger than {0} in this order"
    larger: str = "has the higher curve"
    is_reversed: bool = False
    points: str = "points"
    diagonal: str | None = None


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
        self, share: Values, floor: Values, mean: Values, quantile: Lazy, integral: Lazy, ttt: Lazy
    ) -> None:
        # All are measured from the floor. A running sum is kept only if the order asks for it.
        self.share, self._floor, self._mean = share, floor, mean
        self._quantile, self._integral, self._ttt = map(_once, (quantile, integral, ttt))

    @property
    def quantile(self) -> Values:
        return self._floor + self._quantile()

    @property
    def integral(self) -> Values:
        return self._floor * self.share + self._integral()

    @property
    def ttt(self) -> Values:
        return self._floor + self._ttt()

    @property
    def mean(self) -> Values:
        return self._floor + self._mean

    @property
    def excess(self) -> Values:
        return self._mean - self._ttt()

    @property
    def deficit(self) -> Values:
        return self.share * self._mean - self._integral()


def _once(compute: Lazy) -> Lazy:
    """Cache a function of no arguments. Making a `functools.cache` costs ten times as much."""
    kept: list[Values] = []

    def value() -> Values:
        if not kept:
            kept.append(compute())
        return kept[0]

    return value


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
    _default_method: str = "bootstrap"  # for two independent samples with no design
    _takes_censoring: bool = False  # most curves need the whole tail, which censoring hides
    # The end of an integrated curve (0 or -1) from which a confirmed range grows; else the middle.
    _means_end: int | None = None
    # The values of `better` under which the order says which sample is the better one.
    _ranks_when: tuple[str, ...] = ()
    _takes_mixtures: bool = False  # whether the switched and pooled bootstraps are proved for it

    @property
    def _rests_on_upper_tail(self) -> bool:
        """Whether a top code, which caps the largest values, distorts the whole curve."""
        return self.ignores in (Ignores.SHIFT, Ignores.SCALE)

    @property
    def _is_distribution_function(self) -> bool:
        return False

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
    def options(self) -> dict[str, object]:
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
    _ignores_lower_values: bool = False  # the curve at p depends only on the values above p
    _is_for_ratio: bool = False  # the curve is measured by almost dominance's violation ratio

    @abstractmethod
    def curve(self, q: Quantiles) -> Values:
        """The curve of one sample at `q.share`, by arithmetic or `jax.numpy`, entry by entry."""

    def _shown(self, q: Quantiles) -> Values:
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
    def curve(self, values: Values, weights: Values) -> Values:
        """A number or a vector, by JAX, from sorted values and their weights.

        The weights sum to 1, and are 0 where a resample misses a value.
        """
