from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxorder as jo
from jaxorder import reference
from jaxorder._resampling import tasks
from jaxorder._resampling.sweep import Form
from jaxorder.reference._ranks import legendre

pytestmark = pytest.mark.xdist_group("ranks")

TIED = [[1, 2], [2, 4, 4], [3, 2]]


def all_statistics(statistic, groups):
    pooled = np.concatenate(groups)
    labels = set(permutations(np.repeat(range(len(groups)), [len(g) for g in groups])))
    return [statistic([pooled[np.equal(way, g)] for g in range(len(groups))]) for way in labels]


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize("name", ["umbrella", "mack_wolfe", "jonckheere"])
def test_few_arrangements_are_all_enumerated(name, backend):
    test, statistic = getattr(jo, f"{name}_test"), getattr(reference, f"{name}_statistic")
    result, expected = test(TIED, n_resamples=210, backend=backend), all_statistics(statistic, TIED)
    assert (result.exact, result.n_resamples, result.pvalue_error) == (True, 210, 0)
    assert_allclose(np.sort(result.null_distribution), np.sort(expected), atol=1e-12)
    assert result.pvalue == np.mean(np.greater(expected, result.statistic - 1e-9))
    assert not test(TIED, n_resamples=209, backend="numpy").exact
    for alpha in np.arange(1, 210) / 210:
        assert (result.statistic > result.critical_value(alpha)) == (result.pvalue <= alpha)


@pytest.mark.parametrize("peak", [0, 1, 2])
def test_the_tie_corrected_variance_is_the_permutation_variance(peak):
    scores = jo.mack_wolfe_test(TIED, peak=peak).null_distribution
    assert (scores.mean(), scores.var()) == pytest.approx((0, 1))


def test_lopsided_tied_groups_get_the_exact_pvalue_and_an_asymptotic_warning():
    x, y = [1] * 9 + [2] * 4 + [3] * 2, [2, 3]
    count = lambda a, b: stats.mannwhitneyu(b, a, method="asymptotic").statistic  # noqa: E731
    expected = stats.permutation_test((x, y), count, alternative="greater").pvalue
    assert jo.jonckheere_test([x, y]).pvalue == pytest.approx(expected)
    assert jo.mack_wolfe_test([x, y], peak=1).pvalue == pytest.approx(expected)
    calls = [
        (jo.tail_test, (x, y)),
        (jo.jonckheere_test, ([x, y],)),
        (jo.mack_wolfe_test, ([x, y],)),
    ]
    for test, arguments in calls:
        with pytest.warns(RuntimeWarning, match="unreliable"):
            test(*arguments, method="asymptotic", backend="numpy")


def test_two_groups_give_the_normal_approximation_of_mann_and_whitney():
    x, y = np.random.default_rng(0).integers(9, size=(2, 30))
    result = jo.jonckheere_test([x, y], alternative="decreasing", method="asymptotic")
    expected = stats.mannwhitneyu(x, y, use_continuity=False, alternative="greater")
    assert (result.count, result.pvalue) == pytest.approx(tuple(expected))
    assert result.critical_value(0.05) == pytest.approx(stats.norm.isf(0.05))


def test_the_approximation_for_an_unknown_peak_is_near_the_permutation_pvalue():
    groups = np.random.default_rng(0).normal([[0], [0.3], [0.1]], size=(3, 80))
    permuted = jo.mack_wolfe_test(groups, n_resamples=99_999, rng=0)
    normal = jo.mack_wolfe_test(groups, method="asymptotic")
    assert normal.pvalue == pytest.approx(permuted.pvalue, abs=0.005)
    assert normal.critical_value(0.05) == pytest.approx(permuted.critical_value(0.05), abs=0.03)


def test_the_tail_approximation_and_its_critical_value():
    x, y = np.random.default_rng(0).normal(size=(2, 50))
    result = jo.tail_test(x + 1, y, method="asymptotic", max_dimension=1)
    assert (result.statistic, result.pvalue, result.null_distribution.size) == (0, 1, 0)
    assert result.critical_value(1 - 0.9569) == pytest.approx(3.7096, abs=0.005)


def test_the_first_component_is_wilcoxons_and_the_shift_solves_equation_4():
    x, y = np.random.default_rng(0).logistic(size=(2, 100))
    y = y + 4 * np.maximum(y, 0)
    result = jo.tail_test(x, y, n_resamples=9)
    assert result.components[0] == pytest.approx(
        stats.ranksums(y, x).statistic * np.sqrt(201 / 200)
    )
    assert result.dimension > 1
    theta = result.components[: result.dimension] / np.sqrt(50)
    for p in (0.2, 0.9):
        area = sum(t * integrate.quad(legendre(r), 0, p)[0] for r, t in enumerate(theta, 1))
        assert result.shift(p) == pytest.approx(area / (-np.sqrt(3) * p * (1 - p)))


def test_the_weights_of_ts_are_those_of_equation_12():
    weights = reference._ranks.Tail([0], [1], max_dimension=3).weights
    assert_allclose(weights[1], [np.sqrt(3 / 8), 1 - np.sqrt(5 / 8)])
    assert_allclose(
        weights[2],
        np.sqrt([3, 5, 7]) / np.sqrt(15) * [1, -1, 1] + [0, 2 * np.sqrt(80 / 12 / 65), 0],
    )


@pytest.mark.parametrize(
    ("n_groups", "options", "form"),
    [
        (6, {}, Form.FUSED_LOOP),
        (6, {"peak": 5}, Form.FUSED_LOOP),
        (13, {}, Form.FUSED_LOOP),  # too many to write out
        (4, {}, Form.ARRAY),
        (4, {"peak": 2, "method": "bootstrap"}, Form.ARRAY),
    ],
)
def test_many_groups_match_the_reference(n_groups, options, form, monkeypatch):
    monkeypatch.setattr(tasks, "form_for", lambda device: form)
    rng = np.random.default_rng(0)
    groups = [rng.normal(size=n).round(1) for n in np.resize([14, 19, 12, 15, 7, 2], n_groups)]
    fast, plain = (
        jo.umbrella_test(groups, n_resamples=60, rng=0, backend=b, **options)
        for b in ("jax", "numpy")
    )
    assert fast.peak == plain.peak
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-9)


@pytest.mark.parametrize("shape", ["peak", "valley"])
def test_the_restricted_curves_obey_the_order(shape, x64):
    groups = list(np.random.default_rng(0).normal(size=(5, 8)))
    result = jo.umbrella_test(groups, peak=3, shape=shape, n_resamples=1, backend="numpy")
    curves = np.array(list(result.restricted.values.values()))
    rises = np.diff(curves, axis=0) * (1 if shape == "valley" else -1)
    assert rises[:3].min() > -1e-15 and rises[3:].max() < 1e-15
    gaps = np.abs(rises).max(axis=1)
    assert result.statistic == pytest.approx(np.sqrt(40) * gaps.sum())
    public = jo.functional.umbrella_cdfs(groups, result.restricted.points, peak=3, shape=shape)
    assert_allclose(public, curves, atol=1e-14)


def test_a_peak_is_a_key_or_a_position():
    doses = dict(zip([0.5, 1, 2], TIED, strict=True))
    by_key = jo.mack_wolfe_test(doses, peak=1, backend="numpy", n_resamples=1)
    assert by_key.peak == 1 and by_key.statistic == reference.mack_wolfe_statistic(TIED, peak=1)
    with pytest.raises(ValueError, match=r"one of the keys \[0.5, 1, 2\]; got 0"):
        jo.umbrella_test(doses, peak=0)
    with pytest.raises(ValueError, match="a position from 0 to 2; got 3"):
        jo.umbrella_test(TIED, peak=3)
    with pytest.raises(ValueError, match="at least 2 samples"):
        jo.umbrella_test([[1, 2]])
