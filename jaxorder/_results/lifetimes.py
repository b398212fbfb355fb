"""The results of the tests of one sample of lifetimes."""

from dataclasses import dataclass
from typing import Any

from .fit import Fit
from .result import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LifetimeResult(Result):
    """A `Result` that says how much of the distribution the data did not show.

    Attributes:
        unseen: The Kaplan-Meier survival at the last time. It is 0 unless that time is censored.
            This share is given the tail of the null model, so the test says nothing about it.

    Example:
        >>> from jaxorder import nbue_test
        >>> hours = [1, 2, 2.5, 3, 4, 4.5, 6, 7, 8, 9, 9.5, 9.8] + [10] * 4
        >>> round(nbue_test(hours, event=[t < 10 for t in hours], rng=0).unseen, 4)
        0.25
    """

    unseen: Any


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShortfallResult(LifetimeResult):
    """The result of `shortfall_test`.

    Attributes:
        fit: The model, as `jaxorder.fit` gives it.

    Example:
        >>> from jaxorder import shortfall_test
        >>> shortfall_test([1, 2, 3, 5, 7, 8, 9, 11, 15, 19], rng=0).fit.params
        {'scale': 8.0}
    """

    fit: Fit

    def _findings(self) -> list[str]:
        params = ", ".join(f"{name} {value:.6g}" for name, value in self.fit.params.items())
        return [f"Fitted {self.fit.family}: {params}{'' if self.fit.converged else ' (a limit)'}."]
