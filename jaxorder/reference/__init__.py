"""Plain NumPy versions of the transforms and statistics, written from their definitions.

`backend="numpy"` runs them on the same resamples as the JAX path. The two share no estimator,
design or calibration, only the one line in which an order names its curve.
Names and keywords are those of `jaxorder.functional`. Nothing here checks the data.
"""

from ._models import fit
from ._ranks import umbrella_cdfs
from ._statistics import (
    dominance_statistic,
    excess_wealth_statistic,
    hnbue_statistic,
    holm,
    icx_statistic,
    jonckheere_statistic,
    lorenz_statistic,
    mack_wolfe_statistic,
    maximality_statistic,
    mgf_statistic,
    nbue_statistic,
    order_statistic,
    shortfall_statistic,
    tail_statistic,
    ttt_statistic,
    umbrella_statistic,
    violation_ratio,
)
from ._transforms import (
    excess_wealth,
    expected_shortfall,
    integrated_cdf,
    integrated_quantile,
    kaplan_meier,
    lorenz,
    mean_residual_life,
    mgf,
    quantile,
    scaled_ttt,
    stop_loss,
    tail_value_at_risk,
    ttt,
)

__all__ = [
    "dominance_statistic",
    "excess_wealth",
    "excess_wealth_statistic",
    "expected_shortfall",
    "fit",
    "hnbue_statistic",
    "holm",
    "icx_statistic",
    "integrated_cdf",
    "integrated_quantile",
    "jonckheere_statistic",
    "kaplan_meier",
    "lorenz",
    "lorenz_statistic",
    "mack_wolfe_statistic",
    "maximality_statistic",
    "mean_residual_life",
    "mgf",
    "mgf_statistic",
    "nbue_statistic",
    "order_statistic",
    "quantile",
    "scaled_ttt",
    "shortfall_statistic",
    "stop_loss",
    "tail_statistic",
    "tail_value_at_risk",
    "ttt",
    "ttt_statistic",
    "umbrella_cdfs",
    "umbrella_statistic",
    "violation_ratio",
]
