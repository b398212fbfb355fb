"""The statistics and p-values of the orders between two samples."""

import math
from functools import partial

from jax import Array
from jax.typing import ArrayLike

from .._kernels.custom import Custom, Transform
from .._kernels.dominance import Dominance
from .._kernels.icx import Icx
from .._kernels.lorenz import Lorenz
from .._kernels.mgf import Mgf
from .._kernels.ttt import ExcessWealth, Ttt
from .._options import oriented
from ._driver import pvalue, read, statistic


def icx_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = math.inf
) -> Array:
    """k(m, n) times the norm of (stop_loss(x) - stop_loss(y))+; see `jaxorder.icx_test`.

    >>> icx_statistic([2.0, 4.0], [1.0, 3.0]).item()
    1.0
    """
    return statistic(Icx(norm=norm), read(oriented(null, x, y)))


def icx_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    method: str = "switched",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.icx_test`."""
    procedure = Icx(norm=norm, method=method)
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def ttt_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = math.inf
) -> Array:
    """k(m, n) times the norm of (ttt(x) - ttt(y))+; see `jaxorder.ttt_test`."""
    return statistic(Ttt(norm=norm), read(oriented(null, x, y)))


def ttt_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.ttt_test`."""
    procedure = Ttt(norm=norm, paired=paired, method=method)
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def excess_wealth_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = math.inf, scaled: bool = False
) -> Array:
    """As `ttt_statistic`, for `excess_wealth`; see `jaxorder.excess_wealth_test`."""
    return statistic(ExcessWealth(norm=norm, scaled=scaled), read(oriented(null, x, y)))


def excess_wealth_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    scaled: bool = False,
    paired: bool = False,
    method: str = "bootstrap",
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.excess_wealth_test`."""
    procedure = ExcessWealth(norm=norm, scaled=scaled, paired=paired, method=method)
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def dominance_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = math.inf, order: int = 1
) -> Array:
    """k(m, n) times the norm of (D_s(y) - D_s(x))+; see `jaxorder.dominance_test`."""
    return statistic(Dominance(norm=norm, order=order), read(oriented(null, x, y)))


def dominance_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    order: int = 1,
    paired: bool = False,
    method: str = "bootstrap",
    block_size: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.dominance_test`."""
    procedure = Dominance(
        norm=norm, order=order, paired=paired, method=method, block_size=block_size
    )
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def lorenz_statistic(
    x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = math.inf
) -> Array:
    """k(m, n) times the norm of (lorenz(y) - lorenz(x))+; see `jaxorder.lorenz_test`."""
    return statistic(Lorenz(norm=norm), read(oriented(null, x, y)))


def lorenz_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.lorenz_test`."""
    procedure = Lorenz(norm=norm, paired=paired)
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def mgf_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    t_max: float = 1.0,
    grid: int = 16,
) -> Array:
    """k(m, n) times the norm of the relative excess of x's mgf; see `jaxorder.mgf_test`."""
    return statistic(Mgf(norm=norm, t_max=t_max, grid=grid), read(oriented(null, x, y)))


def mgf_pvalue(
    key: Array,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    t_max: float = 1.0,
    grid: int = 16,
    paired: bool = False,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.mgf_test`."""
    procedure = Mgf(norm=norm, t_max=t_max, grid=grid, paired=paired)
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def order_statistic(
    transform: Transform, x: ArrayLike, y: ArrayLike, *, null: str = "x<=y", norm: float = math.inf
) -> Array:
    """k(m, n) times the norm of (transform(x) - transform(y))+; see `jaxorder.order_test`."""
    return statistic(Custom(transform=_anew(transform), norm=norm), read(oriented(null, x, y)))


def order_pvalue(
    key: Array,
    transform: Transform,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    norm: float = math.inf,
    paired: bool = False,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.order_test`."""
    procedure = Custom(transform=_anew(transform), norm=norm, paired=paired)
    return pvalue(key, procedure, read(oriented(null, x, y)), n_resamples, temperature)


def _anew(transform: Transform) -> Transform:
    """A function that JAX has not compiled yet, as what it reads from outside may have changed."""
    return partial(transform)
