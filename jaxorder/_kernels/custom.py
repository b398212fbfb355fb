"""An order that the user defines by a transform of sorted values and weights."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._samples.data_sets import DataSets
from .._sweep.arrange import or_one, root_size, sort_each
from .._sweep.lanes import Counts, Lanes
from .._sweep.pieces import Curve
from .._sweep.procedure import Table
from .comparison import Comparison

Transform = Callable[[Array, Array], Array]


@dataclass(frozen=True, kw_only=True)
class Custom(Comparison):
    """The transform sees the data as they are: not padded, centred or scaled."""

    transform: Transform
    smallest_bucket = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.transform):
            raise TypeError(
                f"transform must be a function of (values, weights); got {self.transform!r}"
            )

    def prepare(self, samples: DataSets, n_resamples: int) -> Table:
        xp, m = samples.xp, samples.sizes[0]
        each = sort_each(samples, paired=self.paired)
        values = each.values + samples.origin
        parts = values[:, :m], values[:, m:]
        curves = [
            xp.asarray(jax.vmap(self._curve)(part, xp.full_like(part, 1 / part.shape[1])))
            for part in parts
        ]
        n_points = curves[0].shape[1]
        if curves[1].shape[1] != n_points:
            raise ValueError(
                f"transform must give both samples a curve on the same points; it gave {n_points} "
                f"and {curves[1].shape[1]} values"
            )
        unit = or_one(xp.max(xp.abs(curves[0]) + xp.abs(curves[1]), axis=1))
        # The engine compiles anew when a table's keys change. This one changes with whatever the
        # transform reads from outside, such as a notebook's grid of points.
        version = {self._digest(parts[0][0]): 0} if xp is np else {}
        return version | {
            "sizes": samples.sizes,
            "column": each.column,
            "values": parts,
            "widths": np.full((1, n_points), 1 / n_points),
            "n_pieces": n_points,
            "unit": unit,
            "factor": root_size(samples.sizes) * unit,
            "terms": 1.0,
        }

    def violation(self, table: Table, counts: Counts, lanes: Lanes) -> Curve:
        x, y = table["values"]
        held = counts.by_lane()[:, table["column"]].astype(x.dtype)
        curves = jax.vmap(self._curve, in_axes=(None, 0), out_axes=1)
        excess = curves(x, held[:, : len(x)] / len(x)) - curves(y, held[:, len(x) :] / len(y))
        excess = excess / table["unit"]
        return lambda run: [run.at(excess)]

    def _curve(self, values: Array, weights: Array) -> Array:
        curve = jnp.asarray(self.transform(values, weights))
        if curve.ndim > 1 or curve.size == 0:
            raise ValueError(f"transform must return a number or a vector; got shape {curve.shape}")
        return jnp.atleast_1d(curve).astype(values.dtype)

    def _digest(self, values: np.ndarray) -> str:
        traced = jax.make_jaxpr(partial(self._curve))(values, values)
        digest = hashlib.sha256(re.sub(r"0x[0-9a-f]+", "", str(traced)).encode())
        for constant in traced.consts:
            is_key = jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key)
            digest.update(
                np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes()
            )
        return digest.hexdigest()

    def footprint(self, n_samples: int) -> tuple[int, int]:
        return 256, 20
