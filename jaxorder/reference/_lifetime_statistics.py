"""The statistics of one sample of lifetimes, under the keywords of `jaxorder.functional`."""

import numpy as np
from numpy.typing import ArrayLike

from .._options import is_second
from ._ageing import Hnbue, Nbue
from ._censored import CensoredNbue, Shortfall
from ._models import Model


def nbue_statistic(
    x: ArrayLike,
    *,
    null: str = "nbue",
    norm: float = np.inf,
    event: ArrayLike | None = None,
    grid: int | None = None,
) -> float:
    """sqrt(n) times the norm of (p - scaled_ttt(x, p))+.

    Args:
        x: A vector of lifetimes.
        null, norm, event, grid: As in `jaxorder.nbue_test`.

    Returns:
        The statistic, or NaN if nothing failed or every time is 0.

    Raises:
        ValueError: If `null` is unknown.

    Example:
        >>> nbue_statistic([0, 0, 1, 3])
        1.0
    """
    reverse = is_second("null", null, ("nbue", "nwue"))
    if event is None:
        return Nbue(x, reverse=reverse, norm=norm).statistic
    return CensoredNbue(x, event, reverse=reverse, norm=norm, grid=grid).statistic


def hnbue_statistic(x: ArrayLike, *, null: str = "hnbue", norm: float = np.inf) -> float:
    """How far `lorenz` falls below the exponential's, times sqrt(n).

    Args:
        x: A vector of complete lifetimes.
        null, norm: As in `jaxorder.hnbue_test`.

    Returns:
        The statistic, or NaN if every time is 0.

    Raises:
        ValueError: If `null` is unknown.

    Example:
        >>> round(hnbue_statistic([0, 0, 0, 3]), 4)
        0.8069
    """
    return Hnbue(x, reverse=is_second("null", null, ("hnbue", "hnwue")), norm=norm).statistic


def shortfall_statistic(
    x: ArrayLike,
    family: str = "exponential",
    *,
    null: str = "x<=model",
    norm: float = np.inf,
    scaled: bool = True,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    truncation: float | None = None,
    grid: int | None = None,
) -> float:
    """sqrt(n) times the norm of the data's expected shortfall in excess of the fitted model's.

    Args:
        x: A vector of lifetimes or losses.
        family: The name of a built-in family.
        null, norm, scaled, event, entry, truncation, grid: As in `jaxorder.shortfall_test`.

    Returns:
        The statistic. It is NaN if the fit fails or has no mean, or if the risk set empties and
        refills.

    Raises:
        ValueError: If `family` or `null` is unknown.

    Example:
        >>> round(shortfall_statistic([0, 0, 1, 3]), 4)
        1.0
    """
    return Shortfall(
        x,
        event,
        entry,
        model=Model.named(family),
        reverse=is_second("null", null, ("x<=model", "x>=model")),
        norm=norm,
        scaled=scaled,
        truncation=truncation,
        grid=grid,
    ).statistic
