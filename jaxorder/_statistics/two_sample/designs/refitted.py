"""A bootstrap that fits the propensity model again in every resample.

Weights that are held fixed overstate the noise, since the fit removes whatever chance imbalance a
sample has. So a row's count is multiplied by its balancing weight
in the resample over that in the data, and the estimators need know nothing of covariates.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...._arrays import AnyArray, join
from ...._data.sample import DataSets
from ...._resampling.lanes import Counts, Lanes
from ...._resampling.procedure import Prepared, Procedure
from ...._resampling.sweep import Form, Rows
from ...table import Draw, Observations, Sorted, sort_each
from ..propensity import MOST_STEPS, balancing_weights, damping, largest_move
from .rows import Design, by_unit

_CPU_TILE, _ACCELERATOR_TILE = 256, 8192  # rows
# The steps taken, the coefficients less the data's, and whether each lane is done or is separated.
_Iterate = tuple[Array, Array, Array, Array]


class Model(NamedTuple):
    """The fields of `Adjustment` for both samples, in the order of `rows`."""

    rows: Observations  # with the units that the sampling design draws
    sampling_state: Any
    basis: AnyArray
    log_odds: AnyArray
    sampling_weights: AnyArray
    in_target: tuple[AnyArray, AnyArray]


@dataclass(frozen=True, kw_only=True)
class Refitted(Design):
    """Draws as `sampling` does, and then balances the resample."""

    footprint = 40, 40
    reweights = True
    scatters = False

    sampling: Design

    def prepare(self, table: Sorted, samples: DataSets, n_resamples: int) -> tuple[Sorted, Model]:
        table, state = self.sampling.prepare(table, samples, n_resamples)
        x, y = (fields.covariates for fields in samples.fields)
        basis, log_odds, weights = (
            _in_order(table, getattr(x, name), getattr(y, name))
            for name in ("basis", "log_odds", "sampling_weights")
        )
        this, other = (
            np.where(table.rows.in_y, of_y, float(of_x))
            for of_x, of_y in zip(x.in_target, y.in_target, strict=True)
        )
        model = Model(table.rows, state, basis, log_odds, weights, (this, other))
        # The rows of a cluster are drawn together, but each has a weight of its own.
        unit = np.arange(table.position.shape[1])[None, :]
        return table._replace(rows=table.rows._replace(unit=unit)), model

    def counts(self, state: Model, lanes: Lanes) -> Array:
        """How often the sampling design draws each row, as (rows, lanes). Padding has 0."""
        rows = state.rows
        draw = self.sampling.draw(state.sampling_state, rows, lanes)
        (counts,) = lanes.sweep(
            lambda run: [Rows(draw.count(run, rows).astype(lanes.dtype))],
            rows.n_rows,
            len(rows.unit),
        )
        return jnp.where(jnp.arange(len(counts))[:, None] < rows.n_rows, counts, 0)

    def draw(self, state: Model, rows: Observations, lanes: Lanes) -> Draw:
        counts = self.counts(state, lanes)
        log_odds, has_fit = _refit(state, counts * state.sampling_weights[:, None], lanes)
        this, other = (flag[:, None] for flag in state.in_target)
        change = balancing_weights(log_odds, this, other) / balancing_weights(
            state.log_odds[:, None], this, other
        )
        # A resample with no rows has no statistic, and is counted as failed.
        return by_unit(Counts(jnp.where(has_fit, counts * change, 0)))

    def widened(self, state: Model, statistics: Array, lanes: Lanes) -> Array:
        return self.sampling.widened(state.sampling_state, statistics, lanes)


def _in_order(table: Sorted, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Join two samples' arrays (data sets, rows, ...), in the order of the table."""
    return np.concatenate([x, y], axis=1)[np.arange(len(x))[:, None], table.position]


def _refit(model: Model, weights: Array, lanes: Lanes) -> tuple[Array, Array]:
    """Maximise each lane's likelihood by Newton's method, starting from the data's fit.

    `weights` and the log odds that are returned have the shape (rows, lanes). The flags (lanes,)
    are false where the covariates separate all the rows. If they separate only some, as when one
    sample loses a category, the log odds of these rows grow and their weights reach a limit.
    """
    capacity, width = model.basis.shape
    size = min(_ACCELERATOR_TILE if lanes.form is Form.ARRAY else _CPU_TILE, capacity)
    n_tiles = (model.rows.n_rows + (size - 1)) // size
    # Only the upper triangle of the information is summed.
    upper = np.triu_indices(width)
    entry = np.zeros((width, width), np.int32)
    entry[upper] = entry[upper[::-1]] = np.arange(len(upper[0]))
    tolerance = float(jnp.finfo(lanes.dtype).eps) ** 0.5
    ridge = tolerance / 100 * jnp.eye(width, dtype=lanes.dtype)  # for a category that is lost

    def dot(a: Array, b: Array) -> Array:
        return lax.dot(a, b, precision=lax.Precision.HIGHEST)

    def tile(number: Array, shift: Array) -> tuple[Array, Array, Array]:
        """The basis, weights and log odds of a few rows, which stay in cache."""
        first = jnp.minimum(number * size, capacity - size)
        basis, weight, observed = (
            lax.dynamic_slice_in_dim(a, first, size) for a in (model.basis, weights, model.log_odds)
        )
        is_new = first + jnp.arange(size)[:, None] >= number * size
        return basis, jnp.where(is_new, weight, 0), observed[:, None] + dot(basis, shift)

    def newton(state: _Iterate) -> _Iterate:
        n_steps, shift, is_done, is_separated = state

        def add(number: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
            basis, weight, log_odds = tile(number, shift)
            missed, columns = 1 / (1 + jnp.exp(log_odds)), basis.T
            products = columns[upper[0]] * columns[upper[1]]
            return (
                sums[0] + dot(columns, weight * missed),
                sums[1] + dot(products, weight * missed * (1 - missed)),
            )

        empty = jnp.zeros_like(shift), jnp.zeros((len(upper[0]), lanes.width), lanes.dtype)
        score, information = lax.fori_loop(jnp.int32(0), n_tiles, add, empty)
        direction = jnp.linalg.solve(information.T[:, entry] + ridge, score.T[..., None])[..., 0].T

        def extremes(number: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            basis, weight, log_odds = tile(number, shift)
            move = largest_move(log_odds, dot(basis, direction), weight, axis=0)[0]
            is_right = ((weight == 0) | (log_odds > 0)).all(axis=0)
            return jnp.maximum(found[0], move), found[1] & is_right

        start = jnp.zeros(lanes.width, lanes.dtype), jnp.ones(lanes.width, bool)
        move, is_right = lax.fori_loop(jnp.int32(0), n_tiles, extremes, start)
        # A lane that is done stays as it is, so that its neighbours cannot change its result.
        shift = jnp.where(is_done, shift, shift + damping(move) * direction)
        is_separated |= is_right & ~is_done
        is_done |= is_separated | ((score * direction).sum(axis=0) < tolerance)
        return n_steps + 1, shift, is_done, is_separated

    no = jnp.zeros(lanes.width, bool)
    _, shift, is_done, is_separated = lax.while_loop(
        lambda state: (state[0] < MOST_STEPS) & ~state[2].all(),
        newton,
        (jnp.int32(0), jnp.zeros((width, lanes.width), lanes.dtype), no, no),
    )
    return model.log_odds[:, None] + dot(model.basis, shift), is_done & ~is_separated


class _Categories(NamedTuple):
    model: Model
    members: AnyArray  # (data sets, rows, groups): the rows of each category in each sample


class _Nothing(NamedTuple):
    statistic: Array


@dataclass(frozen=True)
class LosesCategory(Procedure):
    """Is 1 for each resample of `design` in which a sample has no row of some category."""

    design: Refitted

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        table = sort_each(samples)
        _, model = self.design.prepare(table, samples, n_resamples)
        members, in_y = _in_order(table, *categories(samples)), table.rows.in_y[..., None]
        members = np.concatenate([members & ~in_y, members & in_y], axis=-1)
        return Prepared(_Categories(model, members.astype(float)))

    def observe(self, table: _Categories, lanes: Lanes) -> _Nothing:
        return _Nothing(jnp.zeros((1, 1), lanes.dtype))

    def resample(self, table: _Categories, observed: _Nothing, lanes: Lanes) -> Array:
        held = table.members.T @ self.design.counts(table.model, lanes)
        return (held == 0).any(axis=0, keepdims=True).astype(lanes.dtype)


def categories(samples: DataSets) -> list[np.ndarray]:
    """For each sample of one data set, the rows of each category. Shapes (1, rows, categories).

    A number that takes two values, such as 0 and 1, is two categories.
    """
    terms = join(*(fields.covariates.terms for fields in samples.fields))[0]
    is_low, is_high = terms == terms.min(axis=0), terms == terms.max(axis=0)
    is_binary = (is_low ^ is_high).all(axis=0)
    members = np.hstack([is_low[:, is_binary], is_high[:, is_binary]])
    return np.split(members[None], samples.sizes[:1], axis=1)
