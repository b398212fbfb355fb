"""Data-driven rank tests for tail alternatives (Albers, Kallenberg and Martini 2001)."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ... import _options
from ..._arrays import resolution
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.procedure import Prepared
from ..._resampling.sweep import Run, Sum
from .base import Evaluated, Ranks, RankTest, tie_bounds

MAX_DIMENSION = 100


@dataclass(frozen=True, kw_only=True)
class Tail(RankTest):
    """The alternative is that the second sample is the larger."""

    statistic: str = "TS"
    max_dimension: int = 10
    dimension: int | None = None  # It fixes k, and then stands for `max_dimension` too.

    def __post_init__(self) -> None:
        super().__post_init__()
        _options.choice("statistic", self.statistic, ("TS", "T1S1"))
        dimension = _options.whole("max_dimension", self.max_dimension, 1, MAX_DIMENSION)
        if self.dimension is not None:
            dimension = _options.whole("dimension", self.dimension, 1, MAX_DIMENSION)
            object.__setattr__(self, "dimension", dimension)
        object.__setattr__(self, "max_dimension", dimension)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        xp, (m, n) = samples.xp, samples.sizes
        table, dtype = self.ranked(samples, n_resamples), samples.values[0].dtype
        scores = _legendre_scores(m + n, self.max_dimension) * math.sqrt((m + n) / (m * n))
        if xp is np and table.ends_tie.all():
            return Prepared(table._replace(ends_tie=None, scores=scores[None]))
        # Tied observations share the mean of their scores.
        first, after = tie_bounds(table.ends_tie)
        tied = (after - first).astype(dtype)[..., None]
        below = xp.asarray(np.cumsum(np.pad(scores, ((1, 0), (0, 0))), axis=0), dtype)
        shared = (below[after] - below[first]) / tied
        scores = xp.where(tied > 1, shared, xp.asarray(scores[None], dtype))
        return Prepared(table._replace(ends_tie=None, scores=scores))

    def evaluate(self, table: Ranks, labels: Array, lanes: Lanes) -> Evaluated:
        scores, n_rows = table.scores, table.n_rows

        def step(run: Run) -> list[Sum]:
            score = run.at(scores).T[:, :, None]
            return [Sum(score * run.at(labels).astype(scores.dtype)[None])]

        (components,) = lanes.sweep(step, n_rows, len(labels))
        return self._select(components, jnp.log(n_rows.astype(scores.dtype)))

    def _select(self, components: Array, penalty: Array) -> Evaluated:
        """Choose the dimension by Schwarz's rule, from (dimensions, 1, lanes) score components.

        A dimension's candidate statistic is its sum of squared components if they point towards the
        alternative, and 0 otherwise. Each further dimension costs `penalty`, and the first best
        wins.
        """
        dtype = components.dtype
        tolerance = resolution(dtype)
        weights = jnp.asarray(self._direction_weights(), dtype)[:, :, None, None]
        points_up = jnp.sum(weights * components[None], axis=1) > tolerance
        candidates = jnp.where(points_up, jnp.cumsum(components**2, axis=0), 0)
        merit = candidates - penalty * jnp.arange(self.max_dimension, dtype=dtype)[:, None, None]
        chosen = lax.argmax(merit >= merit.max(axis=0, keepdims=True) - tolerance, 0, jnp.int32)
        if self.dimension is not None:
            chosen = jnp.full_like(chosen, self.dimension - 1)
        statistic = jnp.take_along_axis(candidates, chosen[None], axis=0)[0]
        return Evaluated(statistic, {"dimension": chosen + 1, "components": components})

    def _direction_weights(self) -> np.ndarray:
        """Row k - 1 holds the c_r of equation (12), with the variance summed term by term."""
        r = np.arange(1.0, self.max_dimension + 1)
        k = r[:, None]
        if self.statistic == "T1S1":
            return (r <= k).astype(float)
        level = (-1) ** (r + 1) * np.sqrt((2 * r + 1) / (k * (k + 2)))
        slope = np.sqrt((2 * r + 1) / 12) * (r + 2) * (r - 1)
        # Y2 and Y3 cancel in the odd terms, and are one and the same condition at k = 2.
        copies = np.where(r % 2 == 1, 0, np.where(k == 2, 1, 2))
        spread = np.sqrt(np.maximum(np.cumsum(slope**2), 1))[:, None]
        return np.where(r <= k, level + copies * slope / spread, 0)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 1, 2 + self.max_dimension // 8

    def array_bytes(self, n_samples: int) -> int:
        return 8 * (self.max_dimension + 2)


def _legendre_scores(n: int, dimension: int) -> np.ndarray:
    """Return centred orthonormal Legendre polynomials at (rank - 1/2) / n, as (n, dimension)."""
    scores = np.polynomial.legendre.legvander((2 * np.arange(n) + 1) / n - 1, dimension)[:, 1:]
    return (scores - scores.mean(axis=0)) * np.sqrt(2 * np.arange(1, dimension + 1) + 1)
