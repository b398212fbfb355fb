"""Baringhaus and Grübel (2009), Tables 1 and 2."""

import time
from itertools import product

import numpy as np
from scipy import stats

import jaxorder as jo

from ..rates import Tally, rate
from ..report import table

DISTRIBUTIONS = {
    "U(0,1)": stats.uniform(),
    "U(1/4,3/4)": stats.uniform(0.25, 0.5),
    "U(0,2)": stats.uniform(0, 2),
    "Exp(1)": stats.expon(),
    "Exp(4)": stats.expon(scale=1 / 4),
    "Exp(4/3)": stats.expon(scale=3 / 4),
    "Wei(2)": stats.weibull_min(2),
    "Gamma(2)": stats.gamma(2),
    "Gamma(1/2)": stats.gamma(0.5),
    "Par(5)": stats.lomax(5),
}
COLUMNS = list(product([(50, 30), (30, 50), (50, 50)], [np.inf, 1]))
# In thousandths.
TABLE_2 = {
    ("U(0,1)", "U(0,1)"): (62, 65, 48, 48, 49, 50),
    ("U(1/4,3/4)", "U(1/4,3/4)"): (58, 59, 48, 44, 63, 63),
    ("Exp(1)", "Exp(1)"): (85, 99, 40, 27, 56, 52),
    ("Wei(2)", "Wei(2)"): (60, 70, 54, 49, 54, 57),
    ("Gamma(2)", "Gamma(2)"): (70, 90, 42, 34, 57, 60),
    ("Gamma(1/2)", "Gamma(1/2)"): (65, 93, 37, 23, 71, 64),
    ("U(1/4,3/4)", "U(0,1)"): (60, 12, 54, 8, 52, 1),
    ("Wei(2)", "Exp(1)"): (35, 5, 11, 0, 16, 1),
    ("U(0,2)", "Exp(1)"): (90, 44, 68, 11, 78, 13),
    ("Exp(4)", "Par(5)"): (91, 88, 43, 21, 55, 37),
    ("U(0,1)", "U(1/4,3/4)"): (309, 371, 187, 251, 337, 378),
    ("Exp(1)", "Wei(2)"): (393, 549, 208, 270, 394, 517),
    ("Wei(2)", "Exp(4/3)"): (284, 117, 272, 61, 346, 87),
    ("Exp(4/3)", "Wei(2)"): (17, 56, 13, 17, 15, 36),
    ("Gamma(2)", "Exp(1)"): (974, 887, 970, 819, 991, 926),
    ("Exp(1)", "Gamma(1/2)"): (812, 642, 806, 493, 892, 634),
}
# For each alpha: the switched and pooled critical values, then their error rates.
TABLE_1 = {
    0.1: (1.0134, 0.8069, 0.0999, 0.1537),
    0.05: (1.3004, 1.0202, 0.0500, 0.0984),
    0.025: (1.5495, 1.2079, 0.0250, 0.0633),
}


def table_1() -> None:
    """The limits are approached with samples of 6000 and 2000 in the exact proportions."""
    x, y = np.repeat([0, 1], 3000), np.repeat([0, 2], [1500, 500])
    results = [
        jo.icx_test(x, y, method=m, n_resamples=199_999, rng=0) for m in ("switched", "pooled")
    ]
    limit = stats.norm(scale=np.sqrt(x.var() / 4 + 3 * y.var() / 4))  # of the statistic, above 0
    rows = []
    for alpha, printed in TABLE_1.items():
        critical = [result.critical_value(alpha) for result in results]
        measured = [*critical, *limit.sf(critical)]
        rows.append(
            [alpha, *(f"{m:.3f} ({p:.3f})" for m, p in zip(measured, printed, strict=True))]
        )
    table(["Table 1: alpha", "c switched", "c pooled", "Error switched", "Error pooled"], rows)


def table_2() -> None:
    tally, start = Tally(1000, 1000), time.perf_counter()

    def cell(pair: tuple[str, str], sizes: tuple[int, int], norm: float, printed: int) -> str:
        design = [DISTRIBUTIONS[name] for name in pair]
        return tally.cell(
            rate(pair, jo.icx_test, design, sizes, norm=norm, n_resamples=1000), printed / 1000
        )

    table(
        ["Table 2: F, G", *(f"{m}, {n}, norm {norm}" for (m, n), norm in COLUMNS)],
        (
            [", ".join(pair), *(cell(pair, *c, p) for c, p in zip(COLUMNS, printed, strict=True))]
            for pair, printed in TABLE_2.items()
        ),
    )
    print(f"Table 2 took {time.perf_counter() - start:.0f} s, compiling included.")
    tally.summary()


def reproduce() -> None:
    table_2()
    table_1()
