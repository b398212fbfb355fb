"""The rank tests. Their statistics are steps, so their gradients are 0."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .._data.sample import DataSets
from .._options import is_second, whole
from .._statistics.ranks.mack_wolfe import MackWolfe
from .._statistics.ranks.tail import Tail
from .._statistics.ranks.umbrella import Umbrella, restricted
from . import _driver
from ._driver import pvalue, read
from ._meshes import on_any_mesh
from ._transforms import integrated_cdf

Groups = Sequence[ArrayLike]


@on_any_mesh
def tail_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
    dimension: int | None = None,
) -> Array:
    """The statistic of `jaxorder.tail_test`.

    Args:
        x: A vector.
        y: Another.
        alternative: "x<y" or "x>y".
        statistic: "TS" or "T1S1".
        max_dimension: The most Legendre components to use.
        dimension: A fixed number of components, in place of the one that the data choose.

    Returns:
        The statistic, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> round(float(tail_statistic([1, 2, 3], [4, 5, 6], max_dimension=1)), 3)
        4.5
    """
    procedure = Tail(statistic=statistic, max_dimension=max_dimension, dimension=dimension)
    return _driver.statistic(procedure, _smaller_first(x, y, alternative))


@on_any_mesh
def tail_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
    dimension: int | None = None,
    n_resamples: int = 999,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.tail_test`.

    Args:
        key: A JAX key. `jax.random.key(s)` gives the resamples of `rng=s`.
        x: A vector.
        y: Another.
        alternative: "x<y" or "x>y".
        statistic: "TS" or "T1S1".
        max_dimension: The most Legendre components to use.
        dimension: A fixed number of components, in place of the one that the data choose.
        n_resamples: Their number. If the arrangements are no more, all of them are used.
        batch: The most resamples to hold at once, which bounds memory under `vmap`.

    Returns:
        The p-value, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> from jax.random import key
        >>> round(float(tail_pvalue(key(0), [1, 2, 3], [4, 5, 6], max_dimension=1)), 3)
        0.05
    """
    procedure = Tail(statistic=statistic, max_dimension=max_dimension, dimension=dimension)
    return pvalue(key, procedure, _smaller_first(x, y, alternative), n_resamples, batch=batch)


@on_any_mesh
def umbrella_statistic(groups: Groups, *, peak: int | None = None, shape: str = "peak") -> Array:
    """The statistic of `jaxorder.umbrella_test`.

    Args:
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".

    Returns:
        The statistic, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> round(float(umbrella_statistic([[1, 2], [3, 4]])), 3)
        2.0
    """
    return _driver.statistic(Umbrella(**_shaped(groups, peak, shape)), read(groups))


@on_any_mesh
def umbrella_pvalue(
    key: Array,
    groups: Groups,
    *,
    peak: int | None = None,
    shape: str = "peak",
    method: str = "permutation",
    n_resamples: int = 999,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.umbrella_test`.

    Args:
        key: A JAX key. `jax.random.key(s)` gives the resamples of `rng=s`.
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".
        method: "permutation" or "bootstrap".
        n_resamples: Their number. If the arrangements are no more, all of them are used.
        batch: The most resamples to hold at once, which bounds memory under `vmap`.

    Returns:
        The p-value, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> from jax.random import key
        >>> round(float(umbrella_pvalue(key(0), [[1, 2], [3, 4]])), 3)
        0.333
    """
    procedure = Umbrella(method=method, **_shaped(groups, peak, shape))
    return pvalue(key, procedure, read(groups), n_resamples, batch=batch)


@on_any_mesh
def umbrella_cdfs(groups: Groups, t: ArrayLike, *, peak: int, shape: str = "peak") -> Array:
    """The groups' distribution functions at t, restricted to the umbrella order (Zhang 2026).

    Args:
        groups: The samples in order, each a vector.
        t: The points, in any shape.
        peak: The position of the group with the most extreme values.
        shape: "peak" or "valley".

    Returns:
        One row for each group.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> umbrella_cdfs([[1.0, 2.0], [0.0, 3.0]], 0.5, peak=1).tolist()
        [0.25, 0.25]
    """
    values = [sample[0] for sample in read(groups).values]
    peak = whole("peak", peak, 0, len(values) - 1)
    cdfs = jnp.stack([integrated_cdf(sample, t) for sample in values])
    sizes = jnp.array([len(sample) for sample in values], cdfs.dtype)
    return restricted(cdfs, sizes, peak, is_second("shape", shape, ("peak", "valley")))


@on_any_mesh
def mack_wolfe_statistic(groups: Groups, *, peak: int | None = None, shape: str = "peak") -> Array:
    """The statistic of `jaxorder.mack_wolfe_test`.

    Args:
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".

    Returns:
        The statistic, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> round(float(mack_wolfe_statistic([[1, 2], [3, 4]], peak=1)), 3)
        1.549
    """
    return _driver.statistic(MackWolfe(**_shaped(groups, peak, shape)), read(groups))


@on_any_mesh
def mack_wolfe_pvalue(
    key: Array,
    groups: Groups,
    *,
    peak: int | None = None,
    shape: str = "peak",
    n_resamples: int = 999,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.mack_wolfe_test`.

    Args:
        key: A JAX key. `jax.random.key(s)` gives the resamples of `rng=s`.
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".
        n_resamples: Their number. If the arrangements are no more, all of them are used.
        batch: The most resamples to hold at once, which bounds memory under `vmap`.

    Returns:
        The p-value, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> from jax.random import key
        >>> round(float(mack_wolfe_pvalue(key(0), [[1, 2], [3, 4]], peak=1)), 3)
        0.167
    """
    procedure = MackWolfe(**_shaped(groups, peak, shape))
    return pvalue(key, procedure, read(groups), n_resamples, batch=batch)


@on_any_mesh
def jonckheere_statistic(groups: Groups, *, alternative: str = "increasing") -> Array:
    """The statistic of `jaxorder.jonckheere_test`.

    Args:
        groups: The samples in order, each a vector.
        alternative: "increasing", "decreasing" or "two-sided".

    Returns:
        The statistic, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> round(float(jonckheere_statistic([[1, 2], [3, 4]])), 3)
        1.549
    """
    return _driver.statistic(MackWolfe.for_trend(alternative, len(groups)), read(groups))


@on_any_mesh
def jonckheere_pvalue(
    key: Array,
    groups: Groups,
    *,
    alternative: str = "increasing",
    n_resamples: int = 999,
    batch: int | None = None,
) -> Array:
    """The p-value of `jaxorder.jonckheere_test`.

    Args:
        key: A JAX key. `jax.random.key(s)` gives the resamples of `rng=s`.
        groups: The samples in order, each a vector.
        alternative: "increasing", "decreasing" or "two-sided".
        n_resamples: Their number. If the arrangements are no more, all of them are used.
        batch: The most resamples to hold at once, which bounds memory under `vmap`.

    Returns:
        The p-value, or NaN if a value is not finite.

    Raises:
        ValueError: If a shape or an option is wrong.

    Example:
        >>> from jax.random import key
        >>> round(float(jonckheere_pvalue(key(0), [[1, 2], [3, 4]])), 3)
        0.167
    """
    procedure = MackWolfe.for_trend(alternative, len(groups))
    return pvalue(key, procedure, read(groups), n_resamples, batch=batch)


def _smaller_first(x: ArrayLike, y: ArrayLike, alternative: str) -> DataSets:
    return read([y, x] if is_second("alternative", alternative, ("x<y", "x>y")) else [x, y])


def _shaped(groups: Groups, peak: int | None, shape: str) -> dict:
    """Check `peak` and `shape`, and return them as keywords of an umbrella procedure."""
    return {
        "peak": None if peak is None else whole("peak", peak, 0, len(groups) - 1),
        "reverse": is_second("shape", shape, ("peak", "valley")),
    }
