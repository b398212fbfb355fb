import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import CALLS

import jaxorder as jo

QUICK = {"backend": "numpy", "n_resamples": 99, "rng": 0}
HIGH, LOW = np.arange(10.0, 20), np.arange(8.0)


def test_the_hypothesis_names_the_samples_in_the_direction_asked():
    new, old = pd.Series(HIGH, name="new"), pl.Series("old", LOW)
    forward, backward = (jo.icx_test(new, old, null=null, **QUICK) for null in ("x<=y", "x>=y"))
    assert forward.hypothesis == "new is no larger or riskier than old (x <= y)"
    assert backward.hypothesis == "old is no larger or riskier than new (x >= y)"
    assert "Rejected" in str(forward) and "higher for new than for old" in str(forward)
    assert "Not rejected" in str(backward)
    assert (backward.names, backward.sizes) == (("new", "old"), (10, 8))
    assert list(backward.curves.values) == ["new", "old"]
    assert backward.curves.values["new"][0] == pytest.approx(HIGH.mean())


def test_two_columns_of_one_name_stay_apart():
    wage = pd.Series(HIGH, name="wage")
    assert jo.icx_test(wage, wage, **QUICK).names == ("wage (x)", "wage (y)")


def test_groups_come_from_mappings_frames_and_groupbys():
    frame = pd.DataFrame({"dose": [1, 1, 2, 2, 3, 3], "value": [1, 2, 8, 9, 4, 5]})
    assert jo.umbrella_test(frame.groupby("dose")["value"], **QUICK).peak == 2
    assert jo.umbrella_test(pd.DataFrame({"a": [1, 2], "b": [3, 4]}), **QUICK).peak == "b"


def test_labels_stay_text():
    result = jo.icx_test(pd.Series(HIGH, name="<b>{0}"), pd.Series(LOW, name="$5 to $10"), **QUICK)
    assert "<b>{0} is no larger or riskier than $5 to $10" in str(result)
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;{0}" in result._repr_html_()
    assert "$5 to $" not in result._repr_html_()


@pytest.mark.parametrize("case", [c for c in CALLS if c.name != "almost_dominance"], ids=str)
def test_a_result_describes_itself(case):
    result = case.run(case.samples(), backend="numpy", n_resamples=9)
    summary, full = (json.loads(json.dumps(result.to_dict(full=f))) for f in (False, True))
    assert (summary["statistic"], summary["pvalue"]) == (result.statistic, result.pvalue)
    assert "null_distribution" not in summary and len(full["null_distribution"]) == 9
    assert result.pvalue_error == pytest.approx(np.sqrt(result.pvalue * (1 - result.pvalue) / 9))
    assert "too few usable resamples" in str(result)
    assert "{" not in str(result) + result._evidence
    if not case.ranks:
        at = result.curves.points.tolist().index(result.statistic_location)
        sizes = [result.sizes[i] for i in getattr(result, "pair", range(case.n_samples))]
        scale = 1 / np.sqrt(sum(1 / n for n in sizes))
        assert scale * result.curves.violation[at] == pytest.approx(result.statistic)


def test_several_data_sets_show_as_a_table():
    results = jo.icx_test(HIGH - np.arange(12)[:, None], LOW, **QUICK)
    assert "12 data sets" in str(results) and "and 2 more" in str(results)
    assert results.critical_value(0.1).shape == (12,)
    assert results[2:5].pvalue.tolist() == results.pvalue[2:5].tolist()
    assert json.loads(json.dumps(results.to_dict(full=True)))["pvalue"] == results.pvalue.tolist()
    with pytest.raises(ValueError, match="several data sets"):
        results.plot()
    with pytest.raises(ValueError, match="alpha must be"):
        results[0].critical_value(5)


def test_a_result_does_not_change_with_the_callers_array():
    times = np.array([1.0, 2.0, 4.0])
    result = jo.fit(times, "exponential", backend="numpy")
    times[:] = 0
    assert result._times.tolist() == [1, 2, 4]
