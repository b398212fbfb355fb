"""The result of a maximum likelihood fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..families import Distribution, Family
from .report import Report, View, number


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Report):
    """A fitted family.

    Attributes:
        family: Its name.
        params: The estimates, by name.
        converged: False if no maximum was found, or the likelihood only rises towards a limit.
        standard_errors: From the observed information; NaN unless `converged`.
        aic: 2 * the number of parameters - 2 * `log_likelihood`.
    """

    _shared = ("family", "truncation", "_family", "_name")
    _headline = ("log_likelihood", "aic", "converged")

    family: str
    params: Mapping[str, Any]
    standard_errors: Mapping[str, Any]
    log_likelihood: Any
    aic: Any
    converged: Any
    size: Any
    n_censored: Any
    truncation: float | None
    _family: Family
    _name: str
    _times: np.ndarray
    _event: np.ndarray

    @property
    def distribution(self) -> Distribution:
        """The fitted member of the family, as `power` takes it."""
        if self._parts is not None:
            raise ValueError("this fit holds several data sets; choose one, as fit[0].distribution")
        return self._family(**self.params)

    def _view(self) -> View:
        table = [["parameter", "estimate", "standard error"]]
        table += [[k, number(v), f"{self.standard_errors[k]:.3g}"] for k, v in self.params.items()]
        lines = [f"Maximum likelihood for {self._name}."]
        if not self.converged:
            lines.append("NOT CONVERGED: these values are not a maximum.")
        footer = f"log-likelihood {self.log_likelihood:.7g}; AIC {self.aic:.7g}; n = {self.size}"
        footer += f", {self.n_censored} censored" if self.n_censored else ""
        footer += f"; truncated at {self.truncation:g}" if self.truncation else ""
        return View(f"Fit of the {self.family} family", lines, table, footer)
