"""Cells: the table, the laws of its counts, and the calls that resample it."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.stats import binom

import jaxorder as jo
from jaxorder import Sample
from jaxorder._data import read_two
from jaxorder._data.rules import DESIGNS
from jaxorder._resampling import tasks
from jaxorder._statistics import cells
from jaxorder._statistics.two_sample.designs.cells import two_points

RNG = np.random.default_rng(0)
X, Y = RNG.lognormal(size=900), RNG.lognormal(size=700)
LONG = RNG.lognormal(size=(2, 10_001))
FEW = {"cells": 64, "n_resamples": 19, "rng": 0}
NUMPY = FEW | {"backend": "numpy"}


def both(**fields):
    return [Sample(v, **{name: make(len(v)) for name, make in fields.items()}) for v in (X, Y)]


WEIGHTED = both(weights=lambda n: RNG.gamma(2, size=n))
CENSORED = both(event=lambda n: RNG.random(n) < 0.7)
SURVEY = both(clusters=lambda n: np.arange(n) % 16, strata=lambda n: np.arange(n) % 2)
REPLICATED = both(replicates=lambda n: RNG.poisson(1, (n, 60)))


def read(x, y):
    fields = "counts", "event", *DESIGNS
    return read_two(x, y, {}, swap=False, supported_fields=fields).stacks[0].samples


def test_cells_are_small_and_the_extremes_are_single_rows():
    found, pool = cells.partition(read(*LONG), 512), np.sort(LONG.ravel())
    sizes = sum(found.sizes)
    beyond = np.minimum(sizes.cumsum() - sizes, len(pool) - sizes.cumsum())
    assert 400 < len(sizes) < 450
    assert np.all(sizes <= np.maximum(np.minimum(len(pool) / 256, beyond / 16), 1))
    assert found.mean == pytest.approx([c.mean() for c in np.split(pool, sizes.cumsum()[:-1])])


def test_cells_ignore_the_labels_and_read_counts_as_rows():
    x, y = LONG.round(2)
    pool = np.sort(np.append(x, y))
    tables = [Sample(v, counts=n) for v, n in (np.unique(s, return_counts=True) for s in (x, y))]
    plain, moved, counted = (
        cells.partition(read(*two), 512) for two in ((x, y), (pool[:50], pool[50:]), tables)
    )
    assert plain.highest.tolist() == moved.highest.tolist() == counted.highest.tolist()
    assert counted.mean == pytest.approx(plain.mean)


def test_a_large_tie_is_one_cell_and_the_others_are_spent_on_the_rest():
    found = cells.partition(read(*np.where(np.arange(10_001) < 9400, 0, LONG)), 512)
    assert found.highest[0] == 0 and sum(found.sizes)[0] == 18_800
    assert sum(found.sizes)[1:].max() <= 1202 / 256


@pytest.mark.parametrize("pooled", [False, True])
def test_the_table_keeps_the_sums_of_the_weights_and_of_their_squares(pooled):
    table = cells.reduce(read(*WEIGHTED), 64, [1.0], pooled=pooled)
    squares = []
    for sample, values, fields in zip(WEIGHTED, table.values, table.fields, strict=True):
        weights, mass = sample.weights / sample.weights.mean(), fields.counts * fields.weights
        assert mass[values <= 1].sum() == pytest.approx(weights[sample.values <= 1].sum())
        squares.append((np.sum(mass * fields.weights), weights @ weights))
    found, expected = np.sum(squares, axis=0) if pooled else np.transpose(squares)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("size, p", [(1, 0.3), (7, 0.5), (80, 0.01)])
def test_two_points_have_a_binomials_three_moments(size, p):
    mean, variance, skewness = binom.stats(size, p, moments="mvs")
    chance, *points = two_points(mean, variance, 1 - 2 * p)
    moments = [[chance, 1 - chance] @ (np.array(points) - mean) ** k for k in (1, 2, 3)]
    assert moments == pytest.approx([0, variance, skewness * variance**1.5], abs=1e-12)


def test_unequal_censoring_does_not_bias_the_cells():
    life, end = np.random.default_rng(1).exponential(size=(2, 200_000))
    censored = Sample(np.minimum(life, end / 4), event=life < end / 4)
    how = {"at": 0.5, "backend": "numpy", "n_resamples": 1, "confidence": 0.5}
    on_cells = jo.band(censored, life, cells=128, **how)
    survival = on_cells.curves._kaplan_meier
    exact = survival.violation[np.searchsorted(survival.points, 0.5, "right") - 1]
    assert on_cells.estimate[0] == pytest.approx(exact, abs=0.001)


@pytest.mark.parametrize(
    "order, method, samples",
    [
        ("lorenz", "calibrated", WEIGHTED),
        ("first", "calibrated", CENSORED),
        ("icx", "switched", (X.round(), Y.round())),
        ("generalised_lorenz", "bootstrap", SURVEY),
        ("second", "bootstrap", REPLICATED),
    ],
)
def test_the_backends_agree(order, method, samples):
    ours, twin = (jo.order_test(order, *samples, method=method, **how) for how in (FEW, NUMPY))
    assert ours.cells == twin.cells and 16 < ours.cells < 70
    assert ours.null_distribution == pytest.approx(twin.null_distribution, rel=1e-7, abs=1e-9)
    assert ours.pvalue == twin.pvalue


@pytest.mark.parametrize("samples", [SURVEY, REPLICATED])
def test_a_survey_resamples_its_rows_at_the_means_of_their_cells(samples):
    found = cells.partition(read(*samples), 64)
    rounded = [replace(s, values=found.mean[found.highest.searchsorted(s.values)]) for s in samples]
    on_rows = jo.dominance_test(*rounded, order=2, **NUMPY | {"cells": None})
    on_cells = jo.dominance_test(*samples, order=2, **NUMPY)
    assert on_cells.null_distribution == pytest.approx(on_rows.null_distribution)


def test_the_statistic_is_that_of_the_rows_in_a_batch_too():
    batch = jo.dominance_test(np.stack([X, 2 * X]), Y, **NUMPY)
    alone = jo.dominance_test(2 * X, Y, **NUMPY)
    rows = [jo.dominance_test(x, Y, **NUMPY | {"cells": None}).statistic for x in (X, 2 * X)]
    assert batch.statistic == pytest.approx(rows) and alone.statistic == pytest.approx(rows[1])
    assert batch.null_distribution[1].tolist() == alone.null_distribution.tolist()
    assert f"Resampled on {alone.to_dict()['cells']} cells" in str(alone)


@pytest.mark.parametrize(
    "order, samples, options",
    [
        ("icx", WEIGHTED, {}),
        ("lorenz", (X, Y), {}),
        ("generalised_lorenz", SURVEY, {}),
        ("mgf", (X, Y), {}),
        ("second", CENSORED, {"method": "calibrated"}),
        ("third", (X, Y), {}),
        ("first", (X, Y), {"norm": 2, "between": (1, 3)}),
    ],
)
@pytest.mark.parametrize("null", ["x<=y", "x>=y"])
def test_the_statistic_is_that_of_the_rows(order, samples, options, null):
    how = options | {"null": null, "backend": "numpy", "n_resamples": 1}
    on_cells, on_rows = (jo.order_test(order, *samples, cells=n, **how) for n in (64, None))
    assert on_cells.cells and on_cells.statistic == pytest.approx(on_rows.statistic)


def test_a_band_is_exact_at_its_points():
    band = jo.band(X, Y, **NUMPY)
    below = [np.mean(sample[:, None] <= band.points, axis=0) for sample in (X, Y)]
    assert band.estimate == pytest.approx(below[1] - below[0])


def test_who_gets_cells_by_default():
    x, y = LONG
    how = {"backend": "numpy", "n_resamples": 1}
    assert jo.dominance_test(x, y, method="calibrated", **how).cells > 400
    assert jo.dominance_test(x[2:], y, method="calibrated", **how).cells is None
    assert jo.dominance_test(x, y, method="calibrated", cells=None, **how).cells is None
    assert jo.dominance_test(x, y, **how).cells is None
    table = Sample(np.arange(100), counts=np.full(100, 10**7))
    assert jo.relate(table, table, "first", backend="numpy", n_resamples=39).cells == 100


@pytest.mark.parametrize("count", [15, 100.5, True, "many", -1])
def test_a_bad_number_is_refused(count):
    with pytest.raises(ValueError, match="cells must be a whole number from 16"):
        jo.icx_test(X, Y, cells=count)


@pytest.mark.parametrize(
    "order, x, options, cause",
    [
        ("first", X, {"paired": True}, "pairs"),
        ("first", Sample(X, serial=True), {}, "a time series"),
        ("first", Sample(X, entry=X / 99), {}, "entry"),
        ("ttt", X, {}, "the quantile function itself"),
    ],
)
def test_what_stays_on_rows_is_refused_by_name(order, x, options, cause):
    with pytest.raises(ValueError, match=f"cells cannot be used with .*{cause}"):
        jo.order_test(order, x, X, cells=64, **options)


def test_functional_draws_the_same_resamples():
    how = {"cells": 512, "n_resamples": 99, "method": "calibrated"}
    with jax.enable_x64(True):
        weights = [sample.weights for sample in WEIGHTED]
        found = jo.functional.icx_pvalue(jax.random.key(0), X, Y, weights=weights, **how).item()
    assert found == pytest.approx(jo.icx_test(*WEIGHTED, rng=0, backend="numpy", **how).pvalue)


@pytest.mark.parametrize("progress, times", [(None, 1), (False, 0)])
def test_a_long_run_names_cells_once(monkeypatch, capsys, progress, times):
    monkeypatch.setattr(tasks, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(tasks, "_LONG_SECONDS", 0)
    jo.dominance_test(*LONG, backend="numpy", n_resamples=5, progress=progress)
    assert capsys.readouterr().err.count("cells=512") == times
