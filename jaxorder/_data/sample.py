"""`Sample`, which users build, and `DataSets`, its checked form that every procedure takes."""

import copy
import sys
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from types import ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

AnyArray = Any  # A NumPy or JAX array. This folder must not import JAX to name the type.

# The keywords of a `Sample` that hold one setting, and not an entry for each row.
SETTINGS = ("serial", "replicate_scale", "lone_clusters")


class Fields(NamedTuple):
    """How one sample was collected. Arrays have the axes (data sets, rows); None is not given.

    Labels are codes from 0, in the labels' sorted order and common to all the samples of a call.
    Clusters are nested: one label in two strata has two codes. They number all the survey's units,
    by stratum and then by label, so those with no row here leave gaps. No row has a count or weight
    of 0. A field that one sample has, all have. With `upper`, `event` is where it is finite.
    With both tasks and clusters, the strata are made by `surveys.stratify_seeds`.
    """

    counts: AnyArray = None
    weights: AnyArray = None
    strata: AnyArray = None
    clusters: AnyArray = None
    replicates: AnyArray = None  # (data sets, rows, replicates)
    tasks: AnyArray = None
    # The mean block length, or NaN to estimate it. `functional` holds it as an array (1,).
    serial: AnyArray = None
    event: AnyArray = None  # None if no sample of the call has a censored time or an entry
    entry: AnyArray = None
    upper: AnyArray = None
    # (data sets, rows, covariates) as they are read. `propensity.adjusted` puts its fit here.
    covariates: AnyArray = None
    replicate_scale: float | None = None  # c, in variance = c * sum of squared deviations

    def select(self, sets: slice) -> "Fields":
        return Fields(*(f if f is None or isinstance(f, float) else f[sets] for f in self))


class SortCache(NamedTuple):
    """Sort orders, and arrays derived from them, kept so that a call sorts its data once."""

    # A key is a name and the numbers of the samples that it concerns. Axis 0 is the data set.
    arrays: dict[tuple[object, tuple[int, ...]], np.ndarray]
    samples: tuple[int, ...]  # the number of each sample in the call

    def select(self, sets: slice) -> "SortCache":
        arrays = {key: a if len(a) == 1 else a[sets] for key, a in self.arrays.copy().items()}
        return self._replace(arrays=arrays)

    def pick(self, samples: tuple[int, ...]) -> "SortCache":
        return self._replace(samples=tuple(self.samples[i] for i in samples))


class DataSets(NamedTuple):
    """Data sets of equal shapes. Each sample's values have the axes (data sets, rows)."""

    values: tuple[AnyArray, ...]
    fields: tuple[Fields, ...] = ()  # one for each sample, or none if all are plain
    # The observations are origin + values. It is 0 but for integers too long for a float.
    origin: float = 0.0
    truncation: AnyArray = None
    # With strata or clusters: the survey's number of units in each stratum, (data sets, strata).
    # It counts the units that have no row in these samples too.
    units_by_stratum: AnyArray = None
    # It is None for traced arrays. Code that replaces `values` or `fields` must drop it.
    sorts: SortCache | None = None
    centres_lone_units: bool = False  # lone_clusters="centre"

    @property
    def units_to_draw_from(self) -> AnyArray:
        """`units_by_stratum`, with an empty second unit beside each lone one that is centred."""
        units = self.units_by_stratum
        return np.where(units == 1, 2, units) if self.centres_lone_units else units

    @property
    def sizes(self) -> tuple[int, ...]:
        """The numbers of rows."""
        return tuple(sample.shape[1] for sample in self.values)

    @property
    def xp(self) -> ModuleType:
        return self.values[0].__array_namespace__()

    @property
    def event(self) -> AnyArray:
        """The event indicators of the first sample."""
        return self.fields_of(0).event

    def fields_of(self, sample: int) -> Fields:
        return self.fields[sample] if self.fields else Fields()

    def has(self, field: str) -> bool:
        return any(getattr(fields, field) is not None for fields in self.fields)

    @property
    def is_plain(self) -> bool:
        """Whether the samples have nothing but their values."""
        return not any(map(self.has, Fields._fields))

    def select(self, i: int | slice) -> "DataSets":
        """Return one data set, or a slice of them, keeping axis 0."""
        one, units = i if isinstance(i, slice) else slice(i, i + 1), self.units_by_stratum
        if one.indices(count := len(self.values[0])) == (0, count, 1):
            return self
        return self._replace(
            sorts=self.sorts and self.sorts.select(one),
            values=tuple(values[one] for values in self.values),
            fields=tuple(fields.select(one) for fields in self.fields),
            units_by_stratum=None if units is None else units[one],
        )

    def caching(self) -> "DataSets":
        """Attach an empty cache of sort orders."""
        return self._replace(sorts=SortCache({}, tuple(range(len(self.values)))))

    def cached(self, name: object, compute: Callable[[], AnyArray]) -> AnyArray:
        """Compute an array of shape (data sets, ...) once for these samples, in this order."""
        if self.sorts is None:
            return compute()
        if (key := (name, self.sorts.samples)) not in self.sorts.arrays:
            self.sorts.arrays[key] = compute()
        return self.sorts.arrays[key]

    def pick(self, samples: tuple[int, ...]) -> "DataSets":
        """Return the samples at these positions, in this order."""
        return self._replace(
            sorts=self.sorts and self.sorts.pick(samples),
            values=tuple(self.values[i] for i in samples),
            fields=tuple(self.fields[i] for i in samples) if self.fields else (),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Observations, and how they were collected. Every call takes one where it takes a sample.

    A field has one entry for each row, and may have the leading axes of a batch of data sets. No
    field is ever ignored: a call that cannot honour one raises a `ValueError` that names the calls
    that can. The fields are checked when a call reads them.

    Args:
        values: The observations.
        name: The sample's name in results.
        counts: Whole numbers: the row stands for so many observations, as in a frequency table.
        weights: Sampling weights, whose scale does not matter. A row of weight 0 is absent.
        strata: A survey's labels of strata.
        clusters: A survey's labels of clusters, nested in the strata. The same labels in two
            samples mean the same unit, which is drawn once for both. With `tasks` they are the
            seeds, each resampled whole across the tasks; with `tasks=True`, one label a column.
        lone_clusters: For a stratum with one cluster: "raise" refuses it, "centre" measures its
            variance from the overall mean, and "ignore" lets it add no variance.
        replicates: The survey's own replicate weights, or multipliers of `weights`, of shape
            (rows, replicates). Without `replicate_scale`, each is one bootstrap resample.
        replicate_scale: The number c in variance = c * sum of the replicates' squared deviations,
            or the method that sets it: "bootstrap", "brr", "sdr" (successive differences), "jk1",
            "jk2" or `("fay", rho)`.
        tasks: A benchmark's labels: tasks are fixed and weigh equally, and runs are resampled
            within each. `True` says that `values` has the shape (tasks, runs).
        pairs: Labels that match the rows of the samples under `paired=True`, in any order. Each
            stands once in every sample, or once in each of its tasks, strata and clusters.
        serial: `True`, or a mean block length, if the rows are a time series.
        event: True where the failure was seen, and false where the time is censored.
        entry: The time from which the row was watched, or a claim's deductible.
        upper: For a failure known only to lie in (value, upper]. It is infinite for an item that
            had not failed, and equal to the value for a failure at a known time.
        covariates: Columns of numbers, categories or text, on which two samples are to be balanced
            by inverse probability weights: a frame, a dict, or an array (rows, covariates). With
            `weights`, those of the two samples must be on one scale.

    Raises:
        TypeError: From `numpy.asarray`, if the sample has a field that an array would lose.

    Example:
        >>> from jaxorder import Sample, icx_test
        >>> old = Sample([1, 2, 3], counts=[9, 4, 1], name="old")
        >>> new = Sample([1, 2, 3], counts=[1, 4, 9], name="new")
        >>> old
        <Sample 'old' of 3 rows, with counts>
        >>> result = icx_test(new, old, rng=0)
        >>> result.names, result.sizes, result.pvalue < 0.01
        (('new', 'old'), (14, 14), True)
    """

    values: Any
    _: KW_ONLY
    name: str | None = None
    counts: Any = None
    weights: Any = None
    strata: Any = None
    clusters: Any = None
    lone_clusters: Literal["raise", "centre", "ignore"] = "raise"
    replicates: Any = None
    replicate_scale: float | str | tuple[str, float] | None = None
    tasks: Any = None
    pairs: Any = None
    serial: bool | float | None = None
    event: Any = None
    entry: Any = None
    upper: Any = None
    covariates: Any = None
    # A sample cut from a table remembers the whole table's `SurveyLabels`, the positions of the
    # rows that it kept within its group, and a phrase that locates its missing cells.
    _survey: Any = field(default=None, init=False)
    _rows: np.ndarray | None = field(default=None, init=False)
    _gaps: str = field(default="", init=False)
    # Without `pairs`, rows are paired by their pandas index, or by position if the samples share
    # this token of one wide table.
    _index: Any = field(default=None, init=False)
    _wide_table: object = field(default=None, init=False)
    # The number that the table gives each row, for refusals to name.
    _table_rows: np.ndarray | None = field(default=None, init=False)
    _variable: str | None = field(default=None, init=False)  # the name of the column of values

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if fields := fields_given(self):
            raise TypeError(
                f"an array cannot hold this Sample's {' and '.join(fields)}; for the numbers "
                "alone, use its values"
            )
        return np.array(self.values, dtype, copy=copy)

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        shape = getattr(self.values, "shape", ())
        size = f"shape {shape}" if len(shape) > 1 else f"{len(self):,} rows"
        fields = ", ".join(fields_given(self))
        return f"<Sample{name} of {size}{fields and ', with '}{fields}>"


def fields_given(sample: Sample) -> dict[str, Any]:
    """Return the fields that the sample has, by name, apart from its values."""
    fields = {name: getattr(sample, name) for name in (*Fields._fields, "pairs")}
    for switch in ("tasks", "serial"):
        if fields[switch] is False or fields[switch] is np.False_:
            del fields[switch]
    if sample.lone_clusters != "raise":
        fields["lone_clusters"] = sample.lone_clusters
    return {name: given for name, given in fields.items() if given is not None}


def changed(sample: Sample, **changes: object) -> Sample:
    """Copy the sample with changes. `dataclasses.replace` would lose what it knows of its table."""
    new = copy.copy(sample)
    vars(new).update(changes)
    return new


def named(name: str, given: object) -> Sample:
    """Convert anything that a call takes as a sample, and give it a name for results."""
    return changed(as_sample(given, name), name=name)


def as_sample(given: object, argument: str) -> Sample:
    """Wrap an array-like in a `Sample`, and unwrap a nested `Sample` or SciPy's `CensoredData`."""
    sample = given if isinstance(given, Sample) else Sample(given)
    if isinstance(inner := sample.values, Sample) or is_censored_data(inner):
        if fields := fields_given(sample):
            raise ValueError(
                f"{argument} is a {type(inner).__name__}, which holds its own events and fields; "
                f"leave {' and '.join(fields)} out"
            )
        inner = as_sample(inner, argument) if isinstance(inner, Sample) else _from_scipy(inner)
        return inner if sample.name is None else changed(inner, name=sample.name)
    return sample


def with_fields(given: object, argument: str, **fields: object) -> Sample:
    """Return the sample with the fields that a call also takes as keywords."""
    sample = given if isinstance(given, Sample) else Sample(given)
    fields = {name: value for name, value in fields.items() if value is not None}
    for name in fields.keys() & fields_given(sample).keys():
        raise ValueError(f"{argument} is a Sample with its own {name}; leave the keyword out")
    return as_sample(changed(sample, **fields), argument)


def given_name(given: object) -> str | None:
    """The name of a Sample, of a pandas or polars column, or of a table's only column."""
    if isinstance(given, Sample) and given.name is None:
        return given_name(given.values)
    columns = list(getattr(given, "columns", ()))
    name = columns[0] if len(columns) == 1 else getattr(given, "name", None)
    return None if name is None or str(name) == "" else str(name)


def is_censored_data(given: object) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(given, stats.CensoredData)


def _from_scipy(given: Any) -> Sample:
    """Convert `scipy.stats.CensoredData` by its private arrays, as it has no public accessors."""
    exact, right, left, intervals = given._uncensored, given._right, given._left, given._interval
    times = np.concatenate([exact, right, np.zeros(len(left)), intervals[:, 0]])
    if len(left) + len(intervals) == 0:
        return Sample(times, event=np.arange(len(times)) < len(exact))
    upper = np.concatenate([exact, np.full(len(right), np.inf), left, intervals[:, 1]])
    return Sample(times, upper=upper)
