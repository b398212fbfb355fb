from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from .._engine import Settings
from .._engine.tasks import concatenate
from .._models import likelihood
from .._options import Options
from .._results.fit import Fit
from .._results.report import stack
from .._samples import Inputs, read_lifetimes
from .._samples.data_sets import DataSets
from ..families import Family
from ..families._builtin import is_builtin, resolve
from .ageing import require_failure
from .plan import warn

if TYPE_CHECKING:
    from ..reference._models import Model

_OBSERVATIONS_AT_ONCE = 2**16


def fit(
    x: Any,
    family: str | Family,
    *,
    event: Any = None,
    truncation: float | None = None,
    backend: Literal["jax", "numpy"] = "jax",
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int = -1,
    dtype: Any = "float64",
) -> Fit:
    """Fit a family to lifetimes by maximum likelihood. It needs no starting values, in any units.

    A fit that finds no maximum has `converged` false, and gives a warning.

    Args:
        x: Lifetimes, or a right-censored `scipy.stats.CensoredData`. Leading axes are data sets.
        family: "exponential", "weibull", "gamma", "lognormal", "loglogistic", "lomax",
            "singh_maddala", or a `jaxorder.families.Family`.
        event: True where the failure was seen, false where the time is censored.
        truncation: A threshold below which nothing could be seen.
        backend: "jax" takes Newton steps through optax; "numpy" fits with SciPy.

    >>> from jaxorder import datasets, fit
    >>> fans = datasets.generator_fans()
    >>> round(fit(fans["hours"], "weibull", event=fans["failed"]).params["shape"], 4)
    1.0584
    """
    family = resolve(family)
    options: Options = {"backend": backend, "nan_policy": nan_policy, "axis": axis, "dtype": dtype}
    settings = Settings.read(options | {"rng": 0})  # a fit draws nothing
    data = read_for(family, x, options, event, truncation)
    require_failure(data)
    fits = {}
    for positions, samples in data.stacks:
        estimates = estimate(family, samples, settings)
        for i, position in enumerate(positions.tolist()):
            one = jax.tree.map(lambda array, i=i: array[i], estimates)
            fits[position] = as_fit(family, one, samples.select(i), data.names[0])
    result = stack([fits[i] for i in range(len(fits))], data.shape)
    if count := np.count_nonzero(~np.asarray(result.converged)):
        which = f" for {count:,} of {len(fits):,} data sets" if data.shape else ""
        warn(f"the {family.name} fit did not converge{which}: its likelihood shows no maximum")
    return result


def read_for(family: Family, x: Any, options: Options, event: Any, truncation: Any) -> Inputs:
    data = read_lifetimes(x, options, event, truncation)
    if not family.accepts_zero:
        data.require_none(
            lambda times, samples: (
                (times == 0) & (True if samples.event is None else samples.event)
            ),
            "zero lifetime",
            f"the likelihood of the {family.name} family cannot take a failure at 0",
        )
    return data


def estimate(family: Family, samples: DataSets, settings: Settings) -> Any:
    """The fits of a stack of data sets, as one tree of arrays."""
    times = samples.values[0] + samples.origin
    n_sets, n = times.shape
    with jax.enable_x64(True):
        if settings.backend == "numpy":
            from ..reference import _models

            model = model_of(family, times)
            events = [None] * n_sets if samples.event is None else samples.event
            found = [
                _models.fit(t, model, event=e, truncation=samples.truncation)
                for t, e in zip(times, events, strict=True)
            ]
            return concatenate([jax.tree.map(lambda v: np.array([v]), one) for one in found])
        # Rows and data sets are padded, so that nearby sizes share one compiled program.
        rows = max(128, 1 << (n - 1).bit_length())
        at_once = 1 if n_sets == 1 else max(min(_OBSERVATIONS_AT_ONCE // rows, 32), 1)
        weights = (np.arange(rows) < n).astype(settings.dtype)
        threshold = None if samples.truncation is None else settings.dtype.type(samples.truncation)
        parts = []
        for start in range(0, n_sets, at_once):
            at = np.ix_(
                np.minimum(start + np.arange(at_once), n_sets - 1),
                np.minimum(np.arange(rows), n - 1),
            )
            event = None if samples.event is None else samples.event[at]
            data = likelihood.Lifetimes(times[at].astype(settings.dtype), weights, event, threshold)
            parts.append(jax.device_get(_estimate_each(family, data)))
    return jax.tree.map(lambda array: array[:n_sets], concatenate(parts))


@partial(jax.jit, static_argnums=0)
def _estimate_each(family: Family, data: likelihood.Lifetimes) -> likelihood.Estimate:
    axes = likelihood.Lifetimes(0, None, 0, None, 0)  # type: ignore[arg-type]
    return jax.vmap(partial(likelihood.estimate, family), in_axes=(axes,))(data)


def as_fit(family: Family, estimate: Any, samples: DataSets, name: str) -> Fit:
    times = samples.values[0][0] + samples.origin
    event = np.ones(len(times), bool) if samples.event is None else samples.event[0]
    return Fit(
        family=family.name,
        params={p: float(estimate.params[p]) for p in family.parameters},
        standard_errors={p: float(estimate.standard_errors[p]) for p in family.parameters},
        log_likelihood=float(estimate.log_likelihood),
        aic=float(estimate.aic),
        converged=bool(estimate.converged),
        size=len(times),
        n_censored=int(np.count_nonzero(~event)),
        truncation=samples.truncation,
        _family=family,
        _name=name,
        _times=times,
        _event=event,
    )


def model_of(family: Family, times: np.ndarray) -> "Model":
    """The family for the NumPy backend: SciPy's own, or else the user's functions."""
    from ..reference import _models

    if is_builtin(family):
        return _models.Model.named(family.name)

    def in_numpy(function: Callable) -> Callable[..., np.ndarray]:
        compiled = jax.jit(function)
        return lambda x, **params: np.asarray(compiled(np.asarray(x, float), **params))

    data = likelihood.Lifetimes(jnp.ravel(times), jnp.ones(times.size))
    return _models.Model(
        family.parameters,
        in_numpy(family.log_density),
        in_numpy(family.log_survival),
        in_numpy(family.inverse_log_survival),
        unconstrained=family.unconstrained,
        start={p: float(value) for p, value in likelihood.starting_point(family, data).items()},
    )
