"""Almost dominance, and comparisons of many samples."""

import math
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .. import _options
from .._calibrations import holm as step_down
from .._kernels.almost import ViolationRatio, upper_bound
from .._kernels.dominance import Dominance
from .._samples.data_sets import DataSets
from .._sweep.procedure import Schedule
from ._arrays import floats, require_vector
from ._driver import pvalue_of, read, resample, statistic
from ._two_samples import dominance_pvalue


def violation_ratio(x: ArrayLike, y: ArrayLike, *, order: int = 1) -> Array:
    """The share of the squared distance that violates x <= y; see `jaxorder.almost_dominance`."""
    return statistic(ViolationRatio(order=order), read([x, y]))


def violation_ratio_bound(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    order: int = 1,
    confidence: float = 0.95,
    paired: bool = False,
    n_resamples: int = 999,
) -> Array:
    """The upper confidence bound of `jaxorder.almost_dominance`."""
    procedure = ViolationRatio(order=order, paired=paired)
    ratio, resampled, _ = resample(key, procedure, read([x, y]), n_resamples, differentiable=True)
    return upper_bound(ratio, resampled, _options.probability("confidence", confidence))


def maximality_statistic(
    groups: Sequence[ArrayLike], *, order: int = 1, norm: float = math.inf
) -> Array:
    """The smallest `dominance_statistic` of any ordered pair; see `jaxorder.maximality_test`."""
    procedure = Dominance(order=order, norm=norm)
    return jnp.stack([statistic(procedure, pair) for pair in _pairs(groups)]).min()


def maximality_pvalue(
    key: Array,
    groups: Sequence[ArrayLike],
    *,
    order: int = 1,
    norm: float = math.inf,
    paired: bool = False,
    method: str = "bootstrap",
    block_size: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.maximality_test`."""
    procedure = Dominance(
        order=order, norm=norm, paired=paired, method=method, block_size=block_size
    )
    pairs, count = _pairs(groups), _options.resamples(n_resamples)
    count = min(procedure.schedule(p.sizes, count).n_resamples for p in pairs)
    each = [
        resample(key, procedure, p, count, differentiable=temperature is not None) for p in pairs
    ]
    smallest = jnp.stack([one.statistic for one in each]).min()
    at_smallest = [one._replace(statistic=smallest) for one in each]
    return jnp.stack([pvalue_of(one, Schedule(count), temperature) for one in at_smallest]).max()


def holm(pvalues: ArrayLike) -> Array:
    """Holm's adjusted p-values: reject where they are at most the family-wise level.

    >>> holm([0.25, 0.125]).tolist()
    [0.25, 0.25]
    """
    (p,) = floats(pvalues)
    require_vector("pvalues", p)
    return step_down.holm(p)


def compare_pvalues(
    key: Array,
    groups: Sequence[ArrayLike],
    pvalue: Callable[..., Array] = dominance_pvalue,
    **options: Any,
) -> Array:
    """The adjusted p-values of `jaxorder.compare`: [i, j] tests group i <= group j."""
    pairs = [pair.values for pair in _pairs(groups)]
    adjusted = holm(jnp.stack([pvalue(key, x[0], y[0], **options) for x, y in pairs]))
    k = len(groups)
    return jnp.ones((k, k), adjusted.dtype).at[np.nonzero(~np.eye(k, dtype=bool))].set(adjusted)


def _pairs(groups: Sequence[ArrayLike]) -> list[DataSets]:
    if len(groups) < 2:
        raise ValueError(f"groups must hold at least 2 samples; it holds {len(groups)}")
    return list(map(read(groups).pick, permutations(range(len(groups)), 2)))
