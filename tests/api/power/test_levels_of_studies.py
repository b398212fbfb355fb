"""Levels that cannot be reached or are broken, and replications that stop early."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import jaxorder as jo
from jaxorder._resampling import tasks

pytestmark = [pytest.mark.xdist_group("power"), pytest.mark.optimised]

APART = [stats.norm(3), stats.norm()]


def test_a_sample_size_does_not_break_the_level():
    found = jo.sample_size(jo.dominance_test, APART, alpha=0.01, rng=0)
    assert min(found.sizes) >= 5 and "only by breaking the level" in str(found)
    options = {"alpha": 0.01, "n_replications": 10_000, "stop_early": True, "rng": 1}
    level = jo.power(jo.dominance_test, [stats.norm()] * 2, found.sizes, **options)
    assert level.power < 0.015 + 3 * level.standard_error


def test_a_test_that_is_liberal_at_every_size_gets_no_size():
    with pytest.raises(ValueError, match=r"rejects a true H0 too often.*calibrated"):
        jo.sample_size(jo.dominance_test, APART, alpha=0.01, max_size=4, rng=0)


def test_an_exact_test_may_have_tiny_samples():
    found = jo.sample_size(jo.jonckheere_test, [stats.norm(), stats.norm(9)], rng=0)
    assert found.sizes == (3, 3)


def test_power_says_when_the_level_is_out_of_reach_or_broken():
    run = partial(jo.power, n_replications=20, rng=0)
    with pytest.warns(RuntimeWarning, match="999 resamples, and it takes 1,999"):
        assert "cannot be reached" in str(run(jo.dominance_test, APART, 20, alpha=0.0005))
    with pytest.warns(RuntimeWarning, match="n = 2 and 2 gives 6 arrangements, and it takes 20"):
        run(jo.jonckheere_test, APART[::-1], 2)
    with pytest.warns(RuntimeWarning, match="under 5 observations"):
        run(jo.dominance_test, APART, 3)
    with pytest.raises(ValueError, match=r"cannot be reached.*Raise n_resamples"):
        jo.sample_size(jo.dominance_test, APART, alpha=0.0005, n_replications=20)


def test_stopping_early_changes_no_decision_and_saves_most_resamples(monkeypatch):
    drawn, perform = [], tasks._Execution.perform

    def counting(self, job):
        drawn.append(np.prod(job.size))
        perform(self, job)

    run = partial(jo.power, jo.dominance_test, [stats.norm()] * 2, 30, n_replications=300, rng=0)
    whole = run().pvalues
    monkeypatch.setattr(tasks._Execution, "perform", counting)
    early = run(stop_early=True).pvalues
    assert (whole <= 0.05).any() and sum(drawn) < 300 * 999 / 3
    assert_array_equal(early <= 0.05, whole <= 0.05)
    assert_array_equal(early[whole <= 0.05], whole[whole <= 0.05])


def test_a_replication_stops_at_the_same_resample_on_both_backends():
    options = {"n_replications": 8, "n_resamples": 199, "stop_early": True, "rng": 0}
    run = partial(jo.power, jo.dominance_test, [stats.norm()] * 2, 30, **options)
    assert_array_equal(run().pvalues, run(backend="numpy").pvalues)
