"""A refusal of rows names the first of them, as its user numbers it."""

import numpy as np
import pytest

import jaxorder as jo
from jaxorder import Sample

Y = [1.0, 2.0, 3.0, 4.0]
TABLE = {"v": [1.0, 2, np.nan, 3, 4, -5, 6, 7], "g": list("abbabbab")}


@pytest.mark.parametrize(
    ("x", "place"),
    [
        ([1, 2, np.inf, np.inf], r"The first is in row 2 \(counting from 0\)"),
        (np.array([1.0, 2, -3, 4]), "It is in row 2"),
        ([np.nan, 2, -3, 4], "It is in row 2"),
        ([1, "two", 3, None], "'two', in row 1"),
        (Sample([-1, 2, -3, 4], counts=[0, 5, 1, 1]), "row 2"),
        (Sample(Y, weights=[1, 1, 1, -1]), "row 3"),
        (Sample(Y, event=[0, 1, 3, 1]), "row 2"),
        ([Y, [np.nan, 2, 3, -4], [-1, 2, 3, 4]], "row 3 of data set 1"),
        (Sample([Y, [1, 2, np.inf, 4]], tasks=True), "run 2 of task 1"),
        (jo.samples(TABLE, "v", by="g", nan_policy="omit")["b"], "row 5 of the table"),
    ],
)
def test_the_first_row_at_fault_is_named(x, place):
    with pytest.raises(ValueError, match=place):
        jo.ttt_test(x, Y, nan_policy="omit")


def test_rows_that_a_model_cannot_take_are_named():
    with pytest.raises(ValueError, match=r"smaller values.* row 1"):
        jo.fit([5, 1, 2, 6], "weibull", truncation=3)
    with pytest.raises(ValueError, match=r"zero lifetime.* row 2"):
        jo.fit([0, 1, 0, 6], "weibull", event=[0, 1, 1, 1])


def test_a_row_is_named_as_it_stood_before_the_pairs_were_matched():
    x, y = Sample([1, -2, -3, 4], pairs=list("dcba")), Sample(Y, pairs=list("abcd"))
    with pytest.raises(ValueError, match="The first is in row 1"):
        jo.ttt_test(x, y, paired=True)
