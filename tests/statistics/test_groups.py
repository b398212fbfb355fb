"""`rank` and `compare(adjust="max-t")`: many groups on one set of resamples."""

import json

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo
from jaxorder._statistics.groups.step_down import Resampled, step_down

RNG = np.random.default_rng(0)
SCORES = RNG.normal(np.array([0, 0.1, 1, 3])[:, None], 1, (4, 24))
WEIGHTS, LABELS = RNG.uniform(0.5, 2, 24), np.arange(24)
QUICK = {"rng": 3, "n_resamples": 99}
DESIGNS = {
    "rows of unequal numbers": ([row[: 24 - 3 * i] for i, row in enumerate(SCORES)], False),
    "weighted pairs": ([jo.Sample(row, weights=WEIGHTS) for row in SCORES], True),
    "tasks": ([jo.Sample(row, tasks=LABELS % 4) for row in SCORES], False),
    "shared clusters": ([jo.Sample(row, clusters=LABELS // 2) for row in SCORES], False),
    "clusters apart": (
        [jo.Sample(row, clusters=LABELS // 2 + 20 * i) for i, row in enumerate(SCORES)],
        False,
    ),
}


def figures(ranking):
    return np.array([[*one, one.standard_error] for one in ranking.estimates.values()])


@pytest.mark.parametrize("design", DESIGNS)
def test_the_backends_agree_on_ranks(design):
    groups, paired = DESIGNS[design]
    fast, plain = (jo.rank(groups, paired=paired, backend=b, **QUICK) for b in ("jax", "numpy"))
    np.testing.assert_allclose(figures(fast), figures(plain), atol=1e-9)
    assert dict(fast.ranks) == dict(plain.ranks)
    assert fast.best == (3,)


@pytest.mark.parametrize("order", ["first", "second", "icx", "lorenz", "ttt", "mgf"])
def test_the_backends_agree_on_max_t(order):
    groups = list(np.exp(SCORES / 2))
    fast, plain = (
        jo.compare(groups, order, adjust="max-t", backend=b, **QUICK) for b in ("jax", "numpy")
    )
    np.testing.assert_allclose(fast.adjusted_pvalues, plain.adjusted_pvalues)
    assert (fast.adjusted_pvalues >= fast.pvalues).all()
    assert fast.relation(3, 0) == ("no evidence" if order == "lorenz" else "dominates")


def test_the_step_down_is_that_of_the_definition():
    rng = np.random.default_rng(1)
    means, noise = np.array([0, 1.5, 2.9, 5]), rng.normal(size=(4, 400))
    noise -= noise.mean(axis=1, keepdims=True)
    found = Resampled(means[:, None], noise[:, None], np.full(4, 1e12), 1e12)
    adjusted = step_down(found, np.dtype(float))[1]

    left = {(i, j) for i in range(4) for j in range(4) if i != j}
    error = {(i, j): np.std(noise[i] - noise[j], ddof=1) for i, j in left}
    for alpha in (0.01, 0.05, 0.2, 0.5):
        while True:
            largest = np.max([(noise[i] - noise[j]) / error[i, j] for i, j in left], axis=0)
            counts = {(i, j): sum(largest >= (means[i] - means[j]) / error[i, j]) for i, j in left}
            rejected = {pair for pair, count in counts.items() if (count + 1) / 401 <= alpha}
            if not rejected:
                break
            left -= rejected
        assert left == {(i, j) for i, j in np.argwhere(adjusted > alpha) if i != j}


def test_standard_errors_follow_the_design():
    plain = jo.rank(list(SCORES), rng=0)
    np.testing.assert_allclose(figures(plain)[:, 0], SCORES.mean(axis=1))
    np.testing.assert_allclose(figures(plain)[:, 3], stats.sem(SCORES, axis=1), rtol=0.06)
    clustered = jo.rank(DESIGNS["clusters apart"][0], rng=0)
    expected = stats.sem(SCORES.reshape(4, 12, 2).mean(axis=2), axis=1)
    np.testing.assert_allclose(figures(clustered)[:, 3], expected, rtol=0.06)


def test_pairs_separate_what_their_common_noise_hides():
    groups = list(100 * SCORES[0] + SCORES + np.arange(4)[:, None] * 3)
    assert set(jo.rank(groups, **QUICK).ranks.values()) == {(1, 4)}
    assert list(jo.rank(groups, paired=True, **QUICK).ranks.values())[2:] == [(2, 2), (1, 1)]
    assert jo.rank(groups, paired=True, better="lower", **QUICK).ranks[3] == (4, 4)


@pytest.mark.parametrize("paired", [False, True])
def test_the_order_of_the_rows_changes_nothing(paired):
    one, other = (jo.rank(list(s), paired=paired, **QUICK) for s in (SCORES, SCORES[:, ::-1]))
    np.testing.assert_allclose(figures(one), figures(other))


def test_with_one_run_of_each_task_the_tasks_are_the_units():
    expected = figures(jo.rank(list(SCORES), paired=True, **QUICK))
    as_arrays = [jo.Sample(row[:, None], tasks=True) for row in SCORES]
    shuffled = [
        jo.Sample(np.roll(row, i), tasks=np.roll(LABELS, i)) for i, row in enumerate(SCORES)
    ]
    for groups in (as_arrays, shuffled):
        found = jo.rank(groups, **QUICK)
        np.testing.assert_allclose(figures(found), expected)
        assert "24 tasks with one run each" in str(found)


def test_the_interquartile_mean_is_the_trimmed_mean():
    found = jo.rank(DESIGNS["tasks"][0], "iqm", backend="numpy", **QUICK)
    np.testing.assert_allclose(figures(found)[:, 0], stats.trim_mean(SCORES, 0.25, axis=1))


def test_the_interquartile_mean_and_its_interval_are_those_of_rliable():
    rng = np.random.default_rng(0)
    tasks = rng.uniform(0.3, 0.7, (12, 1))
    groups = [jo.Sample(tasks + rng.normal(g, 0.05, (12, 10)), tasks=True) for g in (0, 0.08)]
    estimate, lower, upper, _ = figures(jo.rank(groups, "iqm", rng=0)).T
    # These are from rliable 1.2.0, whose resamples have (runs - 1) / runs of the variance.
    np.testing.assert_allclose(estimate, [0.53116474, 0.60917244], atol=1e-8)
    widths = np.array([0.54198184 - 0.52018988, 0.62113394 - 0.59709493]) * (10 / 9) ** 0.5
    np.testing.assert_allclose(upper - lower, widths, rtol=0.1)


def test_equal_and_constant_groups_tie():
    found = jo.rank({"a": [1.1] * 24, "b": [1.1] * 24, "c": SCORES[0], "d": SCORES[0]}, **QUICK)
    assert found.best == ("a", "b")
    assert found.ranks["c"] == found.ranks["d"] == (3, 4)


def test_a_batch_gives_each_data_set_its_own_ranks():
    batch = jo.rank(list(np.stack([SCORES, -SCORES], axis=1)), backend="numpy", **QUICK)
    assert batch[0].best == (3,)
    assert batch[1].ranks[3] == (4, 4)
    assert json.loads(json.dumps(batch[0].to_dict()))["ranks"]["3"] == [1, 1]


def test_many_groups_print_as_layers():
    groups = {f"m{i}": SCORES[0] + 10 * (i // 7) for i in range(14)}
    table = jo.compare(groups, adjust="max-t", better="lower", backend="numpy", **QUICK)
    assert "2      m0, m1, m2, m3, m4, m5, m6" in str(table)
    assert "Where lower is better, nothing beats m0, m1," in str(table)


def test_the_plot_has_a_bar_for_each_range():
    from matplotlib.figure import Figure

    ax = jo.rank(list(SCORES), **QUICK).plot(Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["group 3", "group 2"]
    assert ax.patches[0].get_center()[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jo.rank(list(SCORES), "superiority"), "a figure of one sample"),
        (lambda: jo.rank(list(SCORES), "p99"), "has 24 observations.*needs 1,000"),
        (lambda: jo.rank(list(SCORES), "gini"), "negative value"),
        (lambda: jo.rank(list(SCORES), better="more"), "better must be"),
        (lambda: jo.rank(list(SCORES), n_resamples=9, backend="numpy"), "at least 19"),
        (lambda: jo.rank([jo.Sample(r, serial=True) for r in SCORES]), "has serial"),
        (lambda: jo.compare(list(SCORES), adjust="max-t", norm=2), "takes no norm"),
        (lambda: jo.compare(list(SCORES), "ttt", adjust="max-t"), "negative value"),
        (lambda: jo.compare(list(SCORES), adjust="max-t", between=(50, 60)), "between"),
    ],
)
def test_what_cannot_be_ranked_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize("statistic", ["TS", "T1S1"])
def test_a_fixed_dimension_sums_that_many_squared_components(statistic, backend):
    found = jo.tail_test(
        *SCORES[[0, 2]], dimension=3, statistic=statistic, backend=backend, **QUICK
    )
    assert found.dimension == 3
    assert found.statistic == pytest.approx(found.components @ found.components)
    assert jo.reference.tail_statistic(*SCORES[[2, 0]], dimension=3, statistic=statistic) == 0


LARGE = np.random.default_rng(1).lognormal(np.array([0, 0.005, 0.2])[:, None], 1, (3, 8000))
LARGE_DESIGNS = {
    "rows": list(LARGE),
    "weights": [jo.Sample(row, weights=1 + np.arange(8000) % 3) for row in LARGE],
    "clusters": [jo.Sample(row, clusters=np.arange(8000) % 40) for row in LARGE],
}


@pytest.mark.parametrize(
    ("design", "by"), [("rows", "median"), ("weights", "mean"), ("clusters", "mean")]
)
@pytest.mark.optimised
def test_cells_keep_the_estimates_and_the_errors_of_the_rows(design, by):
    groups, options = LARGE_DESIGNS[design], {"rng": 0, "n_resamples": 799}
    on_cells = jo.rank(groups, by, **options)
    on_rows = jo.rank(groups, by, cells=None, backend="numpy", **options)
    assert on_cells.cells < 1000 and on_rows.cells is None and "cells a group" in str(on_cells)
    np.testing.assert_allclose(figures(on_cells)[:, 0], figures(on_rows)[:, 0])
    # Each of the two standard errors has a simulation error of 2.5%.
    np.testing.assert_allclose(figures(on_cells)[:, 3], figures(on_rows)[:, 3], rtol=0.12)
    assert dict(on_cells.ranks) == dict(on_rows.ranks)
    twin = jo.rank(groups, by, backend="numpy", **options)
    np.testing.assert_allclose(figures(on_cells), figures(twin), atol=1e-9)


@pytest.mark.parametrize("order", ["first", "lorenz"])
def test_max_t_on_cells_has_the_p_values_of_the_rows(order):
    options = {"adjust": "max-t", "rng": 0, "n_resamples": 399}
    on_cells = jo.compare(list(LARGE), order, **options)
    on_rows = jo.compare(list(LARGE), order, cells=None, **options)
    assert "cells a group" in str(on_cells) and "cells" not in str(on_rows)
    # The difference of two such p-values has a simulation error of at most 0.035.
    np.testing.assert_allclose(on_cells.pvalues, on_rows.pvalues, atol=0.11)


def test_cells_are_refused_where_rows_must_stay():
    with pytest.raises(ValueError, match="cells cannot be used with pairs"):
        jo.rank(list(LARGE), paired=True, cells=64)
    with pytest.raises(ValueError, match="cells cannot be used with the order ttt"):
        jo.compare(list(LARGE), "ttt", adjust="max-t", cells=64)
