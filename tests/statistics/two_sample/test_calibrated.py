"""The calibrated method's standard errors, its stability over seeds, and `relate`'s one pass."""

import numpy as np
import pytest
from combinations import moments
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder import Sample, reference
from jaxorder._resampling import programs

pytestmark = pytest.mark.xdist_group("bands")

X, Y = np.random.default_rng(24).lognormal([[0.3], [0]], 1, (2, 100))
CALIBRATED = {"method": "calibrated", "rng": 0}


def exact_pvalue(statistic, x, y, **options):
    return stats.permutation_test((x, y), statistic, alternative="greater", **options).pvalue


def test_icx_is_scipys_permutation_test_of_the_statistic_over_welchs_error():
    def studentised(x, y):
        error = np.sqrt(stats.sem(x) ** 2 + stats.sem(y) ** 2)
        return reference.icx_statistic(x, y) / error

    x, y = X[:7], Y[:4]
    assert jo.icx_test(x, y, **CALIBRATED).pvalue == pytest.approx(exact_pvalue(studentised, x, y))


def test_pairs_are_studentised_by_the_error_of_their_differences():
    def studentised(x, y):
        return reference.dominance_statistic(x, y, order=2) / stats.sem(x - y)

    x, y = X[:8], X[:8] * Y[:8] ** 0.3
    found = jo.dominance_test(x, y, order=2, paired=True, backend="numpy", **CALIBRATED)
    expected = exact_pvalue(studentised, x, y, permutation_type="samples")
    assert found.pvalue == pytest.approx(expected)


def test_censored_samples_are_studentised_by_greenwoods_error():
    times, event = np.arange(1.0, 11), np.array([1, 1, 0, 1, 1, 1, 0, 1, 0, 0], bool)
    grid = times[times <= 8]

    def curve(rows):
        at_risk = (times[rows] >= grid[:, None]).sum(axis=1)
        fails = np.isin(grid, times[rows][event[rows]])
        survival = np.cumprod(1 - fails / np.maximum(at_risk, 1))
        return survival, survival**2 * np.cumsum(fails / np.maximum(at_risk * (at_risk - 1), 1))

    def studentised(x, y):
        (s, u), (t, v) = curve(x), curve(y)
        return max((s - t).max(), 0) / np.sqrt((u + v).max())

    x, y = np.array([2, 4, 5, 7, 9]), np.array([0, 1, 3, 6, 8])
    samples = [Sample(times[rows], event=event[rows]) for rows in (x, y)]
    found = jo.dominance_test(*samples, between=(None, 8), **CALIBRATED)
    assert found.pvalue == pytest.approx(exact_pvalue(studentised, x, y))


def test_censored_samples_are_compared_while_ten_are_at_risk():
    times = np.arange(1.0, 41)
    x, y = (Sample(t, event=np.arange(len(t)) % 3 > 0) for t in (times, times[:30] + 0.5))
    options = {"backend": "numpy", "n_resamples": 39, **CALIBRATED}
    assert jo.dominance_test(x, y, **options).horizon == 21.5
    assert jo.dominance_test(x, y, between=(None, 28), **options).horizon == 28
    assert jo.dominance_test(x, y, between=(25, None), **options).horizon == 30.5
    assert jo.dominance_test(Sample(times[:8], event=[1, 0] * 4), y, **options).horizon == 5
    assert "The tests end at 21.5" in str(jo.relate(x, y, backend="numpy", n_resamples=39, rng=0))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("spread", [0, 1e-4, 1])
def test_the_data_tie_with_their_own_arrangement_however_small_their_noise(spread, dtype):
    x, y = 1000 + spread * X[:3], spread * Y[:5]
    assert jo.icx_test(x, y, dtype=dtype, **CALIBRATED).pvalue == 1 / 56


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (jo.icx_test, {"method": "calibrated", "n_resamples": 4999}),
        (jo.lorenz_test, {"method": "calibrated", "n_resamples": 4999}),
        (
            lambda *a, **k: jo.order_test(moments, *a, **k),
            {"method": "calibrated", "n_resamples": 299},
        ),
        (jo.confirm, {"alternative": "x>y", "between": (1, 2), "n_resamples": 999}),
    ],
    ids=["icx", "lorenz", "a user's order", "confirm"],
)
@pytest.mark.optimised
def test_the_pvalue_moves_with_the_seed_by_its_stated_error(call, options):
    results = [call(X, Y, rng=seed, **options) for seed in range(30)]
    deviation = np.std([result.pvalue for result in results], ddof=1)
    assert 0.4 < deviation / np.mean([result.pvalue_error for result in results]) < 1.4


@pytest.mark.parametrize(
    ("fields", "method"),
    [({}, "calibrated"), ({"clusters": np.arange(100) % 20}, "bootstrap")],
    ids=["rows", "shared clusters"],
)
def test_relate_gives_what_the_single_calls_give(fields, method):
    x, y = Sample(X, **fields), Sample(Y, **fields)
    orders, options = ["second", "lorenz"], {"n_resamples": 99, "rng": 3}
    together = jo.relate(x, y, orders, **options)
    plain = jo.relate(x, y, orders, backend="numpy", **options)
    options["backend"] = "numpy"
    for name in orders:
        for null, result in together.results[name].items():
            alone = jo.order_test(name, x, y, null=null, method=method, **options)
            assert result.statistic == pytest.approx(alone.statistic)
            assert result.hypothesis == alone.hypothesis
            # Alone, "x>=y" swaps the samples before it draws, so it has other resamples.
            same_draws = alone if null == "x<=y" else plain.results[name][null]
            assert_allclose(result.null_distribution, same_draws.null_distribution, 1e-8, 1e-12)
        assert_allclose(together.bands[name].upper, jo.band(x, y, name, **options).upper, 1e-8)


@pytest.mark.optimised
def test_both_directions_of_one_pass_have_the_pvalues_of_two():
    together = jo.relate(X, Y, n_resamples=9999, rng=0)
    for name in ("icx", "lorenz"):
        for null, result in together.results[name].items():
            alone = jo.order_test(name, X, Y, null=null, **CALIBRATED)
            assert result.pvalue == pytest.approx(alone.pvalue, abs=5 * alone.pvalue_error + 1e-3)


def test_relate_needs_two_programs(monkeypatch):
    needed, compile_for = set(), programs.compile_for

    def counted(one, device):
        needed.add(one)
        return compile_for(one, device)

    monkeypatch.setattr("jaxorder._resampling.tasks.compile_for", counted)
    jo.relate(X, Y, rng=0)
    assert len(needed) == 2


@pytest.mark.optimised
def test_the_stated_error_counts_the_pilot_that_finds_the_contact_set():
    z = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    x, y = Sample(z, weights=1 + np.arange(100) % 2), np.where(z > -0.8, 4 * z + 1.8, z - 0.6)
    results = [jo.dominance_test(x, y, method="contact", rng=seed) for seed in range(30)]
    pvalues = np.array([result.pvalue for result in results])
    assert pvalues.std(ddof=1) > 1.4 * np.sqrt(pvalues.mean() * (1 - pvalues.mean()) / 9999)
    assert pvalues.std(ddof=1) < 1.4 * np.sqrt(np.mean([r.pvalue_error**2 for r in results]))
    both = [
        jo.dominance_test(x, y, method="contact", n_resamples=49, backend=backend, rng=0)
        for backend in ("jax", "numpy")
    ]
    assert both[0].pvalue_error == pytest.approx(both[1].pvalue_error)
