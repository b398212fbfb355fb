"""Parametric lifetime families, for `fit`, `shortfall_test` and `power`.

>>> from jaxorder import families
>>> round(float(families.weibull.quantile(0.5, shape=2.0, scale=1.0)), 4)
0.8326

Subclass `Family` for one of your own.
"""

from ._builtin import (
    exponential,
    gamma,
    generalised_pareto,
    loglogistic,
    lognormal,
    lomax,
    pareto,
    singh_maddala,
    weibull,
)
from ._family import Distribution, Family

__all__ = [
    "Distribution",
    "Family",
    "exponential",
    "gamma",
    "generalised_pareto",
    "loglogistic",
    "lognormal",
    "lomax",
    "pareto",
    "singh_maddala",
    "weibull",
]
