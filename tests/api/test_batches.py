"""Many data sets in one call: their seeds, and results that are made when they are read."""

import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxorder as jo
from jaxorder._api.order_reports import OrderReport

pytestmark = pytest.mark.xdist_group("engine")

X, Y = np.random.default_rng(0).exponential(size=(2, 2, 3, 30))
SEEDS = np.array([[5, 6, 7], [8, 9, 2**64 - 1]], np.uint64)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_each_data_set_may_have_its_own_seed(backend):
    x = X.copy()
    x[0, 1, :4] = np.nan  # so that the data sets run in two stacks
    options = {"n_resamples": 20, "backend": backend, "nan_policy": "omit"}
    together = jo.icx_test(x, Y, rng=SEEDS, **options)
    assert_array_equal(together.seed, SEEDS)
    assert_array_equal(together[1].seed, SEEDS[1])
    for i in np.ndindex(2, 3):
        alone = jo.icx_test(x[i], Y[i], rng=together[i].seed, **options)
        assert alone.seed == SEEDS[i]
        assert (alone.statistic, alone.pvalue) == (together.statistic[i], together.pvalue[i])
        assert_array_equal(alone.null_distribution, together.null_distribution[i])


def test_seeds_may_be_a_list_or_keys():
    keys = jax.vmap(jax.random.key)(np.arange(3))
    for rng in ([0, 1, 2], range(3), keys, jax.numpy.arange(3)):
        assert jo.icx_test(X[0], Y[0], n_resamples=9, rng=rng).seed.tolist() == [0, 1, 2]


def test_with_a_seed_for_each_data_set_the_error_rate_is_binomial():
    x, y = np.random.default_rng(1).normal(size=(2, 4000, 30))
    rejected = jo.icx_test(x, y, n_resamples=19, rng=np.arange(4000)).pvalue <= 0.05
    assert rejected.mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 4000))


@pytest.mark.parametrize(
    ("x", "rng", "message"),
    [
        (X[0], [1, 2], r"in the shape \(3,\); got \(2,\)"),
        (X[0], [1, 2, -3], "whole number from 0 up"),
        (X[0], [1, 2, 0.5], "whole number from 0 up"),
        (X[0], [1, 2, None], "whole number from 0 up"),
        (X[0, 0], [1, 2, 3], "here it must be one seed"),
    ],
)
def test_bad_seeds_are_explained(x, rng, message):
    with pytest.raises(ValueError, match=message):
        jo.icx_test(x, Y[0, 0], rng=rng)


def test_curves_are_made_once_and_only_when_read(monkeypatch):
    made, drawn = [], OrderReport.curves
    monkeypatch.setattr(OrderReport, "curves", lambda *given: made.append(1) or drawn(*given))
    x = X.copy()
    together = jo.icx_test(x, Y, n_resamples=9, rng=0)
    x[:] = 0
    assert together.pvalue.shape == (2, 3) and together[0, 1].statistic >= 0 and not made
    curves, location = together[1, 2].curves, together[1, 2].statistic_location
    assert len(made) == 1
    alone = jo.icx_test(X[1, 2], Y[1, 2], n_resamples=9, rng=0)
    assert_array_equal(curves.violation, alone.curves.violation)
    copy = pickle.loads(pickle.dumps(together))
    assert copy.statistic_location[1, 2] == location and str(copy[1, 2]) == str(alone)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_a_forked_worker_gets_an_error_that_names_spawn():
    program = """
import multiprocessing, jaxorder as jo
def work(): return jo.icx_test(range(9), range(9), n_resamples=9).pvalue
work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(work).get(60)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'get_context("spawn")' in done.stderr.splitlines()[-1]
