"""The shortfall order against a fitted family (Denuit, Goderniaux and Scaillet)."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from .. import _options
from .._lifetimes.kaplan_meier import OnGrid, counted, ttt_on_grid
from .._samples.data_sets import DataSets
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve
from .._sweep.procedure import Table
from ..families import Family
from ..families._numerics import area_between_neighbours
from . import likelihood
from .likelihood import Lifetimes, Optimum, Params


@dataclass(frozen=True, kw_only=True)
class Shortfall(OnGrid):
    smallest_bucket = 32
    slow_to_compile = True

    family: Family
    scaled: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _options.flag("scaled", self.scaled)

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        table = super().prepare(samples, n_resamples)
        if not self.scaled:
            table["factor"] = table["factor"] * table["unit"]
        if samples.event is not None:
            table["censored"] = True
        if samples.truncation is not None:
            table["truncation"] = samples.truncation
        return table

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        def refit(counts: Array) -> Optimum:
            return likelihood.maximise(self.family, self._lifetimes(table, counts), table["start"])

        data, model = self._curves(table, counts, jax.vmap(refit)(counts.by_lane()), lanes)
        return self.curve(data - model)

    def observe(self, table: Table, lanes: Lanes) -> Table:
        counts = self.observed_counts(table)
        data = self._lifetimes(table, counts.by_lane()[0])
        cold = likelihood.starting_point(self.family, data)
        optimum = likelihood.maximise(self.family, data, cold)
        curves = self._curves(table, counts, jax.tree.map(lambda a: a[None], optimum), lanes)
        # From a limit at infinity the likelihood is too flat for a resample to find its way back.
        start = jax.tree.map(partial(jnp.where, optimum.attained), optimum.params, cold)
        fit = likelihood.summarise(self.family, data, optimum)
        observed = self.observe_curve(table, self.curve(curves[0] - curves[1]), lanes)
        unit = 1 if self.scaled else table["unit"]
        return observed | {"start": start, "fit": fit, "curves": unit * jnp.stack(curves)[..., 0]}

    def report(self, observed: Table) -> Table:
        return {"fit": observed["fit"], "curves": observed["curves"]}

    def resample(self, table: Table, observed: Table, lanes: Lanes) -> Array:
        return super().resample(table | {"start": observed["start"]}, observed, lanes)

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 256, 300

    def _lifetimes(self, table: Table, counts: Array) -> Lifetimes:
        times = table["times"] * table["unit"]
        real = jnp.arange(len(times), dtype=jnp.int32) < table["sizes"][0]
        weights = jnp.where(real, counts[: len(times)], 0).astype(times.dtype)
        event = table["event"] if "censored" in table else None
        return Lifetimes(times, weights, event, table.get("truncation"))

    def _curves(
        self, table: Table, counts: Counts, optima: Optimum, lanes: Lanes
    ) -> tuple[Array, Array]:
        """The excess wealth of the data and of the model, at each (grid point, lane)."""
        floor = table.get("truncation", 0.0) / table["unit"]
        ttt, mean = ttt_on_grid(table, counted(table, counts), lanes, floor)
        model = jax.vmap(partial(self._excess_wealth, table), out_axes=1)(optima.params)
        usable = optima.settled[None, :] & jnp.isfinite(model[:1])
        model = jnp.where(usable, model / table["unit"], jnp.nan)
        if self.scaled:
            return 1 - ttt / mean, model / (floor + model[:1])
        return mean - ttt, model

    def _excess_wealth(self, table: Table, params: Params) -> Array:
        """The model's E(X - quantile)+ on the grid, given that X is past the truncation."""
        family, p, n_cells = self.family, table["grid"], table["n_pieces"]
        threshold = table.get("truncation", jnp.zeros_like(p[0]))
        base = likelihood.log_survival(family, params, threshold, table["unit"])
        row = jnp.arange(len(p), dtype=jnp.int32)
        inner = jnp.clip(p, p[1], p[n_cells - 1])
        times = family.inverse_log_survival(base + jnp.log1p(-inner), **params)

        if type(family).mean_residual_life is not Family.mean_residual_life:
            wealth = (1 - inner) * family.mean_residual_life(times, **params)
        else:
            # With no closed form, one long integral and many short ones cost far less.
            cells = area_between_neighbours(
                partial(family.log_survival, **params), times[:-1], times[1:], base
            )
            tail = (1 - inner[-1]) * family.mean_residual_life(times[-1], **params)
            wealth = lax.cumsum(jnp.append(cells, tail), reverse=True)

        whole = wealth[0] + family.limited_mean(times[0], **params)
        if "truncation" in table:
            positive = jnp.where(threshold > 0, threshold, times[0])
            whole = jnp.where(threshold > 0, family.mean_residual_life(positive, **params), whole)
        return jnp.select([row == 0, row < n_cells], [whole, wealth], 0)
