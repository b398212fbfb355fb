"""Programs written without a statistics library, for samples of equal size."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numba
import numpy as np

from . import answer, batch_for, root_size

Answer = tuple[float, float]


def _blocks(count: int, batch: int) -> Iterator[int]:
    return (min(batch, count - start) for start in range(0, count, batch))


def _gaps_and_statistic(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
    pooled = -np.append(x, y)
    order = np.argsort(pooled)
    gaps = np.diff(pooled[order]) * root_size(x, y) / len(x)
    return gaps, np.cumsum(np.cumsum(np.where(order < len(x), 1, -1))[:-1] * gaps).max(initial=0)


def icx_blocked_numpy(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    (gaps, statistic), n = _gaps_and_statistic(x, y), len(x)
    rng, null = np.random.default_rng(0), []
    for rows in _blocks(count, batch_for(x, y)):
        flat = (
            rng.integers(2 * n, size=(2, rows, n), dtype=np.int32)
            + 2 * n * np.arange(rows)[:, None]
        )
        first, second = (np.bincount(half.ravel(), minlength=2 * n * rows) for half in flat)
        mass = np.cumsum((first - second).reshape(rows, -1), axis=1)[:, :-1]
        null.append(np.cumsum(mass * gaps, axis=1).max(axis=1, initial=0))
    return answer(statistic, np.concatenate(null))


def ttt_blocked_numpy(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    x, y, n = np.sort(x), np.sort(y), len(x)
    rng, null, later = np.random.default_rng(0), [], np.arange(n - 1, -1, -1)

    def violation(excess: np.ndarray) -> np.ndarray:
        return np.cumsum(excess, axis=-1) + excess * later

    observed, scale = violation(x - y), root_size(x, y) / n
    for rows in _blocks(count, batch_for(x, y)):
        i, j = np.sort(rng.integers(n, size=(2, rows, n), dtype=np.int32))
        null.append((violation(x.take(i) - y.take(j)) - observed).max(axis=1, initial=0))
    return answer(scale * observed.max(initial=0), scale * np.concatenate(null))


@jax.jit
def _plain_jax_null(keys: jax.Array, pooled: jax.Array) -> jax.Array:
    n = len(pooled) // 2

    def one(key: jax.Array) -> jax.Array:
        values = -jax.random.choice(key, pooled, pooled.shape)
        order = jnp.argsort(values)
        mass = jnp.cumsum(jnp.where(order < n, 1 / n, -1 / n))[:-1]
        return jnp.sqrt(n / 2) * jnp.cumsum(mass * jnp.diff(values[order])).max(initial=0)

    return jax.lax.map(one, keys, batch_size=batch_for(pooled))


def icx_plain_jax(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    with jax.enable_x64(True):
        null = np.asarray(
            _plain_jax_null(jax.random.split(jax.random.key(0), count), np.append(x, y))
        )
    return answer(_gaps_and_statistic(x, y)[1], null)


@numba.njit(parallel=True)
def _compiled_null(gaps: np.ndarray, count: int) -> np.ndarray:
    size, null = len(gaps) + 1, np.empty(count)
    for b in numba.prange(count):
        counts = np.zeros(size, np.int32)
        state = np.uint64(b) * np.uint64(size) * np.uint64(0x9E3779B97F4A7C15)
        for _ in range(size // 2):  # SplitMix64: one output makes a draw for each sample
            state += np.uint64(0x9E3779B97F4A7C15)
            z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            z ^= z >> np.uint64(31)
            counts[(z >> np.uint64(32)) * np.uint64(size) >> np.uint64(32)] += 1
            counts[(z & np.uint64(0xFFFFFFFF)) * np.uint64(size) >> np.uint64(32)] -= 1
        mass, level, top = 0, 0.0, 0.0
        for i in range(size - 1):
            mass += counts[i]
            level += mass * gaps[i]
            top = max(top, level)
        null[b] = top
    return null


def icx_compiled_loop(x: np.ndarray, y: np.ndarray, count: int) -> Answer:
    gaps, statistic = _gaps_and_statistic(x, y)
    return answer(statistic, _compiled_null(gaps, count))


def survey_dominance(
    samples: list, weights: np.ndarray, clusters: np.ndarray, count: int
) -> Answer:
    """First order, by the bootstrap of Rao and Wu (1988). The sort is done once."""
    order = np.argsort(np.concatenate(samples))
    in_y, unit = order >= len(samples[0]), clusters.ravel()[order]
    of_x, of_y = (np.where(side, weights.ravel()[order], 0) for side in (~in_y, in_y))
    rng, n_units = np.random.default_rng(0), unit.max() + 1

    def violation(counts: np.ndarray) -> np.ndarray:
        held = counts[unit]
        return np.cumsum(held * (of_y / (held @ of_y) - of_x / (held @ of_x)))

    observed, scale = violation(np.ones(n_units)), root_size(*samples)
    draws = rng.multinomial(n_units - 1, np.full(n_units, 1 / n_units), count).astype(float)
    null = np.array([(violation(counts) - observed).max() for counts in draws])
    return answer(scale * observed.max(), scale * null)
