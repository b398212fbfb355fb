"""The highest point of a likelihood, by Nelder and Mead's simplex from several starts."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from ._families import Array, Model, Params

Loss = Callable[[Array], float]

IMPOSSIBLE = 1e300
_REACH = 0.4 * np.log(np.finfo(float).max)  # of log(scale), from the log times
_SPIKE = 1e-8  # the least scale over the next failure, where one is at the origin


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
    """`times` has one for each row, and `last` is the latest that a row is known to reach."""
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
