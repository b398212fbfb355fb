"""`rank`, and the shared resamples on which it and `compare(adjust="max-t")` rest."""

from functools import partial
from typing import Literal, NamedTuple, Unpack

import numpy as np

from .. import _options
from .._data import Inputs, named_groups, read_groups
from .._data.columns import labels_in
from .._data.rules import DESIGNS
from .._data.sample import DataSets, Sample, as_sample, changed, fields_given
from .._messages import keyword, warn
from .._options import Options
from .._resampling.procedure import Schedule, most_extreme
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.description import SummaryInterval
from .._results.ranks_of_groups import Ranking
from .._statistics.cells import Cells, read_cells
from .._statistics.groups import on_cells, step_down
from .._statistics.groups.procedure import Groups, degrees_of_freedom
from .._statistics.groups.readings import OfSummary, Reading
from .._statistics.two_sample import checks
from .._statistics.two_sample.curves.base import digest
from .._statistics.two_sample.designs.description import summarise
from ..summaries._base import Custom, Quantile, Summary, Window
from ..summaries._builtin import SummaryLike, as_summary
from .plan import FEWEST_TO_BOOTSTRAP, Plan, planned_with, start
from .reporting import DataSetOutcome, Reporter

N_RESAMPLES = 1999
_UNSUPPORTED = "replicates", "serial", "event", "entry", "upper"
_MOST_LOST = 0.05  # the share of the resamples that may leave a group empty
_FEWEST_IN_TAIL = 10


class Readings(NamedTuple):
    statistic: np.ndarray  # (data sets, groups x points)
    null: np.ndarray  # (data sets, resamples, groups x points)
    n_cells: np.ndarray  # (data sets,): the most in a group, or 0 if the rows were resampled

    def select(self, i: int) -> "Readings":
        return Readings._make(array[i : i + 1] for array in self)


class SharedDesign(NamedTuple):
    """Groups that have been read for one set of resamples."""

    data: Inputs
    paired: bool
    tasks_are_units: bool

    def procedure(self, reading: Reading) -> Groups:
        return Groups(reading=reading, n_groups=len(self.data.names), paired=self.paired)

    def words(self, samples: DataSets, readings: Readings) -> str:
        if self.tasks_are_units:
            return f"{samples.sizes[0]:,} tasks with one run each, resampled as a sample of tasks"
        design, n_cells = summarise(samples, self.paired).design, readings.n_cells[0]
        return design + f", resampled on up to {n_cells:,} cells a group" * bool(n_cells)

    def resampled(self, one: DataSetOutcome[Readings]) -> step_down.Resampled:
        k, null = len(self.data.names), one.outcome.null[0]
        lost = 1 - np.isfinite(null).reshape(len(null), k, -1).all(axis=-1).mean(axis=0)
        if lost.max() > _MOST_LOST:
            raise ValueError(
                self.data.arguments[lost.argmax()]
                + f" has no figure in {lost.max():.0%} of the resamples: it has too few clusters, "
                "or too few values that are not 0"
            )
        return step_down.Resampled(
            one.outcome.statistic[0].reshape(k, -1).astype(float),
            step_down.deviations_of(null, k),
            *degrees_of_freedom(one.samples, self.paired),
        )


def read_shared(groups: object, paired: object, options: Options, remedy: str) -> SharedDesign:
    """Read the groups. `remedy` says what takes the fields that shared resamples cannot honour."""
    paired, (named, keyed) = _options.flag("paired", paired), named_groups(groups, options)
    samples = {key: as_sample(given, f"groups[{key!r}]") for key, given in named.items()}
    for key, sample in samples.items():
        for field in fields_given(sample).keys() & set(_UNSUPPORTED):
            raise ValueError(f"groups[{key!r}] has {field}, which " + remedy)
    tasks_are_units = bool(samples) and all(map(_has_single_runs, samples.values()))
    if tasks_are_units:
        by_task = {key: _paired_by_task(sample) for key, sample in samples.items()}
        groups, paired = by_task if keyed else list(by_task.values()), True
    data = read_groups(groups, options, paired=paired, supported_fields=DESIGNS)
    return SharedDesign(data, paired, tasks_are_units)


def _has_single_runs(sample: Sample) -> bool:
    if fields_given(sample).keys() != {"tasks"}:
        return False
    if np.ndim(sample.tasks) == 0:
        return np.ndim(sample.values) > 1 and np.shape(sample.values)[-1] == 1
    tasks = labels_in("tasks", sample.tasks)
    return tasks.values.shape[-1] == len(tasks.labels)


def _paired_by_task(sample: Sample) -> Sample:
    if np.ndim(sample.tasks):
        return changed(sample, tasks=None, pairs=sample.tasks)
    values = np.asarray(sample.values)[..., 0]
    return changed(sample, values=values, tasks=None, pairs=np.arange(values.shape[-1]))


def warn_of_thin_groups(data: Inputs) -> None:
    for _, samples in data.stacks:
        if samples.has("clusters"):
            checks.require_clusters(samples, data.arguments)
        if samples.has("weights"):
            checks.warn_of_weights(samples, data.arguments)
    if (smallest := min(min(s.sizes) for _, s in data.stacks)) < FEWEST_TO_BOOTSTRAP:
        warn(f"a bootstrap of {smallest} observations is unreliable; collect at least 5 a group")


def require_cells(procedure: Groups, data: Inputs, cells: Cells) -> None:
    for _, samples in data.stacks:
        if isinstance(cells, int) and (obstacle := on_cells.obstacle(procedure, samples)):
            raise ValueError(keyword("cells") + f" cannot be used with {obstacle}")


def run_shared(
    procedure: Groups,
    cells: Cells,
    samples: DataSets,
    seeds: np.ndarray,
    settings: Settings,
    advance: Advance,
) -> Readings:
    if (count := on_cells.wanted(procedure, samples, cells)) is None:
        outcome = start(procedure, samples, seeds, settings, advance)()
        return Readings(outcome.statistic, outcome.null, np.zeros(len(seeds), int))

    def of_one(i: int) -> tuple[np.ndarray, np.ndarray, int]:
        one = samples.select(i)
        running, table = on_cells.restated(procedure, one, count)
        outcome = start(running, table, seeds[i : i + 1], settings, advance)()
        statistic = outcome.statistic[0]
        if isinstance(procedure.reading, OfSummary):
            statistic = on_cells.summaries_of_rows(procedure.reading.summary, one)
        null = outcome.null[0] + (statistic - outcome.statistic[0])
        return statistic, null, max(len(np.unique(values)) for values in table.values)

    return Readings._make(map(np.array, zip(*map(of_one, range(len(seeds))), strict=True)))


def require_resamples(settings: Settings, alpha: float) -> None:
    if most_extreme(Schedule(settings.n_resamples), alpha) < 0:
        raise ValueError(
            keyword("n_resamples", settings.n_resamples)
            + f" cannot separate any two groups; at least {np.ceil(1 / alpha - 1):,.0f} are needed"
        )


@planned_with(n_resamples=N_RESAMPLES)
def rank(
    groups: object,
    by: SummaryLike = "mean",
    *,
    better: Literal["higher", "lower"] = "higher",
    confidence: float = 0.95,
    paired: bool = False,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[Readings, Ranking]:
    """Which groups could be the best? Give each the range of ranks that the data allow.

    All pairs are compared on one set of resamples, by the step-down of Romano and Wolf (2005). A
    group's rank is at least 1 + the number shown to be better, and at most the number of groups
    less those shown to be worse (Mogstad, Romano, Shaikh and Wilhelm 2024).

    Args:
        groups: A sequence or a mapping of samples, which may have weights, strata, clusters or
            tasks. If each has one run of each task, the tasks are resampled.
        by: The figure to rank by: a summary, as `describe` takes it.
        better: Whether rank 1 has the "higher" or the "lower" figure.
        confidence: The chance that every group's range holds its true rank.
        paired: Whether row i of every group is one unit, such as a prompt.
        cells: Resample about this many cells of each group's sorted data, or with None the rows.
            "auto" takes 512 above 20,000 observations, where the design allows it.
        **options: The keywords that every test takes.

    Returns:
        Each group's estimate with its interval, its range of ranks, and those that may be first.

    Raises:
        ValueError: If a group cannot be read, is censored, or cannot support the summary.

    Example:
        >>> from jaxorder import rank
        >>> found = rank({"a": range(20), "b": range(30, 50), "c": range(31, 51)}, rng=0)
        >>> found.best, found.ranks["a"]
        (('c', 'b'), (3, 3))
    """
    summary, confidence = as_summary(by), _options.probability("confidence", confidence)
    prefers_lower = _options.is_second("better", better, ("higher", "lower"))
    if summary.is_pairwise or summary.ends_at_horizon:
        raise ValueError(keyword("by") + f" must be a figure of one sample; got {summary.name}")
    design = read_shared(groups, paired, options, "rank cannot honour; compare can")
    data, is_custom = design.data, isinstance(summary, Custom)
    # A user's function may read variables that have changed since it was last compiled.
    version = digest(summary, *np.ones((2, 3))) if is_custom else (summary.name, summary.thresholds)
    procedure = design.procedure(OfSummary(version, summary))
    keys, cells = data.keys or tuple(range(len(data.names))), read_cells(cells)

    def validate(data: Inputs) -> None:
        require_cells(procedure, data, cells)
        warn_of_thin_groups(data)
        if summary.is_relative:
            data.require_none(lambda v, _: v < 0, "negative value", f"{summary.name} needs none")
        _require_tail(summary, data)

    def result(one: DataSetOutcome[Readings]) -> Ranking:
        require_resamples(one.settings, 1 - confidence)
        found = design.resampled(one)
        is_higher = step_down.step_down(found, one.settings.dtype)[1] <= 1 - confidence + 1e-12
        beats = is_higher.T if prefers_lower else is_higher
        lowest, highest = 1 + beats.sum(axis=0), len(keys) - beats.sum(axis=1)
        estimates = found.estimates[:, 0]
        best_first = np.argsort(estimates if prefers_lower else -estimates, kind="stable").tolist()
        lower, upper = step_down.percentile_intervals(
            one.outcome.null[0], found.degrees, confidence
        )
        intervals = {
            keys[i]: SummaryInterval(
                estimate=estimates[i],
                lower=lower[i],
                upper=upper[i],
                standard_error=found.deviations[i].std(),
                confidence=confidence,
                _title=f"{summary.name} of {data.names[i]}",
            )
            for i in range(len(keys))
        }
        return Ranking(
            by=summary.name,
            better=better,
            confidence=confidence,
            estimates=intervals,
            ranks={key: (int(lowest[i]), int(highest[i])) for i, key in enumerate(keys)},
            best=tuple(keys[i] for i in best_first if lowest[i] == 1),
            names=data.names,
            design=design.words(one.samples, one.outcome),
            cells=int(one.outcome.n_cells[0]) or None,
            n_resamples=one.settings.n_resamples,
            seed=one.settings.seed,
        )

    return Plan(
        data=data,
        validate=validate,
        run=partial(run_shared, procedure, cells),
        report=Reporter(data, result, columns_of_readings, is_lazy=False),
        title="Ranks",
        procedure_for=lambda _: procedure,
    )


def columns_of_readings(samples: DataSets, outcome: Readings) -> dict[str, np.ndarray]:
    return {"statistic": np.abs(outcome.statistic).max(axis=1)}


def _require_tail(summary: Summary, data: Inputs) -> None:
    """Refuse a quantile or a tail mean that rests on a few extremes, which no bootstrap exceeds."""
    if isinstance(summary, Quantile):
        tail = min(summary.share, 1 - summary.share)
    elif isinstance(summary.distortion, Window):
        tail = 1 - summary.distortion.low
    else:
        return
    needed = round(_FEWEST_IN_TAIL / tail) if tail < 0.25 else 0
    for _, samples in data.stacks:
        if (size := min(samples.sizes)) < needed:
            raise ValueError(
                data.arguments[samples.sizes.index(size)]
                + f" has {size:,} observations, and ranking by {summary.name} needs {needed:,}"
            )
