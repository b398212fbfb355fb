"""The checked samples of one or more data sets, in the form that every procedure takes."""

from types import ModuleType
from typing import Any, NamedTuple

AnyArray = Any  # a file is read, or refused, before JAX loads


class Fields(NamedTuple):
    """How one sample was collected. Arrays have the axes (data sets, rows); None is not given.

    Labels are codes from 0, in the labels' sorted order and common to all the samples of a call.
    Clusters are nested: one label in two strata has two codes. They number all the survey's units,
    by stratum and then by label, so those with no row here leave gaps. No row has a count or weight
    of 0. A field that one sample has, all have. With `upper`, `event` is where it is finite.
    With both tasks and clusters, the strata are made by `units.stratify_seeds`.
    """

    counts: AnyArray = None
    weights: AnyArray = None
    strata: AnyArray = None
    clusters: AnyArray = None
    replicates: AnyArray = None  # (data sets, rows, replicates)
    tasks: AnyArray = None
    serial: float | None = None  # the mean block length, or NaN to estimate it
    event: AnyArray = None  # None if no sample of the call has a censored time or an entry
    entry: AnyArray = None
    upper: AnyArray = None

    def select(self, sets: slice) -> "Fields":
        return Fields(*(f if f is None or isinstance(f, float) else f[sets] for f in self))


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

    @property
    def sizes(self) -> tuple[int, ...]:
        """The numbers of rows."""
        return tuple(sample.shape[1] for sample in self.values)

    @property
    def xp(self) -> ModuleType:
        return self.values[0].__array_namespace__()

    @property
    def event(self) -> AnyArray:
        """That of the first sample."""
        return self.fields_of(0).event

    def fields_of(self, sample: int) -> Fields:
        return self.fields[sample] if self.fields else Fields()

    def has(self, field: str) -> bool:
        return any(getattr(fields, field) is not None for fields in self.fields)

    def select(self, i: int | slice) -> "DataSets":
        """One data set, or a run of them."""
        one, units = i if isinstance(i, slice) else slice(i, i + 1), self.units_by_stratum
        return self._replace(
            values=tuple(values[one] for values in self.values),
            fields=tuple(fields.select(one) for fields in self.fields),
            units_by_stratum=None if units is None else units[one],
        )

    def pick(self, samples: tuple[int, ...]) -> "DataSets":
        """Some of the samples, in this order."""
        return self._replace(
            values=tuple(self.values[i] for i in samples),
            fields=tuple(self.fields[i] for i in samples) if self.fields else (),
        )
