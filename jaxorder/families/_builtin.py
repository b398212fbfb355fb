"""The built-in families. Their `shape` and `scale` mean what they mean in `scipy.stats`."""

import math

import jax.numpy as jnp
from jax import Array
from jax.nn import softplus
from jax.scipy.special import gammaln, log_ndtr, ndtr, ndtri
from jax.typing import ArrayLike

from .. import _options
from ._family import Family
from ._numerics import inverse_log_upper, log_lower, log_upper, polynomial, reach

Scalar = Array | float

NEEDS_THRESHOLD = (
    "failures known only within intervals do not show where the pareto family starts; give its "
    "scale as truncation="
)

# Nearer to 0 than this, a ratio that tends to 0 / 0 comes from its series.
_NEAR_ZERO = 0.01
_LOG1P_RATIO = [(-1) ** k / (k + 1) for k in range(8)]
_EXPM1_RATIO = [1 / math.factorial(k + 1) for k in range(7)]


class Builtin(Family):
    """One of the package's own families, which exists once and is known by its name."""

    parameters: tuple[str, ...] = ("shape", "scale")

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def name(self) -> str:
        return self._name

    def __reduce__(self) -> tuple:
        return resolve, (self.name,)


class Pareto(Builtin):
    """S(x) = (scale / x)^shape from x = scale on. It has a mean if shape > 1."""

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        inside = jnp.log(shape) - jnp.log(x) - shape * jnp.log(x / scale)
        return jnp.where(x >= scale, inside, -jnp.inf)

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return jnp.where(x > scale, -shape * jnp.log(x / scale), 0)

    def inverse_log_survival(self, level: Array, shape: Array, scale: Array) -> Array:
        return scale * jnp.exp(-level / shape)

    def limited_mean(self, t: Array, shape: Array, scale: Array) -> Array:
        length = jnp.log(t / scale)
        return jnp.where(t > scale, scale * (1 + length * _expm1_ratio((1 - shape) * length)), t)

    def mean_residual_life(self, t: Array, shape: Array, scale: Array) -> Array:
        start = jnp.where(t > scale, t, scale)
        life = start / jnp.where(shape > 1, shape - 1, 1) + (start - t)
        return jnp.where(shape > 1, life, jnp.inf)

    def _support(self, shape: Array, scale: Array) -> tuple[ArrayLike, ArrayLike]:
        return scale, jnp.inf


class GeneralisedPareto(Builtin):
    """S(x) = (1 + shape (x - location) / scale)^(-1 / shape), the exponential at shape 0.

    A negative shape gives it a largest value, and it has a mean if shape < 1. The `location` is 0
    unless given; a fit puts it at the truncation.
    """

    unconstrained = ("shape",)
    accepts_zero = True
    _optional = ("location",)

    def log_density(self, x: Array, shape: Array, scale: Array, location: Scalar = 0.0) -> Array:
        hazard, alive = _cumulative_hazard(x - location, shape, scale)
        return jnp.where(alive & (x >= location), -jnp.log(scale) - (1 + shape) * hazard, -jnp.inf)

    def log_survival(self, x: Array, shape: Array, scale: Array, location: Scalar = 0.0) -> Array:
        hazard, alive = _cumulative_hazard(x - location, shape, scale)
        return jnp.where(alive, -hazard, -jnp.inf)

    def inverse_log_survival(
        self, level: Array, shape: Array, scale: Array, location: Scalar = 0.0
    ) -> Array:
        return location - scale * level * _expm1_ratio(-shape * level)

    def limited_mean(self, t: Array, shape: Array, scale: Array, location: Scalar = 0.0) -> Array:
        hazard, alive = _cumulative_hazard(t - location, shape, scale)
        whole = 1 / jnp.where(alive, 1, 1 - shape)
        excess = scale * jnp.where(alive, hazard * _expm1_ratio((shape - 1) * hazard), whole)
        return jnp.where(t < location, t, location + excess)

    def mean_residual_life(
        self, t: Array, shape: Array, scale: Array, location: Scalar = 0.0
    ) -> Array:
        start = jnp.where(t < location, location, t)
        scale_there = jnp.maximum(scale + shape * (start - location), 0)
        life = scale_there / jnp.where(shape < 1, 1 - shape, 1) + (start - t)
        return jnp.where(shape < 1, life, jnp.inf)

    def _support(
        self, shape: Array, scale: Array, location: Scalar = 0.0
    ) -> tuple[ArrayLike, ArrayLike]:
        end = location - scale / jnp.where(shape < 0, shape, -1)
        return location, jnp.where(shape < 0, end, jnp.inf)


def _cumulative_hazard(excess: Array, shape: Array, scale: Array) -> tuple[Array, Array]:
    """Return the generalised Pareto's cumulative hazard, and whether it is still finite."""
    y = jnp.where(excess < 0, 0, excess) / scale
    alive = ~(shape * y <= -1)
    return y * _log1p_ratio(jnp.where(alive, shape * y, 0)), alive


def _log1p_ratio(t: Array) -> Array:
    near = jnp.abs(t) < _NEAR_ZERO
    far = jnp.where(near, 1, t)
    return jnp.where(near, polynomial(_LOG1P_RATIO, jnp.where(near, t, 0)), jnp.log1p(far) / far)


def _expm1_ratio(t: Array) -> Array:
    near = jnp.abs(t) < _NEAR_ZERO
    far = jnp.where(near, 1, t)
    return jnp.where(near, polynomial(_EXPM1_RATIO, jnp.where(near, t, 0)), jnp.expm1(far) / far)


class _Exponential(Builtin):
    """S(x) = exp(-x / scale)."""

    parameters = ("scale",)
    accepts_zero = True

    def log_density(self, x: Array, scale: Array) -> Array:
        return -x / scale - jnp.log(scale)

    def log_survival(self, x: Array, scale: Array) -> Array:
        return -x / scale

    def inverse_log_survival(self, level: Array, scale: Array) -> Array:
        return -level * scale

    def limited_mean(self, t: Array, scale: Array) -> Array:
        return -scale * jnp.expm1(-t / scale)

    def mean_residual_life(self, t: Array, scale: Array) -> Array:
        return scale * jnp.ones_like(t)


class _Weibull(Builtin):
    """S(x) = exp(-(x / scale)^shape)."""

    def initial(self, centre: Array, spread: Array) -> dict[str, Scalar]:
        return {"shape": 1 / spread, "scale": jnp.exp(centre + spread / 2)}

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        z = shape * _log_ratio(x, scale)
        return jnp.log(shape) - jnp.log(x) + z - jnp.exp(z)

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        # The cap keeps the derivatives finite where the survival has long been 0.
        z = shape * _log_ratio(x, scale)
        return -jnp.exp(jnp.minimum(z, reach(z.dtype)))

    def inverse_log_survival(self, level: Array, shape: Array, scale: Array) -> Array:
        return scale * jnp.exp(jnp.log(-level) / shape)

    def limited_mean(self, t: Array, shape: Array, scale: Array) -> Array:
        hazard = -self.log_survival(t, shape, scale)
        area = scale * jnp.exp(gammaln(1 + 1 / shape) + log_lower(1 / shape, hazard))
        return jnp.where(hazard > jnp.finfo(t.dtype).eps, area, t)

    def mean_residual_life(self, t: Array, shape: Array, scale: Array) -> Array:
        hazard, log_mean = -self.log_survival(t, shape, scale), gammaln(1 + 1 / shape)
        life = scale * jnp.exp(log_mean + log_upper(1 / shape, hazard) + hazard)
        return jnp.where(hazard > jnp.finfo(t.dtype).eps, life, scale * jnp.exp(log_mean) - t)


class _Gamma(Builtin):
    """Density proportional to x^(shape - 1) exp(-x / scale)."""

    def initial(self, centre: Array, spread: Array) -> dict[str, Scalar]:
        shape = (1 + jnp.sqrt(1 + 4 * spread**2)) / (2 * spread**2)
        return {"shape": shape, "scale": jnp.exp(centre + 0.5 / shape) / shape}

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        return shape * _log_ratio(x, scale) - jnp.log(x) - x / scale - gammaln(shape)

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_upper(shape, x / scale)

    def inverse_log_survival(self, level: Array, shape: Array, scale: Array) -> Array:
        return scale * inverse_log_upper(shape, level)

    def limited_mean(self, t: Array, shape: Array, scale: Array) -> Array:
        below = shape * scale * jnp.exp(log_lower(shape + 1, t / scale))
        return below + t * jnp.exp(self.log_survival(t, shape, scale))

    def mean_residual_life(self, t: Array, shape: Array, scale: Array) -> Array:
        hazard = jnp.exp(self.log_density(t, shape, scale) - self.log_survival(t, shape, scale))
        return shape * scale - t + scale * (t * hazard)


class _Lognormal(Builtin):
    """log X is normal, with mean log(scale) and standard deviation `shape`."""

    def initial(self, centre: Array, spread: Array) -> dict[str, Scalar]:
        return {"shape": spread, "scale": jnp.exp(centre)}

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        z = _log_ratio(x, scale) / shape
        return -z * z / 2 - jnp.log(x) - jnp.log(shape * math.sqrt(2 * math.pi))

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return _log_ndtr(-_log_ratio(x, scale) / shape)

    def inverse_log_survival(self, level: Array, shape: Array, scale: Array) -> Array:
        lower = level > -0.7
        z = ndtri(jnp.where(lower, -jnp.expm1(level), jnp.exp(level)))
        return scale * jnp.exp(shape * jnp.where(lower, z, -z))

    def limited_mean(self, t: Array, shape: Array, scale: Array) -> Array:
        z = _log_ratio(t, scale) / shape
        return scale * jnp.exp(shape**2 / 2 + _log_ndtr(z - shape)) + t * ndtr(-z)

    def mean_residual_life(self, t: Array, shape: Array, scale: Array) -> Array:
        z = _log_ratio(t, scale) / shape
        return scale * jnp.exp(shape**2 / 2 + _log_ndtr(shape - z) - _log_ndtr(-z)) - t


class _Lomax(Builtin):
    """The shifted Pareto: S(x) = (1 + x / scale)^-shape. It has a mean if shape > 1."""

    accepts_zero = True

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        return jnp.log(shape / scale) - (shape + 1) * jnp.log1p(x / scale)

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return -shape * jnp.log1p(x / scale)

    def inverse_log_survival(self, level: Array, shape: Array, scale: Array) -> Array:
        return scale * jnp.expm1(-level / shape)

    def mean_residual_life(self, t: Array, shape: Array, scale: Array) -> Array:
        return jnp.where(shape > 1, (scale + t) / jnp.where(shape > 1, shape - 1, 1), jnp.inf)


class _SinghMaddala(Builtin):
    """Burr XII: S(x) = (1 + (x / scale)^shape)^-tail. It has a mean if shape * tail > 1."""

    parameters: tuple[str, ...] = ("shape", "tail", "scale")

    def initial(self, centre: Array, spread: Array) -> dict[str, Scalar]:
        start: dict[str, Scalar] = {"shape": 1.8 / spread, "tail": 1.0, "scale": jnp.exp(centre)}
        return {name: start[name] for name in self.parameters}

    def log_density(self, x: Array, shape: Array, scale: Array, tail: Scalar = 1.0) -> Array:
        z = shape * _log_ratio(x, scale)
        return jnp.log(shape * tail) - jnp.log(x) - softplus(-z) - tail * softplus(z)

    def log_survival(self, x: Array, shape: Array, scale: Array, tail: Scalar = 1.0) -> Array:
        return -tail * softplus(shape * _log_ratio(x, scale))

    def inverse_log_survival(
        self, level: Array, shape: Array, scale: Array, tail: Scalar = 1.0
    ) -> Array:
        exponent = -level / tail
        return scale * jnp.exp((exponent + jnp.log(-jnp.expm1(-exponent))) / shape)


class _Loglogistic(_SinghMaddala):
    """S(x) = 1 / (1 + (x / scale)^shape). It has a mean if shape > 1."""

    parameters = ("shape", "scale")


def _log_ratio(x: Array, scale: Array) -> Array:
    # Not log(x / scale): this way the logarithm of the data is shared by every step of a fit.
    return jnp.log(x) - jnp.log(scale)


def _log_ndtr(z: Array) -> Array:
    # JAX's default of 3 terms leaves errors of 1e-9 in the lower tail, and a large z loses digits.
    smaller = log_ndtr(jnp.where(z > 0, -z, z), series_order=6)
    return jnp.where(z > 0, jnp.log1p(-jnp.exp(smaller)), smaller)


exponential: Family = _Exponential("exponential")
weibull: Family = _Weibull("weibull")
gamma: Family = _Gamma("gamma")
lognormal: Family = _Lognormal("lognormal")
loglogistic: Family = _Loglogistic("loglogistic")
lomax: Family = _Lomax("lomax")
singh_maddala: Family = _SinghMaddala("singh_maddala")
pareto: Family = Pareto("pareto")
generalised_pareto: Family = GeneralisedPareto("generalised_pareto")

_LIFETIMES = exponential, weibull, gamma, lognormal, loglogistic
_LOSSES = lomax, singh_maddala, pareto, generalised_pareto
_BY_NAME = {family.name: family for family in _LIFETIMES + _LOSSES}


def resolve(family: str | Family) -> Family:
    """The family that a name or an instance stands for."""
    if isinstance(family, Family):
        if not getattr(family, "parameters", None):
            raise TypeError(f"the family {family.name} must name its `parameters`")
        return family
    if isinstance(family, str):
        return _BY_NAME[_options.choice("family", family, tuple(_BY_NAME))]
    raise TypeError(
        f"family must be one of {', '.join(map(repr, _BY_NAME))}, or an instance of a subclass of "
        f"jaxorder.families.Family; got {family!r}"
    )


def is_builtin(family: Family) -> bool:
    return isinstance(family, Builtin)
