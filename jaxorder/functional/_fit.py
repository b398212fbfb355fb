"""Maximum likelihood inside the caller's own JAX program."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from .._models import likelihood
from .._models.likelihood import Estimate
from ..families import Family
from ..families._builtin import resolve
from ._arrays import beside
from ._driver import read

_estimate = jax.jit(likelihood.estimate, static_argnums=0)


def fit(
    x: ArrayLike,
    family: str | Family,
    *,
    event: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Estimate:
    """Maximum likelihood, as in `jaxorder.fit`. Failure is carried as data: check `converged`.

    The result is differentiable in x, the truncation and the weights, through the implicit
    function theorem. A weight counts as that many observations.

    >>> round(fit([1.0, 2.0, 6.0], "exponential").params["scale"].item(), 4)
    3.0
    """
    data = read([x], event, truncation)
    times, truncation = data.values[0][0], data.truncation
    event = None if event is None else data.event[0]
    weights = beside("weights", weights, times, times.dtype)
    estimate = _estimate(resolve(family), likelihood.Lifetimes(times, weights, event, truncation))
    possible = jnp.all((times >= (0 if truncation is None else truncation)) | (weights == 0))
    return estimate._replace(converged=estimate.converged & possible)
