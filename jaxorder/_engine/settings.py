"""The keywords that every test takes."""

import numbers
import secrets
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from .. import _options
from .._options import DEFAULTS, Options
from .._sweep.splitmix import seed_of_key
from . import cluster

Rng = int | np.random.Generator | jax.Array | None


@dataclass(frozen=True)
class Settings:
    n_resamples: int
    seed: int
    batch: int | None
    backend: str
    dtype: np.dtype
    progress: bool | None

    @classmethod
    def read(cls, given: Options) -> "Settings":
        options = DEFAULTS | given
        batch, progress, rng = options["batch"], options["progress"], options["rng"]
        settings = cls(
            n_resamples=_options.resamples(options["n_resamples"]),
            batch=None if batch is None else _options.whole("batch", batch, 1, 10**12),
            backend=_options.choice("backend", options["backend"], ("jax", "numpy")),
            dtype=_dtype(options["dtype"]),
            progress=None if progress is None else _options.flag("progress", progress),
            seed=cluster.from_first(_seed(None)) if rng is None else _seed(rng),
        )
        if settings.backend == "numpy" and settings.dtype != np.float64:
            raise ValueError('backend="numpy" computes in float64 only; leave dtype out')
        return settings


def _dtype(dtype: Any) -> np.dtype:
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = dtype
    return np.dtype(_options.choice("dtype", name, ("float64", "float32")))


def _seed(rng: Any) -> int:
    """A 64-bit seed which, passed as `rng`, gives the same resamples."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**53))  # small enough to survive JSON
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        if int(rng) < 2**64:
            return int(rng)
        return int(np.random.SeedSequence(int(rng)).generate_state(1, np.uint64)[0])
    if isinstance(rng, jax.Array) and (
        jax.dtypes.issubdtype(rng.dtype, jax.dtypes.prng_key) or rng.shape == (2,)
    ):
        high, low = np.asarray(seed_of_key(rng)).tolist()
        return high << 32 | low
    raise ValueError(
        f"rng must be None, a whole number from 0 up, a NumPy Generator or a JAX key; got {rng!r}"
    )
