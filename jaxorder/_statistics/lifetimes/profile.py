"""Confidence limits from the profile likelihood, and their calibration by simulation.

"The 10% life is t" and "the survival at t is 0.9" are one hypothesis: the cumulative hazard at t is
-log 0.9. Its signed root is sqrt(2 * the log likelihood ratio), positive where the fitted hazard is
the larger. A confidence limit is the time, or the hazard, at which that root reaches a critical
value. The critical values are normal quantiles, or else quantiles of the roots of samples from the
fitted model (Jeng and Meeker 2000).
"""

from collections.abc import Callable
from functools import lru_cache, partial
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..._arrays import AnyArray, next_power_of_two
from ..._data.sample import DataSets
from ..._resampling.lanes import Lanes
from ..._resampling.procedure import cast
from ..._resampling.sweep import Form
from ...families import Family
from . import fitting
from .life_table import LifeTable, life_table
from .likelihood import Lifetimes, has_failure, landmarks, log_likelihood
from .newton import minimise
from .parameterisations import Params, parameterisation_of
from .simulation import Recording, Simulated, member_of, recording_of, simulate

# The penalties of an augmented Lagrangian, per failure. The first round is the free fit, and each
# later one divides the multiplier's error by about its penalty.
_PENALTIES = 0.0, 10.0, 100.0, 1000.0
_FARTHEST = 200.0  # A limit beyond exp(200) times the estimate is taken to be infinite.
_FEWEST_ROWS = 16
_ROWS_AT_ONCE = 2**12
_MOST_AT_ONCE = 32  # The problems of a block climb in step, so each waits for the slowest.
_DRAWS_AT_ONCE = 2**20
_MOST_LANES = 256


class Hypothesis(NamedTuple):
    """The cumulative hazard from `age` to `time` is `hazard`. The arrays are (problems,)."""

    time: AnyArray
    hazard: AnyArray
    age: AnyArray


def limits(
    family: Family,
    data: Lifetimes,
    params: dict[str, np.ndarray],
    fitted: Hypothesis,
    moving: str,
    critical: np.ndarray,
    error: np.ndarray,
) -> np.ndarray:
    """Return the values of the field `moving` at which the signed root equals `critical`.

    The arguments have a leading axis of problems. `fitted` holds at the estimate `params`, and
    `error` is the standard error of the logarithm of its moving field. A limit is 0 or infinite if
    the likelihood never falls so far, and NaN if the constrained fit fails.
    """
    from scipy.optimize.elementwise import find_root

    # The root rises with the time, and falls with the hazard.
    direction = np.sign(critical) * (1 if moving == "time" else -1)

    def at(distance: np.ndarray, i: np.ndarray) -> np.ndarray:
        return getattr(fitted, moving)[i] * np.exp(direction[i] * distance)

    def overshoot(distance: np.ndarray, i: np.ndarray) -> np.ndarray:
        rows, start, hypothesis = jax.tree.map(itemgetter(i), (data, params, fitted))
        roots = signed_roots(family, rows, start, hypothesis._replace(**{moving: at(distance, i)}))
        return np.abs(roots) - np.abs(critical[i])

    every = np.arange(len(critical))
    near, far = np.zeros(len(every)), np.minimum(np.abs(critical) * error / 2, _FARTHEST)
    inside = every[critical != 0]
    while len(inside := inside[near[inside] < _FARTHEST]):
        inside = inside[overshoot(far[inside], inside) < 0]
        near[inside], far[inside] = far[inside], np.minimum(2 * far[inside], _FARTHEST)
    distance = np.where(critical == 0, 0, np.inf)
    if len(bounded := every[near < far]):
        bracket, tolerances = (near[bounded], far[bounded]), {"xrtol": 1e-9, "fatol": 1e-8}
        found = find_root(overshoot, bracket, args=(bounded,), tolerances=tolerances)
        distance[bounded] = np.where(np.abs(found.f_x) < 1e-3, found.x, np.nan)
    return at(distance, every)


def simulated_roots(
    family: Family,
    samples: DataSets,
    params: dict[str, float],
    fitted: Hypothesis,
    seed: int,
    n_resamples: int,
) -> np.ndarray:
    """Return the signed roots of true hypotheses in samples from the model, as (points, resamples).

    The samples are censored as the one data set in `samples` was. A root is NaN if its sample has
    no fit, as when nothing failed.
    """
    lives = life_table(samples)
    tables = lives, recording_of(lives, with_rounding=False)
    table, recording = jax.tree.map(lambda leaf: cast(leaf, np.float64, np)[0], tables)
    halves = np.array(divmod(seed, 2**32), np.uint32)
    width = int(np.clip(_DRAWS_AT_ONCE // next_power_of_two(lives.n), 1, _MOST_LANES))
    roots = []
    for first in range(0, n_resamples, width):
        with jax.enable_x64(True), jax.transfer_guard("allow"):
            drawn = _draw(family, width, table, recording, params, halves, np.int32(first))
            drawn = jax.tree.map(lambda a, n=n_resamples - first: np.asarray(a).T[:n], drawn)
        data = _as_lifetimes(drawn, table)
        each = partial(np.full, len(data.times))
        start, points = jax.tree.map(each, params), zip(*fitted, strict=True)
        roots.append([signed_roots(family, data, start, Hypothesis(*map(each, h))) for h in points])
    return np.concatenate(roots, axis=1)


@partial(jax.jit, static_argnums=(0, 1))
def _draw(
    family: Family,
    width: int,
    table: LifeTable,
    recording: Recording,
    params: Params,
    seed: Array,
    first: Array,
) -> Simulated:
    lanes = Lanes.block(Form.ARRAY, seed, np.dtype(float), first, width)
    return simulate(table, recording, member_of(family, params, table.unit), lanes)


def _as_lifetimes(drawn: Simulated, table: LifeTable) -> Lifetimes:
    """Convert sorted samples (samples, rows) to the likelihood's input, in the data's units."""
    times = drawn.times * table.unit
    event = np.ones(times.shape, bool) if drawn.event is None else drawn.event
    cut = None if table.truncation is None else np.full(len(times), table.truncation * table.unit)
    if table.entries is not None:
        # The likelihood does not depend on which entry goes with which row.
        entry = np.broadcast_to(table.entries.ascending * table.unit, times.shape)
        return Lifetimes(times, np.ones(times.shape), event, cut, entry)
    # Most units of a life test are censored at one time, and so make one weighted row.
    is_new = (np.diff(times, prepend=-1) != 0) | np.diff(event, prepend=False)
    column = np.cumsum(is_new, axis=1) - 1
    place, shape = (np.arange(len(times))[:, None], column), (len(times), column.max() + 1)
    merged = Lifetimes(np.zeros(shape), np.zeros(shape), np.zeros(shape, bool), cut)
    merged.times[place], merged.event[place] = times, event
    np.add.at(merged.weights, place, 1.0)
    return merged


def signed_roots(
    family: Family, data: Lifetimes, start: dict[str, np.ndarray], hypothesis: Hypothesis
) -> np.ndarray:
    """Return each problem's signed root. All the NumPy arrays have a leading axis of problems."""
    # Rows are padded to a power of 4, so that nearby sizes share one compiled program.
    count, n = data.times.shape
    n_rows = max(_FEWEST_ROWS, 4 ** -(-(n - 1).bit_length() // 2)) if n < 1024 else n + -n % 1024
    at_once = int(np.clip(_ROWS_AT_ONCE // n_rows, 1, _MOST_AT_ONCE))
    data = jax.tree.map(lambda a: np.pad(a, [(0, 0), (0, n_rows - n)]) if a.ndim > 1 else a, data)
    blocks = np.minimum(np.arange(count + -count % at_once), count - 1).reshape(-1, at_once)
    with jax.enable_x64(True), jax.transfer_guard("allow"):
        roots = [
            _program(family)(*jax.tree.map(itemgetter(block), (data, start, hypothesis)))
            for block in blocks
        ]
        return np.concatenate(jax.device_get(roots))[:count]


@lru_cache(maxsize=64)
def _program(family: Family) -> Callable[..., Array]:
    options = fitting.cpu_options(hurried=False) if jax.default_backend() == "cpu" else None
    return jax.jit(jax.vmap(partial(_signed_root, family)), compiler_options=options)


def _signed_root(family: Family, data: Lifetimes, start: Params, hypothesis: Hypothesis) -> Array:
    """Fit one data set freely and under the hypothesis, both from `start`."""
    coordinates, (time, hazard, age) = parameterisation_of(family), hypothesis
    marks = landmarks(data, coordinates.from_threshold)
    anchors = coordinates.anchors(data.truncation, data.first_failure)

    def params_at(point: Array) -> Params:
        return coordinates.params(point, marks) | anchors

    def gap(point: Array, time: Array = time) -> Array:
        reached = fitting.cumulative_hazard(family, params_at(point), time[None], age)[0]
        return jnp.log(reached) - jnp.log(hazard)

    def solve(state: tuple[Array, Array], penalty: Array) -> tuple[tuple, tuple]:
        point, multiplier = state
        # The free fit may end its support before `time`, so it takes a time that the data reach.
        used = jnp.where(penalty > 0, time, jnp.max(data.typical))

        def loss(point: Array) -> Array:
            missed = jnp.where(penalty > 0, gap(point, used), 0)
            misfit = -log_likelihood(family, params_at(point), data) / data.n_failed
            return misfit + missed * (multiplier + penalty * missed / 2)

        found = minimise(loss, point)
        missed = gap(found.point)
        moved = found.point, multiplier + penalty * missed
        state = jax.tree.map(partial(jnp.where, penalty > 0), moved, (first, multiplier))
        return state, (found.value, missed, found.settled)

    # A start whose support ends before `time` gives way to the family's own start.
    given, cold = (coordinates.point(p, marks) for p in (start, coordinates.initial(marks)))
    first = jnp.where(jnp.isfinite(gap(given)), given, cold)
    _, (values, gaps, settled) = lax.scan(solve, (first, jnp.zeros(())), jnp.array(_PENALTIES))
    root = jnp.sqrt(2 * data.n_failed * jnp.maximum(values[-1] - values[0], 0))
    is_found = has_failure(data) & settled[0] & jnp.isfinite(root)
    return jnp.where(is_found, jnp.sign(gaps[0]) * root, jnp.nan)
