"""Samples that are balanced on their covariates, with the model refitted in every resample."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_equal

import jaxorder as jo

CHEAP = {"n_resamples": 19, "rng": 0, "backend": "numpy"}
NAMES = ["gender", "occupation", "region"]
WAGES = pd.DataFrame(dict(jo.datasets.wages()))


def pay(table=WAGES, covariates=NAMES, **fields):
    groups = jo.samples(table, "wage", by="union", covariates=covariates, **fields)
    return groups["yes"], groups["no"]


def confounded(shift=0.5, shape=()):
    z = np.random.default_rng(0).normal(size=(2, *shape, 60, 3))
    z[0] += shift
    return [jo.Sample(part.sum(axis=-1), covariates=part[..., :2]) for part in z]


@pytest.mark.parametrize(
    ("target", "of_r"),
    [("both", [0.2431000639, 0.1749073040]), ("x", [0.2310484843, 0.1918594845])],
)
def test_estimates_are_those_of_r(target, of_r):
    assert_allclose(jo.band(*pay(), at=[6, 10], target=target, **CHEAP).estimate, of_r, atol=1e-9)
    shares = [jo.summaries.share_below(6.0001)]
    (found,) = jo.describe(
        *pay(), shares, target=target, **CHEAP | {"n_resamples": 39}
    ).difference.values()
    assert_allclose(-found.estimate, of_r[0], atol=1e-9)


def test_the_target_follows_its_sample_through_a_swap():
    x, y = pay()
    one = jo.dominance_test(x, y, null="x>=y", target="x", **CHEAP)
    other = jo.dominance_test(y, x, target="y", **CHEAP)
    assert_equal(one.null_distribution, other.null_distribution)
    assert (one.balance.target, other.balance.target) == ("x", "y")
    assert one.balance.before["gender = male"] == -other.balance.before["gender = male"] > 0


def test_refitting_removes_the_noise_that_a_covariate_explains():
    """The value is the category, so every balanced resample has two equal distributions."""
    values = [np.repeat([0, 1], counts) for counts in ([40, 20], [20, 40])]
    result = jo.dominance_test(*(jo.Sample(v, covariates=v) for v in values), **CHEAP)
    assert result.statistic == 0 and result.null_distribution.max() < 1e-8
    assert_allclose(result.balance.effective_sizes, 60**2 / (40 * 0.75**2 + 20 * 1.5**2))
    assert_allclose(result.balance.largest_weights, 1 / 40)
    assert_allclose(result.balance.before["column 0"], -(1 / 3) / (2 / 9) ** 0.5)


@pytest.mark.parametrize("fields", [{}, {"weights": "w", "clusters": "c", "event": "e"}])
def test_backends_agree_where_resamples_lose_a_category(fields):
    row = np.arange(len(WAGES))
    samples = pay(WAGES.assign(w=1 + row % 3, c=row // 4, e=row % 5 > 0), **fields)
    ours, twin = (
        jo.dominance_test(*samples, target="x", **CHEAP | {"backend": backend})
        for backend in ("jax", "numpy")
    )
    assert_allclose(ours.null_distribution, twin.null_distribution, atol=1e-6)
    assert ours.balance.n_lost_category == twin.balance.n_lost_category > 0 == ours.n_failed
    assert "lost a rare category" in str(ours) and "adjusted for gender" in str(ours)


def test_neither_the_order_of_rows_nor_a_batch_changes_a_result():
    shuffled = pay(WAGES.sample(frac=1, random_state=0))
    one, other = (jo.lorenz_test(*s, target="x", **CHEAP) for s in (pay(), shuffled))
    assert_allclose(one.null_distribution, other.null_distribution, atol=1e-9)
    batch = confounded(shape=(2,))
    alone = [jo.Sample(s.values[1], covariates=s.covariates[1]) for s in batch]
    both, last = (jo.icx_test(*s, **CHEAP) for s in (batch, alone))
    assert_allclose(both.null_distribution[1], last.null_distribution, atol=1e-9)
    assert both.balance.after["column 1"][1] == pytest.approx(last.balance.after["column 1"])


def test_redundant_columns_are_dropped_with_a_note():
    table = WAGES.assign(one=7.0, male=1e9 + (WAGES.gender == "male"))
    result, plain = (
        jo.dominance_test(*pay(table, names), **CHEAP) for names in ([*NAMES, "one", "male"], NAMES)
    )
    assert result.statistic == pytest.approx(plain.statistic)
    assert result.to_dict()["balance"]["dropped"] == ["one", "male"]
    assert "constant or collinear: one and male" in str(result) and not plain.balance.dropped


def test_a_categorical_type_makes_categories_of_numbers():
    table = WAGES.assign(job=pd.Categorical(pd.factorize(WAGES.occupation)[0]))
    framed = [jo.Sample(t.wage, covariates=t[["job"]]) for _, t in table.groupby("union")][::-1]
    cases = pay(table, "occupation"), pay(table, "job"), framed
    found = [jo.dominance_test(*samples, null="x>=y", order=2, **CHEAP) for samples in cases]
    assert_allclose(
        [r.balance.effective_sizes for r in found], [found[0].balance.effective_sizes] * 3
    )


def test_poor_overlap_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="overlap poorly"):
        jo.dominance_test(*confounded(1.5), **CHEAP)


def test_relate_says_what_it_did_and_plots_the_overlap():
    found = jo.relate(*pay(), "first", **CHEAP | {"n_resamples": 39})
    assert "cannot be permuted" in str(found) and "adjusted for" in str(found)
    ax = found.balance.plot(Figure().subplots(1, 2))
    assert_allclose([patch.get_data().values.sum() for patch in ax.patches], [1, 1, -1, -1])


A = np.arange(6.0)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ({"a": A}, {"a": A + 5}, "'a' separates the samples perfectly: it is at most 5 in x"),
        ({"a": list("pqpqpr")}, {"a": list("pqpqpq")}, "x has rows with 'r' and y has none"),
        ({"a": A, "b": A + 1}, {"a": A, "b": A - 1}, "combination of the covariates 'a', 'b'"),
        ({"a": A, "b": A + A % 2}, {"a": A, "b": A}, "combination of the covariates 'a', 'b'"),
        ({"a": A}, {"a": [1, 2, None, 4, 5, 6]}, "y has 1 missing value of the covariate 'a'"),
        ({"a": A}, {"a": A + np.inf}, "infinite values of the covariate 'a'"),
        ({"a": A}, {"b": A}, "x has 'a' and y has 'b'"),
        ({"a": A}, {"a": list("pqpqpq")}, "numbers in x and categories or text in y"),
        ({"a": A}, {"a": A[1:]}, "the covariate 'a' are paired row by row"),
        ({"a": A}, None, "x has covariates and y has none"),
    ],
)
def test_bad_covariates_are_refused_by_name(x, y, message):
    with pytest.raises(ValueError, match=message):
        jo.dominance_test(jo.Sample(A, covariates=x), jo.Sample(A, covariates=y), **CHEAP)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, y: jo.dominance_test(x, y, method="calibrated"),
        lambda x, y: jo.dominance_test(x, y, paired=True),
        lambda x, y: jo.dominance_test(x, y, cells=64),
        lambda x, y: jo.dominance_test(x.values, y.values, target="x"),
        lambda x, y: jo.compare([x, y]),
        lambda x, y: jo.tail_test(x, y),
        lambda x, y: jo.rank([x, y]),
        lambda x, y: jo.describe(x),
    ],
)
def test_a_call_that_cannot_adjust_says_so(call):
    with pytest.raises(ValueError, match="covariates"):
        call(*confounded())


def test_power_adjusts_simulated_samples():
    def source(share):
        def draw(rng, size):
            kind = 1 * (rng.random(size) < share)
            return jo.Sample(kind, covariates={"kind": pd.Categorical(kind)})

        return draw

    study = jo.power(jo.dominance_test, [source(0.7), source(0.3)], 80, n_replications=4, **CHEAP)
    assert study.power == 0
