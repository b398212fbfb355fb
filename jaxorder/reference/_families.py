"""The built-in families in NumPy, from their definitions.

Those of `scipy.stats` overflow, or lose their digits, near the limits that a fit may run to.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._options import choice

Params = Mapping[str, float]
Array = np.ndarray


@dataclass(frozen=True)
class Model:
    """Each function takes an array and the parameters by keyword."""

    parameters: tuple[str, ...]
    log_density: Callable[..., Array]
    log_survival: Callable[..., Array]
    inverse_log_survival: Callable[..., Array]
    unconstrained: tuple[str, ...] = ()
    start: Params | None = None  # of a user's family
    name: str | None = None  # of a built-in one

    @classmethod
    def named(cls, family: str) -> "Model":
        parameters, *functions = _FAMILIES[choice("family", family, tuple(_FAMILIES))]
        signed = ("shape",) if family == "generalised_pareto" else ()
        return cls(parameters, *functions, unconstrained=signed, name=family)  # type: ignore[misc]


def _special() -> Any:
    from scipy import special  # slow to load, and most of the reference does without it

    return special


def _log_power(x: Array, shape: float, scale: float) -> Array:
    return shape * (np.log(x) - np.log(scale))


def _weibull_density(x: Array, shape: float, scale: float) -> Array:
    z = _log_power(x, shape, scale)
    return np.log(shape / x) + z - np.exp(z)


def _gamma_density(x: Array, shape: float, scale: float) -> Array:
    return _log_power(x, shape, scale) - np.log(x) - x / scale - _special().gammaln(shape)


def _gamma_survival(x: Array, shape: float, scale: float) -> Array:
    y, special = x / scale, _special()
    upper = special.gammaincc(shape, y)
    value = np.where(upper > 0.5, np.log1p(-special.gammainc(shape, y)), np.log(upper))
    if np.all(upper > 1e-250):
        return value
    rest = np.zeros_like(y)
    for k in range(30, 0, -1):  # Legendre's continued fraction, which is quick so far out
        rest = k * (shape - k) / (y + 2 * k + 1 - shape + rest)
    far = shape * np.log(y) - y - special.gammaln(shape) - np.log(y + 1 - shape + rest)
    return np.where(upper > 1e-250, value, far)


def _lognormal_density(x: Array, shape: float, scale: float) -> Array:
    return -(_log_power(x, 1 / shape, scale) ** 2) / 2 - np.log(x * shape * math.sqrt(2 * math.pi))


def _burr_density(x: Array, shape: float, scale: float, tail: float = 1.0) -> Array:
    log_hazard = np.log(shape * tail / x) - np.logaddexp(0, -_log_power(x, shape, scale))
    return log_hazard + _burr_survival(x, shape, scale, tail)


def _burr_survival(x: Array, shape: float, scale: float, tail: float = 1.0) -> Array:
    return -tail * np.logaddexp(0, _log_power(x, shape, scale))


def _burr_inverse(level: Array, shape: float, scale: float, tail: float = 1.0) -> Array:
    log_odds = -level / tail + np.log(-np.expm1(level / tail))
    return scale * np.exp(log_odds / shape)


def _pareto_density(x: Array, shape: float, scale: float) -> Array:
    return np.where(x >= scale, np.log(shape / x) - shape * np.log(x / scale), -np.inf)


def _excess_density(x: Array, shape: float, scale: float, location: float = 0.0) -> Array:
    return (1 + shape) * _excess_survival(x, shape, scale, location) - np.log(scale)


def _excess_survival(x: Array, shape: float, scale: float, location: float = 0.0) -> Array:
    y = np.maximum(x - location, 0) / scale
    return np.where(shape * y > -1, -np.log1p(shape * y) / shape if shape else -y, -np.inf)


def _excess_inverse(level: Array, shape: float, scale: float, location: float = 0.0) -> Array:
    return location - scale * level * _special().exprel(-shape * level)


_TWO = ("shape", "scale")
_FAMILIES: dict[str, tuple] = {
    "exponential": (
        ("scale",),
        lambda x, scale: -x / scale - np.log(scale),
        lambda x, scale: -x / scale,
        lambda level, scale: -level * scale,
    ),
    "weibull": (
        _TWO,
        _weibull_density,
        lambda x, shape, scale: -np.exp(_log_power(x, shape, scale)),
        lambda level, shape, scale: np.exp(np.log(scale) + np.log(-level) / shape),
    ),
    "gamma": (
        _TWO,
        _gamma_density,
        _gamma_survival,
        lambda level, shape, scale: scale * _special().gammainccinv(shape, np.exp(level)),
    ),
    "lognormal": (
        _TWO,
        _lognormal_density,
        lambda x, shape, scale: _special().log_ndtr(-_log_power(x, 1 / shape, scale)),
        lambda level, shape, scale: scale * np.exp(-shape * _special().ndtri_exp(level)),
    ),
    "loglogistic": (_TWO, _burr_density, _burr_survival, _burr_inverse),
    "lomax": (
        _TWO,
        lambda x, shape, scale: np.log(shape / scale) - (shape + 1) * np.log1p(x / scale),
        lambda x, shape, scale: -shape * np.log1p(x / scale),
        lambda level, shape, scale: scale * np.expm1(-level / shape),
    ),
    "singh_maddala": (("shape", "tail", "scale"), _burr_density, _burr_survival, _burr_inverse),
    "pareto": (
        _TWO,
        _pareto_density,
        lambda x, shape, scale: -shape * np.log(np.maximum(x / scale, 1)),
        lambda level, shape, scale: scale * np.exp(-level / shape),
    ),
    "generalised_pareto": (_TWO, _excess_density, _excess_survival, _excess_inverse),
}
