from functools import partial

import numpy as np
import pytest
from cases import moments
from numpy.testing import assert_array_equal
from scipy import stats

import jaxorder as jo
from jaxorder._api.power import study
from jaxorder._resampling import engine

pytestmark = [pytest.mark.xdist_group("power"), pytest.mark.optimised]


def assert_near(result, expected, expected_error=0.0):
    assert result.power == pytest.approx(
        expected, abs=4 * np.hypot(result.standard_error, expected_error)
    )


@pytest.mark.parametrize(
    "weibull",
    [
        stats.weibull_min(2),
        stats.make_distribution(stats.weibull_min)(c=2),
        jo.families.weibull(shape=2, scale=1),
        lambda rng, size: rng.weibull(2, size),
        stats.weibull_min(2).ppf((np.arange(5000) + 0.5) / 5000),
    ],
    ids=["frozen", "newer", "family", "function", "pilot"],
)
def test_every_kind_of_distribution_gives_the_published_power(weibull):
    result = jo.power(jo.icx_test, [stats.expon(), weibull], [50, 30], norm=1, rng=0)
    assert_near(result, 0.549, 0.016)  # Baringhaus and Grübel, Table 2
    assert result.power == np.mean(result.pvalues <= 0.05)
    assert result.standard_error == pytest.approx(np.sqrt(result.power * (1 - result.power) / 1000))


def test_a_study_is_reproducible_and_the_same_on_both_backends():
    run = partial(
        jo.power, jo.icx_test, [stats.expon()] * 2, [12, 9], n_replications=6, n_resamples=19
    )
    first = run(null="x>=y")
    assert first.sizes == (12, 9)
    assert_array_equal(run(null="x>=y", rng=first.seed, backend="numpy").pvalues, first.pvalues)


def test_a_study_runs_in_parts(monkeypatch):
    monkeypatch.setattr(study, "_VALUES_AT_ONCE", 30_000)
    pvalues = jo.power(jo.icx_test, [stats.uniform()] * 2, 40, n_replications=100, rng=0).pvalues
    assert stats.kstest(pvalues[pvalues < 0.5], stats.uniform(0, 0.5).cdf).pvalue > 1e-3
    assert not np.array_equal(pvalues[:30], pvalues[30:60])


def test_a_distribution_free_test_simulates_its_null_once(monkeypatch):
    resamples, start = [], engine.start

    def counting(*arguments):
        outcome = start(*arguments)()
        resamples.append(outcome.null.size)
        return lambda: outcome

    monkeypatch.setattr(engine, "start", counting)
    shifted = [stats.norm(), stats.norm(0.5)]
    result = jo.power(jo.jonckheere_test, shifted, 25, n_replications=2000, rng=0)
    assert sum(resamples) == 100_000
    x, y = (d.rvs((20_000, 25), random_state=i) for i, d in enumerate(shifted))
    assert_near(
        result,
        np.mean(stats.mannwhitneyu(y, x, alternative="greater", axis=1).pvalue <= 0.05),
        0.004,
    )
    tied = [stats.randint(0, 3)] * 2
    jo.power(jo.jonckheere_test, tied, 25, n_replications=10, rng=0)
    assert sum(resamples) == 100_000 + 10 * 999


def test_small_groups_get_exact_pvalues():
    result = jo.power(
        jo.jonckheere_test, {"a": stats.norm(), "b": stats.norm(9)}, 3, n_replications=5
    )
    assert result.pvalues.tolist() == [1 / 20] * 5


def test_pairing_adds_power():
    joint = stats.multivariate_normal([0.25, 0], [[1, 0.9], [0.9, 1]])
    run = partial(jo.power, jo.dominance_test, order=2, sizes=40, n_replications=200, rng=0)
    pilot = joint.rvs(3000, random_state=0)
    designs = [joint, lambda rng, n: tuple(joint.rvs(n, rng).T), pilot, list(pilot.T)]
    assert min(run(design, paired=True).power for design in designs) > 0.8
    assert run(list(pilot.T)).power < 0.5


def test_censored_designs_agree():
    life, limit = stats.gamma(0.25), stats.expon(scale=1 / (0.7**-4 - 1))

    def censored(rng, size):
        x, c = life.rvs(size, random_state=rng), limit.rvs(size, random_state=rng)
        return np.minimum(x, c), x <= c

    times, event = censored(np.random.default_rng(0), 20_000)
    run = partial(jo.power, jo.nbue_test, sizes=25, n_replications=400, rng=0)
    packed = stats.CensoredData.right_censored(times, ~event)
    by_hand = jo.nbue_test(
        times.reshape(-1, 25), event=event.reshape(-1, 25), n_resamples=999, rng=np.arange(800)
    )
    for result in (run(life, censoring=limit), run(censored), run(times, event=event), run(packed)):
        assert_near(result, np.mean(by_hand.pvalue <= 0.05), 0.018)


def test_replications_without_a_failure_are_counted():
    with (
        pytest.warns(RuntimeWarning, match="under 5 observations"),
        pytest.warns(RuntimeWarning, match="replications had no statistic"),
    ):
        result = jo.power(
            jo.nbue_test, stats.expon(), 3, censoring=stats.expon(), n_replications=400, rng=0
        )
    assert stats.binomtest(result.n_failed, 400, 1 / 8).pvalue > 1e-3


def test_a_users_order_and_maximality_have_power_too():
    options = {"n_replications": 5, "n_resamples": 39, "rng": 0, "backend": "numpy"}
    apart = [stats.norm(5), stats.norm()]
    assert jo.power(partial(jo.order_test, moments), apart, 20, **options).power == 1
    assert jo.power(jo.maximality_test, apart, 20, **options).power == 0


def test_curves_rise_and_the_sample_size_matches_the_textbook():
    shifted = [stats.norm(), stats.norm(0.5)]
    curve = jo.power_curve(jo.jonckheere_test, shifted, [10, (30, 20), 60], rng=0)
    assert curve.points.tolist() == [20, 50, 120] and np.all(np.diff(curve.power) > 0)
    found = jo.sample_size(
        jo.jonckheere_test, shifted, allocation=(2, 1), n_replications=3000, rng=0
    )
    for_z_test = 1.5 * ((stats.norm.isf(0.05) + stats.norm.isf(0.2)) / 0.5) ** 2
    assert found.sizes[0] == 2 * found.sizes[1] and found.power >= 0.8
    assert found.sizes[1] == pytest.approx(
        for_z_test * np.pi / 3, rel=0.12
    )  # Wilcoxon's efficiency
    with pytest.raises(ValueError, match="max_size=20"):
        jo.sample_size(jo.jonckheere_test, shifted, max_size=20, rng=0)


@pytest.mark.parametrize(
    ("test", "distributions", "options", "message"),
    [
        (stats.ks_2samp, [stats.norm()] * 2, {}, "a test of jaxorder"),
        (jo.almost_dominance, [stats.norm()] * 2, {}, "no power"),
        (jo.icx_test, [stats.norm()] * 3, {}, "takes 2 sample"),
        (jo.icx_test, [stats.norm(), "normal"], {}, "a distribution must be"),
        (jo.icx_test, [stats.norm(), jo.families.gamma], {}, "give the family its parameters"),
        (jo.icx_test, [stats.norm(), lambda rng, size: [1]], {}, "asked for 10"),
        (jo.icx_test, [stats.norm()] * 2, {"censoring": stats.expon()}, "takes event"),
        (jo.icx_test, [stats.norm()] * 2, {"nrom": 1}, "did you mean norm"),
        (jo.nbue_test, stats.norm(), {}, "negative"),
    ],
)
def test_a_bad_design_is_explained(test, distributions, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        jo.power(test, distributions, 10, **options)
