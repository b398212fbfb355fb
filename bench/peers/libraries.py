"""The libraries that people use today. Those for stochastic dominance work on grids."""

import numpy as np

from . import answer, root_size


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


def arch_dominance(x: np.ndarray, y: np.ndarray, block: int, count: int) -> tuple[float, float]:
    """First order, for two independent series of equal length. It resamples their ranks."""
    from arch.bootstrap import StationaryBootstrap

    ranks = np.split(np.argsort(np.argsort(np.append(x, y))), 2)

    def violation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        tally = np.bincount(second, minlength=2 * len(x)) - np.bincount(first, minlength=2 * len(x))
        return np.cumsum(tally) * (root_size(x, y) / len(x))

    observed = violation(*ranks)
    series = [StationaryBootstrap(block, r, seed=i).bootstrap(count) for i, r in enumerate(ranks)]
    null = [(violation(*a, *b) - observed).max() for (a, _), (b, _) in zip(*series, strict=True)]
    return answer(observed.max(), np.array(null))
