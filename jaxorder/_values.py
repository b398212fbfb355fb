from typing import NamedTuple

import numpy as np


class CurveValues(NamedTuple):
    """The compared curves, one a row, and their violation of the null if the test has one."""

    points: np.ndarray
    curves: np.ndarray
    violation: np.ndarray | None = None
