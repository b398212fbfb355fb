"""A printed result claims no more than was shown, and says what it left out."""

import pickle
import re
from dataclasses import replace

import jax
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import jaxorder as jo
from jaxorder._rounding import inward

QUICK = {"backend": "numpy", "n_resamples": 99, "rng": 0}
X, Y = (np.random.default_rng(0).exponential(size=(2, 30)) + 5) * [[1], [1.2]]
CENSORED = jo.Sample(X, event=X < 7), jo.Sample(Y, event=Y < 8)
DAYS = np.arange(1, 61) * 40.0


def text(result):
    return " ".join(str(result).split())


def relate(x, y, *orders, **options):
    """Its calibrated tests are slow in NumPy, and three resamples reach a level of one half."""
    return jo.relate(x, y, *orders, **options | QUICK | {"n_resamples": 3, "alpha": 0.5})


def late(days, first_entry=0):
    entry = np.maximum(np.where(np.arange(len(days)) % 2, days / 4, 0), first_entry)
    return jo.Sample(days, event=np.arange(len(days)) % 5 > 0, entry=entry)


OUTSIDE = [-1, 1, 6, 50]
CURVES = {
    "first": lambda v, t: -np.mean(v <= t),
    "second": lambda v, t: -np.mean(np.maximum(t - v, 0)),
    "third": lambda v, t: -np.mean(np.maximum(t - v, 0) ** 2) / 2,
    "icx": lambda v, t: np.mean(np.maximum(v - t, 0)),
}


def difference(order):
    return [CURVES[order](X, t) - CURVES[order](Y, t) for t in OUTSIDE]


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize("order", CURVES)
def test_points_outside_the_data_follow_the_definition(order, backend):
    found = jo.band(X, Y, order, at=OUTSIDE, **QUICK | {"backend": backend})
    assert_allclose(found.estimate, difference(order), rtol=1e-6, atol=1e-9)
    assert "No observation lies as far out as -1, 1 and 50" in text(found)


@pytest.mark.parametrize("order", ["first", "third"])
def test_functional_takes_points_outside_the_data(order, x64):
    found = jo.functional.band(jax.random.key(0), X, Y, order, at=OUTSIDE, n_resamples=19)
    assert_allclose(found.estimate, difference(order), atol=1e-9)


def test_functional_refuses_a_share_above_one():
    with pytest.raises(ValueError, match="at=40 lies outside the curve"):
        jo.functional.band(jax.random.key(0), X, Y, "lorenz", at=40)


@pytest.mark.parametrize(("at", "between"), [(1, None), (0, None), (X.min() - 1, (0, None))])
def test_no_censored_sample_has_failed_before_its_first_time(at, between):
    found = jo.band(*CENSORED, at=at, between=between, **QUICK)
    assert (found.points[0], found.lower[0], found.upper[0]) == (at, 0, 0)


def test_a_point_may_be_the_start_of_the_range():
    found = jo.band(late(DAYS), late(DAYS + 7), at=730, between=(730, None), **QUICK)
    assert found.estimate[0] == 0


def test_a_point_past_the_follow_up_blames_no_range():
    with pytest.raises(ValueError, match="past the follow-up of x") as refusal:
        jo.band(*CENSORED, at=100, **QUICK)
    assert "between" not in str(refusal.value)


@pytest.mark.parametrize("test", [jo.umbrella_test, jo.mack_wolfe_test])
@pytest.mark.parametrize(
    ("shifts", "options", "line"),
    [
        ((0, 9, 9.1), {"peak": "b"}, "not fall after b: the values are at least as high at c."),
        ((9, 9, 0), {"peak": "b"}, "not rise before b: the values are at least as high at a."),
        ((9, 0, -0.1), {"peak": "b", "shape": "valley"}, "not rise after b"),
        ((0, 9, 18), {}, "not fall after c, which is the last group."),
        ((0, 9, 0), {}, "The data rise up to b, and fall after it."),
    ],
)
def test_an_umbrella_rejects_equality_alone(test, shifts, options, line):
    printed = text(test(dict(zip("abc", X + np.c_[list(shifts)], strict=True)), **options, **QUICK))
    assert "the groups differ" in printed and "only their equality" in printed
    assert line in printed


def test_a_trend_names_the_steps_against_it():
    printed = text(jo.jonckheere_test({"a": X, "b": X + 3, "c": X + 2}, **QUICK))
    assert "Rejected" in printed and "The data do not rise from b to c." in printed


@pytest.mark.parametrize(
    "call",
    [
        jo.dominance_test,
        jo.band,
        jo.confirm,
        relate,
        lambda *groups, **options: jo.compare(groups, **options),
        lambda *groups, **options: jo.maximality_test(groups, **options),
    ],
)
def test_texts_and_plots_say_what_they_are_conditional_on(call):
    result = call(late(DAYS), late(DAYS + 7), between=(730, 1826), **QUICK)
    assert "given survival to 730" in text(result)
    ax = result.plot(Figure().subplots())
    assert "given survival to 730" in " ".join(f"{ax.get_ylabel()} {ax.get_title()}".split())


def test_the_condition_is_the_first_entry_or_none():
    x, y = late(DAYS, 10), late(DAYS + 7, 20)
    assert "to 10 in x and 20 in y" in text(jo.dominance_test(x, y, null="x>=y", **QUICK))
    assert "given" not in text(jo.dominance_test(late(DAYS), late(DAYS + 7), **QUICK))
    printed = text(relate(*CENSORED, between=(6, 7)))
    assert "given" not in printed and "count failures from time 0" in printed


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_typed_range_is_printed_as_typed(dtype):
    x, y = DAYS.astype(dtype), (DAYS + 900).astype(dtype)
    assert "from 1,000 to 1,826" in text(jo.confirm(x, y, between=(1000, 1826), **QUICK))
    assert "from 1,000 to 1,826" in text(relate(x, y, "first", between=(1000, 1826)))
    tenths = (np.arange(40) / 10).astype(dtype)
    assert "from 0.2 to 2.3" in text(jo.confirm(tenths, tenths, between=(0.2, 2.3), **QUICK))
    assert "to 1234567," in text(jo.icx_test(x * 999, y * 999, between=(0, 1234567), **QUICK))


def test_a_printed_range_lies_within_the_true_one():
    rng = np.random.default_rng(0)
    for low in rng.normal(size=500) * 10.0 ** rng.integers(-30, 30, 500):
        high = low + abs(low) * 10 ** rng.uniform(-12, 2)
        ((start, end),) = inward([(low, high)], 3)
        assert low <= float(start) < float(end) <= high


def test_a_printed_bound_is_rounded_up():
    found = replace(jo.almost_dominance(X, Y, **QUICK), upper_bound=0.05 + 1e-4 / 3)
    assert re.search(r"at most (\S+)", text(found))[1] == "0.0501"


@pytest.mark.parametrize(
    ("x", "options", "reason"),
    [
        (np.append(X, -0.01), {}, "x has 1 negative value"),
        (np.zeros(30), {}, "x is all zeros"),
        (X, {"between": (6, 7)}, "the range is one of values"),
        (CENSORED[0], {}, "censoring hides the upper tail"),
    ],
)
def test_relate_says_why_it_left_an_order_out(x, options, reason):
    assert f"lorenz: left out, as {reason}" in text(relate(x, Y, **options))


@pytest.mark.parametrize(
    "call",
    [
        relate,
        jo.lorenz_test,
        jo.icx_test,
        lambda x, y, **options: jo.confirm(x, y, "lorenz", **options),
        lambda x, y, **options: jo.compare({"x": x, "y": y}, "lorenz", **options),
    ],
)
def test_a_heap_at_the_maximum_brings_a_caution(call):
    result = call(X, np.minimum(Y, 7.5), **QUICK)
    caution = f"y has {np.sum(Y >= 7.5)} observations at its largest value, 7.5. If that is a top"
    assert text(pickle.loads(pickle.dumps(result))).count(caution) == 1
    assert "Caution" not in text(call(X, Y, **QUICK))


def test_a_top_code_is_found_in_counts_but_not_in_ratings():
    table = jo.Sample(np.arange(1, 21), counts=[5] * 19 + [40])
    assert "x has 40 observations" in text(jo.lorenz_test(table, Y, **QUICK))
    ratings = np.repeat([1, 2, 3, 4, 5], [2, 2, 2, 2, 40])
    assert "Caution" not in text(jo.lorenz_test(ratings, Y, **QUICK))


def test_compare_marks_a_crossing_that_only_the_correction_hides():
    base = jo.dominance_test(X, Y, **QUICK | {"n_resamples": 199})
    pvalues = {(2, 1): 0.001, (1, 2): 0.02, (3, 1): 0.001}

    def test(x, y, null="x<=y", **options):
        return replace(base, pvalue=pvalues.get((len(x.values) - 5, len(y.values) - 5), 0.5))

    table = jo.compare({"a": X[:6], "b": X[:7], "c": X[:8]}, test)
    assert table.relation("b", "a") == table.relation("c", "a") == "dominates"
    assert text(table).count("(may cross)") == 2 and "b and a may cross" in text(table)
    lines = {line.get_label(): line for line in table.plot(Figure().subplots()).lines}
    assert len(lines["may cross"].get_xdata()) == 2


def test_relate_marks_a_crossing_that_only_the_halved_level_hides():
    found = relate(X + 3, X, "first")
    tests = dict(found.results["first"])
    tests["x>=y"] = replace(tests["x>=y"], pvalue=0.4)
    assert "may cross" not in text(found)
    assert "may cross" in text(replace(found, results={"first": tests}))


def test_confirm_has_words_for_curves_that_meet():
    x, y = (np.append(np.zeros(200), v) for v in (X, Y**4))
    printed = text(jo.confirm(x, y, "lorenz", between=(0.05, 0.2), **QUICK))
    assert "both curves are 0" in printed and "000000" not in printed
    assert "the two curves are equal" in text(jo.confirm(X, X, paired=True, **QUICK))
    # Both distribution functions are 1 at the largest value.
    apart = jo.confirm(np.ones(20), np.full(20, 2), **QUICK)
    assert "everywhere in that range, except at 2, where the curves meet" in text(apart)
