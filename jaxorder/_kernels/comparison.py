"""The common shape of most tests: a curve that the null keeps at or below 0, and its bootstrap."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from .. import _options
from .._arrays import AnyArray, total
from .._samples.data_sets import DataSets
from .._sweep import splitmix
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve, Piece, positive_norm, value_at
from .._sweep.procedure import Procedure, Table
from .._sweep.sweep import Rows, Run

# The numerical delta method's step is this times k(m, n)^(15/16), in units of the bootstrap's.
_DELTA_STEP = 4.0


@dataclass(frozen=True, kw_only=True)
class Comparison(Procedure):
    """A test of the norm of a piecewise polynomial violation.

    The table holds the pieces' "widths" and their number "n_pieces", and the "sizes" of the
    samples. The methods "contact" and "selective" also need the "slack" of `slack_threshold`.
    """

    methods: ClassVar[tuple[str, ...]] = ("bootstrap",)

    norm: float = math.inf
    method: str = "bootstrap"
    paired: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "norm", _options.norm(self.norm))
        _options.choice("method", self.method, self.methods)
        _options.flag("paired", self.paired)

    @abstractmethod
    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        """The violation of the data that these counts describe."""

    def n_columns(self, table: Table) -> int:
        return len(table["column"])

    def observed_counts(self, table: Table) -> Counts:
        return Counts.ones(self.n_columns(table))

    def draw(self, table: Table, lanes: Lanes) -> Counts:
        sizes = table["sizes"][:1] if self.paired else table["sizes"]
        return bootstrap(lanes, sizes, self.n_columns(table))

    def measure(self, table: Table, curve: Curve, lanes: Lanes) -> Array:
        return positive_norm(lanes, curve, table["widths"], table["n_pieces"], self.norm)

    def observe(self, table: Table, lanes: Lanes) -> Table:
        return self.observe_curve(
            table, self.violation(table, self.observed_counts(table), lanes), lanes
        )

    def observe_curve(self, table: Table, curve: Curve, lanes: Lanes) -> Table:
        pieces = lanes.sweep(
            lambda run: [Rows(c) for c in curve(run)], table["n_pieces"], len(table["widths"])
        )
        statistic = self.measure(table, lambda run: [run.at(c) for c in pieces], lanes)
        return {"statistic": statistic, "pieces": pieces}

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        curve = self.violation(table, self.draw(table, lanes), lanes)
        return self.recentred(table, observed, curve, lanes)

    def recentred(self, table: Table, observed: Table, curve: Curve, lanes: Lanes) -> Array:
        """The norm of a resample's violation, moved to the null as the method prescribes."""
        centre = observed["pieces"]
        if self.method == "delta":
            return self._delta(table, observed, curve, lanes)
        if self.method in ("contact", "selective"):
            slack = jnp.maximum(centre[0], value_at(centre, 1.0)) < -table["slack"]
            if self.method == "contact":
                table = table | {"widths": jnp.where(slack[:, 0], 0, table["widths"])}
            else:
                centre = [jnp.where(slack, 0, c) for c in centre]

        def moved(run: Run) -> Piece:
            return [new - run.at(old) for new, old in zip(curve(run), centre, strict=True)]

        return self.measure(table, moved, lanes)

    def _delta(self, table: Table, observed: Table, curve: Curve, lanes: Lanes) -> Array:
        inverse_size = sum(1 / size.astype(lanes.dtype) for size in table["sizes"])
        step = _DELTA_STEP * inverse_size ** (-15 / 32)

        def stepped(run: Run) -> Piece:
            centre = [run.at(c) for c in observed["pieces"]]
            return [old + step * (new - old) for new, old in zip(curve(run), centre, strict=True)]

        return (self.measure(table, stepped, lanes) - observed["statistic"]) / step


def bootstrap(lanes: Lanes, sizes: tuple[Array, ...], n_columns: int) -> Counts:
    """Resample each of one or two samples from itself. Their columns lie end to end."""

    def column_of(draw: Array, word: Array) -> Array:
        if len(sizes) == 1:
            return splitmix.below(word, sizes[0])
        first = draw < sizes[0]
        return jnp.where(first, 0, sizes[0]) + splitmix.below(
            word, jnp.where(first, sizes[0], sizes[1])
        )

    return lanes.count(column_of, total(sizes), n_columns)


def slack_threshold(samples: DataSets, variances: list[Any]) -> AnyArray:
    """How far below 0 a violation is clearly inside the null: 2 sqrt(log log N) standard errors."""
    variance = sum(v / size for v, size in zip(variances, samples.sizes, strict=True))
    return 2 * (max(math.log(math.log(sum(samples.sizes))), 0.0) * variance) ** 0.5
