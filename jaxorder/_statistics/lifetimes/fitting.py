"""Maximum likelihood: the search, its derivative in the data, and delta-method standard errors.

`estimate` fits one data set inside a JAX program, and `estimate_each` a stack from the host.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import resolution
from ...families import Family
from .likelihood import (
    Lifetimes,
    has_failure,
    is_possible,
    landmarks,
    log_likelihood,
    log_likelihoods,
    log_survival,
)
from .newton import Minimum, definite_inverse, expansion, minimise
from .parameterisations import Landmarks, Parameterisation, Params, parameterisation_of

# Where one failure leaves a variance above this, the maximum cannot be told from a ridge.
_FLATTEST = 1e7
# The data sets of a block climb in step, so each waits for the slowest.
_ROWS_AT_ONCE = 2**16
_DATA_SETS_AT_ONCE = 32
_FEWEST_ROWS = 128  # smaller data sets are padded to this size
_MOST_HURRIED_ROWS = 1024  # up to this size, compiling takes longer than running


class Optimum(NamedTuple):
    params: Params  # with the generalised Pareto's location, if there is a threshold
    settled: Array  # the likelihood can rise no further, though perhaps only towards a limit
    attained: Array  # the maximum lies at finite parameters


class Estimate(NamedTuple):
    """A fit as JAX arrays. `converged` is false where the likelihood has no finite maximum."""

    params: Params
    log_likelihood: Array
    converged: Array
    standard_errors: Params
    aic: Array


class Fitted(NamedTuple):
    """An `Estimate` with the covariance of the logs of positive parameters and of signed ones."""

    params: Params
    log_likelihood: Array
    converged: Array
    standard_errors: Params
    aic: Array
    covariance: Array


def estimate(family: Family, data: Lifetimes, clusters: Array | None = None) -> Fitted:
    return summarise(family, data, search(family, data), clusters)


def starting_point(family: Family, data: Lifetimes) -> Params:
    coordinates, data = parameterisation_of(family), lax.stop_gradient(data)
    return coordinates.initial(landmarks(data, coordinates.from_threshold)) | _anchors(family, data)


def maximise(family: Family, data: Lifetimes, start: Params) -> Optimum:
    """Climb from `start` to the nearest maximum, as a refit does. Differentiable in the data."""
    marks = landmarks(data, parameterisation_of(family).from_threshold)
    return _optimum(family, data, marks, _climb(family, data, marks, start))


def search(family: Family, data: Lifetimes) -> Optimum:
    """Climb from each of the family's starts, and return the highest maximum or limit."""
    coordinates, fixed = parameterisation_of(family), lax.stop_gradient(data)
    marks = landmarks(data, coordinates.from_threshold)
    others = coordinates.other_starts(marks, late=data.start is not None)
    if not others:
        start = _with_right_hazard(family, fixed, coordinates.initial(marks))
        return _optimum(family, data, marks, _climb(family, data, marks, start))

    def climb(start: Params) -> Minimum:
        return _climb(family, data, marks, _with_right_hazard(family, fixed, start))

    found = jax.vmap(climb)(
        jax.tree.map(lambda *a: jnp.stack(a), coordinates.initial(marks), *others)
    )
    # Among climbs that tie within rounding, prefer one that has converged.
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
    coordinates, params = parameterisation_of(family), optimum.params

    def terms(move: Array) -> Array:
        return data.weights * log_likelihoods(family, coordinates.moved(params, move), data)

    origin = jnp.zeros(len(coordinates.free), data.times.dtype)
    value, _, hessian = expansion(lambda move: terms(move).sum(), origin)
    covariance = definite_inverse(-hessian)[0]
    if clusters is not None:
        scores = jax.ops.segment_sum(jax.jacfwd(terms)(origin), clusters, len(clusters))
        influence = jnp.matmul(scores, covariance, precision="highest")
        covariance = jnp.matmul(influence.T, influence, precision="highest")

    n_estimated = jnp.asarray(len(coordinates.free), value.dtype)
    variances = list(jnp.diagonal(covariance))
    errors = [jnp.sqrt(variance) for variance in variances]
    if len(coordinates.free) < len(family.parameters):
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
    """Return the standard error of the Pareto's log scale, or 0 if a threshold fixes the scale.

    The log of the first failure exceeds it by an exponential of rate shape * the number at risk.
    """
    first = data.first_failure
    watched = data.present & (data.times >= first)
    if data.entry is not None:
        fails_on_entry = jnp.any(data.failed & (data.typical == first) & (data.entry == first))
        watched &= (data.entry < first) | (fails_on_entry & (data.entry == first))
    error = 1 / (shape * jnp.sum(jnp.where(watched, data.weights, 0)))
    return error if data.truncation is None else jnp.where(data.truncation > 0, 0, error)


def _anchors(family: Family, data: Lifetimes) -> Params:
    """Return the parameters that the data fix without a search, such as the Pareto's scale."""
    return parameterisation_of(family).anchors(data.truncation, data.first_failure)


def _with_right_hazard(family: Family, data: Lifetimes, start: Params) -> Params:
    """Scale a start's hazard to expect the observed number of failures, so it keeps its valley."""
    name = parameterisation_of(family).hazard_factor
    if name is None:
        return start
    censored = data._replace(times=data.typical, event=jnp.zeros_like(data.present), upper=None)
    expected = -log_likelihood(family, start | _anchors(family, data), censored)
    return start | {name: start[name] * jnp.where(expected > 0, data.n_failed / expected, 1)}


def _loss(family: Family, marks: Landmarks, data: Lifetimes, point: Array) -> Array:
    """Return the negative log likelihood per failure, at a point in the search's coordinates."""
    params = parameterisation_of(family).params(point, marks) | _anchors(family, data)
    return -log_likelihood(family, params, data) / lax.stop_gradient(data.n_failed)


def _climb(family: Family, data: Lifetimes, marks: Landmarks, start: Params) -> Minimum:
    """Run Newton's method from `start`. A maximum as flat as a ridge is not counted as attained."""
    coordinates, (data, start) = parameterisation_of(family), lax.stop_gradient((data, start))
    found = minimise(partial(_loss, family, marks, data), coordinates.point(start, marks))
    if not coordinates.unitless:
        return found
    return found._replace(attained=found.attained & (found.flatness.sum() < _FLATTEST))


def _optimum(family: Family, data: Lifetimes, marks: Landmarks, found: Minimum) -> Optimum:
    """Convert the search's result to parameters that are differentiable in the data."""
    point = _stationary(family, found.point, found.attained, marks, data)
    params = parameterisation_of(family).params(point, marks) | _anchors(family, data)
    possible = has_failure(data) & is_possible(data)
    return Optimum(params, found.settled & possible, found.attained & possible)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _stationary(
    family: Family, point: Array, attained: Array, marks: Landmarks, data: Lifetimes
) -> Array:
    """Return `point`, with its derivative in the data from the implicit function theorem."""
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


def estimate_each(
    family: Family,
    data: Lifetimes,
    clusters: np.ndarray | None,
    threshold: float | None,
    dtype: np.dtype,
) -> Iterator[Fitted]:
    """Fit each data set of NumPy arrays of shape (data sets, rows), and yield NumPy fits."""
    # Rows and data sets are padded, so that nearby sizes share one compiled program.
    n_sets, n = data.times.shape
    n_rows = max(_FEWEST_ROWS, 1 << (n - 1).bit_length())
    at_once = 1 if n_sets == 1 else max(min(_ROWS_AT_ONCE // n_rows, _DATA_SETS_AT_ONCE), 1)

    def in_blocks(array: np.ndarray) -> np.ndarray:
        kind = {"f": dtype, "b": np.dtype(bool)}.get(array.dtype.kind, np.dtype(np.int32))
        array = np.pad(array.astype(kind), [(0, 0), (0, n_rows - n)])
        return np.pad(array, [(0, -n_sets % at_once), (0, 0)], "edge").reshape(-1, at_once, n_rows)

    blocks = jax.tree.map(in_blocks, (data, clusters))
    with jax.enable_x64(dtype == np.float64):
        truncation = jax.device_put(None if threshold is None else dtype.type(threshold))
        program = _program(family, hurried=at_once * n_rows <= _MOST_HURRIED_ROWS)
        parts = [
            program(*jax.device_put(jax.tree.map(itemgetter(i), blocks)), truncation)
            for i in range(-(-n_sets // at_once))
        ]
        found = jax.tree.map(lambda *arrays: np.concatenate(arrays), *jax.device_get(parts))
    return (jax.tree.map(itemgetter(i), found) for i in range(n_sets))


def cpu_options(hurried: bool) -> dict[str, bool | int | str]:
    """Return XLA options. A hurried program compiles in a quarter of the time, but runs slowly."""
    options: dict[str, bool | int | str] = {"xla_backend_optimization_level": 0} if hurried else {}
    if jax.__version_info__ < (0, 11):
        # This release still has its older code generator, which is quicker on a long program.
        options["xla_cpu_use_fusion_emitters"] = False
        options["xla_cpu_experimental_ynn_fusion_type"] = ""
    return options


@lru_cache(maxsize=64)
def _program(family: Family, hurried: bool) -> Callable[..., Fitted]:
    options = cpu_options(hurried) if jax.default_backend() == "cpu" else None
    return jax.jit(partial(_block, family), compiler_options=options)


def _block(
    family: Family, data: Lifetimes, clusters: Array | None, truncation: Array | None
) -> Fitted:
    def one(data: Lifetimes, clusters: Array | None) -> Fitted:
        return estimate(family, data._replace(truncation=truncation), clusters)

    return jax.vmap(one)(data, clusters)


# (family, parameters, points, the age already reached) to a quantity that is never negative.
Quantity = Callable[[Family, Params, Array, Array], Array]


def quantile(family: Family, params: Params, p: Array, age: Array) -> Array:
    """Return the quantiles at `p` of the lifetimes that have reached `age`."""
    level = log_survival(family, params, age, jnp.ones_like(age)) + jnp.log1p(-p)
    return family.inverse_log_survival(level, **_like(level, params))


def cumulative_hazard(family: Family, params: Params, t: Array, age: Array) -> Array:
    times = jnp.append(jnp.maximum(t, age), age)
    logs = log_survival(family, _like(times, params), times, jnp.ones_like(age))
    return jnp.where(t > age, logs[-1] - logs[:-1], 0)


def with_error(
    quantity: Quantity,
    family: Family,
    params: dict[str, np.ndarray],
    covariance: np.ndarray,
    points: np.ndarray,
    age: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a quantity and its delta-method standard error, both of shape (fits, points)."""
    # Nearby numbers of points share one compiled program.
    padded = np.pad(points, (0, (1 << (len(points) - 1).bit_length()) - len(points)), "edge")
    with jax.enable_x64(True), jax.transfer_guard("allow"):
        found = _with_slopes(quantity, family, params, padded, np.float64(age))
        slopes, values = (array[:, : len(points)] for array in jax.device_get(found))
    with np.errstate(all="ignore"):
        return values, np.sqrt(np.einsum("fpi,fij,fpj->fp", slopes, covariance, slopes))


@partial(jax.jit, static_argnums=(0, 1))
def _with_slopes(
    quantity: Quantity, family: Family, params: Params, points: Array, age: Array
) -> tuple[Array, Array]:
    """Return the quantity's Jacobian (fits, points, parameters) and its values (fits, points)."""

    def of_one_fit(params: Params) -> tuple[Array, Array]:
        def moved(move: Array) -> tuple[Array, Array]:
            value = quantity(family, Parameterisation(family).moved(params, move), points, age)
            return value, value

        return jax.jacfwd(moved, has_aux=True)(jnp.zeros(len(family.parameters)))

    return jax.vmap(of_one_fit)(params)


def _like(array: Array, params: Params) -> Params:
    return {name: jnp.broadcast_to(value, array.shape) for name, value in params.items()}
