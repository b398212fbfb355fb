import inspect
from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np

from .. import _options
from .._calibrations.holm import holm
from .._engine import Settings
from .._options import shared
from .._results.rankings import Comparison
from .._results.result import Result
from .._samples import named_groups, read_groups
from .._samples.columns import Named
from .dominance import dominance_test
from .plan import warn

_RELATIONS = np.array([["no evidence", "is dominated"], ["dominates", "they cross"]])


def compare(
    groups: Any,
    test: Callable[..., Result] = dominance_test,
    *,
    alpha: float = 0.05,
    **options: Any,
) -> Comparison:
    """Rank many samples: test every ordered pair, with Holm's control of the family-wise error.

    A group "dominates" another when the data rule out that it is the smaller, and do not rule out
    that it is the larger. Only the rejections have their error controlled: with more data,
    "dominates" can still turn into "they cross".

    Args:
        groups: A sequence or an ordered mapping of samples.
        test: A test of "x<=y" for two samples, such as `icx_test`, or
            `functools.partial(order_test, transform)`.
        alpha: The largest chance of any false rejection.
        **options: Keywords of the test.

    >>> from jaxorder import compare
    >>> table = compare({"low": range(20), "high": range(20, 40)}, order=2, rng=0)
    >>> table.relation("high", "low"), table.layers
    ('dominates', (('high',), ('low',)))
    """
    alpha = _options.probability("alpha", alpha)
    if not callable(test) or not {"y", "null"} <= inspect.signature(test).parameters.keys():
        raise TypeError(f"test must be a two-sample order test, such as icx_test; got {test!r}")
    if "null" in options:
        raise TypeError("compare tests both directions of every pair; leave null out")
    samples, keyed = named_groups(groups)
    given = samples if keyed else list(samples.values())
    data = read_groups(given, shared(options), paired=options.get("paired", False))
    if data.shape:
        raise ValueError("compare takes one data set, so every group must have one axis")
    seed = Settings.read(shared(options)).seed
    keys, k = tuple(samples), len(samples)
    named = [Named(name, sample) for name, sample in zip(data.names, samples.values(), strict=True)]

    pairs = list(permutations(range(k), 2))
    results = [test(named[i], named[j], **options | {"rng": seed}) for i, j in pairs]
    needed = len(pairs) / alpha - 1
    if any(result.n_resamples < needed for result in results):
        warn(f"{len(pairs)} tests at alpha={alpha:g} need {needed:,.0f} resamples to reject any")
    pvalues, adjusted = np.ones((k, k)), np.ones((k, k))
    off_diagonal = ~np.eye(k, dtype=bool)
    pvalues[off_diagonal] = [result.pvalue for result in results]
    adjusted[off_diagonal] = holm(pvalues[off_diagonal])
    rejected = (adjusted <= alpha).astype(int)
    relations = np.where(off_diagonal, _RELATIONS[rejected, rejected.T], "")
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
