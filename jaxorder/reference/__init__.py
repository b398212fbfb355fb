"""Plain NumPy versions of the transforms and statistics, written from their definitions.

Names and keywords are those of `jaxorder.functional`. Nothing here checks the data or imports JAX.
`backend="numpy"` runs the classes behind these functions, one resample at a time, from the same
seeds as the JAX path. Estimators, resampling designs, standard errors and fits are written a second
time here, so agreement between the backends checks those.

Agreement does not check what the two paths share:

- the reading and validation of data and options, and the seed and number of the resamples;
- each order's one-line curve and its declarations (degree, invariance, kind of standard error);
- estimated block lengths, and a survey's number of units in each stratum;
- the rule that turns resampled statistics into a p-value;
- the step from resampled curves to a confidence band or bound, and the verdicts built on it;
- the functions and starting point of a user's own family.

`_transforms` and `_statistics` hold the public functions. Each test is a `_base.Reference`, in
`_two_samples`, `_lifetimes` or `_ranks`. For two samples, `_collected` holds the rows, `_designs`
or `_frequencies` draws counts of them, and `_differences` compares the resulting curves.
"""

from ._models import fit
from ._monitoring import e_process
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
    "e_process",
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
