"""Almost dominance, and comparisons of many samples."""

import inspect
import math
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any, Unpack

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .. import _options
from .._data.sample import DataSets
from .._messages import warn
from .._resampling.procedure import Schedule
from .._statistics import pvalues as step_down
from .._statistics.two_sample.measures import Norm, Ratio, upper_bound
from .._statistics.two_sample.methods import TestSpec
from ..orders import Dominance
from ..orders._on_shares import Almost
from ._arrays import floats, require_vector
from ._driver import pvalue_of, require_one_each, resample, statistic
from ._meshes import on_any_mesh
from ._orders import Between, Weights, dominance_pvalue, static_range
from ._samples import Design, read_for


@on_any_mesh
def violation_ratio(
    x: ArrayLike, y: ArrayLike, *, order: int = 1, weights: Weights = None, **design: Unpack[Design]
) -> Array:
    """The ratio of `jaxorder.almost_dominance`, of `order` 1 or 2.

    The other arguments are those of `order_statistic`.

    Returns:
        The share of the squared distance between the curves that violates x <= y.

    Example:
        >>> round(violation_ratio([1.0, 2.0], [0.0, 5.0]).item(), 6)
        0.1
    """
    spec = TestSpec(Almost(order), Ratio())
    data = read_for(spec, [x, y], weights, design)
    return statistic(spec.procedure(data, "uncentred"), data)


@on_any_mesh
def violation_ratio_bound(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    order: int = 1,
    confidence: float = 0.95,
    paired: bool = False,
    weights: Weights = None,
    n_resamples: int = 999,
    batch: int | None = None,
    **design: Unpack[Design],
) -> Array:
    """The bound of `jaxorder.almost_dominance`, of `order` 1 or 2, at the level `confidence`.

    The other arguments are those of `order_pvalue`.

    Returns:
        The bootstrap's upper bound for `violation_ratio`.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> violation_ratio_bound(key, x, x + 20, n_resamples=99).item()
        0.0
    """
    spec = TestSpec(Almost(order), Ratio(), paired=paired)
    data = read_for(spec, [x, y], weights, design)
    procedure = spec.procedure(data, "uncentred")
    ratio, drawn, _ = resample(key, procedure, data, n_resamples, differentiable=True, batch=batch)
    return upper_bound(ratio, drawn, _options.probability("confidence", confidence))


@on_any_mesh
def maximality_statistic(
    groups: Sequence[ArrayLike],
    *,
    order: int = 1,
    norm: float = math.inf,
    weights: Weights = None,
    between: Between = None,
    **design: Unpack[Design],
) -> Array:
    """The statistic of `jaxorder.maximality_test`.

    `groups` is a sequence of vectors, and `weights` and the fields of `design` have an entry for
    each. `order` is that of the dominance. The other arguments are those of `order_statistic`.

    Returns:
        The smallest `dominance_statistic` of any ordered pair of groups.

    Example:
        >>> maximality_statistic([[1.0, 4.0], [2.0, 3.0]]).item()
        0.5
    """
    spec = TestSpec(Dominance(order), Norm(_options.norm(norm)), between=static_range(between))
    pairs = _pairs(spec, groups, weights, design)
    return jnp.stack([statistic(spec.procedure(p, "uncentred"), p) for p in pairs]).min()


@on_any_mesh
def maximality_pvalue(
    key: Array,
    groups: Sequence[ArrayLike],
    *,
    order: int = 1,
    norm: float = math.inf,
    paired: bool = False,
    method: str = "bootstrap",
    block_size: int | None = None,
    weights: Weights = None,
    between: Between = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
    batch: int | None = None,
    **design: Unpack[Design],
) -> Array:
    """The p-value of `jaxorder.maximality_test`.

    `groups` is a sequence of vectors, and `weights` and the fields of `design` have an entry for
    each. `order` is that of the dominance. The other arguments are those of `order_pvalue`.

    Returns:
        The p-value of H0: some group dominates another.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> maximality_pvalue(key, [x, x + 20], n_resamples=99).item()
        1.0
    """
    how = method, paired, block_size, static_range(between)
    spec = TestSpec(Dominance(order), Norm(_options.norm(norm)), *how, enumerates=False)
    tests = [(spec.procedure(pair), pair) for pair in _pairs(spec, groups, weights, design)]
    count, smooth = _options.resamples(n_resamples), temperature is not None
    for procedure, pair in tests:
        count = procedure.schedule(pair.sizes, count).n_resamples
    each = [resample(key, *test, count, differentiable=smooth, batch=batch) for test in tests]
    smallest = jnp.stack([one.statistic for one in each]).min()
    at_smallest = [one._replace(statistic=smallest) for one in each]
    return jnp.stack([pvalue_of(one, Schedule(count), temperature) for one in at_smallest]).max()


@on_any_mesh
def holm(pvalues: ArrayLike) -> Array:
    """Holm's (1979) adjusted p-values.

    Args:
        pvalues: A vector.

    Returns:
        For each, the smallest family-wise level at which the step-down procedure rejects it.

    Raises:
        ValueError: If `pvalues` is no vector.

    Example:
        >>> holm([0.25, 0.125]).tolist()
        [0.25, 0.25]
    """
    (p,) = floats(pvalues)
    require_vector("pvalues", p)
    return step_down.holm(p)


@on_any_mesh
def compare_pvalues(
    key: Array,
    groups: Sequence[ArrayLike],
    pvalue: Callable[..., Array] = dominance_pvalue,
    **options: Any,
) -> Array:
    """The p-values of `jaxorder.compare`, adjusted by `holm`.

    Args:
        key: A JAX key, which every pair uses.
        groups: A sequence of vectors.
        pvalue: The test of a pair, such as `icx_pvalue`.
        **options: Its keywords, but `weights`, `event` and `clusters` have an entry for each group,
            as `serial` may.

    Returns:
        A matrix whose entry [i, j] tests group i <= group j. The diagonal is 1.

    Raises:
        ValueError: As `pvalue` does, or for fewer than 2 groups.

    Example:
        >>> import jax, jax.numpy as jnp
        >>> key, x = jax.random.key(0), jnp.arange(10.0)
        >>> (compare_pvalues(key, [x, x + 20], n_resamples=99) < 0.05).tolist()
        [[False, False], [True, False]]
    """
    pairs, samples = _ordered_pairs(groups), floats(*groups)
    by_group = {name: options.pop(name, None) for name in ("weights", "event", "clusters")}
    if isinstance(options.get("serial"), tuple | list):
        by_group["serial"] = options.pop("serial")
    for name, given in by_group.items():
        require_one_each(name, given, len(groups))

    def pair_pvalue(i: int, j: int) -> Array:
        fields = {name: (f[i], f[j]) for name, f in by_group.items() if f is not None}
        return pvalue(key, samples[i], samples[j], **options, **fields)

    adjusted = holm(jnp.stack([pair_pvalue(*pair) for pair in pairs]))
    k, needed = len(groups), 20 * len(adjusted) - 1
    parameter = inspect.signature(pvalue).parameters.get("n_resamples")
    count = options.get("n_resamples", parameter and parameter.default)
    if isinstance(count, int) and count < needed:
        warn(f"{len(adjusted)} tests at the 5% level need n_resamples={needed} to reject any")
    return jnp.ones((k, k), adjusted.dtype).at[np.nonzero(~np.eye(k, dtype=bool))].set(adjusted)


def _pairs(
    spec: TestSpec, groups: Sequence[ArrayLike], weights: Weights, design: Design
) -> list[DataSets]:
    """Return a two-sample data set for each ordered pair of groups."""
    pairs = _ordered_pairs(groups)
    return list(map(read_for(spec, groups, weights, design).pick, pairs))


def _ordered_pairs(groups: Sequence[ArrayLike]) -> list[tuple[int, int]]:
    """Return the positions of the groups of each ordered pair, in row-major order."""
    if len(groups) < 2:
        raise ValueError(f"groups must hold at least 2 samples; it holds {len(groups)}")
    return list(permutations(range(len(groups)), 2))
