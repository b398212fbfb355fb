"""The figures that `describe` and `rank` estimate, such as a quantile or a poverty rate.

A summary is an object from this module, a function of sorted values and their weights, or one of
these names:

| Name | Meaning |
|---|---|
| `"mean"`, `"median"` | The mean, and `quantile(0.5)`. |
| `"p90"`, `"p99.9"`, ... | Any percentile. |
| `"iqm"` | The interquartile mean: the mean of the middle half. |
| `"gini"` | The Gini coefficient, from the mean difference over all n^2 pairs. |
| `"superiority"` | P(X > Y) + P(X = Y) / 2, the area under the ROC curve. It needs two samples. |

An object's `name` is its key in a result, and is accepted in place of the object.

>>> from jaxorder import describe, summaries
>>> poor = summaries.share_below(3)
>>> poor.name, describe([1, 2, 4, 8, 9], summaries=[poor], rng=0).x[poor.name].estimate
('share_below(3)', 0.4)
"""

from ._builtin import (
    layer,
    poverty_gap,
    quantile,
    restricted_mean,
    share_below,
    survival,
    tail_mean,
)

__all__ = [
    "layer",
    "poverty_gap",
    "quantile",
    "restricted_mean",
    "share_below",
    "survival",
    "tail_mean",
]
