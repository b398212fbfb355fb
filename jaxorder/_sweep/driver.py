"""The steps from a procedure to its p-value, which the calls and `functional` both take.

A statistic is one number, or a vector if the procedure has `n_points`. Resamples stand on the axis
before the points.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import AnyArray, namespace, resolution
from .lanes import Lanes
from .procedure import Prepared, Procedure, Table


def point_axes(procedure: Procedure) -> tuple[int, ...]:
    """The shape of one statistic."""
    return (procedure.n_points,) if procedure.n_points else ()


def observe(procedure: Procedure, table: Table, lanes: Lanes) -> tuple[Array, Table]:
    """The statistic, free of units, and the record that the resamples need."""
    observed = procedure.observe(table, Lanes.block(lanes.form, lanes.seed, lanes.dtype, 0, 1))
    return observed.statistic.reshape(point_axes(procedure)), observed


def resample(
    procedure: Procedure,
    table: Table,
    observed: Table,
    lanes: Lanes,
    n_blocks: Array | int,
    capacity: int,
    checkpoint: Any = lambda block: block,
) -> Array:
    """The statistics of `n_blocks` blocks from `lanes` on, with room for `capacity` blocks."""
    points = point_axes(procedure)

    @checkpoint
    def block(number: Array) -> Array:
        values = procedure.resample(table, observed, lanes.moved(number * lanes.width))
        return values.T.reshape(lanes.width, *points)

    def add_block(number: Array, null: Array) -> Array:
        return lax.dynamic_update_index_in_dim(null, block(number), number, 0)

    if isinstance(n_blocks, int):
        null = lax.map(block, jnp.arange(n_blocks, dtype=jnp.int32))
    else:
        empty = jnp.zeros((capacity, lanes.width, *points), lanes.dtype)
        null = lax.fori_loop(jnp.int32(0), n_blocks, add_block, empty)
    return null.reshape(-1, *points)


def tolerance(prepared: Prepared, dtype: Any) -> AnyArray:
    """How close two statistics must be, in the data's units, to count as tied."""
    return resolution(dtype) * prepared.magnitude * prepared.scale


def settled(
    procedure: Procedure, values: AnyArray, tolerance: AnyArray, missing: float
) -> AnyArray:
    """Settle statistics that are numbers. Vectors stay as they are."""
    return values if procedure.n_points else settled_numbers(values, tolerance, missing)


def settled_numbers(values: AnyArray, tolerance: AnyArray, missing: float) -> AnyArray:
    """Make 0 what is 0 but for rounding, and make NaN `missing`.

    A NumPy array is changed in place, since it may be very large.
    """
    if namespace(values) is jnp:
        values = jnp.where(jnp.abs(values) <= tolerance, 0, values)
        return jnp.where(jnp.isnan(values), missing, values)
    np.putmask(values, np.abs(values) <= tolerance, 0)
    np.putmask(values, np.isnan(values), missing)
    return values
