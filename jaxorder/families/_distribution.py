"""One member of a family, which answers in NumPy's float64 whatever JAX's own settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from ._family import Family


@dataclass(frozen=True)
class Distribution:
    """A family with values for its parameters.

    Attributes:
        family: The family.
        params: The values, by name.

    Examples:
        >>> from jaxorder import families
        >>> life = families.exponential(scale=100)
        >>> round(life.quantile(0.1), 4), round(life.survival(100), 4), round(life.mean(), 4)
        (10.5361, 0.3679, 100.0)
    """

    family: "Family"
    params: Mapping[str, float]

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which a share p has failed.

        Args:
            p: A share from 0 to 1, or an array of them.

        Returns:
            A float, or an array of the shape of p.

        Raises:
            ValueError: If a share is outside [0, 1].
        """
        p = np.asarray(p, float)
        if (outside := p[~((p >= 0) & (p <= 1))]).size:
            raise ValueError(f"p must be a share from 0 to 1, as 0.1 for 10%; got {outside[0]:g}")
        return self._evaluate(self.family.quantile, p)

    def survival(self, t: ArrayLike) -> Any:
        """The share that outlasts the time t.

        Args:
            t: A time, or an array of them.

        Returns:
            A float, or an array of the shape of t.
        """
        return self._evaluate(self.family.survival, np.asarray(t, float))

    def mean(self) -> float:
        """The expected value.

        Returns:
            A float, which is infinite where the tail is too heavy for a mean.
        """
        return self._evaluate(self.family.stop_loss, np.zeros(()))

    def _evaluate(self, method: Callable[..., jax.Array], at: np.ndarray) -> Any:
        with jax.enable_x64(True), jax.transfer_guard("allow"):
            values = np.array(method(at, **self.params))
        return values if values.ndim else float(values)
