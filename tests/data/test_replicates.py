"""Replicate weights that are multipliers, lack their weights, or are not a bootstrap's."""

import numpy as np
import pytest
from scipy.linalg import hadamard

import jaxorder as jo
from jaxorder import Sample
from jaxorder._data import read_two
from jaxorder._data.rules import DESIGNS

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=(2, 120))
WEIGHTS = np.exp(0.5 * VALUES)
STRATUM, HALF = np.arange(120) % 30, np.arange(120) // 60
# Balanced half samples of 30 strata: +1 where a row's half is in the replicate.
SIGNS = hadamard(32)[1 + STRATUM] * (2 * HALF[:, None] - 1)


def interval(replicates, weights=WEIGHTS):
    replicates = np.broadcast_to(replicates, (2, *replicates.shape[-2:]))
    x, y = (
        Sample(v, weights=w, replicates=r)
        for v, w, r in zip(VALUES, weights, replicates, strict=True)
    )
    found = jo.band(x, y, at=0, backend="numpy", n_resamples=99, rng=0)
    return found.estimate[0], found.standard_error[0]


def rao_wu(rng, n_clusters, n_replicates):
    """The factors of 120 rows, in clusters of one stratum."""
    counts = rng.multinomial(n_clusters - 1, np.full(n_clusters, 1 / n_clusters), n_replicates)
    return counts.T[np.arange(120) % n_clusters] * n_clusters / (n_clusters - 1)


@pytest.mark.parametrize("weights", [WEIGHTS, 900 * WEIGHTS, 900 * WEIGHTS**0.1])
@pytest.mark.parametrize("factors", [rao_wu(RNG, 60, 40), 1.0 + SIGNS], ids=["bootstrap", "BRR"])
def test_multipliers_give_the_interval_of_full_replicate_weights(weights, factors):
    assert interval(factors, weights) == pytest.approx(
        interval(weights[..., None] * factors, weights)
    )


def test_replicates_that_do_not_centre_on_the_weights_are_refused():
    replicates = WEIGHTS[..., None] * rao_wu(RNG, 60, 40)
    with pytest.raises(ValueError, match="x has replicates and no weights"):
        interval(replicates, [None, None])
    with pytest.raises(ValueError, match="replicates of x do not centre on its weights"):
        interval(replicates, WEIGHTS[::-1])


@pytest.mark.parametrize("n_clusters", [4, 15, 120])
@pytest.mark.parametrize("n_replicates", [30, 200])
def test_a_bootstraps_own_replicates_are_left_as_they_are(n_clusters, n_replicates):
    rng = np.random.default_rng([n_clusters, n_replicates])
    for _ in range(20):
        factors = rao_wu(rng, n_clusters, n_replicates)
        weights = rng.lognormal(0, 0.2, n_clusters)[np.arange(120) % n_clusters]
        x = Sample(VALUES[0], weights=weights, replicates=weights[:, None] * factors)
        y = Sample(VALUES[1], replicates=factors)
        ((_, found),) = read_two(x, y, {}, swap=False, supported_fields=DESIGNS).stacks
        assert np.array_equal(found.fields[0].replicates[0], x.replicates)


@pytest.mark.parametrize("rho", [0.1, 0.3, 0.5])
def test_fays_replicates_get_advice_that_names_their_scale(rho):
    advice = rf'Fay.s with rho = {rho}.*replicate_scale=\("fay", {rho}\)'
    with pytest.warns(RuntimeWarning, match=advice):
        interval(WEIGHTS[..., None] * (1 + (1 - rho) * SIGNS))
