"""Lifetimes as they are recorded, and the likelihood of each row."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..._arrays import AnyArray
from ...families import Family
from .parameterisations import Landmarks, Params


class Lifetimes(NamedTuple):
    """One data set, in arrays of shape (rows,). A row of weight 0 is absent, whatever it holds."""

    times: AnyArray
    weights: AnyArray
    event: AnyArray = None
    truncation: AnyArray = None
    entry: AnyArray = None  # for each row, the time from which it was watched
    upper: AnyArray = None  # the failure lies in (time, upper]; equal ends are an exact one

    @property
    def present(self) -> Array:
        return self.weights != 0

    @property
    def failed(self) -> Array:
        """The rows whose failure was seen, exactly or within an interval."""
        failed = self.present if self.event is None else self.present & self.event
        return failed if self.upper is None else failed & (self.upper < jnp.inf)

    @property
    def start(self) -> Array | None:
        """The time that each row had to outlast to be seen: one for all, if there is no entry."""
        if self.entry is None:
            return None if self.truncation is None else self.truncation[None]
        entry = jnp.where(self.present, self.entry, 0)
        if self.truncation is None:
            return entry
        return jnp.where(entry > self.truncation, entry, self.truncation)

    @property
    def typical(self) -> Array:
        """One time to stand for each row: the middle of an interval, and 0 for an absent row."""
        times = jnp.where(self.present, self.times, 0)
        if self.upper is None:
            return times
        return jnp.where(self.failed, (times + self.upper) / 2, times)

    @property
    def first_failure(self) -> Array:
        return jnp.min(jnp.where(self.failed, self.typical, jnp.inf))

    @property
    def n_failed(self) -> Array:
        return jnp.sum(jnp.where(self.failed, self.weights, 0))


def has_failure(data: Lifetimes) -> Array:
    return jnp.any(data.failed)


def is_possible(data: Lifetimes) -> Array:
    """Whether the rows can be lifetimes. The calls refuse those that cannot, with the reason."""
    sound = (data.weights > 0) & (data.times >= (0 if data.start is None else data.start))
    if data.entry is not None:
        sound &= data.entry >= 0
    if data.upper is not None:
        sound &= data.upper >= data.times
    return jnp.all(sound | ~data.present)


def log_likelihood(family: Family, params: Params, data: Lifetimes) -> Array:
    return jnp.sum(data.weights * log_likelihoods(family, params, data))


def log_likelihoods(family: Family, params: Params, data: Lifetimes) -> Array:
    """Return each row's unweighted log likelihood, or NaN where rounding would swamp it."""
    # Entries that do not count get a harmless time, or their infinities would reach the gradient.
    last = jnp.max(jnp.where(data.present, data.times, 0))
    stand_in = lax.stop_gradient(jnp.where(last > 0, last, jnp.max(data.typical)))
    exact = data.failed if data.upper is None else data.failed & (data.upper == data.times)
    terms = family.log_density(jnp.where(exact, data.times, stand_in), **params)

    wanted = {}
    if data.event is not None or data.upper is not None:
        wanted["times"] = jnp.where(data.present & ~exact, data.times, 0)
    if data.upper is not None:
        wanted["upper"] = jnp.where(data.failed & ~exact, data.upper, 0)
    if data.start is not None:
        wanted["start"] = data.start
    logs = _log_survivals(family, params, wanted, stand_in)

    if "times" in logs:
        terms = jnp.where(exact, terms, logs["times"])
    if "upper" in logs:
        fall = jnp.where(data.failed & ~exact, logs["upper"] - logs["times"], -jnp.inf)
        terms += jnp.log(-jnp.expm1(jnp.maximum(fall, jnp.log(jnp.finfo(fall.dtype).tiny))))
    if "start" in logs:
        # A row's likelihood is the difference of two logarithms, which must leave it some digits.
        swamped = logs["start"] < -(float(jnp.finfo(terms.dtype).eps) ** (-2 / 3))
        terms -= jnp.where(swamped, jnp.nan, logs["start"])
    return jnp.where(data.present, terms, 0)


def log_survival(family: Family, params: Params, t: Array, stand_in: Array) -> Array:
    """Return log S(t), extended to t = 0, where the harmless time `stand_in` is evaluated."""
    return jnp.where(t == 0, 0, family.log_survival(jnp.where(t == 0, stand_in, t), **params))


def landmarks(data: Lifetimes, from_threshold: bool) -> Landmarks:
    """Summarise the weighted log times, which set the starts and the units of a search."""
    data = lax.stop_gradient(data)
    origin = data.truncation if from_threshold and data.truncation is not None else 0
    times = data.typical - origin
    positive = data.present & (times > 0)
    weights = jnp.where(positive, data.weights, 0)
    weights /= jnp.where(positive.any(), weights.sum(), 1)
    logs = jnp.log(jnp.where(positive, times, 1))
    centre = jnp.sum(weights * logs)
    deviations = jnp.where(positive, logs - centre, 0)
    # No row may lie so many deviations out that its likelihood is lost at the start.
    spread = jnp.maximum(jnp.sum(weights * deviations**2), jnp.max(deviations**2) / 100) ** 0.5
    first = jnp.min(jnp.where(positive & data.failed, times, jnp.inf))
    last = jnp.max(jnp.where(data.present, data.times - origin, 0))
    return Landmarks(
        centre,
        jnp.where(spread > 100 * jnp.finfo(spread.dtype).eps * (1 + jnp.abs(centre)), spread, 1),
        jnp.where(first < jnp.inf, first, jnp.exp(centre)),
        jnp.where(last > 0, last, jnp.exp(centre)),
        jnp.any(data.failed & (times == 0)),
    )


def _log_survivals(
    family: Family, params: Params, times: dict[str, Array], stand_in: Array
) -> dict[str, Array]:
    """Evaluate log S at several vectors in one call, because the gamma's is slow to compile."""
    if not times:
        return {}
    joined = log_survival(family, params, jnp.concatenate(list(times.values())), stand_in)
    return dict(zip(times, lax.split(joined, [len(t) for t in times.values()]), strict=True))
