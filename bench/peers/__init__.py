"""The programs that jaxorder is timed against, each written as well as its user could.

Each takes the samples and a number of resamples, and returns (statistic, p-value).
"""

import numpy as np

# Resampled values that a peer holds at once: about the fastest for all of them.
BLOCK = 2**17


def batch_for(*samples: np.ndarray) -> int:
    return max(BLOCK // sum(map(len, samples)), 1)


def root_size(x: np.ndarray, y: np.ndarray) -> float:
    return float(np.sqrt(len(x) * len(y) / (len(x) + len(y))))


def answer(statistic: float, null: np.ndarray) -> tuple[float, float]:
    return float(statistic), float(1 + np.sum(null >= statistic - 1e-9)) / (len(null) + 1)
