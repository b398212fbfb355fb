"""Maximum likelihood: the search, its derivative in the data, and the standard errors."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._arrays import resolution
from ..families import Family
from .charts import Landmarks, Params, chart_of
from .lifetimes import (
    Lifetimes,
    has_failure,
    is_possible,
    landmarks,
    log_likelihood,
    log_likelihoods,
    log_survival,
)
from .newton import Minimum, definite_inverse, expansion, minimise

__all__ = ["Lifetimes", "Params", "has_failure", "log_likelihood", "log_survival"]

# Where one failure leaves a variance above this, the maximum cannot be told from a ridge.
_FLATTEST = 1e7


class Optimum(NamedTuple):
    params: Params  # with the generalised Pareto's location, if there is a threshold
    settled: Array  # the likelihood can rise no further, though perhaps only towards a limit
    attained: Array


class Estimate(NamedTuple):
    """A fit as JAX arrays. `converged` is false where the likelihood has no finite maximum."""

    params: Params
    log_likelihood: Array
    converged: Array
    standard_errors: Params
    aic: Array


class Fitted(NamedTuple):
    """An `Estimate`, and the covariance that intervals need.

    That is of the logarithms of the positive parameters and of the others themselves.
    """

    params: Params
    log_likelihood: Array
    converged: Array
    standard_errors: Params
    aic: Array
    covariance: Array


def estimate(family: Family, data: Lifetimes, clusters: Array | None = None) -> Fitted:
    return summarise(family, data, search(family, data), clusters)


def starting_point(family: Family, data: Lifetimes) -> Params:
    chart, data = chart_of(family), lax.stop_gradient(data)
    return chart.initial(landmarks(data, chart.from_threshold)) | _anchors(family, data)


def maximise(family: Family, data: Lifetimes, start: Params) -> Optimum:
    """The nearest maximum, as a resample needs it. Differentiable in the data."""
    marks = landmarks(data, chart_of(family).from_threshold)
    return _optimum(family, data, marks, _climb(family, data, marks, start))


def search(family: Family, data: Lifetimes) -> Optimum:
    """The highest of the maxima and limits that the family's starts lead to."""
    chart, fixed = chart_of(family), lax.stop_gradient(data)
    marks = landmarks(data, chart.from_threshold)
    others = chart.other_starts(marks, late=data.start is not None)
    if not others:
        start = _with_right_hazard(family, fixed, chart.initial(marks))
        return _optimum(family, data, marks, _climb(family, data, marks, start))

    def climb(start: Params) -> Minimum:
        return _climb(family, data, marks, _with_right_hazard(family, fixed, start))

    found = jax.vmap(climb)(jax.tree.map(lambda *a: jnp.stack(a), chart.initial(marks), *others))
    # Of climbs that end level, take one that knows that it has arrived.
    credit = resolution(found.value.dtype) * (
        jnp.where(found.settled, 2, 0) + jnp.where(found.attained, 2, 0)
    ).astype(found.value.dtype)
    best = lax.argmin(found.value - credit, 0, jnp.int32)
    return _optimum(family, data, marks, jax.tree.map(lambda a: a[best], found))


def summarise(
    family: Family, data: Lifetimes, optimum: Optimum, clusters: Array | None = None
) -> Fitted:
    """Add the likelihood and the covariance: the inverse information, or else the sandwich.

    `clusters` asks for the sandwich. They are codes from 0, and below the number of rows.
    """
    chart, params = chart_of(family), optimum.params

    def terms(move: Array) -> Array:
        return data.weights * log_likelihoods(family, chart.moved(params, move), data)

    origin = jnp.zeros(len(chart.free), data.times.dtype)
    value, _, hessian = expansion(lambda move: terms(move).sum(), origin)
    covariance = definite_inverse(-hessian)[0]
    if clusters is not None:
        scores = jax.ops.segment_sum(jax.jacfwd(terms)(origin), clusters, len(clusters))
        influence = jnp.matmul(scores, covariance, precision="highest")
        covariance = jnp.matmul(influence.T, influence, precision="highest")

    n_estimated = jnp.asarray(len(chart.free), value.dtype)
    variances = list(jnp.diagonal(covariance))
    errors = [jnp.sqrt(variance) for variance in variances]
    if len(chart.free) < len(family.parameters):
        error = _error_of_first_failure(data, params["shape"])
        covariance = jnp.diag(jnp.stack([*variances, error**2]))
        errors.append(error)
        n_estimated += (error > 0).astype(value.dtype)
    standard_errors = {
        name: jnp.where(optimum.attained, error, jnp.nan)
        * (1 if name in family.unconstrained else params[name])
        for name, error in zip(family.parameters, errors, strict=True)
    }
    covariance = jnp.where(optimum.attained, covariance, jnp.nan)
    aic = 2 * n_estimated - 2 * value
    return Fitted(params, value, optimum.attained, standard_errors, aic, covariance)


def _error_of_first_failure(data: Lifetimes, shape: Array) -> Array:
    """That of the logarithm of the Pareto's scale, unless a threshold fixes it.

    The first failure lies above the scale by an exponential of rate shape * the number at risk.
    """
    first = data.first_failure
    watched = data.present & (data.times >= first)
    if data.entry is not None:
        fails_on_entry = jnp.any(data.failed & (data.typical == first) & (data.entry == first))
        watched &= (data.entry < first) | (fails_on_entry & (data.entry == first))
    error = 1 / (shape * jnp.sum(jnp.where(watched, data.weights, 0)))
    return error if data.truncation is None else jnp.where(data.truncation > 0, 0, error)


def _anchors(family: Family, data: Lifetimes) -> Params:
    return chart_of(family).anchors(data.truncation, data.first_failure)


def _with_right_hazard(family: Family, data: Lifetimes, start: Params) -> Params:
    """Make the start expect as many failures as were seen, so that it stays in its own valley."""
    name = chart_of(family).hazard_factor
    if name is None:
        return start
    censored = data._replace(times=data.typical, event=jnp.zeros_like(data.present), upper=None)
    expected = -log_likelihood(family, start | _anchors(family, data), censored)
    return start | {name: start[name] * jnp.where(expected > 0, data.n_failed / expected, 1)}


def _loss(family: Family, marks: Landmarks, data: Lifetimes, point: Array) -> Array:
    params = chart_of(family).params(point, marks) | _anchors(family, data)
    return -log_likelihood(family, params, data) / lax.stop_gradient(data.n_failed)


def _climb(family: Family, data: Lifetimes, marks: Landmarks, start: Params) -> Minimum:
    chart, (data, start) = chart_of(family), lax.stop_gradient((data, start))
    found = minimise(partial(_loss, family, marks, data), chart.point(start, marks))
    if not chart.unitless:
        return found
    return found._replace(attained=found.attained & (found.flatness.sum() < _FLATTEST))


def _optimum(family: Family, data: Lifetimes, marks: Landmarks, found: Minimum) -> Optimum:
    point = _stationary(family, found.point, found.attained, marks, data)
    params = chart_of(family).params(point, marks) | _anchors(family, data)
    possible = has_failure(data) & is_possible(data)
    return Optimum(params, found.settled & possible, found.attained & possible)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _stationary(
    family: Family, point: Array, attained: Array, marks: Landmarks, data: Lifetimes
) -> Array:
    """The point itself, with the derivative in the data that keeps the gradient at 0."""
    return point


@_stationary.defjvp
def _stationary_jvp(family: Family, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    _, attained, marks, data = primals
    point = _stationary(family, *primals)
    inverse = definite_inverse(expansion(partial(_loss, family, marks, data), point)[2])[0]

    def gradient(data: Lifetimes) -> Array:
        return jax.grad(partial(_loss, family, marks, data))(point)

    push = jax.jvp(gradient, (data,), (tangents[-1],))[1]
    return point, -jnp.sum(jnp.where(attained, inverse, 0) * push[None], axis=1)
