"""`describe` and the summaries: known values, definitions, both backends and refusals."""

import json
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder import summaries
from jaxorder._cli.commands import execute

RNG = np.random.default_rng(0)
X, Y = RNG.exponential(size=60).round(1), RNG.exponential(1.3, size=60).round(1)
W, EVENT = RNG.uniform(0.2, 2, 60), RNG.random(60) < 0.7
EACH_KIND = ["mean", "median", "iqm", "gini", "superiority"]


def describe(*arguments, **options):
    return jo.describe(*arguments, **{"rng": 0, "n_resamples": 99, "backend": "numpy"} | options)


def numbers(result):
    table = result.table()
    return np.array([table[column] for column in ("estimate", "lower", "upper", "standard_error")])


def test_wages_match_r():
    pay = jo.samples(jo.datasets.wages(), "wage", by="union")
    result = describe(pay["yes"], pay["no"], ["mean", "median", "p90", "gini", "superiority"])
    assert_allclose([float(i) for i in result.x.values()], [10.798125, 10, 16, 0.2256492254])
    assert_allclose([float(i) for i in result.y.values()], [8.6352283105, 7, 15.03, 0.3043706476])
    assert result.difference["superiority"].estimate == pytest.approx(0.672291191)


def test_a_censored_median_matches_r():
    arm = jo.samples(jo.datasets.lung_cancer(), "days", by="treatment", event="died")[1]
    assert tuple(describe(arm).x["median"]) == (103, 54, 126)


def test_a_clustered_survey_matches_r():
    table, options = jo.datasets.schools_clustered(), {"by": "award", "weights": "weight"}
    no, yes = jo.samples(table, "score", clusters="district", **options).values()
    result = describe(no, yes, "mean", n_resamples=1999)
    means = sorted((part["mean"] for part in (result.x, result.y)), key=float)
    assert_allclose([mean.estimate for mean in means], [625.4150943, 651.8153846])
    # R linearises, which the bootstrap of 15 clusters only approximates.
    assert_allclose([mean.standard_error for mean in means], [31.62, 21.34], rtol=0.1)


@pytest.mark.parametrize(
    ("summary", "expected"),
    [
        ("iqm", stats.trim_mean(X, 0.25)),
        (summaries.quantile(0.9), np.quantile(X, 0.9, method="inverted_cdf")),
        (summaries.tail_mean(0.8), np.sort(X)[48:].mean()),
        (summaries.share_below(1), np.mean(X <= 1)),
        (summaries.survival(1), np.mean(X > 1)),
        (summaries.poverty_gap(2), np.maximum(1 - X / 2, 0).mean()),
        (summaries.layer(1, 2), np.minimum(np.maximum(X - 1, 0), 1).mean()),
        (summaries.restricted_mean(1), np.minimum(X, 1).mean()),
        (lambda values, weights: np.average(values**2, weights=weights), np.mean(X**2)),
    ],
)
def test_a_summary_is_its_definition(summary, expected):
    ((name, (estimate, lower, upper)),) = describe(X, summaries=summary).x.items()
    assert estimate == pytest.approx(expected) and lower < estimate < upper
    if name != "custom":
        assert describe(X, summaries=name).x[name].estimate == estimate


def test_plain_intervals_are_the_textbook_ones():
    found = describe(X, summaries=["p75", "share_below(1)"]).x
    assert tuple(found["p75"])[1:] == tuple(stats.quantile_test(X, p=0.75).confidence_interval())
    wilson = stats.binomtest(int(np.sum(X <= 1)), len(X)).proportion_ci(method="wilson")
    assert_allclose(tuple(found["share_below(1)"])[1:], wilson)


@pytest.mark.parametrize(
    ("fields", "asked", "options"),
    [
        ({}, EACH_KIND, {}),
        ({"weights": W, "clusters": np.arange(60) % 15}, ["gini"], {}),
        ({"weights": W, "event": EVENT}, ["median", "restricted_mean"], {}),
        ({}, ["mean"], {"cells": 16}),
    ],
)
def test_the_backends_agree(fields, asked, options):
    x, y = jo.Sample(X, **fields), jo.Sample(Y, **fields)
    ours, twin = (describe(x, y, asked, backend=b, **options) for b in ("jax", "numpy"))
    assert_allclose(numbers(ours), numbers(twin), rtol=1e-7, atol=1e-12)
    assert (ours.cells is None) == (not options)


def test_a_batch_gives_each_data_set_its_own_result():
    batch = describe(np.stack([X, 2 * X]), Y, EACH_KIND)
    alone = describe(2 * X, Y, EACH_KIND)
    assert_allclose(numbers(batch[1]), numbers(alone))
    assert batch.ratio["mean"].upper[1] == alone.ratio["mean"].upper
    assert set(batch.table()["data_set"]) == {0, 1} and "2 data sets" in str(batch)
    assert (
        json.loads(json.dumps(batch.to_dict()))["x"]["mean"]["estimate"][0]
        == batch[0].x["mean"].estimate
    )


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_do_not_matter(unit):
    plain, scaled = (describe(X * u, Y * u, "mean") for u in (1, unit))
    assert_allclose(numbers(scaled)[:, :3], unit * numbers(plain)[:, :3])
    assert "nan" not in str(scaled)


def test_pairs_narrow_the_difference_but_never_to_nothing():
    apart, paired = (describe(X, X + 0.1 * W, "mean", paired=p) for p in (False, True))
    assert paired.difference["mean"].upper < 0 < apart.difference["mean"].upper
    _, lower, upper = describe(EVENT, EVENT, "mean", paired=True).difference["mean"]
    assert lower < 0 < upper


def test_bounded_summaries_have_a_width_at_their_bounds():
    result = describe(X + 100, Y, ["superiority", "share_below(50)", "layer(500, 600)"])
    assert (
        0.9 < result.difference["superiority"].lower < result.difference["superiority"].upper == 1
    )
    assert 0 == result.x["share_below(50)"].lower < result.x["share_below(50)"].upper < 0.1
    assert 0 == result.x["layer(500, 600)"].lower < result.x["layer(500, 600)"].upper < 10
    assert describe(np.ones(30), summaries="mean").x["mean"].lower < 0.9


def test_a_summary_beyond_the_data_says_what_it_needs():
    result = describe(np.arange(70), summaries=["p99", "tail_mean(0.99)"])
    assert result.x["p99"].upper == math.inf
    assert "at least 368" in str(result) and "1,000 in all" in str(result)
    assert describe(np.arange(368), summaries="p99").x["p99"].upper == 367
    censored = describe(jo.Sample(np.arange(1, 31), event=np.arange(30) < 5), summaries="median")
    assert math.isnan(censored.x["median"].estimate) and "longer follow-up" in str(censored)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((jo.Sample(X, event=EVENT), None, "mean"), "censored times; use restricted_mean"),
        ((X, None, "superiority"), "give y"),
        ((X, ["mean"]), "y is the second sample"),
        ((X, Y, "medain"), "did you mean 'median'"),
        ((X, Y, "p100"), "between p0 and p100"),
        ((X, Y, "layer(1)"), r"layer\(low, high\)"),
        ((X, Y, summaries.survival), r"survival\(t\)"),
        ((X, Y, ["mean", "mean"]), "two named mean"),
        ((X, Y, []), "is empty"),
        ((X - 9, Y, "gini"), "not positive"),
        ((X, Y, lambda values, weights: values), "one number"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        describe(*arguments)


def test_functional_has_the_estimates_and_their_gradient():
    def gini(x):
        return jo.functional.describe(x, summaries="gini")["gini"]

    def by_definition(x):
        return jnp.abs(x[:, None] - x).mean() / (2 * x.mean())

    with jax.enable_x64(True):
        found = jax.jit(lambda: jo.functional.describe(X, Y, EACH_KIND, weights=(W, None)))()
        assert_allclose(jax.jit(jax.grad(gini))(W), jax.jit(jax.grad(by_definition))(W), atol=1e-12)
    for name, interval in describe(jo.Sample(X, weights=W), Y, EACH_KIND).difference.items():
        assert float(found[name]) == pytest.approx(interval.estimate)


def test_the_command_takes_one_sample_or_two(tmp_path, capsys):
    path = tmp_path / "pay.csv"
    path.write_text("v,g\n" + "".join(f"{v},{'ab'[i % 2]}\n" for i, v in enumerate(X)))
    command = ["describe", str(path), "--value", "v", "--backend", "numpy", "--n-resamples", "99"]
    assert execute([*command, "--summaries", "p50,layer(1,2)", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["x"]) == ["p50", "layer(1, 2)"]
    assert execute([*command, "--by", "g"]) == 0
    assert "difference" in capsys.readouterr().out
