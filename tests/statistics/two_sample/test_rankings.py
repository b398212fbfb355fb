import json
from functools import partial

import jax
import numpy as np
import pytest
from cases import moments
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo

pytestmark = pytest.mark.xdist_group("rankings")

LEVELS = stats.norm.ppf((np.arange(120) + 0.5) / 120)
GROUPS = {"low": LEVELS, "same": LEVELS + 0.01, "high": LEVELS + 1.5, "wide": 6 * LEVELS + 0.5}


def test_compare_tells_the_four_relations_apart():
    table = jo.compare(GROUPS, rng=0)
    assert table.relation("high", "low") == "dominates"
    assert table.relation("low", "high") == "is dominated"
    assert table.relation("wide", "low") == "they cross"
    assert table.relation("same", "low") == "no evidence"
    assert table.partial_order == (("high", "low"), ("high", "same"))
    assert table.layers == (("high", "wide"), ("low", "same"))
    assert "low dominates high" in table.results["high", "low"].hypothesis
    assert "they cross" in str(table) and "<td>they cross</td>" in table._repr_html_()
    assert json.loads(json.dumps(table.to_dict()))["relations"][2][0] == "dominates"


def test_compare_agrees_with_its_functional_form_and_with_holms_rule(x64):
    table = jo.compare(GROUPS, jo.icx_test, rng=0, n_resamples=999, norm=1)
    off = ~np.eye(4, dtype=bool)
    assert_allclose(table.adjusted_pvalues[off], jo.reference.holm(table.pvalues[off]))
    adjusted = jax.jit(
        partial(jo.functional.compare_pvalues, pvalue=jo.functional.icx_pvalue, norm=1)
    )
    assert_allclose(adjusted(jax.random.key(0), list(GROUPS.values())), table.adjusted_pvalues)
    assert_allclose(jo.reference.holm([0.04, 0.01, 0.03, 0.5]), [0.09, 0.04, 0.09, 0.5])


def test_compare_takes_any_order_and_refuses_what_it_cannot_use():
    options = {"backend": "numpy", "n_resamples": 49, "rng": 0}
    assert jo.compare([LEVELS, LEVELS + 2], partial(jo.order_test, moments), **options).layers == (
        (1,),
        (0,),
    )
    with pytest.warns(RuntimeWarning, match="need 239 resamples"):
        jo.compare(GROUPS, **options)
    with pytest.raises(TypeError, match="two-sample order test"):
        jo.compare(GROUPS, jo.tail_test)
    with pytest.raises(ValueError, match=r"groups\['b'\] has 1 missing"):
        jo.compare({"a": [1, 2], "b": [1, 2, None]})


def test_maximality_is_rejected_only_when_every_pair_crosses():
    assert jo.maximality_test(GROUPS, rng=0).pvalue == 1
    crossing = jo.maximality_test([LEVELS, 5 * LEVELS, 25 * LEVELS], rng=0)
    assert crossing.pvalue < 0.01
    assert crossing.statistic == pytest.approx(
        jo.reference.maximality_statistic([LEVELS, 5 * LEVELS, 25 * LEVELS])
    )


def test_the_violation_ratio_reads_from_x_to_y():
    assert jo.almost_dominance(GROUPS["low"], GROUPS["high"], rng=0).upper_bound < 0.01
    assert jo.almost_dominance(GROUPS["high"], GROUPS["low"], rng=0).violation_ratio == 1
    there, back = (
        jo.almost_dominance(*pair) for pair in [(LEVELS, GROUPS["wide"]), (GROUPS["wide"], LEVELS)]
    )
    assert there.violation_ratio + back.violation_ratio == pytest.approx(1)
    assert there.violation_ratio < there.upper_bound
