"""Many groups on one set of resamples, beside tests of single pairs."""

import time

import numpy as np

import jaxorder as jo

from ..report import table
from ..timing import seconds
from .costs import Pair, call, compared
from .figures import duration, rounded


def ranking() -> None:
    """Scores on 1,000 prompts. Each call has its default number of resamples: 1,999 for `rank` and
    max-t, and 9,999 for a test and for Holm's rule, which is timed once."""
    rng = np.random.default_rng(0)
    scores = list(
        rng.normal(np.linspace(0, 1, 100)[:, None], 1, (100, 1000)) + rng.normal(size=1000)
    )
    one_pair = call(jo.dominance_test, *scores[:2], paired=True)
    ranks = call(jo.rank, scores, paired=True)
    compared([Pair("`rank`, 100 models", ranks, "a paired `dominance_test`", one_pair, "20")])

    jo.dominance_test(*scores[:2])
    start = time.perf_counter()
    jo.compare(scores[:30], alpha=0.1, rng=0, progress=False)  # At 0.05 it could reject nothing.
    holm = time.perf_counter() - start
    max_t = np.median(seconds([call(jo.compare, scores[:30], adjust="max-t")]))
    row = [duration(max_t), duration(holm), rounded(holm / max_t), "20"]
    table(["`compare` of 30 groups, max-t", "Holm", "Times as fast", "Target"], [row])
