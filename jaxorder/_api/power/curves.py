"""Power at several sizes or effects, and the search for the size that reaches a power."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import _options
from ..._resampling.settings import Rng, Settings
from ..._results.power import Power, PowerCurve, SampleSize
from ..._results.report import Later
from ...orders import Order
from . import study
from .sources import MAX_SIZE, TooFewRows, listed_distributions
from .study import MAX_REPLICATIONS

_FIRST_SIZE = 16
_SIZE_PRECISION = 1.02  # finer steps than this drown in the simulation's error
_LIBERAL = 1.5  # past this many times its level, a test has broken it (Bradley 1978)
_FALSE_REJECTIONS = 100  # that a simulation of the level should expect


def power_curve(
    test: Callable | Order | str,
    distributions: object,
    sizes: Any,
    *,
    effects: Sequence[float] | None = None,
    rng: Rng = None,
    **options: Any,
) -> PowerCurve:
    """`power` at several sample sizes, or at several effects.

    Args:
        test: As in `power`.
        distributions: As in `power`.
        sizes: A sequence, each entry as `power` takes its sizes. With `effects`, one such entry.
        effects: If given, `distributions` is a function from an effect to the distributions.
        rng: A seed, a NumPy generator or a JAX key. Every point uses the same.
        **options: Keywords of `power` and of the test.

    Returns:
        The power and its standard error at each point.

    Raises:
        TypeError: As `power` does, or if `effects` come without a function.
        ValueError: As `power` does, or if there is no size or effect.

    Example:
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
    distributions: object,
    *,
    power: float = 0.8,
    allocation: Sequence[float] | None = None,
    max_size: int = 10_000,
    rng: Rng = None,
    **options: Any,
) -> SampleSize:
    """Find the sizes at which a test reaches a wanted power, by doubling and then bisection.

    The answer carries the simulation's error: raise `n_replications` for a sharper one. A
    bootstrap gets at least 5 observations a sample. With a distribution for each sample, a test
    that is not exact also gets sizes at which, if all have the same one, it is not seen to reject
    more than 1.5 times `alpha`.

    Args:
        test: As in `jaxorder.power`.
        distributions: As in `jaxorder.power`.
        power: The wanted power.
        allocation: The ratio of the sizes, such as (2, 1); equal by default.
        max_size: The largest size to try for the smallest sample.
        rng: A seed, a NumPy generator or a JAX key.
        **options: Keywords of `jaxorder.power` and of the test. Replications stop early, unless
            `stop_early` is false.

    Returns:
        The sizes, the power at them, and the power at all that were tried.

    Raises:
        TypeError: As `jaxorder.power` does.
        ValueError: If there are too few resamples for `alpha`, or no size up to `max_size` will do.

    Example:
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
    is_asked_to_stop = "stop_early" in options
    options = {"stop_early": True, **options, "rng": Settings.read({"rng": rng}).seed}
    tried: dict[int, study.Simulation] = {}

    def simulate(given: object, size: int, **changes: Any) -> study.Simulation:
        sizes = [round(size * share / min(shares)) for share in shares]
        return study.simulate(test, given, sizes, **options | changes)

    def reaches(size: int) -> bool:
        try:
            found = tried[size] = tried.get(size) or simulate(distributions, size)
        except TooFewRows:  # for the pilot's strata or tasks
            if size == max_size:
                raise
            return False
        if found.needs_resamples:
            raise ValueError(f"{found.power._notes[0]} Raise n_resamples")
        return found.power.power >= target

    def will_do(size: int) -> bool:
        if not reaches(size):
            return False
        found = tried[size]
        if found.holds_level is not None:
            return found.holds_level
        return _seems_to_hold(found.power, distributions, partial(simulate, size=size))

    def in_full(size: int) -> Power:
        """Return the study at this size, whose p-values are run to their end when they are read."""
        early = tried[size].power

        def pvalues() -> np.ndarray:
            whole = simulate(distributions, size, stop_early=False).power.pvalues
            rejects = (whole <= early.alpha) | (early.pvalues <= early.alpha)
            if not np.array_equal(whole[rejects], early.pvalues[rejects]):
                return early.pvalues  # the distributions have been changed since
            return whole

        return early if is_asked_to_stop else replace(early, pvalues=Later(pvalues))  # type: ignore[arg-type]

    enough = _smallest(reaches, 1, min(_FIRST_SIZE, max_size), max_size)
    if enough is None:
        last = tried[max_size].power
        advice = "check that these distributions break H0"
        raise ValueError(
            f"the power is only {last.power:.3f} at max_size={max_size:,}; raise it, or {advice}"
        )
    size = _smallest(will_do, enough - 1, enough, max_size)
    if size is None:
        raise ValueError(
            f"up to max_size={max_size:,}, this test rejects a true H0 too often for such data; "
            'raise it, or use method="calibrated" or "permutation", whichever the test has'
        )
    tried[size].warn_of_faults()
    best, why = tried[size].power, "Smaller samples give that power only by breaking the level."
    return SampleSize(
        sizes=best.sizes,
        power=best.power,
        standard_error=best.standard_error,
        target=target,
        curve=_curve([in_full(size) for size in sorted(tried)], None),
        _notes=(why,) * (size > enough),
    )


def _smallest(will_do: Callable[[int], bool], low: int, high: int, limit: int) -> int | None:
    """The first size above `low` that will do. The search starts at `high`."""
    while not will_do(high):
        if high == limit:
            return None
        low, high = high, min(2 * high, limit)
    while high > max(low + 1, low * _SIZE_PRECISION):
        middle = max(round(math.sqrt(low * high)), low + 1)
        low, high = (low, middle) if will_do(middle) else (middle, high)
    return high


def _seems_to_hold(found: Power, distributions: object, simulate: Callable) -> bool:
    """Whether the level holds when all the samples share one of the distributions."""
    each = listed_distributions(distributions)
    count = found.n_replications
    count = min(max(count, round(_FALSE_REJECTIONS / found.alpha)), 10 * count, MAX_REPLICATIONS)
    most = _LIBERAL * found.alpha + 2 * math.sqrt(_LIBERAL * found.alpha / count)
    for one in each if len(each) > 1 else ():
        same: object = [one] * len(each)
        if isinstance(distributions, Mapping):
            same = dict.fromkeys(distributions, one)
        if simulate(same, n_replications=count, stop_early=True).power.power > most:
            return False
    return True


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
