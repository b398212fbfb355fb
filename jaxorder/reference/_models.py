"""Lifetime models from `scipy.stats`, fitted by SciPy's optimisers: a check on the JAX fits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Params = Mapping[str, float]

_IN_SCIPY = {
    "exponential": ("expon", ("scale",)),
    "weibull": ("weibull_min", ("shape", "scale")),
    "gamma": ("gamma", ("shape", "scale")),
    "lognormal": ("lognorm", ("shape", "scale")),
    "loglogistic": ("burr12", ("shape", "scale")),
    "lomax": ("lomax", ("shape", "scale")),
    "singh_maddala": ("burr12", ("shape", "tail", "scale")),
}


@dataclass(frozen=True)
class Model:
    """Each function takes an array and the parameters by keyword."""

    parameters: tuple[str, ...]
    log_density: Callable[..., np.ndarray]
    log_survival: Callable[..., np.ndarray]
    inverse_log_survival: Callable[..., np.ndarray]
    unconstrained: tuple[str, ...] = ()
    start: Params | None = None

    @classmethod
    def named(cls, family: str) -> "Model":
        from scipy import stats

        name, parameters = _IN_SCIPY[family]

        def method(which: str) -> Callable[..., np.ndarray]:
            def call(x: np.ndarray, scale: float, **shapes: float) -> np.ndarray:
                ordered = [shapes[p] for p in parameters[:-1]] + [1.0] * (family == "loglogistic")
                return getattr(getattr(stats, name), which)(x, *ordered, scale=scale)

            return call

        def inverse(level: np.ndarray, **params: float) -> np.ndarray:
            if name == "burr12":  # SciPy's loses its digits as `tail` grows
                odds = np.expm1(-level / params.get("tail", 1.0))
                return params["scale"] * odds ** (1 / params["shape"])
            if name == "lomax":
                return params["scale"] * np.expm1(-level / params["shape"])
            return method("isf")(np.exp(level), **params)

        return cls(parameters, method("logpdf"), method("logsf"), inverse)


class Estimate(NamedTuple):
    params: dict[str, float]
    log_likelihood: float
    converged: bool
    standard_errors: dict[str, float]
    aic: float


def fit(
    x: ArrayLike,
    family: str | Model,
    *,
    event: ArrayLike | None = None,
    truncation: float | None = None,
) -> Estimate:
    """Maximum likelihood, with right censoring and left truncation."""
    model = Model.named(family) if isinstance(family, str) else family
    return maximise(model, np.asarray(x, float), event, truncation)[0]


def maximise(
    model: Model, x: np.ndarray, event: Any, truncation: float | None, entry: Any = None
) -> tuple[Estimate, bool]:
    """The fit, and whether its likelihood has levelled off, if only towards a limit."""
    from scipy.optimize import minimize

    failed = np.ones(len(x), bool) if event is None else np.asarray(event, bool)
    start = model.start or {p: x.mean() if p == "scale" else 1.0 for p in model.parameters}

    def params_at(move: np.ndarray) -> dict[str, float]:
        return {
            p: start[p] + d if p in model.unconstrained else start[p] * np.exp(d)
            for p, d in zip(model.parameters, move, strict=True)
        }

    def loss(move: np.ndarray) -> float:
        params = params_at(move)
        total = model.log_density(x[failed], **params).sum()
        if np.any(~failed & (x > 0)):
            total += model.log_survival(x[~failed & (x > 0)], **params).sum()
        if entry is not None:
            late = np.maximum(entry, truncation or 0)
            total -= model.log_survival(late[late > 0], **params).sum()
        elif truncation:
            total -= len(x) * model.log_survival(np.array(truncation), **params)
        return float(-total / len(x)) if np.isfinite(total) else 1e300

    d = len(model.parameters)
    with np.errstate(all="ignore"):
        simplex = np.vstack([np.zeros(d), np.eye(d) / 2])
        options = {"xatol": 1e-8, "fatol": 1e-13, "maxiter": 2000, "initial_simplex": simplex}
        found = minimize(loss, np.zeros(d), method="Nelder-Mead", options=options)
        hessian = _hessian(loss, found.x)
        # On the way to a limit, the likelihood is flat in some direction.
        curvatures = np.linalg.eigvalsh(np.nan_to_num(hessian, posinf=1e300, neginf=-1e300))
        levelled = bool(failed.any() and found.fun < 1e300 and curvatures[-1] < 1e12)
        converged = bool(levelled and found.success and curvatures[0] > 1e-7)
        errors = np.sqrt(np.diag(np.linalg.inv(hessian)) / len(x)) if converged else [np.nan] * d
        params = params_at(found.x)
    standard_errors = {
        p: error * (1 if p in model.unconstrained else params[p])
        for p, error in zip(model.parameters, errors, strict=True)
    }
    total = -len(x) * found.fun
    return Estimate(params, total, converged, standard_errors, 2 * d - 2 * total), levelled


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


def _hessian(function: Callable[[np.ndarray], float], point: np.ndarray) -> np.ndarray:
    steps = 2e-4 * np.eye(len(point))

    def mixed(a: np.ndarray, b: np.ndarray) -> float:
        corners = [function(point + s * a + t * b) * s * t for s in (1, -1) for t in (1, -1)]
        return sum(corners) / (4 * a.sum() * b.sum())

    return np.array([[mixed(a, b) for b in steps] for a in steps])
