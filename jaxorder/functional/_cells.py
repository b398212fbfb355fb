"""The step of `_statistics/cells.py` for traced samples, whose table must have a static shape.

There is one row for each rank at which a cell would end without ties. A tie that covers several of
those ranks is spread evenly over their rows. Without ties or edges, the two tables are the same.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._arrays import or_one
from .._data.sample import DataSets, Fields
from .._statistics import cells
from .._statistics.two_sample import on_cells
from .._statistics.two_sample.procedure import OrderTest


def restated(test: OrderTest, data: DataSets) -> tuple[OrderTest, DataSets]:
    """Return the test and the table to run, which may be those that were given."""
    if (wanted := cells.wanted(data, test.cells)) is None:
        return test, data
    table = _reduce(data, wanted, test.edges(data), test.needs_mean, test.design.permutes)
    return on_cells.for_table(test, table), table


@partial(jax.jit, static_argnums=(1, 2, 3, 4))
def _reduce(
    data: DataSets, count: int, edges: tuple[float, ...], rescaled: bool, pooled: bool
) -> DataSets:
    values = [sample[0] for sample in data.values]
    given = [data.fields_of(i).weights for i in (0, 1)]
    weights = [
        jnp.ones_like(v) if w is None else w[0] / w.sum() * (w > 0).sum()
        for v, w in zip(values, given, strict=True)
    ]
    if rescaled:
        values = list(map(_unit_scale, values, weights))
    pool = jnp.sort(lax.stop_gradient(jnp.concatenate(values)))
    ends = jnp.clip(jnp.array(edges, pool.dtype), pool[0], pool[-1])
    tops = jnp.sort(jnp.append(pool[cells.ranks(len(pool), count) - 1], ends))
    first, past = (jnp.searchsorted(tops, tops, side) for side in ("left", "right"))
    is_repeat = jnp.arange(len(tops)) > first

    def sums(sample: Array, *terms: Array) -> Array:
        """Sum each term over the cells. Shape (terms, cells)."""
        row = jnp.searchsorted(tops, sample)
        row += (sample == tops[row]) & (past[row] > row + 1)  # A large tie is apart from the rest.
        totals = jax.ops.segment_sum(jnp.stack(terms, axis=1), row, len(tops)).T
        return jnp.where(is_repeat, totals[:, first + 1] / or_one(past - first - 1), totals)

    each = [sums(v, w, w * w, w * v) for v, w in zip(values, weights, strict=True)]
    mass, _, amount = both = each[0] + each[1]
    mean = jnp.where(mass > 0, amount / or_one(mass), tops)
    # A tie must keep its value exactly, however its mean was rounded.
    mean += lax.stop_gradient(jnp.where(is_repeat, tops, jnp.minimum(mean, tops)) - mean)

    def fields(own: Array) -> Fields:
        if given[0] is None:
            return Fields(counts=own[:1])
        total, squares, _ = both if pooled else own
        weight = or_one(squares / or_one(total))[None]
        return Fields(counts=own[:1] / weight, weights=weight)

    return DataSets((mean[None],) * 2, tuple(map(fields, each)))


def _unit_scale(values: Array, weights: Array) -> Array:
    roots = jnp.sqrt(or_one(abs(values)))
    return values / jnp.average(roots, weights=weights * (values != 0)) ** 2
