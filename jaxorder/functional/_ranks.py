"""The rank tests. Their statistics are steps, so their gradients are 0."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .._options import is_second, whole
from .._ranks.isotonic import fits_stacked
from .._ranks.mack_wolfe import MackWolfe
from .._ranks.tail import Tail
from .._ranks.umbrella import Umbrella
from .._samples.data_sets import DataSets
from . import _driver
from ._driver import pvalue, read
from ._transforms import integrated_cdf

Groups = Sequence[ArrayLike]


def tail_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
) -> Array:
    """The statistic of `jaxorder.tail_test`."""
    procedure = Tail(statistic=statistic, max_dimension=max_dimension)
    return _driver.statistic(procedure, _smaller_first(x, y, alternative))


def tail_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
    n_resamples: int = 999,
) -> Array:
    """The permutation p-value of `jaxorder.tail_test`."""
    procedure = Tail(statistic=statistic, max_dimension=max_dimension)
    return pvalue(key, procedure, _smaller_first(x, y, alternative), n_resamples)


def umbrella_statistic(groups: Groups, *, peak: int | None = None, shape: str = "peak") -> Array:
    """The statistic of `jaxorder.umbrella_test`."""
    return _driver.statistic(Umbrella(**_shaped(groups, peak, shape)), read(groups))


def umbrella_pvalue(
    key: Array,
    groups: Groups,
    *,
    peak: int | None = None,
    shape: str = "peak",
    method: str = "permutation",
    n_resamples: int = 999,
) -> Array:
    """The p-value of `jaxorder.umbrella_test`."""
    procedure = Umbrella(method=method, **_shaped(groups, peak, shape))
    return pvalue(key, procedure, read(groups), n_resamples)


def umbrella_cdfs(groups: Groups, t: ArrayLike, *, peak: int, shape: str = "peak") -> Array:
    """The groups' distribution functions at t, restricted to the umbrella order (Zhang 2026).

    >>> umbrella_cdfs([[1.0, 2.0], [0.0, 3.0]], 0.5, peak=1).tolist()
    [0.25, 0.25]
    """
    values = [sample[0] for sample in read(groups).values]
    peak = whole("peak", peak, 0, len(values) - 1)
    cdfs = jnp.stack([integrated_cdf(sample, t) for sample in values])
    sizes = jnp.array([len(sample) for sample in values], cdfs.dtype)
    if is_second("shape", shape, ("peak", "valley")):
        return fits_stacked(cdfs, sizes)[peak]
    return 1 - fits_stacked(1 - cdfs, sizes)[peak]


def mack_wolfe_statistic(groups: Groups, *, peak: int | None = None, shape: str = "peak") -> Array:
    """The standardised count of `jaxorder.mack_wolfe_test`."""
    return _driver.statistic(MackWolfe(**_shaped(groups, peak, shape)), read(groups))


def mack_wolfe_pvalue(
    key: Array,
    groups: Groups,
    *,
    peak: int | None = None,
    shape: str = "peak",
    n_resamples: int = 999,
) -> Array:
    """The permutation p-value of `jaxorder.mack_wolfe_test`."""
    return pvalue(key, MackWolfe(**_shaped(groups, peak, shape)), read(groups), n_resamples)


def jonckheere_statistic(groups: Groups, *, alternative: str = "increasing") -> Array:
    """The standardised count of `jaxorder.jonckheere_test`."""
    return mack_wolfe_statistic(groups, peak=_end(groups, alternative))


def jonckheere_pvalue(
    key: Array, groups: Groups, *, alternative: str = "increasing", n_resamples: int = 999
) -> Array:
    """The permutation p-value of `jaxorder.jonckheere_test`."""
    return mack_wolfe_pvalue(key, groups, peak=_end(groups, alternative), n_resamples=n_resamples)


def _smaller_first(x: ArrayLike, y: ArrayLike, alternative: str) -> DataSets:
    return read([y, x] if is_second("alternative", alternative, ("x<y", "x>y")) else [x, y])


def _shaped(groups: Groups, peak: int | None, shape: str) -> dict:
    return {
        "peak": None if peak is None else whole("peak", peak, 0, len(groups) - 1),
        "reverse": is_second("shape", shape, ("peak", "valley")),
    }


def _end(groups: Groups, alternative: str) -> int:
    falling = is_second("alternative", alternative, ("increasing", "decreasing"))
    return 0 if falling else len(groups) - 1
