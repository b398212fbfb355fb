"""Lando and Legramanti: the scenarios of Figures 1 and 3, which print no numbers."""

from typing import Any

import numpy as np
from scipy import stats

import jaxorder as jo

from ..rates import rate
from ..report import table

SIZES = (50, 100, 200, 500)


def _rows(test: Any, scenarios: dict[str, Any], **options: Any) -> list[list[str]]:
    def cell(name: str, size: int) -> str:
        settings = {"alpha": 0.1, "n_replications": 500, "n_resamples": 500} | options
        rates = [rate(name, test, scenarios[name], size, norm=r, **settings) for r in (np.inf, 1)]
        return "{:.2f} / {:.2f}".format(*rates)

    return [[name, *(cell(name, size) for size in SIZES)] for name in scenarios]


def reproduce() -> None:
    weibull, wide = stats.weibull_min, stats.weibull_min(1, scale=1.2)
    pairs = {"W(3,1), W(2,1): H0 holds": [weibull(3), weibull(2)]}
    for a in (1.25, 2):
        pairs[f"W({a},1), W(1,1)"] = [weibull(a), weibull(1)]
        pairs[f"W({a},1), W(1,1.2)"] = [weibull(a), wide]
        pairs[f"W(1,1.2), W({a},1)"] = [wide, weibull(a)]
    columns = [f"n = {size}" for size in SIZES]
    table(["Figure 1: X, Y; norm inf / 1", *columns], _rows(jo.ttt_test, pairs, null="x>=y"))
    lives = {f"W({a},1)": weibull(a) for a in (0.8, 0.9, 1, 1.1)}
    lives |= {f"SM({a},1.5,1)": stats.burr12(1.5, a) for a in (1.2, 1.6, 2)}
    table(["Figure 3: X; norm inf / 1", *columns], _rows(jo.nbue_test, lives))
