"""Pure JAX functions, for use under `jit`, `vmap` and `grad`.

Each takes one data set of vectors and computes in their float type. Options are static. Only
shapes and options are checked: data that a test cannot take give NaN.

A `*_pvalue` function takes a JAX key, and with `jax.random.key(s)` it draws the resamples that
the test draws with `rng=s`. Its gradient is 0 unless it is given a `temperature`, in the units of
the statistic. A resample that falls short of the statistic by d then counts as
exp(-(d / temperature)^2 / 2) instead of 0, which tends to the exact p-value from above.
A statistic of ranks is a step function of the data, so it and its p-value have the gradient 0.
"""

from ._bands import band, confirm_pvalue, confirm_statistic
from ._lifetimes import (
    fit,
    hnbue_pvalue,
    hnbue_statistic,
    nbue_pvalue,
    nbue_statistic,
    shortfall_pvalue,
    shortfall_statistic,
)
from ._monitoring import e_process
from ._orders import (
    dominance_pvalue,
    dominance_statistic,
    excess_wealth_pvalue,
    excess_wealth_statistic,
    icx_pvalue,
    icx_statistic,
    lorenz_pvalue,
    lorenz_statistic,
    mgf_pvalue,
    mgf_statistic,
    order_pvalue,
    order_statistic,
    ttt_pvalue,
    ttt_statistic,
    violation,
)
from ._penalty import penalty
from ._rankings import (
    compare_pvalues,
    holm,
    maximality_pvalue,
    maximality_statistic,
    violation_ratio,
    violation_ratio_bound,
)
from ._ranks import (
    jonckheere_pvalue,
    jonckheere_statistic,
    mack_wolfe_pvalue,
    mack_wolfe_statistic,
    tail_pvalue,
    tail_statistic,
    umbrella_cdfs,
    umbrella_pvalue,
    umbrella_statistic,
)
from ._summaries import describe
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
    "band",
    "compare_pvalues",
    "confirm_pvalue",
    "confirm_statistic",
    "describe",
    "dominance_pvalue",
    "dominance_statistic",
    "e_process",
    "excess_wealth",
    "excess_wealth_pvalue",
    "excess_wealth_statistic",
    "expected_shortfall",
    "fit",
    "hnbue_pvalue",
    "hnbue_statistic",
    "holm",
    "icx_pvalue",
    "icx_statistic",
    "integrated_cdf",
    "integrated_quantile",
    "jonckheere_pvalue",
    "jonckheere_statistic",
    "kaplan_meier",
    "lorenz",
    "lorenz_pvalue",
    "lorenz_statistic",
    "mack_wolfe_pvalue",
    "mack_wolfe_statistic",
    "maximality_pvalue",
    "maximality_statistic",
    "mean_residual_life",
    "mgf",
    "mgf_pvalue",
    "mgf_statistic",
    "nbue_pvalue",
    "nbue_statistic",
    "order_pvalue",
    "order_statistic",
    "penalty",
    "quantile",
    "scaled_ttt",
    "shortfall_pvalue",
    "shortfall_statistic",
    "stop_loss",
    "tail_pvalue",
    "tail_statistic",
    "tail_value_at_risk",
    "ttt",
    "ttt_pvalue",
    "ttt_statistic",
    "umbrella_cdfs",
    "umbrella_pvalue",
    "umbrella_statistic",
    "violation",
    "violation_ratio",
    "violation_ratio_bound",
]
