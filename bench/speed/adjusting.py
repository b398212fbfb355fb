"""An adjusted test, against a loop of scikit-learn's or statsmodels' logistic fits."""

from collections.abc import Callable
from functools import partial

import numpy as np

import jaxorder as jo

from ..report import table
from ..timing import Entry, race

ROWS, COVARIATES = 5000, 10

# From the covariates (rows, columns) and who is in x, the fitted probabilities of being in x.
Fit = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _by_scikit_learn(z: np.ndarray, in_x: np.ndarray) -> np.ndarray:
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(C=np.inf).fit(z, in_x).predict_proba(z)[:, 1]


def _by_statsmodels(z: np.ndarray, in_x: np.ndarray) -> np.ndarray:
    from statsmodels.discrete.discrete_model import Logit

    return Logit(in_x, np.insert(z, 0, 1, axis=1), check_rank=False).fit(disp=False).predict()


def _loop(fit: Fit, values: np.ndarray, z: np.ndarray, count: int) -> tuple[float, float]:
    """The test of first-order dominance, with the values sorted only once."""
    rng, in_x, order = np.random.default_rng(0), np.arange(2 * ROWS) < ROWS, np.argsort(values)

    def violation(rows: np.ndarray) -> np.ndarray:
        p = fit(z[rows], in_x)
        x, y = 1 / p[in_x], 1 / (1 - p[~in_x])
        return np.bincount(rows, np.r_[-x / x.sum(), y / y.sum()], 2 * ROWS)[order].cumsum()

    observed = violation(np.arange(2 * ROWS))
    draws = (rng.integers(ROWS, size=2 * ROWS) + ROWS * ~in_x for _ in range(count))
    null = np.array([(violation(rows) - observed).max() for rows in draws])
    return (ROWS / 2) ** 0.5 * observed.max(), (1 + np.sum(null >= observed.max())) / (1 + count)


def adjusting() -> None:
    """`dominance_test` of 2 x 5,000 rows with 10 covariates, refitted in 999 resamples."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=(2 * ROWS, COVARIATES))
    z[:ROWS] += 0.2
    values = 0.3 * z.sum(axis=1) + rng.normal(size=2 * ROWS)
    x, y = (jo.Sample(values[rows], covariates=z[rows]) for rows in np.s_[:ROWS, ROWS:])

    def ours(count: int) -> tuple[float, float]:
        result = jo.dominance_test(x, y, n_resamples=count, rng=0, progress=False)
        return float(result.statistic), float(result.pvalue)

    entries = [
        Entry("jaxorder", ours, 999),
        # Its default solver stops early, so its statistic is only near ours.
        Entry("scikit-learn", partial(_loop, _by_scikit_learn, values, z), 49, 1e-2),
        Entry("statsmodels", partial(_loop, _by_statsmodels, values, z), 49, 1e-6),
    ]
    table(
        ["Program", "Milliseconds a resample", "Times as long"],
        (
            [entry.name, f"{1000 * seconds:.2f}", f"{ratio:.1f}"]
            for entry, (seconds, ratio) in zip(entries, race(*entries), strict=True)
        ),
    )
