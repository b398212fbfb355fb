"""The libraries that people use for stochastic dominance today. Both work on grids."""

import numpy as np


def pysdtest_order_2(x: np.ndarray, y: np.ndarray, count: int) -> tuple[float, float]:
    import pysdtest

    np.random.seed(0)
    test = pysdtest.test_sd(y, x, ngrid=100, s=2, resampling="bootstrap", nboot=count, quiet=True)
    test.testing()
    return float(test.result["test_stat"]), float(test.result["p_val"])


def deepsig_aso(x: np.ndarray, y: np.ndarray, count: int) -> tuple[float, None]:
    """Its bound is a normal approximation, so only its ratio can be compared."""
    from deepsig.aso import aso, compute_violation_ratio

    aso(y, x, num_bootstrap_iterations=count, show_progress=False, seed=0)
    return float(compute_violation_ratio(y, x)), None
