"""--pairs matches the rows of a long table."""

import numpy as np
import pandas as pd

import jaxorder as jo

SCORES = np.random.default_rng(0).normal(size=(2, 12))
TABLE = pd.DataFrame({"g": np.repeat(["a", "b"], 12), "id": [*range(12)] * 2, "v": SCORES.ravel()})
FLAGS = "--value v --by g --x a --y b --pairs id --backend numpy --n-resamples 99 --seed 0"


def test_a_table_sorted_by_value_gives_the_pairs_of_the_wide_one(cli, save):
    found = cli.result("dominance", save(TABLE.sort_values("v").to_csv(index=False)), FLAGS)
    expected = jo.dominance_test(*SCORES, paired=True, backend="numpy", n_resamples=99, rng=0)
    assert (found["pvalue"], found["design"]) == (expected.pvalue, "independent pairs")


def test_an_unmatched_label_is_named(cli, save):
    assert "the pair 3" in cli.error("dominance", save(TABLE.drop(3).to_csv(index=False)), FLAGS)
