from dataclasses import dataclass
from typing import Any, Literal, Unpack

from .. import _options
from .._kernels.almost import ViolationRatio, upper_bound
from .._options import Options
from .._results.rankings import AlmostDominance
from .._samples import read_two
from ..reference import _quantile_orders
from .plan import Case, Plan, Words, planned


@dataclass(frozen=True)
class AlmostPlan(Plan[AlmostDominance]):
    procedure: ViolationRatio
    confidence: float

    def result(self, case: Case) -> AlmostDominance:
        ratio, resampled = case.outcome.statistic[0], case.outcome.null[0]
        return AlmostDominance(
            violation_ratio=ratio,
            upper_bound=upper_bound(ratio, resampled, self.confidence),
            confidence=self.confidence,
            order=self.procedure.order,
            n_resamples=len(resampled),
            seed=case.settings.seed,
            names=self.data.names,
            sizes=case.samples.sizes,
            bootstrap_distribution=resampled,
            curves=self.curves(case, self.curve_values(case)),
        )


@planned
def almost_dominance(
    x: Any,
    y: Any,
    *,
    order: Literal[1, 2] = 1,
    confidence: float = 0.95,
    paired: bool = False,
    **options: Unpack[Options],
) -> Plan[AlmostDominance]:
    """How nearly does y dominate x? Estimate the share of their distance that says otherwise.

    The violation ratio is the integral of (Q_x - Q_y)+^2 over that of (Q_x - Q_y)^2, where Q is
    the quantile function (order 1) or its integral (order 2). It is 0 if y dominates, or if the
    curves are equal, and 1 if x dominates. A small upper bound is evidence for almost dominance.
    Reference: del Barrio, Cuesta-Albertos and Matrán (2018).

    Args:
        order: 1 or 2.
        confidence: The level of the upper bound, which is the bootstrap's percentile bound. In
            small samples it is a little low.
        paired: Whether x[i] and y[i] belong together.

    >>> from jaxorder import almost_dominance
    >>> round(almost_dominance([1, 2], [0, 5], rng=0).violation_ratio, 6)
    0.1
    """
    procedure = ViolationRatio(order=order, paired=paired)
    label, steps = ("quantile", "pre") if order == 1 else ("integrated quantile", None)
    words = Words("Almost dominance", "", "", "quantile level p", label, steps)
    data = read_two(x, y, options, swap=False, paired=paired)
    confidence = _options.probability("confidence", confidence)
    return AlmostPlan(data, procedure, _quantile_orders.ViolationRatio, words, confidence)
