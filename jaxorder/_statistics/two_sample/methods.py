"""The table of methods. It chooses the estimator and the design, or says why it cannot."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _options
from ..._arrays import next_power_of_two
from ..._data.rules import DESIGNS
from ..._data.sample import DataSets
from ..._messages import keyword
from ...orders import Order
from ...orders._base import Noise
from ...orders._lookup import is_built_in
from ..cells import Cells
from . import calibrations, on_cells
from .calibrations import Calibration
from .checks import curve_jumps
from .curves import difference_for
from .curves.base import WHOLE, Difference, Range
from .designs import frequencies
from .designs.permutation import Permutation
from .designs.refitted import Refitted
from .designs.rows import BYTE_COUNT_RATIO, Bootstrap, Design, Mixture, Signs
from .designs.series import Stationary, Subsamples
from .designs.survey import RaoWu, Replicates, ScaledReplicates, share_clusters
from .estimators import Counted, Estimator, ProductLimit, Weighted
from .measures import AtPoints, Measure
from .procedure import OrderTest
from .studentised import (
    Greenwood,
    LorenzError,
    StandardError,
    Studentised,
    StudentisedByBootstrap,
    WelchError,
)


class Unsound(ValueError):
    """A method that is not valid for this order, or for how these data were collected."""


class Choice(NamedTuple):
    estimator: type[Estimator]
    design: Design
    calibration: Calibration


Method = Callable[["TestSpec", DataSets], Choice]


@dataclass(frozen=True)
class TestSpec:
    """What the user asked, before the samples are seen. With no method, the order's default."""

    order: Order
    measure: Measure
    method: str | None = None
    paired: bool = False
    block_size: int | None = None
    between: Range = WHOLE
    enumerates: bool = True  # all the arrangements, if they are no more than the resamples
    cells: Cells = None

    def __post_init__(self) -> None:
        _options.flag("paired", self.paired)
        if self.method is not None:
            _options.choice("method", self.method, list(METHODS))
        if self.block_size is not None and self.method != "subsampling":
            raise ValueError(
                keyword("block_size") + " belongs to " + keyword("method", "subsampling") + " alone"
            )

    @property
    def difference(self) -> Difference:
        return difference_for(self.order)

    def method_for(self, samples: DataSets) -> str:
        if self.method is not None:
            return self.method
        return "bootstrap" if self.paired or _designs_of(samples) else self.order._default_method

    def procedure(self, samples: DataSets, method: str | None = None) -> OrderTest:
        """Build the procedure. `method` overrides the user's, and may name plain draws."""
        difference, method = self.difference, method or self.method_for(samples)
        choice = (METHODS | _PLAIN_DRAWS)[method](self, samples)
        if isinstance(design := choice.design, ScaledReplicates) and not design.censored:
            choice = choice._replace(design=replace(design, signed=difference.is_linear))
        return OrderTest(
            difference=difference,
            version=self._version(samples),
            measure=self.measure,
            between=self.between,
            method=method,
            cells=self._cells(samples, method),
            **choice._asdict(),
        )

    def at_points(self, samples: DataSets, at: tuple[float, ...] | None) -> "TestSpec":
        if at or self.cells is None:
            count = len(at) if at else self.difference.band_points(samples, self.between).shape[1]
        else:
            count = self.procedure(samples, "uncentred").band_points(samples).shape[1]
        return replace(self, measure=AtPoints(count, at), enumerates=False)

    def _cells(self, samples: DataSets, method: str) -> Cells:
        """Refuse cells that were asked for and cannot be had. "auto" then stays on the rows."""
        if self.cells is None:
            return None
        obstacle = on_cells.obstacle(self.order, samples, method, self.paired)
        if obstacle and self.cells != "auto":
            raise ValueError(
                keyword("cells") + f" cannot be used with {obstacle}; leave it out to use the rows"
            )
        return None if obstacle else self.cells

    def _version(self, samples: DataSets) -> object:
        """Return a key that is equal for two tests only if they can share a compiled program."""
        order, is_traced = self.order, samples.xp is not np
        if is_built_in(order):
            version: object = order
        elif is_traced:
            version = object()  # it may read the caller's traced values, so is never reused
        else:
            traits = order.ignores, order.words.steps, type(order).__qualname__
            version = self.difference.version(samples), *traits
        # In `functional` the table is made inside the program, so all that shapes it counts.
        return (version, self.between, self.measure.at) if is_traced else version


def _sampling(calibration: Calibration) -> Method:
    """Return the method that resamples as the data were collected, with this calibration."""
    return lambda spec, samples: Choice(
        _estimator(samples), _sampling_design(samples, spec.paired), calibration
    )


def _estimator(samples: DataSets) -> type[Estimator]:
    if samples.has("event"):
        return ProductLimit
    is_weighted = samples.has("weights") or samples.has("counts")
    return Weighted if is_weighted or _sampling_design(samples, False).reweights else Counted


def _sampling_design(samples: DataSets, paired: bool) -> Design:
    """Choose the bootstrap design that the samples' fields call for. A new one is added here."""
    if not samples.fields:
        return Bootstrap(paired=paired)
    if samples.has("covariates"):
        unadjusted = tuple(fields._replace(covariates=None) for fields in samples.fields)
        return Refitted(sampling=_sampling_design(samples._replace(fields=unadjusted), paired))
    if samples.has("replicate_scale"):
        return ScaledReplicates(paired=paired, censored=samples.has("event"))
    if samples.has("replicates"):
        return Replicates(paired=paired, n_replicates=samples.fields[0].replicates.shape[-1])
    if any(map(samples.has, ("strata", "clusters", "tasks"))):
        return RaoWu(paired=paired, clustered=samples.has("clusters"))
    if samples.has("serial"):
        return Stationary(paired=paired)
    if samples.has("counts"):
        return frequencies.Frequencies(paired=paired, n_leaves=_leaves(max(samples.sizes)))
    return Bootstrap(paired=paired)


def _subsampling(spec: TestSpec, samples: DataSets) -> Choice:
    """Take blocks of consecutive rows (Linton, Maasoumi and Whang 2005), if the curve is smooth."""
    _require_only(samples, "subsampling", ("serial",), "takes blocks of single, consecutive rows")
    if curve_jumps(spec.order, spec.measure.r, samples, spec.between):
        raise Unsound(
            keyword("method", "subsampling")
            + " needs a continuous curve, but ties or a thin lower tail make that of "
            f"{spec.order.name} jump; use " + keyword("method", "calibrated")
        )
    design = Subsamples(paired=spec.paired, block_size=spec.block_size)
    return Choice(Weighted, design, calibrations.Subsampled())


def _multiplier(spec: TestSpec, samples: DataSets) -> Choice:
    """Give each row a random sign (Barrett and Donald 2003), if the curve is a mean over rows."""
    if not spec.difference.is_linear:
        raise Unsound(
            keyword("method", "multiplier")
            + f" needs a curve that is a mean over the rows, and that of {spec.order.name} is "
            "not; it takes dominance, icx and mgf"
        )
    _require_only(samples, "multiplier", ("counts",), "gives a sign to each independent row")
    if not samples.has("counts"):
        return Choice(Counted, Signs(paired=spec.paired), calibrations.Direct())
    leaves = _leaves(max(samples.sizes))
    design = frequencies.FrequencySigns(paired=spec.paired, n_leaves=leaves)
    return Choice(Weighted, design, calibrations.Recentred())


def _mixture(name: str, *, switched: bool) -> Method:
    """Return a method that draws both samples from one mixture (Baringhaus and Grübel 2009)."""

    def choose(spec: TestSpec, samples: DataSets) -> Choice:
        if not spec.order._takes_mixtures:
            raise Unsound(keyword("method", name) + " is proved for the order icx alone")
        if spec.paired:
            raise Unsound(
                keyword("method", name) + " mixes the samples, which would break up the pairs"
            )
        _require_only(samples, name, ("counts",), "mixes the rows of two plain samples")
        if samples.has("counts"):
            leaves = _leaves(sum(samples.sizes))
            table = frequencies.FrequencyMixture(switched=switched, n_leaves=leaves)
            return Choice(Weighted, table, calibrations.Direct())
        lopsided = max(samples.sizes) > BYTE_COUNT_RATIO * min(samples.sizes)
        return Choice(Counted, Mixture(switched=switched, lopsided=lopsided), calibrations.Direct())

    return choose


def _calibrated(spec: TestSpec, samples: DataSets) -> Choice:
    """Choose a permutation design, and the standard error that studentises its statistic."""
    exchangeable = "counts", "weights", "clusters", "event", "entry"
    _require_only(samples, "calibrated", exchangeable, "permutes units that are exchangeable")
    if samples.has("clusters") and _share_clusters(samples, spec.paired):
        raise Unsound(
            keyword("method", "calibrated")
            + " deals whole clusters to one sample or the other, but some have rows in both; use "
            + keyword("method", "bootstrap")
            + ", which follows the design"
        )
    estimator, design, _ = _permuted(spec, samples)
    noise, is_clustered = spec.order._noise, samples.has("clusters")
    error: StandardError
    if noise is Noise.UNKNOWN or (samples.has("event") and (spec.paired or is_clustered)):
        # Its bootstrap is random, so even a few arrangements are drawn and not enumerated.
        design = _permuted(replace(spec, enumerates=False), samples).design
        return Choice(estimator if samples.fields else Weighted, design, StudentisedByBootstrap())
    if samples.has("event"):
        error = Greenwood(is_integrated=spec.difference.order.degree > 1)
    else:
        kind = LorenzError if noise is Noise.LORENZ else WelchError
        error = kind(paired=spec.paired, clustered=is_clustered, weighted=samples.has("weights"))
    return Choice(estimator, design, Studentised(error))


def _permuted(spec: TestSpec, samples: DataSets) -> Choice:
    """Draw the curves that F = G would give. Clusters that cannot move whole move by rows."""
    estimator, paired = _estimator(samples), spec.paired
    if samples.has("counts"):
        leaves = _leaves(samples.sizes[0] if paired else sum(samples.sizes))
        table = frequencies.FrequencyPermutation(paired=paired, n_leaves=leaves)
        return Choice(estimator, table, calibrations.DrawsOnly())
    design = Permutation(
        paired=paired,
        by_cluster=samples.has("clusters")
        and not (samples.has("strata") or _share_clusters(samples, spec.paired)),
        enumerates=spec.enumerates,
    )
    return Choice(estimator, design, calibrations.DrawsOnly())


METHODS: dict[str, Method] = {
    "bootstrap": _sampling(calibrations.Recentred()),
    "contact": _sampling(calibrations.Contact()),
    "selective": _sampling(calibrations.Selective()),
    "delta": _sampling(calibrations.Delta()),
    "subsampling": _subsampling,
    "multiplier": _multiplier,
    "calibrated": _calibrated,
    "switched": _mixture("switched", switched=True),
    "pooled": _mixture("pooled", switched=False),
}
PLAIN_BOOTSTRAPS = "bootstrap", "switched", "multiplier"  # these share their error rates
# Bands and ratios need draws that are not recentred. A user cannot name these as a method.
_PLAIN_DRAWS: dict[str, Method] = {
    "uncentred": _sampling(calibrations.Direct()),
    "permuted": _permuted,
}


def _designs_of(samples: DataSets) -> list[str]:
    """The names of the fields that make the samples more than independent, complete rows."""
    return [field for field in ("covariates", *DESIGNS, "event", "entry") if samples.has(field)]


def _require_only(samples: DataSets, method: str, allowed: tuple[str, ...], why: str) -> None:
    """Refuse samples with a field outside `allowed`. `why` says what the method does."""
    for field in ("counts", *_designs_of(samples)):
        if samples.has(field) and field not in allowed:
            raise Unsound(
                keyword("method", method)
                + f" {why}, so it cannot honour {field}; use "
                + keyword("method", "bootstrap")
                + ", which follows the design"
            )


def _share_clusters(samples: DataSets, paired: bool) -> bool:
    """Whether a cluster is known to have rows in both samples. Traced labels cannot be read."""
    return paired or (samples.xp is np and bool(share_clusters(samples).any()))


def _leaves(n_rows: int) -> int:
    """The leaves of the binary tree that splits a frequency table's total among its rows."""
    return max(next_power_of_two(n_rows), 8)
