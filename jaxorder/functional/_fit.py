"""Maximum likelihood inside the caller's own JAX program."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from .._models import likelihood
from .._models.likelihood import Estimate, Lifetimes
from ..families import Family, pareto
from ..families._builtin import resolve
from ..families._pareto import NEEDS_THRESHOLD
from ._arrays import beside, floats, require_vector


def fit(
    x: ArrayLike,
    family: str | Family,
    *,
    event: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> Estimate:
    """Maximum likelihood, as in `jaxorder.fit`. Failure is carried as data: check `converged`.

    The result is differentiable in the times, the truncation and the weights, through the
    implicit function theorem.

    Args:
        x: One vector of lifetimes. For many, use `jax.vmap`.
        family: As in `jaxorder.fit`.
        event: True where the failure was seen, false where the time is censored.
        truncation: A threshold below which nothing could be seen.
        weights: Each counts as that many observations, like the `counts` of `jaxorder.fit`,
            though it need not be whole. A row of weight 0 is absent, whatever it holds.
        entry: The time from which each row was watched.
        upper: Each failure lies in (x, upper]. Equal ends are an exact time, and an infinite
            `upper` a censored one. An open end is 0 or infinite; NaN gives no fit.

    Returns:
        A named tuple of `params`, `log_likelihood`, `converged`, `standard_errors` and `aic`.
        `converged` is false if there is no maximum, or if the rows cannot be lifetimes.

    Raises:
        ValueError: If a shape is wrong, or the Pareto has `upper` but no `truncation`.

    Examples:
        >>> round(fit([1.0, 2.0, 6.0], "exponential").params["scale"].item(), 4)
        3.0
    """
    family, (times,) = resolve(family), floats(x)
    require_vector("x", times)
    if family is pareto and upper is not None and truncation is None:
        raise ValueError(NEEDS_THRESHOLD)
    data = Lifetimes(
        times,
        beside("weights", weights, times, times.dtype),
        None if event is None else beside("event", event, times, bool),
        None if truncation is None else jnp.asarray(truncation, times.dtype).reshape(()),
        None if entry is None else beside("entry", entry, times, times.dtype),
        None if upper is None else beside("upper", upper, times, times.dtype),
    )
    return _estimate(family, data)


@partial(jax.jit, static_argnums=0)
def _estimate(family: Family, data: Lifetimes) -> Estimate:
    found = likelihood.estimate(family, data)
    params = {name: found.params[name] for name in family.parameters}
    return Estimate(params, found.log_likelihood, found.converged, found.standard_errors, found.aic)
