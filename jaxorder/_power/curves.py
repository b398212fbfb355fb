import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _options
from .._engine import Settings
from .._engine.settings import Rng
from .._results.power import Power, PowerCurve, SampleSize
from ..orders import Order
from . import study
from .pilots import TooFewRows
from .sources import MAX_SIZE, listed_distributions

_FIRST_SIZE = 16
_SIZE_PRECISION = 1.02  # finer steps than this drown in the simulation's error


def power_curve(
    test: Callable | Order | str,
    distributions: Any,
    sizes: Any,
    *,
    effects: Sequence[float] | None = None,
    rng: Rng = None,
    **options: Any,
) -> PowerCurve:
    """`power` at several sample sizes, or at several effects.

    Args:
        sizes: A sequence, each entry as `power` takes its sizes. With `effects`, one such entry.
        effects: If given, `distributions` is a function from an effect to the distributions.
        **options: Keywords of `power` and of the test.

    >>> from scipy import stats
    >>> from jaxorder import power_curve, tail_test
    >>> shifted = lambda shift: [stats.norm(), stats.norm(shift)]
    >>> curve = power_curve(tail_test, shifted, 30, effects=[0, 1.5], rng=0)
    >>> (curve.power > 0.9).tolist()
    [False, True]
    """
    seed = Settings.read({"rng": rng}).seed
    if effects is None:
        if not hasattr(sizes, "__iter__"):
            raise ValueError("sizes must list the sizes to try, unless effects are given")
        designs = [(distributions, entry) for entry in sizes]
    elif callable(distributions):
        designs = [(distributions(effect), sizes) for effect in effects]
    else:
        raise TypeError("with effects, distributions must be a function of the effect")
    if not designs:
        raise ValueError("a power curve needs at least one size or effect")
    return _curve([study.power(test, *design, rng=seed, **options) for design in designs], effects)


def sample_size(
    test: Callable | Order | str,
    distributions: Any,
    *,
    power: float = 0.8,
    allocation: Sequence[float] | None = None,
    max_size: int = 10_000,
    rng: Rng = None,
    **options: Any,
) -> SampleSize:
    """Find the sizes at which a test reaches a wanted power, by doubling and then bisection.

    The answer carries the simulation's error: raise `n_replications` for a sharper one.

    Args:
        power: The wanted power.
        allocation: The ratio of the sizes, such as (2, 1); equal by default.
        max_size: The largest size to try for the smallest sample.
        **options: Keywords of `jaxorder.power` and of the test.

    >>> from scipy import stats
    >>> from jaxorder import sample_size, tail_test
    >>> m, n = sample_size(tail_test, [stats.norm(), stats.norm(1)], rng=0).sizes
    >>> m == n and 10 < n < 40
    True
    """
    target = _options.probability("power", power)
    max_size = _options.whole("max_size", max_size, 2, MAX_SIZE)
    if allocation is None:
        allocation = [1] * len(listed_distributions(distributions))
    shares = [_options.positive("each share of the allocation", share) for share in allocation]
    seed = Settings.read({"rng": rng}).seed
    tried: dict[int, Power] = {}

    def reaches(size: int) -> bool:
        sizes = [round(size * share / min(shares)) for share in shares]
        try:
            tried[size] = study.power(test, distributions, sizes, rng=seed, **options)
        except TooFewRows:  # for the pilot's strata or tasks
            if size == max_size:
                raise
            return False
        return tried[size].power >= target

    low, high = 1, min(_FIRST_SIZE, max_size)
    while not reaches(high):
        if high == max_size:
            raise ValueError(
                f"the power is only {tried[high].power:.3f} at max_size={max_size:,}; raise it, or "
                "check that these distributions break H0"
            )
        low, high = high, min(2 * high, max_size)
    while high > max(low + 1, low * _SIZE_PRECISION):
        middle = max(round(math.sqrt(low * high)), low + 1)
        low, high = (low, middle) if reaches(middle) else (middle, high)
    best, curve = tried[high], _curve([tried[size] for size in sorted(tried)], None)
    return SampleSize(
        sizes=best.sizes,
        power=best.power,
        standard_error=best.standard_error,
        target=target,
        curve=curve,
    )


def _curve(studies: list[Power], effects: Sequence[float] | None) -> PowerCurve:
    return PowerCurve(
        test=studies[0].test,
        over="total sample size" if effects is None else "effect",
        points=np.array([sum(s.sizes) for s in studies] if effects is None else effects),
        power=np.array([s.power for s in studies]),
        standard_error=np.array([s.standard_error for s in studies]),
        alpha=studies[0].alpha,
        seed=studies[0].seed,
        studies=tuple(studies),
    )
