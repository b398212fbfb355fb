"""The tests of one sample of lifetimes."""

import math

from jax import Array
from jax.typing import ArrayLike

from .._lifetimes.hnbue import Hnbue
from .._lifetimes.kaplan_meier import CensoredNbue
from .._lifetimes.nbue import Nbue
from .._models.shortfall import Shortfall
from .._options import is_second
from .._samples.data_sets import DataSets
from .._sweep.procedure import Procedure
from ..families import Family, exponential
from ..families._builtin import resolve
from ._driver import pvalue, read, statistic


def nbue_statistic(
    x: ArrayLike,
    *,
    null: str = "nbue",
    norm: float = math.inf,
    event: ArrayLike | None = None,
    grid: int | None = None,
) -> Array:
    """sqrt(n) times the norm of (p - scaled_ttt(x, p))+; see `jaxorder.nbue_test`."""
    data, reverse = read([x], event), is_second("null", null, ("nbue", "nwue"))
    return statistic(_nbue(data, reverse, norm, "bootstrap", grid), data)


def nbue_pvalue(
    key: Array,
    x: ArrayLike,
    *,
    null: str = "nbue",
    norm: float = math.inf,
    event: ArrayLike | None = None,
    method: str = "bootstrap",
    grid: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.nbue_test`."""
    data, reverse = read([x], event), is_second("null", null, ("nbue", "nwue"))
    return pvalue(key, _nbue(data, reverse, norm, method, grid), data, n_resamples, temperature)


def hnbue_statistic(x: ArrayLike, *, null: str = "hnbue", norm: float = math.inf) -> Array:
    """How far `lorenz` falls below the exponential's; see `jaxorder.hnbue_test`."""
    return statistic(
        Hnbue(norm=norm, reverse=is_second("null", null, ("hnbue", "hnwue"))), read([x])
    )


def hnbue_pvalue(
    key: Array,
    x: ArrayLike,
    *,
    null: str = "hnbue",
    norm: float = math.inf,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.hnbue_test`."""
    procedure = Hnbue(norm=norm, reverse=is_second("null", null, ("hnbue", "hnwue")))
    return pvalue(key, procedure, read([x]), n_resamples, temperature)


def shortfall_statistic(
    x: ArrayLike,
    family: str | Family = "exponential",
    *,
    null: str = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    grid: int | None = None,
) -> Array:
    """The statistic of `jaxorder.shortfall_test`. NaN where the fit fails or has no mean."""
    data = read([x], event, truncation)
    return statistic(_shortfall(data, family, null, norm, scaled, grid), data)


def shortfall_pvalue(
    key: Array,
    x: ArrayLike,
    family: str | Family = "exponential",
    *,
    null: str = "x<=model",
    norm: float = math.inf,
    scaled: bool = True,
    event: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    grid: int | None = None,
    n_resamples: int = 999,
    temperature: ArrayLike | None = None,
) -> Array:
    """The p-value of `jaxorder.shortfall_test`."""
    data = read([x], event, truncation)
    procedure = _shortfall(data, family, null, norm, scaled, grid)
    return pvalue(key, procedure, data, n_resamples, temperature)


def _nbue(data: DataSets, reverse: bool, norm: float, method: str, grid: int | None) -> Procedure:
    if data.event is None:
        return Nbue(reverse=reverse, norm=norm, method=method)
    return CensoredNbue(reverse=reverse, norm=norm, method=method, grid=grid)


def _shortfall(
    data: DataSets, family: str | Family, null: str, norm: float, scaled: bool, grid: int | None
) -> Procedure:
    reverse = is_second("null", null, ("x<=model", "x>=model"))
    procedure = Shortfall(
        family=resolve(family), reverse=reverse, norm=norm, scaled=scaled, grid=grid
    )
    if procedure.family is exponential and scaled and data.truncation is None:
        return _nbue(data, reverse, norm, "bootstrap", grid)
    return procedure
