"""Inputs that break other libraries, in every call that they can reach."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import CALLS, VARIANTS, outputs
from numpy.testing import assert_allclose, assert_array_equal

import jaxorder as jo


def each(cases):
    marked = [pytest.param(c, id=str(c), marks=pytest.mark.xdist_group(c.name)) for c in cases]
    return pytest.mark.parametrize("case", marked)


def first_name(case):
    return r"groups\[0\]" if case.n_samples > 2 else "x"


def with_first(case, sample):
    return [sample, *case.samples()[1:]]


SEPARABLE = [c for c in CALLS if c.name in ("icx", "ttt", "dominance", "mgf", "order", "tail")]


@each(SEPARABLE)
def test_samples_far_apart_give_the_smallest_pvalue_not_zero(case):
    x, y = case.samples()
    assert case.run([x, y + 100] if case.ranks else [x + 100, y]).pvalue == 0.01


@each([c for c in CALLS + VARIANTS if c.n_samples > 1])
@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_constant_data_give_statistic_zero_and_pvalue_one(case, backend):
    result = case.run([np.full(len(s), 0.1) for s in case.samples()], backend=backend)
    statistic, pvalue, null = outputs(result)
    assert (statistic, pvalue) == (0, 0 if case.name == "almost_dominance" else 1)
    assert np.isfinite(null).all()


@each([c for c in CALLS if c.n_samples > 1])
def test_ratings_tie_alike_in_both_backends_and_in_tenths(case):
    rng = np.random.default_rng(0)
    ratings = [rng.integers(1, 6, size=10) for _ in range(case.n_samples)]
    expected = outputs(case.run(ratings))[1]
    for backend in ("jax", "numpy"):
        tenths = case.run([r * 0.1 for r in ratings], backend=backend)
        assert outputs(tenths)[1] == pytest.approx(expected, rel=1e-12)


def test_ties_with_the_statistic_count():
    result = jo.dominance_test([2, 3, 4, 5, 5], [1, 2, 2, 3, 5], n_resamples=999, rng=0)
    steps = np.round(result.null_distribution / np.sqrt(2.5) * 5)  # whole numbers of observations
    assert np.any(steps == 2)
    assert result.pvalue == (1 + np.sum(steps >= 2)) / 1000


@each([c for c in CALLS if c.shift_free])
@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_large_close_values_keep_their_digits(case, backend):
    whole = [np.round(s * 16).astype(np.int64) for s in case.samples()]
    expected = outputs(case.run(whole, backend=backend))
    for shifted in ([w + 2**53 - 9 for w in whole], [(w + 2**62).tolist() for w in whole]):
        for actual, wanted in zip(
            outputs(case.run(shifted, backend=backend)), expected, strict=True
        ):
            assert_allclose(actual, wanted, rtol=1e-9, atol=1e-9)
    stamps = case.run([1.7e9 + w / 1024 for w in whole], backend=backend)
    assert outputs(stamps)[1] == pytest.approx(expected[1], rel=1e-9)


def test_lorenz_curves_of_time_stamps_keep_their_digits():
    x, y = (np.round(s * 16) / 1024 for s in CALLS[0].samples())
    near, far = (jo.lorenz_test(x + t, y + t, n_resamples=99, rng=0) for t in (2.0**20, 2.0**31))
    assert far.statistic * 2**11 == pytest.approx(near.statistic, rel=1e-6)
    assert far.pvalue == near.pvalue


@each(CALLS)
def test_small_integer_types_do_not_wrap(case):
    whole = [np.clip(np.ceil(s * 60), 1, 255) for s in case.samples()]
    narrow = case.run([w.astype(np.uint8) for w in whole])
    assert_array_equal(outputs(narrow)[2], outputs(case.run(whole))[2])


@pytest.mark.filterwarnings("ignore:a bootstrap of")
def test_booleans_are_zeros_and_ones():
    x, y = [True, True, False, True], [False, False, True]
    assert jo.icx_test(x, y).statistic == pytest.approx(np.sqrt(12 / 7) * (3 / 4 - 1 / 3))


MISSING = {
    "nan": lambda x: np.append(x, np.nan),
    "none": lambda x: [*x, None],
    "na": lambda x: pd.Series([*x, pd.NA], dtype=object),
    "nullable": lambda x: pd.Series([*x, None], dtype="Float64"),
    "polars": lambda x: pl.Series([*x, None]),
    "masked": lambda x: np.ma.masked_invalid(np.append(x, np.inf)),
}


@each(CALLS)
@pytest.mark.parametrize("kind", MISSING)
def test_a_missing_value_raises_or_is_dropped(case, kind):
    samples = case.samples()
    holed = with_first(case, MISSING[kind](samples[0]))
    with pytest.raises(ValueError, match=f"{first_name(case)} has 1 missing value"):
        case.run(holed)
    assert_array_equal(
        outputs(case.run(holed, nan_policy="omit"))[2], outputs(case.run(samples))[2]
    )


@pytest.mark.filterwarnings("ignore:a bootstrap of")
def test_omit_drops_a_value_with_its_pair_or_its_event():
    options = {"rng": 0, "n_resamples": 9, "backend": "numpy"}
    holed = jo.ttt_test(
        [1, np.nan, 3, 9, 4], [2, 5, None, 1, 3], paired=True, nan_policy="omit", **options
    )
    whole = jo.ttt_test([1, 9, 4], [2, 1, 3], paired=True, **options)
    assert_array_equal(holed.null_distribution, whole.null_distribution)
    fit = jo.fit([1, np.nan, 3, 9, 4], "exponential", event=[1, 1, None, 0, 1], nan_policy="omit")
    assert fit.params["scale"] == pytest.approx(14 / 2)


@pytest.mark.filterwarnings("ignore:a bootstrap of")
def test_data_sets_may_lose_different_numbers_of_values():
    x = np.array([[1, 5, 2, np.nan], [4, 8, 6, 7], [np.nan, 3, 1, 9]])
    together = jo.icx_test(x, [1, 2, 3], nan_policy="omit", rng=0, backend="numpy", n_resamples=9)
    for row, null in zip(x, together.null_distribution, strict=True):
        alone = jo.icx_test(row[~np.isnan(row)], [1, 2, 3], rng=0, backend="numpy", n_resamples=9)
        assert_array_equal(null, alone.null_distribution)


@each([c for c in CALLS if not c.censored])
@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        ([1.0, np.inf, 2.0], "1 infinite value"),
        (["1", "2"], "text"),
        (pd.Series([1, "two"]), "text"),
        ([1 + 2j, 3], "complex"),
        (np.array(["2020-01-01", "2021-01-01"], "datetime64[D]"), "dates"),
        ([], "empty"),
        ([1.0], "single observation"),
        (pd.DataFrame({"a": [1, 2], "b": [3, 4]}), "table of 2 columns"),
    ],
)
def test_bad_samples_name_the_argument_and_the_cause(case, sample, cause):
    with pytest.raises(ValueError, match=f"{first_name(case)} .*{cause}"):
        case.run(with_first(case, sample))


@each(CALLS)
@pytest.mark.parametrize("wrap", [lambda x: x[:, None], pd.DataFrame, pl.DataFrame])
def test_one_column_is_one_sample(case, wrap):
    samples = case.samples()
    result = case.run([wrap(s) for s in samples], **case.event(len(samples[0])))
    assert outputs(result)[0] == outputs(case.run(samples))[0]


@pytest.mark.parametrize(
    "call",
    [jo.ttt_test, jo.excess_wealth_test, jo.dominance_test, jo.lorenz_test, jo.almost_dominance],
)
def test_pairs_must_line_up(call):
    with pytest.raises(ValueError, match=r"same length.* 3 and 2"):
        call([1, 2, 3], [1, 2], paired=True)
    with pytest.raises(ValueError, match="indexes differ"):
        call(pd.Series([1, 2, 3]), pd.Series([1, 2, 3], index=[2, 1, 0]), paired=True)


@each(CALLS)
def test_negative_values_work_or_are_explained(case):
    shifted = [s - 1 for s in case.samples()]
    if case.name == "lorenz":
        with pytest.raises(ValueError, match="has negative values and the mean -"):
            case.run([s - 9 for s in shifted])
    elif not case.any_sign:
        with pytest.raises(ValueError, match=r"x has \d+ negative values, but"):
            case.run(shifted)
    else:
        assert outputs(case.run(shifted))[0] == pytest.approx(outputs(case.run(case.samples()))[0])


@pytest.mark.optimised
def test_a_million_observations_run_and_match_the_reference():
    rng = np.random.default_rng(0)
    x, y = rng.exponential(size=(2, 10**6))
    fast, plain = (jo.icx_test(x, y, n_resamples=1, rng=0, backend=b) for b in ("jax", "numpy"))
    assert_allclose(fast.null_distribution, plain.null_distribution, rtol=1e-8)


@pytest.mark.filterwarnings("ignore:a bootstrap of")
def test_lopsided_sizes_do_not_overflow_a_count():
    rng = np.random.default_rng(0)
    x, y = rng.exponential(size=3000), rng.exponential(size=3)
    fast, plain = (jo.icx_test(x, y, n_resamples=20, rng=0, backend=b) for b in ("jax", "numpy"))
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-9)


@each(CALLS)
@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"n_resamples": 0}, "whole number from 1 to"),
        ({"n_resamples": 2.5}, "whole number from 1 to"),
        ({"n_resamples": 1e12}, "whole number from 1 to"),
        ({"backend": "numyp"}, "'jax', 'numpy'"),
        ({"nan_policy": "propagate"}, "'raise', 'omit'"),
        ({"dtype": "float16"}, "'float64', 'float32'"),
        ({"rng": -1}, "NumPy Generator"),
        ({"batch": 0}, "whole number from 1"),
        ({"axis": 1}, "out of range"),
        ({"n_resample": 9}, "did you mean n_resamples"),
    ],
)
def test_bad_options_list_what_is_allowed(case, option, message):
    with pytest.raises((ValueError, TypeError), match=message):
        case.run(case.samples(), **option)


@each(VARIANTS)
def test_a_misspelt_own_option_lists_what_is_allowed(case):
    for name in case.options:
        with pytest.raises(ValueError, match=f"{name} must be .*got 'wrong'"):
            case.run(case.samples(), **{name: "wrong"})


@each([c for c in CALLS if c.name != "almost_dominance"])
def test_the_critical_value_agrees_with_the_pvalue(case):
    result = case.run([np.ceil(s * 2) for s in case.samples()])
    assert result.critical_value(0.005) == np.inf
    for alpha in np.arange(1, 200) / 200:
        assert (result.statistic > result.critical_value(alpha)) == (result.pvalue <= alpha)
