"""The width and the range of a band under every design, checked without a second program.

Both backends share the step from resamples to a band, so their agreement cannot check it.
"""

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo
from jaxorder import Sample

pytestmark = pytest.mark.xdist_group("bands")

PLAIN = {"backend": "numpy", "n_resamples": 299, "rng": 0}
N = 600
ROW = np.arange(N)

# The fields of sample i. Its values depend on its strata and tasks, as real ones do.
DESIGNS = {
    "rows": lambda rng, i: {},
    "pairs": lambda rng, i: {},
    "counts": lambda rng, i: {"counts": rng.integers(1, 3, N)},
    "weights": lambda rng, i: {"weights": rng.uniform(0.3, 3, N)},
    "shared strata": lambda rng, i: {"strata": ROW % 4},
    "whole strata": lambda rng, i: {"strata": ROW % 2 + 2 * i},
    "mostly strata": lambda rng, i: {"strata": (ROW % 7 == 0) ^ bool(i)},
    "own clusters": lambda rng, i: {"clusters": ROW % 60 + 60 * i},
    "shared clusters": lambda rng, i: {"clusters": ROW % 60},
    "clusters in whole strata": lambda rng, i: {"clusters": ROW % 60, "strata": ROW % 3 + 3 * i},
    "replicates": lambda rng, i: {"replicates": rng.poisson(1.0, (N, 299))},
    "tasks": lambda rng, i: {"tasks": ROW % 4},
    "tasks with unequal runs": lambda rng, i: {"tasks": (ROW % 4 == 0) ^ bool(i)},
    "series": lambda rng, i: {"serial": 3},
    "censored": lambda rng, i: {"event": rng.random(N) < 0.8},
}


def drawn(design, shift):
    rng, samples = np.random.default_rng(23), []
    for i in (0, 1):
        fields = DESIGNS[design](rng, i)
        level = fields.get("strata", fields.get("tasks", np.zeros(N))) % 2
        samples.append(Sample(10 + rng.normal(size=N) + 0.8 * level + i * shift, **fields))
    return samples


@pytest.mark.parametrize("design", DESIGNS)
def test_confirm_succeeds_as_the_samples_move_apart(design):
    for shift in (1.5, 2.5) if design == "censored" else (1.5, 10):
        options = {"between": (10.5, 9.9 + shift), "paired": design == "pairs", **PLAIN}
        assert jo.confirm(*drawn(design, shift), **options).pvalue < 1e-6


@pytest.mark.parametrize(("order", "at"), [("first", 10.5), ("second", 11)])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_half_width_is_about_two_standard_errors(design, order, at):
    found = jo.band(*drawn(design, 0.4), order, at=at, paired=design == "pairs", **PLAIN)
    assert 1.7 < (found.upper - found.estimate) / found.standard_error < 2.6


@pytest.mark.parametrize("strays", [0, 20, 200])
def test_groups_that_follow_the_strata(strays):
    values, is_stray = np.arange(1000.0), np.arange(1000) * strays % 1000 < strays
    x = Sample(values, strata=np.where(is_stray, "urban", "rural"))
    y = Sample(values + 500, strata=np.where(is_stray, "rural", "urban"))
    assert jo.confirm(x, y, between=(550, 950), **PLAIN).pvalue < 1e-6
    found = jo.band(x, y, at=750, **PLAIN | {"n_resamples": 999})
    assert [found.lower[0], found.upper[0]] == pytest.approx([-0.54, -0.46], abs=0.008)


def test_degrees_of_freedom_come_from_the_clusters_that_hold_rows():
    """With 40 strata of 2 clusters and a group in 2 strata each, R's `degf` gives 4."""
    rng, cluster = np.random.default_rng(4), np.repeat(np.arange(80), 20)
    survey = {
        "value": rng.normal(size=80)[cluster] + rng.normal(size=1600),
        "group": np.minimum(cluster // 4, 2),
        "stratum": cluster // 2,
        "cluster": cluster,
    }
    how = {"by": "group", "order": [0, 1], "strata": "stratum", "clusters": "cluster"}
    x, y = jo.samples(survey, "value", **how).values()
    with pytest.warns(RuntimeWarning, match="with 8 clusters"):
        found = jo.band(x, y, at=0, **PLAIN | {"n_resamples": 999})
    ratio = (found.upper[0] - found.estimate[0]) / found.standard_error[0]
    assert ratio == pytest.approx(stats.t(4).ppf(0.975), rel=0.1)


@pytest.mark.parametrize("order", ["first", "icx", "generalised_lorenz"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_tie_at_either_end_does_not_use_up_the_range(order, sign):
    claims = stats.expon(scale=1000).ppf((np.arange(600) + 0.5) / 600)
    x = np.append(np.zeros(9400), claims)
    y = np.append(x[:-150], 50 * x[-150:])
    found = jo.band(sign * x, sign * y, order, **PLAIN | {"n_resamples": 99})
    assert {side for *_, side in found.ranges} == {"x<y" if sign > 0 else "x>y"}
