"""A fitted model's quantiles and survival, with their standard errors by the delta method."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..families import Family
from .charts import Chart, Params
from .lifetimes import log_survival

# (family, parameters, points, the age already reached) to a quantity that is never negative.
Quantity = Callable[[Family, Params, Array, Array], Array]


def quantile(family: Family, params: Params, p: Array, age: Array) -> Array:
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
    """The quantity and its standard error, as (fits, points), for a vector of each."""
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
    def of_one_fit(params: Params) -> tuple[Array, Array]:
        def moved(move: Array) -> tuple[Array, Array]:
            value = quantity(family, Chart(family).moved(params, move), points, age)
            return value, value

        return jax.jacfwd(moved, has_aux=True)(jnp.zeros(len(family.parameters)))

    return jax.vmap(of_one_fit)(params)


def _like(array: Array, params: Params) -> Params:
    return {name: jnp.broadcast_to(value, array.shape) for name, value in params.items()}
