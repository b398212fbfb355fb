from dataclasses import dataclass
from typing import Any, Literal, Unpack

from .. import _options
from .._calibrations.measures import Ratio, upper_bound
from .._options import Options
from .._order_test import OrderTest, Question
from .._order_test.methods import uncentred
from .._results.rankings import AlmostDominance
from .._samples.data_sets import DataSets
from ..orders._almost import Almost
from ..reference._base import Reference
from ..reference._two_samples import ViolationRatio
from .plan import Case, Plan, planned
from .two_samples import OrderPlan, read_for


@dataclass(frozen=True)
class AlmostPlan(OrderPlan[AlmostDominance]):
    small_sample_remedy = "Collect at least 5 for each sample"

    confidence: float

    def build(self, samples: DataSets) -> OrderTest:
        return self.question.procedure(samples, uncentred)

    def reference_for(self, samples: DataSets, **own: Any) -> Reference:
        return super().reference_for(samples, method="uncentred")

    def result(self, case: Case) -> AlmostDominance:
        ratio, resampled = case.outcome.statistic[0], case.outcome.null[0]
        return AlmostDominance(
            violation_ratio=ratio,
            upper_bound=upper_bound(ratio, resampled, self.confidence),
            confidence=self.confidence,
            order=self.procedure.difference.order.degree,
            n_resamples=len(resampled),
            seed=case.settings.seed,
            names=self.data.names,
            bootstrap_distribution=resampled,
            curves=self.later(lambda: self.curves(case, self.curve_values(case))),
            **self.sampling(case.samples),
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
        x: A sample: an array, a column or a `Sample`.
        y: The other sample.
        order: 1 or 2.
        confidence: The level of the upper bound, which is the bootstrap's percentile bound. In
            small samples it is a little low.
        paired: Whether x[i] and y[i] belong together.
        **options: The keywords that every test takes.

    Returns:
        The ratio and its upper bound.

    Raises:
        ValueError: If a sample cannot be read, or is censored.

    Example:
        >>> from jaxorder import almost_dominance
        >>> round(almost_dominance([1, 2] * 3, [0, 5] * 3, rng=0).violation_ratio, 6)
        0.1
    """
    question = Question(Almost(order), Ratio(), paired=paired)
    data = read_for(question, x, y, options, swap=False)
    procedure = question.procedure(data.stacks[0].samples, uncentred)
    confidence = _options.probability("confidence", confidence)
    return AlmostPlan(data, procedure, ViolationRatio, question.order.words, question, confidence)
