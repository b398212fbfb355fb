"""Maximum likelihood with NumPy and SciPy's optimiser: a check on the JAX fits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._families import Array, Model, Params
from ._search import IMPOSSIBLE, derivatives, highest, slopes, space_of

__all__ = ["Estimate", "Model", "Params", "fit", "maximise", "model_excess_wealth"]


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


class _Rows(NamedTuple):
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
    event: Any,
    truncation: float | None,
    entry: Any = None,
    upper: Any = None,
    weights: Any = None,
    clusters: Any = None,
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
    rows = _Rows(*(column[columns[-1] != 0] for column in columns))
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
