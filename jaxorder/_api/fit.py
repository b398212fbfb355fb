"""The call that fits a family, and what the shortfall test shares with it."""

from collections.abc import Collection, Iterable
from operator import itemgetter
from typing import Literal

import jax
import numpy as np
from numpy.typing import DTypeLike

from .._arrays import AnyArray
from .._data import Inputs, read_lifetimes
from .._data.sample import DataSets, Fields
from .._messages import argument_named, keyword, warn
from .._options import Options
from .._resampling.settings import Settings
from .._results.fit import Fit
from .._results.report import stack
from .._statistics.lifetimes.fitting import Fitted, estimate_each
from .._statistics.lifetimes.likelihood import Lifetimes
from ..families import Family, pareto
from ..families._builtin import NEEDS_THRESHOLD, resolve

_FEW_CLUSTERS = 12


def fit(
    x: object,
    family: str | Family,
    *,
    event: object = None,
    truncation: float | None = None,
    entry: object = None,
    upper: object = None,
    counts: object = None,
    weights: object = None,
    clusters: object = None,
    backend: Literal["jax", "numpy"] = "jax",
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int = -1,
    dtype: DTypeLike = "float64",
) -> Fit:
    """Fit a family to lifetimes by maximum likelihood. It needs no starting values, in any units.

    Where the likelihood is highest at a limit of the family, as the Lomax's may be at the
    exponential, the fit is a member next to that limit, `converged` is false, and there is a
    warning.

    Args:
        x: Lifetimes, a `Sample`, or a `scipy.stats.CensoredData`. Leading axes are data sets.
        family: "exponential", "weibull", "gamma", "lognormal", "loglogistic", "lomax",
            "singh_maddala", "pareto", "generalised_pareto", or a `jaxorder.families.Family`.
        event: True where the failure was seen, false where the time is censored.
        truncation: A threshold below which nothing could be seen. It is the Pareto's scale, and
            the generalised Pareto is fitted to the excess over it.
        entry: The time from which each row was watched, or a claim's deductible. x may equal it.
        upper: Each failure lies in (x, upper]. An x of 0 is left-censored, an infinite `upper`
            right-censored, and equal ends are an exact time.
        counts: Whole numbers: the row stands for so many observations.
        weights: Sampling weights, whose scale does not matter. They give sandwich errors.
        clusters: Labels of rows that are not independent. They give sandwich errors.
        backend: "jax" takes Newton steps through optax; "numpy" fits with SciPy.
        nan_policy: "omit" drops the rows that have a missing value. It warns if they have one end
            of an interval, as the other may be open.
        axis: The axis of the observations.
        dtype: "float64" or "float32".

    Returns:
        A `Fit`. For several data sets its fields have their axes, and `fit[i]` is that of one.

    Raises:
        ValueError: If no failure was seen, a time is negative or before its entry, an interval is
            reversed or has NaN for an open end, or the family cannot take a failure at 0.

    Examples:
        >>> from jaxorder import datasets, fit
        >>> fans = datasets.generator_fans()
        >>> life = fit(fans["hours"], "weibull", event=fans["failed"])
        >>> round(life.params["shape"], 4), round(float(life.quantile(0.1)))
        (1.0584, 3137)
    """
    family = resolve(family)
    options: Options = {"backend": backend, "nan_policy": nan_policy, "axis": axis, "dtype": dtype}
    settings = Settings.read(options | {"rng": 0})  # a fit draws nothing
    fields = {"entry": entry, "upper": upper, "counts": counts, "weights": weights}
    fields |= {"clusters": clusters}
    data = read_for(
        family, x, options, event, truncation, supported_fields=("event", *fields), **fields
    )
    _check(family, data)
    fits = {
        position: as_fit(family, estimate, samples.select(i), data.names[0])
        for positions, samples in data.stacks
        for i, (position, estimate) in enumerate(
            zip(positions.tolist(), _estimates(family, samples, settings), strict=True)
        )
    }
    result = stack([fits[i] for i in range(len(fits))], data.shape)
    if count := np.count_nonzero(~np.asarray(result.converged)):
        which = f" for {count:,} of {len(fits):,} data sets" if data.shape else ""
        warn(
            f"the {family.name} fit did not converge{which}: its likelihood shows no maximum, "
            "but rises towards a limit of the family"
        )
    return result


def _estimates(family: Family, samples: DataSets, settings: Settings) -> Iterable[Fitted]:
    if settings.backend == "jax":
        return estimate_each(family, *_lifetimes(samples), samples.truncation, settings.dtype)
    from . import twins

    return twins.fit_each(family, *_lifetimes(samples), samples.truncation)


def read_for(
    family: Family,
    x: object,
    options: Options,
    event: object,
    truncation: float | None,
    supported_fields: Collection[str],
    **more: object,
) -> Inputs:
    """Read lifetimes that the family can fit. `more` are further fields of the `Sample`."""

    def fails_at_zero(times: np.ndarray, samples: DataSets) -> np.ndarray:
        fields = samples.fields_of(0)
        if fields.upper is not None:
            return fields.upper + samples.origin == 0
        return (times == 0) & (True if fields.event is None else fields.event)

    data = read_lifetimes(x, options, event, truncation, supported_fields=supported_fields, **more)
    if not family.accepts_zero:
        why = f"the likelihood of the {family.name} family cannot take a failure at 0"
        data.require_none(fails_at_zero, "zero lifetime", why)
    return data


def as_fit(family: Family, estimate: Fitted, samples: DataSets, name: str) -> Fit:
    """Make the result for the one data set in `samples`, from either backend's estimate."""
    times = samples.values[0][0] + samples.origin
    fields = jax.tree.map(itemgetter(0), _fields(samples))
    censored = np.zeros(len(times), bool) if fields.event is None else ~fields.event
    within = np.zeros(len(times), bool) if fields.upper is None else fields.upper > times
    counts = np.ones(len(times)) if fields.counts is None else fields.counts
    return Fit(
        family=family.name,
        params={p: float(estimate.params[p]) for p in family.parameters},
        standard_errors={p: float(estimate.standard_errors[p]) for p in family.parameters},
        log_likelihood=float(estimate.log_likelihood),
        aic=float(estimate.aic),
        converged=bool(estimate.converged),
        size=int(counts.sum()),
        n_censored=int(counts[censored | within].sum()),
        truncation=samples.truncation,
        _family=family,
        _name=name,
        _covariance=np.asarray(estimate.covariance, float),
        _times=times,
        _fields=fields,
    )


def require_failure(data: Inputs, otherwise: str = "") -> None:
    for _, samples in data.stacks:
        if samples.event is not None and not samples.event.any(axis=1).all():
            fault = "every time in " + argument_named("x") + " is censored; "
            raise ValueError(
                fault + keyword("event") + " must mark at least one failure" + otherwise
            )


def _check(family: Family, data: Inputs) -> None:
    require_failure(data, ", or upper be finite for one")
    fewest_clusters = _FEW_CLUSTERS
    for _, samples in data.stacks:
        fields = samples.fields_of(0)
        if family is pareto and fields.upper is not None and samples.truncation is None:
            raise ValueError(NEEDS_THRESHOLD)
        if fields.clusters is not None:
            fewest_clusters = min(fewest_clusters, _recoded(fields.clusters).max(axis=1).min() + 1)
    if fewest_clusters < 2:
        raise ValueError("the rows of x lie in a single cluster, and at least 2 are needed")
    if fewest_clusters < _FEW_CLUSTERS:
        warn(
            argument_named("x")
            + f" has only {fewest_clusters} clusters; with fewer than {_FEW_CLUSTERS} the standard "
            "errors are too small, and intervals too short"
        )


def _fields(samples: DataSets) -> Fields:
    """Return the fields of the sample, with its entries and upper ends measured from 0."""
    fields = samples.fields_of(0)
    if not samples.origin:
        return fields
    times = {name: getattr(fields, name) for name in ("entry", "upper") if samples.has(name)}
    return fields._replace(**{name: t + samples.origin for name, t in times.items()})


def _lifetimes(samples: DataSets) -> tuple[Lifetimes, np.ndarray | None]:
    """The data sets, and the independent units if the standard errors are to be the sandwich."""
    times, fields = samples.values[0] + samples.origin, _fields(samples)
    weights: AnyArray = (
        np.ones(times.shape) if fields.counts is None else fields.counts.astype(float)
    )
    clusters = None
    if fields.weights is not None:
        weights = fields.weights / fields.weights.max(axis=1, keepdims=True)
        weights /= weights.mean(axis=1, keepdims=True)
        clusters = np.broadcast_to(np.arange(times.shape[1]), times.shape)
    if fields.clusters is not None:
        clusters = _recoded(fields.clusters)
    event = fields.event if fields.upper is None else None  # `upper` says the same
    return Lifetimes(times, weights, event, None, fields.entry, fields.upper), clusters


def _recoded(clusters: np.ndarray) -> np.ndarray:
    """Number the clusters from 0, without the gaps that a survey's other units leave."""
    return np.stack([np.unique(codes, return_inverse=True)[1] for codes in clusters])
