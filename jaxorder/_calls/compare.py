import inspect
from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np

from .. import _options
from .._calibrations.holm import holm
from .._engine import Settings
from .._messages import keyword
from .._options import shared
from .._results.rankings import Comparison
from .._results.result import Result
from .._samples import named, named_groups, read_groups
from .._warnings import warn
from ..orders import Order, first
from .by_name import two_sample_test
from .dominance import dominance_test
from .two_samples import honoured_by

RELATIONS = np.array([["no evidence", "is dominated"], ["dominates", "they cross"]])


def compare(
    groups: Any,
    test: Callable[..., Result] | Order | str = dominance_test,
    *,
    alpha: float = 0.05,
    **options: Any,
) -> Comparison:
    """Rank many samples: test every ordered pair, with Holm's control of the family-wise error.

    A group "dominates" another when the data rule out that it is the smaller, and do not rule out
    that it is the larger. Only the rejections have their error controlled: with more data,
    "dominates" can still turn into "they cross". The printed table and the plot mark a pair as
    "may cross" where both directions have p <= `alpha` before the correction.

    Args:
        groups: A sequence or an ordered mapping of samples.
        test: A test of "x<=y" for two samples, such as `icx_test`; or an order, or the name of
            either, such as "icx", "dominance" or "generalised_lorenz".
        alpha: The largest chance of any false rejection.
        **options: Keywords of the test.

    Returns:
        How each group stands to each other, and the layers of the ranking.

    Raises:
        ValueError: As the test does, or if a group has leading axes.
        TypeError: If `test` is no two-sample order test, or `null` is given.

    Example:
        >>> from jaxorder import compare
        >>> table = compare({"low": range(20), "high": range(20, 40)}, order=2, rng=0)
        >>> table.relation("high", "low"), table.layers
        ('dominates', (('high',), ('low',)))
    """
    alpha = _options.probability("alpha", alpha)
    test = two_sample_test(test)
    if not callable(test) or not {"y", "null"} <= inspect.signature(test).parameters.keys():
        raise TypeError(f"test must be a two-sample order test, such as icx_test; got {test!r}")
    if "null" in options:
        raise TypeError("compare tests both directions of every pair; leave null out")
    samples, keyed = named_groups(groups, shared(options))
    options.pop("axis", None)  # it can only say how a matrix splits into groups
    given = samples if keyed else list(samples.values())
    paired = options.get("paired", False)
    data = read_groups(given, shared(options), paired=paired, honours=honoured_by(first))
    if data.shape:
        raise ValueError(
            "compare takes one data set, so every group must have one axis. For an array of "
            "(tasks, runs), pass Sample(scores, tasks=True)"
        )
    seed = Settings.read(shared(options)).seed
    keys, k = tuple(samples), len(samples)
    labelled = list(map(named, data.names, samples.values()))

    pairs = list(permutations(range(k), 2))
    results = [test(labelled[i], labelled[j], **options | {"rng": seed}) for i, j in pairs]
    needed = len(pairs) / alpha - 1
    if any(result.n_resamples < needed for result in results):
        warn(
            f"{len(pairs)} tests at "
            + keyword("alpha", alpha)
            + f" need {needed:,.0f} resamples to reject any"
        )
    pvalues, adjusted = np.ones((k, k)), np.ones((k, k))
    off_diagonal = ~np.eye(k, dtype=bool)
    pvalues[off_diagonal] = [result.pvalue for result in results]
    adjusted[off_diagonal] = holm(pvalues[off_diagonal])
    rejected = (adjusted <= alpha).astype(int)
    relations = np.where(off_diagonal, RELATIONS[rejected, rejected.T], "")
    dominates = relations == "dominates"
    return Comparison(
        test=results[0].test,
        alpha=alpha,
        keys=keys,
        names=data.names,
        relations=relations,
        pvalues=pvalues,
        adjusted_pvalues=adjusted,
        partial_order=tuple((keys[i], keys[j]) for i, j in np.argwhere(dominates)),
        layers=tuple(tuple(keys[i] for i in layer) for layer in _layers(dominates)),
        seed=seed,
        results={(keys[i], keys[j]): r for (i, j), r in zip(pairs, results, strict=True)},
    )


def _layers(dominates: np.ndarray) -> list[list[int]]:
    layers, left = [], list(range(len(dominates)))
    while left:
        layers.append([j for j in left if not dominates[left, j].any()] or left)
        left = [j for j in left if j not in layers[-1]]
    return layers
