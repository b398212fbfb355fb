"""Scaled replicate weights, strata of one cluster, and subpopulations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

import jaxorder as jo
from jaxorder import Sample

RNG = np.random.default_rng(0)
VALUES = RNG.lognormal(0, 0.5, (2, 120))
WEIGHTS = RNG.lognormal(3, 0.4, (2, 120))
ROW, H = np.arange(120), hadamard(32)
STRATUM, HALF = ROW % 30, 2 * (ROW[:, None] // 60) - 1
SIGNS = H[1 + STRATUM] * HALF
# For each method: its factors (rows, replicates), and its scale as the textbooks give it.
METHODS = {
    "brr": (1.0 + SIGNS, 1 / 32),
    ("fay", 0.3): (1 + 0.7 * SIGNS, 1 / (32 * 0.49)),
    "sdr": (1 + 2**-1.5 * (H[1 + ROW % 31] - H[1 + (ROW + 1) % 31]), 4 / 32),
    "jk1": ((STRATUM[:, None] != np.arange(30)) * 30 / 29, 29 / 30),
    "jk2": (1.0 + (STRATUM[:, None] == np.arange(30)) * HALF, 1),
    0.02: (1 + 1.25 * SIGNS, 0.02),  # half of these are negative
}
# A standard error from this many resamples is good to 1.1%.
MANY = {"n_resamples": 3999, "rng": 0}
FEW = {"n_resamples": 19, "rng": 0, "backend": "numpy"}


def survey(scale="sdr", factors=None, **fields):
    factors = METHODS[scale][0] if factors is None else factors
    return [
        Sample(v, weights=w, replicates=w[:, None] * factors, replicate_scale=scale, **fields)
        for v, w in zip(VALUES, WEIGHTS, strict=True)
    ]


def difference(weights):
    """G - F at 1, for weights of shape (2, rows, replicates)."""
    of_x, of_y = (weights * (VALUES <= 1)[..., None]).sum(axis=1) / weights.sum(axis=1)
    return of_y - of_x


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_standard_errors_are_those_of_the_formula(method):
    (factors, scale), weights = METHODS[method], WEIGHTS[..., None]
    deviations = difference(weights * factors) - difference(weights)
    found = jo.band(*survey(method), at=1, **MANY)
    assert found.standard_error[0] == pytest.approx(np.sqrt(scale * deviations @ deviations), 0.03)


def test_the_jackknife_of_school_districts_matches_r():
    schools = dict(jo.datasets.schools_clustered())
    for i, district in enumerate(np.unique(schools["district"])):
        schools[f"jk{i}"] = schools["weight"] * (schools["district"] != district) * 15 / 14
    groups = jo.samples(
        schools, "score", by="award", weights="weight", replicates="jk", replicate_scale="jk1"
    )
    found = jo.band(groups["yes"], groups["no"], at=600, **MANY)
    assert found.estimate[0] == pytest.approx(0.10319303)
    assert found.standard_error[0] == pytest.approx(0.13518, rel=0.03)
    assert "15 replicate weights of scale 0.9333" in str(found)


@pytest.mark.parametrize(
    ("test", "fields"),
    [(jo.dominance_test, {}), (jo.lorenz_test, {}), (jo.dominance_test, {"event": ROW % 4 > 0})],
    ids=["signed", "on shares", "censored"],
)
def test_the_backends_draw_the_same_resamples_and_more_than_there_are_replicates(test, fields):
    ours, twin = (
        test(*survey(**fields), n_resamples=99, rng=0, backend=backend).null_distribution
        for backend in ("jax", "numpy")
    )
    assert_allclose(ours, twin, rtol=1e-8, atol=1e-10)
    assert len(np.unique(twin)) > 64


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (survey(None, METHODS[0.02][0]), "negative replicate weights.*replicate_scale"),
        (survey("fay", 1 + SIGNS), r'as in replicate_scale=\("fay", 0.5\); got .fay'),
        (survey(("fay", 1), 1 + SIGNS), "rho from 0 to below 1"),
        (survey(-1, 1 + SIGNS), "above 0"),
        ([survey("brr")[0], survey("sdr")[1]], "need the same replicate_scale"),
        ([Sample(v, replicate_scale="brr") for v in VALUES], "is for replicates, and x has none"),
        (survey("brr", 1 + SIGNS[[0] * 120]), "x has no weight in 16 of its 32 replicates"),
        (survey(entry=0.01), "does not go with entry"),
        ([Sample(v, lone_clusters="centre") for v in VALUES], "is for strata"),
        ([Sample(v, strata=ROW, lone_clusters="adjust") for v in VALUES], "must be one of"),
        (
            [Sample(v, strata=ROW, clusters=ROW, lone_clusters="ignore") for v in VALUES],
            "leaves it no variance",
        ),
    ],
)
def test_settings_that_cannot_hold_are_refused(samples, message):
    with pytest.raises(ValueError, match=message):
        jo.dominance_test(*samples, **FEW)


@pytest.mark.parametrize(
    ("scale", "message"), [("brr", "the variance 0.25"), (None, 'replicate_scale="sdr"')]
)
def test_successive_differences_with_a_wrong_scale_get_a_warning(scale, message):
    with pytest.warns(RuntimeWarning, match=message):
        jo.dominance_test(*survey(scale, METHODS["sdr"][0]), **FEW)


def test_power_keeps_the_scale():
    found = jo.power(jo.dominance_test, lambda rng, n: survey(), 120, n_replications=2, **FEW)
    assert len(found.pvalues) == 2  # without it, these replicates would get a warning


# Ten strata of two clusters, and ten of one.
CLUSTER = ROW % 30
HOME = np.where(CLUSTER < 20, CLUSTER // 2, CLUSTER)


def lone(rule):
    return [Sample(v, strata=HOME, clusters=CLUSTER, lone_clusters=rule) for v in VALUES]


@pytest.mark.parametrize("rule", ["centre", "ignore"])
def test_lone_clusters_have_their_linearised_variance(rule):
    below = (VALUES <= 1) - (VALUES <= 1).mean(axis=1, keepdims=True)
    totals = np.bincount(CLUSTER, below[1] - below[0]) / 120
    variance = np.sum((totals[:20:2] - totals[1:20:2]) ** 2)
    variance += np.sum(totals[20:] ** 2) * (rule == "centre")
    found = jo.band(*lone(rule), at=1, **MANY)
    assert found.standard_error[0] == pytest.approx(np.sqrt(variance), rel=0.03)
    assert found.n_units == 30
    ours, twin = (jo.band(*lone(rule), at=1, **FEW | {"backend": b}) for b in ("jax", "numpy"))
    assert_allclose(ours.standard_error, twin.standard_error)


TABLE = pd.DataFrame(
    {"v": VALUES[0], "stratum": HOME, "cluster": CLUSTER, "arm": ["b", "a"] * 60}
    | {"dose": np.array(["high", "low"])[ROW // 60], "paired": CLUSTER < 20, "age": ROW % 3}
)
DESIGN = {"strata": "stratum", "clusters": "cluster"}


def test_a_lone_cluster_is_refused_only_if_it_holds_a_group():
    with pytest.raises(ValueError, match=r'single cluster.*lone_clusters="centre"'):
        jo.dominance_test(*lone("raise"), **FEW)
    groups = jo.samples(TABLE, "v", by="dose", where={"paired": True}, **DESIGN)
    assert jo.dominance_test(*groups.values(), **FEW).n_units == 30


@pytest.mark.parametrize(
    "where", [{"paired": True, "age": [0, "1.0"]}, TABLE.paired & (TABLE.age < 2)], ids=type
)
def test_where_keeps_the_whole_design(where):
    inside = TABLE.paired & (TABLE.age < 2)
    found = jo.samples(TABLE.assign(dose=TABLE.dose[inside]), "v", by="dose", where=where, **DESIGN)
    others = TABLE.assign(dose=TABLE.dose.where(inside, "other"))
    expected = jo.samples(others, "v", by="dose", order=["low", "high"], **DESIGN)
    ours, theirs = (jo.dominance_test(*groups.values(), **FEW) for groups in (found, expected))
    assert np.array_equal(ours.null_distribution, theirs.null_distribution)
    assert np.array_equal(jo.samples(TABLE, "v", where=where).values, TABLE.v[inside])


def test_a_list_of_columns_crosses_their_groups():
    groups = jo.samples(TABLE, "v", by=["dose", "arm"], where={"age": 0})
    assert list(groups) == [("low", "b"), ("low", "a"), ("high", "b"), ("high", "a")]
    for (dose, arm), sample in groups.items():
        assert sample.name == f"dose = {dose}, arm = {arm}"
        rows = (TABLE.dose == dose) & (TABLE.arm == arm) & (TABLE.age == 0)
        assert np.array_equal(sample.values, TABLE.v[rows])
    order = [("High", 2), ("low", 0)]
    chosen = jo.samples(TABLE, "v", by=["dose", "age"], order=order)
    assert list(chosen) == order and np.array_equal(chosen[order[0]].values, TABLE.v[2:60:3])
    assert len(jo.compare(groups, **FEW | {"n_resamples": 299}).names) == 4


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"where": {"dose": "mid"}}, "'dose' has no label 'mid'; it has 'high', 'low'"),
        ({"where": {"doze": "low"}}, "no column 'doze' for where"),
        ({"where": {"cluster": 25, "paired": True}}, "no row of the table meets"),
        ({"where": TABLE.age}, "True or False for each of the table's 120 rows"),
        ({"where": "age > 1"}, "where must map columns to labels"),
        ({"where": TABLE.paired[::-1]}, "different pandas indexes"),
        ({"by": ["dose", "arm"], "order": ["low"]}, "tuples of 2 labels"),
        ({"by": ["cluster", "arm"], "order": [(0, "a")]}, "'cluster = 0, arm = a' has no rows"),
        ({"by": ["dose", "dose"]}, "each once"),
    ],
)
def test_a_selection_that_cannot_be_meant_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        jo.samples(TABLE, "v", **keywords)
