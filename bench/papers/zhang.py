"""Zhang (2026), Tables 1 to 4."""

from itertools import product

import numpy as np
from scipy import stats

import jaxorder as jo

from ..rates import Tally, rate
from ..report import table

FAMILIES = {
    "U": lambda centre: stats.uniform(centre - 0.5),
    "E": lambda scale: stats.expon(scale=scale),
    "N": stats.norm,
    "C": stats.cauchy,
    "L": stats.logistic,
}
DESIGNS = {"A": (20,) * 4, "B": (30,) * 4, "C": (50,) * 4, "D": (20, 30, 50, 70)}
TESTS = {
    "umbrella": (jo.umbrella_test, "bootstrap"),
    "Mack-Wolfe": (jo.mack_wolfe_test, "permutation"),
}

# In thousandths: for each design, the umbrella test and then, if printed, Mack and Wolfe's.
TABLE_1 = {
    ("U", (0, 0, 0, 0)): (40, 43, 45, 46),
    ("E", (1, 1, 1, 1)): (42, 45, 46, 44),
    ("N", (0, 0, 0, 0)): (57, 55, 54, 45),
    ("C", (0, 0, 0, 0)): (59, 57, 55, 56),
    ("L", (0, 0, 0, 0)): (43, 45, 47, 54),
}
TABLE_2 = {
    ("U", (1.35, 1.5, 1.4, 1.35)): (418, 420, 528, 532, 724, 729, 568, 566),
    ("U", (0.85, 0.9, 1, 0.95)): (350, 353, 462, 465, 709, 723, 505, 513),
    ("E", (1, 1.5, 1.3, 1)): (287, 287, 453, 462, 610, 610, 512, 521),
    ("E", (0.3, 0.5, 1, 0.5)): (363, 365, 600, 607, 714, 715, 672, 678),
    ("N", (1, 1.5, 1.3, 1)): (487, 499, 647, 653, 813, 816, 810, 836),
    ("N", (0.3, 0.5, 1, 0.5)): (695, 712, 832, 830, 921, 920, 915, 930),
    ("C", (1, 1.5, 1.3, 1)): (220, 223, 302, 307, 436, 457, 417, 423),
    ("C", (0.3, 0.5, 1, 0.5)): (368, 372, 386, 397, 589, 597, 576, 582),
    ("L", (1, 1.5, 1.3, 1)): (233, 235, 356, 367, 476, 500, 469, 473),
    ("L", (0.3, 0.5, 1, 0.5)): (380, 383, 424, 432, 673, 688, 634, 641),
}
TABLE_3 = {
    ("U", (0, 0, 0, 0)): (56, 45, 53, 54),
    ("E", (1, 1, 1, 1)): (43, 45, 55, 55),
    ("N", (0, 0, 0, 0)): (56, 54, 52, 47),
    ("C", (0, 0, 0, 0)): (45, 56, 47, 54),
    ("L", (0, 0, 0, 0)): (57, 56, 55, 54),
}
TABLE_4 = {
    ("U", (1.35, 1.5, 1.4, 1.35)): (156, 297, 190, 321, 387, 541, 317, 419),
    ("U", (0.85, 0.9, 1, 0.95)): (173, 290, 209, 318, 353, 547, 305, 410),
    ("U", (1, 1.5, 1.3, 1)): (786, 787, 892, 893, 1000, 1000, 1000, 1000),
    ("U", (0.3, 0.5, 1, 0.5)): (790, 790, 895, 898, 1000, 1000, 1000, 1000),
    ("E", (1, 1.5, 1.3, 1)): (245, 249, 378, 385, 516, 509, 412, 424),
    ("E", (0.3, 0.5, 1, 0.5)): (261, 278, 383, 397, 600, 603, 530, 543),
    ("N", (1, 1.5, 1.3, 1)): (400, 404, 542, 549, 836, 840, 755, 756),
    ("N", (0.3, 0.5, 1, 0.5)): (503, 511, 751, 763, 869, 876, 853, 864),
    ("C", (1, 1.5, 1.3, 1)): (171, 178, 204, 211, 436, 467, 354, 360),
    ("C", (0.3, 0.5, 1, 0.5)): (206, 212, 295, 309, 470, 504, 412, 418),
    ("L", (1, 1.5, 1.3, 1)): (170, 176, 199, 210, 498, 511, 286, 300),
    ("L", (0.3, 0.5, 1, 0.5)): (168, 171, 180, 181, 578, 601, 306, 308),
}


def reproduce() -> None:
    for number, entries in enumerate([TABLE_1, TABLE_2, TABLE_3, TABLE_4], start=1):
        columns = list(product(DESIGNS, list(TESTS)[: 2 - number % 2]))
        tallies, rows = {name: Tally(1000, 1000) for _, name in columns}, []
        for (family, values), printed in entries.items():
            # The paper does not name the known peak under H0; this takes the second group.
            peak = None if number > 2 else int(np.argmax(values)) or 1
            groups = [FAMILIES[family](value) for value in values]
            rows.append([f"{family} {values}"])
            for (design, name), entry in zip(columns, printed, strict=True):
                test, method = TESTS[name]
                measured = rate(
                    (number, family, values),
                    test,
                    groups,
                    DESIGNS[design],
                    peak=peak,
                    method=method,
                )
                rows[-1].append(tallies[name].cell(measured, entry / 1000))
        table([f"Table {number}", *(", ".join(column) for column in columns)], rows)
        for name, tally in tallies.items():
            print(f"{name}: ", end="")
            tally.summary()
