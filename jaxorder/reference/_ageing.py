"""The tests of complete lifetimes against the exponential."""

from typing import Any

import numpy as np

from ._quantile_orders import OnProbabilities
from ._stream import Stream
from ._transforms import lorenz, scaled_ttt


class AgainstExponential(OnProbabilities):
    def __init__(self, *samples: np.ndarray, reverse: bool = False, **options: Any) -> None:
        super().__init__(*samples, **options)
        self.sign = 1 if reverse else -1


class Nbue(AgainstExponential):
    def curves(self, *samples: np.ndarray) -> np.ndarray:
        return np.stack([self.over_mean(scaled_ttt, samples[0]), self.knots])

    def resample(self, stream: Stream) -> float:
        if self.method == "bootstrap":
            return super().resample(stream)
        return self.measure(self.violation(sorted_exponentials(stream, *self.sizes)))


class Hnbue(AgainstExponential):
    def curves(self, *samples: np.ndarray) -> np.ndarray:
        p = self.knots[:-1]
        return np.stack(
            [self.over_mean(lorenz, samples[0]), np.append(p + (1 - p) * np.log1p(-p), 1)]
        )


def sorted_exponentials(stream: Stream, n: int) -> np.ndarray:
    """Rényi's representation: the gaps are independent exponentials over the number at risk."""
    return np.cumsum(stream.exponentials(n) / np.arange(n, 0, -1))
