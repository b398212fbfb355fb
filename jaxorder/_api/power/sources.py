"""Drawing simulated data sets from the many things that a user may call a distribution.

A source is a function of a generator, a number of data sets and a size. It returns Samples with a
leading axis of data sets, so that all the replications run as one batch. It may draw from a SciPy
distribution or a family, call a user's function for each replication, or resample pilot data.
"""

import numbers
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from ... import _options
from ..._data import Sample, columns, named_groups, read
from ..._data.columns import is_null
from ..._data.covariates import as_arrays
from ..._data.groups import is_series_of_samples
from ..._data.rows import by_task
from ..._data.sample import (
    SETTINGS,
    DataSets,
    Fields,
    as_sample,
    changed,
    fields_given,
    is_censored_data,
    with_fields,
)
from ..._data.surveys import SurveyLabels
from ..._data.tables.frames import objects
from ..._messages import warn
from ..._options import Options, shared
from ...families import Distribution, Family

T = TypeVar("T")

# (generator, data sets, size) to one or more linked samples, each with an axis of data sets.
Source = Callable[[np.random.Generator, int, int], list[Sample] | dict[Hashable, Sample]]
Resampler = Callable[[np.random.Generator, int, int], list[Sample]]

MAX_SIZE = 10**8
_DRAWN = "the drawn sample"


def stack_replications(drawn: list[Any], size: int) -> list[Sample] | dict[Hashable, Sample]:
    """Stack what a user's function returned in each replication, along a leading axis.

    Plain arrays must have `size` rows. A Sample may take the size to count other things.
    """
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


def _is_sample(given: object) -> bool:
    return isinstance(given, Sample) or is_censored_data(given)


def _observations(drawn: object, size: int) -> np.ndarray:
    """Return what a function drew as an array with one row for each observation."""
    rows = _array(drawn).T if isinstance(drawn, tuple) else _array(drawn)
    if rows.shape[:1] != (size,):
        raise ValueError(f"a distribution asked for {size} observations gave shape {rows.shape}")
    return rows


def _stack(drawn: Sequence[Sequence[object]]) -> list[Sample]:
    """Turn a list of samples for each replication into one stacked Sample for each position."""
    stacked, surveys = [], dict[int, SurveyLabels]()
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
    settings = {name: getattr(first, name) for name in SETTINGS}
    has_other_settings = any(getattr(s, k) != v for s in samples for k, v in settings.items())
    if has_other_settings or any(fields_given(s).keys() != names for s in samples):
        raise ValueError("a distribution must give its Sample the same fields each time")
    fields: dict[str, Any] = {}
    if "covariates" in names:
        tables = [as_arrays(_DRAWN, sample.covariates, sample.values) for sample in samples]
        fields["covariates"] = {k: _padded([table[k] for table in tables]) for k in tables[0]}
    for name in ["values", *names - settings.keys() - fields.keys()]:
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
    return Sample(**fields, **settings, name=first.name)


def _stack_surveys(surveys: list[SurveyLabels]) -> SurveyLabels:
    """Stack the labels of the whole tables that the replications were cut from."""

    def labels(parts: Sequence[Any]) -> columns.Column | None:
        if parts[0] is None:
            return None
        cells = [objects([*p.labels, None])[np.where(p.missing, -1, p.values)] for p in parts]
        return columns.labels_in(_DRAWN, _padded(cells))

    strata, clusters, sizes = zip(*surveys, strict=True)
    longest = max(map(len, sizes))
    padded = np.array([np.pad(part, (0, longest - len(part))) for part in sizes])
    return SurveyLabels(labels(strata), labels(clusters), padded)


def _array(given: object) -> np.ndarray:
    array, masked = columns.array_of(_DRAWN, given, keep_types=True)
    return np.ma.array(array, mask=masked) if masked.any() else array


def _padded(parts: list[np.ndarray]) -> np.ndarray:
    """Stack arrays of unequal lengths, each with its last row repeated up to the longest."""
    rows = np.arange(max(map(len, parts)))
    parts = [p if len(p) == len(rows) else p[np.minimum(rows, len(p) - 1)] for p in parts]
    return (np.ma.stack if any(map(np.ma.isMaskedArray, parts)) else np.stack)(parts)


class TooFewRows(ValueError):
    """A size at which the pilot's design cannot be drawn."""


def is_numbers(given: Sequence) -> bool:
    return all(isinstance(v, numbers.Real) for v in given if not is_null(v))


def is_pilot(given: object) -> bool:
    is_array = isinstance(given, list | tuple | range) or hasattr(given, "__array__")
    return is_array or is_censored_data(given)


def is_table(given: object) -> bool:
    """Whether this one object holds several samples of pilot data."""
    if hasattr(type(given), "ngroups") or is_series_of_samples(given):
        return True
    shape: tuple[int, ...] = getattr(given, "shape", ())
    return is_pilot(given) and len(shape) == 2 and shape[1] > 1


def split(
    table: Any, n_samples: int | None, paired: bool, axis: int | None
) -> tuple[list[Any], list[Hashable] | None]:
    """The samples of a table, and their keys. `n_samples` is None for a test of groups."""
    if axis is None and hasattr(table, "ndim") and not hasattr(table, "iloc"):
        n_rows, n_columns = table.shape
        if n_columns == 2 if n_samples else paired and n_rows > n_columns:
            axis = 0  # rows of pairs, or of a time and its event
        elif n_rows > n_columns and n_samples is None:
            warn(
                f"the pilot data are read as the test reads them, as {n_rows:,} groups of "
                f"{n_columns}; if the columns are the groups, pass axis=0"
            )
    samples, keyed = named_groups(table, {"axis": -1 if axis is None else axis})
    given = list(samples.values())
    if n_samples == 1 and len(given) == 2:
        return [Sample(given[0], event=given[1])], None
    if paired and len(getattr(table, "shape", ())) == 2:  # its rows are pairs, even if sorted
        token = object()
        given = [changed(Sample(column), _wide_table=token) for column in given]
    return given, list(samples) if keyed else None


def pilot_resamplers(
    pilots: dict[int, Any], options: Options, *, paired: bool
) -> dict[int, Resampler]:
    """Return a source for each pilot sample, by position. With pairs, any one draws them all."""
    if not pilots:
        return {}
    given = {
        f"pilot sample {i}" if len(pilots) > 1 else "the pilot sample": pilot
        for i, pilot in pilots.items()
    }
    fields = [field for field in Fields._fields if field != "covariates"]
    data = read(given, options, paired=paired, supported_fields=fields)
    if data.shape:
        raise ValueError("each sample of pilot data must have one axis")
    ((_, samples),) = data.stacks
    for field in ("clusters", "replicates", "serial"):
        if samples.has(field):
            raise ValueError(
                f"pilot data with {field} cannot be resampled to another size; pass a function "
                f"(rng, size) that returns a Sample with {field}"
            )
    if samples.has("strata") and np.any(samples.units_by_stratum == 1):
        raise ValueError(
            "pilot data with a stratum of one row cannot be resampled to another size; merge it "
            "with a similar one"
        )
    return {
        position: partial(_resample, samples if paired else samples.pick((i,)))
        for i, position in enumerate(pilots)
    }


def _resample(pilot: DataSets, rng: np.random.Generator, count: int, size: int) -> list[Sample]:
    rows = _rows(pilot.fields_of(0), pilot.sizes[0], rng, (count, size))
    drawn = []
    for i, (values,) in enumerate(pilot.values):
        if pilot.origin:  # only integers can hold these digits
            values = np.array([int(pilot.origin) + int(value) for value in values])
        fields = pilot.fields_of(i)._replace(counts=None)._asdict()
        kept = {name: field[0][rows] for name, field in fields.items() if field is not None}
        drawn.append(Sample(values[rows], **kept))
    return drawn


def _rows(
    fields: Fields, n_rows: int, rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    """Draw row numbers of a pilot sample, within its strata or tasks. Shape (data sets, size)."""
    if fields.counts is not None:
        ends = np.cumsum(fields.counts[0]).astype(np.int64)
        return np.searchsorted(ends, rng.integers(ends[-1], size=shape), side="right")
    if fields.strata is None and fields.tasks is None:
        return rng.integers(n_rows, size=shape)
    field = "tasks" if fields.strata is None else "strata"
    (labels,) = getattr(fields, field)
    _, sizes = np.unique(labels, return_counts=True)
    # Each keeps its share of the rows, so that the weights keep their meaning.
    shares = np.diff(np.round(np.cumsum(sizes) * shape[1] / n_rows), prepend=0).astype(int)
    if shares.min() < 2:
        raise TooFewRows(
            f"a size of {shape[1]} leaves fewer than 2 rows for one of the pilot's {field}; that "
            f"takes a size of {-(-2 * n_rows // sizes.min()):,}"
        )
    starts = np.repeat(np.cumsum(sizes) - sizes, shares)
    within = rng.integers(np.repeat(sizes, shares), size=shape)
    return np.argsort(labels, kind="stable")[starts + within]


class StudyDesign(NamedTuple):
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


def listed_distributions(distributions: object) -> list[Any]:
    if isinstance(distributions, Mapping):
        return list(distributions.values())
    if isinstance(distributions, list | tuple) and not is_numbers(distributions):
        return list(distributions)
    return [distributions]


def design(
    distributions: object,
    sizes: Any,
    takes: Collection[str],
    options: dict[str, Any],
    censoring: object,
) -> StudyDesign:
    """Read a study's arguments. `event` and `axis` describe pilot data, and are not passed on."""
    options = dict(options)
    paired, event = options.get("paired", False), options.pop("event", None)
    given = listed_distributions(distributions)
    keys = list(distributions) if isinstance(distributions, Mapping) else None
    sizes = list(sizes) if np.ndim(sizes) else [sizes] * len(given)
    sizes = [_options.whole("each of the sizes", size, 2, MAX_SIZE) for size in sizes]
    if len(given) == 1 and is_table(given[0]):
        given, keys = split(given[0], _n_samples(takes), paired, options.pop("axis", None))
        sizes *= len(given) if len(sizes) == 1 else 1
    if "axis" in options:
        raise TypeError("power lays out the simulated data itself; leave axis out")
    if paired and len(set(sizes)) > 1:
        raise ValueError(f"a paired design needs equal sizes; got {sizes}")
    if len(given) == 1 and len(set(sizes)) == 1 and (paired or not is_pilot(given[0])):
        sizes = sizes[:1]
    if len(sizes) != len(given):
        raise ValueError(f"sizes must give one size for each of the {len(given)} distributions")
    if event is not None:
        if len(given) != 1 or not is_pilot(given[0]):
            raise ValueError("event goes with one sample of pilot data; otherwise pass censoring")
        given = [with_fields(given[0], "the pilot sample", event=event)]
    found = {i: pilot for i, pilot in enumerate(given) if is_pilot(pilot)}
    is_linked = paired and len(found) == len(given)
    resamplers = pilot_resamplers(found, shared(options), paired=is_linked)
    sources: list[Source]
    if is_linked:
        sources, sizes = [resamplers[0]], sizes[:1]
    else:
        sources = [resamplers[i] if i in found else source(d) for i, d in enumerate(given)]
    return StudyDesign(sources, sizes, keys, _censors(censoring, keys), takes, options)


def source(given: Any) -> Source:
    if isinstance(given, Family):
        values = ", ".join(f"{name}=..." for name in given.parameters)
        raise TypeError(f"give the family its parameters, as in {given.name}({values})")
    if isinstance(given, Distribution):
        return lambda rng, count, size: [Sample(_by_inversion(given, rng.random((count, size))))]
    if is_pilot(given):
        return pilot_resamplers({0: given}, {}, paired=False)[0]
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
    """How many samples a test with these parameters takes; None for any number of groups."""
    return None if "groups" in takes else 2 if "y" in takes else 1


def _censors(censoring: object, keys: list[Hashable] | None) -> list[Source | None]:
    if censoring is None:
        return []
    if isinstance(censoring, Mapping):
        if keys is None or censoring.keys() != set(keys):
            raise ValueError("a mapping for censoring needs the same keys as the distributions")
        censoring = [censoring[key] for key in keys]
        return [_censor(limit) for limit in censoring]
    return [_censor(limit) for limit in listed_distributions(censoring)]


def _censor(given: object) -> Source | None:
    if isinstance(given, numbers.Real):
        stop = _options.positive("censoring", given)
        return lambda rng, count, size: [Sample(np.full((count, size), stop))]
    return None if given is None else source(given)


def _stopped(sample: Sample, limit: Sample) -> Sample:
    """Censor each lifetime at its own limit."""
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


def _split(drawn: np.ndarray, count: int, size: int) -> list[Sample]:
    """Make a Sample of each column of a distribution that may be multivariate."""
    return [Sample(column) for column in np.moveaxis(np.reshape(drawn, (count, size, -1)), -1, 0)]
