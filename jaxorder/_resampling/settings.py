"""The validated resampling keywords that every test takes, and the seeds that `rng` stands for."""

import numbers
import secrets
from dataclasses import dataclass, replace
from typing import cast

import jax
import numpy as np
from numpy.typing import DTypeLike

from .. import _options
from .._options import DEFAULTS, Options
from . import workers
from .splitmix import seed_of_key

Rng = int | np.random.Generator | jax.Array | np.ndarray | None


@dataclass(frozen=True)
class Settings:
    n_resamples: int
    seed: int
    batch: int | None
    backend: str
    dtype: np.dtype
    progress: bool | None
    seeds: np.ndarray | None = None  # one for each data set, in place of `seed`

    @classmethod
    def read(cls, given: Options, shape: tuple[int, ...] = ()) -> "Settings":
        """Validate the keywords of a call whose axes of data sets have this `shape`."""
        options = DEFAULTS | given
        batch, progress, rng = options["batch"], options["progress"], options["rng"]
        seeds = _seeds(rng, shape) if _is_several(rng) else None
        rng = rng if seeds is None else seeds[0]
        settings = cls(
            seeds=seeds,
            n_resamples=_options.resamples(options["n_resamples"]),
            batch=None if batch is None else _options.whole("batch", batch, 1, 10**12),
            backend=_options.choice("backend", options["backend"], ("jax", "numpy")),
            dtype=_dtype(options["dtype"]),
            progress=None if progress is None else _options.flag("progress", progress),
            seed=workers.from_first(secrets.randbits(32)) if rng is None else _seed(rng),
        )
        if settings.backend == "numpy" and settings.dtype != np.float64:
            raise ValueError('backend="numpy" computes in float64 only; leave dtype out')
        return settings

    def seeds_at(self, positions: np.ndarray) -> np.ndarray:
        """Return these data sets' seeds. A shared seed gives each the result it would get alone."""
        if self.seeds is None:
            return np.full(len(positions), self.seed, np.uint64)
        return self.seeds[positions]

    def at(self, position: int) -> "Settings":
        if self.seeds is None:
            return self
        return replace(self, seed=int(self.seeds[position]), seeds=None)


def _is_several(rng: object) -> bool:
    if isinstance(rng, jax.Array) and rng.shape == (2,) and rng.dtype == np.uint32:
        return False  # a raw key from `jax.random.PRNGKey`
    return isinstance(rng, list | tuple | range) or getattr(rng, "ndim", 0) > 0


def _seeds(rng: object, shape: tuple[int, ...]) -> np.ndarray:
    if not shape:
        raise ValueError(
            "rng may be an array only where the samples have leading axes of data sets, with a "
            "seed for each; here it must be one seed"
        )
    is_keys = isinstance(rng, jax.Array) and jax.dtypes.issubdtype(rng.dtype, jax.dtypes.prng_key)
    given = cast(jax.Array, rng) if is_keys else np.array(jax.device_get(rng), object)
    if given.shape != shape:
        raise ValueError(
            f"rng must hold a seed for each data set, in the shape {shape}; got {given.shape}"
        )
    return np.array([_seed(one) for one in given.reshape(-1)], np.uint64)


def _dtype(dtype: DTypeLike) -> np.dtype:
    if dtype is DEFAULTS["dtype"]:  # NumPy is slow to name a type
        return np.dtype(dtype)
    try:
        name: object = np.dtype(dtype).name
    except TypeError:
        name = dtype
    return np.dtype(_options.choice("dtype", name, ("float64", "float32")))


def _seed(rng: object) -> int:
    """Return a 64-bit seed which, passed as `rng`, gives the same resamples."""
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**53))  # small enough to survive JSON
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        if int(rng) < 2**64:
            return int(rng)
        return int(np.random.SeedSequence(int(rng)).generate_state(1, np.uint64)[0])
    if isinstance(rng, jax.Array) and (
        jax.dtypes.issubdtype(rng.dtype, jax.dtypes.prng_key) or rng.shape == (2,)
    ):
        high, low = jax.device_get(seed_of_key(rng)).tolist()
        return high << 32 | low
    raise ValueError(
        "rng must be None, a whole number from 0 up, a NumPy Generator or a JAX key, or an array "
        f"with one for each data set; got {rng!r}"
    )
