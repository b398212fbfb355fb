"""Running a procedure inside the caller's own JAX program."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from .._arrays import resolution
from .._samples.data_sets import DataSets, Fields
from .._sweep import procedure as rules
from .._sweep.lanes import Lanes
from .._sweep.procedure import Procedure, Schedule, Table
from .._sweep.splitmix import seed_of_key
from .._sweep.sweep import Form
from ._arrays import beside, floats, require_vector, share_ties

_BLOCK_ELEMENTS = 2**22
_MAX_LANES = 256


class Data(NamedTuple):
    values: tuple[Array, ...]
    event: Array | None = None
    truncation: Array | None = None


class Resampled(NamedTuple):
    statistic: Array
    null: Array
    tolerance: Array


def read(
    samples: Sequence[ArrayLike],
    event: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
) -> Data:
    values = floats(*samples)
    for sample in values:
        require_vector("each sample", sample)
    if event is not None:
        event = beside("event", event, values[0], bool)
    if truncation is not None:
        truncation = jnp.asarray(truncation, values[0].dtype).reshape(())
    return Data(tuple(values), event, truncation)


@partial(jax.jit, static_argnums=0)
def statistic(procedure: Procedure, data: Data) -> Array:
    return _observe(procedure, data, _prepare(procedure, data, 1))[0]


def resample(
    key: Array, procedure: Procedure, data: Data, n_resamples: int, *, differentiable: bool = False
) -> Resampled:
    if getattr(procedure, "paired", False) and len({len(v) for v in data.values}) > 1:
        raise ValueError("paired samples must have the same length")
    data = data if differentiable else lax.stop_gradient(data)
    return _resample(
        seed_of_key(key), procedure, data, _options.resamples(n_resamples), differentiable
    )


def pvalue(
    key: Array,
    procedure: Procedure,
    data: Data,
    n_resamples: int,
    temperature: ArrayLike | None = None,
) -> Array:
    resampled = resample(key, procedure, data, n_resamples, differentiable=temperature is not None)
    schedule = procedure.schedule(tuple(len(v) for v in data.values), int(n_resamples))
    return pvalue_of(resampled, schedule, temperature)


def pvalue_of(resampled: Resampled, schedule: Schedule, temperature: ArrayLike | None) -> Array:
    observed, null, tolerance = resampled
    counts = rules.as_extreme(null, observed, tolerance).astype(null.dtype)
    if temperature is not None:
        if isinstance(temperature, int | float):
            _options.positive("temperature", temperature)
        # One-sided, so that ties, which are common at 0, count in full at every temperature.
        short = jnp.where(counts > 0, 0, observed - tolerance - null)
        counts = jnp.exp(-0.5 * (short / jnp.asarray(temperature, null.dtype)) ** 2)
    return jnp.where(jnp.isnan(observed), jnp.nan, rules.pvalue(counts.sum(), schedule))


def _prepare(procedure: Procedure, data: Data, n_resamples: int) -> rules.Prepared:
    def shared(x: Array) -> Array:
        return share_ties(x, jnp.ones_like(x), beside("event", data.event, x, bool))[None]

    fields = () if data.event is None else (Fields(event=data.event[None]),)
    samples = DataSets(tuple(map(shared, data.values)), fields, truncation=data.truncation)
    dtype = data.values[0].dtype
    return jax.tree.map(
        lambda a: rules.cast(a, dtype, jnp)[0],
        rules.Prepared.of(procedure.prepare(samples, n_resamples)),
    )


def _observe(
    procedure: Procedure, data: Data, prepared: rules.Prepared
) -> tuple[Array, Array, Table]:
    """The statistic, NaN for data that the test cannot take, and its tolerance."""
    table, scale, magnitude = prepared
    pooled = jnp.concatenate(data.values)
    lanes = Lanes.block(Form.ARRAY, jnp.zeros(2, jnp.uint32), pooled.dtype, 0, 1)
    observed = procedure.observe(table, lanes)
    value = rules.statistic_of(observed)[0, 0] * scale
    tolerance = lax.stop_gradient(resolution(pooled.dtype) * magnitude * scale)
    floor = 0 if data.truncation is None else data.truncation
    valid = jnp.all(jnp.isfinite(pooled) & ((pooled >= floor) | (not procedure.is_ratio_scale)))
    value = jnp.where(jnp.abs(value) <= tolerance, 0, value)
    return jnp.where(valid, value, jnp.nan), tolerance, observed


@partial(jax.jit, static_argnums=(1, 3, 4))
def _resample(
    seed: Array, procedure: Procedure, data: Data, n_resamples: int, differentiable: bool
) -> Resampled:
    sizes = tuple(len(sample) for sample in data.values)
    count = procedure.schedule(sizes, n_resamples).n_resamples
    prepared = _prepare(procedure, data, n_resamples)
    table = prepared.table
    value, tolerance, observed = _observe(procedure, data, prepared)
    width = max(min(count, _MAX_LANES, _BLOCK_ELEMENTS // sum(sizes)), 1)

    def null_in(form: Form) -> Array:
        def block(first: Array) -> Array:
            return procedure.resample(
                table, observed, Lanes.block(form, seed, value.dtype, first, width)
            )

        firsts = jnp.arange(0, count, width, dtype=jnp.int32)
        return lax.map(jax.checkpoint(block) if differentiable else block, firsts).ravel()[:count]

    if differentiable:
        null = null_in(Form.ARRAY)
    else:
        null = lax.platform_dependent(
            cpu=partial(null_in, Form.LOOP), default=partial(null_in, Form.ARRAY)
        )
    return Resampled(value, null * prepared.scale, tolerance)
