"""Bands and confirmation, inside the caller's own JAX program."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.stats import norm
from jax.typing import ArrayLike

from .. import _options
from .._data.sample import DataSets
from .._statistics.two_sample import bands, checks
from .._statistics.two_sample.checks import read_at
from .._statistics.two_sample.designs.survey import degrees_of_freedom, student_factors
from .._statistics.two_sample.measures import Norm
from .._statistics.two_sample.methods import TestSpec
from ..orders._lookup import as_order
from ._driver import resample
from ._meshes import on_any_mesh
from ._orders import Between, OrderLike, Weights, static_range
from ._samples import Design, read_for

# Outside `jit`, each of their many small operations would be compiled by itself.
_noise_of = jax.jit(bands.noise_of)
_half_widths = jax.jit(bands.half_widths, static_argnums=1)


class Band(NamedTuple):
    points: Array
    estimate: Array
    standard_error: Array
    lower: Array
    upper: Array


@on_any_mesh
def band(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    order: OrderLike = "first",
    *,
    confidence: float = 0.95,
    between: Between = None,
    at: float | Sequence[float] | None = None,
    paired: bool = False,
    weights: Weights = None,
    n_resamples: int = 999,
    batch: int | None = None,
    **design: Unpack[Design],
) -> Band:
    """The band of `jaxorder.band`, differentiable in the data.

    `order`, `confidence`, `between` and `at` are as there, and are static. The other arguments are
    those of `order_pvalue`.

    Returns:
        The named tuple (points, estimate, standard_error, lower, upper). Its length is fixed, so
        the default points of a small sample repeat.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> round(band(key, x + 6, x, between=(6, 9), n_resamples=99).estimate[0].item(), 6)
        0.6
    """
    confidence = _options.probability("confidence", confidence)
    spec = TestSpec(as_order(order), Norm(), paired=paired, between=static_range(between))
    data = read_for(spec, [x, y], weights, design)
    points, noise = _noise(key, spec, data, read_at(at, between), n_resamples, batch)
    factors: ArrayLike = 1
    if data.has("clusters"):
        factors = student_factors(jnp.arange(len(noise.drawn)), degrees_of_freedom(data))
    estimate, half = noise.estimate, _half_widths(noise, confidence, factors)
    return Band(points, estimate, noise.standard_error, estimate - half, estimate + half)


@on_any_mesh
def confirm_statistic(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    order: OrderLike = "first",
    *,
    alternative: str = "x<y",
    between: Between = None,
    paired: bool = False,
    weights: Weights = None,
    n_resamples: int = 999,
    batch: int | None = None,
    **design: Unpack[Design],
) -> Array:
    """The statistic of `jaxorder.confirm`. It needs a key, to find the standard errors.

    `alternative` is "x<y" or "x>y". The other arguments are those of `band`.

    Returns:
        The smallest t-ratio over the range: positive if the curves stand that way throughout.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(confirm_statistic(key, x, x + 6, between=(6, 9), n_resamples=99) > 2)
        True
    """
    sign = 1 if _options.is_second("alternative", alternative, ("x<y", "x>y")) else -1
    spec = TestSpec(as_order(order), Norm(), paired=paired, between=static_range(between))
    _, noise = _noise(key, spec, read_for(spec, [x, y], weights, design), None, n_resamples, batch)
    return bands.t_ratios(noise, sign).min()


def confirm_pvalue(
    key: Array, x: ArrayLike, y: ArrayLike, order: OrderLike = "first", **options: Any
) -> Array:
    """The p-value of `jaxorder.confirm`. It is differentiable with no temperature.

    The arguments are those of `confirm_statistic`.

    Returns:
        The normal tail of that statistic. A small one is evidence for the order.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> bool(confirm_pvalue(key, x, x + 6, between=(6, 9), n_resamples=99) < 0.05)
        True
    """
    return norm.sf(confirm_statistic(key, x, y, order, **options))


def _noise(
    key: Array,
    spec: TestSpec,
    data: DataSets,
    at: tuple[float, ...] | None,
    n_resamples: int,
    batch: int | None,
) -> tuple[Array, bands.CurveNoise]:
    """Return the band's points, and the estimate with its bootstrap and permutation errors."""
    if at:
        checks.require_points(spec.difference, data, at)
        if data.has("event") and math.isinf(spec.between.high):
            spec = replace(spec, between=spec.between._replace(high=max(at)))
    spec = spec.at_points(data, at)
    procedures = [spec.procedure(data, method) for method in ("uncentred", "permuted")]
    drawn, permuted = (
        resample(key, procedure, data, n_resamples, differentiable=True, batch=batch)
        for procedure in procedures
    )
    noise = _noise_of(drawn.statistic, drawn.null, permuted.null, drawn.tolerance)
    return jnp.asarray(procedures[0].points(data)[0], noise.estimate.dtype), noise
