"""What a user's function returned in each replication, stacked so that all run as one batch."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._samples import Sample, columns
from .._samples.cells import objects
from .._samples.rows import by_task
from .._samples.sample import as_sample, changed, fields_given, is_censored_data
from .._samples.units import Survey

_DRAWN = "the drawn sample"


def stack_replications(drawn: list[Any], size: int) -> list[Sample] | dict[Hashable, Sample]:
    """Plain arrays must have `size` rows. A Sample may take the size to count other things."""
    first = drawn[0]
    if isinstance(first, Mapping):
        if any(one.keys() != first.keys() for one in drawn):
            raise ValueError(f"a distribution must always give the samples {list(first)}")
        return dict(zip(first, _stack([[one[key] for key in first] for one in drawn]), strict=True))
    if _is_sample(first):
        return _stack([[one] for one in drawn])
    if isinstance(first, list | tuple) and any(map(_is_sample, first)):
        return _stack(drawn)
    array = _padded([_observations(one, size) for one in drawn]).reshape(len(drawn), size, -1)
    return [Sample(array[..., i]) for i in range(array.shape[-1])]


def _is_sample(given: Any) -> bool:
    return isinstance(given, Sample) or is_censored_data(given)


def _observations(drawn: Any, size: int) -> np.ndarray:
    """With one row an observation."""
    rows = _array(drawn).T if isinstance(drawn, tuple) else _array(drawn)
    if rows.shape[:1] != (size,):
        raise ValueError(f"a distribution asked for {size} observations gave shape {rows.shape}")
    return rows


def _stack(drawn: Sequence[Sequence[Any]]) -> list[Sample]:
    stacked, surveys = [], dict[int, Survey]()
    for given in zip(*drawn, strict=True):
        samples = [by_task(_DRAWN, as_sample(one, _DRAWN)) for one in given]
        sample = _stack_one(samples)
        if table := samples[0]._survey:
            if id(table) not in surveys:
                surveys[id(table)] = _stack_surveys([one._survey for one in samples])
            sample = changed(sample, _survey=surveys[id(table)])
        stacked.append(sample)
    return stacked


def _stack_one(samples: list[Sample]) -> Sample:
    first, lengths = samples[0], np.array([len(sample) for sample in samples])
    names = fields_given(first).keys()
    if any(fields_given(s).keys() != names or s.serial != first.serial for s in samples):
        raise ValueError("a distribution must give its Sample the same fields each time")
    fields = {}
    for name in ["values", *names - {"serial"}]:
        parts = [getattr(sample, name) for sample in samples]
        parts = [
            np.full(n, part) if np.isscalar(part) and name == "entry" else _array(part)
            for part, n in zip(parts, lengths, strict=True)
        ]
        if list(map(len, parts)) != lengths.tolist() or not lengths.all():
            raise ValueError(f"the {name} of {_DRAWN} must have one entry for each of its rows")
        fields[name] = _padded(parts)
    if np.ptp(lengths):  # a count of 0 makes the padding absent
        fields["counts"] = fields.get("counts", 1) * (np.arange(lengths.max()) < lengths[:, None])
    return Sample(**fields, name=first.name, serial=first.serial)


def _stack_surveys(surveys: list[Survey]) -> Survey:
    def labels(parts: Sequence[Any]) -> columns.Column | None:
        if parts[0] is None:
            return None
        cells = [objects([*p.labels, None])[np.where(p.missing, -1, p.values)] for p in parts]
        return columns.labels_in(_DRAWN, _padded(cells))

    strata, clusters, sizes = zip(*surveys, strict=True)
    longest = max(map(len, sizes))
    padded = np.array([np.pad(part, (0, longest - len(part))) for part in sizes])
    return Survey(labels(strata), labels(clusters), padded)


def _array(given: Any) -> np.ndarray:
    array, masked = columns.array_of(_DRAWN, given, keep_types=True)
    return np.ma.array(array, mask=masked) if masked.any() else array


def _padded(parts: list[np.ndarray]) -> np.ndarray:
    """Stacked, with the last row of each repeated up to the longest."""
    rows = np.arange(max(map(len, parts)))
    parts = [p if len(p) == len(rows) else p[np.minimum(rows, len(p) - 1)] for p in parts]
    return (np.ma.stack if any(map(np.ma.isMaskedArray, parts)) else np.stack)(parts)
