"""The driver that the calls and `functional` share, on a procedure small enough to check by eye."""

from dataclasses import dataclass
from typing import Any, NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxorder._api import plan, twins
from jaxorder._data.sample import DataSets
from jaxorder._resampling import engine, splitmix
from jaxorder._resampling.procedure import Prepared, Procedure
from jaxorder.functional import _driver
from jaxorder.reference._base import Reference

X = np.random.default_rng(0).exponential(size=(3, 20))


class Powers(NamedTuple):
    powers: Any
    size: Any
    unused: Any = None


class Observed(NamedTuple):
    statistic: Any


@dataclass(frozen=True)
class Moments(Procedure):
    """The mean, a multiple of it that is far below the tolerance for ties, and NaN."""

    @property
    def n_points(self):
        return 3

    def prepare(self, samples, n_resamples):
        (x,) = samples.values
        unit = x.max(axis=1)
        powers = (x / unit[:, None])[..., None] * np.array([[[1, 1e-20, np.nan]]])
        return Prepared(Powers(powers, x.shape[1]), unit)

    def observe(self, table, lanes):
        present = jnp.arange(len(table.powers), dtype=jnp.int32)[:, None] < table.size
        return Observed(jnp.where(present, table.powers, 0).sum(axis=0)[:, None] / table.size)

    def resample(self, table, observed, lanes):
        rows = len(table.powers)
        counts = lanes.count(lambda _, word: splitmix.below(word, table.size), table.size, rows)
        return (counts.by_lane()[:, :rows].astype(lanes.dtype) @ table.powers).T / table.size


class PlainMoments(Reference):
    def __init__(self, x):
        self.x = x

    def observe(self):
        return self.x.mean() * np.array([1, 1e-20, np.nan])

    def resample(self, stream):
        return PlainMoments(self.x[stream.bootstrap(len(self.x))[0]]).observe()


def outcome(backend):
    settings = engine.Settings.read({"n_resamples": 150, "backend": backend})
    seeds = np.array([5, 6, 7], np.uint64)
    with mock.patch.object(twins, "twin_of", lambda _, one: PlainMoments(one.values[0][0])):
        return plan.start(Moments(), DataSets((X,)), seeds, settings, lambda _: None)()


def test_vectors_keep_their_units_their_nans_and_their_small_values(x64):
    fast, plain = outcome("jax"), outcome("numpy")
    assert fast.null.shape == plain.null.shape == (3, 150, 3)
    assert_allclose(fast.statistic, X.mean(axis=1)[:, None] * [1, 1e-20, np.nan])
    assert_allclose(fast.statistic, plain.statistic)
    assert_allclose(fast.null, plain.null)
    pure = _driver.resample(jax.random.key(6), Moments(), _driver.read([X[1]]), 150, batch=64)
    assert_allclose(pure.statistic, plain.statistic[1])
    assert_allclose(pure.null, plain.null[1])


@pytest.mark.parametrize("junk", [1e30, np.inf, np.nan])
def test_a_row_of_weight_zero_is_read_as_a_copy_of_a_row_that_counts(junk):
    def read(x, weights):
        return _driver.read([x, [4.0, 5.0]], [[1, 0, 1], None], weights=[weights, None])

    def total(x, weights):
        data = read(x, weights)
        return jnp.sum(data.values[0] ** 2 * data.fields[0].weights)

    x, weights = jnp.array([1, 2, junk]), jnp.array([1.0, 3.0, 0.0])
    data = read(x, weights)
    assert (data.values[0].tolist(), data.event.tolist()) == ([[1, 2, 2]], [[True, False, False]])
    assert data.fields[1].weights.tolist() == data.fields[1].event.tolist() == [[1, 1]]
    assert_allclose(jax.grad(total, (0, 1))(x, weights), [[2, 12, 0], [1, 4, 0]])
