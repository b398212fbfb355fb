"""A quick slice of `bench.levels`: real rejection rates at the nominal 5%."""

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo

pytestmark = [pytest.mark.xdist_group("levels"), pytest.mark.optimised]

REPLICATIONS = 2000
NOISE = 3.5 * np.sqrt(0.05 * 0.95 / REPLICATIONS)
# A bootstrap reaches its level only in the limit; at these sizes it may be this far off.
BOOTSTRAP_ERROR = 0.015
METHODS = ["bootstrap", "contact", "selective", "delta", "subsampling"]


def rate(test, distributions, sizes, **options):
    options = {"n_replications": REPLICATIONS, "n_resamples": 199, "rng": 0} | options
    return jo.power(test, distributions, sizes, **options).power


def bent(function):
    return lambda rng, size: function(rng.normal(size=size))


CALIBRATED = {"method": "calibrated", "n_resamples": 19}  # the fewest that can reach 5%


@pytest.mark.parametrize(
    ("test", "distributions", "size", "options"),
    [
        (jo.tail_test, [stats.cauchy()] * 2, 25, {}),
        (jo.umbrella_test, [stats.norm()] * 3, 20, {}),
        (jo.mack_wolfe_test, [stats.randint(1, 6)] * 3, 20, {}),
        (jo.icx_test, [stats.lognorm(1.5)] * 2, (100, 25), CALIBRATED),
        (jo.ttt_test, [stats.expon()] * 2, (25, 100), CALIBRATED),
        (jo.dominance_test, [stats.expon()] * 2, 25, CALIBRATED | {"censoring": 1.0, "order": 2}),
    ],
)
def test_exact_tests_hold_their_level(test, distributions, size, options):
    assert rate(test, distributions, size, **options) == pytest.approx(0.05, abs=NOISE)


@pytest.mark.parametrize("method", METHODS)
def test_dominance_holds_its_level_at_equality_and_inside_the_null(method):
    at_equality = rate(jo.dominance_test, [stats.norm()] * 2, 100, method=method)
    assert at_equality == pytest.approx(0.05, abs=BOOTSTRAP_ERROR + NOISE)
    touching = [stats.norm(), bent(lambda z: np.where(z > 0, 3 * z, z))]
    assert rate(jo.dominance_test, touching, 100, method=method) < 0.05 + BOOTSTRAP_ERROR + NOISE


def test_the_contact_set_has_more_power_where_the_curves_part_and_cross():
    crossing = [stats.norm(), bent(lambda z: np.where(z > -1, z + 3, z - 1))]
    plain, contact = (rate(jo.dominance_test, crossing, 100, method=m) for m in METHODS[:2])
    assert contact > plain + 0.1


@pytest.mark.parametrize("test", [jo.ttt_test, jo.excess_wealth_test])
def test_data_that_start_above_zero_are_not_rejected_for_their_sizes(test):
    for sizes in ((50, 200), (200, 50)):
        from_five, from_zero = (rate(test, [stats.expon(start)] * 2, sizes) for start in (5, 0))
        assert from_five == from_zero
    assert from_five == pytest.approx(0.05, abs=BOOTSTRAP_ERROR + NOISE)


def test_switching_the_sizes_keeps_the_level_that_pooling_breaks():
    # Section 3.2 of Baringhaus and Grübel: the limits are 0.05 and 0.101.
    designs = [stats.bernoulli(0.5), lambda rng, size: 2.0 * (rng.random(size) < 0.25)]
    switched, pooled = (
        rate(jo.icx_test, designs, (750, 250), method=m) for m in ("switched", "pooled")
    )
    assert switched == pytest.approx(0.05, abs=NOISE)
    assert pooled == pytest.approx(0.101, abs=1.5 * NOISE)


def clustered(rng, n_clusters):
    labels = np.repeat(np.arange(n_clusters), 8)
    values = rng.normal(size=n_clusters)[labels] + rng.normal(size=len(labels))
    return [
        jo.Sample(values[own], clusters=labels[own]) for own in (labels % 2 == 0, labels % 2 > 0)
    ]


def test_clusters_keep_the_level_that_rows_break():
    def as_rows(rng, n_clusters):
        return [jo.Sample(sample.values) for sample in clustered(rng, n_clusters)]

    assert rate(jo.dominance_test, [as_rows], 30) > 0.15
    assert rate(jo.dominance_test, [clustered], 30) == pytest.approx(
        0.05, abs=BOOTSTRAP_ERROR + NOISE
    )


def test_a_band_covers_lopsided_heavy_samples():
    rng = np.random.default_rng(0)
    x, y = rng.lognormal(0, 1.5, (500, 100)), rng.lognormal(0, 1.5, (500, 25))
    bands = jo.band(x, y, "icx", n_resamples=199, rng=np.arange(500))
    assert 0.92 < np.mean([not ranges for ranges in bands.ranges]) < 0.99


def test_confirm_holds_its_level_where_the_curves_touch():
    touching = [stats.norm(), stats.norm(0, 3)]
    assert rate(jo.confirm, touching, 100, between=(0, 1)) == pytest.approx(0.05, abs=NOISE)
