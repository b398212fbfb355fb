"""`Family`, which derives everything from two functions, and `Distribution`, one of its members."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import ArrayLike as HostArrayLike

from .._arrays import as_array
from . import _numerics


@dataclass(frozen=True)
class Distribution:
    """A family with values for its parameters.

    Attributes:
        family: The family.
        params: The values, by name.

    Examples:
        >>> from jaxorder import families
        >>> life = families.exponential(scale=100)
        >>> round(life.quantile(0.1), 4), round(life.survival(100), 4), round(life.mean(), 4)
        (10.5361, 0.3679, 100.0)
    """

    family: "Family"
    params: Mapping[str, float]

    def quantile(self, p: HostArrayLike) -> float | np.ndarray:
        """The time by which a share p has failed.

        Args:
            p: A share from 0 to 1, or an array of them.

        Returns:
            A float, or an array of the shape of p.

        Raises:
            ValueError: If a share is outside [0, 1].
        """
        p = np.asarray(p, float)
        if (outside := p[~((p >= 0) & (p <= 1))]).size:
            raise ValueError(f"p must be a share from 0 to 1, as 0.1 for 10%; got {outside[0]:g}")
        return self._evaluate(self.family.quantile, p)

    def survival(self, t: HostArrayLike) -> float | np.ndarray:
        """The share that outlasts the time t.

        Args:
            t: A time, or an array of them.

        Returns:
            A float, or an array of the shape of t.
        """
        return self._evaluate(self.family.survival, np.asarray(t, float))

    def mean(self) -> float:
        """The expected value.

        Returns:
            A float, which is infinite where the tail is too heavy for a mean.
        """
        return float(self._evaluate(self.family.stop_loss, np.zeros(())))

    def layer(self, low: float, high: float = math.inf) -> float:
        """The expected cost of the layer from `low` to `high`: E min((X - low)+, high - low).

        Args:
            low: The retention.
            high: The retention plus the limit. By default the cover is unlimited.

        Returns:
            The cost for each loss, counting those below `low` too. It is finite for a limited
            layer, even where the mean is not.

        Raises:
            ValueError: Unless 0 <= `low` < `high`.

        Examples:
            >>> from jaxorder import families
            >>> round(families.exponential(scale=100).layer(100, 200), 4)
            23.2544
        """
        if not 0 <= low < high:
            raise ValueError(f"a layer needs 0 <= low < high; got {low!r} and {high!r}")
        ends = np.array([low, high], float)
        excess = np.asarray(self._evaluate(self.family.stop_loss, ends))
        # Far in the tail, stop-loss premiums keep the digits that limited means would lose.
        if high == math.inf or excess[0] < high:
            return float(excess[0] - excess[1])
        limited_mean = partial(_elementwise(type(self.family).limited_mean), self.family)
        below = np.asarray(self._evaluate(limited_mean, np.where(ends > 0, ends, high)))
        return float(below[1] - (below[0] if low else 0))

    def _evaluate(self, method: Callable[..., jax.Array], at: np.ndarray) -> float | np.ndarray:
        """Call a method of the family in float64, whatever JAX's settings, and return NumPy."""
        with jax.enable_x64(True), jax.transfer_guard("allow"):
            values = np.array(method(at, **self.params))
        return values if values.ndim else float(values)


def _elementwise(method: Callable[..., Array]) -> Callable[..., Array]:
    """Check the parameters' names, and broadcast all the arguments to one shape and float type."""
    compiled = jax.jit(method, static_argnums=0)

    @wraps(method)
    def checked(self: "Family", x: ArrayLike, /, **params: ArrayLike) -> Array:
        self._check_names(params)
        given = [as_array(value) for value in (x, *params.values())]
        with jax.numpy_dtype_promotion("standard"):
            dtype = jnp.result_type(*given, float)
        x, *values = jnp.broadcast_arrays(*(jnp.asarray(value, dtype) for value in given))
        return compiled(self, x, **dict(zip(params, values, strict=True)))

    return checked


class Family(ABC):
    """A family of distributions on [0, inf).

    A subclass names its `parameters` and writes `log_density` and `log_survival`, with JAX
    operations that can be differentiated twice. They get x > 0 and the parameters by keyword.
    Quantiles and integrals then come from numerical methods, unless the subclass overrides
    `inverse_log_survival`, `limited_mean` or `mean_residual_life` with a closed form.

    Attributes:
        parameters: Their names. A fit starts one called "scale" at the scale of the data.
        unconstrained: The parameters that may be negative. All others are positive.
        accepts_zero: Whether `log_density` is finite at 0, so that a failure may happen there.

    Examples:
        >>> import jax.numpy as jnp
        >>> class Rayleigh(Family):
        ...     parameters = ("scale",)
        ...     def log_density(self, x, scale):
        ...         return jnp.log(x / scale**2) + self.log_survival(x, scale)
        ...     def log_survival(self, x, scale):
        ...         return -0.5 * (x / scale) ** 2
        >>> round(float(Rayleigh().mean(scale=1.0)), 4)
        1.2533
    """

    parameters: tuple[str, ...]
    unconstrained: tuple[str, ...] = ()
    accepts_zero: bool = False
    _optional: tuple[str, ...] = ()  # keywords that are 0 unless given, and are never estimated

    @abstractmethod
    def log_density(self, x: Array, /, *args: Any, **params: Any) -> Array:
        """The logarithm of the density. A subclass must write it."""

    @abstractmethod
    def log_survival(self, x: Array, /, *args: Any, **params: Any) -> Array:
        """The logarithm of P(X > x). A subclass must write it."""

    @property
    def name(self) -> str:
        """Its name in results. By default, that of the class."""
        return type(self).__name__

    def initial(self, centre: Array, spread: Array) -> dict[str, Array | float]:
        """Where a fit starts, given the mean and the standard deviation of the log times."""
        start = {name: 0.0 if name in self.unconstrained else 1.0 for name in self.parameters}
        return start | ({"scale": jnp.exp(centre)} if "scale" in start else {})

    def inverse_log_survival(self, level: Array, /, *args: Any, **params: Any) -> Array:
        """The x at which `log_survival` equals `level`, for a finite level below 0."""
        return _numerics.invert(partial(self.log_survival, **params), level)

    def limited_mean(self, t: Array, /, *args: Any, **params: Any) -> Array:
        """E min(X, t), for a finite t > 0."""
        median = self.inverse_log_survival(jnp.full_like(t, -math.log(2)), **params)
        return _numerics.area_below(partial(self.log_survival, **params), t, median)

    def mean_residual_life(self, t: Array, /, *args: Any, **params: Any) -> Array:
        """E(X - t | X > t), for a finite t > 0. Infinite where the mean is."""
        return _numerics.residual_area(
            partial(self.log_survival, **params), partial(self.inverse_log_survival, **params), t
        )

    @_elementwise
    def density(self, x: Array, /, **params: Array) -> Array:
        """The probability density at x.

        Args:
            x: Any times.
            **params: The parameters, by name.

        Returns:
            An array of the shape that the arguments broadcast to.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> round(float(families.exponential.density(0, scale=2)), 4)
            0.5
        """
        outside = (x < 0 if self.accepts_zero else x <= 0) | (x == jnp.inf)
        return jnp.where(outside, 0, jnp.exp(self.log_density(jnp.where(outside, 1, x), **params)))

    @_elementwise
    def survival(self, x: Array, /, **params: Array) -> Array:
        """P(X > x).

        Args:
            x: Any times.
            **params: The parameters, by name.

        Returns:
            An array of the shape that the arguments broadcast to.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> round(float(families.exponential.survival(2, scale=2)), 4)
            0.3679
        """
        outside = (x <= 0) | (x == jnp.inf)
        inside = jnp.exp(self.log_survival(jnp.where(outside, 1, x), **params))
        return jnp.where(outside, (x <= 0).astype(x.dtype), inside)

    @_elementwise
    def quantile(self, p: Array, /, **params: Array) -> Array:
        """The x with P(X <= x) = p.

        Args:
            p: Shares. Outside [0, 1] the result is NaN.
            **params: The parameters, by name.

        Returns:
            An array of the shape that the arguments broadcast to.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> round(float(families.exponential.quantile(0.5, scale=2)), 4)
            1.3863
        """
        inside = (p > 0) & (p < 1)
        x = self.inverse_log_survival(jnp.log1p(-jnp.where(inside, p, 0.5)), **params)
        return jnp.select([inside, p == 0, p == 1], [x, *self._support(**params)], jnp.nan)

    @_elementwise
    def stop_loss(self, t: Array, /, **params: Array) -> Array:
        """The stop-loss transform, E(X - t)+.

        Args:
            t: Any thresholds.
            **params: The parameters, by name.

        Returns:
            An array of the shape that the arguments broadcast to.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> round(float(families.exponential.stop_loss(2, scale=2)), 4)
            0.7358
        """
        median = self.inverse_log_survival(jnp.full_like(t, -math.log(2)), **params)
        # The mean is split at the median, as the closed forms need t > 0.
        split = jnp.where((t <= 0) | (t == jnp.inf), median, t)
        tail = jnp.exp(self.log_survival(split, **params)) * self.mean_residual_life(
            split, **params
        )
        from_zero = tail + self.limited_mean(median, **params) - t
        return jnp.select([t <= 0, t == jnp.inf], [from_zero, 0], tail)

    @_elementwise
    def ttt(self, p: Array, /, **params: Array) -> Array:
        """The total time on test transform, E min(X, quantile(p)).

        Args:
            p: Shares. Outside [0, 1] the result is NaN.
            **params: The parameters, by name.

        Returns:
            An array of the shape that the arguments broadcast to.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> round(float(families.exponential.ttt(0.5, scale=2)), 4)
            1.0
        """
        inside = (p > 0) & (p < 1)
        t = self.quantile(jnp.where(inside, p, 0.5), **params)
        below = self.limited_mean(t, **params)
        least, mean = self._support(**params)[0], below + self.mean_residual_life(t, **params) / 2
        return jnp.select([inside, p == 0, p == 1], [below, least, mean], jnp.nan)

    def mean(self, **params: ArrayLike) -> Array:
        """E X, which may be infinite.

        Args:
            **params: The parameters, by name.

        Returns:
            An array of the shape that the arguments broadcast to.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> round(float(families.exponential.mean(scale=2)), 4)
            2.0
        """
        return self.stop_loss(0.0, **params)

    def sample(self, key: Array, size: int | tuple[int, ...], /, **params: ArrayLike) -> Array:
        """Independent draws by inversion, differentiable in the parameters.

        Args:
            key: A JAX key.
            size: The number of draws, or their shape.
            **params: The parameters, by name.

        Returns:
            The draws.

        Raises:
            TypeError: If a parameter is missing or unknown.

        Examples:
            >>> from jaxorder import families
            >>> families.exponential.sample(jax.random.key(0), 3, scale=2).shape
            (3,)
        """
        shape = (size,) if isinstance(size, int) else size
        with jax.numpy_dtype_promotion("standard"):
            dtype = jnp.result_type(*params.values(), float)
        return self.quantile(jax.random.uniform(key, shape, dtype), **params)

    def __call__(self, **params: float) -> Distribution:
        """One member of the family, such as `weibull(shape=2, scale=1)`.

        Args:
            **params: A number for each of the family's parameters.

        Returns:
            A `Distribution`, which `power` can draw from.

        Raises:
            TypeError: If a parameter is missing or unknown.
            ValueError: If the family has no member with such a value.
        """
        self._check_names(params)
        for name, value in params.items():
            allowed = value >= 0 if name in self._optional else value > 0
            if not (math.isfinite(value) and (allowed or name in self.unconstrained)):
                raise ValueError(f"{self.name} cannot have {name}={value!r}")
        names = [name for name in (*self.parameters, *self._optional) if name in params]
        return Distribution(self, {name: float(params[name]) for name in names})

    def __repr__(self) -> str:
        return f"<family {self.name}({', '.join(self.parameters)})>"

    def _support(self, *args: Any, **params: Any) -> tuple[ArrayLike, ArrayLike]:
        return 0, jnp.inf

    def _check_names(self, params: Mapping[str, object]) -> None:
        if set(params) - set(self._optional) != set(self.parameters):
            raise TypeError(
                f"{self.name} takes the parameters {', '.join(self.parameters)}; "
                f"got {', '.join(params) or 'none'}"
            )
