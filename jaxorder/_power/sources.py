"""Drawing simulated data sets from the many things that a user may call a distribution."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from .. import _options
from .._samples import columns, events
from .._samples.sample import as_sample, is_censored_data
from ..families import Distribution, Family

# (generator, data sets, size) to the (data sets, size) arrays of one or more linked columns.
Source = Callable[[np.random.Generator, int, int], list[np.ndarray]]

MAX_SIZE = 10**8


class Design(NamedTuple):
    """Independent sources, with the size of each."""

    sources: list[Source]
    sizes: list[int]
    keys: list[Any] | None

    def draw(self, rng: np.random.Generator, count: int) -> list[np.ndarray]:
        pairs = zip(self.sources, self.sizes, strict=True)
        return [column for source, size in pairs for column in source(rng, count, size)]


def listed_distributions(distributions: Any) -> list[Any]:
    if isinstance(distributions, Mapping):
        return list(distributions.values())
    if isinstance(distributions, list | tuple) and not _is_numbers(distributions):
        return list(distributions)
    return [distributions]


def design(distributions: Any, sizes: Any, *, paired: bool, event: Any) -> Design:
    given = listed_distributions(distributions)
    sizes = list(sizes) if np.ndim(sizes) else [sizes] * len(given)
    sizes = [_options.whole("each of the sizes", size, 2, MAX_SIZE) for size in sizes]
    if paired and len(set(sizes)) > 1:
        raise ValueError(f"a paired design needs equal sizes; got {sizes}")
    if paired and len(given) == 1:
        sizes = sizes[:1]
    if len(sizes) != len(given):
        raise ValueError(f"sizes must give one size for each of the {len(given)} distributions")
    keys = list(distributions) if isinstance(distributions, Mapping) else None
    if event is not None:
        if len(given) != 1 or not _is_pilot(given[0]):
            raise ValueError("event goes with one sample of pilot data; otherwise pass censoring")
        return Design([_pilot([given[0], events.column("event", event).values])], sizes, keys)
    if paired and all(map(_is_pilot, given)) and len(given) > 1:
        return Design([_pilot(given)], sizes[:1], keys)
    return Design([source(distribution) for distribution in given], sizes, keys)


def source(given: Any) -> Source:
    if isinstance(given, Family):
        values = ", ".join(f"{name}=..." for name in given.parameters)
        raise TypeError(f"give the family its parameters, as in {given.name}({values})")
    if isinstance(given, Distribution):
        return lambda rng, count, size: [_by_inversion(given, rng.random((count, size)))]
    if is_censored_data(given):
        return _pilot(list(_times_and_events(given)))
    if _is_pilot(given):
        return _pilot(list(np.asarray(given).T) if np.ndim(given) == 2 else [given])
    if hasattr(given, "rvs"):
        return lambda rng, n, size: _split(given.rvs(size=(n, size), random_state=rng), n, size)
    if hasattr(given, "icdf"):
        return lambda rng, n, size: _split(given.sample((n, size), rng=rng), n, size)
    if callable(given):
        return lambda rng, n, size: _split(
            [_rows(given(rng, size), size) for _ in range(n)], n, size
        )
    raise TypeError(
        "a distribution must be one of SciPy's, a family with its parameters, a function "
        f"(rng, size) or pilot data; got {given!r:.60}"
    )


def _times_and_events(given: Any) -> tuple[np.ndarray, np.ndarray]:
    sample = as_sample(given, "the sample")
    if sample.upper is not None:
        raise ValueError("the sample has intervals; only right censoring is handled")
    return sample.values, sample.event


def _is_numbers(given: Sequence) -> bool:
    return all(isinstance(value, numbers.Real) for value in given)


def _is_pilot(given: Any) -> bool:
    return isinstance(given, list | tuple | range) or hasattr(given, "__array__")


def _pilot(linked: list[Any]) -> Source:
    read = [columns.numbers_in("the pilot sample", sample) for sample in linked]
    if any(c.values.ndim != 1 or len(c.values) < 2 or c.missing.any() for c in read):
        raise ValueError("pilot data must be samples of 2 or more observations, with none missing")
    if len({len(c.values) for c in read}) > 1:
        raise ValueError("pilot data that are paired row by row must have the same length")

    def draw(rng: np.random.Generator, count: int, size: int) -> list[np.ndarray]:
        rows = rng.integers(len(read[0].values), size=(count, size))
        return [c.values[rows] for c in read]

    return draw


def _by_inversion(distribution: Distribution, uniforms: np.ndarray) -> np.ndarray:
    with jax.enable_x64(True):
        return np.asarray(distribution.family.quantile(uniforms, **distribution.params))


def _rows(drawn: Any, size: int) -> np.ndarray:
    """What a user's function returned, with one row an observation."""
    if is_censored_data(drawn):
        drawn = _times_and_events(drawn)
    rows = np.stack(drawn, axis=-1) if isinstance(drawn, tuple) else np.asarray(drawn)
    if rows.shape[:1] != (size,):
        raise ValueError(f"a distribution asked for {size} observations gave shape {rows.shape}")
    return rows


def _split(drawn: Any, count: int, size: int) -> list[np.ndarray]:
    return list(np.moveaxis(np.reshape(drawn, (count, size, -1)), -1, 0))
