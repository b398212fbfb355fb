"""`describe`: each sample's summaries with confidence intervals, and their differences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from .. import _options, orders
from .._data import Inputs, read
from .._data.sample import DataSets, Fields, given_name
from .._messages import keyword, warn
from .._options import Options
from .._resampling.engine import Outcome
from .._resampling.settings import Settings
from .._resampling.tasks import Advance
from .._results.description import Description, SummaryInterval
from .._rounding import DOWN, figure
from .._statistics.cells import Cells, read_cells
from .._statistics.summaries import on_cells
from .._statistics.summaries.observed import Estimated, estimated
from .._statistics.summaries.procedure import Summarise
from .._statistics.two_sample import bands, checks
from .._statistics.two_sample.curves.base import Range
from .._statistics.two_sample.designs.description import observations, summarise
from .._statistics.two_sample.methods import TestSpec
from ..summaries._base import Custom, Quantile, Summary, Superiority, Window
from ..summaries._builtin import SummaryLike, as_summaries
from .adjustment import balance_of, balanced
from .plan import Plan, planned_with, start, warn_if_tiny
from .reporting import DataSetOutcome, Reporter, deferred
from .two_samples import COLLECT_MORE, fields_supported_by, read_for, spec_of

if TYPE_CHECKING:
    from .._statistics.summaries.intervals import Figure

_DEFAULTS = "mean", "median", "p10", "p90", "superiority"
_CENSORED_DEFAULTS = "median", "restricted_mean"
_PLAIN_FIELDS = {"counts", "event", "entry"}  # With these alone, rows are independent and equal.
_FEWEST_IN_TAIL = 10
_VALUES_AT_ONCE = 2**23  # Resampled values in memory, which bounds that of a batch.


class Figures(NamedTuple):
    """The intervals of one data set. Each of the four parts maps a summary's name to its own."""

    parts: tuple[dict[str, "Figure"], ...]  # x, y, the difference and the ratio
    notes: tuple[str, ...]
    n_resamples: int
    n_failed: int
    n_cells: int | None  # of x, if cells were resampled


class SummaryOutcome(list[Figures]):
    def select(self, i: int) -> "SummaryOutcome":
        return SummaryOutcome([self[i]])


@dataclass(frozen=True)
class SummarySteps:
    """The three steps of `describe`, which `relate` takes too. `spec` chooses the design."""

    spec: TestSpec
    data: Inputs
    asked: object = None  # the summaries as the user gave them, or None for the defaults
    confidence: float = 0.95

    @property
    def is_alone(self) -> bool:
        return len(self.data.names) == 1

    @cached_property
    def summaries(self) -> tuple[Summary, ...]:
        asked = self.asked
        if asked is None:
            is_censored = any(samples.has("event") for _, samples in self.data.stacks)
            asked = _CENSORED_DEFAULTS if is_censored else _DEFAULTS[: 5 - self.is_alone]
        return tuple(
            replace(summary, thresholds=tuple(map(self.data.as_stored, summary.thresholds)))
            for summary in as_summaries(asked)
        )

    def both(self, samples: DataSets) -> DataSets:
        """The designs draw two samples, so one alone is paired with itself."""
        return samples.pick((0, 0)) if self.is_alone else samples

    def procedure_for(self, samples: DataSets) -> Summarise:
        spec, both = self.spec, self.both(samples)
        if spec.cells and any(isinstance(summary, Custom) for summary in self.summaries):
            if spec.cells != "auto":
                raise ValueError(keyword("cells") + " cannot be used with a function as a summary")
            spec = replace(spec, cells=None)
        test = spec.procedure(both, "uncentred")
        if self.is_alone:  # Its copy is no obstacle to cells, as true pairs are.
            paired = replace(spec, paired=True, cells=None).procedure(both, "uncentred")
            test = replace(paired, cells=test.cells)
        return Summarise(self.summaries, test)

    def validate(self, data: Inputs) -> None:
        for _, samples in data.stacks:
            for summary in self.summaries:
                _require_support(summary, samples, data.arguments)
            if samples.has("entry"):
                self._require_risk_sets(samples)
            if samples.has("clusters"):
                checks.require_clusters(samples, data.arguments)
            if samples.has("weights") or samples.has("replicates"):
                checks.warn_of_weights(samples, data.arguments)
        warn_if_tiny(data, self.procedure_for(data.stacks[0].samples), COLLECT_MORE)

    def _require_risk_sets(self, samples: DataSets) -> None:
        try:
            start = Range(self.spec.between.low, math.inf)
            checks.require_follow_up(samples, self.data.arguments, start)
        except ValueError as error:
            remedy = " in a call that takes it, or leave out the rows that end before then"
            raise ValueError(error.args[0] + remedy) from None

    def run(
        self, samples: DataSets, seeds: np.ndarray, settings: Settings, advance: Advance
    ) -> SummaryOutcome:
        procedure, outcome = self.procedure_for(samples), SummaryOutcome()
        count = procedure.schedule(samples.sizes, settings.n_resamples).n_resamples
        if not bands.can_reach((1 + self.confidence) / 2, count):
            warn(f"{count} resamples are too few for a confidence of {self.confidence:g}")
        if any(isinstance(summary, Custom) for summary in self.summaries):
            settings = replace(settings, backend="numpy")  # A user's function need not trace.
        step = max(_VALUES_AT_ONCE // (count * procedure.n_points), 1)
        step = 1 if procedure.test.may_use_cells(samples) else step  # Each has cells of its own.
        for first in range(0, len(seeds), step):
            few = slice(first, first + step)
            part = self.both(samples.select(few))
            running, table = on_cells.restated(procedure, part) if step == 1 else (procedure, part)
            drawn = start(running, table, seeds[few], settings, advance)()
            n_cells = None if table is part else len(np.unique(table.values[0]))
            outcome += [
                self.figures(procedure, part.select(i), drawn.select(i), n_cells)
                for i in range(len(drawn.null))
            ]
        return outcome

    def figures(
        self, procedure: Summarise, one: DataSets, drawn: Outcome, n_cells: int | None
    ) -> Figures:
        """Make the intervals of one data set from its resamples."""
        from .._statistics.summaries import intervals  # It loads SciPy, which takes a while.

        names, confidence = self.data.names, self.confidence
        is_designed = any(map(one.has, set(Fields._fields) - _PLAIN_FIELDS))
        sides = [
            intervals.SampleIntervals(one.pick((i,)), found, confidence, not is_designed)
            for i, found in enumerate(estimated(procedure.test, one)[: len(names)])
        ]
        is_independent = not (self.spec.paired or is_designed)
        observed = drawn.statistic.reshape(-1, 2, 2)
        null = np.ascontiguousarray(drawn.null[0].T).reshape(*observed.shape, -1)
        parts: tuple[dict[str, Figure], ...] = {}, {}, {}, {}
        notes: list[str] = []
        n_failed = 0
        for summary, seen, each in zip(self.summaries, observed, null, strict=True):
            kept, name = np.isfinite(each).all(axis=(0, 1)), summary.name
            if not (kept.any() and np.isfinite(seen).all()):
                raise ValueError(f"{name} is not finite for these data, or for any resample")
            n_failed = max(n_failed, len(kept) - int(np.count_nonzero(kept)))
            each = each if kept.all() else each[..., kept]
            resampled = [
                intervals.Resampled(estimates - estimate, errors, error)
                for (estimate, error), (estimates, errors) in zip(seen, each, strict=True)
            ]
            if isinstance(summary, Superiority):
                parts[2][name] = intervals.superiority(summary, sides[0], sides[1], resampled[0])
                exceeds = " exceeds ".join(names)
                notes.append(f"Superiority is the chance that {exceeds}; ties count half.")
                continue
            for part, side, own, label in zip(parts, sides, resampled, names, strict=False):
                part[name] = side.figure(summary, own)
                notes += _notes(summary, side.found, part[name], label, confidence)
            if not self.is_alone:
                rho = 0.0 if is_independent else intervals.correlation(*resampled)
                if isinstance(summary, Quantile) or sides[0].is_share(summary):
                    size = min(side.found.size for side in sides)
                    rho = intervals.of_shares(rho, resampled[0], resampled[1], size)
                is_signed = not summary.is_share and any(s.found.values[0] < 0 for s in sides)
                parts[2][name] = intervals.difference(parts[0][name], parts[1][name], rho)
                parts[3][name] = intervals.ratio(parts[0][name], parts[1][name], rho, is_signed)
        if n_failed:
            notes.append(f"{n_failed:,} resamples had no summary, and are left out.")
        return Figures(parts, tuple(dict.fromkeys(notes)), null.shape[-1], n_failed, n_cells)

    def description(self, one: DataSetOutcome[SummaryOutcome]) -> Description:
        samples, (found,), names = one.samples, one.outcome, self.data.names
        labels = names[0], names[-1], " less ".join(names), " over ".join(names)
        x, y, difference, ratio = (
            {
                name: SummaryInterval(
                    estimate=numbers.estimate,
                    lower=numbers.lower,
                    upper=numbers.upper,
                    standard_error=numbers.standard_error,
                    confidence=self.confidence,
                    _title=name if name == "superiority" else f"{name} of {label}",
                )
                for name, numbers in part.items()
            }
            for part, label in zip(found.parts, labels, strict=True)
        )
        design, n_units, effective_sizes = summarise(samples, self.spec.paired)
        return Description(
            x=x,
            y=y,
            difference=difference,
            ratio=ratio,
            confidence=self.confidence,
            names=names,
            sizes=observations(samples),
            n_resamples=found.n_resamples,
            n_failed=found.n_failed,
            seed=one.settings.seed,
            design=design,
            n_units=n_units,
            effective_sizes=effective_sizes,
            balance=deferred(
                lambda: balance_of(
                    self.data, samples, self.procedure_for(samples).test.design, one.settings
                )
            ),
            cells=found.n_cells,
            _matched_by=self.data.matched_by,
            _order=tuple(summary.name for summary in self.summaries),
            _notes=found.notes,
        )

    def plan(self) -> Plan[SummaryOutcome, Description]:
        return Plan(
            data=self.data,
            validate=self.validate,
            run=self.run,
            report=Reporter(self.data, self.description, _no_columns),
            title="Summaries",
            procedure_for=self.procedure_for,
        )


def _no_columns(samples: DataSets, outcome: SummaryOutcome) -> dict[str, np.ndarray]:
    return {"statistic": np.zeros(len(outcome))}


def _require_support(summary: Summary, samples: DataSets, arguments: Sequence[str]) -> None:
    """Refuse a summary that samples of this kind cannot have, and say what would serve."""
    if summary.is_pairwise and len(arguments) == 1:
        raise ValueError("superiority compares two samples; give y too")
    if summary.is_relative:
        for i, argument in enumerate(arguments):
            fields = samples.fields_of(i)
            mass = fields.counts if fields.weights is None else fields.weights
            if np.average(samples.values[i], axis=1, weights=mass).min() + samples.origin <= 0:
                raise ValueError(
                    f"{summary.name} divides by the mean, but that of "
                    + argument
                    + " is not positive"
                )
    if not (summary.needs_tail and samples.has("event")):
        return
    for argument, fields in zip(arguments, samples.fields, strict=True):
        if not fields.event.all():
            raise ValueError(
                f"{summary.name} needs every value to be seen, but "
                + argument
                + " has censored times; use restricted_mean(t), survival(t), a layer with a limit "
                "or a quantile"
            )
    if summary.is_pairwise or summary.is_relative:
        raise ValueError(
            f"{summary.name} cannot honour " + keyword("entry") + "; use the mean or a quantile"
        )


def _notes(
    summary: Summary, found: Estimated, interval: "Figure", label: str, confidence: float
) -> list[str]:
    """Say where the data cannot support a summary of one sample, and what it would take."""
    which, notes = f"{summary.name} of {label}", []
    if summary.ends_at_horizon:
        notes.append(f"The restricted mean runs to {figure(found.horizon, DOWN)}.")
    if math.isnan(interval.estimate):
        outlast = f"{100 * found.unseen:.3g}% outlast {figure(found.values[-1], DOWN)}"
        notes.append(f"The {which} needs longer follow-up: {outlast}, the last time.")
    elif isinstance(summary, Quantile):
        ends = (
            ("lower", interval.lower, 1 - summary.share),
            ("upper", interval.upper, summary.share),
        )
        for side, end, inside in ends:
            needed = math.ceil(math.log((1 - confidence) / 2) / math.log(inside))
            need = f"at least {needed:,} independent observations"
            need = "more failures" if found.unseen or not found.mass.all() else need
            notes += [f"The {which} has no {side} bound; that takes {need}."] * math.isinf(end)
    elif isinstance(window := summary.distortion, Window) and window.high == 1:
        needed = math.ceil(_FEWEST_IN_TAIL / (1 - window.low) - 1e-6)
        if found.size < needed:
            notes.append(
                f"The interval for the {which} is unreliable: its tail needs {_FEWEST_IN_TAIL} "
                f"observations, which takes {needed:,} in all."
            )
    elif interval.lower == interval.upper:
        notes.append(f"The {which} is the same in every resample, so its interval has no width.")
    return notes


@planned_with(target="both")
def describe(
    x: object,
    y: object = None,
    summaries: SummaryLike | Sequence[SummaryLike] | None = None,
    *,
    confidence: float = 0.95,
    paired: bool = False,
    cells: Cells = "auto",
    **options: Unpack[Options],
) -> Plan[SummaryOutcome, Description]:
    """By how much? Give each sample's mean, quantiles or other summaries, and their differences.

    Every figure has a confidence interval that follows the samples' design: bootstrap-t for a
    smooth summary, Wilson's for a share, and order statistics for a quantile. One set of resamples
    serves them all.

    Args:
        x: A sample: an array, a column or a `Sample`.
        y: The other sample, if there is one.
        summaries: One or several names, such as "median", "p99" or "gini", objects from
            `jaxorder.summaries`, or functions of sorted values and their weights, which sum to 1.
            A function runs in NumPy and gets a percentile interval. The defaults are the mean, the
            median, p10, p90 and superiority; for censored samples, the median and the mean
            restricted to the common follow-up.
        confidence: The chance that each interval holds its true value.
        paired: Whether x[i] and y[i] belong together.
        cells: Resample about this many cells of the sorted data, or with None the rows. "auto"
            takes 512 above 20,000 observations, where the design allows it.
        **options: The keywords that every test takes, and `target` as in `order_test`.

    Returns:
        `x`, `y`, `difference` (x less y) and `ratio`, which map each summary's name to its
        `Interval`. `table()` gives them all as columns.

    Raises:
        ValueError: As `order_test` does, for an unknown summary, or for one that such data cannot
            have, such as the mean of censored times.

    Example:
        >>> from jaxorder import datasets, describe, samples
        >>> pay = samples(datasets.wages(), "wage", by="union")
        >>> estimate, lower, upper = describe(pay["yes"], pay["no"], rng=0).difference["median"]
        >>> estimate, round(lower, 1), round(upper, 1)
        (3.0, 2.0, 4.3)
    """
    spec = replace(spec_of(orders.first, math.inf, None, paired), cells=read_cells(cells))
    if y is not None:
        if isinstance(y, str) or (isinstance(y, list | tuple) and any(map(_is_summary, y[:1]))):
            raise ValueError("y is the second sample; for one sample, pass " + keyword("summaries"))
        data = read_for(spec, x, y, options)
    elif paired:
        raise ValueError(keyword("paired", True) + " needs a second sample, y")
    else:
        fields, name = (*fields_supported_by(spec.order), "covariates"), given_name(x) or "x"
        data = read({"x": x}, options, supported_fields=fields, names=(name,))
        data = balanced(data, options.get("target", "both"))
    return SummarySteps(
        spec, data, summaries, _options.probability("confidence", confidence)
    ).plan()


def _is_summary(given: object) -> bool:
    """Whether an item of y is a summary, since `describe(x, ["mean"])` is an easy slip."""
    try:
        return bool(as_summaries([given]))
    except ValueError:
        return False
