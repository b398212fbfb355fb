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
from ..propensity import MOST_STEPS, SAFE_MOVE, balancing_weights, damping, largest_move
from .rows import Design, by_unit

_CPU_TILE, _ACCELERATOR_TILE = 256, 8192  # rows
# The steps taken, the coefficients less the data's, and whether each lane is done.
_Iterate = tuple[Array, Array, Array]
# After a step that moves the log odds by less than this, their error is about its square.
_LAST_MOVE = 1e-3


class Model(NamedTuple):
    """The fields of `Adjustment` for both samples, in the order of `rows`."""

    rows: Observations  # with the units that the sampling design draws
    sampling_state: Any
    basis: AnyArray
    log_odds: AnyArray
    sampling_weights: AnyArray
    in_target: tuple[AnyArray, AnyArray]  # each divided by the row's observed balancing weight


@dataclass(frozen=True, kw_only=True)
class Refitted(Design):
    """Draws as `sampling` does, and then balances the resample."""

    footprint = 40, 40
    reweights = True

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
        observed = balancing_weights(log_odds, this, other)
        model = Model(
            table.rows, state, basis, log_odds, weights, (this / observed, other / observed)
        )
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
        change = balancing_weights(log_odds, *(share[:, None] for share in state.in_target))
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

    # The data's log odds enter the matrix product, as a sum across lanes would not be vectorised.
    with_offset = jnp.column_stack([model.basis, model.log_odds])

    def log_odds_at(terms: Array, shift: Array) -> Array:
        return dot(terms, jnp.vstack([shift, jnp.ones_like(shift[:1])]))

    def tile(number: Array, shift: Array) -> tuple[Array, Array, Array]:
        """The basis, weights and log odds of a few rows, which stay in cache."""
        first = jnp.minimum(number * size, capacity - size)
        terms, weight = (lax.dynamic_slice_in_dim(a, first, size) for a in (with_offset, weights))
        if capacity % size:  # The last tile overlaps the one before it.
            weight = jnp.where(first + jnp.arange(size)[:, None] >= number * size, weight, 0)
        return terms[:, :-1], weight, log_odds_at(terms, shift)

    # No row's log odds move by more than this times the length of a step.
    reach = jnp.linalg.norm(model.basis, axis=1).max()

    def damped(shift: Array, direction: Array) -> Array:
        def largest(number: Array, move: Array) -> Array:
            basis, weight, log_odds = tile(number, shift)
            return jnp.maximum(move, largest_move(log_odds, dot(basis, direction), weight, axis=0))

        is_safe = (reach * jnp.linalg.norm(direction, axis=0) < SAFE_MOVE).all()
        none = jnp.zeros((1, lanes.width), lanes.dtype)
        move = lax.fori_loop(jnp.int32(0), jnp.where(is_safe, 0, n_tiles), largest, none)
        return shift + damping(move) * direction

    def newton(state: _Iterate) -> _Iterate:
        n_steps, shift, is_done = state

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
        # A lane that is done stays as it is, so that its neighbours cannot change its result.
        direction = jnp.where(is_done, 0, direction)
        is_done |= reach * jnp.linalg.norm(direction, axis=0) < _LAST_MOVE
        is_done |= (score * direction).sum(axis=0) < tolerance
        return n_steps + 1, damped(shift, direction), is_done

    # The first step borrows the data's information, which is the identity.
    score = dot(model.basis.T / (1 + jnp.exp(model.log_odds)), weights)
    start = jnp.int32(0), damped(jnp.zeros_like(score), score), jnp.zeros(lanes.width, bool)
    _, shift, is_done = lax.while_loop(lambda s: (s[0] < MOST_STEPS) & ~s[2].all(), newton, start)
    log_odds = log_odds_at(with_offset, shift)
    return log_odds, is_done & ((weights > 0) & (log_odds <= 0)).any(axis=0)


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
