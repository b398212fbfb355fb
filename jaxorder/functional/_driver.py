"""Run a `Procedure` on one data set inside the caller's JAX program, without the engine."""

from collections.abc import Callable, Sequence, Sized
from functools import partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike, DTypeLike

from .. import _options
from .._arrays import next_power_of_two
from .._data.sample import DataSets, Fields
from .._resampling import procedure as driver
from .._resampling import workers
from .._resampling.lanes import Lanes
from .._resampling.procedure import Prepared, Procedure, Schedule, Table
from .._resampling.splitmix import seed_of_key
from .._resampling.sweep import Form
from .._statistics.two_sample.checks import design_is_valid
from .._statistics.two_sample.designs.survey import n_distinct
from .._statistics.two_sample.procedure import OrderTest
from ._arrays import (
    beside,
    floats,
    nan_unless,
    require_vector,
    share_ties,
    unless_empty,
    without_absent,
)

Columns = Sequence[ArrayLike | None] | None  # an optional column for each sample

_BLOCK_ELEMENTS = 2**22  # rows times resamples in one block, by default
_MAX_LANES = 256


class Resampled(NamedTuple):
    statistic: Array
    null: Array  # infinite where a resample has no statistic; in a vector, NaN
    tolerance: Array


def read(
    samples: Sequence[ArrayLike],
    event: ArrayLike | Columns = None,
    truncation: ArrayLike | None = None,
    weights: Columns = None,
    clusters: Columns = None,
) -> DataSets:
    """One data set. Several samples have an entry of each field, which may be None.

    If one sample has a field, all get it, as 1 by default. Shapes are static, so a row of weight
    0 stays, as a copy of another row.
    """
    workers.require_own_threads()
    values = floats(*samples)
    for sample in values:
        require_vector("each sample", sample)
    events = _for_each("event", cast(Columns, [event] if len(values) == 1 else event), values, bool)
    masses = _for_each("weights", weights, values, values[0].dtype)
    if truncation is not None:
        truncation = jnp.asarray(truncation, values[0].dtype).reshape(())
    labels = _for_each("clusters", clusters, values, int)
    rows, fields, n_clusters = _as_one_data_set(values, events, masses, labels)
    return DataSets(rows, fields, truncation=truncation, units_by_stratum=n_clusters)


def require_one_each(name: str, given: Sized | None, n_samples: int) -> None:
    if given is not None and len(given) != n_samples:
        raise ValueError(f"{name} must hold one entry for each of the {n_samples} samples")


def _for_each(
    name: str, given: Columns, values: list[Array], dtype: DTypeLike
) -> list[Array | None]:
    require_one_each(name, given, len(values))
    if given is None or all(entry is None for entry in given):
        return [None] * len(values)
    return [beside(name, entry, x, dtype) for entry, x in zip(given, values, strict=True)]


@jax.jit
def _as_one_data_set(values: list[Array], events: list, masses: list, labels: list) -> tuple:
    """Neutralise absent rows, let ties share derivatives, and reshape (n,) columns to (1, n).

    Also count the clusters, as (1, 1). As in the calls, those with only absent rows count too.
    """
    samples, fields = [], []
    if masses[0] is not None:
        values, masses = unless_empty(masses, (values, masses))
    for x, event, weights, clusters in zip(values, events, masses, labels, strict=True):
        seen = beside("event", event, x, bool)
        if weights is not None:
            weights, (x, seen, clusters) = without_absent(weights, (x, seen, clusters))
        samples.append(share_ties(x, beside("weights", weights, x, x.dtype), seen))
        fields.append(
            Fields(weights=weights, clusters=clusters, event=None if event is None else seen)
        )
    n_clusters = None if labels[0] is None else n_distinct(jnp.concatenate(labels)[None])
    read_in = tuple(samples), tuple(fields) if jax.tree.leaves(fields) else (), n_clusters
    return jax.tree.map(lambda column: column[None], read_in)


@partial(jax.jit, static_argnums=0)
def statistic(procedure: Procedure, data: DataSets) -> Array:
    return _observe(procedure, data, _prepare(procedure, data, 1), jnp.zeros(2, jnp.uint32))[0]


def resample(
    key: Array,
    procedure: Procedure,
    data: DataSets,
    n_resamples: int,
    *,
    differentiable: bool = False,
    batch: int | None = None,
) -> Resampled:
    """Return the statistic and its null distribution, drawing `batch` resamples at a time."""
    if batch is None:
        batch = max(min(_MAX_LANES, _BLOCK_ELEMENTS // sum(data.sizes)), 1)
    batch, count = _options.whole("batch", batch, 1, 10**12), _options.resamples(n_resamples)
    return _resample(seed_of_key(key), procedure, data, count, differentiable, batch)


def pvalue(
    key: Array,
    procedure: Procedure,
    data: DataSets,
    n_resamples: int,
    temperature: ArrayLike | None = None,
    batch: int | None = None,
) -> Array:
    smooth = temperature is not None
    resampled = resample(key, procedure, data, n_resamples, differentiable=smooth, batch=batch)
    return pvalue_of(resampled, procedure.schedule(data.sizes, int(n_resamples)), temperature)


def pvalue_of(resampled: Resampled, schedule: Schedule, temperature: ArrayLike | None) -> Array:
    """Count the resamples as extreme as the statistic, smoothly if there is a `temperature`."""
    observed, null, tolerance = resampled
    counts = driver.as_extreme(null, observed, tolerance).astype(null.dtype)
    if temperature is not None:
        if isinstance(temperature, int | float):
            _options.positive("temperature", temperature)
        # One-sided, so that ties, which are common at 0, count in full at every temperature.
        short = jnp.where(counts > 0, 0, observed - tolerance - null)
        counts = jnp.exp(-0.5 * (short / jnp.asarray(temperature, null.dtype)) ** 2)
    return nan_unless(~jnp.isnan(observed), driver.pvalue(counts.sum(), schedule))


def _prepare(procedure: Procedure, data: DataSets, n_resamples: int) -> Prepared:
    prepared = procedure.prepare(data._replace(origin=0.0), n_resamples)
    return jax.tree.map(lambda a: driver.cast(a, data.values[0].dtype, jnp)[0], prepared)


def _observe(
    procedure: Procedure, data: DataSets, prepared: Prepared, seed: Array
) -> tuple[Array, Array, Table]:
    """Return the statistic (NaN for invalid data), its tie tolerance, and the observed state."""
    dtype = data.values[0].dtype
    lanes = Lanes.block(Form.ARRAY, seed, dtype, 0, 1)
    value, observed = driver.observe(procedure, prepared.table, lanes)
    tolerance = lax.stop_gradient(driver.tolerance(prepared, dtype))
    value = driver.settled(procedure, value * prepared.scale, tolerance, jnp.nan)
    return nan_unless(is_valid(procedure, data), value), tolerance, observed


def is_valid(procedure: Procedure, data: DataSets) -> Array:
    pooled = jnp.concatenate(data.values, axis=1)
    floor = 0 if data.truncation is None else data.truncation
    valid = jnp.all(jnp.isfinite(pooled) & ((pooled >= floor) | (not procedure.is_ratio_scale)))
    for weights in (fields.weights for fields in data.fields if fields.weights is not None):
        valid &= jnp.all(jnp.isfinite(weights) & (weights >= 0)) & jnp.any(weights > 0)
    if isinstance(procedure, OrderTest):
        paired, permutes = procedure.design.paired, procedure.method == "calibrated"
        valid &= design_is_valid(data, procedure.between.high, paired=paired, permutes=permutes)
    return valid


@partial(jax.jit, static_argnums=(1, 3, 4, 5))
def _resample(
    seed: Array,
    procedure: Procedure,
    data: DataSets,
    n_resamples: int,
    differentiable: bool,
    batch: int,
) -> Resampled:
    data = data if differentiable else lax.stop_gradient(data)
    count = procedure.schedule(data.sizes, n_resamples).n_resamples
    prepared = _prepare(procedure, data, n_resamples)
    value, tolerance, observed = _observe(procedure, data, prepared, seed)

    def null_in(form: Form, **options: Callable) -> Array:
        most = next_power_of_two(count) if form is Form.LOOP else count  # it draws in tiles
        lanes = Lanes.block(form, seed, value.dtype, 0, max(min(most, batch), 1))
        table, blocks = prepared.table, -(-count // lanes.width)
        return driver.resample(procedure, table, observed, lanes, blocks, blocks, **options)[:count]

    if differentiable:
        null = null_in(Form.ARRAY, checkpoint=jax.checkpoint)
    else:
        null = lax.platform_dependent(
            cpu=partial(null_in, Form.LOOP), default=partial(null_in, Form.ARRAY)
        )
    # A NaN must not meet the scale, or it would reach the scale's derivative.
    finite = jnp.isfinite(null)
    null = jnp.where(finite, jnp.where(finite, null, 0) * prepared.scale, null)
    return Resampled(value, driver.settled(procedure, null, tolerance, jnp.inf), tolerance)
