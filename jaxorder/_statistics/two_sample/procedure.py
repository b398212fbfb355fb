"""The procedure behind every two-sample order test, band and ratio.

`OrderTest` runs one order. `Joint` runs several on one table and one set of resamples.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._arrays import AnyArray, namespace, root_size
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.pieces import replay
from ..._resampling.procedure import Prepared, Procedure, Schedule
from ...orders import Ignores
from ..cells import Cells, outline, wanted
from ..table import Draw, Sorted, sort_each
from .calibrations import Calibration, DrawsOnly, Observed, ProgramInputs, Sampler
from .confirmed_range import with_outer_points
from .curves.base import WHOLE, Axis, Difference, Range, Setting
from .curves.on_values import OnValues
from .designs.rows import Design
from .estimators import Estimator, Weighted, horizon
from .measures import AtPoints, Measure, Norm, locate
from .studentised import exchangeable

# Past this k(m, n), the tolerance for ties shrinks with the noise, or float32's would swamp it.
_FULL_TOLERANCE_UP_TO = 64


@dataclass(frozen=True, kw_only=True)
class OrderTest(Procedure):
    """One order's test. Equal tests share a compiled program, which takes `between` as data."""

    difference: Difference = field(compare=False)
    version: object  # the order itself, or a digest of a user's curve
    estimator: type[Estimator]
    design: Design
    calibration: Calibration
    measure: Measure
    method: str = field(compare=False)  # a key of METHODS, or "uncentred" or "permuted"
    between: Range = field(default=WHOLE, compare=False)
    cells: Cells = field(default=None, compare=False)  # `on_cells.restated` applies it

    @property
    def smallest_bucket(self) -> int:  # type: ignore[override]
        return Procedure.smallest_bucket if self.difference.takes_padding else 0

    @property
    def is_ratio_scale(self) -> bool:
        return not self.difference.order.takes_negatives

    @property
    def needs_mean(self) -> bool:
        return self.difference.order.ignores is Ignores.SCALE

    @property
    def is_bootstrap(self) -> bool:
        return not self.design.permutes

    @property
    def favours_compiling(self) -> bool:
        return not self.design.scatters

    @property
    def n_points(self) -> int:
        return self.measure.n_points

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return self.design.schedule(sizes, n_resamples)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        (size, time), (sweeps, kept) = self.difference.footprint, self.calibration.footprint
        if issubclass(self.estimator, Weighted):
            size, time = 5 * size, 2 * time
        kept += 24 * isinstance(self.measure, AtPoints)
        return size + self.design.footprint[0] + kept, time * sweeps + self.design.footprint[1]

    def points(self, samples: DataSets) -> AnyArray:
        """Where the curve is wanted, as (data sets, points); None if it is wanted everywhere."""
        if not isinstance(self.measure, AtPoints):
            return None
        at = self.measure.at
        points = np.array([at]) if at else self.band_points(samples)
        if self.measure.has_outer_points and not at:
            points = with_outer_points(points, self.difference.order, samples, self.between)
        return self.estimator.within_reach(points, samples, self.between.high)

    def band_points(self, samples: DataSets) -> AnyArray:
        """A band's default points, (data sets, points). With cells, they are ends of cells."""
        if not self.may_use_cells(samples):
            return self.difference.band_points(samples, self.between)

        def of(one: DataSets) -> np.ndarray:
            if cells := wanted(one, self.cells):
                one = outline(one, cells, self.edges(one))
            return self.difference.band_points(one, self.between)

        def compute() -> np.ndarray:
            return np.concatenate([of(samples.select(i)) for i in range(len(samples.values[0]))])

        return samples.cached(("points", self.difference, self.between, self.cells), compute)

    def may_use_cells(self, samples: DataSets) -> bool:
        """Whether any of these data sets is resampled by cells."""
        if self.cells is None:
            return False
        n_differing = len(samples.values[0]) if samples.fields else 1
        return any(wanted(samples.select(i), self.cells) for i in range(n_differing))

    def edges(self, samples: DataSets) -> tuple[float, ...]:
        """The values at which a cell must end in one data set, so that the curve is exact there."""
        if not isinstance(self.difference, OnValues):
            return ()
        ends = [*self.between, *(self.measure.at or ())]
        if samples.has("event"):
            ends.append(float(self.horizon(samples)[0]) + samples.origin)
        return tuple(end for end in ends if math.isfinite(end))

    def horizon(self, samples: DataSets) -> AnyArray:
        """For censored samples, the time at which the curves end, less the origin."""
        if not samples.has("event"):
            return None
        (low, high), fewest = self.between, self.calibration.fewest_at_risk
        return samples.cached(
            ("horizon", low, high, fewest),
            lambda: horizon(samples, high, low=low, fewest_at_risk=fewest),
        )

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        return self.prepare_sorted(
            sort_each(samples, paired=self.design.paired), samples, n_resamples
        )

    def prepare_sorted(self, table: Sorted, samples: DataSets, n_resamples: int) -> Prepared:
        """Build the program's inputs from the sorted table, which other orders may share."""
        difference, origin, points = self.difference, samples.origin, self.points(samples)
        table = self.design.weighed(table, samples)
        if self.design.permutes:
            table, origin = exchangeable(table, difference.order.ignores, origin)
        table, design_state = self.design.prepare(table, samples, n_resamples)
        table = self.estimator.prepare(table, samples, self.between.low, self.horizon(samples))
        setting = Setting(self.estimator, origin, self.design.moves_rows, points, self.between)
        layout, places = difference.lay_out(table, setting), None
        if points is not None:
            on_axis = difference.on_axis(points, origin)
            places = locate(layout.axis, on_axis, closed_at_end=difference.closed_at_end)
        elif self.between != WHOLE:
            exact = layout.exact_axis and self._narrowed(layout.exact_axis, origin)
            layout = layout._replace(axis=self._narrowed(layout.axis, origin), exact_axis=exact)

        k = root_size(layout.rows.sizes)
        scale, magnitude = self.measure.units(layout, k)
        magnitude = magnitude * namespace(k).minimum(_FULL_TOLERANCE_UP_TO / k, 1)
        calibration_state = self.calibration.prepare(
            layout._replace(magnitude=magnitude), design_state, is_plain=not samples.fields
        )
        exact_mesh = layout.exact_axis and layout.exact_axis.mesh
        whole = ProgramInputs(
            layout.rows, layout.axis.mesh, exact_mesh, places, design_state, calibration_state
        )
        return Prepared(whole, scale, magnitude)

    def observe(self, table: ProgramInputs, lanes: Lanes) -> Observed:
        if isinstance(self.calibration, DrawsOnly):
            unwanted = jnp.zeros((self.n_points, 1), lanes.dtype)
            return Observed(unwanted, [], unwanted)
        sampler, draw = self._sampler(table, lanes), self.design.observed
        data = sampler.violation(draw)
        pieces = sampler.stored(data.curve) if self.calibration.recentres else []
        statistic = measured = sampler.measured(
            replay(pieces) if pieces else data.curve, data.defined
        )
        if table.exact_mesh is not None:
            finer = replace(sampler, table=table._replace(mesh=table.exact_mesh))
            statistic = finer.measured(*finer.violation(draw)[:2])
        observed = Observed(statistic, pieces, measured)
        return observed._replace(calibration=self.calibration.observe(sampler, data, observed))

    def resample(
        self, table: ProgramInputs, observed: Observed, lanes: Lanes, shared: Draw | None = None
    ) -> Array:
        sampler = replace(self._sampler(table, lanes), shared=shared)
        values = self.calibration.resample(sampler, observed)
        if isinstance(self.measure, Norm):
            values = self.design.widened(table.design_state, values, lanes)
        return jnp.broadcast_to(values, (len(values), lanes.width))

    def _sampler(self, table: ProgramInputs, lanes: Lanes) -> Sampler:
        return Sampler(self.difference, self.estimator, self.design, self.measure, table, lanes)

    def _narrowed(self, axis: Axis, origin: float) -> Axis:
        """Restrict the axis to `between`, whose ends are in the user's units."""
        low, high = sorted(self.difference.on_axis(end, origin) for end in self.between)
        return axis.narrowed(low, high, closed_at_end=self.difference.closed_at_end)


class JointlyObserved(NamedTuple):
    statistic: Array
    members: tuple[Observed, ...]


@dataclass(frozen=True)
class Joint(Procedure):
    """Several tests with one design. Its statistic is their vectors, joined end to end."""

    members: tuple[OrderTest, ...]

    @property
    def smallest_bucket(self) -> int:  # type: ignore[override]
        return min(member.smallest_bucket for member in self.members)

    @property
    def favours_compiling(self) -> bool:
        return len(self.members) > 1 or self.members[0].favours_compiling

    @property
    def n_points(self) -> int:
        return sum(member.n_points for member in self.members)

    @property
    def slices(self) -> list[slice]:
        """Where each member's points lie in the statistic."""
        ends = list(accumulate(member.n_points for member in self.members))
        return list(map(slice, [0, *ends], ends))

    def schedule(self, sizes: tuple[int, ...], n_resamples: int) -> Schedule:
        return self.members[0].schedule(sizes, n_resamples)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        sizes, times = zip(*(member.footprint(n_samples) for member in self.members), strict=True)
        return max(sizes), sum(times)

    def array_bytes(self, n_samples: int) -> int:
        return sum(member.array_bytes(n_samples) for member in self.members)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        table = sort_each(samples, paired=self.members[0].design.paired)
        tables, *units = zip(
            *(member.prepare_sorted(table, samples, n_resamples) for member in self.members),
            strict=True,
        )
        counts, n_data_sets = [m.n_points for m in self.members], len(samples.values[0])
        scale, magnitude = (
            np.repeat(np.transpose([np.full(n_data_sets, one) for one in unit]), counts, axis=1)
            for unit in units
        )
        return Prepared(tables, scale, magnitude)

    def observe(self, table: tuple[ProgramInputs, ...], lanes: Lanes) -> JointlyObserved:
        members = tuple(m.observe(t, lanes) for m, t in zip(self.members, table, strict=True))
        return JointlyObserved(jnp.concatenate([one.statistic for one in members]), members)

    def resample(
        self, table: tuple[ProgramInputs, ...], observed: JointlyObserved, lanes: Lanes
    ) -> Array:
        draw = self.members[0].design.draw(table[0].design_state, table[0].rows, lanes)
        each = zip(self.members, table, observed.members, strict=True)
        return jnp.concatenate([member.resample(t, o, lanes, draw) for member, t, o in each])
