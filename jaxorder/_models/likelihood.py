"""Maximum likelihood with right censoring, left truncation, delayed entry and weights."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..families import Family
from .newton import definite_inverse, minimise

Params = dict[str, Array]


class Lifetimes(NamedTuple):
    times: Array
    weights: Array
    event: Array | None = None
    truncation: Array | None = None
    entry: Array | None = None  # for each row, the time from which it was watched


class Estimate(NamedTuple):
    """A fit as JAX arrays. `converged` is false where the likelihood has no finite maximum."""

    params: Params
    log_likelihood: Array
    converged: Array
    standard_errors: Params
    aic: Array


class Optimum(NamedTuple):
    params: Params
    settled: Array
    attained: Array


def log_likelihood(family: Family, params: Params, data: Lifetimes) -> Array:
    # Entries that do not count get a harmless time, or their infinities would reach the gradient.
    stand_in = lax.stop_gradient(jnp.max(jnp.where(data.weights > 0, data.times, 0)))
    times = jnp.where((data.times <= 0) & (data.weights == 0), stand_in, data.times)
    if data.event is None:
        terms = family.log_density(times, **params)
    else:
        failed = family.log_density(jnp.where(data.event, times, stand_in), **params)
        terms = jnp.where(data.event, failed, log_survival(family, params, times, stand_in))
    total = jnp.sum(data.weights * terms)
    if data.entry is not None:
        entry = jnp.maximum(data.entry, 0 if data.truncation is None else data.truncation)
        entry = jnp.where(data.weights > 0, entry, 0)
        return total - jnp.sum(data.weights * log_survival(family, params, entry, stand_in))
    if data.truncation is None:
        return total
    return total - data.weights.sum() * log_survival(family, params, data.truncation, stand_in)


def log_survival(family: Family, params: Params, t: Array, stand_in: Array) -> Array:
    """The family's own function, extended to t = 0."""
    return jnp.where(t == 0, 0, family.log_survival(jnp.where(t == 0, stand_in, t), **params))


def starting_point(family: Family, data: Lifetimes) -> Params:
    times, weights = lax.stop_gradient((data.times, data.weights))
    weights = jnp.where(times > 0, weights, 0)
    logs = jnp.log(jnp.where(times > 0, times, 1))
    centre = jnp.average(logs, weights=weights)
    spread = jnp.sqrt(jnp.average((logs - centre) ** 2, weights=weights))
    start = family.initial(centre, jnp.where(spread > 0, spread, 1))
    return {name: jnp.asarray(start[name], times.dtype) for name in family.parameters}


def maximise(family: Family, data: Lifetimes, start: Params) -> Optimum:
    """Differentiable in the data through one last Newton step, which is the implicit derivative."""
    start, fixed = lax.stop_gradient((start, data))

    def loss(move: Array, data: Lifetimes) -> Array:
        return -log_likelihood(family, _moved(family, start, move), data) / fixed.weights.sum()

    found = minimise(lambda move: loss(move, fixed), jnp.zeros(len(start), data.times.dtype))
    step = definite_inverse(found.hessian)[0] @ jax.grad(loss)(found.point, data)
    params = _moved(family, start, found.point - jnp.where(found.attained, step, 0))
    possible = has_failure(fixed) & jnp.all(fixed.weights >= 0)
    return Optimum(params, found.settled & possible, found.attained & possible)


def has_failure(data: Lifetimes) -> Array:
    return jnp.any((data.weights > 0) & (True if data.event is None else data.event))


def summarise(family: Family, data: Lifetimes, optimum: Optimum) -> Estimate:
    """Add the likelihood, and the standard errors from the observed information."""
    params = optimum.params

    def total(move: Array) -> Array:
        return log_likelihood(family, _moved(family, params, move), data)

    origin = jnp.zeros(len(params), data.times.dtype)
    variances = jnp.diagonal(definite_inverse(-jax.hessian(total)(origin))[0])
    errors = jnp.where(optimum.attained, jnp.sqrt(variances), jnp.nan)
    standard_errors = {
        name: errors[i] * (1 if name in family.unconstrained else params[name])
        for i, name in enumerate(family.parameters)
    }
    value = total(origin)
    return Estimate(params, value, optimum.attained, standard_errors, 2 * len(params) - 2 * value)


def estimate(family: Family, data: Lifetimes) -> Estimate:
    return summarise(family, data, maximise(family, data, starting_point(family, data)))


def _moved(family: Family, params: Params, move: Array) -> Params:
    """Positive parameters move by factors, so the search is the same in any units."""
    return {
        name: params[name] + move[i]
        if name in family.unconstrained
        else params[name] * jnp.exp(move[i])
        for i, name in enumerate(family.parameters)
    }
