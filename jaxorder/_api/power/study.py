"""`power`: a test's plan, run on simulated data sets a batch at a time."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _options
from ..._data import Stack
from ..._data.sample import DataSets
from ..._messages import warn
from ..._options import shared
from ..._resampling.engine import EarlyStopping, Outcome
from ..._resampling.procedure import Schedule, pvalue
from ..._resampling.settings import Rng, Settings
from ..._resampling.tasks import Progress
from ..._results.power import Power
from ..._results.report import listed
from ..._statistics.two_sample.designs.description import observations
from ...orders import Order
from ..models import is_model
from ..order_tests import order_test, two_sample_test
from ..plan import FEWEST_TO_BOOTSTRAP, PLANNERS, Plan
from ..reporting import as_given
from . import sources

MAX_REPLICATIONS = 10**7

# Observations, or resampled statistics, that a study holds at once.
_VALUES_AT_ONCE = 2**21
# A null that serves every replication is this many times larger than their number, so that its
# own error adds little to theirs.
_SHARED_NULL_RATIO = 50


def power(
    test: Callable | Order | str,
    distributions: object,
    sizes: object,
    *,
    alpha: float = 0.05,
    n_replications: int = 1000,
    n_resamples: int = 999,
    censoring: object = None,
    stop_early: bool = False,
    rng: Rng = None,
    **options: Any,
) -> Power:
    """Simulate how often a test rejects: its power, or under H0 its real error rate.

    Args:
        test: object test of this package, `confirm`, or an order or its name.
        distributions: One for each sample, as a sequence or a mapping. Each is a SciPy
            distribution, a family with its parameters such as `families.weibull(shape=2,
            scale=1)`, a function `(rng, size)` of a NumPy generator, or pilot data to resample.
            With `paired=True`, pilot samples are resampled by rows, and one distribution may give
            all the columns, as a (size, 2) array or a tuple.
        sizes: One for each sample, or one number for all.
        alpha: The level of the test.
        n_replications: The number of simulated data sets.
        n_resamples: Of each replication.
        censoring: A distribution of censoring times or a fixed time to stop, for all the samples
            or as a list with one for each. Pilot data may instead have their own `event`, and a
            function may return `(times, event)` or a `Sample`.
        stop_early: Whether a replication stops once it cannot reject (Besag and Clifford 1991).
            The power is the same and comes sooner, but p-values above `alpha` are rougher.
        rng: A seed, a NumPy generator or a JAX key.
        **options: Keywords of the test. With an order, `model` tests one sample against it.

    Returns:
        The share of rejections, its standard error and the p-values. If `alpha` is too small for
        the resamples or the sizes, it says so and warns.

    Raises:
        TypeError: If `test` is no test of this package, or a distribution cannot be drawn from.
        ValueError: If the sizes do not fit the distributions, or the test refuses the data.

    Example:
        >>> from scipy import stats
        >>> from jaxorder import icx_test, power
        >>> study = power(icx_test, [stats.gamma(2), stats.expon()], [50, 30], rng=0)
        >>> study.power > 0.9
        True
    """
    found = simulate(
        test,
        distributions,
        sizes,
        alpha=alpha,
        n_replications=n_replications,
        n_resamples=n_resamples,
        censoring=censoring,
        stop_early=stop_early,
        rng=rng,
        **options,
    )
    found.warn_of_faults()
    return found.power


class Simulation(NamedTuple):
    power: Power
    holds_level: bool | None  # when the distributions are equal; None if only a simulation can say
    needs_resamples: bool  # the level is out of reach at any size

    def warn_of_faults(self) -> None:
        if self.power.n_failed:
            warn(
                f"{self.power.n_failed:,} replications had no statistic, and count as not rejected"
            )
        for note in self.power._notes:
            warn(note)


def simulate(
    test: Callable | Order | str,
    distributions: object,
    sizes: object,
    *,
    alpha: float = 0.05,
    n_replications: int = 1000,
    n_resamples: int = 999,
    censoring: object = None,
    stop_early: bool,
    rng: Rng,
    **options: Any,
) -> Simulation:
    """Do the work of `power` without its warnings, which `sample_size` gives only once."""
    alpha = _options.probability("alpha", alpha)
    n_replications = _options.whole("n_replications", n_replications, 1, MAX_REPLICATIONS)
    planner, takes, options = _unwrap(test, options)
    settings = Settings.read(shared(options) | {"n_resamples": n_resamples, "rng": rng})
    design = sources.design(distributions, sizes, takes, options, censoring)

    data_rng, seed_rng, count_rng = np.random.default_rng(settings.seed).spawn(3)
    seeds = seed_rng.integers(2**64, size=n_replications, dtype=np.uint64)
    at_once = max(_VALUES_AT_ONCE // max(sum(design.sizes), settings.n_resamples), 1)
    pvalues = np.empty(n_replications)
    study = _Study(settings, n_replications, count_rng)
    if _options.flag("stop_early", stop_early):
        study.each_alone = EarlyStopping(**vars(settings), alpha=alpha)
    with study.progress:
        for start in range(0, n_replications, at_once):
            count = min(at_once, n_replications - start)
            plan = design.call(planner, data_rng, count)
            if plan.pvalues is None:
                raise TypeError(
                    "almost_dominance, band and relate are estimates, so they have no power"
                )
            failed = np.flatnonzero(_refused(plan, count, may_be_all=start > 0))
            for positions, samples in plan.data.stacks:
                pvalues[start + positions] = study.pvalues(plan, samples, seeds[start + positions])
            pvalues[start + failed] = np.nan

    rate, procedure = float(np.mean(pvalues <= alpha)), plan.procedure_for(samples)
    is_tiny = procedure.is_bootstrap and min(observations(samples)) < FEWEST_TO_BOOTSTRAP
    notes = out_of_reach = _out_of_reach(study.schedule, alpha, as_given(plan.data, samples.sizes))
    if is_tiny:
        notes += (
            f"A bootstrap of under {FEWEST_TO_BOOTSTRAP} observations rejects far too often.",
        )
    power = Power(
        test=plan.title,
        power=rate,
        standard_error=math.sqrt(rate * (1 - rate) / n_replications),
        alpha=alpha,
        sizes=as_given(plan.data, samples.sizes),
        n_replications=n_replications,
        n_resamples=settings.n_resamples,
        n_failed=int(np.count_nonzero(np.isnan(pvalues))),
        seed=settings.seed,
        pvalues=pvalues,
        _notes=notes,
    )
    permutes = not procedure.is_bootstrap and study.schedule.n_resamples > 0
    return Simulation(
        power,
        holds_level=False if is_tiny else permutes or None,
        needs_resamples=bool(out_of_reach) and pvalue(0, Schedule(settings.n_resamples)) > alpha,
    )


def _out_of_reach(schedule: Schedule, alpha: float, sizes: tuple[int, ...]) -> tuple[str, ...]:
    """Why no p-value can be `alpha` or less, if that is so."""
    count, exact = schedule
    if count == 0 or pvalue(int(exact), schedule) <= alpha:
        return ()
    needed = math.ceil(1 / alpha) - (not exact)
    have = (
        f"n = {listed(sizes)} gives {count:,} arrangements"
        if exact
        else f"there are {count:,} resamples"
    )
    return (f"The level alpha={alpha:g} cannot be reached: {have}, and it takes {needed:,}.",)


class _Study:
    """Finds the p-values of the replications, from one shared null where the test allows that."""

    def __init__(self, settings: Settings, n_replications: int, rng: np.random.Generator) -> None:
        self.progress = Progress(n_replications, settings.progress)
        self._settings, self._n_replications, self._rng = settings, n_replications, rng
        self.each_alone = settings  # for replications that draw resamples of their own
        self.schedule = Schedule(0)  # of the latest replications
        self._shared_null: Outcome | None = None

    def pvalues(self, plan: Plan, samples: DataSets, seeds: np.ndarray) -> np.ndarray:
        """Return each replication's p-value, or NaN where it has no statistic."""
        assert plan.pvalues is not None
        count = plan.n_resamples(samples, self._settings)
        if plan.procedure_for(samples).is_distribution_free(samples):
            statistics_only = replace(self._settings, n_resamples=0)
            outcome = plan.run(samples, seeds, statistics_only, lambda _: None)
            pvalues, count = self._from_shared_null(plan, samples, outcome), 0
        else:
            outcome = plan.run(
                samples, seeds, self.each_alone, lambda n: self.progress.advance(n / count)
            )
            pvalues = plan.pvalues(samples, outcome)
            if not isinstance(outcome, Outcome):  # A confirmation has no null distribution.
                return pvalues
            self.schedule = outcome.schedule
        if count == 0:
            self.progress.advance(len(seeds))
        return np.where(np.isfinite(outcome.statistic), pvalues, np.nan)

    def _from_shared_null(self, plan: Plan, samples: DataSets, observed: Outcome) -> np.ndarray:
        """P-values with the law they would have if each replication drew its own resamples."""
        schedule = plan.procedure_for(samples).schedule(samples.sizes, self._settings.n_resamples)
        self.schedule = schedule
        if self._shared_null is None:
            wanted = min(_SHARED_NULL_RATIO * self._n_replications, _VALUES_AT_ONCE)
            count = schedule.n_resamples if schedule.exact else max(schedule.n_resamples, wanted)
            seed = self._rng.integers(2**64, size=1, dtype=np.uint64)
            settings = replace(self._settings, n_resamples=count)
            self._shared_null = plan.run(samples.select(0), seed, settings, lambda _: None)
            self._shared_null.null.sort()
        null = self._shared_null.null[0]
        above = len(null) - np.searchsorted(null, observed.statistic - observed.tolerance)
        if schedule.exact:
            return pvalue(above, schedule)
        counts = self._rng.binomial(schedule.n_resamples, above / len(null))
        return pvalue(counts, Schedule(schedule.n_resamples))


def _unwrap(test: object, options: dict[str, Any]) -> tuple[Callable[..., Plan], set[str], dict]:
    """The test's planner, the names of its parameters, and all its keywords."""
    if "model" in options:
        options = {"y" if name == "model" else name: value for name, value in options.items()}
        test = partial(order_test, test) if isinstance(test, str | Order) else test
    test = two_sample_test(test)
    bound = test if isinstance(test, partial) else partial(test) if callable(test) else None
    planner = None if bound is None else PLANNERS.get(bound.func)
    if bound is None or planner is None:
        raise TypeError(f"test must be a test of jaxorder, such as jaxorder.icx_test; got {test!r}")
    options, leading = bound.keywords | options, bound.args
    if "transform" in options:
        leading = (options.pop("transform"),)
    takes = set(inspect.signature(bound.func).parameters)
    if "y" in options:
        if bound.func is not order_test or not is_model(options["y"]):
            raise TypeError("a model is a family or a distribution, and its test must be an order")
        takes.remove("y")
    return partial(planner, *leading), takes, options


def _refused(plan: Plan, count: int, *, may_be_all: bool) -> np.ndarray:
    """Mark the replications for which the call would raise, and so would not reject.

    If that is all of them, the fault is the study's, and the error is raised unless `may_be_all`.
    """
    found = np.zeros(count, bool)
    if not plan.refuses_by_chance:
        return found

    def refusal(stacks: list[Stack]) -> ValueError | None:
        try:
            plan.validate(replace(plan.data, stacks=stacks))
        except ValueError as error:
            return error
        return None

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if (error := refusal(plan.data.stacks)) is None:
            return found
        for positions, samples in plan.data.stacks:
            for i, position in enumerate(positions):
                found[position] = bool(refusal([Stack(np.zeros(1, int), samples.select(i))]))
    if found.all() and not may_be_all:
        raise error
    return found
