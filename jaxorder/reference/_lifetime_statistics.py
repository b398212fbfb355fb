"""The statistics of one sample of lifetimes, as `jaxorder.functional` names them."""

import numpy as np

from .._options import is_second
from ._ageing import Hnbue, Nbue
from ._censored import CensoredNbue, Shortfall
from ._models import Model
from ._statistics import Sample


def nbue_statistic(
    x: Sample,
    *,
    null: str = "nbue",
    norm: float = np.inf,
    event: Sample = None,
    grid: int | None = None,
) -> float:
    """The statistic of NBUE or NWUE.

    The arguments are those of `functional.nbue_statistic`.

    Returns:
        sqrt(n) times the norm of (p - scaled_ttt(x))+, or of its opposite.

    Example:
        >>> round(nbue_statistic([0, 0, 0, 4]), 3)
        1.5
    """
    reverse = is_second("null", null, ("nbue", "nwue"))
    if event is None:
        return Nbue(x, reverse=reverse, norm=norm).statistic
    return CensoredNbue(x, event, reverse=reverse, norm=norm, grid=grid).statistic


def hnbue_statistic(x: Sample, *, null: str = "hnbue", norm: float = np.inf) -> float:
    """The statistic of HNBUE or HNWUE.

    The arguments are those of `functional.hnbue_statistic`.

    Returns:
        sqrt(n) times the norm of the gap between the Lorenz curve and the exponential's.

    Example:
        >>> round(hnbue_statistic([0, 0, 0, 4]), 3)
        0.807
    """
    return Hnbue(x, reverse=is_second("null", null, ("hnbue", "hnwue")), norm=norm).statistic


def shortfall_statistic(
    x: Sample,
    family: str = "exponential",
    *,
    null: str = "x<=model",
    norm: float = np.inf,
    scaled: bool = True,
    event: Sample = None,
    entry: Sample = None,
    truncation: float | None = None,
    grid: int | None = None,
) -> float:
    """The statistic of the shortfall order against a fitted family.

    The arguments are those of `functional.shortfall_statistic`.

    Returns:
        sqrt(n) times the norm of the excess of the data's expected shortfall over the model's.

    Example:
        >>> round(shortfall_statistic([0, 0, 0, 4]), 3)
        1.5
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
