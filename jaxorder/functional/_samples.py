"""Read samples that are to be compared, with the keywords that say how they were collected.

These keywords are the fields of `Sample`, with one entry for each sample:

    dominance_pvalue(key, x, y, event=(x_failed, y_failed), clusters=(x_sites, y_sites))
"""

import math
from collections.abc import Sequence
from typing import TypedDict

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from .._arrays import as_array
from .._data.rows import read_block_length
from .._data.rules import refuse_contradictions
from .._data.sample import DataSets
from .._statistics.two_sample.designs.series import best_block_length
from .._statistics.two_sample.methods import TestSpec
from ._driver import Columns, read, require_one_each

Serial = bool | float | None


class Design(TypedDict, total=False):
    event: Columns
    clusters: Columns
    serial: Serial | Sequence[Serial]


def read_for(
    spec: TestSpec, samples: Sequence[ArrayLike], weights: Columns, design: Design
) -> DataSets:
    """Return the samples as one data set. Refuse fields that conflict, or that `spec` rules out."""
    for name in design.keys() - Design.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    data = read(samples, design.get("event"), None, weights, _labels(design, len(samples)))
    if spec.paired and len(set(data.sizes)) > 1:
        raise ValueError("paired samples must have the same length")
    if data.has("event") and not spec.order._takes_censoring:
        raise ValueError(
            "event needs an order of stochastic dominance, such as first or second; the others "
            "depend on the whole tail, which censoring hides"
        )
    data = _with_block_lengths(data, design.get("serial"), spec.paired)
    refuse_contradictions([name for name in ("weights", *design) if data.has(name)])
    return data


def _labels(design: Design, n_samples: int) -> list[Array] | None:
    """Return each sample's labels of clusters as integers, each of shape (rows,)."""
    given = design.get("clusters")
    require_one_each("clusters", given, n_samples)
    if given is None or all(labels is None for labels in given):
        return None
    if any(labels is None for labels in given):
        raise ValueError("give clusters for every sample, or for none")
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(given)):
        # Labels on the host may be text, or integers that JAX would wrap around.
        on_host = [np.asarray(labels) for labels in given]
        pooled = np.concatenate([labels.ravel() for labels in on_host])
        if np.any(pooled != pooled):
            raise ValueError("clusters has a missing label")
        return [jnp.asarray(np.searchsorted(np.unique(pooled), labels)) for labels in on_host]
    arrays = [jnp.asarray(as_array(labels)) for labels in given]
    for array in arrays:
        if not jnp.issubdtype(array.dtype, jnp.integer):
            raise TypeError(f"clusters in a JAX array must be integers; got {array.dtype}")
    return arrays


def _with_block_lengths(data: DataSets, serial: object, paired: bool) -> DataSets:
    """Give each sample its mean block length, of shape (1,), if any of them is a time series."""
    given = serial if isinstance(serial, tuple | list) else [serial] * len(data.values)
    require_one_each("serial", given, len(data.values))
    lengths = [
        read_block_length("its sample", *both) for both in zip(given, data.sizes, strict=True)
    ]
    if all(length is None for length in lengths):
        return data
    if paired and len(set(map(str, lengths))) > 1:
        raise ValueError("the samples are paired row by row, so they need the same serial")

    def length_of(series: Array, length: float | None) -> Array:
        if length is not None and math.isnan(length):
            return _estimated_block_length(lax.stop_gradient(series))
        return jnp.full(1, length or 1, series.dtype)

    found = enumerate(map(length_of, data.values, lengths))
    return data._replace(fields=tuple(data.fields_of(i)._replace(serial=n) for i, n in found))


_estimated_block_length = jax.jit(best_block_length)
