"""Any order between one sample and a model (Denuit, Goderniaux and Scaillet, sections 1 and 7).

Both become discrete distributions, from which an order's curve follows by sums. The sample's atoms
are its rows, with Kaplan-Meier masses. The model's are its quantiles at the nodes of a quadrature
rule. The mass past a censored last time is spread as the model is there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._arrays import AnyArray, or_one, resolution
from ..._data.sample import DataSets
from ..._resampling.lanes import Counts, Lanes
from ..._resampling.procedure import Findings, Prepared
from ..._resampling.sweep import Output, Rows, Run, Sum
from ...families import Family
from ...orders import CurveOrder, Mgf, Order, Quantiles, ShareOrder
from ...orders._base import ValueOrder
from ..two_sample.curves.base import WHOLE, Range
from ..two_sample.designs.rows import bootstrap
from .ageing import AgainstModel
from .censored import Members, Resamples, counted, product_limit, simulated
from .fitting import Optimum
from .life_table import LifeTable, life_table
from .shortfall import fit_observed, refitted
from .simulation import HazardModel, Recording, member_of, recording_of, simulate

_CELLS = 256
_TAIL_NODES = 16
# A fixed model is tabulated at the log odds 2 sinh(u), for equal steps of u. That reaches the last
# node of the quadrature, and is dense in the middle.
_TABLE_SIZE, _TABLE_END = 4096, 4.05
_FAR_HAZARDS = np.array([20.0, 30.0, 40.0])  # where the weight of the model's upper tail is judged


class FixedModel(NamedTuple):
    """A distribution as NumPy functions. The quantile function takes the log odds of a share."""

    log_survival: Callable[[np.ndarray], np.ndarray]
    quantile: Callable[[np.ndarray], np.ndarray]


class ModelTable(NamedTuple):
    lives: LifeTable
    recording: Recording | None  # None for the bootstrap
    quantiles: AnyArray  # of a fixed model, in the data's units; None for a family


class Atoms(NamedTuple):
    """A discrete distribution in the data's units, as two arrays of shape (atoms,)."""

    values: Array  # ascending
    masses: Array

    def sums_below(self, terms: Array, t: Array, side: str = "right") -> Array:
        """Sum `terms` (atoms,), times the masses, over the atoms up to each t."""
        return _from_zero(self.masses * terms)[jnp.searchsorted(self.values, t, side=side)]

    def mean_and_deviation(self) -> tuple[Array, Array]:
        mean = jnp.sum(self.masses * self.values)
        return mean, jnp.sum(self.masses * (self.values - mean) ** 2) ** 0.5

    def mirrored(self) -> "Atoms":
        return Atoms(-self.values[::-1], self.masses[::-1])


class Seen(NamedTuple):
    """Kaplan-Meier estimates, with a last axis of lanes. Times are in the table's unit."""

    times: Array
    masses: Array
    last_time: Array
    unseen: Array  # the survival at the last time


class Comparison(NamedTuple):
    """The curves of one sample and its model. The arrays have a last axis of points."""

    points: Array
    excess: Array  # positive where x <= model fails
    curves: Array  # (2, points), as results draw them
    spread: Array  # the model's, which has the data's unit
    has_mgf: Array  # False if the order needs the model's MGF, and that is infinite


class Observed(NamedTuple):
    statistic: Array
    comparison: Comparison
    unseen: Array
    members: Members | None


@dataclass(frozen=True, kw_only=True)
class OrderAgainstModel(AgainstModel):
    """Exactly one of `family` and `fixed` is given. All fixed models share a compiled program."""

    smallest_bucket = 32
    favours_compiling = True

    order: Order
    family: Family | None = None
    fixed: FixedModel | None = field(default=None, compare=False, repr=False)
    between: Range = WHOLE
    signed: bool = False  # The data or the fixed model reach below 0, so rounding has no origin.
    version: str | None = None  # A digest of a user's curve, which may read changing constants.

    @property
    def is_ratio_scale(self) -> bool:
        return not self.order.takes_negatives

    @property
    def needs_mean(self) -> bool:
        return self.family is not None or (self._dimension == 0 and self._is_on_shares)

    @property
    def _is_on_shares(self) -> bool:
        return isinstance(self.order, ShareOrder)

    @property
    def _dimension(self) -> int | None:
        """The power of the data's unit that the curve has, or None if it is unknown."""
        if isinstance(self.order, ValueOrder):
            return self.order.degree - 1
        if isinstance(self.order, ShareOrder):
            return self.order._dimension
        return 0 if isinstance(self.order, Mgf) else None

    @property
    def needs_finite_mean(self) -> bool:
        """Whether the curve is infinite or undefined if the upper tail has no mean."""
        if isinstance(self.order, ValueOrder):
            return self.order.from_above
        return not isinstance(self.order, CurveOrder) and self.order.words.steps is None

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return (96, 60) if self.family is None else (256, 400)

    def prepare(self, samples: DataSets, n_resamples: int) -> Prepared:
        lives, quantiles, recording = life_table(samples), None, None
        if self.fixed is not None:
            quantiles = self.fixed.quantile(_table_odds())[None, :]
        if self.resampling.simulates:
            recording = recording_of(lives, with_rounding=not self.signed)
        spread = or_one(lives.times.std(axis=1)) * lives.unit
        magnitude = (
            np.minimum(spread, 1) ** 2 if self._dimension is None else spread**self._dimension
        )
        return Prepared(ModelTable(lives, recording, quantiles), math.sqrt(lives.n), magnitude)

    def observe(self, table: ModelTable, lanes: Lanes) -> Observed:
        lives, members, optimum = table.lives, None, None
        if self.family is not None:
            optimum, members = fit_observed(self.family, lives, table.recording)
        seen = _kaplan_meier(lives, counted(lives, Counts.ones(len(lives.times)), lanes), lanes)
        found = self._compare_each(table, seen, optimum, None)
        statistic = jnp.where(found.has_mgf, self._measure(found.points, found.excess), jnp.nan)
        return Observed(statistic, jax.tree.map(lambda a: a[0], found), seen.unseen[0, 0], members)

    def report(self, observed: Observed) -> Findings:
        points, excess, curves, *_ = observed.comparison
        found = {"points": points, "violation": self.sign * excess, "curves": curves}
        found["unseen"] = observed.unseen
        return found if observed.members is None else found | {"fit": observed.members.fit}

    def resample(self, table: ModelTable, observed: Observed, lanes: Lanes) -> Array:
        (lives, recording, _), optima, data = table, None, observed.comparison
        if self.family is not None and observed.members is not None:
            rows, optima = refitted(self.family, lives, recording, observed.members, lanes)
        elif recording is None:
            rows = counted(lives, bootstrap(lanes, (lives.n,), len(lives.times)), lanes)
        else:
            rows = simulated(simulate(lives, recording, _tabulated(table), lanes))
        seen = _kaplan_meier(lives, rows, lanes)
        if recording is None:
            found = self._compare_each(table, seen, optima, data.points)
            return self._measure(found.points, found.excess - data.excess)
        # Each curve is measured in its own model's spread, which makes it nearly a pivot.
        found = self._compare_each(table, seen, optima, None)
        factor = (data.spread / found.spread)[:, None]
        return self._measure(found.points, found.excess * factor ** (self._dimension or 0))

    def _measure(self, points: Array, excess: Array) -> Array:
        """Take the norm of each lane's violation, from (lanes, points) to (1, lanes)."""
        violation = self.sign * excess
        if self.norm == math.inf:
            norm = jnp.maximum(violation.max(axis=1), 0)[None, :]
        else:
            # Each point stands for the half-way stretch to its neighbours, as a share of the range.
            ends = jnp.concatenate([points[:, :1], points, points[:, -1:]], axis=1)
            widths = (
                jnp.ones_like(points)
                if isinstance(self.order, CurveOrder)
                else ends[:, 2:] - ends[:, :-2]
            )
            top = or_one(jnp.maximum(violation.max(axis=1, keepdims=True), 0))
            powers = widths * jnp.maximum(violation / top, 0) ** self.norm
            norm = top.T * (powers.sum(axis=1) / or_one(widths.sum(axis=1)))[None, :] ** (
                1 / self.norm
            )
        return jnp.where(jnp.isfinite(excess).all(axis=1)[None, :], norm, jnp.nan)

    def _compare_each(
        self, table: ModelTable, seen: Seen, optima: Optimum | None, points: Array | None
    ) -> Comparison:
        """Compare each lane's sample with its model. The result has a leading axis of lanes."""
        return jax.vmap(partial(self._compare, table, points), (1, 0))(seen, optima)

    def _compare(
        self, table: ModelTable, points: Array | None, seen: Seen, optimum: Optimum | None
    ) -> Comparison:
        """Compare one sample with its model, at `points` or else at points of their own."""
        lives, unit = table.lives, table.lives.unit
        if self.family is None or optimum is None:
            model, usable = _tabulated(table), jnp.ones((), bool)
        else:
            model, usable = member_of(self.family, optimum.params, unit), optimum.settled
        base = 0 if lives.start is None else model.hazard(lives.start)
        nodes, weights = (jnp.asarray(a, unit.dtype) for a in _quadrature())
        shares = jnp.arange(1, _CELLS + 1, dtype=unit.dtype) / _CELLS
        shares = jnp.clip(shares, *self._share_range(lives)) if self._is_on_shares else shares

        # The quantile function is traced once, because the gamma's is slow to compile.
        inner = jnp.minimum(shares, 1 - 0.5 / _CELLS)
        levels = [base + h for h in (nodes, -jnp.log1p(-inner), _FAR_HAZARDS.astype(unit.dtype))]
        if lives.event is not None:
            past = jnp.where(seen.unseen[0] > 0, model.hazard(seen.last_time[0]), base)
            levels.append(past + nodes)
        ages = model.age_at(jnp.concatenate(levels)) * unit
        ages, quantiles, far, *tail = jax.lax.split(ages, [len(part) for part in levels])

        rows, last = seen.times * unit, seen.last_time[0] * unit
        sample = Atoms(jnp.minimum(rows, last), seen.masses)
        if tail:
            values = jnp.append(sample.values, jnp.maximum(tail[0], last))
            sample = Atoms(values, jnp.append(seen.masses, seen.unseen * weights))
        atoms = Atoms(ages, weights)
        middle = ages[_TAIL_NODES:-_TAIL_NODES]
        if self.family is not None and self.needs_finite_mean:
            # A mean is finite if the quantiles grow more slowly than exp(hazard).
            usable &= jnp.log(far[1] / far[0]) < float(_FAR_HAZARDS[1] - _FAR_HAZARDS[0])

        order = self.order
        if isinstance(order, ValueOrder):
            if points is None:
                ends = jnp.stack([jnp.minimum(rows[0], middle[0]), jnp.maximum(last, middle[-1])])
                points = jnp.concatenate([ends[:1], jnp.clip(ages, *ends), ends[1:]])
                if order.degree == 1 and self.norm == math.inf:
                    points = jnp.append(points, rows)  # The supremum lies at one of the rows.
                points = jnp.clip(points, *self.between)
            if order.degree == 1:
                reached = model.hazard(points / unit) - base
                curves, excess = self._first_order(sample, points, reached)
            else:
                curves = jnp.stack([_integrated(order, one, points) for one in (sample, atoms)])
                excess = (curves[0] - curves[1]) * (1 if order.from_above else -1)
        elif isinstance(order, ShareOrder):
            points = shares
            both = _quantiles(sample, shares, inner), _quantiles(atoms, shares, inner, quantiles)
            curves = jnp.stack([order._shown(q) for q in both])
            excess = jnp.asarray(order.curve(both[0]) - order.curve(both[1]))
        else:
            points, curves = self._on_grid(sample, atoms)
            excess = curves[0] - curves[1]
        has_mgf = _has_mgf(order, atoms, far) if isinstance(order, Mgf) else jnp.ones((), bool)
        return Comparison(points, jnp.where(usable, excess, jnp.nan), curves, middle.std(), has_mgf)

    def _share_range(self, lives: LifeTable) -> tuple[Array | float, float]:
        assert isinstance(self.order, ShareOrder)
        low, high = self.between
        if self.order.skips_first_knots:
            return jnp.maximum(low, 1 / lives.n.astype(lives.times.dtype)), high
        return low, high

    def _first_order(self, sample: Atoms, t: Array, hazard: Array) -> tuple[Array, Array]:
        """Return both distribution functions at t, and the model's excess over the sample's."""
        model, ones = -jnp.expm1(-jnp.maximum(hazard, 0)), jnp.ones_like(sample.values)
        steps = compared = sample.sums_below(ones, t)
        if not self.reverse:  # The model is furthest above the steps just before they rise.
            compared = jnp.where(t > self.between.low, sample.sums_below(ones, t, "left"), steps)
        return jnp.stack([steps, model]), model - compared

    def _on_grid(self, sample: Atoms, model: Atoms) -> tuple[Array, Array]:
        """Return the points, and both curves (2, points), of the MGF order or a user's function."""
        dtype, (low, high) = model.values.dtype, self.between
        if isinstance(self.order, CurveOrder):
            curves = jnp.stack([jnp.ravel(self.order.curve(*one)) for one in (sample, model)])
            points = np.arange(curves.shape[1])
            points = points[(points >= low) & (points <= high)]
            return jnp.asarray(points, dtype), curves[:, points].astype(dtype)
        assert isinstance(self.order, Mgf)
        rates = np.linspace(0, self.order.t_max, self.order.grid + 1).clip(low, high).astype(dtype)
        mean, deviation = model.mean_and_deviation()

        def log_mgf(one: Atoms) -> Array:
            exponents = rates[:, None] * ((one.values - mean) / deviation)[None, :]
            return jax.nn.logsumexp(exponents, axis=1, b=one.masses[None, :])

        # The cap keeps the ratio finite for data that lie far above a fixed model.
        ratio = jnp.exp(jnp.minimum(log_mgf(sample) - log_mgf(model), 50))
        return jnp.asarray(rates), jnp.stack([ratio, jnp.ones_like(ratio)])


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Return the cumulative hazards and the masses of a model's atoms.

    Each of the equal cells of the shares has a two-point Gauss-Legendre rule. The quantile function
    may be unbounded in the first and the last, so those have Gauss-Laguerre rules in log(share).
    """
    depths, weights = np.polynomial.laguerre.laggauss(_TAIL_NODES)
    inner = (np.arange(1, _CELLS - 1)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5).ravel()
    shares = np.append(np.exp(-depths[::-1]), inner) / _CELLS
    hazards = np.append(-np.log1p(-shares), depths + math.log(_CELLS))
    return hazards, np.concatenate([weights[::-1], np.full(len(inner), 0.5), weights]) / _CELLS


def _has_mgf(order: Mgf, model: Atoms, far: Array) -> Array:
    """Whether the tail, with the quantiles `far`, is at most exponential, and falls fast enough.

    The margins allow for a gamma's slow approach to its rate, and for the reach of the quadrature.
    """
    near_scale, far_scale = jnp.diff(far) / np.diff(_FAR_HAZARDS).astype(far.dtype)
    is_light = far_scale <= 1.02 * near_scale
    return is_light & (order.t_max * far_scale <= 0.95 * model.mean_and_deviation()[1])


def _table_odds() -> np.ndarray:
    return 2 * np.sinh(np.linspace(-_TABLE_END, _TABLE_END, _TABLE_SIZE))


def _tabulated(table: ModelTable) -> HazardModel:
    """Interpolate a fixed model's quantiles linearly in the log odds."""
    quantiles = table.quantiles / table.lives.unit
    odds = jnp.asarray(_table_odds(), quantiles.dtype)

    def age_at(hazard: Array) -> Array:
        wanted = jnp.clip(hazard + jnp.log(-jnp.expm1(-hazard)), odds[0], odds[-1])
        place = (jnp.arcsinh(wanted / 2) / _TABLE_END + 1) * ((_TABLE_SIZE - 1) / 2)
        i = jnp.clip(place.astype(jnp.int32), 0, _TABLE_SIZE - 2)
        share = (wanted - odds[i]) / (odds[i + 1] - odds[i])
        return quantiles[i] + share * (quantiles[i + 1] - quantiles[i])

    return HazardModel(lambda age: jax.nn.softplus(jnp.interp(age, quantiles, odds)), age_at)


def _kaplan_meier(lives: LifeTable, resamples: Resamples, lanes: Lanes) -> Seen:
    def step(run: Run) -> list[Output]:
        row = resamples(run)
        found = product_limit(run, row, lives.n)
        before, after = found.survival, found.survival * found.kept
        time = jnp.broadcast_to(row.time, before.shape)
        return [
            Rows(time),
            Rows(before - after),
            *(Sum(jnp.where(found.is_last, a, 0)) for a in (time, after)),
        ]

    times, masses, last_time, unseen = lanes.sweep(step, lives.n, len(lives.times))
    real = jnp.arange(len(times), dtype=jnp.int32)[:, None] < lives.n
    return Seen(jnp.where(real, times, last_time), jnp.where(real, masses, 0), last_time, unseen)


def _from_zero(terms: Array) -> Array:
    return jnp.concatenate([jnp.zeros_like(terms[:1]), jnp.cumsum(terms)])


def _integrated(order: ValueOrder, atoms: Atoms, t: Array) -> Array:
    """Return E(t - X)+^k / k!, or E(X - t)+^k / k! from above, for k = degree - 1."""
    if order.from_above:
        atoms, t = atoms.mirrored(), -t
    # The binomial expansion about the middle point needs only running sums of powers.
    k, centre = order.degree - 1, t[len(t) // 2]
    terms = (
        math.comb(k, j)
        * (t - centre) ** (k - j)
        * atoms.sums_below((centre - atoms.values) ** j, t)
        for j in range(k + 1)
    )
    return sum(terms, jnp.zeros_like(t)) / float(math.factorial(k))


def _quantiles(atoms: Atoms, p: Array, inner: Array, exact: Array | None = None) -> Quantiles:
    """Describe a distribution at the shares p. Its quantiles are `exact`, or taken at `inner`."""
    values, masses = atoms
    shares, sums = _from_zero(masses), _from_zero(masses * values)

    def atom_at(share: Array) -> Array:
        row = jnp.searchsorted(shares[1:], share - resolution(p.dtype))
        return jnp.minimum(row, len(values) - 1)

    def quantile() -> Array:
        return values[atom_at(inner)] if exact is None else exact

    def integral() -> Array:
        row = atom_at(p)
        return sums[row] + (p - shares[row]) * values[row]

    return Quantiles(
        p, 0.0, sums[-1], quantile, integral, lambda: integral() + (1 - p) * quantile()
    )
