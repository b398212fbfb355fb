"""The built-in families and maximum likelihood by Nelder-Mead: a check on the JAX fits.

The families are written from their definitions, since SciPy's distributions overflow or lose their
digits near the limits that a fit may run to.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._options import choice

Params = Mapping[str, float]
Array = np.ndarray
Loss = Callable[[Array], float]

IMPOSSIBLE = 1e300
_REACH = 0.4 * np.log(np.finfo(float).max)  # of log(scale), from the log times
_SPIKE = 1e-8  # the least scale over the next failure, where one is at the origin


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


def _special() -> ModuleType:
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


class Space(NamedTuple):
    """A family's parameters as a function of coordinates that have no bounds and no units."""

    params_at: Callable[[Array], dict[str, float]]
    starts: list
    steepest: float = np.inf  # the first coordinate beyond which rounding drowns the likelihood


class Peak(NamedTuple):
    point: Array
    level: bool  # the likelihood can rise no further, though perhaps only towards a limit
    attained: bool


def space_of(model: Model, times: Array, failed: Array, last: float, threshold: float) -> Space:
    """Choose unconstrained coordinates and starting points for the family and these data.

    `times` and `failed` have shape (rows,). `last` is the latest time that a row is known to reach.
    """
    origin = threshold if model.name == "generalised_pareto" else 0.0
    excess = times - origin
    logs = np.log(excess[excess > 0]) if excess.any() else np.zeros(1)
    centre, spread = logs.mean(), np.ptp(logs) / 3 or 1.0
    typical = np.exp(centre)
    first = excess[failed & (excess > 0)].min(initial=max(excess.max(), typical))
    last = last - origin or typical
    least = _SPIKE * first * np.any(failed & (excess == 0))
    scales = np.geomspace(least or first / 1000, 10 * last, 6)

    def from_log_times(point: Array, pivot: float = centre) -> dict[str, float]:
        """The coordinates are a log shape, and shape * log(x / scale) at the pivot."""
        shape = np.exp(point[0]) + np.hypot(1, point[1]) / _REACH
        return {"shape": shape, "scale": np.exp(pivot - point[1] / shape)}

    def lognormal(point: Array) -> dict[str, float]:
        params = from_log_times(np.array([point[0], np.sinh(point[1])]))
        return params | {"shape": 1 / params["shape"]}

    def singh_maddala(point: Array) -> dict[str, float]:
        return from_log_times(point, np.log(first)) | {"tail": np.exp(point[2])}

    def lomax(point: Array) -> dict[str, float]:
        return {"shape": np.exp(point[0]), "scale": least + np.exp(point[1])}

    def generalised_pareto(point: Array) -> dict[str, float]:
        """Every shape above -1, with every scale for which the support holds the data."""
        at_last = last * np.exp(point[0])
        scale = least + (last + at_last - least) / (1 + np.exp(-point[1]))
        location = {"location": threshold} if threshold else {}
        return {"shape": (at_last - scale) / last, "scale": scale} | location

    steep = -np.log(spread)
    match model.name:
        case "weibull":
            return Space(from_log_times, [(steep, 0)], 30)
        case "lognormal":
            return Space(lognormal, [(steep, 0)], 30)
        case "loglogistic":
            return Space(from_log_times, [(steep, 0), (steep, 6), (steep + 1, -4)], 30)
        case "singh_maddala":
            starts = [(0, -2, 0), (0, -6, 4), (2, -2, -2), (7, 6, -7)]
            return Space(singh_maddala, [(steep + a, b, c) for a, b, c in starts], 30)
        case "lomax":
            shapes = 1 / np.log1p(np.maximum(excess, first) / scales[:, None]).mean(axis=1)
            return Space(lomax, list(np.log([shapes, scales]).T))
        case "generalised_pareto":
            heavy = [(np.log1p(np.log1p(typical / s)), np.log(s / last)) for s in scales[:4]]
            return Space(generalised_pareto, [*heavy, (-1, 0), (-6, 6)])
        case "pareto":
            scale = threshold or first
            return Space(lambda point: {"shape": np.exp(point[0]), "scale": scale}, [(steep,)])
    start = model.start or {p: typical if p == "scale" else 1.0 for p in model.parameters}
    moves = np.vstack([np.eye(len(start)), np.ones(len(start))])
    others = [] if model.name else [*(4 * moves), *(-4 * moves)]
    steepest = 25 if model.name == "gamma" else np.inf
    return Space(lambda move: _moved(model, start, move), [0 * moves[0], *others], steepest)


def _moved(model: Model, params: Params, move: Array) -> dict[str, float]:
    """Positive parameters move by factors, and the others by steps."""
    return {
        p: params[p] + step if p in model.unconstrained else params[p] * np.exp(step)
        for p, step in zip(model.parameters, move, strict=True)
    }


def highest(loss: Loss, space: Space) -> Peak:
    """Minimise the loss from every start, and judge whether a true optimum was reached."""

    def walled(point: Array) -> float:
        return loss(point) if point[0] < space.steepest else IMPOSSIBLE

    rough = [_descend(walled, np.array(start, float), 1e-3) for start in space.starts]
    point = _descend(walled, min(rough, key=walled), 1e-8)
    gradient, curvature = derivatives(loss, point)
    if not (loss(point) < IMPOSSIBLE and np.all(np.abs(curvature) < 1e12)):
        return Peak(point, False, False)
    if np.any(np.abs(gradient) > 1e-3 * np.sqrt(1 + np.abs(np.diag(curvature)))):
        return Peak(point, False, False)
    values, vectors = np.linalg.eigh(curvature)
    if values[0] > 1e-2:
        return Peak(point, True, True)

    # Differences cannot tell a slight curvature from none, so walk both ways along the ridge.
    def lowest_across(aside: Array) -> float:
        def across(move: Array) -> float:
            return loss(aside + vectors[:, 1:] @ move)

        move = np.zeros(len(point) - 1)
        return across(_descend(across, move, 1e-8) if len(move) else move)

    rise = min(lowest_across(point + sign * vectors[:, 0]) for sign in (1, -1)) - loss(point)
    return Peak(point, True, bool(rise > 2e-8))


def derivatives(function: Loss, point: Array, step: float = 2e-4) -> tuple[Array, Array]:
    """The gradient and the Hessian, by central differences."""
    steps = step * np.eye(len(point))

    def mixed(a: Array, b: Array) -> float:
        signs = product((1, -1), repeat=2)
        return sum(function(point + s * a + t * b) * s * t for s, t in signs) / (4 * step**2)

    return slopes(function, point), np.array([[mixed(a, b) for b in steps] for a in steps])


def slopes(function: Callable, point: Array, step: float = 1e-6) -> Array:
    """The derivatives of a number or a vector, with the coordinates on the last axis."""
    steps = step * np.eye(len(point))
    return np.stack([function(point + s) - function(point - s) for s in steps], -1) / (2 * step)


def _descend(loss: Loss, start: Array, tolerance: float) -> Array:
    from scipy.optimize import minimize

    simplex = start + np.vstack([np.zeros(len(start)), np.eye(len(start)) / 2])
    options = {"xatol": tolerance, "fatol": max(tolerance**3, 1e-13), "maxfev": 600 * len(start)}
    options |= {"initial_simplex": simplex}
    return minimize(loss, start, method="Nelder-Mead", options=options).x


class Estimate(NamedTuple):
    params: dict[str, float]
    log_likelihood: float
    converged: bool
    standard_errors: dict[str, float]
    aic: float


class Fitted(NamedTuple):
    """An `Estimate`, with the covariance of the log parameters (or of those that have a sign)."""

    params: dict[str, float]  # with the generalised Pareto's location, if there is a threshold
    log_likelihood: float
    converged: bool
    standard_errors: dict[str, float]
    aic: float
    covariance: Array


class _Intervals(NamedTuple):
    """Each failure lies in (lower, upper], or at both, and was seen because it was past `start`."""

    lower: Array
    upper: Array
    start: Array
    weights: Array

    def log_likelihoods(self, model: Model, params: Params) -> Array:
        def log_survival(t: Array) -> Array:
            logs, inside = np.where(t > 0, -np.inf, 0), (t > 0) & (t < np.inf)
            if inside.any():
                logs[inside] = model.log_survival(t[inside], **params)
            return logs

        exact, terms = self.lower == self.upper, np.zeros(len(self.lower))
        terms[exact] = model.log_density(self.lower[exact], **params)
        if not exact.all():
            below, above = log_survival(self.lower[~exact]), log_survival(self.upper[~exact])
            terms[~exact] = below + np.log(-np.expm1(above - below))
        if self.start.any():
            seen = log_survival(self.start)
            terms -= np.where(seen > -(np.finfo(float).eps ** (-2 / 3)), seen, np.nan)
        return terms


def fit(
    x: ArrayLike,
    family: str | Model,
    *,
    event: ArrayLike | None = None,
    truncation: float | None = None,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> Estimate:
    """Maximum likelihood, as in `jaxorder.functional.fit`.

    Args:
        x: One vector of lifetimes.
        family: The name of a built-in family.
        event: True where the failure was seen, false where the time is censored.
        truncation: A threshold below which nothing could be seen.
        weights: Each counts as that many observations. A row of weight 0 is absent.
        entry: The time from which each row was watched.
        upper: Each failure lies in (x, upper].

    Returns:
        A named tuple of `params`, `log_likelihood`, `converged`, `standard_errors` and `aic`.

    Raises:
        ValueError: If the family is unknown, or is the Pareto with `upper` but no `truncation`.

    Examples:
        >>> round(fit([1, 2, 6], "exponential").params["scale"], 4)
        3.0
    """
    model = Model.named(family) if isinstance(family, str) else family
    if model.name == "pareto" and upper is not None and not truncation:
        raise ValueError("with upper, the pareto family needs its scale, as truncation=")
    x = np.asarray(x, float)
    found, _ = maximise(model, x, event, truncation, entry, upper, weights)
    params = {name: found.params[name] for name in model.parameters}
    return Estimate(params, found.log_likelihood, found.converged, found.standard_errors, found.aic)


def maximise(
    model: Model,
    x: Array,
    event: ArrayLike | None,
    truncation: float | None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    clusters: Array | None = None,
) -> tuple[Fitted, bool]:
    """The fit, and whether its likelihood has levelled off, if only towards a limit.

    With `clusters`, which are codes from 0, the covariance is the sandwich.
    """
    upper = x if upper is None else np.asarray(upper, float)
    columns = (
        x,
        upper if event is None else np.where(np.asarray(event, bool), upper, np.inf),
        np.maximum(np.zeros(len(x)) if entry is None else entry, truncation or 0),
        np.ones(len(x)) if weights is None else np.asarray(weights, float),
    )
    rows = _Intervals(*(column[columns[-1] != 0] for column in columns))
    failed = rows.upper < np.inf
    n_failed = rows.weights[failed].sum() or 1.0
    sound = (rows.weights > 0) & (rows.start <= rows.lower) & (rows.lower <= rows.upper)

    def terms(point: Array) -> Array:
        return rows.weights * rows.log_likelihoods(model, space.params_at(point))

    def loss(point: Array) -> float:
        total = terms(point).sum()
        return float(-total / n_failed) if np.isfinite(total) else IMPOSSIBLE

    with np.errstate(all="ignore"):
        times = np.where(failed, (rows.lower + rows.upper) / 2, rows.lower)
        space = space_of(model, times, failed, rows.lower.max(), truncation or 0.0)
        point, level, attained = highest(loss, space)
        possible = bool(failed.any() and sound.all())
        params = {name: float(value) for name, value in space.params_at(point).items()}
        total = float(terms(point).sum())

    def measured(point: Array) -> Array:
        at = space.params_at(point)
        signed = model.unconstrained
        return np.array([at[p] if p in signed else np.log(at[p]) for p in model.parameters])

    covariance = np.full((len(model.parameters),) * 2, np.nan)
    n_estimated = len(model.parameters) - (model.name == "pareto" and bool(truncation))
    if converged := attained and possible:
        with np.errstate(all="ignore"):
            inverse = np.linalg.inv(n_failed * derivatives(loss, point)[1])
            if clusters is not None:
                scores = np.array([np.bincount(clusters, s) for s in slopes(terms, point).T])
                inverse = inverse @ scores @ scores.T @ inverse
        covariance = slopes(measured, point) @ inverse @ slopes(measured, point).T
        if len(point) < n_estimated:  # the Pareto's scale is the first failure
            first = params["scale"]
            fails_on_entry = np.any((rows.upper == first) & (rows.start == first))
            entered = rows.start <= first if fails_on_entry else rows.start < first
            at_risk = entered & (rows.lower >= first)
            covariance[1, 1] = (params["shape"] * rows.weights[at_risk].sum()) ** -2
    with np.errstate(invalid="ignore"):
        errors = {
            p: float(error) * (1 if p in model.unconstrained else params[p])
            for p, error in zip(model.parameters, np.sqrt(np.diag(covariance)), strict=True)
        }
    aic = 2 * n_estimated - 2 * total
    return Fitted(params, total, converged, errors, aic, covariance), level and possible


def model_excess_wealth(
    model: Model, params: Params, p: np.ndarray, truncation: float | None
) -> np.ndarray:
    """E((X - quantile(p))+ | X >= truncation) for p from 0 to 1. NaN if there is no mean."""
    from scipy.integrate import tanhsinh

    base = model.log_survival(np.array(truncation), **params) if truncation else 0.0

    def area_in_log_x(log_x: np.ndarray) -> np.ndarray:
        return np.exp(model.log_survival(np.exp(log_x), **params) - base + log_x)

    with np.errstate(all="ignore"):
        # Past the last level the tail is taken to be a power law, whose area is known.
        levels = base + np.append(np.log1p(-p[1:-1]), [-15.0, -30.0])
        log_x = np.log(model.inverse_log_survival(levels, **params))
        hazard = np.exp(model.log_density(np.exp(log_x[-1]), **params) - levels[-1] + log_x[-1])
        if not hazard > 1:
            return np.full_like(p, np.nan)
        starts = np.append(np.log(truncation) if truncation else log_x[0] - 40, log_x[:-1])
        areas = tanhsinh(area_in_log_x, starts, log_x, rtol=1e-12, minlevel=3).integral
        beyond = area_in_log_x(log_x[-1]) / (hazard - 1)
    return np.append(beyond + np.cumsum(areas[::-1])[::-1][:-1], 0)
