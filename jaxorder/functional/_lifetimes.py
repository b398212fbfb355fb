"""Tests of ageing and maximum likelihood for one sample of lifetimes, as pure functions."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .._data.sample import DataSets
from .._options import is_second
from .._resampling.procedure import Procedure
from .._statistics.lifetimes import fitting
from .._statistics.lifetimes.ageing import Hnbue, Nbue
from .._statistics.lifetimes.censored import CensoredNbue
from .._statistics.lifetimes.fitting import Estimate
from .._statistics.lifetimes.likelihood import Lifetimes
from .._statistics.lifetimes.shortfall import Shortfall
from ..families import Family, pareto
from ..families._builtin import NEEDS_THRESHOLD, resolve
from ._arrays import beside, floats, require_vector, unless_empty, with_slopes_at_zero
from ._driver import pvalue, read, statistic
from ._meshes import on_any_mesh


@on_any_mesh
def nbue_statistic(
    x: ArrayLike,
    *,
    null: str = "nbue",
    norm: float = math.inf,
    event: ArrayLike | None = None,
    grid: int | None = None,
) -> Array:
    """sqrt(n) times the norm of (p - scaled_ttt(x, p))+.

    Args:
        x: A vector of lifetimes.
        null, norm, event, grid: As in `jaxorder.nbue_test`. All but `event` are static.

    Returns:
        A scalar. It is NaN if a time is negative or not finite, or if nothing failed.

    Raises:
        ValueError: If an option or a shape is wrong.

    Example:
        >>> round(nbue_statistic([0.0, 0.0, 1.0, 3.0]).item(), 4)
        1.0
    """
    data = read([x], event)
    return statistic(_nbue(data, null, norm, grid), data)


@on_any_mesh
def nbue_pvalue(
    key: Array,
    x: ArrayLike,
    *,
    null: str = "nbue",
    norm: float = math.inf,
    event: ArrayLike | None = None,
    method: str = "bootstrap",
    grid: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.nbue_test`.

    Args:
        key: A JAX random key.
        x: A vector of lifetimes.
        null, norm, event, method, grid, n_resamples: As in the call. All but `event` are static.
        temperature: If given, the p-value is smoothed over this width and has a gradient.
        batch: The most resamples to hold at once.

    Returns:
        A scalar, NaN where the statistic is.

    Raises:
        ValueError: If an option or a shape is wrong.

    Example:
        >>> import jax
        >>> nbue_pvalue(jax.random.key(0), [8.0, 9.0, 10.0], method="exponential").item()
        1.0
    """
    data = read([x], event)
    return pvalue(key, _nbue(data, null, norm, grid, method), data, n_resamples, temperature, batch)


@on_any_mesh
def hnbue_statistic(x: ArrayLike, *, null: str = "hnbue", norm: float = math.inf) -> Array:
    """How far `lorenz` falls below the exponential's, times sqrt(n).

    Args:
        x: A vector of complete lifetimes.
        null, norm: As in `jaxorder.hnbue_test`, and static.

    Returns:
        A scalar. It is NaN if a time is negative or not finite, or if all are 0.

    Raises:
        ValueError: If an option or a shape is wrong.

    Example:
        >>> round(hnbue_statistic([0.0, 0.0, 0.0, 3.0]).item(), 4)
        0.8069
    """
    return statistic(_hnbue(null, norm=norm), read([x]))


@on_any_mesh
def hnbue_pvalue(
    key: Array,
    x: ArrayLike,
    *,
    null: str = "hnbue",
    norm: float = math.inf,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.hnbue_test`.

    Args:
        key, temperature, batch: As in `nbue_pvalue`.
        x: A vector of complete lifetimes.
        null, norm, method, n_resamples: As in the call, and static.

    Returns:
        A scalar, NaN where the statistic is.

    Raises:
        ValueError: If an option or a shape is wrong.

    Example:
        >>> import jax
        >>> hnbue_pvalue(jax.random.key(0), [8.0, 9.0, 10.0]).item()
        1.0
    """
    return pvalue(key, _hnbue(null, norm, method), read([x]), n_resamples, temperature, batch)


@on_any_mesh
def shortfall_statistic(
    x: ArrayLike,
    family: str | Family = "exponential",
    *,
    null: str = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    grid: int | None = None,
) -> Array:
    """The statistic of `jaxorder.shortfall_test`.

    Args:
        x: A vector of lifetimes or losses.
        family, null, norm, scaled, grid: As in the call, and static.
        event, entry, truncation: As in the call.

    Returns:
        A scalar. It is NaN for data that the call refuses, and where the fit fails or has no mean.

    Raises:
        ValueError: If an option or a shape is wrong.

    Example:
        >>> round(shortfall_statistic([0.0, 0.0, 1.0, 3.0]).item(), 4)
        1.0
    """
    data = _read(x, event, entry, truncation)
    reverse, family = is_second("null", null, ("x<=model", "x>=model")), resolve(family)
    test = Shortfall(family=family, scaled=scaled, grid=grid, norm=norm, reverse=reverse)
    return statistic(_shortfall(data, test), data)


@on_any_mesh
def shortfall_pvalue(
    key: Array,
    x: ArrayLike,
    family: str | Family = "exponential",
    *,
    null: str = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    method: str = "bootstrap",
    grid: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.shortfall_test`.

    Args:
        key, temperature, batch: As in `nbue_pvalue`.
        x: A vector of lifetimes or losses.
        family, null, norm, scaled, method, grid, n_resamples: As in the call, and static.
        event, entry, truncation: As in the call.

    Returns:
        A scalar, NaN where the statistic is.

    Raises:
        ValueError: If an option or a shape is wrong.

    Example:
        >>> import jax
        >>> shortfall_pvalue(jax.random.key(0), [8.0, 9.0, 10.0]).item()
        1.0
    """
    data = _read(x, event, entry, truncation)
    reverse, family = is_second("null", null, ("x<=model", "x>=model")), resolve(family)
    test = Shortfall(
        family=family, scaled=scaled, grid=grid, norm=norm, reverse=reverse, method=method
    )
    return pvalue(key, _shortfall(data, test), data, n_resamples, temperature, batch)


def _read(
    x: ArrayLike, event: ArrayLike | None, entry: ArrayLike | None, truncation: ArrayLike | None
) -> DataSets:
    data = read([x], event, truncation)
    if entry is None:
        return data
    (times,) = data.values[0]
    entry = beside("entry", entry, times, times.dtype)[None]
    return data._replace(fields=(data.fields_of(0)._replace(entry=entry),))


def _nbue(
    data: DataSets, null: str, norm: float, grid: int | None, method: str = "bootstrap"
) -> Procedure:
    test = Nbue if data.event is None else partial(CensoredNbue, grid=grid)
    return test(reverse=is_second("null", null, ("nbue", "nwue")), norm=norm, method=method)


def _hnbue(null: str, norm: float, method: str = "bootstrap") -> Procedure:
    return Hnbue(reverse=is_second("null", null, ("hnbue", "hnwue")), norm=norm, method=method)


def _shortfall(data: DataSets, test: Shortfall) -> Procedure:
    """Replace the shortfall test by the NBUE test where they coincide, since that needs no fit."""
    null = "nwue" if test.reverse else "nbue"
    return _nbue(data, null, test.norm, test.grid, test.method) if test.is_nbue(data) else test


@on_any_mesh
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
    if weights is None:
        return _estimate(family, data)

    def figures(times: Array, data: Lifetimes, weights: Array) -> Estimate:
        # A fit leaves out the rows of weight 0, so their derivative is taken just above that.
        least = float(jnp.finfo(weights.dtype).eps) ** 2 * lax.stop_gradient(weights.max())
        raised = data._replace(times=times, weights=weights + least)
        return _estimate(family, raised)._replace(converged=None)

    found = _estimate(family, unless_empty([data.weights], data))
    value = with_slopes_at_zero(found._replace(converged=None), figures, times, data, data.weights)
    return value._replace(converged=found.converged)


@partial(jax.jit, static_argnums=0)
def _estimate(family: Family, data: Lifetimes) -> Estimate:
    found = fitting.estimate(family, data)
    params = {name: found.params[name] for name in family.parameters}
    return Estimate(params, found.log_likelihood, found.converged, found.standard_errors, found.aic)
