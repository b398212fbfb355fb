"""Drawing simulated data sets from the many things that a user may call a distribution."""

import numbers
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from .. import _options
from .._options import shared
from .._samples import Sample
from .._samples.sample import changed, with_fields
from ..families import Distribution, Family
from . import pilots
from .replications import stack_replications

T = TypeVar("T")

# (generator, data sets, size) to one or more linked samples, each with an axis of data sets.
Source = Callable[[np.random.Generator, int, int], list[Sample] | dict[Hashable, Sample]]

MAX_SIZE = 10**8


class Design(NamedTuple):
    """Independent sources with the size of each, and the test that their samples go to."""

    sources: list[Source]
    sizes: list[int]
    keys: list[Hashable] | None
    censors: list[Source | None]  # none, one for all the samples, or one for each
    takes: Collection[str]  # the names of the test's parameters
    options: dict[str, Any]

    def call(self, test: Callable[..., T], rng: np.random.Generator, count: int) -> T:
        """Call `test` on `count` new data sets."""
        samples, keys = list[Sample](), self.keys
        for draw, size in zip(self.sources, self.sizes, strict=True):
            drawn = draw(rng, count, size)
            if isinstance(drawn, dict) and len(self.sources) == 1:
                keys = list(drawn)
            samples += drawn.values() if isinstance(drawn, dict) else drawn
        if _n_samples(self.takes) == 1 and len(samples) == 2:
            events = samples[1].values
            if np.isin(events, (0, 1)).all():
                samples = [with_fields(samples[0], "the drawn sample", event=events)]
        wanted = _n_samples(self.takes)
        if wanted is not None and len(samples) != wanted:
            raise ValueError(
                f"this test takes {wanted} sample(s), but the distributions give {len(samples)}"
            )
        samples = self._censored(samples, rng, count)
        if wanted is not None:
            return test(*samples, **self.options)
        groups = samples if keys is None else dict(zip(keys, samples, strict=True))
        return test(groups, **self.options)

    def _censored(
        self, samples: list[Sample], rng: np.random.Generator, count: int
    ) -> list[Sample]:
        if not self.censors:
            return samples
        if len(self.censors) not in (1, len(samples)):
            raise ValueError(
                f"censoring must be one distribution, or one for each of the {len(samples)} "
                f"samples; it holds {len(self.censors)}"
            )
        censors = self.censors * (len(samples) // len(self.censors))
        return [
            _stopped(sample, censor(rng, count, sample.values.shape[-1])[0]) if censor else sample
            for sample, censor in zip(samples, censors, strict=True)
        ]


def listed_distributions(distributions: Any) -> list[Any]:
    if isinstance(distributions, Mapping):
        return list(distributions.values())
    if isinstance(distributions, list | tuple) and not pilots.is_numbers(distributions):
        return list(distributions)
    return [distributions]


def design(
    distributions: Any, sizes: Any, takes: Collection[str], options: dict[str, Any], censoring: Any
) -> Design:
    """`options` are the test's keywords. Those about pilot data, event and axis, stop here."""
    options = dict(options)
    paired, event = options.get("paired", False), options.pop("event", None)
    given = listed_distributions(distributions)
    keys = list(distributions) if isinstance(distributions, Mapping) else None
    sizes = list(sizes) if np.ndim(sizes) else [sizes] * len(given)
    sizes = [_options.whole("each of the sizes", size, 2, MAX_SIZE) for size in sizes]
    if len(given) == 1 and pilots.is_table(given[0]):
        given, keys = pilots.split(given[0], _n_samples(takes), paired, options.pop("axis", None))
        sizes *= len(given) if len(sizes) == 1 else 1
    if "axis" in options:
        raise TypeError("power lays out the simulated data itself; leave axis out")
    if paired and len(set(sizes)) > 1:
        raise ValueError(f"a paired design needs equal sizes; got {sizes}")
    if len(given) == 1 and len(set(sizes)) == 1 and (paired or not pilots.is_pilot(given[0])):
        sizes = sizes[:1]
    if len(sizes) != len(given):
        raise ValueError(f"sizes must give one size for each of the {len(given)} distributions")
    if event is not None:
        if len(given) != 1 or not pilots.is_pilot(given[0]):
            raise ValueError("event goes with one sample of pilot data; otherwise pass censoring")
        given = [with_fields(given[0], "the pilot sample", event=event)]
    found = {i: pilot for i, pilot in enumerate(given) if pilots.is_pilot(pilot)}
    is_linked = paired and len(found) == len(given)
    resamplers = pilots.resamplers(found, shared(options), paired=is_linked)
    sources: list[Source]
    if is_linked:
        sources, sizes = [resamplers[0]], sizes[:1]
    else:
        sources = [resamplers[i] if i in found else source(d) for i, d in enumerate(given)]
    return Design(sources, sizes, keys, _censors(censoring, keys), takes, options)


def source(given: Any) -> Source:
    if isinstance(given, Family):
        values = ", ".join(f"{name}=..." for name in given.parameters)
        raise TypeError(f"give the family its parameters, as in {given.name}({values})")
    if isinstance(given, Distribution):
        return lambda rng, count, size: [Sample(_by_inversion(given, rng.random((count, size))))]
    if pilots.is_pilot(given):
        return pilots.resamplers({0: given}, {}, paired=False)[0]
    if hasattr(given, "rvs"):
        return lambda rng, n, size: _split(given.rvs(size=(n, size), random_state=rng), n, size)
    if hasattr(given, "icdf"):
        return lambda rng, n, size: _split(given.sample((n, size), rng=rng), n, size)
    if callable(given):
        return lambda rng, n, size: stack_replications([given(rng, size) for _ in range(n)], size)
    raise TypeError(
        "a distribution must be one of SciPy's, a family with its parameters, a function "
        f"(rng, size) or pilot data; got {given!r:.60}"
    )


def _n_samples(takes: Collection[str]) -> int | None:
    return None if "groups" in takes else 2 if "y" in takes else 1


def _censors(censoring: Any, keys: list[Hashable] | None) -> list[Source | None]:
    if censoring is None:
        return []
    if isinstance(censoring, Mapping):
        if keys is None or censoring.keys() != set(keys):
            raise ValueError("a mapping for censoring needs the same keys as the distributions")
        censoring = [censoring[key] for key in keys]
        return [_censor(limit) for limit in censoring]
    return [_censor(limit) for limit in listed_distributions(censoring)]


def _censor(given: Any) -> Source | None:
    if isinstance(given, numbers.Real):
        stop = _options.positive("censoring", given)
        return lambda rng, count, size: [Sample(np.full((count, size), stop))]
    return None if given is None else source(given)


def _stopped(sample: Sample, limit: Sample) -> Sample:
    if sample.upper is not None or (sample.counts is not None and np.any(sample.counts > 1)):
        raise ValueError("censoring needs a row and a time for each item, so no counts or upper")
    if sample.entry is not None and np.any(limit.values <= sample.entry):
        raise ValueError("censoring drew a time before a row's entry; both count from age 0")
    seen = sample.values <= limit.values
    event = seen if sample.event is None else sample.event * seen
    return changed(sample, values=np.minimum(sample.values, limit.values), event=event)


def _by_inversion(distribution: Distribution, uniforms: np.ndarray) -> np.ndarray:
    with jax.enable_x64(True):
        return np.asarray(distribution.family.quantile(uniforms, **distribution.params))


def _split(drawn: Any, count: int, size: int) -> list[Sample]:
    return [Sample(column) for column in np.moveaxis(np.reshape(drawn, (count, size, -1)), -1, 0)]
