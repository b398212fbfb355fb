"""The one adapter to `reference`: it finds a procedure's NumPy twin, and runs it.

This module loads only when a call asks for `backend="numpy"`.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter

import jax
import jax.numpy as jnp
import numpy as np

from .._data.sample import DataSets, Fields
from .._resampling.procedure import Procedure, Schedule, point_axes
from .._resampling.programs import Raw
from .._resampling.tasks import Advance
from .._statistics.groups.procedure import Groups, as_one_survey, group_of_rows
from .._statistics.groups.readings import OfCurve, OfSummary
from .._statistics.lifetimes.ageing import AgainstModel
from .._statistics.lifetimes.fitting import Fitted, starting_point
from .._statistics.lifetimes.likelihood import Lifetimes
from .._statistics.ranks.base import RankTest
from .._statistics.summaries.observed import estimated
from .._statistics.summaries.procedure import Summarise
from .._statistics.two_sample.calibrations import KnowsSlack
from .._statistics.two_sample.designs.cells import CellBootstrap
from .._statistics.two_sample.designs.refitted import LosesCategory, categories
from .._statistics.two_sample.designs.series import Subsamples, block_lengths
from .._statistics.two_sample.estimators import CELL_SHARES, WeightedCells
from .._statistics.two_sample.measures import AtPoints, Norm, Ratio
from .._statistics.two_sample.methods import TestSpec
from .._statistics.two_sample.procedure import Joint, OrderTest
from ..families import Family
from ..families._builtin import is_builtin
from ..orders import first
from ..reference import _any_order, _groups, _lifetimes, _models, _ranks, _summaries, _two_samples
from ..reference._base import Concatenated, Reference, Stream


def resample(
    procedure: Procedure, samples: DataSets, seeds: np.ndarray, advance: Advance, schedule: Schedule
) -> Raw:
    """Compute each data set's statistic and resamples in NumPy, one resample at a time."""
    null = np.empty((len(seeds), schedule.n_resamples, *point_axes(procedure)))
    observed = []
    with jax.enable_x64(True), jax.transfer_guard("allow"):  # A user's curve computes with JAX.
        for i, seed in enumerate(seeds.tolist()):
            twin = twin_of(procedure, samples.select(i))
            observed.append((twin.statistic, twin.findings()))
            for b in range(schedule.n_resamples):
                null[i, b] = twin.resample(Stream(seed, b, *schedule))
                advance(1)
    statistic, findings = jax.tree.map(lambda *each: np.array(each), *observed)
    return Raw(statistic, null, findings)


def twin_of(procedure: Procedure, samples: DataSets) -> Reference:
    """Return the twin for one data set.

    The twin of a rank or lifetime test has that test's class name, and takes its fields by keyword.
    """
    if isinstance(procedure, Joint):
        return Concatenated([twin_of(member, samples) for member in procedure.members])
    if isinstance(procedure, OrderTest):
        return _order_twin(procedure, samples)
    if isinstance(procedure, LosesCategory):
        test = TestSpec(first, Norm()).procedure(samples)
        members = np.hstack(categories(samples))[0]
        return _two_samples.LosesCategory(_order_twin(test, samples), members)
    if isinstance(procedure, Summarise):
        two, both = _order_twin(procedure.test, samples), estimated(procedure.test, samples)
        summaries = [[one.resampled_as(summary) for one in both] for summary in procedure.summaries]
        return _summaries.Summaries(two, summaries)
    if isinstance(procedure, Groups):
        return _groups_twin(procedure, samples)
    name, options = type(procedure).__name__, dict(vars(procedure))
    if isinstance(procedure, RankTest):
        groups = [group[0] for group in samples.values]
        return getattr(_ranks, name)(*groups, origin=samples.origin, **options)
    assert isinstance(procedure, AgainstModel)
    times, fields = samples.values[0][0] + samples.origin, samples.fields_of(0)
    event, entry = (None if f is None else f[0] for f in (fields.event, fields.entry))
    if (family := options.pop("family", None)) is not None:
        options["model"] = _model(family, times)
    twin = getattr(_any_order if "order" in options else _lifetimes, name)
    return twin(times, event, entry, truncation=samples.truncation, **options)


def _groups_twin(procedure: Groups, samples: DataSets) -> Reference:
    pooled, reading = as_one_survey(samples, procedure.paired), procedure.reading
    values, points = procedure.placed(pooled.values[0], samples.origin)
    fields = {name: f[0] for name, f in pooled.fields[0]._asdict().items() if f is not None}
    read: Callable[[np.ndarray, np.ndarray], np.ndarray]
    if isinstance(reading, OfSummary):
        read = reading.summary
    else:
        assert isinstance(reading, OfCurve)
        read = partial(_groups.curve, reading.order, points[0])
    units = None if pooled.units_by_stratum is None else pooled.units_to_draw_from[0]
    return _groups.Groups(read, values[0], group_of_rows(samples), fields, units)


def _order_twin(test: OrderTest, samples: DataSets) -> _two_samples.TwoSamples:
    design, measure, units = test.design, test.measure, samples.units_to_draw_from
    twin: Callable[..., _two_samples.TwoSamples] = _two_samples.TwoSamples
    if isinstance(measure, AtPoints):
        twin = partial(_two_samples.AtPoints, points=test.points(samples)[0])
    elif isinstance(measure, Ratio):
        twin = _two_samples.ViolationRatio
    lengths = block_lengths(samples, design.paired) if samples.has("serial") else None
    return twin(
        test.difference.order,
        [sample[0] for sample in samples.values],
        method=test.method,
        norm=measure.r or math.inf,
        both_ways=measure.both_ways,
        paired=design.paired,
        shares=CELL_SHARES if test.estimator is WeightedCells else None,
        on_cells=isinstance(design, CellBootstrap),
        between=test.between,
        fields=[_arrays_of(samples.fields_of(i)) for i in (0, 1)],
        targeted=samples.fields[0].covariates.in_target if samples.has("covariates") else None,
        origin=samples.origin,
        block_size=design.block_size if isinstance(design, Subsamples) else None,
        pilot=test.calibration.pilot if isinstance(test.calibration, KnowsSlack) else 0,
        block_lengths=lengths and [length[0] for length in lengths],
        units_by_stratum=None if units is None else units[0],
        replicate_scale=samples.fields_of(0).replicate_scale,
    )


def _arrays_of(fields: Fields) -> dict[str, np.ndarray]:
    """One sample's fields by name, with the columns that a twin needs to fit its covariates."""
    given = fields._asdict()
    if fields.covariates is not None:
        given |= {
            k: getattr(fields.covariates, k) for k in ("terms", "sampling_weights", "log_odds")
        }
    return {name: f[0] for name, f in given.items() if isinstance(f, np.ndarray)}


def fit_each(
    family: Family, lifetimes: Lifetimes, clusters: np.ndarray | None, truncation: float | None
) -> Iterator[Fitted]:
    """Fit each data set with SciPy. The arrays have the shape (data sets, rows)."""
    for i in range(len(lifetimes.times)):
        one, units = jax.tree.map(itemgetter(i), (lifetimes, clusters))
        recorded = one.event, truncation, one.entry, one.upper, one.weights, units
        times = one.times if one.upper is None else np.append(one.times, one.upper)
        with jax.enable_x64(True), jax.transfer_guard("allow"):  # A user's family uses JAX.
            found, _ = _models.maximise(_model(family, times[times < np.inf]), one.times, *recorded)
        yield Fitted(**found._asdict())


def _model(family: Family, times: np.ndarray) -> _models.Model:
    """Return the reference's version of a built-in family, or wrap the functions of a user's."""
    if is_builtin(family):
        return _models.Model.named(family.name)

    def in_numpy(function: Callable[..., jax.Array]) -> Callable[..., np.ndarray]:
        compiled = jax.jit(function)
        return lambda x, **params: np.asarray(compiled(np.asarray(x, float), **params))

    start = starting_point(family, Lifetimes(jnp.ravel(times), jnp.ones(times.size)))
    return _models.Model(
        family.parameters,
        in_numpy(family.log_density),
        in_numpy(family.log_survival),
        in_numpy(family.inverse_log_survival),
        unconstrained=family.unconstrained,
        start={name: float(value) for name, value in start.items()},
    )
