"""The rows of paired samples are matched by labels, by a shared index, or by their order."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import jaxorder as jo
from jaxorder import Sample

PAIRED = {"paired": True, "backend": "numpy", "n_resamples": 19, "rng": 0}
RNG = np.random.default_rng(0)
SCORES = dict(zip("abc", RNG.normal(size=20) + RNG.normal(size=(3, 20)), strict=True))
LONG = pd.DataFrame(
    {
        "model": np.repeat(list(SCORES), 20),
        "prompt": [f"p{i}" for i in range(20)] * 3,
        "score": np.concatenate(list(SCORES.values())),
    }
)
RANKED = LONG.sort_values("score")


def by_model(table, **keywords):
    return jo.samples(table, "score", by="model", order=list(SCORES), **keywords)


def of_two(groups, call=jo.dominance_test, **options):
    return call(groups["a"], groups["b"], **PAIRED | options)


def assert_same_test(found, expected):
    assert found.statistic == expected.statistic
    assert_array_equal(found.null_distribution, expected.null_distribution)


@pytest.mark.parametrize(
    ("table", "pairs", "matched_by"),
    [
        (RANKED, "prompt", "their labels"),
        (pl.DataFrame(RANKED.to_dict("list")), "prompt", "their labels"),
        (RANKED.set_index("prompt"), "prompt", "their labels"),
        (RANKED.set_index("prompt"), None, "the table's index"),
        (RANKED.set_index(["model", "prompt"], drop=False), None, "the table's index"),
        (LONG.set_index(np.arange(60) % 20).sort_values("score"), None, "the table's index"),
        (LONG.sort_values("prompt"), None, "row order"),
    ],
)
def test_a_long_table_gives_the_pairs_of_the_wide_one(table, pairs, matched_by):
    found = of_two(by_model(table, pairs=pairs))
    assert_same_test(found, of_two(SCORES))
    assert f"Pairs are matched by {matched_by}." in str(found)


@pytest.mark.parametrize(
    ("run", "field"),
    [
        (lambda groups: jo.compare(groups, alpha=0.5, **PAIRED), "pvalues"),
        (lambda groups: jo.maximality_test(groups, **PAIRED), "null_distribution"),
        (lambda groups: of_two(groups, jo.band, at=0), "standard_error"),
        (lambda groups: of_two(groups, jo.almost_dominance), "upper_bound"),
    ],
)
def test_every_paired_call_matches_the_labels(run, field):
    found = run(by_model(RANKED, pairs="prompt"))
    assert_array_equal(getattr(found, field), getattr(run(SCORES), field))
    assert "Pairs are matched by their labels." in str(found)


def test_pilot_data_and_drawn_samples_are_matched():
    def drawn(rng, size):
        values, order = rng.normal(size=size), rng.permutation(size)
        return Sample(values, pairs=range(size)), Sample(values[order] + 1e-9, pairs=order)

    how = PAIRED | {"n_replications": 4}
    pilots = [by_model(table, pairs="prompt") for table in (RANKED, RANKED[::-1])]
    found, expected = (jo.power(jo.dominance_test, [p["a"], p["b"]], 20, **how) for p in pilots)
    assert_array_equal(found.pvalues, expected.pvalues)
    # Matched rows differ by a constant, so no resample has a larger mean in x.
    test = jo.power(jo.dominance_test, drawn, 20, order=2, null="x>=y", **how)
    assert_array_equal(test.pvalues, 0.05)


def test_each_data_set_of_a_batch_has_its_own_labels():
    orders = np.array([RNG.permutation(20) for _ in range(2)])
    x, y = Sample(SCORES["a"], pairs=range(20)), Sample(SCORES["b"][orders], pairs=orders)
    assert_same_test(
        jo.dominance_test(x, y, **PAIRED)[1],
        jo.dominance_test(SCORES["a"], [SCORES["b"]] * 2, **PAIRED)[1],
    )


@pytest.mark.parametrize("pairs", ["prompt", None])
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (RANKED.drop(23), "y has no row of the pair 'p3', which x has"),
        (RANKED.drop([3, 24]), "y has no row of the pair 'p4', which x has"),
        (pd.concat([RANKED, LONG[5:6]]), "x has 2 rows of the pair 'p5'"),
    ],
)
def test_unmatched_and_repeated_labels_are_refused_by_name(table, message, pairs):
    with pytest.raises(ValueError, match=message):
        of_two(by_model(table.set_index("prompt"), pairs=pairs))


@pytest.mark.parametrize("of_table", ["raise", "omit"])
def test_a_missing_value_drops_its_whole_pair(of_table):
    table = RANKED.assign(score=RANKED.score.drop([3, 24]))
    found = of_two(by_model(table, pairs="prompt", nan_policy=of_table), nan_policy="omit")
    assert_same_test(found, of_two({k: np.delete(v, [3, 4]) for k, v in SCORES.items()}))


def test_labels_need_only_be_unique_within_a_task():
    table = LONG.assign(task=np.arange(60) % 20 // 5, seed=np.arange(60) % 5).sort_values("score")
    expected = of_two({k: Sample(v.reshape(4, 5), tasks=True) for k, v in SCORES.items()})
    assert_same_test(of_two(by_model(table, tasks="task", pairs="seed")), expected)


@pytest.mark.parametrize(
    "groups",
    [
        by_model(RANKED),
        by_model(RANKED[::-1].to_dict("list")),
        {k: np.sort(v) for k, v in SCORES.items()},
        {k: np.sort(v > 0).tolist() for k, v in SCORES.items()},
        {k: Sample(np.sort(v.reshape(4, 5)), tasks=True) for k, v in SCORES.items()},
    ],
    ids=["frame", "descending", "arrays", "right or wrong", "within tasks"],
)
def test_sorted_samples_that_row_order_pairs_get_a_warning(groups):
    with pytest.warns(RuntimeWarning, match="paired by row order, and each is sorted"):
        assert "matched by row order" in str(of_two(groups))


def test_the_rows_of_a_wide_table_are_pairs_even_if_sorted():
    wide = jo.samples({k: np.sort(v) for k, v in SCORES.items()}, ["a", "b"])
    assert "matched by row order" in str(of_two(wide))


def test_an_unnamed_index_counts_only_if_it_matches_one_to_one():
    in_order = LONG.set_index(RNG.integers(3, size=60))
    assert_same_test(of_two(by_model(in_order)), of_two(SCORES))
    shuffled = LONG.set_index(np.arange(60) % 20).sample(frac=1, random_state=0)
    with pytest.warns(RuntimeWarning, match="paired by the table's unnamed index"):
        assert_same_test(of_two(by_model(shuffled)), of_two(SCORES))


def test_pairs_are_never_ignored():
    groups = by_model(RANKED, pairs="prompt")
    with pytest.warns(RuntimeWarning, match="x has pairs.*pass paired=True"):
        of_two(groups, paired=False)
    with pytest.raises(ValueError, match="x has pairs and y has none"):
        of_two({"a": groups["a"], "b": SCORES["b"]})
    with pytest.raises(ValueError, match="has pairs, which this call cannot honour"):
        jo.jonckheere_test(groups)
    with pytest.raises(ValueError, match="same order, that of time"):
        of_two(by_model(RANKED, pairs="prompt", serial=2))
