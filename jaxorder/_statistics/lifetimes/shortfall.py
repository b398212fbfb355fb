"""The shortfall order against a fitted family (Denuit, Goderniaux and Scaillet)."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ... import _options
from ..._data.sample import DataSets
from ..._resampling.lanes import Counts, Lanes
from ..._resampling.procedure import Findings, Prepared
from ...families import Family, exponential
from ...families._numerics import area_between_neighbours
from ..two_sample.designs.rows import bootstrap
from . import fitting
from .censored import (
    GridObserved,
    GridTable,
    Members,
    OnGrid,
    Resamples,
    counted,
    kaplan_meier_ttt,
    simulated,
)
from .fitting import Optimum
from .life_table import LifeTable
from .likelihood import Lifetimes, log_survival
from .parameterisations import Params
from .simulation import Recording, member_of, simulate


class WealthCurves(NamedTuple):
    """Excess wealth, as (grid points, lanes)."""

    data: Array
    model: Array
    unseen: Array


@dataclass(frozen=True, kw_only=True)
class Shortfall(OnGrid):
    smallest_bucket = 32
    favours_compiling = True

    family: Family
    scaled: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _options.flag("scaled", self.scaled)

    def is_nbue(self, samples: DataSets) -> bool:
        """Return whether this is the NBUE test: every exponential has the scaled shortfall u."""
        from_zero = samples.truncation is None and not samples.has("entry")
        return self.family is exponential and self.scaled and from_zero

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        table, scale, _ = super().prepare(samples, n_resamples)
        return Prepared(table, scale if self.scaled else scale * table.lives.unit)

    def observe(self, table: GridTable, lanes: Lanes) -> GridObserved:
        lives, grid, recording = table
        optimum, members = fit_observed(self.family, lives, recording)
        rows = counted(lives, Counts.ones(len(lives.times)), lanes)
        curves = self._curves(table, rows, optimum, lanes)
        violation = self.sign * (curves.data - curves.model)
        statistic = self.measure(grid, violation, lanes)
        if lives.entries is not None:
            watched = (lives.entries.by_row >= 0) & (lives.entries.by_row <= lives.times)
            statistic = jnp.where(jnp.all(watched & ~lives.entries.gap), statistic, jnp.nan)
        drawn = jnp.stack(curves[:2])[..., 0] * (1 if self.scaled else lives.unit)
        return GridObserved(statistic, violation, drawn, curves.unseen[0, 0], members)

    def report(self, observed: GridObserved) -> Findings:
        assert observed.model is not None
        return super().report(observed) | {"fit": observed.model.fit}

    def resample(self, table: GridTable, observed: GridObserved, lanes: Lanes) -> Array:
        lives, grid, recording = table
        assert observed.model is not None
        rows, optima = refitted(self.family, lives, recording, observed.model, lanes)
        curves = self._curves(table, rows, optima, lanes)
        centre = observed.violation if recording is None else 0
        return self.measure(grid, self.sign * (curves.data - curves.model) - centre, lanes)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 256, 300

    def _curves(
        self, table: GridTable, rows: Resamples, optima: Optimum, lanes: Lanes
    ) -> WealthCurves:
        """Return the excess wealth of each resample and of its fit, which supplies its tail."""
        lives, grid, _ = table
        seen = kaplan_meier_ttt(lives, rows, grid, lanes)
        start = 0.0 if lives.start is None else lives.start
        ages, masses = jnp.full_like(seen.unseen, start), jnp.ones_like(seen.unseen)
        if lives.event is not None:
            # The unseen mass is spread as the model is past the last time.
            has_tail = seen.unseen > 0
            ages = jnp.concatenate([ages, jnp.where(has_tail, seen.last_time, start)])
            masses = jnp.concatenate([masses, jnp.where(has_tail, seen.unseen, 1)])
        of_lanes = jax.vmap(partial(self._excess_wealth, table), out_axes=1)
        model, *tail = jax.vmap(of_lanes, (None, 0, 0))(optima.params, ages, masses)
        usable = optima.settled[None, :] & jnp.isfinite(model[:1])
        model = jnp.where(usable, model, jnp.nan)
        tail_wealth = jnp.where(seen.unseen > 0, tail[0], 0) if tail else jnp.zeros_like(model)
        data, mean = seen.completed(grid, tail_wealth)
        if self.scaled:
            data, model = data / mean, model / (start + model[:1])
        return WealthCurves(data, model, seen.unseen)

    def _excess_wealth(self, table: GridTable, params: Params, age: Array, mass: Array) -> Array:
        """Return E(X - quantile)+ on the grid, as (grid points,), in the table's unit.

        The top `mass` is distributed as the model is past `age`. Lower quantiles are set to `age`.
        """
        family, (p, _, n_cells), unit = self.family, table.grid, table.lives.unit
        age = age * unit
        base = log_survival(family, params, age, unit)
        above = jnp.minimum(1 - jnp.clip(p, p[1], p[n_cells - 1]), mass)
        times = family.inverse_log_survival(base + jnp.log(above / mass), **params)

        if type(family).mean_residual_life is not Family.mean_residual_life:
            # The mean is that of the lives past an age too small to count.
            young = unit * jnp.finfo(times.dtype).eps
            life = family.mean_residual_life(
                jnp.append(times, jnp.where(age > 0, age, young)), **params
            )
            wealth = above * life[:-1]
            from_zero = jnp.exp(family.log_survival(young, **params)) * life[-1]
        else:
            # With no closed form, one long integral and many short ones cost far less.
            ends = jnp.stack([times[-1], jnp.where(age > 0, age, times[0])])
            life = family.mean_residual_life(ends, **params)
            cells = area_between_neighbours(
                partial(family.log_survival, **params), times[:-1], times[1:], base
            )
            wealth = lax.cumsum(jnp.append(mass * cells, above[-1] * life[0]), reverse=True)
            from_zero = wealth[0] + family.limited_mean(times[0], **params)

        whole = jnp.where(age > 0, mass * life[-1], from_zero)
        row = jnp.arange(len(p), dtype=jnp.int32)
        return jnp.select([row == 0, row < n_cells], [whole, wealth], 0) / unit


def fit_observed(
    family: Family, lives: LifeTable, recording: Recording | None
) -> tuple[Optimum, Members]:
    """Fit the family to the data. The optimum has a leading axis of one lane."""
    data = _lifetimes(lives)
    cold = fitting.starting_point(family, data)
    # The model to simulate from is that of the times before they were rounded.
    versions = [lives.times] if recording is None else [lives.times, recording.unrounded]
    optima = jax.vmap(lambda times: fitting.search(family, data._replace(times=times)))(
        jnp.stack(versions) * lives.unit
    )
    optimum, boundary = (jax.tree.map(lambda a, i=i: a[i], optima) for i in (0, -1))
    # From a limit at infinity the likelihood is too flat for a resample to find its way back.
    start = jax.tree.map(partial(jnp.where, optimum.attained), optimum.params, cold)
    members = Members(fitting.summarise(family, data, optimum), start, boundary.params)
    return jax.tree.map(lambda a: a[:1], optima), members


def refitted(
    family: Family, lives: LifeTable, recording: Recording | None, members: Members, lanes: Lanes
) -> tuple[Resamples, Optimum]:
    """Draw each lane's sample, by the bootstrap or from the model, and fit the family to it."""
    data, (_, start, boundary) = _lifetimes(lives), members

    def refit(resample: Lifetimes) -> Optimum:
        return fitting.maximise(family, resample, start)

    if recording is None:
        counts = bootstrap(lanes, (lives.n,), len(lives.times))
        rows = counted(lives, counts, lanes)
        weights = counts.by_lane()[:, : len(lives.times)].astype(lanes.dtype)
        optima = jax.vmap(lambda w: refit(data._replace(weights=w)))(
            weights * data.weights[None, :]
        )
    else:
        samples = simulate(lives, recording, member_of(family, boundary, lives.unit), lanes)
        rows = simulated(samples)
        event = None if samples.event is None else samples.event.T
        entry = None if lives.entries is None else lives.entries.ascending * lives.unit
        optima = jax.vmap(lambda t, e: refit(data._replace(times=t, event=e, entry=entry)))(
            samples.times.T * lives.unit, event
        )
    return rows, optima


def _lifetimes(lives: LifeTable) -> Lifetimes:
    """Convert a life table to the likelihood's input: original units, and padding of weight 0."""
    real = jnp.arange(len(lives.times), dtype=jnp.int32) < lives.n
    return Lifetimes(
        times=lives.times * lives.unit,
        weights=real.astype(lives.times.dtype),
        event=lives.event,
        truncation=None if lives.truncation is None else lives.truncation * lives.unit,
        entry=None if lives.entries is None else lives.entries.by_row * lives.unit,
    )
